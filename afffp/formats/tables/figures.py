"""Numbers from a table's cells, once its shape is known."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ...errors import FormatError
from ...games.base import LARGEST_PAYOFF
from ..source import counted, option, shown, warn
from . import words
from .cells import durations, numerals
from .cells.durations import SECONDS_IN, Duration
from .cells.grid import Cells
from .layout import Layout
from .outliers import are_ranks
from .table import AS_GAME, MAXIMISE, either

# A cell, between NULs, that is not a plain numeral. `float` would accept some, such as "1_0".
_UNUSUAL = re.compile(r"\0(?![0-9.eE+\-]*[0-9.]\0)[^\0]*+(?=\0)")
_REMEMBERED = 4096  # unusual cells, such as "NA" or "4 min", which tend to repeat
# 4:30 is not taken as hours if that would make it this many times the longest of the other times.
_OUT_OF_SCALE = 3
_CROSSES = ("x", "×", "m", "no")  # what people write for a forbidden pair, or for something else


class Quantity(NamedTuple):
    name: str
    wanted: str
    least: float = 0
    most: float = math.inf
    whole: bool = False


SEATS = Quantity("a capacity", "a whole number of at least 0", most=2**53 - 1, whole=True)
PEOPLE = SEATS._replace(name="a number of casualties")
AMOUNTS = {"dispatch": PEOPLE, "vehicle": Quantity("a value", "at least 0")}
_TIME = Quantity("a time", "a number", -math.inf)
_SCORE = _TIME._replace(name="a score")
_CHANCE = Quantity("a probability", "from 0 to 1, or a percentage with its % sign", most=1)


class Figures:
    """Reads a table's `numeric` cells. If they are `small`, none has a thousands mark."""

    def __init__(self, layout: Layout, numeric: Cells, *, small: bool = False) -> None:
        self.layout, self.grid, self.hints = layout, layout.grid, layout.hints
        self.remarks = layout.remarks
        # A workbook stores real numbers; only those typed in as text can be in doubt.
        stored = self.grid.separator is None
        self._mark = "." if stored else self.hints.decimal or self._decimal_mark(numeric, small)

    def _decimal_mark(self, cells: Cells, small: bool) -> str:
        commas = b"," in self.grid.text and any("," in cell for cell in cells)
        if not commas and (small or self.grid.separator != ";"):
            return "."
        doubtful = None
        for cell in cells:
            if (mark := _mark_needed(cell)) in (".", ","):
                return mark
            doubtful = doubtful or (mark and cell)
        if not doubtful:
            return "."
        if (small or self.grid.separator == ";") and not any("." in cell for cell in cells):
            return ","
        reason = f"{shown(doubtful)} may have a decimal mark or a thousands mark"
        marks = f"{option('decimal', '.')} or {option('decimal', ',')}"
        raise cells[cells.map(doubtful.__eq__)].error(f"{reason}: give the decimal mark, {marks}")

    def figures(self, cells: Cells, kind: str | None, title: str) -> tuple[str, Floats]:
        """The kind of table, and its chances, or else its figures with `inf` for no route."""
        kind = self.hints.settled_kind(kind)
        percent = b"%" in self.grid.text
        if kind == "vehicle" or (not kind and percent and any(c.endswith("%") for c in cells)):
            if empty := int((~cells.filled).sum()):
                self.remarks.append(f"{counted(empty, 'empty cell')} taken as no chance")
            return "vehicle", self.numbers(cells, _CHANCE, _no_chance)
        stated: dict[str, Duration] = {}  # the cells that state their unit

        def time(cell: str) -> float:
            if words.is_no_route(cell) or (self.hints.maximise and cell.casefold() == "-inf"):
                return math.inf
            duration = durations.parse(cell, self._mark)
            if not duration or (self.grid.separator is None and _mark_needed(cell) == "?"):
                return math.nan
            return stated.setdefault(cell, duration).seconds

        times = self.numbers(cells, _SCORE if self.hints.maximise else _TIME, time)
        # Programs write the largest double, or some share of it, for a pair that is forbidden.
        times[np.abs(times) > LARGEST_PAYOFF] = math.inf
        unit = self.hints.unit or words.title(title).unit
        unit = unit if unit in SECONDS_IN else ""
        if stated:
            self._convert(cells, times, stated, unit)
        elif unit:
            self.remarks.append(f"times in {unit}")
        if self.hints.maximise:
            self.remarks.append("the figures are scores, and more is better")
        elif not self.hints.kind:
            self._check_less_is_better(cells, times, title, timed=bool(unit or stated))
        if not (kind or unit or stated) and ((times >= 0) & (times <= 1) | np.isinf(times)).all():
            readings = {"dispatch": "for times", "vehicle": "for chances, each target worth 1"}
            reason = "no number is above 1, so they could be travel times or chances of success"
            advice = f"give {either('kind', readings)}, or {MAXIMISE} for scores"
            raise FormatError(f"{reason}: {advice}", self.grid.path)
        return "dispatch", times

    def _check_less_is_better(self, cells: Cells, times: Floats, title: str, timed: bool) -> None:
        as_costs, name = option("kind", "dispatch"), os.path.basename(self.grid.path or "")
        texts = [] if timed else [title, *self.layout.above, *self.layout.below, name]
        text = next(
            (t for t in texts if words.mentions_score(t) and not words.mentions_time(t)), ""
        )
        if text:
            reason = f"{shown(text)} suggests that more is better: give {MAXIMISE} if it is"
            reason += f", or {as_costs} if less is" + f"; or {AS_GAME}" * ("payoff" in text.lower())
            if self.layout.marker:
                # In afffp's own table, the figures are times whatever its title.
                self.remarks.append(f"less taken as better, though {reason}")
            elif text == name or are_ranks(times):
                # A file's name is weak evidence, and a preference of 1 is usually the best.
                warn(self.grid.path, f"less was taken as better, though {reason}")
            else:
                raise FormatError(reason, self.grid.path)
        if not (negative := times < 0).any():
            return
        first, values = cells[negative], times[negative]
        advice = f"leave the cell empty for no route, or give {as_costs} if it is a cost"
        if timed or self.layout.marker or words.means(title, words.TIMES):
            raise first.error(f"a time must be at least 0, not {shown(first.text)}: {advice}")
        self.remarks.append("figures below 0 taken as gains")
        # People and programs write one negative value, such as -1 or -999, for "cannot".
        if values.min() == values.max() and not negative.all():
            count = f"recurs in {len(values):,} cells" if len(values) > 1 else "stands alone"
            said = f"one negative value, {shown(first.text)}, {count} among positive ones"
            advice += f", or {MAXIMISE} if more is better; or {AS_GAME}"
            warn(self.grid.path, f"{said}, and was taken as the best figure: {advice}")

    def _convert(self, cells: Cells, times: Floats, stated: dict[str, Duration], unit: str) -> None:
        """Put all times in minutes."""
        has_unit = cells.map(stated.__contains__)
        if unit != "minutes" and all(time.unit == "m" for time in stated.values()):
            first = cells[has_unit]
            reason = f"{shown(first.text)} could be minutes or metres, and a time must be a number"
            raise first.error(f"{reason}: give {option('unit', 'minutes')} for minutes")
        bare = np.isfinite(times) & (times > 0) & ~has_unit
        if bare.any() and not unit:
            both = cells[has_unit], cells[bare]
            raise min(both, key=len).error(
                "every time must be a number alone, or every one have a unit, but "
                f"{shown(both[0].text)} has one and {shown(both[1].text)} has none: add it, or "
                f"give {option('unit', 'minutes')}, hours or seconds"
            )
        with np.errstate(over="ignore"):
            times[bare] *= SECONDS_IN[unit or "seconds"]
        remark = "times converted to minutes"
        clocks = {cell for cell, time in stated.items() if time.unit == "short clock"}
        if clocks:
            first = cells[short := cells.map(clocks.__contains__)]
            if not unit and not _clocks_show_seconds(list(stated.values())):
                readings = {"hours": "for h:mm", "minutes": "for m:ss"}
                reason = f"{shown(first.text)} could be hours and minutes, or minutes and seconds"
                raise first.error(f"{reason}: give {either('unit', readings)}")
            times[short] *= 60 if unit == "hours" else 1
            remark += f", with {first.text} as {'h:mm' if unit == 'hours' else 'm:ss'}"
        times /= 60
        self.remarks.append(remark)

    def numbers(
        self, cells: Cells, quantity: Quantity, special: Callable[[str], float] | None = None
    ) -> Floats:
        """`special` gives the value of a cell that is no numeral, or NaN."""

        @functools.lru_cache(_REMEMBERED)
        def unusual(cell: str) -> float:
            with contextlib.suppress(ValueError):
                return self._parse(cell, quantity)
            return special(cell) if special else math.nan

        def convert(texts: list[str]) -> Floats:
            page = "\0".join(["", *texts, ""])
            page = page.replace(".", "?").replace(",", ".") if self._mark == "," else page
            values = np.full(len(texts), math.nan)
            with contextlib.suppress(ValueError):
                values[:] = list(map(float, _UNUSUAL.sub("\0nan", page).split("\0")[1:-1]))
            odd = np.flatnonzero(~np.isfinite(values))
            values[odd] = [unusual(texts[index]) for index in odd.tolist()]
            return values

        values = cells.convert(convert, float)
        valid = (values >= quantity.least) & (values <= quantity.most)
        if quantity.whole:
            valid &= values == np.floor(values)
        if cell := cells[~valid]:
            try:
                self._parse(cell.text, quantity)
            except ValueError as error:
                marks = quantity in (_TIME, _SCORE) and cell.text.casefold() in _CROSSES
                advice = "; leave the cell empty to forbid a pair" * marks
                raise cell.error(f"{quantity.name} {error}{advice}") from None
            raise cell.error(f"{quantity.name} must be {quantity.wanted}, not {shown(cell.text)}")
        return values

    def _parse(self, cell: str, quantity: Quantity) -> float:
        if not cell:
            raise ValueError("is missing")
        if self.grid.separator is None and "," in cell:
            raise ValueError(f"is stored as text, {shown(cell)}: make it a number")
        if _mark_needed(cell) not in ("", "?", self._mark):
            raise ValueError(f"has another decimal mark than {self._mark!r}: {shown(cell)}")
        return numerals.parse(cell, self._mark, percent=quantity in (_CHANCE, _SCORE))


def _no_chance(cell: str) -> float:
    return 0.0 if words.is_absent(cell) else math.nan


def _mark_needed(cell: str) -> str:
    """The only decimal mark that fits a cell; "?" if both do, with different values."""
    if "," not in cell and "." not in cell:
        return ""
    if marks := numerals.marks_that_fit(cell):
        return marks[0] if len(marks) == 1 else "?"
    point, comma = (durations.parse(cell, mark) for mark in ".,")
    return "" if point == comma else "?" if point and comma else "." if point else ","


def _clocks_show_seconds(times: list[Duration]) -> bool:
    """Whether the cells tell that a clock of two parts is m:ss."""
    short = [time.seconds for time in times if time.unit == "short clock"]
    # No clock shows a fraction of a minute, or 24 hours and more.
    if any(seconds % 1 or seconds >= 24 * 60 for seconds in short):
        return True
    others = [time for time in times if time.unit != "short clock"]
    if not others or any(time.unit in ("days", "hours") for time in others):
        return False
    return 60 * max(short) > _OUT_OF_SCALE * max(time.seconds for time in others)
