"""A constraint game as an integer program."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.constraint import ConstraintGame
from ..request import Found, Request
from . import highs, programs, proof

MOST_PROGRAM_CELLS = 500_000


def solve(game: ConstraintGame, request: Request) -> Found:
    size = int(game.graph.table_sizes[game.graph.table_of].sum())
    if size > MOST_PROGRAM_CELLS:
        raise ValueError(
            f"game has {size:,} cells in its constraints, and solve_exact takes "
            f"{MOST_PROGRAM_CELLS:,}: use solve"
        )
    return programs.solved(game, request, _prove)


def _prove(game: ConstraintGame, request: Request) -> Found:
    known, deadline = programs.first_plan(game, request), request.deadline
    if known.proven or deadline.passed():
        return known._replace(ending="time limit")
    return programs.concluded(game, known, proof.optimum(_Program(game), known.actions, deadline))


class _Program(proof.Program):
    """A variable for each player's action and each table's cell; their marginals must agree."""

    def __init__(self, game: ConstraintGame) -> None:
        self.game, graph, cells = game, game.graph, game.offsets[-1]
        counts, sizes = graph.n_actions, graph.table_sizes[graph.table_of]
        self.firsts = cells + np.cumsum(sizes) - sizes  # each constraint's first variable
        self.groups = np.repeat(np.arange(len(counts) + len(sizes)), np.append(counts, sizes))
        shifts = np.repeat(graph.table_starts[graph.table_of] - self.firsts, sizes)
        costs = np.append(np.zeros(cells), graph.costs[np.arange(cells, len(self.groups)) + shifts])
        self.costs, self.upper = np.where(np.isinf(costs), 0, costs), np.isfinite(costs) * 1.0
        self.whole = self.groups < len(counts)

    def constraints(self) -> highs.Rows:
        graph, offsets, rows = self.game.graph, self.game.offsets, highs.Rows()
        counts, arities = graph.n_actions, np.diff(graph.starts)
        columns = np.arange(offsets[-1], len(self.groups))
        constraint = self.groups[columns] - len(counts)
        cell = columns - self.firsts[constraint]
        # For a table with players, the rows below imply that its variables add up to 1.
        alone = np.flatnonzero(np.append(np.ones(offsets[-1], bool), arities[constraint] == 0))
        _, group = np.unique(self.groups[alone], return_inverse=True)
        rows.put(rows.block(group[-1] + 1, 1, 1) + group, alone)
        # A row for each action of each player in each scope.
        widths = counts[graph.scopes]
        row_of = rows.block(int(widths.sum()), 0, 0) + np.cumsum(widths) - widths
        action = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        own = np.repeat(offsets[graph.scopes], widths) + action
        rows.put(np.repeat(row_of, widths) + action, own, -1)
        for back in range(1, arities.max(initial=0) + 1):
            reaching = arities[constraint] >= back
            columns, constraint, cell = columns[reaching], constraint[reaching], cell[reaching]
            place = graph.starts[constraint + 1] - back
            cell, action = np.divmod(cell, widths[place])
            rows.put(row_of[place] + action, columns)
        return rows

    def encode(self, actions: Ints) -> Floats | None:
        game = self.game
        if game.violations(actions):
            return None
        cells = game.cells_at(actions)
        values = np.zeros(len(self.costs))
        values[np.append(game.offsets[:-1] + actions, self.firsts + cells)] = 1
        return values

    def decode(self, values: Floats) -> Ints:
        offsets = self.game.offsets
        order = np.lexsort((-values[: offsets[-1]], self.groups[: offsets[-1]]))
        return np.asarray(order[offsets[:-1]] - offsets[:-1])
