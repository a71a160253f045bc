"""Thompson sampling beside the usual bandits. No constant was chosen on these seeds or places."""

import itertools

import numpy as np
import pytest
import reward_peers
import reward_worlds
from reward_peers import PEERS, by_peer
from reward_worlds import PACES, as_game, by_bandits
from timing import duration, in_turns

import afffp

RULE, SEED = afffp.ThompsonSampling(), 2027
FIXED = [afffp.ThompsonSampling(factor) for factor in (0.7, 0.9, 0.97, 0.99, 0.997, 1)]


def least(figures):
    """Of several pairs of a cost and moves, the one that costs least."""
    return min(figures, key=lambda pair: pair[0])


def best_peer(name, worlds, runs):
    """Every setting plays each world once. The best three play again, so that luck counts less."""

    def figures(setting, seeds):
        pairs = itertools.product(enumerate(worlds), seeds)
        found = [by_peer(w, setting, np.random.default_rng([SEED, k, s])) for (k, w), s in pairs]
        return np.mean(found, axis=0)

    settings = sorted(reward_peers.settings_of(name), key=lambda s: figures(s, [0])[0])
    return least(figures(setting, range(1, 1 + runs)) for setting in settings[:3])


def by_play(world, game, rule, runs, count_moves):
    """As `by_bandits`. The moves are those of the first run, if they are asked for."""

    def played(rounds, **options):
        return afffp.play(game, rule, rounds=rounds, rng=SEED, noise=world.noise, **options)

    # The first rounds of a run do not depend on its length.
    whole, opening = (
        rounds * played(rounds, runs=runs, threads=1).payoffs.mean()
        for rounds in (world.rounds, world.start)
    )
    cost = (opening - whole) / (world.rounds - world.start)
    if not count_moves:
        return cost, np.nan
    actions = played(world.rounds, record=True, threads=1).history.actions[0]
    return cost, 1000 * np.mean(np.diff(actions[world.start - 1 :], axis=0) != 0)


def test_radios(once, note, full):
    count, runs, rounds = (4, 8, 4000) if full else (1, 1, 240)

    def case(index, pace, noise):
        generator = np.random.default_rng([SEED, index])
        worlds = [reward_worlds.radios(pace, noise, generator, rounds) for _ in range(count)]
        games = [(world, as_game(world)) for world in worlds]

        def figures(rule, count_moves=True):
            return np.mean([by_play(*pair, rule, runs, count_moves) for pair in games], axis=0)

        found = {"Adaptive": figures(RULE)}
        # The peers' world is the same as the game.
        assert by_bandits(worlds[0], RULE, SEED)[0] == pytest.approx(
            by_play(*games[0], RULE, runs, False)[0], rel=0.15
        )
        found["Fixed factor"] = figures(min(FIXED, key=lambda rule: figures(rule, False)[0]))
        return found | {name: best_peer(name, worlds, 2 if full else 1) for name in PEERS}

    keys = itertools.product(PACES, (5, 60))
    cases = once(lambda: [case(index, *key) for index, key in enumerate(keys)])
    targets = {"Fixed factor": 1.03, "ε-greedy": 0.94}
    for name in cases[0]:
        ratios = [found["Adaptive"][0] / found[name][0] for found in cases]
        mean, moves = np.exp(np.log(ratios).mean()), np.mean([found[name][1] for found in cases])
        note("rewards-summary", name, mean, column="Our cost over its", most=targets.get(name))
        note("rewards-summary", name, round(moves), column="Moves", tracked=False)


@pytest.mark.parametrize("reading", ["Power", "Decibels"])
def test_kiosks(reading, data, once, note, full):
    kind = reward_worlds.POWER if reading == "Power" else reward_worlds.DECIBELS
    world = reward_worlds.kiosks(data, kind, 3000 if full else 40)
    best = afffp.solve(as_game(world).game, rng=SEED)
    assert best.status == "optimal"
    optimum = -2 * best.utility / len(world.own)

    def figures(rule, runs):
        return np.mean([by_bandits(world, rule, [SEED, run]) for run in range(runs)], axis=0)

    def measure():
        return {
            "Adaptive": figures(RULE, 3 if full else 1),
            "Fixed factor": least(figures(rule, 1) for rule in FIXED),
            "ε-greedy": best_peer("ε-greedy", [world], 3 if full else 1),
        }

    for name, (cost, moves) in once(measure).items():
        assert cost > optimum
        most, excess = 12 if name == "Adaptive" else None, 100 * (cost / optimum - 1)
        note("rewards-kiosks", name, excess, "%", column=reading, most=most, tracked=False)
        if reading == "Power":
            note("rewards-kiosks", name, round(moves), column="Power: moves", tracked=False)


def test_lone_players(once, note, full):
    size = (40, 4000) if full else (3, 120)
    plain, awkward = reward_worlds.lone_players(np.random.default_rng(SEED), *size)

    def measure(name, world):
        found = {"Adaptive": by_bandits(world, RULE, SEED)}
        found["ε-greedy"] = best_peer("ε-greedy", [world], 1)
        if name in plain:
            found["Fixed factor"] = least(by_bandits(world, rule, SEED) for rule in FIXED)
        return found

    worlds = plain | awkward
    for work, found in once(lambda: {k: measure(k, w) for k, w in worlds.items()}).items():
        at_random = np.mean(worlds[work].own.mean(axis=1) - worlds[work].own.min(axis=1))
        assert 0 < found["Adaptive"][0] < 2 * at_random
        for name, (regret, _) in found.items():
            note("rewards-lone", work, round(1000 * regret), column=name)


def test_a_batch_of_runs(benchmark, note, full):
    runs, rounds = (16, 1000) if full else (8, 300)
    generator = np.random.default_rng(SEED)
    world = reward_worlds.radios("still", 20, generator, rounds)
    game = as_game(world).game

    def ours():
        options = {"rounds": rounds, "runs": runs, "noise": world.noise}
        return afffp.play(game, RULE, rng=SEED, threads=1, **options).utility

    def theirs():
        return reward_peers.thompson(world, runs, generator)

    assert ours()[:, -100:].mean() == pytest.approx(theirs()[:, -100:].mean(), rel=0.05)
    steps = runs * rounds * len(world.own)
    mine, peer = in_turns(benchmark, [(ours, steps), (theirs, steps)], 9)
    work, beside = f"A radio's round in `play`: {duration(mine)}", f"Numba: {duration(peer)}"
    note("rewards-speed", work, peer / mine, "× as fast", least=2, beside=beside)


def test_a_bandit(benchmark, note):
    game, rounds = afffp.climbing_hill(), 2000
    history = afffp.play(game, RULE, rounds=rounds, rng=SEED, record=True).history
    heard, rewards = history.actions[0].tolist(), history.payoffs[0, :, 0].tolist()

    def take_part(make, news):
        def call():
            player = make()
            actions = [(player.act(), player.observe(item))[0] for item in news]
            assert len(set(actions)) > 1

        return call, rounds

    contenders = [
        take_part(lambda: afffp.Bandit(3, rng=SEED), rewards),
        take_part(lambda: afffp.Agent(game, 0, afffp.FictitiousPlay(temperature=1), rng=0), heard),
    ]
    bandit, agent = in_turns(benchmark, contenders)
    work, beside = f"`act` and `observe`: {duration(bandit)}", f"an `Agent`'s: {duration(agent)}"
    note("rewards-speed", work, agent / bandit, "× as fast", least=1, beside=beside)
