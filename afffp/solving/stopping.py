"""When a search must stop. All solvers read the time here, so that a test can supply its own.

Ctrl-C arrives as `KeyboardInterrupt`, which Python can raise only between calls of compiled code.
So a solver calls its compiled loops in slices of a few milliseconds' work, and asks its `Deadline`
between them. It must also end without one: every loop has a count, or a strict gain at each step.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from .._support import checks

clock: Callable[[], float] = time.monotonic


def now() -> float:
    """Seconds, by the clock in use."""
    return clock()


class OutOfTimeError(Exception):
    """Unwinds a search whose deadline has passed. Its best plan has been kept on the way."""


@dataclass(frozen=True, slots=True)
class Deadline:
    """A moment by `now`."""

    end: float = math.inf

    @classmethod
    def after(cls, time_limit: float | None) -> Deadline:
        """From a caller's `time_limit`, which is checked."""
        if time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf):
            return NEVER
        return cls(now() + checks.number("time_limit", time_limit, above=True))

    @property
    def limited(self) -> bool:
        return self.end < math.inf

    def passed(self) -> bool:
        return self.limited and now() >= self.end

    def check(self) -> None:
        """Unwind the search if time is up. Called by compiled code, it also lets Ctrl-C through."""
        if self.passed():
            raise OutOfTimeError

    def remaining(self) -> float:
        """Seconds, at least 0, and inf if there is no limit."""
        return max(self.end - now(), 0.0) if self.limited else math.inf

    def share(self, fraction: float) -> Deadline:
        """The deadline of a stage that may use this fraction of the time that remains."""
        if not self.limited:
            return self
        return Deadline(self.end - (1 - fraction) * self.remaining())


NEVER = Deadline()
