"""Run the benchmarks, then check or publish the figures of those that pass.

    python bench/track.py check      fail on a failed benchmark, on a missed target that is not
                                     in known_misses.toml, or on a figure worse than the baseline
    python bench/track.py publish    update the manual's tables and charts, and the baseline

Further arguments go to pytest, such as -k speed, or bench/learning/test_speed.py.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import tables
import targets
from pytest_benchmark.plugin import get_cpu_info

from afffp._support import atomic
from afffp.compiled import backend
from afffp.plots import style

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
LAST_RUN = ROOT / ".benchmarks" / "last-run.jsonl"
BASELINE = ROOT / ".benchmarks" / "baseline.json"
VERSION = 2


def measure(arguments, publishing):
    """Fill LAST_RUN, and say whether every benchmark passed."""
    LAST_RUN.parent.mkdir(exist_ok=True)
    LAST_RUN.write_text("")
    command = [Path(sys.executable).with_name("pytest"), "-q", "--benchmark-quiet"]
    command += ["--override-ini", "testpaths=bench", *arguments]
    settings = {"AFFFP_FIGURES": str(LAST_RUN)}
    if publishing:
        settings["AFFFP_CHARTS"] = str(DOCS / "images")
    return subprocess.run(command, cwd=ROOT, env=os.environ | settings).returncode == 0


def last_run():
    lines = LAST_RUN.read_text(encoding="utf-8").splitlines() if LAST_RUN.exists() else []
    return [json.loads(line) for line in lines]


def baseline():
    """The values last published from this checkout. A fresh clone has none."""
    saved = json.loads(BASELINE.read_text()) if BASELINE.exists() else {}
    return saved["values"] if saved.get("version") == VERSION else {}


def machine():
    cpu = get_cpu_info()
    kernel, python = backend.INSTRUCTION_SET, platform.python_version()
    return f"{cpu.get('brand_raw')}, {cpu['count']} cores, {kernel} kernel, Python {python}"


def speed_chart(rows):
    leads = {
        f"{name}\nbeside {tables.row_name(row['Beside'])}": row["Measured"].partition("×")[0]
        for name, row in rows.items()
        if row["Measured"].endswith("as fast")
    }
    values = [float(lead.replace(",", "")) for lead in leads.values()]
    picture = style.figure(9, 1.2 + 0.5 * len(leads))
    ax = style.tidy(picture.add_subplot())
    bars = ax.barh(list(leads), [v - 1 for v in values], 0.6, left=1, color=style.COLOURS[5])
    ax.bar_label(bars, [f"{lead}×" for lead in leads.values()], padding=4)
    ax.set(xscale="log", xlim=(1, None), xlabel="times as fast, per round")
    ax.invert_yaxis()
    style.save(picture, DOCS / "images" / "speed.png")


def publish(figures, replace):
    """Rows that were not measured stay as the page has them, unless `replace` is set."""
    before = {path: path.read_text(encoding="utf-8") for path in sorted(DOCS.rglob("*.md"))}
    measured_on = f"Measured on: {machine()}."
    pages = {path: tables.with_text(page, "machine", measured_on) for path, page in before.items()}
    shown = [figure for figure in figures if figure.get("shown", True)]
    for name in dict.fromkeys(figure["table"] for figure in shown):
        path = next((path for path in pages if name in tables.names(pages[path])), None)
        if path is None:
            print(f"No page has a place for the table {name}")
            continue
        old = {} if replace else tables.read(pages[path], name)
        new = tables.rows_of(figure for figure in shown if figure["table"] == name)
        for row in sorted(old.keys() - new.keys()):
            print(f"Not measured, and kept: {name} / {row}")
        rows = tables.merged(old, new)
        pages[path] = tables.with_text(pages[path], name, tables.markdown(rows))
        if name == "speed":
            speed_chart(rows)
    for path, page in pages.items():
        if page != before[path]:
            atomic.write_text(path, page)
    values = baseline() | {targets.label(figure): figure["value"] for figure in figures}
    atomic.write_text(BASELINE, json.dumps({"version": VERSION, "values": values}, indent=1))


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("action", choices=("check", "publish"))
    parser.add_argument("--last-run", action="store_true", help="use its figures; run nothing")
    parser.add_argument("--replace", action="store_true", help="drop a table's unmeasured rows")
    options, rest = parser.parse_known_args(arguments)
    publishing = options.action == "publish"

    passed = options.last_run or measure(rest, publishing)
    figures = last_run()
    if not figures:
        print("No benchmark gave a figure.")
        return 1
    failures, remarks = targets.judge(figures, targets.known_misses())
    failures += targets.regressions(figures, baseline())
    if publishing:
        publish(figures, options.replace)
    aimed = list(filter(targets.has_target, figures))
    summary = f"{sum(map(targets.meets, aimed))} of {len(aimed)} targets are met."
    print(*remarks, *failures, summary, sep="\n")
    if not passed:
        print("Some benchmarks failed, and their figures are left out.")
    return int(not passed or (bool(failures) and not publishing))


if __name__ == "__main__":
    sys.exit(main())
