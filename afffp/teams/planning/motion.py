"""How one member's figures change from offer to offer: their noise, and its pace to its task."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from statistics import median_high

from ..gossip.timing import Stopwatch

_SAMPLES, _LEAST_SAMPLES = 9, 3  # fewer would take an edit or two for motion
# With no change for so long, figures are at rest. A position fix may come only every tenth tick.
_STILL_ROUNDS = 16
# Two readings of one figure seldom differ by so many times the usual second difference: for
# Gaussian noise, that is four standard deviations.
_NOISE_WIDTH = 3
_MOST_NOISE = 0.2  # of a mean figure. Larger changes are news, however erratic


class Motion:
    """Estimates from the last few offers.

    Attributes
    ----------
    noise
        A change of less than this may be no change at all. It is 0 at rest and at a steady speed.
    pace
        By how much a second its figure for its task changes, or did on its last journey.
    measured
        When that figure last changed, in seconds.
    """

    def __init__(self, time: Stopwatch) -> None:
        self.noise = self.pace = self.measured = 0.0
        self._time, self._changed_at = time, 0.0
        self._offers: deque[dict[str, float]] = deque([{}], maxlen=3)
        self._bends: deque[float] = deque(maxlen=_SAMPLES)
        self._task: str | None = None
        self._journey: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)  # times and figures
        self._moved_at = 0.0

    def note(self, figures: dict[str, float], watched: Iterable[str], task: str | None) -> None:
        """Once a tick. The noise is measured on the `watched` tasks."""
        if figures != self._offers[-1]:
            self._offers.append(figures)
            self._changed_at = self._time.round
            self._measure_noise(watched)
        elif self._time.round - self._changed_at >= _STILL_ROUNDS:
            self.noise = 0.0
            self._bends.clear()
            self._offers = deque([figures], maxlen=3)
        if task != self._task:
            self._task = task
            self._journey.clear()
        if task is not None:
            self._measure_pace(figures[task])

    def _measure_noise(self, watched: Iterable[str]) -> None:
        if len(self._offers) < 3:
            return
        a, b, c = self._offers
        if tasks := [k for k in watched if k in a and k in b and k in c]:
            self._bends.append(sum([abs(a[k] - 2 * b[k] + c[k]) for k in tasks]) / len(tasks))
            if len(self._bends) >= _LEAST_SAMPLES:
                usual, mean = median_high(self._bends), sum([c[k] for k in tasks]) / len(tasks)
                self.noise = min(_NOISE_WIDTH * usual, _MOST_NOISE * mean)

    def _measure_pace(self, figure: float) -> None:
        journey, now = self._journey, self._time.now
        if not journey or figure != journey[-1][1]:
            journey.append((now, figure))
            self._moved_at, self.measured = self._time.round, now
            began, first = journey[0]
            if len(journey) >= _LEAST_SAMPLES and now > began:
                moved = abs(figure - first) > self.noise
                self.pace = (figure - first) / (now - began) if moved else 0.0
        elif self._time.round - self._moved_at >= _STILL_ROUNDS:
            self.pace = 0.0
            journey.clear()
