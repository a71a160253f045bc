"""A constraint game's scopes and cost tables, in flat arrays."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Ints


class TablePool:
    """Numbered tables, of which equal ones are kept once."""

    def __init__(self) -> None:
        self.tables: list[Floats] = []
        self._numbers: dict[tuple[tuple[int, ...], bytes], int] = {}

    def add(self, table: Floats) -> int:
        number = self._numbers.setdefault((table.shape, table.tobytes()), len(self.tables))
        if number == len(self.tables):
            self.tables.append(table)
        return number


@dataclasses.dataclass(frozen=True, eq=False)
class Graph:
    """Constraint c joins ``scopes[starts[c]:starts[c + 1]]`` by table ``table_of[c]``."""

    n_actions: Ints
    starts: Ints
    scopes: Ints
    table_of: Ints
    costs: Floats  # all tables, flat
    table_starts: Ints

    @classmethod
    def packed(
        cls,
        n_actions: ArrayLike,
        starts: ArrayLike,
        scopes: ArrayLike,
        table_of: ArrayLike,
        tables: list[Floats],
    ) -> Self:
        whole = functools.partial(np.array, dtype=np.int64)
        costs = checks.read_only(flattened(tables))
        places = starts_of([table.size for table in tables])[:-1]
        return cls(whole(n_actions), whole(starts), whole(scopes), whole(table_of), costs, places)

    def arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def table_sizes(self) -> Ints:
        return np.diff(self.table_starts, append=len(self.costs))

    @functools.cached_property
    def tables(self) -> list[Floats]:
        """By number, as views of `costs`."""
        return [self.table(c) for c in np.unique(self.table_of, return_index=True)[1].tolist()]

    def scope(self, constraint: int) -> list[int]:
        return list(self.scopes[self.starts[constraint] : self.starts[constraint + 1]].tolist())

    def table(self, constraint: int) -> Floats:
        number = self.table_of[constraint]
        cells = self.costs[self.table_starts[number] :][: self.table_sizes[number]]
        return cells.reshape(self.n_actions[self.scope(constraint)])

    def per_constraint(self, operation: np.ufunc, cells: Floats) -> Floats:
        """Reduce an array that is laid out as `costs` is, over each constraint's table."""
        return np.asarray(operation.reduceat(cells, self.table_starts)[self.table_of])


def starts_of(sizes: ArrayLike) -> Ints:
    """Where each of several parts starts, and where the last one ends."""
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def flattened(tables: list[Floats]) -> Floats:
    """Their cells, end to end."""
    return np.concatenate([np.empty(0), *(table.ravel() for table in tables)])
