"""When a member plans, and what it does with the plan.

No plan is sent. Each member works one out from the offers and claims that it holds, and takes its
own part of it. Those who hold the same find the same.

=========  ==========================  ===========================================================
State      Event                       Then
=========  ==========================  ===========================================================
FOLLOWING  The problem changes         WAITING
WAITING    A tick, if eager            It follows a quick guess
WAITING    The timer is due            SEARCHING; or FOLLOWING, if the problem is the last one
SEARCHING  A checkpoint                It follows the best so far; WAITING, if there has been news
SEARCHING  The search ends             It follows the plan; FOLLOWING, or WAITING after news
=========  ==========================  ===========================================================
"""

from __future__ import annotations

import zlib
from enum import Enum, auto

import numpy as np

from .._support.checks import Ints
from . import matching
from .duty import Duty
from .exchange import Gossip
from .frames import NO_TASK, PAGE
from .goals import Goal
from .holdings import RECORDS, TASKS
from .offers import OwnOffer
from .patience import Expectations, Timer
from .problem import IDLE, Problem
from .search import Search

_GUESSING_ROUNDS = 3
_WIDENING_ROUNDS = 6  # between looks, on a guess, for more tasks to offer for


class State(Enum):
    WAITING = auto()
    SEARCHING = auto()
    FOLLOWING = auto()


class Planner:
    def __init__(
        self, goal: Goal, gossip: Gossip, offer: OwnOffer, duty: Duty, eager: bool
    ) -> None:
        matching.solver()
        self.state = State.WAITING
        self.plan: dict[int, int] = {}  # the last one: each busy member's label
        self._goal, self._gossip, self._offer, self._duty = goal, gossip, offer, duty
        self._roster, self._time, self._eager = gossip.roster, gossip.time, eager
        self._timer, self._expectations = Timer(), Expectations(gossip.roster, gossip.time, eager)
        self._search: Search | None = None
        self._solved: tuple[int, set[int]] | None = None  # the plan's key, and who was confined
        self._basis = 0
        self._news: object = None
        self._claims = self._arrivals = 0
        self._guessed_for: object = None
        self._guessed_at = self._widened_at = 0.0

    @property
    def up_to_date(self) -> bool:
        return self.state is State.FOLLOWING and self._news == self._latest()

    def tick(self) -> None:
        confined = self._expectations.confined(self.plan, moving=self._timer.waiting)
        if (latest := self._latest()) != self._news:
            newcomers, self._arrivals = (
                self._roster.arrivals > self._arrivals,
                self._roster.arrivals,
            )
            self._timer.note(self._time.round, newcomers)
            self._news = latest
        before = self.plan
        if self.state is State.FOLLOWING:
            self.state = self._follow(confined)
        if self.state is State.WAITING:
            self.state = self._wait(confined)
        if self.state is State.SEARCHING:
            self.state = self._step()
        if self.state is not State.FOLLOWING:
            self._gossip.plan_digest = 0
        elif before is not self.plan or not self._gossip.plan_digest:
            self._gossip.plan_digest = self._digest()

    def _latest(self) -> tuple[int, int]:
        return self._gossip.table.holdings.digest, self._roster.records.digest

    def _digest(self) -> int:
        return zlib.crc32(np.array([*self.plan.items()], "<u4").tobytes()) % (2**16 - 1) + 1

    def _problem(self) -> Problem:
        self._claims = self._roster.claims.digest
        return Problem(self._goal, self._gossip.table.open, self._roster.team)

    def _stands(self, key: int, confined: set[int]) -> bool:
        """Whether the last plan is still the one to follow."""
        if self._solved is None or self._solved[0] != key or not self._solved[1] <= confined:
            return False
        team, plan = self._roster.team, self.plan
        newly = (confined - self._solved[1]) & plan.keys()
        return all(team[member].claim.task == plan[member] for member in newly)

    def _follow(self, confined: set[int]) -> State:
        if not self._timer.waiting and self._solved is not None:
            changed = self._claims != self._roster.claims.digest
            if not self._stands(self._problem().key if changed else self._solved[0], confined):
                self._timer.note(self._time.round, newcomers=False)
        if self._timer.waiting:
            return State.WAITING
        self._confirm()
        if self._expectations.disappointed(self.plan):
            # Their searches differ, as those of two releases may. All start again from the claims.
            self._duty.start_again()
        return State.FOLLOWING

    def _wait(self, confined: set[int]) -> State:
        calm = self._timer.calm(self._time.round) and self._gossip.agreed(TASKS, RECORDS)
        calm = calm or self._gossip.planned_nearby
        crowding = len(self._roster.team) / self._gossip.room
        if calm or self._timer.overdue(self._time.round, self._eager, crowding):
            self._timer.reset()
            problem = self._problem()
            if self._stands(problem.key, confined):
                self._confirm()
                return State.FOLLOWING
            problem.confine(confined)
            self._search, self._solved = Search(problem), (problem.key, confined & {*problem.rows})
            return State.SEARCHING
        stale = self._time.round - self._guessed_at >= _GUESSING_ROUNDS
        if self._eager and (stale or self._near() != self._guessed_for):
            problem, self._solved = self._problem(), None
            problem.confine(confined)
            actions = Search(problem).guess()
            self._adopt(problem, actions)
            self._guessed_for, self._guessed_at = self._near(), self._time.round
            if self._time.round - self._widened_at >= _WIDENING_ROUNDS:
                self._widen(problem, actions)
        return State.WAITING

    def _near(self) -> object:
        """Changes with any news that touches this member."""
        roster, duty = self._roster, self._duty
        return roster.own.stamps.get(PAGE), roster.rivals, duty.chosen, duty.committed

    def _step(self) -> State:
        search, news = self._search, self._timer.waiting
        assert search is not None
        if (actions := search.step()) is not None:
            self._adopt(search.problem, actions)
            self._widen(search.problem, actions)
        if search.finished:
            self._search = None
            return State.WAITING if news else State.FOLLOWING
        if news and (self._eager or search.interruptible):
            self._search = self._solved = None
            return State.WAITING
        return State.SEARCHING

    def _adopt(self, problem: Problem, actions: Ints) -> None:
        labels = [*problem.tasks.names, NO_TASK]  # so that IDLE is the last
        pairs = zip(problem.rows, actions.tolist(), strict=True)
        self.plan = {member: labels[action] for member, action in pairs if action != IDLE}
        own, self._basis = self._roster.own_id, problem.basis
        home = labels[problem.homes[problem.rows[own]]] if own in problem.rows else NO_TASK
        task = problem.tasks.names.get(self.plan.get(own, NO_TASK))
        confirm = self._expectations.team_is_steady
        self._duty.choose(task, home, problem.basis, len(self._roster.team), confirm)

    def _confirm(self) -> None:
        if self._expectations.team_is_steady:
            self._duty.choose(self._duty.chosen, NO_TASK, self._basis, len(self._roster.team), True)

    def _widen(self, problem: Problem, actions: Ints) -> None:
        """Offer for more tasks, if the plan shows a need for them."""
        self._widened_at, offer = self._time.round, self._offer
        names = [*problem.tasks.labels]
        row = problem.rows.get(self._roster.own_id)
        offered = offer.figures.keys() & names
        if row is not None and not offered <= offer.shared.keys():
            figures = np.array([offer.figures.get(task, self._goal.unable) for task in names])
            wanted = self._goal.wanted(problem, actions, row, figures)
            offer.widen(offered.intersection(names[k] for k in wanted.nonzero()[0]))
