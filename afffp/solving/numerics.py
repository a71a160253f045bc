"""The solvers' policy on rounding: every tolerance, and what counts as a proof.

1. Constants come out first. A solver works on costs from which each player's, or each table's,
   least has been taken, and leaves out penalties that no plan can avoid.
2. A change is a gain only if it exceeds the rounding error of the terms that it was summed from.
   Then no sequence of gains can return to its start, and every descent ends.
3. A lower bound on a cost is lowered by its own rounding error, and never raised to meet a plan.
4. A gap is closed only if it is small beside the cost and beside the smallest figure in the
   problem, so that a huge cost cannot hide an ordinary one.
"""

from __future__ import annotations

import math

import numpy as np

from .._support.checks import Floats

# The error of a sum, as a share of its terms' total size: 64 units in the last place.
ROUNDING = 2.0**-46
# A closed gap is at most this share of the cost, and at most this share of the smallest figure.
GAP_OF_COST = 1e-10
GAP_OF_SMALLEST = 1e-3
# Costs are of different ranks if no cost lies between them and one is so many times the other. The
# lowest rank takes a wider gap, which chance alone will hardly ever open.
RANK_RATIO, LOWEST_RANK_RATIO = 100.0, 1e4
# Costs that differ by less than this share have an offset in common. It is under float32's
# precision, and the sample is so small that chance will hardly ever bring two costs that close.
_OFFSET_SHARE, _OFFSET_SAMPLE = 1e-8, 16
_MOST_PARTS = 12  # into which the least huge cost is cut, to find a unit that suits the others
_MOST_COUNT = 2**16  # units in one cost: HiGHS must tell one unit from none
_UNIT_STEPS = 2**53 // _MOST_COUNT // 2
# HiGHS's tolerances are absolute: 1e-6 on the gap, and as much again when it prunes. A program is
# scaled to a size at which that is well within `GAP_OF_COST`, and far above the rounding error.
HIGHS_TOLERANCE = 2e-6
_HIGHS_SIZE, _HIGHS_WHOLE_SIZE = 2.0**18, 2.0**30
# HiGHS takes a variable within 1e-6 of a whole number for one, which must not add up to a seat.
HIGHS_LARGEST_COUNT = 10**5


def is_gain(gain: float, size: float) -> bool:
    """Whether `gain` is real, if the absolute values of its terms add up to `size`."""
    return gain > ROUNDING * size


def safe_floor(floor: float, size: float) -> float:
    """A computed lower bound, less the error of terms whose absolute values add up to `size`."""
    return floor - ROUNDING * size


def smallest(costs: Floats) -> float:
    """The least of the costs above zero; inf if there is none."""
    return float(costs.min(where=costs > 0, initial=math.inf))


def grain(costs: Floats) -> float:
    """The largest whole number that divides every finite cost; 0 if they are not all whole."""
    finite = costs[np.isfinite(costs)]
    if not len(finite) or np.abs(finite).max() >= 2**63 or (finite != np.rint(finite)).any():
        return 0.0
    return float(np.gcd.reduce(finite.astype(np.int64)))


def proves(cost: float, floor: float, smallest: float, grain: float = 0.0) -> bool:
    """Whether a plan of this `cost` is optimal, given a safe `floor` under every plan's cost.

    Both are without constants. `smallest` is the least positive figure that a cost is summed from.
    If all plans' costs are multiples of `grain`, a gap of less than that leaves no room either.
    """
    gap = cost - floor
    if cost == 0 or not math.isfinite(cost):
        return gap <= 0
    # A sum that large may have lost a small term altogether.
    doubt = gap + math.ulp(cost)
    # If a figure is smaller than the grain, the costs are only multiples of it after rounding.
    return doubt < min(grain, smallest) or doubt <= min(
        GAP_OF_COST * abs(cost), GAP_OF_SMALLEST * smallest
    )


def utility_bound(constant: float, floor: float) -> float:
    """`constant - floor`, rounded up: the bound on a utility that is `constant` less the cost."""
    if not math.isfinite(floor):
        return -floor
    return constant - floor + ROUNDING * (abs(constant) + abs(floor))


def ordinary(costs: Floats, originals: Floats, one: float = 1.0) -> float:
    """A typical cost of the lowest rank, to stand for the smallest figure in `proves`.

    Among many costs, the very smallest is tiny by chance. `originals` are the costs before
    constants were taken out: a difference that is only their rounding is no cost. `one` is what 1
    in the game's table has been scaled to.
    """
    sizes = np.sort(costs[costs > _rounding_of(originals, one)])
    starts = np.flatnonzero(sizes[1:] / LOWEST_RANK_RATIO > sizes[:-1]) + 1
    lowest = sizes[: starts[0]] if len(starts) else sizes
    if not len(lowest):
        return math.inf
    typical = float(lowest[(len(lowest) - 1) // 2])
    # Taking out a constant loses any figure that is too small to change a typical cost. A figure
    # as small as 1 - 0.9999999999999999 is itself only rounding.
    figures = np.abs(originals)
    lost = figures[(figures > ROUNDING * one) & (figures < math.ulp(typical))]
    return min(typical, smallest(lost), _step_above_offset(lowest, one))


def _step_above_offset(sizes: Floats, one: float) -> float:
    """The step between sorted costs that are all large but differ by little; otherwise inf.

    Such an offset stays in the costs if some action, such as standby, is free of it.
    """
    distinct = sizes[np.append(True, sizes[1:] > sizes[:-1])]
    sample = distinct[:: 1 + len(distinct) // _OFFSET_SAMPLE]
    steps, above = np.diff(sample), sample[1:]
    rounding = np.maximum(_rounding_of(sample[:-1], one), _rounding_of(above, one))
    return smallest(steps[(steps > rounding) & (steps < _OFFSET_SHARE * above)])


def _rounding_of(figures: Floats, one: float) -> Floats:
    """The error that figures may have come with. Whole numbers under 2**53 are taken as exact."""
    sizes = np.abs(figures)
    counts = np.minimum(sizes, 2**53 * one) / one
    return np.where((counts < 2**53) & (counts == np.rint(counts)), 0, ROUNDING * sizes)


def top_rank(costs: Floats) -> tuple[float, Floats] | None:
    """A unit, and each cost as a whole number of them, if the huge costs are nearly such multiples.

    The unit has so few bits that the products are exact.
    """
    sizes = np.unique(costs[costs > 0])
    starts = np.flatnonzero(sizes[1:] / RANK_RATIO > sizes[:-1]) + 1
    huge = sizes[starts[-1] :] if len(starts) else sizes
    if not len(huge) or huge[-1] / huge[0] > _MOST_COUNT / _MOST_PARTS:
        return None
    for parts in range(1, _MOST_PARTS + 1):
        multiples = huge / huge[0] * parts
        if np.abs(multiples - np.rint(multiples)).max() < 1 / RANK_RATIO:
            mantissa, exponent = math.frexp((huge / np.rint(multiples)).min())
            unit = math.ldexp(math.floor(mantissa * _UNIT_STEPS) / _UNIT_STEPS, exponent)
            return unit, np.where(costs >= huge[0], np.rint(costs / unit), 0.0)
    return None


def highs_unit(costs: Floats, size: float) -> float:
    """The unit in which HiGHS should see the costs of a program whose optimum is at most `size`."""
    step = grain(costs)
    # With whole costs, HiGHS prunes every branch that cannot save a whole one.
    if step and size / step <= _HIGHS_WHOLE_SIZE:
        return step
    return max(math.ldexp(1 / _HIGHS_SIZE, math.frexp(size)[1]), math.ulp(0.0))
