"""A member's own time, and its budget of bytes."""

from __future__ import annotations

import math

from ..._support import checks
from .notices import Notices

# In timeouts. A step back of less than the first is jitter, and one forward of less than the second
# is a pause, in which the others were not heard. Any other is a jump of the clock.
_JITTER, _LONGEST_PAUSE = 0.5, 10


class Stopwatch:
    """Seconds since the first reading of a clock that may jump, and rounds.

    Waits for the radio are counted in rounds. A round is a tick, or longer under a tight rate.
    """

    def __init__(self, timeout: float, notices: Notices) -> None:
        self.now = self.round = 0.0
        self._timeout, self._notices = timeout, notices
        self._reading: float | None = None

    def read(self, reading: float) -> None:
        step = 0.0 if self._reading is None else reading - self._reading
        if -_JITTER * self._timeout <= step < 0:
            return
        self._reading = reading
        if 0 <= step <= _LONGEST_PAUSE * self._timeout:
            self.now += step
        else:
            self._notices.add(
                f"the clock jumped by {step:+.6g} seconds, or the member was not called for that "
                "long: time is counted from the jump. Use time.monotonic(), and tick often",
                once="clock",
            )


def check_time(now: float) -> float:
    if type(now) in (int, float) and abs(now) < 2**53:
        return now
    return checks.number("now", now, -math.inf)


class Budget:
    """A token bucket. It starts empty, so the mean rate since the start is never passed."""

    def __init__(self, rate: float, burst: float) -> None:
        self.rate, self.bytes = rate, 0.0
        self._burst, self._time = burst, 0.0

    def earn(self, now: float) -> float:
        """Returns what the time since the last call was worth."""
        earned, self._time = self.rate * (now - self._time), now
        self.bytes = min(self.bytes + earned, self._burst)
        return earned
