"""`solve` for games of tasks: `TaskSearch`, against the clock."""

from __future__ import annotations

import dataclasses
import math

from ..._support import progress
from ...games.tasks import TaskGame
from .. import enumeration
from ..objectives import objective_of
from ..request import Found, Request
from ..stopping import Deadline
from . import special_cases
from .task_search import TaskSearch

_SLICE = 1e6  # operations between looks at the clock: about 2 ms
_SEARCH_SHARE = 0.9  # of a time limit; the rest is for the last best responses
_SPARE_EFFORT = 100.0  # under a time limit; finite, so that a small game does not use it all up
_FEW_PLANS = 1024  # are tried one by one, in about the time of a search
_GAP_FROM_START = 0.01  # accepted at once, as a dispatcher is waiting


def search(game: TaskGame, request: Request) -> Found:
    deadline, few = request.deadline, enumeration.at_most(game, _FEW_PLANS)
    if not few and (best := special_cases.optimum(game, request)) is not None:
        return best
    spare = request.runs is None and deadline.limited
    warm_start = request.start is not None and request.runs is None and not spare
    found = TaskSearch(
        game,
        key=request.key,
        start=request.start,
        margin=request.margin,
        effort=_SPARE_EFFORT if spare else request.runs or 1,
        gap=_GAP_FROM_START if warm_start else 0.0,
    )
    try:
        with progress.task("Solving", math.inf):
            run_until(found, deadline.share(_SEARCH_SHARE), request)
            found.wind_up()
            run_until(found, deadline, request)
    finally:
        request.best = found.found()
    if not request.best.proven and few:
        request.best = _checked_against_all(game, request, request.best)
    return request.best


def _checked_against_all(game: TaskGame, request: Request, found: Found) -> Found:
    """Prices seldom prove a tiny game's plan, since each player is so large a part of it."""
    best = enumeration.by_enumeration(game, dataclasses.replace(request))
    value = objective_of(game, request).exact
    if not best.proven:
        return found
    return best if value(best.actions) > value(found.actions) else found._replace(proven=True)


def run_until(search: TaskSearch, deadline: Deadline, request: Request | None = None) -> None:
    while not search.finished and not deadline.passed():
        search.step(_SLICE)
        if request is not None and request.log is not None:
            request.log(search.actions, search.bound, None)
