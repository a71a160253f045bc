"""Means with 95% confidence intervals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._support.checks import Floats


class Estimate(NamedTuple):
    """A value and its 95% interval, whose ends are NaN if one sample is all there is."""

    value: float
    low: float
    high: float


class Moments:
    """The mean and spread of rows that arrive in blocks (Chan, Golub and LeVeque's update)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    def add(self, rows: Floats) -> Moments:
        # A broken hard constraint makes a mean -inf, and leaves it no interval.
        with np.errstate(all="ignore"):
            count, mean = self.count + len(rows), (rows / len(rows)).sum(axis=0)
            self._squares = self._squares + ((rows - mean) ** 2).sum(axis=0)
            if self.count:
                self._squares += (mean - self.mean) ** 2 * (self.count * len(rows) / count)
                mean = self.mean * (self.count / count) + mean * (len(rows) / count)
        self.count, self.mean = count, mean
        return self

    def band(self) -> tuple[Floats, Floats, Floats]:
        """The mean and the ends of Student's interval."""
        from scipy.special import stdtrit

        with np.errstate(all="ignore"):
            error = np.sqrt(self._squares / (self.count - 1) / self.count)
            half_width = np.where(
                np.isfinite(error), stdtrit(self.count - 1, 0.975) * error, np.nan
            )
            return self.mean, self.mean - half_width, self.mean + half_width


def mean_of(samples: ArrayLike) -> Estimate:
    values = np.asarray(samples, dtype=np.float64)
    # Scaled by a power of two, so that squares neither overflow nor vanish.
    _, power = np.frexp(np.abs(values).max(where=np.isfinite(values), initial=0))
    return Estimate(*map(float, np.ldexp(Moments().add(np.ldexp(values, -power)).band(), power)))


def percentage_of(outcomes: ArrayLike) -> Estimate:
    """How often something happened, with Wilson's interval, which holds near 0 and 100 too."""
    from scipy.stats import binomtest

    test = binomtest(int(np.count_nonzero(outcomes)), np.size(outcomes))
    low, high = test.proportion_ci(0.95, "wilson")
    return Estimate(100 * test.statistic, 100 * low, 100 * high)
