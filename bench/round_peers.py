"""Plain Numba loops for constraint graphs, and one utility both in Python and compiled."""

import numba
import numpy as np

import afffp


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
