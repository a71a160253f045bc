"""Each player's payoff and each run's regret in a comparison, worked out when they are asked for.

Regret costs an expectation for each run, which may call a user's function. Pieces that were too
large to keep whole, or that version 0.3 saved, are played again.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._support import checks, limits, progress
from .._support.checks import Floats
from ..errors import FormatError
from ..games import contests
from ..games.changing import first_game, game_at
from ..games.custom import CustomGame
from .pieces import Design, Outcome, Piece, pieces_of
from .stores import Store

Take = Callable[[Piece, Outcome], None]
Replay = Callable[[Iterable[Piece], Take], None]

_ROUNDING = 1e-9  # a user's function may round differently on another machine


class UnavailableError(ValueError):
    """A measure that was not kept, and cannot be worked out again."""


class PlayerMeasures:
    """Rules are given by number. A pickle holds no game or rule, so it cannot play again."""

    def __init__(self, design: Design, store: Store, replay: Replay) -> None:
        self._live: tuple[Design, Replay] | None = (design, replay)
        self._store, self._runs, self._rules = store, design.runs, tuple(design.rules)
        self._games = tuple(design.games)
        self._counts = [game.n_players for game in design.games.values()]
        self._payoffs: dict[int, list[Floats]] = {}
        self._regrets: dict[int, Floats] = {}
        self.constant_sum = all(
            contests.sums_to_constant(game, design.rounds, self._played(number))
            for number, game in enumerate(design.games.values())
        )

    @functools.cached_property
    def names(self) -> list[tuple[str, ...]]:
        """The players of each game."""
        known: dict[tuple[str, ...], tuple[str, ...]] = {}
        games = self._design.games.values()
        return [known.setdefault(game.player_names, game.player_names) for game in games]

    def payoff(self, rule: int, player: int | str) -> Floats:
        """The player's mean payoff in each game and run."""
        places = [self._place(player, game) for game in range(len(self._games))]
        by_game = self._all_payoffs(rule)
        return np.array([rows[:, place] for rows, place in zip(by_game, places, strict=True)])

    def regret(self, rule: int, *, replay: bool = True) -> Floats:
        """The regret of each game's and run's action frequencies, in the last round's game."""
        if rule not in self._regrets:
            if self._live is None:
                raise self._lost("regret")
            regrets = np.empty((len(self._games), self._runs))
            games, last = list(self._design.games.values()), self._design.rounds - 1

            def regret_of(number: int, frequencies: Floats) -> Floats:
                game = game_at(games[number], last)
                return np.asarray(game.regret(np.split(frequencies, game.offsets[1:-1], axis=1)))

            self._fill(list(regrets), rule, "frequencies", regret_of, replay)
            self._regrets[rule] = regrets
        return self._regrets[rule]

    @property
    def _design(self) -> Design:
        assert self._live is not None
        return self._live[0]

    def _all_payoffs(self, rule: int, *, replay: bool = True) -> list[Floats]:
        if rule not in self._payoffs:
            size = 8 * self._runs * sum(self._counts)
            limits.require_memory(size, "every player's payoff", "use fewer runs")
            payoffs = [np.empty((self._runs, count)) for count in self._counts]
            self._fill(payoffs, rule, "payoffs", lambda game, rows: rows, replay)
            self._payoffs[rule] = payoffs
        return self._payoffs[rule]

    def _stored(self, piece: Piece) -> Outcome | None:
        """None if the study's folder has since been removed or damaged."""
        try:
            return self._store.get(piece)
        except (OSError, FormatError):
            return None

    def _place(self, player: int | str, game: int) -> int:
        if isinstance(player, str):
            if player in self.names[game]:
                return self.names[game].index(player)
        elif checks.integer("player, unless it is a name,", player, 0) < self._counts[game]:
            return int(player)
        raise ValueError(
            f"the game {self._games[game]!r} has no player {player!r}: give a name such as "
            f"{self.names[game][0]!r}, or a number from 0 to {self._counts[game] - 1}"
        )

    def _played(self, game: int) -> Iterable[tuple[Floats, Floats | None]]:
        size = self._store.blocks[game]
        for rule in range(len(self._rules)):
            for first in range(0, self._runs, size):
                outcome = self._store.get(Piece(rule, game, first, min(first + size, self._runs)))
                yield outcome.utility, outcome.payoffs

    def _fill(
        self,
        by_game: list[Floats],
        rule: int,
        part: str,
        measure: Callable[[int, Floats], Floats],
        replay: bool,
    ) -> None:
        """Take a measure of one part of each piece's outcome, one piece at a time."""

        def take(piece: Piece, rows: Floats) -> None:
            by_game[piece.game][piece.first : piece.last] = measure(piece.game, rows)
            advance(piece.runs)

        def take_replayed(piece: Piece, outcome: Outcome) -> None:
            stored = self._stored(piece)
            if stored and not _agrees(outcome, stored):
                raise UnavailableError(
                    f"the {part} of {self._rules[rule]!r} were not kept, and it now plays "
                    f"{self._games[piece.game]!r} differently: compare afresh, in another folder"
                )
            take(piece, getattr(outcome, part))

        lacking = []
        with progress.task("Measuring", len(self._games) * self._runs) as advance:
            for piece in pieces_of(rule, self._store.blocks, self._runs):
                if (rows := getattr(self._stored(piece), part, None)) is not None:
                    take(piece, rows)
                elif replay and self._live is not None:
                    lacking.append(piece)
                else:
                    raise self._lost(part)
            if lacking and self._live is not None:
                self._live[1](lacking, take_replayed)

    def _lost(self, what: str) -> UnavailableError:
        return UnavailableError(
            f"this Comparison was pickled without its {what}: ask for that measure before you "
            "pickle it, or call compare again"
        )

    def __getstate__(self) -> dict[str, Any]:
        if self._live is not None:
            games = map(first_game, self._design.games.values())
            custom = any(isinstance(game, CustomGame) for game in games)
            # What is cheap is worked out now: no piece is played, and no user's function called.
            for rule in range(len(self._rules)):
                with contextlib.suppress(ValueError):
                    if self.constant_sum:
                        self._all_payoffs(rule, replay=False)
                    if not custom:
                        self.regret(rule, replay=False)
        return vars(self) | {"_live": None, "names": self.names}


def _agrees(replayed: Outcome, stored: Outcome) -> bool:
    """In all that was kept, since the utility of a zero-sum game is the same for any play."""
    for found, kept in zip(replayed, stored, strict=True):
        if found is not None and kept is not None:
            scale = np.abs(kept).max(where=np.isfinite(kept), initial=0)
            if not np.allclose(found, kept, 0, _ROUNDING * scale):
                return False
    return True
