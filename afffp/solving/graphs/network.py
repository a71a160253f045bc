"""A constraint game's costs, made ready for search."""

from __future__ import annotations

import dataclasses
import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ..._support.exact import exact_sum
from ...games.constraint import ConstraintGame
from ...games.graph import Graph, starts_of
from .. import numerics
from ..request import FREE, Request
from .settings import SETTINGS

_GRID_BITS = 52  # whole numbers of this many bits add and subtract exactly in a float64


class Network(Graph):
    """A game's graph, and the changes to it that keep the order of plans."""

    @classmethod
    def of(cls, game: ConstraintGame) -> Network:
        return cls(**game.graph.arrays())

    @functools.cached_property
    def offsets(self) -> Ints:
        return starts_of(self.n_actions)

    @functools.cached_property
    def banning(self) -> NDArray[np.bool_]:
        """Whether each constraint forbids something."""
        return np.isinf(self.per_constraint(np.maximum, self.costs))

    @functools.cached_property
    def hard(self) -> bool:
        return bool(self.banning.any())

    def with_margin(self, request: Request) -> Network:
        """With a table for each player, which charges it for leaving its action in `start`."""
        if request.start is None or not request.move_cost:
            return self
        players = np.flatnonzero(request.start != FREE)
        sizes = self.n_actions[players]
        costs = np.full(sizes.sum(), request.move_cost)
        each, places = np.arange(len(players) + 1), starts_of(sizes)[:-1]
        costs[places + request.start[players]] = 0
        return self.plus(Graph(self.n_actions, each, players, each[:-1], costs, places))

    def plus(self, other: Graph) -> Network:
        """With the other's constraints after its own, and the other's numbers of actions."""
        return Network(
            other.n_actions,
            np.append(self.starts[:-1], self.starts[-1] + other.starts),
            np.append(self.scopes, other.scopes),
            np.append(self.table_of, len(self.table_starts) + other.table_of),
            np.append(self.costs, other.costs),
            np.append(self.table_starts, len(self.costs) + other.table_starts),
        )

    def without(self, dropped: NDArray[np.bool_]) -> Network:
        """Without these constraints, and the tables that only they use."""
        arities = np.diff(self.starts)
        used, renumbered = np.unique(self.table_of[~dropped], return_inverse=True)
        keeps = np.isin(np.arange(len(self.table_starts)), used)
        return Network(
            self.n_actions,
            starts_of(arities[~dropped]),
            self.scopes[np.repeat(~dropped, arities)],
            renumbered,
            self.costs[np.repeat(keeps, self.table_sizes)],
            starts_of(self.table_sizes[keeps])[:-1],
        )

    def without_constants(self) -> tuple[Network, float]:
        """Take out each table's least cost. Also return their sum, inf if a table forbids all."""
        least = np.minimum.reduceat(self.costs, self.table_starts)
        if not least.any():
            return self, 0.0
        taken = np.repeat(np.where(np.isfinite(least), least, 0), self.table_sizes)
        constant = math.fsum(least[self.table_of].tolist())
        return dataclasses.replace(self, costs=self.costs - taken), constant

    def banning_above(self, most: float) -> Network:
        return dataclasses.replace(self, costs=np.where(self.costs > most, np.inf, self.costs))

    def with_ranks_closer(self) -> Network:
        """If huge costs are multiples of a unit that outweighs all the rest, with a smaller one.

        Plans keep their order, and no cost rises.
        """
        allowed = np.isfinite(self.costs)
        unit, multiples = numerics.top_rank(np.where(allowed, self.costs, 0)) or (0.0, 0.0)
        rest = np.maximum(self.costs - unit * multiples, 0)
        smaller = 2 * self.per_constraint(np.maximum, np.where(allowed, rest, 0)).sum()
        return dataclasses.replace(self, costs=rest + min(unit, smaller or unit) * multiples)

    def on_grid(self) -> RoundedNetwork:
        """Costs that are not negative, rounded down to whole numbers of a unit."""
        allowed = np.isfinite(self.costs)
        costs = np.where(allowed, self.costs, 0)
        greatest = self.per_constraint(np.maximum, costs)
        exponent = math.frexp(greatest.sum())[1] - _GRID_BITS
        whole = np.floor(np.ldexp(costs, -exponent))
        rounded = numerics.smallest(costs[np.ldexp(whole, exponent) != costs])
        whole[~allowed] = np.inf
        return RoundedNetwork(
            dataclasses.replace(self, costs=whole),
            exponent,
            largest=float(greatest.max(initial=0)),
            smallest=numerics.smallest(costs),
            coarse=rounded < math.ldexp(1, exponent + SETTINGS.fine_bits),
        )


@dataclasses.dataclass(frozen=True)
class RoundedNetwork:
    """A network whose sums are all exact, and whose costs are at most the true ones."""

    network: Network
    exponent: int  # its costs are in units of 2**exponent
    largest: float  # of the true costs that are finite
    smallest: float  # and of those above zero
    coarse: bool  # some small costs are lost, or nearly

    BAN_COST = 2.0 ** (_GRID_BITS + 1)  # in units: more than any total


def exact_score(costs: Floats) -> tuple[int, Fraction]:
    """How many constraints a plan with these costs breaks, and the total of the others."""
    return int(np.isinf(costs).sum()), exact_sum(costs[np.isfinite(costs)])


def utility_bound(constant: float, floor: float) -> float:
    """The bound, from a network's constant (perhaps inf) and a lower bound on its other costs."""
    return numerics.utility_bound(-constant, floor) if constant < math.inf else -math.inf
