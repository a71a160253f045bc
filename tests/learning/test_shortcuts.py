"""Running totals and the skipping of settled rounds save time, and change no action."""

import numpy as np
import pytest
from catalogue import GAMES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import afffp
from afffp.simulation import Simulation

COSTS = {
    "few values": lambda generator, shape: generator.integers(0, 2, shape),
    "tenths": lambda generator, shape: generator.integers(-2, 3, shape) / 10,
    "past 32 bits": lambda generator, shape: 10**10 + generator.integers(0, 9, shape),
    "uneven": lambda generator, shape: (
        generator.integers(0, 2, shape) * 1e4 ** generator.integers(5)
    ),
    "hard": lambda generator, shape: generator.choice([0, 1, 2, np.inf], shape),
    "only hard": lambda generator, shape: generator.choice([0, 0, np.inf], shape),
}
# With z = 0.9, a belief that has faded for twelve rounds lies right on the margin of a tie.
MEMORIES = [*map(afffp.Geometric, (0.1, 0.8, 0.9, 1)), afffp.Empirical(), afffp.Adaptive()]
OPTIONS = [
    {},
    {"inertia": 0.4, "ties": "random"},
    {"temperature": afffp.Ramp(1, 1e-14, 300), "penalty": afffp.Ramp(0.001, 1, 200)},
]
RULES = [afffp.FictitiousPlay(memory, **options) for memory in MEMORIES for options in OPTIONS]
RULES += [afffp.FictitiousPlay(afffp.SelfTuning(), **options) for options in 2 * OPTIONS]
OTHER_RULES = [afffp.AnnealedPlay(500), afffp.BestResponse(), afffp.Hedge()]


def in_full(game, rule, rounds, runs):
    """Play by stages, with every payoff worked out from the beliefs in every round."""
    simulation = Simulation(game, rule, rounds, runs, 1, shortcuts=frozenset({"batches"}))
    simulator = simulation.simulator(0, runs)
    while not simulator.finished:
        simulator.step_expect(0, simulator.pieces, 0)
        simulator.step_choose(0, game.n_players, 0)
        simulator.step_observe(0, game.n_players)
        simulator.step_conclude()
    return simulation.result()


def assert_same_play(game, rule, rounds, runs=1):
    simulation = Simulation(game, rule, rounds, runs, 1)
    simulation.run()
    found, expected = simulation.result(), in_full(game, rule, rounds, runs)
    for name in ("actions", "utility", "payoffs"):
        assert_array_equal(getattr(found, name), getattr(expected, name))
    for name in ("frequencies", "beliefs"):
        assert_array_equal(np.hstack(getattr(found, name)), np.hstack(getattr(expected, name)))


@given(
    st.sampled_from(list(COSTS)),
    st.sampled_from(RULES + 3 * OTHER_RULES),
    st.sampled_from([(3, 3), (1, 5), (9, 16), (2, 70)]),
    st.integers(0, 99),
)
def test_running_totals_keep_the_actions(costs, rule, sizes, seed):
    generator = np.random.default_rng(seed)
    n_actions = generator.integers(sizes[0], sizes[1] + 1, 12)
    scopes = [generator.choice(12, 1 + (k > 3), replace=False) for k in range(24)]
    game = afffp.ConstraintGame(
        n_actions, [(scope, COSTS[costs](generator, n_actions[scope])) for scope in scopes]
    )
    assert_same_play(game, rule, 600)


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("sizes", [(2, 2), (3, 3), (4, 4), (5, 20)])
def test_tables_of_pairs_are_weighed_as_any_others(costs, sizes, each_kernel):
    generator = np.random.default_rng(0)
    n_actions = generator.integers(sizes[0], sizes[1] + 1, 8)
    scopes = [generator.choice(8, 1 + (k % 4 > 0), replace=False) for k in range(20)]
    tables = [(scope, COSTS[costs](generator, n_actions[scope])) for scope in scopes]
    # A table of three players, which costs nothing, puts a game on the general path.
    games = [tables, [*tables, ((0, 1, 2), np.zeros(n_actions[:3]))]]
    rule = afffp.FictitiousPlay(afffp.SelfTuning(), prior="random", ties="random")
    for runs in (1, 9):
        quick, general = (
            afffp.play(afffp.ConstraintGame(n_actions, each), rule, rounds=200, runs=runs, rng=0)
            for each in games
        )
        assert_array_equal(np.hstack(quick.beliefs), np.hstack(general.beliefs))


@pytest.mark.parametrize("z", [0.8, 0.9, 0.99])
@pytest.mark.parametrize("clash", [1, np.inf])
def test_running_totals_keep_the_ties_of_a_colouring(z, clash, each_kernel):
    edges = {tuple(np.random.default_rng(k).choice(50, 2, replace=False)) for k in range(110)}
    game = afffp.ConstraintGame([3] * 50, [(edge, np.diag([clash] * 3)) for edge in edges])
    rule = afffp.FictitiousPlay(afffp.Geometric(z), inertia=0.3, ties="random")
    assert Simulation(game, rule, 1, 1, 1).plan.totals
    assert_same_play(game, rule, 1100)


@pytest.mark.parametrize("unit", [1, 0.1])
def test_running_totals_do_not_drift_in_a_million_rounds(unit):
    tables = unit * np.random.default_rng(0).integers(-9, 9, (2, 2, 2))
    game = afffp.ConstraintGame([2] * 3, zip([(0, 1), (1, 2)], tables, strict=True))
    rule = afffp.FictitiousPlay(afffp.Geometric(0.8), temperature=4 * unit)
    quick = Simulation(game, rule, 10**6, 1, 1)
    full = Simulation(game, rule, 10**6, 1, 1, shortcuts=frozenset())
    assert quick.plan.totals
    quick.run(), full.run()
    assert np.count_nonzero(np.diff(quick.arrays.utility)) > 10**5
    assert_array_equal(quick.arrays.utility, full.arrays.utility)


def test_a_total_at_the_upper_bound_is_forbidden_in_play():
    game = afffp.ConstraintGame([2, 2], [((0, 1), [[0, 4], [5, 6]])], upper_bound=5)
    for runs in (1, 9):
        result = afffp.play(
            game,
            afffp.FictitiousPlay(afffp.Geometric(), temperature=99),
            rounds=60,
            runs=runs,
            rng=0,
        )
        assert set(result.utility.ravel()) == {0, -4, -np.inf}


@pytest.mark.parametrize("temperature", [0, 0.004, 1, 1.4, afffp.Ramp(0.1, 5, 400)], ids=repr)
@pytest.mark.parametrize("memory", [afffp.Adaptive(), afffp.Geometric(0.05)], ids=repr)
@pytest.mark.parametrize("game", ["hill", "2x2x2", "3x1x4x2"])
def test_skipping_settled_rounds_keeps_the_actions(game, memory, temperature):
    rule = afffp.FictitiousPlay(memory, temperature=temperature, prior="random")
    for runs in (2, 16):
        assert_same_play(GAMES[game], rule, 500, runs)


def test_a_long_cycle_is_not_taken_for_settled_play():
    # In Shapley's game each joint action is repeated for longer than the last, and then left.
    game = afffp.NormalFormGame([np.eye(3), np.roll(np.eye(3), 1, axis=1)])
    for memory in (afffp.Empirical(), afffp.Geometric(0.01)):
        assert_same_play(game, afffp.FictitiousPlay(memory, prior="random"), 2000, 2)
