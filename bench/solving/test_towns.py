"""`solve` on towns that cluster, tie and run short. The last three kinds chose no setting."""

import numpy as np
import pytest
from dispatch_peer import highs_on_nearest_pairs, wide_enough
from instances import SEED
from recount import check_plan
from scipy import optimize
from scipy.spatial import distance
from timing import busy_time
from town_kinds import buses, by_milp, town

import afffp

# Each kind's targets: the most time over a uniform town's, and the widest gap in per cent.
KINDS = {"uniform": (None, 1.5), "clustered": (10, 1.5), "stations": (10, 1.5)}
KINDS |= {"short": (None, 1), "many": (None, 1), "tight": (None, 2)}
KINDS |= {"coast": (10, 1.5), "road": (10, 1.5), "washington": (10, 1.5)}
HIGHS_SECONDS = 15
MOST_WEAK_BOUNDS = 1  # among the "many" towns of one size, which HiGHS's optimum judges instead


def folder(kind, request):
    return request.getfixturevalue("data") if "washington" in kind else None


def left(game, actions):
    return game.shortfall(actions).sum()


def solved(game):
    found, seconds = busy_time(afffp.solve, game, rng=SEED)
    assert found.status in ("optimal", "equilibrium")
    return check_plan(game, found), seconds


@pytest.mark.parametrize(("ambulances", "count"), [(100, 10), (1000, 4), (10_000, 1)])
@pytest.mark.parametrize("kind", KINDS)
def test_kinds(kind, ambulances, count, once, note, full, request):
    if ambulances > (1000 if kind == "many" else 10_000) or (ambulances > 100 and not full):
        pytest.skip("too large")
    data, (most_time, widest_gap) = folder(kind, request), KINDS[kind]

    def measure(name, k):
        game = town(name, ambulances, SEED + k, data)
        found, seconds = solved(game)
        missing, travel = found.bound - found.utility, game.travel(found.actions)
        # Such a bound has not shown that the last person must be left, and says nothing of travel.
        if weak_bound := kind == "many" and missing > game.penalty / 2:
            best, proven = by_milp(game, gap=1e-7)
            assert proven
            missing = game.utility(best) - found.utility
        return seconds, 100 * missing / travel, weak_bound

    names = "uniform", kind, f"{kind}+standby"
    runs = once(lambda: [[measure(name, k) for name in names] for k in range(count if full else 1)])
    seconds, gaps, weak_bounds = np.transpose(runs, (2, 1, 0))
    assert weak_bounds.sum(axis=1).max() <= MOST_WEAK_BOUNDS
    row, slower = ("kinds", kind.capitalize()), seconds[1:].sum(axis=1).max() / seconds[0].sum()
    note(*row, slower, "×", column=f"Time, {ambulances:,}", most=most_time)
    note(*row, gaps[1:].max(), "%", column=f"Gap, {ambulances:,}", most=widest_gap, tracked=False)


def test_kinds_beside_highs(once, note, full, data):
    def measure(kind, ambulances, k):
        game = town(kind + "+standby" * (k % 2), ambulances, SEED + k, data)
        found, ours = solved(game)
        options = {"width": wide_enough(game, found.actions), "seconds": HIGHS_SECONDS}
        (actions, reached), theirs = busy_time(highs_on_nearest_pairs, game, gap=0.01, **options)
        _, relaxed = busy_time(highs_on_nearest_pairs, game, whole=False, **options)
        assert actions is None or left(game, found.actions) <= left(game, actions)
        fair = actions is not None and left(game, found.actions) == left(game, actions)
        travel = game.travel(found.actions) / game.travel(actions) if fair else np.nan
        return theirs / ours, relaxed / ours, travel, not reached

    towns = [(100, 0), (100, 1), (1000, 0), (1000, 1)] if full else [(20, 1)]
    results = once(lambda: {kind: [measure(kind, *each) for each in towns] for kind in KINDS})
    results["all"] = np.concatenate(list(results.values()))
    for kind, rows in results.items():
        faster, relaxed, travel, stopped = np.transpose(rows)
        row, sizes = ("kinds-highs", kind.capitalize()), np.resize([n for n, _ in towns], len(rows))
        for n in np.unique(sizes):
            lead = np.exp(np.log(faster[sizes == n]).mean())
            note(*row, lead, "×", column=f"Faster, {n:,}", least=10 if kind == "all" else 1)
        lead = np.exp(np.log(relaxed[sizes == sizes.max()]).mean())
        note(*row, lead, "×", column="Than its relaxation", tracked=False)
        note(*row, np.nanmax(travel), column="Worst travel ratio", most=1.005, shown=False)
        note(*row, stopped.sum(), column="HiGHS stopped", tracked=False)


@pytest.mark.parametrize("kind", ["short", "many", "short+clustered"])
def test_shortage_beside_the_optimum(kind, once, note, full):
    def measure(k):
        game = town(kind + "+standby" * (k % 2), 100 if full else 12, SEED + k)
        (found, _), (best, proven) = solved(game), by_milp(game, gap=1e-7, seconds=HIGHS_SECONDS)
        assert left(game, found.actions) <= left(game, best)
        return game.travel(found.actions) / game.travel(best) if proven else np.nan

    ratios = np.array(once(lambda: [measure(k) for k in range(6 if full else 1)]))
    row = "shortage", kind.replace("+", " and ").capitalize()
    note(*row, np.isfinite(ratios).sum(), column="Solved by HiGHS", tracked=False, shown=False)
    note(
        *row, np.nanmax(ratios), column="Travel over the optimum, at worst", most=1.01, shown=False
    )


@pytest.mark.parametrize(("vehicles", "most"), [(40, 0), (100, 2)])
def test_buses(vehicles, most, once, note, full):
    def measure(k):
        game = buses(vehicles, SEED + k)
        found, seconds = solved(game)
        return left(game, found.actions), seconds, found.gap

    people, seconds, gaps = np.transpose(
        once(lambda: [measure(k) for k in range(20 if full else 1)])
    )
    row = "buses", f"{vehicles} buses, 20 towns"
    note(*row, people.max(), column="Most people left", most=most, tracked=False)
    note(*row, 1e3 * seconds.mean(), " ms", column="Mean time", tracked=False)
    note(*row, 100 * np.median(gaps), "%", column="Median gap", tracked=False)


@pytest.mark.parametrize("size", [300, 1000])
def test_plain_assignment(size, once, note, full):
    def measure(k):
        places = np.random.default_rng([SEED, k]).random((2, size if full else 30, 2))
        times = distance.cdist(*places)
        game = afffp.DisasterGame(times, [1] * len(times), [1] * len(times))
        found, ours = solved(game)
        best, theirs = busy_time(optimize.linear_sum_assignment, times)
        assert (found.status, -found.utility) == ("optimal", pytest.approx(times[best].mean()))
        return ours, theirs

    ours, theirs = np.mean(once(lambda: [measure(k) for k in range(8 if full else 1)]), axis=0)
    row = "assignment", f"{size:,} × {size:,}, 8 towns"
    note(*row, 1e3 * ours, " ms", column="`solve`", tracked=False)
    note(*row, ours / theirs, "×", column="Over SciPy's time", most=1.5)
