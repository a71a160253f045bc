"""Beyond the paper: whether one memory suits many problems, beside the best fixed rate for each."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .._support.checks import Floats
from .._support.fingerprints import described
from ..intervals import Estimate
from ..memories import Adaptive, Empirical, Geometric, Memory, SelfTuning
from ..plots import style
from ..reports.report import Picture, Section, Table
from ..reports.text import Cell
from .memory_problems import PROBLEMS
from .verdicts import RunOptions

RATES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 0.95)
# Both kinds forget at the rate z. The second gives up its prior sooner, as the adaptive ones do.
GEOMETRIC: dict[str, Memory] = {f"Geometric({z:g})": Geometric(z) for z in RATES}
DISCOUNTED: dict[str, Memory] = {f"Adaptive({1 - z:g}, gamma=0)": Adaptive(1 - z, 0) for z in RATES}
FIXED = {**GEOMETRIC, **DISCOUNTED, "Empirical()": Empirical()}
ADAPTING: dict[str, Memory] = {
    "SelfTuning()": SelfTuning(),
    "Adaptive()": Adaptive(),
    "Adaptive(gamma=0.01)": Adaptive(gamma=0.01),
}
MEMORIES = FIXED | ADAPTING
# Points added to both losses in a ratio, so that two losses near zero count as equal.
NEGLIGIBLE = 1.0
RESAMPLES = 1000


class Evidence:
    """Each array has a row for the sample, then one for each resample, and a column per memory."""

    def __init__(self, samples: Mapping[str, Floats], seed: int) -> None:
        """`samples` has each problem's losses as (instances, memories), and blind guesses' last."""
        generator = np.random.default_rng([seed, 10])
        self.losses = {name: _percentages(rows, generator) for name, rows in samples.items()}
        self.ratios = {name: _over_best_fixed(losses) for name, losses in self.losses.items()}

    def typical(self, problems: Sequence[str]) -> Floats:
        return np.asarray(np.exp(np.log([self.ratios[name] for name in problems]).mean(axis=0)))

    def worst(self, problems: Sequence[str]) -> Floats:
        return np.asarray(np.max([self.ratios[name] for name in problems], axis=0))

    def summary(self) -> dict[str, Floats]:
        every, new = list(self.ratios), [name for name in self.ratios if PROBLEMS[name].new]
        # Where the best loss is near zero, the size of a ratio depends on NEGLIGIBLE.
        firm = [name for name in every if self.losses[name][0, : len(FIXED)].min() > NEGLIGIBLE]
        return {
            "geometric mean": self.typical(every),
            "geometric mean, new problems": self.typical(new),
            "worst": self.worst(every),
            "worst, new problems": self.worst(new),
            f"worst, best loss over {NEGLIGIBLE:g}": self.worst(firm),
        }


def _percentages(rows: Floats, generator: np.random.Generator) -> Floats:
    """Mean losses as percentages of blind guessing's. All memories share each resample."""
    count = len(rows)
    draws = generator.multinomial(count, np.full(count, 1 / count), RESAMPLES)
    totals = np.vstack((np.ones(count), draws)) @ rows
    return np.asarray(100 * totals[:, :-1] / totals[:, -1:])


def _padded(losses: Floats) -> Floats:
    # Luck can take a loss against an opponent just below zero.
    return np.asarray(np.maximum(losses, 0) + NEGLIGIBLE)


def _over_best_fixed(losses: Floats) -> Floats:
    padded = _padded(losses)
    return np.asarray(padded / padded[:, : len(FIXED)].min(axis=1, keepdims=True))


def best_fixed(figures: Floats) -> str:
    return list(FIXED)[figures[0, : len(FIXED)].argmin()]


def estimate(figures: Floats, memory: str) -> Estimate:
    """One memory's figure, with its percentile bootstrap interval."""
    column = figures[:, list(MEMORIES).index(memory)]
    return Estimate(float(column[0]), *np.quantile(column[1:], [0.025, 0.975]).tolist())


def title(problem: str) -> str:
    return f"{problem} (new)" if PROBLEMS[problem].new else problem


def measure(options: RunOptions, inertia: float = 0.0) -> Evidence:
    samples = {}
    for number, (name, problem) in enumerate(PROBLEMS.items()):
        rows = []
        for index in range(options.size(problem.instances)):
            loss = problem.draw(np.random.default_rng([options.seed, 9, number, index]))
            rows.append([loss(memory, inertia) for memory in (*MEMORIES.values(), None)])
        samples[name] = np.array(rows)
        options.advance(1 / len(PROBLEMS))
    return Evidence(samples, options.seed)


