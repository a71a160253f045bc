"""A game in which some players are absent."""

from __future__ import annotations

from collections.abc import Set

from .base import Game
from .constraint import ConstraintGame
from .tasks import PLAYERS, TaskGame


def allows_absence(game: Game) -> bool:
    """A table or a function needs an action from every player, so none can be left out."""
    return isinstance(game, TaskGame | ConstraintGame)


def without(game: Game, absent: Set[int]) -> Game:
    """The same players and actions, but what the `absent` do makes no difference to anyone.

    An ambulance has no seats and no journey, a vehicle has no chance of success, and a variable's
    constraints are dropped. A game that does not allow absence is returned as it is.
    """
    if not absent or not allows_absence(game):
        return game
    arguments = game.arguments()
    if isinstance(game, TaskGame):
        for name, axes in game.axes.items():
            if axes[0] == PLAYERS:
                arguments[name] = arguments[name].copy()
                arguments[name][list(absent)] = 0
    else:
        kept = [pair for pair in arguments["constraints"] if absent.isdisjoint(pair[0])]
        arguments["constraints"] = kept
    return type(game)(**arguments, **game.given_names())
