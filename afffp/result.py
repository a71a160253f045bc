"""What `play` returns."""

from __future__ import annotations

import functools
import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._support.checks import Floats, Ints
from ._support.frozen import Frozen
from .games import contests

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from ._support.atomic import StrPath


class Arrays(NamedTuple):
    """What the kernel fills, with all players' actions in one flat row."""

    utility: Floats
    actions: Ints
    best_actions: Ints
    best_utility: Floats
    beliefs: Floats
    frequencies: Floats
    payoffs: Floats


class Recording(NamedTuple):
    """The same for a history."""

    actions: Ints
    beliefs: Floats
    forgetting: Floats
    payoffs: Floats | None = None
    strategies: Floats | None = None


class History(Frozen):
    """Every round of every run, each as it stood after that round's update.

    Attributes
    ----------
    actions : ndarray, shape (runs, rounds, players)
    beliefs : tuple of ndarray
        One array of shape (runs, rounds, actions) per player.
    frequencies : tuple of ndarray
        The same shapes: the share of the rounds so far in which each action was played.
    forgetting : ndarray, shape (runs, rounds, players)
        The forgetting factor of the belief about each player. For a player who learns from rewards
        it is that player's own factor, which is NaN under a custom rule.
    payoffs : ndarray, shape (runs, rounds, players)
        Each player's own.
    strategies : tuple of ndarray
        One array of shape (runs, rounds, actions) per player: the chances from which the round's
        action was drawn. `ContinualPlay` and `ThompsonSampling` work out no such chances, so the
        action played has them all.

    `payoffs` and `strategies` are None in a history that was saved before version 0.4, and in one
    that would not fit in memory with them.
    """

    actions: Ints
    forgetting: Floats
    payoffs: Floats | None
    _strategies: Floats | None
    _beliefs: Floats
    _n_actions: tuple[int, ...]

    def __init__(self, n_actions: tuple[int, ...], *recording: Any) -> None:
        actions, beliefs, forgetting, payoffs, strategies = _read_only(Recording(*recording))
        self._set(_n_actions=n_actions, actions=actions, _beliefs=beliefs, forgetting=forgetting)
        self._set(payoffs=payoffs, _strategies=strategies)

    @functools.cached_property
    def strategies(self) -> tuple[Floats, ...] | None:
        return None if self._strategies is None else _per_player(self._strategies, self._n_actions)

    @functools.cached_property
    def beliefs(self) -> tuple[Floats, ...]:
        return _per_player(self._beliefs, self._n_actions)

    @functools.cached_property
    def frequencies(self) -> tuple[Floats, ...]:
        shares = _played(self.actions, self._n_actions).cumsum(axis=1, dtype=np.float64)
        shares /= np.arange(1, shares.shape[1] + 1)[:, None]
        shares.setflags(write=False)
        return _per_player(shares, self._n_actions)

    def _recording(self) -> tuple[Any, ...]:
        return self.actions, self._beliefs, self.forgetting, self.payoffs, self._strategies

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._n_actions, *self._recording())

    def __repr__(self) -> str:
        return "<History: {} runs, {} rounds, {} players>".format(*self.actions.shape)


