"""Who is alive, and what each member last said of itself.

Each member has a logical clock, which rises with time and with each thing that it says. Only it
writes its records, and the later stamp stands (last-writer-wins registers). One whose clock is not
heard to rise for its timeout is dead (gossip-style failure detection).
"""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import Any

from ..wire import codec, frames
from ..wire.codec import Ranges
from ..wire.frames import (
    AGE,
    CLAIM,
    CLOCK,
    LIFE_BYTES,
    LIVENESS,
    MOST_CLOCK,
    MOST_HALF,
    NO_TASK,
    PAGE,
    PROFILE,
    RECORD_BYTES,
    Claim,
    Offers,
    Profile,
)
from .holdings import CLAIMS, RECORDS, Holdings
from .notices import NAMESAKE_SIGNS, Notices
from .outbox import FAR, MINOR, OWN, Outbox
from .timing import Stopwatch

BEATS_PER_TIMEOUT = 16  # what time alone adds to a clock
_LATE_BEATS = 4  # a message that is further behind its sender's clock may be from a restart
_NEWCOMER_BEATS = 8
_SUSPECT = 0.5  # of its timeout in silence, after which a member is not counted on for a new task
_NEAR = 1 / 8  # of its timeout since it was heard directly, for a member to count as a neighbour
_SENDS = 2  # of each new record. Filters find the few that loss still hides
_TAKING_SENDS = 3  # as of a posting: whoever hears that without the claim sets out in vain
_RESTING_CLAIM = 12  # delay: at rest, plans wait for offers and not for claims
_STILL_ROUNDS = 6  # after the last sign that members move
# Offers that are replaced again within so many rounds are a moving member's. They will soon be
# replaced again, so unless they are for a new task they are passed on only once.
_MOVING_ROUNDS = 16
# A margin so many times a member's own is more likely a mistake than a choice.
_ODD_MARGIN = 4
# The bytes that end a record and change with time. They are not held, nor in any digest.
_TRAILERS = {PROFILE: LIVENESS.size, CLAIM: AGE.size}


@dataclass(slots=True)
class Teammate:
    clock: int
    heard: float  # when the clock was last heard to rise
    timeout: float
    profile: Profile | None = None  # until it is heard, and after a goodbye
    claim: Claim = field(default_factory=Claim)
    pages: dict[int, Offers] = field(default_factory=dict)  # by kind
    offers: dict[int, float] = field(default_factory=dict)  # the latest, from pages and claim
    stamps: dict[int, int] = field(default_factory=dict)  # by kind
    met: float = -math.inf  # when it was last heard directly
    paged: float = -math.inf  # the round in which its offers were last replaced
    claimed: float = 0.0  # when it made its claim

    def figure(self, now: float) -> float:
        """For the task that it claims. While it moves, that is by dead reckoning."""
        claim = self.claim
        if not claim.pace:
            return self.offers[claim.task]
        return max(claim.figure + claim.pace * (now - self.claimed), 0)


