"""The usual bandit algorithms, and afffp's own sampler, as Numba loops."""

import dataclasses
import itertools
from collections import namedtuple

import numba
import numpy as np
from reward_worlds import settle

from afffp import tuning

GREEDY, EXP3, UCB = range(3)
# Each setting is a pair. Where one has units, it is a share of the deviation of the first rewards.
PEERS = {
    # The chance of a random action; the least step of an estimate.
    "ε-greedy": (GREEDY, [(0.001, 0.003, 0.01, 0.03, 0.1), (0.003, 0.03, 0.1, 0.3, 0.6, 1)]),
    # The learning rate; the weight shared out each round, as in Exp3.S, so that it can recover.
    "Exp3": (EXP3, [(0.03, 0.1, 0.3, 1, 3), (1e-5, 1e-4, 1e-3)]),
    # The size of the bonus; the discount.
    "Discounted UCB": (UCB, [(0.01, 0.03, 0.1, 0.3), (0.9, 0.97, 0.99, 0.997, 0.999)]),
}
FIRST_ROUNDS = 8  # of random play, by which Exp3 and UCB learn that deviation


def settings_of(name):
    kind, grid = PEERS[name]
    return [(kind, float(a), float(b)) for a, b in itertools.product(*grid)]


@numba.njit(error_model="numpy", inline="always")
def choose(kind, first, values, counts, i, last, unit, generator):
    n = values.shape[1]
    if kind == EXP3:
        action, left = 0, generator.random() - values[i, 0]
        while left > 0 and action < n - 1:
            action += 1
            left -= values[i, action]
        return action
    if kind == GREEDY and generator.random() < first:
        return int(n * generator.random())
    bonus = first * unit * np.sqrt(np.log(1 + counts[i].sum())) if kind == UCB else 0.0
    action, best = last, -np.inf
    # From the last action on, so that it wins ties.
    for a in range(last, last + n):
        a -= n * (a >= n)
        value = values[i, a] + bonus / np.sqrt(counts[i, a]) if kind == UCB else values[i, a]
        if value > best:
            action, best = a, value
    return action


@numba.njit(error_model="numpy")
def by_peer(world, setting, generator):
    """As `by_bandits`. Each player first takes every action in turn, in an order of its own."""
    kind, first, second = setting
    players, n = world.own.shape
    values, counts = np.full((players, n), 1 / n), np.zeros((players, n))
    order = np.empty((players, n), dtype=np.int64)
    for i in range(players):
        order[i] = np.argsort(generator.random(n))
    own, tally, rewards = world.own.copy(), np.zeros(2), np.empty(players)
    actions, last = np.zeros(players, dtype=np.int64), np.zeros(players, dtype=np.int64)
    opening = n if kind == GREEDY else max(n, FIRST_ROUNDS)
    early, usual, unit = np.empty((opening, players)), np.zeros(players), 1.0
    for number in range(world.rounds):
        for i in range(players):
            if number < opening:
                actions[i] = order[i, number % n]
            else:
                actions[i] = choose(kind, first, values, counts, i, last[i], unit, generator)
        settle(world, own, number, actions, last, rewards, tally, generator)
        if number < opening:
            early[number] = rewards
            unit = early[: number + 1].std()
        for i in range(players):
            a = actions[i]
            if kind == EXP3:
                # Rewards count from the player's running mean, which lowers the variance.
                gain = (rewards[i] - usual[i]) / unit / values[i, a] if number >= opening else 0.0
                usual[i] += (rewards[i] - usual[i]) * max(0.02, 1 / (number + 1))
                values[i, a] *= np.exp(min(max(first * gain, -30), 30))
                kept = (1 - second) / values[i].sum()
                for b in range(n):
                    values[i, b] = kept * values[i, b] + second / n
                continue
            for b in range(n if kind == UCB else 0):
                counts[i, b] *= second
            counts[i, a] += 1
            step = 1 / counts[i, a] if kind == UCB else max(second, 1 / counts[i, a])
            values[i, a] += step * (rewards[i] - values[i, a])
    return tally / players / (world.rounds - world.start)


