"""`--then`: the files whose games take the first one's place in later rounds."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..games.base import Game
from ..games.changing import ChangingGame, Playable, aligned
from . import options, terminal


def add_then(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--then",
        nargs="+",
        action="extend",
        metavar="ROUND FILE",
        help="from this round on, counted from 0, the game is that file's; it may be repeated",
    )


def load_changing(flags: argparse.Namespace, rounds: int) -> Playable:
    """As `options.load_game`. Every file is read with the same flags."""
    words, game = flags.then or [], options.load_game(flags)
    if len(words) % 2 or not all(word.isdecimal() for word in words[::2]):
        raise ValueError(f"--then takes a round and a file, each time, not {' '.join(words)!r}")
    changes: list[tuple[int, Game]] = []
    for number, path in zip(map(int, words[::2]), map(Path, words[1::2]), strict=True):
        if number >= rounds:
            raise ValueError(f"--then {number} is past the last round, which is {rounds - 1}")
        later = options.read_game(path, flags)
        try:
            changes.append((number, aligned(game, later)))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path}: the change in round {number}: {error}") from None
        if any(out and out.exists() and out.samefile(path) for out in (flags.out, flags.plot)):
            raise ValueError(f"{path}: this would overwrite the input")
    if changes and any(getattr(one, "stated", None) for _, one in [(0, game), *changes]):
        terminal.complain(
            "note: each file's figures are shifted to make costs of their own, "
            "so utilities do not compare between files"
        )
    return ChangingGame(game, changes) if changes else game
