"""One run of the search: long annealing beside a population, each given time as it succeeds.

Annealing alone is best on colourings and on dense random tables. Where costs have structure, short
annealings that are improved by larger moves and then recombined exactly do far better.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ...compiled.elimination import BlockMoves
from ...compiled.graph_search import Kicks, LocalSearch, Meter, MoveTables
from .. import stopping
from ..stopping import Deadline, OutOfTimeError
from .network import Network, RoundedNetwork
from .settings import SETTINGS

NO_COST = (0.0, 0.0)


class ScoredPlan(NamedTuple):
    score: tuple[float, float]  # broken constraints, then the others' cost on the grid
    actions: Ints


def usual_work(network: Network) -> float:
    """The length of a run that has no time limit."""
    small = SETTINGS.work_per_cell_squared * float(network.n_actions.sum()) ** 2
    return max(min(small, SETTINGS.usual_work), SETTINGS.least_sweeps * _sweep_work(network))


def _sweep_work(network: Network) -> float:
    """A first estimate, for a sweep in which a fifth of the players move."""
    links = (8 + network.n_actions[network.scopes]).sum()
    return float((10 + 3 * network.n_actions).sum() + links / 5)


class Run:
    """`meter` may raise in any method, so each better plan is passed to `report` at once."""

    def __init__(
        self,
        network: Network,
        tables: MoveTables,
        seed: tuple[int, ...],
        meter: Meter,
        report: Callable[[ScoredPlan], None],
    ) -> None:
        self.network, self.meter, self.report = network, meter, report
        self.generator = np.random.default_rng(seed)
        key = int(self.generator.bit_generator.random_raw())
        self.moves = LocalSearch(tables, SETTINGS, key, self.meter)
        self.blocks = BlockMoves(self.moves, RoundedNetwork.BAN_COST, SETTINGS.block)
        self.kicks = Kicks(self.moves)
        self.best = ScoredPlan((math.inf, math.inf), self.moves.actions)
        self.sweep_work = _sweep_work(self.network)
        self.hottest = self.coldest = 1.0
        self.larger_moves = [
            _AdaptiveMove(move) for move in (self._reheat, self._move_block, self._kick)
        ]
        # As in a binary counter, member k (if there is one) combines 2**k short annealings.
        self.population: dict[int, ScoredPlan] = {}

    def descend_from(self, actions: Ints) -> ScoredPlan:
        self.moves.go_to(actions)
        return self._descend()

    def solve_whole(self, seconds: float) -> bool:
        """Whether the present plan is optimal on the grid, or elimination has now made it so."""
        cells = int(min(SETTINGS.proof.cells, 1 + seconds * SETTINGS.proof_cells_a_second))
        limits = dataclasses.replace(SETTINGS.proof, cells=cells)
        whole = BlockMoves(self.moves, RoundedNetwork.BAN_COST, limits)
        until = self.meter.work + SETTINGS.ordering_work
        for _ in range(SETTINGS.proof_orders):
            if self.moves.score == NO_COST or whole.solve_whole():
                self._keep()
                return True
            if self.meter.work > until:
                break
        return False

    def recombine(self, *plans: ScoredPlan) -> ScoredPlan:
        """A plan that is no worse than either of two."""
        better, other = sorted(plans, key=lambda plan: plan.score)
        self.moves.go_to(better.actions)
        self.blocks.recombine(other.actions)
        return self._descend()

    def search(self, work: float, finish: Deadline) -> None:
        """Go on in ever longer epochs, until `work` is spent or `finish` comes."""
        began, first = stopping.now(), self.meter.work
        self._choose_temperatures()
        epoch, annealing_share = SETTINGS.short_sweeps * self.sweep_work, 1.0
        while self.best.score != NO_COST and not finish.passed():
            spent = self.meter.work - first
            left = allowed = work * (SETTINGS.persistence if self.best.score[0] else 1) - spent
            if finish.limited and (seconds := stopping.now() - began) > 0:
                left = min(left, finish.remaining() * spent / seconds)
            last = left < (1 + SETTINGS.growth) * epoch
            epoch = left if last else epoch
            until = self.meter.work + epoch
            annealed = self._anneal_long(annealing_share * epoch, finish.share(annealing_share))
            bred = self._breed(until, finish)
            leads = bred is None or annealed.score <= bred.score
            annealing_share = SETTINGS.winners_share if leads else 1 - SETTINGS.winners_share
            if bred is not None:
                self.recombine(bred, self.best)
            self.recombine(annealed, self.best)
            if last and left == allowed:
                return
            epoch = max(SETTINGS.growth * epoch, self.sweep_work)

    def _choose_temperatures(self) -> None:
        start = self._random_actions()
        self.moves.go_to(start)
        starts, sizes = self.network.offsets[:-1], self.network.n_actions
        spreads = np.add.reduceat(self._excess(), starts) / sizes
        self.descend_from(start)
        excess = self._excess()
        gaps = np.minimum.reduceat(np.where(excess > 0, excess, np.inf), starts)
        spreads, gaps = spreads[spreads > 0], gaps[gaps < np.inf]
        if len(spreads) and len(gaps):
            self.coldest = SETTINGS.coldest * float(np.quantile(gaps, 0.25))
            self.hottest = max(
                SETTINGS.hottest_of_median * float(np.median(spreads)),
                SETTINGS.hottest_of_largest * float(spreads.max()),
                2 * self.coldest,
            )

    def _excess(self) -> Floats:
        """How much more each action costs its player than its cheapest."""
        costs = self.moves.action_costs
        least = np.minimum.reduceat(costs, self.network.offsets[:-1])
        return np.asarray(costs - np.repeat(least, self.network.n_actions))

    def _random_actions(self) -> Ints:
        return self.generator.integers(self.network.n_actions)

    def _anneal_long(self, work: float, finish: Deadline) -> ScoredPlan:
        cooling_share, until = 1 - SETTINGS.improving_share, self.meter.work + work
        sweeps, deadline = cooling_share * work / self.sweep_work, finish.share(cooling_share)
        step = max(1, int(sweeps / SETTINGS.cooling_steps))
        self.moves.go_to(self._random_actions())
        first, seconds, progress = self.meter.work, deadline.remaining(), 0.0
        try:
            while progress < 1:
                temperature = self.hottest * (self.coldest / self.hottest) ** progress
                if self.moves.anneal(step, temperature, temperature):
                    break
                progress = (self.meter.work - first) / max(cooling_share * work, 1)
                if deadline.limited:
                    progress = max(progress, 1 - deadline.remaining() / seconds if seconds else 1)
        except (KeyboardInterrupt, OutOfTimeError):
            self._offer(ScoredPlan(*self.moves.annealed))
            raise
        self.descend_from(self.moves.annealed[1])
        return self._improve(until, (until - self.meter.work) / 4)

    def _breed(self, until: float, finish: Deadline) -> ScoredPlan | None:
        """Add to the population, and return all its members recombined."""
        budget = SETTINGS.short_sweeps * self.sweep_work
        while (
            self.meter.work + budget < until and self.best.score != NO_COST and not finish.passed()
        ):
            self.moves.go_to(self._random_actions())
            self.moves.anneal(SETTINGS.short_sweeps, self.hottest, self.coldest)
            self.descend_from(self.moves.annealed[1])
            plan, level = self._improve(until, budget), 0
            while level in self.population:
                self.recombine(plan, self.population.pop(level))
                level += 1
                plan = self._improve(until, budget * SETTINGS.patience**level)
            self.population[level] = plan
        members = [self.population[level] for level in sorted(self.population)]
        return functools.reduce(self.recombine, members) if members else None

    def _improve(self, until: float, budget: float) -> ScoredPlan:
        """Larger moves, each kind on this budget of work at a time, for as long as they gain."""
        before = (math.inf, math.inf)
        while NO_COST < self.moves.score < before and self.meter.work < until:
            before = self.moves.score
            for move in self.larger_moves:
                move.take(min(budget, (until - self.meter.work) / 2), self.moves, self.meter)
        return self._descend()

    def _reheat(self, work: float) -> None:
        self.moves.reheat_patches(math.ceil(work), self.hottest, self.coldest, SETTINGS)

    def _kick(self, work: float) -> None:
        self.kicks.make(math.ceil(work))

    def _move_block(self, work: float) -> None:
        fewest, most = SETTINGS.smallest_block, SETTINGS.block.members
        members = fewest * (most / fewest) ** self.generator.random()
        self.blocks.move_block(int(members), SETTINGS.improving_bucket)

    def _descend(self) -> ScoredPlan:
        """Each sweep but the last lowers a score that is made of whole numbers, so it ends."""
        self._keep()
        while self.moves.descend():
            pass
        return self._keep()

    def _keep(self) -> ScoredPlan:
        return self._offer(ScoredPlan(self.moves.score, self.moves.actions))

    def _offer(self, plan: ScoredPlan) -> ScoredPlan:
        if plan.score < self.best.score:
            self.best = plan
            self.report(plan)
        return plan


class _AdaptiveMove:
    """A kind of move, whose share of the budget doubles when it gains, and otherwise shrinks."""

    def __init__(self, move: Callable[[float], None]) -> None:
        self.move, self.share, self.credit = move, 1.0, 0.0

    def take(self, budget: float, moves: LocalSearch, meter: Meter) -> None:
        self.credit += self.share * budget
        if self.credit <= 0:
            return
        before = moves.score
        while self.credit > 0 and moves.score != NO_COST:
            work = meter.work
            self.move(self.credit)
            self.credit -= meter.work - work
        factor = 2 if moves.score < before else 0.8
        self.share = min(1.0, max(SETTINGS.least_share, factor * self.share))
