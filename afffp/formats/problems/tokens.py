"""A cursor over the words of a file, for formats in which line breaks mean nothing."""

from __future__ import annotations

import itertools
import re

from ...errors import FormatError
from ..source import Source, shown

_INTEGER = re.compile(r"[+-]?[0-9]{1,40}")


class Tokens:
    def __init__(self, source: Source, pattern: str) -> None:
        self.source, self._pattern = source, re.compile(pattern, re.DOTALL)
        self.words: list[str] = self._pattern.findall(source.text)
        self.next = 0

    @property
    def left(self) -> int:
        return len(self.words) - self.next

    def peek(self) -> str:
        """The next word, or "" at the end."""
        return self.words[self.next] if self.left else ""

    def take(self, wanted: str) -> str:
        if not self.left:
            raise self.error(f"the file ends where {wanted} should be", self.next)
        self.next += 1
        return self.words[self.next - 1]

    def integer(self, wanted: str, least: float = 0, most: float = float("inf")) -> int:
        word = self.take(wanted)
        if not _INTEGER.fullmatch(word):
            raise self.unexpected(wanted)
        if not least <= int(word) <= most:
            limits = f"at least {least}" if most == float("inf") else f"from {least} to {most}"
            raise self.error(f"{wanted} must be {limits}, not {word}")
        return int(word)

    def unexpected(self, wanted: str) -> FormatError:
        return self.error(f"expected {wanted}, but found {shown(self.words[self.next - 1])}")

    def error(self, reason: str, index: int | None = None) -> FormatError:
        """An error at a word: by default, the one last taken."""
        index = max(self.next - 1, 0) if index is None else index
        # Places are worked out only now, which keeps reading fast.
        match = next(itertools.islice(self._pattern.finditer(self.source.text), index, None), None)
        return self.source.error(reason, match.start() if match else len(self.source.text.rstrip()))
