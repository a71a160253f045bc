"""What `compare` returns."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from .._support.extras import require
from .._support.frozen import Frozen
from ..games import contests
from ..intervals import Estimate, Moments, mean_of
from ..reports import text
from .pieces import Design, pieces_of
from .players import PlayerMeasures, UnavailableError
from .stores import Store

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

MEASURES = ("mean", "final", "best", "settled")
_PLAYER_MEASURES = ("payoff", "regret")
_SETTLED_WITHIN = 0.01  # of a run's range of utility

# By rule: the payoffs to show, under their headings, and the regret if it can be had.
_Contest = tuple[dict[str, dict[str, Estimate]], dict[str, Estimate | None]]


class _Utilities(Mapping[str, Floats]):
    def __init__(self, names: tuple[str, ...], store: Store) -> None:
        self._rules, self._store = {name: index for index, name in enumerate(names)}, store

    def __getitem__(self, name: str) -> Floats:
        return self._store.whole(self._rules[name])

    def __contains__(self, name: object) -> bool:
        return name in self._rules

    def __iter__(self) -> Iterator[str]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)


class Comparison(Frozen):
    """How each rule did on each game.

    A run has six measures: its "mean", "final" and "best" utility; the round in which it
    "settled", the first from which its utility stays within 1% of its range of the final value;
    one player's mean "payoff"; and the "regret" of its action frequencies, in the game of its last
    round. The last two are worked out when they are first asked for. A large study with many
    players or actions for its rounds does not keep what they need, and is then played again here.

    Intervals are Student's, at 95%. With one game, the samples are its runs. With several, they
    are the games, each averaged over its runs, so an interval speaks of other games of their kind.

    Attributes
    ----------
    rules, games : tuple of str
        Their names.
    utility : mapping from a rule's name to an ndarray of shape (games, runs, rounds)
        Read-only. For a study in a folder, it is mapped from a file there.
    """

    rules: tuple[str, ...]
    games: tuple[str, ...]
    utility: Mapping[str, Floats]
    _measures: Floats  # (rules, measures, games, runs)
    _curves: list[Moments]
    _players: PlayerMeasures | None = None  # version 0.3 pickled none

    def __init__(self, design: Design, store: Store, players: PlayerMeasures) -> None:
        rules, games = tuple(design.rules), tuple(design.games)
        measures = np.empty((len(rules), len(MEASURES), len(games), design.runs))
        curves = [Moments() for _ in rules]
        # One piece at a time, and always in this order, whatever order they ended in.
        for rule, curve in enumerate(curves):
            of_game = curve if len(games) == 1 else Moments()
            for piece in pieces_of(rule, store.blocks, design.runs):
                utility = store.get(piece).utility
                measures[rule, :, piece.game, piece.first : piece.last] = _measures_of(utility)
                of_game.add(utility)
                if piece.last == design.runs and of_game is not curve:
                    curve.add(of_game.mean[None])
                    of_game = Moments()
        utilities = _Utilities(rules, store)
        self._set(rules=rules, games=games, utility=utilities, _measures=measures, _curves=curves)
        self._set(_players=players)

    def mean(
        self, rule: str, measure: str = "mean", *, player: int | str | None = None
    ) -> Estimate:
        """A measure's mean, as ``(value, low, high)``.

        "payoff" needs a `player`: a number, or a name that is looked up in each game.
        """
        return self._estimate(self._values(rule, measure, player))

    def difference(
        self, rule: str, other: str, measure: str = "mean", *, player: int | str | None = None
    ) -> Estimate:
        """The mean of `rule`'s measure less `other`'s, paired by game and run."""
        ours, theirs = (self._values(name, measure, player) for name in (rule, other))
        with np.errstate(all="ignore"):
            return self._estimate(ours - theirs)

    def rounds_to_settle(self, rule: str) -> Ints:
        """For each game and run, from 1. A run that never settled gives its number of rounds."""
        return self._values(rule, "settled").astype(np.int64)

    def table(self) -> str:
        """A row per rule, with its paired difference from the first.

        Where the payoffs sum to a constant, it has each player's payoff and the regret instead.
        """
        return text.table(*self._summary())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each rule's mean utility by round, with its 95% band.

        Where the payoffs sum to a constant, draw each player's payoff and the regret instead,
        unless `ax` already has curves.
        """
        from ..plots import curves

        return self._drawing(by_round=curves.are_on(ax))(ax)

    def to_pandas(self) -> pandas.DataFrame:
        """A row per rule, game and run, with a column for each measure of its utility."""
        rule, game, run = np.indices(self._measures[:, 0].shape).reshape(3, -1)
        columns: dict[str, Any] = {
            "rule": np.array(self.rules, dtype=object)[rule],
            "game": np.array(self.games, dtype=object)[game],
            "run": run,
        }
        columns |= {name: self._measures[:, index].ravel() for index, name in enumerate(MEASURES)}
        columns["settled"] = columns["settled"].astype(np.int64)
        frame: pandas.DataFrame = require("pandas", "pandas").DataFrame(columns)
        return frame

    @functools.cached_property
    def _contest(self) -> _Contest | None:
        """What to show in place of a flat utility, for the players that every game has."""
        if self._players is None or not self._players.constant_sum:
            return None
        seats = enumerate(zip(*self._players.names, strict=False))
        names = [seat[0] if len(set(seat)) == 1 else f"player {k}" for k, seat in seats]
        payoffs, regrets = {}, dict.fromkeys(self.rules)
        for rule in self.rules:
            try:
                means = [self.mean(rule, "payoff", player=k) for k in range(len(names))]
            except UnavailableError:
                return None
            shown = contests.players_shown(names, np.array(means)[:, 0])
            payoffs[rule] = {heading: means[player] for heading, player in shown.items()}
            with contextlib.suppress(UnavailableError):
                regrets[rule] = self.mean(rule, "regret")
        return payoffs, regrets

    def _drawing(self, *, by_round: bool = False) -> Callable[[Axes | None], Axes]:
        """What draws the plot. It holds no game, so a report can keep one for each family."""
        from ..plots import curves, payoffs

        if not by_round and self._contest:
            return functools.partial(payoffs.draw, *self._contest)
        bands = {name: curve.band() for name, curve in zip(self.rules, self._curves, strict=True)}
        return functools.partial(curves.draw, bands)

    def _summary(self) -> tuple[list[str], list[list[text.Cell]]]:
        first = self.rules[0]
        if self._contest:
            payoffs, regrets = self._contest
            return ["rule", *payoffs[first], "regret"], [
                [rule, *payoffs[rule].values(), regrets[rule]] for rule in self.rules
            ]
        header = ["rule", "mean utility", f"less {first}", "final utility", "median round settled"]
        return header, [
            [
                rule,
                self.mean(rule),
                None if rule == first else self.difference(rule, first),
                self.mean(rule, "final"),
                float(np.median(self.rounds_to_settle(rule))),
            ]
            for rule in self.rules
        ]

    def _values(self, rule: str, measure: str, player: int | str | None = None) -> Floats:
        index = self.rules.index(checks.choice("rule", rule, self.rules))
        checks.choice("measure", measure, MEASURES + _PLAYER_MEASURES)
        if measure == "payoff" and player is None:
            raise ValueError('the measure "payoff" needs a player, such as player=0')
        if measure != "payoff" and player is not None:
            raise ValueError(f'player applies only to the measure "payoff", not to {measure!r}')
        if measure in MEASURES:
            values: Floats = self._measures[index, MEASURES.index(measure)]
            return values
        if self._players is None:
            raise ValueError(
                f"this Comparison was pickled before version 0.4, and has no {measure}: "
                "call compare again"
            )
        if player is None:
            return self._players.regret(index)
        return self._players.payoff(index, player)

    def _estimate(self, values: Floats) -> Estimate:
        return mean_of(values[0] if len(values) == 1 else Moments().add(values.T).mean)

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        return "<Comparison: {} rule(s), {} game(s), {} run(s)>".format(*self._measures[:, 0].shape)


def _measures_of(utility: Floats) -> list[Floats]:
    final, best, rounds = utility[:, -1], utility.max(axis=1), utility.shape[1]
    with np.errstate(all="ignore"):
        worst = utility.min(axis=1, where=np.isfinite(utility), initial=np.inf)
        near = np.abs(utility - final[:, None]) <= _SETTLED_WITHIN * (best - worst)[:, None]
    last_away = np.where(near.all(axis=1), 0, rounds - near[:, ::-1].argmin(axis=1))
    return [(utility / rounds).sum(axis=1), final, best, np.minimum(last_away + 1, rounds)]
