"""The default `solve`: merge variables, try to solve exactly, search, and settle."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ..._support import limits
from ..._support.checks import Ints
from ...compiled.graph_search import BestResponses, CostGraph, Meter
from ...games.constraint import ConstraintGame
from .. import numerics
from ..objectives import objective_of
from ..request import Found, Request
from ..stopping import NEVER, Deadline, OutOfTimeError
from . import merging, upper_bound
from .network import Network, RoundedNetwork, exact_score, utility_bound
from .runs import Runs
from .settings import SETTINGS

_BYTES_PER_CELL = 64  # copies without constants, on the grid, and laid out for moves


def search(game: ConstraintGame, request: Request) -> Found:
    found = _regardless_of_upper_bound(game, request)
    total = upper_bound.total(game, found.actions)
    if game.upper_bound is None or total < game.upper_bound:
        return found._replace(utility=0.0 - total)
    if request.move_cost:
        return upper_bound.kept_under(game, request, found, _regardless_of_upper_bound)
    hopeless = upper_bound.is_hopeless(game, found)
    return found._replace(bound=-math.inf if hopeless else found.bound, proven=False)


def _regardless_of_upper_bound(game: ConstraintGame, request: Request) -> Found:
    return _Search(game, request).found()


class _Search:
    """Costs here are net of margins, and without the game's constant."""

    def __init__(self, game: ConstraintGame, request: Request) -> None:
        cells = len(game.graph.costs)
        remedy = "give rounds, or use a smaller game"
        limits.require_memory(_BYTES_PER_CELL * cells, f"a search among {cells:,} costs", remedy)
        self.request = request
        self.candidates = [objective_of(game, request).first_plan()]  # then each grid's best
        self.original = Network.of(game).with_margin(request)
        self.network, self.constant = self.original.without_constants()
        self.merged = merging.Merged(self.network, {})
        self.large = len(self.network.scopes) > SETTINGS.most_links_for_late_regret
        self.floor = 0.0  # a lower bound on every plan's cost
        self.offset = 0.0  # the part of that which is the merged tables' constant

    def found(self) -> Found:
        with contextlib.suppress(OutOfTimeError):
            self._search(self.request.deadline)
        with contextlib.suppress(OutOfTimeError):
            return self._settled(self.request.deadline)
        return Found(self.candidates[-1], self._bound(), regret=math.nan if self.large else None)

    def _search(self, deadline: Deadline) -> None:
        """Where costs differ greatly in size, short trials come before the search proper.

        A cost above a known plan's total cannot be part of a better plan, and so is made a ban.
        Annealing crosses bans more easily, and small costs that it had pushed off the grid return.
        """
        deadline.check()
        self.merged = merging.merge(self.network, deadline.share(SETTINGS.merging_share))
        network, self.offset = self.merged.network.without_constants()
        self.floor, deadline = _safe(self.offset), deadline.share(1 - SETTINGS.finishing_share)
        deadline.check()
        grid = network.on_grid()
        trial = grid.coarse or grid.largest > SETTINGS.wide_range * grid.smallest
        while trial:
            solved = self._search_grid(grid, deadline, SETTINGS.trial_share)
            if solved and not grid.coarse:
                return
            leaders = self.merged.of_leaders(self.candidates[-1])
            most = 2 * _total(CostGraph(network, Meter(deadline.check)), leaders)
            if 0 < most < grid.largest / 2:
                network = network.banning_above(most)
            elif grid.coarse:
                network = network.with_ranks_closer()
            else:
                break
            before, grid = grid, network.on_grid()
            # The largest cost halves before each further trial, so they come to an end.
            trial = grid.coarse and grid.largest < before.largest / 2
        self._search_grid(grid, deadline, 1.0)

    def _search_grid(self, grid: RoundedNetwork, deadline: Deadline, share: float) -> bool:
        """Return whether the optimum on this grid was proved."""
        deadline.check()
        runs = Runs(grid.network, self.request, len(self.candidates), deadline)
        if self.request.log is not None:
            runs.on_best = self._keep
        try:
            optimum = runs.search(self.merged.of_leaders(self.candidates[-1]), share)
        finally:
            if runs.best is not None:
                self.candidates.append(self.merged.of_everyone(runs.best.actions))
                self._keep(runs.best.actions)
        if optimum is not None:
            bans, cost = optimum.score
            floor = math.inf if bans else self.offset + math.ldexp(cost, grid.exponent)
            self.floor = max(self.floor, _safe(floor))
        return optimum is not None

    def _keep(self, leaders: Ints) -> None:
        self.request.keep(Found(self.merged.of_everyone(leaders), self._bound()))

    def _settled(self, deadline: Deadline) -> Found:
        """The best candidate by the true costs, after moves that the grid may have missed."""
        if self.large or len(self.candidates) == 1:
            deadline.check()
        # Even if time is up, one sweep is the quickest way to learn that the regret is 0.
        meter = Meter((deadline if self.large else NEVER).check)
        graph = CostGraph(self.network, meter)
        # A first plan that nobody gave is not worth scoring, which is slow on a large graph.
        best, *others = self.candidates[self.request.start is None :] or self.candidates
        if others:
            best = min(best, *others, key=lambda actions: exact_score(graph.costs_at(actions)))
        responses = BestResponses(graph, best, numerics.ROUNDING, meter)
        while responses.sweep():
            deadline.check()
        proven = self._proves(_total(graph, responses.actions))
        return Found(responses.actions, self._bound(), proven, settled=True, regret=0.0)

    def _proves(self, cost: float) -> bool:
        if not 0 < self.floor < math.inf:
            return cost == 0
        allowed = np.isfinite(self.network.costs)
        costs, originals = self.network.costs[allowed], self.original.costs[allowed]
        smallest = numerics.ordinary(costs, originals)
        return numerics.proves(cost, self.floor, smallest, numerics.grain(costs))

    def _bound(self) -> float:
        return utility_bound(self.constant, self.floor)


def _safe(floor: float) -> float:
    return numerics.safe_floor(floor, floor) if floor < math.inf else floor


def _total(graph: CostGraph, actions: Ints) -> float:
    return math.fsum(graph.costs_at(actions).tolist())
