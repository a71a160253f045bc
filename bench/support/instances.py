"""Problems that several benchmarks share. Their seed played no part in choosing any setting."""

import afffp
from afffp.reproduce.published import CELLS

SEED = 2026


def disasters(count):
    return [
        [
            afffp.DisasterGame.random(ambulances, incidents, rng=[SEED, incidents, ambulances, k])
            for k in range(count)
        ]
        for incidents, ambulances in CELLS
    ]


def complete(game, actions):
    return not game.shortfall(actions).any()
