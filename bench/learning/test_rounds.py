"""What a round costs in the paper's games, on graphs, in an agent, and with a user's own code."""

import functools

import graph_families
import networkx as nx
import numpy as np
import peers
import pytest
import round_peers
from recount import check_play
from timing import duration, in_turns

import afffp
from afffp.compiled import backend

SHORT_MEMORY = afffp.FictitiousPlay(afffp.Geometric(0.8), ties="first")


def playing(game, rule, rounds, runs=1):
    return lambda: afffp.play(game, rule, rounds=rounds, runs=runs, rng=0, threads=1), rounds * runs


def repeated(call, units, times):
    return lambda: [call() for _ in range(times)], units * times


@pytest.fixture(params=["avx512", "avx2"])
def kernel(request, monkeypatch):
    if request.param not in backend.AVAILABLE:
        pytest.skip(f"this processor lacks {request.param}")
    for name, build in zip(("SINGLE", "BATCH"), backend.builds(request.param), strict=True):
        monkeypatch.setattr(backend, name, build)
    return {"avx512": "AVX-512", "avx2": "AVX2"}[request.param]


@pytest.fixture
def race(benchmark):
    return functools.partial(in_turns, benchmark)


def note_ratio(note, table, work, ours, peer, theirs, least=1):
    beside = f"{peer}: {duration(theirs)}"
    note(table, f"{work}: {duration(ours)}", theirs / ours, "× as fast", least=least, beside=beside)


def assert_same_mean(ours, theirs):
    """Of two sets of runs' utilities, early and late, within four standard errors."""
    for rounds in (slice(10), slice(-50, None)):
        means = [utility[:, rounds].mean(axis=1) for utility in (ours, theirs)]
        error = np.sqrt(sum(each.var() / len(each) for each in means))
        assert abs(means[0].mean() - means[1].mean()) <= 4 * error


# Each with its peer, and the paper's temperature and rounds.
PAPER = {
    "Vehicles": (afffp.VehicleTargetGame.random(30, 30, rng=0), round_peers.numba_vehicles, 1, 100),
    "Disaster": (
        afffp.DisasterGame.random(20, 5, rng=0, expectation="mean"),
        round_peers.numba_mean_disaster,
        0.01,
        200,
    ),
}


