"""What one member is doing, and the claim that tells the team."""

from __future__ import annotations

import math

from ..gossip.exchange import Gossip
from ..wire.frames import NO_TASK, Claim, sendable_pace
from .offers import OwnOffer

# Between claims that differ only in their figure: if another member looks better, and otherwise.
_CONTESTED_ROUNDS, _REFRESH_ROUNDS = 2, 4
_RECKONING = 0.05  # dead reckoning that is off by less than this share of the way so far is right


class Duty:
    def __init__(self, gossip: Gossip, offer: OwnOffer) -> None:
        self._gossip, self._offer = gossip, offer
        self.guessed = False  # whether its choice is by no plan
        self._chosen: str | None = None
        self._committed: str | None = None
        self._postings: set[int] = set()  # of that task, since its name may be used again
        self._committed_figure = 0.0
        self._previous, self._basis, self._team = NO_TASK, 0, 0
        self._written_at = self._sets_out_at = -math.inf

    @property
    def committed(self) -> str | None:
        task = self._committed
        return task if task and self._postings & self._gossip.table.identities(task) else None

    @property
    def chosen(self) -> str | None:
        """Its task, or while it is committed the one after."""
        task = self._chosen
        return (
            task if task in self._offer.figures and task in self._gossip.table.open.labels else None
        )

    @property
    def set_out(self) -> bool:
        """Whether it acts on its choice yet."""
        return self._gossip.time.round >= self._sets_out_at

    @property
    def announced(self) -> bool:
        claim, labels = self._gossip.roster.own.claim, self._gossip.table.open.labels
        told = [labels.get(task or "", NO_TASK) for task in (self.chosen, self.committed)]
        return told == [claim.task, claim.committed]

    def commit(self, task: str) -> None:
        self.refresh()
        if self._committed is None:
            self._committed, self._postings = task, self._gossip.table.identities(task)
            self._committed_figure, self._chosen = self._offer.figure_to_claim(task), None
            self._previous = NO_TASK
            self._offer.set_aside()

    def release(self) -> None:
        if (task := self.committed) is not None:
            self._committed, self._chosen = None, task
            self.delay(0)
            self._offer.restore()
            self.start_again()

    def choose(self, task: str | None, previous: int, basis: int, team: int) -> None:
        """Take `task` by the plan for `basis`, in which it started from the label `previous`."""
        self.guessed = False
        if task != self.chosen and (task is None or task != self.committed):
            self._chosen, self._previous, self._basis, self._team = task, previous, basis, team
            self.delay(0)

    def delay(self, rounds: float) -> None:
        """Set out only if the claim stands for so long."""
        self._sets_out_at = self._gossip.time.round + rounds

    def guess(self, task: str | None, team: int) -> None:
        """Take `task` by no plan."""
        if task != self.chosen:
            self.choose(task, NO_TASK, self._basis, team)
            self.start_again()
            self.guessed = True

    def confirm(self, team: int) -> None:
        self._team = team

    def move_on(self, basis: int) -> None:
        """Else, if the problem of its last move came back, it would seem not to have set out."""
        if basis != self._basis:
            self.start_again()

    def start_again(self) -> None:
        """Count the present task as the one that any plan starts from."""
        self._previous = self._gossip.table.open.labels.get(self.chosen or "", NO_TASK)

    def refresh(self) -> None:
        """Forget what has been withdrawn, or is no longer offered for."""
        self._chosen, self._committed = self.chosen, self.committed
        if self._committed is None:
            self._offer.restore()

    def announce(self) -> None:
        """Rewrite the claim if it is out of date."""
        roster, labels = self._gossip.roster, self._gossip.table.open.labels
        task, committed = self.chosen, self.committed
        going = busy = NO_TASK, 0.0
        if task is not None:
            going = labels[task], self._offer.figure_to_claim(task)
        if committed is not None:
            self._postings |= self._gossip.table.identities(committed)
            busy = labels[committed], self._committed_figure
        why = self._previous, self._basis, self._team
        claim = Claim(*why, sendable_pace(self._offer.motion.pace) if task else 0.0, *going, *busy)
        now, told = self._gossip.time.round, roster.own.claim
        changed = why != told[:3] or claim.task != told.task or busy != told[6:]
        if changed or self._stale(claim, now):
            roster.write_claim(claim)
            self._written_at = now

    def _stale(self, claim: Claim, now: float) -> bool:
        """Whether a figure that has drifted must be told now."""
        task, own, offer = self._chosen, self._gossip.roster.own, self._offer
        if task is None or (waited := now - self._written_at) < _CONTESTED_ROUNDS:
            return False
        if bool(own.claim.pace) != bool(claim.pace):
            return True  # it has started, or stopped
        told = own.offers[claim.task]
        if task not in offer.shared:
            reckoned = own.figure(max(offer.motion.measured, own.claimed))
            if abs(claim.figure - reckoned) <= _RECKONING * abs(reckoned - told):
                return False
            return offer.differs(task, reckoned) and (
                waited >= _REFRESH_ROUNDS or self._rival(claim.task, reckoned)
            )
        if told == claim.figure:
            return False
        # If nothing is pending, no new list will put it right.
        return not offer.pending or (offer.differs(task, told) and self._rival(claim.task, told))

    def _rival(self, task: int, told: float) -> bool:
        roster = self._gossip.roster
        return any(
            mate.claim.task == task or mate.offers[task] < told
            for mate in roster.team.values()
            if task in mate.offers and mate is not roster.own
        )
