"""Gossip over a broadcast that may lose, delay, repeat and reorder messages.

News is sent on a few times as it comes (rumour mongering). Each head has digests of what its sender
holds, and neighbours that differ swap Bloom filters and send what is missing (anti-entropy).
Merging is idempotent and takes no account of order, so all who are connected end up alike.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, field
from typing import Any

from . import frames, heartbeats, holdings, postings, task_table, version1
from .envelope import Envelope
from .frames import CLOCK, FILTER, POSTING, PROFILE, WITHDRAWAL, Head, Profile
from .goals import Goal
from .holdings import CLAIMS, RECORDS, TASKS, Filter, Key
from .membership import Roster
from .notices import Notices
from .outbox import Outbox
from .task_table import TaskTable
from .timing import Budget, Stopwatch, check_time

PLAN = 3  # the last digest in a head, after those of the three sets of items
_TOPICS = TASKS, RECORDS, CLAIMS
# Without a frame, more than this waits for the next message. Under a rate it is also the burst.
_USUAL_FRAME, _USUAL_FRAME_UNDER_RATE = 32_000, 1_500
_ROUND_BYTES = 100  # under a rate, a round lasts until so many are earned
# A neighbour counts for so many rounds after it was heard: 30% loss hides one for longer by a
# chance of 7e-5.
_NEIGHBOUR_ROUNDS = 8
# One that differs, and has not changed in so many messages, does not seem to hear this member.
_DEAF = 16
_FILTER_HOPS = 8  # how far a filter is then passed on, to find somebody that it does hear
_SHARE = 1 / 4  # of a frame, for each filter and for the beats, while news is waiting
_PROBE_ROUNDS = 4  # between filters for the deaf
# While members move, filters mostly ask for what is on its way: one in so many rounds, by topic.
_MOVING_FILTER_ROUNDS = 2, 16, 4
_STILL_ROUNDS = 4  # after the last sign of that
_ANSWERERS = 3  # of a member's neighbours, on average, answer its filter
# Heartbeats in a timeout: where there is room, where there is not, and under a rate. With nothing
# else to say, the last are the only messages.
_HEARTBEATS, _CROWDED_HEARTBEATS, _QUIET_HEARTBEATS = 32, 12, 8.5
_GIVING_FILTER_ROUNDS = 4  # between filters, for one whose frames are full of answers
_GIVING = 6
_NAMING = 3  # one in so many names its members, for neighbours who know other members
_MOST_BEAT_ROUNDS = 16  # between them in a busy team, lest a clock's low byte go right round


@dataclass(slots=True)
class _Neighbour:
    member: int
    clock: int
    digests: tuple[bytes, ...]
    round: float = -math.inf  # when it was last heard
    time: float = -math.inf
    team: int | None = None  # the digest in its beats
    stuck: list[int] = field(default_factory=lambda: [0, 0, 0])  # messages, by topic

    @property
    def deaf(self) -> bool:
        return self.stuck[TASKS] >= _DEAF or self.stuck[RECORDS] >= _DEAF


class Gossip:
    def __init__(
        self,
        profile: Profile,
        goal: Goal,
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
        self._outbox = Outbox(time, key := key ^ frames.member_id(profile.name))
        self.roster = roster = Roster(profile, goal, time, self._outbox, notices)
        self.table = TaskTable(roster.own_id, self.room, time, self._outbox, notices)
        self.plan_digest = 0  # while there is no plan for what is held
        if (excess := frames.size(roster.item(PROFILE, roster.own_id) or b"") - self.room) > 0:
            raise ValueError(f"name is {excess:,} bytes too long for a frame of {frame}")
        self._goal, self._envelope = goal, envelope
        self._sets = (self.table.holdings, roster.records, roster.claims)
        self._beats = heartbeats.Heartbeats(roster)
        self._budget = None if rate is None else Budget(rate, frame)
        self._quiet_seconds = profile.timeout / _QUIET_HEARTBEATS
        self._random = random.Random(key + 1)
        self._neighbours: dict[int, _Neighbour] = {}
        self._passing_on: dict[int, Filter] = {}  # by topic
        self._probes: dict[int, int] = {}  # the hops of each topic's next filter for the deaf
        self._filtered_at = [-math.inf] * len(_TOPICS)
        self._passed_on_at = self._beat_round = self._beat_time = -math.inf
        self._told: tuple[bytes, ...] = ()  # the digests in the last message
        self._beat_count = 0
        self._owed = 0  # messages, under a rate
        self._waiting: bytes | None = None  # for the budget
        self._upgrade = version1.Upgrade(goal, self.table, time, notices)

    @property
    def digests(self) -> tuple[bytes, ...]:
        tasks, records, claims = self._sets
        return (
            (tasks.digest % 2**24).to_bytes(3, "little"),
            (records.digest % 2**24).to_bytes(3, "little"),
            (claims.digest % 2**16).to_bytes(2, "little"),
            (self.plan_digest % 2**16).to_bytes(2, "little"),
        )

    def agreed(self, *topics: int) -> bool:
        """Whether every neighbour that hears this member last held the same."""
        digests = self.digests
        hearing = (n.digests for n in self._neighbours.values() if not n.deaf)
        return all(theirs[topic] == digests[topic] for theirs in hearing for topic in topics)

    @property
    def planned_nearby(self) -> bool:
        """Whether a neighbour that holds the same tasks and records has made its plan."""
        held = self.digests[:CLAIMS]
        return any(
            n.digests[:CLAIMS] == held and any(n.digests[PLAN]) for n in self._neighbours.values()
        )

    def advance(self, now: float) -> None:
        """Begin a tick."""
        time = self.time
        time.read(check_time(now))
        earned = math.inf if self._budget is None else self._budget.earn(time.now)
        time.round += min(earned / _ROUND_BYTES, 1)
        self.roster.advance()
        # Under a rate, a neighbour with nothing to say speaks seldom.
        quiet = 0 if self._budget is None else self.roster.own.timeout / 2
        self._neighbours = {
            member: neighbour
            for member, neighbour in self._neighbours.items()
            if neighbour.round >= time.round - _NEIGHBOUR_ROUNDS
            or neighbour.time > time.now - quiet
        }

    def compose(self, insist: bool = False) -> bytes | None:
        """This tick's message. Only under a rate may there be none: `insist` on one if it may."""
        budget = self._budget
        if budget is None:
            return self._message(self.room)
        if self._waiting is None and (insist or self._has_news()):
            # A longer message has less overhead, but the wait for it must not look like a death.
            worth = min(self.room, budget.rate * self._quiet_seconds - self._overhead)
            room = min(int(budget.bytes) - self._overhead, self.room)
            if room >= (worth if len(self._outbox) * 20 > room else 0):
                self._waiting = self._message(max(room, min(self.room, _ROUND_BYTES // 2)))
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
        neighbour = self._meet(head)
        if neighbour:
            self._outbox.overhear(echoes)
        for item, content in news:
            if item[0] >= CLOCK:
                self.roster.merge(item, *content)
            elif item[0] == POSTING:
                self.table.merge(content)
            elif item[0] == WITHDRAWAL:
                self.table.end(content, relay=self._one_way)
            elif neighbour and item[0] == FILTER:
                self._hear_filter(content, neighbour)
            elif neighbour:
                neighbour.team = content.team
                if self._beats.hear(content, self.time.now) and not neighbour.deaf:
                    self._beat_time = -math.inf
        return True

    @property
    def _one_way(self) -> bool:
        """Whether some link nearby seems to carry messages one way only."""
        return self.time.round - self._passed_on_at < 2 * _DEAF

    def _read(self, items: list[bytes]) -> tuple[list[Key], list[tuple[bytes, Any]]]:
        """The items that are held already, and the rest with their contents, checked."""
        echoes, news = [], list[tuple[bytes, Any]]()
        tasks, records, claims = self._sets
        for item in items:
            if key := records.keys.get(item) or claims.keys.get(item) or tasks.keys.get(item):
                echoes.append(key)
            elif item[0] >= CLOCK:
                news.append((item, frames.read_record(self._goal, item)))
            elif item[0] == POSTING:
                news.append((item, postings.read(self._goal, item)))
            elif item[0] == WITHDRAWAL:
                news.append((item, task_table.read_withdrawal(item)))
            else:
                read = holdings.read_filter if item[0] == FILTER else heartbeats.read
                news.append((item, read(item)))
        return echoes, news

    def _meet(self, head: Head) -> _Neighbour | None:
        """Note a sender. Returns None if its message is old, or this member's own."""
        member, clock, digests = head
        known = self.roster.members.get(member)
        if not self.roster.hear_sender(member, clock):
            if member != self.roster.own_id:
                self.table.hand_on()
            return None
        neighbour = self._neighbours.get(member)
        if neighbour is None:
            neighbour = self._neighbours[member] = _Neighbour(member, clock, digests)
            if known is None:
                self.table.hand_on()
        elif clock < neighbour.clock:
            return None
        if self._told and neighbour.round < self.time.round:
            stuck = neighbour.stuck
            for topic in _TOPICS:
                unmoved = self._told[topic] != digests[topic] == neighbour.digests[topic]
                stuck[topic] = count = stuck[topic] + 1 if unmoved else 0
                if count >= _DEAF and not count % _PROBE_ROUNDS:
                    hops = 0 if count % _DEAF else _FILTER_HOPS
                    self._probes[topic] = max(hops, self._probes.get(topic, 0))
        neighbour.clock, neighbour.digests = clock, digests
        neighbour.round, neighbour.time = self.time.round, self.time.now
        return neighbour

    def _hear_filter(self, heard: Filter, asker: _Neighbour) -> None:
        if heard.hops and self.time.round - self._passed_on_at >= _PROBE_ROUNDS:
            self._passing_on[heard.topic] = heard._replace(hops=min(heard.hops, _FILTER_HOPS) - 1)
        self._owed = max(self._owed, 1)
        moving = self._moving
        unhelped = self._outbox.crowded or heard.hops or asker.stuck[heard.topic]
        if (unhelped and not moving) or self._random.random() * len(self._neighbours) < _ANSWERERS:
            missing = self._sets[heard.topic].missing_from(heard)
            self._outbox.request((asker.member, heard.topic, heard.part), missing, not moving)

    def _beat_due(self) -> bool:
        mates, now = self.roster.members.values(), self.time.now
        if self._budget is None:
            count: float = _CROWDED_HEARTBEATS if self._outbox.crowded else _HEARTBEATS
        else:
            count = _HEARTBEATS if self._beats.alarmed(now) else _QUIET_HEARTBEATS
        interval = min([mate.timeout for mate in mates]) / count
        return self._beats.midway or now - self._beat_time >= interval

    def _has_news(self) -> bool:
        if self.digests != self._told:
            self._owed = 2
        if self._owed or self._outbox or self._passing_on or self._probes or self._beat_due():
            return True
        return self.time.round >= max(self._filtered_at) + 2 and not self.agreed(*_TOPICS)

    def _message(self, room: int) -> bytes:
        roster, digests = self.roster, self.digests
        if self._upgrade.should_ask():
            return self._envelope.seal(version1.request(roster.own_id, roster.own.clock))
        share, giving = int(_SHARE * room), self._outbox.requested >= _GIVING
        filters = self._filters(digests, share if giving or self._moving else 2 * share + 4, giving)
        beats = self._heartbeats(share if filters or self._outbox.crowded else 2 * share)
        upkeep = [*beats, *(one.encode() for one in filters)]
        while (used := sum(map(frames.size, upkeep))) > room:
            upkeep.pop()
        news = self._outbox.take(room - used, self._item, self.room)
        # A long item must not wait for ever behind beats and filters.
        while upkeep and sum(map(frames.size, news[:1] + upkeep)) > self.room:
            upkeep.pop()
        self._told, self._owed = digests, max(self._owed - 1, 0)
        head = Head(roster.own_id, roster.own.clock, digests)
        return self._envelope.seal(frames.write(head, news + upkeep))

    @property
    def _moving(self) -> bool:
        return self.time.round - self.roster.moving_at < _STILL_ROUNDS

    def _heartbeats(self, room: int) -> list[bytes]:
        if not self._beat_due() and self.time.round - self._beat_round < _MOST_BEAT_ROUNDS:
            return []
        if not self._beats.midway:
            self._beat_time, self._beat_round = self.time.now, self.time.round
            self._beat_count += 1
        team = self._beats.digest
        strangers = any(n.team != team for n in self._neighbours.values() if not n.deaf)
        turn = self._budget is not None or self._outbox.crowded or not self._beat_count % _NAMING
        return [self._beats.write(room, named=turn and (strangers or self._one_way))]

    def _filters(self, digests: tuple[bytes, ...], room: int, giving: bool) -> list[Filter]:
        filters = list(self._passing_on.values())
        if filters or any(self._probes.values()):
            self._passed_on_at = self.time.round
        wanted, self._passing_on, self._probes = self._probes, {}, {}
        if self.time.round <= 1:  # so that a newcomer is answered at once
            wanted = dict.fromkeys(_TOPICS, 0)
        waits = _MOVING_FILTER_ROUNDS if self._moving else (0, 0, 0)
        if self._outbox.crowded and not self._moving:
            waits = 0, _GIVING_FILTER_ROUNDS * giving, _GIVING_FILTER_ROUNDS * (1 + giving)
        for topic, rounds in enumerate(waits):
            if self.time.round - self._filtered_at[topic] < rounds:
                continue
            for neighbour in self._neighbours.values():
                if neighbour.digests[topic] != digests[topic] and neighbour.stuck[topic] < _DEAF:
                    wanted.setdefault(topic, 0)
                    self._filtered_at[topic] = self.time.round
                    break
        return [self._sets[t].filter(room, hops) for t, hops in wanted.items()] + filters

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
