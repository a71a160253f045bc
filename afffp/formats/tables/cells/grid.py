"""A table's cells, held compactly, and the selections of them that readers work on."""

from __future__ import annotations

import array
import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._support.atomic import StrPath
from ...._support.progress import Advance
from ....errors import FormatError
from ...source import MOST_CELLS, too_many

UNCALCULATED = "=formula with no saved result"  # stands for such a cell of a workbook
NO_SAVED_RESULT = "this formula has no saved result: recalculate the workbook and save it"
_BATCH = 2**15  # cells that are Python strings at once: each takes about 70 bytes
_AHEAD = 512  # cells fetched at once by a loop, which may stop at the first
_LONG = 64  # bytes in a cell: beyond that, an index for each byte takes too much memory
# Beyond ASCII: spaces of every kind, and the invisible marks that come along with pasted text.
_WIDE_PADDING = "".join(filter(str.isspace, map(chr, range(128, 0x3001))))
_WIDE_PADDING += "\u200b\u200e\u200f\u2060\ufeff"
_PADDING = _WIDE_PADDING + "".join(map(chr, range(ord(" ") + 1)))

Array = NDArray[Any]
Row = tuple[int, list[str]]  # a line number, and cells
Batch = tuple[str, Array, Array]  # some rows: their cells with NULs between, widths and lines


class Grid:
    """The rows that are not blank. A cell is the code of a span of one text, or 0 if empty.

    That takes far less time and memory than a string for each. Lines count from 1, and columns
    from 0.
    """

    labelled = False  # whether the first row and column are known to hold labels

    def __init__(self, path: StrPath | None, separator: str | None = None) -> None:
        self.path = path
        self.separator = separator  # None unless from text, where rows have lengths of their own
        # The lines and columns of each merged block. Only its first cell holds the value.
        self.merged: list[tuple[range, range]] = []
        self.remarks: list[str] = []  # for the line on how it was read
        self.advance: Advance = lambda share: None  # reports the progress of conversion
        self.text = bytearray(1)  # of all cells, in UTF-8
        self._bounds = array.array("i", [1, 1])  # a code's text ends where the next one's starts

    def fill(self, batches: Iterable[Batch]) -> None:
        kept = [array.array("i") for _ in range(3)]  # these grow in place, as NumPy's cannot
        for page, widths, lines in batches:
            codes = self.encode(page)
            filled = np.maximum.reduceat(codes, widths.cumsum() - widths) > 0
            parts = codes[filled.repeat(widths)], widths[filled], lines[filled]
            for whole, part in zip(kept, parts, strict=True):
                whole.frombytes(part.astype("i").tobytes())
        codes, self.widths, self.lines = map(np.asarray, kept)
        height, width = len(self.lines), int(self.widths.max(initial=1))
        # Two rows and two columns may hold names and amounts.
        self.check_size(max(height - 2, 1) * max(width - 2, 1))
        self.codes = np.zeros((height, width), np.int32)
        self.codes[np.arange(width) < self.widths[:, None]] = codes

    def encode(self, page: str) -> Array:
        """Codes for cells that have NULs between them. Their padding is trimmed."""
        if not page.isascii() and re.search(f"[{_WIDE_PADDING}]", page):
            page = "\0".join(cell.strip(_PADDING) for cell in page.split("\0"))
        data = np.frombuffer(f"{page}\0".encode(errors="replace"), np.uint8)
        solid = np.flatnonzero(data > ord(" "))
        counts = np.append(0, solid.searchsorted(np.flatnonzero(data == 0)))
        filled, known = np.diff(counts) > 0, len(self._bounds) - 2
        starts, ends = solid[counts[:-1][filled]], solid[counts[1:][filled] - 1] + 1
        self._bounds.frombytes((len(self.text) + (ends - starts).cumsum()).astype("i").tobytes())
        self.text += _gathered(data, starts, ends - starts).tobytes()
        return np.where(filled, known + filled.cumsum(), 0)

    def decode(self, codes: Array) -> list[str]:
        data, starts, sizes = self._spans(codes)
        spaced = _gathered(data, starts, sizes + 1)
        spaced[(sizes + 1).cumsum() - 1] = 0
        return str(spaced.tobytes(), "utf-8").split("\0")[:-1]

    def distinct(self, codes: Array) -> tuple[list[str], Array]:
        """Texts in order of appearance, and each code's index among them. Long ones may repeat."""
        data, starts, sizes = self._spans(codes)
        if sizes.max() > 8:
            return self.decode(codes), np.arange(len(codes))
        # Eight bytes make one integer, and integers sort quickly.
        places = np.arange(8)
        packed = data.take(starts[:, None] + places, mode="clip") * (places < sizes[:, None])
        integers = packed.view(np.uint64).ravel()
        _, first, inverse = np.unique(integers, return_index=True, return_inverse=True)
        return self.decode(codes[np.sort(first)]), first.argsort().argsort()[inverse]

    def _spans(self, codes: Array) -> tuple[Array, Array, Array]:
        bounds, data = np.frombuffer(self._bounds, "i"), np.frombuffer(self.text, np.uint8)
        return data, bounds[codes], bounds[codes + 1] - bounds[codes]

    @property
    def cells(self) -> Cells:
        return Cells(self, np.arange(self.codes.size, dtype=np.int32).reshape(self.codes.shape))

    @property
    def rows(self) -> list[Row]:
        return list(zip(self.lines.tolist(), map(self.decode, self.codes), strict=True))

    def check_size(self, cells: int) -> None:
        if cells > MOST_CELLS:
            raise FormatError(too_many(cells, "cells"), self.path)

    def where(self, line: int, column: int) -> str:
        return f"line {line}, column {column + 1}"

    def error(self, reason: str, line: int, column: int) -> FormatError:
        return FormatError(reason, self.path, line, column + 1)


