"""`solve_exact` for the games that have an integer program: the steps that they share."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TypeVar

from ... import kinds
from ..._support import progress
from ...compiled.tasks import Subproblems
from ...games.base import Game
from ...games.tasks import TaskGame
from .. import enumeration, numerics
from ..request import Found, Request
from ..stopping import Deadline
from ..tasks.search import run_until
from ..tasks.settings import TaskSettings
from ..tasks.task_search import TaskSearch
from . import proof

AnyGame = TypeVar("AnyGame", bound=Game)

QUICKER_THAN_HIGHS = 2000  # joint actions to enumerate
LAST_RESORT = enumeration.MOST_PROFILES  # the same, where HiGHS cannot give a proof
_SEARCH_SHARE = 0.3  # of a time limit, for the first plan


def solved(
    game: AnyGame,
    request: Request,
    prove: Callable[[AnyGame, Request], Found],
    shortcut: Callable[[AnyGame, Request], Found | None] | None = None,
) -> Found:
    """By `shortcut` if that gives an answer, or else by `prove`.

    Enumeration takes their place where it is faster, or where they end without a proof.
    """
    if enumeration.at_most(game, QUICKER_THAN_HIGHS):
        return enumeration.by_enumeration(game, request)
    with progress.task("Solving exactly", math.inf):
        found = shortcut(game, request) if shortcut else None
        found = found or prove(game, request)
    if found.ending in ("precision limit", "size limit") and enumeration.at_most(game, LAST_RESORT):
        listed = enumeration.by_enumeration(game, request)
        return listed if listed.proven else found._replace(ending=listed.ending)
    return found


def first_plan(game: Game, request: Request) -> Found:
    brief = dataclasses.replace(request, deadline=request.deadline.share(_SEARCH_SHARE))
    found: Found = kinds.part(game.kind, "search")(game, brief)
    return found


def priced_plan(
    game: TaskGame, deadline: Deadline, settings: TaskSettings | None = None
) -> tuple[Found, Subproblems | None, float]:
    """The search's plan; the tasks' problems at its best prices; and its gap to their bound."""
    search = TaskSearch(game, key=0, settings=settings)
    run_until(search, deadline)
    found, priced = search.found(), search.subproblems()
    if priced is None:
        return found, None, math.inf
    return found, priced, search.cost() * (1 + numerics.ROUNDING) - priced.lower_bound


def concluded(game: Game, known: Found, result: proof.Outcome, scale: float = 1.0) -> Found:
    """The result of a program whose costs are `scale` times those of the game."""
    utility = float(game.evaluate(result.actions[None])[0])
    bound = math.inf if known.bound is None else known.bound
    if utility > -math.inf:
        bound = min(bound, numerics.utility_bound(utility, -result.gap / scale))
    proven = result.ending is None
    return Found(
        result.actions,
        bound=bound if bound < math.inf else None,
        proven=proven,
        regret=known.regret if result.actions is known.actions else None,
        utility=utility,
        ending=result.ending,
    )
