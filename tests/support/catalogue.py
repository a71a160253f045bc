"""A sample of every game and rule, for the tests that all must pass.

Sizes are odd on purpose: none is a multiple of a register's width.
"""

import sys
from pathlib import Path

import numpy as np

import afffp

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"
SAMPLES = ROOT / "tests" / "samples"
AFFFP = [sys.executable, "-m", "afffp"]


def table(*n_actions, seed=0):
    return afffp.NormalFormGame(np.random.default_rng(seed).random((len(n_actions), *n_actions)))


def crowding(actions):
    return float(np.sin(actions @ [1, 2, 3])) + len(set(actions))


def cut_off(**options):
    times = [[4, np.inf, 2], [np.inf, 1, 3], [2, 2, np.inf], [5, 1, 1], [1, 7, 3]]
    return afffp.DisasterGame(times, [4, 0, 7, 1, 2], [5, 0, 6], **options)


def constraints(hard=False):
    generator = np.random.default_rng(1)
    n_actions = (2, 3, 4, 5, 1, 3)
    scopes = [(0, 1), (2, 1), (3, 0, 2), (5,), (1, 4, 3, 0), ()]
    tables = [generator.normal(size=[n_actions[i] for i in scope]) for scope in scopes]
    if hard:
        tables[1][1, :2] = tables[2][0, 1] = np.inf
    return afffp.ConstraintGame(n_actions, zip(scopes, tables, strict=True))


def pairs(whole=True, hard=False):
    """Tables of two players at most, so that lone runs keep running totals."""
    generator = np.random.default_rng(2)
    n_actions = (9, 1, 3, 3, 17, 2, 4)
    scopes = [(0, 1), (1, 2), (2, 3), (4, 0), (3, 4), (2, 0), (0, 2), (4,), (4,), (), (5, 3)]
    tables = [generator.integers(-3, 9, [n_actions[i] for i in scope]) for scope in scopes]
    tables = [np.array(costs / (1 if whole else 7)) for costs in tables]
    if hard:
        tables[2][0, :2] = tables[3][1::2, 2:] = tables[7][::3] = np.inf
    shared = [((3, 2), tables[2]), ((5, 2), tables[10])]
    return afffp.ConstraintGame(n_actions, [*zip(scopes, tables, strict=True), *shared])


SMALL_GAMES = {
    "hill": afffp.climbing_hill(),
    "2x2": table(2, 2),
    "3x3": table(3, 3),
    "2x2x2": table(2, 2, 2),
    "2x5": table(2, 5),
    "3x1x4x2": table(3, 1, 4, 2),
    "15x2x19": table(15, 2, 19),
    "17x37": table(17, 37),
    "one player": table(5),
    "1x1": table(1, 1),
    "ties": afffp.NormalFormGame(np.random.default_rng(0).integers(0, 2, (3, 3, 4, 2))),
    "vehicles": afffp.VehicleTargetGame.random(5, 3, rng=0),
    "disaster": afffp.DisasterGame.random(5, 3, rng=0),
    "cut off": cut_off(standby=True),
    "constraints": constraints(),
    "hard constraints": constraints(hard=True),
    "custom": afffp.CustomGame([2, 3, 3], crowding, samples=5),
}
GAMES = SMALL_GAMES | {
    "many targets": afffp.VehicleTargetGame.random(7, 71, rng=0),
    "many incidents": afffp.DisasterGame.random(41, 11, rng=0),
    "deep incidents": afffp.DisasterGame.random(23, 3, rng=0),
    "mean disaster": afffp.DisasterGame.random(13, 19, rng=0, expectation="mean"),
    "mean, cut off": cut_off(expectation="mean"),
    "pairs": pairs(hard=True),
    "fractional pairs": pairs(whole=False),
    "colouring": afffp.ConstraintGame.colouring([(i, (3 * i + 1) % 10) for i in range(10)], 3),
}

MEMORIES = {
    "empirical": afffp.Empirical(),
    "geometric": afffp.Geometric(),
    "adaptive": afffp.Adaptive(0.7, 0.01),
    "in sample": afffp.Adaptive(0.9, 0.001, in_sample=True),
    "self-tuning": afffp.SelfTuning(),
    "particles": afffp.ParticleFilter(7),
}
RULES = {
    "classic": afffp.FictitiousPlay(afffp.Empirical()),
    "smooth": afffp.FictitiousPlay(MEMORIES["adaptive"], temperature=0.3, prior="random"),
    "first": afffp.FictitiousPlay(afffp.Geometric(1), ties="first", inertia=0.3),
    "ramped": afffp.FictitiousPlay(
        afffp.SelfTuning(),
        temperature=afffp.Ramp(2, 0.01, 20),
        penalty=afffp.Ramp(0.01, 1, 15),
        inertia=0.5,
    ),
    "random ties": afffp.FictitiousPlay(MEMORIES["in sample"], ties="random"),
    "best response": afffp.BestResponse(penalty=afffp.Ramp(0.01, 1, 25)),
    "joint strategy": afffp.JointStrategyPlay(rho=None),
    "regret matching": afffp.RegretMatching(),
    "log-linear": afffp.LogLinear(),
    "particles": afffp.FictitiousPlay(MEMORIES["particles"], prior="random"),
    "hedge": afffp.Hedge(optimistic=True),
    "annealed": afffp.AnnealedPlay(22),
    "continual": afffp.ContinualPlay(),
    "thompson": afffp.ThompsonSampling(),
}
