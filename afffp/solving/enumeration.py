"""The optimum, by looking at every joint action."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .._support import progress
from ..games.base import Game
from ..games.custom import CustomGame
from ..games.normal_form import NormalFormGame
from . import numerics
from .objectives import objective_of
from .payoffs import BatchEvaluator
from .request import FREE, Found, Request

MOST_PROFILES = 10**7
_TABLE_ROWS = 2**14  # evaluated at once: Ctrl-C is heard between such parts


def at_most(game: Game, profiles: int) -> bool:
    """Whether the game has no more joint actions than this."""
    return _digits(game) < math.log10(profiles + 0.5)


def _digits(game: Game) -> float:
    return float(np.log10(game.n_actions).sum())


def by_enumeration(game: Game, request: Request) -> Found:
    """Floats pick out the plans that may be the best, and exact arithmetic chooses among them."""
    if not at_most(game, MOST_PROFILES):
        raise ValueError(
            f"game has about 10^{_digits(game):.0f} joint actions, and solve_exact enumerates up "
            f"to {MOST_PROFILES:,}: use solve"
        )
    objective, batches = objective_of(game, request), BatchEvaluator(game)
    counts = np.array(game.n_actions)
    strides, total = np.cumprod(counts[::-1])[::-1] // counts, math.prod(game.n_actions)
    start = np.full(len(counts), FREE) if request.start is None else request.start
    # Once stopped, there is no time to ask a slow function for every player's moves.
    regret = math.nan if game.calls_python else None
    best, highest, done = None, -math.inf, 0
    best_value: tuple[Fraction | float, int] = (-math.inf, 0)
    with progress.task("Enumerating", total) as advance:
        while done < total:
            joint = np.arange(done, min(done + batches.size, total))[:, None] // strides % counts
            utilities = batches.evaluate(joint)
            charges = request.move_cost * ((joint != start) & (start != FREE)).sum(axis=1)
            highest = max(highest, float((utilities - charges).max()))
            error = 0.0
            if highest > -math.inf:
                error = objective.error(highest) + numerics.ROUNDING * float(charges.max())
            close = np.flatnonzero(utilities - charges >= highest - 2 * error) if error else ()
            for row in close if len(close) else [int((utilities - charges).argmax())]:
                value = (
                    objective.exact(joint[row], float(utilities[row])),
                    objective.tie_break(joint[row]),
                )
                if best is None or value > best_value:
                    best = Found(joint[row], regret=regret, utility=float(utilities[row]))
                    request.keep(best)
                    best_value = value
                if request.deadline.passed():
                    return best._replace(ending="time limit")
            done += len(joint)
            advance(len(joint))
    assert best is not None
    # A shared payoff is at its highest, so nobody gains by moving.
    return best._replace(proven=True, regret=0.0 if game.common_payoff else None)


def as_table(game: CustomGame) -> NormalFormGame:
    """Every payoff of a game in which they differ."""
    joint = np.indices(game.n_actions).reshape(game.n_players, -1).T
    parts = np.array_split(joint, -(-len(joint) // _TABLE_ROWS))
    payoffs = np.concatenate([game.payoffs_at(part) for part in parts])
    return NormalFormGame(payoffs.T.reshape(game.n_players, *game.n_actions))
