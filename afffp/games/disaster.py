"""Ambulances to incidents.

`left_behind` and `utility` state the game on plain arrays and numbers, for callers that have no
`DisasterGame`, such as a member of a team.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, limits
from .._support.checks import Floats, Ints, Seed
from .._support.exact import exact_sum
from ..compiled import backend
from .base import LARGEST_PAYOFF, ActionNames, PlayerNames, tie_floor
from .tasks import PLAYERS, TASKS, Number, TaskGame

STANDBY = "standby"
_LEAST_COST = 1e-6  # of the spread of shifted costs: a solver may take less for rounding


def seats_sent(incidents: Ints, capacities: Ints, n_incidents: int) -> Floats:
    """The seats at each incident, given each ambulance's incident and capacity.

    The floats are exact, because a game has fewer than 2**53 seats.
    """
    return cast(Floats, np.bincount(incidents, capacities, n_incidents))


def left_behind(casualties: Floats | Ints, incidents: Ints, capacities: Ints) -> Floats:
    """The people without a seat at each incident, given each ambulance's incident and capacity."""
    return np.maximum(casualties - seats_sent(incidents, capacities, len(casualties)), 0)


def utility(mean_travel: Number, people_left: int, penalty: Number) -> Number:
    """Minus the mean travel time, less the penalty for each person left behind."""
    return 0 - mean_travel - penalty * people_left


class Stated(NamedTuple):
    """A table's own figures, where they are not the game's times: scores, or costs below 0."""

    figures: Floats
    word: str  # "score" or "cost"


