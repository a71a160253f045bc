"""Plain assignment and identical vehicles, which are solved exactly."""

import threading

import exactly
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.spatial import distance
from town_kinds import by_milp

import afffp
from afffp.solving.request import FREE, Request
from afffp.solving.tasks import special_cases

SOLVERS = [afffp.solve, afffp.solve_exact]


def distances(rows, columns):
    generator = np.random.default_rng(0)
    return 30 * distance.cdist(generator.random((rows, 2)), generator.random((columns, 2)))


@st.composite
def special_games(draw):
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = players, tasks = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    values = generator.choice([0, 1, 2.5, 7], tasks)
    kind = draw(st.sampled_from(["sure hits", "identical", "equal seats", "one is enough"]))
    if kind == "sure hits":
        return afffp.VehicleTargetGame(values, generator.integers(0, 2, shape))
    if kind == "identical":
        return afffp.VehicleTargetGame(
            values, [generator.choice([0, 0.2, 0.5, 1], tasks)] * players
        )
    times = generator.choice([0, 1, 2, 4.5, 7, np.inf], shape)
    sizes, most = ([0, 2, 2], 5) if kind == "equal seats" else ([0, 2, 3, 9], 2)
    seats, people = generator.choice(sizes, players), generator.integers(0, most + 1, tasks)
    seats[0], people[0] = 2, most
    return afffp.DisasterGame(
        times,
        seats,
        people,
        penalty=draw(st.sampled_from([None, 0, 0.5, 1e18])),
        standby=draw(st.booleans()) or bool(np.isinf(times).all(axis=1).any()),
    )


@settings(max_examples=100)
@given(special_games(), st.sampled_from([0, 0.25, 3]), st.integers(0, 99))
def test_against_brute_force(game, margin, seed):
    start = np.random.default_rng(seed).integers(FREE, game.n_actions)
    found = special_cases.optimum(game, Request(0, start=start, margin=margin))
    values = exactly.net_utilities(game, [None if a == FREE else a for a in start], margin)
    assert max(values.values()) - values[tuple(found.actions.tolist())] <= 1e-12


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(200, 200), (200, 120), (120, 200)])
def test_one_seat_and_one_casualty_each_is_scipys_answer(solver, shape):
    times = distances(*shape)
    game = afffp.DisasterGame(times, [1] * shape[0], [1] * shape[1], standby=shape[0] > shape[1])
    found, least = solver(game), times[optimize.linear_sum_assignment(times)].sum()
    assert found.status == "optimal"
    assert game.travel(found.actions) * shape[0] == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("most", [5, 12])
def test_equal_ambulances_and_incidents_that_need_several(most):
    people = np.random.default_rng(0).integers(1, most, 15)
    game = afffp.DisasterGame(distances(40, 15), [2] * 40, people)
    found = afffp.solve(game, rng=0)
    assert found.status == "optimal"
    assert found.utility == pytest.approx(game.utility(by_milp(game)[0]), rel=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_sure_hits_are_a_matching(solver):
    generator = np.random.default_rng(0)
    values, hits = generator.integers(1, 101, 300), generator.random((300, 300)) < 0.01
    best = (hits * values)[optimize.linear_sum_assignment(hits * values, maximize=True)].sum()
    found = solver(afffp.VehicleTargetGame(values, hits * 1.0))
    assert (found.utility, found.status) == (best, "optimal")


@pytest.mark.parametrize("solver", SOLVERS)
def test_identical_vehicles_take_the_largest_gains(solver):
    values, chances = np.random.default_rng(0).random((2, 40))
    gains = values * chances * (1 - chances) ** np.arange(500)[:, None]
    found = solver(afffp.VehicleTargetGame(values, [chances] * 500))
    assert found.status == "optimal"
    assert found.utility == pytest.approx(np.sort(gains, axis=None)[-500:].sum(), rel=1e-12)


@pytest.mark.parametrize(
    "game",
    [
        afffp.DisasterGame(np.ones((30, 30)), [1] * 30, [1] * 30),
        afffp.VehicleTargetGame([1] * 30, np.ones((30, 30)) / 2),
    ],
    ids=["assignment", "identical"],
)
def test_a_tie_moves_nobody(game):
    start = np.random.default_rng(0).permutation(30)
    assert afffp.solve(game, start=start).actions.tolist() == start.tolist()


def fewest_moves(costs, start):
    """The least total of a square table of whole costs, and the fewest moves that reach it."""
    players = len(start)
    ranks = costs * (players + 1) + (start[:, None] != np.arange(players))
    return divmod(int(ranks[optimize.linear_sum_assignment(ranks)].sum()), players + 1)


@pytest.mark.parametrize("margin", [0, 1])
@pytest.mark.parametrize("seed", range(5))
def test_of_the_optima_in_whole_minutes_the_nearest_to_the_start_is_taken(seed, margin):
    generator = np.random.default_rng(seed)
    times, start = generator.integers(1, 6, (40, 40)), generator.permutation(40)
    plan = afffp.solve(afffp.DisasterGame(times, [1] * 40, [1] * 40), start=start, margin=margin)
    costs = times + margin * (start[:, None] != np.arange(40))
    found = costs[np.arange(40), plan.actions].sum(), (plan.actions != start).sum()
    assert (*found, plan.status) == (*fewest_moves(costs, start), "optimal")


@pytest.mark.parametrize("seed", range(5))
def test_sure_hits_move_no_more_than_they_must(seed):
    generator = np.random.default_rng(seed)
    success, start = generator.random((40, 40)) < 0.4, generator.permutation(40)
    game = afffp.VehicleTargetGame(generator.random(40), success.astype(float))
    plan = afffp.solve(game, start=start)
    assert fewest_moves(1 - success, start) == (0, (plan.actions != start).sum())
    assert plan.utility == pytest.approx(game.values.sum())


def test_a_huge_time_that_cannot_be_avoided_is_not_trusted_to_floats():
    times = distances(12, 12)
    times[:, 0] = 2.0**63
    game = afffp.DisasterGame(times, [1] * 12, [1] * 12)
    assert special_cases.optimum(game, Request(0)) is None


def test_the_search_takes_over_if_scipy_outlasts_a_time_limit(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(optimize, "linear_sum_assignment", lambda _: [*[()] * release.wait(60)])
    game = afffp.DisasterGame(distances(12, 12), [1] * 12, [1] * 12)
    found = afffp.solve(game, time_limit=0.5, runs=1, rng=0)
    release.set()
    assert found.utility == game.utility(found.actions)
    assert not game.shortfall(found.actions).any()
