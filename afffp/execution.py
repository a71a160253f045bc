"""The plan of execution: which build of the kernel, which shortcuts, and how many threads.

No choice here changes a result.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ._support import limits
from ._support import threads as threading_tools
from .compiled import backend
from .games.base import Game
from .games.changing import ChangingGame, Playable, first_game
from .rules import Rule

if TYPE_CHECKING:
    from .compiled import kernel

# In the kernel's rough steps, each well under a nanosecond:
_WORTH_A_THREAD = 3e6  # a thread's work, against the cost of starting it
_WORTH_SPLITTING = 4e6  # one round, against the cost of two barriers
# Where running totals save this factor in steps, runs are sooner played one by one than in batches.
_TOTALS_BEAT_BATCHES = 4
_SHARES_A_THREAD = 64  # at the end, a thread waits for half of a share on average
_MOST_THREADS = 256
_WORTH_GUARDING = 16  # rounds over all runs, against the cost of laying a game out for estimates
_MOST_GUARDED_ROUNDS = 2**31 - 1  # it counts actions in 32 bits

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
    engine_bytes: int  # of one thread's state, without its workspace
    threads: int
    split: bool  # whether the threads share each round, rather than the runs
    shares: int  # into how many parts the runs are cut, for the threads to take as they go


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
    """`threads` is the most to use, or None for the default."""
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
    size = build.engine_bytes(compiled, its_rule, lossy)

    calls_python = playable.calls_python or rule._custom is not None
    worth = int(-(-runs // build.lanes) * rounds * round_cost / _WORTH_A_THREAD)
    if worth < 2 or (threads is None and calls_python):
        threads = 1
    else:
        threads = min(threads or threading_tools.cores(), worth, _MOST_THREADS)

    guarded = 0
    may_guard = may_batch and "guard" in shortcuts and not isinstance(playable, ChangingGame)
    smooth = getattr(rule, "temperature", 0)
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
    return Plan(
        build, compiled, its_rule, totals, guarded, round_cost, size, threads, split, shares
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
