"""A picture of who does what."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from .. import kinds
from .._support.checks import Floats, Ints
from ..games.base import Game
from ..games.disaster import DisasterGame
from ..games.vehicle import VehicleTargetGame
from . import style

_LETTERS_PER_INCH = 18  # in a bar's label
_MOST_NAMED = 60  # rows; past it, they are numbered
# In inches: a figure of our own, and the least row that has room for names.
_WIDTH, _FRAME, _ROW, _NUMBERED_HEIGHT, _LEAST_NAMED_ROW = 9.0, 1.6, 0.36, 8.0, 0.2
_SIZE = (_WIDTH, _FRAME + _ROW * _MOST_NAMED)  # until the rows are known
_BLUE, _RED, _GREY = "#9CCBEA", style.COLOURS[1], "#E4E4E4"


def picture(game: Game, actions: Ints, title: str) -> Figure:
    """On a figure of its own, which pyplot does not know of."""
    figure = style.figure(*_SIZE)
    _fit_height(figure, plot(game, actions, title, figure.add_subplot()))
    return figure


def plot(game: Game, actions: Ints, title: str, ax: Axes | None) -> Axes:
    """On `ax`, or on a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        figure, ax = pyplot.subplots(figsize=_SIZE, layout="constrained")
        _fit_height(figure, plot(game, actions, title, ax))
        return ax
    kinds.part(game.kind, "picture")(style.tidy(ax), game, actions)
    ax.set_title(style.short(title, 110), loc="left", fontsize="medium", **style.LITERAL)
    return ax


def _fit_height(figure: Figure, ax: Axes) -> None:
    rows = round(abs(np.ptp(ax.get_ylim())))
    figure.set_figheight(_FRAME + _ROW * rows if rows <= _MOST_NAMED else _NUMBERED_HEIGHT)


def _has_room_for_names(ax: Axes, rows: int) -> bool:
    return rows <= min(_MOST_NAMED, ax.bbox.height / ax.figure.dpi / _LEAST_NAMED_ROW)


def _legend(ax: Axes, handles: list[Artist], names: list[str]) -> None:
    """Under the axes' label, and within their own space: the figure may hold other plots."""
    below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    style.legend(ax, handles, names, ncols=3, **place)


def disaster(ax: Axes, game: DisasterGame, actions: Ints) -> None:
    incidents = len(game.casualties)
    figures, word = game.stated or (game.times, "travel time")
    times = np.pad(figures, ((0, 0), (0, 1)))[np.arange(game.n_players), actions]
    labels = [
        f"{style.short(name, 24)} ({time:.3g})" if action < incidents else style.short(name, 24)
        for name, time, action in zip(game.player_names, times, actions, strict=True)
    ]
    short = game.shortfall(actions)
    handles: list[Artist] = [_bars(ax, np.arange(incidents), game.casualties - short, short, _RED)]
    rows = np.arange(incidents)
    ax.vlines(game.casualties, rows - 0.46, rows + 0.46, "k", linewidth=2, zorder=3)
    handles.append(Line2D([], [], color="k", marker="|", linestyle="", ms=13, mew=2))
    order = np.argsort(times, kind="stable")
    handles.append(_stacks(ax, game, actions, order, game.capacities.astype(float), labels))
    ax.set_xlabel("seats")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    names = ["left behind", "casualties", f"ambulance ({word})"]
    shown = slice(0 if short.any() else 1, None)
    _legend(ax, handles[shown], names[shown])


def vehicles(ax: Axes, game: VehicleTargetGame, actions: Ints) -> None:
    chances = game.chances(actions)
    order, left, won = (
        np.argsort(-chances, kind="stable"),
        np.array(game.values),
        np.empty(len(actions)),
    )
    for vehicle in order:
        won[vehicle] = left[actions[vehicle]] * chances[vehicle]
        left[actions[vehicle]] -= won[vehicle]
    handles: list[Artist] = [_bars(ax, np.arange(len(left)), game.values - left, left, _GREY)]
    labels = [style.short(name, 24) for name in game.player_names]
    handles.append(_stacks(ax, game, actions, order, won, labels))
    ax.set_xlabel("expected value")
    _legend(ax, handles, ["lost", "won by each vehicle"])


def choices(ax: Axes, game: Game, actions: Ints) -> None:
    few = _has_room_for_names(ax, game.n_players)
    ax.plot(actions, range(game.n_players), "o", color=style.COLOURS[0], ms=6 if few else 2)
    for player, action in enumerate(actions if few else ()):
        name = style.short(game.action_names[player][action])
        ax.annotate(
            name, (action, player), (7, 0), textcoords="offset points", va="center", **style.LITERAL
        )
    ax.set(xlabel="action", xlim=(-0.5, max(game.n_actions) - 0.3))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _name_rows(ax, game.player_names, "player")


def _bars(
    ax: Axes, rows: Ints, starts: Floats | Ints, widths: Floats | Ints, colour: str
) -> PolyCollection:
    x = np.column_stack([starts, starts + widths])[:, [0, 1, 1, 0]]
    y = rows[:, None] + np.array([-0.36, -0.36, 0.36, 0.36])
    edge = 1.5 if len(rows) <= 4 * _MOST_NAMED else 0.2
    bars = PolyCollection(
        list(np.stack([x, y], axis=-1)), facecolor=colour, edgecolor="white", linewidth=edge
    )
    ax.add_collection(bars)
    return bars


def _stacks(
    ax: Axes, game: Game, actions: Ints, order: Ints, widths: Floats, labels: list[str]
) -> PolyCollection:
    """A bar for each task, made of its players' shares, named where the name fits."""
    ends, starts = np.zeros(game.n_actions[0]), np.empty(len(actions))
    for player in order:
        starts[player] = ends[actions[player]]
        ends[actions[player]] += widths[player]
    bars = _bars(ax, actions, starts, widths, _BLUE)
    ax.autoscale_view()
    ax.set_xlim(left=0)
    _name_rows(ax, game.action_names[0], game.action_word)
    letters = _LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi
    for player in order if _has_room_for_names(ax, len(ends)) else ():
        room, label = letters * widths[player] / ax.get_xlim()[1], labels[player]
        if len(label) > room:
            label = label.replace(" (", "\n(")
        if max(map(len, label.split("\n"))) <= room:
            middle = starts[player] + widths[player] / 2
            ax.text(
                middle, actions[player], label, ha="center", va="center", size=7, **style.LITERAL
            )
    return bars


def _name_rows(ax: Axes, names: Sequence[str], word: str) -> None:
    if _has_room_for_names(ax, len(names)):
        ax.set_yticks(range(len(names)), [style.short(name, 30) for name in names], **style.LITERAL)
    ax.set(ylabel=word, ylim=(len(names) - 0.5, -0.5))
