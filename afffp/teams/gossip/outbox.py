"""What a member has yet to send, most useful first."""

from __future__ import annotations

import random
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from operator import attrgetter

from ..wire import frames
from . import tuning
from .holdings import Key
from .timers import Timers
from .timing import Stopwatch


@dataclass(slots=True)
class _Entry:
    """An item that is waiting: the round when it is due, its delay, and the sends that are left."""

    key: Key
    due: float
    delay: float
    sends: float


_BY_DUE = attrgetter("due")


def _need(keys: list[Key]) -> tuple[bool, int]:
    """The order in which requests are answered.

    Claims come last, because no plan waits for them. Long requests come first, because a member
    that lacks much is likeliest to have nobody else to ask.
    """
    return keys[0][0] == frames.CLAIM, -len(keys)


class Outbox:
    """A priority queue of items' keys. An item is encoded only when it is sent."""

    def __init__(self, time: Stopwatch, key: int) -> None:
        self._time, self._random = time, random.Random(key)
        self._entries: dict[Key, _Entry] = {}
        self._requests: dict[Hashable, tuple[float, list[Key]]] = {}
        self._sent: dict[Key, bytes] = {}  # in the last message
        self.crowded = False  # whether the last message had no room for something

    def __bool__(self) -> bool:
        return bool(self._entries or (self._requests and self.requested))

    @property
    def requested(self) -> int:
        return sum([len(keys) for _, keys in self._requests.values()])

    def add(self, key: Key, sends: float = 1, delay: float = 0) -> None:
        """Queue an item. A new version of one that is waiting keeps its place."""
        delay += tuning.DELAYS.get(key[0], tuning.LATER_PAGE_DELAY)
        due = self._time.round + delay
        if (entry := self._entries.get(key)) is None:
            self._entries[key] = _Entry(key, due, delay, sends)
            return
        if due < entry.due:
            entry.due = due
        if delay < entry.delay:
            entry.delay = delay
        if sends > entry.sends:
            entry.sends = sends

    def request(self, asker: Hashable, keys: list[Key], urgent: bool) -> None:
        """Queue what a neighbour lacks. If `urgent` and room is short, it goes before news."""
        # The neighbour made its filter before the last message could arrive.
        unsent = [key for key in keys if key not in self._sent]
        if not urgent:
            for key in unsent:
                self.add(key, 1, tuning.REQUESTED_DELAY)
        elif self.crowded:
            # Two members that answer the same filter should send different items.
            self._random.shuffle(unsent)
            self._requests[asker] = self._time.round, unsent
        else:
            for key in keys:
                self.add(key, 1 + (key not in self._sent))

    def overhear(self, keys: Iterable[Key]) -> None:
        """A neighbour has sent these items, so this member need send them less often."""
        entries = self._entries
        for key in keys:
            if (entry := entries.get(key)) is not None:
                entry.sends -= tuning.ECHO_CREDIT
                if entry.sends <= 0:
                    del entries[key]

    def take(
        self, room: int, encode: Callable[[Key], bytes | None], most: int, moving: bool
    ) -> list[bytes]:
        """Up to `room` bytes of items. The first alone may take up to `most`."""
        sent: dict[Key, bytes] = {}
        misfits, now, entries = 0, self._time.round, self._entries
        for key in self._in_order(moving) if entries or self._requests else ():
            if (item := encode(key)) is None:
                entries.pop(key, None)
            elif (size := frames.size(item)) <= (room if sent else most):
                sent[key] = item
                room -= size
                if (entry := entries.get(key)) is None:
                    continue
                if entry.sends <= 1:
                    del entries[key]
                else:
                    entry.sends -= 1
                    entry.delay += tuning.REPEAT_DELAY
                    entry.due = now + entry.delay
            elif (misfits := misfits + 1) >= tuning.MAX_MISFITS:
                break
        self._sent, self.crowded = sent, misfits > 0
        if self._requests:
            self._requests = {
                asker: (asked, left)
                for asker, (asked, keys) in self._requests.items()
                if now - asked < Timers.REQUEST and (left := [k for k in keys if k not in sent])
            }
        return list(sent.values())

    def _in_order(self, moving: bool) -> Iterable[Key]:
        entries = self._entries
        if moving and self.crowded:
            oldest = self._time.round - tuning.MAX_AGEING
            for entry in entries.values():
                entry.due = max(entry.due, oldest + entry.delay)
        news = [entry.key for entry in sorted(entries.values(), key=_BY_DUE)]
        if not self._requests:
            return news
        requests = sorted((keys for _, keys in self._requests.values() if keys), key=_need)
        lacked = [key for keys in requests for key in keys]
        tasks = [key for key in news if key[0] == frames.POSTING and entries[key].sends > 1]
        return dict.fromkeys(tasks[:1] + lacked + news)
