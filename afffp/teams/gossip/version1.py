"""Reading a neighbour that speaks version 1, so that an upgrade loses no task."""

from __future__ import annotations

import math
from typing import Any

from ..wire import codec, postings
from ..wire.codec import Ranges
from .notices import Notices
from .task_table import TaskTable, Withdrawal
from .timing import Stopwatch

# A version-1 body is a MessagePack array: a heartbeat of three fields, or a summary of seven.
_HEARTBEAT, _SUMMARY = b"\x93\x01", b"\x97\x01"
_ROW_BYTES, _ID_BYTES = 20, 6  # of each member in a summary
_NO_DIGEST = bytes(6)  # marks a request
_ASKING_ROUNDS = 8  # for which version 1 answers a request


class Upgrade:
    def __init__(self, ranges: Ranges, table: TaskTable, time: Stopwatch, notices: Notices) -> None:
        self._ranges, self._table, self._time, self._notices = ranges, table, time, notices
        self._taken: bytes | None = None  # the digest of the last message that listed tasks
        self._wanted, self._asked_at = False, -math.inf

    def receive(self, body: bytes) -> None:
        digest, tasks = _read(self._ranges, body)
        if digest == _NO_DIGEST:
            return
        self._notices.add_version_1("its open tasks are taken over, but it is not in this team")
        self._taken = self._taken if tasks is None else digest
        self._wanted = digest != self._taken
        for name, (uses, amount) in (tasks or {}).items():
            if amount is None:
                self._table.end(Withdrawal(postings.identity(name, uses), 0))
            else:
                self._table.merge(postings.new(name, uses, amount, b""))

    def should_ask(self) -> bool:
        """Whether to send a `request` in place of this tick's message."""
        if not self._wanted or self._time.round - self._asked_at < _ASKING_ROUNDS:
            return False
        self._wanted, self._asked_at = False, self._time.round
        return True


def is_version_1(body: bytes) -> bool:
    return body.startswith((_HEARTBEAT, _SUMMARY))


def _read(ranges: Ranges, body: bytes) -> tuple[bytes, dict[str, tuple[int, float | None]] | None]:
    """The digest of all that the sender holds, and its tasks, if it lists them.

    Each has how often its name was used before, and its amount, or None if it is withdrawn.
    """
    _, head, *_, tables = codec.items(codec.unpack(body))
    digest = codec.blob(head)[-len(_NO_DIGEST) :]
    if body.startswith(_HEARTBEAT) or (table := codec.items(tables, 2)[0]) is None:
        return digest, None
    _, edits = codec.items(codec.unpack(codec.blob(table)), 2)
    tasks = {}
    for edit in codec.items(edits):
        name, phase, _, amount, *_ = codec.items(edit, 7)
        uses, withdrawn = divmod(codec.whole(phase, 0, 2**32), 2)
        tasks[codec.text(name)] = uses, None if withdrawn else ranges.read_amount(amount)
    return digest, tasks


def read_actions(fields: list[Any]) -> list[tuple[int, Any]]:
    """Players and their actions, from a learner's summary after its head. A heartbeat has none."""
    rows, places, records = codec.items(fields, 5)[:3] if len(fields) > 1 else (b"", [], [])
    last, told = len(codec.blob(rows)) // _ROW_BYTES - 1, []
    for place, record in zip(codec.items(places), codec.items(records), strict=True):
        start = _ROW_BYTES * codec.whole(place, 0, last)
        player = int.from_bytes(rows[start : start + _ID_BYTES], "little")
        told.append((player, codec.unpack(codec.blob(record))))
    return told


def request(member: int, clock: int) -> bytes:
    """A summary of a dead member that holds nothing. Version 1 lists its tasks only for such."""
    name = member.to_bytes(6, "little")
    head, row = name + clock.to_bytes(5, "little") + _NO_DIGEST, name + bytes(13) + b"\xff"
    return codec.pack([1, head, row, [], [], [0, 0], [None, None]])
