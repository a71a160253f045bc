"""The plan that `solve` starts from, in any of the forms that a caller may give."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Ints
from ..games.base import Game
from .request import FREE
from .solution import Solution


def checked(game: Game, start: Any) -> Ints:
    """An action per player, or `FREE`."""
    if isinstance(start, Solution):
        # Numbered names would pair the wrong players, without a word, once one has left.
        named = game.given_names()["player_names"] is not None
        start = start.assignment if named else start.actions
    if isinstance(start, Mapping):
        return _by_name(game, start)
    wanted = "an action for each player, a mapping of names, or a Solution"
    entries = checks.sequence("start", start, wanted)
    return checks.joint_action("start", entries, game.n_actions, FREE)


def _by_name(game: Game, start: Mapping[Any, Any]) -> Ints:
    """Players and tasks come and go between two plans, so only a total mismatch is an error."""
    for player, action in start.items():
        if not isinstance(player, str) or not isinstance(action, str | None):
            raise TypeError(f"start must map names to names, not {player!r} to {action!r}")
    if start and not any(player in start for player in game.player_names):
        raise ValueError(
            f"start names no {game.player_word} of this game: it has {next(iter(start))!r}, "
            f"and the game has {game.player_names[0]!r}"
        )
    actions = np.full(game.n_players, FREE)
    numbers: dict[int, dict[Any, int]] = {}  # players mostly share one list of names
    for index, (player, names) in enumerate(zip(game.player_names, game.action_names, strict=True)):
        if id(names) not in numbers:
            numbers[id(names)] = {name: number for number, name in enumerate(names)}
        actions[index] = numbers[id(names)].get(start.get(player), FREE)
    return actions