_CONSTANTS = dataclasses.asdict(tuning.SAMPLING)
S = namedtuple("S", _CONSTANTS)(**_CONSTANTS)


@numba.njit(fastmath=True, error_model="numpy")
def thompson(world, runs, generator):
    """Each run's utility by round, in a still world with normal noise and four actions.

    It leaves out what that world has no need of: margins, ties, barred actions and overflow.
    """
    players, n = len(world.own), 4
    utility = np.zeros((runs, world.rounds))
    actions, costs = np.zeros(players, dtype=np.uint64), np.empty(players)
    pairs = world.pairs.astype(np.uint64)
    for run in range(runs):
        means, variances, times, slopes = np.zeros((4, players, n))
        rates, scales = np.full(players, S.first_rate), np.full(players, world.noise)
        bests, firsts = np.zeros(players), generator.integers(0, n, players)
        odds = np.ones(players)
        for t in range(world.rounds):
            for i in range(players):
                action = (firsts[i] + t) % n
                if t >= n:
                    best = max(means[i, 0], means[i, 1], means[i, 2], means[i, 3])
                    drift = S.drift / np.sqrt(n - 1) * rates[i] * rates[i]
                    hazard = (S.least_hazard + S.hazard * rates[i]) / (n - 1)
                    inverse, highest, bests[i] = 1 / scales[i], -1e300, best
                    for a in range(n):
                        gap = (best - means[i, a]) * inverse
                        grown = (t - times[i, a]) * (drift + hazard * (1 + gap) * (1 + gap))
                        value = np.sqrt(S.spread * variances[i, a] + grown)
                        value *= generator.standard_normal()
                        value += S.loyalty * (a == actions[i]) - gap
                        action = a if value > highest else action
                        highest = max(highest, value)
                actions[i], costs[i] = action, world.own[i, action]
                utility[run, t] -= costs[i]
            clashes = 0.0
            for k in range(len(pairs)):
                clash = world.clashes[k] * (actions[pairs[k, 0]] == actions[pairs[k, 1]])
                costs[pairs[k, 0]] += clash
                costs[pairs[k, 1]] += clash
                clashes += clash
            utility[run, t] -= clashes
            for i in range(players):
                a, rate = actions[i], rates[i]
                reward = world.noise * generator.standard_normal() - costs[i]
                idle, times[i, a] = t - times[i, a], t + 1
                if t < n:
                    means[i, a], variances[i, a] = reward, 1
                    continue
                error, inverse = reward - means[i, a], 1 / scales[i]
                gap = 1 + (bests[i] - means[i, a]) * inverse
                hazard = (S.least_hazard + S.hazard * rate) / (n - 1)
                grown = idle * (S.drift / np.sqrt(n - 1) * rate * rate + hazard * gap * gap)
                miss = error * inverse
                raised = min(odds[i] * min(1 + miss * miss, S.fall_clip), S.fall_odds)
                odds[i] = raised if miss < -1 else 1.0
                grown += S.fall_variance * (odds[i] == S.fall_odds)
                part = 1 / (1 - rate + variances[i, a] + grown)
                kept, share = (1 - rate) * part, max(1 / (t - n + 2), S.scale_rate)
                scales[i] *= np.sqrt(1 - share + share * kept * miss * miss)
                slope = slopes[i, a] * inverse / np.sqrt(rate + S.slope_floor)
                step = S.step * min(max(miss, -S.error_clip), S.error_clip)
                step *= min(max(slope, -S.error_clip), S.error_clip)
                excess = min(max(miss * miss - S.discovery_level, 0), S.discovery_clip)
                step += S.discovery_step * grown * part * excess - S.calming
                rates[i] = min(max(rate * np.exp(step), S.least_rate), S.most_rate)
                means[i, a], variances[i, a] = reward - kept * error, 1 - kept
                slopes[i, a] = kept * slopes[i, a] + rate * part * error
    return utility
