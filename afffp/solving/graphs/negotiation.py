"""`solve` with `rounds`: annealed play among neighbours, and then bids for the last gains.

A player uses only its own tables and what it is told. The bound is only reported.
"""

from __future__ import annotations

import contextlib
import math

from ..._support import progress
from ..._support.checks import Ints
from ...compiled.graph_search import CostGraph, Replies
from ...games.constraint import ConstraintGame
from ...rules import AnnealedPlay
from ...simulation import Simulation
from .. import numerics, stopping
from ..objectives import objective_of
from ..request import Found, Request
from ..stopping import OutOfTimeError
from .deadlines import heed, meter_until
from .network import Network, exact_score, utility_bound
from .settings import SETTINGS


def negotiate(game: ConstraintGame, request: Request) -> Found:
    request.best = Found(objective_of(game, request).first_plan())
    with contextlib.suppress(OutOfTimeError):
        _Negotiation(game, request).hold()
    return request.best


class _Negotiation:
    """It keeps its plan, and its counts, in `request.best`."""

    def __init__(self, game: ConstraintGame, request: Request) -> None:
        assert request.best is not None
        self.request, self.first_plan = request, request.best.actions
        charged = Network.of(game).with_margin(request)
        self.network, constant = charged.without_constants()
        self.bound = utility_bound(constant, 0.0)
        self.meter = meter_until(request.deadline)
        self.graph = CostGraph(self.network, self.meter)
        self.game = game
        if request.move_cost:
            margins = range(len(game.constraints), len(charged.table_of))
            tables = [*game.constraints, *((charged.scope(c), charged.table(c)) for c in margins)]
            self.game = ConstraintGame(game.n_actions, tables)
        self.rounds = self.messages = 0
        self.has_plan = False

    def hold(self) -> None:
        request = self.request
        assert request.rounds is not None
        rival = None if request.start is None else self.first_plan
        if rival is not None and request.rounds == 1:
            self._keep(rival)  # one round cannot both make a plan and compare it
            return
        if self._fits_the_time(request.rounds, rival):
            for run in range((request.runs or 1) if request.rounds > 1 else 1):
                rival = self._run(run, request.rounds, rival)

    def _fits_the_time(self, wanted: int, rival: Ints | None) -> bool:
        """Whether there is time for all the rounds, since annealing that is cut short is useless.

        Shorter negotiations time this machine. Each takes the place of the one before, and the
        last stands if the answer is no.
        """
        deadline, rounds = self.request.deadline, SETTINGS.first_timed_rounds
        while deadline.limited and rounds < wanted:
            began = stopping.now()
            self._run(0, rounds, rival)
            self.rounds = self.messages = 0
            seconds, spare = stopping.now() - began, SETTINGS.timed_share * deadline.remaining()
            if spare * rounds >= seconds * min(wanted, SETTINGS.longest_annealing):
                break
            if spare < 2 * seconds:
                return False
            rounds = int(rounds * spare / seconds)
        return True

    def _run(self, run: int, rounds: int, rival: Ints | None) -> Ints:
        last = self.rounds + rounds
        length = min(rounds, SETTINGS.longest_annealing)
        bidding = 2 * int(SETTINGS.bidding * math.sqrt(length) / 2)
        actions = self._anneal(run, length, length - bidding - (rival is not None))
        if rival is not None:
            # Each tells everyone what its own tables cost in the two plans.
            self._count(1, self.game.n_players)
            actions = min(rival, actions, key=lambda plan: exact_score(self.graph.costs_at(plan)))
        self._keep(actions)
        return self._bid(actions, last)

    def _anneal(self, run: int, length: int, rounds: int) -> Ints:
        """The first `rounds` rounds of annealed play, in each of which every player speaks."""
        heed(self.request.deadline)
        rule = AnnealedPlay(length)
        simulation = Simulation(self.game, rule, rounds, 1, self.request.key, first_run=run)
        simulator = simulation.simulator(0, 1)
        try:
            with progress.task("Negotiating", rounds) as advance:
                while not simulator.finished:
                    heed(self.request.deadline)
                    before = simulator.played
                    simulator.play(SETTINGS.slice_seconds)
                    advance(simulator.played - before)
        finally:
            self._count(simulator.played, simulator.played * self.game.n_players)
            actions: Ints = simulation.actions[0]
            # Even unfinished, it beats a plan that nobody chose.
            if simulator.played and self.request.start is None and not self.has_plan:
                self._keep(actions)
        return actions

    def _bid(self, actions: Ints, last: int) -> Ints:
        """The maximum gain message algorithm: a round of bids, then one of winners' moves."""
        replies = Replies(self.graph, actions, numerics.ROUNDING, self.meter)
        while (bids := replies.bid()) and self.rounds + 2 <= last:
            self._count(2, bids + replies.move_winners())
        self._keep(replies.actions, settled=not bids)
        return replies.actions

    def _count(self, rounds: int, messages: int) -> None:
        self.rounds += rounds
        self.messages += messages

    def _keep(self, actions: Ints, settled: bool = False) -> None:
        self.has_plan = True
        found = Found(
            actions,
            self.bound,
            proven=not self.graph.costs_at(actions).any(),
            settled=settled,
            regret=0.0 if settled else None,
            rounds=self.rounds,
            messages=self.messages,
        )
        self.request.keep(found)
