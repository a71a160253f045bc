"""Vehicles and targets as an integer program, with a variable for each bundle that may matter."""

from __future__ import annotations

import math

import numpy as np

from ..._support.checks import Ints
from ...compiled.tasks import Subproblems
from ...games.vehicle import VehicleTargetGame
from .. import numerics
from ..objectives import objective_of
from ..request import Found, Request
from ..stopping import Deadline
from ..tasks import special_cases
from ..tasks.settings import VEHICLE_PROOF
from . import highs, programs

MOST_BUNDLES = 100_000
_SEARCH_SHARE = 0.6  # of a time limit
# Of the gap between the plan and the bound. The optimum mostly lies within a small share, and once
# it is found there is less gap to cover.
_REACHES = (1 / 16, 1 / 4, 1.0)

Bundle = tuple[int, float, tuple[int, ...]]  # a target, the value lost there, the vehicles' types


def solve(game: VehicleTargetGame, request: Request) -> Found:
    return programs.solved(game, request, _prove, special_cases.optimum)


def _prove(game: VehicleTargetGame, request: Request) -> Found:
    """A plan costs the prices' bound plus at least each bundle's excess over its target's cheapest.

    So if the known plan is some way above that bound, only the bundles within that reach matter.
    """
    deadline = request.deadline
    known, priced, _ = programs.priced_plan(game, deadline.share(_SEARCH_SHARE), VEHICLE_PROOF)
    if known.proven or priced is None or deadline.passed():
        return known._replace(ending="time limit")
    actions, value, floor = known.actions, objective_of(game, Request(0)).exact, priced.lower_bound
    worth, stakes = float(game.values.sum()), game.success * game.values
    smallest = numerics.smallest(np.append(stakes.max(axis=0), stakes.max(axis=1)))

    def found(ending: str | None) -> Found:
        bound = numerics.utility_bound(worth, max(floor, 0.0))
        bound = bound if known.bound is None else min(bound, known.bound)
        return Found(actions, bound, proven=ending is None, ending=ending)

    def closed() -> bool:
        # Where little is won, a gap that is small beside the loss may not be small at all.
        lost = float(game.values_left(actions).sum())
        size = min(lost, worth - lost) or lost
        return numerics.proves(size, size - (lost - numerics.safe_floor(floor, lost)), smallest)

    for share in _REACHES:
        if closed():
            break
        lost = float(game.values_left(actions).sum())
        reach = share * (lost - priced.lower_bound)
        bundles = _within(game, priced, reach + numerics.ROUNDING * lost, deadline)
        if bundles is None:
            # A search that was cut short leaves a wide gap, and so too many bundles.
            return found("size limit" if known.settled and not deadline.passed() else "time limit")
        better, answer = _best_of(game, bundles, lost, deadline)
        if better is not None:
            actions = max(actions, better, key=value)
        floor = max(floor, min(answer.floor, priced.lower_bound + reach))
        if not answer.finished:
            return found("time limit")
    return found(None if closed() else "precision limit")


def _within(
    game: VehicleTargetGame, priced: Subproblems, reach: float, deadline: Deadline
) -> list[Bundle] | None:
    """None if there are too many, or time runs out."""
    bundles: list[Bundle] = []
    _, examples, copies = np.unique(game.player_types, return_index=True, return_counts=True)
    for target in range(game.n_tasks):
        listed = priced.bundles(target, reach, examples, copies, MOST_BUNDLES - len(bundles))
        if listed is None or deadline.passed():
            return None
        bundles += [(target, loss, types) for loss, types in listed]
    return bundles


def _best_of(
    game: VehicleTargetGame, bundles: list[Bundle], lost: float, deadline: Deadline
) -> tuple[Ints | None, highs.Answer]:
    """The best plan that these bundles make, among those that could lose less than `lost`."""
    fleet = np.bincount(game.player_types)
    if len({target for target, _, _ in bundles}) < game.n_tasks:
        return None, highs.Answer(None, math.inf, True)
    targets, losses, members = zip(*bundles, strict=True)
    least = np.full(game.n_tasks, np.inf)
    np.minimum.at(least, list(targets), losses)
    costs, constant = np.array(losses) - least[list(targets)], float(least.sum())
    room = max(lost - constant, 0.0) + numerics.ROUNDING * lost
    rows = highs.Rows()
    rows.put(rows.block(game.n_tasks, 1, 1) + np.array(targets), np.arange(len(bundles)))
    hired = np.array([kind for types in members for kind in types], dtype=np.int64)
    columns = np.repeat(np.arange(len(bundles)), [len(types) for types in members])
    pairs, copies = np.unique(hired * len(bundles) + columns, return_counts=True)
    first = rows.block(len(fleet), 0, fleet)
    rows.put(first + pairs // len(bundles), pairs % len(bundles), copies)
    answer = highs.minimise(
        costs,
        lambda: rows,
        whole=np.ones(len(costs), dtype=bool),
        upper=(costs <= room) * 1.0,
        size=room,
        known=None,
        deadline=deadline,
    )
    answer = answer._replace(floor=min(answer.floor, room) + constant)
    if answer.values is None:
        return None, answer
    # A vehicle that no bundle hires can do no harm anywhere.
    actions = (game.success * game.values).argmax(axis=1)
    idle = [list(np.flatnonzero(game.player_types == kind)) for kind in range(len(fleet))]
    for column in np.flatnonzero(answer.values > 0.5):
        for kind in members[column]:
            if idle[kind]:
                actions[idle[kind].pop()] = targets[column]
    return actions, answer
