"""A member's choice from the claims alone: the best task that better claims leave open.

It does not rely on any other member changing its task, so it is safe when members disagree.
"""

from __future__ import annotations

import math

from ..gossip import tuning
from ..gossip.exchange import Gossip
from ..gossip.teammate import Teammate
from ..gossip.timers import Timers
from .goals import Goal


class Guesser:
    """Chooses a task greedily, and judges whether that will do in place of a plan."""

    def __init__(self, goal: Goal, gossip: Gossip) -> None:
        self._goal, self._gossip, self._roster = goal, gossip, gossip.roster
        self._timers = gossip.time.timers
        self._wanted: str | None = None  # the task that it is backing off from
        self._asked_at = 0.0
        self._unclaimed: dict[int, float] = {}  # by label, the rounds spent beside idle members
        self._uncontested_at = 0.0  # in seconds, when the timer `contest` last started
        self._disputed = ""  # the task of its last long contest
        self._tasks = gossip.table.open
        self.relabelled: dict[str, float] = {}  # tasks, and the round when their labels changed

    def watch_tasks(self) -> None:
        """Once a tick, follow the open tasks, and note claimed ones whose labels have changed.

        That happens when another task with the same label comes or goes. Until the claims have been
        sent again they seem to be for the wrong task, so nobody takes or leaves such a task.
        """
        tasks, now = self._gossip.table.open, self._gossip.time.round
        if self.relabelled:
            self.relabelled = {
                name: at for name, at in self.relabelled.items() if now - at < Timers.RELABELLED
            }
        if tasks is not self._tasks:
            before, self._tasks, claimed = self._tasks.labels, tasks, self._roster.claimants
            self._unclaimed = {k: n for k, n in self._unclaimed.items() if k in tasks.names}
            for name, label in tasks.labels.items():
                if (old := before.get(name, label)) != label and old in claimed:
                    self.relabelled[name] = now

    def suffices(self) -> bool:
        """Whether claims do better than plans for now. Call this once a tick.

        Claims weigh neither seats nor casualties, nor who else could serve a task.
        """
        tasks, roster, now = self._gossip.table.open, self._roster, self._gossip.time.round
        busy = self._timers.new_task.running
        if not self._goal.counts_seats:
            return busy
        step, self._asked_at = now - self._asked_at, now
        unclaimed = self._unclaimed
        if not tasks.names.keys() <= roster.claimants.keys() and self._anybody_idle():
            for label in tasks.names.keys() - roster.claimants.keys():
                unclaimed[label] = unclaimed.get(label, 0) + step
        if not busy:
            return False
        if len(tasks.sizes) > 1 or sum(tasks.sizes) > roster.fewest_seats:
            return False
        return not unclaimed or max(unclaimed.values()) < Timers.UNCLAIMED

    def _anybody_idle(self) -> bool:
        heard = self._gossip.time.now - tuning.IN_TOUCH * self._roster.own.timeout
        for mate in self._roster.team.values():
            if not (mate.claim.task or mate.claim.committed) and mate.heard >= heard:
                return True
        return False

    def watch(self, task: str | None) -> None:
        """Once a tick, time any contest for this member's task."""
        if task is None or not self._roster.moving or not self.is_spare(task):
            self._timers.contest.start()
            self._uncontested_at = self._gossip.time.now
        elif self._timers.contest.overdue:
            self._timers.dispute.start()
            self._disputed = task

    def choose(
        self, bids: dict[str, float], current: str | None, displace: bool, wait: float = 0
    ) -> str | None:
        """The task to take. Without `displace`, it is none that another member claims.

        A new task must have been the best for `wait` rounds, and then for its backoff.
        """
        task, timer = self._best(bids, current, displace), self._timers.backoff
        if task != self._wanted:
            self._wanted = task
            timer.start()
        if task is None or task == current:
            return task
        timer.rounds = wait + self._backoff(bids[task])
        if not timer.running:
            return task
        return None if current is None or self.relieved(current, bids) else current

    def probation(self, bid: float) -> float:
        """The rounds for which a claim must stand before a member that is not eager sets out."""
        relayed = self._gossip.neighbours.count + 1 < len(self._roster.team)
        if not (relayed and self._roster.under_way):
            return 0
        return min(tuning.PROBATION * self._relative_trip(bid), tuning.MAX_PROBATION)

    def relieved(self, task: str, bids: dict[str, float]) -> bool:
        """Whether better claims already cover this member's task."""
        return self._best({task: bids[task]}, task, False) is None

    def is_spare(self, task: str) -> bool:
        """Whether the others' claims cover this member's task, be they better or worse."""
        tasks, roster = self._gossip.table.open, self._roster
        seats = 0
        for mate in roster.claimants.get(tasks.labels[task], {}).values():
            if mate.profile and mate is not roster.own:
                seats += mate.profile.capacity
        return not self._goal.counts_seats or seats >= tasks.postings[task].amount

    def _backoff(self, bid: float) -> float:
        """Rounds to wait for a nearer member's claim, if the trip is longer than most."""
        return min(tuning.BACKOFF * (self._relative_trip(bid) - 1), tuning.MAX_BACKOFF)

    def _relative_trip(self, bid: float) -> float:
        """A trip divided by the median of the claimed ones, or 1 if nobody is known to travel."""
        if not (self._goal.counts_seats and self._roster.under_way):
            return 1
        bids = sorted(m.claim.bid for m in self._roster.members.values() if m.claim.task)
        return bid / usual if bids and (usual := bids[len(bids) // 2]) else 1

    def _best(self, bids: dict[str, float], current: str | None, displace: bool) -> str | None:
        goal, roster, tasks = self._goal, self._roster, self._gossip.table.open
        own, now = roster.own, self._gossip.time.now
        assert own.profile is not None
        _, seats, margin, _ = own.profile
        if goal.counts_seats and not seats:
            return None
        sign = -1 if goal.best_is_largest else 1  # of a rank, of which the lowest is best
        best, best_worth = None, -math.inf
        lost = "" if self._timers.dispute.overdue else self._disputed
        for name, label in tasks.labels.items():
            if name not in bids or label == own.claim.committed:
                continue
            bid, held = bids[name], name == current
            if name in self.relabelled:
                if held:
                    return name
                continue
            unclaimed = left = amount = tasks.postings[name].amount
            if best and goal.worth(amount, bid) + margin * held <= best_worth:
                continue
            if held:
                # Use the bid as the others have it, or two might each give way to the other.
                rank = sign * (own.bid(now) if label == own.claim.task else bid)
            elif displace and name != lost:
                rank = sign * bid + margin / (goal.bid_weight(amount) or 1)
            else:
                rank = math.inf
            for member, mate in roster.claimants.get(label, {}).items():
                if mate is own:
                    continue
                capacity = mate.profile.capacity if mate.profile else seats
                if mate.claim.committed == label:
                    theirs, their_bid = -math.inf, mate.claim.committed_bid
                else:
                    their_bid = min(mate.bid(now), goal.max_bid)
                    theirs = sign * their_bid
                    if label == own.claim.task:
                        theirs += self._handicap(
                            member, mate, their_bid, margin * goal.counts_seats
                        )
                unclaimed = goal.left(unclaimed, capacity, their_bid)
                if theirs < rank or (theirs == rank and (not held or member < roster.own_id)):
                    left = goal.left(left, capacity, their_bid)
            if not left:
                continue
            if not held and not unclaimed and goal.left(left, seats, bid):
                continue  # Those with worse claims would still be needed.
            if (worth := goal.worth(left, bid) + margin * held) > best_worth:
                best, best_worth = name, worth
        return best

    def _handicap(self, member: int, mate: Teammate, bid: float, margin: float) -> float:
        """What is added to the rank of one that claims the same task as this member."""
        own, contest = self._roster.own, self._timers.contest
        # What a straggler chose while it was away does not count against the team's choice.
        standing = (2 * mate.claim.team <= own.claim.team) - (2 * own.claim.team <= mate.claim.team)
        handicap = standing * (margin + tuning.CLAIM_TIE * bid)
        if contest.overdue and member < self._roster.own_id and self._goal.counts_seats:
            # Late news makes each of two level members think itself ahead, so ids decide.
            seconds = self._gossip.time.now - self._uncontested_at
            handicap -= abs(own.claim.slope) * seconds * contest.rounds / contest.elapsed
        return handicap
