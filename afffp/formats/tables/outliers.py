"""Rows and columns of a matrix that look unlike the others, and so may be no player or task.

A strong sign, or two weak ones, is an error. One weak sign is a warning.
"""

from __future__ import annotations

import difflib

import numpy as np

from ..._support.checks import Floats
from ..source import listed, shown, warn
from . import words
from .cells.grid import Array, Cells
from .layout import Layout, ignore_or_keep
from .table import AS_LONG

_WEAK, _STRONG = 1, 2
# A line lies wholly outside the usual range by these factors. A remote village can be ten times
# as far as the rest, but hardly fifty.
_ODD_SCALE, _WRONG_SCALE = 10, 50
_FEW = 3  # lines or entries: with fewer, nothing is usual
_MOST = 0.75  # the share of the lines that makes a habit
_MANY = 7  # entries: in so many, no pattern is chance
# Titles of side data that may well be the name of a person, a place or a job.
_ALSO_NAMES = ("zone", "weight", "triage", "inventory", "stock", "budget", "speed", "level", "lon")
# Words that are as often in a name as in the title of side data.
_OFTEN_NAMES = {*words.TOTALS, "all", "day", "x", "y"}
_MOST_PLACES = 6  # decimals of a rounded mean: with more, it is close enough as it is
_MOST_NAMED = 20  # titles in one message
_TYPO_LIKENESS = 0.85  # "casualtys" is 0.94 like "casualty", and "Capital" 0.67 like "capacity"


def check(
    layout: Layout, labels: Cells, names: list[str], figures: Floats, axis: int, noun: str
) -> None:
    """The `names`, which stand at `labels`, are those of the rows of `figures` if `axis` is 0."""
    if len(names) < 2:
        return
    series = np.array(words.in_series(names))
    if len(names) > 2 and sorted(map(str.lower, np.compress(series, names))) == ["x", "y"]:
        series[:] = False  # they are coordinates
    lines = (figures.T if axis else figures)[:, : words.SAMPLE]
    signs = {"title": _by_title(names, series)} | _by_figures(lines, axis, noun)
    if not axis and len(names) >= _FEW and not labels[:-1].after_blank.any():
        signs["standing apart"] = _WEAK * (labels.after_blank & ~series)
    weight = sum(signs.values()) * np.array([not layout.keeps(name) for name in names])
    # T3 is as much a task as T1 and T2 are, whatever its figures.
    weight[series] = np.minimum(weight[series], _WEAK)
    if not weight.any():
        return
    odd = np.flatnonzero(weight >= min(weight.max(), _STRONG))[:_MOST_NAMED]
    titles, reasons = [names[i] for i in odd], [why for why in signs if signs[why][odd].any()]
    said = f"{listed(titles, _MOST_NAMED)} look{'s' * (len(odd) == 1)} unlike the other {noun}s"
    said += f" (by {', '.join(reasons)})"
    advice = ignore_or_keep(*titles) if [*labels[odd]] == titles else "remove any side data"
    if weight.max() < _STRONG:
        return warn(layout.grid.path, f"{said}, but read as one of them: {advice}")
    for title in titles:
        if words.means(title, words.SUPPLIES):
            advice += f"; or title {shown(title)} 'capacity', if each gives it all to one incident"
        if words.is_measure(title):
            advice += f"; or {AS_LONG}"
        advice += "".join(f"; or did you mean {word!r}?" for word in _misspelt(title))
    raise labels[odd].error(f"{said}: {advice}")


def _misspelt(name: str) -> list[str]:
    known = ("casualties", "casualty", "capacity")
    return difflib.get_close_matches(name[:20].casefold(), known, 1, _TYPO_LIKENESS)


