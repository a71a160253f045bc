import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import reference
from catalogue import MEMORIES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import afffp

CASES = json.loads((Path(__file__).parents[1] / "cases" / "adaptive.json").read_text())["cases"]
streams = st.lists(st.integers(0, 2), min_size=1, max_size=25)
priors = st.lists(st.sampled_from([0, 0.25, 1, 7]), min_size=3, max_size=3).filter(any)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_adaptive_matches_fifty_digit_arithmetic(case, each_kernel):
    stream = np.repeat(*np.transpose(case["stream"]))
    memory = afffp.Adaptive(case["lambda0"], case["gamma"])
    found = afffp.track(memory, stream, len(case["prior"]), prior=case["prior"])
    assert_allclose(found.beliefs[-1], case["belief"], rtol=1e-9)
    assert_allclose(found.forgetting[-1], case["forgetting"], rtol=1e-9)


@given(streams, priors, st.floats(0.3, 1), st.sampled_from([0, 1e-4, 0.01]), st.booleans())
def test_adaptive_follows_the_papers_recursions(stream, prior, start, gamma, in_sample):
    found = afffp.track(afffp.Adaptive(start, gamma, in_sample=in_sample), stream, 3, prior=prior)
    belief, forgetting = reference.adaptive(stream, prior, start, gamma, in_sample)
    assert_allclose(found.beliefs[-1], belief, rtol=1e-9)
    assert found.forgetting[-1] == pytest.approx(forgetting, rel=1e-9)


@given(streams, st.floats(0.4, 0.95), st.booleans())
def test_the_gradient_is_that_of_the_log_likelihood(stream, start, in_sample):
    def log_likelihood(forgetting):
        beliefs = afffp.track(afffp.Adaptive(forgetting, 0), stream, 3).beliefs
        return np.log(beliefs[-1 if in_sample else -2, stream[-1]])

    gamma = 1e-9
    path = afffp.track(afffp.Adaptive(start, gamma, in_sample=in_sample), stream, 3).forgetting
    difference = (log_likelihood(start + 1e-6) - log_likelihood(start - 1e-6)) / 2e-6
    assert (path[-1] - path[-2]) / gamma == pytest.approx(difference, rel=1e-4, abs=1e-4)


def test_a_change_after_a_long_calm_slows_the_papers_memory():
    """The figures of the flaw that the manual describes."""
    seen = np.repeat([0, 1, 0], [2000, 100, 100])
    memories = afffp.Adaptive(), afffp.Adaptive(gamma=0), afffp.SelfTuning()
    tracks = [afffp.track(memory, seen, 2) for memory in memories]
    assert_allclose(tracks[0].forgetting[2000:2002], [0.8, 1], atol=1e-3)
    assert [np.argmax(found.beliefs[2100:, 0] > 0.5) for found in tracks] == [29, 4, 1]


@given(streams, priors)
def test_empirical_counts(stream, prior):
    counts = np.bincount(stream, minlength=3) + np.array(prior)
    found = afffp.track(afffp.Empirical(), stream, 3, prior=prior)
    assert_allclose(found.beliefs[-1], counts / counts.sum())
    assert (found.forgetting == 1).all()


@given(streams, st.floats(0.01, 1))
def test_geometric_discounts(stream, z):
    shares = z * (1 - z) ** np.arange(len(stream))[::-1]
    expected = np.bincount(stream, shares, 3) + (1 - z) ** len(stream) / 3
    assert_allclose(afffp.track(afffp.Geometric(z), stream, 3).beliefs[-1], expected, atol=1e-14)


@pytest.mark.parametrize("name", MEMORIES)
def test_a_tracker_agrees_with_track_and_survives_pickling(name):
    seen = np.random.default_rng(0).integers(0, 19, (2, 3, 40))
    found = afffp.track(MEMORIES[name], seen, 19, rng=1)
    assert (found.beliefs.shape, found.forgetting.shape) == ((2, 3, 41, 19), (2, 3, 41))
    tracker = afffp.Tracker(MEMORIES[name], 19, rng=1)
    # Only the first stream has a tracker's draws.
    which = (0, 0) if name == "particles" else (1, 2)
    for step, action in enumerate(seen[which]):
        assert_array_equal(tracker.belief, found.beliefs[which][step])
        assert_array_equal(tracker.forgetting, found.forgetting[which][step])
        tracker.update(action)
        tracker = pickle.loads(pickle.dumps(tracker))