def run(options: RunOptions) -> Section:
    found = measure(options)
    caption = (
        "Loss against the rate of forgetting, with 95% bands. A memory that adapts has no rate, "
        "so it is a level line"
    )
    return Section(
        "memories",
        "Beyond the paper: one memory for many problems",
        "Each memory predicts streams, or plays fictitious play without inertia, at the paper's "
        "temperatures in its games and at 0 in the others. A loss is the mean shortfall from the "
        "best possible, as a percentage of blind guessing's. A ratio sets it beside that of the "
        f"best of {len(FIXED)} fixed memories, chosen in hindsight for each problem, after adding "
        f"{NEGLIGIBLE:g} to both so that losses near zero count as equal. Intervals come from "
        "resampling the instances. A problem is new if none of SelfTuning's constants was chosen "
        "on its kind.",
        {"memories": {name: described(memory) for name, memory in MEMORIES.items()}}
        | {"instances": {name: options.size(p.instances) for name, p in PROBLEMS.items()}},
        pictures=[Picture("memories", caption, functools.partial(draw, found))],
        tables=_tables(found),
    )


def _tables(found: Evidence) -> list[Table]:
    shown = (*ADAPTING, "Geometric(0.02)", "Geometric(0.1)", "Geometric(0.7)")
    summary: list[list[Cell]] = [
        [name, *(estimate(figures, memory) for memory in (*ADAPTING, best)), best]
        for name, figures in found.summary().items()
        for best in [best_fixed(figures)]
    ]
    ratios: list[list[Cell]] = [
        [title(name), *(estimate(figures, memory) for memory in shown)]
        for name, figures in found.ratios.items()
    ]
    problems: list[list[Cell]] = [
        [title(name), PROBLEMS[name].description, best, estimate(losses, best)]
        for name, losses in found.losses.items()
        for best in [best_fixed(losses)]
    ]
    every: list[list[Cell]] = [
        [name, memory, estimate(losses, memory), estimate(found.ratios[name], memory)]
        for name, losses in found.losses.items()
        for memory in MEMORIES
    ]
    return [
        Table(
            "memories-summary",
            "The ratios over many problems, beside those of the one fixed memory that does best",
            ("ratio", *ADAPTING, "one fixed memory", "which"),
            summary,
        ),
        Table("memories", "Loss over the best fixed memory's", ("problem", *shown), ratios),
        Table(
            "memories-problems",
            "The problems",
            ("problem", "description", "best fixed memory", "its loss"),
            problems,
        ),
        Table(
            "memories-all",
            "Every memory",
            ("problem", "memory", "loss", "ratio"),
            every,
            collapsed=True,
        ),
    ]


def draw(found: Evidence) -> Figure:
    figure = style.figure(9, 10)
    axes = figure.subplots(len(PROBLEMS) // 3, 3, sharex=True)
    for ax, (name, losses) in zip(axes.flat, found.losses.items(), strict=True):
        _panel(ax, _padded(losses))
        ax.set_title(title(name), fontsize="medium")
    for ax in axes[-1]:
        ax.set_xlabel("rate of forgetting, z")
    figure.supylabel(f"{NEGLIGIBLE:g} + loss, where blind guessing loses 100", fontsize="medium")
    labels = ["Geometric(z)", "Adaptive(1 − z, gamma=0)", *ADAPTING]
    style.legend(figure, list(ax.lines), labels, loc="outside upper center", ncols=len(labels))
    return figure


def _panel(ax: Axes, losses: Floats) -> None:
    series = [(list(GEOMETRIC), 6), (list(DISCOUNTED), 7)]  # black and grey
    series += [([name] * len(RATES), index) for index, name in enumerate(ADAPTING)]
    for names, index in series:
        value, low, high = np.transpose([estimate(losses, name) for name in names])
        ax.plot(RATES, value, marker="." if names[0] in FIXED else "", **style.line(index))
        ax.fill_between(RATES, low, high, color=style.COLOURS[index], alpha=0.12, linewidth=0)
    style.tidy(ax).set(xscale="log", yscale="log")
    ax.xaxis.set_major_formatter("{x:g}")
    bottom, top = ax.get_ylim()
    ticks = (1, 2, 5) if top > 10 * bottom else (1, 1.5, 2, 3, 5, 7)
    ax.yaxis.set(major_formatter="{x:g}", major_locator=LogLocator(subs=ticks))
    ax.minorticks_off()
