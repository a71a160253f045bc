"""The bytes of a `Member`'s message: a head, and items that each stand alone. See docs/protocol.md.

Whatever reads bytes here raises `ValueError` if they are not what it expects.
"""

from __future__ import annotations

import math
import struct
from typing import Any, NamedTuple

from . import codec
from .codec import MOST_BID, MOST_PEOPLE, Ranges

VERSION = 2
MOST_CLOCK = 2**32 - 1
NO_TASK = 0  # in place of a task's label

# An item's first byte is its kind. From CLOCK up it is a record of one member, and from PAGE up it
# also numbers a page of that member's offers.
POSTING, WITHDRAWAL, FILTER, BEATS, NAMED_BEATS, CLOCK, PROFILE, CLAIM, PAGE = range(9)
MOST_PAGES = 256 - PAGE

_HEAD = struct.Struct("<BII3s3s2s2s")
_SUMS, _LOW_BYTES = struct.Struct("<QQQH"), struct.Struct("<3s5x3s5x2s6x2s")
_RECORD = struct.Struct("<BII")  # kind, member, stamp
_CLAIM = struct.Struct("<HHHe")
AGE = struct.Struct("<e")  # ends a claim: the seconds since it was made
MOST_HALF = 65_504  # the largest float16
_LEAST_HALF = 2.0**-20  # the smallest float16 that still has five bits
LIVENESS = struct.Struct("<IB")  # ends a profile: the member's clock, and its silence in 255ths
_OFFERS = {4: struct.Struct("<Hf"), 8: struct.Struct("<Hd")}
# A whole claim, by the item's length: the width of its bids, and its layout with one or two offers.
_CLAIMS = {
    layout.size: (width, layout)
    for width, offer in ((4, "Hf"), (8, "Hd"))
    for layout in (struct.Struct(f"<BIIHHHeB{offer * count}e") for count in (1, 2))
}
# Outside this range a float32 would blur bids, such as times of arrival since 1970.
_SINGLE_RANGE = 2.0**-100, 2.0**20

HEAD_BYTES = _HEAD.size + 3  # with the length of the list of items
RECORD_BYTES = _RECORD.size
INCARNATION_BYTES = 2  # These are random, and tell a member's lives apart.

# The start of every message: its sender, that member's clock, and the digests of its tasks,
# records, claims and plan.
Head = tuple[int, int, tuple[bytes, ...]]
Offers = list[tuple[int, float]]  # tasks' labels, and bids
# An item about a member: its kind, the member, its stamp and its content. The content of a claim is
# the `Claim` and its age in seconds.
Record = tuple[int, int, int, Any]


class Profile(NamedTuple):
    """What a member was made with."""

    name: str
    capacity: int
    margin: float
    timeout: float


class Claim(NamedTuple):
    """What a member is doing. While it is committed, `task` is the one after."""

    previous: int = NO_TASK  # its task before it first moved on the problem with this hash
    problem_hash: int = 0
    team: int = 0  # the size of its team when it chose, or when it last confirmed its choice
    slope: float = 0.0  # the expected change in its bid, per second
    task: int = NO_TASK
    bid: float = 0.0
    committed: int = NO_TASK
    committed_bid: float = 0.0


def short_digests(tasks: int, records: int, claims: int, plan: int) -> tuple[bytes, ...]:
    """The low bytes of each, as a head has them."""
    return _LOW_BYTES.unpack(_SUMS.pack(tasks, records, claims, plan))


def write(sender: int, clock: int, digests: tuple[bytes, ...], items: list[bytes]) -> bytes:
    return _HEAD.pack(VERSION, sender, clock, *digests) + codec.pack(items)


def read(body: bytes) -> tuple[Head, list[bytes]]:
    items = codec.unpack(body[_HEAD.size :])  # This fails if the body is shorter than a head.
    head = _HEAD.unpack_from(body)
    if head[0] != VERSION or type(items) is not list:
        raise ValueError("the version is unknown, or there is no list of items")
    for item in items:
        if type(item) is not bytes or not item:
            raise ValueError("an item is not one byte or more")
    return (head[1], head[2], head[3:]), items


