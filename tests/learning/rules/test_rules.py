"""Each rule against its theory."""

import numpy as np
import pytest
import reference
from catalogue import GAMES, table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import afffp

CLASSIC = afffp.FictitiousPlay(afffp.Empirical())


def assert_drawn_from(draws, chances):
    counts = np.bincount(draws, minlength=len(chances))
    assert not counts[chances == 0].any()
    assert stats.chisquare(counts[chances > 0], chances[chances > 0] * len(draws)).pvalue > 1e-4


def alone(payoffs, **options):
    """The actions of a lone player, in many runs."""
    rule = afffp.FictitiousPlay(**options)
    game = afffp.NormalFormGame([payoffs])
    return afffp.play(game, rule, rounds=100, runs=1000, rng=0, record=True).history.actions[..., 0]


@pytest.mark.parametrize(
    "payoffs", [[0, 1], [14, 0, 7], [0, -12, -13, -11], np.sin(np.arange(75)) * 4]
)
def test_the_smooth_response_is_the_logit(payoffs):
    assert_drawn_from(alone(payoffs, temperature=2).ravel(), special.softmax(np.divide(payoffs, 2)))


def test_draws_are_independent_between_players_rounds_and_runs():
    game, rule = afffp.NormalFormGame.common(np.zeros((4, 4))), afffp.FictitiousPlay(temperature=1)
    drawn = afffp.play(game, rule, rounds=300, runs=300, rng=0, record=True).history.actions
    cells = np.ravel_multi_index(
        [drawn[::2, ::2, 0], drawn[::2, ::2, 1], drawn[1::2, ::2, 0], drawn[::2, 1::2, 0]], [4] * 4
    )
    assert_drawn_from(cells.ravel(), np.full(256, 1 / 256))


def test_tie_rules():
    payoffs, even = [0, 0.1 + 0.2, 0, 0.3, 0.3], np.array([0, 1, 0, 1, 1]) / 3
    assert (alone(payoffs, ties="first") == 1).all()
    assert_drawn_from(alone(payoffs, ties="random").ravel(), even)
    kept = alone(payoffs, ties="keep")
    assert (kept == kept[:, :1]).all()
    assert_drawn_from(kept[:, 0], even)


def test_a_tie_by_cancellation_is_a_tie():
    game = afffp.NormalFormGame([[[0.1, 0.2, -0.3], [0, 0, 0]], np.zeros((2, 3))])
    first = afffp.play(game, afffp.FictitiousPlay(), rounds=1, runs=500, rng=0).actions[:, 0]
    assert_drawn_from(first, np.array([0.5, 0.5]))


def test_inertia_is_the_chance_of_repeating():
    repeats = np.diff(alone([0, 0], ties="random", inertia=0.6)) == 0
    assert_drawn_from(repeats.ravel().astype(int), np.array([0.2, 0.8]))


def test_a_temperature_follows_its_ramp():
    ramp = afffp.Ramp(8, 0.5, rounds=4)
    actions = alone([0, 1], temperature=ramp)
    for played, temperature in [(0, 8), (2, 2), (3, 1), (4, 0.5), (60, 0.5)]:
        assert ramp.at(played) == pytest.approx(temperature)
        assert_drawn_from(actions[:, played], special.softmax([0, 1 / temperature]))


@pytest.mark.parametrize("rule", [afffp.FictitiousPlay, afffp.BestResponse])
def test_a_penalty_follows_its_ramp(rule):
    game = afffp.DisasterGame([[3.0]], [1], [1], penalty=16, standby=True)
    ramped = rule(inertia=0, penalty=afffp.Ramp(1 / 256, 1, rounds=8))
    # The journey is worth making once the penalty has doubled to 4.
    assert afffp.play(game, ramped, rounds=9, rng=0).utility[0, 1:].tolist() == [-16] * 5 + [-3] * 3


def test_the_random_prior():
    game, rule = table(2, 2), afffp.FictitiousPlay(afffp.Empirical(), prior="random")
    result = afffp.play(game, rule, rounds=1, runs=5000, rng=0)
    first = (3 * result.beliefs[0][:, 0] - (result.actions[:, 0] == 0)) / 2
    draws = np.random.default_rng(0).random((2, 5000))
    assert stats.ks_2samp(first, draws[0] / draws.sum(axis=0)).pvalue > 1e-4


def test_log_linear_learning_has_the_gibbs_distribution():
    potential = np.random.default_rng(0).random((2, 3, 2))
    game, rule = afffp.NormalFormGame.common(potential), afffp.LogLinear(temperature=0.4)
    ends = afffp.play(game, rule, rounds=120, runs=20_000, rng=0).actions
    assert_drawn_from(
        np.ravel_multi_index(ends.T, potential.shape), special.softmax(potential.ravel() / 0.4)
    )


