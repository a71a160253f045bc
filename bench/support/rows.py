"""The rows of the performance table: some work by afffp, what stands beside it, and a target."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import peers
from recount import check_play

import afffp
from afffp.compiled import backend

SMOOTH = afffp.FictitiousPlay(afffp.Adaptive(), temperature=1.0)
CLASSIC = afffp.FictitiousPlay(afffp.Empirical())

# A contender sets itself up, and returns the call to time and how many units of work it does.
Contender = Callable[[], tuple[Callable[[], object], float]]


@dataclass(frozen=True)
class Row:
    """`target` bounds the fastest peer's time over ours, or with `at_most` ours over the peer's."""

    work: str
    ours: Contender
    peers: dict[str, Contender]
    target: float
    at_most: bool = False
    needs: str = "baseline"


@contextlib.contextmanager
def instruction_set(name):
    before = backend.SINGLE, backend.BATCH
    backend.SINGLE, backend.BATCH = backend.builds(name or backend.INSTRUCTION_SET)
    try:
        yield
    finally:
        backend.SINGLE, backend.BATCH = before


def playing(make_game, rule, rounds, runs=1, *, threads=1, kernel=None, per=1):
    def contender():
        game = make_game()

        def call():
            with instruction_set(kernel):
                return afffp.play(game, rule, rounds=rounds, runs=runs, rng=0, threads=threads)

        check_play(game, call())
        return call, rounds * runs * per

    return contender


def peer_playing(peer, make_game, rounds):
    return lambda: (peer(make_game().payoffs, rounds), rounds)


def random_table(*n_actions):
    return afffp.NormalFormGame(np.random.default_rng(0).random((len(n_actions), *n_actions)))


def random_graph(nodes, edges):
    pairs = np.sort(np.random.default_rng(0).integers(0, nodes, (2 * edges, 2)), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    first = np.sort(np.unique(pairs @ [nodes, 1], return_index=True)[1])
    return afffp.ConstraintGame.colouring(pairs[first[:edges]], 3, nodes=nodes)


def numpy_hill():
    table = np.array(afffp.climbing_hill().payoffs[0])
    return partial(peers.numpy_hill, table, 1000, 1000, np.random.default_rng(0)), 1000 * 1000


def numpy_exp():
    values = -10 * np.random.default_rng(0).random(4096)
    results = np.empty_like(values)
    return lambda: [np.exp(values, out=results) for _ in range(200)], 200 * len(values)


def copy_of_a_round():
    # A round reads success, and reads and writes beliefs, slopes and payoffs: seven transfers,
    # where a copy makes two.
    source = np.ones(2000 * 2000 * 7 // 2)
    return partial(np.copyto, np.zeros_like(source), source), 1


def numba_disaster(rounds):
    game = large_disaster()
    data = (game.times, game.capacities, game.casualties, game.penalty)
    return partial(peers.numba_disaster, *data, rounds), rounds


hill = afffp.climbing_hill
bimatrix = partial(random_table, 1000, 1000)
five_players = partial(random_table, *[10] * 5)
small_vehicle = partial(afffp.VehicleTargetGame.random, 30, 30, rng=0)
large_vehicle = partial(afffp.VehicleTargetGame.random, 2000, 2000, rng=0)
large_disaster = partial(afffp.DisasterGame.random, 1000, 250, rng=0)
# Its turns are no longer than ours, or a busy machine would interrupt it more often.
quantecon_hill = {"QuantEcon": peer_playing(peers.quantecon_stochastic, hill, 100)}

ROWS = {
    "hill-avx512": Row(
        "Hill, 1,000 runs, AVX-512",
        playing(hill, SMOOTH, 1000, 1000, kernel="avx512"),
        quantecon_hill,
        1000,
        needs="avx512",
    ),
    "hill-avx2": Row(
        "Hill, 1,000 runs, AVX2",
        playing(hill, SMOOTH, 1000, 1000, kernel="avx2"),
        quantecon_hill,
        400,
        needs="avx2",
    ),
    "hill-unsettled": Row(
        "Hill at temperature 30, 1,000 runs",
        playing(hill, afffp.FictitiousPlay(afffp.Adaptive(), temperature=30.0), 1000, 1000),
        # Its noise has scale 1, so its payoffs are scaled instead.
        {"QuantEcon": lambda: (peers.quantecon_stochastic(hill().payoffs / 30, 200), 200)},
        400,
    ),
    "hill-numpy": Row(
        "Hill, 1,000 runs",
        playing(hill, SMOOTH, 1000, 1000),
        {"NumPy over runs": numpy_hill},
        10,
    ),
    "hill-single": Row("Hill, one run", playing(hill, SMOOTH, 20_000), quantecon_hill, 100),
    "bimatrix": Row(
        "Two players, 1,000 × 1,000, classic",
        playing(bimatrix, CLASSIC, 10_000),
        {
            "QuantEcon": peer_playing(peers.quantecon_classic, bimatrix, 50),
            "Nashpy": peer_playing(peers.nashpy_classic, bimatrix, 50),
        },
        150,
    ),
    "five-players": Row(
        "Five players × ten actions, 64 runs, classic",
        playing(five_players, CLASSIC, 50, 64),
        {"QuantEcon": peer_playing(peers.quantecon_classic, five_players, 50)},
        15,
    ),
    "vehicle-small": Row(
        "Vehicle 30 × 30, 256 runs, per vehicle and target",
        playing(small_vehicle, SMOOTH, 100, 256, per=900),
        {"an element of numpy.exp": numpy_exp},
        4,
        at_most=True,
    ),
    "vehicle-large": Row(
        "Vehicle 2,000 × 2,000, one run",
        playing(large_vehicle, SMOOTH, 30),
        {"copying a round's bytes": copy_of_a_round},
        3,
        at_most=True,
    ),
    "disaster": Row(
        "Disaster, exact, 1,000 × 250",
        playing(large_disaster, afffp.FictitiousPlay(afffp.Geometric()), 30),
        {"a Numba loop": partial(numba_disaster, 30)},
        5,
    ),
    "threads": Row(
        "Hill, 4,000 runs, two threads",
        playing(hill, SMOOTH, 1000, 4000, threads=2),
        {"one thread": playing(hill, SMOOTH, 1000, 4000)},
        1.9,
    ),
}
