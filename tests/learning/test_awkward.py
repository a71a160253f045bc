"""Inputs of the kinds that have broken other libraries."""

import re
from fractions import Fraction

import numpy as np
import pytest
from catalogue import RULES
from numpy.testing import assert_array_equal

import afffp
from afffp import Adaptive, DisasterGame, FictitiousPlay, NormalFormGame, VehicleTargetGame

HILL, RULE = afffp.climbing_hill(), FictitiousPlay()


@pytest.mark.parametrize("temperature", [0, 5e-324, 1e-300, 0.01])
@pytest.mark.parametrize("size", [1e-10, 1e6, 1e300])
@pytest.mark.parametrize("runs", [1, 9])
def test_extreme_payoffs_and_temperatures(size, temperature, runs):
    game = NormalFormGame.common(size * np.array([[-1, -1], [1, 1], [0.5, 0.5]]))
    result = afffp.play(game, FictitiousPlay(temperature=temperature), rounds=30, runs=runs, rng=0)
    assert np.isfinite(np.hstack(result.beliefs)).all()
    assert (result.utility == size).all() or size < temperature


@pytest.mark.parametrize("name", ["classic", "best response", "joint strategy", "regret matching"])
@pytest.mark.parametrize("payoffs", [[1e-10, 2e-10], [1, 2, -1e300], [1e6, 1e6 + 1e-3]])
def test_the_better_action_is_played_at_any_scale(name, payoffs):
    result = afffp.play(NormalFormGame([payoffs]), RULES[name], rounds=5000, runs=3, rng=0)
    assert (result.actions == 1).all()


def test_an_enormous_temperature_never_picks_an_unreachable_incident():
    game = DisasterGame([[1, np.inf, 2]], [1], [1, 1, 1])
    result = afffp.play(game, FictitiousPlay(temperature=1.7e308), rounds=1, runs=200, rng=0)
    assert set(result.actions.ravel()) == {0, 2}


@pytest.mark.parametrize(
    "rule",
    [RULE, afffp.BestResponse(), afffp.JointStrategyPlay(), afffp.RegretMatching()],
    ids=repr,
)
def test_nobody_moves_in_an_all_zero_game(rule):
    game = NormalFormGame(np.zeros((2, 3, 4)))
    actions = afffp.play(game, rule, rounds=50, runs=9, rng=0, record=True).history.actions
    assert (actions == actions[:, :1]).all()


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a,
        lambda a: a.astype(np.int8),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: a.astype(object),
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: a.tolist(),
        lambda a: np.vectorize(Fraction)(a).tolist(),
    ],
)
def test_any_array_is_as_good_as_float64(convert):
    payoffs = np.random.default_rng(0).integers(0, 9, (2, 3, 4)).astype(float)
    makers = [
        NormalFormGame,
        lambda a: DisasterGame(a[0], [row[0] for row in a[1]], a[1][0]),
        lambda a: afffp.ConstraintGame([3, 4], [((0, 1), a[0])]),
    ]
    for make in makers:
        given = convert(payoffs.copy())
        writable = getattr(given, "flags", None) and given.flags.writeable
        found = [afffp.play(make(a), RULES["smooth"], rounds=20, rng=0) for a in (payoffs, given)]
        assert_array_equal(found[0].utility, found[1].utility)
        assert_array_equal(np.array(given, dtype=float), payoffs)
        assert not writable or given.flags.writeable


def test_a_game_does_not_follow_its_callers_array():
    payoffs = np.ones((2, 2))
    game = NormalFormGame.common(payoffs)
    payoffs[:] = 5
    assert game.utility([0, 0]) == 1


def test_numpy_integers_are_integers():
    found = afffp.play(HILL, RULES["smooth"], rounds=np.int32(9), runs=np.uint8(3), rng=np.int64(4))
    assert_array_equal(
        found.utility, afffp.play(HILL, RULES["smooth"], rounds=9, runs=3, rng=4).utility
    )
    assert HILL.utility(np.array([0, 0, 2], dtype=np.uint8)) == 100


