"""What the solvers maximise, by kind of game: the utility, less the margin for each player moved.

A float utility can lose an ordinary cost beside a huge one, so plans are compared exactly here.
"""

from __future__ import annotations

import functools
import math
from fractions import Fraction

import numpy as np

from .. import kinds
from .._support.checks import Floats, Ints
from .._support.exact import exact_sum
from ..games.base import Game
from ..games.constraint import ConstraintGame
from ..games.disaster import DisasterGame
from ..games.tasks import TaskGame
from ..games.vehicle import VehicleTargetGame
from . import numerics
from .request import FREE, Request
from .tasks.task_search import TaskSearch


def objective_of(game: Game, request: Request) -> Objective:
    made: Objective = kinds.part(game.kind, "objective")(game, request)
    return made


class Objective:
    """For a game whose utility is one float, and exact as it stands."""

    def __init__(self, game: Game, request: Request) -> None:
        self.game, self.request = game, request

    def move_cost(self) -> float:
        """The margin, in units of utility."""
        return self.request.margin

    def first_plan(self) -> Ints:
        """Actions that need no search."""
        start = self.request.start
        return np.zeros(self.game.n_players, np.int64) if start is None else np.maximum(start, 0)

    def exact(self, actions: Ints, utility: float | None = None) -> Fraction | float:
        """The net utility without rounding, or -inf. Give the float `utility` if it is at hand."""
        if utility is None:
            utility = float(self.game.evaluate(actions[None])[0])
        if utility == -math.inf:
            return utility
        return self._exact_utility(actions, utility) - Fraction(self.request.charge(actions))

    def describe(self, actions: Ints, utility: float) -> str:
        """For a line of the log."""
        return f"utility {utility:.6g}"

    def tie_break(self, actions: Ints) -> int:
        """Of plans that are worth exactly the same, the one with the highest is preferred."""
        return 0

    def error(self, utility: float) -> float:
        """How far a float utility of this size may be from the exact one."""
        return 0.0

    def regret(self, actions: Ints) -> float:
        """The most that one player gains by moving alone, after the margin."""
        return float(self.gains(actions, self.game.deviation_payoffs(actions)).max())

    def gains(self, actions: Ints, payoffs: Floats) -> Floats:
        """What each player gains by each action, after the margin, from the flat `payoffs`."""
        cells, counts = self.game.offsets[:-1] + actions, self.game.n_actions
        gains: Floats = payoffs - np.repeat(payoffs[cells], counts)
        if self.request.move_cost:
            gains -= self.charges - np.repeat(self.charges[cells], counts)
        return gains

    @functools.cached_property
    def charges(self) -> Floats:
        """The margin that each player pays for each action, flat."""
        game, start = self.game, self.request.start
        if start is None:
            return np.zeros(game.offsets[-1])
        charges = np.repeat(self.request.move_cost * (start != FREE), game.n_actions)
        charges[game.offsets[:-1] + np.maximum(start, 0)] = 0
        return charges

    def _exact_utility(self, actions: Ints, utility: float) -> Fraction:
        return Fraction(utility)


class ConstraintObjective(Objective):
    game: ConstraintGame

    def error(self, utility: float) -> float:
        # Negative costs cancel others, and so count twice towards the size of the terms.
        graph = self.game.graph
        cancelled = -2 * float(graph.costs.min(initial=0)) * len(graph.table_of)
        return numerics.ROUNDING * (abs(utility) + cancelled)

    def _exact_utility(self, actions: Ints, utility: float) -> Fraction:
        return -exact_sum(self.game.costs_at(actions))


class TaskObjective(Objective):
    game: TaskGame

    def error(self, utility: float) -> float:
        return numerics.ROUNDING * abs(utility)

    def regret(self, actions: Ints) -> float:
        start, margin = self.request.start, self.request.margin
        found = TaskSearch(self.game, key=0, start=actions, previous=start, margin=margin).found()
        assert found.regret is not None
        return found.regret

    def _exact_utility(self, actions: Ints, utility: float) -> Fraction:
        return self.game.exact_utility(actions)


class DisasterObjective(TaskObjective):
    game: DisasterGame

    def move_cost(self) -> float:
        # The margin is a time, and the utility has the mean of the times.
        return self.request.margin / self.game.n_players

    def first_plan(self) -> Ints:
        game, start = self.game, self.request.start
        nearest = game.times.argmin(axis=1)
        plan = np.where(np.isfinite(game.journeys(nearest)), nearest, game.n_tasks)
        if start is None:
            return plan
        return np.where((start != FREE) & np.isfinite(game.journeys(start)), start, plan)

    def describe(self, actions: Ints, utility: float) -> str:
        left, travel = self.game.people_left(actions), self.game.travel(actions)
        return f"{left:,} left behind, mean travel {travel:.6g}, utility {utility:.6g}"

    def tie_break(self, actions: Ints) -> int:
        # The default penalty may equal a journey, and a life must still outweigh it.
        return -self.game.people_left(actions)


class VehicleObjective(TaskObjective):
    game: VehicleTargetGame

    def first_plan(self) -> Ints:
        start, surest = self.request.start, self.game.success.argmax(axis=1)
        return surest if start is None else np.where(start == FREE, surest, start)
