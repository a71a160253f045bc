"""The true state of a simulated team, and the events that change it."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..._support import checks
from ...games.base import Game
from ...games.tasks import TaskGame
from ..learner import LearningMember
from ..member import Member
from ..planning.goals import goal_of
from ..wire import codec
from .networks import number_of

Device = TypeVar("Device", Member, LearningMember)
Event = tuple[Any, ...]


class Scenario(ABC, Generic[Device]):
    """A team and its scheduled events. Each kind of event calls the method of the same name."""

    EVENTS: ClassVar[tuple[str, ...]] = ("kill", "restart")

    def __init__(self, game: Game, events: Iterable[Event], ticks: int, key: int) -> None:
        self.key = key
        self.numbers = {name: number for number, name in enumerate(game.player_names)}
        self.members: dict[int, Device] = {}  # those that tick
        self._events: dict[int, list[tuple[int, str, list[Any]]]] = {}
        for index, event in enumerate(checks.sequence("events", events, "a sequence of tuples")):
            self._schedule(index, event, ticks)

    @abstractmethod
    def make(self, number: int) -> Device: ...

    @abstractmethod
    def choices(self) -> dict[int, str | None]:
        """The task or action of each member that is in the team."""

    @abstractmethod
    def utility(self) -> float: ...

    @abstractmethod
    def views(self) -> list[Hashable]:
        """For each member, something that is equal between those who hold the same plan."""

    @abstractmethod
    def settled(self) -> bool: ...

    def happen(self, tick: int) -> None:
        for index, verb, arguments in self._events.get(tick, ()):
            try:
                getattr(self, verb)(*arguments)
            except (TypeError, ValueError) as error:
                raise type(error)(f"events[{index}]: {error}") from None

    def kill(self, member: int | str) -> None:
        del self.members[self.running(member)]

    def restart(self, member: int | str) -> None:
        number = number_of(member, self.numbers, "it")
        self.members[number] = self.make(number)

    def running(self, member: int | str) -> int:
        number = number_of(member, self.numbers, "it")
        if number not in self.members:
            raise ValueError(f"{member!r} is not running")
        return number

    def _schedule(self, index: int, event: Event, ticks: int) -> None:
        name = f"events[{index}]"
        parts = checks.sequence(name, event, "a tuple (tick, what, ...)")
        if len(parts) < 2:
            raise ValueError(f"{name} must be a tuple (tick, what, ...), not {event!r}")
        tick = checks.integer(f"{name}'s tick", parts[0], 1, ticks)
        verb, arguments = checks.choice(f"{name}'s kind", parts[1], self.EVENTS), parts[2:]
        signature = inspect.signature(getattr(self, verb))
        try:
            signature.bind(*arguments)
        except TypeError:
            wanted = ", ".join(signature.parameters)
            raise ValueError(f"{name} must be (tick, {verb!r}, {wanted})") from None
        if verb == "join":
            newcomer = codec.check_name(f"{name}'s member", arguments[0])
            self.numbers.setdefault(newcomer, len(self.numbers))
        self._events.setdefault(tick, []).append((index, verb, arguments))


class Sharing(Scenario[Member]):
    """Members that share offers. All start by posting the game's tasks."""

    EVENTS = ("post", "withdraw", "offer", "join", "leave", *Scenario.EVENTS)

    def __init__(
        self, game: TaskGame, events: Iterable[Event], ticks: int, key: int, /, **options: Any
    ) -> None:
        super().__init__(game, events, ticks, key)
        self.game, self.goal, self.options = game, goal_of(game), options
        self.names = list(self.numbers)
        self.amounts = dict(zip(game.task_names, game.amounts.tolist(), strict=False))
        self.capacities = dict(enumerate(self.goal.capacities(game).tolist()))
        self.figures = {
            number: dict(zip(game.task_names, row, strict=True))
            for number, row in enumerate(game.figures.tolist())
        }
        self.leaving: set[int] = set()
        for number in range(game.n_players):
            self.restart(number)
            for task, amount in self.amounts.items():
                self.members[number].post(task, amount)

    def make(self, number: int) -> Member:
        if number not in self.figures:
            raise ValueError(f"{self.names[number]!r} has not joined yet")
        member = Member(
            self.names[number],
            kind=self.goal.name,
            capacity=self.capacities[number],
            rng=self.key,
            **self.options,
        )
        member.offer(self.figures[number])
        self.leaving.discard(number)
        return member

    def post(self, task: str, amount: float, figures: Mapping[Any, float] | None = None) -> None:
        known = task in self.amounts or any(task in offered for offered in self.figures.values())
        if figures is None and not known:
            raise ValueError(f"a new task needs the members' figures for it: {task!r} has none")
        self._poster().post(task, amount)
        self.amounts[task] = amount
        for member, figure in dict(figures or {}).items():
            number = number_of(member, self.numbers, "it")
            self.offer(number, {**self.figures.get(number, {}), task: figure})

    def withdraw(self, task: str) -> None:
        if task not in self.amounts:
            raise ValueError(f"there is no task {task!r}")
        self._poster().withdraw(task)
        del self.amounts[task]

    def offer(self, member: int | str, figures: Mapping[str, float]) -> None:
        number = number_of(member, self.numbers, "it")
        if number not in self.figures:
            raise ValueError(f"{member!r} has not joined yet")
        if number in self._present():
            self.members[number].offer(figures)
        self.figures[number] = dict(figures)

    def join(self, member: str, figures: Mapping[str, float], capacity: int = 1) -> None:
        number = self.numbers[member]
        self.figures[number], self.capacities[number] = dict(figures), capacity
        self.restart(number)

    def leave(self, member: int | str) -> None:
        number = self.running(member)
        self.members[number].leave()
        self.leaving.add(number)

    def choices(self) -> dict[int, str | None]:
        return {number: member.task for number, member in self._present().items()}

    def utility(self) -> float:
        """One that is still on its way to a withdrawn task counts as idle."""
        chosen, places = self.choices(), {task: place for place, task in enumerate(self.amounts)}
        busy = {number: task for number, task in chosen.items() if task and task in places}
        amounts = np.array(list(self.amounts.values()), dtype=np.float64)
        figures = np.array([self.figures[number][task] for number, task in busy.items()])
        tasks = np.array([places[task] for task in busy.values()], dtype=np.int64)
        capacities = np.array([self.capacities[number] for number in busy], dtype=np.int64)
        cost = self.goal.cost(self.goal.remaining(amounts, tasks, capacities, figures), figures)
        return self.goal.utility(self.game, cost, amounts, len(chosen))

    def views(self) -> list[Hashable]:
        return [member._view() for member in self._present().values()]

    def settled(self) -> bool:
        present = self._present().values()
        names = {member.name for member in present}
        return all(m.settled for m in present) and all(m.team <= names for m in present)

    def _present(self) -> dict[int, Member]:
        return {n: member for n, member in self.members.items() if n not in self.leaving}

    def _poster(self) -> Member:
        if not (present := self._present()):
            raise ValueError("no member is left to do it")
        return present[min(present)]
