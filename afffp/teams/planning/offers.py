"""All of one member's bids, and the choice of those to share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..gossip import tuning
from ..gossip.exchange import Gossip
from ..gossip.task_table import OpenTasks, first_label
from ..wire import codec, frames
from .goals import Goal
from .motion import Motion


class OwnOffer:
    """`bids` has all that the caller last offered, and `shared` those that the team was told."""

    def __init__(self, goal: Goal, gossip: Gossip, margin: float) -> None:
        self.bids: dict[str, float] = {}
        self.shared: dict[str, float] = {}
        self.pending = False  # whether there may be more to share
        self._goal, self._gossip, self._margin = goal, gossip, margin
        self._time, self._timers = gossip.time, gossip.time.timers
        self.motion = Motion(gossip.time)
        self._wanted: dict[str, float] = {}  # tasks beyond the best, and when last wanted
        self._set_aside: dict[str, float] | None = None
        self._labels: dict[str, int] = {}  # of `shared`
        self._open = gossip.table.open  # when it last looked
        self._known: set[str] = set()  # the open tasks that it had bids for then

    def replace(self, bids: Mapping[str, Any]) -> None:
        if not callable(getattr(bids, "items", None)):
            raise TypeError(f"figures must map tasks' names to numbers, not {bids!r}")
        if len(bids) > tuning.MAX_OFFERED:
            raise ValueError(
                f"figures has {len(bids):,} tasks; the limit is {tuning.MAX_OFFERED:,}"
            )
        goal, checked = self._goal, {}
        for task, bid in bids.items():
            if type(task) is not str or task not in self.bids:
                task = codec.check_name("a task's name", task)
            if type(bid) is not float or not 0 <= bid <= goal.max_bid:
                bid = goal.check_bid(f"figures[{task!r}]", bid)
            if bid != goal.no_bid:
                checked[task] = bid + 0.0
        self.pending |= checked != self.bids
        self.bids, self._set_aside = checked, None

    def set_aside(self) -> None:
        """Bids from before a commitment are not for the task after it."""
        self.bids, self._set_aside, self.pending = {}, self.bids, True

    def restore(self) -> None:
        if self._set_aside is not None:
            self.bids, self._set_aside, self.pending = self._set_aside, None, True

    def bid_to_claim(self, task: str) -> float:
        """The shared bid unless it has drifted, since a claim must not change a problem at rest."""
        fresh = task not in self.shared or self._drifted(task)
        return frames.rounded(self.bids[task] if fresh else self.shared[task])

    def widen(self, tasks: Iterable[str]) -> None:
        """Share the best of `tasks` too."""
        ranked = self._ranked(tasks)
        unshared = [task for task in ranked if task not in self.shared][: self._length]
        self._wanted |= dict.fromkeys([*self.shared.keys() & ranked, *unshared], self._time.round)
        self.pending |= bool(unshared)

    def share(self, current: str | None, committed: str | None, guessing: bool) -> None:
        """Bring `shared` up to date. A member that is `guessing` needs no list."""
        tasks, now, timers = self._gossip.table.open, self._time.round, self._timers
        self.motion.note(self.bids, self.shared or [current or ""], current)
        if not self.pending and tasks is self._open:
            return
        if guessing:
            self.pending = True
            known = self.bids.keys() & self.shared.keys() & tasks.labels.keys()
            if self._misleading(tasks) or any(map(self._drifted, known)):
                self._write([], tasks)
            return
        known = self.bids.keys() & tasks.labels.keys()
        new, self._known, self._open = known - self._known, known, tasks
        drifted = any(map(self._drifted, known & self.shared.keys()))
        if drifted:
            if not timers.drift.overdue:
                timers.unsteady_offers.start()
            timers.drift.start()
        few = self._length == tuning.UNSTEADY_SHORTLIST
        best = self._ranked(known - {committed} - self._taken(tasks) if few else known)
        del best[self._length :]
        earliest = now - timers.unsteady_offers.rounds if few else -math.inf
        self._wanted = {t: at for t, at in self._wanted.items() if t in known and at >= earliest}
        at_once = new.intersection(best).union(best[: tuning.URGENT_BIDS]) if few else best
        needed = {*self._wanted, *at_once}
        if not few and len(best) < self._length:
            needed.update(self._awaited(tasks)[: self._length - len(best)])
        # What the noise hides now is shared once that stops.
        hidden = any(self.differs(k, self.shared[k], 0) for k in known & self.shared.keys())
        self.pending = hidden or (few and not known <= self.shared.keys())
        urgent = not needed <= self.shared.keys() or self._misleading(tasks)
        if timers.offers_written.elapsed < (1 if urgent else timers.offers_written.rounds):
            self.pending |= urgent
        elif urgent or drifted:
            self._write(self._ranked({*needed, *best, *known.intersection([current])}), tasks)
            self.pending = few and not known <= self.shared.keys()

    @property
    def _length(self) -> int:
        unsteady = self._timers.unsteady_offers.running
        return tuning.UNSTEADY_SHORTLIST if unsteady else self._goal.shortlist

    def _ranked(self, tasks: Iterable[str]) -> list[str]:
        largest = self._goal.best_is_largest
        return sorted(sorted(tasks), key=self.bids.__getitem__, reverse=largest)

    def _taken(self, tasks: OpenTasks) -> set[str]:
        """The tasks that a committed member serves alone."""
        return {
            name
            for mate in self._gossip.roster.team.values()
            if (name := tasks.names.get(mate.claim.committed)) and mate.profile
            if self._goal.counts_seats and mate.profile.capacity >= tasks.postings[name].amount
        }

    def _awaited(self, tasks: OpenTasks) -> list[str]:
        """The best of the tasks that are not known to be open: news of them may be on its way."""
        table, unknown = self._gossip.table, self._ranked(self.bids.keys() - self._known)
        return [
            task
            for task in unknown[: tuning.AWAITED_SHORTLISTS * self._goal.shortlist]
            if first_label(task) not in tasks.names and not table.was_withdrawn(task)
        ]

    def _drifted(self, task: str) -> bool:
        return self.differs(task, self.shared[task])

    def differs(self, task: str, told: float, noise: float | None = None) -> bool:
        """Whether this member's bid is far enough from `told` to matter."""
        drift = abs(self.bids[task] - told)
        worth = drift * self._goal.bid_weight(self._gossip.table.open.postings[task].amount)
        return (
            drift > (self.motion.noise if noise is None else noise)
            and worth >= tuning.DRIFT * self._margin
        )

    def _misleading(self, tasks: OpenTasks) -> bool:
        """Whether the team takes a shared bid to be for an open task that it is not for."""
        for task, label in self._labels.items():
            if label in tasks.names:
                if tasks.names[label] != task or task not in self.bids:
                    return True
            elif task in tasks.labels:
                return True
        return False

    def _write(self, chosen: list[str], tasks: OpenTasks) -> None:
        self.shared = {task: self.bids[task] for task in chosen}
        self._labels = {task: tasks.labels.get(task) or first_label(task) for task in chosen}
        offers = [(self._labels[task], bid) for task, bid in self.shared.items()]
        room = max(self._gossip.room // 2, tuning.MIN_PAGE_BYTES)
        self._gossip.roster.write_pages(frames.write_pages(offers, room))
        self._timers.offers_written.start()
