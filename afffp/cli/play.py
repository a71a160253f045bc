"""Let the players learn by one rule."""

from __future__ import annotations

import argparse
import contextlib
import traceback
from pathlib import Path
from typing import NamedTuple

from .._support import checks, progress
from .._support.extras import require
from ..games import contests
from ..games.base import Game
from ..games.changing import Playable, game_at
from ..intervals import Estimate, Moments, mean_of
from ..reports import plans
from ..reports.text import cell_text, number, table
from ..result import Result
from ..rules import FictitiousPlay, Rule
from ..simulation import Simulation, play
from . import changes, mpi, options, terminal
from .rules import add_rule_flags, reward_noise, rule_from_flags

_MOST_RECORDED = 2**21  # actions over all runs and rounds, for a plot, that a plot may record


class _Contest(NamedTuple):
    """What is shown in place of the utility, where the payoffs sum to a constant."""

    payoffs: checks.Floats  # (runs, players)
    regret: Estimate  # of average play


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_game(parser)
    changes.add_then(parser)
    add = parser.add_argument
    add("--rounds", type=int, default=200, metavar="N", help="default: 200")
    add("--runs", type=int, default=1, metavar="N", help="default: 1")
    add("--loss", type=float, default=0.0, metavar="P", help="the chance of losing a message")
    add("--threads", type=int, metavar="N", help="default: all processors")
    add("--mpi", action="store_true", help="spread the players over the ranks of mpiexec")
    add("--out", type=Path, metavar="FILE", help="save the result, for Result.load")
    add("--plot", type=Path, metavar="FILE", help="draw the utility, or payoffs, by round")
    add_rule_flags(parser)


def main(flags: argparse.Namespace) -> int:
    if flags.mpi:
        return _across_ranks(flags)
    game, rule = _prepare(flags)
    _report(flags, game, rule, _play(flags, game, rule))
    return 0


def _play(flags: argparse.Namespace, game: Playable, rule: Rule, record: bool = False) -> Result:
    sizes = options.given(flags, ("rounds", "runs", "loss", "threads"))
    return play(game, rule, rng=flags.seed, noise=reward_noise(flags), record=record, **sizes)


def _prepare(flags: argparse.Namespace) -> tuple[Playable, Rule]:
    rule = rule_from_flags(flags, flags.rounds) or FictitiousPlay()
    return changes.load_changing(flags, flags.rounds), rule


def _across_ranks(flags: argparse.Namespace) -> int:
    try:
        comm = require("mpi4py.MPI", "mpi").COMM_WORLD
    except RuntimeError:
        raise ImportError(
            "mpi4py found no MPI library: install one, such as `pip install mpich`"
        ) from None
    try:
        channel = {"loss": flags.loss, "noise": reward_noise(flags)}
        fault, leads = None, comm.Get_rank() == 0
        if not leads:
            flags.out = flags.plot = None
        try:
            game, rule = _prepare(flags)
            Simulation(game, rule, flags.rounds, flags.runs, 0, **channel)
        except terminal.BAD_INPUT as error:
            fault = terminal.explained(error)
        # All ranks usually meet the same bad input, and one line about it is enough.
        if faults := [fault for fault in comm.allgather(fault) if fault]:
            if leads:
                terminal.complain(faults[0])
            return 2
        with contextlib.nullcontext() if leads else progress.shown_by(None):
            key = checks.key(flags.seed)
            result = mpi.play_across(comm, game, rule, flags.rounds, flags.runs, key, **channel)
    except BaseException as error:
        # The others would wait for this rank for ever.
        expected = isinstance(error, (*terminal.BAD_INPUT, KeyboardInterrupt))
        message = f"rank {comm.Get_rank()} failed: {terminal.explained(error)}"
        terminal.complain(message, before="" if expected else traceback.format_exc())
        comm.Abort(1)
        raise
    if leads:
        _report(flags, game, rule, result)
    return 0


