"""Numba loops for the paper's games and for graphs, and a user's own utility, memory and rule."""

from functools import partial

import numba
import numpy as np

import afffp

ADAPTIVE = afffp.Adaptive()
# An action this many temperatures behind the best has a chance under 1e-7.
NEGLIGIBLE = 16
MULTIPLIER = np.uint32(747796405)  # of a linear congruential generator
# As calls, these parts would make a loop half as fast.
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")


@inlined
def next_draw(word):
    word = np.uint32(word * MULTIPLIER + np.uint32(1))
    return word, np.float32(np.int32(word >> np.uint32(8))) * np.float32(2.0**-24)


@inlined
def draw_in_turn(players, n, exponent, best, words, action, odds, drawable):
    """Player by player, with no exponential for a negligible action."""
    for i in range(players):
        count = pick = np.uint64(0)
        for j in range(n):
            drawable[count] = j
            count += np.uint64(exponent[j, i] > best[i] - NEGLIGIBLE)
        if count > 1:
            whole = 0.0
            for k in range(count):
                whole += np.exp(exponent[drawable[k], i] - best[i])
                odds[k] = whole
            words[i], draw = next_draw(words[i])
            for k in range(count):
                pick += np.uint64(odds[k] < draw * whole)
        action[i] = drawable[pick]


@inlined
def draw_together(players, n, exponent, best, words, action, whole, drawable):
    """All players at once, in loops that LLVM vectorises: exp(x) is exp(x / 64)^64."""
    single, columns = np.float32, exponent.shape[1]
    for i in range(columns):
        whole[i], action[i] = 0, 0
    for j in range(n):
        for i in range(columns):
            y = max(exponent[j, i] - best[i], single(-NEGLIGIBLE)) * single(1 / 64)
            y = single(1) + y * (single(1) + y * (single(1 / 2) + y * single(1 / 6)))
            whole[i] += y**64
            exponent[j, i] = whole[i]
    for i in range(columns):
        words[i], draw = next_draw(words[i])
        whole[i] *= draw
    for j in range(n - 1):
        for i in range(columns):
            action[i] += np.uint32(exponent[j, i] < whole[i])


def numba_adaptive(expect, score, real, table, by_action, by_player):
    """Adaptive play, compiled for one game: the result gives utilities for (runs, rounds, seed).

    Arrays have a row for each action and a column for each player, padded to whole registers.
    `real` is float64 for the draw in turn, and float32 for the draw together.
    """
    players, n = table.shape
    draw = draw_together if real is np.float32 else draw_in_turn
    one, lambda0, gamma, least = real([1, ADAPTIVE.lambda0, ADAPTIVE.gamma, 0.001])
    tiny = real(1e-20)  # keeps a forgotten belief from the slow, subnormal numbers

    @numba.njit(fastmath=True, error_model="numpy")
    def play(table, by_action, by_player, runs, rounds, seed):
        utility, columns = np.empty((runs, rounds)), table.shape[1]
        belief, slope, exponent = np.empty_like(table), np.empty_like(table), np.empty_like(table)
        forgetting, total, total_slope = by_player.copy(), by_player.copy(), by_player.copy()
        weight, own, gain = by_player.copy(), by_player.copy(), by_player.copy()
        step, best, spare = by_player.copy(), by_player.copy(), np.empty(n + columns, real)
        action, drawable = np.zeros(columns, np.uint32), np.zeros(n, np.uint32)
        np.random.seed(seed)  # noqa: NPY002
        words = np.random.randint(0, 2**32, columns).astype(np.uint32)  # noqa: NPY002
        for run in range(runs):
            belief[:], slope[:], forgetting[:], total[:], total_slope[:] = 1 / n, 0, lambda0, n, 0
            for now in range(rounds):
                expect(table, by_action, by_player, belief, exponent)
                for i in range(columns):
                    best[i] = exponent[0, i]
                for j in range(1, n):
                    for i in range(columns):
                        best[i] = max(best[i], exponent[j, i])
                draw(players, n, exponent, best, words, action, spare, drawable)
                utility[run, now] = score(table, by_action, by_player, action, spare)
                for i in range(players):
                    weight[i], own[i] = belief[action[i], i] * total[i], slope[action[i], i]
                for i in range(columns):
                    old = forgetting[i]
                    forgetting[i] = min(one, max(least, old + gamma * (own[i] - total_slope[i])))
                    gain[i], step[i] = one / (old * total[i] + one), one / old
                    total_slope[i] = total[i] * (one + old * total_slope[i]) * gain[i]
                    total[i] = old * total[i] + one
                    own[i] = weight[i] * (one + old * own[i]) / (old * weight[i] + one)
                for j in range(n):
                    for i in range(columns):
                        belief[j, i] = max(belief[j, i] * (one - gain[i]), tiny)
                        slope[j, i] += step[i]
                for i in range(players):
                    belief[action[i], i] += gain[i]
                    slope[action[i], i] = own[i]
        return utility

    padding = (0, -players % 8)
    arrays = np.pad(table.T, ((0, 0), padding)), by_action, np.pad(by_player, padding)
    return partial(play, *(np.ascontiguousarray(array, real) for array in arrays))


