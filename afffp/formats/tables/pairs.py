"""A long table: who goes, where to, and a figure for that pair, in each row."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from ..._support.checks import Floats
from ..source import counted, option, shown, unknown, warn
from . import words
from .cells import durations
from .cells.grid import Array, Cells
from .figures import AMOUNTS, SEATS, Figures, Quantity
from .layout import Layout, matching
from .table import AS_LONG, AS_MATRIX, MAXIMISE, Fit, Proposal, Table

_NO_FIGURES = (*words.NOTES, *words.SEATS, *words.CASUALTIES)
_SELDOM_KEYS = (*_NO_FIGURES, *words.STATES, *words.ROLES)
_MISSING = {"dispatch": ("unreachable", math.inf), "vehicle": ("no chance", 0.0)}
_WIDEST = 50  # columns that are looked into: a matrix may have thousands
_MOST_KEYS = 8  # columns that are tried, in pairs, as who and where
_MOST_NUMERIC = 4  # with more columns of numbers than this, sorted runs could be chance
# Whole numbers in a matrix repeat too. Two columns are taken as keys if chance alone would make
# this many pairs of rows agree in both, and none does.
_COINCIDENCES = 4


def propose(layout: Layout) -> Proposal | str:
    table = _Pairs(layout)
    if layout.hints.columns:
        who, where, figure = table.given_columns()
        return Proposal(Fit.STATED, lambda: table.read(who, where, [figure]))
    titled = table.titled_ends()
    if not (ends := titled or table.keyed_ends()):
        return f"no two columns repeat without repeating as a pair; {AS_LONG}"
    figures, alone = table.figure_columns(ends), len({*table.numeric} - {*ends}) == 1
    titles = [table.titles[column] for column in figures]
    measured = any(words.is_measure(t) or (alone and words.mentions_time(t)) for t in titles)
    measured |= layout.hints.column is not None
    crossed, text = table.are_keys(*ends), {*ends} & {*table.text}
    rows, pairs = len(table.body), math.prod(map(table.count, ends))
    if titled:
        likely = measured or crossed or len(text) == 2
    elif table.has_names(min(ends)):
        # A matrix also has a name for each row, and its columns of notes may repeat.
        full = rows == pairs and not words.heads_names(table.titles[0])
        if not (measured or (crossed and len(text) == 2 and (alone or full))):
            return f"it has a name for each row; {AS_LONG}"
        likely = measured and alone and (crossed or any(map(words.is_measure, titles)))
    else:
        # A first row whose names never recur may be a header after all.
        sure = table.headed or any(0 in table.keys(end)[1:] for end in ends)
        likely = measured or (sure and (bool(text) or _beyond_chance(rows, pairs)))
    how = f"give {option('columns', *(table.titles[c] for c in [*ends, *figures[:1]]))}"
    return Proposal(Fit.LIKELY if likely else Fit.POSSIBLE, lambda: table.read(*ends, figures), how)


def _beyond_chance(rows: int, pairs: int) -> bool:
    return rows**2 / 2 >= _COINCIDENCES * pairs


class _Pairs:
    """A table read as a list of pairs. A column with no title goes by its number, from 1."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.hints, header = layout, layout.hints, layout.cells[0]
        given = ",".join([*self.hints.columns, self.hints.column or ""]).split(",")
        known = layout.titled(words.ORIGINS + words.DESTINATIONS) or any(map(words.is_text, given))
        self.headed = bool(layout.grid.labelled or known or not words.has_number(header))
        self.body, self.keys = layout.cells[int(self.headed) :], functools.cache(self._keys)
        self.numbers = [str(column + 1) for column in header.at % layout.grid.codes.shape[1]]
        self.titles = [t * self.headed or n for t, n in zip(header, self.numbers, strict=True)]
        self.units = self._unit_column()
        self.text: list[int] = []
        self.numeric: list[int] = []
        for column in np.flatnonzero(layout.filled)[:_WIDEST].tolist():
            title, sample = layout.titles[column], layout.sample(column)
            index = words.is_one_of(title, words.INDEXES) and words.could_be_ids(sample)
            if words.mostly_text(sample) and column != self.units:
                self.text.append(column)
            elif not (index or words.means(title, _NO_FIGURES) or column == self.units):
                self.numeric.append(column)

    def _keys(self, column: int) -> Array:
        """A number for each name, from 0 in order of appearance. Case and spaces do not count."""
        numbers: dict[str, int] = {}
        cells = self.body[:, column]
        return cells.map(lambda cell: numbers.setdefault(words.key(cell), len(numbers)), np.int32)

    def count(self, column: int) -> int:
        return int(self.keys(column).max(initial=-1)) + 1

    def _pairs(self, who: int, where: int) -> Array:
        return self.keys(who).astype(np.int64) * self.count(where) + self.keys(where)

    def _unit_column(self) -> int | None:
        """A column that gives each time's unit. Without another origin, a unit is an ambulance."""
        for column in self.layout.titled(("unit", "units", "time unit")):
            cells = {cell.casefold() for cell in self.layout.sample(column)} - {""}
            others = self.layout.titled(words.ORIGINS) != [column] or column > 2
            if cells and cells <= {*durations.UNITS} and others:
                return column
        return None

    def given_columns(self) -> list[int]:
        self.hints.refuse("a table whose columns are given", "column")
        places = {number: column for column, number in enumerate(self.numbers)}
        header = reversed([*enumerate(self.layout.cells[0])] * self.headed)
        places |= {words.key(title): column for column, title in header if title}
        present = {key: self.titles[column] for key, column in places.items()}
        columns = [places[key] for key in matching("columns", self.hints.columns, present)]
        if len(columns) != 3 or len({*columns}) != 3:
            raise ValueError("columns must name three columns: who goes, where to, and the figure")
        return columns

    def titled_ends(self) -> tuple[int, int] | None:
        """The columns titled as origin and destination. Of several, take the most varied."""
        who, where = (
            [column for column in self.layout.titled(known) if column != self.units]
            for known in (words.ORIGINS, words.DESTINATIONS)
        )
        if not who or not where or not self.body:
            return None
        # A matrix may have an incident called "Target", but with times under it.
        cells = self.layout.sample(who[0]) + self.layout.sample(where[0])
        timed = any(words.is_number(cell) and not words.are_whole([cell]) for cell in cells)
        if timed and not self.layout.measuring(words.TIMES + words.CHANCES):
            return None
        return max(who, key=self.count), max(where, key=self.count)

    def keyed_ends(self) -> tuple[int, int] | None:
        """Two columns that repeat, and never as a pair; or else the two beside a lone figure."""
        if not self.numeric or not (self.headed or len(self.text + self.numeric) == 3):
            return None
        # Numbers can be keys only before the figures.
        numbers = [c for c in self.numeric[:-1][:2] if not words.is_measure(self.titles[c])]
        numbers = [c for c in numbers if words.are_whole(self.layout.sample(c))]
        text = [c for c in self.text[:_MOST_KEYS] if not words.means(self.titles[c], _SELDOM_KEYS)]
        choices = text, sorted(text + numbers), self.text[:_MOST_KEYS]
        pairs = itertools.chain(*(itertools.combinations(columns, 2) for columns in choices))
        ends = next((pair for pair in pairs if self.are_keys(*pair)), None)
        if text[1:] and len(self.numeric) == 1:
            ends = ends or (text[0], text[1])
        if not self.text and numbers[1:] and words.is_measure(self.titles[self.numeric[2]]):
            ends = ends or (numbers[0], numbers[1])
        if ends is None:
            return None
        return ends[::-1] if self._points(*ends[::-1]) else ends

    def _points(self, who: int, where: int) -> bool:
        """Whether the titles favour this direction. "Student" and "Teacher" favour neither."""
        first, second = (words.direction_words(self.titles[end]) for end in (who, where))
        # A word that both have, as in "From station" and "To station", says nothing.
        first, second = first - second, second - first
        senders, receivers = {*words.SENDERS}, {*words.RECEIVERS}
        forwards = bool(first & senders) + bool(second & receivers)
        return forwards > bool(second & senders) + bool(first & receivers)

    def are_keys(self, who: int, where: int) -> bool:
        rows, counts = len(self.body), (self.count(who), self.count(where))
        if max(counts) == rows or not np.diff(np.sort(self._pairs(who, where))).all():
            return False
        if {who, where} <= {*self.text}:
            return True
        # Numbers need more: all pairs, or too many for chance, or runs as in a sorted list.
        runs = any((np.diff(self.keys(column)) >= 0).all() for column in (who, where))
        runs &= rows > 3 and 3 * max(counts) <= 2 * rows
        dense = math.prod(counts) == rows or _beyond_chance(rows, math.prod(counts))
        return dense or (runs and len(self.numeric) <= _MOST_NUMERIC)

    def has_names(self, last: int) -> bool:
        """Whether a column up to this one has a different name in each row."""
        named = [c for c in range(last + 1) if c in self.text or words.heads_names(self.titles[c])]
        return len(self.body) in map(self.count, named)

    def figure_columns(self, ends: tuple[int, int]) -> list[int]:
        """The columns that are most likely to hold the times or chances."""
        layout, numeric = self.layout, [column for column in self.numeric if column not in ends]
        if (wanted := self.hints.column) is not None:
            keys = list(map(words.key, self.titles))
            if words.key(wanted) not in keys:
                raise layout.cells.error(unknown("column", wanted, self.titles))
            return [column for column, key in enumerate(keys) if key == words.key(wanted)]
        times, chances, costs = map(layout.measuring, (words.TIMES, words.CHANCES, words.COSTS))
        scores = [column for column in numeric if words.mentions_score(self.titles[column])]
        if costs and not times and not chances:
            # A distance must not win over a time whose title is merely unusual.
            times = costs + scores + [c for c in numeric if words.mentions_time(self.titles[c])]
            times += [c for c in numeric if any(durations.parse(s, ".") for s in layout.sample(c))]
        asked = {"dispatch": times, "vehicle": chances}.get(self.hints.kind or "")
        best = scores or layout.measuring(words.VALUES) if self.hints.maximise else asked
        return list(dict.fromkeys(best or times + chances or numeric))

    def _only(self, figures: list[int]) -> int:
        header, hints = self.layout.cells, self.hints
        options = " or ".join(option("column", self.titles[c]) for c in figures[:_MOST_KEYS])
        if not figures or not self.body:
            raise header.error(f"this long table has no figures: add them, {AS_MATRIX}")
        if figures[1:]:
            raise header.error(f"several columns could hold the times or chances: give {options}")
        told = hints.column or hints.columns or hints.maximise or hints.kind
        if words.means(self.titles[figures[0]], words.VALUES) and not told:
            raise header.error(f"give {MAXIMISE} if more is better, or {options} if less is")
        return figures[0]

    def read(self, who: int, where: int, figures: list[int]) -> Table:
        layout, body, figure = self.layout, self.body, self._only(figures)
        title, remarks, taken = self.titles[figure], layout.remarks, (who, where, figure)
        sides = [layout.only(known) for known in (words.SEATS, words.CASUALTIES, words.VALUES)]
        seats, people, value, units = (None if c in taken else c for c in [*sides, self.units])
        kind = "dispatch" if words.means(title, words.TIMES + words.COSTS) else self.hints.kind
        kind = "vehicle" if words.means(title, words.CHANCES) else kind
        if kind is None and not self.hints.maximise and (seats, people, value) != (None,) * 3:
            kind = "vehicle" if seats is None and people is None else "dispatch"
        # What belongs to the other kind of table is left out.
        seats, amount = (None, value) if kind == "vehicle" else (seats, people)
        layout.use([*taken, units, seats, amount])
        firsts = [body[_first_of_each(self.keys(c)), c] for c in (who, where)]
        players, tasks = map(layout.names, firsts)
        layout.grid.check_size(len(players) * len(tasks))
        if units is not None:
            _append_units(body[:, figure], body[:, units])

        remarks.append("from {} to {}, by {}".format(*(shown(self.titles[c]) for c in taken)))
        reader = Figures(layout, body[:, [c for c in (figure, seats, amount) if c is not None]])
        kind, values = reader.figures(body[:, figure], kind, title)
        told = self.hints.kind or self.hints.maximise or words.is_measure(title)
        if kind == "dispatch" and not (told or words.mentions_time(title)):
            remarks.append("less taken as better")
        table = np.full((len(players), len(tasks)), math.nan)
        _put_agreed(table, self._pairs(who, where), values, body[:, figure], "pair")
        if (missing := np.isnan(table)).any():
            word, table[missing] = _MISSING[kind]
            pairs = counted(int(missing.sum()), "missing pair")
            remarks.append(f"{pairs} taken as {word}")
        capacities = None if seats is None else self._one_each(reader, seats, SEATS, who)
        amounts = None if amount is None else self._one_each(reader, amount, AMOUNTS[kind], where)
        # Capacities or casualties that differ fit only one direction.
        if not any(side is not None and np.ptp(side) for side in (capacities, amounts)):
            self._check_direction(who, where, figure)
        shape = "a long table"
        return Table(kind, shape, players, tasks, table, remarks, capacities, amounts, firsts[0])

    def _check_direction(self, who: int, where: int, figure: int) -> None:
        if self.hints.columns or self._points(who, where) or self.titled_ends():
            return
        first, second, last = (self.titles[column] for column in (who, where, figure))
        warn(
            self.layout.grid.path,
            f"column {shown(first)} was taken as who goes, and {shown(second)} as where to: give "
            f"{option('columns', first, second, last)} if so, or if it is the other way round, "
            f"{option('columns', second, first, last)}",
        )

    def _one_each(self, reader: Figures, column: int, quantity: Quantity, end: int) -> Floats:
        """A number for each origin or destination, which any of its rows may give."""
        cells, owners, each = self.body[:, column], self.keys(end), np.full(self.count(end), np.nan)
        given, what = ~cells.map(words.is_absent), "origin" if quantity is SEATS else "destination"
        _put_agreed(each, owners[given], reader.numbers(cells[given], quantity), cells[given], what)
        if (missing := np.isnan(each)[owners]).any():
            name = self.body[missing, end].text
            raise cells[missing].error(f"{quantity.name} is missing for {shown(name)}")
        return each


def _first_of_each(keys: Array) -> Array:
    return np.flatnonzero(np.diff(np.maximum.accumulate(keys), prepend=np.int32(-1)))


def _put_agreed(table: Floats, owners: Array, values: Floats, cells: Cells, what: str) -> None:
    """Give each owner its value, which its rows must agree on."""
    table.put(owners, values)
    if (differs := table.take(owners) != values).any():
        rows = np.flatnonzero(owners == owners[differs.argmax()])
        first, other = cells[rows[0]], cells[rows[values[rows] != values[rows[0]]]]
        reason = f"this {what} has {shown(other.text)} here, but {shown(first.text)}"
        raise other.error(f"{reason} in {first.where()}")


def _append_units(figures: Cells, units: Cells) -> None:
    pairs = zip(figures, units, strict=True)
    texts = [cell if words.is_no_route(cell) else f"{cell} {unit}" for cell, unit in pairs]
    figures.grid.codes.put(figures.at, figures.grid.encode("\0".join(texts)))
