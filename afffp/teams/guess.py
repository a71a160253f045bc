"""A member's choice from the claims alone: the best task that better claims leave open.

It counts on nobody's doing anything new, so it is safe however little the members agree.
"""

from __future__ import annotations

import math

from .goals import Goal
from .gossip import Gossip
from .membership import Teammate

_TIE = 1e-6  # of a figure: enough to break a tie, and too little to matter otherwise
# Rounds of backoff for each usual journey by which one is longer than usual, and at most. On
# missions that saves a twentieth of the driving for a hundredth of the wait.
_BACKOFF, _LONGEST_BACKOFF = 2, 3
# The farther a task, the farther off a better member may be, and the later its claim comes.
_PROBATION, _LONGEST_PROBATION = 2, 10


class Guesser:
    def __init__(self, goal: Goal, gossip: Gossip) -> None:
        self._goal, self._gossip, self._roster = goal, gossip, gossip.roster
        self._wanted: str | None = None  # while it backs off
        self._wanted_at = 0.0

    def choose(
        self, figures: dict[str, float], current: str | None, displace: bool, wait: float = 0
    ) -> str | None:
        """Without `displace`, it takes no other task from a member that claims it.

        A new task must have been its best for `wait` rounds, and for its backoff.
        """
        task, now = self._best(figures, current, displace), self._gossip.time.round
        if task != self._wanted:
            self._wanted, self._wanted_at = task, now
        if task is None or task == current:
            return task
        if now - self._wanted_at >= wait + self._backoff(figures[task]):
            return task
        return None if current is None or self.relieved(current, figures) else current

    def probation(self, figure: float) -> float:
        """The rounds for which a claim must stand before a member that is not eager sets out."""
        return min(_PROBATION * (1 + self._length(figure)), _LONGEST_PROBATION)

    def relieved(self, task: str, figures: dict[str, float]) -> bool:
        """Whether better claims already cover this member's task."""
        return self._best({task: figures[task]}, task, False) is None

    def is_spare(self, task: str) -> bool:
        """Whether the others' claims cover this member's task, be they better or worse."""
        tasks, roster = self._gossip.table.open, self._roster
        others = roster.claimants.get(tasks.labels[task], {}).values()
        seats = sum(m.profile.capacity for m in others if m.profile and m is not roster.own)
        return not self._goal.seated or seats >= tasks.postings[task].amount

    def _backoff(self, figure: float) -> float:
        """Rounds to wait for a nearer member's claim, if the journey is longer than most."""
        return min(_BACKOFF * (self._length(figure) - 1), _LONGEST_BACKOFF)

    def _length(self, figure: float) -> float:
        """A journey over the median of those in hand, or 1 if nobody is known to travel."""
        if not (self._goal.seated and self._roster.under_way):
            return 1
        figures = sorted(m.claim.figure for m in self._roster.members.values() if m.claim.task)
        return figure / usual if figures and (usual := figures[len(figures) // 2]) else 1

    def _best(self, figures: dict[str, float], current: str | None, displace: bool) -> str | None:
        goal, roster, tasks = self._goal, self._roster, self._gossip.table.open
        own, now = roster.own, self._gossip.time.now
        assert own.profile is not None
        _, seats, margin, _ = own.profile
        if goal.seated and not seats:
            return None
        sign = -1 if goal.best_is_largest else 1  # of a rank, of which the lowest is best
        best, best_worth = None, -math.inf
        for name, label in tasks.labels.items():
            if name not in figures or label == own.claim.committed:
                continue
            figure, held = figures[name], name == current
            unclaimed = left = amount = tasks.postings[name].amount
            if goal.worth(amount, figure) + margin * held <= best_worth:
                continue
            if held:
                # As the others have it, or two might each give way to the other.
                rank = sign * (own.figure(now) if label == own.claim.task else figure)
            else:
                rank = sign * figure + margin / (goal.stake(amount) or 1) if displace else math.inf
            for member, mate in roster.claimants.get(label, {}).items():
                if mate is own:
                    continue
                capacity = mate.profile.capacity if mate.profile else seats
                if mate.claim.committed == label:
                    theirs, their_figure = -math.inf, mate.claim.committed_figure
                else:
                    their_figure = min(mate.figure(now), goal.most_figure)
                    theirs = sign * their_figure
                    if label == own.claim.task:
                        theirs += self._handicap(member, mate, their_figure, margin * goal.seated)
                unclaimed = goal.left(unclaimed, capacity, their_figure)
                if theirs < rank or (theirs == rank and (not held or member < roster.own_id)):
                    left = goal.left(left, capacity, their_figure)
            if not held and not unclaimed and goal.left(left, seats, figure):
                continue  # those with worse claims would still be needed
            if left > 0 and (worth := goal.worth(left, figure) + margin * held) > best_worth:
                best, best_worth = name, worth
        return best

    def _handicap(self, member: int, mate: Teammate, figure: float, margin: float) -> float:
        """What is added to the rank of one that claims the same task as this member."""
        own, now = self._roster.own, self._gossip.time.now
        # What a straggler chose while it was away does not count against the team's choice.
        standing = (2 * mate.claim.team <= own.claim.team) - (2 * own.claim.team <= mate.claim.team)
        # Late news makes each of two that are level think itself ahead. In time, ids decide.
        long = all(abs(m.claim.pace) * (now - m.claimed) > 2 * margin for m in (own, mate))
        return standing * (margin + _TIE * figure) - margin * (
            long and member < self._roster.own_id
        )
