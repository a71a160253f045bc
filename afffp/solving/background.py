"""Calls of other libraries' solvers, which cannot be stopped at once."""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import os
import threading
import time
from collections.abc import Callable

from .._support import threads
from .stopping import Deadline

_POLL_SECONDS = 0.01
_GRACE_SECONDS = 1.0  # at exit; HiGHS mostly stops within a fifth of that
_SET_TERMINATE = "_ZSt13set_terminatePFvvE"  # std::set_terminate, as the linker knows it

# For each job that is still running: the event that marks its end, and its `disconnect`.
_running: dict[threading.Event, Callable[[], None] | None] = {}


def run(
    job: Callable[[], None], deadline: Deadline, disconnect: Callable[[], None] | None = None
) -> None:
    """Run `job` in a thread, and wait for it until the deadline or Ctrl-C, but no longer.

    If it is still running when Python exits, `disconnect` must stop it from calling into Python.
    """
    done, errors = threading.Event(), []

    def guarded() -> None:
        _running[done] = disconnect
        try:
            job()
        except Exception as error:
            errors.append(error)
        finally:
            _running.pop(done, None)
            done.set()

    threading.Thread(target=guarded, name=threads.WORKER_NAME, daemon=True).start()
    while not done.wait(_POLL_SECONDS) and not deadline.passed():
        pass
    if errors:
        raise errors[0]


@atexit.register
def _prepare_for_exit() -> None:
    """Keep the jobs that outlive Python from crashing the process and losing its exit status."""
    jobs = _running.copy()
    for done in jobs:
        done.wait(_GRACE_SECONDS / len(jobs))
    if disconnects := list(filter(None, _running.copy().values())):
        _park_threads_that_would_abort()
        for disconnect in disconnects:
            disconnect()
        time.sleep(_POLL_SECONDS)  # for a callback that has already begun


def _park_threads_that_would_abort() -> None:
    """Make a thread that returns from C++ after Python's shutdown wait for the process to end.

    Python 3.14 does so itself. Earlier versions end the thread with pthread_exit, which on glibc
    unwinds its stack. pybind11 releases the GIL in a guard that may not be unwound, so that calls
    std::terminate. With `pause` as the handler, it never gets as far as `abort`.
    """
    with contextlib.suppress(OSError):  # the C++ library is another one, and nothing unwinds
        ctypes.CDLL("libstdc++.so.6", os.RTLD_NOLOAD)[_SET_TERMINATE](ctypes.CDLL(None).pause)


# A child of fork has none of its parent's threads.
os.register_at_fork(after_in_child=_running.clear)
