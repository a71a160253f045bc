"""Teams on the move, and on small or slow radios."""

import pickle
from functools import partial

import numpy as np
import pytest
from instances import SEED
from mission import SERVICE, Mission, run
from mission_crews import Central, Claims, Members, Offers
from towns import Town, cost_over_optimum

import afffp
from afffp.teams.gossip import tuning

MISSIONS = {
    "Usual": (Mission(20, 7, 3, 300), 4),  # and how many worlds
    "Split": (Mission(20, 4.5, 3, 300), 4),
    "Busy": (Mission(20, 7, 2, 200), 4),
    "Large": (Mission(60, 4.5, 1, 100), 2),
}
SMALL = Mission(4, 12, 20, 40), 1
# The frame, and the most wait and driving over those of Claims.
TARGETS = {"`Member`": (1200, 1.1, 0.9), "`Member`, 233 B": (233, 1.25, 1.0)}


def means(mission, worlds, crew):
    results = [run(mission, crew, SEED + world) for world in range(worlds)]
    fields = ("wait", "distance", "message", "seconds")
    found = {field: np.mean([getattr(result, field) for result in results]) for field in fields}
    return found | {"longest": max(result.longest for result in results)}


def keeps_up(ours, peer):
    """A mission ends only once every job is done, but that could be by chance and late."""
    return ours["wait"] < 2 * peer["wait"] + SERVICE


@pytest.mark.parametrize("name", MISSIONS)
def test_a_mission(name, once, note, full):
    mission, worlds = MISSIONS[name] if full else SMALL
    crews = {"Central": Central, "Offers": Offers, "Claims": Claims}
    crews["`Member`"] = partial(Members, frame=1200, eager=True)
    if mission.robots <= 20:
        crews["Claims, 233 B"] = partial(Claims, frame=233)
        crews["`Member`, 233 B"] = partial(Members, frame=233, eager=True)
    found = once(lambda: {crew: means(mission, worlds, make) for crew, make in crews.items()})
    for crew, figures in found.items():
        frame, most_wait, most_driving = TARGETS.get(crew, (np.inf, None, None))
        assert figures["longest"] <= frame
        add = partial(note, "team-missions", f"{name}: {crew}", tracked=False)
        add(figures["wait"] / found["Claims"]["wait"], column="Wait", most=most_wait)
        add(figures["distance"] / found["Claims"]["distance"], column="Driving", most=most_driving)
        add(figures["message"], column="Bytes")


@pytest.mark.parametrize(("robots", "reach", "most"), [(20, 7, 0.5), (100, 3.5, 2)])
def test_the_time_of_a_tick(robots, reach, most, once, note, full):
    mission = Mission(robots, reach, max(60 // robots, 1), 3000 // robots) if full else SMALL[0]
    crew = partial(Members, frame=1200, eager=True)
    ours, claims = once(lambda: [means(mission, 1, make) for make in (crew, Claims)])
    assert keeps_up(ours, claims)
    add = partial(note, "team-time", f"{robots} robots, range {reach}", tracked=False)
    add(1e3 * ours["seconds"], " ms", column="`Member`", most=most)
    add(1e3 * claims["seconds"], " ms", column="Claims")


def test_three_hundred_robots(once, note, full):
    mission = Mission(300, 2, 1, 10) if full else SMALL[0]
    crew = partial(Members, frame=1200, eager=True)
    ours, central = once(lambda: [means(mission, 1, make) for make in (crew, Central)])
    assert keeps_up(ours, central)
    add = partial(note, "team-large", tracked=False)
    add("300 robots, range 2: wait over Central's", ours["wait"] / central["wait"])


@pytest.mark.parametrize(("size", "count", "most"), [((20, 5), 10, 40), ((50, 12), 4, 120)])
def test_settling_in_small_frames(size, count, most, once, note, full):
    def settle(seed):
        town = Town(*(size if full else (4, 2)), [SEED, size[0], seed])
        options = {"loss": 0.3, "frame": 233, "ticks": 3 * most, "rng": seed}
        result = afffp.simulate_team(town.game, network=town.links, **options)
        assert result.settled_at is not None
        return result.settled_at, cost_over_optimum(town.game, result.assignment)

    ticks, ratios = np.transpose(once(lambda: list(map(settle, range(count if full else 1)))))
    add = partial(note, "team-frames", "{} × {}".format(*size), tracked=False)
    add(ticks.mean(), column="Ticks to settle", most=most)
    add(ticks.max(), column="At worst")
    add(ratios.max(), column="Worst cost", most=1.005, shown=False)


def test_a_rate(once, note, full):
    size, count, ticks = ((20, 5), 6, 600) if full else ((3, 2), 1, 120)

    def settle(seed):
        town = Town(*size, [SEED, size[0], seed])
        options = {"loss": 0.3, "frame": 233, "rate": 100, "timeout": 60, "key": "secret"}
        result = afffp.simulate_team(
            town.game, network=town.links, ticks=ticks, rng=seed, **options
        )
        each = result.bytes / town.game.n_players
        assert (each.cumsum() <= 100 * np.arange(ticks)).all()
        assert cost_over_optimum(town.game, result.assignment) == pytest.approx(1)
        last = np.flatnonzero(np.diff(result.history, axis=0).any(axis=1))[-1] + 2
        return last, each[ticks // 2 :].mean()

    last, sent = np.transpose(once(lambda: list(map(settle, range(count)))))
    add = partial(note, "team-rate", tracked=False)
    add("Seconds to the last move", last.mean())
    add("Bytes a second each, once settled", sent.mean(), most=10)
    add("In the worst town", sent.max())


def test_nothing_grows(once, note, full, monkeypatch):
    """With the memory of withdrawals cut to 100, so that any other growth shows."""
    monkeypatch.setattr(tuning, "KEPT_WITHDRAWALS", 100)
    tasks, restarts = (10_000, 300) if full else (100, 3)

    def serve():
        members, rows, batch = [afffp.Member(name, eager=True) for name in "ABC"], [], []
        for tick in range(tasks // 5):
            if tick % (tasks // 5 // restarts) == 0:
                members[2] = afffp.Member("C", eager=True)
            assert set(batch) <= members[0].tasks.keys()
            for task in batch:
                members[0].withdraw(task)
            batch = [f"call {5 * tick + k:05}" for k in range(5)]
            for task in batch:
                members[1 + tick % 2].post(task, 1)
            for member in members:
                member.offer(dict.fromkeys(member.tasks, 1.0))
            messages = [member.tick(tick) for member in members]
            assert all(member.receive(data, tick) for member in members for data in messages)
            rows.append(
                (max(map(len, messages)), len(pickle.dumps(members[0])) if tick % 20 == 0 else 0)
            )
        return np.array(rows)

    rows = once(serve)
    for name, part in zip(("Second", "Last"), np.array_split(rows, 10)[1::8], strict=True):
        add = partial(note, "team-endurance", f"{name} tenth", tracked=False, shown=False)
        add(part[:, 0].max(), column="Longest message, bytes")
        add(part[:, 1].max(), column="State, bytes")
