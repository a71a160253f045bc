"""Anti-entropy: what those in earshot last held, and the filters that ask them for the rest."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..wire import frames
from ..wire.frames import Head
from .holdings import CLAIMS, RECORDS, TASKS, Filter, Holdings
from .outbox import Outbox
from .timing import Stopwatch

PLAN = 3  # the last digest in a head, after those of the three sets of items
TOPICS = TASKS, RECORDS, CLAIMS

# A neighbour counts for so many rounds after it was heard: 30% loss hides one for longer by a
# chance of 7e-5.
_REMEMBERED_ROUNDS = 8
_ANSWERERS = 3  # of a member's neighbours, on average, answer its filter at first
# The rounds between filters, by topic. While members move, filters would mostly ask for what is on
# its way. When frames are full they crowd out answers, above all for one with many to give.
_MOVING, _CROWDED, _GIVING = (2, 12, 6), (0, 0, 4), (0, 4, 8)
_MANY_ANSWERS = 6
_LATELY = 3  # messages, which is as far behind as news on its way leaves a neighbour
_LEAST_FILTER_ROOM = 12

# One that differs, and has not changed in so many rounds, does not seem to hear this member. It
# then gets a filter only now and then, and some are passed on, to find somebody that it does hear.
_DEAF, _PROBE_ROUNDS, _HOPS = 16, 4, 8
_PASSED_ON = 16  # filters that are remembered, so that none is passed on twice


@dataclass(slots=True)
class Neighbour:
    clock: int
    digests: tuple[bytes, ...]
    round: float  # when it was last heard
    time: float
    team: int | None = None  # the digest in its beats
    stuck: list[float] = field(default_factory=lambda: [0, 0, 0])  # rounds, by topic

    @property
    def deaf(self) -> bool:
        return self.stuck[TASKS] >= _DEAF or self.stuck[RECORDS] >= _DEAF


class Neighbours:
    def __init__(self, sets: Sequence[Holdings], time: Stopwatch, outbox: Outbox, key: int) -> None:
        self.plan_digest = 0  # while there is no plan for what is held
        self.told: tuple[bytes, ...] = ()  # the digests in this member's last message
        self._sets, self._time, self._outbox, self._random = sets, time, outbox, random.Random(key)
        self._heard: dict[int, Neighbour] = {}
        self._lately: deque[tuple[bytes, ...]] = deque(maxlen=_LATELY)  # its last digests
        self._probes = dict.fromkeys(TOPICS, 0)  # hops. A newcomer asks at once
        self._passing_on: deque[Filter] = deque(maxlen=len(TOPICS))
        self._passed_on: deque[Filter] = deque(maxlen=_PASSED_ON)
        self._filtered_at = [-math.inf] * len(TOPICS)
        self._one_way_at = -math.inf

    @property
    def digests(self) -> tuple[bytes, ...]:
        tasks, records, claims = self._sets
        return (
            (tasks.digest % 2**24).to_bytes(3, "little"),
            (records.digest % 2**24).to_bytes(3, "little"),
            (claims.digest % 2**16).to_bytes(2, "little"),
            self.plan_digest.to_bytes(2, "little"),
        )

    @property
    def count(self) -> int:
        return len(self._heard)

    @property
    def hearing(self) -> list[Neighbour]:
        return [neighbour for neighbour in self._heard.values() if not neighbour.deaf]

    @property
    def one_way(self) -> bool:
        """Whether some link nearby seems to carry messages one way only."""
        return self._time.round - self._one_way_at < 4 * _DEAF

    @property
    def have_planned(self) -> bool:
        """Whether one that holds the same tasks and records has made its plan."""
        planned = [n.digests[:CLAIMS] for n in self._heard.values() if any(n.digests[PLAN])]
        return bool(planned) and self.digests[:CLAIMS] in planned

    @property
    def would_ask(self) -> bool:
        """Whether a filter alone is worth a message."""
        answered = self._time.round >= max(self._filtered_at) + 2
        return bool(self._probes or self._passing_on or (answered and not self.agree(*TOPICS)))

    def agree(self, *topics: int) -> bool:
        """Whether every neighbour that hears this member last held the same."""
        digests = self.digests
        return all(n.digests[topic] == digests[topic] for n in self.hearing for topic in topics)

    def forget(self, quiet: float) -> None:
        """Drop those not heard lately, nor for `quiet` seconds."""
        earliest, since = self._time.round - _REMEMBERED_ROUNDS, self._time.now - quiet
        self._heard = {
            m: n for m, n in self._heard.items() if n.round >= earliest or n.time > since
        }

    def has_been_apart(self, head: Head) -> bool:
        """Whether a sender is new in earshot, and holds other tasks."""
        return head.sender not in self._heard and head.digests[TASKS] != self.digests[TASKS]

    def meet(self, head: Head) -> Neighbour | None:
        """Note a sender. Returns None if a later message has overtaken this one."""
        member, clock, digests = head
        time, neighbour = self._time, self._heard.get(member)
        if neighbour is None:
            neighbour = self._heard[member] = Neighbour(clock, digests, time.round, time.now)
        elif clock < neighbour.clock:
            return None
        rounds = min(time.round - neighbour.round, _PROBE_ROUNDS)
        for topic, told in enumerate(self.told[:PLAN]):
            before, unmoved = (
                neighbour.stuck[topic],
                told != digests[topic] == neighbour.digests[topic],
            )
            after = neighbour.stuck[topic] = before + rounds if unmoved else 0
            if after >= _DEAF and after // _PROBE_ROUNDS > before // _PROBE_ROUNDS:
                # Ever more seldom far, since it may be a stranger that will never hear.
                far = self._random.random() * after < _DEAF
                self._probes[topic] = max(_HOPS * far, self._probes.get(topic, 0))
        neighbour.clock, neighbour.digests = clock, digests
        neighbour.round, neighbour.time = time.round, time.now
        return neighbour

    def answer(self, asked: Filter, member: int, moving: bool) -> None:
        """Take a filter from a neighbour."""
        if asked.hops:
            if (anywhere := asked._replace(hops=0)) in self._passed_on:
                return
            self._passed_on.append(anywhere)
            self._passing_on.append(asked._replace(hops=min(asked.hops, _HOPS) - 1))
            self._one_way_at = self._time.round
        unhelped = not moving and (self._outbox.crowded or self._heard[member].stuck[asked.topic])
        if asked.hops or unhelped or self._random.random() * len(self._heard) < _ANSWERERS:
            missing = self._sets[asked.topic].missing_from(asked)
            self._outbox.request((member, asked.topic, asked.part), missing, urgent=not moving)

    def ask(self, room: int, moving: bool) -> list[bytes]:
        """Filters in up to `room` bytes. What does not fit waits for the next message."""
        self.told = digests = self.digests
        self._lately.append(digests)
        giving = self._outbox.crowded and self._outbox.requested >= _MANY_ANSWERS
        each, items = room // 3 * (1 if giving or moving else 2), []
        while self._passing_on and frames.size(item := self._passing_on[0].encode()) <= room:
            items.append(item)
            room -= frames.size(item)
            self._passing_on.popleft()
        if self._passing_on and not items:
            self._passing_on.popleft()
        waits = _MOVING if moving else _GIVING if giving else _CROWDED
        for topic in sorted(TOPICS, key=self._filtered_at.__getitem__):
            waited = self._time.round - self._filtered_at[topic] >= waits[topic]
            due = waited or not (moving or self._outbox.crowded)
            # One that holds what this member just did is only behind, and has nothing to give.
            held = [told[topic] for told in self._lately] if moving else [digests[topic]]
            differs = due and any(
                n.digests[topic] not in held and n.stuck[topic] < _DEAF
                for n in self._heard.values()
            )
            if (differs or topic in self._probes) and room >= _LEAST_FILTER_ROOM:
                items.append(self._filter(topic, min(max(each, _LEAST_FILTER_ROOM), room)))
                room -= frames.size(items[-1])
        return items

    def _filter(self, topic: int, room: int) -> bytes:
        made = self._sets[topic].filter(room, self._probes.pop(topic, 0))
        self._filtered_at[topic] = self._time.round
        if made.hops:
            self._passed_on.append(made._replace(hops=0))
            self._one_way_at = self._time.round
        return made.encode()
