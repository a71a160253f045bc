"""`solve(verbose=True)`: a line for each better plan or bound."""

from __future__ import annotations

import logging
import math

from .._support.checks import Ints
from . import stopping
from .objectives import Objective
from .solution import Solution

_logger = logging.getLogger("afffp.solving")
# It only speaks when asked to, and should then be heard whatever the root's level.
_logger.setLevel(_logger.level or logging.INFO)


class Log:
    def __init__(self, objective: Objective) -> None:
        self._objective, self._began = objective, stopping.now()
        self._net, self._bound, self._plan = -math.inf, math.inf, ""

    def note(self, actions: Ints, bound: float | None, utility: float | None) -> None:
        """`bound` is on the net utility, as in `Found`."""
        game, charge = self._objective.game, self._objective.request.charge(actions)
        utility = float(game.evaluate(actions[None])[0]) if utility is None else utility
        before = self._words()
        if utility - charge > self._net or not self._plan:
            self._net, self._plan = utility - charge, self._objective.describe(actions, utility)
            self._plan += f", less {charge:.6g} in margins" if charge else ""
        self._bound = min(self._bound, math.inf if bound is None else bound)
        if self._words() != before:
            self._say(self._words())

    def close(self, solution: Solution) -> None:
        bound = "" if solution.bound is None else f", bound {solution.bound:.6g}"
        plan = self._objective.describe(solution.actions, solution.utility)
        self._say(f"{plan}{bound}: {solution.status}")

    def _words(self) -> str:
        return self._plan + (f", bound {self._bound:.6g}" if self._bound < math.inf else "")

    def _say(self, words: str) -> None:
        line = f"{stopping.now() - self._began:.3f} s: {words}"
        if _logger.hasHandlers():
            _logger.info(line)
        elif _logger.isEnabledFor(logging.INFO):
            # Python's own last resort shows only warnings.
            logging.StreamHandler().handle(logging.makeLogRecord({"msg": line}))
