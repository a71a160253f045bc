"""`play`: follow a plan of execution, and collect the result."""

from __future__ import annotations

import collections
import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from . import batches
from ._support import checks, progress
from ._support import threads as threading_tools
from ._support.checks import Seed
from .execution import SHORTCUTS, choose_plan
from .games.base import LARGEST_PAYOFF
from .games.changing import ChangingGame, Playable, check_playable, first_game
from .lineup import Rules, check_rules, custom_parts, simplest
from .result import Arrays, Recording, Result
from .rules import Rule

if TYPE_CHECKING:
    from .compiled import kernel

_SLICE_SECONDS = 0.05  # between chances to hear Ctrl-C
# In the kernel's rough steps, each well under a nanosecond:
_LONG_ROUND = 1e8  # one round that may keep Ctrl-C waiting
_KEPT_STEPS = 2e7  # one round of each game that is kept for the next runs, which bounds their size
# Runs that share each call of a user's memory or rule:
_CELLS_IN_STEP = 2**14  # their actions: enough to hide a call's cost, and few enough for the cache
_STEPS_IN_STEP = 1e7  # their round, which bounds the size of their copies of a changing game


def play(
    game: Playable,
    rule: Rules,
    *,
    rounds: int,
    runs: int = 1,
    rng: Seed = None,
    threads: int | None = None,
    record: bool = False,
    loss: float = 0.0,
    noise: float = 0.0,
) -> Result:
    """Let a game's players learn, all by one rule or each by its own.

    Parameters
    ----------
    game : Game or ChangingGame
    rule : Rule, or a sequence with one for each player
        In a sequence, each player has its own rule's memory and beliefs.
    rounds : int
    runs : int
        Independent repetitions. For a given seed, run k is the same whatever `runs`, `threads` or
        the instruction set.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    threads : int, optional
        The most to use; by default all processors, but one for a utility, memory or rule that
        is written in Python.
    record : bool
        Keep every round's actions, payoffs, strategies, beliefs and forgetting factors, as
        `Result.history`.
    loss : float
        The chance that a player misses another's action in a round. Each then holds its own
        beliefs, so time and memory grow by a factor of the number of players.
    noise : float
        The standard deviation of normal noise on each reward, for a rule that learns from rewards.
        Reported utilities and payoffs have none.

    Examples
    --------
    >>> import afffp
    >>> rule = afffp.FictitiousPlay(afffp.Adaptive(), temperature=1.0)
    >>> result = play(afffp.climbing_hill(), rule, rounds=300, runs=20, rng=0)
    >>> result.utility.shape, float(result.best_utility.max())
    ((20, 300), 100.0)
    """
    if threads is not None:
        threads = checks.integer("threads", threads)
    simulation = Simulation(
        game,
        rule,
        rounds,
        runs,
        checks.key(rng),
        threads=threads,
        record=record,
        loss=loss,
        noise=noise,
    )
    simulation.run()
    return simulation.result()


def check_noise(noise: float, measured: bool) -> float:
    """`measured` says whether any rule that is to be played learns from rewards."""
    noise = checks.number("noise", noise, 0, LARGEST_PAYOFF)
    if noise and not measured:
        raise ValueError(
            "noise applies only to a rule that learns from its rewards, such as ThompsonSampling"
        )
    return noise


