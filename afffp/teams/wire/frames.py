"""The bytes of a `Member`'s message: a head, and items that each stand alone. See docs/protocol.md.

Whatever reads bytes here raises `ValueError` if they are not what it expects.
"""

from __future__ import annotations

import math
import struct
from typing import Any, NamedTuple

from . import codec
from .codec import MOST_FIGURE, MOST_PEOPLE, Ranges

VERSION = 2
MOST_CLOCK = 2**32 - 1
NO_TASK = 0  # in place of a task's label

# An item's first byte is its kind. From CLOCK up it is a record of one member, and from PAGE up it
# also numbers a page of that member's offers.
POSTING, WITHDRAWAL, FILTER, BEATS, NAMED_BEATS, CLOCK, PROFILE, CLAIM, PAGE = range(9)
MOST_PAGES = 256 - PAGE

_HEAD = struct.Struct("<BII3s3s2s2s")
_RECORD = struct.Struct("<BII")  # kind, member, stamp
_CLAIM = struct.Struct("<HHHe")
AGE = struct.Struct("<e")  # ends a claim: the seconds since it was made
MOST_HALF = 65_504  # the largest float16
_LEAST_HALF = 2.0**-20  # the least that still has five bits
LIVENESS = struct.Struct("<IB")  # ends a profile: the member's clock, and its silence in 255ths
_OFFERS = {4: struct.Struct("<Hf"), 8: struct.Struct("<Hd")}
# Outside this range a float32 would blur figures, such as times of arrival since 1970.
_SINGLE_RANGE = 2.0**-100, 2.0**20

HEAD_BYTES = _HEAD.size + 3  # with the length of the list of items
RECORD_BYTES = _RECORD.size
LIFE_BYTES = 2

Offers = list[tuple[int, float]]  # tasks' labels, and figures


class Head(NamedTuple):
    sender: int
    clock: int
    digests: tuple[bytes, ...]  # of the sender's tasks, records, claims and plan


class Profile(NamedTuple):
    name: str
    capacity: int
    margin: float
    timeout: float


class Claim(NamedTuple):
    """What a member is doing. While it is committed, `task` is the one after."""

    previous: int = NO_TASK  # its task before it first moved on the problem `basis`
    basis: int = 0
    team: int = 0  # how many members it had known for a while when it chose, or last confirmed that
    pace: float = 0.0  # by how much a second the figure is expected to change
    task: int = NO_TASK
    figure: float = 0.0
    committed: int = NO_TASK
    committed_figure: float = 0.0


def write(head: Head, items: list[bytes]) -> bytes:
    return _HEAD.pack(VERSION, head.sender, head.clock, *head.digests) + codec.pack(items)


def read(body: bytes) -> tuple[Head, list[bytes]]:
    head = fields(_HEAD, body)
    items = codec.items(codec.unpack(body[_HEAD.size :]))
    if head[0] != VERSION or not {bytes}.issuperset(map(type, items)) or not all(items):
        raise ValueError("the version is unknown, or an item is not one byte or more")
    return Head(head[1], head[2], head[3:]), items


def size(item: bytes) -> int:
    """What an item adds to a message."""
    return len(item) + (2 if len(item) < 256 else 3)


def fields(layout: struct.Struct, data: bytes) -> tuple[Any, ...]:
    if len(data) < layout.size:
        raise ValueError("the bytes end too soon")
    return layout.unpack_from(data)


def member_id(name: str) -> int:
    return codec.digest(name.encode()) % 2**32


def record(kind: int, member: int, stamp: int, content: bytes = b"") -> bytes:
    return _RECORD.pack(kind, member, stamp) + content


def read_record(ranges: Ranges, item: bytes) -> tuple[int, int, int, Any]:
    """The kind, member, stamp and content of an item about a member."""
    kind, member, stamp = fields(_RECORD, item)
    data = item[RECORD_BYTES:]
    if kind >= PAGE:
        return kind, member, stamp, _read_offers(ranges, data)
    if kind == CLAIM:
        return kind, member, stamp, _read_claim(ranges, data)
    if kind == PROFILE:
        return kind, member, stamp, _read_profile(member, data[LIFE_BYTES : -LIVENESS.size])
    return kind, member, stamp, None


def write_profile(profile: Profile | None) -> bytes:
    """None is a goodbye."""
    return codec.pack(profile and [profile.name, *map(codec.shortest, profile[1:])])


def _read_profile(member: int, data: bytes) -> Profile | None:
    if (content := codec.unpack(data)) is None:
        return None
    name, capacity, margin, timeout = codec.items(content, 4)
    if member_id(codec.text(name)) != member:
        raise ValueError("the profile is in another member's name")
    return Profile(
        name,
        codec.whole(capacity, 0, MOST_PEOPLE),
        codec.real(margin, 0, MOST_FIGURE),
        codec.real(timeout, math.ulp(0), math.nextafter(math.inf, 0)),
    )


def write_claim(claim: Claim) -> bytes:
    offers = [(claim.task, claim.figure), (claim.committed, claim.committed_figure)]
    return _CLAIM.pack(*claim[:4]) + write_offers(offers[: 1 + (claim.committed != NO_TASK)])


def sendable_pace(pace: float) -> float:
    """Within a float16's range. One too small to keep its digits counts as none."""
    return min(max(pace, -MOST_HALF), MOST_HALF) if abs(pace) >= _LEAST_HALF else 0.0


def _read_claim(ranges: Ranges, data: bytes) -> Claim:
    offers = _read_offers(ranges, data[_CLAIM.size : -AGE.size])
    if not 1 <= len(offers) <= 2:
        raise ValueError("a claim has the wrong size")
    claim = Claim(*_CLAIM.unpack_from(data), *sum(offers, ()))
    if not (abs(claim.pace) <= MOST_HALF and 0 <= read_age(data) <= MOST_HALF):
        raise ValueError("a claim's pace or age is out of range")
    return claim


def read_age(claim: bytes) -> float:
    age: float = AGE.unpack(claim[-AGE.size :])[0]
    return age


def write_pages(offers: Offers, room: int) -> list[bytes]:
    """As items of up to `room` bytes. There is always a first page."""
    count = (room - size(bytes(RECORD_BYTES + 2))) // _OFFERS[_width(offers)].size
    starts = range(0, len(offers) or 1, count)[:MOST_PAGES]
    return [write_offers(offers[start : start + count]) for start in starts]


def write_offers(offers: Offers) -> bytes:
    width = _width(offers)
    pack = _OFFERS[width].pack
    return bytes([width]) + b"".join([pack(*offer) for offer in offers])


def rounded(figure: float) -> float:
    """A figure as it arrives."""
    return _OFFERS[4].unpack(_OFFERS[4].pack(0, figure))[1] if _single(figure) else figure


def _single(figure: float) -> bool:
    return _SINGLE_RANGE[0] <= figure <= _SINGLE_RANGE[1] or not figure


def _width(offers: Offers) -> int:
    return 4 if all(_single(figure) for _, figure in offers) else 8


def _read_offers(ranges: Ranges, data: bytes) -> Offers:
    layout = _OFFERS.get(data[0]) if data else None
    if layout is None or len(data) % layout.size != 1:
        raise ValueError("a list of offers has the wrong size")
    offers = list(layout.iter_unpack(data[1:]))
    for _, figure in offers:
        if not 0 <= figure <= ranges.most_figure:
            raise ValueError("a figure is out of range")
    return offers
