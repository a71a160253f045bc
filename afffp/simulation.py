"""`play`: choose a layout, share the work between threads, and collect the result."""

from __future__ import annotations

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from . import batches
from ._support import checks, limits, progress
from ._support import threads as threading_tools
from ._support.checks import Seed
from .compiled import backend
from .games.changing import ChangingGame, Playable, check_playable, first_game
from .games.tasks import TaskGame
from .result import Result
from .rules import FictitiousPlay, Rule, check_rule

if TYPE_CHECKING:
    from .compiled import kernel

_SLICE_SECONDS = 0.05
# In the kernel's rough steps, each well under a nanosecond:
_WORTH_A_THREAD = 3e6  # a thread's work, against the cost of starting it
_WORTH_SPLITTING = 4e6  # one round, against the cost of two barriers
_LONG_ROUND = 1e8  # one round that may keep Ctrl-C waiting
_KEPT_STEPS = 2e7  # one round of each game that is kept for the next runs, which bounds their size
# Where running totals save this factor in steps, runs are sooner played one by one than in batches.
_TOTALS_BEAT_BATCHES = 4
_SHARES_A_THREAD = 64  # at the end, a thread waits for half of a share on average
_WORTH_GUARDING = 16  # rounds over all runs, against the cost of laying a game out for estimates
_MOST_GUARDED_ROUNDS = 2**31 - 1  # it counts actions in 32 bits
# Runs that share each call of a user's memory or rule:
_CELLS_IN_STEP = 2**14  # their actions: enough to hide a call's cost, and few enough for the cache
_STEPS_IN_STEP = 1e7  # their round, which bounds the size of their copies of a changing game


