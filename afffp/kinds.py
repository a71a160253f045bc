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
    offers: str = "solving.tasks.offers:Offers"  # what players reveal, in a game of tasks
    exact: str = "solving.enumeration:by_enumeration"  # how `solve_exact` finds the optimum
    objective: str = "solving.objectives:Objective"  # how plans compare, margin included
    summary: str = "reports.plans:Summary"  # a plan in words
    picture: str = "plots.allocation:choices"  # a plan, drawn
    saved: str = "formats.saved.json_games:UNSAVED"  # its schema in a .json file


KINDS = {
    "general": Kind(),
    "normal-form": Kind(
        search="solving.tables:search",
        negotiation="solving.tables:negotiate",
        exact="solving.tables:best_entry",
        saved="formats.saved.json_games:NORMAL_FORM",
    ),
    "vehicle-target": Kind(
        search="solving.tasks.search:search",
        negotiation="solving.tasks.negotiation:negotiate",
        offers="solving.tasks.offers:VehicleOffers",
        exact="solving.proofs.vehicle_program:solve",
        objective="solving.objectives:VehicleObjective",
        summary="reports.plans:VehicleSummary",
        picture="plots.allocation:vehicles",
        saved="formats.saved.json_games:VEHICLE_TARGET",
    ),
    "disaster": Kind(
        search="solving.tasks.search:search",
        negotiation="solving.tasks.negotiation:negotiate",
        offers="solving.tasks.offers:DisasterOffers",
        exact="solving.proofs.disaster_program:solve",
        objective="solving.objectives:DisasterObjective",
        summary="reports.plans:DisasterSummary",
        picture="plots.allocation:disaster",
        saved="formats.saved.json_games:DISASTER",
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
