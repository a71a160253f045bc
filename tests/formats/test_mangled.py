"""A damaged file gives FormatError or something usable: never another exception, or a hang."""

import gzip
import io
import json
import re
import zipfile

import numpy as np
import pytest
import specimens
import test_payoffs
import test_shapes
from catalogue import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from test_tables import DISPATCH, GERMAN, VEHICLES, workbook

import afffp
from afffp.formats.files import CHOICES
from afffp.studies import study_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TEXTS = {
    "dispatch.csv": DISPATCH,
    "german.csv": GERMAN,
    "vehicles.csv": VEHICLES,
    "payoffs.nfg": specimens.NFG_PAYOFFS,
    "outcomes.nfg": specimens.NFG_OUTCOMES,
    "graph.col": specimens.GRAPH,
    "problem.wcsp": specimens.WCSP,
    "problem.yaml": specimens.PYDCOP,
    "problem.xml": specimens.XCSP,
    "transposed.csv": test_shapes.TRANSPOSED,
    "matrix.csv": test_shapes.MATRIX,
    "units.csv": test_shapes.COMPLETE["units"],
    "long.csv": test_shapes.FULL_LONG,
    "positions.csv": test_shapes.POSITIONS,
    "osrm.json": json.dumps(test_shapes.ROUTERS["OSRM"]),
    "routes.json": json.dumps(test_shapes.ROUTERS["Google Routes"]),
    **{path.name: path.read_text() for path in sorted(SAMPLES.glob("*.json"))},
}
SLIPS = r"NoneType|unpack \(|zip\(\)|iterable|empty sequence|reshape"
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t \"'\\,;:{}[]|-.*&!#%=/019e"),
    *(b"", b"-1", b"9" * 13, b"9" * 400, b"9" * 5000, b"1e999", b"nan", b"inf", b"null", b"true"),
    *(b"[]", b"{}", b"[[]]", b'""', "²٣\u2028".encode(), b"\xef\xbb\xbf", b"sep="),
]
edits = st.lists(
    st.tuples(
        st.integers(0, 10**6),
        st.sampled_from([0, 0, 1, 1, 2, 5, 20, 10**6]),
        st.sampled_from(SCRAPS),
    ),
    min_size=1,
    max_size=3,
)


def mangled(data, edits):
    for place, length, scrap in edits:
        place = place * 7919 % (len(data) + 1)
        data = data[:place] + scrap + data[place + length :]
    return data


def assert_plays_or_is_refused(path, **options):
    try:
        game = afffp.load(path, colours=3 if path.suffix == ".col" else None, **options)
    except afffp.FormatError as error:
        message = str(error)
    else:
        assert not np.isnan(afffp.solve(game, rounds=2, runs=1, rng=0).utility)
        return
    assert path.name in message
    # `load` would report a slip of its own as the file's fault, in Python's words.
    assert path.suffix != ".csv" or not re.search(SLIPS, message)


@pytest.mark.parametrize("name", TEXTS)
@given(edits=edits)
def test_text_formats(name, written, edits):
    assert_plays_or_is_refused(written(name, mangled(TEXTS[name].encode(), edits)))


@given(st.sampled_from([*test_payoffs.NAMED.values(), test_payoffs.ZERO_SUM]), edits)
def test_payoff_tables(written, text, edits):
    assert_plays_or_is_refused(written("game.csv", mangled(text.encode(), edits)), payoffs=True)


@given(edits)
def test_compressed_files(written, edits):
    packed = gzip.compress(DISPATCH.encode(), mtime=0)
    assert_plays_or_is_refused(written("table.csv.gz", mangled(packed, edits)))


WORDS = [
    *("", "", "", "0", "1", "2", "3", "0.5", "4,5", "50%", "4:30", "9 min", "NA", "A", "B", "Mill"),
    *("ambulance", "incident", "vehicle", "target", "capacity", "casualties", "value", "seats"),
    *("from", "to", "minutes", "chance", "kind", "lat", "lon", "x", "y", "notes", "index"),
]
hints = st.sampled_from(
    [{}] * 9 + [{name: value} for name in ("kind", "rows", "names") for value in CHOICES[name]]
)


@settings(max_examples=5 * settings().max_examples)
@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=5), max_size=5), hints)
def test_any_arrangement_of_a_tables_words(written, rows, hints):
    width = max(map(len, rows), default=0)
    lines = [";".join(row + ["2"] * (width - len(row))) for row in rows]
    assert_plays_or_is_refused(written("table.csv", "\n".join(lines)), **hints)


@given(edits, st.integers(0, 12))
def test_workbooks(tmp_path, written, edits, part):
    stream = io.BytesIO()
    with zipfile.ZipFile(workbook(tmp_path)) as old, zipfile.ZipFile(stream, "w") as new:
        names = old.namelist()
        for index, name in enumerate(names):
            new.writestr(name, mangled(old.read(name), edits * (index == part)))
    assert_plays_or_is_refused(
        written("damaged.xlsx", mangled(stream.getvalue(), edits * (part >= len(names))))
    )


@given(edits)
def test_results(written, edits):
    try:
        result = afffp.Result.load(
            written("damaged.npz", mangled((SAMPLES / "result-1.npz").read_bytes(), edits))
        )
    except afffp.FormatError:
        return
    assert np.array_equal(result.utility, afffp.Result.load(SAMPLES / "result-1.npz").utility)


@given(edits)
def test_studies(written, edits):
    try:
        study = study_file.read(written("study.toml", mangled(specimens.STUDY.encode(), edits)))
    except afffp.FormatError:
        return
    assert study.rules
    assert study.families
