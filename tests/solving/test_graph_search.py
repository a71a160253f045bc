"""The default `solve` on constraint graphs: its moves against brute force, and its plans."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afffp
from afffp._support import threads
from afffp.compiled.graph_search import Meter, MoveTables
from afffp.solving.graphs import merging
from afffp.solving.graphs.network import Network
from afffp.solving.graphs.run import Run, ScoredPlan
from afffp.solving.stopping import NEVER

SEEDS = st.integers(0, 2**32)


def small_game(seed, forbidden=0.15, tied=0.3, scales=(1,), offset=0.0):
    """Tables of up to four players, some with bans, and some that tie one player to another."""
    rng = np.random.default_rng(seed)
    sizes, constraints = rng.integers(1, 4, 6), []
    for _ in range(rng.integers(12)):
        scope = rng.permutation(6)[: rng.choice([0, 1, 2, 2, 2, 2, 3, 4])]
        shape = tuple(sizes[scope])
        table = np.array(offset + rng.integers(0, 10, shape) * rng.choice(scales, shape), float)
        if len(scope) == 2 and rng.random() < tied:
            table[np.arange(shape[1]) != rng.integers(shape[1], size=(shape[0], 1))] = np.inf
        elif table.size > 2:
            table[rng.random(shape) < forbidden] = np.inf
        constraints.append((scope, table))
    return afffp.ConstraintGame(sizes, constraints)


def exact_cost(game, actions):
    costs = [table[tuple(actions[i] for i in scope)] for scope, table in game.constraints]
    return math.inf if math.inf in costs else sum(map(Fraction, costs))


def least_cost(game, choices=None):
    plans = itertools.product(*(choices or map(range, game.n_actions)))
    return min(exact_cost(game, plan) for plan in plans)


def run_on(game):
    grid = Network.of(game).on_grid()
    tables = MoveTables(grid.network, Meter(NEVER.check))
    return Run(grid.network, tables, (0,), Meter(NEVER.check), lambda plan: None), grid.exponent


def random_graph(seed, players, actions, constraints):
    rng = np.random.default_rng(seed)
    scopes = [rng.permutation(players)[:2] for _ in range(constraints)]
    tables = rng.integers(0, 100, (constraints, actions, actions)).astype(float)
    return list(zip(scopes, tables, strict=True))


@settings(max_examples=60)
@given(SEEDS, st.sampled_from([0.0, 1e10]))
def test_small_games_are_solved_with_a_proof(seed, offset):
    game = small_game(seed, offset=offset)
    found, best = afffp.solve(game, rng=seed), least_cost(game)
    assert exact_cost(game, found.actions) == best
    assert (found.status, found.bound) == ("optimal" if best < math.inf else "infeasible", -best)


@settings(max_examples=60)
@given(SEEDS)
def test_costs_that_span_18_orders_of_magnitude(seed):
    game = small_game(seed, forbidden=0, tied=0.1, scales=[1e-9, 1e-9, 1e-9, 1e-3, 0.1, 1e4, 1e9])
    found, best = afffp.solve(game, rng=seed), least_cost(game)
    assert exact_cost(game, found.actions) <= best * (1 + Fraction(1, 10**12))
    assert found.utility == game.utility(found.actions)
    assert -found.bound <= best * (1 + Fraction(1, 10**12))


@pytest.mark.parametrize("huge", [1e9, 2.0**63, 1e99])
def test_a_huge_cost_that_must_be_paid_hides_no_other(huge):
    def game(penalty):
        clashes = [(pair, penalty * np.eye(2)) for pair in [(0, 1), (1, 2), (2, 0)]]
        return afffp.ConstraintGame([2] * 10, random_graph(0, 10, 2, 25) + clashes)

    found = afffp.solve(game(huge), rng=0)
    assert exact_cost(game(1e5), found.actions) == least_cost(game(1e5))


@settings(max_examples=40)
@given(SEEDS)
def test_merging_ties_keeps_each_plans_cost_and_the_optimum(seed):
    game = small_game(seed, forbidden=0.05, tied=0.6)
    merged = merging.merge(Network.of(game), NEVER)
    network, indices = merged.network, range(len(merged.network.table_of))
    smaller = afffp.ConstraintGame(
        network.n_actions, [(network.scope(c), network.table(c)) for c in indices]
    )
    plans = np.array(list(np.ndindex(smaller.n_actions)))
    utilities = smaller.utility(plans)
    assert utilities.tolist() == game.utility([merged.of_everyone(plan) for plan in plans]).tolist()
    assert -utilities.max() == least_cost(game)


@settings(max_examples=40)
@given(SEEDS)
def test_recombining_finds_the_best_mixture(seed):
    game = small_game(seed, forbidden=0.05, tied=0)
    (run, _), rng = run_on(game), np.random.default_rng(seed)
    parents = rng.integers(game.n_actions, size=(2, 6))
    run.moves.go_to(parents[0])
    run.blocks.recombine(parents[1])
    assert exact_cost(game, run.moves.actions) == least_cost(game, parents.T.tolist())


@settings(max_examples=40)
@given(SEEDS)
def test_larger_moves_never_lose_and_totals_stay_exact(seed):
    game = small_game(seed)
    run, exponent = run_on(game)
    run.moves.anneal(20, 2.0**50, 2.0**48)
    for step in range(12):
        before = run.moves.score
        if step % 3 == 1:
            run.blocks.move_block(2 + step // 2, 9)
        else:
            run.larger_moves[step % 3].move(1000)
        costs = game.costs_at(run.moves.actions)
        score = np.isinf(costs).sum(), math.ldexp(costs[np.isfinite(costs)].sum(), -exponent)
        assert run.moves.score == score <= before


def test_recombining_takes_the_better_half_of_each_of_many_parts():
    pairs = 3000  # more than one block holds
    agree = [[0, 9], [9, 1]]
    game = afffp.ConstraintGame([2] * 2 * pairs, [((i, pairs + i), agree) for i in range(pairs)])
    run, _ = run_on(game)
    half = np.tile(np.arange(pairs) % 2, 2)
    assert run.recombine(ScoredPlan((0, 1), half), ScoredPlan((0, 1), 1 - half)).score == (0, 0)


def test_tied_pairs_move_together():
    same, wishes = np.where(np.eye(40), 0, np.inf), 10 * (1 - np.eye(40))
    constraints = [((2 * i, 2 * i + 1), same) for i in range(1500)]
    constraints += [((2 * i,), wishes[i % 40]) for i in range(1500)]
    found = afffp.solve(afffp.ConstraintGame([40] * 3000, constraints), rng=0)
    assert (found.utility, found.status) == (0, "optimal")


def test_warehouses_are_opened_and_closed():
    rng, sites, stores = np.random.default_rng(0), 14, 30
    opening, serving = rng.integers(300, 600, sites), rng.integers(0, 400, (stores, sites))
    constraints = [((site,), [0, cost]) for site, cost in enumerate(opening)]
    for store, costs in enumerate(serving, start=sites):
        constraints.append(((store,), costs))
        for site, closed in enumerate(np.where(np.eye(sites), np.inf, 0)):
            constraints.append(((site, store), [closed, np.zeros(sites)]))
    opened = np.array(list(np.ndindex((2,) * sites)), dtype=bool)
    totals = opened @ opening + np.where(opened[:, None], serving, np.inf).min(axis=2).sum(axis=1)
    game = afffp.ConstraintGame([2] * sites + [sites] * stores, constraints)
    assert afffp.solve(game, rng=0).utility == -totals.min()


def test_the_plan_depends_on_neither_offsets_nor_units_nor_cores(monkeypatch):
    tables = random_graph(1, 30, 4, 200)

    def plan(offset, unit):
        game = afffp.ConstraintGame([4] * 30, [(s, unit * (offset + t)) for s, t in tables])
        return afffp.solve(game, runs=3, rng=0).actions.tolist()

    first = plan(0, 1)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    assert plan(1e10, 1) == plan(0, 2.0**-900) == first


def test_a_plan_of_no_cost_does_not_depend_on_which_thread_finds_one(monkeypatch):
    ends = np.random.default_rng(0).integers(300, size=(1100, 2))
    game = afffp.ConstraintGame.colouring(ends[ends[:, 0] != ends[:, 1]], 4)
    together = afffp.solve(game, rng=0)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    assert together.actions.tolist() == afffp.solve(game, rng=0).actions.tolist()
    assert (together.utility, together.status) == (0, "optimal")


def test_a_margin_moves_only_those_who_are_worth_it():
    game = afffp.ConstraintGame([2] * 3, [((0,), [5, 0]), ((1,), [1, 0]), ((2,), [1, 0])])
    found = afffp.solve(game, start=[0, 0, None], margin=2)
    assert (found.actions.tolist(), found.status) == ([1, 0, 1], "optimal")


def test_a_margin_does_not_keep_a_total_over_the_upper_bound():
    game = afffp.ConstraintGame([2], [((0,), [5, 4])], upper_bound=5)
    assert afffp.solve(game, start=[0], margin=9).utility == -4


@pytest.mark.parametrize("needed", [1, 7])
def test_only_as_many_move_as_the_upper_bound_needs(needed):
    tables = [((player,), [1, 0]) for player in range(20)]
    game = afffp.ConstraintGame([2] * 20, tables, upper_bound=21 - needed)
    found = afffp.solve(game, start=[0] * 20, margin=100, rng=0)
    assert (found.actions.sum(), found.status) == (needed, "equilibrium")


@pytest.mark.parametrize("seed", range(10))
def test_a_margin_under_an_upper_bound_against_brute_force(seed):
    generator = np.random.default_rng(seed)
    tables = [((i, (i + 1) % 7), generator.integers(0, 20, (3, 3))) for i in range(7)]
    plans = np.array(list(np.ndindex((3,) * 7)))
    totals = -afffp.ConstraintGame([3] * 7, tables).utility(plans)
    bound = (totals[0] + totals.min()) / 2 + 0.25
    net = np.where(totals < bound, totals + 100 * (plans > 0).sum(axis=1), np.inf)
    game = afffp.ConstraintGame([3] * 7, tables, upper_bound=bound)
    found = afffp.solve(game, start=[0] * 7, margin=100, rng=0)
    ours = 100 * np.count_nonzero(found.actions) - found.utility
    assert ours == net[(plans == found.actions).all(axis=1)] < net.min() + 200
    assert ours == net[(plans != found.actions).sum(axis=1) <= 1].min()
    assert found.status == "equilibrium"
