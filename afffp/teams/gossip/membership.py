"""Who is alive, and what each member last said of itself.

Each member has a logical clock, which rises with time and with each record that it writes. Only it
writes its records, and the later stamp stands (last-writer-wins registers). A member whose clock is
not heard to rise for its timeout is dead (gossip-style failure detection).
"""

from __future__ import annotations

import math
import os
from typing import Any

from ..wire import codec, frames
from ..wire.codec import Ranges
from ..wire.frames import (
    AGE,
    CLAIM,
    CLOCK,
    INCARNATION_BYTES,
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
    Record,
)
from . import tuning
from .holdings import CLAIMS, RECORDS, Holdings
from .notices import Notices
from .outbox import Outbox
from .teammate import Teammate
from .timers import Timers
from .timing import Stopwatch
from .tuning import BEATS_PER_TIMEOUT, FAR_DELAY, OWN_DELAY, RECORD_SENDS


class Roster:
    """Every living member's records, this member's own among them."""

    def __init__(
        self, profile: Profile, ranges: Ranges, time: Stopwatch, outbox: Outbox, notices: Notices
    ) -> None:
        self.own_id = frames.member_id(profile.name)
        self.own = Teammate(0, math.inf, profile.timeout)
        self.members = {self.own_id: self.own}
        self.team: dict[int, Teammate] = {}  # those with a profile, in order; replaced on a change
        self.suspects: set[int] = set()  # those of the team who have been silent for long
        self.records, self.claims = Holdings(RECORDS), Holdings(CLAIMS)
        self.claimants: dict[int, dict[int, Teammate]] = {}  # by label, and then by id
        self.fewest_seats = 0  # of any in the team that has some
        self.arrivals = 0  # counts first profiles and first pages, which come while a team forms
        self.moving = False  # whether some member was lately seen to be moving
        self.namesake = False
        self._ranges, self._time, self._outbox, self._notices = ranges, time, outbox, notices
        self._movement = time.timers.movement
        # The clocks stop old news from reviving them. The profiles are kept in case they return.
        self._dead: dict[int, tuple[int, bytes | None]] = {}
        self._margin = profile.margin
        self._counted_to = self._advanced_at = 0.0
        self._none_suspect_until = -math.inf
        # A record in this member's name that it did not write is a sign of a past life or namesake.
        self._signs, self._last_sign, self._overtaken = 0, -math.inf, False
        # This is not drawn from the seed, so that namesakes differ. It is kept out of digests, so a
        # seed still fixes a simulation.
        self._incarnation = os.urandom(INCARNATION_BYTES)
        self.write_profile(profile)

    def advance(self, congested: bool) -> None:
        """Count the time that has passed, and drop those who have been silent for too long."""
        now, timeout = self._time.now, self.own.timeout
        self.moving = self._movement.running
        if congested and not self.moving:
            excused = (1 - tuning.CONGESTED_SILENCE) * (now - self._advanced_at)
            for mate in self.members.values():
                mate.heard += min(excused, max(now - mate.heard, 0))
        self._advanced_at = now
        if beats := int((now - self._counted_to) / timeout * BEATS_PER_TIMEOUT):
            # After a long pause, the low byte that the others pass on must not wrap around.
            self.own.clock = min(self.own.clock + min(beats, BEATS_PER_TIMEOUT), MOST_CLOCK)
            self._counted_to += beats / BEATS_PER_TIMEOUT * timeout
        if now >= self._none_suspect_until:
            self._check_silences(now)
        if self._signs and now - self._last_sign > tuning.NAMESAKE_TIMEOUTS * timeout:
            self._signs, self.namesake = 0, False
        # Namesakes would otherwise overwrite each other on every tick.
        if self._overtaken and (not self.namesake or now - self._last_sign > timeout / 2):
            self._restate()

    def note_movement(self) -> None:
        self._movement.start()
        self.moving = True

    @property
    def restarted(self) -> bool:
        """Whether this member has heard of an earlier life of its own."""
        return self._overtaken or self._last_sign > -math.inf

    @property
    def under_way(self) -> bool:
        """Whether some member is closing on its task."""
        return any(mate.claim.slope for mate in self.members.values())

    def is_newcomer(self, member: int, clock: int) -> bool:
        """Whether a sender has only just started or restarted, and this member has not."""
        mate = self.members.get(member)
        started = mate.stamps.get(PROFILE, 0) if mate else 0
        age = clock - started if started <= clock else clock
        return age <= tuning.NEWCOMER_BEATS < self.own.clock - age

    def write_profile(self, profile: Profile | None) -> None:
        """A new profile also ends every earlier record. None is a goodbye."""
        content = self._incarnation + frames.write_profile(profile) + bytes(LIVENESS.size)
        self._write({PROFILE: content})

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
            age = self._time.now - mate.claimed
            return self.claims.items[kind, member] + AGE.pack(age if age < MOST_HALF else MOST_HALF)
        silence = min(max(self._time.now - mate.heard, 0) / mate.timeout, 1)
        return self.records.items[kind, member] + LIVENESS.pack(mate.clock, int(255 * silence))

    def greet(self, known: bool) -> None:
        """Tell a neighbour that has been apart from this member who is doing what."""
        if not known:
            self._outbox.add((PROFILE, self.own_id), RECORD_SENDS, OWN_DELAY)
        for member, mate in self.team.items():
            if mate.claim.task or mate.claim.committed:
                self._outbox.add((CLAIM, member), 1, OWN_DELAY if mate is self.own else FAR_DELAY)

    def hear_sender(self, member: int, clock: int) -> bool:
        """Take the head of a message, and say whether it is recent."""
        mate = self.members.get(member)
        if mate is None or clock > mate.clock:
            mate = self._hear_clock(member, clock)
        if mate is self.own:
            return False
        if mate is None or clock + tuning.LATE_BEATS < mate.clock:
            # The sender may have restarted, and must learn which clock to pass.
            if mate or member in self._dead:
                self._outbox.add((CLOCK, member))
            return False
        mate.met = self._time.now
        return True

    def merge(self, item: bytes, record: Record) -> None:
        """Take a profile, a claim or a page, unless a later record has replaced it."""
        kind, member, stamp, content = record
        clock, silence = stamp, 0
        if kind == PROFILE:
            clock, silence = LIVENESS.unpack(item[-LIVENESS.size :])
        mate = self.members.get(member)
        if mate is None or clock > mate.clock or stamp > mate.clock:
            mate = self._hear_clock(member, max(clock, stamp))
        if mate is None:
            if kind == PROFILE and clock < self._last_clock(member):
                self._outbox.add((CLOCK, member))
            return
        stamps = mate.stamps
        if stamp < stamps.get(kind, 0) or stamp < stamps.get(PROFILE, 0):
            return
        if kind > PAGE and stamp < stamps.get(PAGE, 0):
            return
        if kind == PROFILE and item[: -LIVENESS.size] in self.records.keys:
            self._outbox.overhear([(kind, member)])
        elif mate is self.own:
            self._overtaken = True
        else:
            if kind == PROFILE and content:
                self._welcome(mate, content, silence / 255 if clock == mate.clock else 0)
            near = self._time.now - mate.met < tuning.NEAR * mate.timeout
            # Two lives may use one stamp. Each record then spreads, until an owner hears the other.
            self._hold(mate, item, record, 0 if near else FAR_DELAY)

    def correct_clock(self, member: int, clock: int) -> None:
        """Pass on, towards a member that has restarted, the clock that its past life reached."""
        mate = self.members.get(member)
        if mate is not None and clock > mate.clock:
            mate.clock = clock
            if mate is self.own:
                self._overtaken = True
            else:
                self._outbox.add((CLOCK, member), RECORD_SENDS)

    def _check_silences(self, now: float) -> None:
        """Drop the dead, list the suspects, and work out when another could first be one."""
        for member in [m for m, mate in self.members.items() if mate.heard + mate.timeout <= now]:
            mate = self.members[member]
            self._notices.log("%r has timed out", mate.profile.name if mate.profile else member)
            self._dead[member] = mate.clock, self.item(PROFILE, member)
            self._drop(member, list(mate.stamps))
            del self.members[member]
            if len(self._dead) > codec.MOST_MEMBERS:
                del self._dead[next(iter(self._dead))]
            self._list_team()
        times = {m: mate.heard + tuning.SUSPECT * mate.timeout for m, mate in self.members.items()}
        self._none_suspect_until = min(times.values())
        anybody = self._none_suspect_until <= now
        self.suspects = (
            {member for member in self.team if times[member] <= now} if anybody else set()
        )

    def _last_clock(self, member: int) -> int:
        return self._dead.get(member, (0, None))[0]

    def _hear_clock(self, member: int, clock: int) -> Teammate | None:
        """Returns None for a member that stays dead."""
        mate = self.members.get(member)
        if mate is None:
            if clock <= self._last_clock(member) or len(self.members) >= codec.MOST_MEMBERS:
                return None
            mate = self.members[member] = Teammate(clock, self._time.now, self.own.timeout)
            self._none_suspect_until = -math.inf
            if item := self._dead.pop(member, (0, None))[1]:
                self._hold_profile(mate, item, frames.read_record(self._ranges, item))
        elif clock > mate.clock:
            mate.clock = clock
            if mate is self.own:
                self._overtaken = True
            else:
                mate.heard = self._time.now
        return mate

    def _welcome(self, mate: Teammate, profile: Profile, silence: float) -> None:
        if mate.profile is None:
            # Otherwise each newcomer would give a member that has just died a whole timeout more.
            mate.heard = min(mate.heard, self._time.now - silence * profile.timeout)
        if profile.margin > tuning.ODD_MARGIN * self._margin:
            self._notices.add(
                f"{profile.name!r} has a margin of {profile.margin:g}, and this member one of "
                f"{self._margin:g}: the whole team goes by the largest",
                once=f"margin of {profile.name}",
            )

    def _write(self, contents: dict[int, bytes]) -> None:
        stamp = self.own.clock = min(self.own.clock + 1, MOST_CLOCK)
        for kind, content in sorted(contents.items()):
            item = frames.record(kind, self.own_id, stamp, content)
            self._hold(self.own, item, frames.read_record(self._ranges, item), OWN_DELAY)

    def _restate(self) -> None:
        """Write every record again, later than those of a past life or a namesake."""
        self._notices.log("has heard of a past life or a namesake, and repeats its records")
        self._overtaken, self._last_sign = False, self._time.now
        self._signs += 1
        if self._signs >= tuning.NAMESAKE_SIGNS and not self.namesake:
            self.namesake = True
            self._notices.add_namesake()
        self.own.clock = min(self.own.clock + tuning.LATE_BEATS, MOST_CLOCK)
        items = {kind: self.item(kind, self.own_id) or b"" for kind in self.own.stamps}
        self._write({kind: item[RECORD_BYTES:] for kind, item in items.items()})

    def _hold(self, mate: Teammate, item: bytes, record: Record, delay: float) -> None:
        """Keep a record, and queue it to be passed on with `delay`."""
        kind, member, stamp, content = record
        if kind == CLAIM:
            self._hold_claim(mate, item, member, stamp, content, delay)
        elif kind == PROFILE:
            self._hold_profile(mate, item, record)
            self._outbox.add((kind, member), RECORD_SENDS, delay)
        else:
            sends = self._note_new_offers(mate, content) if kind == PAGE else RECORD_SENDS
            if kind == PAGE and len(mate.pages) > (PAGE in mate.pages):
                self._end_earlier(member, kind, stamp)
            mate.stamps[kind], mate.pages[kind] = stamp, content
            mate.read_pages()
            self.records.put(key := (kind, member), item)
            self._outbox.add(key, sends, delay)

    def _note_new_offers(self, mate: Teammate, offers: Offers) -> int:
        """Take note of a first page, and return how often to pass it on."""
        if PAGE not in mate.stamps:
            self.arrivals += 1
            return RECORD_SENDS
        waited, mate.paged = self._time.round - mate.paged, self._time.round
        if waited >= Timers.REPLACED_OFFERS:
            return RECORD_SENDS
        self.note_movement()
        # These offers will soon be replaced again, so only a new task is worth a repeat.
        for label, _ in offers:
            if label not in mate.offers:
                return RECORD_SENDS
        return RECORD_SENDS if mate is self.own else 1

    def _hold_profile(self, mate: Teammate, item: bytes, record: Record) -> None:
        kind, member, stamp, profile = record
        if profile and not mate.profile:
            self._notices.log("%r is in the team", profile.name)
        elif mate.profile and not profile:
            self._notices.log("%r has left", mate.profile.name)
        self.arrivals += kind not in mate.stamps
        self._end_earlier(member, kind, stamp)
        mate.stamps[kind] = stamp
        mate.profile, mate.timeout = profile, profile.timeout if profile else mate.timeout
        mate.read_pages()
        # The clock and the silence change with time, so they are not held, nor in the digest.
        held = item[: -LIVENESS.size]
        hashed = held[:RECORD_BYTES] + held[RECORD_BYTES + INCARNATION_BYTES :]
        self.records.put((kind, member), held, hashed)
        self._none_suspect_until = -math.inf
        self._list_team()

    def _hold_claim(
        self, mate: Teammate, item: bytes, member: int, stamp: int, content: Any, delay: float
    ) -> None:
        (claim, age), before, key = content, mate.claim, (CLAIM, member)
        same = claim.task == before.task and claim.committed == before.committed
        if same:
            mate.claim = claim
        else:
            self._set_claim(member, claim)
        mate.stamps[CLAIM], mate.claimed = stamp, self._time.now - age
        mate.read_claim()
        self.claims.put(key, item[: -AGE.size])
        if claim.slope or (same and claim.bid != before.bid):
            self.note_movement()
        sends = RECORD_SENDS
        if same or (self.moving and mate is not self.own and not self._matters(mate, before)):
            delay, sends = delay + tuning.MINOR_DELAY, 1
        elif self.moving and claim.task:
            sends = tuning.NEW_CLAIM_SENDS
        if not self.moving:
            delay += tuning.RESTING_CLAIM_DELAY
        self._outbox.add(key, sends, delay)

    def _end_earlier(self, member: int, kind: int, stamp: int) -> None:
        """A profile or a first page ends the older records of the kinds that follow it."""
        stamps = self.members[member].stamps
        self._drop(member, [other for other in stamps if other > kind and stamps[other] < stamp])

    def _drop(self, member: int, kinds: list[int]) -> None:
        mate = self.members[member]
        for kind in kinds:
            del mate.stamps[kind]
            mate.pages.pop(kind, None)
            (self.claims if kind == CLAIM else self.records).drop((kind, member))
        if CLAIM in kinds:
            self._set_claim(member, Claim())

    def _set_claim(self, member: int, claim: Claim) -> None:
        mate, claimants = self.members[member], self.claimants
        for label in (mate.claim.task, mate.claim.committed):
            if label in claimants:
                claimants[label].pop(member, None)
                if not claimants[label]:
                    del claimants[label]
        mate.claim = claim
        for label in (claim.task, claim.committed):
            if label != NO_TASK:
                claimants.setdefault(label, {})[member] = mate

    def _matters(self, mate: Teammate, before: Claim) -> bool:
        """Whether a member has committed, left a task to nobody, or made the best claim to one."""
        claim, now = mate.claim, self._time.now
        if claim.committed and claim.committed != before.committed:
            return True
        if before.task and before.task not in self.claimants:
            return True
        if not claim.task or claim.task == before.task:
            return False
        if len(claimants := self.claimants[claim.task]) == 1:
            return True
        rivals = [rival for rival in claimants.values() if rival.claim.task == claim.task]
        best = max if self._ranges.best_is_largest else min
        return best(rivals, key=lambda rival: rival.bid(now)) is mate

    def _list_team(self) -> None:
        self.team = {m: self.members[m] for m in sorted(self.members) if self.members[m].profile}
        seats = {mate.profile.capacity for mate in self.team.values() if mate.profile}
        self.fewest_seats = min(seats - {0}, default=0)
