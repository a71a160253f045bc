"""Hedge, against its theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import afffp

MATRIX = np.random.default_rng(0).random((4, 6))
ZERO_SUM = afffp.NormalFormGame([MATRIX, -MATRIX])


@pytest.mark.parametrize("optimistic", [False, True])
@pytest.mark.parametrize("rate", [0.4, None])
def test_hedge_draws_by_exponential_weights(rate, optimistic):
    rule, seen = afffp.Hedge(rate, optimistic=optimistic), [0, 3, 3, 5]
    draws = []
    for seed in range(1500):
        agent = afffp.Agent(ZERO_SUM, 0, rule, rng=seed)
        for action in seen:
            agent.act()
            agent.observe([None, action])
        draws.append(agent.act())
    payoffs = MATRIX[:, seen]
    rate = rate or np.sqrt(8 * np.log(4) / len(seen)) / np.ptp(payoffs, axis=0).max()
    chances = special.softmax(rate * (payoffs.sum(axis=1) + optimistic * payoffs[:, -1]))
    assert stats.chisquare(np.bincount(draws, minlength=4), 1500 * chances).pvalue > 1e-3


@pytest.mark.parametrize("fixed", [False, True])
def test_hedge_keeps_its_regret_bound_against_an_adversary(fixed):
    # The opponent alternates, which makes fictitious play lose every round.
    game, rounds = afffp.NormalFormGame([np.eye(2), 1 - np.eye(2)]), 2000

    def regret(rule, seed):
        agent, earned, totals, other = afffp.Agent(game, 0, rule, rng=seed), 0, [0, 0], 1
        for _ in range(rounds):
            earned += agent.act() == other
            totals[other] += 1
            agent.observe([None, other])
            other = int(totals[1] <= totals[0])
        return max(totals) - earned

    bound = np.sqrt(rounds * np.log(2) / 2) * (1 if fixed else 2)
    rule = afffp.Hedge(np.sqrt(8 * np.log(2) / rounds) if fixed else None)
    assert np.mean([regret(rule, seed) for seed in range(40)]) < bound
    assert regret(afffp.FictitiousPlay(afffp.Empirical(), ties="first"), 0) > 5 * bound


@pytest.mark.parametrize("optimistic", [False, True])
def test_average_play_under_hedge_reaches_the_value_of_a_zero_sum_game(optimistic):
    program = optimize.linprog(np.ones(4), -MATRIX.T, -np.ones(6))
    result = afffp.play(ZERO_SUM, afffp.Hedge(optimistic=optimistic), rounds=40_000, runs=4, rng=0)
    rows, columns = result.frequencies
    assert_allclose((rows @ MATRIX).min(axis=1), 1 / program.fun, atol=0.01)
    assert_allclose((columns @ MATRIX.T).max(axis=1), 1 / program.fun, atol=0.01)
    assert ZERO_SUM.regret(result.frequencies).max() < 0.02


def test_hedge_by_default_knows_no_units():
    played = [
        afffp.play(
            afffp.NormalFormGame(factor * ZERO_SUM.payoffs), afffp.Hedge(), rounds=300, rng=0
        )
        for factor in (1, 2.0**-900, 2.0**1000)
    ]
    for other in played[1:]:
        assert_array_equal(other.frequencies[0], played[0].frequencies[0])
