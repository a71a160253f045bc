"""Which task each player offers to take next, in a negotiation.

A ranking has a row per player, made from that player's own bids (its times or chances) and from
what has been announced. Lower is better, and inf is never offered.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from ...games.vehicle import VehicleTargetGame

_SAFE_PENALTY = 1e280  # no count of casualties makes it overflow


class Offers(ABC):
    """The bids announced so far, and what the players make of them."""

    unknown: float  # the bid for a pair that has not been offered, or cannot be

    def __init__(self, game: TaskGame, margin: float) -> None:
        self.game, self.margin = game, margin
        self.announced = np.full(game.figures.shape, self.unknown)

    @abstractmethod
    def public_game(self) -> TaskGame:
        """The game that the announcements describe."""

    @abstractmethod
    def preference(self) -> Floats:
        """The ranking by a player's own bids alone."""

    @abstractmethod
    def rankings(self, public: Any, plan: Ints) -> list[Floats]:
        """Those to offer by, in turn, while `plan` stands."""

    def urgent(self, public: Any, plan: Ints) -> bool:
        """Whether the plan has a flaw that is worth every offer that is left."""
        return False


class DisasterOffers(Offers):
    game: DisasterGame
    unknown = np.inf

    def public_game(self) -> DisasterGame:
        game, times = self.game, self.announced
        # The default penalty is the longest time, which is one player's secret. All penalties that
        # outweigh any journey choose the same plans, so the announcements can set one.
        longest = float(times.max(where=np.isfinite(times), initial=0)) + self.margin
        penalty = game.penalty if game.penalty < longest else 2 * longest or float(game.penalty > 0)
        return DisasterGame(
            times,
            game.capacities,
            game.casualties,
            penalty=min(penalty, max(game.penalty, _SAFE_PENALTY)),
            expectation="mean",
            standby=game.standby,
        )

    def preference(self) -> Floats:
        return self.game.times

    def rankings(self, public: DisasterGame, plan: Ints) -> list[Floats]:
        return [np.where(public.shortfall(plan) > 0, self.game.times, np.inf)]

    def urgent(self, public: DisasterGame, plan: Ints) -> bool:
        return bool(public.shortfall(plan).any())


class VehicleOffers(Offers):
    game: VehicleTargetGame
    unknown = 0.0

    def public_game(self) -> VehicleTargetGame:
        return VehicleTargetGame(self.game.values, self.announced)

    def preference(self) -> Floats:
        return np.where(self.game.success > 0, -self.game.success, np.inf)

    def rankings(self, public: VehicleTargetGame, plan: Ints) -> list[Floats]:
        # By what it would add alone, a vehicle would never offer to replace a worse one.
        own = self.game.success
        return [np.where(own > 0, -own * public.values_left(plan), np.inf), self.preference()]
