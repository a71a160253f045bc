"""Find a good allocation on this machine, and say how good it is."""

from __future__ import annotations

import argparse
import contextlib
import math
from pathlib import Path

from .._support import atomic, progress
from ..formats.source import counted
from ..games.base import Game
from ..reports import plans
from ..reports.text import number
from ..solving import numerics, starts
from ..solving.proofs.exact import solve_exact
from ..solving.request import FREE
from ..solving.search import solve
from ..solving.solution import Solution
from . import earlier_plan, options, terminal

_CLOSE_GAP = 0.2  # above this gap, the bound itself is printed instead of a percentage


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_game(parser)
    add = parser.add_argument
    add("--exact", action="store_true", help="find the optimum, and prove it")
    add("--time-limit", type=float, metavar="SECONDS", help="time to spare goes into a better plan")
    add("--start", type=Path, metavar="FILE", help="an earlier plan, as --out writes it")
    add("--margin", type=float, metavar="X", help="the cost of moving a player from that plan")
    add("--rounds", type=int, metavar="N", help="negotiate, in at most this many rounds")
    add("--runs", type=int, metavar="N", help="keep the best of this many")
    add("--verbose", action="store_true", help="print a line for each better plan or bound")
    add("--out", type=Path, metavar="FILE", help="write the plan as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw the plan, as .png, .svg or .pdf")


def main(flags: argparse.Namespace) -> None:
    budget = options.given(flags, ("rounds", "runs", "start", "margin"))
    budget |= {"verbose": True} if flags.verbose else {}
    if flags.exact and budget:
        raise ValueError(f"--{next(iter(budget))} does not apply to --exact")
    if flags.margin is not None and flags.start is None:
        raise ValueError("--margin is the cost of leaving an earlier plan: give it with --start")
    if flags.out is not None and flags.out.suffix.lower() not in (".csv", ".txt", ""):
        raise ValueError(f"{flags.out}: the plan is written as CSV, so name it .csv")
    game = options.load_game(flags)
    if flags.start is not None:
        budget["start"] = earlier_plan.read(flags.start, game, flags.encoding)
    if flags.exact:
        with terminal.muted_highs():
            found = solve_exact(game, time_limit=flags.time_limit)
    else:
        # A bar would break up the lines.
        with progress.shown_by(None) if flags.verbose else contextlib.nullcontext():
            found = solve(game, time_limit=flags.time_limit, rng=flags.seed, **budget)

    summary = plans.summary(game, found.actions)
    if flags.out is not None:
        table = summary.table().csv()
        # Without a byte order mark, Excel would garble accented names.
        atomic.write_text(flags.out, table if table.isascii() else "\ufeff" + table)
    if flags.plot is not None:
        from ..plots import allocation, style

        style.save(allocation.picture(game, found.actions, summary.outcome()), flags.plot)
    if flags.json:
        names = ("regret", "rounds", "messages", "bound", "gap", "status")
        facts = {name: getattr(found, name) for name in names}
        terminal.print_verdict_json(summary.fields() | facts, flags.doubts)
        return
    print(summary)
    if found.status == "unsettled" and not game.common_payoff:
        print(_no_pure_equilibrium(found))
    else:
        print(_quality(found, bool(flags.margin), summary))
    terminal.print_doubts(flags.doubts)
    if flags.start is not None:
        print(_changes(game, budget["start"], found))
    if flags.rounds is not None:
        print(f"The players used {counted(found.rounds, 'round')} and {found.messages:,} messages.")


def _changes(game: Game, earlier: dict[str, str], found: Solution) -> str:
    start = starts.checked(game, earlier)
    placed = int((start != FREE).sum())
    moved = placed - int((start == found.actions).sum())
    said = f"Moved from the earlier plan: {moved:,} of {placed:,}."
    if new := game.n_players - placed:
        said += f" Not in it, or their {game.action_word} is gone: {new:,} more."
    return said


def _no_pure_equilibrium(found: Solution) -> str:
    """Where payoffs differ, a bound on their mean says nothing of how the game would be played."""
    return (
        "No pure equilibrium was found: here, one player could gain "
        f"{number(found.regret)} by moving.\nThe players may have to mix their actions. To see "
        "what they learn, run `afffp play` on this file."
    )


def _quality(found: Solution, margin: bool, summary: plans.Summary) -> str:
    total = summary.stated_total()
    best = "the best possible" + " under the margin" * margin
    utility = total or f"Utility {number(found.utility, 6)}"
    if found.status == "infeasible":
        proven = found.bound == -math.inf
        return f"No plan that keeps them all {'exists' if proven else 'was found'}."
    if found.status == "optimal":
        utility += f": {best}."
    elif total:
        # The gap and the bound are those of the shifted costs, and say nothing of this total.
        utility += f": not proven {best}."
    elif found.bound is not None and (apart := summary.judged_apart(found.bound)):
        utility += f"{', under the margin' * margin}. {apart}"
    elif found.gap is not None and found.gap < _CLOSE_GAP:
        # Round up, so that the gap is never understated.
        utility += f": within {math.ceil(found.gap * 1e4) / 100:g}% of {best}."
    elif found.bound is not None:
        utility += f"; {best} is at most {number(found.bound, 6)}."
    else:
        utility += "."
    if found.status == "equilibrium":
        return f"{utility} No one gains{' more than the margin' * margin} by moving alone."
    real = numerics.is_gain(found.regret, abs(found.utility))
    gain = f" One player could gain {number(found.regret)} by moving." if real else ""
    endings = {
        "optimal": "",
        "unsettled": " No equilibrium was found.",
        "interrupted": " Interrupted.",
        "precision limit": " The figures differ too much in size for a proof.",
    }
    return utility + endings.get(found.status, f" Stopped at the {found.status}.") + gain