class Result(Frozen):
    """The outcome of `play`. All arrays are read-only, and start with the runs.

    Attributes
    ----------
    utility : ndarray, shape (runs, rounds)
        The global utility of each round's actions.
    actions : ndarray, shape (runs, players)
        The last round's.
    best_actions : ndarray, shape (runs, players)
    best_utility : ndarray, shape (runs,)
        Each run's best round.
    beliefs : tuple of ndarray
        One array of shape (runs, actions) per player: the belief about it after the last update.
        Under a list of rules it is the next player's belief, and player 0's about the last. With
        lost messages it is that of a listener who has the player's own memory, and missed none.
    frequencies : tuple of ndarray
        The same shapes: the share of the rounds in which each action was played. It is None for a
        result that version 0.1 saved without a history.
    payoffs : ndarray, shape (runs, players)
        Each player's own payoff, as a mean over the rounds. It is None for a result that was saved
        before version 0.4.
    history : History or None
        With ``record=True``.
    """

    utility: Floats
    actions: Ints
    best_actions: Ints
    best_utility: Floats
    payoffs: Floats | None
    history: History | None
    _frequencies: Floats | None
    _beliefs: Floats
    _n_actions: tuple[int, ...]

    def __init__(
        self,
        n_actions: tuple[int, ...],
        utility: Floats,
        actions: Ints,
        best_actions: Ints,
        best_utility: Floats,
        beliefs: Floats,
        recording: tuple[Any, ...] | None,
        frequencies: Floats | None = None,
        payoffs: Floats | None = None,
    ) -> None:
        if frequencies is None and recording is not None:
            frequencies = _played(recording[0], n_actions).mean(axis=1)
        _read_only((utility, actions, best_actions, best_utility, beliefs, frequencies, payoffs))
        self._set(
            _n_actions=n_actions,
            utility=utility,
            actions=actions,
            best_actions=best_actions,
            best_utility=best_utility,
            _beliefs=beliefs,
            _frequencies=frequencies,
            payoffs=payoffs,
            history=None if recording is None else History(n_actions, *recording),
        )

    @functools.cached_property
    def beliefs(self) -> tuple[Floats, ...]:
        return _per_player(self._beliefs, self._n_actions)

    @functools.cached_property
    def frequencies(self) -> tuple[Floats, ...] | None:
        if self._frequencies is None:
            return None
        return _per_player(self._frequencies, self._n_actions)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the mean utility by round, with its 95% interval if there are several runs.

        If the payoffs are seen to sum to a constant, draw each player's mean payoff instead: by
        round if there is a history, and otherwise as a point. Axes that already show a result keep
        to what they show.
        """
        from .plots import curves, payoffs

        by_round = None if self.history is None else self.history.payoffs
        if self.payoffs is not None:
            own = self.payoffs if by_round is None else by_round
            if payoffs.are_on(ax) or (
                not curves.are_on(ax)
                and contests.seems_constant(self.utility, own, self._frequencies)
            ):
                rounds = self.utility.shape[1]
                return payoffs.draw_result(self.payoffs, by_round, rounds, label or "", ax)
        return curves.draw({label or "": curves.band_of(self.utility)}, ax)

    def to_pandas(self) -> pandas.DataFrame:
        """A row per run and round, from round 1; with a history, a column of actions per player."""
        from ._support.extras import require

        runs, rounds = self.utility.shape
        columns: dict[str, Any] = {
            "run": np.repeat(np.arange(runs), rounds),
            "round": np.tile(np.arange(1, rounds + 1), runs),
            "utility": self.utility.ravel(),
        }
        if self.history is not None:
            for player, actions in enumerate(self.history.actions.reshape(runs * rounds, -1).T):
                columns[f"action_{player}"] = actions
        frame: pandas.DataFrame = require("pandas", "pandas").DataFrame(columns)
        return frame

    def save(self, path: StrPath) -> None:
        """Write a NumPy archive to exactly `path`, whole or not at all."""
        from .formats.saved import results

        results.write(results.Saved(*self._arguments()), path)

    @classmethod
    def load(cls, path: StrPath) -> Result:
        """Read what `save` wrote. Nothing in the file is unpickled."""
        from .formats.saved import results

        return cls(*results.read(path))

    def _arguments(self) -> tuple[Any, ...]:
        arrays = (self.utility, self.actions, self.best_actions, self.best_utility, self._beliefs)
        recording = None if self.history is None else self.history._recording()
        return self._n_actions, *arrays, recording, self._frequencies, self.payoffs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def __repr__(self) -> str:
        runs, rounds = self.utility.shape
        final = (self.utility[:, -1] / runs).sum()
        return (
            f"<Result: {runs} run(s) of {rounds} rounds, mean final utility {final:.6g}, "
            f"best {self.best_utility.max():.6g}>"
        )


def _read_only(arrays: tuple[Any, ...]) -> tuple[Any, ...]:
    for array in arrays:
        if array is not None:
            array.setflags(False)  # a keyword would double the cost
    return arrays


def _played(actions: Ints, n_actions: tuple[int, ...]) -> NDArray[np.bool_]:
    """For each joint action, a flat row that is true at each player's action."""
    played = np.zeros((*actions.shape[:-1], sum(n_actions)), dtype=np.bool_)
    np.put_along_axis(played, actions + np.cumsum((0, *n_actions[:-1])), True, axis=-1)
    return played


def _per_player(flat: Floats, n_actions: tuple[int, ...]) -> tuple[Floats, ...]:
    ends = itertools.accumulate(n_actions)
    return tuple(flat[..., end - count : end] for end, count in zip(ends, n_actions, strict=True))
