"""The changing graphs on which continual play is measured: three families, at four paces."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Ints, Seed
from ..games import redrawn
from ..games.changing import ChangingGame

PLAYERS, ROUNDS = 100, 1500
WARM_UP = 250  # rounds that no mean counts
# The chance a round that a table is redrawn, for each round.
PACES: dict[str, Callable[[int], Floats]] = {
    "still": lambda rounds: np.zeros(rounds),
    "slow": lambda rounds: np.full(rounds, 0.0003),
    "fast": lambda rounds: np.full(rounds, 0.005),
    "shocks": lambda rounds: 0.3 * (np.arange(rounds) % 250 == 0),
}

Family = tuple[int, Ints, Callable[[], ArrayLike]]  # actions, edges, and how to draw a table


def channels(players: int, generator: np.random.Generator) -> Family:
    """Radios in a square, with about ten in range of each. A clash costs from 1 to 100."""
    from scipy.spatial import KDTree

    reach = 2 / np.sqrt(players)
    edges = KDTree(generator.random((players, 2))).query_pairs(reach, output_type="ndarray")
    return 3, np.unique(edges, axis=0), lambda: generator.integers(1, 101) * np.eye(3)


def small_world(players: int, generator: np.random.Generator) -> Family:
    """A ring of ten neighbours each, with three short cuts for every ten links (Newman-Watts)."""
    ends = np.repeat(np.arange(players), 5)
    ring = np.column_stack((ends, (ends + np.tile(np.arange(1, 6), players)) % players))
    starts = ends[generator.random(len(ends)) < 0.3]
    cuts = np.column_stack((starts, (starts + generator.integers(6, players - 5, len(starts)))))
    edges = np.unique(np.sort(np.concatenate((ring, cuts % players)), axis=1), axis=0)
    return 10, edges, lambda: generator.integers(0, 101, (10, 10))


def colouring(players: int, generator: np.random.Generator) -> Family:
    """A quarter of all pairs, and five colours. A clash costs from 1 to 100, by colour."""
    edges = np.argwhere(np.triu(generator.random((players, players)) < 0.25, 1))
    return 5, edges, lambda: np.diag(generator.integers(1, 101, 5))


FAMILIES = {"channels": channels, "small-world": small_world, "colouring": colouring}


def instance(
    family: str, pace: str, rng: Seed, players: int = PLAYERS, rounds: int = ROUNDS
) -> ChangingGame:
    generator = checks.generator(rng)
    actions, edges, table = FAMILIES[family](players, generator)
    chances = PACES[pace](rounds)[:, None]
    return redrawn.graph(
        [actions] * players, edges.tolist(), table, change=chances, rounds=rounds, rng=generator
    )
