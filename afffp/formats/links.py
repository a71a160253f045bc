"""A network, as a table with two members' names in each row."""

from __future__ import annotations

from collections.abc import Sequence

from .._support.atomic import StrPath
from ..errors import FormatError
from .source import Source, unknown
from .tables.cells import delimited


def read(path: StrPath, names: Sequence[str]) -> list[tuple[str, str]]:
    """Rows before the first that names a member are a title or a header."""
    known = set(names)
    links: list[tuple[str, str]] = []
    for line, row in delimited.read(Source(path)).rows:
        cells = [cell for cell in row if cell]
        if not links and known.isdisjoint(cells):
            continue
        if len(cells) != 2:
            raise FormatError(f"a link is two names, and this row has {len(cells)}", path, line)
        for cell in cells:
            if cell not in known:
                raise FormatError(unknown("member", cell, names), path, line)
        links.append((cells[0], cells[1]))
    if not links:
        raise FormatError("no row has two members' names, with a comma between them", path)
    return links
