"""Matching the players and actions of two games by name, and putting a game in another order."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Ints
from .base import Game
from .constraint import ConstraintGame
from .custom import CustomGame
from .normal_form import NormalFormGame
from .tasks import TaskGame

Names = tuple[str, ...]
Order = tuple[int, ...]


class Match(NamedTuple):
    """How a new game follows on from an old one. Each list has an entry for each new player."""

    players: list[int | None]  # its number in the old game; None for a newcomer
    actions: list[Order | None]  # the new number of each of its old actions; None if none moved

    def moves_players(self, n_before: int) -> bool:
        """Whether any player has come, gone or moved, given how many the old game has."""
        return self.players != list(range(n_before))

    def carried(self, joint: Sequence[int | None]) -> list[int | None]:
        """A joint action of the old game in the new game's numbers, with None for a newcomer."""
        kept = [None if was is None else joint[was] for was in self.players]
        pairs = zip(kept, self.actions, strict=True)
        return [order[k] if order and k is not None else k for k, order in pairs]


def match(old: Game, new: Game) -> Match:
    """Match by name where both games have names, and otherwise by position.

    Players were only renamed if the shape is the same and no name has moved. A player's actions
    are matched by name if it has the same ones in both games.
    """
    before, after = old.given_names(), new.given_names()
    players: list[int | None] = list(range(new.n_players))
    fits = old.n_actions == new.n_actions
    if before["player_names"] and after["player_names"] and old.player_names != new.player_names:
        numbers = {name: number for number, name in enumerate(old.player_names)}
        named = [numbers.get(name) for name in new.player_names]
        if not fits or any(was not in (None, now) for now, was in enumerate(named)):
            players = named
            counts = zip(players, new.n_actions, strict=True)
            fits = all(was is None or old.n_actions[was] == count for was, count in counts)
    if not fits:
        raise ValueError(
            f"game must have the same players and actions as {old!r}, but is {new!r}. Players may "
            "join or leave if both games have player_names, but each keeps its number of actions"
        )
    actions: list[Order | None] = [None] * new.n_players
    if before["action_names"] and after["action_names"]:
        orders: dict[tuple[int, int], Order | None] = {}  # players mostly share one list of names
        for now, was in enumerate(players):
            if was is not None:
                names, others = old.action_names[was], new.action_names[now]
                if (pair := (id(names), id(others))) not in orders:
                    orders[pair] = _order(names, others)
                actions[now] = orders[pair]
    return Match(players, actions)


def composed(
    orders: Sequence[Order | None] | None, found: Match, new: Game
) -> list[Order | None] | None:
    """Where each player's first actions are in `new`, if `orders` says where they were before.

    It is None if all are in their first places.
    """
    pairs = [
        (orders[was] if orders and was is not None else None, step)
        for was, step in zip(found.players, found.actions, strict=True)
    ]
    if isinstance(new, TaskGame):
        # All players have one list of tasks, so a newcomer's is in the others' order.
        usual = next(
            pair for pair, was in zip(pairs, found.players, strict=True) if was is not None
        )
        pairs = [
            usual if was is None else pair for pair, was in zip(pairs, found.players, strict=True)
        ]
    totals: dict[tuple[Order | None, Order | None], Order | None] = {}
    for first, step in set(pairs):
        total = tuple(step[k] for k in first) if first and step else first or step
        totals[first, step] = None if total and list(total) == sorted(total) else total
    return [totals[pair] for pair in pairs] if any(totals.values()) else None


def aligned(old: Game, new: Game) -> Game:
    """`new`, with any named players and actions in the order of `old`'s. Refuses other ones."""
    if new.kind != old.kind:
        raise TypeError(f"it must be a {type(old).__name__}, not a {type(new).__name__}")
    other_shape = f"it must have the players and actions of {old!r}, but is {new!r}"
    tasks = [game.n_tasks if isinstance(game, TaskGame) else 0 for game in (old, new)]
    if new.n_players != old.n_players or tasks[0] != tasks[1]:
        raise ValueError(other_shape)
    before, after = old.given_names(), new.given_names()
    _refuse_strangers(old.player_word, before["player_names"], after["player_names"])
    try:
        found = match(old, new)
    except ValueError:
        raise ValueError(other_shape) from None
    players = np.argsort(np.array(found.players)).tolist()
    if before["action_names"] and after["action_names"]:
        lists = zip(old.action_names, (new.action_names[k] for k in players), strict=True)
        for names, others in {(id(a), id(b)): (a, b) for a, b in lists}.values():
            _refuse_strangers(old.action_word, names, others)
    if not found.moves_players(old.n_players) and not any(found.actions):
        return new
    return reordered(new, players, [found.actions[k] for k in players], before)


def reordered(
    game: Game, players: Sequence[int], actions: Sequence[Order | None], names: Mapping[str, Any]
) -> Game:
    """The game whose player k is `players[k]`, with its actions taken in the order `actions[k]`.

    It is given these `names`. Raises `ValueError` for a game that cannot be put in that order.
    """
    counts = [game.n_actions[player] for player in players]
    unmoved = {count: tuple(range(count)) for count in set(counts)}
    orders = [order or unmoved[count] for order, count in zip(actions, counts, strict=True)]
    if isinstance(game, TaskGame):
        tasks = orders[0][: game.n_tasks]
        if max(tasks) < game.n_tasks and all(order == orders[0] for order in orders):
            return game.reordered((np.array(players), np.array(tasks)), names)
    elif isinstance(game, NormalFormGame):
        payoffs = game.payoffs[list(players)].transpose(0, *(1 + player for player in players))
        return NormalFormGame(payoffs[np.ix_(range(len(players)), *orders)], **names)
    elif isinstance(game, ConstraintGame):
        numbers, constraints = np.argsort(players).tolist(), []
        for old_scope, table in game.constraints:
            scope = [numbers[player] for player in old_scope]
            moved = any(actions[player] for player in scope)
            constraints.append(
                (scope, table[np.ix_(*(orders[k] for k in scope))] if moved else table)
            )
        return ConstraintGame(counts, constraints, upper_bound=game.given_bound, **names)
    elif isinstance(game, CustomGame) and game.calls_python:
        function = _Reordered(game.function, list(players), orders, game.individual)
        arguments: dict[str, Any] = game.arguments() | {"n_actions": counts, "utility": function}
        return CustomGame(**arguments, **names)
    raise ValueError(f"the players and actions of {game!r} cannot be put in another order")


@dataclasses.dataclass
class _Reordered:
    """A `CustomGame`'s function, for joint actions in another order. It can be pickled."""

    function: Callable[[Ints], Any]
    players: list[int]
    orders: list[Order]
    individual: bool

    def __call__(self, joint: Ints) -> Any:
        given = np.empty_like(joint)
        for number, (player, order) in enumerate(zip(self.players, self.orders, strict=True)):
            given[..., player] = np.take(order, joint[..., number])
        answer = self.function(given)
        # The game reports an answer of the wrong shape.
        if self.individual and np.shape(answer) == joint.shape:
            return np.asarray(answer)[..., self.players]
        return answer


def _order(names: Names, others: Names) -> Order | None:
    if names == others or {*names} != {*others}:
        return None
    numbers = {name: number for number, name in enumerate(others)}
    return tuple(numbers[name] for name in names)


def _refuse_strangers(word: str, names: Names | None, others: Names | None) -> None:
    if names and others and names != others and (strangers := {*others} - {*names}):
        raise ValueError(f"it has the {word} {min(strangers)!r}, which the first game lacks")
