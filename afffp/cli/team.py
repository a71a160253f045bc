"""Simulate a team of devices on a network that loses and delays messages."""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path
from typing import TYPE_CHECKING

from .._support import checks
from ..formats import links
from ..games.base import Game
from ..reports import text
from . import options, rules, terminal

if TYPE_CHECKING:
    from ..teams.outcome import TeamResult
    from ..teams.simulation.networks import Network

SHAPES = ("full", "line", "ring", "geometric")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_game(parser)
    add = parser.add_argument
    add(
        "--network",
        default="full",
        metavar="SHAPE",
        help=f"{', '.join(SHAPES)}, or a file with two members' names a line; default: full",
    )
    add("--loss", type=float, default=0.0, metavar="P", help="the chance of losing a message")
    add("--delay", type=int, default=0, metavar="TICKS", help="the most that a message is late")
    add("--ticks", type=int, default=200, metavar="N", help="default: 200")
    add("--plot", type=Path, metavar="FILE", help="draw utility, agreement and bytes by tick")
    parser.set_defaults(out=None)
    rules.add_rule_flags(parser)


def main(flags: argparse.Namespace) -> None:
    from ..teams.simulation.simulate import simulate_team

    rule = rules.rule_from_flags(flags, flags.ticks, in_team=True)
    if rule is not None and flags.margin is not None and not hasattr(rule, "margin"):
        raise ValueError("--margin does not apply to members that learn by this rule")
    game = options.load_game(flags)
    settings = options.given(flags, ("loss", "delay", "ticks", *(() if rule else ("margin",))))
    network = _network(flags.network, game, flags.seed)
    run = simulate_team(game, network=network, rule=rule, rng=flags.seed, **settings)
    if flags.plot is not None:
        from ..plots import style, team

        title = f"{flags.file.name}: network {flags.network}, {flags.loss:.0%} of messages lost"
        style.save(team.overview(run.utility, run.agreement, run.bytes, title), flags.plot)
    if flags.json:
        terminal.print_verdict_json(
            {
                "assignment": run.assignment,
                "utility": float(run.utility[-1]),
                "agreement": float(run.agreement[-1]),
                "settled_at": run.settled_at,
                "ticks": flags.ticks,
                "bytes": int(run.bytes.sum()),
                "changes": int(run.changes.sum()),
            },
            flags.doubts,
        )
        return
    rows = [(name, task or "(idle)") for name, task in run.assignment.items()]
    print(text.table((game.player_word, game.action_word), rows), end="\n\n")
    print(_outcome(run))
    terminal.print_doubts(flags.doubts)


def _network(shape: str, game: Game, seed: int) -> Network:
    from ..teams.simulation import networks

    count = game.n_players
    if shape == "full":
        return None
    if shape in ("line", "ring"):
        return list(itertools.pairwise([*range(count), *[0] * (shape == "ring")]))
    if shape == "geometric":
        return networks.geometric(checks.generator(seed).random((count, 2)))
    if not Path(shape).exists():
        raise ValueError(f"--network must be {', '.join(SHAPES)} or a file, not {shape!r}")
    return links.read(shape, game.player_names)


def _outcome(run: TeamResult) -> str:
    ticks, members = run.history.shape
    if run.settled_at is None:
        state = f"Not settled after {ticks:,} ticks"
    else:
        state = f"Settled at tick {run.settled_at:,} of {ticks:,}"
    agreeing = round(run.agreement[-1] * members)
    return (
        f"Utility {text.number(run.utility[-1], 6)}. "
        f"{state}; {agreeing:,} of {members:,} members hold the same plan.\n"
        f"Each sent {run.bytes.sum() / members:,.0f} bytes, {run.bytes[-1] / members:,.0f} in the "
        f"last tick, and changed task {run.changes.mean():.2g} times, on average."
    )
