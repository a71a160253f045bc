"""The tasks, as an observed-remove set: a withdrawal ends the postings that it names, and no other.

A member that hears a posting which it knows to be withdrawn answers with the withdrawal.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter, OrderedDict
from collections.abc import Collection, Iterable

import numpy as np

from ..._support.checks import Floats
from ..wire import codec, postings, withdrawals
from ..wire.frames import POSTING, WITHDRAWAL
from ..wire.postings import FIRST, Posting
from ..wire.withdrawals import Withdrawal
from .holdings import TASKS, Holdings
from .notices import Notices
from .outbox import MINOR, Outbox
from .timing import Stopwatch

KEPT_WITHDRAWALS = 10_000
# The latest are sent unasked to a member that has just started, since release 0.3 never asks.
HANDED_ON_WITHDRAWALS = 32
_HANDING_ROUNDS = 32  # between such tellings, and for which they give way to news
_GREETED = 16  # of the latest postings and withdrawals, in case a meeting is too brief for filters
_RELAY_ROUNDS = 3  # longer than an echo takes to come back
_SENDS = 3  # of a posting or a withdrawal: 30% loss hides all three by a chance of 3%
_RELABEL_SENDS = 16
_LABELS = 2**16 - 1


class Withdrawn:
    """The identities of the latest postings to be withdrawn, and when each was."""

    def __init__(self, time: Stopwatch) -> None:
        self.digest = 0
        self._time, self._in_order = time, True
        self._times: OrderedDict[int, float] = OrderedDict()  # the oldest first

    def __len__(self) -> int:
        return len(self._times)

    @property
    def identities(self) -> Collection[int]:
        return self._times.keys()

    def get(self, identity: int) -> Withdrawal | None:
        when = self._times.get(identity)
        return None if when is None else Withdrawal(identity, self._time.now - when)

    def latest(self, count: int, since: float = -math.inf) -> list[int]:
        self._sort()
        newest = itertools.islice(reversed(self._times.items()), count)
        return [identity for identity, when in newest if when >= since]

    def add(self, identity: int, when: float, in_order: bool = True) -> None:
        if identity not in self._times:
            self._times[identity] = when
            self.digest ^= identity % 2**32
        self._times.move_to_end(identity)
        self._in_order &= in_order
        if len(self._times) > KEPT_WITHDRAWALS:
            self._sort()
            self.digest ^= self._times.popitem(last=False)[0] % 2**32

    def _sort(self) -> None:
        if not self._in_order:
            self._times = OrderedDict(sorted(self._times.items(), key=lambda pair: pair[1]))
            self._in_order = True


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
        self._first_labels: Counter[int] = Counter()  # of the open tasks
        self.withdrawn = Withdrawn(time)
        self._posted_at: dict[int, float] = {}  # this member's own
        # Its own postings since it started, until it has caught up with the team. See `merge`.
        self._early: set[int] | None = set()
        self.joined_late = False  # whether the team was running before this member started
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
        if not held and self._early is not None:
            self._early.add(edits[0].identity)
        for posting in edits:
            self._posted_at[posting.identity] = self._time.now
            self._hold(posting)

    def withdraw(self, name: str) -> None:
        for identity in sorted(self._by_name.get(name) or [postings.identity(name, FIRST)]):
            self.end(Withdrawal(identity, 0))

    def was_withdrawn(self, name: str) -> bool:
        return postings.identity(name, FIRST) in self.withdrawn.identities

    def shared_copy(self, identity: int) -> Posting | None:
        """A posting, unless it is this member's own early post and has met no other copy yet."""
        return None if identity in (self._early or ()) else self._postings.get(identity)

    @property
    def starting(self) -> bool:
        return self._early is not None

    def confirm(self, identities: Iterable[int]) -> None:
        """These postings are no longer this member's alone."""
        if self._early:
            self._early.difference_update(identities)

    def caught_up(self) -> None:
        """From now on, this member's posts are made in knowledge of the team's."""
        self._early = None

    def merge(self, posting: Posting, from_newcomer: bool = False) -> None:
        """Take in another member's copy of a posting.

        A member that has just started cannot know which version its own post must pass. So once it
        hears the team's copy, it repeats the post as an edit of that. Meanwhile the others leave
        their `first` amount alone, since that is what tells a new post from a stale table.
        """
        identity = posting.identity
        if identity in self.withdrawn.identities:
            self._outbox.add((WITHDRAWAL, identity))
        elif (held := self._postings.get(identity)) is None:
            if posting.name in self._by_name or len(self._by_name) < codec.MOST_TASKS:
                if len(self._postings) < 2 * codec.MOST_TASKS:
                    self._warn_if_replaced(posting)
                    self._hold(posting)
            else:
                self._notices.add(f"a task was ignored: the limit is {codec.MOST_TASKS:,}", "full")
        elif from_newcomer and posting.first > held.first:
            self._outbox.add((POSTING, identity))
        else:
            repeat = self.joined_late and self.shared_copy(identity) is None
            merged = held.repeated_on(posting, self._editor) if repeat else held.merged(posting)
            self.confirm([identity])
            if merged != held:
                self._hold(merged)

    def recall(self, entries: Iterable[Withdrawal]) -> None:
        """Take withdrawals from a neighbour's memory. Only those that end a task are news."""
        for entry in entries:
            if entry.identity in self._postings:
                self.end(entry)
            elif len(self.withdrawn) < KEPT_WITHDRAWALS:
                self.withdrawn.add(entry.identity, self._time.now - entry.age, in_order=False)

    def end(self, withdrawal: Withdrawal, relay: bool = False) -> None:
        """With `relay`, one that is no news is passed on too, for those behind a one-way link."""
        identity, age = withdrawal
        if identity in self.withdrawn.identities:
            self._outbox.overhear([(WITHDRAWAL, identity)])
            if relay and self._time.round - self._relayed_at >= _RELAY_ROUNDS:
                self._relayed_at = self._time.round
                self._outbox.add((WITHDRAWAL, identity))
            return
        when = self._time.now - age
        posting = self._postings.get(identity)
        if posting is not None and when < self._posted_at.get(identity, -math.inf):
            self._warn_overruled(posting.name)
        if posting is not None and posting.nonce != FIRST:
            self._bury(postings.identity(posting.name, FIRST), when)
        self._bury(identity, when)
        self._outbox.add(
            (WITHDRAWAL, identity), *((self._sends(posting.name), 0) if posting else (1, MINOR))
        )

    def hand_on(self) -> None:
        """Send the latest withdrawals again, for a neighbour that may have just started."""
        if self._time.round - self._handed_on_at >= _HANDING_ROUNDS:
            self._handed_on_at = self._time.round
            for identity in self.withdrawn.latest(HANDED_ON_WITHDRAWALS):
                self._outbox.add((WITHDRAWAL, identity), delay=_HANDING_ROUNDS)

    def greet(self, since: float) -> None:
        """Tell a neighbour what it may have missed since a time.

        Withdrawals go before claims, or the claim after a finished task would make it look free.
        """
        for identity in self.withdrawn.latest(_GREETED, since):
            self._outbox.add((WITHDRAWAL, identity))
        for key in itertools.islice(reversed(self.holdings.items), _GREETED):
            self._outbox.add(key, delay=MINOR)

    def withdrawal(self, identity: int) -> bytes | None:
        withdrawal = self.withdrawn.get(identity)
        return None if withdrawal is None else withdrawals.write(withdrawal)

    def _warn_if_replaced(self, posting: Posting) -> None:
        """A name that was used again shows that this member's early post of it was withdrawn."""
        first = postings.identity(posting.name, FIRST)
        own = self._postings[first] if first in (self._early or ()) else None
        if own and own.amount not in (posting.amount, posting.first):
            self._warn_overruled(posting.name)

    def _sends(self, name: str) -> int:
        """News that changes another task's label goes with each claim that uses the new one."""
        others = self._first_labels.get(first_label(name), 0) - (name in self._by_name)
        return _RELABEL_SENDS if others else _SENDS

    def _warn_overruled(self, name: str) -> None:
        self._notices.add(
            f"the post of {name!r} was overruled, because that task had already been withdrawn: "
            "post it again if it is a new one"
        )

    def _hold(self, posting: Posting) -> None:
        posting, identity = posting.within(self._room), posting.identity
        if posting.nonce != FIRST:
            self._bury(postings.identity(posting.name, FIRST), self._time.now)
        if identity not in self._postings:
            self.opened_at = self._time.round
        if posting.name not in self._by_name:
            self._first_labels[first_label(posting.name)] += 1
        self._postings[identity] = self._by_name.setdefault(posting.name, {})[identity] = posting
        self.holdings.put((POSTING, identity), posting.encode())
        self._outbox.add((POSTING, identity), self._sends(posting.name))
        vars(self).pop("open", None)

    def _bury(self, identity: int, when: float) -> None:
        self.withdrawn.add(identity, when)
        if (posting := self._postings.pop(identity, None)) is not None:
            del self._by_name[posting.name][identity]
            if not self._by_name[posting.name]:
                del self._by_name[posting.name]
                self._first_labels[label := first_label(posting.name)] -= 1
                if not self._first_labels[label]:
                    del self._first_labels[label]
            self._posted_at.pop(identity, None)
            self.confirm([identity])
            self.holdings.drop((POSTING, identity))
            vars(self).pop("open", None)
