"""Judge figures against their targets, the known misses, and a baseline."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tables import column_name, row_name, shown

KNOWN_MISSES = sorted(Path(__file__).parent.glob("*/known_misses.toml"))
# How much worse than the baseline a figure may get. Ratios of times are noisy; the rest are not.
NOISY, STEADY = 0.35, 0.02


def label(figure):
    return f"{figure['table']} / {row_name(figure['work'])} / {column_name(figure)}"


def has_target(figure):
    return figure["least"] is not None or figure["most"] is not None


def meets(figure, within=1):
    """Whether it is no more than `within` times off its target. NaN never is."""
    value, least, most = figure["value"], figure["least"], figure["most"]
    return (least is None or value * within >= least) and (most is None or value <= most * within)


@dataclass(frozen=True)
class KnownMiss:
    """A target that is not met. `make bench-check` fails on any other miss."""

    figures: str  # a regular expression, searched for in "table / row / column"
    within: float  # how many times off the target they may be before the check fails after all
    reason: str

    def covers(self, figure):
        return has_target(figure) and re.search(self.figures, label(figure)) is not None


def known_misses():
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in KNOWN_MISSES]
    return [KnownMiss(**miss) for listed in files for miss in listed.get("miss", [])]


def _described(figure):
    target = figure["most"] if figure["least"] is None else figure["least"]
    return f"{label(figure)}: {shown(figure['value'])}, against {target:g}"


def judge(figures, known):
    """Lines for the misses that fail a check, and lines of remarks on the known ones."""
    failures, remarks = [], []
    for figure in figures:
        miss = next((miss for miss in known if miss.covers(figure)), None)
        if meets(figure):
            if miss:
                remarks.append(f"Listed as a miss, but now met: {_described(figure)}")
        elif not miss:
            failures.append(f"Missed: {_described(figure)}")
        elif meets(figure, miss.within):
            remarks.append(f"Known miss: {_described(figure)}")
        else:
            failures.append(f"Missed by over the {miss.within}× listed: {_described(figure)}")
    return failures, sorted(remarks)


def regressions(figures, baseline):
    """Only ratios and qualities are tracked: a time on its own says more about the machine."""
    for figure in figures:
        if figure["tracked"] and (before := baseline.get(label(figure))) is not None:
            now, unit = figure["value"], figure["unit"]
            more_is_better = figure["most"] is None and (figure["least"] is not None or unit == "%")
            worse = before - now if more_is_better else now - before
            if worse > (NOISY if "×" in unit else STEADY) * abs(before):
                yield f"Got worse: {label(figure)}: {shown(now)}, from {shown(before)}"
