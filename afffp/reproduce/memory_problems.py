"""The problems on which memories are compared.

A loss is the mean shortfall, over all rounds, from what full knowledge would achieve. So it leaves
out the cost of the optimum, and the noise of a stream. The problems, losses and seeds were fixed
before the memories were compared on them. To keep that true, add a problem rather than change one.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._support.checks import Floats
from ..games import redrawn
from ..games.base import Game
from ..games.changing import ChangingGame, Playable
from ..games.constraint import ConstraintGame
from ..games.disaster import DisasterGame
from ..games.normal_form import NormalFormGame, climbing_hill
from ..games.vehicle import VehicleTargetGame
from ..memories import Empirical, Memory
from ..rules import BestResponse, FictitiousPlay, Hedge, RegretMatching, Rule
from ..simulation import play
from ..solving.proofs.exact import solve_exact
from ..solving.search import solve
from ..tracking import track
from . import changing_graphs, disaster_runs, tracking
from .published import CELLS

ROUNDS = 1000
AT_RANDOM = FictitiousPlay(temperature=1e30)  # so hot that all actions are equally likely
ROCK_PAPER_SCISSORS = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])

# One instance of a problem. It gives the loss of a memory at some inertia; `None` guesses blindly.
Loss = Callable[[Memory | None, float], float]


class Problem(NamedTuple):
    description: str
    new: bool  # none of SelfTuning's constants was chosen on a problem of this kind
    instances: int
    draw: Callable[[Generator], Loss]


def predicting(chances: Floats, generator: Generator, runs: int = 4) -> Loss:
    """The squared distance between a belief and the true chances of the next action."""
    seen = generator.multinomial(1, chances, (runs, len(chances))).argmax(axis=-1)
    n = chances.shape[1]

    def loss(memory: Memory | None, inertia: float) -> float:
        beliefs = 1 / n if memory is None else track(memory, seen, n).beliefs[:, :-1]
        return float(n * np.square(beliefs - chances).mean())

    return loss


def cooperating(
    game: Playable, optima: Floats, generator: Generator, temperature: float = 0.0, runs: int = 1
) -> Loss:
    """The optimum less the utility, when all players use the memory. `optima` is by round."""
    seed = int(generator.integers(2**63))

    def loss(memory: Memory | None, inertia: float) -> float:
        rule = _rule(memory, inertia, temperature)
        found = play(game, rule, rounds=len(optima), runs=runs, rng=seed, threads=1)
        return float((optima - found.utility).mean())

    return loss


def competing(ours: Floats, theirs: Floats, opponent: Rule, generator: Generator) -> Loss:
    """What the best reply to the opponent's chances in each round would earn, less the payoff."""
    game, seed = NormalFormGame([ours, theirs]), int(generator.integers(2**63))

    def loss(memory: Memory | None, inertia: float) -> float:
        rules = [_rule(memory, inertia), opponent]
        found = play(game, rules, rounds=ROUNDS, rng=seed, threads=1, record=True)
        assert found.history is not None
        assert found.history.strategies is not None
        assert found.payoffs is not None
        best = (ours @ found.history.strategies[1][0].T).max(axis=0)
        return float(best.mean() - found.payoffs[0, 0])

    return loss


def _rule(memory: Memory | None, inertia: float, temperature: float = 0.0) -> Rule:
    if memory is None:
        return AT_RANDOM
    return FictitiousPlay(memory, temperature=temperature, inertia=inertia)


def _optima(game: ChangingGame, rounds: int, optimum: Callable[[Game], float]) -> Floats:
    starts = sorted({0, *(number for number, _ in game.changes)})
    return np.repeat([optimum(game.at(start)) for start in starts], np.diff([*starts, rounds]))


def _best_found(game: Game) -> float:
    return solve(game, rng=0).utility


def _drift(generator: Generator) -> Loss:
    first = tracking.TRUTHS["drift"]
    return predicting(np.column_stack((first, 1 - first)), generator)


