"""A game whose payoffs change as it is played."""

from __future__ import annotations

import bisect
import functools
import weakref
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeAlias

from .._support import checks, fingerprints
from .._support.frozen import Frozen
from ..compiled import backend
from .base import Game, check_game
from .edits import Patch, Series, series_from
from .matching import aligned

if TYPE_CHECKING:
    from ..compiled import kernel

Change: TypeAlias = Game | Mapping[str, Any]
Playable: TypeAlias = "Game | ChangingGame"


class _Step(NamedTuple):
    """From `round` on, the game is the one that the first `count` patches of `series` make."""

    round: int
    series: Series
    count: int  # type: ignore[assignment]


class _ReadOnlyEdits(dict[Any, Any]):
    """Edits that refuse to be changed, at any depth. A copy or a pickle is a plain dict."""

    def __init__(self, edits: Mapping[Any, Any]) -> None:
        super().__init__(
            (key, _ReadOnlyEdits(edit) if isinstance(edit, dict) else edit)
            for key, edit in edits.items()
        )

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("the changes of a ChangingGame are read-only: make a new ChangingGame")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())


class ChangingGame(Frozen):
    """A game, and the changes that it meets in play. The players and their actions are fixed.

    Parameters
    ----------
    game : Game
        The game before any change.
    changes : iterable of (round, change)
        In order. Rounds count from 0, and a change holds from the start of its round. It is a whole
        game of the same kind and shape, or edits to the last one, by its constructor's arguments:

        - ``{"times": array}`` replaces an argument.
        - ``{"casualties": {2: 9}}`` replaces entries of an array. An index may be a name, or
          a tuple in which ``...`` stands for whole axes: ``{"times": {(..., 2): column}}``.
        - ``{"constraints": {7: table}}`` replaces tables of a `ConstraintGame`.

        A whole game's named players and actions may be in any order: they are put in the first
        game's, which later edits and all results follow. A disaster's default penalty is computed
        again when its times are edited.

    Attributes
    ----------
    game : Game
    changes : tuple of (round, change)
        The edits in it are read-only.
    n_players, n_actions, player_names, action_names
        As for `game`.

    Examples
    --------
    >>> import afffp
    >>> town = afffp.DisasterGame([[4, 8], [6, 2]], capacities=[3, 1], casualties=[3, 1])
    >>> day = ChangingGame(town, [(50, {"casualties": {0: 1, 1: 3}})])
    >>> day.at(49).casualties.tolist(), day.at(50).casualties.tolist()
    ([3, 1], [1, 3])
    >>> afffp.play(day, afffp.ContinualPlay(), rounds=100, rng=0).actions.tolist()
    [[1, 0]]
    """

    game: Game
    n_players: int
    n_actions: tuple[int, ...]
    _steps: list[_Step]
    _made: weakref.WeakValueDictionary[int, Game]  # by step, so that agents share these games
    _latest: tuple[int, Game]

    def __init__(self, game: Game, changes: Iterable[tuple[int, Change]]) -> None:
        steps = [_Step(0, series_from(check_game(game)), 0)]
        self._set(game=game, n_players=game.n_players, n_actions=game.n_actions, _steps=steps)
        self._set(_made=weakref.WeakValueDictionary(), _latest=(0, game))
        if isinstance(changes, str | Mapping) or not isinstance(changes, Iterable):
            hint = ": for a mapping, pass its items()" * isinstance(changes, Mapping)
            raise TypeError(f"changes must be pairs of a round and a change{hint}")
        for index, pair in enumerate(changes):
            parts = checks.sequence(f"changes[{index}]", pair, "a pair of a round and a change")
            if len(parts) != 2:
                raise ValueError(
                    f"changes[{index}] must be (round, change), not {len(parts)} items"
                )
            number = checks.integer(f"the round of changes[{index}]", parts[0], 0)
            if number < steps[-1].round:
                raise ValueError(
                    f"changes must be in order, but round {number} follows round {steps[-1].round}"
                )
            try:
                steps.append(self._step(number, parts[1]))
            except (TypeError, ValueError) as error:
                kind = TypeError if isinstance(error, TypeError) else ValueError
                raise kind(f"the change in round {number}: {error}") from None
        steps[-1].series.close()

    def _step(self, number: int, change: Any) -> _Step:
        series = self._steps[-1].series
        if isinstance(change, Mapping):
            change = series.add(dict(change))
            if change is None:
                return _Step(number, series, len(series.patches))
        if not isinstance(change, Game):
            raise TypeError(f"it must be a game, or edits in a dict, not a {type(change).__name__}")
        series.close()
        return _Step(number, series_from(aligned(self.game, change)), 0)

    def at(self, round: int) -> Game:
        """The game in force in a round."""
        number = checks.integer("round", round, 0)
        return self.after(bisect.bisect_right(self._steps, number, key=lambda step: step.round) - 1)

    @property
    def changes(self) -> tuple[tuple[int, Change], ...]:
        return tuple(
            (number, _ReadOnlyEdits(series.edits(count - 1)) if count else series.start)
            for number, series, count in self._steps[1:]
        )

    @property
    def player_names(self) -> tuple[str, ...]:
        return self.game.player_names

    @property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        return self.game.action_names

    # The package's interface

    def after(self, step: int) -> Game:
        """The game after the first `step` changes."""
        _, series, count = self._steps[step]
        if count == 0:
            return series.start
        game = self._made.get(step)
        if game is None:
            known, game = self._latest
            if not step - count < known < step:
                known, game = step - count, series.start
            game = self._made[step] = series.advanced(game, count - (step - known), count)
        self._set(_latest=(step, game))
        return game

    def patches(self, rounds: int) -> list[tuple[int, Patch | None]]:
        """The first game and each change before `rounds`; a whole game has no patch."""
        return [
            (number, series.patches[count - 1] if count else None)
            for number, series, count in self._steps
            if number < rounds
        ]

    def editable(self, step: int, build: backend.Build) -> kernel.Game:
        """A step's whole game, compiled. It is a private copy if patches will be written to it."""
        series = self._steps[step].series
        return series.editable(build) if series.patches else series.start.compiled(build)

    def whole_games(self) -> Iterator[Game]:
        return (series.start for _, series, count in self._steps if count == 0)

    @functools.cached_property
    def calls_python(self) -> bool:
        return any(game.calls_python for game in self.whole_games())

    def fingerprint(self) -> str:
        """A digest that is equal for the same game and the same changes."""
        parts: dict[str, Any] = {}
        for step, (number, series, count) in enumerate(self._steps):
            if count:
                spans, values, *scales = series.patches[count - 1]
                parts[str(step)] = number, spans.tobytes(), values.tobytes(), scales
            else:
                bound = getattr(series.start, "given_bound", None)
                parts[str(step)] = number, series.start.fingerprint(), bound
        return fingerprints.of_fields(type(self).__name__, parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.game, self.changes)

    def __repr__(self) -> str:
        count, last = len(self._steps) - 1, self._steps[-1].round
        return f"<ChangingGame: {self.game!r} and {count:,} change(s), up to round {last:,}>"


def check_playable(game: Any, name: str = "game") -> Playable:
    """`game` itself, if it is one, changing or not."""
    return game if isinstance(game, ChangingGame) else check_game(game, name)


def game_at(game: Playable, round: int) -> Game:
    return game.at(round) if isinstance(game, ChangingGame) else game


def first_game(game: Playable) -> Game:
    """The game before any change. All later games have its players, actions and kind."""
    return game.game if isinstance(game, ChangingGame) else game
