"""When a member plans, and what it does with the plan.

No plan is sent. Each member works one out from the offers and claims that it holds, and takes its
own part of it. Those who hold the same find the same.

=========  ==========================  ===========================================================
State      Event                       Then
=========  ==========================  ===========================================================
Any        A new task, if eager        GUESSING, if claims can settle the problem
GUESSING   A tick                      It claims the best task that better claims leave open
GUESSING   New tasks stop coming       WAITING; and so too once claims cannot settle it
FOLLOWING  The problem changes         WAITING
WAITING    A tick, if eager            It guesses too, unless it has a task from the last plan
WAITING    A tick, while others move   It gives way to better claims, or takes a task left unserved
WAITING    The timer is due            SEARCHING; or FOLLOWING, if the problem is the last one
SEARCHING  A checkpoint                It follows the best so far; WAITING, if there has been news
SEARCHING  The search ends             It follows the plan; FOLLOWING, or WAITING after news
=========  ==========================  ===========================================================
"""

from __future__ import annotations

import zlib
from enum import Enum, auto

import numpy as np

from ..._support.checks import Ints
from ..gossip.exchange import Gossip
from ..gossip.holdings import CLAIMS, RECORDS, TASKS
from ..wire.frames import NO_TASK
from . import matching
from .duty import Duty
from .goals import Goal
from .guess import Guesser
from .offers import OwnOffer
from .patience import Expectations, Timer
from .problem import IDLE, Problem
from .search import Search

_HANDOVER_ROUNDS = 2  # in a swap, one member comes a little before the other leaves
_WIDENING_ROUNDS = 64  # at most: a whole search, and a crossing of a wide network
_UNSERVED_ROUNDS = 6  # before one that is idle stops counting on others to do as its plan says


