"""The search for games of tasks, against brute force in exact arithmetic and against SciPy."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import optimize
from town_kinds import uniform_town

import afffp
from afffp.solving.proofs import programs
from afffp.solving.stopping import NEVER
from afffp.solving.tasks.task_search import TaskSearch

NO_ROUTE = float(2**63)


def exact_utility(game, actions):
    if game.kind == "vehicle-target":
        missed = [Fraction(1)] * game.n_tasks
        for vehicle, target in enumerate(actions):
            missed[target] *= 1 - Fraction(game.success[vehicle, target])
        return sum(Fraction(v) * (1 - miss) for v, miss in zip(game.values, missed, strict=True))
    times = [game.times[i, j] for i, j in enumerate(actions) if j < game.n_tasks]
    if math.inf in times:
        return -math.inf
    waiting = [*game.casualties.tolist(), 0]
    for seats, incident in zip(game.capacities.tolist(), actions, strict=True):
        waiting[incident] -= seats
    left = sum(max(people, 0) for people in waiting)
    return -sum(map(Fraction, times), Fraction()) / game.n_players - Fraction(game.penalty) * left


def every_plan(game, previous=None, margin=0.0):
    """Each plan's utility, less the margins."""
    each = Fraction(margin) / (game.n_players if game.kind == "disaster" else 1)
    return {
        plan: exact_utility(game, plan)
        - (each * int(((previous != plan) & (previous >= 0)).sum()) if margin else 0)
        for plan in itertools.product(*map(range, game.n_actions))
    }


def finished(game, **options):
    search = TaskSearch(game, **{"key": 0} | options)
    search.step(math.inf)
    assert search.finished
    return search


def priced_plan(game):
    """With each pair's reduced cost, which is 0 if the search ended before it had prices."""
    found, priced, gap = programs.priced_plan(game, NEVER)
    columns = [
        np.zeros(game.n_players) if priced is None else priced.reduced_costs(action)
        for action in range(game.n_actions[0])
    ]
    return found, gap, np.transpose(columns)


@st.composite
def disasters(draw):
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = players, incidents = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    times = {
        "ties": lambda: generator.choice([0, 1, 2, 7, np.inf], shape),
        "plain": lambda: generator.random(shape),
        "offset": lambda: 1e10 + generator.integers(0, 10, shape),
        "no route": lambda: generator.choice([3, 4.5, 8, 21, NO_ROUTE], shape),
        "wide": lambda: 10 ** generator.uniform(-9, 9, shape),
    }[draw(st.sampled_from(["ties", "plain", "offset", "no route", "wide"]))]()
    scale = draw(st.sampled_from([1, 1, 30, 10**7]))
    seats, people = (
        generator.integers(0, 5 * scale, players),
        generator.integers(0, 7 * scale, incidents),
    )
    return afffp.DisasterGame(
        times,
        seats,
        people,
        penalty=draw(st.sampled_from([None, None, 0, 0.3, 1e9, 1e18])),
        standby=draw(st.booleans()) or bool(np.isinf(times).all(axis=1).any()),
    )


@st.composite
def vehicles(draw):
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = _, targets = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    chances = draw(st.sampled_from([[0, 0.5, 1], [0.001, 0.002], [1e-18, 1e-9, 1 - 1e-9], None]))
    success = generator.random(shape) if chances is None else generator.choice(chances, shape)
    values = draw(st.sampled_from([[100], [0, 1, 2, 3], [1e-9, 1, 2, 1e9]]))
    return afffp.VehicleTargetGame(generator.choice(values, targets), success)


@settings(max_examples=120)
@given(disasters() | vehicles(), st.sampled_from([0, 0, 0.25, 3]), st.integers(0, 99))
def test_the_bound_and_the_proof_hold(game, margin, seed):
    start = np.random.default_rng(seed).integers(-1, game.n_actions) if seed % 2 else None
    margin = 0 if start is None else margin
    found = finished(game, key=seed, start=start, margin=margin).found()
    plans, actions = every_plan(game, start, margin), tuple(found.actions.tolist())
    best, ours = max(plans.values()), plans[actions]
    assert found.bound >= best
    assert found.settled
    if start is not None and (start >= 0).all():
        assert ours >= plans[tuple(start.tolist())]
    for plan, utility in plans.items():
        if sum(a != b for a, b in zip(plan, actions, strict=True)) == 1:
            assert utility - ours <= 1e-11 * (abs(ours) + margin)
    if found.proven:
        # Closer than any two plans that differ by an ordinary time, whatever the constants.
        assert best - ours <= min(1e-9 * abs(best), 1e-3)


