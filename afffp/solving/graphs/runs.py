"""The runs on one grid: an attempt at a proof, searches in threads, and their recombination."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..._support import progress, threads
from ..._support.checks import Ints
from ...compiled.graph_search import Meter, MoveTables
from .. import stopping
from ..request import Request
from ..stopping import Deadline, OutOfTimeError
from .network import Network
from .run import NO_COST, Run, ScoredPlan, usual_work
from .settings import SETTINGS

_FIRST = -1  # the run that descends from the start, tries for a proof, and recombines the others


class Runs:
    """`best` is kept up to date, for a caller that is interrupted."""

    def __init__(self, network: Network, request: Request, stage: int, deadline: Deadline) -> None:
        self.network, self.request, self.stage = network, request, stage
        began = stopping.now()
        self.tables = MoveTables(network, Meter(deadline.check))
        # On a large graph, settling and reporting a plan take as long as a few such passes.
        reserve = min(SETTINGS.reserved_passes * (stopping.now() - began), deadline.remaining() / 2)
        self.deadline = Deadline(deadline.end - reserve)
        self.leaders: list[tuple[int, ScoredPlan]] = []  # the best few runs, best first
        self.lock, self.stop = threading.Lock(), threading.Event()
        self.on_best: Callable[[Ints], None] = lambda actions: None

    @property
    def best(self) -> ScoredPlan | None:
        return self.leaders[0][1] if self.leaders else None

    def search(self, start: Ints, share: float) -> ScoredPlan | None:
        """Use this share of the work and the time. Return the optimum, if it was proved."""
        first = self._new_run(_FIRST)
        start = first.descend_from(start).actions
        if first.solve_whole(self.deadline.remaining()):
            return first.best
        count = self.request.runs or SETTINGS.runs
        workers = min(threads.cores(), count)
        own, *others = (range(worker, count, workers) for worker in range(workers))
        finish = self.deadline.share(share * (1 - SETTINGS.finishing_share))
        with progress.task("Solving", count) as advance, ThreadPoolExecutor(workers) as pool:
            job = functools.partial(self._work, start, share, finish, advance)
            try:
                futures = [pool.submit(job, indices) for indices in others]
                job(own)
                for future in futures:
                    future.result()
            finally:
                self.stop.set()
        plans = [plan for _, plan in self.leaders]
        if plans[0].score != NO_COST:
            functools.reduce(first.recombine, plans)
        return None

    def _work(
        self, start: Ints, share: float, finish: Deadline, advance: progress.Advance, indices: range
    ) -> None:
        work = share * usual_work(self.network)
        if self.deadline.limited and self.request.runs is None:
            work *= SETTINGS.longest
        with contextlib.suppress(OutOfTimeError):
            for position, index in enumerate(indices):
                finish.check()
                self._check(index)
                run = self._new_run(index)
                run.descend_from(start)
                # If the caller chose the runs, one complete run is better than several cut short.
                sharers = 1 if self.request.runs else len(indices) - position
                run.search(work, finish.share(1 / sharers))
                advance(1)

    def _new_run(self, index: int) -> Run:
        seed = (self.request.key, self.stage, index - _FIRST)
        meter = Meter(functools.partial(self._check, index))
        return Run(self.network, self.tables, seed, meter, functools.partial(self._report, index))

    def _check(self, index: int) -> None:
        """End a run when time is up, or when another has a plan of no cost.

        Without a time limit only an earlier run counts, whose plan would win a tie in any case.
        So the threads' timing does not choose the answer.
        """
        self.deadline.check()
        if index == _FIRST:
            return
        leader, plan = self.leaders[0]
        beaten = plan.score == NO_COST and (self.deadline.limited or leader < index)
        if beaten or self.stop.is_set():
            raise OutOfTimeError

    def _report(self, index: int, plan: ScoredPlan) -> None:
        with self.lock:
            plans = dict(self.leaders) | {index: plan}
            ranked = sorted(plans.items(), key=lambda item: (item[1].score, item[0]))
            self.leaders = ranked[: SETTINGS.runs]
            if self.best is plan:
                self.on_best(plan.actions)
