"""`solve` for a game with no structure to use: annealed best responses, then descent.

Every payoff comes from the game's own function, which may be slow. It is called in short batches,
with a look at the deadline before each.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable

import numpy as np

from .. import kinds
from .._support import progress
from .._support.checks import Floats, Ints
from ..games.base import Game
from ..games.custom import CustomGame
from ..games.normal_form import MOST_PLAYERS
from . import enumeration, stopping
from .objectives import objective_of
from .payoffs import Payoffs
from .request import FREE, Found, Request
from .stopping import OutOfTimeError

_RUNS = 4
_ROUNDS = 200  # of annealing in a run
# Each run's first temperature, in turn, and every run's last, in units of a player's own gap
# between its two best actions. A cool run stays near its start, and a hot one roams.
_HOTTEST, _COLDEST = (1.0, 0.3, 3.0, 10.0), 0.1
_GAP_ROUNDS = 10  # a player measures its gap over so many rounds
_INERTIA = 0.6  # the chance of sitting a round out: players that all move at once collide
_ANNEALING_SHARE = 0.6  # of a run's rounds, and of the time: descent needs the rest
_MOST_ENUMERATED = 1000  # joint actions: fewer than the runs would look at


def search(game: CustomGame, request: Request) -> Found:
    most = enumeration.MOST_PROFILES
    if not game.common_payoff:
        # It takes a table, with a payoff for each player, to tell the equilibria.
        most = most // game.n_players if game.n_players <= MOST_PLAYERS else 0
    small = enumeration.at_most(game, min(most, _MOST_ENUMERATED))
    if request.runs is not None or not (small or request.deadline.limited):
        return negotiate(game, request)
    if not request.deadline.limited:
        return _listed(game, request)
    # Whether there is time to enumerate depends on the game's speed, which one run shows.
    runs = GeneralSearch(game, request)
    found = runs.best_of([0])
    if enumeration.at_most(game, most) and runs.payoffs.fits(math.prod(game.n_actions)):
        # With a copy of the request, so that Ctrl-C still gives the run's plan.
        listed = _listed(game, dataclasses.replace(request))
        return found if listed.ending == "time limit" else listed
    return runs.best_of(itertools.count(1))


def _listed(game: CustomGame, request: Request) -> Found:
    if game.individual:
        found: Found = kinds.part("normal-form", "search")(enumeration.as_table(game), request)
        return found
    return enumeration.by_enumeration(game, request)


def negotiate(game: Game, request: Request) -> Found:
    return GeneralSearch(game, request).best_of(range(request.runs or _RUNS))


class GeneralSearch:
    """Runs, and the best plan that they have reached.

    With `request.rounds` it is a negotiation. In each round, every player works out its own payoffs
    against the last actions announced, and sends one message: its action, with its last payoff (so
    that all know the best round) or with what it could gain.
    """

    def __init__(self, game: Game, request: Request, top: Found | None = None) -> None:
        """`top`, if known, is the plan of the highest net utility. Reaching it ends the runs."""
        self.game, self.request, self.top = game, request, top
        self.objective = objective_of(game, request)
        self.payoffs: Payoffs = kinds.part(game.kind, "payoffs")(game, request.deadline)
        self.negotiated = request.rounds is not None
        self.rounds, self.last_round = 0, math.inf
        self.best = Found(self.objective.first_plan(), regret=math.nan)
        self.best_rank: tuple[float, ...] = ()

    def best_of(self, runs: Iterable[int]) -> Found:
        ending = "time limit"
        try:
            with contextlib.suppress(OutOfTimeError), progress.task("Solving", math.inf):
                for run in runs:
                    ending = "time limit"
                    stopped = self._run(run)
                    if self._proven() or self.request.deadline.passed():
                        break
                    ending = stopped
            if math.isnan(self.best.regret or 0):
                with self.payoffs.last_look():
                    self._gains(self.best.actions)
        finally:
            rounds = self.rounds * self.negotiated
            self.request.best = self.best = self.best._replace(
                bound=None if self.top is None else self.top.bound,
                proven=self._proven(),
                rounds=rounds,
                messages=rounds * self.game.n_players,
                ending=ending,
            )
        return self.best

    def _proven(self) -> bool:
        best, top, value = self.best, self.top, self.objective.exact
        if top is None or not best.settled:
            return False
        return value(best.actions, best.utility) >= value(top.actions, top.utility)

    def _run(self, run: int) -> str:
        """One run; returns its status in case it has not settled."""
        request, generator = self.request, np.random.default_rng([self.request.key, run])
        self.last_round = self.rounds + (request.rounds or math.inf)
        actions = generator.integers(self.game.n_actions)
        if request.start is not None and (run == 0 or request.margin):
            actions = np.where(request.start == FREE, actions, request.start)
        self.rounds += 1
        self._note(actions)
        if self.negotiated:
            return self._take_turns(self._anneal(actions, run, generator))
        # Descent first, as it makes the most of few evaluations.
        self._descend(actions)
        return self._descend(self._anneal(actions, run, generator))

    def _anneal(self, actions: Ints, run: int, generator: np.random.Generator) -> Ints:
        """Smooth best responses, all at once, as each player cools. Returns the best round."""
        game, starts = self.game, self.game.offsets[:-1]
        share, hottest = _ANNEALING_SHARE, _HOTTEST[run % len(_HOTTEST)]
        rounds = int(min(_ROUNDS, share * (self.last_round - self.rounds)))
        began, seconds = stopping.now(), share * self.payoffs.remaining()
        best, best_value = actions, self._note(actions)
        gaps, seen = np.zeros(game.n_players), np.zeros(game.n_players)
        for step in range(rounds):
            cooled = max(step / rounds, (stopping.now() - began) / seconds if seconds else 1)
            if cooled >= 1:
                break
            gains = self._gains(actions)
            behind = np.repeat(np.maximum.reduceat(gains, starts), game.n_actions) - gains
            if step < _GAP_ROUNDS or not seen.all():
                # A geometric mean, so that one huge penalty does not set the scale.
                gap = np.minimum.reduceat(np.where(behind > 0, behind, np.inf), starts)
                counts = (gap < np.inf) & ((step < _GAP_ROUNDS) | (seen == 0))
                gaps, seen = gaps + np.log(np.where(counts, gap, 1)), seen + counts
                units = np.repeat(np.exp(gaps / np.maximum(seen, 1)), game.n_actions)
            temperature = hottest * (_COLDEST / hottest) ** cooled
            # The largest of the logits plus Gumbel noise is a draw from their softmax.
            with np.errstate(over="ignore"):
                scores = generator.gumbel(size=len(gains)) - behind / units / temperature
            tops = np.repeat(np.maximum.reduceat(scores, starts), game.n_actions)
            cells = np.flatnonzero(scores == tops)
            drawn = cells[np.searchsorted(cells, starts)] - starts
            actions = np.where(generator.random(len(starts)) < _INERTIA, actions, drawn)
            self.rounds += 1
            if (value := self._note(actions)) > best_value:
                best, best_value = actions, value
        return best

    def _descend(self, actions: Ints) -> str:
        """Each player in turn takes its best response, until none moves."""
        offsets, charges, seen = self.game.offsets, self.objective.charges, set()
        # Without a common payoff, best responses can go round in a circle.
        while actions.tobytes() not in seen:
            seen.add(actions.tobytes())
            for player, action in enumerate(actions.tolist()):
                payoffs, own = self.payoffs.of_player(actions, player), charges[offsets[player] :]
                gains = (payoffs - payoffs[action]) - (own[: len(payoffs)] - own[action])
                if gains.max() > 0:
                    actions = actions.copy()
                    actions[player] = gains.argmax()
                    self._note(actions)
        self._gains(actions)
        return "unsettled"

    def _take_turns(self, actions: Ints) -> str:
        """All announce what they could gain, and the one who gains most moves."""
        starts, seen = self.game.offsets[:-1], set()
        while actions.tobytes() not in seen:
            if self.rounds >= self.last_round:
                return "round limit"
            seen.add(actions.tobytes())
            gains = self._gains(actions)
            self.rounds += 1
            if gains[cell := int(gains.argmax())] > 0:
                player = int(np.searchsorted(starts, cell, side="right")) - 1
                actions = actions.copy()
                actions[player] = cell - starts[player]
                self._note(actions)
        return "unsettled"

    def _gains(self, actions: Ints) -> Floats:
        gains = self.objective.gains(actions, self.payoffs.of_all(actions))
        self._note(actions, float(gains.max()))
        return gains

    def _note(self, actions: Ints, regret: float = math.nan) -> float:
        """Keep the plan if it is the best so far, and return its net utility."""
        utility, settled = self.payoffs.utility(actions), regret <= 0
        charge = self.request.charge(actions)
        value = utility - charge
        # Players who want different things would not keep to a plan that is no equilibrium.
        order = (value, -charge, settled) if self.game.common_payoff else (settled, value, -charge)
        if (rank := (*order, not math.isnan(regret))) > self.best_rank:
            self.best = Found(actions, settled=settled, regret=regret, utility=utility)
            self.best_rank = rank
            self.request.keep(self.best)
        return value
