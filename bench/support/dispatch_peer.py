"""HiGHS on a disaster, as an expert would call it: on the nearest pairs, to a stated gap."""

import itertools

import numpy as np
from town_kinds import by_milp

import afffp

NEAREST_INCIDENTS, NEAREST_AMBULANCES = 6, 18


def _nearest(times, count, axis):
    kept = np.zeros(times.shape, dtype=bool)
    count = min(count, times.shape[axis])
    order = np.argpartition(times, count - 1, axis=axis).take(range(count), axis=axis)
    np.put_along_axis(kept, order, True, axis=axis)
    return kept


def nearest_pairs(game, width):
    """Ties are broken at random, or all ambulances of a station would list the same incidents."""
    times = game.times + 1e-9 * np.random.default_rng(0).random(game.times.shape)
    pairs = _nearest(times, width * NEAREST_INCIDENTS, 1)
    return pairs | _nearest(times, width * NEAREST_AMBULANCES, 0)


def wide_enough(game, known):
    """The least width, by doubling, whose pairs hold a plan within 1% of the known one's travel."""
    for width in (2**k for k in itertools.count()):
        pairs = nearest_pairs(game, width)
        narrow = afffp.DisasterGame(
            **game.arguments() | {"times": np.where(pairs, game.times, np.inf)}
        )
        utility = afffp.solve(narrow, rng=0).utility
        if pairs.all() or utility >= game.utility(known) - 0.01 * game.travel(known):
            return width


def highs_on_nearest_pairs(game, width=1, **options):
    """The actions, and whether HiGHS reached the gap in time."""
    return by_milp(game, nearest_pairs(game, width), **options)
