"""Run the paper's experiments, and say which of its claims hold."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._support.escaping import printable
from ..formats.source import unknown
from ..reports import text
from . import options, terminal

NAMES = ("tracking", "hill", "vehicle", "disaster", "particles", "rules", "changing", "memories")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; by default all")
    add(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="default: reproduction",
    )
    add("--quick", action="store_true", help="a tenth of the paper's runs, with wider intervals")
    options.add_seed(parser)


def main(flags: argparse.Namespace) -> None:
    from ..reports import report
    from ..reproduce import paper

    for name in flags.names:
        if name not in NAMES:
            raise ValueError(unknown("experiment", name, NAMES))
    names = [name for name in NAMES if name in flags.names or not flags.names]
    flags.out.mkdir(parents=True, exist_ok=True)
    with terminal.muted_highs():
        sections = paper.reproduce(names, flags.out, flags.seed, 0.1 if flags.quick else 1.0)
    brief = report.in_brief(sections)
    if brief.rows:
        print(text.table(brief.header, brief.rows), *filter(None, [brief.caption]), "", sep="\n")
    print(f"The report is {printable(str(flags.out / 'report.html'))}")