def test_under_log_linear_learning_one_player_moves_at_a_time():
    history = afffp.play(
        GAMES["vehicles"], afffp.LogLinear(temperature=99), rounds=300, rng=0, record=True
    ).history
    moved = np.diff(history.actions[0], axis=0) != 0
    assert moved.sum(axis=1).max() == 1
    assert moved.any(axis=0).all()


def test_log_linears_default_does_not_depend_on_the_units():
    games = [afffp.NormalFormGame(GAMES["3x1x4x2"].payoffs * unit) for unit in (1, 2**-30)]
    assert_array_equal(
        *(afffp.play(g, afffp.LogLinear(), rounds=60, runs=20, rng=0).actions for g in games)
    )


@pytest.mark.parametrize(
    "rule",
    [
        afffp.BestResponse(),
        afffp.JointStrategyPlay(),
        afffp.RegretMatching(),
        afffp.FictitiousPlay(afffp.Geometric(), inertia=0.5),
    ],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(5))
def test_a_potential_game_ends_in_a_pure_equilibrium(rule, seed):
    generator, shape = np.random.default_rng(seed), (3, 4, 2, 3)
    potential = generator.random(shape)
    # Each player's payoff is the potential plus something that its own action does not change.
    game = afffp.NormalFormGame(
        [potential + generator.random(shape).mean(axis=i, keepdims=True) for i in range(4)]
    )
    for actions in afffp.play(game, rule, rounds=1500, runs=8, rng=seed).actions:
        assert reference.regret(game, actions) == 0


@pytest.mark.parametrize("rho", [0.3, None])
def test_joint_strategy_play_and_regret_matching_keep_their_averages(rho):
    game = table(4, 3, 3, seed=2)
    for kind in (afffp.JointStrategyPlay, afffp.RegretMatching):
        history = afffp.play(
            game, kind(rho=rho, inertia=0), rounds=40, runs=6, rng=0, record=True
        ).history
        for run in history.actions:
            average = np.zeros(4)
            for step in range(39):
                payoffs = reference.deviations(game, 0, tuple(run[step]))
                if kind is afffp.RegretMatching:
                    payoffs -= payoffs[run[step, 0]]
                average += (rho or 1 / (step + 1)) * (payoffs - average)
                if kind is afffp.JointStrategyPlay:
                    assert run[step + 1, 0] == average.argmax()
                elif average.max() > 1e-9:
                    assert average[run[step + 1, 0]] > 0


def test_regret_matching_draws_in_proportion_to_regret():
    game, rule = afffp.NormalFormGame([[1, 0, 2, 4]]), afffp.RegretMatching(inertia=0)
    actions = afffp.play(game, rule, rounds=2, runs=20_000, rng=0, record=True).history.actions[
        ..., 0
    ]
    assert_drawn_from(actions[:, 0], np.full(4, 0.25))
    assert_drawn_from(actions[actions[:, 0] == 0, 1], np.array([0, 0, 0.25, 0.75]))


@pytest.mark.parametrize("shape", [(4, 5), (21, 18)])
def test_classic_play_finds_a_zero_sum_games_value(shape):
    payoffs, (rows, columns) = np.random.default_rng(0).random(shape), shape
    program = optimize.linprog(
        np.r_[np.zeros(rows), -1],
        A_ub=np.c_[-payoffs.T, np.ones(columns)],
        b_ub=np.zeros(columns),
        A_eq=[np.r_[np.ones(rows), 0]],
        b_eq=[1],
    )
    result = afffp.play(afffp.NormalFormGame([payoffs, -payoffs]), CLASSIC, rounds=200_000, rng=0)
    guarantees = (result.beliefs[0][0] @ payoffs).min(), (payoffs @ result.beliefs[1][0]).max()
    assert_allclose(guarantees, -program.fun, atol=0.005)


def test_classic_play_cycles_ever_more_slowly_in_shapleys_game():
    wins = np.roll(np.eye(3), 1, axis=1)
    game = afffp.NormalFormGame([wins, wins.T])
    rule = afffp.FictitiousPlay(afffp.Empirical(), prior=[[1, 0, 0], [0, 1, 0]])
    result = afffp.play(game, rule, rounds=100_000, rng=0, record=True)
    switches = np.flatnonzero(np.diff(result.history.actions[0], axis=0).any(axis=1))
    spells = np.diff(switches)[-10:]
    assert (spells[1:] > 1.3 * spells[:-1]).all()
    assert game.regret([belief[0] for belief in result.beliefs]) > 0.1
