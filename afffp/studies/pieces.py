"""A comparison, cut into pieces that can be played anywhere and in any order."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support import fingerprints
from .._support.checks import Floats
from ..games.changing import Playable, first_game
from ..rules import Rule
from ..simulation import Simulation

_PIECE_NUMBERS = 2**19  # 4 MB of results
_PIECE_STEPS = 2e9  # of the kernel's: about a second
_RUNS_PER_GAME = 2**40  # apart in the streams, so that no two games share a run's draws
_PROBE_ROUNDS = 64  # in a custom rule's fingerprint: code cannot be compared, but its play can
_PROBE_DIGITS = 6  # of its beliefs, whose last bits may differ between machines


class Piece(NamedTuple):
    rule: int
    game: int
    first: int  # run
    last: int

    @property
    def runs(self) -> int:
        return self.last - self.first


@dataclass(frozen=True)
class Design:
    """What a comparison plays. Run k of a game has the same random numbers under every rule."""

    games: dict[str, Playable]
    rules: dict[str, Rule]
    rounds: int
    runs: int
    key: int

    def block_sizes(self) -> list[int]:
        """How many runs of each game make a piece."""
        sizes = []
        for game in self.games.values():
            compiled = first_game(game).compiled()
            numbers = self.rounds + 2 * game.n_players + compiled.cells
            steps = self.rounds * compiled.round_cost
            size = int(min(_PIECE_NUMBERS / numbers, _PIECE_STEPS / steps))
            sizes.append(max(1, size - size % 8 if size > 8 else size))
        return sizes

    def described(self, rule: Rule) -> Any:
        """A rule as JSON data, to tell whether a saved study played the same one."""
        settings = fingerprints.described(rule)
        if rule._custom is None:
            return settings
        game = next(iter(self.games.values()))
        probe = Simulation(game, rule, min(self.rounds, _PROBE_ROUNDS), 1, 0)
        digest = hashlib.sha256()
        probe.on_chances = lambda chances: digest.update(chances.round(_PROBE_DIGITS).tobytes())
        probe.run()
        return settings | {"play": digest.hexdigest()}

    def arguments(self, piece: Piece) -> tuple[Rule, int, int, int, int]:
        """What `play_piece` takes after the game."""
        first_run = piece.game * _RUNS_PER_GAME + piece.first
        return list(self.rules.values())[piece.rule], self.rounds, piece.runs, self.key, first_run


def pieces_of(rule: int, blocks: list[int], runs: int) -> Iterator[Piece]:
    for game, size in enumerate(blocks):
        for first in range(0, runs, size):
            yield Piece(rule, game, first, min(first + size, runs))


def play_piece(
    game: Playable,
    rule: Rule,
    rounds: int,
    runs: int,
    key: int,
    first_run: int,
    stop: threading.Event | None = None,
) -> Floats:
    simulation = Simulation(game, rule, rounds, runs, key, first_run=first_run)
    simulation.run(stop=stop)
    return simulation.arrays.utility
