"""Heartbeats: the low byte of every member's clock, passed from neighbour to neighbour.

Between neighbours that know the same members, a byte's place in the list says whose it is.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterable

from ..wire import frames
from ..wire.frames import BEATS, MOST_CLOCK, NAMED_BEATS
from . import tuning
from .membership import Roster
from .neighbours import Neighbour, Neighbours
from .teammate import Teammate
from .timing import Stopwatch

_HEAD = struct.Struct("<BHH")  # kind, digest of the team, first place in it
_NAMED = struct.Struct("<B3s")  # the byte, and the start of the member's id


# Part of a list: whether it has names, its team's digest, its first place, and its bytes.
Beats = tuple[bool, int, int, bytes]


def size(members: int) -> int:
    """What a whole list adds to a message."""
    return frames.size(bytes(_HEAD.size + members))


def read(item: bytes) -> Beats:
    kind, team, start = frames.fields(_HEAD, item)
    if kind == NAMED_BEATS and (len(item) - _HEAD.size) % _NAMED.size:
        raise ValueError("a list of beats has the wrong size")
    return kind == NAMED_BEATS, team, start, item[_HEAD.size :]


class Heartbeats:
    """Writes this member's lists, and raises the clocks in its roster from those that it hears."""

    def __init__(
        self, roster: Roster, neighbours: Neighbours, time: Stopwatch, quiet: bool
    ) -> None:
        self._roster, self._neighbours, self._time, self._quiet = roster, neighbours, time, quiet
        self._start = self._digest = self._count = 0
        self._sent_at, self._timer = -math.inf, time.timers.heartbeats
        self._timeout = roster.own.timeout  # the shortest in the team
        self._team: dict[int, Teammate] = {}
        self._mates: list[Teammate] = []
        self._names: list[bytes] = []
        self._named: dict[bytes, Teammate] = {}

    @property
    def digest(self) -> int:
        if self._team is not self._roster.team:
            self._team = team = self._roster.team
            ids = [member.to_bytes(4, "little") for member in team]
            self._timeout = min(mate.timeout for mate in self._roster.members.values())
            self._digest = zlib.crc32(b"".join(ids)) % 2**16
            self._mates, self._names = list(team.values()), [member[:3] for member in ids]
            counts, pairs = Counter(self._names), zip(self._names, self._mates, strict=True)
            self._named = {name: mate for name, mate in pairs if counts[name] == 1}
        return self._digest

    @property
    def late(self) -> bool:
        return (self._time.now - self._sent_at) * tuning.MIN_HEARTBEATS >= self._timeout

    def due(self, crowded: bool) -> bool:
        now, busy = self._time.now, crowded or self._roster.moving
        count = tuning.CROWDED_HEARTBEATS if busy else tuning.HEARTBEATS
        waited = (now - self._sent_at) / self._timeout
        if self._start or not self._quiet:
            return self._start > 0 or waited * count >= 1
        mates = self._roster.team.values()
        alarmed = any(now - mate.heard > tuning.ALARM * mate.timeout for mate in mates)
        return waited * tuning.QUIET_HEARTBEATS * (1 + alarmed) >= 1

    def write(self, room: int, crowded: bool) -> list[bytes]:
        """The next part of the list, if it is due."""
        digest = self.digest
        if not self.due(crowded) and self._timer.running:
            return []
        if not self._start:
            self._sent_at = self._time.now
            self._timer.start()
            self._count += 1
        if self._count % tuning.NAMED_HEARTBEATS:
            named = (crowded or self._quiet) and self._neighbours.know_others(digest)
        else:
            named = self._time.timers.one_way.running or self._neighbours.know_others(digest)
        start = self._start if self._start < len(self._mates) else 0
        end = start + room // (_NAMED.size if named else 1)
        data = bytes([mate.clock % 256 for mate in self._mates[start:end]])
        self._start = (start + len(data)) % (len(self._mates) or 1)
        if named:
            data = b"".join(map(_NAMED.pack, data, self._names[start:end]))
        return [_HEAD.pack(NAMED_BEATS if named else BEATS, digest, start) + data]

    def hear(self, beats: Beats, sender: Neighbour) -> None:
        named, team, start, data = beats
        sender.team, now = team, self._time.now
        pairs: Iterable[tuple[Teammate, int]] = ()
        if team == self.digest:
            data = data[:: _NAMED.size] if named else data
            pairs = zip(self._mates[start:], data, strict=False)
        elif named:
            known = self._named
            pairs = [(known[n], b) for b, n in _NAMED.iter_unpack(data) if n in known]
        behind, far = False, math.ceil(tuning.ALARM * tuning.BEATS_PER_TIMEOUT)
        for mate, beat in pairs:
            if rise := (beat - mate.clock) & 255:
                if far <= rise <= 256 - far:
                    behind = True
                if rise < 128 and mate.clock + rise <= MOST_CLOCK:
                    mate.clock += rise
                    if mate.heard < now:
                        mate.heard = now
        # One of the two was far behind the other, so the next list is sent at once.
        if behind and not sender.deaf:
            self._sent_at = -math.inf
