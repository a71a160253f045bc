"""Games given by a table of payoffs."""

from __future__ import annotations

import functools
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, limits
from .._support.checks import Floats
from ..compiled import backend
from .base import LARGEST_PAYOFF, ActionNames, Game, PlayerNames, tie_floor

# NumPy 1 allows 32 axes, and `payoffs` spends one on the players.
MOST_PLAYERS = 31


class NormalFormGame(Game):
    """A game of any number of players, with a payoff for each at every joint action.

    Parameters
    ----------
    payoffs : array_like
        One array per player, each of shape ``(A1, ..., AN)``. For a table with every player's
        payoff in each cell, use `from_cells`.
    player_names, action_names : optional
        `action_names` is one list for all players, or a list for each.

    Examples
    --------
    >>> pennies = NormalFormGame([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]])
    >>> pennies.regret([[0.5, 0.5], [0.5, 0.5]])
    0.0
    """

    payoffs: Floats

    kind = "normal-form"

    def __init__(
        self,
        payoffs: ArrayLike,
        *,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> None:
        table = _table("payoffs", payoffs)
        could_be_cells = table.ndim > 2 and table.shape[-1] == table.ndim - 1
        hint = "if each cell holds every player's payoff, use NormalFormGame.from_cells"
        if table.ndim < 2 or len(table) != table.ndim - 1:
            raise ValueError(
                "payoffs must hold one array per player, each with one axis per player, "
                f"but has shape {table.shape}" + f"; {hint}" * could_be_cells
            )
        if could_be_cells and _ends_in_tuples(payoffs):
            warnings.warn(f"payoffs was taken as one array per player; {hint}", stacklevel=2)
        self._adopt(table, player_names, action_names)

    @classmethod
    def from_cells(
        cls,
        cells: ArrayLike,
        *,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> NormalFormGame:
        """The game as textbooks print it: each cell holds every player's payoff.

        `cells` has shape ``(A1, ..., AN, N)``.

        Examples
        --------
        >>> dilemma = NormalFormGame.from_cells([[(3, 3), (0, 5)], [(5, 0), (1, 1)]])
        >>> dilemma.payoffs[0].tolist()
        [[3.0, 0.0], [5.0, 1.0]]
        """
        table = _table("cells", cells)
        if table.ndim < 2 or table.shape[-1] != table.ndim - 1:
            raise ValueError(
                "cells must have one axis per player, and a payoff for each player in every cell, "
                f"but has shape {table.shape}"
            )
        return cls(np.moveaxis(table, -1, 0), player_names=player_names, action_names=action_names)

    @classmethod
    def common(
        cls,
        payoff: ArrayLike,
        *,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> NormalFormGame:
        """The game in which all players get `payoff`, an array with one axis per player."""
        table = _table("payoff", payoff)
        if table.ndim == 0:
            raise ValueError("payoff must have one axis per player, but is a single number")
        game = cls.__new__(cls)
        game._adopt(np.broadcast_to(table, (table.ndim, *table.shape)), player_names, action_names)
        return game

    def _adopt(self, table: Floats, player_names: PlayerNames, action_names: ActionNames) -> None:
        if len(table) > MOST_PLAYERS:
            raise ValueError(f"payoffs has {len(table)} players, and the limit is {MOST_PLAYERS}")
        limits.require_memory(
            16 * table.size, f"a table of {table.size:,} payoffs", "use a ConstraintGame"
        )
        super().__init__(table.shape[1:], player_names, action_names)
        common = all(np.array_equal(table[0], other) for other in table[1:])
        self._set(payoffs=table, common_payoff=common)

    @property
    def _shifts(self) -> bool:
        """Whether a round should add one row to the last payoffs, rather than weigh all rows."""
        return self.n_players == 2 and min(self.n_actions) > 16

    @functools.cached_property
    def suits_batches(self) -> bool:
        rows = math.prod(self.n_actions) // min(self.n_actions)
        return not self._shifts and rows <= 2**20 and super().suits_batches

    @functools.cached_property
    def mean_payoffs(self) -> Floats:
        return self.payoffs[0] if self.common_payoff else self.payoffs.mean(axis=0)  # type: ignore[no-any-return]

    @functools.cached_property
    def _tables(self) -> list[Floats]:
        return [
            np.ascontiguousarray(np.moveaxis(table, player, -1))
            for player, table in enumerate(self.payoffs)
        ]

    def _compile(self, build: backend.Build) -> Any:
        floor = tie_floor(self.payoffs[0] if self.common_payoff else self.payoffs)
        return build.NormalForm(
            self.offsets, floor, self._tables, self.mean_payoffs, self.common_payoff, self._shifts
        )

    def arguments(self) -> dict[str, Any]:
        return {"payoffs": self.payoffs}


def climbing_hill() -> NormalFormGame:
    """The paper's three-player climbing hill game. Its strict equilibrium, (U, U, D), pays 100."""
    tables = [
        [[0, 0, 0], [0, 50, 40], [0, 0, 30]],
        [[-300, 70, 80], [-300, 60, 0], [0, 0, 0]],
        [[100, -300, 90], [0, 0, 0], [0, 0, 0]],
    ]
    return NormalFormGame.common(
        np.moveaxis(np.array(tables), 0, -1),
        player_names=("row", "column", "table"),
        action_names=("U", "M", "D"),
    )


def _ends_in_tuples(payoffs: Any) -> bool:
    """Whether the first payoff of a valid table stands in a tuple."""
    item, innermost = payoffs, None
    while np.iterable(item):
        innermost = item
        item = next(iter(np.asarray(item) if hasattr(item, "__array__") else item))
    return isinstance(innermost, tuple)


def _table(name: str, value: ArrayLike) -> Floats:
    table = checks.floats(name, value)
    if table.size == 0:
        raise ValueError(f"{name} must give every player an action, but has shape {table.shape}")
    checks.require(name, table, np.abs(table) <= LARGEST_PAYOFF, f"within ±{LARGEST_PAYOFF:g}")
    return table