@functools.cache
def checked_peers(name, runs):
    game, make, temperature, rounds = PAPER[name]
    loops = [make(game, temperature, real) for real in (np.float64, np.float32)]
    ours = playing(game, afffp.FictitiousPlay(temperature=temperature), rounds, runs)[0]()
    for loop in loops:
        assert_same_mean(ours.utility, loop(runs, rounds, 0))
    return loops


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_round(name, kernel, race, note):
    game, _, temperature, rounds = PAPER[name]
    rule, loops = afffp.FictitiousPlay(temperature=temperature), checked_peers(name, 1000)
    wide = kernel == "AVX-512"
    sizes = {
        "128 runs": (128, rounds, 2.5 if wide else 1.5),
        "one run": (1, rounds, 1.2 if wide else 1),
    }
    contenders = []
    for runs, length, _ in sizes.values():
        contenders.append(playing(game, rule, length, runs))
        check_play(game, contenders[-1][0]())
        contenders += [(functools.partial(f, runs, length, 0), runs * length) for f in loops]
    # A call of microseconds is repeated, so that it is not timed with cold caches.
    contenders = [repeated(*each, max(1, 2000 // each[1])) for each in contenders]
    times = np.reshape(race(contenders, 40), (len(sizes), 3))
    for (size, (*_, least)), (ours, usual, rough) in zip(sizes.items(), times, strict=True):
        work = f"{name}, {size}, {kernel}: {duration(ours)}"
        note("paper", work, usual / ours, "×", column="Over doubles")
        note("paper", work, rough / ours, "×", least=least, column="Over floats")


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_round_beside_jax(name, race, note):
    jax_peers = pytest.importorskip("jax_peers")
    game, _, temperature, rounds = PAPER[name]
    make = {"Vehicles": jax_peers.jax_vehicles, "Disaster": jax_peers.jax_mean_disaster}[name]
    rule, loop = afffp.FictitiousPlay(temperature=temperature), make(game, temperature)
    assert_same_mean(playing(game, rule, rounds, 1000)[0]().utility, loop(1000, rounds, 0))
    contenders = [playing(game, rule, rounds, 128), (lambda: loop(128, rounds, 0), 128 * rounds)]
    ours, theirs = race(contenders, 25)
    note_ratio(note, "jax", name, ours, "JAX", theirs)


RIVALS = {
    "Adaptive; classic": [afffp.FictitiousPlay(), afffp.FictitiousPlay(afffp.Empirical())],
    "The same, at temperature 0.1": [
        afffp.FictitiousPlay(memory, temperature=0.1)
        for memory in (afffp.Adaptive(), afffp.Empirical())
    ],
    "`Hedge`; `RegretMatching`": [afffp.Hedge(), afffp.RegretMatching()],
}


@pytest.mark.parametrize("name", RIVALS)
def test_one_rule_against_another(name, race, note, full):
    wins = np.roll(np.eye(3), 1, axis=0)
    game, rules = afffp.NormalFormGame([wins - wins.T, wins.T - wins]), RIVALS[name]
    contenders = [playing(game, each, 1000, 512 if full else 16) for each in (rules, *rules)]
    check_play(game, contenders[0][0]())
    mixed, *alone = race(contenders, 15)
    work, beside = f"{name}: {duration(mixed)}", f"self-play: {duration(np.mean(alone))}"
    note("rivals", work, mixed / np.mean(alone), "× its time", most=3, beside=beside)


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


def test_the_hill(kernel, race, note, full):
    hill, generator, runs = afffp.climbing_hill(), np.random.default_rng(0), 400 if full else 64
    table = np.array(hill.payoffs[0])
    contenders = [
        playing(hill, afffp.FictitiousPlay(temperature=1), 1000, runs),
        (lambda: peers.numba_hill(table, runs, 1000, generator), 1000 * runs),
        # The Numba loop's temperature is 1, so its payoffs are scaled.
        playing(hill, afffp.FictitiousPlay(temperature=30), 1000, runs),
        (lambda: 30 * peers.numba_hill(table / 30, runs, 1000, generator), 1000 * runs),
    ]
    for (ours, _), (theirs, _) in (contenders[:2], contenders[2:]):
        assert_same_mean(check_play(hill, ours()).utility, theirs())
    times, least = race(contenders, 25), 5 if kernel == "AVX-512" else 3
    for temperature, ours, theirs in zip((1, 30), times[::2], times[1::2], strict=True):
        work = f"Temperature {temperature}, {kernel}"
        note_ratio(note, "hill", work, ours, "a Numba loop", theirs, least)


def test_an_agent(race, note):
    game, rule = afffp.DisasterGame.random(20, 5, rng=0), afffp.FictitiousPlay(temperature=0.01)
    heard = afffp.play(game, rule, rounds=2000, rng=0, record=True).history.actions[0].tolist()

    def take_part():
        agent = afffp.Agent(game, 0, rule, rng=0)
        for actions in heard:
            assert agent.act() == actions[0]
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
        results = [check_play(g, afffp.play(g, rule, rounds=1000, rng=0)) for g in games]
        return [g.costs_at(result.actions[0]) for g, result in zip(games, results, strict=True)]

    rules = {"`AnnealedPlay`": afffp.AnnealedPlay(1000), "`BestResponse`": afffp.BestResponse()}
    for name, found in zip(rules, once(lambda: list(map(costs, rules.values()))), strict=True):
        soft = np.mean([each[each < np.inf].sum() for each in found])
        note("awkward", kind, soft, column=f"{name}: cost", tracked=False)
        broken = np.mean([np.isinf(each).sum() for each in found])
        note("awkward", kind, broken, column=f"{name}: broken", tracked=False)
