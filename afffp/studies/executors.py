"""Where a study's pieces are played: this process's threads, any executor, or a Dask cluster."""

from __future__ import annotations

import contextlib
import importlib
import logging
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

from .. import __version__
from .._support import threads
from ..games.changing import Playable
from .pieces import Outcome, play_piece

log = logging.getLogger("afffp")

_MOST_PIECES_IN_FLIGHT = 1024
_POLL_SECONDS = 2.0  # between looks at a cluster's workers
_RESUME = "A study with a folder resumes when it is run again"


class Workers:
    """Any `concurrent.futures.Executor`. It may copy the game for every piece."""

    most_pieces = _MOST_PIECES_IN_FLIGHT

    def __init__(self, executor: futures.Executor) -> None:
        self.executor = executor
        self.game: Any = None  # what stands for the current game in a piece's arguments
        self.game_bytes = 0

    def use(self, game: Playable) -> None:
        """Make this the game of the pieces that follow."""
        # Python's own pools copy arguments only as a worker takes them, if at all.
        lazy = isinstance(self.executor, futures.ThreadPoolExecutor | futures.ProcessPoolExecutor)
        self.game, self.game_bytes = game, 0 if lazy else _pickled_size(game)

    def submit(self, arguments: tuple[Any, ...]) -> tuple[futures.Future[Outcome], int]:
        """Start a piece, given what `play_piece` takes after the game. Also gives bytes sent."""
        future = self.executor.submit(_play_on_worker, __version__, self.game, *arguments)
        if not isinstance(future, futures.Future):
            raise TypeError(f"executor must give concurrent.futures.Future, not {type(future)}")
        return future, self.game_bytes

    def check(self) -> None:
        """Called often while pieces are awaited; raises if they will never come."""


class _LocalThreads(Workers):
    def __init__(self, count: int) -> None:
        super().__init__(futures.ThreadPoolExecutor(count))
        self.most_pieces, self.stop = min(4 * count, _MOST_PIECES_IN_FLIGHT), threading.Event()

    def submit(self, arguments: tuple[Any, ...]) -> tuple[futures.Future[Outcome], int]:
        return super().submit((*arguments, self.stop))


class _Dask(Workers):
    """Sends each game once, and only as bytes.

    A Dask worker that cannot unpickle a task dies without a word to the client.
    """

    def __init__(self, executor: Any) -> None:
        super().__init__(executor)
        # Dask's executor has no public way to its client, or to the options that it was made with.
        self.client, self.options = executor._client, executor._kwargs | {"pure": False}
        self.pickled = importlib.import_module("cloudpickle").dumps
        self.task, self.next_poll, self.waiting = _self_contained_task(), 0.0, False

    def use(self, game: Playable) -> None:
        data = self.pickled(game)
        # A task, not scattered data, so that Dask can make it again if its worker is lost.
        self.game, self.game_bytes = self.client.submit(bytes, data, **self.options), len(data)

    def submit(self, arguments: tuple[Any, ...]) -> tuple[futures.Future[Outcome], int]:
        sent, self.game_bytes = self.game_bytes, 0
        data = self.pickled((play_piece, arguments))
        return self.executor.submit(self.task, __version__, self.game, data), sent

    def check(self) -> None:
        if self.client.status != "running":
            raise ConnectionError
        if time.monotonic() > self.next_poll:
            self.next_poll, idle = time.monotonic() + _POLL_SECONDS, not self.client.nthreads()
            if idle and not self.waiting:
                address = self.client.scheduler.address
                log.warning("waiting for a worker; start one with: dask worker %s", address)
            self.waiting = idle


def _self_contained_task() -> Callable[[str, bytes, bytes], Any]:
    """A nested function travels as its code, so it can run where afffp is missing."""

    def play(version: str, game: bytes, call: bytes) -> Any:
        worker = f"the worker at {importlib.import_module('distributed').get_worker().address}"
        remedy = f"install afffp {version} on every worker"
        try:
            found = importlib.import_module("afffp").__version__
        except (ImportError, AttributeError) as error:
            raise ImportError(f"{worker} cannot import afffp ({error}): {remedy}") from None
        if found != version:
            raise ValueError(f"{worker} has afffp {found}: {remedy}")
        function, arguments = pickle.loads(call)
        return function(pickle.loads(game), *arguments)

    return play


def check_executor(executor: object) -> None:
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        raise TypeError("executor is a Dask client: pass client.get_executor() instead")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")


@contextlib.contextmanager
def workers_of(executor: futures.Executor | None, most_threads: int | None) -> Iterator[Workers]:
    dask = sys.modules.get("distributed.cfexecutor")
    if executor is None:
        local = _LocalThreads(most_threads or threads.cores())
        with local.executor:
            try:
                yield local
            finally:
                local.stop.set()
    elif dask and isinstance(executor, dask.ClientExecutor):
        cluster = _Dask(executor)
        with _dask_errors_explained(cluster.client):
            yield cluster
    else:
        yield Workers(executor)


@contextlib.contextmanager
def _dask_errors_explained(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker:
        raise OSError(
            f"several workers died playing the same piece: see their logs, and give them more "
            f"memory if they ran out. {_RESUME}"
        ) from None
    except Exception as error:
        lost = isinstance(error, CommClosedError | futures.CancelledError)
        if lost or client.status != "running":
            raise ConnectionError(f"the Dask scheduler was lost: restart it. {_RESUME}") from None
        raise


def _play_on_worker(driver_version: str, *arguments: Any) -> Outcome:
    if driver_version != __version__:
        raise ValueError(f"a worker has afffp {__version__}: install {driver_version} there")
    return play_piece(*arguments)


def _pickled_size(game: Playable) -> int:
    try:
        return len(pickle.dumps(game))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return 0  # a custom game's function, which the executor may have its own way to send
