"""The bytes between members: MessagePack, and a tag that vouches for it. See docs/wire.md.

Whatever reads bytes here raises `ValueError` if they are not what it expects.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgpack
import numpy as np

from .._support.checks import Ints
from . import envelope

VERSION = 1

MOST_MEMBERS = 2_000
MOST_TASKS = 2_000
MOST_NAME_BYTES = 256
MOST_ITEMS = 4_096  # in any one list

ID_BYTES = 6  # among 2,000 names, two share an identifier by a chance of 7e-9
COUNTER_BYTES = 5
MOST_COUNT = 2**39 - 1
_ROW = (ID_BYTES, COUNTER_BYTES, 8, 1)
_HEAD = (ID_BYTES, COUNTER_BYTES, ID_BYTES)
_HEAD_PARTS = [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(_HEAD, initial=0))]


class Rows(NamedTuple):
    """What a sender knows of each member, in order of `ids`."""

    ids: Ints
    beats: Ints
    stamps: Ints
    silences: Ints


class Head(NamedTuple):
    life: int  # drawn anew each time that the sender starts
    sequence: int
    digest: int  # of all that the sender holds


class Heartbeat(NamedTuple):
    """The short message, for neighbours who hold the same as the sender."""

    head: Head
    beats: Ints  # the low 32 bits of each member's


class Summary(NamedTuple):
    """The long message: what the sender holds, and whatever of it some neighbour lacks."""

    head: Head
    rows: Rows
    records: dict[int, bytes]  # by row
    digests: tuple[int, ...]  # of the shared tables
    tables: tuple[bytes | None, ...]


class Envelope:
    """Seals and opens one team's messages. `context` tells kinds of team apart."""

    def __init__(self, context: bytes, key: bytes | str | None) -> None:
        self._envelope = envelope.Envelope(context, key)

    def seal(self, message: Heartbeat | Summary) -> bytes:
        head = b"".join(
            n.to_bytes(size, "little") for n, size in zip(message.head, _HEAD, strict=True)
        )
        if isinstance(message, Heartbeat):
            fields: list[Any] = [message.beats.astype("<u4").tobytes()]
        else:
            rows, records = pack_columns(message.rows, _ROW), message.records
            fields = [rows, list(records), list(records.values()), *message[3:]]
        return self._envelope.seal(pack([VERSION, head, *fields]))

    def open(self, data: bytes | bytearray | memoryview) -> Heartbeat | Summary:
        version, packed, *fields = items(unpack(self._envelope.open(data)))
        whole(version, VERSION, VERSION)
        if len(blob(packed)) != sum(_HEAD):
            raise ValueError("the head has the wrong size")
        head = Head(*[int.from_bytes(packed[part], "little") for part in _HEAD_PARTS])
        if len(fields) == 1:
            return Heartbeat(head, np.frombuffer(blob(fields[0]), "<u4").astype(np.int64))
        return _summary(head, *items(fields, 5))


def _summary(head: Head, packed: Any, places: Any, records: Any, *tables: Any) -> Summary:
    rows = Rows(*unpack_columns(packed, _ROW, 2 * MOST_MEMBERS))
    if not len(rows.ids) or rows.beats.max() > MOST_COUNT or rows.stamps.min() < 0:
        raise ValueError("there is no member, or a counter is out of range")
    last = len(rows.ids) - 1
    pairs = zip(items(places), items(records), strict=True)
    return Summary(
        head,
        rows,
        {whole(place, 0, last): blob(record) for place, record in pairs},
        tuple(whole(digest, 0, 256**ID_BYTES) for digest in items(tables[0])),
        tuple(None if table is None else blob(table) for table in items(tables[1])),
    )


def digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=ID_BYTES).digest(), "little")


def identifier(name: str) -> int:
    """What stands for a member's or a task's name in lists."""
    return digest(name.encode())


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


def pack_columns(columns: Sequence[Ints | list[int]], widths: Sequence[int]) -> bytes:
    """Rows of unsigned little-endian integers, each column so many bytes wide."""
    table = np.empty((len(columns[0]), len(widths)), dtype="<i8")
    table.T[:] = columns
    return table.view(np.uint8)[:, _places(tuple(widths))].tobytes()


def unpack_columns(data: Any, widths: Sequence[int], most: int) -> list[Ints]:
    """Undo `pack_columns`, for at most `most` rows whose first column rises."""
    count, extra = divmod(len(blob(data)), sum(widths))
    if extra or count > most:
        raise ValueError("a list has the wrong size")
    table = np.zeros((count, 8 * len(widths)), dtype=np.uint8)
    table[:, _places(tuple(widths))] = np.frombuffer(data, np.uint8).reshape(count, sum(widths))
    columns = list(table.view("<i8").T)
    if (columns[0][1:] <= columns[0][:-1]).any():
        raise ValueError("a list is out of order")
    return columns


@functools.cache
def _places(widths: tuple[int, ...]) -> Ints:
    return np.concatenate([8 * column + np.arange(width) for column, width in enumerate(widths)])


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
