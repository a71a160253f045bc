"""What differs by kind of team: its bids, its game, and the cost of a plan.

A bid is a member's travel time to a task, or its chance of success there.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support import checks
from ..._support.checks import Floats, Ints
from ...games import disaster, vehicle
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from ...games.vehicle import VehicleTargetGame
from ..gossip import tuning
from ..wire import codec
from ..wire.codec import MOST_BID, MOST_PEOPLE
from . import matching

Mask = NDArray[np.bool_]
Cost = tuple[int, float]  # people left behind, then travel or value lost


class Goal(ABC):
    """One kind of team. In actions, a number past the last task, or -1, is staying idle."""

    name: str
    game_kind: str
    counts_seats: bool
    no_bid: float  # the bid for a task that a member cannot help with
    max_bid: float
    best_is_largest: bool  # among bids
    shortlist: int  # how many of its best tasks a member offers for, until more are wanted

    @abstractmethod
    def check_amount(self, name: str, amount: Any) -> float:
        """A caller's amount, as a table holds it."""

    @abstractmethod
    def read_amount(self, amount: Any) -> float:
        """The same, for one in a message."""

    @abstractmethod
    def game(self, amounts: Floats, capacities: Ints, bids: Floats, margin: float) -> TaskGame: ...

    @abstractmethod
    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, bids: Floats) -> Floats:
        """What is left of each task, given each busy member's task, capacity and bid there."""

    @abstractmethod
    def left(self, amount: float, capacity: int, bid: float) -> float:
        """The same, for one task and one member."""

    @abstractmethod
    def cost(self, remaining: Floats, bids: Floats) -> Cost: ...

    @abstractmethod
    def worth(self, left: float, bid: float) -> float:
        """A task's worth to one member, in the units of a margin, if `left` of it is unserved."""

    @abstractmethod
    def bid_weight(self, amount: float) -> float:
        """The most that a unit of a bid is worth at a task, in the units of a margin."""

    @abstractmethod
    def wanted(self, problem: matching.Table, actions: Ints, row: int, bids: Floats) -> Mask:
        """Where the member in `row`, which has `bids` for all tasks, might improve a plan."""

    @abstractmethod
    def capacities(self, game: Any) -> Ints: ...

    @abstractmethod
    def utility(self, game: Any, cost: Cost, amounts: Floats, members: int) -> float:
        """A cost in the terms of `game`, with other tasks and another number of members."""

    def check_bid(self, name: str, bid: Any) -> float:
        if isinstance(bid, float | np.floating) and bid == self.no_bid:
            return self.no_bid
        return checks.number(name, bid, 0, self.max_bid)


class Dispatch(Goal):
    """Leave the fewest people behind, and then travel least."""

    name, game_kind, counts_seats = "dispatch", DisasterGame.kind, True
    no_bid, max_bid, best_is_largest = math.inf, MOST_BID, False
    shortlist = tuning.DISPATCH_SHORTLIST

    def check_amount(self, name: str, amount: Any) -> float:
        people = checks.number(name, amount, 0, MOST_PEOPLE)
        if not people.is_integer():
            raise ValueError(f"{name} must be a whole number of casualties, not {amount!r}")
        return int(people)

    def read_amount(self, amount: Any) -> float:
        return codec.whole(amount, 0, MOST_PEOPLE)

    def game(self, amounts: Floats, capacities: Ints, bids: Floats, margin: float) -> TaskGame:
        # The penalty exceeds any change in mean travel and margins, so that lives come first.
        longest = bids.max(where=np.isfinite(bids), initial=0) + margin
        penalty = float(2 * longest or 1)
        return DisasterGame(
            bids, capacities, amounts, expectation="mean", standby=True, penalty=penalty
        )

    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, bids: Floats) -> Floats:
        return disaster.left_behind(amounts, tasks, capacities)

    def left(self, amount: float, capacity: int, bid: float) -> float:
        return amount - capacity if amount > capacity else 0

    def cost(self, remaining: Floats, bids: Floats) -> Cost:
        return int(remaining.sum()), math.fsum(bids)

    def worth(self, left: float, bid: float) -> float:
        return -bid

    def bid_weight(self, amount: float) -> float:
        return 1.0

    def wanted(self, problem: matching.Table, actions: Ints, row: int, bids: Floats) -> Mask:
        if problem.is_matching:
            longest = bids.max(where=bids < math.inf, initial=0)
            prices, surplus = matching.prices(problem, actions, longest)
            return np.asarray(prices - bids > surplus[row])
        short, own = problem.remaining(actions) > 0, actions[row]
        # It might relieve a member who travels further, seat for seat or in all.
        busy = (actions >= 0).nonzero()[0]
        seats, prices = problem.capacities, np.zeros(len(bids))
        travel = problem.bids[busy, actions[busy]] * np.maximum(seats[row] / seats[busy], 1)
        np.maximum.at(prices, actions[busy], travel)
        spare = seats.sum() > (problem.amounts - problem.remaining(actions)).sum()
        if not (spare and short.any()):
            return np.asarray(bids < prices + (bids[own] if own >= 0 else 0) * tuning.SWAP_SAVING)
        # Failing that, it may help by relieving a member who can reach a task that is short.
        direct = short & (bids < math.inf) & (problem.bids[row] == math.inf)
        return direct if direct.any() else np.ones_like(short)

    def capacities(self, game: DisasterGame) -> Ints:
        return game.capacities

    def utility(self, game: DisasterGame, cost: Cost, amounts: Floats, members: int) -> float:
        return disaster.utility(cost[1] / max(members, 1), cost[0], game.penalty)


class Vehicles(Goal):
    """Win the most value, on average."""

    name, game_kind, counts_seats = "vehicle", VehicleTargetGame.kind, False
    no_bid, max_bid, best_is_largest = 0.0, 1.0, True
    shortlist = tuning.VEHICLE_SHORTLIST

    def check_amount(self, name: str, amount: Any) -> float:
        return checks.number(name, amount, 0, MOST_BID) + 0.0

    def read_amount(self, amount: Any) -> float:
        return codec.real(amount, 0, MOST_BID) + 0.0

    def game(self, amounts: Floats, capacities: Ints, bids: Floats, margin: float) -> TaskGame:
        return VehicleTargetGame(amounts, bids)

    def remaining(self, amounts: Floats, tasks: Ints, capacities: Ints, bids: Floats) -> Floats:
        return vehicle.values_left(amounts, tasks, bids)

    def left(self, amount: float, capacity: int, bid: float) -> float:
        return vehicle.value_left(amount, bid)

    def cost(self, remaining: Floats, bids: Floats) -> Cost:
        return 0, math.fsum(remaining)

    def worth(self, left: float, bid: float) -> float:
        return left * bid

    def bid_weight(self, amount: float) -> float:
        return amount

    def wanted(self, problem: matching.Table, actions: Ints, row: int, bids: Floats) -> Mask:
        remaining, own = problem.remaining(actions), actions[row]
        chance = bids[own] if own >= 0 else 0.0
        winning = remaining[own] * chance / (1 - chance) if chance < 1 else math.inf
        return np.asarray(bids * remaining > winning)

    def capacities(self, game: VehicleTargetGame) -> Ints:
        return np.ones(game.n_players, dtype=np.int64)

    def utility(self, game: VehicleTargetGame, cost: Cost, amounts: Floats, members: int) -> float:
        return vehicle.utility(math.fsum(amounts), cost[1])


GOALS = {goal.name: goal for goal in (Dispatch(), Vehicles())}


def goal_of(game: TaskGame) -> Goal:
    return next(goal for goal in GOALS.values() if goal.game_kind == game.kind)
