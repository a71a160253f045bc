"""The tasks, offers and claims that a member holds at one moment, as arrays."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Mapping

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.tasks import TaskGame
from ..gossip.membership import Teammate
from ..gossip.task_table import OpenTasks
from .goals import Cost, Goal

IDLE = -1
# A gain below this share of the cost may be rounding, and would not be worth a new plan anyway.
_LEAST_GAIN = 1e-9


class Problem:
    """Members and tasks are in order of id and label, so equal knowledge gives equal arrays.

    What committed members bring is taken off their tasks, and their rows are for the task after.

    Attributes
    ----------
    basis
        A digest of all but the claims.
    previous
        Each member's task before it first moved on this basis. So moves leave the problem as it is.
    key
        A digest of the basis and the previous tasks.
    """

    def __init__(self, goal: Goal, tasks: OpenTasks, team: Mapping[int, Teammate]) -> None:
        self.goal, self.tasks, self.amounts = goal, tasks, tasks.amounts
        self.rows: dict[int, int] = {}  # of the members that offer for something open
        self.margin = 0.0
        columns, width = tasks.columns, len(tasks.columns)
        places: list[int] = []
        seats: list[int] = []
        figures, committed = [], []
        for member, mate in team.items():
            assert mate.profile is not None
            _, capacity, margin, _ = mate.profile
            busy, start, count = mate.claim.committed, len(seats) * width, len(places)
            capacity = capacity if goal.seated else 1
            if busy in columns:
                committed.append((columns[busy], capacity, mate.claim.committed_figure))
            for label, figure in mate.offers.items():
                if label in columns and label != busy and capacity:
                    places.append(start + columns[label])
                    figures.append(figure)
            if len(places) > count:
                self.rows[member] = len(seats)
                seats.append(capacity)
                if margin > self.margin:
                    self.margin = margin
        if committed:
            self.amounts = self.amounts.copy()
            for column, capacity, figure in committed:
                self.amounts[column] = goal.left(self.amounts[column], capacity, figure)
        self.capacities = np.array(seats, dtype=np.int64)
        self.figures = np.full((len(seats), width), goal.unable)
        self.figures.put(places, figures)
        self.longest = max(figures, default=0.0)
        self.is_matching = goal.seated and (
            len(set(seats)) < 2 or min(seats) >= self.amounts.max(initial=0)
        )
        numbers = np.array([*self.rows, *seats, *columns, self.margin], dtype="<f8")
        digest = zlib.crc32(np.concatenate([numbers, self.amounts, self.figures.ravel()]).data)
        self.basis = digest % 2**16
        self.claims = [team[member].claim for member in self.rows]
        self.previous = self._previous(team)
        self.key = zlib.crc32(self.previous.data, digest)

    def _previous(self, team: Mapping[int, Teammate]) -> Ints:
        labels = [c.previous if c.basis == self.basis else c.task for c in self.claims]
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

    def confine(self, members: Collection[int]) -> None:
        """Count on these members for nothing but the tasks that they claim."""
        for member in self.rows.keys() & members:
            row = self.rows[member]
            column = self.tasks.columns.get(self.claims[row].task)
            kept = None if column is None else self.figures[row, column]
            self.figures[row], self.previous[row] = self.goal.unable, IDLE
            if column is not None and kept != self.goal.unable:
                self.figures[row, column] = kept
                self.previous[row] = column

    def game(self) -> TaskGame:
        return self.goal.game(self.amounts, self.capacities, self.figures, self.margin)

    def possible(self, actions: Ints) -> Ints:
        """`actions`, with `IDLE` for standby and for tasks that were not offered for."""
        busy = ((actions >= 0) & (actions < len(self.amounts))).nonzero()[0]
        busy = busy[self.figures[busy, actions[busy]] != self.goal.unable]
        kept = np.full(len(actions), IDLE, dtype=np.int64)
        kept[busy] = actions[busy]
        return kept

    def remaining(self, actions: Ints) -> Floats:
        busy = (actions != IDLE).nonzero()[0]
        tasks = actions[busy]
        figures = self.figures[busy, tasks]
        return self.goal.remaining(self.amounts, tasks, self.capacities[busy], figures)

    def cost(self, actions: Ints) -> Cost:
        busy = (actions != IDLE).nonzero()[0]
        return self.goal.cost(self.remaining(actions), self.figures[busy, actions[busy]])

    def pays(self, new: Ints) -> bool:
        """Whether `new` beats the previous tasks, at a margin for each member taken off one."""
        (left, cost), (new_left, new_cost) = self.cost(self.previous), self.cost(new)
        moves = int(((self.previous != IDLE) & (self.previous != new)).sum())
        return (new_left, new_cost + self.margin * moves) < (left, cost * (1 - _LEAST_GAIN))
