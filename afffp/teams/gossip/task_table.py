"""The tasks, as an observed-remove set: a withdrawal ends the postings that it names, and no other.

A member that hears a posting which it knows to be withdrawn answers with the withdrawal.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._support.checks import Floats
from ..wire import codec, postings, withdrawals
from ..wire.frames import POSTING, WITHDRAWAL
from ..wire.postings import FIRST, Posting
from ..wire.withdrawals import Withdrawal
from . import tuning
from .holdings import TASKS, Holdings
from .notices import Notices
from .outbox import Outbox
from .timing import Stopwatch
from .withdrawn import Withdrawn

_LABELS = 2**16 - 1


class OpenTasks:
    """The open tasks at one moment, in order of the short labels that offers and claims use."""

    def __init__(self, by_name: dict[str, dict[int, Posting]]) -> None:
        self.postings: dict[str, Posting] = {}  # in order of name
        names: dict[int, str] = {}
        for name in sorted(by_name):
            first, *others = copies = by_name[name].values()
            self.postings[name] = max(copies, key=postings.rank) if others else first
            label = first_label(name)
            while label in names:
                label = label % _LABELS + 1
            names[label] = name
        self.names = dict(sorted(names.items()))
        self.labels = {name: label for label, name in self.names.items()}
        self.sizes = {posting.amount for posting in self.postings.values()} - {0}

    @functools.cached_property
    def columns(self) -> dict[int, int]:
        """Each label's place in the arrays of a problem."""
        return {label: column for column, label in enumerate(self.names)}

    @functools.cached_property
    def amounts(self) -> Floats:
        return np.array([self.postings[name].amount for name in self.labels], dtype=float)


@functools.lru_cache(maxsize=2 * codec.MOST_TASKS)
def first_label(name: str) -> int:
    """A task's label, unless another open task has taken it."""
    return codec.digest(name.encode()) % _LABELS + 1


