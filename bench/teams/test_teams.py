"""Real members on a simulated radio that loses 30% of messages."""

import time
from functools import partial

import networkx as nx
import numpy as np
import pytest
import reference
import replay
import team_peers
from instances import SEED
from recount import recounted
from scipy.optimize import linear_sum_assignment
from scipy.spatial import distance
from towns import Town, actions_of, through_upheavals

import afffp
from afffp.plots import style
from afffp.reproduce.rules import RECIPE
from afffp.teams.outcome import TeamResult
from afffp.teams.simulation.networks import geometric

LOSS = {"loss": 0.3}
DISORDER = LOSS | {"delay": 2, "repeats": 0.2}
SIZES = {(20, 5): 30, (50, 12): 12}  # and how many towns of each
SMALL = {(8, 2): 1}


def towns(size, count, **options):
    return [Town(*size, [SEED, size[0], k], **options) for k in range(count)]


def members(town, *, rng, delay=0, **radio):
    """As `team_peers.run` gives them."""
    # Under delays a wide town may be briefly unsettled again, long after its last move.
    ticks = (6 + 4 * delay) * town.diameter + 10
    run = afffp.simulate_team(
        town.game, network=town.links, ticks=ticks, delay=delay, rng=rng, **radio
    )
    assert run.settled_at is not None
    numbers = [*map(town.game.task_names.index, run.task_names), town.game.n_tasks]
    return np.array(numbers)[run.history], run.bytes, run.settled_at


def peer(kind, town, *, delay=0, **options):
    return *team_peers.run(
        kind, town, quiet=(4 + 2 * delay) * town.diameter + 10, delay=delay, **options
    ), np.nan


METHODS = {
    "`Member`": members,
    "Auction, seats": partial(peer, partial(team_peers.Bidder, score=team_peers.seats_per_minute)),
    "Auction, utility": partial(
        peer, partial(team_peers.Bidder, score=team_peers.marginal_utility)
    ),
    "GRAPE": partial(peer, team_peers.Grape),
}
COLUMNS = ("Cost", "Ticks", "Changes", "kB", "Bytes after")


def measured(town, best, history, sent):
    game, last = town.game, np.flatnonzero(np.diff(history, axis=0, prepend=-1).any(axis=1))[-1] + 1
    left = game.shortfall(history[-1]).sum()
    assert left == game.shortfall(best.actions).sum(), "people were left behind needlessly"
    tasks = np.where(history == game.n_tasks, -1, history)
    return (
        game.utility(history[-1]) / best.utility,
        last,
        TeamResult(*np.zeros((4, 1)), tasks, (), ()).changes.mean(),
        sent[:last].sum() / game.n_players / 1e3,
        sent[-1] / game.n_players,
    )


def test_the_auction_reaches_the_sequential_greedy_plan(once):
    town = Town(20, 5, SEED)
    for score in (team_peers.seats_per_minute, team_peers.marginal_utility):
        history, *_ = peer(partial(team_peers.Bidder, score=score), town, rng=0, **LOSS)
        assert history[-1].tolist() == team_peers.sequential_greedy(town.game, score).tolist()
    history, *_ = once(lambda: METHODS["GRAPE"](town, rng=0, **LOSS))
    assert town.game.regret(history[-1]) < 1e-9


def test_beside_peers(once, note, full, save_chart):
    def compare(size, count):
        found = {name: [] for name in METHODS}
        settling = {"": [], ", delayed": []}
        for seed, town in enumerate(towns(size, count)):
            best = afffp.solve_exact(town.game)
            assert best.status == "optimal"
            for name, method in METHODS.items():
                *run, settled = method(town, rng=seed, **LOSS)
                found[name].append(measured(town, best, *run))
                if method is members:
                    settling[""].append((*found[name][-1][:3], settled / town.diameter))
            *run, settled = members(town, rng=seed, **DISORDER)
            row = (*measured(town, best, *run)[:3], settled / town.diameter)
            settling[", delayed"].append(row)
        return found, settling

    results = once(
        lambda: {size: compare(size, n) for size, n in (SIZES if full else SMALL).items()}
    )
    means = {}
    for size, (found, settling) in results.items():
        label = "{} × {}".format(*size)
        for name, rows in found.items():
            means[label, name] = figures = np.mean(rows, axis=0)
            shown = name != "Auction, utility"  # the chart has it, behind the other auction
            add = partial(note, "team-peers", f"{label}: {name}", tracked=False, shown=shown)
            for column, value in zip(COLUMNS, figures, strict=True):
                add(value, column=column)
        for radio, rows in settling.items():
            ratio, _, changes, diameters = np.transpose(rows)
            add = partial(note, "team-settling", label + radio)
            add(ratio.max(), column="Worst cost", most=1.005, shown=False)
            add(diameters.mean(), column="Ticks over diameter", most=5, tracked=False)
            add(changes.mean(), column="Changes", most=1.5, tracked=False)
    save_chart(chart(means), "teams.png")


