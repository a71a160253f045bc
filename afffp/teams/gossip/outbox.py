"""What a member has yet to send, most useful first."""

from __future__ import annotations

import random
from collections.abc import Callable, Hashable, Iterable

from ..wire import frames
from .holdings import Key
from .timing import Stopwatch

# Items go in order of these delays, in rounds, less the time that they have waited. While members
# move, the wait counts only up to `_AGEING`: the less useful will be replaced before there is room.
_AGEING = 2
_DELAYS = {
    frames.POSTING: -6,
    frames.WITHDRAWAL: -4,
    frames.CLOCK: -2,
    frames.PROFILE: -3,
    frames.CLAIM: -3,
    frames.PAGE: 3,
}
_LATER_PAGE_DELAY = 12
# Added for a member's own news, for that of one who is no neighbour, and for what is hardly news.
OWN, FAR, MINOR = -4, 3, 6
_ASKED, _REPEAT_DELAY = 2, 4  # added for what a filter asks of a moving team, and after each send
_ECHO = 0.5  # of a send is saved by each neighbour that is heard to send the item
_REQUEST_ROUNDS = 4  # after which a neighbour may well have got the items elsewhere
_TRIES = 8  # items that do not fit, after which a frame counts as full


def _need(keys: list[Key]) -> tuple[bool, int]:
    """No plan waits for claims. Whoever lacks most is likeliest to have nobody else to ask."""
    return keys[0][0] == frames.CLAIM, -len(keys)


class Outbox:
    def __init__(self, time: Stopwatch, key: int) -> None:
        self._time, self._random = time, random.Random(key)
        self._due: dict[Key, float] = {}
        self._delays: dict[Key, float] = {}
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
        delay += _DELAYS.get(key[0], _LATER_PAGE_DELAY)
        due = self._time.round + delay
        if key in self._due:
            due, delay = min(due, self._due[key]), min(delay, self._delays[key])
            sends = max(sends, self._sends[key])
        self._due[key], self._delays[key], self._sends[key] = due, delay, sends

    def request(self, asker: Hashable, keys: list[Key], urgent: bool) -> None:
        """Send what a neighbour lacks: if `urgent` and there is little room, ahead of rumours."""
        # Its filter was made before the last message could arrive.
        unsent = [key for key in keys if key not in self._sent]
        if not urgent:
            for key in unsent:
                self.add(key, 1, _ASKED)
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

    def take(
        self, room: int, render: Callable[[Key], bytes | None], most: int, moving: bool
    ) -> list[bytes]:
        """Up to `room` bytes of items. The first alone may take up to `most`."""
        sent: dict[Key, bytes] = {}
        misfits, now, due = 0, self._time.round, self._due
        for key in self._in_order(moving):
            if (item := render(key)) is None:
                self._count(key, self._sends.get(key, 0))
            elif (size := frames.size(item)) <= (room if sent else most):
                sent[key], room = item, room - size
                if key in due:
                    self._delays[key] += _REPEAT_DELAY
                    due[key] = now + self._delays[key]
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

    def _in_order(self, moving: bool) -> Iterable[Key]:
        if moving and self.crowded:
            oldest, delays = self._time.round - _AGEING, self._delays
            self._due.update({k: max(due, oldest + delays[k]) for k, due in self._due.items()})
        news = sorted(self._due, key=self._due.__getitem__)
        if not self._requests:
            return news
        requests = sorted((keys for _, keys in self._requests.values() if keys), key=_need)
        lacked = [key for keys in requests for key in keys]
        tasks = [key for key in news if key[0] == frames.POSTING and self._sends[key] > 1]
        return dict.fromkeys(tasks[:1] + lacked + news)

    def _count(self, key: Key, sends: float) -> None:
        if key in self._sends:
            self._sends[key] -= sends
            if self._sends[key] <= 0:
                del self._due[key], self._delays[key], self._sends[key]
