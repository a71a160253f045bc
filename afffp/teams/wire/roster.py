"""The players of a learning member's game, as its messages identify them."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...games.base import Game
from ...games.matching import Names
from . import codec

_LABEL_BYTES = 6  # two of 100,000 players share a label about once in 50,000 games
# A refused message is checked against at most this many other shapes of game, so that strangers'
# messages stay cheap to refuse.
_MOST_SHAPES = 96
_MOST_PLAYERS_APART = 16
_MOST_ACTIONS_APART = 4

Shape = tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Roster:
    """Version 2 gives players by number, within one shape of game. Version 3 gives their labels."""

    n_actions: Shape
    player_names: Names | None
    action_names: tuple[Names, ...] | None

    @classmethod
    def of(cls, game: Game) -> Roster:
        return cls(game.n_actions, **game.given_names())

    @functools.cached_property
    def context(self) -> bytes:
        """What the tag of a version 2 message covers."""
        return _context(self.n_actions)

    @functools.cached_property
    def labels(self) -> list[bytes]:
        """Each covers a player's name and its actions, so that no action can be misread."""
        numbered = {count: tuple(map(str, range(count))) for count in set(self.n_actions)}
        actions = self.action_names or [numbered[count] for count in self.n_actions]
        # Players mostly share one list of names.
        shared = {id(names): names for names in actions}
        digests = {key: _hashed(_text(names)) for key, names in shared.items()}
        return [
            _hashed(digests[id(names)] + _text([name]))
            for name, names in zip(self.player_names or (), actions, strict=False)
        ]

    @functools.cached_property
    def numbers(self) -> dict[bytes, int]:
        return {label: number for number, label in enumerate(self.labels)}

    @functools.cached_property
    def digest(self) -> bytes:
        """Equal for games with the same players and actions, in whatever order of players."""
        return _hashed(b"".join(sorted(self.labels)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Roster, (self.n_actions, self.player_names, self.action_names)


@functools.lru_cache(maxsize=4)
def similar_games(n_actions: Shape) -> dict[bytes, str]:
    """The version 2 contexts of games with nearly this shape, and how each differs from it."""
    shapes = itertools.islice(_similar_shapes(n_actions), _MOST_SHAPES)
    return {_context(shape): difference for shape, difference in shapes}


def more_or_fewer(count: int, word: str) -> str:
    return f"{abs(count):,} {'more' if count > 0 else 'fewer'} {word}{'s' * (abs(count) > 1)}"


def _similar_shapes(shape: Shape) -> Iterator[tuple[Shape, str]]:
    """The likeliest come first."""
    for gap in range(1, _MOST_PLAYERS_APART + 1):
        yield shape + shape[-1:] * gap, more_or_fewer(gap, "player")
        yield shape[:-gap], more_or_fewer(-gap, "player")
    for gap in range(-_MOST_ACTIONS_APART, _MOST_ACTIONS_APART + 1):
        if gap:
            yield tuple(n + gap for n in shape), f"{more_or_fewer(gap, 'action')} for each player"
    # Only where the number of actions changes does it matter which player came or went.
    starts = [k for k in range(len(shape)) if k == 0 or shape[k] != shape[k - 1]]
    for k in starts:
        yield shape[:k] + shape[k + 1 :], more_or_fewer(-1, "player")
    for count, k in itertools.product(sorted(set(shape)), [len(shape), *starts]):
        yield (*shape[:k], count, *shape[k:]), more_or_fewer(1, "player")
    for count in range(1, max(shape) + _MOST_ACTIONS_APART + 1):
        for k in range(len(shape) + 1):
            yield (*shape[:k], count, *shape[k:]), more_or_fewer(1, "player")


def _context(shape: Shape) -> bytes:
    return b"learning %x" % codec.digest(np.array(shape, dtype="<i8").tobytes())


def _text(names: Sequence[str]) -> bytes:
    """Each name in UTF-8, followed by a byte that UTF-8 never uses."""
    return b"".join(name.encode(errors="surrogatepass") + b"\xff" for name in names)


def _hashed(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=_LABEL_BYTES).digest()
