"""`solve(rounds=...)` for games of tasks: players reveal one offer a round, and agree on a plan.

In a round each player announces at most one task, with its bid: its time or chance there. Its first
message also has its capacity, and names its earlier task if it has one. The tasks' casualties or
values, and the seed, are common knowledge. So every player can run the same search on the offers
made so far and reach the same plan, with no more talk: that search is simulated once. The plan
shows where help is short, which tells each player what to offer next. It is column generation, in
which the columns are private.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ... import kinds
from ..._support import progress
from ..._support.checks import Floats, Ints
from ...games.tasks import TaskGame
from .. import stopping
from ..objectives import objective_of
from ..request import FREE, Found, Request
from ..stopping import Deadline
from .offers import Offers

# The plan is renewed when the rounds have grown by this factor, so R rounds cost O(log R) searches.
_GROWTH = 1.4
_PATIENCE = 3  # renewals without a gain, after which a run ends unless a player would move
_BOUND_SHARE = 0.25  # of a time limit, kept for the bound
_RENEWAL_SHARE = 0.2  # of the time left, the most for one renewal


def negotiate(game: TaskGame, request: Request) -> Found:
    objective = objective_of(game, request)
    deadline = request.deadline.share(1 - _BOUND_SHARE)
    best: Ints | None = None
    best_value: Fraction | float = -math.inf
    rounds = messages = 0
    with progress.task("Negotiating", request.runs or 1) as advance:
        for run in range(request.runs or 1):
            negotiation = Negotiation(game, request, request.key ^ run, deadline)
            for plan in negotiation.plans():
                counts = rounds + negotiation.rounds, messages + negotiation.messages
                kept = plan if best is None else best
                request.keep(Found(kept, rounds=counts[0], messages=counts[1]))
            rounds, messages = rounds + negotiation.rounds, messages + negotiation.messages
            if (value := objective.exact(plan)) > best_value:
                best, best_value = plan, value
            advance(1)
            if late := negotiation.late():
                break
    assert best is not None
    request.best = found = Found(
        best,
        regret=objective.regret(best),
        rounds=rounds,
        messages=messages,
        ending="time limit" if late else "round limit",
    )
    if request.deadline.passed():
        return found
    # An observer with the whole problem adds the bound. The players never see it.
    central = _search(game, request, request.key, request.deadline)
    proven = central.proven and best_value >= objective.exact(central.actions)
    return found._replace(bound=central.bound, proven=proven)


class Negotiation:
    """One run. Private bids become public only in `announce` and `poll`."""

    def __init__(self, game: TaskGame, request: Request, key: int, deadline: Deadline) -> None:
        self.game, self.request, self.key, self.deadline = game, request, key, deadline
        self.offers: Offers = kinds.part(game.kind, "offers")(game, request.margin)
        self.objective = objective_of(game, request)
        self.offered = np.zeros(game.figures.shape, dtype=bool)
        self.rounds = self.messages = 0
        self._last_look, self._longest_step = stopping.now(), 0.0

    def late(self) -> bool:
        """Whether to stop. A step passes over the whole table, and the next may be as long."""
        now = stopping.now()
        self._longest_step, self._last_look = max(self._longest_step, now - self._last_look), now
        return self.deadline.end - now <= self._longest_step

    def plans(self) -> Iterator[Ints]:
        """The agreed plan, each time that it is renewed."""
        request, preference = self.request, self.offers.preference()
        assert request.rounds is not None
        plan = self.objective.first_plan()
        # The first round is a roll call: even a player with nothing to offer says so.
        first, idle = plan.copy(), plan >= self.game.n_tasks
        first[idle] = preference[idle].argmin(axis=1)
        self.announce(np.arange(len(plan)), first)
        yield plan
        turns, failures = itertools.count(), 0
        # Each pass uses up at least one round, and one offer.
        while not self.late():
            public = self.offers.public_game()
            renewed = self._renew(public, plan)
            plan, failures = (plan, failures + 1) if renewed is None else (renewed, 0)
            yield plan
            if self.rounds >= request.rounds or self.late():
                return
            finished = failures >= _PATIENCE and not self.offers.urgent(public, plan)
            if finished and self.poll(plan):
                return
            rankings = self.offers.rankings(public, plan)
            began = self.rounds
            for _ in range(began, min(math.ceil(began * _GROWTH), request.rounds)):
                ranking = rankings[next(turns) % len(rankings)]
                if self.late() or not self._offer(ranking, preference):
                    break
            if self.rounds == began:
                return

    def announce(self, players: Ints, tasks: Ints) -> None:
        """One round, in which each of `players` sends its bid for one task."""
        self.offers.announced[players, tasks] = self.game.figures[players, tasks]
        self.offered[players, tasks] = True
        self.rounds += 1
        self.messages += len(players)

    def poll(self, plan: Ints) -> bool:
        """One round, in which each says whether it would gain by moving. True if none would."""
        self.rounds += 1
        self.messages += self.game.n_players
        return self.objective.regret(plan) <= 0

    def _offer(self, ranking: Floats, preference: Floats) -> bool:
        """Each offers its best new task by `ranking`, else by `preference`. False if none can."""
        tasks = np.full(self.game.n_players, FREE)
        for ranks in (ranking, preference):
            waiting = np.flatnonzero(tasks == FREE)
            new = np.where(self.offered[waiting], np.inf, ranks[waiting])
            tasks[waiting] = np.where(new.min(axis=1) < np.inf, new.argmin(axis=1), FREE)
        players = np.flatnonzero(tasks != FREE)
        if len(players):
            self.announce(players, tasks[players])
        return len(players) > 0

    def _renew(self, public: TaskGame, plan: Ints) -> Ints | None:
        """A better plan than the last from the offers so far, if the search finds one."""
        request = self.request
        if not request.margin:
            request = dataclasses.replace(request, start=plan)
        deadline = self.deadline.share(_RENEWAL_SHARE)
        found = _search(public, request, self.key ^ (self.rounds << 32), deadline).actions
        value = objective_of(public, self.request).exact
        return found if value(found) > value(plan) else None


def _search(game: TaskGame, request: Request, key: int, deadline: Deadline) -> Found:
    alone = dataclasses.replace(
        request, key=key, runs=1, rounds=None, deadline=deadline, best=None, log=None
    )
    with progress.shown_by(None):
        found: Found = kinds.part(game.kind, "search")(game, alone)
    return found
