"""Each player's own payoffs, its strategies, and the rewards that it measures."""

import numpy as np
import pytest
import reference
from catalogue import GAMES, RULES, crowding
from changing_games import KINDS, ROUNDS, changing
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import afffp

MATRIX = np.array([[0.0, -1, 2], [1, 0, -1], [-2, 1, 0.5]])
ZERO_SUM = afffp.NormalFormGame([MATRIX, -MATRIX])


def own_payoff(game, joint, player):
    """By the definition, from the game's public arrays."""
    if isinstance(game, afffp.NormalFormGame):
        return game.payoffs[(player, *joint)]
    if isinstance(game, afffp.ConstraintGame):
        own = [(scope, table) for scope, table in game.constraints if player in scope]
        return -sum(table[tuple(joint[list(scope)])] for scope, table in own)
    if isinstance(game, afffp.CustomGame):
        return crowding(joint)
    task = joint[player]
    others = [k for k in np.flatnonzero(joint == task) if k != player]
    if isinstance(game, afffp.VehicleTargetGame):
        success = game.success[:, task]
        return game.values[task] * success[player] * np.prod(1 - success[others])
    if task == len(game.casualties):
        return 0
    waiting = max(0, game.casualties[task] - game.capacities[others].sum())
    saved = min(waiting, game.capacities[player])
    return game.penalty * saved - game.times[player, task] / game.n_players


@pytest.mark.parametrize("name", GAMES)
def test_own_payoffs_are_as_defined(name):
    game = GAMES[name]
    joints = np.random.default_rng(0).integers(game.n_actions, size=(4, 5, game.n_players))
    expected = [[own_payoff(game, j, k) for k in range(game.n_players)] for j in joints[1]]
    assert_allclose(game.own_payoffs(joints)[1], expected, atol=1e-12)
    assert_array_equal(game.own_payoffs(joints[1, 2].tolist()), game.own_payoffs(joints)[1, 2])


@pytest.mark.parametrize("name", ["vehicles", "disaster"])
def test_a_lone_move_changes_a_players_payoff_as_it_does_the_utility(name):
    game, generator = GAMES[name], np.random.default_rng(0)
    for before in generator.integers(game.n_actions, size=(30, game.n_players)):
        after, player = before.copy(), generator.integers(game.n_players)
        after[player] = (after[player] + 1) % game.n_actions[player]
        gain = reference.utility(game, after) - reference.utility(game, before)
        assert np.diff(game.own_payoffs([before, after])[:, player]) == pytest.approx(gain)


def test_a_function_that_pays_each_player():
    game = afffp.CustomGame([2, 3], lambda a: [a[0] - a[1], 7.0 * a[1]], individual=True)
    assert game.own_payoffs([[1, 2], [0, 1]]).tolist() == [[-1, 14], [-1, 7]]
    assert afffp.play(game, afffp.FictitiousPlay(), rounds=5).payoffs.tolist() == [[-1, 14]]


@pytest.mark.parametrize("rule", ["smooth", "best response", "annealed", "continual"])
@pytest.mark.parametrize("name", GAMES)
def test_a_results_payoffs_are_those_of_its_actions(name, rule):
    game, rule = GAMES[name], RULES[rule]
    recorded = afffp.play(game, rule, rounds=21, runs=19, rng=0, record=True)
    assert_array_equal(recorded.history.payoffs, game.own_payoffs(recorded.history.actions))
    assert_allclose(recorded.payoffs, recorded.history.payoffs.mean(axis=1), atol=1e-12)
    for runs in (1, 3, 19):
        quick = afffp.play(game, rule, rounds=21, runs=runs, rng=0)
        assert_array_equal(quick.payoffs, recorded.payoffs[:runs])


@pytest.mark.parametrize("name", KINDS)
def test_payoffs_follow_a_changing_game(name):
    game, by_round = changing(*KINDS[name])
    history = afffp.play(game, RULES["first"], rounds=ROUNDS, rng=0, record=True).history
    expected = [g.own_payoffs(a) for g, a in zip(by_round, history.actions[0], strict=True)]
    assert_array_equal(history.payoffs[0], expected)


def test_the_largest_payoffs_do_not_overflow_their_mean():
    game = afffp.NormalFormGame([[[1e305]], [[-1e305]]])
    assert_allclose(afffp.play(game, afffp.Hedge(), rounds=9000).payoffs, [[1e305, -1e305]])


def history_of(rule, game=ZERO_SUM, rounds=12, runs=9):
    return afffp.play(game, rule, rounds=rounds, runs=runs, rng=0, record=True).history


def test_smooth_fictitious_play_draws_from_a_softmax_with_inertia():
    history = history_of(afffp.FictitiousPlay(temperature=0.4, inertia=0.25))
    smooth = special.softmax(history.beliefs[1][:, :-1] @ MATRIX.T / 0.4, axis=-1)
    expected = 0.75 * smooth + 0.25 * np.eye(3)[history.actions[:, :-1, 0]]
    assert_allclose(history.strategies[0][:, 1:], expected, atol=1e-9)
    assert_allclose(history.strategies[0][0, 0], special.softmax(MATRIX.mean(axis=1) / 0.4))


