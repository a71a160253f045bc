"""What one member is doing, and the claim that tells the team."""

from __future__ import annotations

import math

from .exchange import Gossip
from .frames import NO_TASK, Claim
from .offers import OwnOffer

_REFRESH_ROUNDS = 2  # between claims that differ only in their figure


class Duty:
    def __init__(self, gossip: Gossip, offer: OwnOffer) -> None:
        self._gossip, self._offer = gossip, offer
        self._chosen: str | None = None
        self._committed: str | None = None
        self._postings: set[int] = set()  # of that task, since its name may be used again
        self._committed_figure = 0.0
        self._previous, self._basis, self._team = NO_TASK, 0, 0
        self._written_at = -math.inf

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
    def announced(self) -> bool:
        claim, labels = self._gossip.roster.own.claim, self._gossip.table.open.labels
        told = [labels.get(task or "", NO_TASK) for task in (self.chosen, self.committed)]
        return told == [claim.task, claim.committed]

    def commit(self, task: str) -> None:
        if self.committed is None:
            self._committed, self._postings = task, self._gossip.table.identities(task)
            self._committed_figure, self._chosen = self._offer.figure_to_claim(task), None
            self._previous = NO_TASK

    def release(self) -> None:
        if (task := self.committed) is not None:
            self._committed, self._chosen = None, task
            self.start_again()

    def choose(self, task: str | None, home: int, basis: int, team: int, confirm: bool) -> None:
        """Take `task` by the plan for `basis`, in which it started from the label `home`.

        With `confirm`, the claim is also brought up to date if the task stays.
        """
        if task == self.committed is not None:
            return
        if task != self.chosen:
            self._chosen, self._previous, self._basis, self._team = task, home, basis, team
        elif confirm:
            self._team = team
            if basis != self._basis:
                # Else, if that problem came back, it would seem not to have set out yet.
                self.start_again()

    def start_again(self) -> None:
        """Count the present task as the one that any plan starts from."""
        self._previous = self._gossip.table.open.labels.get(self.chosen or "", NO_TASK)

    def announce(self) -> None:
        """Rewrite the claim if it is out of date."""
        roster, labels = self._gossip.roster, self._gossip.table.open.labels
        self._chosen, self._committed = task, committed = self.chosen, self.committed
        claim = Claim(self._previous, self._basis, self._team)
        if task is not None:
            claim = claim._replace(task=labels[task], figure=self._offer.figure_to_claim(task))
        if committed is not None:
            self._postings |= self._gossip.table.identities(committed)
            figure = self._committed_figure
            claim = claim._replace(committed=labels[committed], committed_figure=figure)
        now, told = self._gossip.time.round, roster.own.claim
        if claim[:4] != told[:4] or claim[5:] != told[5:] or self._contested(claim, now):
            roster.write_claim(claim)
            self._written_at = now

    def _contested(self, claim: Claim, now: float) -> bool:
        """Whether a figure that has drifted must be told now, since another member looks better."""
        roster, task = self._gossip.roster, claim.task
        told = roster.own.offers.get(task)
        if told in (None, claim.figure) or now - self._written_at < _REFRESH_ROUNDS:
            return False
        # Otherwise the next list of offers tells it, if one is to come.
        return not self._offer.pending or self._rival(task, told)

    def _rival(self, task: int, told: float) -> bool:
        roster = self._gossip.roster
        return any(
            mate.claim.task == task or mate.offers[task] < told
            for mate in roster.team.values()
            if task in mate.offers and mate is not roster.own
        )
