"""Worlds in which a player measures only the cost of its own action, as arrays for any learner."""

from typing import NamedTuple

import numba
import numpy as np
from radios import CHANNELS, COSTS
from radios import kiosks as kiosk_places
from scipy.spatial import KDTree

import afffp

# How a cost becomes a reward: see `measure`.
NORMAL, HEAVY, COIN, JACKPOT, POWER, DECIBELS = range(6)
JACKPOT_CHANCE = 0.02
PACES = {"still": 0, "slow": 0.002, "fast": 0.03, "half fast": np.repeat([0.03, 0], 50)}


class World(NamedTuple):
    own: np.ndarray  # (players, actions): what each action costs at first, clashes aside
    pairs: np.ndarray  # (links, 2): players who clash if they take the same action
    clashes: np.ndarray  # what that costs each of the two
    when: np.ndarray  # in round when[k], entry cells[k] of `own` becomes values[k]
    cells: np.ndarray
    values: np.ndarray
    kind: int
    noise: float
    start: int  # the first round that counts
    rounds: int


def world(own, rounds, kind=NORMAL, noise=0, *, start=0, links=((), ()), changes=((), (), ())):
    pairs, when, cells = (np.array(x, dtype=np.int64) for x in (links[0], *changes[:2]))
    own, clashes, values = (np.array(x, dtype=float) for x in (own, links[1], changes[2]))
    return World(
        own, pairs.reshape(-1, 2), clashes, when, cells, values, kind, float(noise), start, rounds
    )


