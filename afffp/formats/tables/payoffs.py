"""A two-player game as textbooks print it, with a pair of payoffs or one number in each cell."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ...errors import FormatError
from ...games.normal_form import NormalFormGame
from ..source import Source, counted, listed, option, shown, warn
from . import headers, words
from .cells import delimited, numerals, payoff_cells
from .cells.grid import NO_SAVED_RESULT, UNCALCULATED, Grid
from .layout import matching
from .table import NAMES_SHOWN, Hints

OPTIONS = ("payoffs", "names", "ignore", "decimal", "encoding", "sheet")
_EXAMPLE = "a payoff table has lines such as ',Left,Right' and 'Up,(4, 1),(0, -2)'"
_EITHER_MARK = f"{option('decimal', '.')} or {option('decimal', ',')}"
_MARKDOWN_RULE = re.compile(r"[-:=+| ]*--[-:=+| ]*")
_UNCLOSED = re.compile(r"[(\[{（][^)\]}）]*")
_LATEX = re.compile(r"\\begin\{|\\hline|\\\\\s*$", re.MULTILINE)
_NO_ACTIONS = (*words.TOTALS, "prob", "probability", "probabilities")
_USUAL_DECIMALS = (5, 25, 75)  # what follows the decimal comma in halves and quarters
_MOST_CELLS_TRIED = 1000  # a table that was refused is tried as a game if it is this small


class _Cell(NamedTuple):
    text: str
    line: int
    column: int


_Row = list[_Cell]


def read_text(source: Source, **options: Any) -> tuple[NormalFormGame, str]:
    """A pair has a separator of its own, so the commonest one may not be that of the cells."""
    try:
        return read(delimited.read(source), **options)
    except FormatError:
        for separator in filter(source.text.__contains__, ";\t|, "):
            with contextlib.suppress(FormatError):
                table = _Table(delimited.read(source, separator=separator), Hints.of(options))
                if min(table.payoffs.shape) > 1:
                    return table.game_and_reading()
        if _LATEX.search(source.text):
            reason = "LaTeX is not read: remove its commands, and put a | in the place of each &"
            raise FormatError(reason, source.path) from None
        raise


def read(grid: Grid, **options: Any) -> tuple[NormalFormGame, str]:
    """The game, and a line on how it was read."""
    return _Table(grid, Hints.of(options)).game_and_reading()


def has_payoff(cells: Iterable[str]) -> bool:
    return any(map(_is_payoff, cells))


def could_be_game(grid: Grid) -> bool:
    """Whether a table that was refused has pairs, or looks like a zero-sum game."""
    if grid.codes.size > _MOST_CELLS_TRIED or headers.markers(grid.cells):
        return False
    try:
        table = _Table(grid, Hints({}))
    except FormatError:
        return False
    zero_sum = table.actions[0] == table.actions[1] and table.payoffs[0].min() < 0
    return min(table.payoffs.shape) > 1 and (table.paired or zero_sum)


class _Table:
    """One reading of a grid. It may be only a trial, so it gives no warning until it is used."""

    def __init__(self, grid: Grid, hints: Hints) -> None:
        self.grid, self.hints = grid, hints
        self.remarks, self.doubts = list(grid.remarks), list[str]()
        above, header, body = self._parts(self._rows())
        start = self._first_column_of_payoffs(header, body)
        width = max(cell.column for row in body for cell in row if cell.text) + 1 - start
        if width < 1:
            raise FormatError(f"found no payoffs: {_EXAMPLE}", grid.path)
        titles, span = self._titles(header, start, width)
        labels = [row[start - 1] for row in body] if start else []
        self.players = self._players(above, header, body, start)
        cells = [row[start : start + width] for row in body]
        if hints.ignore:
            cells, labels, titles = self._without_ignored(cells, labels, titles, span)
        # "Row min" and "Column max" leave the cell where they meet empty.
        summaries = [cell.text for cell in labels + titles if _is_summary(cell.text)]
        if summaries:
            advice = f"give {option('ignore', *summaries)} to leave out any summary of the others"
            self.doubts.append(f"{listed(summaries)} counted among the actions: {advice}")
        self.payoffs, self.paired = self._payoffs(cells, span)
        self.actions = [
            self._names(names) if names else list(map(str, range(count)))
            for names, count in zip((labels, titles), self.payoffs.shape[1:], strict=True)
        ]
        if not (self.paired or hints.names):
            self._check_zero_sum_layout(body, bool(titles), bool(labels))

    def game_and_reading(self) -> tuple[NormalFormGame, str]:
        for doubt in self.doubts:
            warn(self.grid.path, doubt)
        game = NormalFormGame(self.payoffs, player_names=self.players, action_names=self.actions)
        sizes = [
            f"{counted(len(names), word)} ({listed(names, NAMES_SHOWN)})"
            for names, word in zip(self.actions, ("row", "column"), strict=True)
        ]
        shape = "a two-player game" if self.paired else "a zero-sum game"
        cells = "the first of each pair" if self.paired else "each number"
        parts = [f"Read as {shape}: {' and '.join(sizes)}", f"{cells} is the row player's payoff"]
        return game, "; ".join(parts + self.remarks) + "."

    def _error(self, reason: str, cell: _Cell) -> FormatError:
        if cell.text == UNCALCULATED:
            reason = NO_SAVED_RESULT
        return self.grid.error(reason, cell.line, cell.column)

    def _rows(self) -> list[_Row]:
        """The rows above any notes, all of one width."""
        grid = self.grid
        if not grid.codes.any():
            raise FormatError(f"found no payoffs: {_EXAMPLE}", grid.path)
        end = headers.end(grid.cells)
        if notes := list(filter(None, grid.cells[end:])):
            self.remarks.append(f"left out {listed(notes)}, under the table")
        rows = [(line, _rejoined(texts, grid.separator)) for line, texts in grid.rows[:end]]
        return [
            [_Cell(text, line, column) for column, text in enumerate(texts)]
            for line, texts in rows
            if not _MARKDOWN_RULE.fullmatch("".join(texts))
        ]

    def _parts(self, rows: list[_Row]) -> tuple[list[_Row], _Row, list[_Row]]:
        """The rows above the header, the header if there is one, and the rows of payoffs."""
        names, filled = self.hints.names, [[c.text for c in row if c.text] for row in rows]
        # Alone in its row, a number may be a title, such as a year.
        least = min(2, max(map(len, filled), default=0))
        found = (i for i, texts in enumerate(filled) if len(texts) >= least and has_payoff(texts))
        top = next(found, len(rows))
        headed = (
            bool(rows[top:]) and top > 0 and (least < 2 or _is_header(rows[top - 1], rows[top]))
        )
        if self.grid.labelled or names in ("both", "columns"):
            top, headed = 1 if self.grid.labelled else top + (not headed), True
        elif names:
            headed = False
        elif rows[top + 1 :] and _are_names(rows[top], rows[top + 1]):
            top, headed = top + 1, True
        if not rows[top:]:
            raise FormatError(f"found no payoffs: {_EXAMPLE}", self.grid.path)
        above = rows[: top - headed]
        for row, texts in zip(above, filled, strict=False):
            # This is the real header, so what stands under it should have been payoffs.
            if len({*texts}) > 1 and (not row[0].text or len(texts) == len(filled[top])):
                first = next(cell for cell in rows[top - 1] if cell.text)
                raise self._error("this row stands under the header, but has no payoffs", first)
        return above, rows[top - 1] if headed else [], rows[top:]

    def _first_column_of_payoffs(self, header: _Row, body: list[_Row]) -> int:
        columns = [
            [cell.text for cell in column if cell.text] for column in zip(*body, strict=True)
        ]
        first = next(index for index, texts in enumerate(columns) if texts)
        if self.hints.names in ("columns", "none"):
            return first
        numeric = [
            i
            for i, texts in enumerate(columns)
            if 0 < len(texts) <= 2 * sum(map(_is_payoff, texts))
        ]
        if first not in numeric or not columns[first + 1 :]:
            return min(numeric, default=len(columns))
        # The first column has numbers, but actions may be numbers too, such as prices.
        corner = header[first].text if header else None
        named = corner is not None and (words.is_blank(corner) or _names_players(corner))
        beside_pairs = all(map(_is_pair, columns[first + 1]))
        named |= beside_pairs and not any(map(_is_pair, columns[first]))
        if not (named or self.hints.names or self.grid.labelled):
            return first
        # A DataFrame's row numbers may stand before the names.
        return first + (1 if has_payoff(columns[first + 1]) else 2)

    def _titles(self, header: _Row, start: int, width: int) -> tuple[list[_Cell], int]:
        """The names of the columns, and how many cells stand under each: 2 if pairs are split."""
        if not header:
            return [], 1
        every = [cell for cell in header if not words.is_blank(cell.text)]
        above = [cell for cell in every if cell.column >= start]
        # A title may be repeated over the two halves of its pairs.
        if len(above) == width and [c.text for c in above[::2]] == [c.text for c in above[1::2]]:
            return above[::2], 2
        for span in (1, 2):
            # The header may lack its corner.
            for titles in (above, every):
                if span * len(titles) == width:
                    return titles, span
        reason = f"the header names {counted(len(above), 'column')}, but rows have up to {width}"
        raise self._error(f"{reason} cells of payoffs: {_EXAMPLE}", header[0])

    def _players(
        self, above: list[_Row], header: _Row, body: list[_Row], start: int
    ) -> list[str] | None:
        """They stand in the corner, as "Ann\\Bo", or beside the rows and above the columns."""
        names = []
        for column in range(start - 1):
            texts = [row[column].text for row in body if row[column].text]
            if len(set(texts)) == 1:
                names.append(texts[0])
            elif not words.could_be_ids(texts):
                reason = "the rows have several columns of names, and a game needs only one"
                raise self._error(reason, body[0][column])
        if above and not any(cell.text for cell in above[-1][:start]):
            names += [cell.text for cell in above[-1] if cell.text]
        if not names and header and start:
            names = [name.strip() for name in re.split(r"[/\\]", header[start - 1].text)]
        return names if len({*names} - {""}) == len(names) == 2 else None

    def _without_ignored(
        self, cells: list[_Row], labels: list[_Cell], titles: list[_Cell], span: int
    ) -> tuple[list[_Row], list[_Cell], list[_Cell]]:
        present = {words.key(cell.text): cell.text for cell in labels + titles}
        ignored = {*matching("ignore", self.hints.ignore, present)}
        rows, columns = (
            {index for index, cell in enumerate(names) if words.key(cell.text) in ignored}
            for names in (labels, titles)
        )
        cells = [
            [cell for index, cell in enumerate(row) if index // span not in columns]
            for number, row in enumerate(cells)
            if number not in rows
        ]
        if not cells or not cells[0]:
            raise ValueError("ignore leaves no numbers to read")
        self.remarks.append(f"ignored {listed(sorted(map(present.__getitem__, ignored)))}")
        labels, titles = (
            [cell for cell in names if words.key(cell.text) not in ignored]
            for names in (labels, titles)
        )
        return cells, labels, titles

    def _payoffs(self, rows: list[_Row], span: int) -> tuple[Floats, bool]:
        """Both players' payoffs, and whether the table gives both."""
        cells = [cell for row in rows for cell in row]
        mark = self.hints.decimal
        readings = [payoff_cells.parse(cell.text, mark) for cell in cells]
        for cell, reading in zip(cells, readings, strict=True):
            if reading == (None, None):
                reason = "a payoff must be a number, or a pair such as 4,1"
                reason = f"{reason}, not {shown(cell.text)}" if cell.text else "a payoff is missing"
                if numerals.marks_that_fit(cell.text)[1:] and "," in cell.text:
                    reason += f": give {_EITHER_MARK}"
                raise self._error("; ".join([reason, *self.doubts]), cell)
        pairs, numbers = zip(*readings, strict=True)
        comma = option("decimal", ",")
        if None not in pairs and span == 1 and (None in numbers or not mark):
            payoffs = np.moveaxis(np.reshape(pairs, (len(rows), -1, 2)), -1, 0)
            if None not in numbers:
                decimals = np.reshape(numbers, payoffs[0].shape)
                if is_antisymmetric(decimals) or np.isin(payoffs[1], _USUAL_DECIMALS).all():
                    self.doubts.append(f"the cells were taken as pairs: give {comma} for decimals")
            return payoffs, True
        if None in numbers:
            odd = cells[numbers.index(None)]
            reason = f"{shown(odd.text)} is a pair, under a title that has two cells in each row"
            if span == 1:
                lone = cells[pairs.index(None)]
                reason = f"{shown(lone.text)} is one number, but {shown(odd.text)} is a pair: give"
                reason += f" both payoffs in every cell, or {_EITHER_MARK}"
                odd = lone
            raise self._error(reason, odd)
        if not mark and (self.grid.separator == ";" or any("," in cell.text for cell in cells)):
            for cell in cells:
                if "." in cell.text and numerals.marks_that_fit(cell.text)[1:]:
                    reason = f"{shown(cell.text)} may have a decimal mark or a thousands mark"
                    raise self._error(f"{reason}: give {_EITHER_MARK}", cell)
        table = np.reshape(numbers, (len(rows), -1))
        if span == 2:
            return np.array([table[:, ::2], table[:, 1::2]]), True
        either = [
            cell for cell, pair in zip(cells, pairs, strict=True) if pair and "," in cell.text
        ]
        if either and not mark and not is_antisymmetric(table):
            taken = (
                f"{shown(either[0].text)} was taken as a decimal, since other cells are no pairs"
            )
            self.doubts.append(f"{taken}: give {comma} if it is, or both payoffs in every cell")
        if self.grid.separator is None and not (mark or self.grid.labelled) and _are_tenths(table):
            self.doubts.append(
                "the game was taken as zero-sum, but a spreadsheet may store the pair 4,1 as the "
                f"number 4.1: type pairs as '(4, 1), or give {option('decimal', '.')} for numbers"
            )
        if all("/" in cell.text for cell in cells):
            self.doubts.append("the cells were taken as fractions: write a pair as 4,1, not 4/1")
        return np.array([table, 0 - table]), False

    def _names(self, cells: list[_Cell]) -> list[str]:
        seen = set()
        for cell in cells:
            if not cell.text or cell.text == UNCALCULATED:
                raise self._error("this row has no name", cell)
            # Game theorists tell the action A from the action a.
            if cell.text in seen:
                raise self._error(f"the name {shown(cell.text)} is repeated", cell)
            seen.add(cell.text)
        return [delimited.unguarded(cell.text) for cell in cells]

    def _check_zero_sum_layout(self, body: list[_Row], headed: bool, named: bool) -> None:
        """Single numbers could also be names, halves of pairs, or two players' tables."""
        table = self.payoffs[0]
        edges = [table[0]] * (not headed) + [table[:, 0]] * (not named)
        if any(len(edge) > 2 and words.counts_up([f"{x:g}" for x in edge]) for edge in edges):
            advice = f"say which has names, as in {option('names', 'both')}, rows, columns or none"
            self.doubts.append(f"a row or column that counts up was taken as payoffs: {advice}")
        gaps = np.flatnonzero(np.diff([row[0].line for row in body]) > 1)
        stacked = len(body) > 2 and gaps.tolist() == [len(body) / 2 - 1]
        if stacked or (not headed and table.shape[1] == 2 * len(table)):
            confirm = option("names", ("none", "rows", "columns", "both")[named + 2 * headed])
            self.doubts.append(
                "each number was taken as a cell of a zero-sum game: if the table has both "
                f"players' payoffs, write them in pairs such as (4, 1), and if not, give {confirm}"
            )