def test_grape_from_the_auctions_plan(once, note, full):
    def ratio(seed, town):
        def informed(game, number, generator):
            agent = team_peers.Grape(game, number, generator)
            agent.partition = start
            return agent

        start = team_peers.sequential_greedy(town.game, team_peers.seats_per_minute)
        history, *_ = peer(informed, town, rng=seed, **LOSS)
        assert town.game.regret(history[-1]) < 1e-9
        return town.game.utility(history[-1]) / afffp.solve_exact(town.game).utility

    sizes = SIZES if full else SMALL
    found = once(
        lambda: {s: [ratio(*pair) for pair in enumerate(towns(s, n))] for s, n in sizes.items()}
    )
    for size, ratios in found.items():
        work = "{} × {}".format(*size)
        note("team-grape", work, np.mean(ratios), column=COLUMNS[0], shown=False)


def chart(means):
    figure = style.figure(10, 3.4)
    axes, sizes = figure.subplots(1, 3, sharey=True), list(dict.fromkeys(size for size, _ in means))
    panels = (
        ("cost above the optimum, %", 0),
        ("ticks to the last move", 1),
        ("kB sent by then, each", 3),
    )
    for ax, (label, column) in zip(axes, panels, strict=True):
        for place, size in enumerate(sizes):
            values = np.array([means[size, name][column] for name in METHODS])
            values = 100 * (values - 1) if column == 0 else values
            rows = np.arange(len(METHODS)) + 0.38 * place - 0.19
            bars = ax.barh(rows, values, 0.36, color=style.COLOURS[(5, 0)[place]])
            ax.bar_label(bars, [f"{v:.1f}" if v < 10 else f"{v:.0f}" for v in values], padding=3)
        style.tidy(ax).set(xlabel=label)
        ax.margins(x=0.15)
    axes[0].set_yticks(range(len(METHODS)), [name.strip("`") for name in METHODS])
    axes[0].invert_yaxis()
    style.legend(figure, axes[0].containers, sizes, loc="outside upper right", ncols=2)
    return figure


@pytest.fixture
def tick_times(monkeypatch):
    times, tick = [], afffp.Member.tick

    def timed_tick(member, now):
        began = time.thread_time()
        message = tick(member, now)
        times.append(time.thread_time() - began)
        return message

    monkeypatch.setattr(afffp.Member, "tick", timed_tick)
    return times


@pytest.mark.parametrize(("work", "tasks", "depots"), [("60 tasks", 60, 20), ("One depot", 20, 1)])
def test_more_tasks_than_a_list_holds(work, tasks, depots, once, note, full):
    def settle(seed):
        generator = np.random.default_rng([SEED, seed])
        places = generator.random((count, 2))
        times = distance.cdist(places[np.arange(count) % depots], generator.random((tasks, 2)))
        game = afffp.DisasterGame(times, [1] * count, [1] * tasks, standby=True)
        links = geometric(places) if depots > 1 else None
        run = afffp.simulate_team(game, network=links, ticks=60 if full else 25, rng=seed, **LOSS)
        actions = actions_of(game, run.assignment)
        assert run.settled_at is not None
        assert len(set(actions) - {tasks}) == count
        ratio = times[range(count), actions].sum() / times[linear_sum_assignment(times)].sum()
        return ratio, run.settled_at, run.bytes[: run.settled_at].sum() / count / 1e3

    count = 20 if full else 3
    ratios, ticks, sent = np.transpose(once(lambda: list(map(settle, range(5 if full else 1)))))
    add = partial(note, "team-tasks", work, tracked=False)
    add(ratios.max(), column="Worst cost", most=1.005, shown=False)
    add(ticks.mean(), column="Ticks to settle")
    add(sent.mean(), column="kB each")


def test_a_large_town(once, note, full, tick_times):
    def measure(seed, town):
        history, _, settled = members(town, rng=seed, **LOSS)
        bound = afffp.solve_exact(town.game, time_limit=30).bound
        return town.game.utility(history[-1]) / bound, settled / town.diameter

    large = towns((200, 50), 2) if full else towns((8, 2), 1)
    ratios, diameters = np.transpose(once(lambda: [measure(*pair) for pair in enumerate(large)]))
    add = partial(note, "team-large")
    add("200 × 50: worst cost, over a bound", ratios.max(), most=1.01)
    add("200 × 50: ticks over diameter", diameters.mean(), tracked=False)
    add("200 × 50: mean tick", 1e3 * np.mean(tick_times), " ms", tracked=False)
    add("200 × 50: longest tick", 1e3 * max(tick_times), " ms", most=20, tracked=False)


