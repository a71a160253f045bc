"""What a round costs on constraint graphs, in an agent, and with a user's own code."""

import time

import graph_families
import networkx as nx
import numpy as np
import peers
import pytest
import round_peers
from timing import duration

import afffp
from afffp.compiled import backend

SHORT_MEMORY = afffp.FictitiousPlay(afffp.Geometric(0.8), ties="first")


def playing(game, rule, rounds, runs=1):
    return lambda: afffp.play(game, rule, rounds=rounds, runs=runs, rng=0, threads=1), rounds * runs


@pytest.fixture(params=["avx512", "avx2"])
def kernel(request, monkeypatch):
    if request.param not in backend.AVAILABLE:
        pytest.skip(f"this processor lacks {request.param}")
    for name, build in zip(("SINGLE", "BATCH"), backend.builds(request.param), strict=True):
        monkeypatch.setattr(backend, name, build)
    return {"avx512": "AVX-512", "avx2": "AVX2"}[request.param]


@pytest.fixture
def race(once, full):
    """Processor seconds per unit of work for each (call, units), at its best of several turns.

    On a busy machine, the clock on the wall would favour the shorter call.
    """

    def seconds(call):
        began = time.thread_time()
        call()
        return time.thread_time() - began

    def best(contenders, turns):
        laps = range(turns if full else 1)
        times = once(lambda: [[seconds(call) / units for call, units in contenders] for _ in laps])
        return np.min(times, axis=0)

    return best


def note_ratio(note, table, work, ours, peer, theirs, least=1):
    beside = f"{peer}: {duration(theirs)}"
    note(table, f"{work}: {duration(ours)}", theirs / ours, "× as fast", least=least, beside=beside)


def test_running_totals(kernel, race, note):
    game = graph_families.random(0)
    arrays = round_peers.pairwise_arrays(game)
    contenders = [
        playing(game, SHORT_MEMORY, 1000),
        (lambda: round_peers.numba_pairwise(*arrays, 0.8, 1000), 1000),
    ]
    assert (contenders[0][0]().utility[0] == contenders[1][0]()).all()
    ours, theirs = race(contenders, 40)
    note_ratio(note, "totals", f"`Geometric(0.8)`, {kernel}", ours, "a Numba loop", theirs, 2)


def test_rules_on_a_graph(race, note, full):
    game = graph_families.random(0)
    rules = {
        "`BestResponse()`": afffp.BestResponse(),
        "`AnnealedPlay(1000)`": afffp.AnnealedPlay(1000),
        "`FictitiousPlay(Adaptive())`": afffp.FictitiousPlay(),
        "`FictitiousPlay(SelfTuning())`, which has no totals": afffp.FictitiousPlay(
            afffp.SelfTuning()
        ),
    }
    times = race([playing(game, rule, 1000 if full else 10) for rule in rules.values()], 3)
    for name, taken in zip(rules, times, strict=True):
        note("graph-rules", name, 1e6 * taken, " µs", column="A round", tracked=False)


def test_the_hill(kernel, race, note, full):
    hill, generator, runs = afffp.climbing_hill(), np.random.default_rng(0), 400 if full else 8
    table = np.array(hill.payoffs[0])
    contenders = [
        playing(hill, afffp.FictitiousPlay(temperature=1), 1000, runs),
        (lambda: peers.numba_hill(table, runs, 1000, generator), 1000 * runs),
        # The Numba loop's temperature is 1, so its payoffs are scaled.
        playing(hill, afffp.FictitiousPlay(temperature=30), 1000, runs),
        (lambda: peers.numba_hill(table / 30, runs, 1000, generator), 1000 * runs),
    ]
    times = race(contenders, 15)
    note_ratio(note, "hill", f"Temperature 1, {kernel}", times[0], "a Numba loop", times[1], 5)
    note_ratio(note, "hill", f"Temperature 30, {kernel}", times[2], "a Numba loop", times[3])


