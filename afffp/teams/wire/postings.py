"""One posting of a task, and how two edits of it are merged."""

from __future__ import annotations

import math
import struct
from typing import Any, NamedTuple

import msgpack

from . import codec, frames
from .codec import Ranges

MOST_DETAIL_BYTES = 1_000
_DEEPEST = 16
FIRST = 0  # the nonce of a posting by one who knows of no withdrawal of that name
MOST_NONCE = 2**32 - 1

# A version vector that would outgrow these, or the frame, starts a new era, empty.
_MOST_EDITORS, MOST_EDITS, _MOST_COUNT = 32, 255, 2**32 - 1
_COUNT = struct.Struct("<HB")


class Posting(NamedTuple):
    """A task as it was posted, and then edited.

    Its amounts are ordered by `first` and `edits` together, as by a version vector. Its details
    are a last-writer-wins register, by `revision`.
    """

    name: str
    nonce: int
    amount: float
    details: bytes  # packed; empty for none
    first: float  # the largest amount that it was first posted with, by anyone
    era: int
    edits: dict[int, int]  # each member's count of new amounts in this era
    revision: int

    @property
    def identity(self) -> int:
        return identity(self.name, self.nonce)

    def encode(self) -> bytes:
        content = [self.name, self.nonce, codec.shortest(self.amount), self.details]
        if self.era or self.edits or self.revision or self.first != self.amount:
            edits = b"".join(_COUNT.pack(*pair) for pair in sorted(self.edits.items()))
            content += [codec.shortest(self.first), self.era, edits, self.revision]
        return bytes([frames.POSTING]) + codec.pack(content)

    def least_room(self) -> int:
        """The room that it needs in a frame, however it is edited later."""
        return frames.size(self._replace(era=_MOST_COUNT, edits={}, revision=_MOST_COUNT).encode())

    def edited(self, editor: int, amount: float, details: bytes) -> Posting:
        """The posting after an edit. Empty `details` keep the present ones."""
        posting = self
        if amount != self.amount:
            edits = self.edits | {editor: self.edits.get(editor, 0) + 1}
            posting = posting._replace(amount=amount, edits=edits)
        if details and details != self.details:
            revision = min(self.revision + 1, _MOST_COUNT)
            posting = posting._replace(details=details, revision=revision)
        return posting

    def merged(self, other: Posting) -> Posting:
        """Two copies as one. The later amount stands, or of two concurrent ones the larger."""
        revision, details = max((p.revision, p.details) for p in (self, other))
        if self.era != other.era:
            posting = max(self, other, key=lambda posting: posting.era)
        else:
            editors, first = self.edits.keys() | other.edits.keys(), max(self.first, other.first)
            edits = {e: max(self.edits.get(e, 0), other.edits.get(e, 0)) for e in editors}
            later = [p for p in (self, other) if (p.first, p.edits) == (first, edits)]
            posting = max(later or (self, other), key=rank)._replace(first=first, edits=edits)
        return posting._replace(details=details, revision=revision)

    def repeated_on(self, other: Posting, editor: int) -> Posting:
        """This post, made without knowledge of `other`, as an edit of that.

        A post of the amount that `other` began with comes from a stale table, and changes nothing.
        """
        is_new = self.first != other.first
        amount = self.amount if is_new or self.edits else other.amount
        # Details that were never edited are still the first, so any others are new.
        details = self.details if is_new or self.revision or not other.revision else b""
        return other.edited(editor, amount, details)

    def within(self, room: int) -> Posting:
        """The same posting, in a new era if its version vector has outgrown its limits."""
        if not self.edits or (
            len(self.edits) <= _MOST_EDITORS
            and max(self.edits.values()) <= MOST_EDITS
            and frames.size(self.encode()) <= room
        ):
            return self
        return self._replace(era=min(self.era + 1, _MOST_COUNT), edits={})


def new(name: str, nonce: int, amount: float, details: bytes) -> Posting:
    return Posting(name, nonce, amount, details, amount, 0, {}, 0)


def identity(name: str, nonce: int) -> int:
    return codec.digest(nonce.to_bytes(4, "little") + name.encode())


def rank(posting: Posting) -> tuple[float, bytes]:
    return posting.amount, posting.details


def read(ranges: Ranges, item: bytes) -> Posting:
    name, nonce, amount, details, *history = codec.items(codec.unpack(item[1:]))
    first, era, edits, revision = history or (amount, 0, b"", 0)
    if len(codec.blob(edits)) % _COUNT.size or len(edits) > _MOST_EDITORS * _COUNT.size:
        raise ValueError("a list of edits has the wrong size")
    if len(codec.blob(details)) > MOST_DETAIL_BYTES:
        raise ValueError("the details are too long")
    try:
        pack_details(unpack_details(details))
    except (TypeError, msgpack.UnpackException) as error:
        raise ValueError(str(error)) from None
    return Posting(
        codec.text(name),
        codec.whole(nonce, 0, MOST_NONCE),
        ranges.read_amount(amount),
        details,
        ranges.read_amount(first),
        codec.whole(era, 0, _MOST_COUNT),
        {editor: codec.whole(count, 1, MOST_EDITS) for editor, count in _COUNT.iter_unpack(edits)},
        codec.whole(revision, 0, _MOST_COUNT),
    )


def pack_details(details: Any) -> bytes:
    data = b"" if details is None else codec.pack(_plain(details, 0, [MOST_DETAIL_BYTES]))
    if len(data) > MOST_DETAIL_BYTES:
        raise ValueError(f"details take {len(data):,} bytes; the limit is {MOST_DETAIL_BYTES:,}")
    return data


def unpack_details(data: bytes) -> Any:
    return msgpack.unpackb(data, max_ext_len=0) if data else None


def _plain(value: Any, depth: int, room: list[int]) -> Any:
    """`value` in JSON's types. `room` counts down, so that a huge one is refused quickly."""
    room[0] -= 1
    if depth > _DEEPEST or room[0] < 0 or getattr(value, "size", 0) > MOST_DETAIL_BYTES:
        raise ValueError(f"details must fit in {MOST_DETAIL_BYTES:,} bytes and {_DEEPEST} levels")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        if not all(isinstance(key, str) for key in value):
            raise TypeError("the keys in details must be text")
        return {_plain(k, depth, room): _plain(v, depth + 1, room) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1, room) for item in value]
    if not isinstance(value, str | int | float | None):
        raise TypeError(f"details may hold dicts, lists, text and numbers, not {value!r}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the numbers in details must be finite, not {value!r}")
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        raise ValueError("the integers in details must fit in 64 bits")
    if isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise ValueError(f"the text in details must be valid Unicode, not {value!r}")
    return value
