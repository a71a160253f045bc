"""`solve` on towns that cluster, tie and run short, against SciPy's `milp` on all pairs."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from town_kinds import buses, by_milp, town

import afffp
from afffp.reports import plans
from afffp.solving.tasks.task_search import TaskSearch

KINDS = ["uniform", "clustered", "stations", "coast", "road", "short", "many", "tight"]


def check_against_milp(game, found, slack=0.01):
    best, solved = by_milp(game, gap=1e-9)
    assert solved
    optimum, rounding = game.utility(best), 1e-7 * game.travel(best)
    assert found.bound >= optimum - rounding
    assert game.shortfall(found.actions).sum() == game.shortfall(best).sum()
    most = game.travel(best) * (1 + slack * (found.status != "optimal"))
    assert game.travel(found.actions) <= most + rounding


@pytest.mark.parametrize("kind", [*KINDS, "clustered+stations+short"])
@pytest.mark.parametrize(("ambulances", "standby"), [(12, ""), (24, "+standby"), (40, "")])
def test_the_fewest_are_left_and_travel_is_near_the_least(kind, standby, ambulances):
    game = town(kind + standby, ambulances, seed=len(standby))
    check_against_milp(game, afffp.solve(game, rng=0))


@settings(max_examples=25)
@given(st.sets(st.sampled_from([*KINDS, "standby"]), min_size=1, max_size=3), st.integers(0, 999))
def test_mixed_kinds_with_roads_cut(kinds, seed):
    drawn, generator = town("+".join(kinds), 14, seed), np.random.default_rng(seed)
    cut = generator.random(drawn.times.shape) < 0.3
    cut[:, 0] &= drawn.standby
    game = afffp.DisasterGame(**drawn.arguments() | {"times": np.where(cut, np.inf, drawn.times)})
    check_against_milp(game, afffp.solve(game, rng=seed), slack=0.02)
    check_against_milp(game, afffp.solve_exact(game), slack=0)


@pytest.mark.parametrize("kind", ["clustered", "clustered+standby", "stations+standby", "coast"])
def test_an_uneven_town_takes_little_more_work_than_a_uniform_one(kind):
    work = []
    for game in (town("uniform", 600, 0), town(kind, 600, 0)):
        search = TaskSearch(game, key=0)
        search.step(math.inf)
        work.append(search.objective.work)
    assert work[1] < 10 * work[0]
    assert search.bound - game.utility(search.actions) < 0.015 * game.travel(search.actions)


@pytest.mark.parametrize("kind", ["clustered+standby", "tight", "many"])
def test_the_bound_never_falls_back(kind):
    search, bounds = TaskSearch(town(kind, 200, 0), key=0), []
    while not search.finished:
        search.step(1e5)
        bounds += [] if search.bound is None else [search.bound]
    assert len(set(bounds)) > 2
    assert (np.diff(bounds) <= 0).all()


@pytest.mark.parametrize("kind", ["short", "many"])
def test_a_shortage_hides_no_travel_from_the_stopping_rule(kind):
    """From a start, a gap of 1% is accepted at once. The penalty is thousands of times that."""
    game = town(kind, 300, 0)
    found = afffp.solve(game, start=game.times.argmax(axis=1), rng=0)
    assert found.bound - found.utility <= 0.01 * game.travel(found.actions)


def test_the_command_judges_people_and_travel_apart(command, tmp_path):
    game, path = town("short", 40, 0), tmp_path / "short.json"
    best, alike = afffp.solve_exact(game), np.flatnonzero(game.capacities == 2)
    poor = best.actions.copy()
    poor[alike] = poor[np.roll(alike, 1)]
    assert game.utility(poor) / best.utility < 1.01
    said = plans.summary(game, poor).judged_apart(best.bound)
    stated = re.fullmatch(r"No plan leaves fewer behind. Travel is within ([\d.]+)%.*", said)[1]
    excess = 100 * (game.travel(poor) / game.travel(best.actions) - 1)
    assert 10 < excess <= float(stated) < excess + 0.02
    afffp.save(game, path)
    assert "Some plan may leave fewer" in command("solve", path, "--rounds", 1)[1]


def test_more_incidents_than_ambulances():
    game = town("many", 100, 1)
    check_against_milp(game, afffp.solve(game, rng=0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("vehicles", "most"), [(40, 0), (100, 2)])
def test_buses_with_no_spare_seat_are_packed(vehicles, most, seed):
    game = buses(vehicles, seed)
    assert game.shortfall(afffp.solve(game, rng=0).actions).sum() <= most