def _taken_from(shares: collections.deque[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """One thread's shares. Without the GIL, a shared iterator could give one out twice."""
    with contextlib.suppress(IndexError):
        while True:
            yield shares.popleft()


class Simulation:
    """Runs `first_run` onwards of the streams that `key` names, and the arrays that they fill."""

    def __init__(
        self,
        game: Playable,
        rule: Rules,
        rounds: int,
        runs: int,
        key: int,
        *,
        threads: int | None = 1,
        first_run: int = 0,
        record: bool = False,
        loss: float = 0.0,
        noise: float = 0.0,
        shortcuts: frozenset[str] = SHORTCUTS,
    ) -> None:
        self.playable, self.game = check_playable(game), first_game(game)
        rule = check_rules(rule)
        self.prior = rule._prior_for(self.game)
        self.rule = simplest(rule)
        if self.rule is not rule:
            self.prior = self.rule._prior_for(self.game)
        self.key, self.first_run = key, first_run
        self.rounds = rounds = checks.integer("rounds", rounds)
        self.runs = runs = checks.integer("runs", runs)
        self.loss = checks.number("loss", loss, 0, 1)
        self.noise = check_noise(noise, self.rule._measures)
        record = checks.flag("record", record)
        self.plan = plan = choose_plan(
            game, self.rule, rounds, runs, threads, record, self.loss, shortcuts
        )
        self.changes = self._compile_changes(game) if isinstance(game, ChangingGame) else None

        by_player, by_cell = (runs, self.game.n_players), (runs, plan.game.cells)
        self.arrays = Arrays(
            utility=np.empty((runs, rounds)),
            actions=np.empty(by_player, dtype=np.int64),
            best_actions=np.empty(by_player, dtype=np.int64),
            best_utility=np.empty(runs),
            beliefs=np.empty(by_cell),
            frequencies=np.empty(by_cell),
            payoffs=np.empty(by_player),
        )
        self.arrays.best_utility.fill(np.nan)  # until a run has played a round
        self.recording = self._empty_recording() if record else None
        self.results = plan.build.Results(plan.game, self.arrays, self.recording)
        self.simulators: list[kernel.Simulator | kernel.GuardedSimulator] = []
        self.on_chances: Callable[[checks.Floats], object] | None = None  # see `Batches`

    @property
    def played(self) -> int:
        """Rounds so far, over all runs."""
        return sum(simulator.played for simulator in self.simulators)

    def simulator(self, first: int, last: int, workers: int = 1) -> Any:
        """One that is ready to play runs `first` to `last` - 1. A guarded one has no steps."""
        plan = self.plan
        common = (plan.game, plan.rule, self.key, self.prior, self.results)
        if plan.guarded:
            simulator = plan.build.GuardedSimulator(*common, plan.guarded)
        else:
            options = (self.changes, self.loss, self.noise, plan.totals, workers)
            simulator = plan.build.Simulator(*common, *options)
        simulator.assign(first, last, self.first_run)
        self.simulators.append(simulator)
        return simulator

    def run(self, *, deadline: float = math.inf, stop: threading.Event | None = None) -> None:
        """Play to the end, to a deadline on `time.monotonic`, or in one thread until `stop`.

        After those or an interrupt, only the actions and bests of runs begun are valid.
        """
        plan = self.plan
        if plan.brief and deadline == math.inf:
            # It is over too soon for progress or Ctrl-C to matter.
            self.simulator(0, self.runs).play(math.inf)
            return
        with progress.task("Playing", self.runs * self.rounds) as advance:
            if plan.split:
                self._split(deadline, advance)
            elif plan.threads == 1 and (stop is not None or self._hears_interrupts()):
                self._play(iter([(0, self.runs)]), deadline, advance, stop)
            else:
                at_once = plan.guarded or plan.build.lanes
                left = collections.deque(threading_tools.shares(self.runs, plan.shares, at_once))
                threading_tools.run_together(
                    [
                        functools.partial(self._play, _taken_from(left), deadline, advance)
                        for _ in range(plan.threads)
                    ]
                )

    def result(self) -> Result:
        return Result(self.game.n_actions, *self.arrays[:5], self.recording, *self.arrays[5:])

    def _hears_interrupts(self) -> bool:
        """Whether play in the caller's own thread returns to Python often enough for Ctrl-C."""
        brief = self.plan.round_cost < _LONG_ROUND
        return brief or self.playable.calls_python or self.rule._custom is not None

    def _empty_recording(self) -> Recording:
        by_player = (self.runs, self.rounds, self.game.n_players)
        by_cell = (self.runs, self.rounds, self.plan.game.cells)
        extras = (
            (np.empty(by_player), np.empty(by_cell)) if self.plan.whole_recording else (None, None)
        )
        return Recording(
            np.empty(by_player, dtype=np.int64), np.empty(by_cell), np.empty(by_player), *extras
        )

    def _compile_changes(self, changing: ChangingGame) -> kernel.Changes:
        build, rule, steps = self.plan.build, self.rule, changing.patches(self.rounds)
        patched = not rule._samples(self.game)
        for game in changing.whole_games():
            game.require_workspace(game.compiled(build).workspace_bytes)

        # Every block of runs meets the same games.
        @functools.lru_cache(int(_KEPT_STEPS / self.plan.game.round_cost))
        def whole(step: int) -> tuple[kernel.Game, kernel.Rule]:
            game = changing.after(step)
            return game.compiled(build), rule._compile(build, game)

        def stage(step: int) -> tuple[kernel.Game, kernel.Rule]:
            game, its_rule = whole(step)
            return changing.editable(step, build) if patched else game, its_rule

        changes: kernel.Changes = build.Changes(
            [(number, patch if patched else None) for number, patch in steps], stage
        )
        return changes

    def _play(
        self,
        shares: Iterator[tuple[int, int]],
        deadline: float,
        advance: progress.Advance,
        stop: threading.Event | None,
    ) -> None:
        for loop in self._loops(shares):
            while not loop.finished:
                before = loop.played
                loop.play(min(_SLICE_SECONDS, deadline - time.monotonic()))
                advance(loop.played - before)
                if (stop and stop.is_set()) or time.monotonic() > deadline:
                    return

    def _loops(
        self, shares: Iterator[tuple[int, int]]
    ) -> Iterator[kernel.Simulator | kernel.GuardedSimulator | kernel.Lockstep]:
        """What plays these shares of the runs. Each must finish before the next is taken."""
        plan = self.plan
        simulators: list[Any] = []

        def assigned(k: int, first: int, last: int) -> Any:
            if k == len(simulators):
                simulators.append(self.simulator(first, last))
            else:
                simulators[k].assign(first, last, self.first_run)
            return simulators[k]

        if self.rule._custom is None:
            for first, last in shares:
                yield assigned(0, first, last)
            return
        parts = custom_parts(self.rule, self.game.n_players, self.loss > 0)
        # A listener that misses a player in one run may hear it in another, so those stay apart.
        apart = self.loss > 0 and not all(isinstance(custom, Rule) for custom, _ in parts)
        lanes, blocks = plan.build.lanes, 1 if apart else self._blocks_in_step()
        for first, last in shares:
            starts = range(first, last, lanes)
            for begin in range(0, len(starts), blocks):
                drivers = [
                    assigned(k, row, min(row + lanes, last))
                    for k, row in enumerate(starts[begin : begin + blocks])
                ]
                yield batches.lockstep(
                    parts, plan.build, drivers, self.game.n_actions, apart, self.on_chances
                )

    def _blocks_in_step(self) -> int:
        plan = self.plan
        cells = plan.game.cells * plan.build.lanes / len(set(self.game.n_actions))
        steps = max(plan.round_cost, plan.game.round_cost)
        return max(1, int(min(_CELLS_IN_STEP / cells, _STEPS_IN_STEP / steps)))

    def _split(self, deadline: float, advance: progress.Advance) -> None:
        """Share each round of one block of runs: the game's pieces, then the players."""
        workers, has_trials = self.plan.threads, self.rule._has_trials
        simulator = self.simulator(0, self.runs, workers)
        # Whole cache lines, where the pieces are columns.
        pieces = threading_tools.shares(simulator.pieces, workers, 1 if simulator.by_player else 8)
        players = threading_tools.shares(self.game.n_players, workers)
        over = threading.Event()

        def conclude() -> None:
            simulator.step_conclude()
            advance(self.runs)
            if simulator.finished or time.monotonic() > deadline:
                over.set()

        met, observed = threading.Barrier(workers), threading.Barrier(workers, conclude)

        def work(worker: int, stop: threading.Event) -> None:
            with contextlib.suppress(threading.BrokenBarrierError):
                while not over.is_set():
                    simulator.step_expect(*pieces[worker], worker)
                    if not has_trials:
                        met.wait()
                    simulator.step_choose(*players[worker], worker)
                    # Continual play reads its beliefs as it chooses, but only its own payoffs.
                    if has_trials:
                        met.wait()
                    simulator.step_observe(*players[worker])
                    observed.wait()

        def cancel() -> None:
            met.abort()
            observed.abort()

        jobs = [functools.partial(work, worker) for worker in range(workers)]
        threading_tools.run_together(jobs, cancel)