class State(Enum):
    GUESSING = auto()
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
        self._timer, self._expectations = Timer(), Expectations(gossip)
        self._neighbours, self._guesser = gossip.neighbours, Guesser(goal, gossip)
        self._search: Search | None = None
        self._solved: tuple[int, set[int]] | None = None  # the plan's key, and who was confined
        self._basis, self._calm = 0, True  # of the last search
        self._news: object = None
        self._claims = self._arrivals = 0
        self._needed_at = self._wanted_at = 0.0
        self._wanted: set[str] = set()  # tasks that it has yet to offer for
        self._planned: str | None = None  # what the last plan gave this member

    @property
    def up_to_date(self) -> bool:
        return self.state is State.FOLLOWING and self._news == self._latest() and not self._wanted

    def tick(self) -> None:
        duty, before = self._duty, self.plan
        duty.refresh()
        self._guesser.watch_labels()
        guessing = self._eager and self._guesser.suffices()
        self._offer.share(duty.chosen, duty.committed, guessing)
        duty.announce()
        self._guesser.watch(duty.chosen)
        self._note_news()
        if guessing:
            self.state = self._guess()
        else:
            confined = self._expectations.confined(self.plan, self._timer.waiting)
            if self.state is State.FOLLOWING:
                self.state = self._follow(confined)
            if self.state in (State.GUESSING, State.WAITING):
                self.state = self._wait(confined)
            if self.state is State.SEARCHING:
                self.state = self._step()
        if self._wanted:
            self._widen()
        if self.state is not State.FOLLOWING:
            self._neighbours.plan_digest = 0
        elif before is not self.plan or not self._neighbours.plan_digest:
            self._neighbours.plan_digest = self._digest()
        duty.announce()

    def _note_news(self) -> None:
        self._expectations.count_team()
        if (latest := self._latest()) != self._news:
            self._timer.note(self._time.round, self._roster.arrivals > self._arrivals)
            self._news, self._arrivals = latest, self._roster.arrivals

    def _guess(self) -> State:
        # A plan may have left it a farther task for a good reason.
        self._take_open_task(displace=self._duty.chosen is None or self._duty.guessed)
        self._roster.moving_at = self._time.round
        self._search, self._solved, self.plan = None, None, {}
        self._timer.reset()
        self._timer.note(self._time.round, newcomers=True)
        self._confirm()
        return State.GUESSING

    def _take_open_task(self, displace: bool, wait: float = 0) -> None:
        current, figures = self._duty.chosen, self._offer.figures
        if (task := self._guesser.choose(figures, current, displace, wait)) != current:
            self._duty.guess(task, self._expectations.company)
            self._hesitate(task)

    def _hesitate(self, task: str | None) -> None:
        if not self._eager and task in self._offer.figures:
            self._duty.delay(self._guesser.probation(self._offer.figures[task]))

    def _give_way(self) -> None:
        """Without waiting for a plan, once a better member has been on its task for a while."""
        if not self._relieved(self._duty.chosen):
            self._needed_at = self._time.round
        elif self._time.round - self._needed_at > _HANDOVER_ROUNDS:
            self._duty.guess(None, self._expectations.company)
            self._solved = self._planned = None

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
        calm = self._timer.calm(self._time.round) and self._neighbours.agree(TASKS, RECORDS)
        calm = calm or self._neighbours.have_planned
        crowding = len(self._roster.team) / self._gossip.round_bytes
        if calm or self._timer.overdue(self._time.round, crowding):
            self._timer.reset()
            problem, self._calm = self._problem(), calm
            if self._stands(problem.key, confined):
                self._confirm()
                return State.FOLLOWING
            problem.confine(confined)
            self._search, self._solved = Search(problem), (problem.key, confined & {*problem.rows})
            return State.SEARCHING
        if self._eager and (self._duty.chosen is None or self._duty.guessed):
            self._take_open_task(displace=self._duty.guessed)
        elif self._roster.moving and self._duty.chosen is None and self.plan:
            self._take_open_task(displace=False, wait=_UNSERVED_ROUNDS)
        elif self._roster.moving:
            self._give_way()
        return State.WAITING

    def _step(self) -> State:
        search = self._search
        assert search is not None
        if (actions := search.step()) is not None:
            self._adopt(search.problem, actions)
            self._find_wanted(search.problem, actions)
        news = self._timer.waiting
        if search.finished:
            self._search = None
            return State.WAITING if news else State.FOLLOWING
        if news and search.interruptible:
            self._search = self._solved = None
            return State.WAITING
        return State.SEARCHING

    def _adopt(self, problem: Problem, actions: Ints) -> None:
        labels = [*problem.tasks.names, NO_TASK]  # so that IDLE is the last
        pairs = zip(problem.rows, actions.tolist(), strict=True)
        self.plan = {member: labels[action] for member, action in pairs if action != IDLE}
        own, self._basis = self._roster.own_id, problem.basis
        previous = labels[problem.previous[problem.rows[own]]] if own in problem.rows else NO_TASK
        task = problem.tasks.names.get(self.plan.get(own, NO_TASK))
        unsure, self._planned = not self._calm and self._is_rash(task), task
        held, relabelled = self._duty.chosen, self._guesser.relabelled
        misled = task != held and (task in relabelled or held in relabelled)
        if misled or (unsure and not self._neighbours.agree(TASKS, RECORDS, CLAIMS)):
            self._solved = None
            self._timer.note(self._time.round, newcomers=False)
        else:
            self._duty.choose(task, previous, problem.basis, self._expectations.company)
            if self._calm:
                self._duty.delay(0)
            elif held is None:
                self._hesitate(task)
            self._needed_at = self._time.round
        self._confirm()

    def _is_rash(self, task: str | None) -> bool:
        """While news keeps coming, plans differ.

        So a member that is needed moves only if the next plan says so too, and stops only once
        the others have come. One that is idle is as slow to join better claims.
        """
        held = self._duty.chosen
        if held is None:
            return task != self._planned and task in self._offer.figures and self._relieved(task)
        if task == held or self._relieved(held):
            return False
        return task != self._planned or (task is None and not self._guesser.is_spare(held))

    def _relieved(self, task: str | None) -> bool:
        return task is not None and self._guesser.relieved(task, self._offer.figures)

    def _confirm(self) -> None:
        if self._expectations.should_confirm():
            self._duty.confirm(self._expectations.company)
        if self._expectations.team_is_steady:
            self._duty.move_on(self._basis)

    def _find_wanted(self, problem: Problem, actions: Ints) -> None:
        """The tasks that this member might serve better than the plan does, if it offered."""
        offer, names = self._offer, [*problem.tasks.labels]
        row = problem.rows.get(self._roster.own_id)
        offered, wanted = offer.figures.keys() & names, set[str]()
        if row is not None and not offered <= offer.shared.keys():
            figures = np.array([offer.figures.get(task, self._goal.unable) for task in names])
            better = self._goal.wanted(problem, actions, row, figures)
            wanted = offered.intersection(names[k] for k in better.nonzero()[0])
        if problem.is_matching or wanted <= offer.shared.keys():
            offer.widen(wanted)
            self._wanted = set()
        else:
            self._wanted_at = self._wanted_at if self._wanted else self._time.round
            self._wanted = wanted

    def _widen(self) -> None:
        """A search's plan depends on the claims that it starts from.

        So new offers wait until all have followed the last plan, or each would search from others.
        """
        followed = self.state is State.FOLLOWING and self._expectations.fulfilled(self.plan)
        late = self._time.round - self._wanted_at >= _WIDENING_ROUNDS
        if followed or late or self._roster.moving:
            self._offer.widen(self._wanted & self._offer.figures.keys())
            self._wanted = set()
