"""Passing on the low byte of every member's clock.

Between neighbours that know the same members, its place in the list says whose a byte is.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections import Counter
from typing import NamedTuple

from ..wire import frames
from ..wire.frames import BEATS, MOST_CLOCK, NAMED_BEATS
from .membership import BEATS_PER_TIMEOUT, Roster, Teammate
from .neighbours import Neighbour, Neighbours
from .timing import Stopwatch

_HEAD = struct.Struct("<BHH")  # kind, digest of the team, first place in it
_NAMED = struct.Struct("<B3s")  # the byte, and the start of the member's id
# Heartbeats in a timeout: at rest; where frames are full, or records of members on the move carry
# their clocks anyway; and under a rate. With nothing else to say, the last are the only messages.
_USUAL, _CROWDED, QUIET = 32, 12, 8.5
_LATE = 6  # lists in a timeout, below which they go ahead of news
_MOST_ROUNDS = 16  # between them in a busy team, lest a clock's low byte go right round
_NAMING = 3  # one in so many names its members, for neighbours who know other members
_ALARM = 0.45  # of a timeout without a beat, after which beats are hurried along


class Beats(NamedTuple):
    named: bool
    team: int
    start: int
    data: bytes


def size(members: int) -> int:
    """What a whole list adds to a message."""
    return frames.size(bytes(_HEAD.size + members))


def read(item: bytes) -> Beats:
    kind, team, start = frames.fields(_HEAD, item)
    if kind == NAMED_BEATS and (len(item) - _HEAD.size) % _NAMED.size:
        raise ValueError("a list of beats has the wrong size")
    return Beats(kind == NAMED_BEATS, team, start, item[_HEAD.size :])


class Heartbeats:
    def __init__(
        self, roster: Roster, neighbours: Neighbours, time: Stopwatch, quiet: bool
    ) -> None:
        self._roster, self._neighbours, self._time, self._quiet = roster, neighbours, time, quiet
        self._start = self._digest = self._count = 0
        self._sent_at = self._sent_round = -math.inf
        self._timeout = roster.own.timeout  # the shortest in the team
        self._team: dict[int, Teammate] = {}
        self._order: list[tuple[bytes, Teammate]] = []
        self._named: dict[bytes, Teammate] = {}

    @property
    def digest(self) -> int:
        if self._team is not self._roster.team:
            self._team = team = self._roster.team
            ids = [member.to_bytes(4, "little") for member in team]
            self._timeout = min(mate.timeout for mate in self._roster.members.values())
            self._digest = zlib.crc32(b"".join(ids)) % 2**16
            self._order = [(i[:3], mate) for i, mate in zip(ids, team.values(), strict=True)]
            counts = Counter(name for name, _ in self._order)
            self._named = {name: mate for name, mate in self._order if counts[name] == 1}
        return self._digest

    @property
    def late(self) -> bool:
        return (self._time.now - self._sent_at) * _LATE >= self._timeout

    def due(self, crowded: bool) -> bool:
        now, count = self._time.now, _CROWDED if crowded or self._roster.moving else _USUAL
        waited = (now - self._sent_at) / self._timeout
        if self._start or not self._quiet:
            return self._start > 0 or waited * count >= 1
        mates = self._roster.team.values()
        alarmed = any(now - mate.heard > _ALARM * mate.timeout for mate in mates)
        return waited * QUIET * (1 + alarmed) >= 1

    def write(self, room: int, crowded: bool) -> list[bytes]:
        """The next part of the list, if it is due."""
        digest = self.digest
        if not self.due(crowded) and self._time.round - self._sent_round < _MOST_ROUNDS:
            return []
        if not self._start:
            self._sent_at, self._sent_round = self._time.now, self._time.round
            self._count += 1
        strangers = any(neighbour.team != digest for neighbour in self._neighbours.hearing)
        if self._count % _NAMING:
            named = strangers and (crowded or self._quiet)
        else:
            named = strangers or self._neighbours.one_way
        start = self._start if self._start < len(self._order) else 0
        listed = self._order[start : start + room // (_NAMED.size if named else 1)]
        self._start = (start + len(listed)) % max(len(self._order), 1)
        if named:
            data = b"".join([_NAMED.pack(mate.clock % 256, name) for name, mate in listed])
        else:
            data = bytes([mate.clock % 256 for _, mate in listed])
        return [_HEAD.pack(NAMED_BEATS if named else BEATS, digest, start) + data]

    def hear(self, beats: Beats, sender: Neighbour) -> None:
        sender.team, now = beats.team, self._time.now
        pairs: list[tuple[Teammate, int]] = []
        if beats.team == self.digest:
            data = beats.data[:: _NAMED.size] if beats.named else beats.data
            pairs = [(o[1], b) for o, b in zip(self._order[beats.start :], data, strict=False)]
        elif beats.named:
            known = self._named
            pairs = [(known[n], b) for b, n in _NAMED.iter_unpack(beats.data) if n in known]
        behind, far = False, _ALARM * BEATS_PER_TIMEOUT
        for mate, beat in pairs:
            if not (rise := (beat - mate.clock) % 256):
                continue
            if far <= rise <= 256 - far:
                behind = True
            if rise < 128 and mate.clock + rise <= MOST_CLOCK:
                mate.clock += rise
                if mate.heard < now:
                    mate.heard = now
        if behind and not sender.deaf:  # the sender, or this member until now
            self._sent_at = -math.inf
