"""What a round costs with `SelfTuning`, beside the paper's memory."""

import functools

import graph_families
import pytest
from recount import check_play
from timing import duration, in_turns

import afffp

disaster = functools.partial(afffp.DisasterGame.random, 20, 5, rng=0)
# How to make each game, and its temperature, rounds and runs.
WORK = {
    "Hill, temperature 30": (afffp.climbing_hill, 30, 1000, 128),
    "Vehicles": (lambda: afffp.VehicleTargetGame.random(30, 30, rng=0), 1, 100, 128),
    "Disaster, exact": (disaster, 0.01, 200, 128),
    "Disaster, mean": (lambda: disaster(expectation="mean"), 0.01, 200, 128),
    "Colouring": (lambda: graph_families.colouring(0), 0, 1000, 1),
    "Random": (lambda: graph_families.random(0), 0, 1000, 1),
}


@pytest.mark.parametrize("name", WORK)
def test_self_tuning_beside_adaptive(name, benchmark, note, full):
    make, temperature, rounds, runs = WORK[name]
    game, rounds = make(), rounds if full else 10

    def playing(memory):
        rule = afffp.FictitiousPlay(memory, temperature=temperature)
        call = functools.partial(afffp.play, game, rule, rounds=rounds, runs=runs, rng=0, threads=1)
        check_play(game, call())
        return call, rounds * runs

    ours, papers = in_turns(benchmark, [playing(afffp.SelfTuning()), playing(afffp.Adaptive())], 15)
    work = f"{name}: {duration(ours)}"
    note("self-tuning-speed", work, ours / papers, "×", most=3, column="Over `Adaptive`")
