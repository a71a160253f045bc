"""The bytes of a withdrawal, and of the items by which members compare the ones they remember.

The latter are Clock items with a clock of 0 and further bytes, which release 0.3 reads and ignores.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from . import codec, frames
from .frames import CLOCK, MOST_HALF, RECORD_BYTES, WITHDRAWAL

_WITHDRAWAL = struct.Struct("<B6se")
_SUMMARY = struct.Struct("<BHI")  # the subtype, how many are remembered, and their digest
_ENTRY = struct.Struct("<6sf")
_IS_SUMMARY, _IS_REQUEST = 0, 1
_OLDEST = 2**32  # seconds

SUMMARY_BYTES = frames.size(bytes(RECORD_BYTES + _SUMMARY.size)) + 1  # a long item's length has 2
ENTRY_BYTES = _ENTRY.size
REQUEST_BYTES = RECORD_BYTES + 1


class Withdrawal(NamedTuple):
    """The end of one posting. `age` is a lower bound on the seconds since it was made."""

    identity: int
    age: float


class Summary(NamedTuple):
    """How many withdrawals the sender remembers, their digest, and some that were asked for."""

    size: int
    digest: int
    entries: list[Withdrawal]


class Request(NamedTuple):
    """Asks one member for the withdrawals that are missing from an encoded Bloom filter."""

    member: int
    filter: bytes


def write(withdrawal: Withdrawal) -> bytes:
    age = min(withdrawal.age, MOST_HALF) * (1 - 2**-10)  # never rounded up
    return _WITHDRAWAL.pack(WITHDRAWAL, withdrawal.identity.to_bytes(6, "little"), age)


def identity_of(item: bytes) -> int:
    """The identity in a withdrawal, which is not checked."""
    return int.from_bytes(item[1:7], "little")


def read(item: bytes) -> Withdrawal:
    _, identity, age = frames.fields(_WITHDRAWAL, item)
    return Withdrawal(int.from_bytes(identity, "little"), codec.real(age, 0, MOST_HALF))


def write_summary(member: int, summary: Summary) -> bytes:
    entries = [
        _ENTRY.pack(identity.to_bytes(6, "little"), min(age, _OLDEST) * (1 - 2**-23))
        for identity, age in summary.entries
    ]
    content = _SUMMARY.pack(_IS_SUMMARY, summary.size, summary.digest) + b"".join(entries)
    return frames.record(CLOCK, member, 0, content)


def write_request(request: Request) -> bytes:
    return frames.record(CLOCK, request.member, 0, bytes([_IS_REQUEST]) + request.filter)


def read_history(item: bytes) -> Summary | Request | None:
    """Reads a Clock item that has further bytes. A subtype of a later release gives None."""
    content = item[RECORD_BYTES:]
    if content[0] == _IS_REQUEST:
        return Request(int.from_bytes(item[1:5], "little"), content[1:])
    if content[0] != _IS_SUMMARY:
        return None
    _, size, digest = frames.fields(_SUMMARY, content)
    if (len(content) - _SUMMARY.size) % _ENTRY.size:
        raise ValueError("a list of withdrawals has the wrong size")
    entries = [
        Withdrawal(int.from_bytes(identity, "little"), codec.real(age, 0, _OLDEST))
        for identity, age in _ENTRY.iter_unpack(content[_SUMMARY.size :])
    ]
    return Summary(size, digest, entries)
