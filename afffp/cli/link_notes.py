"""Notes on links that do not work, so that `afffp join` never acts alone without saying so."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from . import terminal

if TYPE_CHECKING:
    from ..teams.transport.connections import Link

# A link gets a note if it is not up after the longer of these, which allows for several tries.
_PATIENCE_SECONDS, _PATIENCE_TICKS = 5.0, 10


class LinkNotes:
    """Prints each note once. A link that fails later gets none: that is usual as members move."""

    def __init__(self, listen: Sequence[str], interval: float) -> None:
        self._listen = listen
        self._patience = max(_PATIENCE_SECONDS, _PATIENCE_TICKS * interval)
        self._due = time.monotonic() + self._patience
        self._accepted = self._refused = False
        self._named: set[str] = set()  # the endpoints that had a note, and are not up yet

    @contextlib.contextmanager
    def while_opening(self, endpoints: Sequence[str]) -> Iterator[None]:
        note = f"note: not started: still waiting for {' and '.join(endpoints or self._listen)}"
        timer = threading.Timer(self._patience, terminal.complain, [note])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        self._due = time.monotonic() + self._patience

    def heard(self, accepted: bool) -> None:
        self._accepted |= accepted
        if not (accepted or self._refused):
            self._refused = True
            terminal.complain("note: refused a message: has every member the same key and kind?")

    def check(self, links: Sequence[Link]) -> None:
        unreached = {name: cause for link in links for name, cause in link.unreached().items()}
        if time.monotonic() >= self._due:
            self._due, self._named = math.inf, set(unreached)
            for endpoint, cause in unreached.items():
                terminal.complain(f"note: no link to {endpoint} yet: {cause}")
            if not (unreached or self._accepted or self._refused):
                terminal.complain(
                    f"note: nobody has been heard on {' or '.join(self._listen)} yet, so this "
                    "member acts alone"
                )
        for endpoint in sorted(self._named - unreached.keys()):
            self._named.remove(endpoint)
            terminal.complain(f"note: the link to {endpoint} is up")
