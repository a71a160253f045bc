"""The values in members' messages: MessagePack, its limits and its checks. See docs/protocol.md.

Whatever reads bytes here raises `ValueError` if they are not what it expects.
"""

from __future__ import annotations

import hashlib
from typing import Any, Protocol

import msgpack

MOST_MEMBERS = 2_000
MOST_TASKS = 2_000
MOST_NAME_BYTES = 256
MOST_ITEMS = 4_096  # in any one list
# Sums over a whole team of numbers up to these stay exact, or finite.
MOST_PEOPLE = 10**9
MOST_BID = 1e100
_DIGEST_BYTES = 6


class Ranges(Protocol):
    """The numbers that are valid in one kind of team. Each `Goal` is one."""

    max_bid: float
    best_is_largest: bool

    def read_amount(self, amount: Any) -> float: ...


def digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=_DIGEST_BYTES).digest(), "little")


def check_name(argument: str, name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"{argument} must be text, not {name!r}")
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        raise ValueError(f"{argument} must be valid Unicode, not {name!r}") from None
    if not 0 < size <= MOST_NAME_BYTES:
        raise ValueError(f"{argument} must have 1 to {MOST_NAME_BYTES} bytes, not {size:,}")
    return str(name)


def pack(value: Any) -> bytes:
    data: bytes = msgpack.packb(value)
    return data


def shortest(number: float) -> float:
    """The same number, as an integer if that packs into fewer bytes."""
    return int(number) if number == int(number) and number < 2**32 else number


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, max_array_len=MOST_ITEMS, max_map_len=0, max_ext_len=0)
    except (msgpack.UnpackException, TypeError) as error:
        raise ValueError(str(error)) from None


def items(value: Any, count: int | None = None) -> list[Any]:
    if type(value) is not list or count not in (None, len(value)):
        raise ValueError("expected a list of another length")
    return value


def blob(value: Any) -> bytes:
    if type(value) is not bytes:
        raise ValueError("expected bytes")
    return value


def text(value: Any) -> str:
    if type(value) is not str:
        raise ValueError("expected text")
    return check_name("a name", value)


def whole(value: Any, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError("expected a whole number within range")
    return value


def real(value: Any, least: float, most: float) -> float:
    if type(value) not in (int, float) or not least <= value <= most:
        raise ValueError("expected a number within range")
    number: float = value
    return number
