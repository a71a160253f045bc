"""Gossip over a broadcast that may lose, delay, repeat and reorder messages.

News is sent on a few times as it comes (rumour mongering). Each head has digests of what its sender
holds, and neighbours that differ swap Bloom filters and send what is missing (anti-entropy).
Merging is idempotent and takes no account of order, so all who are connected end up alike.
"""

from __future__ import annotations

import math
from typing import Any

from ..wire import frames, postings, withdrawals
from ..wire.codec import Ranges
from ..wire.envelope import Envelope
from ..wire.frames import AGE, CLAIM, CLOCK, FILTER, POSTING, PROFILE, WITHDRAWAL, Head, Profile
from . import heartbeats, history, holdings, version1
from .history import HistorySync
from .holdings import TASKS, Key
from .membership import BEATS_PER_TIMEOUT, Roster
from .neighbours import Neighbour, Neighbours
from .notices import Notices
from .outbox import Outbox
from .task_table import TaskTable
from .timing import Budget, Stopwatch, check_time

# Without a frame, more than this waits for the next message. Under a rate it is also the burst.
_USUAL_FRAME, _USUAL_FRAME_UNDER_RATE = 32_000, 1_500
# Under a rate, a member saves up for a message of about so many bytes, and that takes a round. A
# longer one has less overhead, but the wait for it must not look like a death.
_LEAST_SAVED, _MOST_SAVED = 100, 250
_LEAST_GAP = 8  # bytes that are worth filling with beats
_TELLINGS = 2  # under a rate, messages that tell of new digests
# While frames near it have lately been full, beats are slow to come. A member at rest then counts
# only this share of others' silence, since each that it dropped would have to be sent again.
_FULL, _FULL_ROUNDS, CONGESTED_PACE = 0.85, 8, 1 / 3
_STARTING_CLOCK = 4  # a profile, a page and a claim, and one to spare
_STARTING_ROUNDS = 16


