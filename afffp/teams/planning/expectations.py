"""Which members a plan may count on, and whether they do as it says."""

from __future__ import annotations

from ..gossip import tuning
from ..gossip.exchange import Gossip
from ..gossip.neighbours import TOPICS
from ..gossip.timers import Timers


class Expectations:
    """Watches the team's size, and compares the members' claims with the last plan."""

    def __init__(self, gossip: Gossip) -> None:
        self.stable_size = 1  # the size of the team, without those who have only just appeared
        self._roster, self._time, self._neighbours = gossip.roster, gossip.time, gossip.neighbours
        self._timers = gossip.time.timers
        self._size, self._counted_at = 0, 0.0
        self._expected: dict[tuple[int, int], float] = {}  # a member at a task, since a round
        self._late: dict[int, tuple[int, float]] = {}  # its claim then, and until which round
        self._plan: dict[int, int] = {}

    @property
    def team_is_steady(self) -> bool:
        return not self._timers.stable_membership.running

    def count_team(self) -> None:
        """Call this once a tick."""
        timers, now, size = self._timers, self._time.round, len(self._roster.team)
        # Under a rate many members may be late. Only a straggler finds all of them silent.
        if len(self._roster.suspects) == size - 1:
            size = 1
        if size != self._size:
            self._size = size
            timers.stable_membership.start()
            timers.confirmation.start()
        elif timers.congestion.running and timers.confirmation.running:
            # Otherwise everybody's confirmation would hold up the last of the news.
            timers.confirmation.started += (1 - tuning.CONGESTED_SILENCE) * (now - self._counted_at)
        self._counted_at = now
        if size <= self.stable_size or self.team_is_steady or not timers.recount.running:
            self.stable_size = size
            timers.recount.start()

    def should_confirm(self) -> bool:
        """Whether this member's claim should report the team's size again."""
        claim, size = self._roster.own.claim, self.stable_size
        if claim.task and size != claim.team:
            fewer, more = sorted((size, claim.team))
            if more > tuning.NOTABLE_GROWTH * fewer:
                return True
        return not self._timers.confirmation.running

    def pinned(self, plan: dict[int, int], moving: bool) -> set[int]:
        """Those who get no new task: the silent, the deaf, and any late to follow `plan`."""
        now, team, timers = self._time.round, self._roster.team, self._timers
        self._expected = {
            (member, label): self._expected.get((member, label), now)
            for member, label in plan.items()
            if member in team and team[member].claim.task != label
        }
        if self._expected and not moving and not self._neighbours.agree(*TOPICS):
            timers.disagreement.start()
        for (member, _), since in self._expected.items():
            if now - since < Timers.EXPECTED:
                continue
            task = team[member].claim.task
            if moving:
                self._late.setdefault(member, (task, now + Timers.EXPECTED))
            # At rest all who hear reach the same plan, and giving up on the slow would unsettle it.
            elif not timers.disagreement.running and self._knows_fewer(member):
                self._late[member] = task, now + Timers.UNHEARD
        if self._late:
            self._late = {
                member: (task, until)
                for member, (task, until) in self._late.items()
                if member in team and team[member].claim.task == task and now < until
            }
        pinned = self._roster.suspects.union(self._late)
        if timers.confirmation.elapsed >= Timers.UNHEARD:
            pinned.update(filter(self._knows_fewer, team))
        pinned.discard(self._roster.own_id)
        return pinned

    def fulfilled(self, plan: dict[int, int]) -> bool:
        return all(mate.claim.task == plan.get(k, 0) for k, mate in self._roster.team.items())

    def is_ignored(self, plan: dict[int, int]) -> bool:
        """Whether the claims have long been unlike a plan that has not changed."""
        if plan is not self._plan or self.fulfilled(plan):
            self._plan = plan
            self._timers.unfulfilled.start()
        return not self._timers.unfulfilled.running

    def _knows_fewer(self, member: int) -> bool:
        return self._roster.team[member].claim.team < self._size
