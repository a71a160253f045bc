"""The tasks, as an observed-remove set: a withdrawal ends the postings that it names, and no other.

Withdrawals are remembered, but never compared in bulk. A member that hears a posting which it knows
to be withdrawn answers with the withdrawal.
"""

from __future__ import annotations

import functools
import itertools
import math
import struct
from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..wire import codec, frames, postings
from ..wire.frames import MOST_HALF, POSTING, WITHDRAWAL
from ..wire.postings import FIRST, Posting
from .holdings import TASKS, Holdings
from .notices import Notices
from .outbox import MINOR, Outbox
from .timing import Stopwatch

KEPT_WITHDRAWALS = 10_000
# The latest are told to a member that has just started, so that they outlive restarts in turn.
HANDED_ON_WITHDRAWALS = 32
_HANDING_ROUNDS = 32  # between such tellings, and for which they give way to news
_GREETED = 16  # of the latest postings and withdrawals, in case a meeting is too brief for filters
_RELAY_ROUNDS = 3  # longer than an echo takes to come back
_SENDS = 3  # of a posting or a withdrawal: 30% loss hides all three by a chance of 3%
_WITHDRAWAL = struct.Struct("<B6se")
_LABELS = 2**16 - 1


class Withdrawal(NamedTuple):
    identity: int
    age: float  # in seconds, at least


def read_withdrawal(item: bytes) -> Withdrawal:
    _, identity, age = frames.fields(_WITHDRAWAL, item)
    return Withdrawal(int.from_bytes(identity, "little"), codec.real(age, 0, MOST_HALF))


class OpenTasks:
    """The open tasks at one moment, in order of the short labels that offers and claims use."""

    def __init__(self, by_name: dict[str, dict[int, Posting]]) -> None:
        self.postings = {n: max(by_name[n].values(), key=postings.rank) for n in sorted(by_name)}
        names: dict[int, str] = {}
        for name in self.postings:
            label = first_label(name)
            while label in names:
                label = label % _LABELS + 1
            names[label] = name
        self.names = dict(sorted(names.items()))
        self.labels = {name: label for label, name in self.names.items()}
        self.columns = {label: column for column, label in enumerate(self.names)}
        self.amounts: Floats = np.array([self.postings[n].amount for n in self.labels], dtype=float)


@functools.lru_cache(maxsize=2 * codec.MOST_TASKS)
def first_label(name: str) -> int:
    """A task's label, unless another open task has taken it."""
    return codec.digest(name.encode()) % _LABELS + 1


