"""What the games of tasks share: each player takes one task, from a list common to all."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from .._support.checks import Floats, Ints
from .base import Game

PLAYERS, TASKS = 0, 1

# Each game states its utility once, for floats and for exact fractions.
Number = TypeVar("Number", float, Fraction)


class TaskGame(Game):
    """Action j is task j for every player. An action past the last task is staying idle."""

    # Of each array among its arguments: `PLAYERS` or `TASKS`.
    axes: ClassVar[Mapping[str, tuple[int, ...]]]

    guards_lone_runs = True

    @property
    @abstractmethod
    def figures(self) -> Floats:
        """Each player's own figure for each task: a travel time, or a chance of success."""

    @property
    @abstractmethod
    def amounts(self) -> Floats | Ints:
        """What is at stake for each action: casualties, or value."""

    @abstractmethod
    def exact_utility(self, actions: Ints) -> Fraction:
        """The utility of valid actions without rounding, if it is finite."""

    @property
    def n_tasks(self) -> int:
        return int(self.figures.shape[1])

    @property
    def task_names(self) -> tuple[str, ...]:
        return self.action_names[0][: self.n_tasks]

    def axis_names(self, argument: str) -> list[tuple[str, ...]]:
        """The names along each axis of one of its arrays."""
        return [(self.player_names, self.task_names)[axis] for axis in self.axes[argument]]

    def reordered(self, orders: tuple[Ints, Ints], names: Mapping[str, Any]) -> Self:
        """With its players, and its tasks, taken in these orders and given these names."""
        arguments = self.arguments()
        for name, axes in self.axes.items():
            arguments[name] = arguments[name][np.ix_(*(orders[axis] for axis in axes))]
        return type(self)(**arguments, **names)
