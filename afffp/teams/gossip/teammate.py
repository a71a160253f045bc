"""What a member knows of one member of its team."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..wire.frames import CLAIM, PAGE, Claim, Offers, Profile


@dataclass(slots=True)
class Teammate:
    """A member's logical clock, its latest records, and when it was last heard of."""

    clock: int
    heard: float  # when its clock was last heard to rise
    timeout: float
    profile: Profile | None = None  # None until that is heard, and after a goodbye
    claim: Claim = field(default_factory=Claim)
    pages: dict[int, Offers] = field(default_factory=dict)  # by the item's kind
    listed: dict[int, float] = field(default_factory=dict)  # the bids in its pages, by label
    offers: dict[int, float] = field(default_factory=dict)  # the same, updated by its claim
    stamps: dict[int, int] = field(default_factory=dict)  # by the item's kind
    met: float = -math.inf  # when it was last heard directly
    paged: float = -math.inf  # the round in which its offers were last replaced
    claimed: float = 0.0  # when it made its claim

    def bid(self, now: float) -> float:
        """Its bid for the task that it claims. While it moves, this is found by dead reckoning."""
        claim = self.claim
        if not claim.slope:
            return self.offers[claim.task]
        bid = claim.bid + claim.slope * (now - self.claimed)
        return bid if bid > 0 else 0.0

    def read_pages(self) -> None:
        """Bring `listed` and `offers` up to date, after the pages have changed."""
        self.listed = {}
        for kind in sorted(self.pages):
            self.listed.update(self.pages[kind])
        self.read_claim()

    def read_claim(self) -> None:
        """Bring `offers` up to date, after the claim has changed."""
        self.offers, task = self.listed, self.claim.task
        if task and (task not in self.listed or self.stamps[CLAIM] > self.stamps.get(PAGE, 0)):
            self.offers = {**self.listed, task: self.claim.bid}
