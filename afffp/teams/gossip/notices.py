"""A member's warnings, and its log."""

from __future__ import annotations

import logging
import warnings

from ..wire import codec

_log = logging.getLogger("afffp.teams")


class Notices:
    """Warnings wait for the end of a call, so that one which is raised leaves nothing half done."""

    def __init__(self, name: str = "") -> None:
        self._name = name
        self._waiting: list[str] = []
        self._given: set[str] = set()

    def log(self, text: str, *arguments: object) -> None:
        """Log a change of state under the member's name, if debugging is on."""
        if _log.isEnabledFor(logging.DEBUG):
            _log.debug("%s: %s", self._name, text % arguments)

    def add(self, text: str, once: str | None = None) -> None:
        """Queue a warning. Of those with the same `once`, only the first is given."""
        if once not in self._given:
            self._waiting.append(text)
        if once is not None and len(self._given) < codec.MOST_MEMBERS:
            self._given.add(once)

    def add_namesake(self) -> None:
        self.add("another member of the team has this one's name", once="namesake")

    def add_version_1(self, outcome: str) -> None:
        text = f"a neighbour speaks version 1 of the protocol, and needs upgrading: {outcome}"
        self.add(text, once="version 1")

    def give(self) -> None:
        while self._waiting:
            warnings.warn(self._waiting.pop(0), stacklevel=3)
