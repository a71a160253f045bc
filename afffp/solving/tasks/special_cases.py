"""Games of tasks that a textbook method solves: plain assignment, and identical vehicles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ... import kinds
from ..._support.checks import Floats, Ints
from ...compiled import tasks
from ...games.disaster import DisasterGame
from ...games.tasks import TaskGame
from ...games.vehicle import VehicleTargetGame
from .. import background, numerics
from ..request import FREE, Found, Request
from ..stopping import Deadline
from .task_search import TaskSearch

# The matrix has a column for each ambulance that is needed. Above this size the search is faster.
_MOST_REPEATED_CELLS = 1_000_000
_TIME_SHARE = 0.6  # of a time limit: SciPy has no plan until it ends, so the search keeps the rest


def optimum(game: TaskGame, request: Request) -> Found | None:
    """None if this is no such game, or there is no time, or rounding leaves a doubt."""
    earlier = np.full(game.n_players, FREE) if request.start is None else request.start
    margin, deadline = request.margin, request.deadline.share(_TIME_SHARE)
    actions = kinds.part(game.kind, "special_case")(game, earlier, margin, deadline)
    if actions is None:
        return None
    # The search's last stage sees to it that a tie moves nobody, and leaves nobody behind.
    search = TaskSearch(game, key=0, start=earlier, margin=margin)
    search.adopt(actions)
    search.step(np.inf)
    return search.found()._replace(proven=True)


def of_disaster(
    game: DisasterGame, earlier: Ints, margin: float, deadline: Deadline
) -> Ints | None:
    """The best plan, if all ambulances are equally useful."""

    def least_gain() -> float:
        return float(_all_whole(np.array([margin, game.penalty]), game.times[0], game.times))

    return _with_fewest_moves(_by_equal_seats, least_gain, game, earlier, margin, deadline)


def of_vehicles(
    game: VehicleTargetGame, earlier: Ints, margin: float, deadline: Deadline
) -> Ints | None:
    """The best plan, if the vehicles are identical, or every chance is 0 or 1."""
    if (game.success[-1] == game.success[0]).all() and (game.success == game.success[0]).all():
        return _by_greedy_rule(game, earlier, margin)

    def least_gain() -> float:
        if margin:
            return float(_all_whole(np.array([margin]), game.values))
        # A chain of sure hits wins one more target, or gives one up for another.
        steps = np.diff(np.unique(np.append(game.values, 0)))
        return float(steps.min()) if len(steps) else 0.0

    return _with_fewest_moves(_by_sure_hits, least_gain, game, earlier, margin, deadline)


def _with_fewest_moves(
    method: Callable[..., Ints | None],
    least_gain: Callable[[], float],
    game: TaskGame,
    earlier: Ints,
    margin: float,
    deadline: Deadline,
) -> Ints | None:
    """Of many optima, a margin too small to outweigh any gain picks the one nearest the start.

    `least_gain` gives the smallest difference between two matchings' costs, or 0 if it is unknown.
    """
    if (earlier != FREE).any() and (gain := least_gain()):
        actions = method(game, earlier, margin + gain / (2 * game.n_players), deadline)
        if actions is not None:
            return actions
    return method(game, earlier, margin, deadline)


def _all_whole(*arrays: Floats) -> bool:
    return all((array == np.rint(array)).all() for array in arrays)


def _by_equal_seats(
    game: DisasterGame, earlier: Ints, margin: float, deadline: Deadline
) -> Ints | None:
    """If any ambulance is as much use as any other, each load of casualties is a job for one."""
    most = game.casualties.max()
    useful = np.minimum(game.capacities[game.capacities > 0], most)
    if not (most and len(useful)) or (seats := int(useful.min())) < useful.max():
        return None
    loads = np.minimum(-(-game.casualties // seats), game.n_players)
    if loads.max() > 1 and loads.sum() * game.n_players > _MOST_REPEATED_CELLS:
        return None
    incidents = np.repeat(np.arange(game.n_tasks), loads)
    before = np.arange(len(incidents)) - (np.cumsum(loads) - loads)[incidents]
    people = np.minimum(game.casualties[incidents] - seats * before, seats)
    times = np.pad(game.times, [(0, 0), (0, 1)]) if game.standby else game.times
    times = times + _margins(earlier, margin, times.shape[1]) if margin else times
    nearest = times.argmin(axis=1)
    costs = times.take(incidents, axis=1)
    costs -= times[np.arange(game.n_players), nearest, None]
    costs[game.capacities == 0] = np.inf
    # Past all travel together, a higher penalty picks the same plans, and only costs precision.
    longest = float(costs.max(where=costs < np.inf, initial=0.0))
    penalty = game.n_players * min(game.penalty, 2 * longest or 1.0)
    return _matched(costs, penalty * people, incidents, nearest, deadline)


def _by_sure_hits(game: TaskGame, earlier: Ints, margin: float, deadline: Deadline) -> Ints | None:
    """If every chance is 0 or 1, a second vehicle adds nothing to a target."""
    success = game.figures
    if not all(((part == 0) | (part == 1)).all() for part in (success[0], success)):
        return None
    costs = np.where(success > 0, _margins(earlier, margin, game.n_tasks) if margin else 0, np.inf)
    unmatched = np.where(earlier == FREE, success.argmax(axis=1), earlier)
    return _matched(costs, game.amounts, np.arange(game.n_tasks), unmatched, deadline)


def _margins(earlier: Ints, margin: float, actions: int) -> Floats:
    moved = (earlier != FREE)[:, None] & (earlier[:, None] != np.arange(actions))
    return np.where(moved, margin, 0.0)


def _matched(
    costs: Floats, stakes: Floats | Ints, tasks_of: Ints, unmatched: Ints, deadline: Deadline
) -> Ints | None:
    """Each column is a job at one of `tasks_of`, whose stake is lost unless a player does it."""
    worthwhile = costs <= stakes
    np.minimum(costs, stakes, out=costs)
    least = costs.min(axis=1, where=costs > 0, initial=np.inf)
    smallest = numerics.ordinary(least[least < np.inf], np.zeros(1))
    if len(stakes) > len(costs):
        # Some jobs stay undone, so the smaller ones cost what they fall short of the largest.
        costs += stakes.max() - stakes
    matching: list[Ints] = []

    def match() -> None:
        from scipy.optimize import linear_sum_assignment

        matching.extend(linear_sum_assignment(costs))

    if not deadline.passed():
        background.run(match, deadline)
    if not matching:
        return None
    players, jobs = matching
    # No distance in a shortest augmenting path exceeds the total, which so bounds their errors.
    total = float(costs[players, jobs].sum())
    if not numerics.proves(total, numerics.safe_floor(total, total), smallest):
        return None
    sent, actions = worthwhile[players, jobs], unmatched.copy()
    actions[players[sent]] = tasks_of[jobs[sent]]
    return actions


def _by_greedy_rule(game: TaskGame, earlier: Ints, margin: float) -> Ints:
    """As many as may stay at their earlier targets do so, and the others fill up the rest."""
    there = np.bincount(earlier[earlier != FREE], minlength=game.n_tasks)
    counts = tasks.greedy_counts(game.amounts, game.figures[0], there, margin, game.n_players)
    order = np.argsort(earlier, kind="stable")
    targets = earlier[order]
    rank = np.arange(game.n_players) - np.searchsorted(targets, targets)
    stays = (targets != FREE) & (rank < counts[targets])
    actions = earlier.copy()
    actions[order[~stays]] = np.repeat(np.arange(game.n_tasks), np.maximum(counts - there, 0))
    return actions
