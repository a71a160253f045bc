"""What differs by kind of game: one row for each, found by `Game.kind`.

Parts are named, not imported, so that solving a game does not load the plotting library.
"""

from __future__ import annotations

import functools
import pkgutil
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Kind:
    """Each field is "module:name" within afffp. The defaults suit any game."""

    search: str = "solving.general:search"  # `solve`: see `solving.request`
    negotiation: str = "solving.general:negotiate"  # `solve` with `rounds`
    payoffs: str = "solving.payoffs:Payoffs"  # how the general search works out payoffs
    exact: str = "solving.enumeration:by_enumeration"  # how `solve_exact` finds the optimum
    objective: str = "solving.objectives:Objective"  # how plans compare, margin included
    summary: str = "reports.plans:Summary"  # a plan in words
    picture: str = "plots.allocation:choices"  # a plan, drawn
    saved: str = "formats.saved.json_games:UNSAVED"  # its schema in a .json file
    csv: str = "formats.tables:no_rows"  # its rows in a .csv file
    nfg: str = "formats.problems.nfg:no_table"  # its payoff table in a .nfg file


@dataclass(frozen=True, kw_only=True)
class TaskKind(Kind):
    """The row of a `TaskGame`."""

    search: str = "solving.tasks.search:search"
    negotiation: str = "solving.tasks.negotiation:negotiate"
    costs: str  # the game as the compiled search sees it
    special_case: str  # the best plan, where a textbook method finds it
    offers: str  # what players reveal in a negotiation


KINDS = {
    "general": Kind(),
    "normal-form": Kind(
        search="solving.tables:search",
        negotiation="solving.tables:negotiate",
        payoffs="solving.payoffs:TablePayoffs",
        exact="solving.tables:best_entry",
        saved="formats.saved.json_games:NORMAL_FORM",
        nfg="formats.problems.nfg:payoff_table",
    ),
    "vehicle-target": TaskKind(
        exact="solving.proofs.vehicle_program:solve",
        objective="solving.objectives:VehicleObjective",
        summary="reports.plans:VehicleSummary",
        picture="plots.allocation:vehicles",
        saved="formats.saved.json_games:VEHICLE_TARGET",
        csv="formats.tables:vehicle_rows",
        costs="solving.tasks.task_search:vehicle_costs",
        special_case="solving.tasks.special_cases:of_vehicles",
        offers="solving.tasks.offers:VehicleOffers",
    ),
    "disaster": TaskKind(
        exact="solving.proofs.disaster_program:solve",
        objective="solving.objectives:DisasterObjective",
        summary="reports.plans:DisasterSummary",
        picture="plots.allocation:disaster",
        saved="formats.saved.json_games:DISASTER",
        csv="formats.tables:disaster_rows",
        costs="solving.tasks.task_search:disaster_costs",
        special_case="solving.tasks.special_cases:of_disaster",
        offers="solving.tasks.offers:DisasterOffers",
    ),
    "constraint": Kind(
        search="solving.graphs.search:search",
        negotiation="solving.graphs.negotiation:negotiate",
        exact="solving.proofs.constraint_program:solve",
        objective="solving.objectives:ConstraintObjective",
        summary="reports.plans:ConstraintSummary",
        saved="formats.saved.json_games:CONSTRAINT",
    ),
}


@functools.cache
def part(kind: str, name: str) -> Any:
    """The object that a field of a kind's row names."""
    return pkgutil.resolve_name(f"{__package__}.{getattr(KINDS[kind], name)}")
