"""A long table, read by afffp and by pandas."""

import csv
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from timing import busy_time, duration, in_fresh_python

import afffp

MOST_RATIO, MOST_MB = 4, 300
PEAK = """
import afffp, timing
afffp.load({!r})
print(timing.peak_megabytes())
"""
# The name of an origin, and how the file is written.
STYLES = {
    "Commas": ("A{}", {}),
    "Semicolons and decimal commas": ("A{}", {"sep": ";", "decimal": ","}),
    "Names in quotation marks": ("A{}", {"quoting": csv.QUOTE_NONNUMERIC}),
    "Commas within names": ("A,{}", {}),
    "Long names": ("Ambulance station {}", {}),
}
SHOWN = "Commas", "Long names"  # the other styles take as long as the first
ORIGINS = {"Long names": 830}  # so that the file is as large as the others


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("style", STYLES)
def test_a_long_table(style, full, once, note, tmp_path):
    (name, options), path = STYLES[style], tmp_path / "routes.csv"
    minutes = (
        np.random.default_rng(0)
        .uniform(0, 60, (ORIGINS.get(style, 1500) if full else 20, 1000))
        .round(3)
    )
    wide = pd.DataFrame(minutes).rename(index=name.format, columns="call{}".format)
    wide.stack().to_csv(path, header=["minutes"], index_label=["base", "site"], **options)
    marks = {key: options[key] for key in ("sep", "decimal") if key in options}

    def with_pandas():
        return pd.read_csv(path, **marks).pivot(index="base", columns="site", values="minutes")

    def turn():
        (game, ours), (frame, theirs) = busy_time(lambda: afffp.load(path)), busy_time(with_pandas)
        assert np.array_equal(game.times, frame.loc[[*game.player_names], [*game.task_names]])
        assert np.array_equal(game.times, minutes)
        return ours, theirs

    ours, theirs = np.min(once(lambda: [turn() for _ in range(1 + full)]), axis=0)
    beside = f"pandas: {duration(theirs)}"
    add = partial(note, "reading", style, shown=style in SHOWN)
    add(ours / theirs, "×", most=MOST_RATIO, beside=beside, column="Over its time")
    (peak,) = in_fresh_python(PEAK.format(str(path)))
    add(peak, " MB", most=MOST_MB, column="Memory", tracked=False)
