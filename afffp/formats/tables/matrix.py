"""A row for each player and a column for each task, or the other way round."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ...errors import FormatError
from ..source import listed, option, shown, warn
from . import outliers, payoffs, words
from .cells.durations import SECONDS_IN
from .cells.grid import Cells
from .figures import AMOUNTS, SEATS, Figures
from .layout import Layout, ignore_or_keep
from .table import AS_GAME, AS_LONG, EXAMPLE, ROWS, WORDS, Fit, Proposal, Table, either, numbered

_MEASUREMENT = re.compile(r"[~<>≈]? ?[0-9][0-9.,:]*+ ?[^0-9 ]{0,7}[0-9]{0,2}")
_ROW, _COLUMN = 0, 1
_REPEATED_TASK = (
    "; list a task that needs several people once, with their number in a row 'casualties'"
)
_PAIR = re.compile(r"-?[0-9]+,[0-9]+")
_MOST_ACTIONS = 6  # on each side: a larger table full of decimal commas is seldom a game
_TEXTBOOK_ACTIONS = {
    *("up", "down", "top", "middle", "bottom", "left", "centre", "center", "right"),
    *("cooperate", "defect", "confess", "heads", "tails", "rock", "paper", "scissors"),
    *("hawk", "dove", "stag", "hare", "swerve", "straight"),
}
# The initials that textbooks give to the rows, and then to the columns.
_TEXTBOOK_INITIALS = re.compile(r"(?:u (?:m )?d|t (?:m )?b),l (?:[mc] )?r|(c d|h t|r p s),\1")


class _Side(NamedTuple):
    """A row or a column of capacities, casualties or values, beside the times or chances."""

    what: str
    axis: int
    at: int
    label: Cells


def propose(layout: Layout) -> Proposal:
    """Any table of numbers could be a matrix."""
    stated = layout.marker or layout.hints.rows or layout.hints.names
    how = f"give {option('rows', 'ambulances')}"
    return Proposal(Fit.STATED if stated else Fit.POSSIBLE, lambda: _Matrix(layout).read(), how)


class _Matrix:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.hints, self.cells = layout, layout.hints, layout.cells
        self.headed, self.names = _labels(layout)
        self.titles = layout.titles if self.headed else [""] * len(layout.titles)
        self.corner = "" if self.names is None else self.titles[self.names]
        self.sides = {side.axis: side for side in self._sides()}
        self.rows = np.arange(self.headed, len(self.cells))
        self.amounts = [""] * len(self.titles)  # the side row, if there is one
        if side := self.sides.get(_ROW):
            self.rows, self.amounts = self.rows[self.rows != side.at], list(self.cells[side.at])
        self.columns, self.notes = self._sort_columns()
        if not self.columns or not len(self.rows):
            missing = "rows of data" if self.columns else "columns of times or chances"
            reason = f"the table has no {missing}{f': {AS_LONG}' * bool(self.notes)}; {EXAMPLE}"
            raise self.cells[0, self.names or 0].error(reason)

    def _sides(self) -> list[_Side]:
        cells, sides = self.cells, []
        if self.names is not None:
            for row, name in enumerate(self.layout.labels(cells[:, self.names])):
                if row >= self.headed and (what := words.side_named(name)):
                    sides.append(_Side(what, _ROW, row, cells[row, self.names]))
        for column, title in enumerate(self.titles):
            if column != self.names and (what := words.side_named(title)):
                sides.append(_Side(what, _COLUMN, column, cells[0, column]))
        if self.layout.marker:
            # Here only a column of capacities has a meaning: any other title is a name.
            own = [side for side in sides if side[1:3] == (_ROW, self.layout.marker[0])]
            seats = [side for side in sides if side[:2] == ("capacity", _COLUMN)]
            seats.sort(key=lambda side: side.label.text.casefold() not in words.CAPACITY)
            return own + seats[: own[0].what == "casualties"]
        paired = {side.what for side in sides} == {"capacity", "casualties"}
        if sides[1:] and not (paired and [side.axis for side in sides] == [_ROW, _COLUMN]):
            first, second = sides[:2]
            reason = f"{second.what} here does not go with {first.what} in {first.label.where()}"
            raise second.label.error(f"{reason}: {ignore_or_keep(second.label.text)}")
        return sides

    def _sort_columns(self) -> tuple[list[int], list[int]]:
        """The columns of times or chances, and those of row numbers or notes."""
        columns, notes = [], []
        taken = self.names, self.sides[_COLUMN].at if _COLUMN in self.sides else None
        for column, title in enumerate(self.titles):
            blank = self.headed and words.is_blank(title) and not self.layout.filled[column]
            if column in taken or blank or not self.layout.is_inside(column):
                continue
            if self._is_index(column) or self._holds_notes(column):
                notes.append(column)
            elif title or not self.headed:
                columns.append(column)
        return columns, notes

    def _is_index(self, column: int) -> bool:
        title = self.titles[column]
        if column > (self.names or -1) or not words.is_one_of(title, words.INDEXES):
            return False
        if self.amounts[column] and not words.is_blank(title):
            # An incident may be called "No.", but its casualties and times do not count up.
            return words.counts_up(list(self.cells[1:, column]))
        return words.could_be_ids(list(self.cells[self.rows, column]))

    def _holds_notes(self, column: int) -> bool:
        cells = self.cells[int(self.headed) :, column]
        if words.is_number(self.amounts[column]) or self.layout.keeps(self.cells[0, column].text):
            return False
        if words.is_one_of(self.titles[column], words.NOTES):
            return True
        text = [] if words.has_number(cells) else list(filter(words.is_text, cells))
        # A column of "4 km" or "1h30" was meant as times, and must not just vanish.
        return bool(text) and (_ROW in self.sides or not all(map(_MEASUREMENT.fullmatch, text)))

    def _orientation(self) -> tuple[str | None, bool]:
        """The kind of table if its titles show it, and whether the tasks are in the rows."""
        asked = ROWS[self.hints.rows][1] if self.hints.rows else None
        for side in self.sides.values():
            transposed = (side.what == "capacity") == (side.axis == _ROW)
            if asked not in (None, transposed):
                stated = f"its {side.what} {('row', 'column')[side.axis]} says otherwise"
                raise ValueError(f"rows is {self.hints.rows!r}, but {stated}")
            return "vehicle" if side.what == "value" else "dispatch", transposed
        down, across = words.corner(self.corner)
        tells = {down, across} & {"ambulance", "ambulances", "incident", "incidents"}
        kind = "dispatch" if tells and not self.hints.kind and asked is None else None
        transposed = down in words.DESTINATIONS or (not down and across in words.ORIGINS)
        return kind, transposed if asked is None else asked

    def read(self) -> Table:
        layout, cells = self.layout, self.cells
        stated, transposed = self._orientation()
        numeric = sorted(self.columns + [s.at for s in self.sides.values() if s.axis == _COLUMN])
        self._check_titles()
        header_doubt = self._header_doubt()
        layout.use([self.names, *numeric], self.notes)
        labels = cells[self.rows, self.names or 0], cells[0, self.columns]
        named = self.names is not None, self.headed
        names = [numbered(len(self.rows)), numbered(len(self.columns))]
        for axis in np.flatnonzero(named).tolist():
            advice = f"; or {AS_LONG}" * (not self.sides)
            if axis == _COLUMN and header_doubt:
                advice = f"; {header_doubt}"
            elif axis == (_ROW if transposed else _COLUMN) and stated != "vehicle":
                advice = _REPEATED_TASK + advice * (axis == _ROW)
            names[axis] = layout.names(labels[axis], advice)
            for index, name in enumerate(layout.labels(labels[axis])):
                if stated == "dispatch" and words.key(name) in words.CAPACITY:
                    raise labels[axis][index].error(f"{shown(name)} is repeated, or out of place")

        reader = Figures(layout, cells[int(self.headed) :, numeric])
        given = {side.what: self._read_side(side, reader, labels) for side in self.sides.values()}
        # Use a title only if it mentions a score: a unit in the corner may describe the names.
        titles = [self.corner, *(self.titles[column] for column in self.columns)]
        scored = list(map(words.mentions_score, titles))
        title = titles[0] if scored[0] else titles[1] * all(scored[1:])
        kind, figures = reader.figures(cells[self.rows][:, self.columns], stated, title)
        player, task = (_COLUMN, _ROW) if transposed else (_ROW, _COLUMN)
        if header_doubt:
            warn(layout.grid.path, header_doubt)
        self._check_timestamps(names[_ROW])
        told = stated or self.hints.kind or self.hints.unit or self.hints.rows
        if not told and (sign := self._sign_of_a_game(names, figures)):
            advice = f"{AS_GAME}, or {option('kind', kind)} if not"
            warn(layout.grid.path, f"this was taken as a {kind} table, but {sign}: {advice}")
        # With an amount for every player and task, the table has said what each line is.
        elif len(self.sides) < 2 and not (layout.marker and kind == "vehicle"):
            for axis in _COLUMN, _ROW:
                noun, side = WORDS[kind][axis == task], self.sides.get(1 - axis)
                amounts = given[side.what] if side else None
                outliers.check(layout, labels[axis], names[axis], figures, axis, noun, amounts)
        figures = figures.T if transposed else figures

        if unnamed := list(np.compress(np.logical_not(named), ["rows", "columns"])):
            layout.remarks.append(f"{' and '.join(unnamed)} numbered from 0")
        layout.remarks += ["row numbers left out"] * any(map(self._is_index, self.notes))
        shape = f"a {kind} table" if self.sides else "a matrix"
        shape = "" if layout.marker else f"{shape} with {WORDS[kind][player]}s in the rows"
        sides = given.get("capacity"), given.get("casualties", given.get("value"))
        both = names[player], names[task]
        return Table(kind, shape, *both, figures, layout.remarks, *sides, labels[player])

    def _header_doubt(self) -> str:
        """A warning if the header looks like the rows below it: unknown words, then figures."""
        if not self.headed or self.sides or self.hints.names or self.names is None:
            return ""
        texts = [self.titles[column] for column in (self.names, *self.notes)]
        titles = [self.titles[column] for column in self.columns]
        known = (
            words.is_blank(text) or words.mentions_name(text) or words.heads_names(text)
            for text in texts
        )
        if not self.notes or any(known) or not all(map(words.is_number, titles)):
            return ""
        # Tasks may be numbered, but seldom with just as many digits as the figures have.
        figures = self.cells[self.rows[: words.SAMPLE]][:, self.columns]
        if {*map(len, titles)}.isdisjoint(map(len, figures)):
            return ""
        advice = f"give {option('names', 'rows')} if it is, or {option('names', 'both')} if not"
        if self.layout.grid.labelled:
            advice = "if it is, have pandas read the file with header=None"
        return f"the header ({listed(texts + titles)}) looks like a row of data: {advice}"

    def _check_timestamps(self, names: list[str]) -> None:
        """A form's names may have an unknown title, or repeat because someone answered twice."""
        later = [self.titles[column] for column in self.notes if column > (self.names or 0)]
        later = [title for title in later if not words.is_one_of(title, words.NOTES)]
        if later and self.corner and words.are_timestamps(names[: words.SAMPLE]):
            warn(
                self.layout.grid.path,
                "the rows were named by their timestamps, so anyone who answered twice counts "
                f"twice: give {option('ignore', self.corner)} to name them by {shown(later[0])}",
            )

    def _sign_of_a_game(self, names: list[list[str]], figures: Floats) -> str:
        """Why the table may hold two players' payoffs, if it may."""
        if payoffs.is_antisymmetric(figures):
            return "it is antisymmetric, as a zero-sum game may be"
        if not 1 < min(figures.shape) <= max(figures.shape) <= _MOST_ACTIONS:
            return ""
        rows, columns = ([*map(words.key, side)] for side in names)
        initials = _TEXTBOOK_INITIALS.fullmatch(f"{' '.join(rows)},{' '.join(columns)}")
        if initials or {*rows, *columns} <= _TEXTBOOK_ACTIONS:
            return "its names are those of a game's actions"
        # A table of distances has the same names on both sides too, but 0 on its diagonal.
        same = self.headed and names[_ROW] == names[_COLUMN] and figures.diagonal().any()
        cells = self.cells[self.rows][:, self.columns]
        # Semicolons between the cells are a sign of decimal commas.
        paired = (same or self.layout.grid.separator != ";") and all(map(_PAIR.fullmatch, cells))
        if paired and not self.hints.decimal:
            return f"{shown(cells.text)} could be a pair of payoffs"
        if same and figures.min() < 0:
            return "it has the same names on both sides, and figures below 0"
        return ""

    def _check_titles(self) -> None:
        if len(self.sides) == 2:
            row, column = self.sides[_ROW], self.sides[_COLUMN]
            cell = self.cells[row.at, column.at]
            # Either title may be merged over it.
            if not (words.is_absent(cell.text) or words.side_named(cell.text) or cell.text == "0"):
                raise cell.error(f"the {row.what} row must leave the {column.what} column empty")
        titles = [self.titles[column] for column in self.columns]
        units = {words.title(title).unit for title in titles if title.endswith((")", "]"))}
        stated = self.layout.marker or self.hints.rows or self.hints.names
        if len(units & {*SECONDS_IN}) > 1 and not stated:
            reason = "the titles give different units: write each unit in its cells, as in '4 min'"
            raise self.cells[0, self.columns].error(reason)

    def _read_side(self, side: _Side, reader: Figures, labels: tuple[Cells, Cells]) -> Floats:
        cells = self.cells[(side.at, self.columns) if side.axis == _ROW else (self.rows, side.at)]
        kind = "vehicle" if side.what == "value" else "dispatch"
        quantity = SEATS if side.what == "capacity" else AMOUNTS[kind]
        if (empty := ~cells.filled).any():
            name = labels[1 - side.axis][empty].text
            reason = f"{quantity.name} is missing for {shown(name)}: fill it in"
            advice = f", or give {option('ignore', name)} to leave it out" * bool(name)
            raise cells[empty].error(reason + advice)
        return reader.numbers(cells, quantity)


