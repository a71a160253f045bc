import pickle

import numpy as np
import pytest
import reference
from catalogue import GAMES, SMALL_GAMES, table
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import afffp
from afffp._support import threads
from afffp.solving.proofs import highs, programs
from afffp.solving.request import Found
from afffp.solving.stopping import NEVER

COOPERATIVE = [
    "hill",
    "vehicles",
    "disaster",
    "cut off",
    "constraints",
    "hard constraints",
    "custom",
]


@st.composite
def structured_games(draw):
    """Small and degenerate: many ties, zeros, twins and impossibilities."""
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    players, tasks = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    unit, kind = draw(st.sampled_from([1e-9, 1, 1e7])), draw(st.integers(0, 2))
    if kind == 0:
        success = generator.choice([0, 0.1, 0.5, 0.9, 1], (players, tasks))
        success[-1] = success[0]
        return afffp.VehicleTargetGame(unit * generator.integers(0, 9, tasks), success)
    if kind == 1:
        times = unit * generator.choice([0, 1, 2.5, 7, np.inf], (players, tasks))
        standby = draw(st.booleans()) or bool(np.isinf(times).all(axis=1).any())
        counts = generator.integers(0, 5, players), generator.integers(0, 9, tasks)
        penalty = draw(st.sampled_from([None, 0, 0.3 * unit]))
        return afffp.DisasterGame(times, *counts, standby=standby, penalty=penalty)
    scopes = [
        generator.permutation(players)[: generator.integers(0, 4)]
        for _ in range(draw(st.integers(0, 5)))
    ]
    costs = unit * np.array([-1, 0, 0, 1, 2.5, 4, np.inf])
    return afffp.ConstraintGame(
        [tasks] * players, [(s, generator.choice(costs, [tasks] * len(s))) for s in scopes]
    )


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=1e-20)


@given(structured_games())
def test_solve_keeps_its_word(game):
    found, best = afffp.solve(game, rng=0), reference.optimum(game)
    assert found.utility == close_to(reference.utility(game, tuple(found.actions)))
    assert found.bound >= best or found.bound == close_to(best)
    if best == -np.inf:
        assert found.status == "infeasible"
        return
    assert found.status in ("optimal", "equilibrium")
    assert reference.regret(game, found.actions) <= 1e-9 * abs(found.utility)
    assert found.status == "equilibrium" or found.utility == close_to(best)


@given(structured_games())
def test_the_integer_programs_agree_with_brute_force(monkeypatch, game):
    monkeypatch.setattr(programs, "QUICKER_THAN_HIGHS", 0)
    found, best = afffp.solve_exact(game), reference.optimum(game)
    assert found.utility == close_to(best)
    assert found.status == ("optimal" if best > -np.inf else "infeasible")


