"""The search for games of tasks: Lagrangian prices, auctions from them, and crossover.

It is single-threaded, reads no clock, and can be run a little at a time. Its loop is in
src_cython/solver/tasks/search.pxi.
"""

from __future__ import annotations

import math

import numpy as np

from ..._support.checks import Ints
from ...compiled import tasks
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from .. import numerics
from ..request import FREE, Found
from .settings import DISASTER, VEHICLE, Settings


class TaskSearch:
    """A search for the plan of highest utility, less a margin for each player away from home.

    Parameters
    ----------
    game
    key : int
        64 bits. With the other arguments it fixes the last plan, whatever the size of the steps.
    start : ndarray, optional
        A plan to improve on. A player that is `FREE` there, or out of reach, is placed anew.
    home : ndarray, optional
        The action that each player may take without paying the margin, or `FREE` if all are such.
        By default `start`.
    margin : float
        In the units of the game's table.
    effort : float
        A multiple of the usual patience, and of the work after which a small gap is accepted.
    gap : float
        Stop once an auction has been held, and the plan is within this share of the bound.
    settings : Settings, optional
    """

    def __init__(
        self,
        game: TaskGame,
        *,
        key: int,
        start: Ints | None = None,
        home: Ints | None = None,
        margin: float = 0.0,
        effort: float = 1.0,
        gap: float = 0.0,
        settings: Settings | None = None,
    ) -> None:
        nowhere = np.full(game.n_players, FREE)
        start = nowhere if start is None else np.array(start, dtype=np.int64)
        home = np.array(start if home is None else home, dtype=np.int64) if margin else nowhere
        self._objective = _objective(game, home, margin, settings)
        self._search = tasks.Search(self._objective, start, key=key % 2**64, effort=effort, gap=gap)

    def step(self, work: float) -> None:
        """Do about `work` elementary operations, of which a million take about 2 ms."""
        self._search.step(work)

    def wind_up(self) -> None:
        """Skip to the last stage."""
        self._search.wind_up()

    def adopt(self, actions: Ints) -> None:
        """Skip to the last stage, with a plan that was found in another way."""
        self._search.adopt(actions)

    @property
    def finished(self) -> bool:
        return self._search.finished

    @property
    def work(self) -> float:
        """The operations done so far."""
        return self._objective.work

    @property
    def actions(self) -> Ints:
        """The best plan so far. It is valid, and no worse than the start."""
        return self._search.actions

    @property
    def bound(self) -> float | None:
        """On the net utility of every plan."""
        objective = self._objective
        if not objective.prepared:
            return None
        # Below 1e-308 an error is no longer a share of the result, but at most one least float.
        underflow = 4 * (objective.players + objective.tasks) * math.ulp(0.0)
        return numerics.utility_bound(objective.constant(), self._search.lower_bound) + underflow

    def found(self) -> Found:
        """The best plan so far, with all that is known of it."""
        search, objective = self._search, self._objective
        proven = objective.prepared and objective.proves(search.cost(), search.lower_bound)
        return Found(self.actions, self.bound, proven, search.settled, search.regret())

    def subproblems(self) -> tuple[tasks.Subproblems | None, float]:
        """End the search. The tasks' problems at its best prices, and the plan's gap to those."""
        if (priced := self._search.subproblems()) is None:
            return None, math.inf
        return priced, self._search.cost() * (1 + numerics.ROUNDING) - priced.lower_bound


def _objective(
    game: TaskGame, previous: Ints, margin: float, settings: Settings | None
) -> tasks.Objective:
    table = game.figures, game.amounts, previous, margin
    if not isinstance(game, DisasterGame):
        return tasks.VehicleCosts(*table, settings or VEHICLE, numerics)
    return tasks.DisasterCosts(
        *table, settings or DISASTER, numerics, game.capacities, game.penalty
    )
