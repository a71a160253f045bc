"""Decides when to plan: once the news has gone quiet, or has kept coming for too long."""

from __future__ import annotations

from ..gossip import tuning
from ..gossip.timing import Stopwatch


class Debounce:
    """Is `waiting` from the first news that no search has seen, until it is `reset`."""

    def __init__(self, time: Stopwatch) -> None:
        self.waiting = True
        self._timers = time.timers
        self._forming = 0.0  # the rounds for which members have kept appearing

    def note(self, newcomers: bool) -> None:
        timers = self._timers
        if not self.waiting:
            self.waiting, self._forming = True, 0
            timers.longest_wait.start()
            timers.busy.start()
        timers.quiet.start()
        if newcomers:
            self._forming = timers.longest_wait.elapsed + 1
            timers.forming.start()
            timers.busy.start()

    def calm(self) -> bool:
        return not self._timers.quiet.running and self._formed()

    def overdue(self, crowding: float) -> bool:
        """`crowding` is the number of members for each byte that a round carries."""
        if not self._timers.busy.running and self._formed():
            return True
        longest = self._timers.longest_wait
        return longest.elapsed >= longest.rounds + tuning.FORMING_BYTES * crowding

    def reset(self) -> None:
        self.waiting = False

    def _formed(self) -> bool:
        timer = self._timers.forming
        return timer.elapsed >= min(self._forming // 2 + 1, timer.rounds)
