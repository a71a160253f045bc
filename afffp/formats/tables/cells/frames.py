"""A pandas DataFrame's cells as text, so that it takes the shapes that a file may have."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ....errors import FormatError
from ...source import shown
from .. import words
from .grid import Grid, value_text


def is_frame(value: object) -> bool:
    # Whoever has a frame has imported pandas.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


class _Frame(Grid):
    """Line 1 is the header. Errors give a cell's labels instead of its position."""

    labelled = True

    def __init__(self, index: Any, titles: list[str], columns: list[Any]) -> None:
        super().__init__(None)
        self.check_size(len(index) * (len(columns) - index.nlevels))
        self.index, self.titles = index, titles
        body = np.column_stack([self._encoded(column) for column in columns])
        self.codes = np.vstack([self.encode("\0".join(map(value_text, titles))), body])
        self.lines = 1 + np.arange(len(self.codes))

    def _encoded(self, column: Any) -> Any:
        try:
            positions, values = column.factorize()
        except TypeError:  # a list, such as a pair of payoffs, cannot be hashed
            positions, values = column.map(value_text, na_action="ignore").factorize()
        # A missing value has the position -1.
        return self.encode("\0".join([*map(value_text, values.tolist()), ""]))[positions]

    def where(self, line: int, column: int) -> str:
        labels = self.index[line - 2 : line - 1].tolist()
        row = f"row {labels[0]!r:.60}" if line > 1 else "the header"
        return f"{row}, column {shown(self.titles[column])}" if self.titles[column] else row

    def error(self, reason: str, line: int, column: int) -> FormatError:
        return FormatError(f"{self.where(line, column)}: {reason}")


def read(frame: Any) -> Grid:
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    index, header = frame.index, frame.columns
    # As pivot makes them, with the name of its values above all.
    while header.nlevels > 1 and header.get_level_values(0).nunique() == 1:
        header = header.droplevel(0)
    if header.nlevels > 1:
        raise FormatError("the columns have several levels: choose one, as in frame['minutes']")

    corners = ["" if name is None else str(name) for name in index.names]
    columns = [column for _, column in frame.items()]
    # If a column holds the names, a plain index only numbers the rows, blank ones too.
    samples = (column.dropna().head(words.SAMPLE) for column in columns if column.dtype.kind == "O")
    numbered = corners == [""] and index.dtype.kind in "iu"
    numbered &= any(words.mostly_text(map(value_text, sample)) for sample in samples)
    if corners == [""] and header.name is not None and not numbered:
        corners = [f"/{header.name}"]
    labels = zip(header.tolist(), header.isna(), strict=True)
    titles = corners + ["" if missing else value_text(label) for label, missing in labels]
    grid = _Frame(index, titles, [*map(index.get_level_values, range(index.nlevels)), *columns])
    filled = grid.codes[:, int(numbered) :].any(axis=1)
    grid.codes, grid.lines = grid.codes[filled], grid.lines[filled]
    return grid
