"""What a solution claims is true, by brute force in exact arithmetic."""

import warnings
from fractions import Fraction

import exactly
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afffp
from afffp._support.exact import exact_sum
from afffp.solving.objectives import objective_of
from afffp.solving.proofs import programs
from afffp.solving.request import Found, Request
from afffp.solving.tasks import special_cases


def check(case, found, start=None, margin=0.0):
    """Returns how far the plan is from the best."""
    game, plan = case.game, tuple(found.actions.tolist())
    values = exactly.net_utilities(game, start, margin)
    best, value, gross = max(values.values()), values[plan], exactly.utility(game, plan)
    if value == -np.inf:
        assert (found.status, found.utility) == ("infeasible", -np.inf)
        assert found.bound is None or found.bound > -np.inf or best == -np.inf
        return best > value
    rounding = Fraction(1e-14) * (abs(gross) + abs(best) + Fraction(case.size))
    assert abs(Fraction(found.utility) - gross) <= rounding
    if found.bound is not None:
        assert Fraction(found.bound) - (gross - value) >= best - rounding - abs(best) / 10**10
    if found.status == "optimal":
        assert found.bound == found.utility
        assert best - value <= (case.step / 100 or abs(best) / 10**10 + rounding)
    moves = [(*plan[:i], a, *plan[i + 1 :]) for i, n in enumerate(game.n_actions) for a in range(n)]
    regret = max(values[move] for move in moves) - value
    if found.status in ("optimal", "equilibrium"):
        assert regret <= 10 * rounding
    assert abs(found.regret - regret) <= 10 * rounding + regret / 10**9
    return best - value


@pytest.mark.parametrize("kind", exactly.KINDS)
@given(data=st.data())
def test_solve_with_default_settings(kind, data):
    case = data.draw(exactly.cases(kind))
    found = afffp.solve(case.game, rng=0)
    check(case, found)
    assert found.status in ("optimal", "equilibrium", "infeasible")
    assert (found.rounds, found.messages) == (0, 0)


@pytest.mark.parametrize("kind", exactly.KINDS)
@given(data=st.data())
def test_solve_from_a_start_and_by_negotiation(kind, data):
    case = data.draw(exactly.cases(kind))
    start = [data.draw(st.none() | st.integers(0, count - 1)) for count in case.game.n_actions]
    margin = data.draw(st.sampled_from([0, 0.5, 2.5, 1e6])) * (case.step or 1)
    rounds = data.draw(st.sampled_from([None, None, 1, 2, 30]))
    runs = None if rounds is None else 1
    found = afffp.solve(case.game, start=start, margin=margin, rounds=rounds, runs=runs, rng=0)
    check(case, found, start, margin)
    if None not in start and rounds is None:
        before, values = (
            exactly.utility(case.game, start),
            exactly.net_utilities(case.game, start, margin),
        )
        assert before == -np.inf or values[tuple(found.actions)] >= before - abs(before) / 10**13


@pytest.mark.parametrize("kind", exactly.KINDS)
@given(data=st.data())
def test_enumeration_is_exact(kind, data):
    case = data.draw(exactly.cases(kind))
    found = afffp.solve_exact(case.game)
    assert not check(case, found)
    assert found.status in ("optimal", "infeasible")


def poor_plan(game, *_):
    return Found(objective_of(game, Request(0)).first_plan())


def unpriced(game, deadline, settings=None, priced_plan=programs.priced_plan):
    """No pair is ruled out. Vehicles keep their prices, without which no bundle can be listed."""
    priced = None if game.kind == "disaster" else priced_plan(game, deadline, settings)[1]
    return poor_plan(game), priced, np.inf


@pytest.fixture
def highs_alone(monkeypatch):
    """No enumeration, and a first plan that is of no help."""
    monkeypatch.setattr(programs, "QUICKER_THAN_HIGHS", 0)
    monkeypatch.setattr(programs, "LAST_RESORT", 0)
    monkeypatch.setattr(programs, "first_plan", poor_plan)
    monkeypatch.setattr(programs, "priced_plan", unpriced)
    monkeypatch.setattr(special_cases, "optimum", lambda *_: None)