def test_an_agent(race, note):
    game, rule = afffp.DisasterGame.random(20, 5, rng=0), afffp.FictitiousPlay(temperature=0.01)
    heard = afffp.play(game, rule, rounds=2000, rng=0, record=True).history.actions[0].tolist()

    def take_part():
        agent = afffp.Agent(game, 0, rule, rng=0)
        for actions in heard:
            agent.act()
            agent.observe(actions)

    agent, play = race([(take_part, 2000), playing(game, rule, 2000)], 25)
    work, beside = f"`act` and `observe`: {duration(agent)}", f"a round of `play`: {duration(play)}"
    note("agent", work, agent / play, "× its time", most=3, beside=beside)


def test_a_compiled_utility(race, note, full):
    python, batched, compiled = round_peers.congestion_games()
    rule = afffp.FictitiousPlay(afffp.Geometric(), temperature=1)
    contenders = [playing(game, rule, 50 if full else 2) for game in (compiled, python, batched)]
    assert len({call().utility.tobytes() for call, _ in contenders}) == 1
    ours, *theirs = race(contenders, 5)
    note_ratio(note, "compiled", "A `cfunc`", ours, "the same function in Python", theirs[0], 50)
    note_ratio(note, "compiled", "The same", ours, "batched NumPy", theirs[1])


@pytest.mark.parametrize("name", round_peers.REWRITTEN)
def test_a_custom_memory_or_rule(name, race, note, full):
    game = afffp.VehicleTargetGame.random(10, 10, rng=0)
    rules = round_peers.REWRITTEN[name]
    contenders = [playing(game, rule, 200, 1000 if full else 20) for rule in rules]
    ours, theirs = (call().utility for call, _ in contenders)
    # Two exponentials may round a rare draw differently.
    assert (ours == theirs).all(axis=1).mean() > 0.99
    custom, built_in = race(contenders, 5)
    work, beside = f"{name}: {duration(custom)}", f"built in: {duration(built_in)}"
    note("custom", work, custom / built_in, "× its time", most=5, beside=beside)


def awkward_game(kind, seed):
    generator = np.random.default_rng(seed)
    edges = nx.gnp_random_graph(100, 0.6 if kind == "Dense" else 0.08, seed).edges
    if kind == "Dense":
        return afffp.ConstraintGame.colouring(list(edges), 4)
    tables = generator.integers(0, 101, (len(edges), 8, 8)).astype(float)
    if kind == "Uneven":
        tables = (tables < 35) * 10.0 ** generator.integers(0, 7, (len(edges), 1, 1))
    if kind == "Hard":
        tables[generator.random(tables.shape) < 0.2] = np.inf
    ties = [((i, i + 1), np.where(np.eye(8), 0, np.inf)) for i in range(0, 100, 2)]
    return afffp.ConstraintGame(
        [8] * 100, [*zip(edges, tables, strict=True), *ties * (kind == "Tied")]
    )


@pytest.mark.parametrize("kind", ["Dense", "Uneven", "Hard", "Tied"])
def test_annealed_play_on_awkward_graphs(kind, once, note, full):
    games = [awkward_game(kind, seed) for seed in range(100, 110 if full else 101)]

    def costs(rule):
        return [g.costs_at(afffp.play(g, rule, rounds=1000, rng=0).actions[0]) for g in games]

    rules = {"`AnnealedPlay`": afffp.AnnealedPlay(1000), "`BestResponse`": afffp.BestResponse()}
    for name, found in zip(rules, once(lambda: list(map(costs, rules.values()))), strict=True):
        soft = np.mean([each[each < np.inf].sum() for each in found])
        note("awkward", kind, soft, column=f"{name}: cost", tracked=False)
        broken = np.mean([np.isinf(each).sum() for each in found])
        note("awkward", kind, broken, column=f"{name}: broken", tracked=False)
