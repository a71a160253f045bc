"""A disaster as an integer program."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ...games.disaster import DisasterGame, left_behind, seats_sent
from .. import enumeration, numerics
from ..objectives import objective_of
from ..request import Found, Request
from ..tasks import special_cases
from . import highs, programs, proof

MOST_PAIRS = 500_000  # after the prices have ruled out what they can
_SEARCH_SHARE = 0.8  # of a time limit: until the search ends, no pair is ruled out


def solve(game: DisasterGame, request: Request) -> Found:
    return programs.solved(game, request, _prove, special_cases.optimum)


def _prove(game: DisasterGame, request: Request) -> Found:
    deadline, searching = request.deadline, request.deadline.share(_SEARCH_SHARE)
    known, priced, gap = programs.priced_plan(game, searching)
    if known.proven or searching.passed():
        return known._replace(ending="time limit")
    usable = np.ones((game.n_players, game.n_actions[0]), dtype=bool)
    # Reduced-cost fixing: a plan with a pair that adds more than the gap is worse than this one.
    for action, column in enumerate(usable.T):
        if searching.passed():
            return known._replace(ending="time limit")
        if priced is not None:
            column[:] = priced.reduced_costs(action) <= gap
    usable[:, : game.n_tasks] &= np.isfinite(game.times)
    usable[np.arange(game.n_players), known.actions] = True
    if np.count_nonzero(usable) > MOST_PAIRS:
        return known._replace(ending="size limit")
    program = _Program(game, usable)
    if program.needs.max() > numerics.HIGHS_LARGEST_COUNT:
        return _by_rounding_up(game, known, request)
    result = proof.optimum(program, known.actions, deadline)
    return programs.concluded(game, known, result, program.scale)


def _by_rounding_up(game: DisasterGame, known: Found, request: Request) -> Found:
    """For counts too large for HiGHS. In a coarser unit, and rounded up, no plan is any worse.

    So the coarse game's optimum is the true one if it is worth the same in both games.
    """
    unit = -(-int(game.casualties.max()) // numerics.HIGHS_LARGEST_COUNT)
    counts = {name: -(-getattr(game, name) // unit) for name in ("capacities", "casualties")}
    coarse, deadline = DisasterGame(**game.arguments() | counts), request.deadline
    found = _prove(coarse, request)
    value = objective_of(game, request).exact
    actions = max(known.actions, found.actions, key=value)
    if found.proven and value(actions) >= objective_of(coarse, request).exact(found.actions):
        return Found(actions, proven=True)
    if not deadline.passed() and not enumeration.at_most(game, programs.LAST_RESORT):
        raise ValueError(
            f"game has {game.casualties.max():,} casualties at one incident, and too few seats "
            f"to spare for solve_exact, which tells them apart up to "
            f"{numerics.HIGHS_LARGEST_COUNT:,}: count in a larger unit, or use solve"
        )
    ending = "time limit" if deadline.passed() else "precision limit"
    return Found(actions, known.bound, ending=ending)


class _Program(proof.Program):
    """A variable for each usable pair, and one for each incident's shortfall."""

    def __init__(self, game: DisasterGame, usable: NDArray[np.bool_]) -> None:
        self.game = game
        self.ambulance, self.action = ambulance, action = np.nonzero(usable)
        # The casualties that no usable seat can reach are a constant.
        in_reach = seats_sent(action, game.capacities[ambulance], game.n_actions[0])
        needs = np.minimum(game.amounts, in_reach.astype(np.int64))
        seats = np.minimum(game.capacities, needs.max())
        unit = int(np.gcd.reduce(np.append(seats, needs))) or 1
        self.seats, self.needs = seats // unit, needs // unit
        # The sum of the times, divided by a power of two: the mean would round them.
        self.scale, exponent = math.frexp(game.n_players)
        self.one = math.ldexp(1.0, -exponent)
        times = game.times[ambulance, np.minimum(action, game.n_tasks - 1)]
        times = np.ldexp(np.where(action < game.n_tasks, times, 0.0), -exponent)
        self.costs = np.append(times, np.full(len(needs), game.penalty * unit * self.scale))
        self.groups = np.append(ambulance, np.full(len(needs), proof.UNGROUPED))
        self.upper = np.append(np.ones(len(action)), self.needs)
        self.whole = np.ones(len(self.costs), dtype=bool)

    def constraints(self) -> highs.Rows:
        ambulance, action, rows = self.ambulance, self.action, highs.Rows()
        pairs, incidents = np.arange(len(action)), np.arange(len(self.needs))
        rows.put(rows.block(self.game.n_players, 1, 1) + ambulance, pairs)
        first = rows.block(len(incidents), self.needs, np.inf)
        rows.put(first + action, pairs, np.minimum(self.seats[ambulance], self.needs[action]))
        rows.put(first + incidents, len(pairs) + incidents)
        return rows

    def encode(self, actions: Ints) -> Floats:
        left = left_behind(self.needs, actions, self.seats)
        return np.append(actions[self.ambulance] == self.action, left)

    def decode(self, values: Floats) -> Ints:
        order = np.lexsort((-values[: len(self.action)], self.ambulance))
        return self.action[order[np.searchsorted(self.ambulance, np.arange(self.game.n_players))]]
