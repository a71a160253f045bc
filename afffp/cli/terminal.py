"""Messages, progress and JSON."""

from __future__ import annotations

import contextlib
import ctypes
import io
import json
import logging
import math
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from .._support.escaping import printable
from .._support.progress import Advance

BAD_INPUT = (ValueError, OSError, ImportError, MemoryError)


def prepare_streams() -> None:
    """Let any name be printed. A closed standard error hides messages; closed output is refused."""
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.stdout is None:
        raise OSError("standard output is closed: to discard it, send it to /dev/null")


def drop_unwritable_output() -> None:
    """Discard output that failed, or Python would try again as it exits and print an error."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def explained(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__


def complain(message: str, before: str = "") -> None:
    """Print to standard error in one write, since an aborted mpiexec may drop later ones."""
    sys.stderr.write(f"{before}afffp: {printable(message)}\n")
    sys.stderr.flush()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(record.getMessage())


@contextlib.contextmanager
def logs_as_notes(muted: Sequence[str]) -> Iterator[None]:
    """Show what afffp logs as it happens, and nothing from the `muted` libraries."""
    with contextlib.ExitStack() as undo:
        handler, ours = _Notes(), logging.getLogger("afffp")
        ours.addHandler(handler)
        undo.callback(ours.removeHandler, handler)
        for name, logger in list(logging.root.manager.loggerDict.items()):
            if isinstance(logger, logging.Logger) and name.partition(".")[0] in muted:
                undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL + 1)
        yield


def print_doubts(doubts: Sequence[str]) -> None:
    """Print doubts about the input under a verdict, and as notes if that went somewhere else."""
    for doubt in doubts:
        print(f"Warning: {printable(doubt)}")
    if doubts and not _shares_standard_error():
        for doubt in doubts:
            complain(f"note: {doubt}")


def _shares_standard_error() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


def print_verdict_json(fields: dict[str, Any], doubts: Sequence[str]) -> None:
    """The key "doubts" is there only if there are some."""
    print_json(fields | {"doubts": list(doubts)} if doubts else fields)
    for doubt in doubts:
        complain(f"note: {doubt}")


def print_json(fields: dict[str, Any]) -> None:
    """JSON has no infinity, so null stands in for it."""
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
    print(json.dumps(finite, allow_nan=False))


@contextlib.contextmanager
def progress_bar(label: str, total: float) -> Iterator[Advance]:
    """A bar on standard error, once the work has taken half a second."""
    done, lock, finished = 0.0, threading.Lock(), threading.Event()

    def advance(amount: float) -> None:
        nonlocal done
        with lock:
            done += amount

    def show() -> None:
        if finished.wait(0.5):
            return
        from tqdm import tqdm

        known = total < math.inf
        layout = "{l_bar}{bar}| {elapsed} < {remaining}" if known else "{desc}: {elapsed}"
        with tqdm(
            desc=label, total=total if known else None, initial=done, leave=False, bar_format=layout
        ) as bar:
            while not finished.wait(0.1):
                bar.n = min(done, total)
                bar.refresh()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        finished.set()
        thread.join()


@contextlib.contextmanager
def muted_highs() -> Iterator[None]:
    """HiGHS prints stray lines from C++, which would spoil a command's output."""
    sys.stdout.flush()
    saved, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)
