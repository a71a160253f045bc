"""The particle filter, against Bayes' rule and a filter written in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import afffp


def test_a_filter_without_noise_gives_the_bayesian_mean():
    seen, logits = [0, 0, 1, 0, 0], np.linspace(-12, 12, 4001)
    chance = special.expit(logits)
    # The difference of two standard normals has variance 2.
    posterior = stats.norm.pdf(logits, scale=2**0.5) * chance**4 * (1 - chance)
    found = afffp.track(afffp.ParticleFilter(100_000, noise=0), seen, 2, rng=0).beliefs[-1, 0]
    assert found == pytest.approx(np.average(chance, weights=posterior), abs=0.003)


def test_the_filter_agrees_with_one_in_numpy():
    generator, seen = np.random.default_rng(0), [2, 2, 2, 0, 2, 2, 1, 1, 1, 1]
    propensities = generator.normal(size=(50_000, 3)) + np.log([1, 2, 4])
    expected = []
    for action in seen:
        weights = special.softmax(propensities, axis=1)[:, action]
        propensities = generator.choice(propensities, 50_000, p=weights / weights.sum())
        propensities += generator.normal(scale=0.7, size=propensities.shape)
        expected.append(special.softmax(propensities, axis=1).mean(axis=0))
    found = afffp.track(afffp.ParticleFilter(50_000, noise=0.7), seen, 3, prior=[1, 2, 4], rng=0)
    assert_allclose(found.beliefs[1:], expected, atol=0.01)


def test_the_filter_follows_a_drift_and_recovers_from_a_long_absence():
    chances = (np.cos(2 * np.pi * np.arange(1, 1001) / 1000) + 1) / 2
    seen = np.random.default_rng(0).random((60, 1000)) > chances
    found = afffp.track(afffp.ParticleFilter(noise=0.1), seen, 2, rng=0).beliefs[:, 1:, 0]
    assert np.mean((found - chances) ** 2) == pytest.approx(0.006, abs=0.001)
    stream = np.repeat([0, 1], [200_000, 100])
    assert afffp.track(afffp.ParticleFilter(20, noise=1), stream, 2, rng=0).beliefs[-1, 1] > 0.9