@pytest.mark.parametrize("seed", range(12))
def test_bundles_find_the_optimum_from_a_poor_plan(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    game = afffp.VehicleTargetGame(
        generator.random(3), np.repeat(generator.random((4, 3)), 2, axis=0)
    )
    _, priced, gap = programs.priced_plan(game, NEVER)
    poor = Found(np.zeros(8, dtype=np.int64))
    monkeypatch.setattr(programs, "priced_plan", lambda *_: (poor, priced, gap))
    monkeypatch.setattr(programs, "LAST_RESORT", 0)
    found = afffp.solve_exact(game)
    assert (found.utility, found.status) == (
        close_to(game.utility(list(reference.profiles(game))).max()),
        "optimal",
    )


@pytest.mark.parametrize("name", SMALL_GAMES)
def test_solve_exact_is_the_optimum(name):
    found = afffp.solve_exact(SMALL_GAMES[name])
    assert found.utility == found.bound == close_to(reference.optimum(SMALL_GAMES[name]))
    assert (found.status, found.rounds, found.messages) == ("optimal", 0, 0)


@pytest.mark.parametrize("name", COOPERATIVE)
def test_solve_finds_small_optima(name):
    found = afffp.solve(SMALL_GAMES[name], rng=0)
    assert found.utility == close_to(reference.optimum(SMALL_GAMES[name]))


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("rounds", [1, 2, 3, 7, 40, 200])
def test_rounds_caps_a_run_and_the_status_is_true(name, rounds):
    game = GAMES[name]
    found = afffp.solve(game, rounds=rounds, runs=1, rng=0)
    assert 1 <= found.rounds <= rounds
    assert game.n_players <= found.messages <= 2 * found.rounds * game.n_players
    assert found.regret == pytest.approx(game.regret(found.actions), rel=1e-12, abs=1e-12)
    if found.status != "infeasible":
        assert (found.status in ("optimal", "equilibrium")) == (found.regret < 1e-10)


def test_all_runs_are_counted():
    one, five = (afffp.solve(GAMES["disaster"], rounds=1, runs=runs, rng=0) for runs in (1, 5))
    assert (one.rounds, one.messages, five.rounds, five.messages) == (1, 5, 5, 25)


@pytest.mark.parametrize("name", ["many incidents", "many targets", "colouring"])
def test_a_seed_fixes_the_answer_on_any_number_of_cores(name, monkeypatch):
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        found.append(pickle.loads(pickle.dumps(afffp.solve(GAMES[name], rng=4))))
    assert_array_equal(found[0].actions, found[1].actions)
    assert repr(found[0]) == repr(found[1])


@pytest.mark.parametrize("name", ["many incidents", "many targets", "colouring", "17x37", "custom"])
@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
def test_no_time_at_all_still_gives_a_plan(name, solver):
    found = solver(GAMES[name], time_limit=1e-9)
    assert found.utility == GAMES[name].utility(found.actions) > -np.inf
    assert found.bound is None or found.bound >= found.utility
    assert found.status in ("time limit", "optimal", "equilibrium")


def test_selfish_players_get_an_equilibrium_or_are_told():
    dilemma = afffp.NormalFormGame([[[3, 0], [5, 1]], [[3, 5], [0, 1]]])
    found = afffp.solve(dilemma, rng=0)
    assert (found.actions.tolist(), found.status, found.bound) == ([1, 1], "equilibrium", 3)
    pennies = afffp.NormalFormGame([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]])
    assert afffp.solve(pennies, rng=0).status == "unsettled"
    assert afffp.solve(table(1, 1), rng=0).status == "optimal"


@pytest.mark.parametrize(
    ("times", "seats", "casualties", "left"),
    [
        ([[1, 2], [2, 1]], [2, 2], [5, 3], [3, 1]),
        ([[1, 2], [1, 2]], [2, 2], [0, 4], [0, 0]),
        ([[1, np.inf], [1, np.inf]], [2, 2], [3, 2], [0, 2]),
        ([[1, 2], [2, 1]], [10**12, 10**12], [10**12 + 1, 10**12], [1, 0]),
    ],
)
def test_a_shortfall_gets_the_best_plan(times, seats, casualties, left):
    game = afffp.DisasterGame(times, seats, casualties)
    for found in (afffp.solve(game, rng=0), afffp.solve_exact(game)):
        assert game.shortfall(found.actions).tolist() == left


@pytest.mark.parametrize("unit", [1e-6, 1, 3600])
def test_the_papers_disasters_in_any_unit(unit):
    ratios = []
    for seed in range(24):
        drawn = afffp.DisasterGame.random(10 + seed % 3 * 5, 3 + seed % 2 * 2, rng=seed)
        game = afffp.DisasterGame(drawn.times * unit, drawn.capacities, drawn.casualties)
        best = afffp.solve_exact(game)
        found = [afffp.solve(game, rng=seed), afffp.solve(game, rounds=200, runs=1, rng=seed)]
        assert found[0].bound >= best.utility * (1 + 1e-9)
        assert game.shortfall(found[0].actions).sum() == game.shortfall(best.actions).sum()
        ratios.append([plan.utility / best.utility for plan in found])
    assert np.min(ratios) >= 1 - 1e-9
    assert (np.mean(ratios, axis=0) <= [1.005, 1.03]).all()


def test_a_large_disaster_is_within_two_per_cent_of_its_bound():
    assert afffp.solve(afffp.DisasterGame.random(500, 125, rng=1), rng=0).gap <= 0.02


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_vehicles(seed):
    game = afffp.VehicleTargetGame.random(30, 30, rng=seed)
    best = afffp.solve_exact(game)
    assert best.status == "optimal"
    assert 0.999 * best.utility <= afffp.solve(game, rng=9).utility <= best.utility * (1 + 1e-9)


def test_an_exact_solve_cut_short_still_covers_everyone(monkeypatch):
    nothing = highs.Answer(None, -np.inf, False)
    monkeypatch.setattr(highs, "minimise", lambda *_, **__: nothing)
    game = GAMES["many incidents"]
    found = afffp.solve_exact(game, time_limit=600)
    assert not game.shortfall(found.actions).any()
    assert found.bound >= found.utility