def _report(flags: argparse.Namespace, played: Playable, rule: Rule, result: Result) -> None:
    game = game_at(played, flags.rounds - 1)
    final, run = result.utility[:, -1], int(result.utility[:, -1].argmax())
    actions, regret = result.actions[run], game.regret(result.actions[run])
    means = Moments().add(result.utility.T).mean
    contest = None
    if contests.sums_to_constant(played, flags.rounds, [(result.utility, result.payoffs)]):
        assert result.payoffs is not None
        assert result.frequencies is not None
        contest = _Contest(result.payoffs, mean_of(game.regret(result.frequencies)))
    if flags.out is not None:
        result.save(flags.out)
    if flags.plot is not None:
        _plot(flags, played, rule, result, contest)
    if flags.json:
        facts = {
            "regret": regret,
            "run": run,
            "rounds": flags.rounds,
            "runs": flags.runs,
            "mean_utility": mean_of(means).value,
            "mean_final_utility": mean_of(final).value,
            "best_utility": float(result.best_utility.max()),
        }
        if contest:
            facts["mean_payoffs"] = contest.payoffs.mean(axis=0).tolist()
            facts["mean_regret_of_average_play"] = contest.regret.value
        terminal.print_verdict_json(plans.summary(game, actions).fields() | facts, flags.doubts)
        return
    if contest:
        _print_contest(flags, game, result, contest)
        terminal.print_doubts(flags.doubts)
        return
    which = f", in run {run}, which ended best" if flags.runs > 1 else ""
    print(f"After {flags.rounds:,} rounds{which}:\n")
    print(plans.summary(game, actions))
    print(f"Utility {number(final[run], 6)}; regret {number(regret)}.")
    if flags.runs > 1:
        print(f"Final utility over {flags.runs:,} runs: {cell_text(mean_of(final))}.")
    best = number(result.best_utility.max(), 6)
    print(f"Mean utility over all rounds: {cell_text(mean_of(means))}. The best round's: {best}.")
    terminal.print_doubts(flags.doubts)


def _print_contest(
    flags: argparse.Namespace, game: Game, result: Result, contest: _Contest
) -> None:
    several = flags.runs > 1
    print(f"After {flags.rounds:,} rounds{f' of {flags.runs:,} runs' * several}:\n")
    last = plans.summary(game, result.actions[0]).assignment()
    rows = zip(last, last.values(), map(mean_of, contest.payoffs.T), strict=True)
    print(table(["player", "last action" + " in run 0" * several, "mean payoff"], list(rows)))
    print(f"\nThe payoffs sum to a constant. Regret of average play: {cell_text(contest.regret)}.")


def _plot(
    flags: argparse.Namespace, game: Playable, rule: Rule, result: Result, contest: _Contest | None
) -> None:
    from ..plots import curves, payoffs, style

    numbers = flags.runs * flags.rounds * sum(game.n_actions)
    if contest is None:
        figure = style.figure()
        ax = curves.draw({"": curves.band_of(result.utility)}, figure.add_subplot())
    elif isinstance(game, Game) and numbers <= _MOST_RECORDED:
        # Only a history has payoffs by round, and the result that is saved must not gain one.
        history, figure = _play(flags, game, rule, record=True).history, style.figure(7, 5.6)
        assert history is not None
        assert history.payoffs is not None
        ax = payoffs.draw_history(game, history.payoffs, history.frequencies, figure)
    else:
        figure, means = style.figure(7, 2.6), payoffs.estimates(contest.payoffs, game.player_names)
        ax = payoffs.draw({"": means}, {"": contest.regret}, figure.add_subplot())
    runs = f"mean of {flags.runs:,} runs, with its 95% interval" if flags.runs > 1 else "one run"
    ax.set_title(f"{style.short(flags.file.name)}: {runs}", loc="left", **style.LITERAL)
    style.save(figure, flags.plot)
