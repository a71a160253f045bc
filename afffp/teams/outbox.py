"""What a member has yet to send, most useful first."""

from __future__ import annotations

import random
from collections.abc import Callable, Hashable, Iterable

from . import frames
from .holdings import Key
from .timing import Stopwatch

# News is due so many rounds after it comes, and the earliest due goes first. So when frames are
# full the less useful waits, but none for ever.
_DELAYS = {
    frames.POSTING: -6,
    frames.WITHDRAWAL: -4,
    frames.CLOCK: -2,
    frames.PROFILE: 0,
    frames.CLAIM: 0,
    frames.PAGE: 3,
}
_LATER_PAGE_DELAY = 12
# Added for a member's own news, for that of one who is no neighbour, and for what is hardly news.
OWN, FAR, MINOR = -4, 3, 6
_REPEAT_DELAY = 4
_ECHO = 0.5  # of a send is saved by each neighbour that is heard to send the item
_REQUEST_ROUNDS = 4  # after which a neighbour may well have got the items elsewhere
_TRIES = 8  # items that do not fit, after which a frame counts as full


class Outbox:
    def __init__(self, time: Stopwatch, key: int) -> None:
        self._time, self._random = time, random.Random(key)
        self._due: dict[Key, float] = {}
        self._sends: dict[Key, float] = {}
        self._requests: dict[Hashable, tuple[float, list[Key]]] = {}
        self._sent: dict[Key, bytes] = {}  # in the last message
        self.crowded = False  # whether it had no room for something

    def __len__(self) -> int:
        return len(self._due) + self.requested

    @property
    def requested(self) -> int:
        return sum([len(keys) for _, keys in self._requests.values()])

    def add(self, key: Key, sends: float = 1, delay: float = 0) -> None:
        """A new version of an item that is waiting keeps its place."""
        due = self._time.round + delay + _DELAYS.get(key[0], _LATER_PAGE_DELAY)
        if key in self._due:
            due, sends = min(due, self._due[key]), max(sends, self._sends[key])
        self._due[key], self._sends[key] = due, sends

    def request(self, asker: Hashable, keys: list[Key], urgent: bool) -> None:
        """Send what a neighbour lacks: if `urgent` and there is little room, ahead of rumours."""
        # Its filter was made before the last message could arrive.
        unsent = [key for key in keys if key not in self._sent]
        if not urgent:
            for key in unsent:
                self.add(key)
        elif self.crowded:
            # In an order of its own, so that two who answer send different items.
            self._random.shuffle(unsent)
            self._requests[asker] = self._time.round, unsent
        else:
            for key in keys:
                self.add(key, 1 + (key not in self._sent))

    def overhear(self, keys: Iterable[Key]) -> None:
        for key in self._sends.keys() & keys:
            self._count(key, _ECHO)

    def take(self, room: int, render: Callable[[Key], bytes | None], most: int) -> list[bytes]:
        """Up to `room` bytes of items. The first alone may take up to `most`."""
        sent: dict[Key, bytes] = {}
        misfits, now, due = 0, self._time.round, self._due
        for key in self._in_order():
            if (item := render(key)) is None:
                self._count(key, self._sends.get(key, 0))
            elif (size := frames.size(item)) <= (room if sent else most):
                sent[key], room = item, room - size
                if key in due:
                    due[key] = max(due[key], now) + _REPEAT_DELAY
                self._count(key, 1)
            elif (misfits := misfits + 1) >= _TRIES:
                break
        self._sent, self.crowded = sent, misfits > 0
        self._requests = {
            asker: (asked, left)
            for asker, (asked, keys) in self._requests.items()
            if now - asked < _REQUEST_ROUNDS and (left := [k for k in keys if k not in sent])
        }
        return list(sent.values())

    def _in_order(self) -> Iterable[Key]:
        news = sorted(self._due, key=self._due.__getitem__)
        if not self._requests:
            return news
        # Whoever lacks most is the likeliest to have nobody else to ask.
        requests = sorted((keys for _, keys in self._requests.values()), key=len, reverse=True)
        lacked = [key for keys in requests for key in keys]
        tasks = [key for key in news if key[0] == frames.POSTING and self._sends[key] > 1]
        return dict.fromkeys(tasks + lacked + news)

    def _count(self, key: Key, sends: float) -> None:
        if key in self._sends:
            self._sends[key] -= sends
            if self._sends[key] <= 0:
                del self._due[key], self._sends[key]
