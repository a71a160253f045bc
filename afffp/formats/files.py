"""`load` and `save`: the file's suffix chooses the format."""

from __future__ import annotations

import importlib
import numbers
import os
from typing import TYPE_CHECKING, Any

from .._support import atomic, checks, progress
from .._support.atomic import StrPath
from ..errors import FormatError
from ..games.base import Game, check_game
from . import tables
from .source import COMPRESSED, MOST_BYTES, Source, blaming, unknown, warn
from .tables import payoffs, words
from .tables.cells import delimited, frames
from .tables.cells.grid import value_text
from .tables.table import ROWS, WORDS, Hints

if TYPE_CHECKING:
    import pandas as pd

_DISASTER = ("standby", "penalty", "expectation")
TITLES = ("columns", "ignore", "keep")  # the options that take several titles
_TABLE = tuple({*Hints._fields, *_DISASTER, "payoffs"} - {"decimal", "game"})
_SWITCHES = ("maximise", "payoffs")  # the options for which False is the same as not given
# Each format's module, its suffixes and its options.
_FORMATS = {
    "tables": ((".csv", ".tsv", ".txt"), ("encoding", "decimal", *_TABLE)),
    "tables.cells.workbook": ((".xlsx", ".xlsm"), ("sheet", *_TABLE)),
    "saved.json_games": ((".json",), ("encoding", "kind", "rows", *_DISASTER)),
    "problems.nfg": ((".nfg",), ("encoding",)),
    "problems.dimacs": ((".col",), ("encoding", "colours")),
    "problems.wcsp": ((".wcsp",), ("encoding",)),
    "problems.pydcop": ((".yaml", ".yml"), ("encoding",)),
    "problems.xcsp": ((".xml", ".xcsp"), ("encoding",)),
}
_WRITERS = {".csv": "tables", ".json": "saved.json_games", ".nfg": "problems.nfg"}
OPTIONS = frozenset(option for _, options in _FORMATS.values() for option in options)
CHOICES = {
    "kind": tuple(WORDS),
    "rows": tuple(ROWS),
    "names": ("both", "rows", "columns", "none"),
    "unit": ("hours", "minutes", "seconds"),
    "decimal": (".", ","),
    "expectation": ("exact", "mean"),
}
_SLOWEST = 1e-9  # km/h; at less, a time could overflow
_SPLITTING = 0.6  # the share of the time for a large CSV file that is spent splitting it into cells


def load(path: StrPath | pd.DataFrame, **options: Any) -> Game:
    """Read a game from a file, by its suffix, or from a pandas DataFrame.

    The formats are a dispatch or vehicle table (.csv, .tsv, .txt, .xlsx), afffp's or a router's
    .json, Gambit's .nfg, DIMACS .col, toulbar2's .wcsp, pyDCOP's .yaml and XCSP 2.1's .xml. Any
    may be compressed, as .gz, .xz or .bz2. A table may be a matrix, a long table of pairs or a
    list of positions; capacities, casualties and values that it leaves out are 1.

    A file that cannot be read raises `FormatError`, and so does one that could be read in two
    ways, naming the option that settles it. A table that only looks odd is read, with a warning.
    An option that is None counts as not given.

    Parameters
    ----------
    standby, penalty, expectation
        For a disaster game, as in `DisasterGame`.
    payoffs : bool
        The table is a two-player game. A cell is a pair such as ``4,1`` or ``(4, 1)``, or one
        number: the row player's payoff in a zero-sum game.
    maximise : bool
        The table's figures are profits or scores. The game's times are then how far each falls
        short of a ceiling; a plan's table and summary show the figures themselves.
    columns : sequence of str
        The table is long, and these are its columns for who goes, where to, and the figure.
    ignore, keep : sequence of str
        Titles of rows or columns to leave out; titles that look like side data, but are players
        or tasks. ``*`` stands for any text. These three also take one string, with commas.
    kind : {"dispatch", "vehicle"}
        Whether a table's numbers are times or costs, or else chances.
    rows : {"ambulances", "incidents", "vehicles", "targets"}
        What a matrix has in its rows.
    names : {"both", "rows", "columns", "none"}
        Which of a plain matrix's rows and columns have names.
    column : str
        The title of a long table's column of times or chances.
    unit : {"hours", "minutes", "seconds"}
        The unit of times that state none, and of the 4 in 4:30.
    speed : float
        For a list of positions: kilometres an hour. Times are then in minutes.
    colours : int
        Needed for .col.
    encoding : str
        For a text file that is neither Unicode nor Windows-1252.
    decimal : {".", ","}
        For a table in which the decimal mark could be either.
    sheet : str
        For a workbook with several tables.
    """
    return read(path, **options)[0]


