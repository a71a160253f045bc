"""One call of HiGHS, which ends at the deadline or on Ctrl-C even if HiGHS does not."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._support.checks import Floats
from .. import background, numerics
from ..stopping import Deadline

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    # Presolve finds little in these programs, and doubles the time of the large ones.
    "presolve": "off",
    # It looks for a first plan, which we have. Older versions ignore the option.
    "mip_heuristic_run_feasibility_jump": False,
}


class Answer(NamedTuple):
    values: Floats | None  # None if none was found
    floor: float  # no solution costs less, HiGHS's tolerances allowed for; inf if there is none
    finished: bool  # False at the deadline; True also if HiGHS failed, with a floor of -inf


class Rows:
    """Sparse constraints, lower <= matrix @ x <= upper, added a block at a time."""

    def __init__(self) -> None:
        self.entries: list[Any] = []
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []
        self.count = 0

    def block(self, count: int, lower: ArrayLike, upper: ArrayLike) -> int:
        """Add `count` empty rows, and return the number of the first."""
        self.lower.append(np.full(count, lower, dtype=float))
        self.upper.append(np.full(count, upper, dtype=float))
        self.count += count
        return self.count - count

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Each entry may be put once."""
        self.entries.append(np.array(np.broadcast_arrays(rows, columns, values), dtype=float))


def minimise(
    costs: Floats,
    rows: Callable[[], Rows],
    *,
    whole: NDArray[np.bool_],
    upper: Floats,
    size: float,
    known: Floats | None,
    deadline: Deadline,
) -> Answer:
    """Minimise costs @ x for 0 <= x <= upper, with x an integer where `whole`.

    `size` is the cost of the `known` solution, or else at least that of any. `rows` is called
    in HiGHS's thread, so that building many of them cannot hold up the deadline.
    """
    if deadline.passed():
        return Answer(None, -math.inf, False)
    kept = upper > 0
    unit = numerics.highs_unit(costs[kept], size)
    run = _Run(deadline)

    def job() -> None:
        run.load(costs[kept] / unit, rows(), kept, whole[kept], upper[kept])
        run.solve(None if known is None else known[kept])

    # HiGHS asks whether to stop only now and then, so it may have to be left to stop by itself.
    try:
        background.run(job, deadline, run.disconnect)
    finally:
        run.cancelled.set()
    found, floor, finished = run.answer
    values = None
    if found is not None:
        values = np.zeros(len(costs))
        values[kept] = found
    return Answer(values, (floor - numerics.HIGHS_TOLERANCE) * unit, finished)


class _Run:
    """Keeps `answer` up to date, for another thread to take at any time."""

    def __init__(self, deadline: Deadline) -> None:
        self.answer = Answer(None, -math.inf, False)
        self.cancelled = threading.Event()
        self._options = _OPTIONS | {"time_limit": deadline.remaining()}
        self._highs: Any = None

    def load(
        self,
        costs: Floats,
        rows: Rows,
        kept: NDArray[np.bool_],
        whole: NDArray[np.bool_],
        upper: Floats,
    ) -> None:
        entries = np.concatenate(rows.entries, axis=1)
        row, column, value = entries[:, kept[entries[1].astype(np.intp)] & (entries[2] != 0)]
        order = np.argsort(column, kind="stable")
        starts = np.searchsorted(column[order], np.flatnonzero(kept))
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, setting in self._options.items():
            self._highs.setOptionValue(name, setting)
        self._highs.passModel(
            *(len(costs), rows.count, len(value)),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(costs, np.zeros(len(costs)), upper),
            *(np.concatenate(rows.lower), np.concatenate(rows.upper)),
            *(starts.astype(np.int32), row[order].astype(np.int32), value[order]),
            whole.astype(np.int32),
        )

    def solve(self, known: Floats | None) -> None:
        highs, statuses = self._highs, highspy.HighsModelStatus
        if known is not None:
            highs.setSolution(len(known), np.arange(len(known), dtype=np.int32), known)
        highs.cbMipImprovingSolution += self._improved
        highs.cbMipInterrupt += self._polled
        if not self.cancelled.is_set():
            highs.run()
        highs.clearCallbacks()
        status, solution = highs.getModelStatus(), highs.getSolution()
        values = np.array(solution.col_value) if solution.value_valid else None
        if status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
            floor = highs.getInfo().mip_dual_bound
            self.answer = Answer(values, floor, status == statuses.kOptimal)
        else:
            # Nothing but a proof of infeasibility may pass for one, and not against a known plan.
            empty = status == statuses.kInfeasible and known is None
            self.answer = Answer(None, math.inf if empty else -math.inf, True)

    def disconnect(self) -> None:
        """From another thread: HiGHS does not start, or goes on without its callbacks."""
        self.cancelled.set()
        if self._highs is not None:
            self._highs.clearCallbacks()

    def _improved(self, event: Any) -> None:
        self.answer = self.answer._replace(values=np.array(event.data_out.mip_solution))

    def _polled(self, event: Any) -> None:
        self.answer = self.answer._replace(floor=event.data_out.mip_dual_bound)
        if self.cancelled.is_set():
            event.interrupt()