def _spells(length: int, concentration: float, generator: Generator) -> Loss:
    chances = generator.dirichlet(np.full(3, concentration), 2 * ROUNDS // length)
    return predicting(chances.repeat(length, axis=0), generator)


def _hill(generator: Generator) -> Loss:
    return cooperating(climbing_hill(), np.full(ROUNDS, 100.0), generator, 1.0, runs=8)


def _disaster(expectation: str, generator: Generator) -> Loss:
    incidents, ambulances = CELLS[generator.integers(len(CELLS))]
    game = DisasterGame.random(ambulances, incidents, rng=generator, expectation=expectation)
    optima = np.full(200, solve_exact(game).utility)
    return cooperating(game, optima, generator, disaster_runs.TEMPERATURE)


def _vehicles(generator: Generator) -> Loss:
    game = VehicleTargetGame.random(30, 30, rng=generator)
    return cooperating(game, np.full(100, _best_found(game)), generator, 1.0)


def _changing_vehicles(generator: Generator) -> Loss:
    game = redrawn.vehicles(20, 20, change=0.002, rounds=500, rng=generator)
    return cooperating(game, _optima(game, 500, _best_found), generator, 1.0)


def _colouring(generator: Generator) -> Loss:
    # No edge joins two nodes of one hidden colour, so the optimum has no clash.
    hidden = np.arange(60) % 3
    pairs = np.argwhere(np.triu(hidden[:, None] != hidden))
    edges = generator.choice(pairs, 150, replace=False).tolist()
    game = ConstraintGame([3] * 60, [(edge, np.eye(3)) for edge in edges])
    return cooperating(game, np.zeros(500), generator)


def _changing_channels(generator: Generator) -> Loss:
    game = changing_graphs.instance("channels", "shocks", generator, players=30, rounds=ROUNDS)
    return cooperating(game, _optima(game, ROUNDS, _best_found), generator)


def _changing_table(generator: Generator) -> Loss:
    tables = generator.random((5, 4, 4, 4))
    first, *later = (NormalFormGame.common(table) for table in tables)
    game = ChangingGame(first, [(200 * k, stage) for k, stage in enumerate(later, 1)])
    return cooperating(game, tables.max(axis=(1, 2, 3)).repeat(200), generator)


def _zero_sum(opponent: Rule, generator: Generator) -> Loss:
    table = generator.normal(size=(5, 5))
    return competing(table, -table, opponent, generator)


PROBLEMS = {
    "drift": Problem("The paper's drifting stream", False, 20, _drift),
    "long spells": Problem(
        "A stream of 3 actions whose chances are drawn again after 1,000 of 2,000 rounds",
        False,
        40,
        functools.partial(_spells, 1000, 1.0),
    ),
    "short spells": Problem(
        "The same, with more lopsided chances that are drawn again every 50 rounds",
        False,
        20,
        functools.partial(_spells, 50, 0.5),
    ),
    "hill": Problem("The paper's climbing hill, for 1,000 rounds", False, 20, _hill),
    "disaster, exact": Problem(
        "The paper's six sizes of disaster, for 200 rounds, with exact expectations",
        False,
        60,
        functools.partial(_disaster, "exact"),
    ),
    "disaster, mean": Problem(
        "The same, with the others' mean capacity", False, 60, functools.partial(_disaster, "mean")
    ),
    "vehicles": Problem("The paper's 30 × 30 vehicles, for 100 rounds", True, 30, _vehicles),
    "changing vehicles": Problem(
        "20 × 20 vehicles for 500 rounds, in which each target moves once on average",
        True,
        20,
        _changing_vehicles,
    ),
    "colouring": Problem(
        "A 3-colourable graph of 60 nodes and 150 edges, for 500 rounds", True, 30, _colouring
    ),
    "changing channels": Problem(
        "30 radios on 3 channels; 30% of the clash costs change every 250 of 1,000 rounds",
        True,
        20,
        _changing_channels,
    ),
    "changing table": Problem(
        "A random 4 × 4 × 4 common payoff, drawn again every 200 of 1,000 rounds",
        True,
        60,
        _changing_table,
    ),
    "against classic play": Problem(
        "Rock-paper-scissors against classic fictitious play, for 1,000 rounds",
        True,
        20,
        functools.partial(
            competing, ROCK_PAPER_SCISSORS, -ROCK_PAPER_SCISSORS, FictitiousPlay(Empirical())
        ),
    ),
    "against best response": Problem(
        "Shapley's game against BestResponse(), for 1,000 rounds",
        True,
        20,
        functools.partial(competing, np.eye(3), np.roll(np.eye(3), 1, axis=1), BestResponse()),
    ),
    "against regret matching": Problem(
        "Random 5 × 5 zero-sum games against RegretMatching(), for 1,000 rounds",
        True,
        40,
        functools.partial(_zero_sum, RegretMatching()),
    ),
    "against Hedge": Problem(
        "The same, against Hedge()", True, 40, functools.partial(_zero_sum, Hedge())
    ),
}
