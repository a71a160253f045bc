"""Each player's payoff and the regret, for games in which the utility is flat."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from .._support.checks import Floats
from ..games import contests
from ..games.base import Game
from ..intervals import Estimate, Moments, mean_of
from . import curves, style

_MARKERS = "osD^vP"
# These mark a drawing, so that a later result joins it. A mark on the axes would outlast `clear`.
_ROWS, _BY_ROUND = "payoffs", "payoffs-by-round"
_LEGEND_DROP = 0.45  # inches, which clears the axis and its label
_ROW_SHARE = 0.5  # of the space between rows, over which one row's points are spread


def draw(
    payoffs: Mapping[str, Mapping[str, Estimate]],
    regrets: Mapping[str, Estimate | None],
    ax: Axes | None,
) -> Axes:
    """A row for each rule: its players' payoffs on `ax`, and its regret in a panel beside it."""
    ax = style.axes(ax)
    earlier = [text.get_text() for text in ax.get_yticklabels()] if _kind(ax) == _ROWS else []
    rows = len(earlier) + np.arange(len(payoffs), dtype=np.float64)
    headings = list(next(iter(payoffs.values())))
    handles = []
    for k, heading in enumerate(headings):
        places = rows + _ROW_SHARE * ((k + 0.5) / len(headings) - 0.5)
        estimates = [row[heading] for row in payoffs.values()]
        handles.append(_points(ax, places, estimates, style.COLOURS[k], _MARKERS[k]))
    names = earlier + [style.short(name, 60) for name in payoffs]
    ax.set_yticks(range(len(names)), names, **style.LITERAL)
    ax.set(xlabel="mean payoff", ylim=(len(names) - 0.5, -0.5))
    ax.collections[-1].set_gid(_ROWS)
    below = ax.transAxes + ScaledTranslation(0, -_LEGEND_DROP, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    style.legend(ax, handles, headings, ncols=2, **place)
    panels = [ax]
    if any(regrets.values()):
        panels.append(_panel_beside(ax))
        unknown = Estimate(np.nan, np.nan, np.nan)
        _points(panels[1], rows, [regrets[name] or unknown for name in payoffs], "black", "o")
        panels[1].autoscale(axis="x")
        panels[1].set(xlabel="regret of average play", xlim=(0, None))
        panels[1].tick_params(labelleft=False)
    for panel in panels:
        panel.grid(axis="x", alpha=0.3)
        panel.locator_params(axis="x", nbins=4)
        panel.hlines(
            rows[rows > 0] - 0.5, 0, 1, "0.85", lw=0.6, transform=panel.get_yaxis_transform()
        )
        style.tidy(panel)
    return ax


def are_on(ax: Axes | None) -> bool:
    """Whether the axes already show payoffs."""
    return _kind(ax) is not None


def _kind(ax: Axes | None) -> str | None:
    marks = [each.get_gid() for each in ax.collections] if ax else []
    return next((mark for mark in marks if mark in (_ROWS, _BY_ROUND)), None)


def draw_result(
    means: Floats, by_round: Floats | None, rounds: int, label: str, ax: Axes | None
) -> Axes:
    """Curves if there are payoffs by round, and otherwise a row, unless `ax` has the other kind."""
    names, kind = [f"player {k}" for k in range(means.shape[1])], _kind(ax)
    if by_round is not None and kind != _ROWS:
        return draw_by_round(by_round, names, label, ax)
    if kind != _BY_ROUND:
        return draw({label: estimates(means, names)}, {}, ax)
    # The means are where the curves would have ended.
    return _draw_so_far(means[:, None], names, label, ax, rounds)


def draw_by_round(payoffs: Floats, names: Sequence[str], label: str, ax: Axes | None) -> Axes:
    """Each player's mean payoff so far, from payoffs of shape (runs, rounds, players)."""
    rounds = payoffs.shape[1]
    so_far = payoffs / rounds  # first, so that no sum overflows
    so_far.cumsum(axis=1, out=so_far)
    so_far *= rounds / np.arange(1, rounds + 1)[:, None]
    return _draw_so_far(so_far, names, label, ax, 1)


def _draw_so_far(
    so_far: Floats, names: Sequence[str], label: str, ax: Axes | None, first_round: int
) -> Axes:
    bands = {}
    for heading, player in _shown(names, so_far[:, -1]).items():
        bands[f"{label}: {heading}" if label else heading] = curves.band_of(so_far[..., player])
    ax = curves.draw(bands, ax, "mean payoff so far", first_round=first_round)
    ax.collections[-1].set_gid(_BY_ROUND)
    return ax


def draw_history(
    game: Game, payoffs: Floats, frequencies: Sequence[Floats], figure: Figure
) -> Axes:
    """Payoffs by round above, and the regret of average play below. Returns the upper axes."""
    upper = figure.add_subplot(2, 1, 1)
    lower = figure.add_subplot(2, 1, 2, sharex=upper)
    regrets = curves.band_of(game.regret(frequencies))
    curves.draw({"": regrets}, lower, "regret of average play").set_ylim(0)
    draw_by_round(payoffs, game.player_names, "", upper).set_xlabel("")
    return upper


def estimates(payoffs: Floats, names: Sequence[str]) -> dict[str, Estimate]:
    """What `draw` takes for one rule, from payoffs of shape (runs, players)."""
    return {heading: mean_of(payoffs[:, k]) for heading, k in _shown(names, payoffs).items()}


def _shown(names: Sequence[str], payoffs: Floats) -> dict[str, int]:
    return contests.players_shown(names, Moments().add(payoffs).mean)


def _panel_beside(ax: Axes) -> Axes:
    """The same one at each call."""
    mark = f"regret-{id(ax)}"
    for panel in (*ax.figure.axes, *ax.child_axes):
        if panel.get_label() == mark:
            return cast(Axes, panel)
    if (place := ax.get_subplotspec()) is None:
        return ax.inset_axes((1.1, 0, 0.6, 1), sharey=ax, label=mark)
    grid = place.subgridspec(1, 2, width_ratios=(5, 3))
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], sharey=ax, label=mark)


def _points(
    ax: Axes, places: Floats, estimates: list[Estimate], colour: str, marker: str
) -> Line2D:
    value, low, high = np.array(estimates).T
    ax.hlines(places, low, high, colour)
    return ax.plot(value, places, marker, color=colour, markersize=5, clip_on=False)[0]
