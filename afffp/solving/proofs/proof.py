"""The optimum of an integer program, with a proof that holds whatever the sizes of its costs.

HiGHS tells costs apart to about one part in 10¹¹ of the total. So constants are taken out, and
variables that cost more than the best known plan are dropped. If huge costs still remain, their
sum is minimised first and then held fixed, which leaves a program of the ordinary ones.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from .. import numerics
from ..stopping import Deadline
from . import highs

UNGROUPED = -1


class Program(ABC):
    """Minimise costs @ x for 0 <= x <= upper. A plan sets every variable to a whole number."""

    costs: Floats
    groups: Ints  # one variable of each group is 1, and the others 0; UNGROUPED ones cost >= 0
    whole: NDArray[np.bool_]  # those that HiGHS must branch on
    upper: Floats
    one = 1.0  # what 1 in the game's table is in `costs`

    @functools.cached_property
    def rows(self) -> highs.Rows:
        return self.constraints()

    @abstractmethod
    def constraints(self) -> highs.Rows: ...

    @abstractmethod
    def encode(self, actions: Ints) -> Floats | None:
        """A plan's variables, or None if it is forbidden."""

    @abstractmethod
    def decode(self, values: Floats) -> Ints: ...


class Outcome(NamedTuple):
    actions: Ints
    gap: float  # no plan costs less by more than this; inf if unknown
    ending: str | None  # None with a proof: that the plan is optimal, or that all are forbidden


def optimum(program: Program, actions: Ints, deadline: Deadline) -> Outcome:
    """Starting from a known plan, which may be forbidden. The program is used up."""
    return _Proof(program, actions, deadline).run()


class _Proof:
    def __init__(self, program: Program, actions: Ints, deadline: Deadline) -> None:
        self.program, self.deadline = program, deadline
        self.actions, self.values = actions, program.encode(actions)
        self.costs = program.costs  # less the ranks that are held fixed

    def run(self) -> Outcome:
        gap = math.inf
        # Each pass ends, or halves the plan's cost, or takes the leading bits off the costs.
        while not self.deadline.passed():
            costs, before = self._reduced()
            if before == 0 and self.values is not None:
                return Outcome(self.actions, 0.0, None)
            had_plan = self.values is not None
            answer = self._minimise(costs, before)
            if self.values is None:
                ending = "precision limit" if answer.finished else "time limit"
                return Outcome(self.actions, gap, None if answer.floor == math.inf else ending)
            cost, floor = float(costs @ self.values), max(answer.floor, 0.0)
            gap = min(gap, cost - numerics.safe_floor(floor, cost))
            if not answer.finished:
                return Outcome(self.actions, gap, "time limit")
            live = self.program.upper > 0
            ordinary = numerics.ordinary(costs[live], self.costs[live], self.program.one)
            if numerics.proves(cost, cost - gap, ordinary, numerics.grain(costs[live])):
                return Outcome(self.actions, gap, None)
            if had_plan and cost > before / 2 and not self._fix_top_rank():
                break
        return Outcome(
            self.actions, gap, "time limit" if self.deadline.passed() else "precision limit"
        )

    def _reduced(self) -> tuple[Floats, float]:
        """The costs without constants, and the plan's. Drops the variables that cost more."""
        costs, upper = self._less_constants(self.costs), self.program.upper
        if self.values is None:
            return costs, float(costs @ upper)
        cost = float(costs @ self.values)
        upper[numerics.safe_floor(1.0, 1.0) * costs > cost] = 0
        return np.where(upper > 0, costs, 0.0), cost

    def _less_constants(self, costs: Floats) -> Floats:
        groups, live = self.program.groups, self.program.upper > 0
        least = np.full(groups.max() + 2, np.inf)
        np.minimum.at(least, groups[live], costs[live])
        least[UNGROUPED] = 0
        return np.where(live, costs - least[groups], 0.0)

    def _minimise(self, costs: Floats, size: float) -> highs.Answer:
        """Call HiGHS, and keep its plan if that is better in exact arithmetic."""
        program = self.program
        answer = highs.minimise(
            costs,
            lambda: program.rows,
            whole=program.whole,
            upper=program.upper,
            size=size,
            known=self.values,
            deadline=self.deadline,
        )
        if answer.values is not None:
            actions = program.decode(answer.values)
            values = program.encode(actions)
            if values is not None and (self.values is None or self._saving(values) > 0):
                self.actions, self.values = actions, values
        return answer

    def _saving(self, values: Floats) -> Fraction:
        assert self.values is not None
        changed = np.flatnonzero(values != self.values)
        pairs = zip(self.program.costs[changed], (self.values - values)[changed], strict=True)
        return sum((Fraction(cost) * int(change) for cost, change in pairs), Fraction())

    def _fix_top_rank(self) -> bool:
        """Hold the huge costs at their least sum, if no saving on the others could repay more."""
        costs, _ = self._reduced()
        if (rank := numerics.top_rank(costs)) is None:
            return False
        unit, counts = rank
        huge = unit * counts
        rest = self.costs - huge
        ungrouped = self.program.groups == UNGROUPED
        if (rest + huge != self.costs).any() or (rest[ungrouped] < 0).any():
            return False
        assert self.values is not None
        floor = self._minimise(counts, float(counts @ self.values)).floor
        count = float(counts @ self.values)
        remainder = float(self._less_constants(rest) @ self.values)
        if count - floor >= 1 or not numerics.is_gain(unit - remainder, unit):
            return False
        rows = self.program.rows
        rows.put(rows.block(1, -np.inf, count), np.arange(len(counts)), counts)
        self.costs = rest
        return True
