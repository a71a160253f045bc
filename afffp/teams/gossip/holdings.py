"""A set of items that neighbours keep alike, by a digest and by Bloom filters."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Collection, Iterable
from typing import NamedTuple, TypeVar

from ..wire import frames
from . import tuning

Key = tuple[int, int]  # an item's kind, and the member or posting that it is about
T = TypeVar("T")

TASKS, RECORDS, CLAIMS = range(3)
_FILTER = struct.Struct("<BBBBB")
FILTER_BYTES = _FILTER.size
_HASH = struct.Struct("<Q")
# At a byte an item, two probes let one missing item in 20 pass as held. The next salt finds it.
_SALTS, _SECOND_PROBE = 24, 24  # Both are shifts of an item's hash.
_MOST_PARTS = 255
_BITS = (1, 2, 4, 8, 16, 32, 64, 128)


class Filter(NamedTuple):
    """What a member holds of one set, among the items whose hash is `part` modulo `parts`."""

    topic: int
    hops: int  # how many more times it is to be forwarded
    salt: int
    part: int
    parts: int
    bits: bytes

    def encode(self) -> bytes:
        return _FILTER.pack(frames.FILTER, self.topic + 4 * self.hops, *self[2:5]) + self.bits

    def missing(self, hashes: Iterable[tuple[T, int]]) -> list[T]:
        """Of some keys and their hashes, the keys in this filter's part that it does not hold."""
        _, _, salt, part, parts, bits = self
        size, second = 8 * len(bits), salt + _SECOND_PROBE
        missing = []
        for key, h in hashes:
            if parts == 1 or h % parts == part:
                one, other = (h >> salt) % size, (h >> second) % size
                if not (bits[one >> 3] & _BITS[one & 7] and bits[other >> 3] & _BITS[other & 7]):
                    missing.append(key)
        return missing


def make_filter(
    hashes: Collection[int],
    turn: int,
    room: int,
    salts: int = _SALTS,
    topic: int = 0,
    hops: int = 0,
) -> Filter:
    """Covers every hash if `room` leaves a byte for each, and otherwise each part in its `turn`."""
    room -= FILTER_BYTES + 3
    parts = min(len(hashes) // room + 1, _MOST_PARTS)
    part, salt = turn % parts, turn // parts % salts
    shifted = [h >> salt for h in hashes if h % parts == part]
    bits = bytearray(min(max(len(shifted), tuning.MIN_FILTER_BYTES), room))
    size = 8 * len(bits)
    for h in shifted:
        first, second = h % size, (h >> _SECOND_PROBE) % size
        bits[first >> 3] |= _BITS[first & 7]
        bits[second >> 3] |= _BITS[second & 7]
    return Filter(topic, hops, salt, part, parts, bytes(bits))


def read_filter(item: bytes) -> Filter:
    _, mixed, salt, part, parts = frames.fields(_FILTER, item)
    if mixed % 4 > CLAIMS or part >= parts or len(item) == FILTER_BYTES:
        raise ValueError("a filter is empty, or of no set")
    return Filter(mixed % 4, mixed // 4, salt, part, parts, item[FILTER_BYTES:])


class Holdings:
    """Encoded items by key and keys by item, with the exclusive or of the items' hashes."""

    def __init__(self, topic: int) -> None:
        self.topic = topic
        self.items: dict[Key, bytes] = {}
        self.keys: dict[bytes, Key] = {}
        self.digest = self.changes = 0
        self._hashes: dict[Key, int] = {}
        self._filters = 0

    def put(self, key: Key, item: bytes, hashed: bytes | None = None) -> None:
        """Add or replace an item. `hashed` is the part of it that counts, if not the whole."""
        (new,) = _HASH.unpack(hashlib.blake2b(hashed or item, digest_size=_HASH.size).digest())
        if (old := self.items.get(key)) is not None:
            del self.keys[old]
            self.digest ^= self._hashes[key]
        self.digest ^= new
        self.changes += 1
        self.items[key], self.keys[item], self._hashes[key] = item, key, new

    def drop(self, key: Key) -> None:
        if (item := self.items.pop(key, None)) is not None:
            del self.keys[item]
            self.digest ^= self._hashes.pop(key)

    def filter(self, room: int, hops: int) -> Filter:
        self._filters += 1
        return make_filter(self._hashes.values(), self._filters, room, _SALTS, self.topic, hops)

    def missing_from(self, other: Filter) -> list[Key]:
        return other.missing(self._hashes.items())