@pytest.mark.parametrize("name", ["50x100x1", "50x100x2", "50x100x3"])
def test_vehicles(name, data, once, note, full):
    game = reference.assignment(data, name)
    game = game if full else afffp.VehicleTargetGame(game.values, game.success[:5])
    links = geometric(np.random.default_rng(SEED).random((game.n_players, 2)))
    ticks = 8 * nx.diameter(nx.Graph(links)) if full else 20
    run = once(lambda: afffp.simulate_team(game, network=links, ticks=ticks, rng=SEED, **LOSS))
    spared = dict(zip(game.task_names, game.values.tolist(), strict=True))
    for chances, task in zip(game.success, run.assignment.values(), strict=True):
        spared[task] *= 1 - chances[game.task_names.index(task)]
    assert run.utility[-1] == pytest.approx(game.values.sum() - sum(spared.values()))
    ratio = (game.values.sum() - run.utility[-1]) / reference.BEST_KNOWN_LOSS[name]
    work = f"Vehicles, {name}"
    note("team-large", work, ratio, most=1.02)


def test_upheavals(once, note, full):
    cases = towns((30, 8), 6) if full else towns((6, 2), 1)
    found = once(lambda: [through_upheavals(t, 75 if full else 9, rng=SEED, **LOSS) for t in cases])
    for stage in found[0]:
        ratios, ticks = np.transpose([town[stage] for town in found])
        assert ratios.min() >= 1 - 1e-9, "a plan is better than the optimum"
        assert ratios.max() <= 1.02 or not full, "the team did not find the new optimum"
        note("team-changes", stage, ticks.mean(), column="Ticks to the last move", tracked=False)


@pytest.mark.parametrize("margin", [0.0, 0.05])
def test_members_on_the_move(margin, once, note, full):
    """Every tick, each member's times are off by a new amount of up to 0.01."""
    ticks, warming = (160, 60) if full else (4, 2)

    def swaps(town):
        game, generator = town.game, town.generator
        events = [
            (tick, "offer", number, dict(zip(game.task_names, row, strict=True)))
            for tick in range(1, ticks + 1)
            for number, row in enumerate(
                abs(game.times + generator.uniform(-0.01, 0.01, game.times.shape))
            )
        ]
        run = afffp.simulate_team(
            game, network=town.links, events=events, ticks=ticks, margin=margin, rng=SEED, **LOSS
        )
        best, numbers = afffp.solve_exact(game), [*map(game.task_names.index, run.task_names)]
        plans = np.array([*numbers, game.n_tasks])[run.history[warming - 1 :]]
        left = [game.shortfall(plan).sum() - game.shortfall(best.actions).sum() for plan in plans]
        assert min(left) >= 0, "a plan is better than the optimum"
        ratio = np.mean([game.utility(plan) for plan in plans]) / best.utility
        return (np.diff(plans, axis=0) != 0).sum(), np.mean(left), ratio

    counts, left, ratios = np.transpose(
        once(lambda: list(map(swaps, towns((20, 5), 6 if full else 1))))
    )
    add = partial(note, "team-moving", f"`margin={margin}`", tracked=False, shown=False)
    add(counts.mean(), column="Changes, in all")
    add(left.mean(), column="People left")
    add(ratios.mean(), column="Cost", most=1.02)


def test_learning_members(once, note, full):
    def ratio(seed, town):
        run = afffp.simulate_team(
            town.game, network=town.links, rule=RECIPE, ticks=200 if full else 3, rng=seed, **LOSS
        )
        assert run.utility[-1] == recounted(town.game, actions_of(town.game, run.assignment))
        return run.utility[-1] / afffp.solve_exact(town.game).utility, run.bytes.mean() / 20

    cases = towns((20, 5), 30 if full else 1, standby=False)
    ratios, sizes = np.transpose(once(lambda: [ratio(*pair) for pair in enumerate(cases)]))
    note("team-learning", "Cost", ratios.mean(), most=1.03)
    note("team-learning", "Worst cost", ratios.max(), tracked=False)
    note("team-learning", "Bytes a message", sizes.mean(), tracked=False)


def test_washington_calls(data, once, note, full):
    arrivals, travel = replay.washington_calls(data, 100 if full else 3)
    travel = travel if full else travel[:, :4]
    departures = once(replay.Replay(arrivals, travel, rng=SEED).run)
    served = np.array([len(departures[call]) for call in range(len(arrivals))])
    waits, journeys = np.transpose([departures[call][0] for call in served.nonzero()[0]])
    assert (served == 1).all(), "a call was lost, or served twice"
    add = partial(note, "team-calls", tracked=False)
    for name, responses, driving in (
        ("Team", waits + journeys, journeys),
        ("Central", *[replay.central(arrivals, travel)] * 2),
    ):
        add("Mean response", responses.mean() / 60, " min", column=name)
        add("90th percentile", np.quantile(responses, 0.9) / 60, " min", column=name)
        add("Mean driving", driving.mean() / 60, " min", column=name)
