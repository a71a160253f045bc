"""What one member is doing, and the claim that tells the team."""

from __future__ import annotations

from ..gossip import tuning
from ..gossip.exchange import Gossip
from ..wire.frames import NO_TASK, Claim, sendable_slope
from .offers import OwnOffer


class Assignment:
    """The task that this member has chosen, and the one that it is committed to."""

    def __init__(self, gossip: Gossip, offer: OwnOffer) -> None:
        self._gossip, self._offer, self._timers = gossip, offer, gossip.time.timers
        self.guessed = False  # whether it chose from the claims, without a plan
        self._chosen: str | None = None
        self._committed: str | None = None
        self._postings: set[int] = set()  # of that task, since its name may be used again
        self._committed_bid = 0.0
        self._previous, self._problem_hash, self._team = NO_TASK, 0, 0
        self._announced: tuple[object, ...] = ()

    @property
    def committed(self) -> str | None:
        task = self._committed
        return task if task and self._postings & self._gossip.table.identities(task) else None

    @property
    def chosen(self) -> str | None:
        """Its task, or while it is committed the one after."""
        task = self._chosen
        return task if task in self._offer.bids and task in self._gossip.table.open.labels else None

    @property
    def set_out(self) -> bool:
        """Whether it acts on its choice yet."""
        timer = self._timers.departure
        return self._gossip.time.round >= timer.started + timer.rounds

    @property
    def announced(self) -> bool:
        claim, labels = self._gossip.roster.own.claim, self._gossip.table.open.labels
        told = [labels.get(task or "", NO_TASK) for task in (self.chosen, self.committed)]
        return told == [claim.task, claim.committed]

    @property
    def changed(self) -> bool:
        """Whether its choice, or the reason for it, has changed since the last `announce`."""
        return self._announced != (self._chosen, self._previous, self._problem_hash, self._team)

    def commit(self, task: str) -> None:
        self.refresh()
        if self._committed is None:
            self._committed, self._postings = task, self._gossip.table.identities(task)
            self._committed_bid, self._chosen = self._offer.bid_to_claim(task), None
            self._previous = NO_TASK
            self._gossip.notices.log("commits to %r", task)
            self._offer.set_aside()

    def release(self) -> None:
        if (task := self.committed) is not None:
            self._gossip.notices.log("is released from %r", task)
            self._committed, self._chosen = None, task
            self.delay(0)
            self._offer.restore()
            self.start_again()

    def choose(self, task: str | None, previous: int, problem_hash: int, team: int) -> None:
        """Take `task` by the plan for a problem in which it started from the label `previous`."""
        self.guessed = False
        if task != self.chosen and (task is None or task != self.committed):
            self._gossip.notices.log("chooses %r", task)
            self._chosen, self._previous = task, previous
            self._problem_hash, self._team = problem_hash, team
            self.delay(0)

    def delay(self, rounds: float) -> None:
        """Set out only if the claim stands for so long."""
        self._timers.departure.rounds = rounds
        self._timers.departure.start()

    def guess(self, task: str | None, team: int) -> None:
        """Take `task` without a plan."""
        if task != self.chosen:
            self.choose(task, NO_TASK, self._problem_hash, team)
            self.start_again()
            self.guessed = True

    def confirm(self, team: int) -> None:
        self._team = team

    def move_on(self, problem_hash: int) -> None:
        """Forget the last move once the problem differs, since that problem might come back."""
        if problem_hash != self._problem_hash:
            self.start_again()

    def start_again(self) -> None:
        """Count the present task as the one that any plan starts from."""
        self._previous = self._gossip.table.open.labels.get(self.chosen or "", NO_TASK)

    def refresh(self) -> tuple[str | None, str | None]:
        """Forget what has been withdrawn, or is no longer offered for, and return both tasks."""
        self._chosen, self._committed = self.chosen, self.committed
        if self._committed is None:
            self._offer.restore()
        return self._chosen, self._committed

    def announce(self) -> None:
        """Rewrite the claim if it is out of date. Call `refresh` first, in each tick."""
        roster, labels = self._gossip.roster, self._gossip.table.open.labels
        task, committed, told = self.chosen, self._committed, roster.own.claim
        label = NO_TASK if task is None else labels[task]
        busy: tuple[int, float] = NO_TASK, 0.0
        if committed is not None:
            self._postings |= self._gossip.table.identities(committed)
            busy = labels[committed], self._committed_bid
        reason = self._previous, self._problem_hash, self._team
        self._announced = self._chosen, *reason
        changed = label != told.task or reason != told[:3] or busy != told[6:]
        if not changed and (task is None or self._timers.contested_claim.running):
            return
        slope, bid = 0.0, 0.0
        if task is not None:
            slope, bid = sendable_slope(self._offer.motion.slope), self._offer.bid_to_claim(task)
        if changed or (task is not None and self._is_stale(task, slope, bid)):
            roster.write_claim(Claim(*reason, slope, label, bid, *busy))
            self._timers.contested_claim.start()
            self._timers.claim_written.start()

    def _is_stale(self, task: str, slope: float, bid: float) -> bool:
        """Whether the bid in the claim has drifted so that it must be sent again now."""
        own, offer = self._gossip.roster.own, self._offer
        if bool(own.claim.slope) != bool(slope):
            return True  # The member has started, or stopped.
        label = own.claim.task
        told = own.offers[label]
        if task not in offer.shared:
            reckoned = own.bid(max(offer.motion.measured, own.claimed))
            if abs(bid - reckoned) <= tuning.RECKONING_ERROR * abs(reckoned - told):
                return False
            return offer.differs(task, reckoned) and (
                not self._timers.claim_written.running or self._has_rival(label, reckoned)
            )
        if told == bid:
            return False
        # If no offers are pending, no new page will correct it.
        return not offer.pending or (offer.differs(task, told) and self._has_rival(label, told))

    def _has_rival(self, task: int, told: float) -> bool:
        """Whether another member claims the task too, or bids less for it."""
        roster = self._gossip.roster
        return any(
            mate.claim.task == task or mate.offers[task] < told
            for mate in roster.team.values()
            if task in mate.offers and mate is not roster.own
        )
