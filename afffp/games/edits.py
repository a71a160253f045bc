"""A game and the edits that follow it: checked, and kept as patches that the kernel can write."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats, Ints
from ..compiled import backend
from .base import Game
from .constraint import ConstraintGame, greatest_sizes, hard_cost_of
from .disaster import DisasterGame, default_penalty
from .graph import flattened, starts_of
from .tasks import TaskGame

if TYPE_CHECKING:
    from ..compiled import kernel

Edits = dict[str, Any]
Index = tuple[Any, ...]


class Patch(NamedTuple):
    """What kernel.pxd's `Game.write` and `Game.revise` are given."""

    spans: Ints  # a row for each `Span`
    values: Floats  # the bytes that go into them
    tie_floor: float
    penalty: float


class Series(ABC):
    """The games that patches make of `start`, one after another."""

    start: Game

    def __init__(self, start: Game) -> None:
        self.start = start
        self.patches: list[Patch] = []

    @abstractmethod
    def add(self, edits: Edits) -> Game | None:
        """Keep the edits as one more patch. If no patch can make them, give their game instead."""

    @abstractmethod
    def edits(self, number: int) -> Edits:
        """The edits that patch `number` was made from."""

    @abstractmethod
    def advanced(self, game: Game, done: int, count: int) -> Game:
        """The game after `count` patches, from the one after `done` of them."""

    @abstractmethod
    def editable(self, build: backend.Build) -> kernel.Game:
        """A new compiled copy of `start`, for one simulator to patch."""

    @abstractmethod
    def close(self) -> None:
        """Free the memory that only `add` needs."""


def series_from(game: Game) -> Series:
    return TableSeries(game) if isinstance(game, ConstraintGame) else ArraySeries(game)


class ArraySeries(Series):
    """Each edited game is made, and its patch is where its compiled arrays differ from before."""

    def __init__(self, start: Game) -> None:
        super().__init__(start)
        self._edits: list[Edits] = []
        self._latest = start

    def add(self, edits: Edits) -> Game | None:
        last = self._latest
        edits = {name: _checked(name, edit, last) for name, edit in edits.items()}
        follows = isinstance(last, DisasterGame) and last.penalty == default_penalty(last.times)
        if follows and "times" in edits:
            edits.setdefault("penalty", None)
        game = _edited(last, [edits])
        if "penalty" in edits:
            edits["penalty"] = game.arguments()["penalty"]
        old, new = last.compiled(), game.compiled()
        sizes = [[array.size for array in compiled.arrays] for compiled in (old, new)]
        alike = type(old) is type(new) and sizes[0] == sizes[1]
        if game.kind == "general" or not alike or game.common_payoff != last.common_payoff:
            return game
        game.require_workspace(new.workspace_bytes)
        self.patches.append(Patch(*_differences(old, new), new.tie_floor, new.penalty))
        self._edits.append(edits)
        self._latest = game
        return None

    def edits(self, number: int) -> Edits:
        return self._edits[number]

    def advanced(self, game: Game, done: int, count: int) -> Game:
        return _edited(game, self._edits[done:count])

    def editable(self, build: backend.Build) -> kernel.Game:
        return self.start.compiled(build).editable_copy()

    def close(self) -> None:
        self._latest = self.start


class TableSeries(Series):
    """A constraint game's tables are edited without making the game, which may be large."""

    start: ConstraintGame

    def __init__(self, start: ConstraintGame) -> None:
        super().__init__(start)
        self._sizes: tuple[Floats, Floats] | None = None  # each constraint's least and greatest
        self._hard = bool(np.isinf(start.graph.costs).any())

    def add(self, edits: Edits) -> Game | None:
        tables = edits.get("constraints", {})
        if edits.keys() - {"constraints"} or not isinstance(tables, Mapping):
            return self._whole(edits)
        graph = self.start.graph
        if self._sizes is None:
            least, greatest = _sizes(graph.costs, graph.table_starts)
            self._sizes = least[graph.table_of], greatest[graph.table_of]
        numbered = [self._table(number, table) for number, table in tables.items()]
        spans = np.array([(number, 0, costs.size) for number, costs in numbered], dtype=np.int64)
        spans = spans.reshape(-1, 3)
        values = flattened([costs for _, costs in numbered])
        least, greatest = self._sizes
        least[spans[:, 0]], greatest[spans[:, 0]] = _sizes(values, starts_of(spans[:, 2])[:-1])
        self._hard |= bool(np.isinf(values).any())
        floor = float(least.min(initial=np.inf))
        hard_cost = hard_cost_of(greatest, self._hard)
        self.patches.append(Patch(spans, values, floor if floor < np.inf else 0.0, hard_cost))
        return None

    def edits(self, number: int) -> Edits:
        spans, values = self.patches[number][:2]
        tables = np.split(checks.read_only(values.view()), spans[:, 2].cumsum())
        parts = zip(spans[:, 0].tolist(), tables, strict=False)
        return {"constraints": {c: cells.reshape(self._shape(c)) for c, cells in parts}}

    def advanced(self, game: Game, done: int, count: int) -> ConstraintGame:
        assert isinstance(game, ConstraintGame)
        tables: dict[int, Floats] = {}
        for number in range(done, count):
            tables |= self.edits(number)["constraints"]
        return game.with_tables(tables)

    def editable(self, build: backend.Build) -> kernel.Game:
        edited = np.unique(np.concatenate([patch.spans[:, 0] for patch in self.patches]))
        compiled: kernel.Constraint = self.start.editable(build, edited)
        for patch in self.patches:
            compiled.allow_for(patch.values)
        return compiled

    def close(self) -> None:
        self._sizes = None

    def _whole(self, edits: Edits) -> Game:
        game = self.advanced(self.start, 0, len(self.patches))
        arguments: Edits = game.arguments() | {"upper_bound": game.given_bound}
        for name in edits:
            _require_argument(name, arguments)
        if isinstance(tables := edits.get("constraints"), Mapping):
            game = game.with_tables(dict(self._table(*pair) for pair in tables.items()))
            edits = edits | {"constraints": game.constraints}
        return ConstraintGame(**arguments | edits, **game.given_names())

    def _shape(self, constraint: int) -> tuple[int, ...]:
        return self.start.graph.tables[int(self.start.graph.table_of[constraint])].shape

    def _table(self, number: Any, table: Any) -> tuple[int, Floats]:
        count = len(self.start.graph.table_of)
        if (number := checks.integer("the number of a constraint", number, 0)) >= count:
            raise ValueError(f"there is no constraint {number}: the game has {count:,}, from 0")
        costs = checks.floats(f"constraints[{number}]", table, infinite=True)
        _require_shape(f"constraints[{number}]", costs.shape, self._shape(number))
        return number, costs


