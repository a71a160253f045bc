"""The part of a grid that every reader starts from: its header, and the rows not ignored."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...errors import FormatError
from ..source import counted, listed, option, shown, unknown, warn
from . import headers, words
from .cells.delimited import unguarded
from .cells.grid import UNCALCULATED, Cells, Grid
from .table import EXAMPLE, Hints

_NO_NUMBERS = "found no table of numbers, which have no currency or unit, unless one of time"
_KEPT = "kept"  # replaces a title given in `keep`, so that no reader finds a meaning in it


class Layout:
    """`cells` has the header first, if there is one. `marker` is set in afffp's own table."""

    def __init__(self, grid: Grid, hints: Hints) -> None:
        self.grid, self.hints, self.remarks = grid, hints, list(grid.remarks)
        self._kept: set[str] = set()
        if not words.has_number(cells := grid.cells):
            for row in range(min(len(cells), words.SAMPLE)):
                self._refuse_lists_of_choices(cells[row:])
            raise FormatError(f"{_NO_NUMBERS}; {EXAMPLE}", grid.path)
        marked = headers.markers(cells)
        top = headers.first_row(cells, marked)
        end = max(headers.end(cells), top + 1)
        self.below = list(filter(None, cells[end:]))
        if self.below:
            self.remarks.append(f"left out {listed(self.below)}, under the table")
        self._fill_merged(top + 1)
        used = np.flatnonzero(grid.codes[top:end].any(axis=0))
        self.above, self.cells = cells[:top], cells[top:end, used[0] : used[-1] + 1]
        if hints.ignore or hints.keep:
            self._select()
        self.titles = self.labels(self.cells[0])
        self.filled = np.asarray(self.cells[1:].filled.any(axis=0))
        self.marker: tuple[int, int] | None = None
        if marked and self.labels(cells[marked[0]]) != [_KEPT]:
            for row, column in np.argwhere(self.cells.at == cells[marked[0]].at):
                self.marker = int(row), int(column)
        if not (self.marker or hints.columns):
            self._refuse_lists_of_choices(self.cells)

    def _refuse_lists_of_choices(self, cells: Cells) -> None:
        """Under titles such as "1st choice" stand the names or numbers of tasks, not figures."""
        columns = [c for c, title in enumerate(self.labels(cells[0])) if words.is_choice(title)]
        if len(columns) < 2:
            return
        rows = [[*filter(None, cells[r, columns])] for r in range(1, min(len(cells), words.SAMPLE))]
        named = [cell for row in rows for cell in row]
        # Nobody chooses a task twice, but several people choose the same one.
        lists = all(len({*row}) == len(row) for row in rows) and len({*named}) < len(named)
        if lists and (words.are_whole(named) or words.mostly_text(named)):
            raise cells[0, columns].error(
                "this seems to list each person's choices in order, but a table needs a column "
                "for each task, with each person's rank for it in the cell: rewrite it so, or "
                f"give {option('keep', *cells[0, columns])} if these are the tasks"
            )

    def _fill_merged(self, first: int) -> None:
        """Copy merged cells' values, but only below the header: a merged title is one title."""
        grid, room = self.grid, self.grid.codes.size
        columns = np.flatnonzero(grid.codes[first - 1 :].any(axis=0))
        for down, across in grid.merged:
            start, stop = np.searchsorted(grid.lines, [down.start, down.stop])
            within = columns[slice(*np.searchsorted(columns, [across.start, across.stop]))]
            if (room := room - (stop - start) * len(within)) < 0:
                raise grid.error("merged cells overlap", down.start, across.start)
            if start < stop and len(within):
                grid.codes[max(start, first) : stop, within] = grid.codes[start, across.start]

    def _select(self) -> None:
        """Apply `ignore` and `keep`. A row's title is its first cell, or any text in it."""
        cells = self.cells
        columns = [c for c in range(len(cells[0])) if not c or words.mostly_text(self.sample(c))]
        header, labels = cells[0], cells[1:, columns]
        present = {_key(cell): unguarded(cell) for cell in {*header, *labels} - {""}}
        self._kept = {*matching("keep", self.hints.keep, present)}
        ignored = {*matching("ignore", self.hints.ignore, present)} - self._kept
        rows, named = (part.map(lambda cell: _key(cell) in ignored) for part in (labels, header))
        self.cells = cells[np.append(True, ~rows.any(axis=1))][:, ~named]
        if not words.has_number(self.cells):
            raise ValueError("ignore leaves no numbers to read")
        if ignored:
            self.remarks.append(f"ignored {listed(sorted(map(present.__getitem__, ignored)))}")

    def labels(self, cells: Cells) -> list[str]:
        """The cells' texts, with a neutral word in place of each title given in `keep`."""
        return [_KEPT if self.keeps(cell) else cell for cell in cells]

    def keeps(self, cell: str) -> bool:
        return bool(self._kept) and _key(cell) in self._kept

    def sample(self, column: int) -> list[str]:
        return list(self.cells[1 : words.SAMPLE + 1, column])

    def titled(self, vocabulary: tuple[str, ...]) -> list[int]:
        """The columns with a title from a vocabulary of names, in its order."""
        columns = [c for c, title in enumerate(self.titles) if words.is_one_of(title, vocabulary)]
        return sorted(columns, key=lambda c: vocabulary.index(words.title(self.titles[c]).word))

    def measuring(self, vocabulary: tuple[str, ...]) -> list[int]:
        """The columns of one of these quantities, in any unit."""
        return [c for c, title in enumerate(self.titles) if words.means(title, vocabulary)]

    def only(self, vocabulary: tuple[str, ...]) -> int | None:
        columns = self.measuring(vocabulary)
        if len(columns) > 1:
            first, second = (self.titles[column] for column in columns[:2])
            reason = f"{shown(first)} and {shown(second)} say the same"
            raise self.cells[0, columns[1]].error(f"{reason}: give {option('ignore', second)}")
        return columns[0] if columns else None

    def use(self, columns: Collection[int | None], notes: Sequence[int] | None = None) -> None:
        """Check that the rows fit the columns to be read. `notes`, or all others, are left out."""
        used = sorted(column for column in columns if column is not None)
        unused = sorted({*np.flatnonzero(self.filled).tolist()} - {*used})
        if notes is None:
            notes = [column for column in unused if self.is_inside(column)]
        if self.grid.separator is not None:
            self._check_widths(used[-1], max([*used, *notes]), bool(notes or self.hints.ignore))
        strays = self.cells[1:, [column for column in unused if column not in notes]]
        if stray := strays[strays.filled]:
            raise stray.error(f"{shown(stray.text)} stands in a column with no name")
        titles, states = [], []
        for column in notes:
            title, cells = self.titles[column], list(filter(None, self.sample(column)))
            # Nobody would miss row numbers, or the times at which a form was sent.
            numbers = words.is_blank(title) and words.could_be_ids(cells)
            if self.filled[column] and not (numbers or words.are_timestamps(cells)):
                titles.append(title or f"column {self.cells[0, column].place[1] + 1}")
                states += [cell for cell in {title, *cells} if words.is_one_of(cell, words.STATES)]
        if titles:
            said = f"left out {counted(len(titles), 'column')}: {listed(titles)}"
            if states:
                said += "; every row was taken as available: to leave some out, give their names "
                said += f"or their status, as in {option('ignore', 'busy')}"
            warn(self.grid.path, said)

    def is_inside(self, column: int) -> bool:
        """In text, a cell past the end of the header is a mistake, not a note."""
        title = self.cells[0, column]
        return self.grid.separator is None or bool(title.place[1] < self.grid.widths[title.rows])

    def _check_widths(self, last_used: int, last: int, has_notes: bool) -> None:
        grid, rows = self.grid, self.cells[:, 0].rows
        least, full = (self.cells[0, column].place[1] + 1 for column in (last_used, last))
        widths = grid.widths[rows]
        # A row may omit its notes, but a short row that ends in an empty cell has lost one.
        short = (widths < least) | ((widths < full) & (grid.codes[rows, widths - 1] == 0))
        # A stray separator would push a number among the notes.
        if (wrong := short | ((widths > widths[0]) & has_notes)).any():
            row = wrong.argmax()
            width, wanted = int(widths[row]), int(full if short[row] else widths[0])
            reason = f"this row has {counted(width, 'cell')}, but the header has {wanted}"
            raise grid.error(reason, int(grid.lines[rows[row]]), min(width, wanted))

    def names(self, cells: Cells, advice: str = "") -> list[str]:
        """The names in some cells, which must all be different."""
        seen: dict[str, int] = {}
        for index, cell in enumerate(cells):
            if not cell or cell == UNCALCULATED:
                raise cells[index].error("this row has no name")
            if (key := words.key(cell)) in words.TOTALS and not self.keeps(cell):
                reason = f"{shown(cell)} looks like a summary of the others: {ignore_or_keep(cell)}"
                raise cells[index].error(reason)
            if (first := seen.setdefault(key, index)) != index:
                reason = f"the name {shown(cell)} is repeated from {cells[first].where()}"
                raise cells[index].error(reason + advice)
        return list(map(unguarded, cells))


def ignore_or_keep(*titles: str) -> str:
    ignore, keep = (option(name, *map(unguarded, titles)) for name in ("ignore", "keep"))
    return f"give {ignore} to leave {'them' if titles[1:] else 'it'} out, or {keep} if not"


def matching(name: str, wanted: Sequence[str], present: dict[str, str]) -> Iterator[str]:
    """The keys of the titles that an option names. Its commas and * may be a title's own."""
    for given in wanted:
        for title in [given] if words.key(given) in present else given.split(","):
            pattern = re.sub(r"[?\[]", r"[\g<0>]", key := words.key(title))
            if not (found := [key] if key in present else fnmatch.filter(present, pattern)):
                raise ValueError(f"{name}: {unknown('title', title.strip(), present.values())}")
            yield from found


def _key(cell: str) -> str:
    return words.key(unguarded(cell))
