"""Damped max-sum on a split constraint factor graph (Cohen, Galiki and Zivan, 2020).

Costs are minimised, so it is min-sum. It takes games of pairs whose players have equally many
actions. A round is a message from every variable to its factors, and their replies. When a table
changes, the messages carry on from where they were.
"""

import itertools

import numba
import numpy as np

import afffp

# The setting of the published comparisons. No one setting suits every graph and number of rounds,
# so the benchmarks try all of SETTINGS, and credit max-sum with its best.
SPLIT, DAMPING = (0.95, 0.05), 0.9
SETTINGS = list(
    itertools.product([(0.5, 0.5), (0.8, 0.2), SPLIT, (0.99, 0.01)], (0.3, 0.5, 0.7, DAMPING))
)
NUMBER = np.float32


@numba.njit(fastmath=True)
def _iterate(
    ends, tables, shares, damping, preferences, to_factor, to_player, beliefs, actions, costs
):
    """Tables run along the last axis of every array, so that the loops fill the registers.

    Messages have axes for the share, the end and that end's action. `tables[end, b, a]` is the
    cost of the end's action a and the other end's b.
    """
    n, count = len(beliefs), ends.shape[1]
    held, least = np.empty((2, n, count), NUMBER), np.empty(count, NUMBER)
    for t in range(len(costs)):
        for end, a in np.ndindex(2, n):
            for c in range(count):
                held[end, a, c] = beliefs[a, ends[end, c]]
        for s, end in np.ndindex(len(shares), 2):
            least[:] = 1e30
            for a in range(n):
                for c in range(count):
                    least[c] = min(least[c], held[end, a, c] - to_player[s, end, a, c])
            for a in range(n):
                told, heard, own = to_factor[s, end, a], to_player[s, end, a], held[end, a]
                for c in range(count):
                    told[c] += (NUMBER(1) - damping) * (own[c] - heard[c] - least[c] - told[c])
        beliefs[:] = preferences
        for s, end, a in np.ndindex(len(shares), 2, n):
            reply, share = to_player[s, end, a], shares[s]
            reply[:] = 1e30
            for b in range(n):
                row, told = tables[end, b, a], to_factor[s, 1 - end, b]
                for c in range(count):
                    reply[c] = min(reply[c], share * row[c] + told[c])
            for c in range(count):
                beliefs[a, ends[end, c]] += reply[c]
        for i in range(beliefs.shape[1]):
            actions[t, i] = beliefs[:, i].argmin()
        for c in range(count):
            costs[t] += tables[1, actions[t, ends[0, c]], actions[t, ends[1, c]], c]


def play(game, rounds, shares=SPLIT, damping=DAMPING, noise=None):
    """Each round's actions and total cost. Each table becomes one factor for each of `shares`."""
    changes = game.changes if isinstance(game, afffp.ChangingGame) else ()
    game = game.game if isinstance(game, afffp.ChangingGame) else game
    ends = np.array([scope for scope, _ in game.constraints], dtype=np.uint32).T.copy()
    tables = np.array([(table.T, table) for _, table in game.constraints], dtype=NUMBER)
    tables = np.moveaxis(tables, 0, -1).copy()
    # Slight private preferences break ties, without which a colouring's messages all stay equal.
    preferences = np.random.default_rng(0).random((game.n_actions[0], game.n_players))
    preferences *= noise or 1 / game.n_players
    messages = np.zeros((2, len(shares), *tables.shape[:2], len(ends[0])), dtype=NUMBER)
    actions, costs = np.empty((rounds, game.n_players), dtype=np.int64), np.zeros(rounds)
    fixed, beliefs, done = (
        (np.array(shares, NUMBER), NUMBER(damping), preferences),
        preferences.copy(),
        0,
    )
    for until, edits in [*changes, (rounds, {"constraints": {}})]:
        _iterate(ends, tables, *fixed, *messages, beliefs, actions[done:until], costs[done:until])
        for number, table in edits["constraints"].items():
            tables[..., number] = table.T, table
        done = until
    return actions, costs


def bytes_per_neighbour(game):
    """In a round, one way. A factor lives with one of its players, so half the messages travel."""
    return NUMBER().nbytes * len(SPLIT) * game.n_actions[0]
