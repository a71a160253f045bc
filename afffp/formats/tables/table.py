"""What the readers of tables share: their options, their proposals, and the resulting game."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Floats
from ...games.base import Game
from ...games.disaster import from_figures
from ...games.vehicle import VehicleTargetGame
from ..source import counted, listed, option, shown
from .cells.grid import Cells

WORDS = {"dispatch": ("ambulance", "incident"), "vehicle": ("vehicle", "target")}
# The kind of table that each value of `rows` implies, and whether it has its tasks in the rows.
ROWS = {
    "ambulances": ("dispatch", False),
    "incidents": ("dispatch", True),
    "vehicles": ("vehicle", False),
    "targets": ("vehicle", True),
}
EXAMPLE = (
    "a small dispatch table has the three lines 'ambulance,capacity,Mill,Quay', "
    "'casualties,,2,1' and 'North,4,4.5,9'"
)
AS_MATRIX = f"or give {option('rows', 'ambulances')} if it is a matrix"
AS_LONG = f"give {option('columns', 'WHO', 'WHERE', 'FIGURE')} with the titles of a long table"
MAXIMISE = "maximise=True (--maximise)"
AS_GAME = "give payoffs=True (--payoffs) if it is a two-player game"
NAMES_SHOWN = 4  # players, and tasks, in the line on how a table was read


class Hints(NamedTuple):
    """The options of `load` that say how to read a table."""

    game: dict[str, Any]  # the options that go to `DisasterGame`
    kind: str | None = None
    rows: str | None = None
    names: str | None = None
    column: str | None = None
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    maximise: bool = False
    unit: str | None = None
    speed: float | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> Hints:
        own = {name: value for name, value in options.items() if name in cls._fields}
        return cls({name: options[name] for name in options if name not in own}, **own)

    def settled_kind(self, stated: str | None) -> str | None:
        """The kind that the table states, or else the one asked for."""
        for name, kind in (("kind", self.kind), ("rows", self.rows and ROWS[self.rows][0])):
            if kind and stated and kind != stated:
                raise ValueError(f"{name} is {getattr(self, name)!r}, but this is a {stated} table")
            stated = stated or kind
        if stated == "vehicle":
            self.refuse("a vehicle table", "unit", "maximise")
        return stated or ("dispatch" if self.game or self.unit or self.maximise else None)

    def refuse(self, shape: str, *names: str) -> None:
        for name in names:
            if getattr(self, name):
                raise ValueError(f"{name} does not apply to {shape}")


class Fit(enum.IntEnum):
    POSSIBLE = 1  # taken only if no other shape is
    LIKELY = 2  # its titles or its structure leave no real doubt
    STATED = 3  # by an option, or by afffp's own layout


class Proposal(NamedTuple):
    fit: Fit
    read: Callable[[], Table]
    how: str = ""  # what the user does to choose this reading


class Table(NamedTuple):
    """A time or a chance for each player and task. What the file leaves out is None."""

    kind: str
    shape: str  # in words; empty for afffp's own layout
    players: list[str]
    tasks: list[str]
    figures: Floats
    remarks: list[str]  # on how it was read
    capacities: Floats | None = None
    amounts: Floats | None = None  # casualties, or values
    places: Cells | None = None  # one for each player

    def game_and_reading(self, hints: Hints) -> tuple[Game, str]:
        names: dict[str, Any] = {"player_names": self.players, "action_names": self.tasks}
        amounts = np.ones(len(self.tasks)) if self.amounts is None else self.amounts
        if self.kind == "vehicle":
            for name in hints.game:
                raise ValueError(f"{name} is for a dispatch table, not a vehicle table")
            assumed = ["a value of 1 for each target"] * (self.amounts is None)
            return VehicleTargetGame(amounts, self.figures, **names), self._reading(assumed)
        stranded = np.isinf(self.figures).all(axis=1)
        if stranded.any() and self.places is not None and not hints.game.get("standby"):
            player = self.players[stranded.argmax()]
            reason = f"{shown(player)} can reach no incident: allow standby, or remove it"
            raise self.places[stranded].error(f"{reason} with {option('ignore', player)}")
        seats = np.ones(len(self.players)) if self.capacities is None else self.capacities
        game = from_figures(self.figures, seats, amounts, hints.maximise, **hints.game, **names)
        assumed = ["one seat for each ambulance"] * (self.capacities is None)
        assumed += ["one casualty at each incident"] * (self.amounts is None)
        if game.stated and game.standby and {*seats} != {1}:
            assumed.append("that sending fewer is a gain, whatever their figures")
        if self.amounts is None and self.players == self.tasks and not self.figures.trace():
            self.remarks.append(
                "the ambulances seem to be the incidents, as each is 0 from its own"
            )
        return game, self._reading(assumed)

    def _reading(self, assumed: list[str]) -> str:
        """The line on how the table was read. It is empty if nothing was assumed."""
        remarks = self.remarks + [f"assumed {' and '.join(assumed)}"] * bool(assumed)
        if not remarks and not self.shape:
            return ""
        sides = zip((self.players, self.tasks), WORDS[self.kind], strict=True)
        sizes = [
            f"{counted(len(names), word)} ({listed(names, NAMES_SHOWN)})" for names, word in sides
        ]
        start = f"Read as {self.shape or f'a {self.kind} table'}: {' and '.join(sizes)}"
        return "; ".join([start, *remarks]) + "."


def numbered(count: int) -> list[str]:
    """Names for rows or columns that have none."""
    return [str(index) for index in range(count)]


def either(name: str, readings: dict[str, str]) -> str:
    """The readings that fit, each with the value of the option that picks it."""
    return ", or ".join(f"{option(name, value)} {reading}" for value, reading in readings.items())
