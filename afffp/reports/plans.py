"""A joint action in the words of its game."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import kinds
from .._support.checks import Ints
from ..games.base import Game
from ..games.constraint import ConstraintGame
from ..games.disaster import DisasterGame, seats_sent
from ..games.vehicle import VehicleTargetGame
from . import text
from .report import Table


class Summary:
    """One joint action of any game; each kind of game adds what it has to say."""

    def __init__(self, game: Game, actions: Ints) -> None:
        self.game, self.actions = game, actions

    def assignment(self) -> dict[str, str]:
        pairs = zip(self.game.action_names, self.actions, strict=True)
        return dict(zip(self.game.player_names, (names[a] for names, a in pairs), strict=True))

    def columns(self) -> dict[str, list[Any]]:
        """What the table has for each player, after its name and action."""
        return {}

    def table(self) -> Table:
        """A row per player."""
        chosen, columns = self.assignment(), self.columns()
        header = [self.game.player_word, self.game.action_word, *columns]
        rows = zip(chosen, chosen.values(), *columns.values(), strict=True)
        return Table("plan", "", header, list(rows))

    def fields(self) -> dict[str, Any]:
        """For JSON."""
        return {
            "actions": self.actions.tolist(),
            "utility": self.game.utility(self.actions),
            "assignment": self.assignment(),
        }

    def outcome(self) -> str:
        """One line."""
        return f"Mean payoff {text.number(self.game.utility(self.actions), 6)}."

    def stated_total(self) -> str | None:
        """The total in a table's own figures, if the utility is not in those."""
        return None

    def judged_apart(self, bound: float) -> str | None:
        """What a bound on the utility says of the plan, if a share of the whole would mislead."""
        return None

    def details(self) -> str:
        """What follows the table."""
        return self.outcome()

    def __str__(self) -> str:
        table = self.table()
        return f"{text.table(table.header, table.rows)}\n\n{self.details()}"


class DisasterSummary(Summary):
    game: DisasterGame

    def columns(self) -> dict[str, list[Any]]:
        word = self.game.stated.word if self.game.stated else "time"
        return {"capacity": self.game.capacities.tolist(), word: self._figures()}

    def _figures(self) -> list[float | None]:
        """Each ambulance's, as its table has it; None on standby."""
        game = self.game
        rows = zip(game.stated.figures if game.stated else game.times, self.actions, strict=True)
        return [float(row[action]) if action < game.n_tasks else None for row, action in rows]

    def total(self) -> float:
        return math.fsum(filter(None, self._figures()))

    def stated_total(self) -> str | None:
        if self.game.stated is None:
            return None
        return f"Total {self.game.stated.word} {text.number(self.total(), 10)}"

    def fields(self) -> dict[str, Any]:
        shortfall = self.game.shortfall(self.actions).tolist()
        return super().fields() | {
            "shortfall": dict(zip(self.game.task_names, shortfall, strict=True)),
            "left_behind": sum(shortfall),
            "total": self.total(),
            "mean_time": None if self.game.stated else self.game.travel(self.actions),
            "unreachable": int(np.isinf(self.game.times).sum()),
        }

    def outcome(self) -> str:
        game, actions = self.game, self.actions
        left, people = game.people_left(actions), int(game.casualties.sum())
        cover = f"{left:,} of {people:,} casualties are" if left else "Nobody is"
        sent = int((actions < game.n_tasks).sum())
        mean = text.number(game.travel(actions) * game.n_players / max(sent, 1))
        standing = f" for the {sent:,} sent; {game.n_players - sent:,} on standby" * game.standby
        return (
            f"{cover} left behind. {self.stated_total() or f'Mean travel time {mean}'}{standing}."
        )

    def judged_apart(self, bound: float) -> str | None:
        """The penalty for people left behind would dwarf any amount of travel."""
        game, actions = self.game, self.actions
        if not game.people_left(actions):
            return None
        travel = game.travel(actions)
        least = travel - (bound - game.utility(actions))
        # To leave one fewer and keep to the bound, a plan would have to travel a penalty more.
        fewest = least + game.penalty > game.times.max(where=np.isfinite(game.times), initial=0)
        said = "No plan leaves fewer behind." if fewest else "Some plan may leave fewer behind."
        if least <= 0:
            return said
        excess = math.ceil((travel / least - 1) * 1e4) / 100
        return f"{said} Travel is within {excess:g}% of the least for leaving so few."

    def details(self) -> str:
        game, actions = self.game, self.actions
        seats = seats_sent(actions, game.capacities, game.n_actions[0]).astype(np.int64)
        columns = (game.casualties, seats, game.shortfall(actions))
        rows = list(zip(game.task_names, *(c.tolist() for c in columns), strict=False))
        header = ("incident", "casualties", "seats sent", "left behind")
        said = f"{text.table(header, rows)}\n\n{self.outcome()}"
        spare = int(np.maximum(seats[: game.n_tasks] - game.casualties, 0).sum())
        if spare and game.people_left(actions):
            said += "\nEach ambulance goes to one incident only, so spare seats help no other."
        if cut_off := int(np.isinf(game.times).sum()):
            said += (
                f"\n{cut_off:,} of {game.times.size:,} times are empty, and count as unreachable."
            )
        return said


class VehicleSummary(Summary):
    game: VehicleTargetGame

    def columns(self) -> dict[str, list[Any]]:
        game, actions = self.game, self.actions
        chances = game.chances(actions)
        return {"success": chances.tolist(), "value": game.values[actions].tolist()}

    def outcome(self) -> str:
        won, whole = self.game.utility(self.actions), float(self.game.values.sum())
        return f"Expected value {text.number(won, 6)}, out of {text.number(whole, 6)}."


class ConstraintSummary(Summary):
    game: ConstraintGame

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"violations": self.game.violations(self.actions)}

    def outcome(self) -> str:
        game, actions = self.game, self.actions
        if broken := game.violations(actions):
            return f"{broken:,} hard constraint(s) are broken."
        total = f"Total cost {text.number(math.fsum(game.costs_at(actions)), 10)}"
        if game.upper_bound is not None and game.utility(actions) == -math.inf:
            return f"{total}, which is not under the bound of {text.number(game.upper_bound, 10)}."
        return f"{total}."


def summary(game: Game, actions: Ints) -> Summary:
    made: Summary = kinds.part(game.kind, "summary")(game, actions)
    return made
