"""The search for one problem's plan, a step a tick. Every member that makes it finds the same."""

from __future__ import annotations

from ..._support.checks import Ints
from ...solving.tasks.task_search import TaskSearch
from ..gossip import tuning
from . import matching
from .problem import IDLE, Problem


class Search:
    """Solves a problem exactly if it is a matching, and otherwise runs the dispatch search."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.finished = problem, False
        self._steps = 0
        self._search: TaskSearch | None = None
        if problem.rows and not problem.is_matching:
            previous = problem.previous
            self._search = TaskSearch(
                problem.game(),
                key=problem.key,
                start=previous if (previous != IDLE).any() else None,
                previous=previous,
                margin=problem.margin,
                effort=tuning.SEARCH_EFFORT,
            )

    @property
    def interruptible(self) -> bool:
        return self._steps >= tuning.CHECKPOINTS[0]

    def step(self) -> Ints | None:
        """Search on, and return a plan if there is now one to follow."""
        problem, search = self.problem, self._search
        if search is None:
            self.finished = True
            return matching.solve(problem) if problem.rows else problem.previous
        self._steps += 1
        if self._steps == tuning.CHECKPOINTS[-1]:
            search.wind_up()
        search.step(tuning.WORK_PER_TICK)
        self.finished = search.finished
        if not (self.finished or self._steps in tuning.CHECKPOINTS):
            return None
        actions = problem.possible(search.actions)
        return actions if problem.pays(actions) else problem.previous
