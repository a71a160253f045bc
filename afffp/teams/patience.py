"""Every wait of a member that plans, and its deadline. All are in rounds."""

from __future__ import annotations

from .membership import Roster
from .timing import Stopwatch

# A search on half of the news sends members to tasks that they must leave again.
_QUIET = 2
# While a team forms, a lossy link can hold back a whole district for several rounds. So the quiet
# must last half as long as members have kept appearing, up to this.
_QUIET_WHILE_FORMING = 6
_BUSY = 6  # for news that never stops, as from members on the move
_LONGEST = 40  # even if members keep appearing, beyond the time that small frames take to carry
_FORMING_BYTES = 300  # for each of them

# For another member to claim what a plan gives it, if this one is eager and if not. It is then not
# counted on for as long again.
_EXPECTED = {True: 5, False: 16}
# With a team of one size, before a member says so in its claim. One that says less after
# `_LAGGING` does not hear the whole team, and is not counted on.
_STEADY, _LAGGING = 8, 64
_UNFULFILLED = 48


class Timer:
    """Says when news has been quiet for long enough, or has been waited on for too long."""

    def __init__(self) -> None:
        self.waiting = True
        self._first = 0.0  # the round of the oldest news that no search has seen
        self._last = self._last_newcomer = self._forming = 0.0

    def note(self, now: float, newcomers: bool) -> None:
        if not self.waiting:
            self.waiting, self._first, self._forming = True, now, 0
        self._last = now
        if newcomers:
            self._last_newcomer, self._forming = now, now - self._first + 1

    def calm(self, now: float) -> bool:
        return now - self._last >= _QUIET and self._formed(now)

    def overdue(self, now: float, eager: bool, crowding: float) -> bool:
        """An eager member has its guesses meanwhile, so it searches only once the news stops.

        `crowding` is the number of members for each byte of a frame.
        """
        if eager:
            return now - self._last >= _BUSY
        busy = now - max(self._first, self._last_newcomer) >= _BUSY and self._formed(now)
        return busy or now - self._first >= _LONGEST + _FORMING_BYTES * crowding

    def reset(self) -> None:
        self.waiting = False

    def _formed(self, now: float) -> bool:
        return now - self._last_newcomer >= min(self._forming // 2 + 1, _QUIET_WHILE_FORMING)


class Expectations:
    """Which other members a plan may count on to take a new task."""

    def __init__(self, roster: Roster, time: Stopwatch, eager: bool) -> None:
        self._roster, self._time, self._patience = roster, time, _EXPECTED[eager]
        self._size, self._sized_at = 0, 0.0
        self._expected: dict[tuple[int, int], float] = {}  # at a task, since a round
        self._late: dict[int, tuple[int, float]] = {}  # its claim then, and the round
        self._deaf: set[int] = set()
        self._plan: dict[int, int] = {}
        self._fulfilled_at = 0.0

    @property
    def team_is_steady(self) -> bool:
        return self._time.round - self._sized_at >= _STEADY

    def confined(self, plan: dict[int, int], moving: bool) -> set[int]:
        """Those who are silent, do not hear the team, or are late to do as `plan` says."""
        now, team = self._time.round, self._roster.team
        if len(team) != self._size:
            self._size, self._sized_at = len(team), now
        steady = now - self._sized_at
        self._expected = {
            (member, label): self._expected.get((member, label), now)
            for member, label in plan.items()
            if member in team and team[member].claim.task != label
        }
        for (member, _), since in self._expected.items():
            claim = team[member].claim
            if now - since < self._patience:
                continue
            # At rest all who hear come to the same plan. To give up on the slow would unsettle it.
            if moving:
                self._late.setdefault(member, (claim.task, now))
            elif claim.team < self._size and min(now - since, steady) >= _EXPECTED[False]:
                self._deaf.add(member)
        self._late = {
            member: (label, since)
            for member, (label, since) in self._late.items()
            if member in team
            and team[member].claim.task == label
            and now - since < 2 * self._patience
        }
        self._deaf = {
            member
            for member in (team if steady >= _LAGGING else self._deaf & team.keys())
            if team[member].claim.team < self._size
        }
        return self._roster.suspects().union(self._late, self._deaf) - {self._roster.own_id}

    def disappointed(self, plan: dict[int, int]) -> bool:
        """Whether the claims have long been unlike a plan that has not changed."""
        now, team = self._time.round, self._roster.team
        if plan is not self._plan or all(m.claim.task == plan.get(k, 0) for k, m in team.items()):
            self._plan, self._fulfilled_at = plan, now
        return now - self._fulfilled_at >= _UNFULFILLED