def read(path: Any, **options: Any) -> tuple[Game, str]:
    """As `load`, with a line on how it was read and what was assumed, if there is any to say."""
    for option in options:
        if option not in OPTIONS:
            raise TypeError(unknown("option", option, OPTIONS))
    as_game = options.get("payoffs") is not None and checks.flag("payoffs", options["payoffs"])
    read_grid = payoffs.read if as_game else tables.read
    if frames.is_frame(path):
        options = _checked(options, "a DataFrame", _TABLE)
        with blaming(None):
            return read_grid(frames.read(path), **options)
    suffix = _suffix(path)
    if suffix in COMPRESSED:
        suffix = _suffix(os.path.splitext(path)[0])
    name = next((name for name, (suffixes, _) in _FORMATS.items() if suffix in suffixes), None)
    if name is None:
        known = ", ".join(suffixes[0] for suffixes, _ in _FORMATS.values())
        raise FormatError(f"cannot read a {suffix or 'suffixless'} file; use {known}", path)
    options, module = _checked(options, f"a {suffix} file", _FORMATS[name][1]), _module(name)
    if name == "tables.cells.workbook":
        has_data = payoffs.has_payoff if as_game else words.has_number
        cells = module.read(path, options.pop("sheet", None), has_data)
        with blaming(path):
            return read_grid(cells, **options)
    source = Source(path, options.pop("encoding", None), getattr(module, "MOST_BYTES", MOST_BYTES))
    if module is not tables:
        with blaming(path):
            return module.read(source, **options), source.reading
    if as_game:
        with blaming(path):
            return payoffs.read_text(source, **options)
    with blaming(path), progress.task("Reading", 1) as advance:
        grid = delimited.read(source, lambda share: advance(share * _SPLITTING))
        grid.advance = lambda share: advance(share * (1 - _SPLITTING))
        del source  # its text is as large as the file
        return tables.read(grid, **options)


def save(game: Game, path: StrPath) -> None:
    """Write a game, whole or not at all, so that `load` gives it back exactly.

    .json takes any game but a `CustomGame`; .nfg takes a `NormalFormGame`; .csv takes a disaster
    or vehicle game.
    """
    suffix = _suffix(path)
    if suffix not in _WRITERS:
        raise ValueError(f"path must end in one of {', '.join(_WRITERS)}, not {suffix!r}")
    data = _module(_WRITERS[suffix]).text(check_game(game)).encode()
    if len(data) > MOST_BYTES:
        raise ValueError(
            f"the file would take {len(data) >> 20} MB, and load reads up to {MOST_BYTES >> 20} MB"
        )
    if getattr(game, "stated", None) is not None:
        warn(path, "the table's figures are saved as shifted costs: plans hold, but totals differ")
    with atomic.writing(path) as stream:
        stream.write(data)


def _module(name: str) -> Any:
    return importlib.import_module(f".{name}", __package__)


def _suffix(path: StrPath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, not {path!r}")
    return os.path.splitext(path)[1].lower()


def _checked(options: dict[str, Any], what: str, allowed: tuple[str, ...]) -> dict[str, Any]:
    """The options that were given; a fault in one is the caller's, not the file's."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & TITLES:
        given[name] = _titles(name, given[name])
    # The defaults suit any file.
    given = {name: value for name, value in given.items() if name not in TITLES or value}
    for name in _SWITCHES:
        if name in given and not checks.flag(name, given[name]):
            del given[name]
    if "payoffs" in given and "payoffs" in allowed:
        # A cell may be text such as "1,5" in any sort of table.
        what, allowed = "a payoff table", tuple({*allowed, "decimal"} & {*payoffs.OPTIONS})
    for name, value in given.items():
        if name not in allowed:
            raise ValueError(f"{name} does not apply to {what}")
        if name == "standby":
            checks.flag(name, value)
        elif name == "penalty":
            checks.number(name, value)
        elif name == "colours":
            checks.integer(name, value)
        elif name == "speed":
            given[name] = checks.number(name, value, _SLOWEST)
        elif name in CHOICES:
            checks.choice(name, value, CHOICES[name])
        elif name not in (*_SWITCHES, *TITLES) and not isinstance(value, str):
            raise TypeError(f"{name} must be text, not {value!r}")
    return given


def _titles(name: str, value: Any) -> tuple[str, ...]:
    """An option's titles, as text. A DataFrame's labels may be numbers."""
    titles = [value] if isinstance(value, str) else checks.sequence(name, value, "some titles")
    if not all(isinstance(title, str | numbers.Real) for title in titles):
        raise TypeError(f"{name} must be some titles, not {value!r}")
    return tuple(map(value_text, titles))
