"""Means by round, with their confidence bands."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._support.checks import Floats
from ..intervals import Moments
from . import style

Band = tuple[Floats, Floats, Floats]
_MOST_POINTS = 5000


def band_of(rows: Floats) -> Band:
    return Moments().add(rows).band()


def are_on(ax: Axes | None) -> bool:
    """Whether the axes already show something by round."""
    return ax is not None and bool(ax.lines) and ax.get_xlabel() == "round"


def draw(
    bands: Mapping[str, Band],
    ax: Axes | None,
    ylabel: str = "utility",
    *,
    legend: bool = True,
    first_round: int = 1,
) -> Axes:
    """Draw each band on `ax`, or on a new pyplot figure. One named "" gets no legend entry."""
    ax = style.axes(ax)
    for name, band in bands.items():
        length = len(band[0])
        shown = np.unique(np.linspace(0, length - 1, min(length, _MOST_POINTS)).astype(int))
        mean, low, high = (np.where(np.isfinite(part), part, np.nan)[shown] for part in band)
        appearance = style.line(len(ax.lines))
        rounds, marker = shown + first_round, "o" if length == 1 else None
        ax.plot(rounds, mean, label=name, gid=name and "named", marker=marker, **appearance)
        ax.fill_between(rounds, low, high, color=appearance["color"], alpha=0.2, linewidth=0)
    ax.set(xlabel="round", ylabel=ylabel)
    named = [line for line in ax.lines if line.get_gid() == "named"]
    if legend and named:
        style.legend(ax, named, [str(line.get_label()) for line in named])
    return style.tidy(ax)


def legend_beside(ax: Axes) -> None:
    """Move the legend to the figure's right, clear of the curves."""
    if inside := ax.get_legend():
        inside.remove()
    labels = [str(line.get_label()) for line in ax.lines]
    style.legend(ax.figure, list(ax.lines), labels, loc="outside right upper")
