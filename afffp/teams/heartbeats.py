"""Passing on the low byte of every member's clock.

Between neighbours that know the same members, its place in the list says whose a byte is.
"""

from __future__ import annotations

import struct
import zlib
from collections import Counter
from typing import NamedTuple

from . import frames
from .frames import BEATS, MOST_CLOCK, NAMED_BEATS
from .membership import BEATS_PER_TIMEOUT, Roster, Teammate

_HEAD = struct.Struct("<BHH")  # kind, digest of the team, first place in it
_NAMED = struct.Struct("<B3s")  # the byte, and the start of the member's id
_ALARM = 0.45  # of a timeout without a beat, after which beats are hurried along


class Beats(NamedTuple):
    named: bool
    team: int
    start: int
    data: bytes


def read(item: bytes) -> Beats:
    kind, team, start = frames.fields(_HEAD, item)
    if kind == NAMED_BEATS and (len(item) - _HEAD.size) % _NAMED.size:
        raise ValueError("a list of beats has the wrong size")
    return Beats(kind == NAMED_BEATS, team, start, item[_HEAD.size :])


class Heartbeats:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._start = self._digest = 0
        self._team: dict[int, Teammate] = {}
        self._order: list[tuple[bytes, Teammate]] = []
        self._named: dict[bytes, Teammate] = {}

    @property
    def digest(self) -> int:
        if self._team is not self._roster.team:
            self._team = team = self._roster.team
            ids = [member.to_bytes(4, "little") for member in team]
            self._digest = zlib.crc32(b"".join(ids)) % 2**16
            self._order = [(i[:3], mate) for i, mate in zip(ids, team.values(), strict=True)]
            counts = Counter(name for name, _ in self._order)
            self._named = {name: mate for name, mate in self._order if counts[name] == 1}
        return self._digest

    @property
    def midway(self) -> bool:
        """Whether the last item stopped short of the end of the team."""
        return self._start > 0

    def alarmed(self, now: float) -> bool:
        """Whether somebody's beats are well overdue."""
        return any(now - mate.heard > _ALARM * mate.timeout for mate in self._roster.team.values())

    def write(self, room: int, named: bool) -> bytes:
        digest = self.digest
        start = self._start if self._start < len(self._order) else 0
        listed = self._order[start : start + room // (_NAMED.size if named else 1)]
        self._start = (start + len(listed)) % max(len(self._order), 1)
        if named:
            data = b"".join([_NAMED.pack(mate.clock % 256, name) for name, mate in listed])
        else:
            data = bytes([mate.clock % 256 for _, mate in listed])
        return _HEAD.pack(NAMED_BEATS if named else BEATS, digest, start) + data

    def hear(self, beats: Beats, now: float) -> bool:
        """Returns whether the sender, or this member until now, was far behind on somebody."""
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
            behind |= far <= rise <= 256 - far
            if rise < 128:
                mate.clock, mate.heard = min(mate.clock + rise, MOST_CLOCK), max(mate.heard, now)
        return behind
