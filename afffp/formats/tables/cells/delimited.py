"""CSV and similar files: text split into a grid, and rows written so that names stay text."""

from __future__ import annotations

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...._support.progress import Advance
from ....errors import FormatError
from ...source import Source
from .grid import Batch, Grid, Row, batched

_SEPARATORS = ";\t,|"  # in order of preference
_CHUNK = 2**18  # characters split at once: few enough to stay in the cache
_SAMPLE_LINES = 100
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n|\r|\n|\Z")
# In afffp's own table, the separator follows the name of the row of casualties or values.
_MARKER_CELL = re.compile(
    r'(?:^|[\r\n])[,;\t|" \xa0]{0,999}+(?:casualties|values?)[^\S\t\r\n]*+"?[^\S\t\r\n]*+([,;\t|])',
    re.IGNORECASE,
)
_FORMULA_START = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")


def read(source: Source, advance: Advance = lambda share: None, separator: str = "") -> Grid:
    """`advance` is called with each share of the text that has been split."""
    text, line = source.text, 1
    if declared := _SEPARATOR_LINE.match(text):
        separator, text, line = declared[1], text[declared.end() :], 2
    else:
        separator = separator or _separator(text[: 4 * _CHUNK])
    if separator in '"\r\n':
        raise FormatError(f"{separator!r} cannot separate cells", source.path, 1, 5)
    grid = Grid(source.path, separator)
    grid.check_size(text.count(separator))
    # Spaces after a closing quotation mark are harmless, but a strict reader refuses them.
    if '" ' in text and separator != " ":
        quoted = rf'(?:^|(?<=[{re.escape(separator)}\r\n])) *+("(?:[^"]++|"")*+") *+'
        text = re.sub(quoted, r"\1", text)
    grid.fill(_batches(grid, _chunks(text, advance), separator, line))
    return grid


def _separator(text: str) -> str:
    if not any(separator in text for separator in _SEPARATORS):
        return " "
    if marked := _MARKER_CELL.search(text):
        return marked[1]
    # Decimal commas can outnumber a plain matrix's separators, so see which gives even rows.
    lines = re.sub(r'"[^"]*+"', "", text).splitlines()[:_SAMPLE_LINES]

    def even_rows(separator: str) -> int:
        widths = collections.Counter(line.count(separator) for line in lines if separator in line)
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=even_rows)


def _chunks(text: str, advance: Advance) -> Iterator[str]:
    """The text in pieces of whole lines. One `StringIO` would take four bytes a character."""
    start = 0
    while start < len(text) and (end := _LINE_END.search(text, start + _CHUNK)):
        yield text[start : end.end()]
        advance((end.end() - start) / len(text))
        start = end.end()


def _batches(grid: Grid, chunks: Iterator[str], separator: str, line: int) -> Iterator[Batch]:
    """NumPy splits while it can, as it is several times as fast as the csv module."""
    for chunk in chunks:
        page = chunk.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
        data = np.frombuffer(bytearray(f"{page}\n", "utf-8", "replace"), np.uint8)
        quotes, breaks = np.flatnonzero(data == ord('"')), data == ord("\n")
        ends = np.flatnonzero(breaks | (data == ord(separator)))
        ends = ends[breaks[ends] | (quotes.searchsorted(ends) % 2 == 0)]
        # NumPy can split it if each pair of quotation marks encloses exactly one cell, on one line.
        # An overlong cell is also left to the csv module, which refuses it.
        cells, starts = ends.searchsorted(quotes[::2]), np.append(0, ends + 1)
        edges = np.column_stack([starts[cells], ends[cells] - 1]).ravel()
        simple = np.array_equal(quotes, edges) and np.diff(starts).max() < csv.field_size_limit()
        if separator not in _SEPARATORS or not simple:
            yield from batched(_csv_rows(grid, itertools.chain([chunk], chunks), separator, line))
            return
        widths = np.diff(np.flatnonzero(breaks[ends]), prepend=-1)
        lines = np.arange(line, line := line + len(widths))
        data[ends], data[quotes] = 0, ord(" ")
        yield data[:-1].tobytes().decode(), widths, lines


def _csv_rows(grid: Grid, chunks: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    lines = itertools.chain.from_iterable(io.StringIO(chunk, newline="") for chunk in chunks)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        reason = f"this row is not valid CSV ({error}): check its quotation marks"
        raise FormatError(reason, grid.path, line) from None


def guarded(name: str) -> str:
    """A name that a spreadsheet would take for a formula gets an apostrophe in front."""
    return f"'{name}" if _FORMULA_START.match(name) else name


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell) else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Numbers keep every digit, and text stays text."""
    stream = io.StringIO()
    for row in rows:
        cells = [guarded(cell) if isinstance(cell, str) else cell for cell in row]
        # A spreadsheet that splits on semicolons or tabs must not find a formula after one.
        risky = any(isinstance(cell, str) and re.search(r"[;\t]", cell) for cell in cells)
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL)
        writer.writerow(cells)
    return stream.getvalue()
