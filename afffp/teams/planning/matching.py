"""Dispatch in which the members' seats are interchangeable, which is the assignment problem."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..._support.checks import Floats, Ints
from ..gossip.tuning import MATCHING_TIE


class Table(Protocol):
    """The arrays of a `Problem`, with a row for each member and a column for each task."""

    amounts: Floats
    capacities: Ints
    bids: Floats
    previous: Ints
    margin: float
    longest: float
    is_matching: bool

    def remaining(self, actions: Ints) -> Floats: ...


@functools.cache
def solver() -> Callable[[Floats], tuple[Ints, Ints]]:
    """SciPy's solver. It is too slow to import in a tick, or in programs that make no member."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


def solve(problem: Table) -> Ints:
    """The best plan, exactly."""
    costs, amounts = _costs(problem), problem.amounts
    seats = problem.capacities.min()
    # A task has a slot for each member that it needs and could get.
    counts = np.minimum(np.ceil(amounts / seats), (costs < np.inf).sum(axis=0)).astype(np.int64)
    tasks = np.arange(len(amounts)).repeat(counts)
    slots = np.arange(len(tasks))
    people = np.minimum(amounts[tasks] - seats * (slots - tasks.searchsorted(tasks)), seats)
    # Each slot may stay empty, at a price. Only then do huge numbers enter the sums.
    table = np.full((len(tasks), len(costs) + len(tasks)), np.inf)
    table[:, : len(costs)] = costs.T[tasks]
    table[slots, len(costs) + slots] = people * _big_m(problem, problem.longest)
    actions = np.full(table.shape[1], -1)
    actions[solver()(table)[1]] = tasks
    return actions[: len(costs)]


def prices(problem: Table, actions: Ints, longest: float) -> tuple[Floats, Floats]:
    """The least dual solution: each task's price, and each member's surplus.

    The plan stays the best for any offer, up to `longest`, that is not below the price by more
    than the surplus.
    """
    costs, big_m = _costs(problem), _big_m(problem, max(longest, problem.longest))
    short = problem.remaining(actions) > 0
    busy = (actions >= 0).nonzero()[0]
    tasks, surplus = actions[busy], np.zeros(len(actions))
    found, paid = np.where(short, big_m, 0.0), costs[busy, tasks]
    for _ in range(len(busy) + 1):  # Bellman-Ford
        np.maximum.at(found, tasks, paid + surplus[busy])
        before, surplus = surplus, (found - costs).max(axis=1, initial=0)
        if (surplus <= before * (1 + MATCHING_TIE)).all():
            break
    return found, surplus


def _costs(problem: Table) -> Floats:
    rows = (problem.previous >= 0).nonzero()[0]
    costs, places = problem.bids.copy(), (rows, problem.previous[rows])
    if len(rows):
        longest = costs[places].max() or costs.min(where=costs > 0, initial=1)
        costs[places] -= max(problem.margin, MATCHING_TIE * longest)
    return costs


def _big_m(problem: Table, longest: float) -> float:
    """The cost of leaving one person behind, which exceeds any change in travel."""
    return (min(problem.bids.shape) + 1) * (longest + problem.margin) * 2 or 1.0
