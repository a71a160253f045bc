"""A member's own time, and its budget of bytes."""

from __future__ import annotations

import math

from ..._support import checks
from . import tuning
from .notices import Notices
from .timers import Timers


class Stopwatch:
    """Counts seconds from the first reading of a clock that may jump, and holds the timers."""

    def __init__(self, timeout: float, notices: Notices) -> None:
        self.now = self.round = 0.0
        self.timers = Timers(self)
        self._timeout, self._notices = timeout, notices
        self._reading: float | None = None

    def read(self, reading: float) -> None:
        step = 0.0 if self._reading is None else reading - self._reading
        if 0 <= step <= tuning.MAX_PAUSE * self._timeout:
            self.now += step
        elif -tuning.MAX_JITTER * self._timeout <= step < 0:
            return
        else:
            self._notices.add(
                f"the clock jumped by {step:+.6g} seconds, or the member was not called for that "
                "long: time is counted from the jump. Use time.monotonic(), and tick often",
                once="clock",
            )
        self._reading = reading


def check_time(now: float) -> float:
    if (type(now) is float or type(now) is int) and -(2**53) < now < 2**53:
        return now
    return checks.number("now", now, -math.inf)


class Budget:
    """A token bucket. It starts empty, so the mean rate since the start is never exceeded."""

    def __init__(self, rate: float, burst: float) -> None:
        self.rate, self.bytes = rate, 0.0
        self._burst, self._time = burst, 0.0

    def earn(self, now: float) -> float:
        """Returns the bytes that were earned since the last call."""
        earned, self._time = self.rate * (now - self._time), now
        self.bytes = min(self.bytes + earned, self._burst)
        return earned
