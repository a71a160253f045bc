"""The tasks, offers and claims that a member holds at one moment, as arrays."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Mapping

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.tasks import TaskGame
from ..gossip import tuning
from ..gossip.task_table import OpenTasks
from ..gossip.teammate import Teammate
from .goals import Cost, Goal

IDLE = -1


class Problem:
    """What a plan is made from.

    Members and tasks are in order of id and label, so equal knowledge gives equal arrays.

    What committed members bring is taken off their tasks, and their rows are for the task after.

    Attributes
    ----------
    problem_hash
        A digest of all but the claims.
    previous
        Each member's task before it first moved on this problem, so that moves do not change it.
    key
        A digest of the problem and the previous tasks.
    """

    def __init__(self, goal: Goal, tasks: OpenTasks, team: Mapping[int, Teammate]) -> None:
        self.goal, self.tasks, self.amounts = goal, tasks, tasks.amounts
        self.rows: dict[int, int] = {}  # of the members that offer for something open
        self.margin = 0.0
        columns, width = tasks.columns, len(tasks.columns)
        places: list[int] = []
        seats: list[int] = []
        bids, committed = [], []
        for member, mate in team.items():
            assert mate.profile is not None
            _, capacity, margin, _ = mate.profile
            busy, start, count = mate.claim.committed, len(seats) * width, len(places)
            capacity = capacity if goal.counts_seats else 1
            if busy in columns:
                committed.append((columns[busy], capacity, mate.claim.committed_bid))
            for label, bid in mate.offers.items():
                if label in columns and label != busy and capacity:
                    places.append(start + columns[label])
                    bids.append(bid)
            if len(places) > count:
                self.rows[member] = len(seats)
                seats.append(capacity)
                if margin > self.margin:
                    self.margin = margin
        if committed:
            self.amounts = self.amounts.copy()
            for column, capacity, bid in committed:
                self.amounts[column] = goal.left(self.amounts[column], capacity, bid)
        self.capacities = np.array(seats, dtype=np.int64)
        self.bids = np.full((len(seats), width), goal.no_bid)
        self.bids.put(places, bids)
        self.longest = max(bids, default=0.0)
        self.is_matching = goal.counts_seats and (
            len(set(seats)) < 2 or min(seats) >= self.amounts.max(initial=0)
        )
        numbers = np.array([*self.rows, *seats, *columns, self.margin], dtype="<f8")
        digest = zlib.crc32(np.concatenate([numbers, self.amounts, self.bids.ravel()]).data)
        self.problem_hash = digest % 2**16
        self.claims = [team[member].claim for member in self.rows]
        self.previous = self._previous(team)
        self.key = zlib.crc32(self.previous.data, digest)

    def _previous(self, team: Mapping[int, Teammate]) -> Ints:
        labels = [
            c.previous if c.problem_hash == self.problem_hash else c.task for c in self.claims
        ]
        largest: dict[int, int] = {}
        for label, claim in zip(labels, self.claims, strict=True):
            if claim.team > largest.get(label, 0):
                largest[label] = claim.team
        # What a straggler chose while it was away does not count against what the team chose.
        columns = self.tasks.columns
        previous = [
            columns[label]
            if label in columns
            and 2 * claim.team > largest.get(label, -1)
            and label in team[member].offers
            and label != claim.committed
            else IDLE
            for member, label, claim in zip(self.rows, labels, self.claims, strict=True)
        ]
        return np.array(previous, dtype=np.int64)

    def pin(self, members: Collection[int]) -> None:
        """Count on these members for nothing but the tasks that they claim."""
        for member in self.rows.keys() & members:
            row = self.rows[member]
            column = self.tasks.columns.get(self.claims[row].task)
            kept = None if column is None else self.bids[row, column]
            self.bids[row], self.previous[row] = self.goal.no_bid, IDLE
            if column is not None and kept != self.goal.no_bid:
                self.bids[row, column] = kept
                self.previous[row] = column

    def game(self) -> TaskGame:
        return self.goal.game(self.amounts, self.capacities, self.bids, self.margin)

    def possible(self, actions: Ints) -> Ints:
        """`actions`, with `IDLE` for standby and for tasks that were not offered for."""
        busy = ((actions >= 0) & (actions < len(self.amounts))).nonzero()[0]
        busy = busy[self.bids[busy, actions[busy]] != self.goal.no_bid]
        kept = np.full(len(actions), IDLE, dtype=np.int64)
        kept[busy] = actions[busy]
        return kept

    def remaining(self, actions: Ints) -> Floats:
        busy = (actions != IDLE).nonzero()[0]
        tasks = actions[busy]
        bids = self.bids[busy, tasks]
        return self.goal.remaining(self.amounts, tasks, self.capacities[busy], bids)

    def cost(self, actions: Ints) -> Cost:
        busy = (actions != IDLE).nonzero()[0]
        return self.goal.cost(self.remaining(actions), self.bids[busy, actions[busy]])

    def pays(self, new: Ints) -> bool:
        """Whether `new` beats the previous tasks, at a margin for each member taken off one."""
        (left, cost), (new_left, new_cost) = self.cost(self.previous), self.cost(new)
        moves = int(((self.previous != IDLE) & (self.previous != new)).sum())
        return (new_left, new_cost + self.margin * moves) < (left, cost * (1 - tuning.MIN_GAIN))