def is_antisymmetric(table: Floats) -> bool:
    """Whether a table is that of a symmetric zero-sum game, such as rock-paper-scissors."""
    return table.shape == table.T.shape and bool(table.any()) and np.array_equal(table, -table.T)


def _are_tenths(table: Floats) -> bool:
    """Whether the numbers could be pairs of small payoffs, which a decimal comma has joined."""
    tenths = np.array_equal(table, table.round(1)) and 2 * np.count_nonzero(table % 1) >= table.size
    return bool(tenths and np.abs(table).max() > 1) and not is_antisymmetric(table)


def _is_summary(name: str) -> bool:
    return words.key(name) in _NO_ACTIONS or words.is_extreme(name)


def _rejoined(texts: list[str], separator: str | None) -> list[str]:
    """Join the halves of a pair that was split for want of quotation marks. The width stays."""
    cells: list[str] = []
    for text in texts:
        last = cells[-1] if cells else ""
        unclosed = _UNCLOSED.fullmatch(last)
        dangling = separator == " " and _is_payoff(last.removesuffix(",")) and last.endswith(",")
        if separator and text and (unclosed or dangling):
            cells[-1] += f"{separator} {text}"
        else:
            cells.append(text)
    return cells + [""] * (len(texts) - len(cells))


def _is_payoff(text: str) -> bool:
    return text == UNCALCULATED or payoff_cells.parse(text) != (None, None)


def _is_pair(text: str) -> bool:
    return payoff_cells.parse(text).pair is not None


def _names_players(corner: str) -> bool:
    return bool(re.search(r"[/\\]|player", corner, re.IGNORECASE))


def _are_names(row: _Row, below: _Row) -> bool:
    """Whether the first row with a number in it is a header: actions may be numbers."""
    first = next(cell.column for cell in below if cell.text)
    corner, others = row[first].text, [cell.text for cell in row[first + 1 :] if cell.text]
    if any(map(_is_pair, others)) and any(_is_pair(cell.text) for cell in below):
        return False
    if words.is_blank(corner) and not any(cell.text for cell in row[:first]):
        return True
    all_pairs = all(_is_pair(cell.text) for cell in below[first + 1 :] if cell.text)
    return _names_players(corner) or (all_pairs and any(_is_pair(cell.text) for cell in below))


def _is_header(row: _Row, below: _Row) -> bool:
    """A lone piece of text at the start of its row is a title instead."""
    titles = [cell for cell in row if cell.text]
    return len(titles) > 1 or titles[0].column > next(cell.column for cell in below if cell.text)
