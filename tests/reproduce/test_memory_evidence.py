import numpy as np
import pytest
from numpy.testing import assert_allclose

import afffp
from afffp.intervals import mean_of
from afffp.reproduce import memories, memory_problems
from afffp.reproduce.memories import Evidence, estimate
from afffp.reproduce.memory_problems import PROBLEMS

FIRST, SECOND, *_ = memories.FIXED
OURS = "SelfTuning()"


def samples(losses, others=500.0, count=5):
    """Equal instances, on which blind guessing loses 100."""
    return np.tile([*(losses.get(name, others) for name in memories.MEMORIES), 100], (count, 1))


def test_ratios_and_their_summary():
    found = Evidence(
        {
            "drift": samples({FIRST: 9, SECOND: 39, OURS: 19}),
            "vehicles": samples({FIRST: 24, SECOND: 4, OURS: 1.5}),
            # A thousandfold difference between losses near zero counts for little.
            "colouring": samples({FIRST: 1e-4, SECOND: -2, OURS: 0.1}),
        },
        seed=0,
    )
    summary = found.summary()
    expected = [1.1 ** (1 / 3), 0.55**0.5, 2, 1.1, 2]
    assert_allclose([estimate(figures, OURS).value for figures in summary.values()], expected)
    assert memories.best_fixed(found.losses["drift"]) == FIRST
    assert memories.best_fixed(summary["worst"]) == SECOND
    assert_allclose(estimate(summary["worst"], SECOND), 4)


def test_intervals_agree_with_students_and_are_paired():
    rows = samples({}, count=400)
    rows[:, 0] = np.random.default_rng(0).normal(30, 5, 400)
    rows[:, 1] = 2 * rows[:, 0] + 1
    found = Evidence({"drift": rows}, seed=0)
    assert_allclose(estimate(found.losses["drift"], FIRST), mean_of(rows[:, 0]), atol=0.08)
    assert_allclose(estimate(found.ratios["drift"], SECOND), 2)


def test_a_streams_loss_leaves_out_its_noise():
    chances = np.tile([0.7, 0.3], (5000, 1))
    loss = memory_problems.predicting(chances, np.random.default_rng(0), runs=20)
    assert loss(None, 0) == pytest.approx(2 * 0.2**2)
    # The variance of an exponential average is z / (2 - z) times that of one observation.
    assert loss(afffp.Geometric(0.2), 0) == pytest.approx(2 * 0.21 * 0.2 / 1.8, rel=0.05)


def test_the_loss_against_an_opponent_is_the_shortfall_from_the_best_reply():
    # The opponent always takes its last action, against which ours pay 5, 2 and -1.
    ours, theirs = np.array([[0, 5], [9, 2], [0, -1]]), np.tile([0, 1], (3, 1))
    loss = memory_problems.competing(ours, theirs, afffp.FictitiousPlay(), np.random.default_rng(0))
    assert loss(afffp.Geometric(1), 0) == pytest.approx(3 / memory_problems.ROUNDS)
    assert loss(None, 0) == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_repeatable_and_its_optimum_is_not_beaten(name):
    first, again = (PROBLEMS[name].draw(np.random.default_rng(1)) for _ in range(2))
    assert first(afffp.Geometric(), 0.5) == again(afffp.Geometric(), 0.5)
    assert 0 < first(afffp.Geometric(), 0.5) != first(None, 0) > 0