def play(
    game: Playable,
    rule: Rule,
    *,
    rounds: int,
    runs: int = 1,
    rng: Seed = None,
    threads: int | None = None,
    record: bool = False,
    loss: float = 0.0,
) -> Result:
    """Let all of a game's players learn by one rule.

    Parameters
    ----------
    game : Game or ChangingGame
    rule : Rule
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
        Keep every round's actions, beliefs and forgetting factors, as `Result.history`.
    loss : float
        The chance that a player misses another's action in a round. Each then holds its own
        beliefs, so time and memory grow by a factor of the number of players.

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
    simulation = Simulation(game, rule, rounds, runs, checks.key(rng), record=record, loss=loss)
    simulation.run(threads)
    return simulation.result()


class Simulation:
    """Runs `first_run` onwards of the streams that `key` names, and the arrays that they fill."""

    def __init__(
        self,
        game: Playable,
        rule: Rule,
        rounds: int,
        runs: int,
        key: int,
        *,
        first_run: int = 0,
        record: bool = False,
        loss: float = 0.0,
        may_batch: bool = True,
    ) -> None:
        changing = game if isinstance(game, ChangingGame) else None
        check_playable(game)
        self.given_rule, self.custom = rule, check_rule(rule)._custom
        self.calls_python = game.calls_python or self.custom is not None
        self.game = game = first_game(game)
        self.key, self.first_run = key, first_run
        self.prior, self.has_trials = rule._prior_for(game), rule._has_trials
        self.rounds = rounds = checks.integer("rounds", rounds)
        self.runs = runs = checks.integer("runs", runs)
        self.loss = checks.number("loss", loss, 0, 1)
        record = checks.flag("record", record)

        # A register costs about as much as two lone runs.
        batched = runs > min(2, backend.BATCH.lanes - 1) and not loss and game.suits_batches
        batched = batched and may_batch and not rule._has_trials
        self._compile(rule, backend.BATCH if batched else backend.SINGLE)
        if batched and self._saving_by_totals() > _TOTALS_BEAT_BATCHES:
            self._compile(rule, backend.SINGLE)
        self.totals = self.build.lanes == 1 and self._saving_by_totals() > 0
        self.round_cost: float = self.build.Engine.round_cost(
            self.compiled, self.rule, self.loss > 0, self.totals
        )
        self._require_memory(record)
        self.changes = None if changing is None else self._compile_changes(changing, rule)

        players, cells = game.n_players, self.compiled.cells
        self.utility, self.beliefs = np.empty((runs, rounds)), np.empty((runs, cells))
        self.frequencies = np.empty((runs, cells))
        self.actions = np.empty((runs, players), dtype=np.int64)
        self.best_actions = np.empty((runs, players), dtype=np.int64)
        self.best_utility = np.empty(runs)
        self.best_utility.fill(np.nan)  # until the run has played a round
        self.history = None
        if record:
            self.history = (
                np.empty((runs, rounds, players), dtype=np.int64),
                np.empty((runs, rounds, cells)),
                np.empty((runs, rounds, players)),
            )
        self.recorder = self._recorder()
        self.may_guard = may_batch and not self.loss and changing is None and game.suits_batches
        self.guarded = 0  # how many runs guarded play takes at once, if `run` has chosen it
        self.simulators: list[kernel.Simulator | kernel.GuardedSimulator] = []
        self.on_chances: Callable[[checks.Floats], object] | None = None  # see `Batches`

    @property
    def played(self) -> int:
        """Rounds so far, over all runs."""
        return sum(simulator.played for simulator in self.simulators)

    def simulator(self, first: int, last: int, workers: int = 1) -> kernel.Simulator:
        """An engine that is ready to play runs `first` to `last` - 1."""
        totals = self.totals and self.changes is None
        simulator: kernel.Simulator = self.build.Simulator(
            self.compiled, self.rule, self.key, self.prior, self.loss, workers, totals
        )
        if self.changes is not None:
            simulator.follow(self.changes, self.totals)
        simulator.assign(self.recorder, first, last, self.first_run)
        self.simulators.append(simulator)
        return simulator

    def run(
        self,
        threads: int | None = None,
        deadline: float = math.inf,
        stop: threading.Event | None = None,
    ) -> None:
        """Play to the end, to a deadline on `time.monotonic`, or in one thread until `stop`.

        After those or an interrupt, only the actions and bests of runs begun are valid.
        """
        registers = -(-self.runs // self.build.lanes)
        worth = int(registers * self.rounds * self.round_cost / _WORTH_A_THREAD)
        if worth < 2 or (threads is None and self.calls_python):
            threads = 1
        else:
            threads = min(threads or threading_tools.cores(), worth, 256)
        self._guard_if_quicker(-(-self.runs // threads))
        at_once = self.guarded or self.build.lanes
        blocks = -(-self.runs // at_once)
        shareable = not (self.loss or self.calls_python or self.guarded)
        # Off graphs, every player of continual play works out what all the others will do.
        shareable &= not self.has_trials or self.game.kind == "constraint"
        with progress.task("Playing", self.runs * self.rounds) as advance:
            if blocks == 1 < threads and shareable and self.round_cost > _WORTH_SPLITTING:
                self._split(threads, deadline, advance)
                return
            threads = min(threads, blocks, max(1, limits.memory_limit() // self.engine_bytes))
            brief = self.round_cost < _LONG_ROUND or self.calls_python
            if threads == 1 and (brief or stop is not None):
                self._play(iter([(0, self.runs)]), deadline, advance, stop)
                return
            # Several shares each, taken as they go, so that a slow core holds no one up.
            parts = min(blocks, worth, _SHARES_A_THREAD * threads) if threads > 1 else 1
            shares = iter(threading_tools.shares(self.runs, parts, at_once))
            job = functools.partial(self._play, shares, deadline, advance)
            threading_tools.run_together([job] * threads)

    def result(self) -> Result:
        return Result(self.game.n_actions, *self._arrays(), self.history, self.frequencies)

    def _compile(self, rule: Rule, build: backend.Build) -> None:
        self.build, self.compiled = build, self.game.compiled(build)
        self.rule = rule._compile(build, self.game)

    def _recorder(self) -> kernel.Recorder:
        recorder: kernel.Recorder = self.build.Recorder(
            self.compiled, *self._arrays(), self.frequencies, self.history
        )
        return recorder

    def _guard_if_quicker(self, runs_each: int) -> None:
        """Guarded play is in the batch build, which can fill its lanes with one run's players."""
        build, rule = backend.BATCH, self.given_rule
        if self.runs * self.rounds < _WORTH_GUARDING or self.rounds > _MOST_GUARDED_ROUNDS:
            return
        if not (self.may_guard and isinstance(rule, FictitiousPlay) and rule.temperature):
            return
        if self.build is not build and not isinstance(self.game, TaskGame):
            return
        parts = self.game.compiled(build), rule._compile(build, self.game)
        self.guarded = build.GuardedSimulator.runs_at_once(*parts, runs_each)
        if self.guarded:
            self.build, (self.compiled, self.rule) = build, parts
            self.recorder = self._recorder()

    def _compile_changes(self, changing: ChangingGame, rule: Rule) -> kernel.Changes:
        build, steps = self.build, changing.patches(self.rounds)
        patched = not rule._samples(self.game)
        for game in changing.whole_games():
            game.require_workspace(game.compiled(build).workspace_bytes)

        # Every block of runs meets the same games.
        @functools.lru_cache(int(_KEPT_STEPS / self.compiled.round_cost))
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

    def _saving_by_totals(self) -> float:
        """A round's cost over its cost with running totals; 0 if those cannot be used."""
        engine, parts = self.build.Engine, (self.compiled, self.rule)
        size = 0 if self.loss else engine.bytes_for_totals(*parts)
        if not 0 < size < limits.memory_limit() / 2:
            return 0
        return float(
            engine.round_cost(*parts, False, False) / engine.round_cost(*parts, False, True)
        )

    def _arrays(
        self,
    ) -> tuple[checks.Floats, checks.Ints, checks.Ints, checks.Floats, checks.Floats]:
        return self.utility, self.actions, self.best_actions, self.best_utility, self.beliefs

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
        if self.guarded:
            guarded = self.build.GuardedSimulator(
                self.compiled, self.rule, self.key, self.prior, self.guarded
            )
            self.simulators.append(guarded)
            for first, last in shares:
                guarded.assign(self.recorder, first, last, self.first_run)
                yield guarded
            return
        simulators: list[kernel.Simulator] = []

        def assigned(k: int, first: int, last: int) -> kernel.Simulator:
            if k == len(simulators):
                simulators.append(self.simulator(first, last))
            else:
                simulators[k].assign(self.recorder, first, last, self.first_run)
            return simulators[k]

        if self.custom is None:
            for first, last in shares:
                yield assigned(0, first, last)
            return
        lanes, players = self.build.lanes, self.game.n_players
        if self.loss and not isinstance(self.custom, Rule):
            blocks, groups = 1, batches.apart(range(players), views=players)
        else:
            blocks, groups = self._blocks_in_step(), batches.together(self.game.n_actions)
        for first, last in shares:
            starts = range(first, last, lanes)
            for begin in range(0, len(starts), blocks):
                engines = [
                    assigned(k, row, min(row + lanes, last))
                    for k, row in enumerate(starts[begin : begin + blocks])
                ]
                states = batches.Batches(
                    self.custom, self.build, engines, groups, None, self.on_chances
                )
                yield self.build.Lockstep(engines, states.consult)

    def _blocks_in_step(self) -> int:
        cells = self.compiled.cells * self.build.lanes / len(set(self.game.n_actions))
        steps = max(self.round_cost, self.compiled.round_cost)
        return max(1, int(min(_CELLS_IN_STEP / cells, _STEPS_IN_STEP / steps)))

    def _split(self, workers: int, deadline: float, advance: progress.Advance) -> None:
        """Share each round of one block of runs: the game's pieces, then the players."""
        workspace = max(1, self.compiled.workspace_bytes)
        workers = min(workers, int(self.round_cost / _WORTH_SPLITTING) + 1)
        workers = max(1, min(workers, limits.memory_limit() // workspace))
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
                    if not self.has_trials:
                        met.wait()
                    simulator.step_choose(*players[worker], worker)
                    # Continual play reads its beliefs as it chooses, but only its own payoffs.
                    if self.has_trials:
                        met.wait()
                    simulator.step_observe(*players[worker])
                    observed.wait()

        def cancel() -> None:
            met.abort()
            observed.abort()

        jobs = [functools.partial(work, worker) for worker in range(workers)]
        threading_tools.run_together(jobs, cancel)

    def _require_memory(self, record: bool) -> None:
        players, cells = self.game.n_players, self.compiled.cells
        workspace = self.compiled.workspace_bytes
        state = self.build.Engine.bytes_needed(self.compiled, self.rule, self.loss > 0)
        results = 8 * self.runs * (self.rounds + 2 * players + 2 * cells + 1)
        recording = 8 * self.runs * self.rounds * (2 * players + cells) * record
        self.engine_bytes: int = state + workspace
        if self.totals:
            self.engine_bytes += self.build.Engine.bytes_for_totals(self.compiled, self.rule)
        if self.engine_bytes + results + recording < limits.ALWAYS_FITS:
            return
        self.game.require_workspace(workspace)
        what = f"a view for each of {players:,} players" if self.loss else "the state of a run"
        limits.require_memory(
            state, what, "play without loss" if self.loss else "use a smaller game or memory"
        )
        size = f"{self.runs:,} run(s) of {self.rounds:,} rounds"
        fewer = "play fewer runs or rounds at a time"
        limits.require_memory(results, f"the result of {size}", fewer)
        limits.require_memory(
            results + recording, f"a recording of {size}", f"leave out record=True, or {fewer}"
        )
