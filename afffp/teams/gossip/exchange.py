"""Gossip over a broadcast that may lose, delay, repeat and reorder messages.

News is passed on a few times as it comes (rumour mongering). Each head has digests of what its
sender holds, and neighbours that differ swap Bloom filters and send what is missing (anti-entropy).
Merging is idempotent and takes no account of order, so all who are connected end up alike.
"""

from __future__ import annotations

import math
from typing import Any

from ..wire import frames, postings, withdrawals
from ..wire.codec import Ranges
from ..wire.envelope import Envelope
from ..wire.frames import AGE, CLAIM, CLOCK, FILTER, POSTING, PROFILE, WITHDRAWAL, Head, Profile
from . import heartbeats, history, holdings, tuning, version1
from .history import HistorySync
from .holdings import TASKS, Key
from .membership import Roster
from .neighbours import Neighbour, Neighbours
from .notices import Notices
from .outbox import Outbox
from .task_table import TaskTable
from .timing import Budget, Stopwatch, check_time

News = list[tuple[bytes, Any]]  # items, each with its checked content


class Gossip:
    """One member's side of the exchange: it merges the messages that come, and composes its own."""

    def __init__(
        self,
        profile: Profile,
        ranges: Ranges,
        envelope: Envelope,
        frame: int | None,
        rate: float | None,
        key: int,
    ) -> None:
        default = tuning.DEFAULT_FRAME_UNDER_RATE if rate else tuning.DEFAULT_FRAME
        frame = min(frame or default, tuning.DEFAULT_FRAME)
        self._overhead = envelope.overhead + frames.HEAD_BYTES
        self.room = frame - self._overhead  # for items
        self._full_size = tuning.FULL_FRAME * frame
        self.notices = notices = Notices(profile.name)
        self.time = time = Stopwatch(profile.timeout, notices)
        self._timers = time.timers
        # Members that are given one seed should still differ.
        key ^= frames.member_id(profile.name)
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
        self.round_bytes: float = frame
        if rate is not None:
            saved = min(rate * profile.timeout / tuning.QUIET_HEARTBEATS, tuning.MAX_ROUND_BYTES)
            self.round_bytes = min(max(saved, tuning.MIN_ROUND_BYTES), frame)
        self._owed = 0  # messages that must be sent under a rate, even if they hold no item
        self._waiting: bytes | None = None  # a message that the budget does not yet allow

    def advance(self, now: float) -> None:
        """Begin a tick."""
        time, budget = self.time, self._budget
        time.read(check_time(now))
        time.round += 1 if budget is None else min(budget.earn(time.now) / self.round_bytes, 1)
        self.roster.advance(self._timers.congestion.running)
        if budget is not None:
            self._check_rate(budget.rate)
        # Under a rate, a neighbour with nothing to say speaks seldom.
        self.neighbours.forget(0 if budget is None else self.roster.own.timeout / 2)

    def compose(self, insist: bool = False) -> bytes | None:
        """This tick's message. Under a rate there is one only for news, or if told to `insist`."""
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
            if body.startswith(version1.PREFIXES):
                self._upgrade.receive(body)
                return True
            head, items = frames.read(body)
            echoes, news = self._read(items)
        except ValueError:
            return False
        self.time.read(now)
        if (starting := self.table.starting) and (self.roster.restarted or self._is_senior(head)):
            self.table.joined_late = True
        if neighbour := self._meet(head):
            if echoes:
                self._outbox.overhear(echoes)
            if len(data) >= self._full_size:
                self._timers.congestion.start()
            if self.table.joined_late:
                self.history.inquire(head[0])
        if news:
            self._merge(head, news, neighbour)
        if starting:
            self._catch_up(head, echoes)
        return True

    def _read(self, items: list[bytes]) -> tuple[list[Key], News]:
        """The keys of the items that are held already, and the rest with their contents."""
        echoes: list[Key] = []
        news: News = []
        (tasks, records, claims), ranges = self._sets, self._ranges
        for item in items:
            if (kind := item[0]) == CLAIM:
                if key := claims.keys.get(item[: -AGE.size]):
                    echoes.append(key)
                else:
                    news.append((item, frames.read_claim(ranges, item)))
            elif kind > CLOCK:
                if key := records.keys.get(item):
                    echoes.append(key)
                else:
                    news.append((item, frames.read_record(ranges, item)))
            elif kind == POSTING:
                if key := tasks.keys.get(item):
                    echoes.append(key)
                else:
                    news.append((item, postings.read(ranges, item)))
            elif kind == WITHDRAWAL:
                identity = withdrawals.identity_of(item)
                if identity in self.table.withdrawn.identities and not self._timers.one_way.running:
                    echoes.append((WITHDRAWAL, identity))
                else:
                    news.append((item, withdrawals.read(item)))
            elif kind == FILTER:
                news.append((item, holdings.read_filter(item)))
            elif kind != CLOCK:
                news.append((item, heartbeats.read(item)))
            elif len(item) > frames.RECORD_BYTES:
                news.append((item, history.read(item)))
            else:
                news.append((item, frames.read_record(ranges, item)))
        return echoes, news

    def _merge(self, head: Head, news: News, neighbour: Neighbour | None) -> None:
        roster, (tasks, records, claims), (sender, clock, _) = self.roster, self._sets, head
        before = tasks.digest, records.digest, claims.digest
        for item, content in news:
            if (kind := item[0]) > CLOCK:
                roster.merge(item, content)
            elif kind == POSTING:
                self.table.merge(content, roster.is_newcomer(sender, clock))
            elif kind == WITHDRAWAL:
                self.table.end(content, relay=self._timers.one_way.running)
            elif kind == CLOCK and len(item) > frames.RECORD_BYTES:
                self.history.receive(content, sender if neighbour else None)
            elif kind == CLOCK:
                roster.correct_clock(*content[1:3])
            elif neighbour and kind == FILTER:
                self.neighbours.answer(content, sender, roster.moving)
                self._owed = self._owed or 1
            elif neighbour:
                self._beats.hear(content, neighbour)
        if neighbour and any(neighbour.stuck):
            for held, digest in zip(self._sets, before, strict=True):
                if held.digest != digest:
                    neighbour.stuck[held.topic] = 0

    def _meet(self, head: Head) -> Neighbour | None:
        """Note a sender. Returns None if its message is old, or this member's own."""
        roster, (sender, clock, _) = self.roster, head
        known = sender in roster.members
        recent = roster.hear_sender(sender, clock)
        if not (known and recent) and sender != roster.own_id:
            self.table.resend_withdrawals()
            self.history.greet()
        if not recent:
            return None
        if roster.moving and (not known or self.neighbours.has_been_apart(head)):
            self.table.greet(self.time.now - tuning.GREETING_TIMEOUTS * roster.own.timeout)
            roster.greet(known)
        return self.neighbours.meet(head)

    def _is_senior(self, head: Head) -> bool:
        """Whether a sender's clock is beyond any that it could have reached in this one's life."""
        beats = tuning.BEATS_PER_TIMEOUT * self.time.now / self.roster.own.timeout
        records = tuning.RECORDS_PER_ROUND * self.time.round
        return head[1] > tuning.STARTING_CLOCK + beats + records

    def _catch_up(self, head: Head, echoes: list[Key]) -> None:
        """Members that started with this one may hold the same stale table, and do not count."""
        sender, _, digests = head
        established = self._is_senior(head) or not self._timers.startup.running
        if established and sender != self.roster.own_id:
            self.table.confirm(subject for kind, subject in echoes if kind == POSTING)
            if digests[TASKS] == self.neighbours.digests[TASKS]:
                self.table.caught_up()

    def _check_rate(self, rate: float) -> None:
        members = len(self.roster.team)
        needed = tuning.QUIET_HEARTBEATS * (self._overhead + heartbeats.size(members)) / rate
        if members > 1 and self.roster.own.timeout < needed:
            self.notices.add(
                f"a rate of {rate:g} cannot carry the heartbeats of {members:,} members, so some "
                f"will be taken for dead: give all a timeout of {math.ceil(2 * needed):,} or more",
                once="rate",
            )

    def _has_news(self) -> bool:
        if self.neighbours.digests != self.neighbours.told:
            self._owed = tuning.DIGEST_RETRANSMITS
        if self._owed or self._outbox or self.history.pending:
            return True
        return self._beats.due(False) or self.neighbours.would_ask

    def _message(self, room: int) -> bytes:
        roster, outbox, timers = self.roster, self._outbox, self._timers
        if self._upgrade.should_ask():
            return self._envelope.seal(version1.request(roster.own_id, roster.own.clock))
        # Heartbeats can be cut anywhere, so in full frames they fill the gaps until they are late.
        filling = outbox.crowded and not self._beats.late
        upkeep = [] if filling else self._beats.write(room // (4 if outbox else 2), outbox.crowded)
        spare = room - frames.total_size(upkeep)
        if filters := self.neighbours.ask(min(spare, room * 3 // 4), roster.moving):
            upkeep += filters
            spare -= frames.total_size(filters)
        reserve = self.history.reserve
        spare -= reserve
        # A long item must not wait for ever behind heartbeats and filters, nor they behind it.
        first = self.room if timers.eviction.overdue else spare
        news = outbox.take(spare, self._encode, first, roster.moving)
        if news and frames.size(news[0]) > spare:
            while upkeep and frames.total_size(news[:1] + upkeep) > self.room:
                timers.eviction.start()
                upkeep.pop()
        items = news + upkeep
        if filling:
            gap = room - frames.total_size(items) - heartbeats.size(0)
            if gap >= tuning.MIN_HEARTBEAT_ROOM:
                items += self._beats.write(gap, crowded=True)
        if outbox.crowded:
            timers.congestion.start()
        if reserve:
            items += self.history.write(room - frames.total_size(items))
        if self._owed:
            self._owed -= 1
        body = frames.write(roster.own_id, roster.own.clock, self.neighbours.told, items)
        return self._envelope.seal(body)

    def _encode(self, key: Key) -> bytes | None:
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
