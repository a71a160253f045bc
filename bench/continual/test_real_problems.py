"""Continual play on radios, emergency calls, large towns and awkward worlds, beside simple rules.

Its constants were chosen on other seeds, and on neither the kiosks nor Washington's calls.
"""

import itertools

import awkward_worlds
import calls
import numpy as np
import pytest
import radios
from recount import recounted
from switching import SEED, beside, moves_of
from town_kinds import town

import afffp
from afffp.games import redrawn
from afffp.reproduce.changing import DSA
from afffp.reproduce.changing_graphs import WARM_UP

RULE = afffp.ContinualPlay()


def geometric_mean(ratios):
    return np.exp(np.log(ratios).mean())


def played(game, rule, rounds, seed, **options):
    """The mean cost after the warm-up, and each round's actions.

    DSA breaks hard constraints now and then, and is not charged for those rounds.
    """
    result = afffp.play(game, rule, rounds=rounds, rng=seed, record=True, threads=1, **options)
    costs = -result.utility[0, WARM_UP:]
    assert rule != RULE or np.isfinite(costs).all()
    return costs[np.isfinite(costs)].mean(), result.history.actions[0]


def best_dsa(games, rounds):
    """The chance that does best on these games, and its mean cost over eight runs of each."""
    costs = {
        rule: [
            -afffp.play(game, rule, rounds=rounds, runs=8, rng=[SEED, k], threads=1)
            .utility[:, WARM_UP:]
            .mean()
            for k, game in enumerate(games)
        ]
        for rule in DSA.values()
    }
    return min(costs.items(), key=lambda pair: geometric_mean(pair[1]))


