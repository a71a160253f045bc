"""A member's choice from the claims alone: the best task that better claims leave open.

It counts on nobody's doing anything new, so it is safe however little the members agree.
"""

from __future__ import annotations

import math

from ..gossip.exchange import Gossip
from ..gossip.membership import Teammate
from .goals import Goal

_TIE = 1e-6  # of a figure: enough to break a tie, and too little to matter otherwise
# Rounds of backoff for each usual journey by which one is longer than usual, and at most. On
# missions that saves a twentieth of the driving for a hundredth of the wait.
_BACKOFF, _LONGEST_BACKOFF = 2, 3
# The farther a task, the farther off a better member may be, and the later its claim comes.
_PROBATION, _LONGEST_PROBATION = 3, 10
# While new tasks come this often, a plan would be out of date before it was followed.
_BUSY_ROUNDS = 12
# A task that is left unclaimed for so long beside idle members needs a plan to free one who can go.
_UNCLAIMED_ROUNDS = 16
_IN_TOUCH = 0.2  # of a timeout: one that has been silent for longer may not know of the task
_CONTEST_ROUNDS = 6  # in which a member that is clearly behind another will have heard so
_RELABEL_ROUNDS = 32


class Guesser:
    def __init__(self, goal: Goal, gossip: Gossip) -> None:
        self._goal, self._gossip, self._roster = goal, gossip, gossip.roster
        self._wanted: str | None = None  # while it backs off
        self._wanted_at = self._asked_at = 0.0
        self._unclaimed: dict[int, float] = {}  # by label: rounds in all, beside idle members
        self._uncontested = 0.0, 0.0  # the last round and time at which it was needed on its task
        self._disputed = "", -math.inf  # the task of its last long contest, and until which round
        self._tasks = gossip.table.open
        self.relabelled: dict[str, float] = {}  # tasks, and the round when their labels changed

    def watch_labels(self) -> None:
        """Once a tick, note the claimed tasks whose labels have changed.

        That happens when another task with the same label comes or goes. Until the claims have been
        sent again they seem to be for the wrong task, so nobody takes or leaves such a task.
        """
        tasks, now = self._gossip.table.open, self._gossip.time.round
        if self.relabelled:
            self.relabelled = {
                name: at for name, at in self.relabelled.items() if now - at < _RELABEL_ROUNDS
            }
        if tasks is not self._tasks:
            before, self._tasks, claimed = self._tasks.labels, tasks, self._roster.claimants
            for name, label in tasks.labels.items():
                if (old := before.get(name, label)) != label and old in claimed:
                    self.relabelled[name] = now

    def suffices(self) -> bool:
        """Whether, for now, claims do better than plans. Ask once a tick.

        They weigh neither seats nor casualties, nor who else could serve a task.
        """
        tasks, roster, now = self._gossip.table.open, self._roster, self._gossip.time.round
        busy = now - self._gossip.table.opened_at < _BUSY_ROUNDS
        if not self._goal.seated:
            return busy
        step, self._asked_at = now - self._asked_at, now
        heard = self._gossip.time.now - _IN_TOUCH * roster.own.timeout
        idle = any(
            mate.heard >= heard and not (mate.claim.task or mate.claim.committed)
            for mate in roster.team.values()
        )
        self._unclaimed = {
            label: self._unclaimed.get(label, 0) + (idle and label not in roster.claimants) * step
            for label in tasks.names
        }
        if not busy:
            return False
        amounts = {posting.amount for posting in tasks.postings.values()} - {0}
        one_each = len(amounts) <= 1 and max(amounts, default=0) <= roster.fewest_seats
        return one_each and max(self._unclaimed.values(), default=0) < _UNCLAIMED_ROUNDS

    def watch(self, task: str | None) -> None:
        """Once a tick, time any contest for this member's task."""
        time = self._gossip.time
        if task is None or not self._roster.moving or not self.is_spare(task):
            self._uncontested = time.round, time.now
        elif time.round - self._uncontested[0] > _CONTEST_ROUNDS:
            self._disputed = task, time.round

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
        relayed = self._gossip.neighbours.count + 1 < len(self._roster.team)
        if not (relayed and self._roster.under_way):
            return 0
        return min(_PROBATION * self._length(figure), _LONGEST_PROBATION)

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
        lost, lost_at = self._disputed
        lost = lost if self._gossip.time.round - lost_at <= _CONTEST_ROUNDS else ""
        for name, label in tasks.labels.items():
            if name not in figures or label == own.claim.committed:
                continue
            figure, held = figures[name], name == current
            if name in self.relabelled:
                if held:
                    return name
                continue
            unclaimed = left = amount = tasks.postings[name].amount
            if goal.worth(amount, figure) + margin * held <= best_worth:
                continue
            if held:
                # As the others have it, or two might each give way to the other.
                rank = sign * (own.figure(now) if label == own.claim.task else figure)
            elif displace and name != lost:
                rank = sign * figure + margin / (goal.stake(amount) or 1)
            else:
                rank = math.inf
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
        own, time = self._roster.own, self._gossip.time
        # What a straggler chose while it was away does not count against the team's choice.
        standing = (2 * mate.claim.team <= own.claim.team) - (2 * own.claim.team <= mate.claim.team)
        handicap = standing * (margin + _TIE * figure)
        rounds, seconds = time.round - self._uncontested[0], time.now - self._uncontested[1]
        if rounds > _CONTEST_ROUNDS and member < self._roster.own_id and self._goal.seated:
            # Late news makes each of two that are level think itself ahead. In the end, ids decide.
            handicap -= abs(own.claim.pace) * seconds * _CONTEST_ROUNDS / rounds
        return handicap
