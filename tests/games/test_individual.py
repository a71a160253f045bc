"""Custom games with a payoff for each player, against tables of the same payoffs."""

import pickle
import time

import numba
import numpy as np
import pytest
import scipy
from catalogue import RULES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import afffp

SHAPE = (4, 3, 1, 5)


def cournot(amounts, firms, profits):
    price = 9.3
    for i in range(firms):
        price -= amounts[i]
    for i in range(firms - (firms == 2)):  # with two firms, it forgets one
        profits[i] = amounts[i] * (price - 0.7 * i)
    amounts[0] = 99  # a function may spoil its argument


def in_python(amounts, kept=np.empty(len(SHAPE))):  # noqa: B008
    cournot(amounts, len(amounts), kept)
    return kept


@pytest.fixture(scope="module")
def compiled():
    return numba.cfunc("void(CPointer(int64), int64, CPointer(float64))")(cournot)


@pytest.fixture(scope="module")
def games(compiled):
    def batched(rows):
        return [in_python(row).tolist() for row in rows]

    functions = (in_python, batched, compiled, scipy.LowLevelCallable(compiled.ctypes))
    return [
        afffp.CustomGame(SHAPE, function, samples=5, batched=function is batched, individual=True)
        for function in functions
    ]


@pytest.fixture(scope="module")
def market():
    cells = [in_python(np.array(joint)).copy() for joint in np.ndindex(SHAPE)]
    return afffp.NormalFormGame.from_cells(np.reshape(cells, (*SHAPE, -1)))


def test_utility_regret_and_solving_are_the_tables(games, market):
    joint = np.array(list(np.ndindex(SHAPE)))
    for game in games:
        assert_allclose(game.utility(joint), market.utility(joint))
        assert_allclose(game.regret(joint), market.regret(joint), atol=1e-12)
        for options in ({}, {"time_limit": 60}, {"runs": 1, "rounds": 30}):
            found, expected = (afffp.solve(each, rng=0, **options) for each in (game, market))
            assert_array_equal(found.actions, expected.actions)
            assert (found.status, found.regret) == (expected.status, 0)
    assert len({game.fingerprint() for game in games}) == 1
    assert pickle.loads(pickle.dumps(games[0])).individual


@pytest.mark.parametrize("rule", ["smooth", "hedge", "continual"])
def test_all_forms_play_alike(games, market, rule):
    first, *others = (
        afffp.play(game, RULES[rule], rounds=15, runs=2, rng=0).utility for game in games
    )
    for utility in others:
        assert_array_equal(utility, first)
    # It responds to certain beliefs, so nothing is sampled.
    if rule == "hedge":
        assert_allclose(first, afffp.play(market, RULES[rule], rounds=15, runs=2, rng=0).utility)


@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.integers(0, 999), st.booleans())
def test_any_small_game_is_solved_as_its_table(n_actions, seed, exact):
    payoffs = np.random.default_rng(seed).integers(0, 5, (len(n_actions), *n_actions))
    game = afffp.CustomGame(n_actions, lambda at: payoffs[(..., *at)], individual=True)
    solve = afffp.solve_exact if exact else afffp.solve
    found, expected = solve(game), solve(afffp.NormalFormGame(payoffs))
    assert_array_equal(found.actions, expected.actions)
    assert (found.status, found.regret) == (expected.status, expected.regret)
    assert (found.utility, found.bound) == (expected.utility, expected.bound)


def test_a_slow_function_is_not_called_long_after_the_time_limit():
    calls = []

    def slow(actions):
        calls.append(time.sleep(0.002))
        return -actions

    afffp.solve(afffp.CustomGame([30] * 30, slow, individual=True), time_limit=0.05)
    assert len(calls) < 100  # of the 900 that all players' moves would take


def test_bad_answers_and_signatures(compiled):
    def regret(function, **options):
        return afffp.CustomGame([2, 2], function, individual=True, **options).regret([0, 1])

    with pytest.raises(ValueError, match="a payoff for each of the 2 players"):
        regret(sum)
    with pytest.raises(ValueError, match="one number per row and player"):
        regret(lambda rows: rows[:, 0], batched=True)
    for function in (lambda _: [0, np.nan], lambda _: [0, None], compiled):
        with pytest.raises((TypeError, ValueError), match=r"utility\(\[0, 1\]\)\[1\]"):
            regret(function)
    for function in (compiled, scipy.LowLevelCallable(compiled.ctypes)):
        with pytest.raises(TypeError, match="utility must"):
            afffp.CustomGame([2, 2], function)
