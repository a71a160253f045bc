import pickle

import numpy as np
import pytest
import reference
from catalogue import GAMES, SMALL_GAMES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import afffp


def beliefs_over_playable(game, generator):
    uniform = [np.full(n, 1 / n) for n in game.n_actions]
    rows = [generator.random(len(u)) * np.isfinite(u) for u in game.expected_payoffs(uniform)]
    return [row / row.sum() for row in rows]


def assert_equal_up_to_constants(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours - ours.max(), theirs - theirs.max(), atol=1e-10)


@pytest.mark.parametrize("name", SMALL_GAMES)
def test_utility_by_definition(name, each_kernel):
    game = SMALL_GAMES[name]
    profiles = list(reference.profiles(game))
    assert_allclose(game.utility(profiles), [reference.utility(game, p) for p in profiles])
    assert isinstance(game.utility(profiles[0]), float)


@pytest.mark.parametrize("name", [name for name in SMALL_GAMES if name != "custom"])
def test_expected_payoffs_by_brute_force(name, each_kernel):
    game = SMALL_GAMES[name]
    beliefs = beliefs_over_playable(game, np.random.default_rng(0))
    assert_equal_up_to_constants(
        game.expected_payoffs(beliefs), reference.expected_payoffs(game, beliefs)
    )


@pytest.mark.parametrize("name", GAMES)
def test_payoff_differences_are_the_potentials(name):
    game, generator = GAMES[name], np.random.default_rng(1)
    actions = tuple(generator.choice(len(b), p=b) for b in beliefs_over_playable(game, generator))
    certain = [np.eye(n)[a] for n, a in zip(game.n_actions, actions, strict=True)]
    expected = [reference.deviations(game, player, actions) for player in range(game.n_players)]
    assert_equal_up_to_constants(game.expected_payoffs(certain), expected)
    assert game.regret(actions) == pytest.approx(reference.regret(game, actions), abs=1e-10)
    assert game.regret(certain) == game.regret(actions)


@given(st.data(), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_any_small_disaster(data, ambulances, incidents, small):
    def draw(elements, size):
        return data.draw(st.lists(elements, min_size=size, max_size=size))

    times = [draw(st.sampled_from([0, 0.5, 3, np.inf]), incidents) for _ in range(ambulances)]
    seats = draw(st.integers(1, 4) if small else st.integers(0, 20), ambulances)
    game = afffp.DisasterGame(times, seats, draw(st.integers(0, 18), incidents), standby=True)
    beliefs = beliefs_over_playable(game, np.random.default_rng(0))
    assert_equal_up_to_constants(
        game.expected_payoffs(beliefs), reference.expected_payoffs(game, beliefs)
    )


@pytest.mark.parametrize("most", [3, 9, 12, 30])
def test_many_incidents_by_convolution(most, each_kernel):
    generator = np.random.default_rng(most)
    seats, casualties = generator.integers(1, 5, 27), generator.integers(0, most + 1, 19)
    game = afffp.DisasterGame(np.zeros((27, 19)), seats, casualties)
    beliefs = generator.dirichlet(np.full(19, 0.3), 27)
    found = game.expected_payoffs(beliefs)[5]
    for incident, waiting in enumerate(casualties):
        sent = [1.0]
        for other in set(range(27)) - {5}:
            chance = beliefs[other, incident]
            sent = np.convolve(sent, [1 - chance, *[0] * (seats[other] - 1), chance])
        saved = np.clip(waiting - np.arange(len(sent)), 0, seats[5])
        assert found[incident] == pytest.approx(sent @ saved, abs=1e-12)


@given(
    st.lists(
        st.lists(st.sampled_from([0, 0.3, 1]), min_size=2, max_size=2), min_size=1, max_size=5
    ),
    st.integers(0, 99),
)
def test_sure_hits_sure_misses_and_worthless_targets(success, seed):
    game, generator = (
        afffp.VehicleTargetGame([seed % 2 * 5, 3], success),
        np.random.default_rng(seed),
    )
    beliefs = [[p, 1 - p] for p in generator.choice([0, 0.5, 1], len(success))]
    assert_equal_up_to_constants(
        game.expected_payoffs(beliefs), reference.expected_payoffs(game, beliefs)
    )


def test_mean_expectation_worked_on_paper():
    game = afffp.DisasterGame([[2, 4], [0, 0]], [3, 4], [4, 1], penalty=10, expectation="mean")
    # The other brings 2 seats to each, on average: that leaves 2 people to save, and none.
    assert_equal_up_to_constants(
        game.expected_payoffs([[1, 0], [0.5, 0.5]])[:1], [np.array([19, -2])]
    )


def test_mixed_regret_worked_on_paper():
    pennies = afffp.NormalFormGame([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]])
    assert pennies.regret([[0.5, 0.5], [0.5, 0.5]]) == 0
    assert pennies.regret([[0.75, 0.25], 0]) == pytest.approx(1.0)


def test_the_hill_and_its_equilibria():
    game = afffp.climbing_hill()
    stable = {p for p in reference.profiles(game) if game.regret(p) == 0}
    assert stable == {(0, 0, 2), (2, 0, 1), (2, 1, 2)}
    assert [game.utility(p) for p in [(0, 0, 2), (1, 2, 0), (0, 1, 1), (0, 1, 2)]] == [
        100,
        40,
        70,
        -300,
    ]


def test_random_instances_follow_the_paper():
    vehicles = afffp.VehicleTargetGame.random(9, 7, rng=0)
    assert (vehicles.success.max(axis=1) == 1).all()
    for seed in range(50):
        game = afffp.DisasterGame.random(10, 3, rng=seed)
        seats = game.capacities.sum()
        assert set(game.capacities) <= {1, 2, 3, 4}
        assert seats / 6 <= game.casualties.min() <= game.casualties.max() <= seats / 3
        assert game.penalty == 1


def test_standby_costs_nothing_and_has_a_name_of_its_own():
    game = afffp.DisasterGame([[600.0]], [2], [0], standby=True, action_names=["standby"])
    assert (game.utility([1]), game.utility([0]), game.penalty) == (0, -600, 600)
    assert game.action_names == (("standby", "(standby)"),)


def test_equal_tables_are_stored_once():
    game = afffp.ConstraintGame([2] * 3, [((0, 1), np.eye(2)), ((1, 2), [[1, 0], [0, 1]])])
    assert np.shares_memory(game.constraints[0][1], game.constraints[1][1])


def test_a_variable_with_no_neighbours_still_has_its_cost():
    game = afffp.ConstraintGame([3, 2], [((0,), [5, 1, 3])])
    assert (game.utility([0, 0]), game.regret([0, 0])) == (-5, 4)
    assert afffp.solve(game, rng=0).actions[0] == 1


def test_colouring_counts_each_edge_once():
    game = afffp.ConstraintGame.colouring([(0, 1), (1, 0), (1, 2)], 2, nodes=4)
    assert (game.n_actions, game.utility([0, 0, 0, 0])) == ((2, 2, 2, 2), -2)


@pytest.mark.parametrize("name", GAMES)
def test_games_are_immutable_and_picklable(name):
    game = GAMES[name]
    copy, zeros = pickle.loads(pickle.dumps(game)), [0] * game.n_players
    assert (repr(copy), copy.action_names) == (repr(game), game.action_names)
    assert_array_equal(copy.utility(zeros), game.utility(zeros))
    with pytest.raises(AttributeError):
        game.n_players = 3
    for value in copy.arguments().values():
        assert not (isinstance(value, np.ndarray) and value.flags.writeable)
