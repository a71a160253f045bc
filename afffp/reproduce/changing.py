"""Beyond the paper: problems that change, where forgetting has its use."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .._support.checks import Floats, Seed
from .._support.fingerprints import described
from ..games import redrawn
from ..games.changing import ChangingGame
from ..games.disaster import DisasterGame
from ..intervals import mean_of
from ..memories import Adaptive, Empirical
from ..plots import curves, style
from ..reports.report import Picture, Section, Table
from ..reports.text import Cell
from ..rules import BestResponse, ContinualPlay, FictitiousPlay, Rule
from ..simulation import play
from ..solving.proofs.exact import solve_exact
from ..solving.search import solve
from . import changing_graphs
from .changing_graphs import ROUNDS, WARM_UP
from .verdicts import RunOptions

TASK_PACES = {"still": 0.0, "slow": 0.002, "fast": 0.02}
DSA = {f"DSA {chance}": BestResponse(inertia=1 - chance) for chance in (0.3, 0.5, 0.7)}
RULES: dict[str, Rule] = {
    "continual play": ContinualPlay(),
    "adaptive": FictitiousPlay(Adaptive(gamma=0.01), inertia=0.5),
    "classic": FictitiousPlay(Empirical(), inertia=0.5),
}


class Tasks:
    """Changing vehicles or a changing town, with the optimum in every `step`th round."""

    def __init__(self, kind: str, pace: str, rng: Seed, step: int, rounds: int = ROUNDS) -> None:
        make, sizes = (redrawn.town, (20, 5)) if kind == "towns" else (redrawn.vehicles, (20, 20))
        self.game = make(*sizes, change=TASK_PACES[pace], rounds=rounds, rng=rng)
        self.rounds, self.sampled = rounds, range(WARM_UP, rounds, step)
        self.games = [self.game.at(number) for number in self.sampled]
        self.optima = np.empty(len(self.games))
        for k, game in enumerate(self.games):
            if k and game is self.games[k - 1]:
                self.optima[k] = self.optima[k - 1]
            elif isinstance(game, DisasterGame):
                self.optima[k] = game.travel(solve_exact(game).actions)
            else:
                # The solver's bound is all but the optimum, and far quicker.
                self.optima[k] = solve(game, rng=0).bound

    def figures(self, rule: Rule, rng: Seed) -> dict[str, float]:
        """Percentages, as means over sampled rounds, and a player's moves in 1,000 rounds."""
        result = play(self.game, rule, rounds=self.rounds, rng=rng, record=True)
        assert result.history is not None
        plans = zip(self.games, result.history.actions[0, self.sampled], strict=True)
        towns = [(game, plan) for game, plan in plans if isinstance(game, DisasterGame)]
        moves = 1000 * np.mean(np.diff(result.history.actions[0, WARM_UP:], axis=0) != 0)
        if not towns:
            utility = np.mean(result.utility[0, self.sampled] / self.optima)
            return {"utility": 100 * utility, "moves": moves}
        left = [game.shortfall(plan).sum() / game.casualties.sum() for game, plan in towns]
        travel = np.mean([game.travel(plan) for game, plan in towns] / self.optima)
        return {"travel": 100 * float(travel), "unseated": 100 * np.mean(left), "moves": moves}


def costs(game: ChangingGame, rules: Mapping[str, Rule], rng: Seed) -> dict[str, Floats]:
    """Each rule's cost in each round."""
    return {name: -play(game, r, rounds=ROUNDS, rng=rng).utility[0] for name, r in rules.items()}


def run(options: RunOptions) -> Section:
    instances = options.size(3)
    graph_rows: list[list[Cell]] = []
    shocks: dict[str, dict[str, Floats]] = {}
    for family in changing_graphs.FAMILIES:
        for pace in changing_graphs.PACES:
            seeds = [[options.seed, 7, index] for index in range(instances)]
            games = (changing_graphs.instance(family, pace, seed) for seed in seeds)
            found = [costs(game, RULES | DSA, options.seed) for game in games]
            by_rule = {name: np.array([one[name] for one in found]) for name in RULES | DSA}
            means = {name: rows[:, WARM_UP:].mean(axis=1) for name, rows in by_rule.items()}
            best = min(DSA, key=lambda name: means[name].mean())
            graph_rows.append([family, pace, *(mean_of(means[n] / means[best]) for n in RULES)])
            if pace == "shocks":
                shocks[family] = {name: by_rule[name] for name in RULES} | {"DSA": by_rule[best]}
            options.advance(0.05)

    task_rows: list[list[Cell]] = []
    contenders = RULES | {"DSA": DSA["DSA 0.3"]}
    for kind in ("vehicles", "towns"):
        for pace in TASK_PACES:
            step = round(50 / options.scale**0.5)
            worlds = [Tasks(kind, pace, [options.seed, 8, k], step) for k in range(instances)]
            rows = [[w.figures(rule, options.seed) for w in worlds] for rule in contenders.values()]
            for figure in rows[0][0]:
                cells = (mean_of(np.array([one[figure] for one in row])) for row in rows)
                task_rows.append([kind, pace, figure, *cells])
            options.advance(0.4 / 6)

    return Section(
        "changing",
        "Beyond the paper: problems that change",
        "The paper plays only games that stand still. Here each table of a graph of 100 players, "
        "or each target or incident, may be drawn again in any round. Continual play is this "
        "library's own rule, built on the paper's memory. Adaptive and classic fictitious play "
        "have inertia 0.5, and DSA is best response with a chance of moving. Every figure is a "
        f"mean over rounds {WARM_UP} to {ROUNDS:,}.",
        {"rounds": ROUNDS, "instances": instances}
        | {name: described(rule) for name, rule in (RULES | DSA).items()},
        pictures=[
            Picture(
                "changing",
                "Cost by round, when 30% of the tables are drawn again every 250 rounds",
                functools.partial(_draw, shocks),
            )
        ],
        tables=[
            Table(
                "changing-graphs",
                "Cost over DSA's, at its best chance of 0.3, 0.5 and 0.7 for each row",
                ("graph", "change", *RULES),
                graph_rows,
            ),
            Table(
                "changing-tasks",
                "20 vehicles and 20 targets, and towns of 20 ambulances and 5 incidents: utility "
                "and travel as a percentage of each round's optimum, the percentage unseated, and "
                "a player's moves in 1,000 rounds. DSA moves by a chance of 0.3",
                ("problem", "change", "figure", *contenders),
                task_rows,
            ),
        ],
    )


def _draw(shocks: dict[str, dict[str, Floats]]) -> Figure:
    figure = style.figure(10, 3.8)
    for ax, (family, found) in zip(figure.subplots(1, len(shocks)), shocks.items(), strict=True):
        means = {name: (rows.mean(axis=0),) * 3 for name, rows in found.items()}
        curves.draw(means, ax, "cost" if family == "channels" else "", legend=False)
        settled = np.concatenate([band[0][WARM_UP:] for band in means.values()])
        ax.set(title=family, ylim=(0.97 * settled.min(), 1.05 * np.quantile(settled, 0.98)))
    style.legend(figure, list(ax.lines), list(found), loc="outside lower center", ncols=4)
    return figure
