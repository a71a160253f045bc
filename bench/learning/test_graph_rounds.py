"""Quality per round on constraint graphs, beside max-sum."""

import graph_families
import max_sum
import numpy as np
import pytest
from graph_families import FAMILIES
from recount import check_play, recounted

import afffp
from afffp.plots import style

# Cost per constraint of damped max-sum with split tables, from Deng, Kong, Liu and An's table.
PUBLISHED = {"Random": 32.45, "Colouring": 1.69, "Scale-free": 30.01, "Small-world": 26.13}
METHODS = "Max-sum, tuned", "Max-sum, damping 0.9", "`AnnealedPlay`"


def test_max_sum_is_exact_on_a_tree():
    tables = np.random.default_rng(0).integers(0, 100, (6, 3, 3))
    game = afffp.ConstraintGame([3] * 7, [((i // 2, i + 1), tables[i]) for i in range(6)])
    best = game.utility(list(np.ndindex(game.n_actions))).max()
    assert max_sum.play(game, 200, shares=(1,))[1][-1] == -best


def best_rounds(game, setting, budgets):
    """The cost of max-sum's best round within each budget."""
    actions, costs = max_sum.play(game, budgets[-1], *setting)
    assert -costs.min() == recounted(game, actions[costs.argmin()])
    return np.minimum.accumulate(costs)[np.array(budgets) - 1]


def costs(game, seed, settings, budgets):
    """Cost per constraint, with a column for each budget of rounds.

    The rows are max-sum at each setting, then annealed play.
    """
    peer = [best_rounds(game, setting, budgets) for setting in settings]
    played = [afffp.play(game, afffp.AnnealedPlay(n), rounds=n, rng=seed) for n in budgets]
    ours = [-check_play(game, run).utility[0, -1] for run in played]
    return np.array([*peer, ours]) / len(game.constraints)


def chart(means, budgets, peer_bytes):
    picture = style.figure(11, 5.6)
    axes = picture.subplots(2, len(means), sharey="col")
    for (name, (peer, _, played)), (top, bottom) in zip(means.items(), axes.T, strict=True):
        for ax, size in ((top, 1), (bottom, peer_bytes[name])):
            lines = ax.semilogx(size * np.array(budgets), peer, marker="s", **style.line(1))
            lines += ax.semilogx(budgets, played, marker="o", **style.line(0))
            style.tidy(ax)
        top.set(title=name, xlabel="rounds")
        bottom.set(xlabel="bytes sent to each neighbour")
    picture.supylabel("cost per constraint", fontsize="medium")
    labels = ["Max-sum, best setting and best round", "AnnealedPlay, last round"]
    style.legend(picture, lines, labels, loc="outside lower center", ncols=2)
    return picture


def test_quality_per_round(once, note, full, save_chart):
    # The constants of annealed play were chosen on seeds under 1,000.
    budgets, seeds = (
        ([10, 30, 100, 300, 1000], range(1000, 1006)) if full else ([10, 100], range(1))
    )
    players = graph_families.PLAYERS if full else 50
    usual = max_sum.SPLIT, max_sum.DAMPING
    settings = max_sum.SETTINGS if full else [max_sum.SETTINGS[0], usual]

    def measure(family):
        runs = [costs(family(seed, players), seed, settings, budgets) for seed in seeds]
        *peer, played = np.mean(runs, axis=0)
        rows = np.min(peer, axis=0), peer[settings.index(usual)], played
        return np.array(rows), np.argmin(peer, axis=0)

    results = once(lambda: {name: measure(family) for name, family in FAMILIES.items()})
    means = {name: rows for name, (rows, _) in results.items()}
    for rounds in sorted({100, budgets[-1]}):
        table, budget = f"graph-rounds-{rounds}", budgets.index(rounds)
        for name, (_, best) in results.items():
            (share, _), damping = settings[best[budget]]
            note(table, "The best damping", damping, column=name, tracked=False, shown=False)
            note(table, "The best split", share, column=name, tracked=False, shown=False)
        found = np.array([*means.values()])[:, :, budget].T
        for method, row in zip(METHODS, found, strict=True):
            for name, cost in zip(FAMILIES, row, strict=True):
                note(table, method, cost, column=name)
            ratio = np.exp(np.log(row / found[0]).mean())
            most = None if method.startswith("Max-sum") else 1.01
            note(table, method, ratio, column="Over tuned max-sum", most=most)
        for name, ratio in zip(FAMILIES, found[2] / found[0], strict=True):
            note(table, "`AnnealedPlay` over tuned max-sum", ratio, column=name, shown=False)
    for name, cost in PUBLISHED.items():
        note(table, "Max-sum, as published", cost, column=name, tracked=False)
        if full:
            # The instances are not the paper's, and colourings differ most from one to another.
            slack = 0.1 if name == "Colouring" else 0.02
            assert means[name][1, -1] == pytest.approx(cost, rel=slack)
    peer_bytes = {name: max_sum.bytes_per_neighbour(make(0, 20)) for name, make in FAMILIES.items()}
    save_chart(chart(means, budgets, peer_bytes), "graph-rounds.png")
