"""Carry out a study, and report on it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..reports import report
from ..reports.report import Picture, Section, Table
from .pieces import settings_of
from .runner import compare
from .study_file import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_METHOD = (
    "All rules meet the same random numbers, so differences are paired. Brackets and bands are "
    "95% intervals: over runs where there is one game, and over games where there are several. "
    "A run has settled once its utility stays within 1% of its range of its final value."
)
_CONTEST = (
    " The payoffs sum to a constant, so the utility is flat. The regret is the most that one "
    "player could gain by deviating from a run's action frequencies."
)


def run(study: Study, out: Path, executor: Executor | None) -> list[Section]:
    return report.write(out, study.title, [_METHOD], _sections(study, out, executor), study.seed)


def _sections(study: Study, out: Path, executor: Executor | None) -> Iterator[Section]:
    sizes: dict[str, Any] = {"rounds": study.rounds, "runs": study.runs}
    if study.noise:
        sizes["noise"] = study.noise
    rules = {name: settings_of(rule) for name, rule in study.rules.items()}
    for number, (title, family) in enumerate(study.families.items(), 1):
        # Files are numbered, since a name may be anything.
        name, games = f"games-{number}", family.make()
        found = compare(
            games, study.rules, rng=study.seed, executor=executor, out=out / "data" / name, **sizes
        )
        summary = (
            f"{len(games):,} game(s), each with {study.runs:,} run(s) of {study.rounds:,} rounds."
        )
        contest = found._contest is not None
        shown = "payoffs and regret" if contest else "utility"
        caption = "Each player's payoff, and the regret" if contest else "Mean utility by round"
        draw = functools.partial(_draw, found._drawing(), len(found.rules), contest)
        yield Section(
            name,
            title,
            summary + _CONTEST * contest,
            {"games": family.settings, "rules": rules, **sizes},
            pictures=[Picture(name, caption, draw)],
            tables=[Table(name, f"Each rule's {shown}", *found._summary())],
        )


def _draw(drawing: Callable[[Axes], Axes], rules: int, contest: bool) -> Figure:
    from ..plots import curves, style

    height = 1.6 + 0.35 * rules if contest else max(4.2, 0.22 * rules)
    figure = style.figure(9, min(height, 40))
    ax = drawing(figure.add_subplot())
    if not contest:
        curves.legend_beside(ax)
    return figure
