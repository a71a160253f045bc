"""The same maths by the plainest means, sharing no code with afffp."""

import csv
import itertools
import math
from fractions import Fraction

import numpy as np

import afffp


def profiles(game):
    return itertools.product(*map(range, game.n_actions))


def utility(game, actions, hard_cost=math.inf):
    if isinstance(game, afffp.NormalFormGame):
        return np.mean([table[actions] for table in game.payoffs])
    if isinstance(game, afffp.CustomGame):
        return game.function(np.array(actions))
    if isinstance(game, afffp.ConstraintGame):
        costs = [table[tuple(actions[i] for i in scope)] for scope, table in game.constraints]
        return -sum(hard_cost if cost == math.inf else cost for cost in costs)
    teams = [[i for i, a in enumerate(actions) if a == j] for j in range(game.n_actions[0])]
    if isinstance(game, afffp.VehicleTargetGame):
        misses = [math.prod(1 - game.success[i, j] for i in team) for j, team in enumerate(teams)]
        return sum(value * (1 - miss) for value, miss in zip(game.values, misses, strict=True))
    teams = teams[: len(game.casualties)]
    travel = sum(game.times[i, j] for j, team in enumerate(teams) for i in team)
    left = [max(0, game.casualties[j] - sum(game.capacities[t])) for j, t in enumerate(teams)]
    return -travel / len(actions) - game.penalty * sum(left)


def payoff(game, player, actions):
    if isinstance(game, afffp.NormalFormGame):
        return game.payoffs[player][actions]
    return utility(game, actions, getattr(game, "hard_cost", None))


def expected_payoffs(game, beliefs):
    expected = [np.zeros(count) for count in game.n_actions]
    for actions in profiles(game):
        for player, row in enumerate(expected):
            chance = math.prod(beliefs[i][a] for i, a in enumerate(actions) if i != player)
            if chance:
                row[actions[player]] += chance * payoff(game, player, actions)
    return expected


def deviations(game, player, actions):
    changed = (
        (*actions[:player], a, *actions[player + 1 :]) for a in range(game.n_actions[player])
    )
    return np.array([payoff(game, player, profile) for profile in changed])


def regret(game, actions):
    actions = tuple(actions)
    rows = [deviations(game, player, actions) for player in range(game.n_players)]
    return max(row.max() - row[action] for row, action in zip(rows, actions, strict=True))


def optimum(game):
    return max(utility(game, actions) for actions in profiles(game))


def adaptive(stream, prior, forgetting, gamma, in_sample=False):
    """The paper's recursions, in exact arithmetic but for rounding lambda."""
    weights, slopes = [Fraction(w) for w in prior], [Fraction(0)] * len(prior)

    def gradient(seen):
        return slopes[seen] / weights[seen] - sum(slopes) / sum(weights) if weights[seen] else 0

    for seen in stream:
        before, factor = gradient(seen), Fraction(forgetting)
        slopes = [w + factor * slope for w, slope in zip(weights, slopes, strict=True)]
        weights = [factor * w + (a == seen) for a, w in enumerate(weights)]
        step = gamma * float(gradient(seen) if in_sample else before)
        forgetting = min(1.0, max(0.001, forgetting + step))
    return [float(w / sum(weights)) for w in weights], forgetting


def washington(data, seed, **options):
    """Real travel times from 35 stations to 5 to 10 calls. Seats and casualties are drawn."""
    with open(data / "ambulance" / "test_calls_first300.csv", newline="") as stream:
        calls = list(csv.DictReader(stream))
    generator = np.random.default_rng(seed)
    chosen = generator.choice(len(calls), generator.integers(5, 11), replace=False)
    drawn = afffp.DisasterGame.random(35, len(chosen), rng=generator)
    times = [
        [float(calls[call][f"stn{station}_min"].replace("NA", "inf")) for call in chosen]
        for station in range(1, 36)
    ]
    names = {
        "player_names": [f"Station {station}" for station in range(1, 36)],
        "action_names": [f"Call {call}" for call in chosen],
    }
    return afffp.DisasterGame(times, drawn.capacities, drawn.casualties, **names, **options)


BEST_KNOWN_LOSS = {
    "50x100x1": 1734.302278,
    "50x100x2": 123.838458,
    "50x100x3": 20.590016,
    "100x200x3": 14.579133,
}


def assignment(data, name):
    """An instance of Andersen, Pavlikov and Toffolo."""
    numbers = np.array((data / "assignment" / f"wta_{name}.txt").read_text().split(), dtype=float)
    kinds, targets, copies = numbers[:3].astype(int)
    kind, target, chance = numbers[3 + targets :].reshape(-1, 3).T
    success = np.zeros((kinds, targets))
    success[kind.astype(int), target.astype(int)] = chance
    return afffp.VehicleTargetGame(numbers[3 : 3 + targets], np.repeat(success, copies, axis=0))


def changing_chances(generator, kind):
    """A stream's true chances by round. Kinds 0 to 2 drift, and 3 and 4 jump."""
    n, length = generator.integers(2, 11), generator.choice([500, 1000, 2000])
    period = np.exp(generator.uniform(np.log(100), np.log(2000)))
    phase = np.arange(length)[:, None] / period
    knots = generator.dirichlet(np.full(n, 0.2 if kind == 3 else 1.0), length)
    knot, part = (3 * phase[:, 0]).astype(int), 3 * phase % 1
    if kind == 0:
        weights = 1 + np.cos(2 * np.pi * (phase + np.arange(n) / n))
    elif kind == 1:
        weights = np.exp(np.cumsum(generator.normal(0, period**-0.5, (length, n)), axis=0))
    elif kind == 2:
        weights = (1 - part) * knots[knot] + part * knots[knot + 1]
    else:
        weights = knots[knot]
    return weights / weights.sum(axis=1, keepdims=True)


def error_over_best_fixed(memory, chances, generator, runs):
    """One-step-ahead squared error, over that of the best fixed lambda in hindsight."""
    n, draws = chances.shape[1], generator.random((runs, len(chances), 1))
    seen = np.minimum((draws >= chances.cumsum(axis=1)).sum(axis=2), n - 1)

    def error(memory):
        return ((afffp.track(memory, seen, n).beliefs[:, :-1] - chances) ** 2).mean()

    factors = [0.001, 0.2, 1.0, *(1 - 2 ** -np.arange(1, 11, 0.5))]
    return error(memory) / min(error(afffp.Adaptive(factor, 0)) for factor in factors)


ROUND = np.arange(1000)
EXTREME_STREAMS = {
    "constant chances": np.tile([0.7, 0.3], (1000, 1)),
    "constant action": np.tile([1.0, 0.0], (1000, 1)),
    "the paper's jump": np.eye(2)[((ROUND >= 250) & (ROUND < 750)).astype(int)],
}
