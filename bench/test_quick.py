"""afffp alone, on one short case of each main call, for pytest-benchmark to compare over time.

The other files time afffp beside its peers, so their own totals say little. Here the timed call is
the work and nothing else. See `make bench-quick`.
"""

import graph_families
import numpy as np
import pytest
from instances import SEED
from recount import check_plan, check_play, recounted
from town_kinds import by_milp, uniform_town

import afffp
from afffp.reproduce import changing_graphs

# The game, the rule, the rounds and the runs.
PLAYS = {
    "hill": (afffp.climbing_hill, afffp.FictitiousPlay(temperature=1), 1000, 1000),
    "hill-unsettled": (afffp.climbing_hill, afffp.FictitiousPlay(temperature=30), 1000, 400),
    "vehicles": (
        lambda: afffp.VehicleTargetGame.random(30, 30, rng=SEED),
        afffp.FictitiousPlay(temperature=1),
        100,
        128,
    ),
    "disaster": (
        lambda: afffp.DisasterGame.random(20, 5, rng=SEED),
        afffp.FictitiousPlay(temperature=0.01),
        200,
        128,
    ),
    "annealed": (lambda: graph_families.random(SEED), afffp.AnnealedPlay(1000), 1000, 1),
    "continual": (
        lambda: changing_graphs.instance("channels", "fast", SEED, rounds=500),
        afffp.ContinualPlay(),
        500,
        1,
    ),
}
PROBLEMS = {
    "town": lambda: uniform_town(1000, 250, SEED),
    "vehicles": lambda: afffp.VehicleTargetGame.random(100, 100, rng=SEED),
    "graph": lambda: graph_families.colouring(SEED, 50),
}


@pytest.mark.parametrize("name", PLAYS)
def test_play(name, benchmark):
    make, rule, rounds, runs = PLAYS[name]
    game = make()
    result = benchmark(afffp.play, game, rule, rounds=rounds, runs=runs, rng=SEED, threads=1)
    check_play(game, result)


@pytest.mark.parametrize("name", PROBLEMS)
def test_solve(name, benchmark):
    game = PROBLEMS[name]()
    found = check_plan(game, benchmark(afffp.solve, game, rng=SEED))
    assert found.status in ("optimal", "equilibrium")


def test_solve_exact(benchmark):
    game = uniform_town(100, 25, SEED)
    assert benchmark(afffp.solve_exact, game).utility == recounted(game, by_milp(game)[0])


def test_load(benchmark, tmp_path):
    game, path = uniform_town(400, 100, SEED), tmp_path / "town.csv"
    afffp.save(game, path)
    assert np.array_equal(benchmark(afffp.load, path).times, game.times)


def test_team(benchmark):
    game, line = uniform_town(12, 3, SEED, standby=True), [(k, k + 1) for k in range(11)]
    run = benchmark(afffp.simulate_team, game, network=line, loss=0.3, ticks=100, rng=SEED)
    assert run.utility[-1] == pytest.approx(game.utility(by_milp(game)[0]), rel=0.01)