class Cells:
    """Some of a grid's cells. They are indexed as a NumPy array is, and iterated as flat text.

    `text`, `place`, `where` and `error` are those of the first.
    """

    def __init__(self, grid: Grid, at: Array) -> None:
        self.grid, self.at = grid, np.asarray(at)  # positions in the flattened grid

    def __getitem__(self, index: Any) -> Cells:
        return Cells(self.grid, self.at[index])

    def __len__(self) -> int:
        return len(self.at)

    def __iter__(self) -> Iterator[str]:
        for start in range(0, self.at.size, _AHEAD):
            yield from self.grid.decode(self.grid.codes.take(self.at.flat[start : start + _AHEAD]))

    @property
    def filled(self) -> Array:
        return np.asarray(self.grid.codes.ravel()[self.at] > 0)

    @property
    def rows(self) -> Array:
        """Each one's row in the grid."""
        return np.asarray(self.at // self.grid.codes.shape[1])

    @property
    def after_blank(self) -> Array:
        """Whether each stands right under a blank line."""
        return np.asarray(self.grid.lines[self.rows] > self.grid.lines[self.rows - 1] + 1)

    @property
    def text(self) -> str:
        return next(iter(self))

    @property
    def place(self) -> tuple[int, int]:
        row, column = divmod(int(self.at.flat[0]), self.grid.codes.shape[1])
        return int(self.grid.lines[row]), column

    def where(self) -> str:
        return self.grid.where(*self.place)

    def error(self, reason: str) -> FormatError:
        if self.text == UNCALCULATED:
            reason = NO_SAVED_RESULT
        return self.grid.error(reason, *self.place)

    def convert(self, function: Callable[[list[str]], Any], dtype: type) -> Array:
        """A value for each cell, from a function that takes many texts at once."""
        at = self.at.reshape(-1)
        values: Array = np.empty(len(at), dtype)
        for start in range(0, len(at), _BATCH):
            texts, which = self.grid.distinct(self.grid.codes.take(at[start : start + _BATCH]))
            values[start : start + _BATCH] = np.asarray(function(texts))[which]
            self.grid.advance(len(which) / self.grid.codes.size)
        return values.reshape(self.at.shape)

    def map(self, function: Callable[[str], object], dtype: type = bool) -> Array:
        """A value for each cell. A text that repeats is seldom converted again."""
        cached = functools.lru_cache(_BATCH)(function)
        return self.convert(lambda texts: np.fromiter(map(cached, texts), dtype), dtype)


def _gathered(data: Array, starts: Array, sizes: Array) -> Array:
    """Some spans of an array, end to end. One may reach past the array's end."""
    if sizes.sum() > _LONG * len(sizes):
        spans = (data[at : at + n].tobytes().ljust(n) for at, n in zip(starts, sizes, strict=True))
        return np.frombuffer(bytearray().join(spans), np.uint8)
    shifts = (starts + sizes - sizes.cumsum()).repeat(sizes)
    return np.asarray(data.take(shifts + np.arange(len(shifts)), mode="clip"))


def batched(rows: Iterable[Row]) -> Iterator[Batch]:
    cells, widths, lines = list[str](), list[int](), list[int]()
    for line, row in rows:
        if len(cells) >= _BATCH:
            yield "\0".join(cells), np.array(widths), np.array(lines)
            cells, widths, lines = [], [], []
        cells += row or [""]
        widths.append(len(row) or 1)
        lines.append(line)
    if cells:
        yield "\0".join(cells), np.array(widths), np.array(lines)


def value_text(value: object) -> str:
    """A value that was stored with its type; a whole number has no decimals."""
    if isinstance(value, tuple | list | np.ndarray) and np.iterable(value):
        return f"({', '.join(map(value_text, value))})"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).replace("\0", "\ufffd")