def _require_argument(name: Any, arguments: Mapping[str, Any]) -> None:
    if name not in arguments or name == "n_actions":
        known = ", ".join(name for name in arguments if name != "n_actions")
        raise ValueError(f"{name!r} cannot be edited in this kind of game, but these can: {known}")


def _require_shape(name: str, shape: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    if shape != wanted:
        raise ValueError(f"{name} must have shape {wanted}, not {shape}")


def _checked(name: str, edit: Any, game: Game) -> Any:
    """A copy of one argument's edit, of the right shape. The constructor checks the values."""
    _require_argument(name, arguments := game.arguments())
    old = arguments[name]
    if not isinstance(old, np.ndarray):
        return edit
    if not hasattr(edit, "items"):
        whole = checks.floats(name, edit, infinite=True)
        _require_shape(name, whole.shape, old.shape)
        return whole
    unnamed: list[tuple[str, ...]] = [()] * old.ndim
    names = game.axis_names(name) if isinstance(game, TaskGame) else unnamed
    parts: dict[Index, Floats] = {}
    for place, value in _entries(edit, ()):
        index = _index(name, place, old.shape, names)
        label = f"{name}[{', '.join('...' if k is ... else str(k) for k in index)}]"
        part = checks.floats(label, value, infinite=True)
        if part.ndim:
            _require_shape(label, part.shape, np.shape(old[index]))
        if index in parts and (parts[index] != part).any():
            keys = ", ".join("..." if key is ... else repr(key) for key in place)
            raise ValueError(f"{name}[{keys}] is given twice, with different values")
        parts[index] = part
    return parts


def _entries(edit: Any, outer: Index) -> Iterator[tuple[Index, Any]]:
    """Mappings may nest, and pandas' objects count as mappings: they go by their labels."""
    for key, value in edit.iterrows() if hasattr(edit, "iterrows") else edit.items():
        inner = key if isinstance(key, tuple) else (key,)
        gap = next((axis for axis, k in enumerate(outer) if k is ...), len(outer))
        place = outer[:gap] + inner + outer[gap + 1 :]
        yield from _entries(value, place) if hasattr(value, "items") else [(place, value)]


def _index(name: str, place: Index, shape: tuple[int, ...], names: list[tuple[str, ...]]) -> Index:
    """Whole numbers in range, with at most one ``...`` for the axes between."""
    gaps = [axis for axis, k in enumerate(place) if k is ...]
    if len(gaps) > 1 or len(place) - len(gaps) > len(shape):
        raise ValueError(f"{place!r} is not a place in {name}, which has shape {shape}")
    index = list(place)
    for k, key in enumerate(place):
        axis = k if not gaps or k < gaps[0] else k - len(place)
        if isinstance(key, str):
            if key not in names[axis]:
                raise ValueError(f"{name} has no {key!r} along its axis {axis % len(shape)}")
            index[k] = names[axis].index(key)
        elif key is not ...:
            index[k] = checks.integer(f"an index of {name}", key, 0, shape[axis] - 1)
    return tuple(index)


def _edited(game: Game, changes: list[Edits]) -> Game:
    arguments = game.arguments()
    for edits in changes:
        for name, edit in edits.items():
            if not isinstance(edit, dict) or not isinstance(arguments[name], np.ndarray):
                arguments[name] = edit
                continue
            if not arguments[name].flags.writeable:
                arguments[name] = arguments[name].astype(np.float64)
            for index, value in edit.items():
                arguments[name][index] = value
    return type(game)(**arguments, **game.given_names())


def _differences(old: kernel.Game, new: kernel.Game) -> tuple[Ints, Floats]:
    spans, values = [np.empty((0, 3), dtype=np.int64)], [np.empty(0)]
    for target, (before, after) in enumerate(zip(old.arrays, new.arrays, strict=True)):
        if len(places := np.flatnonzero(before != after)):
            firsts = np.flatnonzero(np.diff(places, prepend=-2) > 1)
            counts = np.diff(firsts, append=len(places))
            spans.append(np.column_stack((np.full(len(firsts), target), places[firsts], counts)))
            values.append(after.reshape(-1)[places].view(np.float64))
    return np.concatenate(spans), np.concatenate(values)


def _sizes(costs: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Each table's smallest nonzero magnitude, and its largest finite one."""
    least = np.minimum.reduceat(np.where(costs != 0, np.abs(costs), math.inf), starts)
    return least, greatest_sizes(costs, starts)
