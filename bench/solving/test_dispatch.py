"""`solve` on ambulances and vehicles."""

import sys

import numpy as np
import pytest
import reference
from dispatch_peer import highs_on_nearest_pairs, wide_enough
from instances import SEED, complete, disasters
from recount import check_plan
from timing import busy_time, in_fresh_python
from town_kinds import by_milp, uniform_arrays

import afffp
from afffp.plots import style

# Ambulances, and how many instances. There are a quarter as many incidents.
SIZES = {20: 40, 40: 30, 100: 12, 300: 5, 1000: 3}


def independent_arrays(ambulances, incidents, rng):
    game = afffp.DisasterGame.random(ambulances, incidents, rng=rng)
    return game.times, game.capacities, game.casualties


FAMILIES = {"Independent": independent_arrays, "Town": uniform_arrays}


def from_arrays(arrays):
    return afffp.solve(afffp.DisasterGame(*arrays), rng=SEED)


def side_by_side(arrays):
    """Our time, HiGHS's, and our cost over its cost."""
    ours, our_time = busy_time(from_arrays, arrays)
    game = afffp.DisasterGame(*arrays)
    width = wide_enough(game, check_plan(game, ours).actions)
    (theirs, reached), their_time = busy_time(highs_on_nearest_pairs, game, width, gap=0.01)
    assert reached, "HiGHS ran out of time"
    assert game.utility(theirs) <= ours.bound + 1e-12
    return our_time, their_time, ours.utility / game.utility(theirs)


