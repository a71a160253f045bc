"""A member's bounded memory of withdrawals."""

from __future__ import annotations

import itertools
import math
from collections import OrderedDict
from collections.abc import Collection

from ..wire.withdrawals import Withdrawal
from . import tuning
from .timing import Stopwatch


class Withdrawn:
    """The identities of the latest postings to be withdrawn, and when each was: the tombstones."""

    def __init__(self, time: Stopwatch) -> None:
        self.digest = 0
        self._time, self._in_order = time, True
        self._times: OrderedDict[int, float] = OrderedDict()  # the oldest first

    def __len__(self) -> int:
        return len(self._times)

    @property
    def identities(self) -> Collection[int]:
        return self._times

    @property
    def full(self) -> bool:
        return len(self._times) >= tuning.KEPT_WITHDRAWALS

    def get(self, identity: int) -> Withdrawal | None:
        when = self._times.get(identity)
        return None if when is None else Withdrawal(identity, self._time.now - when)

    def latest(self, count: int, since: float = -math.inf) -> list[int]:
        self._sort()
        newest = itertools.islice(reversed(self._times.items()), count)
        return [identity for identity, when in newest if when >= since]

    def add(self, identity: int, when: float, in_order: bool = True) -> None:
        """Without `in_order`, it may be older than those that are already held."""
        if identity not in self._times:
            self._times[identity] = when
            self.digest ^= identity % 2**32
        self._times.move_to_end(identity)
        self._in_order &= in_order
        if len(self._times) > tuning.KEPT_WITHDRAWALS:
            self._sort()
            self.digest ^= self._times.popitem(last=False)[0] % 2**32

    def renew(self, identity: int, when: float) -> None:
        """Date a withdrawal later, so that those who inherit it do not forget it first."""
        if identity in self._times:
            self._times[identity] = max(self._times[identity], when)

    def _sort(self) -> None:
        if not self._in_order:
            self._times = OrderedDict(sorted(self._times.items(), key=lambda pair: pair[1]))
            self._in_order = True
