"""Flags that several commands share."""

from __future__ import annotations

import argparse
import os
import warnings
from pathlib import Path
from typing import Any

from .._support.escaping import printable
from ..formats import files
from ..games.base import Game
from . import terminal


def seed(text: str) -> int:
    if int(text) < 0:
        raise argparse.ArgumentTypeError(f"must be at least 0, not {text}")
    return int(text)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=seed, default=0, metavar="N", help="default: 0")


def add_game(parser: argparse.ArgumentParser) -> None:
    formats = "a table (.csv, .xlsx), or .json, .nfg, .col, .wcsp, .yaml or .xml"
    parser.add_argument("file", type=Path, help=f"{formats}; also as .gz, .xz or .bz2")
    add_seed(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")
    parser.set_defaults(doubts=())
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """The flags that `read_game` takes: one for each of `load`'s options."""
    add = parser.add_argument_group("reading the file").add_argument
    choices = files.CHOICES
    add("--payoffs", action="store_true", default=None, help="the table is a two-player game")
    add("--standby", action="store_true", default=None, help="let ambulances stay at base")
    add("--penalty", type=float, metavar="X", help="the cost of each person left behind")
    add("--expectation", choices=choices["expectation"], help="how ambulances reckon the shortfall")
    add(
        "--maximise",
        "--maximize",
        action="store_true",
        default=None,
        help="the figures are profits or scores",
    )
    add("--columns", metavar="WHO,WHERE,FIGURE", help="the table is long, and has these columns")
    titles: dict[str, Any] = {"action": "append", "metavar": "TITLES"}
    add("--ignore", **titles, help="rows or columns to leave out, between commas; * is any text")
    add("--keep", **titles, help="those that look like side data, but are players or tasks")
    add("--speed", type=float, metavar="KM/H", help="turn a list of positions into minutes")
    add("--kind", choices=choices["kind"], help="the numbers are times or costs; or chances")
    add("--rows", choices=choices["rows"], help="what a matrix has in its rows")
    add("--names", choices=choices["names"], help="which of its rows and columns have names")
    add("--column", metavar="TITLE", help="a long table's column of times or chances")
    add("--unit", choices=choices["unit"], help="of times that state none, and of the 4 in 4:30")
    add("--colours", type=int, metavar="K", help="for a .col graph")
    add("--encoding", metavar="NAME", help="such as cp1251, for text that is not Unicode")
    add(
        "--decimal",
        choices=choices["decimal"],
        metavar="MARK",
        help="'.' or ',', if it could be either",
    )
    add("--sheet", metavar="NAME", help="for a workbook with several tables")


def load_game(options: argparse.Namespace, *other_inputs: Path) -> Game:
    """Also refuse outputs that could not be written, before the work rather than after.

    The line on how the file was read opens the command's summary.
    """
    outputs = [path for path in (options.out, options.plot) if path is not None]
    for path in outputs:
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{path}: cannot write a file there")
        inputs = filter(Path.exists, (options.file, *other_inputs))
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"{path}: this would overwrite the input")
    if len({os.path.realpath(path) for path in outputs}) < len(outputs):
        raise ValueError("--out and --plot must be different files")
    if options.plot is not None:
        from ..plots import style

        style.image_format(options.plot)
    # Under MPI every rank reads the file, and only one may print.
    return read_game(options.file, options, aside=options.json or getattr(options, "mpi", False))


def read_game(path: Path, flags: argparse.Namespace, *, aside: bool = True) -> Game:
    """The game in a file, read as the flags of `add_reading` say.

    With `aside`, the line on how it was read is a note, which keeps standard output for programs.
    The reader's warnings go into `flags.doubts`, for the command to print beside its verdict.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            game, reading = files.read(path, **given(flags, files.OPTIONS))
        except ValueError:
            # The user can then settle the doubts and the refusal in one go.
            for warning in caught:
                terminal.complain(f"note: {warning.message}")
            raise
    if reading and aside:
        terminal.complain(f"note: {reading}")
    elif reading:
        print(printable(reading), end="\n\n")
    doubts = [str(warning.message) for warning in caught]
    if hasattr(flags, "doubts"):
        flags.doubts = (*flags.doubts, *doubts)
    else:
        # A command that runs until it is stopped has no verdict to wait for.
        for doubt in doubts:
            terminal.complain(f"note: {doubt}")
    return game


def given(options: argparse.Namespace, names: Any) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}