class TaskTable:
    """The postings that are open, and the memory of those that were withdrawn."""

    def __init__(
        self, own_id: int, room: int, time: Stopwatch, outbox: Outbox, notices: Notices
    ) -> None:
        self.holdings = Holdings(TASKS)
        self._editor, self._room = own_id % 2**16, room
        self._time, self._outbox, self._notices = time, outbox, notices
        self._postings: dict[int, Posting] = {}
        self._by_name: dict[str, dict[int, Posting]] = {}  # Two may post a name again at once.
        self._first_labels: Counter[int] = Counter()  # of the open tasks
        self.withdrawn = Withdrawn(time)
        self._posted_at: dict[int, float] = {}  # when this member last posted each
        self.starting = True  # until this member has caught up with the team
        self._early: set[int] = set()  # the postings that it made while starting; see `merge`
        self.joined_late = False  # whether the team was running before this member started
        self._timers = time.timers

    @functools.cached_property
    def open(self) -> OpenTasks:
        return OpenTasks(self._by_name)

    def identities(self, name: str) -> set[int]:
        return set(self._by_name.get(name, ()))

    def post(self, name: str, amount: float, details: bytes, nonce: int) -> None:
        """Add or edit a task. `nonce` is tried if the name is known to have been withdrawn."""
        if held := self._by_name.get(name):
            edited = (posting.edited(self._editor, amount, details) for posting in held.values())
            edits = [posting for posting in edited if posting != held[posting.identity]]
        elif len(self._by_name) >= codec.MOST_TASKS:
            raise ValueError(f"a team holds at most {codec.MOST_TASKS:,} tasks")
        else:
            edits = [postings.new(name, self._unused_nonce(name, nonce), amount, details)]
        if (excess := max((p.least_room() for p in edits), default=0) - self._room) > 0:
            raise ValueError(
                f"{name[:40]!r} and its details are too long for the frame: bytes over, {excess:,}"
            )
        if not held and self.starting:
            self._early.add(edits[0].identity)
        for posting in edits:
            self._posted_at[posting.identity] = self._time.now
            self._hold(posting.identity, posting)

    def withdraw(self, name: str) -> None:
        for identity in sorted(self._by_name.get(name) or [postings.identity(name, FIRST)]):
            self.end(Withdrawal(identity, 0))

    def was_withdrawn(self, name: str) -> bool:
        return postings.identity(name, FIRST) in self.withdrawn.identities

    def shared_copy(self, identity: int) -> Posting | None:
        """A posting, unless it is this member's own early post and has met no other copy yet."""
        return None if identity in self._early else self._postings.get(identity)

    def confirm(self, identities: Iterable[int]) -> None:
        """These postings are no longer this member's alone."""
        self._early.difference_update(identities)

    def caught_up(self) -> None:
        """From now on, this member's posts are made in knowledge of the team's."""
        self.starting = False
        self._early.clear()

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
                    self._hold(identity, posting)
            else:
                self._notices.add(f"a task was ignored: the limit is {codec.MOST_TASKS:,}", "full")
        elif from_newcomer and posting.first > held.first:
            self._outbox.add((POSTING, identity))
        else:
            repeat = self.joined_late and self.shared_copy(identity) is None
            merged = held.repeated_on(posting, self._editor) if repeat else held.merged(posting)
            self.confirm([identity])
            if merged != held:
                self._hold(identity, merged)

    def recall(self, entries: Iterable[Withdrawal]) -> None:
        """Take withdrawals from a neighbour's memory. Only those that end a task are news."""
        for entry in entries:
            if entry.identity in self._postings:
                self.end(entry)
            elif not self.withdrawn.full:
                self.withdrawn.add(entry.identity, self._time.now - entry.age, in_order=False)

    def end(self, withdrawal: Withdrawal, relay: bool = False) -> None:
        """Take a withdrawal. With `relay`, a known one is passed on too, past a one-way link."""
        identity, age = withdrawal
        if identity in self.withdrawn.identities:
            self._outbox.overhear([(WITHDRAWAL, identity)])
            if relay and not self._timers.withdrawal_relayed.running:
                self._timers.withdrawal_relayed.start()
                self._outbox.add((WITHDRAWAL, identity))
            return
        when = self._time.now - age
        posting = self._postings.get(identity)
        if posting is not None and when < self._posted_at.get(identity, -math.inf):
            self._warn_overruled(posting.name)
        if posting is not None and posting.nonce != FIRST:
            # A stale table posts the name's first identity, so that must be remembered as long.
            self._add_tombstone(first := postings.identity(posting.name, FIRST), when)
            self.withdrawn.renew(first, when)
        self._add_tombstone(identity, when)
        if posting is None:
            self._outbox.add((WITHDRAWAL, identity), delay=tuning.MINOR_DELAY)
        else:
            self._outbox.add((WITHDRAWAL, identity), self._sends(posting.name))

    def resend_withdrawals(self) -> None:
        """Send the latest withdrawals again, for a neighbour that may have just started."""
        if not (timer := self._timers.withdrawals_resent).running:
            timer.start()
            for identity in self.withdrawn.latest(tuning.RESENT_WITHDRAWALS):
                self._outbox.add((WITHDRAWAL, identity), delay=timer.rounds)

    def greet(self, since: float) -> None:
        """Tell a neighbour what it may have missed since a time.

        Withdrawals go before claims, or the claim after a finished task would make it look free.
        """
        for identity in self.withdrawn.latest(tuning.GREETING_ITEMS, since):
            self._outbox.add((WITHDRAWAL, identity))
        for key in itertools.islice(reversed(self.holdings.items), tuning.GREETING_ITEMS):
            self._outbox.add(key, delay=tuning.MINOR_DELAY)

    def withdrawal(self, identity: int) -> bytes | None:
        withdrawal = self.withdrawn.get(identity)
        return None if withdrawal is None else withdrawals.write(withdrawal)

    def _unused_nonce(self, name: str, nonce: int) -> int:
        """A restarted member may repeat a nonce of its past life, whose posting was withdrawn."""
        if not self.was_withdrawn(name):
            return FIRST
        while postings.identity(name, nonce) in self.withdrawn.identities:
            nonce = nonce % postings.MOST_NONCE + 1
        return nonce

    def _warn_if_replaced(self, posting: Posting) -> None:
        """A name that was used again shows that this member's early post of it was withdrawn."""
        if posting.nonce == FIRST:
            return
        first = postings.identity(posting.name, FIRST)
        own = self._postings[first] if first in self._early else None
        if own and own.amount not in (posting.amount, posting.first):
            self._warn_overruled(posting.name)

    def _sends(self, name: str) -> int:
        """News that changes another task's label goes with each claim that uses the new one."""
        others = self._first_labels.get(first_label(name), 0) - (name in self._by_name)
        return tuning.RELABEL_SENDS if others else tuning.TASK_SENDS

    def _warn_overruled(self, name: str) -> None:
        self._notices.add(
            f"the post of {name!r} was overruled, because that task had already been withdrawn: "
            "post it again if it is a new one"
        )

    def _hold(self, identity: int, posting: Posting) -> None:
        posting = posting.within(self._room)
        if posting.nonce != FIRST:
            self._add_tombstone(postings.identity(posting.name, FIRST), self._time.now)
        if identity not in self._postings:
            self._timers.new_task.start()
        self._notices.log("task %r has the amount %g", posting.name, posting.amount)
        if posting.name not in self._by_name:
            self._first_labels[first_label(posting.name)] += 1
        self._postings[identity] = self._by_name.setdefault(posting.name, {})[identity] = posting
        self.holdings.put((POSTING, identity), posting.encode())
        self._outbox.add((POSTING, identity), self._sends(posting.name))
        vars(self).pop("open", None)

    def _add_tombstone(self, identity: int, when: float) -> None:
        self.withdrawn.add(identity, when)
        if (posting := self._postings.pop(identity, None)) is not None:
            del self._by_name[posting.name][identity]
            if not self._by_name[posting.name]:
                self._notices.log("task %r is withdrawn", posting.name)
                del self._by_name[posting.name]
                self._first_labels[label := first_label(posting.name)] -= 1
                if not self._first_labels[label]:
                    del self._first_labels[label]
            self._posted_at.pop(identity, None)
            self.confirm([identity])
            self.holdings.drop((POSTING, identity))
            vars(self).pop("open", None)
