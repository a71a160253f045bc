"""A floor under a tracker's reported beliefs."""

import pickle

import numpy as np
import pytest
from catalogue import MEMORIES
from numpy.testing import assert_allclose, assert_array_equal

import afffp


class Halving(afffp.CustomMemory):
    def start(self, prior):
        return prior

    def observe(self, state, seen):
        state += np.eye(state.shape[1])[seen]
        state /= 2
        return state


@pytest.mark.parametrize("memory", [*MEMORIES.values(), Halving()], ids=[*MEMORIES, "custom"])
def test_a_floor_changes_what_is_reported_and_not_what_is_learned(memory):
    seen, options = [0] * 20 + [2, 1, 2], {"prior": [5, 1, 2], "rng": 0}
    plain, floored = (afffp.track(memory, seen, 3, floor=f, **options) for f in (0, 0.3))
    assert_allclose(floored.beliefs, 0.7 * plain.beliefs + 0.1)
    assert_array_equal(floored.forgetting, plain.forgetting)
    tracker = afffp.Tracker(memory, 3, floor=0.3, **options)
    for action, belief in zip(seen, floored.beliefs[1:], strict=True):
        tracker = pickle.loads(pickle.dumps(tracker))
        tracker.update(action)
        assert_array_equal(tracker.belief, belief)


def test_log_loss_stays_finite():
    assert afffp.track(afffp.Geometric(1), [0], 2).beliefs[1, 1] == 0
    assert afffp.track(afffp.Geometric(1), [0], 2, floor=0.02).beliefs[1, 1] == 0.01


@pytest.mark.parametrize("floor", [-0.1, 1.1, np.nan, "0.1"])
def test_a_wrong_floor(floor):
    with pytest.raises((ValueError, TypeError), match="floor"):
        afffp.Tracker(afffp.Empirical(), 2, floor=floor)
