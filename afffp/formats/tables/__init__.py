"""Dispatch tables and vehicle tables, in the shapes that people keep them.

A `Layout` is a grid from its header down. `pairs`, `positions` and `matrix` each propose a reading
of it, or a reason why not, and `_chosen` here is the one place that chooses.
"""

from __future__ import annotations

import math
from typing import Any, NoReturn

from ... import kinds
from ...errors import FormatError
from ...games.base import Game
from ...games.disaster import DisasterGame, default_penalty
from ...games.vehicle import VehicleTargetGame
from . import matrix, pairs, payoffs, positions, words
from .cells.delimited import csv_text
from .cells.grid import Grid
from .layout import Layout
from .table import AS_GAME, Fit, Hints, Proposal

# Each shape, in order of precedence, with the options that only it has.
_SHAPES = {
    "a long table": (pairs.propose, ("columns", "column")),
    "a list of positions": (positions.propose, ("speed",)),
    "a matrix": (matrix.propose, ("rows", "names")),
}


def read(grid: Grid, **options: Any) -> tuple[Game, str]:
    """The game, and a line on how it was read."""
    hints = Hints.of(options)
    try:
        return _chosen(Layout(grid, hints)).read().game_and_reading(hints)
    except FormatError as error:
        if not payoffs.could_be_game(grid):
            raise
        reason = f"{error.reason}; or {AS_GAME}"
        raise FormatError(reason, error.path, error.line, error.column) from None


def _chosen(layout: Layout) -> Proposal:
    answers = {shape: propose(layout) for shape, (propose, _) in _SHAPES.items()}
    proposals = {shape: answer for shape, answer in answers.items() if isinstance(answer, Proposal)}
    best = max(proposals, key=lambda shape: proposals[shape].fit)
    if proposals[best].fit is Fit.POSSIBLE and len(proposals) > 1:
        readings = "; or ".join(f"{shape}: {one.how}" for shape, one in proposals.items())
        raise FormatError(f"this could be {readings}", layout.grid.path)
    for shape in _SHAPES.keys() - {best}:
        why = "" if shape in proposals else f", and this is not {shape}: {answers[shape]}"
        layout.hints.refuse(best + why, *_SHAPES[shape][1])
    return proposals[best]


def text(game: Game) -> str:
    rows, names = kinds.part(game.kind, "csv")(game), game.action_names[0]
    reserved = {"", *words.TOTALS, *words.MARKERS, *words.CAPACITY}
    for group in (game.player_names, names):
        keys = [words.key(name) for name in group]
        plain = all(name.isprintable() and name == name.strip() for name in group)
        if not plain or len(set(keys)) < len(keys) or reserved & set(keys):
            raise ValueError("these names would not read back from a table: use .json")
    if any(row != names for row in game.action_names):
        raise ValueError("a table has one name for each column: use .json")
    return csv_text(rows)


def vehicle_rows(game: VehicleTargetGame) -> list[list[Any]]:
    rows = [["vehicle", *game.action_names[0]], ["value", *game.values.tolist()]]
    chances = zip(game.player_names, game.success.tolist(), strict=True)
    return rows + [[name, *row] for name, row in chances]


def disaster_rows(game: DisasterGame) -> list[list[Any]]:
    if game.standby or game.expectation != "exact" or game.penalty != default_penalty(game.times):
        raise ValueError("a table has no place for standby, expectation or penalty: use .json")
    rows: list[list[Any]] = [["ambulance", "capacity", *game.action_names[0]]]
    rows.append(["casualties", "", *game.casualties.tolist()])
    for name, seats, times in zip(game.player_names, game.capacities, game.times, strict=True):
        rows.append([name, int(seats), *(t if t < math.inf else "" for t in times.tolist())])
    return rows


def no_rows(game: Game) -> NoReturn:
    raise ValueError(f"a table holds a disaster or vehicle game, not {game!r}: use .json")