@pytest.mark.parametrize("kind", exactly.KINDS[:3])
@given(data=st.data())
def test_the_integer_programs(kind, highs_alone, data):
    case = data.draw(exactly.cases(kind))
    refused = ""
    try:
        found = afffp.solve_exact(case.game)
    except ValueError as error:
        refused = str(error)
    if refused:
        assert "count in a larger unit" in refused
        assert case.game.casualties.max() >= 10**7
        return
    check(case, found)
    assert found.status in ("optimal", "infeasible", "precision limit")


@pytest.mark.parametrize(("offset", "step"), [(1e15, 1), (1e12, 1), (1e10, 0.1)])
@pytest.mark.parametrize("standby", [False, True])
def test_an_offset_in_the_times_hides_no_shorter_journey(highs_alone, offset, step, standby):
    """Standby is free of the offset, and the last person left costs a multiple of it."""
    times = offset + step * np.array([[1, 5], [np.inf, 5], [5, np.inf]])
    game = afffp.DisasterGame(times, [1, 5, 0], [1, 6], standby=standby)
    found = afffp.solve_exact(game)
    assert (check(exactly.Case(game, step, 0.0), found), found.status) == (0, "optimal")


@pytest.mark.parametrize(("small", "huge"), [(1, 1e18), (1e-9, 1e9)])
def test_a_figure_lost_beside_a_huge_one_leaves_no_false_proof(highs_alone, small, huge):
    """Taking each player's or table's least cost out of the others rounds the small one away."""
    tables = [((1, 0), [[-huge, -5 * small], [0, -3 * small]]), ((0,), [4 * huge, 3 * huge])]
    for game in (
        afffp.DisasterGame([[np.inf, huge, 2 * small]], [4], [3, 2, 1]),
        afffp.ConstraintGame([2, 2], tables),
    ):
        found = afffp.solve_exact(game)
        missing = check(exactly.Case(game, small, 5 * huge), found)
        assert not missing or found.status == "precision limit"


def test_a_least_cost_that_is_only_rounding_prevents_no_proof(highs_alone):
    generator = np.random.default_rng(0)
    tables = [((i, (i + 1) % 6), 1 + 9 * generator.random((3, 3))) for i in range(6)]
    tables[0][1][0, 0] = 1 - 0.9999999999999999
    assert afffp.solve_exact(afffp.ConstraintGame([3] * 6, tables)).status == "optimal"


@pytest.mark.parametrize("seed", range(8))
def test_the_pairs_that_prices_rule_out_hold_no_better_plan(seed, monkeypatch):
    places = np.random.default_rng(seed).random(30)
    drawn = afffp.DisasterGame.random(24, 6, rng=seed)
    game = afffp.DisasterGame(
        np.abs(places[6:, None] - places[:6]), drawn.capacities, drawn.casualties
    )
    found = afffp.solve_exact(game)
    monkeypatch.setattr(programs, "priced_plan", unpriced)
    assert (found.utility, found.status) == (
        pytest.approx(afffp.solve_exact(game).utility),
        "optimal",
    )


def chain(offset=0.0, penalty=None, seed=0):
    generator = np.random.default_rng(seed)
    tables = [((i, (i + 1) % 9), generator.integers(0, 10, (3, 3)) + offset) for i in range(9)]
    if penalty:
        # Three players that cannot all differ, with two actions each that are worth having.
        clash = penalty * np.array([[1, 0, 2], [0, 1, 2], [2, 2, 2]])
        tables += [(pair, clash) for pair in [(0, 3), (3, 6), (6, 0)]]
    return afffp.ConstraintGame([3] * 9, tables)


@pytest.mark.parametrize("seed", range(4))
def test_an_offset_changes_no_plan(highs_alone, seed):
    plain, shifted = (afffp.solve_exact(chain(offset, seed=seed)) for offset in (0, 1e10))
    assert (shifted.utility + 9e10, shifted.status) == (plain.utility, "optimal")


@pytest.mark.parametrize("penalty", [1e9, 1e12, 2.0**63, 1e99])
def test_a_huge_cost_that_cannot_be_avoided_hides_no_other(highs_alone, penalty):
    modest, found = chain(penalty=1000), afffp.solve_exact(chain(penalty=penalty))
    best = modest.utility(list(np.ndindex(modest.n_actions))).max()
    assert (modest.utility(found.actions), found.status) == (best, "optimal")


