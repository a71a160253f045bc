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
WAITING    The debounce is over        SEARCHING; or FOLLOWING, if the problem is the last one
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
from ..gossip.timers import Timers
from ..wire.frames import NO_TASK
from . import matching
from .assignment import Assignment
from .debounce import Debounce
from .expectations import Expectations
from .goals import Goal
from .guess import Guesser
from .offers import OwnOffer
from .problem import IDLE, Problem
from .search import Search


class State(Enum):
    """See the table above."""

    GUESSING = auto()
    WAITING = auto()
    SEARCHING = auto()
    FOLLOWING = auto()


class Planner:
    """The state machine in the table above. It takes up to one step in each tick."""

    def __init__(
        self, goal: Goal, gossip: Gossip, offer: OwnOffer, assignment: Assignment, eager: bool
    ) -> None:
        matching.solver()
        self.state = State.WAITING
        self.plan: dict[int, int] = {}  # the last one: each busy member's label
        self._goal, self._gossip, self._offer, self._assignment = goal, gossip, offer, assignment
        self._roster, self._eager = gossip.roster, eager
        self._timers = gossip.time.timers
        self._debounce, self._expectations = Debounce(gossip.time), Expectations(gossip)
        self._neighbours, self._guesser = gossip.neighbours, Guesser(goal, gossip)
        self._search: Search | None = None
        self._solved: tuple[int, set[int]] | None = None  # the plan's key, and who was pinned
        self._problem_hash, self._calm = 0, True  # of the last search
        self._news: object = None
        self._rested_on: object = None
        self._claims = self._arrivals = 0
        self._wanted: set[str] = set()  # tasks that it has yet to offer for
        self._planned: str | None = None  # what the last plan gave this member

    @property
    def up_to_date(self) -> bool:
        return self.state is State.FOLLOWING and self._news == self._latest() and not self._wanted

    def wake(self) -> None:
        """Take a step in the next tick, even if there is no news."""
        self._rested_on = None

    def tick(self) -> None:
        if not self._is_resting():
            self._take_step()

    def _is_resting(self) -> bool:
        """While it follows a plan and nothing changes, a step is needed only for the timers."""
        roster = self._roster
        if (
            self.state is not State.FOLLOWING
            or roster.moving
            or self._offer.pending
            or self._wanted
        ):
            self._rested_on = None
            return False
        inputs = self._latest(), roster.claims.digest, roster.suspects
        if inputs == self._rested_on and self._timers.rest.running:
            return True
        self._rested_on = inputs
        self._timers.rest.start()
        return False

    def _take_step(self) -> None:
        assignment, before, state = self._assignment, self.plan, self.state
        chosen, committed = assignment.refresh()
        self._guesser.watch_tasks()
        guessing = self._eager and self._guesser.suffices()
        self._offer.share(chosen, committed, guessing)
        assignment.announce()
        self._guesser.watch(chosen)
        self._note_news()
        if guessing:
            self.state = self._guess()
        else:
            pinned = self._expectations.pinned(self.plan, self._debounce.waiting)
            if self.state is State.FOLLOWING:
                self.state = self._follow(pinned)
            if self.state in (State.GUESSING, State.WAITING):
                self.state = self._wait(pinned)
            if self.state is State.SEARCHING:
                self.state = self._step()
        if self.state is not state:
            self._gossip.notices.log("is now %s", self.state.name.lower())
        if self._wanted:
            self._widen()
        if self.state is not State.FOLLOWING:
            self._neighbours.plan_digest = 0
        elif before is not self.plan or not self._neighbours.plan_digest:
            self._neighbours.plan_digest = self._digest()
        if assignment.changed:
            assignment.announce()

    def _note_news(self) -> None:
        self._expectations.count_team()
        if (latest := self._latest()) != self._news:
            self._debounce.note(self._roster.arrivals > self._arrivals)
            self._news, self._arrivals = latest, self._roster.arrivals

    def _guess(self) -> State:
        # A plan may have left it a farther task for a good reason.
        self._take_open_task(displace=self._assignment.chosen is None or self._assignment.guessed)
        self._roster.note_movement()
        self._search, self._solved, self.plan = None, None, {}
        self._debounce.reset()
        self._debounce.note(newcomers=True)
        self._confirm()
        return State.GUESSING

    def _take_open_task(self, displace: bool, wait: float = 0) -> None:
        current, bids = self._assignment.chosen, self._offer.bids
        if (task := self._guesser.choose(bids, current, displace, wait)) != current:
            self._assignment.guess(task, self._expectations.stable_size)
            self._delay_departure(task)

    def _delay_departure(self, task: str | None) -> None:
        if not self._eager and task in self._offer.bids:
            self._assignment.delay(self._guesser.probation(self._offer.bids[task]))

    def _give_way(self) -> None:
        """Leave the task without waiting for a plan, once a better member has held it a while."""
        if not self._relieved(self._assignment.chosen):
            self._timers.handover.start()
        elif self._timers.handover.overdue:
            self._assignment.guess(None, self._expectations.stable_size)
            self._solved = self._planned = None

    def _latest(self) -> tuple[int, int]:
        return self._gossip.table.holdings.digest, self._roster.records.digest

    def _digest(self) -> int:
        return zlib.crc32(np.array([*self.plan.items()], "<u4").tobytes()) % (2**16 - 1) + 1

    def _problem(self) -> Problem:
        self._claims = self._roster.claims.digest
        return Problem(self._goal, self._gossip.table.open, self._roster.team)

    def _stands(self, key: int, pinned: set[int]) -> bool:
        """Whether the last plan is still the one to follow."""
        if self._solved is None or self._solved[0] != key or not self._solved[1] <= pinned:
            return False
        team, plan = self._roster.team, self.plan
        newly = (pinned - self._solved[1]) & plan.keys()
        return all(team[member].claim.task == plan[member] for member in newly)

    def _follow(self, pinned: set[int]) -> State:
        if not self._debounce.waiting and self._solved is not None:
            changed = self._claims != self._roster.claims.digest
            if not self._stands(self._problem().key if changed else self._solved[0], pinned):
                self._debounce.note(newcomers=False)
        if self._debounce.waiting:
            return State.WAITING
        self._confirm()
        if self._expectations.is_ignored(self.plan):
            # The members' searches differ, as two releases' may. All start again from the claims.
            self._assignment.start_again()
        return State.FOLLOWING

    def _wait(self, pinned: set[int]) -> State:
        calm = self._debounce.calm() and self._neighbours.agree(TASKS, RECORDS)
        calm = calm or self._neighbours.have_planned
        crowding = len(self._roster.team) / self._gossip.round_bytes
        if calm or self._debounce.overdue(crowding):
            self._debounce.reset()
            problem, self._calm = self._problem(), calm
            if self._stands(problem.key, pinned):
                self._confirm()
                return State.FOLLOWING
            problem.pin(pinned)
            self._search, self._solved = Search(problem), (problem.key, pinned & {*problem.rows})
            return State.SEARCHING
        if self._eager and (self._assignment.chosen is None or self._assignment.guessed):
            self._take_open_task(displace=self._assignment.guessed)
        elif self._roster.moving and self._assignment.chosen is None and self.plan:
            self._take_open_task(displace=False, wait=Timers.UNSERVED)
        elif self._roster.moving:
            self._give_way()
        return State.WAITING

    def _step(self) -> State:
        search = self._search
        assert search is not None
        if (actions := search.step()) is not None:
            self._adopt(search.problem, actions)
            self._find_wanted(search.problem, actions)
        news = self._debounce.waiting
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
        own, self._problem_hash = self._roster.own_id, problem.problem_hash
        previous = labels[problem.previous[problem.rows[own]]] if own in problem.rows else NO_TASK
        task = problem.tasks.names.get(self.plan.get(own, NO_TASK))
        unsure, self._planned = not self._calm and self._is_premature(task), task
        held, relabelled = self._assignment.chosen, self._guesser.relabelled
        misled = task != held and (task in relabelled or held in relabelled)
        if misled or (unsure and not self._neighbours.agree(TASKS, RECORDS, CLAIMS)):
            self._solved = None
            self._debounce.note(newcomers=False)
        else:
            self._assignment.choose(
                task, previous, problem.problem_hash, self._expectations.stable_size
            )
            if self._calm:
                self._assignment.delay(0)
            elif held is None:
                self._delay_departure(task)
            self._timers.handover.start()
        self._confirm()

    def _is_premature(self, task: str | None) -> bool:
        """Whether a move should wait for another plan, since plans differ while news keeps coming.

        A member that is needed moves only if two plans in a row say so, and stops only once the
        others have come. An idle member is as slow to join a task that better claims cover.
        """
        held = self._assignment.chosen
        if held is None:
            return task != self._planned and task in self._offer.bids and self._relieved(task)
        if task == held or self._relieved(held):
            return False
        return task != self._planned or (task is None and not self._guesser.is_spare(held))

    def _relieved(self, task: str | None) -> bool:
        return task is not None and self._guesser.relieved(task, self._offer.bids)

    def _confirm(self) -> None:
        if self._expectations.should_confirm():
            self._assignment.confirm(self._expectations.stable_size)
        if self._expectations.team_is_steady:
            self._assignment.move_on(self._problem_hash)

    def _find_wanted(self, problem: Problem, actions: Ints) -> None:
        """Find the tasks for which an offer by this member might improve the plan."""
        offer, names = self._offer, [*problem.tasks.labels]
        row = problem.rows.get(self._roster.own_id)
        offered, wanted = offer.bids.keys() & names, set[str]()
        if row is not None and not offered <= offer.shared.keys():
            bids = np.array([offer.bids.get(task, self._goal.no_bid) for task in names])
            better = self._goal.wanted(problem, actions, row, bids)
            wanted = offered.intersection(names[k] for k in better.nonzero()[0])
        if problem.is_matching or wanted <= offer.shared.keys():
            offer.widen(wanted)
            self._wanted = set()
        else:
            if not self._wanted:
                self._timers.widening.start()
            self._wanted = wanted

    def _widen(self) -> None:
        """Share the wanted offers, but only once all have followed the last plan.

        A search depends on the claims that it starts from, so all must start from the same ones.
        """
        followed = self.state is State.FOLLOWING and self._expectations.fulfilled(self.plan)
        if followed or not self._timers.widening.running or self._roster.moving:
            self._offer.widen(self._wanted & self._offer.bids.keys())
            self._wanted = set()
