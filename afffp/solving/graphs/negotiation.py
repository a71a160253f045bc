"""`solve` with `rounds`: `AnnealedPlay` among neighbours, and then bids for the last gains.

A player uses only its own tables and what it is told. The bound is only reported.
"""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np

from ..._support import progress
from ..._support.checks import Ints
from ...compiled.graph_search import BestResponses, CostGraph, Meter
from ...games.constraint import ConstraintGame
from ...rules import AnnealedPlay
from ...simulation import Simulation
from .. import numerics, stopping
from ..objectives import objective_of
from ..request import Found, Request
from ..stopping import OutOfTimeError
from .network import Network, exact_score, utility_bound

_LONGEST_ANNEALING = 100_000  # rounds; not by the graph's size, which no player knows
# Bids replace greedy play in the last rounds: this many times the square root of all. They hardly
# change the cost, but far more often end at an equilibrium, and with no hard constraint broken.
_BIDDING = 0.8
_FIRST_TIMED_ROUNDS = 16  # enough to cool, and so to give a plan if no more fit
_TIMED_SHARE = 0.7  # of the time left, which the next negotiation is planned to take
_SLICE_SECONDS = 0.005  # between looks at the deadline


def negotiate(game: ConstraintGame, request: Request) -> Found:
    assert request.rounds is not None
    negotiation, rounds = _Negotiation(game, request), request.rounds
    rival = None if request.start is None else negotiation.best.actions
    with contextlib.suppress(OutOfTimeError):
        # One round cannot both make a plan and compare it with another.
        if (rounds > 1 or rival is None) and negotiation.fits_the_time(rounds, rival):
            for run in range((request.runs or 1) if rounds > 1 else 1):
                rival = negotiation.run(run, rounds, rival)
    return negotiation.best


class _Negotiation:
    def __init__(self, game: ConstraintGame, request: Request) -> None:
        objective, self.request = objective_of(game, request), request
        if request.move_cost:
            rows = np.split(objective.charges, game.offsets[1:-1])
            margins = [([player], row) for player, row in enumerate(rows)]
            game = ConstraintGame(game.n_actions, [*game.constraints, *margins])
        self.game, self.least = game, game.graph.per_constraint(np.minimum, game.graph.costs)
        self.bound = utility_bound(math.fsum(self.least.tolist()), 0.0)
        self.rounds = self.messages = 0
        self.meter = Meter(request.deadline.check)
        self._keep(objective.first_plan())

    @functools.cached_property
    def _cost_graph(self) -> CostGraph:
        """Built on first use, since time may run out while it is being built."""
        return CostGraph(Network.of(self.game), self.meter)

    def fits_the_time(self, wanted: int, rival: Ints | None) -> bool:
        """Whether there is time for all the rounds, since annealing that is cut short is useless.

        Shorter negotiations time this machine. Each takes the place of the one before, and the
        last stands if the answer is no.
        """
        deadline, rounds = self.request.deadline, _FIRST_TIMED_ROUNDS
        while deadline.limited and rounds < wanted:
            began = stopping.now()
            self.run(0, rounds, rival)
            self.rounds = self.messages = 0
            seconds, spare = stopping.now() - began, _TIMED_SHARE * deadline.remaining()
            if spare * rounds >= seconds * min(wanted, _LONGEST_ANNEALING):
                break
            if spare < 2 * seconds:
                return False
            rounds = int(rounds * spare / seconds)
        return True

    def run(self, run: int, rounds: int, rival: Ints | None) -> Ints:
        """The plan that so many rounds end on. With a `rival`, one round picks the better."""
        last, length = self.rounds + rounds, min(rounds, _LONGEST_ANNEALING)
        bidding = 2 * int(_BIDDING * math.sqrt(length) / 2)
        actions = self._anneal(run, length, length - bidding - (rival is not None))
        if rival is not None:
            # Each tells everyone what its own tables cost in the two plans.
            self._count(1, self.game.n_players)
            actions = min(rival, actions, key=lambda plan: exact_score(self.game.costs_at(plan)))
        self._keep(actions)
        return self._bid(actions, last)

    def _anneal(self, run: int, length: int, rounds: int) -> Ints:
        """The first `rounds` rounds of annealed play, in each of which every player speaks."""
        request, rule = self.request, AnnealedPlay(length)
        request.deadline.check()
        simulation = Simulation(self.game, rule, rounds, 1, request.key, first_run=run)
        simulator = simulation.simulator(0, 1)
        try:
            with progress.task("Negotiating", rounds) as advance:
                while not simulator.finished:
                    request.deadline.check()
                    before = simulator.played
                    simulator.play(_SLICE_SECONDS)
                    advance(simulator.played - before)
        finally:
            self._count(simulator.played, simulator.played * self.game.n_players)
            actions: Ints = simulation.arrays.actions[0]
            # Unfinished annealing is still better than the arbitrary first plan.
            if simulator.played and request.start is None and not self.best.rounds:
                self._keep(actions)
        return actions

    def _bid(self, actions: Ints, last: int) -> Ints:
        """The maximum gain message algorithm: a round of bids, then one of winners' moves."""
        responses = BestResponses(self._cost_graph, actions, numerics.ROUNDING, self.meter)
        while self.rounds + 2 <= last and (bids := responses.bid()):
            self._count(2, bids + responses.move_winners())
        self._keep(responses.actions)
        return responses.actions

    def _count(self, rounds: int, messages: int) -> None:
        self.rounds += rounds
        self.messages += messages

    def _keep(self, actions: Ints) -> None:
        proven = bool((self.game.costs_at(actions) == self.least).all())
        self.best = Found(actions, self.bound, proven, rounds=self.rounds, messages=self.messages)
        self.request.keep(self.best)