def numba_vehicles(game, temperature, real):
    players, n = game.success.shape
    one, inverse, least_miss = real([1, 1 / temperature, 1e-7])

    @inlined
    def expect(success, values, _, belief, exponent):
        for j in range(n):
            missed = values[j] * inverse
            for i in range(success.shape[1]):
                exponent[j, i] = max(one - belief[j, i] * success[j, i], least_miss)
                missed *= exponent[j, i]
            for i in range(success.shape[1]):
                exponent[j, i] = missed * success[j, i] / exponent[j, i]

    @inlined
    def score(success, values, _, action, left):
        for j in range(n):
            left[j] = values[j]
        for i in range(players):
            left[action[i]] *= one - success[action[i], i]
        destroyed = real(0)
        for j in range(n):
            destroyed += values[j] - left[j]
        return destroyed

    return numba_adaptive(expect, score, real, game.success, game.values, np.zeros(players))


def numba_mean_disaster(game, temperature, real):
    players, n = game.times.shape
    zero, inverse, penalty = real([0, 1 / temperature, game.penalty])

    @inlined
    def expect(travel, casualties, seats, belief, exponent):
        for j in range(n):
            need = casualties[j]
            for i in range(len(seats)):
                need -= belief[j, i] * seats[i]
            for i in range(len(seats)):
                saved = min(max(need + belief[j, i] * seats[i], zero), seats[i])
                exponent[j, i] = (penalty * saved - travel[j, i]) * inverse

    @inlined
    def score(travel, casualties, seats, action, left):
        cost = zero
        for j in range(n):
            left[j] = casualties[j]
        for i in range(players):
            left[action[i]] -= seats[i]
            cost += travel[action[i], i]
        for j in range(n):
            cost += penalty * max(left[j], zero)
        return -cost

    travel = game.times / players
    return numba_adaptive(expect, score, real, travel, game.casualties, game.capacities)


def pairwise_arrays(game):
    """For each player, its neighbours and their payoffs, a row for each of its own actions."""
    edges = [[] for _ in game.n_actions]
    for (first, second), costs in game.constraints:
        edges[first].append((second, -costs))
        edges[second].append((first, -costs.T))
    neighbours, tables = zip(*(edge for own in edges for edge in own), strict=True)
    return np.cumsum([0, *map(len, edges)]), np.array(neighbours), np.array(tables, order="C")


