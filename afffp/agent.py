"""One player on its own device."""

from __future__ import annotations

import copy
import functools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import batches
from ._support import checks, limits
from ._support.checks import Floats, Ints, Seed
from .compiled import backend
from .games import matching
from .games.absence import without
from .games.base import Game
from .games.changing import Playable, check_playable, first_game, game_at
from .rules import Rule, check_rule

_PICKLE_VERSION = 2
_UNHEARD = -1

Heard = Sequence[int | None] | Ints


class Agent:
    """One player of a game, with no transport of its own: call `act`, then `observe`, in turn.

    Agents that are given the same seed, one for each player, replay run 0 of `play` exactly. An
    agent can be pickled between any two calls, and carries on from there.

    Parameters
    ----------
    game : Game or ChangingGame
        The agent follows a changing game by its own count of rounds.
    player : int
    rule : Rule
    rng : optional
        Anything that `numpy.random.default_rng` takes. Under `LogLinear` the agents work out
        whose turn it is from the seed, so all must have the same one.
    action : int, optional
        The action of the first round, such as the channel that a radio is already on.

    Examples
    --------
    >>> import afffp
    >>> game, rule = afffp.climbing_hill(), afffp.FictitiousPlay(temperature=1.0)
    >>> agents = [Agent(game, player, rule, rng=7) for player in range(3)]
    >>> for _ in range(100):
    ...     actions = [agent.act() for agent in agents]
    ...     for agent in agents:
    ...         agent.observe(actions)
    >>> actions == afffp.play(game, rule, rounds=100, rng=7).actions[0].tolist()
    True
    """

    def __init__(
        self,
        game: Playable,
        player: int,
        rule: Rule,
        *,
        rng: Seed = None,
        action: int | None = None,
    ) -> None:
        self._player = checks.integer("player", player, 0, check_playable(game).n_players - 1)
        self._rule = check_rule(rule)
        if action is not None:
            action = checks.integer("action", action, 0, game.n_actions[self._player] - 1)
        self._key = checks.key(rng)
        self._game, self._round, self._first_action = game, 0, action
        self._pending: int | None = None
        self._payoffs_hold = False
        # The engine and a user's own states keep each player's actions in their first order.
        # If a later game has moved any, this gives their numbers in that game.
        self._orders: list[matching.Order | None] | None = None
        self._absent: frozenset[int] = frozenset()
        self._given = self._in_force = game_at(game, 0)
        self._resume(self._new_engine(self._in_force), None, None)

    @property
    def player(self) -> int:
        """The agent's number in its present game."""
        return self._player

    @property
    def rule(self) -> Rule:
        return self._rule

    @property
    def round(self) -> int:
        """How many rounds have been observed."""
        return self._round

    @property
    def pending(self) -> int | None:
        """This round's action, from `act` until `observe`; otherwise None."""
        return self._outward(self._pending)

    @property
    def trial(self) -> int | None:
        """Under `ContinualPlay`, what the last `act` chose to try: send it with the action.

        It is None under other rules, and before the first `act`.
        """
        begun = self._round or self._pending is not None
        return self._outward(self._engine.trial) if begun else None

    @property
    def beliefs(self) -> list[Floats]:
        """A copy of the belief about each player; under `ContinualPlay`, about its trials."""
        state = _state_of(self._engine)
        rows = np.split(state.get("slow beliefs", state["beliefs"]), self._in_force.offsets[1:-1])
        for row, order in zip(rows, self._orders or (), strict=False):
            if order:
                row[list(order)] = row.copy()
        return rows

    @property
    def game(self) -> Playable:
        """The problem. Assign another between any two calls, and the beliefs carry over.

        If both games name their players, the new one may have more, fewer or reordered players.
        The agent finds itself by name, and keeps its action and its beliefs about those who remain.
        Named actions may be reordered too. From then on, all numbers are those of the new game.
        If the shape is the same and no name has moved, any new names are taken as renamings.
        """
        return self._game

    @game.setter
    def game(self, game: Playable) -> None:
        if game is not self._game:
            self._assign(game)

    def act(self) -> int:
        """Choose this round's action, to be sent to the others."""
        if self._pending is not None:
            raise RuntimeError("act() was called twice: observe() this round's actions first")
        action: int = self._engine.act(self._before_choosing)
        if self._first_action is not None:
            action, self._first_action = self._first_action, None
            self._engine.impose(action)
        self._pending, self._payoffs_hold = action, True
        order = self._orders and self._orders[self._player]
        return order[action] if order else action

    def observe(self, actions: Heard, trials: Heard | None = None) -> None:
        """End the round on one action per player, with None for a player not heard.

        The belief about such a player stays as it was. The agent's own entry may be None; if it
        differs from what `act` returned, it counts as what the agent really did.

        `ContinualPlay` also needs each player's `trial`. One who is heard but has none, since it
        plays another rule, is taken to try its action. Other rules ignore `trials`.
        """
        if self._pending is None:
            raise RuntimeError("observe() was called out of turn: act() first")
        if trials is None and self._rule._has_trials:
            raise TypeError("ContinualPlay needs observe(actions, trials), with each Agent.trial")
        # The engine checks lists of plain ints itself, many times sooner.
        if self._orders or not self._engine.listen(_listed(actions), _listed(trials)):
            tried = self._plain("trials", trials) if self._rule._has_trials else None
            self._engine.listen(self._plain("actions", actions), tried)
        self._round, self._pending = self._round + 1, None
        if not self._payoffs_hold:
            # The game changed after act(), so the next payoffs cannot build on these.
            self._engine.change(*self._compile(self._in_force))
        if self._game is not self._given:
            now = game_at(self._game, self._round)
            if now is not self._given:
                self._take_up(now)
        if self._after_hearing is not None:
            self._after_hearing(self._round - 1)

    def _assign(self, game: Playable) -> matching.Match:
        """Take up another game, or raise an error and change nothing."""
        old, new = first_game(self._game), first_game(check_playable(game))
        found = matching.match(old, new)
        if self._player not in found.players:
            raise ValueError(
                f"game has no {old.player_names[self._player]!r}, which is this player"
            )
        sources = found.players if found.moves_players(old.n_players) else None
        before = vars(self).copy()
        try:
            self._game, self._player = game, found.players.index(self._player)
            if self._absent:
                self._absent = frozenset(
                    k for k, was in enumerate(found.players) if was in self._absent
                )
            if self._orders or any(found.actions):
                found = self._follow_actions(found, new)
            self._take_up(game_at(game, self._round), sources)
        except BaseException:
            vars(self).update(before)
            raise
        return found

    def _follow_actions(self, found: matching.Match, game: Game) -> matching.Match:
        """Note where the actions have moved to. Returns the match that was followed."""
        orders = matching.composed(self._orders, found, game)
        try:
            _in_first_order(game, orders)
        except ValueError as error:
            if self._orders:
                raise
            warnings.warn(f"{error}: its actions are matched by position", stacklevel=4)
            return found._replace(actions=[None] * game.n_players)
        self._orders = orders
        return found

    def _set_absent(self, absent: frozenset[int]) -> None:
        """For a `LearningMember`: play on as if these players were not there."""
        if absent != self._absent:
            self._absent = absent
            self._take_up(self._given)

    def _take_up(self, given: Game, sources: list[int | None] | None = None) -> None:
        """`sources` gives each player's number in the previous game, or is None if none moved."""
        old, game = self._in_force, self._as_played(given)
        if game is not old or sources:
            self._payoffs_hold = False
            if game.kind == old.kind and not sources:
                self._engine.change(*self._compile(game))
            else:
                engine, states = self._new_engine(game, carries_on=True), self._states
                arrays = _carried(self._engine, old, engine, game, sources)
                self._resume(engine, arrays, states, sources)
        self._given, self._in_force = given, game

    def _as_played(self, given: Game) -> Game:
        return without(_in_first_order(given, self._orders), self._absent)

    def _new_engine(self, game: Game, carries_on: bool = False) -> Any:
        build, (compiled, rule) = backend.SINGLE, self._compile(game)
        size = build.engine_bytes(compiled, rule, False)
        limits.require_memory(size, "an agent's state", "use a smaller game")
        # A prior's weights are for the first game's players, and say nothing about newcomers.
        weighted = not isinstance(getattr(self._rule, "prior", ""), str)
        prior = "uniform" if carries_on and weighted else self._rule._prior_for(game)
        return build.AgentEngine(compiled, rule, self._key, prior, self._player)

    def _resume(
        self,
        engine: Any,
        arrays: dict[str, Any] | None,
        states: list[Any] | None,
        sources: list[int | None] | None = None,
    ) -> None:
        """Play on this engine, with any earlier arrays, and any states of a user's own code."""
        if arrays is not None:
            engine.restore(arrays, self._round, self._payoffs_hold)
        self._engine = engine
        self._states: list[Any] | None = None
        self._before_choosing = self._after_hearing = None
        if (custom := self._rule._custom) is None:
            return
        chooses = custom is self._rule
        watched = [(self._player, [other]) for other in range(self._game.n_players)]
        groups: Sequence[batches.Group] = [(None, [self._player])] if chooses else watched
        connect = functools.partial(batches.Batches, custom, backend.SINGLE, [engine])
        if states and sources and not chooses:
            states = [
                connect([group]).states[0] if was is None else states[was]
                for group, was in zip(groups, sources, strict=True)
            ]
        joined = connect(groups, states)
        self._states = joined.states
        if chooses:
            self._before_choosing = joined.consult
        else:
            self._after_hearing = joined.consult

    def _plain(self, name: str, actions: Any) -> list[int | None]:
        entries = checks.sequence(name, actions, "a sequence with one entry per player")
        heard = checks.joint_action(name, entries, self._game.n_actions, _UNHEARD)
        orders = self._orders or [None] * len(heard)
        return [
            None if action == _UNHEARD else order.index(action) if order else action
            for action, order in zip(heard.tolist(), orders, strict=True)
        ]

    def _outward(self, action: int | None) -> int | None:
        """One of the agent's own actions, by its number in the present game."""
        order = self._orders and self._orders[self._player]
        return order[action] if order and action is not None else action

    def _compile(self, game: Game) -> tuple[Any, Any]:
        game.require_workspace(game.compiled().workspace_bytes)
        return game.compiled(), self._rule._compile(backend.SINGLE, game)

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "game": self._game,
            "player": self._player,
            "rule": self._rule,
            "key": self._key,
            "round": self._round,
            "pending": self._pending,
            "payoffs_hold": self._payoffs_hold,
            "first_action": self._first_action,
            "orders": self._orders,
            "absent": sorted(self._absent),
            "arrays": _state_of(self._engine),
            "states": copy.deepcopy(self._states),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        checks.version("this Agent", saved["version"], _PICKLE_VERSION)
        self._game, self._player, self._rule = saved["game"], saved["player"], saved["rule"]
        self._key, self._round, self._pending = saved["key"], saved["round"], saved["pending"]
        self._payoffs_hold, self._first_action = saved["payoffs_hold"], saved.get("first_action")
        self._orders, self._absent = saved.get("orders"), frozenset(saved.get("absent", ()))
        arrays = {name: np.array(part, dtype=np.float64) for name, part in saved["arrays"].items()}
        # The engine trusts its actions to be in range.
        for name in arrays.keys() & {"actions", "taken", "heard actions", "heard trials"}:
            unheard = (arrays[name] == _UNHEARD) & name.startswith("heard")
            known = np.where(unheard, 0, arrays[name])
            checks.actions(f"the saved {name}", known, self._game.n_actions)
        self._given = game_at(self._game, self._round)
        self._in_force = self._as_played(self._given)
        engine = self._new_engine(self._in_force, carries_on=True)
        self._resume(engine, arrays, saved.get("states"))

    def __repr__(self) -> str:
        name = self._game.player_names[self._player]
        return f"<Agent: {name!r} after {self._round} rounds of {self._rule!r}>"


