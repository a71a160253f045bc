"""`solve` and `solve_exact` for a table of payoffs, all of which can simply be read."""

from __future__ import annotations

import numpy as np

from .._support.checks import Floats, Ints
from ..games.normal_form import NormalFormGame
from . import numerics
from .general import GeneralSearch
from .objectives import objective_of
from .request import FREE, Found, Request

_NEGOTIATIONS = 32  # by default; they are short, and end at the table's best entry


def best_entry(game: NormalFormGame, request: Request) -> Found:
    return _top(game, request)._replace(proven=True)


def search(game: NormalFormGame, request: Request) -> Found:
    """The pure equilibrium of the highest mean payoff, or the best entry if there is none."""
    if request.runs is not None:
        return negotiate(game, request)
    request.best = top = _top(game, request)
    if top.settled or game.common_payoff:
        return top._replace(proven=True)
    stable = np.ones(game.n_actions, dtype=bool)
    for player, table in enumerate(game.payoffs):
        if request.deadline.passed():
            return top._replace(ending="time limit")
        own = _net(table, request, (player,))
        stable &= own >= own.max(axis=player, keepdims=True)
    if not stable.any():
        return top._replace(ending="unsettled")
    net = _net(game.mean_payoffs, request, tuple(range(game.n_players)))
    entry = int(np.where(stable, net, -np.inf).argmax())
    proven = bool(net.flat[entry] >= net.max())
    return _entry(game, request, entry)._replace(bound=top.bound, proven=proven, settled=True)


def negotiate(game: NormalFormGame, request: Request) -> Found:
    return GeneralSearch(game, request, _top(game, request)).best_of(
        range(request.runs or _NEGOTIATIONS)
    )


def _top(game: NormalFormGame, request: Request) -> Found:
    """The entry of the highest net utility, which is also the bound."""
    index = int(_net(game.mean_payoffs, request, tuple(range(game.n_players))).argmax())
    top, utility = _entry(game, request, index), float(game.mean_payoffs.flat[index])
    charge = request.charge(top.actions)
    return top._replace(bound=numerics.utility_bound(utility, charge) if charge else utility)


def _net(table: Floats, request: Request, players: tuple[int, ...]) -> Floats:
    """For comparing the moves of `players`: the table, less the margin for each that has moved."""
    if request.start is None or not request.move_cost:
        return table
    moves = np.zeros((1,) * table.ndim, dtype=np.int8)
    axes = np.indices(table.shape, sparse=True)
    for player in players:
        if request.start[player] != FREE:
            moves = moves + (axes[player] != request.start[player])
    # Beside huge payoffs, the margin would be lost to rounding.
    return np.asarray(table - table.max(axis=players, keepdims=True) - request.move_cost * moves)


def _entry(game: NormalFormGame, request: Request, index: int) -> Found:
    actions: Ints = np.array(np.unravel_index(index, game.n_actions))
    rows = [
        table[(*actions[:player], slice(None), *actions[player + 1 :])]
        for player, table in enumerate(game.payoffs)
    ]
    regret = float(objective_of(game, request).gains(actions, np.concatenate(rows)).max())
    utility = float(game.mean_payoffs.flat[index])
    return Found(actions, settled=regret == 0, regret=regret, utility=utility)