class Gossip:
    def __init__(
        self,
        profile: Profile,
        ranges: Ranges,
        envelope: Envelope,
        frame: int | None,
        rate: float | None,
        key: int,
    ) -> None:
        frame = min(frame or (_USUAL_FRAME_UNDER_RATE if rate else _USUAL_FRAME), _USUAL_FRAME)
        self._overhead = envelope.overhead + frames.HEAD_BYTES
        self.room = frame - self._overhead  # for items
        self.notices = notices = Notices()
        self.time = time = Stopwatch(profile.timeout, notices)
        key ^= frames.member_id(profile.name)  # members that are given one seed should still differ
        self._outbox = Outbox(time, key)
        self.roster = roster = Roster(profile, ranges, time, self._outbox, notices)
        self.table = TaskTable(roster.own_id, self.room, time, self._outbox, notices)
        if (excess := frames.size(roster.item(PROFILE, roster.own_id) or b"") - self.room) > 0:
            raise ValueError(f"name is too long for a frame of {frame}: bytes over, {excess:,}")
        self._ranges, self._envelope = ranges, envelope
        self._sets = (self.table.holdings, roster.records, roster.claims)
        self.neighbours = Neighbours(self._sets, time, self._outbox, key + 1)
        self._beats = heartbeats.Heartbeats(roster, self.neighbours, time, quiet=rate is not None)
        self._upgrade = version1.Upgrade(ranges, self.table, time, notices)
        self.history = HistorySync(roster.own_id, self.table, time, key + 2)
        self._budget = None if rate is None else Budget(rate, frame)
        saved = (
            frame if rate is None else min(rate * profile.timeout / heartbeats.QUIET, _MOST_SAVED)
        )
        self.round_bytes = min(max(saved, _LEAST_SAVED), frame)
        self._owed = 0  # messages, under a rate
        self._waiting: bytes | None = None  # for the budget
        self._full_at = self._evicted_at = -math.inf

    def advance(self, now: float) -> None:
        """Begin a tick."""
        time = self.time
        time.read(check_time(now))
        earned = math.inf if self._budget is None else self._budget.earn(time.now)
        time.round += min(earned / self.round_bytes, 1)
        self.roster.advance(CONGESTED_PACE if self.congested and not self.roster.moving else 1)
        if self._budget is not None:
            self._check_rate(self._budget.rate)
        # Under a rate, a neighbour with nothing to say speaks seldom.
        self.neighbours.forget(0 if self._budget is None else self.roster.own.timeout / 2)

    def compose(self, insist: bool = False) -> bytes | None:
        """This tick's message. Only under a rate may there be none: `insist` on one if it may."""
        budget = self._budget
        if budget is None:
            return self._message(self.room)
        affordable = self._waiting is None and budget.bytes >= self.round_bytes
        if affordable and (self._has_news() or insist):
            self._waiting = self._message(int(budget.bytes) - self._overhead)
        if self._waiting is None or len(self._waiting) > budget.bytes:
            return None
        message, self._waiting = self._waiting, None
        budget.bytes -= len(message)
        return message

    def receive(self, data: bytes, now: float) -> bool:
        """Merge a message whole, or return False and change nothing."""
        now = check_time(now)
        try:
            body = self._envelope.open(data)
            if version1.is_version_1(body):
                self._upgrade.receive(body)
                return True
            head, items = frames.read(body)
            echoes, news = self._read(items)
        except ValueError:
            return False
        self.time.read(now)
        if self.table.starting and (self.roster.restarted or self._is_senior(head)):
            self.table.joined_late = True
        if neighbour := self._meet(head):
            self._outbox.overhear(echoes)
            if len(data) >= _FULL * (self.room + self._overhead):
                self._full_at = self.time.round
        if news:
            self._merge(head, news, neighbour)
        if self.table.starting and head.sender != self.roster.own_id:
            self._catch_up(head, echoes)
        return True

    def _catch_up(self, head: Head, echoes: list[Key]) -> None:
        """Members that started with this one may hold the same stale table, and do not count."""
        if self._is_senior(head) or self.time.round >= _STARTING_ROUNDS:
            self.table.confirm(subject for kind, subject in echoes if kind == POSTING)
            if head.digests[TASKS] == self.neighbours.digests[TASKS]:
                self.table.caught_up()

    def _is_senior(self, head: Head) -> bool:
        """Whether a sender's clock is beyond any that it could have reached in this one's life."""
        beats = BEATS_PER_TIMEOUT * self.time.now / self.roster.own.timeout
        return head.clock > _STARTING_CLOCK + beats + 2 * self.time.round

    def _merge(
        self, head: Head, news: list[tuple[bytes, Any]], neighbour: Neighbour | None
    ) -> None:
        before = [held.digest for held in self._sets]
        for item, content in news:
            if item[0] == CLOCK and len(item) > frames.RECORD_BYTES:
                self.history.receive(content, head.sender if neighbour else None)
            elif item[0] >= CLOCK:
                self.roster.merge(item, *content)
            elif item[0] == POSTING:
                self.table.merge(content, self.roster.is_newcomer(head.sender, head.clock))
            elif item[0] == WITHDRAWAL:
                self.table.end(content, relay=self.neighbours.one_way)
            elif neighbour and item[0] == FILTER:
                self.neighbours.answer(content, head.sender, self.roster.moving)
                self._owed = max(self._owed, 1)
            elif neighbour:
                self._beats.hear(content, neighbour)
        for held, digest in zip(self._sets, before, strict=True):
            if neighbour and held.digest != digest:
                neighbour.stuck[held.topic] = 0

    @property
    def congested(self) -> bool:
        return self.time.round - self._full_at < _FULL_ROUNDS

    def _check_rate(self, rate: float) -> None:
        members = len(self.roster.team)
        needed = heartbeats.QUIET * (self._overhead + heartbeats.size(members)) / rate
        if members > 1 and self.roster.own.timeout < needed:
            self.notices.add(
                f"a rate of {rate:g} cannot carry the heartbeats of {members:,} members, so some "
                f"will be taken for dead: give all a timeout of {math.ceil(2 * needed):,} or more",
                once="rate",
            )

    def _read(self, items: list[bytes]) -> tuple[list[Key], list[tuple[bytes, Any]]]:
        """The items that are held already, and the rest with their contents, checked."""
        echoes, news = [], list[tuple[bytes, Any]]()
        tasks, records, claims = self._sets
        for item in items:
            if item[0] == CLAIM:
                key = claims.keys.get(item[: -AGE.size])
            else:
                key = records.keys.get(item) or tasks.keys.get(item)
            if key:
                echoes.append(key)
            elif item[0] == CLOCK and len(item) > frames.RECORD_BYTES:
                news.append((item, history.read(item)))
            elif item[0] >= CLOCK:
                news.append((item, frames.read_record(self._ranges, item)))
            elif item[0] == POSTING:
                news.append((item, postings.read(self._ranges, item)))
            elif item[0] == WITHDRAWAL:
                news.append((item, withdrawals.read(item)))
            else:
                read = holdings.read_filter if item[0] == FILTER else heartbeats.read
                news.append((item, read(item)))
        return echoes, news

    def _meet(self, head: Head) -> Neighbour | None:
        """Note a sender. Returns None if its message is old, or this member's own."""
        known = head.sender in self.roster.members
        recent = self.roster.hear_sender(head.sender, head.clock)
        if not (known and recent) and head.sender != self.roster.own_id:
            self.table.hand_on()
            self.history.greet()
        if not recent:
            return None
        if self.roster.moving and (not known or self.neighbours.has_been_apart(head)):
            self.table.greet(self.time.now - 2 * self.roster.own.timeout)
            self.roster.greet(known)
        return self.neighbours.meet(head)

    def _has_news(self) -> bool:
        if self.neighbours.digests != self.neighbours.told:
            self._owed = _TELLINGS
        if self._owed or self._outbox or self.history.pending:
            return True
        return self._beats.due(False) or self.neighbours.would_ask

    def _message(self, room: int) -> bytes:
        roster, outbox = self.roster, self._outbox
        if self._upgrade.should_ask():
            return self._envelope.seal(version1.request(roster.own_id, roster.own.clock))
        # A list of beats can be cut anywhere, so in full frames it fills the gaps until it is late.
        filling = outbox.crowded and not self._beats.late
        upkeep = [] if filling else self._beats.write(room // (4 if outbox else 2), outbox.crowded)
        spare = room - sum(map(frames.size, upkeep))
        upkeep += self.neighbours.ask(min(spare, room * 3 // 4), self.roster.moving)
        spare = room - sum(map(frames.size, upkeep))
        spare -= self.history.reserve
        # A long item must not wait for ever behind beats and filters, nor they behind such items.
        may_evict = self.time.round - self._evicted_at > 1
        news = outbox.take(spare, self._item, self.room if may_evict else spare, self.roster.moving)
        while upkeep and sum(map(frames.size, news[:1] + upkeep)) > self.room:
            self._evicted_at = self.time.round
            upkeep.pop()
        gap = room - sum(map(frames.size, news + upkeep)) - heartbeats.size(0)
        if filling and gap >= _LEAST_GAP:
            upkeep += self._beats.write(gap, crowded=True)
        if outbox.crowded:
            self._full_at = self.time.round
        upkeep += self.history.write(room - sum(map(frames.size, news + upkeep)))
        self._owed = max(self._owed - 1, 0)
        head = Head(roster.own_id, roster.own.clock, self.neighbours.told)
        return self._envelope.seal(frames.write(head, news + upkeep))

    def _item(self, key: Key) -> bytes | None:
        kind, subject = key
        if kind >= CLOCK:
            item = self.roster.item(kind, subject)
        elif kind == POSTING:
            item = self.table.holdings.items.get(key)
        else:
            item = self.table.withdrawal(subject)
        if item and len(item) + 3 > self.room and frames.size(item) > self.room:
            self.notices.add(
                "some news is too long for this member to pass on: give all members the same frame",
                once="frame",
            )
            return None
        return item
