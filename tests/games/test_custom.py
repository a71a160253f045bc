import ctypes
import itertools

import numpy as np
import pytest
import reference
import scipy
from catalogue import RULES, crowding
from numpy.testing import assert_allclose, assert_array_equal

import afffp


def test_samples_approach_the_true_expectation():
    game = afffp.CustomGame([2, 3, 3], crowding, samples=40_000)
    beliefs = [[0.3, 0.7], [0.2, 0, 0.8], [0.5, 0.4, 0.1]]
    pairs = zip(
        game.expected_payoffs(beliefs), reference.expected_payoffs(game, beliefs), strict=True
    )
    for found, expected in pairs:
        assert_allclose(found, expected, atol=0.03)


def test_the_batched_form_plays_the_same():
    table = np.random.default_rng(0).random((4, 3, 5))
    one = afffp.CustomGame(table.shape, lambda actions: table[tuple(actions)])
    many = afffp.CustomGame(table.shape, lambda rows: table[tuple(rows.T)], batched=True)
    played = [afffp.play(game, RULES["smooth"], rounds=20, runs=2, rng=0) for game in (one, many)]
    assert_array_equal(played[0].utility, played[1].utility)


@pytest.mark.parametrize("calls", [0, 150])
@pytest.mark.parametrize(
    "use",
    [
        lambda game: afffp.play(game, RULES["smooth"], rounds=50, runs=4, rng=0),
        lambda game: afffp.play(game, RULES["smooth"], rounds=50, runs=4, rng=0, threads=2),
        lambda game: afffp.compare(game, RULES, rounds=50),
        afffp.solve,
        afffp.solve_exact,
    ],
)
def test_an_exception_reaches_the_caller_intact(use, calls):
    raised, budget = LookupError("mine"), iter(range(calls))

    def utility(actions):
        if next(budget, None) is None:
            raise raised
        return crowding(actions)

    with pytest.raises(LookupError) as caught:
        use(afffp.CustomGame([6, 6, 6], utility))
    assert caught.value is raised


@pytest.mark.parametrize(
    ("value", "error"),
    [
        (np.nan, ValueError),
        (-np.inf, ValueError),
        (None, TypeError),
        ("1", TypeError),
        ([1, 2], TypeError),
    ],
)
def test_a_bad_return_value_names_the_actions(value, error):
    with pytest.raises(error, match=r"utility\(\[1, 0\]\)"):
        afffp.CustomGame([2, 2], lambda actions: value).utility([1, 0])


def test_a_batched_function_must_answer_each_row():
    with pytest.raises(ValueError, match="one number per row"):
        afffp.CustomGame([2, 2], np.sum, batched=True).regret([0, 0])


def test_the_function_may_spoil_its_argument_and_keeps_subnormals():
    def utility(actions):
        assert np.float64(1e-300) * 1e-10 > 0
        value = actions.sum()
        actions[:] = 99
        return value

    assert afffp.solve(afffp.CustomGame([3, 4], utility), rng=0).actions.tolist() == [2, 3]


def in_form(form, utility):
    """A game of three players whose function is `utility`, in one of the forms it may take."""
    if form == "compiled":
        kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64)
        function = scipy.LowLevelCallable(kind(lambda actions, n: utility(np.array(actions[:n]))))
        return afffp.CustomGame([2, 3, 3], function)
    if form == "batched":
        return afffp.CustomGame([2, 3, 3], lambda rows: [*map(utility, rows)], batched=True)
    if form == "individual":
        return afffp.CustomGame([2, 3, 3], lambda at: [0, 1, utility(at)], individual=True)
    return afffp.CustomGame([2, 3, 3], utility)


FORMS = ["plain", "batched", "individual", "compiled"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "use",
    [
        lambda game: afffp.play(game, afffp.BestResponse(), rounds=20, rng=0),
        lambda game: afffp.play(game, RULES["smooth"], rounds=5, runs=4, rng=0),
        lambda game: game.regret([0, 0, 0]),
        afffp.solve,
        afffp.solve_exact,
    ],
)
def test_a_noisy_function_gets_one_warning(form, use):
    noise = np.random.default_rng(0)
    game = in_form(form, lambda actions: crowding(actions) + noise.normal(0, 0.01))
    with pytest.warns(UserWarning, match=r"utility\(\[.*\]\) returned .* and then") as caught:
        use(game), use(game)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_rounding_and_data_changed_between_plays_are_not_noise(form):
    rounding, bonus = itertools.cycle([1, 1 + 2**-22, 1 - 2**-22]), [0]
    game = in_form(form, lambda actions: (1 + actions.sum() + bonus[0]) * next(rounding))
    before = game.regret([0, 0, 0]), game.utility([0, 0, 0])
    bonus[0] = 30
    assert game.regret([0, 0, 0]) == pytest.approx(before[0], abs=1e-4)
    assert game.utility([0, 0, 0]) > before[1] + 9


def test_looking_for_noise_makes_no_call():
    calls = []
    afffp.CustomGame([2, 3], lambda actions: calls.append(actions.tolist()) or 1).regret([1, 2])
    assert calls == [[0, 2], [1, 2], [1, 0], [1, 1], [1, 2]]
