"""A table's cells as text, from .xlsx."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from defusedxml.ElementTree import XMLParser
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import column_index_from_string, get_column_letter, range_boundaries

from ...._support import progress
from ...._support.atomic import StrPath
from ....errors import FormatError
from ...source import MOST_BYTES, listed, option, read_bytes, shown, too_many, unknown, warn
from .. import headers
from .grid import UNCALCULATED, Cells, Grid, Row, batched, value_text

MOST_SHEET_CELLS = 10_000_000
_MOST_ROWS = 1_048_576  # Excel's own limit
_MOST_COLUMNS = 18_278  # up to ZZZ, as openpyxl allows
_TRUE = ("1", "true")


class _Sheet(Grid):
    hidden: list[str]  # the hidden sheets, rows and columns, which are read like the rest

    def where(self, line: int, column: int) -> str:
        return f"cell {get_column_letter(column + 1)}{line}"

    def error(self, reason: str, line: int, column: int) -> FormatError:
        return super().error(f"{self.where(line, column)}: {reason}", line, column)


def read(path: StrPath, sheet: str | None, has_data: Callable[[Cells], bool]) -> Grid:
    """Unless `sheet` is given, `has_data` tells which of several sheets holds a table."""
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            grid = _Workbook(data, path).table(sheet, has_data)
    except (FormatError, MemoryError):
        raise
    except Exception as error:
        # openpyxl reports damage with whatever its zip and XML readers happen to raise.
        reason = " ".join(str(error).split())[:200]
        raise FormatError(f"this is not a readable .xlsx workbook ({reason})", path) from None
    if grid.hidden:
        hidden = listed(grid.hidden)
        warn(path, f"hidden, but read like the rest: {hidden}; delete what should not count")
    return grid


class _Workbook:
    def __init__(self, data: bytes, path: StrPath) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                reason = f"it unpacks to more than the limit of {MOST_BYTES >> 20} MB"
                raise FormatError(reason, path)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read()
        self.path, self.archive, self.cells_left = path, reader.archive, MOST_SHEET_CELLS
        self.sheets = {sheet.title: sheet for sheet in reader.wb.worksheets}
        self.parts = {sheet.name: part.target for sheet, part in reader.parser.find_sheets()}
        self.stale = self._markup(reader.parser.workbook_part_name).stale

    def table(self, name: str | None, has_data: Callable[[Cells], bool]) -> _Sheet:
        if name is not None and name not in self.sheets:
            raise FormatError(unknown("sheet", name, self.sheets), self.path)
        grids = {each: self._grid(each) for each in (self.sheets if name is None else [name])}
        if len(grids) == 1:
            return grids.popitem()[1]
        names = [name for name, grid in grids.items() if headers.markers(grid.cells)]
        if not names:
            names = [name for name, grid in grids.items() if has_data(grid.cells[1:])]
            if len(names) == 1:
                grids[names[0]].remarks.append(f"from the sheet {shown(names[0])}")
        if not names:
            raise FormatError("no sheet holds a table", self.path)
        if len(names) > 1:
            reason = f"several sheets hold a table ({listed(names, 20)}): give the sheet"
            raise FormatError(f"{reason}, such as {option('sheet', names[0])}", self.path)
        return grids[names[0]]

    def _markup(self, part: str) -> _Markup:
        markup: Any = _Markup()
        parser = XMLParser(target=markup)
        with self.archive.open(part) as stream:
            while chunk := stream.read(2**16):
                parser.feed(chunk)
                self._check_size(markup.cells, None)
        return markup  # type: ignore[no-any-return]

    def _check_size(self, cells: int, line: int | None) -> None:
        if cells > self.cells_left or (line or 0) > _MOST_ROWS:
            reason = too_many(MOST_SHEET_CELLS + 1, "or more cells", MOST_SHEET_CELLS)
            raise FormatError(reason, self.path, line)

    def _grid(self, name: str) -> _Sheet:
        sheet, markup = self.sheets[name], self._markup(self.parts[name])
        grid = _Sheet(self.path)
        with progress.task("Reading", markup.cells) as advance:
            grid.fill(batched(self._rows(sheet, markup, advance)))
        grid.merged = markup.merged
        grid.hidden = [f"sheet {name}"] * (sheet.sheet_state != "visible")
        grid.hidden += [f"row {line}" for line in grid.lines if line in markup.hidden_lines]
        columns = [c for c in np.flatnonzero(grid.codes.any(axis=0)) if markup.hidden_columns[c]]
        grid.hidden += [f"column {get_column_letter(int(column) + 1)}" for column in columns]
        return grid

    def _rows(self, sheet: Any, markup: _Markup, advance: progress.Advance) -> Iterator[Row]:
        # The size that a sheet declares may be wrong either way.
        sheet.reset_dimensions()
        for line, cells in enumerate(sheet.iter_rows(), 1):
            self._check_size(len(cells) + 1, line)
            self.cells_left -= len(cells) + 1
            texts = ["" if cell.value is None else value_text(cell.value) for cell in cells]
            for column in markup.formulas.get(line, ()):
                if column < len(cells) and self._is_uncalculated(cells[column]):
                    texts[column] = UNCALCULATED
            # Cells that have only a style can reach far to the right.
            while texts and not texts[-1]:
                texts.pop()
            advance(len(cells))
            yield line, texts

    def _is_uncalculated(self, cell: Any) -> bool:
        """Libraries that write formulas cannot work them out, and store nothing, or 0."""
        if cell.value is None:
            return self.stale or cell.data_type != "str"
        return self.stale and value_text(cell.value) in ("0", "00:00:00", "0:00:00")


class _Markup:
    """Collects from a part's XML what openpyxl drops when it reads a large sheet quickly."""

    def __init__(self) -> None:
        self.stale = False  # whether the workbook says that its formulas' results are not current
        self.formulas: dict[int, list[int]] = {}  # their columns, by line
        self.merged: list[tuple[range, range]] = []
        self.hidden_lines: set[int] = set()
        self.hidden_columns = np.zeros(_MOST_COLUMNS, dtype=bool)
        self.cells = 0
        self._line = self._column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, get = tag.rpartition("}")[2], attributes.get
        if tag == "c":
            self.cells += 1
            letters = get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) - 1 if letters else self._column + 1
        elif tag == "f":
            self.formulas.setdefault(self._line, []).append(self._column)
        elif tag == "row":
            self._line, self._column = int(float(get("r", self._line + 1))), -1
            if get("hidden") in _TRUE or get("ht") == "0":
                self.hidden_lines.add(self._line)
        elif tag == "col" and (get("hidden") in _TRUE or get("width") == "0"):
            first = int(attributes["min"])
            self.hidden_columns[first - 1 : int(get("max", first))] = True
        elif tag == "mergeCell":
            left, top, right, bottom = (edge or 0 for edge in range_boundaries(attributes["ref"]))
            if left and top:
                self.merged.append((range(top, bottom + 1), range(left - 1, right)))
        elif tag == "calcPr":
            unsaved = get("calcMode") == "manual" and get("calcOnSave", "1") not in _TRUE
            self.stale = get("fullCalcOnLoad") in _TRUE or unsaved