BAD_VALUES = {
    "payoffs[1, 0, 1]": lambda: NormalFormGame([[[0, 0]], [[0, np.nan]]]),
    "payoffs[0][1] has shape (1,)": lambda: NormalFormGame([[[0, 0], [0]], [[0, 0], [0, 0]]]),
    "one array per player": lambda: NormalFormGame(np.zeros((3, 2, 2))),
    "every player an action": lambda: NormalFormGame(np.zeros((2, 2, 0))),
    "payoff[0] must be within": lambda: NormalFormGame.common([1.7e308]),
    "payoff[1] must be a finite": lambda: NormalFormGame.common([1, 10**400]),
    "masked": lambda: NormalFormGame.common(np.ma.masked_equal([1, 2], 2)),
    "success[0, 1]": lambda: VehicleTargetGame([1, 1], [[0.5, 1.2]]),
    "values[0]": lambda: VehicleTargetGame([-1], [[0.5]]),
    "success must have": lambda: VehicleTargetGame([1], [[0.5, 0.5]]),
    "capacities[1] must be a whole number from 0 to 2**53, not -1": lambda: DisasterGame(
        [[1], [1]], [1, -1], [1]
    ),
    "not 2.5": lambda: DisasterGame([[1]], [2.5], [1]),
    "times[0, 0]": lambda: DisasterGame([[-1]], [1], [1]),
    "'B' can reach no incident; allow standby": lambda: DisasterGame(
        [[1], [np.inf]], [1, 1], [1], player_names=["A", "B"]
    ),
    "player_names[1] repeats": lambda: DisasterGame(
        [[1], [1]], [1, 1], [1], player_names=["A", "A"]
    ),
    "expectation must be one of": lambda: DisasterGame([[1]], [1], [1], expectation="rough"),
    "constraints[0] has a table of shape": lambda: afffp.ConstraintGame(
        [2, 3], [((0, 1), np.eye(2))]
    ),
    "a player of constraints[0]": lambda: afffp.ConstraintGame([2], [((1,), [0, 0])]),
    "names a player twice": lambda: afffp.ConstraintGame([2], [((0, 0), np.eye(2))]),
    "cost_table[0]": lambda: afffp.ConstraintGame([2], [((0,), [-np.inf, 0])]),
    "to itself": lambda: afffp.ConstraintGame.colouring([(1, 1)], 2),
    "n_actions[1]": lambda: afffp.CustomGame([2, 0], sum),
    "z must": lambda: afffp.Geometric(1.5),
    "lambda0 must": lambda: Adaptive(0),
    "gamma must": lambda: Adaptive(gamma=np.nan),
    "temperature must": lambda: FictitiousPlay(temperature=-1),
    "penalty must": lambda: afffp.BestResponse(penalty=afffp.Ramp(1, 2, 5)),
    "prior[1][0]": lambda: FictitiousPlay(prior=[[1], [-1, 2]]),
    "prior[0] must give some action": lambda: FictitiousPlay(prior=[[0, 0]]),
    "prior[2] has 2 weights": lambda: afffp.play(
        HILL, FictitiousPlay(prior=[[1] * 3, [1] * 3, [1] * 2]), rounds=1
    ),
    "rounds must": lambda: afffp.play(HILL, RULE, rounds=0),
    "loss must": lambda: afffp.play(HILL, RULE, rounds=1, loss=1.1),
    "rng must": lambda: afffp.play(HILL, RULE, rounds=1, rng=-1),
    "time_limit must": lambda: afffp.solve(HILL, time_limit=0),
    "actions[1] must be an action from 0 to 2, not -1": lambda: HILL.utility([0, -1, 0]),
    "actions[2] must be an action from 0 to 2, not 3": lambda: HILL.utility([0, 0, 3]),
    "each of the 3 players": lambda: HILL.utility([0, 0]),
    "profile[0] must be an action": lambda: HILL.regret([0.5, 0, 0]),
    "beliefs[1] must sum to 1": lambda: HILL.expected_payoffs([[1, 0, 0], [1, 1, 0], [1, 0, 0]]),
    "action must be at least 0": lambda: afffp.Tracker(Adaptive(), 2).update(-1),
    "action must be at most 1": lambda: afffp.Tracker(Adaptive(), 2).update(2),
    "observations[1]": lambda: afffp.track(Adaptive(), [0, 2], 2),
    # Too large, and refused before anything is allocated.
    "leave out record=True": lambda: afffp.play(
        VehicleTargetGame.random(300, 300), RULE, rounds=10**7, record=True
    ),
    "8,000,000.2 GB": lambda: afffp.play(HILL, RULE, rounds=10**9, runs=10**6),
    "play without loss": lambda: afffp.play(
        afffp.ConstraintGame.colouring([], 3, nodes=300_000), RULE, rounds=1, loss=0.1
    ),
    "payoff, of shape": lambda: NormalFormGame.common(np.broadcast_to(0.0, (10**4,) * 3)),
    "1000000 × 1000000 game": lambda: VehicleTargetGame.random(10**6, 10**6),
    'use expectation="mean"': lambda: afffp.play(
        DisasterGame([[1]], [10**12], [10**12]), RULE, rounds=1
    ),
    "use a Tracker": lambda: afffp.track(Adaptive(), np.broadcast_to(0, (10**6, 10**6)), 2),
    "keep it on disk": lambda: afffp.compare(HILL, {"a": RULE}, rounds=10**6, runs=10**6),
    "solve_exact enumerates up to": lambda: afffp.solve_exact(afffp.CustomGame([10] * 20, sum)),
}
BAD_TYPES = {
    "payoff[1] must be a real number, not 'x'": lambda: NormalFormGame.common([1, "x"]),
    "payoff[0] must be a real number, not 1j": lambda: NormalFormGame.common([1j]),
    "times[0, 0] must be a real number, not None": lambda: DisasterGame([[None]], [1], [1]),
    "standby must": lambda: DisasterGame([[1]], [1], [1], standby="no"),
    "player_names must": lambda: NormalFormGame.common([1], player_names="A"),
    "rounds must be an integer": lambda: afffp.play(HILL, RULE, rounds=2.5),
    "give it to afffp.FictitiousPlay": lambda: afffp.play(HILL, Adaptive(), rounds=1),
    "game must": lambda: afffp.solve("dispatch.csv"),
    "memory must": lambda: FictitiousPlay(Adaptive),
    "inertia must": lambda: afffp.BestResponse(inertia=None),
    "did you mean 'colours'": lambda: afffp.load("graph.col", colors=3),
}


@pytest.mark.parametrize("message", BAD_VALUES)
def test_a_bad_value_is_named(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_a_bad_type_is_named(message):
    with pytest.raises(TypeError, match=re.escape(message)):
        BAD_TYPES[message]()
