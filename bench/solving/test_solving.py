"""`solve_exact` beside HiGHS, negotiation by rounds, and how well time limits hold."""

import os
import signal
import threading
import time

import numpy as np
import pytest
import reference
from dispatch_peer import highs_on_nearest_pairs
from instances import SEED, complete, disasters
from recount import check_plan
from timing import busy_time, timed
from town_kinds import by_milp, uniform_town

import afffp
from afffp._support import threads

FAMILIES = {
    "Independent": lambda *size, rng: afffp.DisasterGame.random(*size, rng=rng),
    "Town": uniform_town,
}


@pytest.mark.parametrize(
    ("family", "ambulances", "count"),
    [
        *[("Independent", *size) for size in [(20, 20), (100, 10), (300, 5), (1000, 2)]],
        *[("Town", *size) for size in [(20, 20), (40, 20), (100, 10), (200, 5)]],
    ],
)
def test_exact(family, ambulances, count, once, note, full):
    def measure(k):
        size = ambulances if full else 20
        game = FAMILIES[family](size, size // 4, rng=[SEED, k])
        ours, our_time = busy_time(afffp.solve_exact, game)
        (actions, finished), their_time = busy_time(highs_on_nearest_pairs, game, gap=0)
        assert (ours.status, finished) == ("optimal", True)
        assert check_plan(game, ours).utility >= game.utility(actions) - 1e-12
        return our_time, their_time

    afffp.solve_exact(afffp.DisasterGame.random(20, 5, rng=18))
    ours, theirs = np.transpose(once(lambda: [measure(k) for k in range(count if full else 1)]))
    work = f"{family}, {ambulances:,}"
    for name, times in (("`solve_exact`", ours), ("HiGHS", theirs)):
        note("exact", work, 1e3 * times.mean(), " ms", column=name, tracked=False)
    lead = np.exp(np.log(theirs / ours).mean())
    note("exact", work, lead, "×", column="Faster", least=1)
    note("exact", work, (theirs / ours).min(), "×", column="At worst", tracked=False)


BUDGETS = (5, 10, 25, 200)


def by_rounds(note, work, ratio, most):
    for rounds in BUDGETS:
        limit = most if rounds >= 25 else None
        note("negotiation", work, ratio(rounds), column=f"{rounds} rounds", most=limit)


def negotiated(game, rounds):
    found = afffp.solve(game, rounds=rounds, runs=1, rng=SEED)
    assert found.rounds <= rounds
    return check_plan(game, found)


@pytest.mark.parametrize("family", FAMILIES)
def test_negotiated_dispatch(family, once, note, full):
    size = (100, 25) if full else (20, 5)
    games = [FAMILIES[family](*size, rng=[SEED, k]) for k in range(10 if full else 1)]
    optima = np.array([afffp.solve_exact(game).utility for game in games])

    def ratio(rounds):
        return np.mean([negotiated(game, rounds).utility for game in games] / optima)

    once(lambda: by_rounds(note, f"{family}, 100 × 25, mean of 10", ratio, 1.3))


def test_negotiated_disasters_of_the_paper(once, note, full):
    cells = disasters(200 if full else 1)
    optima = [[afffp.solve_exact(game) for game in games] for games in cells]

    def measure(game, best):
        found = negotiated(game, 200)
        assert complete(game, found.actions) or not complete(game, best.actions)
        return found.utility / best.utility

    ratios = once(lambda: [list(map(measure, *cell)) for cell in zip(cells, optima, strict=True)])
    work = "The paper's six sizes, worst mean of 200"
    note("negotiation", work, np.mean(ratios, axis=1).max(), column="200 rounds", most=1.007)


@pytest.mark.parametrize("name", reference.BEST_KNOWN_LOSS)
def test_negotiated_vehicles(name, data, once, note, full):
    if not full and name != "50x100x1":
        pytest.skip("the smallest shows that it works")
    game = reference.assignment(data, name)

    def ratio(rounds):
        lost = game.values.sum() - negotiated(game, rounds if full else 1).utility
        return lost / reference.BEST_KNOWN_LOSS[name]

    once(lambda: by_rounds(note, f"Vehicles, {name}", ratio, 1.3))


def slow(actions):
    time.sleep(0.002)
    return float(np.sin(actions @ np.arange(len(actions))))


def random_tables(players, actions, count):
    generator = np.random.default_rng(SEED)
    scopes = [generator.choice(players, 2, replace=False) for _ in range(count)]
    tables = generator.integers(0, 100, (count, actions, actions))
    return afffp.ConstraintGame([actions] * players, zip(scopes, tables, strict=True))


def crowded(vehicles):
    generator = np.random.default_rng(SEED)
    return afffp.VehicleTargetGame([1, 2, 3], generator.random((vehicles, 3)) / vehicles)


LIMITED = {
    "A custom utility that takes 2 ms": lambda: afffp.CustomGame([4] * 8, slow),
    "Town, 1,000 × 250": lambda: uniform_town(1000, 250, SEED),
    "Town, 4,000 × 1,000": lambda: uniform_town(4000, 1000, SEED),
    "Vehicles, 20,000 × 3": lambda: crowded(20_000),
    "Vehicles, 600 × 200": lambda: afffp.VehicleTargetGame(
        np.linspace(25, 100, 200), np.random.default_rng(SEED).uniform(0.6, 0.9, (600, 200))
    ),
    "2,000 tables of 15 × 15": lambda: random_tables(200, 15, 2000),
}
SOLVERS = {
    "`solve`": lambda game, **limit: afffp.solve(game, runs=10**6, rng=SEED, **limit),
    "With `rounds`": lambda game, **limit: afffp.solve(
        game, rounds=10**6, runs=10**6, rng=SEED, **limit
    ),
    "`solve_exact`": afffp.solve_exact,
}


def until_idle():
    """Seconds for which HiGHS goes on, after the call has returned."""
    began = time.perf_counter()
    while threads.busy():
        time.sleep(0.005)
    return time.perf_counter() - began


@pytest.mark.parametrize("work", LIMITED)
def test_overruns(work, once, note, full):
    game, limit = (LIMITED[work](), 0.5) if full else (afffp.climbing_hill(), 0.01)

    def overrun(solver):
        found, took = timed(solver, game, time_limit=limit)
        until_idle()
        check_plan(game, found)
        return max(took - limit, 0)

    def measure():
        for name, solver in SOLVERS.items():
            worst = max(overrun(solver) for _ in range(2))
            allowed = 1e3 * (limit / 10 + 0.05)
            note(
                "overruns",
                work,
                round(1e3 * worst),
                " ms",
                column=name,
                most=allowed,
                tracked=False,
                shown=False,
            )

    once(measure)


def test_ctrl_c(once, note, full):
    game, wait = uniform_town(1000, 250, SEED), 1 if full else 0.05

    def measure():
        began = time.perf_counter()
        threading.Timer(wait, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            afffp.solve_exact(game, time_limit=60)
        return time.perf_counter() - began - wait, until_idle()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        answered, stopped = once(measure)
    finally:
        signal.signal(signal.SIGINT, usual)
    # The interrupted search must leave nothing behind that spoils the next.
    small = uniform_town(20, 5, SEED)
    assert afffp.solve_exact(small).utility == pytest.approx(small.utility(by_milp(small)[0]))
    note("interrupts", "`solve_exact` raises", round(1e3 * answered), " ms", most=50, tracked=False)
    note(
        "interrupts",
        "HiGHS's thread ends, after a further",
        round(1e3 * stopped),
        " ms",
        tracked=False,
    )
