"""One player on its own device."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import batches
from ._support import checks, limits
from ._support.checks import Floats, Ints, Seed
from .compiled import backend
from .games.base import Game
from .games.changing import Playable, check_playable, differing_names, game_at
from .rules import Rule, check_rule

_PICKLE_VERSION = 1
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

    def __init__(self, game: Playable, player: int, rule: Rule, *, rng: Seed = None) -> None:
        self._player = checks.integer("player", player, 0, check_playable(game).n_players - 1)
        self._rule = check_rule(rule)
        self._key = checks.key(rng)
        self._game, self._round = game, 0
        self._pending: int | None = None
        self._payoffs_hold = False
        self._in_force = game_at(game, 0)
        self._start(self._in_force, None, None)

    @property
    def player(self) -> int:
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
        return self._pending

    @property
    def trial(self) -> int | None:
        """Under `ContinualPlay`, what the last `act` chose to try: send it with the action.

        It is None under other rules, and before the first `act`.
        """
        begun = self._round or self._pending is not None
        return self._engine.trial if begun else None

    @property
    def beliefs(self) -> list[Floats]:
        """A copy of the belief about each player; under `ContinualPlay`, about its trials."""
        state = _state_of(self._engine)
        return np.split(state.get("slow beliefs", state["beliefs"]), self._in_force.offsets[1:-1])

    @property
    def game(self) -> Playable:
        """The problem. Assign one with the same players and actions: the beliefs carry over."""
        return self._game

    @game.setter
    def game(self, game: Playable) -> None:
        if game is self._game:
            return
        if check_playable(game).n_actions != self._game.n_actions:
            raise ValueError(
                f"game must have the same players and actions as {self._game!r}, but is {game!r}"
            )
        now = game_at(game, self._round)
        for word, names, others in differing_names(self._in_force, now):
            if {*names} == {*others}:
                warnings.warn(f"the new game has its {word}s in another order", stacklevel=2)
        self._take_up(now)
        self._game = game

    def act(self) -> int:
        """Choose this round's action, to be sent to the others."""
        if self._pending is not None:
            raise RuntimeError("act() was called twice: observe() this round's actions first")
        action: int = self._engine.act(self._before_choosing)
        self._pending, self._payoffs_hold = action, True
        return action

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
        if not self._engine.listen(_listed(actions), _listed(trials)):
            tried = self._plain("trials", trials) if self._rule._has_trials else None
            self._engine.listen(self._plain("actions", actions), tried)
        self._round, self._pending = self._round + 1, None
        if not self._payoffs_hold:
            # The game changed after act(), so the next payoffs cannot build on these.
            self._engine.change(*self._compile(self._in_force))
        if self._game is not self._in_force:
            self._take_up(game_at(self._game, self._round))
        if self._after_hearing is not None:
            self._after_hearing(self._round - 1)

    def _start(self, game: Game, arrays: dict[str, Any] | None, states: list[Any] | None) -> None:
        """Make the engine: a new one, or one that carries on from an earlier one's arrays."""
        build, (compiled, rule) = backend.SINGLE, self._compile(game)
        size = build.engine_bytes(compiled, rule, False)
        limits.require_memory(size, "an agent's state", "use a smaller game")
        prior = self._rule._prior_for(game)
        engine = build.AgentEngine(compiled, rule, self._key, prior, self._player)
        if arrays is not None:
            same_kind = game.kind == self._in_force.kind
            if not same_kind:
                scopes = {name: scope for name, (scope, _, _) in engine.layout().items()}
                arrays = {name: arrays[name] for name in arrays if scopes.get(name) != "game"}
            engine.restore(arrays, self._round, self._payoffs_hold and same_kind)
        self._engine = engine
        self._connect(states)

    def _connect(self, states: list[Any] | None) -> None:
        """Join a user's own memory or rule to the engine, with these states or new ones."""
        self._states: list[Any] | None = None
        self._before_choosing = self._after_hearing = None
        if (custom := self._rule._custom) is None:
            return
        chooses = custom is self._rule
        watched = [(self._player, [other]) for other in range(self._game.n_players)]
        groups: Sequence[batches.Group] = [(None, [self._player])] if chooses else watched
        joined = batches.Batches(custom, backend.SINGLE, [self._engine], groups, states)
        self._states = joined.states
        if chooses:
            self._before_choosing = joined.consult
        else:
            self._after_hearing = joined.consult

    def _take_up(self, game: Game) -> None:
        if game is self._in_force:
            return
        if game.kind == self._in_force.kind:
            self._engine.change(*self._compile(game))
        else:
            self._start(game, _state_of(self._engine), self._states)
        self._in_force, self._payoffs_hold = game, False

    def _plain(self, name: str, actions: Any) -> list[int | None]:
        entries = checks.sequence(name, actions, "a sequence with one entry per player")
        heard = checks.joint_action(name, entries, self._game.n_actions, _UNHEARD)
        return [None if action == _UNHEARD else action for action in heard.tolist()]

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
            "arrays": _state_of(self._engine),
            "states": copy.deepcopy(self._states),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        checks.version("this Agent", saved["version"], _PICKLE_VERSION)
        self._game, self._player, self._rule = saved["game"], saved["player"], saved["rule"]
        self._key, self._round, self._pending = saved["key"], saved["round"], saved["pending"]
        self._payoffs_hold = saved["payoffs_hold"]
        arrays = {name: np.array(part, dtype=np.float64) for name, part in saved["arrays"].items()}
        # The engine trusts its actions to be in range.
        for name in arrays.keys() & {"actions", "taken", "heard actions", "heard trials"}:
            unheard = (arrays[name] == _UNHEARD) & name.startswith("heard")
            known = np.where(unheard, 0, arrays[name])
            checks.actions(f"the saved {name}", known, self._game.n_actions)
        self._in_force = game_at(self._game, self._round)
        self._start(self._in_force, arrays, saved.get("states"))

    def __repr__(self) -> str:
        name = self._game.player_names[self._player]
        return f"<Agent: {name!r} after {self._round} rounds of {self._rule!r}>"


def _state_of(engine: Any) -> dict[str, Floats]:
    state = {name: np.empty(size) for name, size in engine.sizes().items()}
    engine.save(state)
    return state


def _listed(heard: Any) -> Any:
    return heard.tolist() if type(heard) is np.ndarray else heard
