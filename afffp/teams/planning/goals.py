"""What each kind of team is after: its figures, its game, and the cost of a plan."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support import checks
from ..._support.checks import Floats, Ints
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from ...games.vehicle import VehicleTargetGame
from ..wire import codec
from ..wire.codec import MOST_FIGURE, MOST_PEOPLE
from . import matching

# The share of its own journey that a member is taken to save in a swap. With none, clustered towns
# ended up to 1% from the optimum.
_SWAP = 0.5

Mask = NDArray[np.bool_]
Cost = tuple[int, float]  # people left behind, then travel or value lost


class Goal(ABC):
    """In actions, a number past the last task, or -1, is staying idle."""

    name: str
    game_kind: str
    seated: bool  # whether capacities count
    unable: float  # the figure for a task that a member cannot help with
    most_figure: float
    best_is_largest: bool  # among figures
    shortlist: int  # how many of its best tasks a member offers for, until more are wanted

    @abstractmethod
    def check_amount(self, name: str, amount: Any) -> float:
        """A caller's amount, as a table holds it."""

    @abstractmethod
    def read_amount(self, amount: Any) -> float:
        """The same, for one in a message."""

    @abstractmethod
    def game(
        self, amounts: Floats, capacities: Ints, figures: Floats, margin: float
    ) -> TaskGame: ...

    @abstractmethod
    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, figures: Floats) -> Floats:
        """What is left of each task, given each busy member's task, capacity and figure there."""

    @abstractmethod
    def left(self, amount: float, capacity: int, figure: float) -> float:
        """The same, for one task and one member."""

    @abstractmethod
    def cost(self, remaining: Floats, figures: Floats) -> Cost: ...

    @abstractmethod
    def worth(self, left: float, figure: float) -> float:
        """How good a task is for one member, in the units of a margin, if so much is left of it."""

    @abstractmethod
    def stake(self, amount: float) -> float:
        """The most that a unit of a figure is worth at a task, in the units of a margin."""

    @abstractmethod
    def wanted(self, problem: matching.Table, actions: Ints, row: int, figures: Floats) -> Mask:
        """Where the member in `row`, which has `figures` for all tasks, might improve a plan."""

    @abstractmethod
    def capacities(self, game: Any) -> Ints: ...

    @abstractmethod
    def utility(self, game: Any, cost: Cost, amounts: Floats, members: int) -> float:
        """A cost in the terms of `game`, with other tasks and another number of members."""

    def check_figure(self, name: str, figure: Any) -> float:
        if isinstance(figure, float | np.floating) and figure == self.unable:
            return self.unable
        return checks.number(name, figure, 0, self.most_figure)


class Dispatch(Goal):
    """Leave the fewest people behind, and then travel least."""

    name, game_kind, seated = "dispatch", DisasterGame.kind, True
    unable, most_figure, best_is_largest = math.inf, MOST_FIGURE, False
    # In towns of 200 × 50, optimal plans almost never send anyone past its sixteenth nearest.
    shortlist = 16

    def check_amount(self, name: str, amount: Any) -> float:
        people = checks.number(name, amount, 0, MOST_PEOPLE)
        if not people.is_integer():
            raise ValueError(f"{name} must be a whole number of casualties, not {amount!r}")
        return int(people)

    def read_amount(self, amount: Any) -> float:
        return codec.whole(amount, 0, MOST_PEOPLE)

    def game(self, amounts: Floats, capacities: Ints, figures: Floats, margin: float) -> TaskGame:
        # More than any change in mean travel, margins included, so that lives come strictly first.
        longest = figures.max(where=np.isfinite(figures), initial=0) + margin
        penalty = float(2 * longest or 1)
        return DisasterGame(
            figures, capacities, amounts, expectation="mean", standby=True, penalty=penalty
        )

    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, figures: Floats) -> Floats:
        return np.maximum(amounts - np.bincount(tasks, capacities, len(amounts)), 0)

    def left(self, amount: float, capacity: int, figure: float) -> float:
        return max(amount - capacity, 0)

    def cost(self, remaining: Floats, figures: Floats) -> Cost:
        return int(remaining.sum()), math.fsum(figures)

    def worth(self, left: float, figure: float) -> float:
        return -figure

    def stake(self, amount: float) -> float:
        return 1.0

    def wanted(self, problem: matching.Table, actions: Ints, row: int, figures: Floats) -> Mask:
        if problem.is_matching:
            longest = figures.max(where=figures < math.inf, initial=0)
            prices, surplus = matching.prices(problem, actions, longest)
            return np.asarray(prices - figures > surplus[row])
        short, own = problem.remaining(actions) > 0, actions[row]
        # It might relieve a member who travels further, seat for seat or in all.
        busy = (actions >= 0).nonzero()[0]
        seats, prices = problem.capacities, np.zeros(len(figures))
        travel = problem.figures[busy, actions[busy]] * np.maximum(seats[row] / seats[busy], 1)
        np.maximum.at(prices, actions[busy], travel)
        spare = seats.sum() > (problem.amounts - problem.remaining(actions)).sum()
        if not (spare and short.any()):
            return np.asarray(figures < prices + (figures[own] if own >= 0 else 0) * _SWAP)
        # Failing that, it may help by relieving a member who can reach a task that is short.
        direct = short & (figures < math.inf) & (problem.figures[row] == math.inf)
        return direct if direct.any() else np.ones_like(short)

    def capacities(self, game: DisasterGame) -> Ints:
        return game.capacities

    def utility(self, game: DisasterGame, cost: Cost, amounts: Floats, members: int) -> float:
        return -(game.penalty * cost[0] + cost[1] / max(members, 1))


class Vehicles(Goal):
    """Win the most value, on average."""

    name, game_kind, seated = "vehicle", VehicleTargetGame.kind, False
    unable, most_figure, best_is_largest = 0.0, 1.0, True
    # The best chances say less than the shortest journeys do, since values differ.
    shortlist = 24

    def check_amount(self, name: str, amount: Any) -> float:
        return checks.number(name, amount, 0, MOST_FIGURE) + 0.0

    def read_amount(self, amount: Any) -> float:
        return codec.real(amount, 0, MOST_FIGURE) + 0.0

    def game(self, amounts: Floats, capacities: Ints, figures: Floats, margin: float) -> TaskGame:
        return VehicleTargetGame(amounts, figures)

    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, figures: Floats) -> Floats:
        left = amounts.copy()
        np.multiply.at(left, tasks, 1 - figures)
        return left

    def left(self, amount: float, capacity: int, figure: float) -> float:
        return amount * (1 - figure)

    def cost(self, remaining: Floats, figures: Floats) -> Cost:
        return 0, math.fsum(remaining)

    def worth(self, left: float, figure: float) -> float:
        return left * figure

    def stake(self, amount: float) -> float:
        return amount

    def wanted(self, problem: matching.Table, actions: Ints, row: int, figures: Floats) -> Mask:
        remaining, own = problem.remaining(actions), actions[row]
        chance = figures[own] if own >= 0 else 0.0
        winning = remaining[own] * chance / (1 - chance) if chance < 1 else math.inf
        return np.asarray(figures * remaining > winning)

    def capacities(self, game: VehicleTargetGame) -> Ints:
        return np.ones(game.n_players, dtype=np.int64)

    def utility(self, game: VehicleTargetGame, cost: Cost, amounts: Floats, members: int) -> float:
        return math.fsum(amounts) - cost[1]


GOALS = {goal.name: goal for goal in (Dispatch(), Vehicles())}


def goal_of(game: TaskGame) -> Goal:
    return next(goal for goal in GOALS.values() if goal.game_kind == game.kind)
