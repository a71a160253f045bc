"""Run experiments side by side, and write their report."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent import futures
from pathlib import Path

from .._support import progress, threads
from ..reports import report
from ..reports.report import Section
from . import changing, disaster, disaster_runs, hill, memories, particles, rules, tracking, vehicle
from .verdicts import METHOD, RunOptions

CITATION = (
    "M. Smyrnakis and D. S. Leslie, “Adaptive Forgetting Factor Fictitious Play”, "
    "arXiv:1112.2315, 2011."
)
# Roughly how long each takes, for the progress bar.
_WEIGHTS = {
    "tracking": 4,
    "hill": 1,
    "vehicle": 1,
    "disaster": 16,
    "particles": 4,
    "rules": 2,
    "changing": 8,
    "memories": 8,
}
_EXPERIMENTS = {
    "tracking": tracking.run,
    "hill": hill.run,
    "vehicle": vehicle.run,
    "particles": particles.run,
    "rules": rules.run,
    "changing": changing.run,
    "memories": memories.run,
}


def reproduce(names: Sequence[str], out: Path, seed: int, scale: float) -> list[Section]:
    size = "at the paper's full size" if scale == 1 else f"with {scale:.0%} of the paper's runs"
    introduction = [f"A replication, {size}, of {CITATION}", *METHOD]
    # The disaster is the longest experiment. It runs in other processes, as drawing holds the GIL.
    pool = futures.ProcessPoolExecutor(
        min(threads.cores(), 8),
        multiprocessing.get_context("spawn"),
        _work_in_background,
    )
    with progress.task("Reproducing", sum(_WEIGHTS[name] for name in names)) as advance:

        def options(name: str) -> RunOptions:
            return RunOptions(seed, scale, lambda share: advance(share * _WEIGHTS[name]))

        def sections() -> Iterator[Section]:
            if "disaster" in names:
                started = disaster_runs.start(options("disaster"), pool)
            for name, experiment in _EXPERIMENTS.items():
                if name in names:
                    yield experiment(options(name))
            if "disaster" in names:
                yield disaster.section(disaster_runs.collect(started))

        try:
            title = "Adaptive forgetting factor fictitious play: what holds"
            return report.write(out, title, introduction, sections(), seed, order=names)
        finally:
            pool.shutdown(cancel_futures=True)


def _work_in_background() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The main process has the longest single chain of work, so it goes first.
    os.nice(5)