def test_beside_highs(once, note, full, save_chart):
    sizes = SIZES if full else {20: 1, 40: 1}

    def measure():
        side_by_side(uniform_arrays(20, 5, 0))  # both have first calls to get over
        return {
            (family, n): np.transpose(
                [side_by_side(draw(n, n // 4, [SEED, n, k])) for k in range(count)]
            )
            for family, draw in FAMILIES.items()
            for n, count in sizes.items()
        }

    times = {}
    for (family, n), (*seconds, costs) in once(measure).items():
        ours, theirs = times[family, n] = 1e3 * np.exp(np.log(seconds).mean(axis=1))
        row = "highs", f"{family}, {n:,}"
        note(*row, ours, " ms", column="`solve`", tracked=False)
        note(*row, theirs / ours, "×", column="Faster", least=2)
        note(*row, costs.mean(), column="Cost over HiGHS's", most=1.005)
        note(*row, costs.max(), column="At worst", tracked=False)
    lead = np.exp(np.mean([np.log(theirs / ours) for ours, theirs in times.values()]))
    note("highs", "Geometric mean", lead, "×", column="Faster", least=5)

    figure = style.figure(9, 3.6)
    for ax, family in zip(figure.subplots(1, 2, sharey=True), FAMILIES, strict=True):
        for k, name in enumerate(("solve", "HiGHS on the nearest pairs")):
            line = [times[family, n][k] for n in sizes]
            ax.loglog(list(sizes), line, "o-", color=style.COLOURS[k], label=name)
        style.tidy(ax).set(title=family, xlabel="ambulances")
        ax.set_xticks(list(sizes), [f"{n:,}" for n in sizes])
        ax.minorticks_off()
        ax.yaxis.set_major_formatter("{x:,g}")
    figure.axes[0].set(ylabel="milliseconds from the arrays to the plan")
    figure.axes[0].legend()
    save_chart(figure, "dispatch-speed.png")


LARGE_TOWN = """
from test_dispatch import SEED, busy_time, from_arrays, reference, uniform_arrays, afffp
from timing import peak_megabytes
from_arrays(uniform_arrays(20, 5, 0))
for k in range({count}):
    arrays = uniform_arrays({n}, {n} // 4, [SEED, {n}, k])
    found, seconds = busy_time(from_arrays, arrays)
    gap, utility, actions = found.gap, found.utility, found.actions
    del found
    print(seconds, gap, utility, reference.utility(afffp.DisasterGame(*arrays), actions))
    del arrays
print(peak_megabytes())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_large_towns(once, note, full):
    def measure(n, count):
        *runs, megabytes = in_fresh_python(LARGE_TOWN.format(n=n, count=count))
        seconds, gaps, utilities, recounts = np.reshape(runs, (-1, 4)).T
        assert utilities == pytest.approx(recounts)
        return seconds, gaps, megabytes

    sizes = {1000: 12, 10_000: 4} if full else {400: 1}
    results = once(lambda: {n: measure(n, count) for n, count in sizes.items()})
    first = results[min(sizes)][0].mean()
    for n, (seconds, gaps, megabytes) in results.items():
        row = "large-towns", f"{n:,} × {n // 4:,}, {len(gaps)} towns"
        note(*row, 1e3 * seconds.mean(), " ms", column="Mean time", tracked=False)
        note(*row, seconds.mean() / first, "×", column="Over the first row", most=30, shown=False)
        note(*row, 100 * gaps.max(), "%", column="Gap, at worst", most=3, tracked=False)
        note(*row, megabytes, " MB", column="Peak memory", most=1000, tracked=False)


def note_quality(note, work, games, most):
    rows = []
    for game in games:
        found, seconds = busy_time(afffp.solve, game, rng=SEED)
        best = afffp.solve_exact(game)
        assert best.status == "optimal"
        assert check_plan(game, found).utility <= check_plan(game, best).utility + 1e-12
        if not rows:
            assert best.utility == pytest.approx(game.utility(by_milp(game)[0]))
        assert complete(game, found.actions) or not complete(game, best.actions)
        rows.append((found.utility / best.utility, found.status == "optimal", seconds))
    ratios, proven, seconds = np.transpose(rows)
    note("optimum", work, ratios.mean(), column="Cost over the optimum", most=most)
    note("optimum", work, ratios.max(), column="At worst", tracked=False)
    note("optimum", work, 100 * proven.mean(), "%", column="Proven optimal", tracked=False)
    note("optimum", work, 1e3 * seconds.mean(), " ms", column="Mean time", tracked=False)


def test_the_papers_disasters(once, note, full):
    games = [game for cell in disasters(200 if full else 1) for game in cell]
    once(lambda: note_quality(note, "The paper's six sizes, 200 of each", games, 1.0005))


@pytest.mark.parametrize("standby", [False, True])
def test_washington(standby, data, once, note, full):
    games = [
        reference.washington(data, [SEED, k], standby=standby) for k in range(40 if full else 1)
    ]
    work = f"Washington DC, with{'' if standby else 'out'} standby, 40 tables"
    once(lambda: note_quality(note, work, games, 1.001))


def test_no_seat_to_spare(once, note, full):
    def game(k):
        times, capacities, _ = uniform_arrays(24, 6, [SEED, k])
        casualties = np.random.default_rng([SEED, k]).multinomial(capacities.sum(), [1 / 6] * 6)
        return afffp.DisasterGame(times, capacities, casualties)

    games = map(game, range(40 if full else 1))
    once(lambda: note_quality(note, "Towns of 24 × 6 with no seat to spare, 40", games, 1.005))


@pytest.mark.parametrize("name", reference.BEST_KNOWN_LOSS)
def test_assignments(name, data, once, note, full):
    if not full and name != "50x100x1":
        pytest.skip("one instance shows that this works")
    game = reference.assignment(data, name)
    runs = once(
        lambda: [busy_time(afffp.solve, game, rng=[SEED, k]) for k in range(8 if full else 1)]
    )
    lost = [game.values.sum() - check_plan(game, found).utility for found, _ in runs]
    assert all(
        game.values.sum() - f.bound <= reference.BEST_KNOWN_LOSS[name] + 1e-6 for f, _ in runs
    )
    ratios = np.divide(lost, reference.BEST_KNOWN_LOSS[name])
    seconds = np.mean([seconds for _, seconds in runs])
    note("vehicles", name, ratios.mean(), column="Value lost over the best known", most=1.001)
    note("vehicles", name, ratios.max(), column="At worst", tracked=False)
    note("vehicles", name, 1e3 * seconds, " ms", column="Mean time", tracked=False)


def a_new_incident(times, capacities, casualties):
    start = from_arrays((times[:, :-1], capacities, casualties[:-1])).actions
    return afffp.DisasterGame(times, capacities, casualties), start


def a_lost_ambulance(times, capacities, casualties):
    start = from_arrays((times, capacities, casualties)).actions
    return afffp.DisasterGame(times[1:], capacities[1:], casualties), start[1:]


@pytest.mark.parametrize("change", [a_new_incident, a_lost_ambulance])
def test_solving_again(change, once, note, full):
    def measure(k):
        game, start = change(*uniform_arrays(*((100, 25) if full else (20, 5)), [SEED, k]))
        best = afffp.solve_exact(game)
        assert best.status == "optimal"
        runs = [
            busy_time(afffp.solve, game, rng=SEED, **options)
            for options in ({}, {"start": start}, {"start": start, "margin": 0.05})
        ]
        assert all(check_plan(game, f).utility <= best.utility + 1e-12 for f, _ in runs)
        return [(f.utility / best.utility, (f.actions != start).sum(), t) for f, t in runs]

    results = np.array(once(lambda: [measure(k) for k in range(20 if full else 1)]))
    ways = ("afresh", "`start`", "`start`, `margin=0.05`")
    for way, (ratios, moved, seconds) in zip(ways, results.transpose(1, 2, 0), strict=True):
        row = "again", f"{change.__name__.replace('_', ' ').capitalize()}: {way}"
        note(*row, ratios.mean(), column="Cost over the optimum", most=1.01)
        note(*row, ratios.max(), column="At worst", tracked=False)
        note(*row, moved.mean(), column="Moved", tracked=False)
        note(*row, 1e3 * seconds.mean(), " ms", column="Mean time", tracked=False)


def test_learning_first(once, note, full):
    """Why `solve` does not begin with fictitious play."""
    ramp = afffp.Ramp(1e-4, 1, 108)
    rule = afffp.FictitiousPlay(afffp.Geometric(), inertia=0.5, penalty=ramp)

    def learn_and_solve(game):
        played = afffp.play(game, rule, rounds=120, threads=1, rng=SEED)
        return afffp.solve(game, start=played.best_actions[0], runs=1, rng=SEED)

    def measure(k):
        n = 300 if full else 20
        game = afffp.DisasterGame(*uniform_arrays(n, n // 4, [SEED, k]), expectation="mean")
        plain, plain_time = busy_time(afffp.solve, game, rng=SEED)
        learnt, learnt_time = busy_time(learn_and_solve, game)
        return check_plan(game, learnt).utility / check_plan(
            game, plain
        ).utility, learnt_time / plain_time

    cost, slower = np.mean(once(lambda: [measure(k) for k in range(12 if full else 1)]), axis=0)
    work = "120 rounds of fictitious play first, on 12 towns of 300 × 75"
    note("learning-first", work, cost, column="Cost over `solve`'s alone", tracked=False)
    note("learning-first", work, slower, "×", column="Time", tracked=False)