def _labels(layout: Layout) -> tuple[bool, int | None]:
    """Whether the first row is a header, and which column has the names."""
    if layout.marker:
        return True, layout.marker[1]
    if names := layout.hints.names:
        return names in ("both", "columns"), 0 if names in ("both", "rows") else None
    if layout.grid.labelled or _is_header(layout):
        return True, _name_column(layout)
    return False, 0 if _are_names(layout, list(layout.cells[: words.SAMPLE, 0]), 0) else None


def _are_names(layout: Layout, cells: list[str], column: int) -> bool:
    return words.mostly_text(cells) or words.are_times_of_day(cells, layout.cells[1:, column + 1 :])


def _is_header(layout: Layout) -> bool:
    """Words are names and fractions are times, but whole numbers could be either."""
    corner, across, down = layout.titles[0], list(filter(None, layout.titles[1:])), layout.sample(0)
    times = sum(not words.is_text(cell) and not cell.isdigit() for cell in across)
    if words.heads_names(corner) or sum(map(words.is_text, across)) > times:
        return True
    if words.are_times_of_day(across, layout.cells[1:, 1:]):
        return True
    ids = words.could_be_ids(across)
    if words.is_blank(corner):
        # The empty corner may instead be a pair with no route.
        if words.mostly_text(down) or (ids and (words.counts_up(across) or words.counts_up(down))):
            return True
        if ids and words.could_be_ids(down):
            raise _doubt(layout, "its first row and column", both="for names", none="for times")
    elif words.is_text(corner):
        if not across:
            return True
        if ids:
            raise _doubt(layout, "its first row", both="for names", rows="for times")
    elif [corner, *across] == ["0", "1"] or any(
        len(edge) > 2 and words.counts_up(edge)
        for edge in ([corner, *across], across, [corner, *down], down)
    ):
        readings = {"none": "for times", "columns": "if the first row holds names"}
        readings |= {"rows": "if the first column does", "both": "if both do"}
        raise _doubt(layout, "its first row or column", **readings)
    return False


