"""A set of items that neighbours keep alike, by a digest and by Bloom filters."""

from __future__ import annotations

import hashlib
import struct
from typing import NamedTuple

from ..wire import frames

Key = tuple[int, int]  # an item's kind, and the member or posting that it is about

TASKS, RECORDS, CLAIMS = range(3)
_FILTER = struct.Struct("<BBBBB")
FILTER_BYTES = _FILTER.size
# At a byte an item, two probes let one missing item in 20 pass as held. The next salt finds it.
_SALTS, _SECOND_PROBE = 24, 24  # shifts of an item's hash
_LEAST_FILTER_BYTES = 4
_MOST_PARTS = 255


class Filter(NamedTuple):
    """What a member holds of one set, among the items whose hash is `part` modulo `parts`."""

    topic: int
    hops: int  # how many more times it is to be passed on
    salt: int
    part: int
    parts: int
    bits: bytes

    def encode(self) -> bytes:
        return _FILTER.pack(frames.FILTER, self.topic + 4 * self.hops, *self[2:5]) + self.bits


def read_filter(item: bytes) -> Filter:
    _, mixed, salt, part, parts = frames.fields(_FILTER, item)
    if mixed % 4 > CLAIMS or part >= parts or len(item) == FILTER_BYTES:
        raise ValueError("a filter is empty, or of no set")
    return Filter(mixed % 4, mixed // 4, salt, part, parts, item[FILTER_BYTES:])


class Holdings:
    def __init__(self, topic: int) -> None:
        self.topic = topic
        self.items: dict[Key, bytes] = {}
        self.keys: dict[bytes, Key] = {}
        self.digest = self.changes = 0
        self._hashes: dict[Key, int] = {}
        self._filters = 0

    def put(self, key: Key, item: bytes, hashed: bytes | None = None) -> None:
        new = int.from_bytes(hashlib.blake2b(hashed or item, digest_size=8).digest(), "little")
        self.digest ^= self._hashes.get(key, 0) ^ new
        self.changes += 1
        self.keys.pop(self.items.get(key, b""), None)
        self.items[key], self.keys[item], self._hashes[key] = item, key, new

    def drop(self, key: Key) -> None:
        if (item := self.items.pop(key, None)) is not None:
            del self.keys[item]
            self.digest ^= self._hashes.pop(key)

    def filter(self, room: int, hops: int) -> Filter:
        """Of every item if `room` leaves a byte for each, and otherwise of each part in turn."""
        self._filters += 1
        room -= FILTER_BYTES + 3
        parts = min(len(self.items) // room + 1, _MOST_PARTS)
        part, salt = self._filters % parts, self._filters // parts % _SALTS
        hashes = [h >> salt for h in self._hashes.values() if h % parts == part]
        size = 8 * min(max(len(hashes), _LEAST_FILTER_BYTES), room)
        places = {h % size for h in hashes} | {(h >> _SECOND_PROBE) % size for h in hashes}
        bits = sum([1 << place for place in places]).to_bytes(size // 8, "little")
        return Filter(self.topic, hops, salt, part, parts, bits)

    def missing_from(self, other: Filter) -> list[Key]:
        _, _, salt, part, parts, packed = other
        size, second = 8 * len(packed), salt + _SECOND_PROBE
        bits = f"{int.from_bytes(packed, 'little'):0{size}b}"[::-1]
        return [
            key
            for key, h in self._hashes.items()
            if (bits[(h >> salt) % size] == "0" or bits[(h >> second) % size] == "0")
            and h % parts == part
        ]
