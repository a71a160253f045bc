"""A custom game whose utility is a C function."""

import ctypes
import pickle
import threading

import numba
import numpy as np
import pytest
import scipy
from catalogue import RULES
from numpy.testing import assert_array_equal

import afffp
from afffp import execution


def rugged(actions, n):
    value = 0.0
    for i in range(n):
        value += 0.1 * ((7 * actions[i] + 3 * actions[(i + 1) % n] + i) % 5)
    if n == 2 and actions[0] == 1 and actions[1] == 2:
        value = np.nan
    actions[0] = 99  # a function may spoil its argument
    return value


@pytest.fixture(scope="module")
def compiled():
    return numba.cfunc("float64(CPointer(int64), int64)")(rugged)


def three_ways(compiled):
    functions = (lambda a: rugged(a, 4), compiled, scipy.LowLevelCallable(compiled.ctypes))
    return [afffp.CustomGame([3, 4, 1, 3], function, samples=7) for function in functions]


@pytest.mark.parametrize("rule", ["classic", "smooth", "joint strategy", "hedge", "annealed"])
def test_a_compiled_utility_plays_as_in_python(rule, compiled, monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(execution, "_WORTH_SPLITTING", 1)
    python, *others = three_ways(compiled)
    expected = afffp.play(python, RULES[rule], rounds=25, runs=3, rng=0, record=True)
    for game in others:
        for runs in (1, 3):
            found = afffp.play(
                game, RULES[rule], rounds=25, runs=runs, rng=0, record=True, threads=3
            )
            assert_array_equal(found.history.actions, expected.history.actions[:runs])
            assert_array_equal(found.utility, expected.utility[:runs])


def test_a_compiled_utility_serves_everywhere(compiled):
    python, game, _ = three_ways(compiled)
    beliefs = [np.full(count, 1 / count) for count in game.n_actions]
    assert_array_equal(*(np.hstack(g.expected_payoffs(beliefs)) for g in (python, game)))
    assert game.fingerprint() == python.fingerprint()
    assert afffp.solve(game, rng=0).utility == afffp.solve_exact(python).utility
    means = [
        afffp.compare(g, {"a": RULES["smooth"]}, rounds=9, runs=4, rng=0).mean("a")
        for g in (python, game)
    ]
    assert means[0] == means[1]
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(game)


@pytest.mark.parametrize(
    "use",
    [
        lambda game: game.utility([1, 2]),
        lambda game: afffp.play(game, RULES["smooth"], rounds=50, runs=4, rng=0),
        afffp.solve,
    ],
)
def test_a_nan_from_a_compiled_utility_names_the_actions(use, compiled):
    with pytest.raises(ValueError, match=r"utility\(\[1, 2\]\).*not nan"):
        use(afffp.CustomGame([2, 3], compiled))


@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
def test_solvers_share_a_compiled_utility_between_threads(solver, monkeypatch):
    monkeypatch.setattr("afffp.solving.payoffs._THREAD_SECONDS", 1e-12)
    monkeypatch.setattr("afffp._support.threads.cores", lambda: 2)
    callers = set()

    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64)
    def noting(actions, n):
        callers.add(threading.get_ident())
        return rugged(actions, n)

    functions = (scipy.LowLevelCallable(noting), lambda actions: rugged(actions, 4))
    shared, alone = (solver(afffp.CustomGame([3, 4, 2, 3], function)) for function in functions)
    assert shared.actions.tolist() == alone.actions.tolist()
    assert len(callers) > 1


def test_a_wrong_signature_is_refused(compiled):
    narrow = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int32), ctypes.c_int64)
    wrong = [
        numba.cfunc("float64(float64)")(lambda x: x),
        scipy.LowLevelCallable(narrow(lambda actions, n: 0.0)),
        scipy.LowLevelCallable(compiled.ctypes, signature="double (long *, long double)"),
        scipy.LowLevelCallable(compiled.ctypes, ctypes.c_void_p(8)),
    ]
    for function in wrong:
        with pytest.raises(TypeError, match="int64"):
            afffp.CustomGame([2, 2], function)
    with pytest.raises(ValueError, match="batched"):
        afffp.CustomGame([2, 2], compiled, batched=True)
