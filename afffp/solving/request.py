"""What `solve` asks of each kind's solver, and what it gets back.

A solver is a function ``(game, request) -> Found``, named in `afffp.kinds`. It maximises the net
utility: the game's, less `move_cost` for each player that is not at its action in `start`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.checks import Ints
from .stopping import NEVER, Deadline

FREE = -1  # in `start`: a player with no earlier action, which pays no margin wherever it goes


class Found(NamedTuple):
    """A joint action. The other fields are about the net utility."""

    actions: Ints
    bound: float | None = None  # no plan does better; -inf if none is feasible
    proven: bool = False  # by `numerics.proves`; nothing else makes a plan "optimal"
    settled: bool = False  # no player gains by moving alone
    regret: float | None = None  # if left out, `solve` works it out from every player's payoffs
    rounds: int = 0
    messages: int = 0
    utility: float | None = None  # the game's own, from a solver that has already paid for it
    ending: str | None = None  # the status if not settled, where the limits do not tell it


@dataclass(slots=True)
class Request:
    """The caller's arguments, checked."""

    key: int  # 64 bits, for all random draws
    start: Ints | None = None  # may hold `FREE`, and actions that are forbidden or out of reach
    margin: float = 0.0  # in the units of the game's table; 0 without `start`
    move_cost: float = 0.0  # the same in units of utility
    runs: int | None = None  # if None, the solver chooses, and uses spare time for a better plan
    rounds: int | None = None  # the most in each run of a negotiation
    deadline: Deadline = NEVER
    best: Found | None = None  # the solver keeps this up to date: it is the answer after Ctrl-C
    log: Callable[[Ints, float | None, float | None], None] | None = None  # plan, bound, utility

    def keep(self, found: Found) -> None:
        """Make this the answer after Ctrl-C, and log it if that was asked for."""
        self.best = found
        if self.log is not None:
            self.log(found.actions, found.bound, found.utility)

    def charge(self, actions: Ints) -> float:
        """What the moves from `start` to `actions` take off the utility."""
        if self.start is None or not self.move_cost:
            return 0.0
        moved = (actions != self.start) & (self.start != FREE)
        return self.move_cost * int(np.count_nonzero(moved))
