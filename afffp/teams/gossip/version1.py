"""Reading a neighbour that speaks version 1, so that an upgrade loses no task."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..wire import codec, postings
from ..wire.codec import Ranges
from ..wire.postings import MOST_EDITS, Posting
from ..wire.withdrawals import Withdrawal
from .notices import Notices
from .task_table import TaskTable
from .timing import Stopwatch

# A version-1 body is a MessagePack array: a heartbeat of three fields, or a summary of seven.
_HEARTBEAT, _SUMMARY = b"\x93\x01", b"\x97\x01"
PREFIXES = _HEARTBEAT, _SUMMARY
_ROW_BYTES, _ID_BYTES = 20, 6  # of each member in a summary
_NO_DIGEST = bytes(6)  # marks a request
_NO_AMOUNT = -1
_OLD_TEAM = 0  # the editor under which the old team's edits of an amount are counted


class Entry(NamedTuple):
    """A task as version 1 lists it. `uses` is how often its name was used before."""

    name: str
    uses: int
    revision: int
    amount: float | None  # None if it is withdrawn
    first: float | None


class Upgrade:
    """Takes over the tasks of neighbours that speak version 1, and follows their edits."""

    def __init__(self, ranges: Ranges, table: TaskTable, time: Stopwatch, notices: Notices) -> None:
        self._ranges, self._table, self._notices = ranges, table, notices
        # When a message last listed tasks: its digest, and that of this member's withdrawals.
        self._taken: tuple[bytes, int] | None = None
        self._wanted, self._timer = False, time.timers.version_1_request

    def receive(self, body: bytes) -> None:
        digest, tasks = _read(self._ranges, body)
        if digest == _NO_DIGEST:
            return
        self._notices.add_version_1("its open tasks are taken over, but it is not in this team")
        if tasks is not None:
            self._table.joined_late = True
            for entry in tasks:
                self._take(entry)
            self._taken = digest, self._table.withdrawn.digest
        self._wanted = (digest, self._table.withdrawn.digest) != self._taken

    def should_ask(self) -> bool:
        """Whether to send a `request` in place of this tick's message."""
        if not self._wanted or self._timer.running:
            return False
        self._wanted = False
        self._timer.start()
        return True

    def _take(self, entry: Entry) -> None:
        table, identity = self._table, postings.identity(entry.name, entry.uses)
        if entry.amount is None:
            table.end(Withdrawal(identity, 0))
        elif identity in table.withdrawn.identities:
            # The old member cannot hear of that, and posting an open task again leaves no trace.
            self._notices.add(
                f"the post of {entry.name!r} on a neighbour that speaks version 1 was overruled, "
                "because that task has been withdrawn here: withdraw it there too, and then post "
                "it again if it is a new one",
                once=f"{identity} {entry.revision}",
            )
        else:
            table.merge(_as_posting(entry, entry.amount, table.shared_copy(identity)))


def _as_posting(entry: Entry, amount: float, held: Posting | None) -> Posting:
    """The old team hears nothing of the new one, so an edit that is news counts as the latest."""
    first = amount if entry.first is None else entry.first
    posting = postings.new(entry.name, entry.uses, amount, b"")._replace(first=first)
    if not entry.revision:
        return posting
    era, earlier = divmod(entry.revision - 1, MOST_EDITS)
    edits = {_OLD_TEAM: earlier + 1}
    if held and held.era == era and held.edits.get(_OLD_TEAM, 0) <= earlier:
        first, edits = max(first, held.first), held.edits | edits
    return posting._replace(first=first, era=era, edits=edits)


def _read(ranges: Ranges, body: bytes) -> tuple[bytes, list[Entry] | None]:
    """The digest of all that the sender holds, and its tasks, if it lists them."""
    _, head, *_, tables = codec.items(codec.unpack(body))
    digest = codec.blob(head)[-len(_NO_DIGEST) :]
    if body.startswith(_HEARTBEAT) or (table := codec.items(tables, 2)[0]) is None:
        return digest, None
    _, edits = codec.items(codec.unpack(codec.blob(table)), 2)
    tasks = []
    for edit in codec.items(edits):
        name, phase, revision, amount, first, *_ = codec.items(edit, 7)
        uses, withdrawn = divmod(codec.whole(phase, 0, 2**32), 2)
        amount = None if withdrawn else ranges.read_amount(amount)
        first = None if first == _NO_AMOUNT else ranges.read_amount(first)
        tasks.append(Entry(codec.text(name), uses, codec.whole(revision, 0, 2**39), amount, first))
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
    """The summary of a dead member that holds nothing, which version 1 answers with its tasks."""
    name = member.to_bytes(6, "little")
    head, row = name + clock.to_bytes(5, "little") + _NO_DIGEST, name + bytes(13) + b"\xff"
    return codec.pack([1, head, row, [], [], [0, 0], [None, None]])
