"""The plan of execution: which build of the kernel, which shortcuts, and how many threads.

No choice here changes a result.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from ._support import limits
from ._support import threads as threading_tools
from .compiled import backend
from .games.base import Game
from .games.changing import ChangingGame, Playable, first_game
from .rules import FictitiousPlay, Rule

if TYPE_CHECKING:
    from .compiled import kernel

# In the kernel's rough steps, each well under a nanosecond:
_WORTH_A_THREAD = 3e6  # a thread's work, against the cost of starting it
_WORTH_SPLITTING = 4e6  # one round, against the cost of two barriers
# If running totals cut the steps by this factor, playing runs one by one is faster than batching.
_TOTALS_BEAT_BATCHES = 4
_SHARES_A_THREAD = 64  # at the end, a thread waits for half of a share on average
_MOST_THREADS = 256
_WORTH_GUARDING = 16  # rounds over all runs, against the cost of laying a game out for estimates
_MOST_GUARDED_ROUNDS = 2**31 - 1  # it counts actions in 32 bits

_MOST_KEPT_PLANS = 16  # for one game: enough for a loop that compares rules

# What a plan may use. MPI ranks and tests rule some out.
SHORTCUTS = frozenset({"batches", "totals", "guard"})


class Plan(NamedTuple):
    """How one simulation is played."""

    build: backend.Build
    game: kernel.Game
    rule: kernel.Rule
    totals: bool  # whether a graph's payoffs are kept as running totals
    guarded: int  # how many runs guarded play takes at once, or 0 for full arithmetic
    round_cost: float  # in the kernel's steps
    steps: float  # of all rounds and runs; inf if a user's code may take any time
    whole_recording: bool  # whether a recording has room for payoffs and strategies too
    threads: int
    split: bool  # whether the threads share each round, rather than the runs
    shares: int  # into how many parts the runs are cut, for the threads to take as they go

    @property
    def brief(self) -> bool:
        """Whether the rounds are so quick that the cost of calling `play` matters."""
        return self.steps < _WORTH_A_THREAD


def choose_plan(
    playable: Playable,
    rule: Rule,
    rounds: int,
    runs: int,
    threads: int | None,
    record: bool,
    loss: float,
    shortcuts: frozenset[str],
) -> Plan:
    """`threads` is the most to use, or None for the default. Refuses what cannot fit in memory.

    A game keeps the plans of its brief simulations, since choosing takes a tenth of such a call.
    """
    request = (rule, rounds, runs, threads, record, loss, shortcuts)
    # A user's own rule or memory may have changed, and may not be hashable.
    if rule._custom is not None or not isinstance(playable, Game):
        return _choose(playable, *request)
    kept, key = playable.kept_plans, (backend.BATCH, request)
    plan: Plan | None = kept.get(key)
    if plan is None or not plan.brief:
        plan = _choose(playable, *request)
        if plan.brief:
            if len(kept) >= _MOST_KEPT_PLANS:
                kept.clear()
            kept[key] = plan
    return plan


def _choose(
    playable: Playable,
    rule: Rule,
    rounds: int,
    runs: int,
    threads: int | None,
    record: bool,
    loss: float,
    shortcuts: frozenset[str],
) -> Plan:
    game, lossy = first_game(playable), loss > 0
    may_batch = "batches" in shortcuts and game.suits_batches and not (lossy or rule._has_trials)
    # A register costs about as much as two lone runs.
    batched = may_batch and runs > min(2, backend.BATCH.lanes - 1)
    build, compiled, its_rule = _compiled(game, rule, backend.BATCH if batched else backend.SINGLE)
    saving = _saving_by_totals(build, compiled, its_rule) * ("totals" in shortcuts and not lossy)
    if batched and saving > _TOTALS_BEAT_BATCHES:
        build, compiled, its_rule = _compiled(game, rule, backend.SINGLE)
        saving = _saving_by_totals(build, compiled, its_rule)
    totals = build.lanes == 1 and saving > 0
    round_cost = build.round_cost(compiled, its_rule, lossy, totals)
    steps = -(-runs // build.lanes) * rounds * round_cost
    size = build.engine_bytes(compiled, its_rule, lossy)
    whole_recording = _require_memory(game, compiled, size, rounds, runs, record, lossy)

    calls_python = playable.calls_python or rule._custom is not None
    worth = int(steps / _WORTH_A_THREAD)
    if worth < 2 or (threads is None and calls_python):
        threads = 1
    else:
        threads = min(threads or threading_tools.cores(), worth, _MOST_THREADS)

    guarded = 0
    may_guard = may_batch and "guard" in shortcuts and not isinstance(playable, ChangingGame)
    smooth = isinstance(rule, FictitiousPlay) and rule.temperature
    if may_guard and smooth and not record and runs * rounds >= _WORTH_GUARDING:
        # Guarded play is in the batch build, which can fill its lanes with one run's players.
        parts = (build, compiled, its_rule)
        if build is not backend.BATCH and game.guards_lone_runs:
            parts = _compiled(game, rule, backend.BATCH)
        if rounds <= _MOST_GUARDED_ROUNDS:
            guarded = parts[0].GuardedSimulator.runs_at_once(*parts[1:], -(-runs // threads))
        if guarded:
            (build, compiled, its_rule), totals = parts, False

    blocks, split = -(-runs // (guarded or build.lanes)), False
    if threads > 1:
        workspace = max(1, compiled.workspace_bytes)
        # Off graphs, every player of continual play works out what all the others will do.
        divisible = not (lossy or calls_python or guarded) and (game.local or not rule._has_trials)
        split = blocks == 1 and divisible and round_cost > _WORTH_SPLITTING
        most = int(round_cost / _WORTH_SPLITTING) + 1 if split else blocks
        each = workspace
        if not split:
            each += size + totals * build.totals_bytes(compiled, its_rule)
        threads = max(1, min(threads, most, limits.memory_limit() // each))
    shares = min(blocks, worth, _SHARES_A_THREAD * threads) if threads > 1 else 1
    if calls_python or compiled.runs_user_code:
        steps = math.inf
    return Plan(
        build,
        compiled,
        its_rule,
        totals,
        guarded,
        round_cost,
        steps,
        whole_recording,
        threads,
        split,
        shares,
    )


def _compiled(
    game: Game, rule: Rule, build: backend.Build
) -> tuple[backend.Build, kernel.Game, kernel.Rule]:
    return build, game.compiled(build), rule._compile(build, game)


def _saving_by_totals(build: backend.Build, game: kernel.Game, rule: kernel.Rule) -> float:
    """A round's cost over its cost with running totals; 0 if those cannot be used."""
    size = build.totals_bytes(game, rule)
    if not size or size >= limits.memory_limit() / 2:
        return 0
    cost = build.round_cost
    return float(cost(game, rule, False, False) / cost(game, rule, False, True))


def _require_memory(
    game: Game, compiled: kernel.Game, state: int, rounds: int, runs: int, record: bool, lossy: bool
) -> bool:
    """Returns whether a recording has room for payoffs and strategies too."""
    players, steps = game.n_players, runs * rounds
    cells, workspace = compiled.cells, compiled.workspace_bytes
    results = 8 * runs * (rounds + 3 * players + 2 * cells + 1)
    recording, extras = (8 * steps * (count * players + cells) * record for count in (2, 1))
    if state + workspace + results + recording + extras < limits.ALWAYS_FITS:
        return True
    game.require_workspace(workspace)
    what = f"a view for each of {players:,} players" if lossy else "the state of a run"
    remedy = "play without loss" if lossy else "use a smaller game or memory"
    limits.require_memory(state, what, remedy)
    size = f"{runs:,} run(s) of {rounds:,} rounds"
    fewer = "play fewer runs or rounds at a time"
    limits.require_memory(results, f"the result of {size}", fewer)
    limits.require_memory(
        results + recording, f"a recording of {size}", f"leave out record=True, or {fewer}"
    )
    return results + recording + extras <= limits.memory_limit()
