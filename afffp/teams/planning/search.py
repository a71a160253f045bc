"""The search for one problem's plan, a step a tick. Every member that makes it finds the same."""

from __future__ import annotations

from ..._support.checks import Ints
from ...solving.tasks.task_search import TaskSearch
from . import matching
from .problem import IDLE, Problem

# In the search's elementary operations: about 5 ms.
WORK_PER_TICK = 2.5e6
# A search that is still going after so many ticks gives its best so far, so that nobody waits long
# for a task. From the first of these on, it also gives way to news. At the last it is wound up.
CHECKPOINTS = (4, 12, 36)
_EFFORT = 2.0  # members do not search apart and keep the best, so the one search must be thorough


class Search:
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
                effort=_EFFORT,
            )

    @property
    def interruptible(self) -> bool:
        return self._steps >= CHECKPOINTS[0]

    def step(self) -> Ints | None:
        """Search on, and return a plan if there is now one to follow."""
        problem, search = self.problem, self._search
        if search is None:
            self.finished = True
            return matching.solve(problem) if problem.rows else problem.previous
        self._steps += 1
        if self._steps == CHECKPOINTS[-1]:
            search.wind_up()
        search.step(WORK_PER_TICK)
        self.finished = search.finished
        if not (self.finished or self._steps in CHECKPOINTS):
            return None
        actions = problem.possible(search.actions)
        return actions if problem.pays(actions) else problem.previous