def size(item: bytes) -> int:
    """What an item adds to a message."""
    return len(item) + (2 if len(item) < 256 else 3)


def total_size(items: list[bytes]) -> int:
    total = 0
    for item in items:
        total += size(item)
    return total


def fields(layout: struct.Struct, data: bytes) -> tuple[Any, ...]:
    if len(data) < layout.size:
        raise ValueError("the bytes end too soon")
    return layout.unpack_from(data)


def member_id(name: str) -> int:
    return codec.digest(name.encode()) % 2**32


def record(kind: int, member: int, stamp: int, content: bytes = b"") -> bytes:
    return _RECORD.pack(kind, member, stamp) + content


def read_record(ranges: Ranges, item: bytes) -> Record:
    kind, member, stamp = fields(_RECORD, item)
    if kind >= PAGE:
        return kind, member, stamp, _read_offers(ranges, item[RECORD_BYTES:])
    if kind == CLAIM:
        return read_claim(ranges, item)
    if kind == PROFILE:
        data = item[RECORD_BYTES + INCARNATION_BYTES : -LIVENESS.size]
        return kind, member, stamp, _read_profile(member, data)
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
        codec.real(margin, 0, MOST_BID),
        codec.real(timeout, math.ulp(0), math.nextafter(math.inf, 0)),
    )


def write_claim(claim: Claim) -> bytes:
    offers = [(claim.task, claim.bid), (claim.committed, claim.committed_bid)]
    return _CLAIM.pack(*claim[:4]) + write_offers(offers[: 1 + (claim.committed != NO_TASK)])


def sendable_slope(slope: float) -> float:
    """The nearest slope that a float16 holds. One too small to keep its digits becomes 0."""
    return min(max(slope, -MOST_HALF), MOST_HALF) if abs(slope) >= _LEAST_HALF else 0.0


def read_claim(ranges: Ranges, item: bytes) -> Record:
    if len(item) not in _CLAIMS:
        raise ValueError("a claim has the wrong size")
    width, layout = _CLAIMS[len(item)]
    found = layout.unpack(item)
    claim, age, most = Claim(*found[3:7] + found[8:-1]), found[-1], ranges.max_bid
    if found[7] != width or not (0 <= claim.bid <= most and 0 <= claim.committed_bid <= most):
        raise ValueError("a claim's bid is of another width, or out of range")
    if not (-MOST_HALF <= claim.slope <= MOST_HALF and 0 <= age <= MOST_HALF):
        raise ValueError("a claim's slope or age is out of range")
    return CLAIM, found[1], found[2], (claim, age)


def write_pages(offers: Offers, room: int) -> list[bytes]:
    """The offers as items of up to `room` bytes. There is always a first page."""
    count = (room - size(bytes(RECORD_BYTES + 2))) // _OFFERS[_width(offers)].size
    starts = range(0, len(offers) or 1, count)[:MOST_PAGES]
    return [write_offers(offers[start : start + count]) for start in starts]


def write_offers(offers: Offers) -> bytes:
    width = _width(offers)
    pack = _OFFERS[width].pack
    return bytes([width]) + b"".join([pack(*offer) for offer in offers])


def rounded(bid: float) -> float:
    """A bid as another member will read it."""
    return _OFFERS[4].unpack(_OFFERS[4].pack(0, bid))[1] if _single(bid) else bid


def _single(bid: float) -> bool:
    return _SINGLE_RANGE[0] <= bid <= _SINGLE_RANGE[1] or not bid


def _width(offers: Offers) -> int:
    return 4 if all(_single(bid) for _, bid in offers) else 8


def _read_offers(ranges: Ranges, data: bytes) -> Offers:
    layout = _OFFERS.get(data[0]) if data else None
    if layout is None or len(data) % layout.size != 1:
        raise ValueError("a list of offers has the wrong size")
    offers = list(layout.iter_unpack(data[1:]))
    for _, bid in offers:
        if not 0 <= bid <= ranges.max_bid:
            raise ValueError("a bid is out of range")
    return offers
