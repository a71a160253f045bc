"""Where a table starts, below any titles, and where it ends, above any notes."""

from __future__ import annotations

import re

import numpy as np

from ..source import shown
from . import words
from .cells import numerals
from .cells.grid import Cells

_KNOWN = (*words.ORIGINS, *words.DESTINATIONS, *words.LATITUDES, *words.LONGITUDES, *words.ROLES)
_NOTE = re.compile(r"[*†]|# |(?:notes?|sources?|nb|key|quelle|fuente) ?:", re.IGNORECASE)


def markers(cells: Cells) -> list[tuple[int, int]]:
    """The row and column of each cell that names a row 'casualties' or 'value'.

    It is the first in its row, or stands under a title such as 'ambulance'.
    """
    if not any(map(cells.grid.text.lower().__contains__, map(str.encode, words.MARKERS))):
        return []
    filled = cells.filled
    titled = cells[: words.SAMPLE].map(lambda cell: cell.casefold() in words.PLAYER_WORDS)
    found = (filled.cumsum(axis=1, dtype=np.int32) == 1) | titled[titled.any(axis=1).argmax()]
    # Alone in its row, a word is a title.
    found &= filled & (filled.sum(axis=1) > 1)[:, None]
    found[found] = cells[found].map(lambda cell: cell.casefold() in words.MARKERS)

    def heads_a_column(row: int, column: int) -> bool:
        if all(map(words.is_text, filter(None, cells[row]))):
            return True
        return row == 0 and not any(map(words.is_text, cells[1 : words.SAMPLE, column]))

    return [(r, c) for r, c in np.argwhere(found)[: words.SAMPLE] if not heads_a_column(r, c)]


def first_row(cells: Cells, marked: list[tuple[int, int]]) -> int:
    """The header, or the first row of a table that has none."""
    if marked[1:]:
        raise cells[marked[1]].error(f"a second row is named {shown(cells[marked[1]].text)}")
    if cells.grid.labelled:
        return 0
    rows = [list(cells[row]) for row in range(min(len(cells), words.SAMPLE))]
    top = _above_marker(rows, cells, *marked[0]) if marked else _below_titles(rows)
    for index, row in enumerate(rows[:top]):
        if sum(map(words.is_number, row)) >= max(2, sum(map(bool, rows[top])) // 3):
            first = cells[index][cells[index].filled]
            raise first.error("this row of data stands above the header")
    return top


def end(cells: Cells) -> int:
    """The first of the notes under the table, or else the number of rows."""
    grid, stop = cells.grid, len(cells)
    for row in reversed(range(max(stop - words.SAMPLE, 1), stop * (not grid.labelled))):
        first, *others = filter(None, cells[row])
        if words.has_number([first, *others]) or not all(map(words.is_text, others)):
            break
        # An ambulance with no route has a name alone too, but a short one, in a row of full width.
        sentence = len(first.split()) > 2 or (grid.separator and grid.widths[row] == 1)
        if _NOTE.match(first) or (cells[row, 0].after_blank and sentence and not others):
            stop = row
    return stop


def _above_marker(rows: list[list[str]], cells: Cells, marker: int, column: int) -> int:
    # The rows that are wider than a title.
    wide = {
        index: [cell.casefold() for cell in row]
        for index, row in enumerate(rows[:marker])
        if any(row[column + 1 :]) or (row[column] and any(row[:column]))
    }
    dispatch = words.MARKERS[cells[marker, column].text.casefold()] == "dispatch"
    headers = (
        [index for index in wide if dispatch and {*words.CAPACITY} & {*wide[index]}]
        or [index for index in wide if wide[index][column] in words.PLAYER_WORDS]
        or [i for i in list(wide)[:1] if not any(map(numerals.marks_that_fit, wide[i]))]
        or [index for index in wide if words.is_one_of(wide[index][column], ("", *words.PLAYERS))]
    )
    if not headers:
        start = "ambulance, capacity" if dispatch else "vehicle"
        reason = f"found no header above this row; it should start '{start}'"
        raise cells[marker, column].error(reason)
    return headers[0]


def _below_titles(rows: list[list[str]]) -> int:
    """The first row below any titles. A header reaches as far to the right as the numbers do."""
    reach = max(
        next((c for c in reversed(range(len(row))) if words.is_number(row[c])), 0) for row in rows
    )
    for index, row in enumerate(rows):
        if sum(map(words.is_number, row)) > 1 and index:
            break
        known = {words.title(cell).word for cell in row if words.is_one_of(cell, _KNOWN)}
        if len(known) > 1 and any(row[reach:]):
            return index

    def is_header(row: list[str]) -> bool:
        first, *others = filter(None, row)
        named = not row[0] or words.is_one_of(first, words.PLAYERS + words.TASKS)
        return any(row[reach:]) and (named or words.mostly_text(others))

    top = next(index for index, row in enumerate(rows) if any(row[reach:]))
    if not is_header(rows[top]):
        # With no header to tell titles from data, only a lone piece of text is a title.
        data = (i for i, row in enumerate(rows) if sum(map(bool, row)) > 1 or words.has_number(row))
        return next(data, top)
    # A title with commas in it can be as wide as the header below it. Data recurs; titles do not.
    for row in rows[top + 1 :]:
        recurs = row[0] and any(row[0] == below[0] for below in rows[top + 2 :])
        text = all(map(words.is_text, [row[reach], *filter(None, row)]))
        if recurs or not text or sum(map(bool, row)) < max(reach, 2) or not is_header(row):
            break
        top += 1
    return top
