"""All of one member's figures, and the choice of those to share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..gossip.exchange import Gossip
from ..gossip.task_table import OpenTasks, first_label
from ..wire import codec, frames
from .goals import Goal
from .motion import Motion

MOST_OFFERED = 100_000  # in a member's own list, of which it shares only the best
# Figures are shared again once one has drifted by this share of the margin. Two stale figures then
# misjudge a move by half the margin at most, which cannot make it pay.
_DRIFT = 0.25
_REFRESH_ROUNDS = 8  # between lists that differ only by drift
# One whose list keeps changing shares only its best few, until it has been steady for so long.
_FEW, _STEADY_ROUNDS = 4, 12


class OwnOffer:
    def __init__(self, goal: Goal, gossip: Gossip, margin: float) -> None:
        self.figures: dict[str, float] = {}
        self.shared: dict[str, float] = {}
        self.pending = False  # whether there may be more to share
        self._goal, self._gossip, self._margin = goal, gossip, margin
        self._time = gossip.time
        self.motion = Motion(gossip.time)
        self._wanted: dict[str, float] = {}  # beyond the best, and the round when they last were
        self._set_aside: dict[str, float] | None = None
        self._labels: dict[str, int] = {}  # of `shared`
        self._open = gossip.table.open  # when it last looked
        self._known: set[str] = set()  # the open tasks that it had figures for then
        self._written_at = self._drifted_at = self._unsteady_at = -math.inf

    def replace(self, figures: Mapping[str, Any]) -> None:
        if not callable(getattr(figures, "items", None)):
            raise TypeError(f"figures must map tasks' names to numbers, not {figures!r}")
        if len(figures) > MOST_OFFERED:
            raise ValueError(f"figures has {len(figures):,} tasks; the limit is {MOST_OFFERED:,}")
        goal, checked = self._goal, {}
        for task, figure in figures.items():
            if type(task) is not str or task not in self.figures:
                task = codec.check_name("a task's name", task)
            if type(figure) is not float or not 0 <= figure <= goal.most_figure:
                figure = goal.check_figure(f"figures[{task!r}]", figure)
            if figure != goal.unable:
                checked[task] = figure + 0.0
        self.pending |= checked != self.figures
        self.figures, self._set_aside = checked, None

    def set_aside(self) -> None:
        """Figures from before a commitment are not for the task after it."""
        self.figures, self._set_aside, self.pending = {}, self.figures, True

    def restore(self) -> None:
        if self._set_aside is not None:
            self.figures, self._set_aside, self.pending = self._set_aside, None, True

    def figure_to_claim(self, task: str) -> float:
        """The shared one, unless that has drifted: a claim must not change a problem at rest."""
        fresh = task not in self.shared or self._drifted(task)
        return frames.rounded(self.figures[task] if fresh else self.shared[task])

    def widen(self, tasks: Iterable[str]) -> None:
        """Share the best of `tasks` too."""
        ranked = self._ranked(tasks)
        unshared = [task for task in ranked if task not in self.shared][: self._length]
        self._wanted |= dict.fromkeys([*self.shared.keys() & ranked, *unshared], self._time.round)
        self.pending |= bool(unshared)

    def share(self, current: str | None, committed: str | None, guessing: bool) -> None:
        """Bring `shared` up to date. One that is `guessing` goes by claims, and needs no list."""
        tasks, now = self._gossip.table.open, self._time.round
        self.motion.note(self.figures, self.shared or [current or ""], current)
        if not self.pending and tasks is self._open:
            return
        if guessing:
            self.pending = True
            known = self.figures.keys() & self.shared.keys() & tasks.labels.keys()
            if self._misleading(tasks) or any(map(self._drifted, known)):
                self._write([], tasks)
            return
        known = self.figures.keys() & tasks.labels.keys()
        new, self._known, self._open = known - self._known, known, tasks
        drifted = any(map(self._drifted, known & self.shared.keys()))
        if drifted and now - self._drifted_at <= _REFRESH_ROUNDS:
            self._unsteady_at = now
        self._drifted_at = now if drifted else self._drifted_at
        few = self._length == _FEW
        best = self._ranked(known - {committed} - self._taken(tasks) if few else known)
        del best[self._length :]
        earliest = now - _STEADY_ROUNDS if few else -math.inf
        self._wanted = {t: at for t, at in self._wanted.items() if t in known and at >= earliest}
        needed = {*self._wanted, *(new.intersection(best).union(best[:2]) if few else best)}
        if not few and len(best) < self._length:
            needed.update(self._awaited(tasks)[: self._length - len(best)])
        # What the noise hides now is shared once that stops.
        hidden = any(self.differs(k, self.shared[k], 0) for k in known & self.shared.keys())
        self.pending = hidden or (few and not known <= self.shared.keys())
        urgent = not needed <= self.shared.keys() or self._misleading(tasks)
        if now - self._written_at < (1 if urgent else _REFRESH_ROUNDS):
            self.pending |= urgent
        elif urgent or drifted:
            self._write(self._ranked({*needed, *best, *known.intersection([current])}), tasks)
            self.pending = few and not known <= self.shared.keys()

    @property
    def _length(self) -> int:
        steady = self._time.round - self._unsteady_at >= _STEADY_ROUNDS
        return self._goal.shortlist if steady else _FEW

    def _ranked(self, tasks: Iterable[str]) -> list[str]:
        largest = self._goal.best_is_largest
        return sorted(sorted(tasks), key=self.figures.__getitem__, reverse=largest)

    def _taken(self, tasks: OpenTasks) -> set[str]:
        """The tasks that a committed member serves alone."""
        return {
            name
            for mate in self._gossip.roster.team.values()
            if (name := tasks.names.get(mate.claim.committed)) and mate.profile
            if self._goal.seated and mate.profile.capacity >= tasks.postings[name].amount
        }

    def _awaited(self, tasks: OpenTasks) -> list[str]:
        """The best of the tasks that are not known to be open: news of them may be on its way."""
        table, unknown = self._gossip.table, self._ranked(self.figures.keys() - self._known)
        return [
            task
            for task in unknown[: 4 * self._goal.shortlist]
            if first_label(task) not in tasks.names and not table.was_withdrawn(task)
        ]

    def _drifted(self, task: str) -> bool:
        return self.differs(task, self.shared[task])

    def differs(self, task: str, told: float, noise: float | None = None) -> bool:
        """Whether this member's figure is far enough from `told` to matter."""
        drift = abs(self.figures[task] - told)
        worth = drift * self._goal.stake(self._gossip.table.open.postings[task].amount)
        return (
            drift > (self.motion.noise if noise is None else noise)
            and worth >= _DRIFT * self._margin
        )

    def _misleading(self, tasks: OpenTasks) -> bool:
        """Whether the team takes a shared figure to be for an open task that it is not for."""
        return any(
            label in tasks.names and (tasks.names[label] != task or task not in self.figures)
            for task, label in self._labels.items()
        ) or any(tasks.labels.get(task, label) != label for task, label in self._labels.items())

    def _write(self, chosen: list[str], tasks: OpenTasks) -> None:
        self.shared = {task: self.figures[task] for task in chosen}
        self._labels = {task: tasks.labels.get(task) or first_label(task) for task in chosen}
        offers = [(self._labels[task], figure) for task, figure in self.shared.items()]
        room = max(self._gossip.room // 2, 50)
        self._gossip.roster.write_pages(frames.write_pages(offers, room))
        self._written_at = self._time.round
