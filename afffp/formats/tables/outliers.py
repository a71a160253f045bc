"""Rows and columns of a matrix that look unlike the others, and so may be no player or task.

A title that names side data is an error. Figures that only look odd give a warning.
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

_ODD_SCALE = 10  # a line is odd if it lies wholly outside the usual range by this factor
_FEW = 3  # the fewest lines or entries from which to judge what is usual
_MOST = 0.75  # a feature of this share of the lines is the norm for the table
_MANY = 5  # this many entries seldom count up by chance
# Titles of side data that may well be the name of a person, a place or a job.
_ALSO_NAMES = (
    *("zone", "weight", "triage", "inventory", "stock"),
    *("budget", "speed", "level", "lon", "price"),
)
# Words that are as often in a name as in the title of side data.
_OFTEN_NAMES = {*words.TOTALS, "all", "day", "x", "y"}
_MOST_PLACES = 6  # the most decimal places to which a mean is taken to be rounded
_MOST_NAMED = 20  # titles in one message
_TYPO_LIKENESS = 0.85  # "casualtys" is 0.94 like "casualty", and "Capital" 0.67 like "capacity"


def check(
    layout: Layout,
    labels: Cells,
    names: list[str],
    figures: Floats,
    axis: int,
    noun: str,
    amounts: Floats | None,
) -> None:
    """The `names`, which stand at `labels`, are those of the rows of `figures` if `axis` is 0.

    A line that has a capacity or casualties among `amounts` is meant as a player or task, unless
    it sums the others up or numbers the rows.
    """
    if len(names) < 2:
        return
    series = np.array(words.in_series(names))
    if len(names) > 2 and sorted(map(str.lower, np.compress(series, names))) == ["x", "y"]:
        series[:] = False  # they are coordinates
    lines = (figures.T if axis else figures)[:, : words.SAMPLE]
    signs, has_amounts = dict[str, Array](), amounts is not None
    if not are_ranks(lines):
        signs = _by_summary(lines)
        if amounts is None:
            signs |= _by_figures(lines, noun)
        else:
            signs["counting up"] = _counting(np.column_stack([amounts, lines]))
    refused, suggestive = _by_title(names, series)
    # A title that could be a name, such as "Zone", is side data if its figures are odd too.
    either = np.array([words.key(name) in {*_ALSO_NAMES, *_OFTEN_NAMES} for name in names])
    refused |= either & ~series & np.any([*signs.values()], axis=0)
    signs = {"title": refused | (suggestive & (not has_amounts))} | signs
    if not axis and len(names) >= _FEW and not labels[:-1].after_blank.any():
        signs["standing apart"] = labels.after_blank & ~series & (not has_amounts)
    checked = np.array([not layout.keeps(name) for name in names])
    refused &= checked
    odd = refused if refused.any() else np.any([*signs.values()], axis=0) & checked
    if not len(odd := np.flatnonzero(odd)[:_MOST_NAMED]):
        return
    titles, reasons = [names[i] for i in odd], [why for why in signs if signs[why][odd].any()]
    said = f"{listed(titles, _MOST_NAMED)} look{'s' * (len(odd) == 1)} unlike the other {noun}s"
    said += f" (by {', '.join(reasons)})"
    advice = ignore_or_keep(*titles) if [*labels[odd]] == titles else "remove any side data"
    if not refused.any():
        return warn(layout.grid.path, f"{said}, but counted as one of them: {advice}")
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


def _by_title(names: list[str], series: Array) -> tuple[Array, Array]:
    """Which titles name side data, and which only suggest it."""
    strong, weak = np.zeros((2, len(names)), bool)
    for index in np.flatnonzero(~series):
        name = names[index]
        tokens = words.tokens(name)
        known = [token in words.SIDE_DATA for token in tokens]
        whole = words.means(name, words.SIDE_DATA) or words.key(name) in words.SIDE_DATA
        compound = bool(tokens[1:]) and (all(known) or tokens[-1] in words.IDS)
        # "Engine No. 5" is a name.
        compound &= not any(map(str.isdigit, name))
        whole &= words.key(name) not in _ALSO_NAMES
        strong[index] = whole or compound or bool(_misspelt(name))
        weak[index] = any(known) or words.is_measure(name) or bool({*tokens} & _OFTEN_NAMES)
        weak[index] |= words.is_extreme(name)
    # "North time" is ordinary beside "South time".
    weak &= weak.mean() < _MOST
    weak |= ~series & (series.sum() >= max(_FEW, _MOST * len(names)))
    return strong, weak


@np.errstate(all="ignore")
def _by_figures(figures: Floats, noun: str) -> dict[str, Array]:
    lines, entries = figures.shape
    known, signs = np.isfinite(figures), {"counting up": _counting(figures)}
    if entries > _FEW:
        fractional = (known & (figures % 1 != 0)).mean(axis=1) >= _MOST
        if fractional.sum() >= max(2, lines / 2):
            signs["whole numbers"] = (figures % 1 == 0).all(axis=1) & figures.any(axis=1)
    sizes, sized = np.abs(figures), known & (figures != 0)
    low, high = sizes.min(1, where=sized, initial=np.inf), sizes.max(1, where=sized, initial=0)
    # Chances may differ by any factor.
    if (usable := sized.sum(axis=1) > 1).sum() >= _FEW and noun not in ("vehicle", "target"):
        factor = np.maximum(low / np.median(high[usable]), np.median(low[usable]) / high)
        signs["scale"] = usable & (factor >= _ODD_SCALE)
    return signs


@np.errstate(all="ignore")
def _counting(figures: Floats) -> Array:
    lines, entries = figures.shape
    counts = (np.diff(figures) == 1).all(axis=1) & (figures[:, 0] % 1 == 0) & (entries >= _FEW)
    # Small examples are full of 3, 4, 5, but row numbers stand first and start at 0 or 1.
    placed = (entries >= _MANY) | ((np.arange(lines) == 0) & (figures[:, 0] <= 1))
    return np.asarray(counts & placed & (counts.sum() < max(2, lines / 2)))


def are_ranks(figures: Floats) -> bool:
    """Whether each row, or each column, ranks the others from 1."""
    return figures.ndim == 2 and any(
        (np.sort(table) == 1 + np.arange(table.shape[1])).all() for table in (figures, figures.T)
    )


@np.errstate(all="ignore")
def _by_summary(figures: Floats) -> dict[str, Array]:
    """Lines that are the sum, mean, least or greatest of the others."""
    lines, entries = figures.shape
    if lines < _FEW or entries < 2:
        return {}
    others, last, is_last = figures[:-1], figures[-1], np.arange(lines) == lines - 1
    sums = np.isclose(2 * figures, figures.sum(axis=0)) & np.isfinite(figures) & (figures != 0)
    # Two entries add up by chance too often, unless they stand where a total would.
    signs = {"being their sum": sums.all(axis=1) & (is_last | (entries >= _FEW))}
    # A line that repeats another is only a tie.
    if entries >= _FEW and np.isfinite(figures).all() and not (others == last).all(axis=1).any():
        # A spreadsheet saves a mean as it shows it, rounded.
        means = (others.mean(axis=0).round(places) for places in range(1, _MOST_PLACES + 1))
        extremes = others.min(axis=0), others.max(axis=0)
        signs["being their mean"] = is_last & any(np.allclose(last, mean) for mean in means)
        signs["being their least or greatest"] = is_last & any((last == e).all() for e in extremes)
    return signs