def _name_column(layout: Layout) -> int | None:
    titles = {c: title for c, title in enumerate(layout.titles) if title or layout.filled[c]}
    index = None
    for column, title in titles.items():
        sample, notes = layout.sample(column), words.is_one_of(title, words.NOTES)
        if words.are_timestamps(sample):
            # A form's export starts with the time of each answer, and has the names later.
            later = [c for c in titles if c > column and _tells_rows_apart(layout, c)]
            named = [c for c in later if words.mentions_name(titles[c])]
            return [*named, *(c for c in later if "mail" in titles[c].casefold()), column][0]
        if words.heads_names(title) or (_are_names(layout, sample, column) and not notes):
            return column
        if not (words.is_one_of(title, words.INDEXES) and words.could_be_ids(sample)):
            break
        index = column
    for column, title in titles.items():
        likely = words.heads_names(title) or (index is None and words.is_blank(title))
        # A row of casualties shows where the names are, and must not pass for an ambulance.
        marked = any(map(words.side_named, layout.sample(column)))
        if marked or (likely and words.mostly_text(layout.sample(column))):
            return column
    corner = layout.titles[0]
    if index is not None or words.is_blank(corner) or layout.grid.labelled:
        return index or 0
    if words.could_be_ids(layout.sample(0)) and not words.side_named(corner):
        raise _doubt(layout, shown(layout.cells.text), both="for names", columns="for times")
    return None


def _tells_rows_apart(layout: Layout, column: int) -> bool:
    cells = layout.sample(column)
    distinct = all(cells) and len({*map(words.key, cells)}) == len(cells)
    return distinct and words.mostly_text(cells)


def _doubt(layout: Layout, what: str, **readings: str) -> FormatError:
    return FormatError(
        f"no row is named 'casualties' or 'value', so this is a plain matrix, but {what} could "
        f"hold names or times: give {either('names', readings)}; {EXAMPLE}",
        layout.grid.path,
    )
