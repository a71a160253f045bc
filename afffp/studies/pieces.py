"""A comparison, cut into pieces that can be played anywhere and in any order."""

from __future__ import annotations

import hashlib
import itertools
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support import fingerprints, limits
from .._support.checks import Floats
from ..games.changing import Playable, first_game
from ..lineup import Lineup
from ..rules import Rule
from ..simulation import Simulation

_PIECE_NUMBERS = 2**19  # 4 MB of results
_PIECE_STEPS = 2e9  # of the kernel's: about a second
_EXTRAS_SHARE = 0.5  # of the utilities' size, that payoffs and frequencies may add to a large study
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


class Outcome(NamedTuple):
    """What a piece's runs gave, a row for each. The last two are None if they were not kept."""

    utility: Floats
    payoffs: Floats | None = None
    frequencies: Floats | None = None  # of all players' actions, in one flat row


EXTRAS = Outcome._fields[1:]


def widths_of(game: Playable, rounds: int) -> dict[str, int]:
    """The length of a row in each part of an outcome."""
    return dict(zip(Outcome._fields, (rounds, game.n_players, sum(game.n_actions)), strict=True))


@dataclass(frozen=True)
class Design:
    """What a comparison plays. Run k of a game has the same random numbers under every rule."""

    games: dict[str, Playable]
    rules: dict[str, Rule]
    rounds: int
    runs: int
    key: int
    noise: float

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

    def size(self, part: str) -> int:
        """The bytes of one part of all outcomes."""
        widths = (widths_of(game, self.rounds)[part] for game in self.games.values())
        return 8 * len(self.rules) * self.runs * sum(widths)

    def extras(self, room: int) -> tuple[str, ...]:
        """What is worth keeping beside the utilities, given so many bytes for everything."""
        needed = self.size("utility")
        spare = min(room - needed, max(_EXTRAS_SHARE * needed, limits.ALWAYS_FITS))
        sizes = itertools.accumulate(map(self.size, EXTRAS))
        return tuple(part for part, size in zip(EXTRAS, sizes, strict=True) if size <= spare)

    def described(self, rule: Rule) -> Any:
        """A rule as JSON data, to tell whether a saved study played the same one."""
        settings = settings_of(rule)
        if rule._custom is None:
            return settings
        game = next(iter(self.games.values()))
        probe = Simulation(game, rule, min(self.rounds, _PROBE_ROUNDS), 1, 0)
        digest = hashlib.sha256()
        probe.on_chances = lambda chances: digest.update(chances.round(_PROBE_DIGITS).tobytes())
        probe.run()
        return settings | {"play": digest.hexdigest()}

    def arguments(self, piece: Piece) -> tuple[Rule, int, int, int, int, float]:
        """What `play_piece` takes between the game and `extras`."""
        first_run = piece.game * _RUNS_PER_GAME + piece.first
        rule = list(self.rules.values())[piece.rule]
        noise = self.noise if rule._measures else 0.0
        return rule, self.rounds, piece.runs, self.key, first_run, noise


def settings_of(rule: Rule) -> Any:
    """A rule, or a list with one for each player, as JSON data."""
    if isinstance(rule, Lineup):
        return {"players": [fingerprints.described(each) for each in rule.rules]}
    return fingerprints.described(rule)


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
    noise: float,
    extras: tuple[str, ...],
    stop: threading.Event | None = None,
) -> Outcome:
    simulation = Simulation(game, rule, rounds, runs, key, first_run=first_run, noise=noise)
    simulation.run(stop=stop)
    arrays = simulation.arrays
    return Outcome(arrays.utility, **{part: getattr(arrays, part) for part in extras})