class DisasterGame(TaskGame):
    """Each ambulance goes to one incident, so that all casualties have a seat, soon.

    The utility is minus the mean travel time, less `penalty` for each person left behind.

    Parameters
    ----------
    times : array_like, shape (ambulances, incidents)
        Travel times, in any unit; ``inf`` where the ambulance cannot get there.
    capacities : array_like, shape (ambulances,)
    casualties : array_like, shape (incidents,)
    penalty : float, optional
        By default the longest finite time, and at least 1: one life outweighs any travel.
    expectation : {"exact", "mean"}
        Whether players reckon with the true expected shortfall, or with the shortfall left by
        the others' expected capacity.
    standby : bool
        Add a last action: staying at base, at no cost.
    player_names, action_names : optional
        The ambulances' and the incidents' names.

    Examples
    --------
    >>> game = DisasterGame([[4, 8], [6, 2]], capacities=[3, 1], casualties=[3, 2])
    >>> game.shortfall([0, 1]).tolist(), game.utility([0, 1])
    ([0, 1], -11.0)
    """

    times: Floats
    capacities: Ints
    casualties: Ints
    penalty: float
    expectation: str
    standby: bool
    stated: Stated | None = None

    kind = "disaster"
    player_word = "ambulance"
    action_word = "incident"
    axes: ClassVar = {"times": (PLAYERS, TASKS), "capacities": (PLAYERS,), "casualties": (TASKS,)}

    def __init__(
        self,
        times: ArrayLike,
        capacities: ArrayLike,
        casualties: ArrayLike,
        *,
        penalty: float | None = None,
        expectation: str = "exact",
        standby: bool = False,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> None:
        self._set(
            times=checks.floats("times", times, 2, infinite=True),
            capacities=checks.counts("capacities", capacities, 1),
            casualties=checks.counts("casualties", casualties, 1),
            expectation=checks.choice("expectation", expectation, ("exact", "mean")),
            standby=checks.flag("standby", standby),
        )
        ambulances, incidents = shape = len(self.capacities), len(self.casualties)
        if self.times.shape != shape or self.times.size == 0:
            raise ValueError(
                f"times must have a row for each of the {ambulances} capacities and a column for "
                f"each of the {incidents} casualties, at least one of each, but has shape "
                f"{self.times.shape}"
            )
        if self.times.min() < 0:
            checks.require("times", self.times, self.times >= 0, "at least 0")
        farthest = float(self.times.max())
        self._set_penalty(penalty, farthest)
        if self.standby:
            action_names = _with_standby(action_names, incidents)
        super().__init__((incidents + self.standby,) * ambulances, player_names, action_names)
        if farthest < np.inf or self.standby:
            return
        if (stranded := self.times.min(axis=1) == np.inf).any():
            row = int(stranded.argmax())
            raise ValueError(
                f"times[{row}]: {self.player_names[row]!r} can reach no incident; "
                "allow standby, or leave it out"
            )

    def _set_penalty(self, penalty: float | None, farthest: float) -> None:
        totals = {"capacities": self.capacities, "casualties": self.casualties}
        for name, counts in totals.items():
            if counts.sum(dtype=float) >= checks.LARGEST_WHOLE:
                raise ValueError(f"{name} must sum to less than 2**53")
        most = LARGEST_PAYOFF / max(1, int(self.casualties.sum()))
        usual = max(farthest, 1.0) if farthest < np.inf else default_penalty(self.times)
        if usual > most:
            fit = np.isinf(self.times) | (self.times <= most)
            checks.require("times", self.times, fit, f"under {most:.3g}")
        self._set(penalty=checks.number("penalty", usual if penalty is None else penalty, 0, most))

    @classmethod
    def random(
        cls,
        ambulances: int,
        incidents: int,
        *,
        rng: Seed = None,
        penalty: float | None = None,
        expectation: str = "exact",
        standby: bool = False,
    ) -> DisasterGame:
        """An instance as in the paper: times from U(0, 1), and one to four seats an ambulance.

        Each incident's casualties are between a half and the whole of an even share of the seats.
        """
        ambulances = checks.integer("ambulances", ambulances)
        incidents = checks.integer("incidents", incidents)
        limits.require_memory(
            24 * ambulances * incidents, f"a {ambulances} × {incidents} game", "use a smaller one"
        )
        generator = checks.generator(rng)
        times = generator.random((ambulances, incidents))
        capacities = generator.integers(1, 4, ambulances, endpoint=True)
        casualties = random_casualties(capacities, incidents, generator)
        return cls(
            times, capacities, casualties, penalty=penalty, expectation=expectation, standby=standby
        )

    def shortfall(self, actions: ArrayLike) -> Ints:
        """The people left behind at each incident, for actions of shape ``(..., ambulances)``."""
        joint = checks.actions("actions", actions, self.n_actions)
        plans, width = joint.size // self.n_players, self.n_actions[0]
        # A batch of plans is counted as one plan, in which each has incidents of its own.
        incidents = joint.reshape(plans, self.n_players) + width * np.arange(plans)[:, None]
        casualties, capacities = np.tile(self.amounts, plans), np.tile(self.capacities, plans)
        left = left_behind(casualties, incidents.ravel(), capacities).astype(np.int64)
        return np.ascontiguousarray(left.reshape(*joint.shape[:-1], width)[..., : self.n_tasks])

    def travel(self, actions: ArrayLike) -> Any:
        """The mean travel time, with 0 for standby, for actions of shape ``(..., ambulances)``."""
        joint = checks.actions("actions", actions, self.n_actions)
        mean = (self.journeys(joint) / self.n_players).sum(axis=-1)
        return mean if mean.ndim else float(mean)

    def journeys(self, actions: Ints) -> Floats:
        """Each ambulance's travel time, with 0 for standby, for valid actions."""
        times = self.times[np.arange(self.n_players), np.minimum(actions, self.n_tasks - 1)]
        return np.where(actions < self.n_tasks, times, 0.0) if self.standby else times

    def evaluate(self, joint: Ints) -> Floats:
        if len(joint) != 1:
            return super().evaluate(joint)
        # The kernel's sums in the kernel's order, without the copy of the table that it needs.
        travel = float((self.journeys(joint[0]) / self.n_players).cumsum()[-1])
        return np.array([utility(travel, self.people_left(joint[0]), self.penalty)])

    def exact_utility(self, actions: Ints) -> Fraction:
        travel = exact_sum(self.journeys(actions)) / self.n_players
        return utility(travel, self.people_left(actions), Fraction(self.penalty))

    def people_left(self, actions: Ints) -> int:
        """How many are left behind in all, for one valid joint action."""
        return int(left_behind(self.amounts, actions, self.capacities).sum())

    @functools.cached_property
    def travel_costs(self) -> Floats:
        """What each action adds to the mean time, standby included."""
        travel = np.zeros((self.n_players, self.n_actions[0]))
        np.divide(self.times, self.n_players, out=travel[:, : len(self.casualties)])
        return travel

    @functools.cached_property
    def amounts(self) -> Ints:
        """The casualties for each action, standby included."""
        return np.append(self.casualties, 0) if self.standby else self.casualties

    @property
    def figures(self) -> Floats:
        return self.times

    def reordered(self, orders: tuple[Ints, Ints], names: Mapping[str, Any]) -> Self:
        game = super().reordered(orders, names)
        if self.stated:
            game._set(stated=self.stated._replace(figures=self.stated.figures[np.ix_(*orders)]))
        return game

    def as_payoff(self, cost: float) -> float:
        return cost / self.n_players  # the utility counts the mean travel time

    def _compile(self, build: backend.Build) -> Any:
        kind = build.ExactDisaster if self.expectation == "exact" else build.MeanDisaster
        floor = tie_floor(self.travel_costs)
        return kind(
            self.offsets, floor, self.travel_costs, self.capacities, self.amounts, self.penalty
        )

    def require_workspace(self, size: int) -> None:
        what = f"the exact expectation for {self.casualties.max():,} casualties at one incident"
        limits.require_memory(size, what, 'use expectation="mean"')

    def arguments(self) -> dict[str, Any]:
        names = ("times", "capacities", "casualties", "penalty", "expectation", "standby")
        return {name: getattr(self, name) for name in names}

    def __reduce__(self) -> tuple[Any, ...]:
        state = None if self.stated is None else {"stated": self.stated}
        return *super().__reduce__(), state

    def __repr__(self) -> str:
        options = f"{self.expectation} expectation{', standby' if self.standby else ''}"
        return (
            f"<DisasterGame: {self.n_players} ambulances with {self.capacities.sum()} seats, "
            f"{len(self.casualties)} incidents with {self.casualties.sum()} casualties, {options}>"
        )


def from_figures(
    figures: Floats, capacities: ArrayLike, casualties: ArrayLike, maximise: bool, **options: Any
) -> DisasterGame:
    """The game of a table, whose scores or negative costs are shifted to make times.

    That keeps the order of all plans that send equally many. No route is ``inf`` in both.
    """
    if not maximise and figures.min() >= 0:
        return DisasterGame(figures, capacities, casualties, **options)
    costs = np.where(np.isfinite(figures), -figures if maximise else figures, np.inf)
    best = costs.min()
    costs -= best if best < np.inf else 0
    # The best pair must cost something, or an ambulance that is not needed could go for free.
    step = costs.min(where=costs > 0, initial=np.inf)
    spread = costs.max(where=costs < np.inf, initial=0)
    costs += max(step, _LEAST_COST * spread) if spread else 1
    game = DisasterGame(costs, capacities, casualties, **options)
    game._set(stated=Stated(checks.read_only(figures), "score" if maximise else "cost"))
    return game


def default_penalty(times: Floats) -> float:
    """The longest finite time, and at least 1."""
    return float(times.max(where=np.isfinite(times), initial=1.0))


def random_casualties(capacities: Ints, incidents: int, generator: np.random.Generator) -> Ints:
    """For each incident, between a half and the whole of an even share of the seats."""
    seats = int(capacities.sum())
    fewest = -(-seats // (2 * incidents))
    return generator.integers(fewest, max(fewest, seats // incidents), incidents, endpoint=True)


def _with_standby(action_names: ActionNames, incidents: int) -> ActionNames:
    """Name the last action, unless the caller has."""
    if action_names is None:
        return [*(f"incident {index}" for index in range(incidents)), STANDBY]
    names = checks.sequence("action_names", action_names, "a sequence of names")
    if names and isinstance(names[0], str):
        return _standby_added(names, incidents)
    rows = {id(row): row for row in names}
    added = {
        key: _standby_added(checks.sequence("action_names", row, "lists of names"), incidents)
        for key, row in rows.items()
    }
    return [added[id(row)] for row in names]


def _standby_added(names: list[str], incidents: int) -> list[str]:
    if len(names) != incidents:
        return names
    name = STANDBY
    while name in names:
        name = f"({name})"
    return [*names, name]
