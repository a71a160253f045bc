"""A margin and an `upper_bound` together: move as few as will bring the total under the bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._support.checks import Ints
from ...games.constraint import ConstraintGame
from .. import numerics
from ..objectives import objective_of
from ..request import Found, Request

Search = Callable[[ConstraintGame, Request], Found]

_HALVINGS = 6  # of the range of margins; each takes a search, and single moves do the rest


def total(game: ConstraintGame, actions: Ints) -> float:
    """Summed in order, as `game.utility` does, but without compiling the game for the kernel."""
    return float(np.append(0, game.costs_at(actions)).cumsum()[-1])


def allows(game: ConstraintGame, actions: Ints) -> bool:
    return game.upper_bound is None or total(game, actions) < game.upper_bound


def kept_under(game: ConstraintGame, request: Request, over: Found, search: Search) -> Found:
    """`over` is the plan that `search` finds under the margin, and its total is too high.

    Relaxing the bound with a Lagrange multiplier is the same as lowering the margin. So bisection
    finds the highest margin at which the search keeps under it.
    """

    def at(share: float) -> Found:
        margin, deadline = share * request.margin, request.deadline.share(1 / 3)
        lower = replace(request, margin=margin, move_cost=margin, deadline=deadline, log=None)
        return search(game, lower)

    free = at(0.0)
    if not allows(game, free.actions):
        return free._replace(
            bound=-math.inf if is_hopeless(game, free) else over.bound, proven=False
        )
    plans, low, high = [free.actions], 0.0, 1.0
    for _ in range(_HALVINGS):
        request.keep(Found(plans[-1], over.bound))
        if request.deadline.passed():
            break
        if allows(game, actions := at(share := (low + high) / 2).actions):
            plans, low = [*plans, actions], share
        else:
            high = share
    best = max(plans, key=objective_of(game, request).exact)
    return _descended(game, request, best)._replace(bound=over.bound)


def is_hopeless(game: ConstraintGame, found: Found) -> bool:
    """Whether every plan is over the bound, given one that is, from a search without a margin."""
    assert game.upper_bound is not None
    return found.proven or (found.bound is not None and -found.bound >= game.upper_bound)


def _descended(game: ConstraintGame, request: Request, actions: Ints) -> Found:
    """Moves that keep under the bound, first those that gain most for the room that they use."""
    assert game.upper_bound is not None
    objective, offsets = objective_of(game, request), game.offsets
    while True:
        payoffs = game.deviation_payoffs(actions)
        gains, spent = objective.gains(actions, payoffs), total(game, actions)
        added = np.repeat(payoffs[offsets[:-1] + actions], game.n_actions) - payoffs
        real = gains > numerics.ROUNDING * (np.abs(payoffs) + request.move_cost)
        cells = np.flatnonzero(real & (spent + added < game.upper_bound))
        for cell in cells[np.argsort(added[cells] / gains[cells], kind="stable")]:
            if request.deadline.passed():
                return Found(actions, regret=float(gains[cells].max()))
            moved, player = actions.copy(), np.searchsorted(offsets, cell, side="right") - 1
            moved[player] = cell - offsets[player]
            if allows(game, moved) and objective.exact(moved) > objective.exact(actions):
                actions = moved
                request.keep(Found(actions))
                break
        else:
            return Found(actions, settled=True, regret=0.0)
