"""Calls of other libraries' solvers, which cannot be stopped at once."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable

from .._support import threads
from .stopping import Deadline

_POLL_SECONDS = 0.01
_GRACE_SECONDS = 1.0  # at exit; HiGHS mostly stops within a fifth of that

_abandoned: list[threading.Event] = []


def run(job: Callable[[], None], deadline: Deadline) -> None:
    """Run `job` in a thread, and wait for it until the deadline or Ctrl-C, but no longer."""
    done, errors = threading.Event(), []

    def guarded() -> None:
        try:
            job()
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=guarded, name=threads.WORKER_NAME, daemon=True).start()
    try:
        while not done.wait(_POLL_SECONDS) and not deadline.passed():
            pass
    finally:
        _abandoned[:] = [event for event in (*_abandoned, done) if not event.is_set()]
    if errors:
        raise errors[0]


@atexit.register
def _wait_for_the_abandoned() -> None:
    """HiGHS could crash an interpreter that is shutting down, by calling into it.

    One that has not stopped by now is deep in a linear program, where it calls nothing.
    """
    for done in _abandoned:
        done.wait(_GRACE_SECONDS / len(_abandoned))
