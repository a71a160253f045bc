"""Time limits and Ctrl-C, on a clock that the test winds. Real overruns are measured in bench/."""

import math
import threading

import numpy as np
import pytest
from catalogue import table
from town_kinds import uniform_town

import afffp
from afffp.solving import stopping
from afffp.solving.proofs import highs


class Clock:
    """Moves on by `tick` at each reading, and by whatever a test adds."""

    def __init__(self):
        self.time, self.tick, self.readings, self.interrupt_at = 0.0, 0.0, 0, math.inf
        self.owner = threading.current_thread()

    def __call__(self):
        self.time += self.tick
        self.readings += 1
        if self.readings >= self.interrupt_at and threading.current_thread() is self.owner:
            self.interrupt_at = math.inf
            raise KeyboardInterrupt
        return self.time


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(stopping, "clock", wound := Clock())
    return wound


def rugged(players, actions):
    generator = np.random.default_rng(0)
    scopes = [generator.permutation(players)[:2] for _ in range(5 * players)]
    tables = generator.random((len(scopes), actions, actions))
    return afffp.ConstraintGame([actions] * players, zip(scopes, tables, strict=True))


HARD = {
    "disaster": uniform_town(300, 75, 0),
    "vehicles": afffp.VehicleTargetGame(
        np.arange(1, 41), np.random.default_rng(0).random((99, 40))
    ),
    "constraints": rugged(60, 5),
    "custom": afffp.CustomGame([5] * 9, lambda actions: np.sin(actions @ np.arange(9) ** 2)),
    "table": table(7, 7, 7),
}


def slow_game(clock, seconds, players=8):
    """Its optimum is 0, at all ones."""

    def utility(actions):
        clock.time += seconds
        return -float(np.abs(actions - 1).sum())

    return afffp.CustomGame([4] * players, utility)


@pytest.mark.parametrize("limit", [0.5, 2])
def test_a_slow_utility_is_searched_until_the_limit(clock, limit):
    found = afffp.solve(slow_game(clock, 0.002), time_limit=limit, rng=0)
    assert 0.7 * limit <= clock.time <= 1.1 * limit
    assert (found.utility, found.regret, found.status) == (0, 0, "equilibrium")


@pytest.mark.parametrize(
    "solver",
    [afffp.solve, afffp.solve_exact, lambda game, **limit: afffp.solve(game, rounds=99, **limit)],
)
def test_no_time_to_ask_every_player_leaves_the_regret_unknown(clock, solver):
    found = solver(slow_game(clock, 0.04), time_limit=0.5)
    assert clock.time <= 0.6
    assert (found.status, math.isnan(found.regret)) == ("time limit", True)


def test_a_small_game_is_enumerated_if_there_is_time(clock):
    assert afffp.solve(slow_game(clock, 1e-4, players=4), time_limit=60, rng=0).status == "optimal"
    assert clock.time < 5


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("options", [{}, {"runs": 10**9}, {"rounds": 10**9, "runs": 10**9}])
@pytest.mark.parametrize("ticks", [1, 30])
def test_solve_stops_when_the_clock_says(clock, name, options, ticks):
    # A day a tick: a solver that read any other clock would not return.
    clock.tick, game = 86400.0, HARD[name]
    found = afffp.solve(game, time_limit=ticks * clock.tick, rng=0, **options)
    assert clock.readings <= ticks + 40
    assert found.utility == game.utility(found.actions)
    assert found.bound is None or found.bound >= found.utility


@pytest.mark.parametrize("name", ["disaster", "vehicles", "constraints", "custom"])
@pytest.mark.parametrize("ticks", [1, 30])
def test_solve_exact_stops_when_the_clock_says(clock, name, ticks):
    clock.tick, game = 86400.0, HARD[name]
    found = afffp.solve_exact(game, time_limit=ticks * clock.tick)
    assert clock.readings <= ticks + 40
    assert (found.utility, found.status) == (game.utility(found.actions), "time limit")


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("rounds", [None, 10**9])
@pytest.mark.parametrize("reading", [2, 5, 25])
def test_ctrl_c_at_any_stage_gives_the_best_so_far(clock, name, rounds, reading):
    clock.interrupt_at, game = reading, HARD[name]
    found = afffp.solve(game, rounds=rounds, runs=10**9, time_limit=1, rng=0)
    assert (found.utility, found.status) == (game.utility(found.actions), "interrupted")


def test_highs_is_not_waited_for_and_is_told_to_stop(clock, monkeypatch):
    runs, release = [], threading.Event()
    monkeypatch.setattr(
        highs._Run, "solve", lambda run, known: (runs.append(run), release.wait(60))
    )
    rows, ones = highs.Rows(), np.ones(1)
    rows.put(rows.block(1, 1, 1), [0])
    clock.tick = 1.0
    deadline = stopping.Deadline.after(20)
    answer = highs.minimise(
        ones, lambda: rows, whole=ones > 0, upper=ones, size=1, known=None, deadline=deadline
    )
    release.set()
    assert answer == (None, -math.inf, False)
    assert runs[0].cancelled.is_set()
