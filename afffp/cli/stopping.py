"""Ctrl-C and SIGTERM for a command that runs until it is stopped."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Iterator

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Time enough to say goodbye, and well within the 10 s after which Docker kills a process.
GRACE_SECONDS = 3.0


@contextlib.contextmanager
def stop_requests() -> Iterator[list[int]]:
    """Yield a list that collects the signals. They raise nothing, so that a tick can finish.

    The main thread may be stuck, in zenoh or on a full pipe, where it cannot act on a signal. So
    another thread hears it too, and ends the process if this block has not ended in time.
    """
    received: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    ended = threading.Event()
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=_watch, args=(reader, ended), daemon=True).start()
    with writer, contextlib.ExitStack() as undo:
        undo.callback(ended.set)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        for number in _SIGNALS:
            before = signal.signal(number, lambda number, _: received.append(number))
            undo.callback(signal.signal, number, before)
        yield received


def _watch(signals: socket.socket, ended: threading.Event) -> None:
    with signals:
        while number := signals.recv(1):
            if number[0] in _SIGNALS and not ended.wait(GRACE_SECONDS):
                os._exit(128 + number[0])
