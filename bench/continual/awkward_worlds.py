"""Small worlds that are unlike the radios and the random graphs, each in its own way."""

import itertools

import numpy as np

import afffp
from afffp.games import redrawn

PLAYERS, CHANGE = 40, 0.001  # the chance a round that a table is drawn again


def pairs_at_random(generator, count):
    pairs = np.array([*itertools.combinations(range(PLAYERS), 2)])
    return pairs[generator.choice(len(pairs), count, replace=False)].tolist()


def graphs(generator):
    """By name: the actions of a player, the scopes, and how to draw a table."""
    uniform, sparse = generator.random, pairs_at_random(generator, 120)
    hubs = [(hub, k) for k in range(3, PLAYERS) for hub in range(3)]
    triples = [generator.choice(PLAYERS, 3, replace=False).tolist() for _ in range(60)]
    tree = [(int(generator.integers(k)), k) for k in range(1, PLAYERS)]
    return {
        "Clique": (4, [*itertools.combinations(range(20), 2)], lambda: uniform() * np.eye(4)),
        "Hubs": (4, hubs, lambda: uniform((4, 4))),
        "Tree": (5, tree, lambda: uniform((5, 5))),
        "Ties": (3, sparse, lambda: np.eye(3)),
        "Half the tables zero": (2, sparse, lambda: (uniform() < 0.5) * uniform() * np.eye(2)),
        "Scales of 1 to a million": (3, sparse, lambda: 1e6 ** uniform() * uniform((3, 3))),
        "Clashes of 1 to a million": (3, sparse, lambda: 1e6 ** uniform() * np.eye(3)),
        "Tables of three": (3, triples, lambda: uniform((3, 3, 3))),
        "Hard constraints": (5, sparse[:80], lambda: np.where(np.eye(5), np.inf, uniform((5, 5)))),
    }


def worlds(seed, rounds):
    """By name, games in which the utility is minus a cost."""
    generator, found = np.random.default_rng(seed), {}
    for name, (actions, scopes, table) in graphs(generator).items():
        sizes = [actions] * (1 + np.max(scopes))
        found[name] = redrawn.graph(
            sizes, scopes, table, change=CHANGE, rounds=rounds, rng=generator
        )
    costs = generator.random((rounds // 250 + 1, 5, 5, 5, 5))
    tables = [afffp.NormalFormGame([-table] * 4) for table in costs]
    changes = [(250 * k, table) for k, table in enumerate(tables)]
    found["Normal form, common payoff"] = afffp.ChangingGame(tables[0], changes)
    sizes = generator.uniform(1, 10, (8, 1))

    def makespans(plans):
        return -((plans[..., None] == np.arange(3)) * sizes).sum(axis=-2).max(axis=-1)

    found["Custom: jobs on machines"] = afffp.CustomGame([3] * 8, makespans, batched=True)
    return found