class Roster:
    def __init__(
        self, profile: Profile, ranges: Ranges, time: Stopwatch, outbox: Outbox, notices: Notices
    ) -> None:
        self.own_id = frames.member_id(profile.name)
        self.own = Teammate(0, math.inf, profile.timeout)
        self.members = {self.own_id: self.own}
        self.team: dict[int, Teammate] = {}  # those with a profile, in order; replaced on a change
        self.records, self.claims = Holdings(RECORDS), Holdings(CLAIMS)
        self.claimants: dict[int, dict[int, Teammate]] = {}  # by label, and then by id
        self.fewest_seats = 0  # of any in the team that has some
        self.arrivals = 0  # of first profiles and first pages, as while a team forms
        self.moving_at = -math.inf  # the last round in which some member was seen to be moving
        self.namesake = False
        self._ranges, self._time, self._outbox, self._notices = ranges, time, outbox, notices
        # Their clocks, so that old news cannot raise them; and their profiles, in case they return.
        self._dead: dict[int, tuple[int, bytes | None]] = {}
        self._margin = profile.margin
        self._counted_to = self._advanced_at = 0.0
        self._signs, self._last_sign, self._overtaken = 0, -math.inf, False
        # Not from the seed, so that namesakes differ. It is kept out of digests, so a seed still
        # fixes a simulation.
        self._life = os.urandom(LIFE_BYTES)
        self.write_profile(profile)

    def advance(self, pace: float) -> None:
        """Count the time that has passed, and drop those who have been silent for too long.

        Of that time, only the share `pace` counts as silence.
        """
        now, timeout = self._time.now, self.own.timeout
        excused, self._advanced_at = (1 - pace) * (now - self._advanced_at), now
        for mate in self.members.values() if excused else ():
            mate.heard += min(excused, max(now - mate.heard, 0))
        if beats := int((now - self._counted_to) / timeout * BEATS_PER_TIMEOUT):
            # After a long pause, the low byte that the others pass on must not go right round.
            self.own.clock = min(self.own.clock + min(beats, BEATS_PER_TIMEOUT), MOST_CLOCK)
            self._counted_to += beats / BEATS_PER_TIMEOUT * timeout
        for member in [m for m, mate in self.members.items() if mate.heard + mate.timeout <= now]:
            self._dead[member] = self.members[member].clock, self.item(PROFILE, member)
            self._drop(member, list(self.members[member].stamps))
            del self.members[member]
            if len(self._dead) > codec.MOST_MEMBERS:
                del self._dead[next(iter(self._dead))]
            self._list_team()
        if now - self._last_sign > 2 * timeout:
            self._signs, self.namesake = 0, False
        # Namesakes would otherwise outbid each other on every tick.
        if self._overtaken and (not self.namesake or now - self._last_sign > timeout / 2):
            self._restate()

    @property
    def moving(self) -> bool:
        return self._time.round - self.moving_at < _STILL_ROUNDS

    @property
    def restarted(self) -> bool:
        """Whether this member has heard of an earlier life of its own."""
        return self._overtaken or self._last_sign > -math.inf

    @property
    def under_way(self) -> bool:
        """Whether some member is closing on its task."""
        return any(mate.claim.pace for mate in self.members.values())

    def is_newcomer(self, member: int, clock: int) -> bool:
        """Whether a sender has only just started or restarted, and this member has not."""
        mate = self.members.get(member)
        started = mate.stamps.get(PROFILE, 0) if mate else 0
        age = clock - started if started <= clock else clock
        return age <= _NEWCOMER_BEATS < self.own.clock - age

    def suspects(self) -> set[int]:
        now = self._time.now
        return {m for m, mate in self.team.items() if mate.heard + _SUSPECT * mate.timeout <= now}

    def write_profile(self, profile: Profile | None) -> None:
        """This also ends every earlier record. None is a goodbye."""
        self._write({PROFILE: self._life + frames.write_profile(profile) + bytes(LIVENESS.size)})

    def write_claim(self, claim: Claim) -> None:
        self._write({CLAIM: frames.write_claim(claim) + AGE.pack(0)})

    def write_pages(self, pages: list[bytes]) -> None:
        """A new first page also ends every earlier page."""
        self._write(dict(enumerate(pages, PAGE)))

    def item(self, kind: int, member: int) -> bytes | None:
        """A record as it is sent."""
        if kind >= PAGE:
            return self.records.items.get((kind, member))
        mate = self.members.get(member)
        if kind == CLOCK:
            return frames.record(kind, member, mate.clock if mate else self._last_clock(member))
        if mate is None or kind not in mate.stamps:
            return None
        if kind == CLAIM:
            age = min(self._time.now - mate.claimed, MOST_HALF)
            return self.claims.items[kind, member] + AGE.pack(age)
        silence = min(max(self._time.now - mate.heard, 0) / mate.timeout, 1)
        return self.records.items[kind, member] + LIVENESS.pack(mate.clock, int(255 * silence))

    def greet(self, known: bool) -> None:
        """Tell a neighbour that has been apart from this member who is doing what."""
        if not known:
            self._outbox.add((PROFILE, self.own_id), _SENDS, OWN)
        for member, mate in self.team.items():
            if mate.claim.task or mate.claim.committed:
                self._outbox.add((CLAIM, member), 1, OWN if mate is self.own else FAR)

    def hear_sender(self, member: int, clock: int) -> bool:
        """Take the head of a message, and say whether it is recent."""
        mate = self._hear_clock(member, clock)
        if mate is self.own:
            return False
        if mate is None or clock + _LATE_BEATS < mate.clock:
            # It may have restarted, and must learn which count to pass.
            if mate or member in self._dead:
                self._outbox.add((CLOCK, member))
            return False
        mate.met = self._time.now
        return True

    def merge(self, item: bytes, kind: int, member: int, stamp: int, content: Any) -> None:
        if kind == CLOCK:
            self._correct(member, stamp)
            return
        clock, silence = stamp, 0
        if kind == PROFILE:
            clock, silence = LIVENESS.unpack(item[-LIVENESS.size :])
        mate = self._hear_clock(member, max(clock, stamp))
        if mate is None:
            if kind == PROFILE and clock < self._last_clock(member):
                self._outbox.add((CLOCK, member))
            return
        stamps = mate.stamps
        if stamp < max(stamps.get(PROFILE, 0), stamps.get(min(kind, PAGE), 0), stamps.get(kind, 0)):
            return
        if kind == PROFILE and item[: -LIVENESS.size] in self.records.keys:
            self._outbox.overhear([(kind, member)])
        elif mate is self.own:
            self._overtaken = True
        else:
            if kind == PROFILE and content:
                self._welcome(mate, content, silence / 255 if clock == mate.clock else 0)
            near = self._time.now - mate.met < _NEAR * mate.timeout
            # Two lives may use one stamp. Each record then spreads, until an owner hears the other.
            self._hold(item, kind, member, stamp, content, 0 if near else FAR)

    def _correct(self, member: int, clock: int) -> None:
        """Pass on, towards one that has restarted, the count that its past life reached."""
        mate = self.members.get(member)
        if mate is not None and clock > mate.clock:
            mate.clock = clock
            if mate is self.own:
                self._overtaken = True
            else:
                self._outbox.add((CLOCK, member), _SENDS)

    def _last_clock(self, member: int) -> int:
        return self._dead.get(member, (0, None))[0]

    def _hear_clock(self, member: int, clock: int) -> Teammate | None:
        """Returns None for one who stays dead."""
        mate = self.members.get(member)
        if mate is None:
            if clock <= self._last_clock(member) or len(self.members) >= codec.MOST_MEMBERS:
                return None
            mate = self.members[member] = Teammate(clock, self._time.now, self.own.timeout)
            if item := self._dead.pop(member, (0, None))[1]:
                self._hold(item, *frames.read_record(self._ranges, item), None)
        elif clock > mate.clock:
            mate.clock = clock
            if mate is self.own:
                self._overtaken = True
            else:
                mate.heard = self._time.now
        return mate

    def _welcome(self, mate: Teammate, profile: Profile, silence: float) -> None:
        if mate.profile is None:
            # Else each newcomer would give a member who has just died a whole timeout more.
            mate.heard = min(mate.heard, self._time.now - silence * profile.timeout)
        if profile.margin > _ODD_MARGIN * self._margin:
            self._notices.add(
                f"{profile.name!r} has a margin of {profile.margin:g}, and this member one of "
                f"{self._margin:g}: the whole team goes by the largest",
                once=f"margin of {profile.name}",
            )

    def _write(self, contents: dict[int, bytes]) -> None:
        stamp = self.own.clock = min(self.own.clock + 1, MOST_CLOCK)
        for kind, content in sorted(contents.items()):
            item = frames.record(kind, self.own_id, stamp, content)
            self._hold(item, *frames.read_record(self._ranges, item), OWN)

    def _restate(self) -> None:
        """Say everything again, later than the record of a past life or a namesake."""
        self._overtaken, self._last_sign = False, self._time.now
        self._signs += 1
        if self._signs >= NAMESAKE_SIGNS and not self.namesake:
            self.namesake = True
            self._notices.add_namesake()
        self.own.clock = min(self.own.clock + _LATE_BEATS, MOST_CLOCK)
        items = {kind: self.item(kind, self.own_id) or b"" for kind in self.own.stamps}
        self._write({kind: item[RECORD_BYTES:] for kind, item in items.items()})

    def _hold(
        self, item: bytes, kind: int, member: int, stamp: int, content: Any, delay: float | None
    ) -> None:
        """`delay` is for passing it on, or None if it is no news."""
        mate, key, sends = self.members[member], (kind, member), _SENDS
        stamps, claim = mate.stamps, mate.claim
        held = item[: len(item) - _TRAILERS.get(kind, 0)]
        if kind in (PROFILE, PAGE):
            if kind not in stamps:
                self.arrivals += 1
            elif kind == PAGE:
                if (now := self._time.round) - mate.paged < _MOVING_ROUNDS:
                    drift = all(label in mate.offers for label, _ in content)
                    self.moving_at, sends = now, 1 if drift and delay != OWN else _SENDS
                mate.paged = now
            if ended := [k for k, s in stamps.items() if k > kind and s < stamp]:
                self._drop(member, ended)
        stamps[kind] = stamp
        if kind == CLAIM:
            self._set_claim(member, content)
            mate.claimed = self._time.now - frames.read_age(item)
            self.claims.put(key, held)
        elif kind == PROFILE:
            mate.profile, mate.timeout = content, content.timeout if content else mate.timeout
            self.records.put(key, held, held[:RECORD_BYTES] + held[RECORD_BYTES + LIFE_BYTES :])
            self._list_team()
        else:
            mate.pages[kind] = content
            self.records.put(key, item)
        offers = mate.offers = {}
        for number in sorted(mate.pages):
            offers.update(mate.pages[number])
        task = mate.claim.task
        if task and (task not in offers or stamps[CLAIM] > stamps.get(PAGE, 0)):
            offers[task] = mate.claim.figure
        if kind == CLAIM:
            self._pass_on_claim(member, claim, delay or 0)
        elif delay is not None:
            self._outbox.add(key, sends, delay)

    def _pass_on_claim(self, member: int, before: Claim, delay: float) -> None:
        mate = self.members[member]
        claim, sends = mate.claim, _SENDS
        same = claim.task == before.task and claim.committed == before.committed
        if claim.pace or (same and claim.figure != before.figure):
            self.moving_at = self._time.round
        if same or (self.moving and mate is not self.own and not self._matters(mate, before)):
            delay, sends = delay + MINOR, 1
        elif self.moving and claim.task:
            sends = _TAKING_SENDS
        if not self.moving:
            delay += _RESTING_CLAIM
        self._outbox.add((CLAIM, member), sends, delay)

    def _drop(self, member: int, kinds: list[int]) -> None:
        mate = self.members[member]
        for kind in kinds:
            del mate.stamps[kind]
            mate.pages.pop(kind, None)
            (self.claims if kind == CLAIM else self.records).drop((kind, member))
        if CLAIM in kinds:
            self._set_claim(member, Claim())

    def _set_claim(self, member: int, claim: Claim) -> None:
        mate = self.members[member]
        for label in {mate.claim.task, mate.claim.committed} - {NO_TASK}:
            del self.claimants[label][member]
            if not self.claimants[label]:
                del self.claimants[label]
        mate.claim = claim
        for label in {claim.task, claim.committed} - {NO_TASK}:
            self.claimants.setdefault(label, {})[member] = mate

    def _matters(self, mate: Teammate, before: Claim) -> bool:
        """Whether a member has committed, left a task to nobody, or made the best claim to one."""
        claim, now = mate.claim, self._time.now
        if claim.committed not in (NO_TASK, before.committed):
            return True
        if before.task and before.task not in self.claimants:
            return True
        if claim.task in (NO_TASK, before.task):
            return False
        rivals = [m for m in self.claimants[claim.task].values() if m.claim.task == claim.task]
        best = max if self._ranges.best_is_largest else min
        return best(rivals, key=lambda rival: rival.figure(now)) is mate

    def _list_team(self) -> None:
        self.team = {m: self.members[m] for m in sorted(self.members) if self.members[m].profile}
        seats = {mate.profile.capacity for mate in self.team.values() if mate.profile}
        self.fewest_seats = min(seats - {0}, default=0)