@numba.njit(fastmath=True, error_model="numpy")
def numba_pairwise(starts, neighbours, tables, z, rounds):
    """Best responses to a geometric memory, with totals that change only when a neighbour moves.

    Like `play` it gives the utility of each round. It keeps no beliefs, and takes the first tie.
    """
    players, n = len(starts) - 1, tables.shape[1]
    payoffs, totals = np.zeros((players, n)), np.zeros((players, n))
    actions, utility = np.zeros(players, np.int64), np.zeros(rounds)
    for k in range(len(neighbours)):
        for a in range(n):
            totals[neighbours[k], a] += tables[k, 0, a]
        for b in range(n):
            for a in range(n):
                payoffs[neighbours[k], a] += tables[k, b, a] / n
    for step in range(rounds):
        for i in range(players):
            old, new, best = actions[i], 0, payoffs[i, 0]
            for a in range(1, n):
                if payoffs[i, a] > best:
                    new, best = a, payoffs[i, a]
            if new != old:
                actions[i] = new
                for k in range(starts[i], starts[i + 1]):
                    j = neighbours[k]
                    for a in range(n):
                        totals[j, a] += tables[k, new, a] - tables[k, old, a]
        for i in range(players):
            utility[step] += totals[i, actions[i]] / 2
            for a in range(n):
                payoffs[i, a] += z * (totals[i, a] - payoffs[i, a])
    return utility


DRIVERS, ROADS = 12, 4


def congestion(actions, n):
    """Minus the total delay, when a road's delay grows with the square of its load."""
    delay = 0.0
    for road in range(ROADS):
        load = 0
        for driver in range(n):
            if actions[driver] == road:
                load += 1
        delay += load * (1.0 + road + 0.1 * load * load)
    return -delay


def congestion_games():
    """In Python, in batched NumPy, and compiled."""

    def batched(joint):
        loads = (joint[:, :, None] == np.arange(ROADS)).sum(axis=1)
        return -(loads * (1.0 + np.arange(ROADS) + 0.1 * loads * loads)).sum(axis=1)

    compiled = numba.cfunc("float64(CPointer(int64), int64)")(congestion)
    shape = [ROADS] * DRIVERS
    return (
        # Python is quicker with a list than with an array.
        afffp.CustomGame(shape, lambda actions: congestion(actions.tolist(), DRIVERS)),
        afffp.CustomGame(shape, batched, batched=True),
        afffp.CustomGame(shape, compiled),
    )


class Geometric(afffp.CustomMemory):
    def start(self, prior):
        return prior, np.arange(len(prior)) * prior.shape[1]

    def observe(self, state, seen):
        beliefs, starts = state
        beliefs *= 0.9
        beliefs.reshape(-1)[starts + seen] += 0.1
        return beliefs


class Hedge(afffp.CustomRule):
    def start(self, batch, actions):
        return np.full((batch, actions), 1 / actions, order="F")

    def strategy(self, weights, payoffs, played):
        if payoffs is not None:
            payoffs *= 0.01
            weights *= np.exp(payoffs, out=payoffs)
            weights /= weights.sum(axis=1, keepdims=True)
        return weights


class SoftmaxHedge(afffp.CustomRule):
    def start(self, batch, actions):
        return np.zeros((batch, actions))

    def strategy(self, totals, payoffs, played):
        if payoffs is not None:
            totals += payoffs
        weights = np.exp(0.01 * (totals - totals.max(axis=1, keepdims=True)))
        return weights / weights.sum(axis=1, keepdims=True)


# Each written by a user, then built in.
REWRITTEN = {
    "`Geometric`": [afffp.FictitiousPlay(Geometric()), afffp.FictitiousPlay(afffp.Geometric(0.1))],
    "`Geometric`, at temperature 1": [
        afffp.FictitiousPlay(memory, temperature=1)
        for memory in (Geometric(), afffp.Geometric(0.1))
    ],
    "`Hedge`, as weights multiplied in place": [Hedge(), afffp.Hedge(0.01)],
    "`Hedge`, as a softmax of totals": [SoftmaxHedge(), afffp.Hedge(0.01)],
}
