"""Keeps neighbours' memories of withdrawals alike, so that restarts do not reopen finished tasks.

Each member now and then says how many withdrawals it remembers. One that remembers fewer sends it
Bloom filters, and is sent what it lacks. A member that joins a running team asks without waiting to
be told. News goes first, and this exchange takes the room that is left.
"""

from __future__ import annotations

import random

from ..wire import frames, withdrawals
from ..wire.withdrawals import Request, Summary
from . import holdings, tuning
from .holdings import Filter
from .task_table import TaskTable
from .timing import Stopwatch

_SALTS = 8  # An identity has 48 bits, which leaves 17 for a filter's second probe.


def read(item: bytes) -> Summary | tuple[int, Filter] | None:
    """A summary, or a request's addressee and filter."""
    content = withdrawals.read_history(item)
    if isinstance(content, Request):
        return content.member, holdings.read_filter(content.filter)
    return content


class HistorySync:
    """One member's side of the exchange. It fetches from one neighbour at a time."""

    def __init__(self, own_id: int, table: TaskTable, time: Stopwatch, key: int) -> None:
        self._own_id, self._table = own_id, table
        self._withdrawn, self._random = table.withdrawn, random.Random(key)
        self._source: tuple[int, int, int] | None = None  # a neighbour, its count and its digest
        self._deaf: int | None = None  # the last neighbour that never answered
        self._inquired = self._heard_summary = False
        self._asked_for: list[int] = []
        self._sends = self._requests = self._unanswered = 0
        self._summary_timer, self._grace = time.timers.history_summary, time.timers.history_grace

    @property
    def fetching(self) -> bool:
        """Whether withdrawals that this member lacks are still to come."""
        return (source := self._ahead()) is not None and source != self._deaf

    @property
    def pending(self) -> bool:
        """Whether there is something to send that is worth a message of its own."""
        return bool(self._sends) or self._to_ask() is not None

    @property
    def reserve(self) -> int:
        """The bytes that news should leave, so that full frames do not stop the exchange."""
        if self._to_ask() is not None:
            return withdrawals.REQUEST_BYTES + tuning.MIN_FILTER_ROOM
        if self._asked_for:
            return withdrawals.SUMMARY_BYTES + withdrawals.ENTRY_BYTES
        return withdrawals.SUMMARY_BYTES if self._summary_is_due() else 0

    def greet(self) -> None:
        """Send a summary soon, for a neighbour that may have just started."""
        if self._withdrawn:
            self._sends = tuning.SUMMARY_SENDS

    def inquire(self, neighbour: int) -> None:
        """After joining late, assume that a neighbour remembers more, until a summary is heard.

        Otherwise this member could be settled before the first summary comes, or if that is lost.
        """
        if not (self._inquired or self._heard_summary):
            self._inquired, self._source = True, (neighbour, tuning.KEPT_WITHDRAWALS, 0)
            self._grace.start()

    def receive(self, content: Summary | tuple[int, Filter] | None, sender: int | None) -> None:
        """`sender` is None if the message is an old one."""
        if isinstance(content, Summary):
            self._table.recall(content.entries)
            if sender is not None:
                self._compare(sender, content)
        elif content is not None and sender is not None and content[0] == self._own_id:
            identities = self._withdrawn.identities
            self._asked_for = content[1].missing(zip(identities, identities, strict=True))
            self._sends = max(self._sends, 1)

    def write(self, room: int) -> list[bytes]:
        """The items that are due, in up to `room` bytes."""
        items = []
        space = room - withdrawals.REQUEST_BYTES
        if (source := self._to_ask()) is not None and space >= tuning.MIN_FILTER_ROOM:
            items.append(self._request(source, space))
            room -= frames.size(items[0])
        if self._summary_is_due() and room >= withdrawals.SUMMARY_BYTES:
            items.append(self._summary(room - withdrawals.SUMMARY_BYTES))
        return items

    def _request(self, source: int, room: int) -> bytes:
        self._requests += 1
        self._unanswered += 1
        if self._unanswered >= tuning.MAX_UNANSWERED:
            self._source, self._deaf = None, source
        made = holdings.make_filter(self._withdrawn.identities, self._requests, room, _SALTS)
        return withdrawals.write_request(Request(source, made.encode()))

    def _summary_is_due(self) -> bool:
        return self._sends > 0 or (not self._summary_timer.running and len(self._withdrawn) > 0)

    def _summary(self, room: int) -> bytes:
        # The sample is random, because the request was made before the last answer could arrive.
        count = min(len(self._asked_for), room // withdrawals.ENTRY_BYTES)
        chosen, self._asked_for = self._random.sample(self._asked_for, count), []
        entries = [entry for identity in chosen if (entry := self._withdrawn.get(identity))]
        self._sends = max(self._sends - 1, 0)
        self._summary_timer.start()
        summary = Summary(len(self._withdrawn), self._withdrawn.digest, entries)
        return withdrawals.write_summary(self._own_id, summary)

    def _compare(self, sender: int, summary: Summary) -> None:
        if not self._heard_summary:
            self._heard_summary, self._source = True, None
        source, before = self._ahead(), self._source
        if sender == self._deaf and summary.entries:
            self._deaf = None
        if source is None:
            self._grace.start()
        elif before and sender != source and (sender == self._deaf or summary.size <= before[1]):
            return
        self._source = sender, summary.size, summary.digest
        # A neighbour that never answered gets only one request for each summary.
        self._unanswered = tuning.MAX_UNANSWERED - 1 if sender == self._deaf else 0

    def _ahead(self) -> int | None:
        """The neighbour that is known to remember something that this member does not."""
        if self._source is None:
            return None
        (source, size, digest), own = self._source, self._withdrawn
        # Full memories differ in what they have just forgotten, and would be swapped for ever.
        differs = size > len(own) or (size == len(own) and digest != own.digest)
        if differs and not own.full:
            return source
        self._source = None
        return None

    def _to_ask(self) -> int | None:
        return None if self._source is None or self._grace.running else self._ahead()
