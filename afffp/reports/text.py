"""Plain text for the terminal."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence

from .._support.escaping import printable
from ..intervals import Estimate

Cell = str | int | float | Estimate | None

_ROUNDING = 1e-14  # of a mean: samples that differ by less are equal, and have no interval


def number(value: float, digits: int = 4) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Estimate):
        width = cell.high - cell.low
        if not _ROUNDING * abs(cell.value) < width < math.inf:
            return number(cell.value)
        # Two digits of the interval's width are all that mean anything.
        places = 1 - math.floor(math.log10(width))
        if abs(cell.value) < 1e12 and places <= 7:
            return "{} [{}, {}]".format(*(f"{part:z,.{max(places, 0)}f}" for part in cell))
        return "{} [{}, {}]".format(*map(number, cell))
    if isinstance(cell, str):
        return printable(cell)
    return "" if cell is None else f"{cell:,}" if isinstance(cell, int) else number(cell, 6)


def numeric_columns(rows: Sequence[Sequence[Cell]], count: int) -> list[bool]:
    return [any(not isinstance(row[c], str | None) for row in rows) for c in range(count)]


def table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """Columns that line up: numbers on the right, and text on the left."""
    lines = [[cell_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    numeric = numeric_columns(rows, len(header))

    def padded(text: str, width: int, right: bool) -> str:
        space = " " * (width - _width(text))
        return space + text if right else text + space

    return "\n".join("  ".join(map(padded, line, widths, numeric)).rstrip() for line in lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    letters = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in letters)
