"""Time and memory as one size grows tenfold. A round is linear in each of them."""

import sys
from functools import partial

import numpy as np
import pytest
from recount import check_play
from rows import random_graph
from timing import in_fresh_python, in_turns

import afffp

# Room for noise, and for falling out of a cache; a square law would give 100.
LINEAR = 20
# So hot that play never settles, at any size: settled rounds are cheaper.
HOT = afffp.FictitiousPlay(temperature=1e6)


def vehicles(vehicles, targets):
    return afffp.VehicleTargetGame.random(vehicles, targets, rng=0)


def disaster(ambulances, incidents, casualties):
    times = np.random.default_rng(0).random((ambulances, incidents))
    return afffp.DisasterGame(times, np.resize([1, 2, 3, 9], ambulances), [casualties] * incidents)


GROWTH = {
    "Vehicles, from 30 × 30": (vehicles, (30, 30), (300, 30)),
    "Targets, from 30 × 30": (vehicles, (30, 30), (30, 300)),
    "Ambulances, from 20 × 5": (disaster, (20, 5, 7), (200, 5, 7)),
    "Incidents, from 20 × 5": (disaster, (20, 5, 7), (20, 50, 7)),
    "Casualties, from 7 at each of 5 incidents": (disaster, (20, 5, 7), (20, 5, 70)),
    "A graph, from 50 nodes and 100 edges": (random_graph, (50, 100), (500, 1000)),
    "A graph, from 10,000 nodes and 50,000 edges": (
        random_graph,
        (10**4, 5 * 10**4),
        (10**5, 5 * 10**5),
    ),
}

PEAK = """
import numpy as np, afffp, reference
from timing import peak_megabytes
def graph(nodes):
    ends = np.random.default_rng(0).integers(1, nodes, 5 * nodes)
    starts = np.arange(5 * nodes) % nodes
    return afffp.ConstraintGame.colouring(np.c_[starts, (starts + ends) % nodes], 3)
generator = np.random.default_rng(0)
print(peak_megabytes())
game = {}
result = afffp.play(game, afffp.FictitiousPlay(temperature=1), rounds=20, rng=0)
print(peak_megabytes(), result.utility[0, -1], reference.utility(game, result.actions[0]))
"""
SIZED = {
    "vehicles, from 200 × 2,000": ("afffp.VehicleTargetGame.random({}, 2000)", 200, 400),
    "ambulances, from 1,000 × 250": (
        "afffp.DisasterGame(generator.random(({0}, 250)), [2] * {0}, [7] * 250)",
        1000,
        None,
    ),
    "nodes, from 10,000 with 50,000 edges": ("graph({})", 10_000, 140),
}


@pytest.mark.parametrize("name", GROWTH)
def test_time(name, benchmark, note, full):
    make, usual, large = GROWTH[name]
    rounds = 10 if usual[0] > 1000 else 500
    games = make(*(large if full else usual)), make(*usual)
    contenders = [(partial(afffp.play, g, HOT, rounds=rounds, rng=0, threads=1), 1) for g in games]
    for game, (call, _) in zip(games, contenders, strict=True):
        check_play(game, call())
    slow, quick = in_turns(benchmark, contenders, 10)
    note("growth", f"Time per round. {name}", slow / quick, "×", most=LINEAR)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("name", SIZED)
def test_memory(name, once, note, full):
    code, size, limit = SIZED[name]
    sizes = (size, 10 * size) if full else (size,)
    runs = once(lambda: [in_fresh_python(PEAK.format(code.format(n))) for n in sizes])
    small, large = runs[0], runs[-1]
    for *_, utility, recount in runs:
        assert utility == pytest.approx(recount)
    note(
        "growth",
        f"Memory. {name.capitalize()}",
        (large[1] - large[0]) / (small[1] - small[0]),
        "×",
        most=LINEAR,
    )
    if limit:
        note(
            "growth",
            f"Peak memory of the process, with ten times the {name}",
            large[1],
            " MB",
            most=limit,
        )
