"""`--then`: the files whose games take the first one's place in later rounds."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..games.changing import ChangingGame, Playable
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
    words = flags.then or []
    if len(words) % 2 or not all(word.isdecimal() for word in words[::2]):
        raise ValueError(f"--then takes a round and a file, each time, not {' '.join(words)!r}")
    numbers, paths = list(map(int, words[::2])), list(map(Path, words[1::2]))
    game = options.load_game(flags, *paths)
    if not paths:
        return game
    if max(numbers) >= rounds:
        raise ValueError(f"--then {max(numbers)} is past the last round, which is {rounds - 1}")
    later = [options.read_game(path, flags) for path in paths]
    changes = zip(numbers, later, strict=True)
    try:
        changing = ChangingGame(game, changes)
    except (TypeError, ValueError) as error:
        # It stops at the change that it refuses.
        raise ValueError(f"{paths[-1 - len(list(changes))]}: {error}") from None
    if any(getattr(one, "stated", None) for one in (game, *later)):
        terminal.complain(
            "note: each file's figures are shifted to make costs of their own, "
            "so utilities do not compare between files"
        )
    return changing
