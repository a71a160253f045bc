"""Every wait of a member that plans, and its deadline. All are in rounds."""

from __future__ import annotations

from ..gossip.exchange import CONGESTED_PACE, Gossip
from ..gossip.neighbours import TOPICS

# A search on half of the news sends members to tasks that they must leave again.
_QUIET = 2
# While a team forms, a lossy link can hold back a whole district for several rounds. So the quiet
# must last half as long as members have kept appearing, up to this.
_QUIET_WHILE_FORMING = 6
_BUSY = 6  # for news that never stops, as from members on the move
_LONGEST = 40  # even if members keep appearing, beyond the time that small frames take to carry
_FORMING_BYTES = 300  # for each of them

# For another member to claim what a plan gives it. It is then not counted on for as long again.
_EXPECTED = 16
# The team has been of one size for so long before: newcomers count in a claim; every claim is
# brought up to date; and one that still says less is taken not to hear the team.
_STEADY, _CONFIRMED, _UNHEARD = 8, 48, 96
_NOTABLY = 1.3  # a claim to a task says at once if the team has grown or shrunk by this factor
_UNFULFILLED = 48  # before a plan that the others do not follow is made again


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

    def overdue(self, now: float, crowding: float) -> bool:
        """`crowding` is the number of members for each byte that a round carries."""
        busy = now - max(self._first, self._last_newcomer) >= _BUSY and self._formed(now)
        return busy or now - self._first >= _LONGEST + _FORMING_BYTES * crowding

    def reset(self) -> None:
        self.waiting = False

    def _formed(self, now: float) -> bool:
        return now - self._last_newcomer >= min(self._forming // 2 + 1, _QUIET_WHILE_FORMING)


class Expectations:
    """Which other members a plan may count on to take a new task."""

    def __init__(self, gossip: Gossip) -> None:
        self.company = 1  # the size of the team, but for those who have only just appeared
        self._roster, self._time, self._neighbours = gossip.roster, gossip.time, gossip.neighbours
        self._size, self._sized_at, self._counted_at = 0, 0.0, 0.0
        self._gossip, self._clear_at = gossip, 0.0  # since when frames have had room, at this size
        self._expected: dict[tuple[int, int], float] = {}  # at a task, since a round
        self._late: dict[int, tuple[int, float]] = {}  # its claim then, and until which round
        self._suspects: set[int] = set()
        self._plan: dict[int, int] = {}
        self._fulfilled_at = self._differed_at = self._seen_at = 0.0

    @property
    def team_is_steady(self) -> bool:
        return self._time.round - self._sized_at >= _STEADY

    def should_confirm(self) -> bool:
        """Whether this member's claim is to say anew how many it knows."""
        claim = self._roster.own.claim
        fewer, more = sorted((self.company, claim.team))
        if claim.task and more > _NOTABLY * fewer:
            return True
        return self._time.round - self._clear_at >= _CONFIRMED

    def confined(self, plan: dict[int, int], moving: bool) -> set[int]:
        """Those who are silent, are late to do as `plan` says, or do not hear the team."""
        now, team = self._time.round, self._roster.team
        self._expected = {
            (member, label): self._expected.get((member, label), now)
            for member, label in plan.items()
            if member in team and team[member].claim.task != label
        }
        if self._expected and not moving and not self._neighbours.agree(*TOPICS):
            self._differed_at = now
        for (member, _), since in self._expected.items():
            task = team[member].claim.task
            if moving and now - since >= _EXPECTED:
                self._late.setdefault(member, (task, now + _EXPECTED))
            # At rest all who hear come to the same plan. To give up on the slow would unsettle it.
            elif now - max(since, self._differed_at) >= _EXPECTED and self._lags(member):
                self._late[member] = task, now + _UNHEARD
        self._late = {
            member: (task, until)
            for member, (task, until) in self._late.items()
            if member in team and team[member].claim.task == task and now < until
        }
        confined = self._suspects.union(self._late)
        if now - self._clear_at >= _UNHEARD:
            confined.update(filter(self._lags, team))
        return confined - {self._roster.own_id}

    def _lags(self, member: int) -> bool:
        return self._roster.team[member].claim.team < self._size

    def count_team(self) -> None:
        self._suspects = self._roster.suspects()
        now, size = self._time.round, len(self._roster.team)
        # Under a rate many may be late, which is no news. All are silent only for a straggler.
        if len(self._suspects) == size - 1:
            size = 1
        if size != self._size:
            self._size, self._sized_at, self._clear_at = size, now, now
        elif self._gossip.congested and now - self._clear_at < _CONFIRMED:
            # Else everybody's confirmation would hold up the last of the news.
            self._clear_at += (1 - CONGESTED_PACE) * (now - self._seen_at)
        self._seen_at = now
        if size <= self.company or self.team_is_steady or now - self._counted_at >= _CONFIRMED:
            self.company, self._counted_at = size, now

    def fulfilled(self, plan: dict[int, int]) -> bool:
        return all(mate.claim.task == plan.get(k, 0) for k, mate in self._roster.team.items())

    def disappointed(self, plan: dict[int, int]) -> bool:
        """Whether the claims have long been unlike a plan that has not changed."""
        now = self._time.round
        if plan is not self._plan or self.fulfilled(plan):
            self._plan, self._fulfilled_at = plan, now
        return now - self._fulfilled_at >= _UNFULFILLED