def _state_of(engine: Any) -> dict[str, Floats]:
    state = {name: np.empty(size) for name, size in engine.sizes().items()}
    engine.save(state)
    return state


def _carried(
    old_engine: Any, old: Game, engine: Any, game: Game, sources: list[int | None] | None
) -> dict[str, Floats]:
    """The new engine's arrays, filled with whatever old state still applies to the new game."""
    saved, arrays, layout = _state_of(old_engine), _state_of(engine), old_engine.layout()
    was = np.array([-1 if k is None else k for k in sources or range(game.n_players)])
    for name, (scope, fixed, per_action) in engine.layout().items():
        if layout.get(name) != (scope, fixed, per_action):
            continue
        if scope == "own":
            arrays[name] = saved[name]
        elif scope == "each":
            old_starts, starts = (
                fixed * np.arange(one.n_players + 1) + per_action * one.offsets
                for one in (old, game)
            )
            owners = np.repeat(np.arange(game.n_players), np.diff(starts))
            kept = np.flatnonzero(was[owners] >= 0)
            arrays[name][kept] = saved[name][kept + (old_starts[was] - starts[:-1])[owners[kept]]]
    return arrays


def _in_first_order(game: Game, orders: list[matching.Order | None] | None) -> Game:
    unnamed = {"player_names": None, "action_names": None}
    return matching.reordered(game, range(game.n_players), orders, unnamed) if orders else game


def _listed(heard: Any) -> Any:
    return heard.tolist() if type(heard) is np.ndarray else heard