def radio_case(places_from, count, cost, change, rounds):
    """The cost over DSA's, and both rules' moves in the second half, for a radio that is on."""
    generators = (np.random.default_rng([SEED, k]) for k in range(count))
    made = [radios.network(places_from(each), cost, change, rounds, each) for each in generators]
    rival, rival_costs = best_dsa([game for game, _ in made], rounds)
    costs, moves = [], []
    for k, (game, starts) in enumerate(made):
        (ours, actions), (_, theirs) = (played(game, r, rounds, [SEED, k]) for r in (RULE, rival))
        on = np.arange(rounds // 2, rounds)[:, None] >= starts
        changes = (np.diff(each[rounds // 2 - 1 :], axis=0) != 0 for each in (actions, theirs))
        costs.append(ours)
        moves.append([1000 * each[on].mean() for each in changes])
        last = game.at(rounds - 1)
        assert last.utility(actions[-1]) == pytest.approx(recounted(last, actions[-1]))
    return geometric_mean(np.divide(costs, rival_costs)), *np.mean(moves, axis=0)


def test_radios(once, note, full, data):
    rounds, kiosks = (3000, radios.kiosks(data)) if full else (300, radios.kiosks(data)[:60])
    places = {
        "Kiosks": (lambda _: kiosks, 4),
        "Square": (lambda generator: radios.made_up("square", generator), 8),
        "Streets": (lambda generator: radios.made_up("streets", generator), 8),
    }
    found = once(
        lambda: {
            (name, cost, change): radio_case(source, count if full else 1, cost, change, rounds)
            for name, (source, count) in places.items()
            for cost, change in itertools.product(radios.COSTS, radios.CHANGES)
        }
    )
    for (name, cost, change), (ratio, *moves) in found.items():
        note("radios", f"{name}, {cost}", ratio, beside(*moves), column=change, most=1.03)
    mean = geometric_mean([ratio for ratio, _, _ in found.values()])
    note("radios-summary", "Cost over DSA's, geometric mean", mean, most=0.98)
    for change, most in (("still", 1), ("coming on", 5)):
        moves = max(row[1] for case, row in found.items() if case[2] == change)
        note("radios-summary", f"Most moves, {change}", moves, most=most, tracked=False)


def test_lost_messages(once, note, full):
    rounds, count = (1500, 2) if full else (260, 1)

    def ratios():
        for k, cost, change in itertools.product(range(count), radios.COSTS, radios.CHANGES):
            generator = np.random.default_rng([SEED, k])
            places = radios.made_up("square", generator, radios.RADIOS if full else 40)
            game, _ = radios.network(places, cost, change, rounds, generator)
            lossy, whole = (played(game, RULE, rounds, SEED, loss=loss)[0] for loss in (0.3, 0))
            yield (lossy + 1) / (whole + 1)  # a small network may cost nothing

    ratio = geometric_mean(once(lambda: list(ratios())))
    note("radios-summary", "Cost with 30% of messages lost, over none", ratio, most=1.05)


def test_lost_messages_in_towns(once, note, full):
    rounds, count = (800, 10) if full else (260, 1)

    def ratios():
        for k in range(count):
            game = redrawn.town(20, 5, change=0.002, rounds=rounds, rng=[SEED, k])
            lossy, whole = (played(game, RULE, rounds, SEED, loss=loss)[0] for loss in (0.3, 0))
            yield lossy / whole

    ratio = geometric_mean(once(lambda: list(ratios())))
    note("changing-tasks", "Towns, cost with 30% lost, over none", ratio, column="slow", most=1.05)


@pytest.mark.parametrize("patients", [1, 2])
def test_calls(patients, once, note, full, data):
    recorded = calls.washington(data, patients, SEED)
    count = len(recorded.arrivals) if full else 2
    day = calls.Calls(*(column[:count] for column in vars(recorded).values()))
    ours = once(lambda: calls.run(day, calls.Simulated(RULE, SEED)))
    nearest = calls.run(day, calls.nearest_free)
    assert nearest[2] == 0
    if not full:
        assert ours == calls.run(day, calls.Agents(RULE, SEED))
    work = "One" if patients == 1 else "One or two"
    note("calls", work, ours[0] / nearest[0], column="Wait", most=1.07)
    note("calls", work, ours[1] / nearest[1], column="Driving", most=1.05)
    note("calls", work, ours[2], column="Abandoned journeys a call", most=0.3, tracked=False)


@pytest.mark.parametrize("kind", ["uniform", "clustered", "stations"])
@pytest.mark.parametrize("size", [200, 1000])
def test_still_towns(kind, size, once, note, full):
    count = 1 if not full else 8 if size == 200 else 2

    def measure(seed):
        game = town(f"{kind}+standby", size if full else size // 20, seed)
        actions = played(game, RULE, 400, SEED)[1]
        best = afffp.solve(game, rng=0, time_limit=2).actions
        assert game.shortfall(best).sum() == 0
        excess = game.travel(actions[-1]) / game.travel(best) - 1
        left = game.shortfall(actions[-1]).sum() / game.casualties.sum()
        return 100 * excess, 100 * left, moves_of(actions[300:])

    excess, left, moves = np.transpose(once(lambda: [measure(SEED + k) for k in range(count)]))
    most, unit = 15 if size == 200 else None, "%" + beside(moves.mean())
    note("still-towns", f"{size:,}, mean", excess.mean(), unit, column=kind, most=most)
    note("still-towns", f"{size:,}, worst", excess.max(), "%", column=kind, tracked=False)
    note("still-towns", f"{size:,}, unseated", left.mean(), "%", column=kind, tracked=False)


def test_awkward_worlds(once, note, full):
    rounds, count = (1000, 12) if full else (260, 1)
    worlds = [awkward_worlds.worlds([SEED, k], rounds) for k in range(count)]

    def measure(name, rule):
        # Where costs have a heavy tail, one run says little.
        repeats = 6 if full and name.endswith("million") else 1
        cases = itertools.product(enumerate(worlds), range(repeats))
        runs = [played(world[name], rule, rounds, [SEED, k, run]) for (k, world), run in cases]
        moves = np.mean([moves_of(actions[WARM_UP:]) for _, actions in runs])
        return geometric_mean([cost for cost, _ in runs]), moves

    rules = RULE, *DSA.values()
    found = once(lambda: {name: [measure(name, rule) for rule in rules] for name in worlds[0]})
    for name, ((cost, moves), *rivals) in found.items():
        best, its_moves = min(rivals)
        assert np.isfinite([cost, best]).all()
        note("awkward", name, cost / best, beside(moves, its_moves), most=1.03)