@pytest.mark.parametrize("huge", [1e12, 2.0**63])
@pytest.mark.parametrize("needed", [False, True])
def test_a_huge_time_for_no_route(highs_alone, huge, needed):
    times = np.random.default_rng(3).integers(1, 30, (6, 6)).astype(float)
    times[:, 0] = np.inf if needed else times[:, 0]
    times[2, 3] = times[4, 1:4] = np.inf
    modest, vast = (
        afffp.DisasterGame(np.minimum(times, longest), [1] * 6, [1] * 6) for longest in (1e4, huge)
    )
    best, found = modest.utility(list(np.ndindex(modest.n_actions))).max(), afffp.solve_exact(vast)
    assert (modest.utility(found.actions), found.status) == (pytest.approx(best), "optimal")


@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
@pytest.mark.parametrize("seed", range(3))
def test_a_casualty_out_of_reach_hides_no_travel(solver, seed):
    plain = afffp.DisasterGame.random(40, 10, rng=seed)
    times = np.column_stack([plain.times, np.full(40, np.inf)])
    game = afffp.DisasterGame(times, plain.capacities, [*plain.casualties, 1], penalty=1e9)
    found, best = solver(game), afffp.solve_exact(plain)
    assert found.bound >= best.utility - 1e9 - 1e-6
    assert found.status == "optimal" or solver is afffp.solve
    assert found.status != "optimal" or game.travel(found.actions) <= -best.utility + 1e-12


@pytest.mark.parametrize("unit", [10**9, 10**14])
def test_huge_capacities_in_round_numbers(unit):
    plain = afffp.DisasterGame.random(20, 5, rng=1)
    found = afffp.solve_exact(
        afffp.DisasterGame(plain.times, plain.capacities * unit, plain.casualties * unit)
    )
    assert (found.utility, found.status) == (afffp.solve_exact(plain).utility, "optimal")


def test_huge_capacities_that_just_cover_are_solved_or_refused(highs_alone, monkeypatch):
    generator = np.random.default_rng(0)
    seats, home = 10**9 + generator.integers(0, 1000, 9), np.arange(9) % 3
    game = afffp.DisasterGame(generator.random((9, 3)), seats, np.bincount(home, seats))
    with pytest.raises(ValueError, match="count in a larger unit"):
        afffp.solve_exact(game)
    roomy = afffp.DisasterGame(game.times, seats, game.casualties * 9 // 10)
    assert afffp.solve_exact(roomy).utility == roomy.utility(list(np.ndindex((3,) * 9))).max()
    monkeypatch.undo()
    found = afffp.solve_exact(game)
    assert (found.status, game.shortfall(found.actions).sum()) == ("optimal", 0)


@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
def test_a_life_outweighs_the_longest_journey(solver):
    assert solver(afffp.DisasterGame([[5.0]], [1], [1], standby=True)).actions.tolist() == [0]


@pytest.mark.parametrize("options", [{}, {"runs": 9}, {"rounds": 50}])
def test_a_huge_payoff_hides_no_margin(options):
    table = np.full((2, 2), 1e18)
    for game in afffp.NormalFormGame.common(table), afffp.CustomGame([2, 2], lambda _: 1e18):
        found = afffp.solve(game, start=[1, 1], margin=1, rng=0, **options)
        assert found.actions.tolist() == [1, 1]


def test_trades_that_gain_only_rounding_error_end():
    game = afffp.VehicleTargetGame([100] * 3, [[0.001] * 3, *[[0.002] * 3] * 3])
    best = max(exactly.net_utilities(game).values())
    assert exactly.utility(game, afffp.solve(game, rng=0).actions) == best


def test_a_total_over_the_upper_bound_is_infeasible(highs_alone):
    best = afffp.solve_exact(chain())
    game = afffp.ConstraintGame(**chain().arguments(), upper_bound=-best.utility)
    found = afffp.solve_exact(game)
    assert (found.status, found.bound) == ("infeasible", -np.inf)


def test_solve_exact_leaves_the_warning_filters(highs_alone):
    before = list(warnings.filters)
    afffp.solve_exact(chain())
    assert warnings.filters == before


@given(st.lists(st.floats(-1e300, 1e300), max_size=8))
def test_exact_sum(terms):
    assert exact_sum(np.array(terms)) == sum(map(Fraction, terms))
