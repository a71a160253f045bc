"""Vehicle-target assignment.

`value_left`, `values_left` and `utility` state the game on plain arrays and numbers, for callers
that have no `VehicleTargetGame`, such as a member of a team.
"""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, limits
from .._support.checks import Floats, Ints, Seed
from .._support.exact import exact_sum
from ..compiled import backend
from .base import LARGEST_PAYOFF, ActionNames, PlayerNames
from .tasks import PLAYERS, TASKS, Number, TaskGame

_MOST_EXACT_VEHICLES = 32  # more than can be enumerated; each adds 53 bits to an exact product


def value_left(value: Number, chance: Number) -> Number:
    """The value that a target keeps, on average, when one more vehicle engages it."""
    return value * (1 - chance)


def values_left(values: Floats, targets: Ints, chances: Floats) -> Floats:
    """`value_left` at every target, given each vehicle's target and its chance there."""
    left = np.array(values)
    np.multiply.at(left, targets, 1 - chances)
    return left


def utility(total_value: Number, total_left: Number) -> Number:
    """The value won: all that the targets are worth, less what they keep."""
    return total_value - total_left


class VehicleTargetGame(TaskGame):
    """Each vehicle engages one target; the utility is the value that they win, on average.

    Parameters
    ----------
    values : array_like, shape (targets,)
        What each target is worth, at least 0 (the paper's V).
    success : array_like, shape (vehicles, targets)
        The chance that a vehicle succeeds at a target, independently of the others (p).
    player_names, action_names : optional
        The vehicles' and the targets' names.

    Examples
    --------
    >>> VehicleTargetGame([80, 40], [[0.5, 0.1], [0.5, 0.75]]).utility([0, 1])
    70.0
    """

    values: Floats
    success: Floats

    kind = "vehicle-target"
    player_word = "vehicle"
    action_word = "target"
    axes: ClassVar = {"values": (TASKS,), "success": (PLAYERS, TASKS)}

    def __init__(
        self,
        values: ArrayLike,
        success: ArrayLike,
        *,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> None:
        worth = checks.floats("values", values, 1)
        chances = checks.floats("success", success, 2)
        if chances.size == 0 or chances.shape[1] != len(worth):
            raise ValueError(
                f"success must have a row per vehicle and a column for each of the {len(worth)} "
                f"values, at least one of each, but has shape {chances.shape}"
            )
        most = LARGEST_PAYOFF / len(worth)
        checks.require("values", worth, (worth >= 0) & (worth <= most), f"from 0 to {most:.3g}")
        checks.require("success", chances, (chances >= 0) & (chances <= 1), "from 0 to 1")
        super().__init__((len(worth),) * len(chances), player_names, action_names)
        self._set(values=worth, success=chances)

    @classmethod
    def random(cls, vehicles: int, targets: int, *, rng: Seed = None) -> VehicleTargetGame:
        """An instance as in the paper: all placed at random in a square, values from U(0, 100).

        Success falls as 1/distance, and is 1 at each vehicle's nearest target.
        """
        vehicles = checks.integer("vehicles", vehicles)
        targets = checks.integer("targets", targets)
        limits.require_memory(
            24 * vehicles * targets, f"a {vehicles} × {targets} game", "use a smaller one"
        )
        generator = checks.generator(rng)
        success = success_between(generator.random((vehicles, 2)), generator.random((targets, 2)))
        return cls(generator.uniform(0, 100, targets), success)

    @property
    def figures(self) -> Floats:
        return self.success

    @property
    def amounts(self) -> Floats:
        return self.values

    def chances(self, actions: Ints) -> Floats:
        """Each vehicle's chance of success, for valid actions."""
        return self.success[np.arange(self.n_players), actions]

    def values_left(self, actions: Ints) -> Floats:
        """The value that each target keeps, on average, for valid actions."""
        return values_left(self.values, actions, self.chances(actions))

    def exact_utility(self, actions: Ints) -> Fraction:
        chances = self.chances(actions)
        if self.n_players > _MOST_EXACT_VEHICLES:
            return self._nearly_exact_utility(actions, chances)
        targets = actions.tolist()
        values = {target: Fraction(self.values[target]) for target in set(targets)}
        left = dict(values)
        for target, chance in zip(targets, chances.tolist(), strict=True):
            left[target] = value_left(left[target], Fraction(chance))
        return utility(sum(values.values(), Fraction()), sum(left.values(), Fraction()))

    def _nearly_exact_utility(self, actions: Ints, chances: Floats) -> Fraction:
        """At each target, only the smaller of the value won and the value left is rounded."""
        with np.errstate(divide="ignore"):
            logs = np.bincount(actions, np.log1p(-chances), self.n_tasks)
        mostly_won = logs < -math.log(2)
        rest = self.values * np.where(mostly_won, -np.exp(logs), -np.expm1(logs))
        return exact_sum(np.append(self.values[mostly_won], rest))

    @functools.cached_property
    def player_types(self) -> Ints:
        """A number per vehicle, from 0 in order of appearance; interchangeable ones share one."""
        numbers: dict[bytes, int] = {}
        types = [numbers.setdefault(row.tobytes(), len(numbers)) for row in self.success]
        return np.array(types, np.int64)

    def _compile(self, build: backend.Build) -> Any:
        return build.VehicleTarget(self.offsets, self.values, self.success)

    def arguments(self) -> dict[str, Any]:
        return {"values": self.values, "success": self.success}

    def __repr__(self) -> str:
        return f"<VehicleTargetGame: {self.n_players} vehicles, {len(self.values)} targets>"


def success_between(vehicles: Floats, targets: Floats) -> Floats:
    """From their places: it falls as 1/distance, and is 1 at each vehicle's nearest target."""
    distances = np.hypot(vehicles[:, :1] - targets[:, 0], vehicles[:, 1:] - targets[:, 1])
    success: Floats = np.divide(distances.min(axis=1, keepdims=True), distances, out=distances)
    return success
