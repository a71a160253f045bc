"""A game's payoffs at pure actions, worked out within a deadline however slow the game is."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import cast

import numpy as np

from .._support import threads
from .._support.checks import Floats, Ints
from ..games.base import Game
from ..games.custom import CustomGame
from . import stopping
from .stopping import Deadline, OutOfTimeError

_BATCH_SECONDS = 0.005  # between looks at the deadline
_THREAD_SECONDS = 0.0005  # of work, for a thread to be worth starting
_BATCH_ENTRIES = 2**20  # in the joint actions of one batch
_CACHE_ENTRIES = 2**22  # in the joint actions and payoffs that are remembered
_RESERVE_SHARE = 0.25  # of a time limit, the most that is kept back to find the plan's regret
_GRACE_SECONDS = 0.02  # and how long that may go on past the limit


class BatchEvaluator:
    """Evaluates joint actions, and learns how many fit between two looks at the clock."""

    def __init__(self, game: Game) -> None:
        self.game, self.size = game, 1
        self.rows, self.seconds = 0, 0.0

    def evaluate(self, joint: Ints, players: Ints | None = None) -> Floats:
        """Each row's utility; or in a custom game whose payoffs differ, that of its player."""
        began = stopping.now()
        if players is not None and not self.game.common_payoff:
            payoffs = cast(CustomGame, self.game).payoffs_at(joint)
            utilities = payoffs[np.arange(len(joint)), players]
        else:
            utilities = self._utilities(joint)
        took = stopping.now() - began
        self.rows, self.seconds = self.rows + len(joint), self.seconds + took
        if took > 2 * _BATCH_SECONDS:
            self.size = max(1, self.size // 2)
        elif took < _BATCH_SECONDS and len(joint) == self.size:
            self.size = max(1, min(2 * self.size, _BATCH_ENTRIES // self.game.n_players))
        return utilities

    def _utilities(self, joint: Ints) -> Floats:
        """On several threads, if the game is compiled and has proved slow enough for that."""
        expected = len(joint) * self.seconds / max(self.rows, 1)
        workers = min(len(joint), int(expected / _THREAD_SECONDS))
        if workers < 2 or self.game.calls_python or (workers := min(workers, threads.cores())) < 2:
            return self.game.evaluate(joint)
        utilities = np.empty(len(joint))

        def job(first: int, last: int, stop: threading.Event) -> None:
            utilities[first:last] = self.game.evaluate(joint[first:last])

        shares = threads.shares(len(joint), workers)
        threads.run_together([functools.partial(job, *share) for share in shares])
        return utilities


class Payoffs:
    """Raises `OutOfTimeError` in place of an answer, early enough to allow one more `of_all`."""

    def __init__(self, game: Game, deadline: Deadline) -> None:
        self.game, self.deadline = game, deadline
        self._batches, self._cells = BatchEvaluator(game), int(game.offsets[-1])
        self._owners = np.repeat(np.arange(game.n_players), game.n_actions)
        self._by_rows = True  # whether each deviation is evaluated as a joint action
        self._most_reserved = _RESERVE_SHARE * deadline.remaining()
        self._utilities: dict[bytes, float] = {}
        self._payoffs: dict[bytes, Floats] = {}

    def remaining(self) -> float:
        """Seconds for the search."""
        if not self.deadline.limited:
            return self.deadline.remaining()
        needed = self._seconds_for(self._cells)
        return max(self.deadline.remaining() - (needed if needed < self._most_reserved else 0), 0)

    def fits(self, evaluations: int) -> bool:
        """Whether there is time for so many, twice over."""
        return 2 * self._seconds_for(evaluations) < self.remaining()

    def _seconds_for(self, evaluations: int) -> float:
        return evaluations * self._batches.seconds / max(self._batches.rows, 1)

    @contextlib.contextmanager
    def last_look(self) -> Iterator[None]:
        """Use the time that was kept back, and give up quietly if that is not enough."""
        usual = self.deadline, self._most_reserved
        self.deadline, self._most_reserved = Deadline(self.deadline.end + _GRACE_SECONDS), 0.0
        with contextlib.suppress(OutOfTimeError):
            yield
        self.deadline, self._most_reserved = usual

    def utility(self, actions: Ints) -> float:
        """Never refused, so that every plan in hand has one."""
        if (key := actions.tobytes()) not in self._utilities:
            if len(self._utilities) * len(actions) > _CACHE_ENTRIES:
                self._utilities.clear()
            self._utilities[key] = float(self._batches.evaluate(actions[None])[0])
        return self._utilities[key]

    def of_player(self, actions: Ints, player: int) -> Floats:
        """One player's payoff for each of its actions, if the others keep to theirs."""
        first, last = self.game.offsets[player : player + 2]
        if not self._by_rows or actions.tobytes() in self._payoffs:
            return self.of_all(actions)[first:last]
        return self._deviations(actions, np.arange(first, last))

    def of_all(self, actions: Ints) -> Floats:
        """Every player's, flat."""
        self._check_time()
        if (key := actions.tobytes()) not in self._payoffs:
            if len(self._payoffs) * self._cells > _CACHE_ENTRIES:
                self._payoffs.clear()
            if self._by_rows:
                self._payoffs[key] = self._deviations(actions, np.arange(self._cells))
            else:
                self._payoffs[key] = self.game.deviation_payoffs(actions)
        return self._payoffs[key]

    def _deviations(self, actions: Ints, cells: Ints) -> Floats:
        players = self._owners[cells]
        choices = cells - self.game.offsets[players]
        payoffs = np.full(len(cells), self.utility(actions))
        moves = np.flatnonzero((choices != actions[players]) | (not self.game.common_payoff))
        while len(moves):
            self._check_time()
            batch, moves = moves[: self._batches.size], moves[self._batches.size :]
            joint = np.repeat(actions[None], len(batch), axis=0)
            joint[np.arange(len(batch)), players[batch]] = choices[batch]
            payoffs[batch] = self._batches.evaluate(joint, players[batch])
        return payoffs

    def _check_time(self) -> None:
        if self.remaining() <= 0:
            raise OutOfTimeError


class TablePayoffs(Payoffs):
    """Where payoffs differ, a table gives them all at once faster than row by row."""

    def __init__(self, game: Game, deadline: Deadline) -> None:
        super().__init__(game, deadline)
        self._by_rows = game.common_payoff