def test_hedge_draws_from_exponential_weights():
    history = history_of(afffp.Hedge(0.3))
    totals = MATRIX.T[history.actions[:, :-1, 1]].cumsum(axis=1)
    assert_allclose(history.strategies[0][:, 1:], special.softmax(0.3 * totals, axis=-1), atol=1e-9)


def test_regret_matching_draws_in_proportion_to_positive_regret():
    history = history_of(afffp.RegretMatching(rho=None, inertia=0))
    own, other = history.actions[:, :-1, 0], history.actions[:, :-1, 1]
    regrets = np.maximum((MATRIX.T[other] - MATRIX[own, other][..., None]).cumsum(axis=1), 0)
    regrets += np.eye(3)[own] * (regrets.sum(axis=-1, keepdims=True) == 0)
    expected = regrets / regrets.sum(axis=-1, keepdims=True)
    assert_allclose(history.strategies[0][:, 1:], expected, atol=1e-9)


@pytest.mark.parametrize("name", ["ties", "cut off", "hard constraints", "changing disaster"])
@pytest.mark.parametrize("rule", RULES)
def test_actions_are_drawn_from_the_recorded_strategies(rule, name):
    game = GAMES[name] if name in GAMES else changing("disaster")[0]
    history = history_of(RULES[rule], game, rounds=24, runs=200)
    chances = np.concatenate(history.strategies, axis=-1)
    played = np.concatenate(
        [np.eye(n)[history.actions[..., k]] for k, n in enumerate(game.n_actions)], axis=-1
    )
    assert_allclose(chances.sum(axis=-1), game.n_players)
    assert chances[played == 1].min() > 0
    # Among actions of like chance, the number played is a sum of independent draws.
    bins = np.digitize(chances, np.linspace(0.05, 0.95, 10)).ravel()
    excess = np.bincount(bins, (played - chances).ravel())
    variance = np.bincount(bins, (chances * (1 - chances)).ravel())
    assert (abs(excess) <= 6 * np.sqrt(abs(variance)) + 2).all()
    lone = history_of(RULES[rule], game, rounds=24, runs=1)
    assert_allclose(np.concatenate(lone.strategies, axis=-1)[0], chances[0], atol=1e-9)


class Watcher(afffp.CustomRule):
    """Plays at random, and keeps the rewards that it is given."""

    feedback = "bandit"

    def __init__(self):
        self.rewards = []

    def start(self, batch, actions):
        return np.full((batch, actions), 1 / actions)

    def strategy(self, state, rewards, played):
        if rewards is not None:
            self.rewards.append(rewards)
        return state


def measured(game, noise, runs, rounds=200):
    """Player 1's rewards, and the history of play."""
    watcher = Watcher()
    rules = [watcher if k == 1 else afffp.Hedge() for k in range(game.n_players)]
    result = afffp.play(game, rules, rounds=rounds, runs=runs, rng=0, record=True, noise=noise)
    return np.transpose(watcher.rewards), result.history


@pytest.mark.parametrize("name", ["3x3", "vehicles", "cut off", "hard constraints", "custom"])
def test_bandit_feedback_is_the_players_own_payoff(name):
    rewards, history = measured(GAMES[name], 0, runs=9, rounds=20)
    assert_array_equal(rewards, history.payoffs[:, :-1, 1])
    assert name == "hard constraints" or np.isfinite(rewards).all()


def test_noise_is_normal_and_reaches_only_the_rewards(each_kernel):
    rewards, history = measured(ZERO_SUM, 2.5, runs=1000)
    noise = rewards - history.payoffs[:, :-1, 1]
    assert_array_equal(history.payoffs, ZERO_SUM.own_payoffs(history.actions))
    assert stats.kstest(noise.ravel(), "norm", args=(0, 2.5)).pvalue > 1e-3
    assert stats.kurtosis(noise.ravel()) == pytest.approx(0, abs=0.05)
    assert abs(np.corrcoef(noise[:, 1:].ravel(), noise[:, :-1].ravel())[0, 1]) < 0.01
    assert_array_equal(measured(ZERO_SUM, 2.5, runs=1)[0], rewards[:1])


@pytest.mark.parametrize(
    ("rule", "noise", "message"),
    [
        (afffp.Hedge(), 1, "only to a rule that learns from its rewards"),
        (Watcher(), -1, "noise must be at least 0"),
        (Watcher(), np.nan, "noise must be at least 0"),
    ],
)
def test_noise_that_cannot_apply_is_refused(rule, noise, message):
    with pytest.raises(ValueError, match=message):
        afffp.play(ZERO_SUM, rule, rounds=1, noise=noise)
