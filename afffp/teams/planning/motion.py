"""How one member's bids change from offer to offer: their noise, and their slope."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

from ..gossip import tuning
from ..gossip.timing import Stopwatch


class Motion:
    """Estimates the noise and the slope from the last few offers.

    Attributes
    ----------
    noise
        A change of less than this may be no change at all. It is 0 at rest and at a steady speed.
    slope
        The change per second in its bid for its task, on this trip or else the last.
    measured
        When that bid last changed, in seconds.
    """

    def __init__(self, time: Stopwatch) -> None:
        self.noise = self.slope = self.measured = 0.0
        self._time, self._changed, self._progress = (
            time,
            time.timers.bids_changed,
            time.timers.progress,
        )
        self._offers: deque[dict[str, float]] = deque([{}], maxlen=3)
        self._second_differences: deque[float] = deque(maxlen=tuning.MOTION_SAMPLES)
        self._task: str | None = None
        self._trip: deque[tuple[float, float]] = deque(
            maxlen=tuning.MOTION_SAMPLES
        )  # times and bids

    def note(self, bids: dict[str, float], watched: Iterable[str], task: str | None) -> None:
        """Call this once a tick. The noise is measured on the `watched` tasks."""
        if bids is not self._offers[-1] and bids != self._offers[-1]:
            self._offers.append(bids)
            self._changed.start()
            self._measure_noise(watched)
        elif len(self._offers) > 1 and not self._changed.running:
            self.noise = 0.0
            self._second_differences.clear()
            self._offers = deque([bids], maxlen=3)
        if task != self._task:
            self._task = task
            self._trip.clear()
        if task is not None:
            self._measure_slope(bids[task])

    def _measure_noise(self, watched: Iterable[str]) -> None:
        if len(self._offers) < 3:
            return
        a, b, c = self._offers
        count, bend, total = 0, 0.0, 0.0
        for task in watched:
            if task in a and task in b and task in c:
                count += 1
                bend += abs(a[task] - 2 * b[task] + c[task])
                total += c[task]
        if count:
            samples = self._second_differences
            samples.append(bend / count)
            if len(samples) >= tuning.MIN_MOTION_SAMPLES:
                median = sorted(samples)[len(samples) // 2]
                self.noise = min(tuning.NOISE_WIDTH * median, tuning.MAX_NOISE * (total / count))

    def _measure_slope(self, bid: float) -> None:
        trip, now = self._trip, self._time.now
        if not trip or bid != trip[-1][1]:
            trip.append((now, bid))
            self.measured = now
            self._progress.start()
            began, first = trip[0]
            if len(trip) >= tuning.MIN_MOTION_SAMPLES and now > began:
                moved = abs(bid - first) > self.noise
                self.slope = (bid - first) / (now - began) if moved else 0.0
        elif not self._progress.running:
            self.slope = 0.0
            trip.clear()