def _by_title(names: list[str], series: Array) -> Array:
    strong, weak = np.zeros((2, len(names)), bool)
    for index in np.flatnonzero(~series):
        name = names[index]
        tokens = words.tokens(name)
        known = [token in words.SIDE_DATA for token in tokens]
        whole = words.means(name, words.SIDE_DATA) or words.key(name) in words.SIDE_DATA
        compound = bool(tokens[1:]) and (all(known) or tokens[-1] in words.IDS)
        whole &= words.key(name) not in _ALSO_NAMES
        strong[index] = whole or compound or bool(_misspelt(name))
        weak[index] = any(known) or words.is_measure(name) or bool({*tokens} & _OFTEN_NAMES)
    # "North time" is ordinary beside "South time".
    weak &= weak.mean() < _MOST
    weak |= ~series & (series.sum() >= max(_FEW, _MOST * len(names)))
    return np.where(strong, _STRONG, _WEAK * weak)


@np.errstate(all="ignore")
def _by_figures(figures: Floats, axis: int, noun: str) -> dict[str, Array]:
    lines, entries = figures.shape
    known, signs = np.isfinite(figures), dict[str, Array]()
    if _are_ranks(figures) or _are_ranks(figures.T):
        return signs
    if entries >= _FEW:
        counts = (np.diff(figures) == 1).all(axis=1) & (figures[:, 0] % 1 == 0)
        whole = (figures % 1 == 0).all(axis=1)
        # Small examples are full of 1, 2, 3, but row numbers stand first.
        sure = (entries >= _MANY) | ((np.arange(lines) == 0) & (figures[:, 0] <= 1) & bool(axis))
        signs["counting up"] = counts * (counts.sum() < max(2, lines / 2)) * (_WEAK + sure)
        fractional = (known & (figures % 1 != 0)).mean(axis=1) >= _MOST
        if entries > _FEW and fractional.sum() >= max(2, lines / 2):
            signs["whole numbers"] = _WEAK * (whole & figures.any(axis=1))
    if lines >= _FEW and entries > 1:
        sums = np.isclose(2 * figures, figures.sum(axis=0)) & known & (figures != 0)
        signs["being their sum"] = (_WEAK + (entries >= _FEW)) * sums.all(axis=1)
    if lines >= _FEW and entries >= _FEW:
        signs |= _by_summary(figures)
    sizes, sized = np.abs(figures), known & (figures != 0)
    low, high = sizes.min(1, where=sized, initial=np.inf), sizes.max(1, where=sized, initial=0)
    # Chances may differ by any factor.
    if (usable := sized.sum(axis=1) > 1).sum() >= _FEW and noun not in ("vehicle", "target"):
        factor = np.maximum(low / np.median(high[usable]), np.median(low[usable]) / high) * usable
        # One large number all along is the usual way to rule a line out.
        wrong = (factor >= _WRONG_SCALE) & (low < high)
        signs["scale"] = np.where(wrong, _STRONG, _WEAK * (factor >= _ODD_SCALE))
    return signs


def _are_ranks(figures: Floats) -> bool:
    """Whether each row puts the columns in an order: one of them may well be 1, 2, 3."""
    return bool((np.sort(figures) == 1 + np.arange(figures.shape[1])).all())


def _by_summary(figures: Floats) -> dict[str, Array]:
    """A mean, a least or a greatest stands last. A line that repeats another is only a tie."""
    others, last = figures[:-1], figures[-1]
    if not np.isfinite(figures).all() or (others == last).all(axis=1).any():
        return {}
    mean, place = others.mean(axis=0), np.arange(len(figures)) == len(others)
    # A spreadsheet saves a mean as it shows it, rounded.
    is_mean = any(np.allclose(last, mean.round(places)) for places in range(1, _MOST_PLACES + 1))
    is_extreme = any((last == pick(others, axis=0)).all() for pick in (np.min, np.max))
    # Among a few whole numbers, either happens by chance.
    sure = len(last) >= _MANY or (last % 1).any()
    found = {"being their mean": is_mean, "being their least or greatest": is_extreme}
    return {why: place * (_WEAK + sure) for why in found if found[why]}