def radios(pace, noise, generator, rounds):
    """100 radios on four channels, each with outside interference that is drawn again."""
    pairs = KDTree(generator.random((100, 2))).query_pairs(0.17, output_type="ndarray")
    links = pairs, generator.integers(1, 101, len(pairs))
    when, who = np.nonzero(generator.random((rounds, 100)) < PACES[pace])
    cells = 4 * who + generator.integers(4, size=len(who))
    changes = when, cells, generator.exponential(40, len(who))
    own = generator.exponential(40, (100, 4))
    return world(own, rounds, NORMAL, noise, start=rounds // 8, links=links, changes=changes)


def kiosks(data, kind, rounds):
    """The places are real. The three channels, and the cost of a clash, are our own model."""
    places = kiosk_places(data)
    pairs = KDTree(places).query_pairs(1, output_type="ndarray")
    distances = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    own, links = np.zeros((len(places), CHANNELS)), (pairs, COSTS["linear"](distances))
    return world(own, rounds, kind, 3, start=rounds // 2, links=links)


def lone_players(generator, players, rounds):
    """Worlds of players who never meet: the plain ones, and the awkward ones."""
    shape, cells = (players, 5), np.arange(5 * players)

    def normal(size=shape):
        return generator.normal(size=size)

    def jumps(draw):
        when, which = np.nonzero(generator.random((rounds, len(cells))) < 0.001)
        return when, which, draw(len(when))

    def all_at(times, values):
        return np.repeat(times, len(cells)), np.tile(cells, len(times)), np.ravel(values)

    def coins(size=shape):
        return -generator.random(size)

    path = [normal()]
    for _ in range(rounds - 1):
        path.append(0.999 * path[-1] + np.sqrt(1 - 0.999**2) * normal())
    awful = np.where(np.arange(5) == 0, 30, normal())
    redeemed = np.full(players, rounds // 3), cells[::5], awful.min(axis=1) - 2
    upheavals = all_at(np.arange(1, 4) * rounds // 4, normal((3, *shape)))
    plain = {
        "Still": world(normal(), rounds, noise=1),
        "Drifting": world(path[0], rounds, noise=1, changes=all_at(range(rounds), path)),
        "Jumping": world(normal(), rounds, noise=1, changes=jumps(normal)),
    }
    return plain, {
        "Jumping, no noise": world(normal(), rounds, changes=jumps(normal)),
        "All jump at once": world(normal(), rounds, noise=0.5, changes=upheavals),
        "An awful arm turns best": world(awful, rounds, noise=0.5, changes=redeemed),
        "0 or 1": world(coins(), rounds, COIN),
        "0 or 1, jumping": world(coins(), rounds, COIN, changes=jumps(coins)),
        "Mostly 0": world(0.06 * coins(), rounds, COIN),
        "Heavy tails": world(normal(), rounds, HEAVY, 1),
        "60 arms": world(normal((players, 60)), rounds, noise=1),
        "A rare jackpot": world(np.tile([-2, -1, -1, -1, -1], (players, 1)), rounds, JACKPOT, 0.1),
        "Ties, no noise": world(np.tile([0, 0, 0, 1, 1], (players, 1)), rounds),
    }


def as_game(world):
    """For `play`. Its utility counts each clash once, and its players' payoffs count it twice."""
    players, actions = world.own.shape
    own = world.own.copy()
    links = zip(world.pairs.tolist(), world.clashes, strict=True)
    tables = [((i,), row) for i, row in enumerate(world.own)]
    tables += [(pair, clash * np.eye(actions)) for pair, clash in links]

    def changes():
        for number in np.unique(world.when).tolist():
            now = world.when == number
            own.flat[world.cells[now]] = world.values[now]
            changed = (world.cells[now] // actions).tolist()
            yield number, {"constraints": {i: own[i].copy() for i in changed}}

    return afffp.ChangingGame(afffp.ConstraintGame([actions] * players, tables), changes())


@numba.njit(inline="always")
def measure(world, cost, action, generator):
    if world.kind == NORMAL:
        return world.noise * generator.standard_normal() - cost
    if world.kind == HEAVY:
        return world.noise * generator.standard_t(2) - cost
    if world.kind == COIN:
        return 1.0 * (generator.random() < -cost)
    if world.kind == JACKPOT and action == 0:
        return -cost / JACKPOT_CHANCE * (generator.random() < JACKPOT_CHANCE)
    noise = world.noise * generator.standard_normal()
    if world.kind == POWER:
        return -cost * 10 ** (noise / 10)
    return noise - (10 * np.log10(1 + cost) if world.kind == DECIBELS else cost)


@numba.njit
def settle(world, own, number, actions, last, rewards, tally, generator):
    """One round: bring `own` up to date, write the rewards, and add the cost and moves to `tally`.

    Where nobody clashes, the cost is regret: what the best action would have saved.
    """
    for k in range(np.searchsorted(world.when, number), np.searchsorted(world.when, number + 1)):
        own.flat[world.cells[k]] = world.values[k]
    for i in range(len(actions)):
        rewards[i] = own[i, actions[i]]
    for k in range(len(world.clashes)):
        one, other = world.pairs[k, 0], world.pairs[k, 1]
        clash = world.clashes[k] * (actions[one] == actions[other])
        rewards[one] += clash
        rewards[other] += clash
    for i in range(len(actions)):
        if number >= world.start:
            tally[0] += rewards[i] - (0.0 if len(world.clashes) else own[i].min())
            tally[1] += 1000 * (number > 0 and actions[i] != last[i])
        rewards[i], last[i] = measure(world, rewards[i], actions[i], generator), actions[i]


def by_bandits(world, rule, seed):
    """A player's mean cost in a round, and its moves in 1,000."""
    generator = np.random.default_rng(seed)
    players, n = world.own.shape
    bandits = [afffp.Bandit(n, rule, rng=generator) for _ in range(players)]
    own, tally = world.own.copy(), np.zeros(2)
    last, rewards = np.zeros(players, dtype=np.int64), np.empty(players)
    for number in range(world.rounds):
        actions = np.array([bandit.act() for bandit in bandits])
        settle(world, own, number, actions, last, rewards, tally, generator)
        for bandit, reward in zip(bandits, rewards.tolist(), strict=True):
            bandit.observe(reward)
    return tally / players / (world.rounds - world.start)