@settings(max_examples=60)
@given(disasters())
def test_no_plan_beats_the_reduced_cost_of_its_pairs(game):
    found, gap, reduced = priced_plan(game)
    plans = every_plan(game)
    bound = plans[tuple(found.actions.tolist())] + Fraction(gap)
    for plan, utility in plans.items():
        if utility > -math.inf:
            assert utility <= bound - Fraction(reduced[range(game.n_players), plan].max())


def test_times_that_differ_little_beside_standby_hide_nothing_from_the_proof():
    for seed in range(40):
        generator = np.random.default_rng(seed)
        times, seats = 1e10 + generator.integers(0, 10, (4, 2)), generator.integers(1, 150, 4)
        game = afffp.DisasterGame(times, seats, generator.integers(1, 200, 2), standby=True)
        found, plans = finished(game).found(), every_plan(game)
        assert not found.proven or plans[tuple(found.actions.tolist())] == max(plans.values())


def test_prices_rule_out_most_pairs():
    _, gap, reduced = priced_plan(uniform_town(100, 25, 0))
    assert (reduced > gap).mean() > 0.8


def test_gains_of_rounding_error_are_not_traded_for_ever():
    game = afffp.VehicleTargetGame([100] * 3, [[0.001] * 3] + [[0.002] * 3] * 3)
    found = afffp.solve(game, rng=0)
    assert found.utility == pytest.approx(float(max(every_plan(game).values())), rel=1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_huge_figures_hide_no_ordinary_ones(seed):
    """No route as 2**63, an offset, and a casualty out of reach at a huge penalty."""
    plain = uniform_town(20, 5, seed)
    times, seats, people = np.ceil(30 * plain.times), plain.capacities, plain.casualties
    cut = np.random.default_rng(seed).random(times.shape) < 0.1
    best = afffp.DisasterGame(np.where(cut, np.inf, times), seats, people)
    least = best.travel(afffp.solve_exact(best).actions)
    stranded = np.column_stack([best.times, np.full(20, np.inf)])
    for game in (
        afffp.DisasterGame(np.where(cut, NO_ROUTE, times), seats, people),
        afffp.DisasterGame(best.times + 1e10, seats, people),
        afffp.DisasterGame(stranded, seats, [*people, 1], penalty=1e18),
    ):
        found = afffp.solve(game, rng=0)
        assert not best.shortfall(found.actions).any()
        slack = 1e-12 if found.status == "optimal" else 0.01
        assert best.travel(found.actions) <= least * (1 + slack)


@pytest.mark.parametrize(
    ("times", "casualties", "standby", "actions"),
    [([[5.0]], [1], True, [0]), ([[0, 5]], [0, 1], False, [1]), ([[5, 5]], [0, 1], True, [1])],
)
def test_a_life_comes_before_a_journey_of_the_same_cost(times, casualties, standby, actions):
    game = afffp.DisasterGame(times, [1], casualties, standby=standby)
    found = afffp.solve(game, rng=0)
    assert (found.actions.tolist(), found.utility, game.penalty) == (actions, -5, 5)


def test_huge_capacities_take_little_work():
    game = afffp.DisasterGame([[1, 2], [2, 1], [3, 3]], [10**7, 10**7 + 1, 10**7 + 2], [10**7] * 2)
    search = finished(game)
    assert search.found().proven
    assert search.objective.work < 1e6


def test_chances_too_small_to_round_add_up_in_the_bound():
    game = afffp.VehicleTargetGame([1, 1], np.full((5000, 2), 4e-17))
    assert finished(game).found().bound >= 1.99e-13


def test_a_crowd_of_vehicles_is_taken_in_short_steps():
    generator = np.random.default_rng(0)
    game = afffp.VehicleTargetGame([1, 2, 3], generator.random((20_000, 3)) / 5000)
    search = TaskSearch(game, key=0)
    for _ in range(40):
        before = search.objective.work
        search.step(1e6)
        assert search.objective.work - before < 2e7


@pytest.mark.parametrize("seed", range(3))
def test_without_scipy_one_seat_each_comes_close_to_the_hungarian_method(seed):
    times = uniform_town(60, 60, seed).times
    game = afffp.DisasterGame(times, [1] * 60, [1] * 60)
    best = game.utility(optimize.linear_sum_assignment(times)[1])
    found = finished(game).found()
    assert 1.005 * best <= game.utility(found.actions) <= found.bound >= best


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("seats_short", [False, True])
def test_few_offers_leave_the_fewest_behind(seed, seats_short):
    drawn = uniform_town(24, 6, seed)
    times = np.where(drawn.times <= np.sort(drawn.times)[:, 1:2], drawn.times, np.inf)
    people = drawn.casualties * (1 + seats_short)
    game = afffp.DisasterGame(times, drawn.capacities, people, standby=True, penalty=1e4)
    found, best = afffp.solve(game, rng=0), afffp.solve_exact(game)
    assert game.shortfall(found.actions).sum() == game.shortfall(best.actions).sum()
    assert game.travel(found.actions) <= 1.005 * game.travel(best.actions)
    assert best.utility <= found.bound <= best.utility + 0.1 * game.travel(best.actions)


def test_a_large_town_is_close_to_its_bound():
    assert afffp.solve(uniform_town(600, 150, 0), rng=0).gap < 0.01


@pytest.mark.parametrize(
    "game",
    [uniform_town(30, 8, 1, standby=True), afffp.VehicleTargetGame.random(12, 7, rng=1)],
    ids=str,
)
def test_the_size_of_the_steps_changes_nothing_and_no_step_loses(game):
    search, utilities = TaskSearch(game, key=5), []
    while not search.finished:
        search.step(500)
        utilities.append(game.utility(search.actions))
    assert len(utilities) > 20
    assert (np.diff(utilities) >= -1e-12).all()
    whole = finished(game, key=5)
    assert_array_equal(search.actions, whole.actions)
    assert search.objective.work == whole.objective.work


@pytest.mark.parametrize("seed", range(4))
def test_a_new_incident_moves_few_and_only_for_more_than_the_margin(seed):
    game = uniform_town(40, 10, seed)
    earlier = afffp.DisasterGame(game.times[:, :-1], game.capacities, game.casualties[:-1])
    start = afffp.solve(earlier, rng=0).actions
    best = afffp.solve_exact(game)
    assert afffp.solve(game, start=start, rng=0).utility >= 1.01 * best.utility
    kept = afffp.solve(game, start=start, margin=0.2, rng=0)
    moved = np.flatnonzero(kept.actions != start)
    assert not game.shortfall(kept.actions).any()
    assert 0 < len(moved) <= (best.actions != start).sum()
    for player in moved:
        back = kept.actions.copy()
        back[player] = start[player]
        assert kept.utility - game.utility(back) >= 0.2 / 40


def test_a_start_that_is_as_good_as_any_is_kept():
    game = afffp.DisasterGame(np.ones((4, 2)), [1] * 4, [2, 2])
    for start in set(itertools.permutations([0, 0, 1, 1])):
        assert tuple(afffp.solve(game, start=start, rng=0).actions) == start


@pytest.mark.parametrize("standby", [False, True])
@pytest.mark.parametrize("most_seats", [1, 3])
def test_crews_of_one_station_do_not_trade_places(most_seats, standby):
    generator = np.random.default_rng(0)
    stations, seats = generator.integers(4, size=120), generator.integers(1, most_seats + 1, 120)
    times, people = 30 * generator.random((4, 30))[stations], generator.integers(1, 6, 30)
    before, after = (
        afffp.DisasterGame(times, seats, people * (np.arange(30) // 3 != quiet), standby=standby)
        for quiet in (0, 1)
    )
    start = afffp.solve(before, rng=0).actions
    plan = afffp.solve(after, start=start, rng=1)
    assert not after.shortfall(plan.actions).any()
    # Among equals, only those move who are too many at their earlier action.
    counts = np.zeros((4, most_seats + 1, 31), int)
    np.add.at(counts, (stations, seats, start), 1)
    np.add.at(counts, (stations, seats, plan.actions), -1)
    assert (plan.actions != start).sum() == counts.clip(min=0).sum()


def test_the_previous_plan_may_differ_from_the_start():
    game = afffp.DisasterGame([[5, 4], [6, 7]], [1, 1], [1, 1])
    options = {"start": np.array([1, 0]), "previous": np.array([0, 1])}
    assert finished(game, margin=0.9, **options).actions.tolist() == [1, 0]
    assert finished(game, margin=1.1, **options).actions.tolist() == [0, 1]
    with pytest.raises(ValueError, match="player 1"):
        TaskSearch(game, key=0, start=np.array([0, 2]))


@given(disasters(), st.integers(0, 99))
def test_one_plan_is_evaluated_as_the_kernel_would(game, seed):
    actions = np.random.default_rng(seed).integers(game.n_actions)
    assert game.evaluate(actions[None]).tolist() == [game.utility(actions)]
