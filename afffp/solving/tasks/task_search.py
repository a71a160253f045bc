"""The search for games of tasks: Lagrangian prices, auctions from them, and crossover.

It is single-threaded, reads no clock, and can be run a little at a time. Its loop is in
src_cython/solver/tasks.pyx.
"""

from __future__ import annotations

import math

import numpy as np

from ... import kinds
from ..._support.checks import Ints
from ...compiled import tasks
from ...compiled.task_costs import DisasterCosts, VehicleCosts
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from ...games.vehicle import VehicleTargetGame
from .. import numerics
from ..request import FREE, Found
from .settings import DISASTER, VEHICLE, TaskSettings


class TaskSearch(tasks.Search):
    """A search for the plan of highest utility, less a margin for each player that moves.

    Parameters
    ----------
    game
    key : int
        64 bits. With the other arguments it fixes the last plan, whatever the size of the steps.
    start : ndarray, optional
        A plan to improve on. A player that is `FREE` there, or out of reach, is placed anew.
    previous : ndarray, optional
        The action that each player may take without paying the margin, or `FREE` if all are such.
        By default `start`.
    margin : float
        In the units of the game's table.
    effort : float
        A multiple of the usual patience, and of the work after which a small gap is accepted.
    gap : float
        Stop once an auction has been held, and the plan is within this share of the bound.
    settings : TaskSettings, optional
    """

    def __init__(
        self,
        game: TaskGame,
        *,
        key: int,
        start: Ints | None = None,
        previous: Ints | None = None,
        margin: float = 0.0,
        effort: float = 1.0,
        gap: float = 0.0,
        settings: TaskSettings | None = None,
    ) -> None:
        nowhere = np.full(game.n_players, FREE)
        start = nowhere if start is None else np.array(start, dtype=np.int64)
        previous = (
            np.array(start if previous is None else previous, dtype=np.int64) if margin else nowhere
        )
        objective = kinds.part(game.kind, "costs")(game, previous, margin, settings)
        super().__init__(objective, start, key=key % 2**64, effort=effort, gap=gap)

    @property
    def bound(self) -> float | None:
        """On the net utility of every plan."""
        objective = self.objective
        if not objective.prepared:
            return None
        # Below 1e-308 an error is no longer a share of the result, but at most one least float.
        underflow = 4 * (objective.players + objective.tasks) * math.ulp(0.0)
        return numerics.utility_bound(objective.constant(), self.lower_bound) + underflow

    def found(self) -> Found:
        """The best plan so far, with all that is known of it."""
        proven = self.objective.prepared and self.objective.proves(self.cost(), self.lower_bound)
        return Found(self.actions, self.bound, proven, self.settled, self.regret())


def disaster_costs(
    game: DisasterGame, previous: Ints, margin: float, settings: TaskSettings | None
) -> DisasterCosts:
    table = game.times, game.amounts, previous, margin
    return DisasterCosts(*table, settings or DISASTER, numerics, game.capacities, game.penalty)


def vehicle_costs(
    game: VehicleTargetGame, previous: Ints, margin: float, settings: TaskSettings | None
) -> VehicleCosts:
    table = game.success, game.values, previous, margin
    return VehicleCosts(*table, settings or VEHICLE, numerics)