@pytest.mark.parametrize("name", [name for name in MEMORIES if name != "particles"])
def test_a_million_rounds_without_one_action(name):
    found = afffp.track(MEMORIES[name], np.r_[np.zeros(10**6, dtype=int), 1, 1], 2)
    assert_allclose(found.beliefs.sum(axis=1), 1, rtol=1e-9)
    assert found.beliefs[-1, 1] > found.beliefs[-3, 1]
    assert ((found.forgetting >= 0.001) & (found.forgetting <= 1)).all()


@pytest.mark.parametrize("shape", [(0,), (2, 0), (0, 5)])
def test_nothing_observed_leaves_the_prior(shape):
    found = afffp.track(afffp.Adaptive(), np.zeros(shape, dtype=int), 2, prior=[1, 3])
    assert found.beliefs.shape == (*shape[:-1], shape[-1] + 1, 2)
    assert (found.beliefs == [0.25, 0.75]).all()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 11])
def test_self_tuning_follows_its_equations(n, each_kernel):
    generator = np.random.default_rng(n)
    seen = np.repeat(generator.integers(0, n, 30), generator.geometric(0.1, 30))
    prior = np.r_[1, generator.choice([0, 0.25, 7], n - 1)]
    factors = np.array([0.25, 0.7, 0.875, 0.95, 0.98, 0.993, 1])
    weights = first = 1.25 ** np.arange(7) / (1.25 ** np.arange(7)).sum()
    beliefs, counts = np.tile(prior / prior.sum(), (7, 1)), np.full(7, prior.sum())
    found = afffp.track(afffp.SelfTuning(), seen, n, prior=prior)
    for step, truth in enumerate(np.eye(n)[seen], 1):
        mixture = weights @ beliefs
        weights = weights * np.exp(-1.5 * np.square(beliefs - truth).sum(axis=1))
        weights = (1 - 2e-4) * weights / weights.sum() + 2e-4 * first
        beliefs[:-1] += (2e-4 * first / weights)[:-1, None] * (mixture - beliefs[:-1])
        counts = factors * counts + 1
        beliefs += (truth - beliefs) / counts[:, None]
        # The kernel's exponential is right to 2e-10, and its errors add up.
        assert_allclose(found.beliefs[step], weights @ beliefs, rtol=1e-7)
        assert found.forgetting[step] == pytest.approx(weights @ factors, rel=1e-7)


def test_self_tuning_is_near_the_best_fixed_memory():
    generator = np.random.default_rng(11)
    ratios = [
        reference.error_over_best_fixed(
            afffp.SelfTuning(), reference.changing_chances(generator, index % 5), generator, 3
        )
        for index in range(30)
    ]
    assert np.exp(np.mean(np.log(ratios))) <= 1.1


@pytest.mark.parametrize("name", reference.EXTREME_STREAMS)
def test_self_tuning_on_the_extremes(name):
    chances, generator = reference.EXTREME_STREAMS[name], np.random.default_rng(0)
    assert reference.error_over_best_fixed(afffp.SelfTuning(), chances, generator, 50) <= 2.5


def test_self_tuning_climbs_the_hill():
    rule = afffp.FictitiousPlay(afffp.SelfTuning(), temperature=1)
    assert afffp.play(afffp.climbing_hill(), rule, rounds=200, runs=500, rng=0).utility.mean() >= 95


def test_self_tuning_calms_the_papers_hardest_disaster():
    rule = afffp.FictitiousPlay(afffp.SelfTuning(), temperature=0.01)
    games = [afffp.DisasterGame.random(20, 3, rng=seed) for seed in range(1000)]
    left = [
        g.shortfall(afffp.play(g, rule, rounds=200, rng=s).actions[0]) for s, g in enumerate(games)
    ]
    assert np.mean(np.sum(left, axis=1) == 0) >= 0.98
