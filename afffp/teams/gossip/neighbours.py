"""Anti-entropy: what the members in range last held, and the filters that ask them for the rest."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..wire import frames
from ..wire.frames import Head
from . import tuning
from .holdings import CLAIMS, RECORDS, TASKS, Filter, Holdings
from .outbox import Outbox
from .timers import Timers
from .timing import Stopwatch

PLAN = 3  # the last digest in a head, after those of the three sets of items
TOPICS = TASKS, RECORDS, CLAIMS


@dataclass(slots=True)
class Neighbour:
    """The head of a neighbour's last message, and when that came."""

    clock: int
    digests: tuple[bytes, ...]
    round: float
    time: float
    team: int | None = None  # the digest of the team in its heartbeats
    # By topic, the rounds for which its digest has differed from this member's without changing.
    stuck: list[float] = field(default_factory=lambda: [0, 0, 0])

    @property
    def deaf(self) -> bool:
        """Whether it does not seem to hear this member."""
        return self.stuck[TASKS] >= Timers.DEAF or self.stuck[RECORDS] >= Timers.DEAF


class Neighbours:
    """The members that were lately heard directly, and the filters sent to them and by them.

    A deaf neighbour gets a filter only now and then. Some of those are forwarded, to find a member
    that it does hear.
    """

    def __init__(self, sets: Sequence[Holdings], time: Stopwatch, outbox: Outbox, key: int) -> None:
        self.plan_digest = 0  # It is 0 while there is no plan for what is held.
        self.told: tuple[bytes, ...] = ()  # the digests in this member's last message
        self._sets, self._time, self._outbox, self._random = sets, time, outbox, random.Random(key)
        self._heard: dict[int, Neighbour] = {}
        self._recent: deque[tuple[bytes, ...]] = deque(maxlen=tuning.RECENT_DIGESTS)
        self._probes = dict.fromkeys(TOPICS, 0)  # Each has its hops. A newcomer asks at once.
        self._to_forward: deque[Filter] = deque(maxlen=len(TOPICS))
        self._forwarded: deque[Filter] = deque(maxlen=tuning.REMEMBERED_FILTERS)
        self._filtered_at = [-math.inf] * len(TOPICS)
        self._sums: tuple[int, ...] = ()
        self._digests: tuple[bytes, ...] = ()

    @property
    def digests(self) -> tuple[bytes, ...]:
        """This member's own, as a head has them."""
        tasks, records, claims = self._sets
        if (sums := (tasks.digest, records.digest, claims.digest, self.plan_digest)) != self._sums:
            self._sums, self._digests = sums, frames.short_digests(*sums)
        return self._digests

    @property
    def count(self) -> int:
        return len(self._heard)

    @property
    def have_planned(self) -> bool:
        """Whether a neighbour that holds the same tasks and records has made its plan."""
        for neighbour in self._heard.values():
            theirs = neighbour.digests
            if theirs[PLAN] != b"\0\0" and theirs[:CLAIMS] == self.digests[:CLAIMS]:
                return True
        return False

    @property
    def would_ask(self) -> bool:
        """Whether a filter is worth a message of its own."""
        answered = self._time.round >= max(self._filtered_at) + Timers.FILTER_ANSWER
        return bool(self._probes or self._to_forward or (answered and not self.agree(*TOPICS)))

    def agree(self, *topics: int) -> bool:
        """Whether every neighbour that hears this member last held the same."""
        digests = self.digests
        for neighbour in self._heard.values():
            if neighbour.digests != digests:
                for topic in topics:
                    if neighbour.digests[topic] != digests[topic] and not neighbour.deaf:
                        return False
        return True

    def know_others(self, team: int) -> bool:
        """Whether a neighbour that hears this member has another digest of the team."""
        for neighbour in self._heard.values():
            if neighbour.team != team and not neighbour.deaf:
                return True
        return False

    def forget(self, quiet: float) -> None:
        """Drop those that were not heard lately, nor for `quiet` seconds."""
        earliest, since = self._time.round - Timers.NEIGHBOUR, self._time.now - quiet
        for neighbour in self._heard.values():
            if neighbour.round < earliest and neighbour.time <= since:
                heard = self._heard.items()
                self._heard = {m: n for m, n in heard if n.round >= earliest or n.time > since}
                return

    def has_been_apart(self, head: Head) -> bool:
        """Whether a sender has just come into range, and holds other tasks."""
        sender, _, digests = head
        return sender not in self._heard and digests[TASKS] != self.digests[TASKS]

    def meet(self, head: Head) -> Neighbour | None:
        """Note a sender. Returns None if a later message has overtaken this one."""
        member, clock, digests = head
        time, neighbour = self._time, self._heard.get(member)
        if neighbour is None:
            neighbour = self._heard[member] = Neighbour(clock, digests, time.round, time.now)
        elif clock < neighbour.clock:
            return None
        if (told := self.told) == digests:
            neighbour.stuck = [0, 0, 0]
        elif told:
            for topic in TOPICS:
                if told[topic] != digests[topic] == neighbour.digests[topic]:
                    self._count_stuck(neighbour, topic)
                else:
                    neighbour.stuck[topic] = 0
        neighbour.clock, neighbour.digests = clock, digests
        neighbour.round, neighbour.time = time.round, time.now
        return neighbour

    def answer(self, asked: Filter, member: int, moving: bool) -> None:
        """Take a filter from a neighbour, and perhaps queue what it lacks."""
        if not asked.hops and self._heard[member].digests[asked.topic] == self.digests[asked.topic]:
            return
        if asked.hops:
            if (anywhere := asked._replace(hops=0)) in self._forwarded:
                return
            self._forwarded.append(anywhere)
            self._to_forward.append(asked._replace(hops=min(asked.hops, tuning.MAX_HOPS) - 1))
            self._time.timers.one_way.start()
        unhelped = not moving and (self._outbox.crowded or self._heard[member].stuck[asked.topic])
        if asked.hops or unhelped or self._random.random() * len(self._heard) < tuning.ANSWERERS:
            missing = self._sets[asked.topic].missing_from(asked)
            self._outbox.request((member, asked.topic, asked.part), missing, urgent=not moving)

    def ask(self, room: int, moving: bool) -> list[bytes]:
        """Filters in up to `room` bytes. What does not fit waits for the next message."""
        self.told = self.digests
        self._recent.append(self.told)
        answering = self._outbox.crowded and self._outbox.requested >= tuning.MANY_ANSWERS
        each = max(room // 3 * (1 if answering or moving else 2), tuning.MIN_FILTER_ROOM)
        items = self._forward(room) if self._to_forward else []
        if topics := self._to_compare(moving, answering):
            room -= frames.total_size(items)
            for topic in sorted(topics, key=self._filtered_at.__getitem__):
                if room >= tuning.MIN_FILTER_ROOM:
                    items.append(self._filter(topic, min(each, room)))
                    room -= frames.size(items[-1])
        return items

    def _count_stuck(self, neighbour: Neighbour, topic: int) -> None:
        before = neighbour.stuck[topic]
        after = before + min(self._time.round - neighbour.round, Timers.PROBE)
        neighbour.stuck[topic] = after
        if after >= Timers.DEAF and after // Timers.PROBE > before // Timers.PROBE:
            # Probes are forwarded less and less often, since it may be a stranger that never hears.
            forwarded = self._random.random() * after < Timers.DEAF
            self._probes[topic] = max(tuning.MAX_HOPS * forwarded, self._probes.get(topic, 0))

    def _forward(self, room: int) -> list[bytes]:
        items = []
        while self._to_forward and frames.size(item := self._to_forward[0].encode()) <= room:
            items.append(item)
            room -= frames.size(item)
            self._to_forward.popleft()
        if not items:
            self._to_forward.popleft()
        return items

    def _to_compare(self, moving: bool, answering: bool) -> list[int]:
        """The topics for which a filter is due."""
        told, now = self.told, self._time.round
        differing = [n for n in self._heard.values() if n.digests != told]
        if not (differing or self._probes):
            return []
        if moving or answering:
            gaps = Timers.FILTER_WHILE_MOVING if moving else Timers.FILTER_IF_ANSWERING
        else:
            gaps = Timers.FILTER_IF_CROWDED if self._outbox.crowded else (0, 0, 0)
        topics = []
        for topic in TOPICS:
            if topic in self._probes:
                topics.append(topic)
            elif now - self._filtered_at[topic] >= gaps[topic]:
                # A neighbour that holds what this member just held is behind, and has no news.
                held = [digests[topic] for digests in self._recent] if moving else [told[topic]]
                for neighbour in differing:
                    if (
                        neighbour.digests[topic] not in held
                        and neighbour.stuck[topic] < Timers.DEAF
                    ):
                        topics.append(topic)
                        break
        return topics

    def _filter(self, topic: int, room: int) -> bytes:
        made = self._sets[topic].filter(room, self._probes.pop(topic, 0))
        self._filtered_at[topic] = self._time.round
        if made.hops:
            self._forwarded.append(made._replace(hops=0))
            self._time.timers.one_way.start()
        return made.encode()
