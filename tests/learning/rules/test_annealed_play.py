import itertools

import networkx as nx
import numpy as np
import pytest
from catalogue import GAMES
from numpy.testing import assert_allclose, assert_array_equal

import afffp


def last_round(game, rounds=600, runs=8):
    return afffp.play(game, afffp.AnnealedPlay(rounds), rounds=rounds, runs=runs, rng=0)


def history(game):
    return afffp.play(game, afffp.AnnealedPlay(80), rounds=90, rng=0, record=True).history.actions[
        0
    ]


def small(seed, costs, arity=2):
    generator = np.random.default_rng(seed)
    scopes = [generator.choice(8, arity, replace=False) for _ in range(12)]
    return afffp.ConstraintGame([3] * 8, [(s, costs(generator, (3,) * arity)) for s in scopes])


KINDS = {
    "plain": (lambda generator, shape: generator.random(shape), 2),
    "of three": (lambda generator, shape: generator.random(shape), 3),
    "hard": (lambda generator, shape: generator.choice([*range(9), np.inf, np.inf], shape), 2),
    "uneven": (
        lambda generator, shape: (generator.random(shape) < 0.4) * 1e3 ** generator.integers(4),
        2,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_the_optimum_of_small_games_more_often_than_best_responses(kind):
    profiles = np.array(list(itertools.product(range(3), repeat=8)))
    annealed, plain = [], []
    for seed in range(30):
        game = small(seed, *KINDS[kind])
        best = game.utility(profiles).max()
        annealed.append(last_round(game).utility[:, -1] == best)
        result = afffp.play(game, afffp.BestResponse(), rounds=600, runs=8, rng=0)
        plain.append(result.utility[:, -1] == best)
    assert 1 - np.mean(annealed) < 0.6 * (1 - np.mean(plain))


def test_players_tied_by_hard_constraints_move_together():
    same = np.where(np.eye(4), 0, np.inf)
    ties = [((i, i + 1), same) for i in range(0, 20, 2)]
    wishes = [((i,), np.roll([0, 5, 6, 7], i // 2)) for i in range(20)]
    assert last_round(afffp.ConstraintGame([4] * 20, ties + wishes)).utility[:, -1].mean() > -5


def test_inertia_rises_to_stop_a_herd():
    game = afffp.ConstraintGame.colouring(nx.complete_graph(60), 3)
    assert last_round(game).utility[:, -1].mean() > -1.02 * 3 * (20 * 19 / 2)


@pytest.mark.parametrize("name", ["pairs", "hard constraints"])
def test_units_and_other_parts_of_the_game_make_no_difference(name):
    game = GAMES[name]
    count, expected = game.n_players, history(game)
    for factor in (2.0**-600, 2.0**600):
        scaled = [(scope, factor * costs) for scope, costs in game.constraints]
        assert_array_equal(history(afffp.ConstraintGame(game.n_actions, scaled)), expected)
    apart = ((count, count + 1), [[1e30, np.inf], [1e-30, 0]])
    larger = afffp.ConstraintGame((*game.n_actions, 2, 2), [*game.constraints, apart])
    assert_array_equal(history(larger)[:, :count], expected)


@pytest.mark.parametrize("name", ["pairs", "hard constraints", "colouring"])
def test_an_agent_needs_only_its_own_tables_and_its_neighbours_actions(name):
    game = GAMES[name]
    expected = history(game)
    for player in range(game.n_players):
        own = [constraint for constraint in game.constraints if player in constraint[0]]
        near = {other for scope, _ in own for other in scope}
        known = afffp.ConstraintGame(game.n_actions, own)
        agent = afffp.Agent(known, player, afffp.AnnealedPlay(80), rng=0)
        for actions in expected.tolist():
            assert agent.act() == actions[player]
            agent.observe([a if other in near else None for other, a in enumerate(actions)])


def test_a_spread_is_the_root_of_the_variances_over_own_actions():
    game = GAMES["constraints"]
    variances = np.zeros(game.n_players)
    for scope, costs in game.constraints:
        variances[list(scope)] += [costs.var(axis=axis).mean() for axis in range(len(scope))]
    assert_allclose(game.own_units[variances > 0, 0], np.sqrt(variances[variances > 0]))


@pytest.mark.parametrize("rounds", [1, 2, 3, 50])
def test_play_settles_after_any_length_of_cooling(rounds):
    game = GAMES["fractional pairs"]
    result = afffp.play(game, afffp.AnnealedPlay(rounds), rounds=rounds + 150, runs=20, rng=0)
    assert game.regret(result.actions).max() < 1e-12


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: afffp.DisasterGame.random(15, 5, rng=seed),
        lambda seed: afffp.VehicleTargetGame.random(20, 20, rng=seed),
        lambda seed: afffp.NormalFormGame.common(np.random.default_rng(seed).random((5,) * 4)),
    ],
)
def test_it_beats_best_responses_on_other_kinds_of_game(make):
    gains = [
        last_round(game, 300).utility[:, -1]
        - afffp.play(game, afffp.BestResponse(), rounds=300, runs=8, rng=0).utility[:, -1]
        for game in map(make, range(100, 110))
    ]
    assert np.mean(gains) > 0
