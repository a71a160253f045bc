"""Rounds, beside the peers; and the fixed costs."""

import itertools

import numpy as np
import peers
import pytest
from recount import check_play
from rows import ROWS, SMOOTH, random_graph, random_table
from timing import duration, in_fresh_python, in_turns, timed

import afffp
from afffp.cli import main
from afffp.compiled import backend


@pytest.mark.parametrize("name", ROWS)
def test_beside_peers(name, benchmark, note):
    row = ROWS[name]
    if row.needs not in backend.AVAILABLE:
        pytest.skip(f"this processor lacks {row.needs}")
    contenders = [make() for make in (row.ours, *row.peers.values())]
    ours, *theirs = in_turns(benchmark, contenders, 12)
    time, peer = min(zip(theirs, row.peers, strict=True))
    work, beside = f"{row.work}: {duration(ours)}", f"{peer}: {duration(time)}"
    if row.at_most:
        note("speed", work, ours / time, "× its time", most=row.target, beside=beside)
    else:
        note("speed", work, time / ours, "× as fast", least=row.target, beside=beside)


@pytest.mark.parametrize("peer", [peers.numba_hill, peers.numpy_hill], ids=["numba", "numpy"])
def test_the_hand_written_peers_play_the_same_game(peer, once):
    hill = afffp.climbing_hill()
    theirs = once(lambda: peer(np.array(hill.payoffs[0]), 300, 200, np.random.default_rng(0)))
    assert theirs.mean() == pytest.approx(
        afffp.play(hill, SMOOTH, rounds=200, runs=300, rng=0).utility.mean(), abs=0.2
    )


def test_the_disaster_peer_plays_the_same_game(once):
    game = afffp.DisasterGame.random(40, 10, rng=0)
    theirs = once(
        lambda: peers.numba_disaster(game.times, game.capacities, game.casualties, 1.0, 8)
    )
    assert (
        theirs == afffp.play(game, afffp.FictitiousPlay(afffp.Geometric()), rounds=8).actions[0]
    ).all()


def as_in_quantecon(game, **options):
    """Its prior counts as one round."""
    prior = [np.full(n, 1 / n) for n in game.n_actions]
    return afffp.FictitiousPlay(afffp.Empirical(), prior=prior, **options)


@pytest.mark.parametrize("shape", [(30, 30), (4,) * 5], ids=str)
def test_quantecon_plays_the_same_classic_game(shape, once):
    game = random_table(*shape)
    theirs = once(peers.quantecon_classic(game.payoffs, 50))
    ours = afffp.play(game, as_in_quantecon(game), rounds=50)
    assert np.hstack(theirs) == pytest.approx(np.hstack(ours.beliefs)[0])


def test_quantecon_draws_as_we_do(once):
    hill = afffp.climbing_hill()
    call = peers.quantecon_stochastic(hill.payoffs / 30, 20)
    theirs = np.array(once(lambda: [np.hstack(call()) for _ in range(200)]))
    ours = afffp.play(hill, as_in_quantecon(hill, temperature=30), rounds=20, runs=10**4, rng=0)
    error = theirs.std(axis=0) / np.sqrt(len(theirs))
    assert (abs(theirs.mean(axis=0) - np.hstack(ours.beliefs).mean(axis=0)) < 4 * error).all()


def test_nashpy_plays_best_responses(once):
    payoffs = random_table(30, 30).payoffs
    counts = once(peers.nashpy_classic(payoffs, 50))
    assert len(counts) == 51
    for (rows, columns), after in itertools.pairwise(counts[1:]):
        assert (after[0] - rows).argmax() == (payoffs[0] @ columns).argmax()
        assert (after[1] - columns).argmax() == (rows @ payoffs[1]).argmax()


def test_a_one_round_call(benchmark, note):
    hill = afffp.climbing_hill()

    def calls(seeds):
        return lambda: [
            afffp.play(hill, SMOOTH, rounds=1, rng=next(seeds)) for _ in range(100)
        ], 100

    check_play(hill, calls(itertools.count())[0]()[-1])
    times = in_turns(benchmark, [calls(itertools.repeat(0)), calls(itertools.count(1))], 300)
    for seed, time in zip(("a seed used before", "a new seed"), times, strict=True):
        note("costs", f"A one-round `play`, with {seed}", 1e6 * time, " µs", most=50, tracked=False)


def test_import(once, note, full):
    # The first import may have to write bytecode, as installing does.
    code = """
import sys, time, numpy
sys.dont_write_bytecode = False
began = time.perf_counter()
import afffp
print(time.perf_counter() - began, afffp.climbing_hill().utility([0, 0, 0]))
"""
    times, utilities = np.transpose(
        once(lambda: [in_fresh_python(code) for _ in range(15 if full else 1)])
    )
    assert (utilities == afffp.climbing_hill().payoffs[0, 0, 0, 0]).all()
    note("costs", "`import afffp`, after NumPy", 1e3 * min(times), " ms", most=50, tracked=False)


def test_colouring(benchmark, note):
    game, rule = random_graph(50, 100), afffp.BestResponse()

    def rounds(count, calls):
        return lambda: [
            afffp.play(game, rule, rounds=count, rng=s) for s in range(calls)
        ], count * calls

    for count in (10_000, 100):
        check_play(game, rounds(count, 1)[0]()[0])
    times = in_turns(benchmark, [rounds(10_000, 3), rounds(100, 100)])
    for length, time in zip(("10,000", "100"), times, strict=True):
        work = f"`BestResponse` on 50 nodes, 100 edges and 3 colours, in runs of {length} rounds"
        note("costs", work, 1 / time, " rounds/s", least=200_000, tracked=False)


def test_reproduce(once, note, full, tmp_path):
    arguments = ["reproduce", "--out", str(tmp_path), *([] if full else ["vehicle", "--quick"])]
    status, time = once(lambda: timed(main, arguments))
    assert status == 0
    assert "30 vehicles and 30 targets" in (tmp_path / "report.html").read_text(encoding="utf-8")
    note("costs", "`afffp reproduce`, on all cores", time, " s", most=60, tracked=False)
