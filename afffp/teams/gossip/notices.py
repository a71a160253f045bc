"""Warnings wait for the end of a call, so that one which is raised leaves nothing half done."""

from __future__ import annotations

import warnings

from ..wire import codec

# A restart may meet two or three records of its past. More in a row means that it has a namesake.
NAMESAKE_SIGNS = 6


class Notices:
    def __init__(self) -> None:
        self._waiting: list[str] = []
        self._given: set[str] = set()

    def add(self, text: str, once: str | None = None) -> None:
        """Of those with the same `once`, only the first is given."""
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