class TaskTable:
    def __init__(
        self, own_id: int, room: int, time: Stopwatch, outbox: Outbox, notices: Notices
    ) -> None:
        self.holdings = Holdings(TASKS)
        self._editor, self._room = own_id % 2**16, room
        self._time, self._outbox, self._notices = time, outbox, notices
        self._postings: dict[int, Posting] = {}
        self._by_name: dict[str, dict[int, Posting]] = {}  # several, if posted again at once
        self._withdrawn: OrderedDict[int, float] = OrderedDict()  # and when; the oldest first
        self._posted_at: dict[int, float] = {}  # this member's own
        self.opened_at = -math.inf  # the round in which the last new task was heard of
        self._handed_on_at = self._relayed_at = -math.inf

    @functools.cached_property
    def open(self) -> OpenTasks:
        return OpenTasks(self._by_name)

    def identities(self, name: str) -> set[int]:
        return set(self._by_name.get(name, ()))

    def post(self, name: str, amount: float, details: bytes, nonce: int) -> None:
        """`nonce` is used if the name is known to have been withdrawn."""
        if held := self._by_name.get(name):
            edited = (posting.edited(self._editor, amount, details) for posting in held.values())
            edits = [posting for posting in edited if posting != held[posting.identity]]
        elif len(self._by_name) >= codec.MOST_TASKS:
            raise ValueError(f"a team holds at most {codec.MOST_TASKS:,} tasks")
        else:
            edits = [
                postings.new(name, nonce if self.was_withdrawn(name) else FIRST, amount, details)
            ]
        if (excess := max((p.least_room() for p in edits), default=0) - self._room) > 0:
            raise ValueError(
                f"{name[:40]!r} and its details are too long for the frame: bytes over, {excess:,}"
            )
        for posting in edits:
            self._posted_at[posting.identity] = self._time.now
            self._hold(posting)

    def withdraw(self, name: str) -> None:
        for identity in sorted(self._by_name.get(name) or [postings.identity(name, FIRST)]):
            self.end(Withdrawal(identity, 0))

    def was_withdrawn(self, name: str) -> bool:
        return postings.identity(name, FIRST) in self._withdrawn

    def merge(self, posting: Posting) -> None:
        identity = posting.identity
        if identity in self._withdrawn:
            self._outbox.add((WITHDRAWAL, identity))
        elif (held := self._postings.get(identity)) is None:
            if posting.name in self._by_name or len(self._by_name) < codec.MOST_TASKS:
                if len(self._postings) < 2 * codec.MOST_TASKS:
                    self._hold(posting)
            else:
                self._notices.add(f"a task was ignored: the limit is {codec.MOST_TASKS:,}", "full")
        elif (merged := held.merged(posting)) != held:
            self._hold(merged)

    def end(self, withdrawal: Withdrawal, relay: bool = False) -> None:
        """With `relay`, one that is no news is passed on too, for those behind a one-way link."""
        identity, age = withdrawal
        if identity in self._withdrawn:
            self._outbox.overhear([(WITHDRAWAL, identity)])
            if relay and self._time.round - self._relayed_at >= _RELAY_ROUNDS:
                self._relayed_at = self._time.round
                self._outbox.add((WITHDRAWAL, identity))
            return
        when = self._time.now - age
        posting = self._postings.get(identity)
        if posting is not None and when < self._posted_at.get(identity, -math.inf):
            self._notices.add(
                f"the post of {posting.name!r} was overruled, because that task had already been "
                "withdrawn: post it again if it is a new one"
            )
        if posting is not None and posting.nonce != FIRST:
            self._bury(postings.identity(posting.name, FIRST), when)
        self._bury(identity, when)
        self._outbox.add((WITHDRAWAL, identity), *((_SENDS, 0) if posting else (1, MINOR)))

    def hand_on(self) -> None:
        """Send the latest withdrawals again, for a neighbour that may have just started."""
        if self._time.round - self._handed_on_at >= _HANDING_ROUNDS:
            self._handed_on_at = self._time.round
            for identity in itertools.islice(reversed(self._withdrawn), HANDED_ON_WITHDRAWALS):
                self._outbox.add((WITHDRAWAL, identity), delay=_HANDING_ROUNDS)

    def greet(self, since: float) -> None:
        """Tell a neighbour what it may have missed since a time.

        Withdrawals go before claims, or the claim after a finished task would make it look free.
        """
        for identity in itertools.islice(reversed(self._withdrawn), _GREETED):
            if self._withdrawn[identity] >= since:
                self._outbox.add((WITHDRAWAL, identity))
        for key in itertools.islice(reversed(self.holdings.items), _GREETED):
            self._outbox.add(key, delay=MINOR)

    def withdrawal(self, identity: int) -> bytes | None:
        if (when := self._withdrawn.get(identity)) is None:
            return None
        age = min(self._time.now - when, MOST_HALF) * (1 - 2**-10)  # never rounded up
        return _WITHDRAWAL.pack(WITHDRAWAL, identity.to_bytes(6, "little"), age)

    def _hold(self, posting: Posting) -> None:
        posting, identity = posting.within(self._room), posting.identity
        if posting.nonce != FIRST:
            self._bury(postings.identity(posting.name, FIRST), self._time.now)
        if identity not in self._postings:
            self.opened_at = self._time.round
        self._postings[identity] = self._by_name.setdefault(posting.name, {})[identity] = posting
        self.holdings.put((POSTING, identity), posting.encode())
        self._outbox.add((POSTING, identity), _SENDS)
        vars(self).pop("open", None)

    def _bury(self, identity: int, when: float) -> None:
        self._withdrawn.setdefault(identity, when)
        self._withdrawn.move_to_end(identity)
        if len(self._withdrawn) > KEPT_WITHDRAWALS:
            self._withdrawn.popitem(last=False)
        if (posting := self._postings.pop(identity, None)) is not None:
            del self._by_name[posting.name][identity]
            if not self._by_name[posting.name]:
                del self._by_name[posting.name]
            self._posted_at.pop(identity, None)
            self.holdings.drop((POSTING, identity))
            vars(self).pop("open", None)
