"""Which pairs of ambulance and incident the Lagrangian prices rule out, for `solve_exact`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.disaster import DisasterGame
from ..request import Found
from ..stopping import Deadline
from ..tasks.search import run_until
from ..tasks.task_search import TaskSearch


class PricedPlan(NamedTuple):
    """All in units of utility, and rounded to the safe side.

    A plan with a pair whose reduced cost is above `gap` is worse than the one found.
    """

    found: Found
    gap: float  # no plan is better than the one found by more than this
    # Shape (ambulances, actions). A plan with this pair is at least so far from the bound.
    reduced_costs: Floats


def priced_plan(game: DisasterGame, start: Ints | None, deadline: Deadline) -> PricedPlan:
    """A plan at least as good as `start`. Pairs that there was no time for cost 0."""
    search = TaskSearch(game, key=0, start=start)
    run_until(search, deadline)
    found, (priced, gap) = search.found(), search.subproblems()
    reduced = np.zeros((game.n_actions[0], game.n_players))
    for action, column in enumerate(reduced):
        if priced is None or deadline.passed():
            break
        column[:] = priced.reduced_costs(action)
    return PricedPlan(found, gap, reduced.T)
