"""What someone would use, or write, instead of afffp."""

import numba
import numpy as np
import quantecon.game_theory as gt


def quantecon_game(payoffs):
    game = gt.NormalFormGame(np.moveaxis(np.array(payoffs), 0, -1).copy())
    for player in game.players:
        player.payoff_array = np.ascontiguousarray(player.payoff_array)
    return game


def quantecon_classic(payoffs, rounds):
    game = quantecon_game(payoffs)
    dynamic = gt.FictitiousPlay(game)
    start = tuple(np.full(count, 1 / count) for count in game.nums_actions)
    return lambda: dynamic.play(actions=[belief.copy() for belief in start], num_reps=rounds)


class Gumbel:
    """Draws straight from NumPy. SciPy's `gumbel_r` would take most of QuantEcon's round."""

    def rvs(self, size, random_state):
        return random_state.gumbel(size=size)


def quantecon_stochastic(payoffs, rounds):
    """Gumbel noise on the payoffs is the smooth response at temperature 1."""
    dynamic = gt.StochasticFictitiousPlay(quantecon_game(payoffs), distribution=Gumbel())
    generator = np.random.default_rng(0)
    start = [np.full(count, 1 / count) for count in np.shape(payoffs)[1:]]
    return lambda: dynamic.play(
        actions=[belief.copy() for belief in start], num_reps=rounds, random_state=generator
    )


def nashpy_classic(payoffs, rounds):
    import nashpy

    game = nashpy.Game(*payoffs)
    return lambda: list(game.fictitious_play(iterations=rounds))


@numba.njit(fastmath=True, error_model="numpy")
def numba_hill(table, runs, rounds, generator):
    """Adaptive play at temperature 1, written for a 3 x 3 x 3 common payoff and nothing else."""
    utility = np.empty((runs, rounds))
    belief, slope, payoff = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    forgetting, total, total_slope = np.empty(3), np.empty(3), np.empty(3)
    action = np.zeros(3, np.int64)
    for run in range(runs):
        belief[:], slope[:], forgetting[:], total[:], total_slope[:] = 1 / 3, 0, 0.8, 3, 0
        for step in range(rounds):
            payoff[:] = 0
            for a in range(3):
                for b in range(3):
                    both, over_c = belief[0, a] * belief[1, b], 0.0
                    for c in range(3):
                        over_c += table[a, b, c] * belief[2, c]
                        payoff[2, c] += table[a, b, c] * both
                    payoff[0, a] += over_c * belief[1, b]
                    payoff[1, b] += over_c * belief[0, a]
            for i in range(3):
                best = max(payoff[i, 0], payoff[i, 1], payoff[i, 2])
                first = np.exp(payoff[i, 0] - best)
                second = first + np.exp(payoff[i, 1] - best)
                target = generator.random() * (second + np.exp(payoff[i, 2] - best))
                action[i] = (target >= first) + (target >= second)
            utility[run, step] = table[action[0], action[1], action[2]]
            for i in range(3):
                seen, old = action[i], forgetting[i]
                weight, own = belief[i, seen] * total[i], slope[i, seen]
                forgetting[i] = min(1.0, max(0.001, old + 1e-4 * (own - total_slope[i])))
                gain = 1 / (old * total[i] + 1)
                total_slope[i] = total[i] * (1 + old * total_slope[i]) * gain
                total[i] = old * total[i] + 1
                for a in range(3):
                    belief[i, a] *= 1 - gain
                    slope[i, a] += 1 / old
                belief[i, seen] += gain
                slope[i, seen] = weight * (1 + old * own) / (old * weight + 1)
    return utility


def numpy_hill(table, runs, rounds, generator):
    """The same as numba_hill, with the runs along each array's last axis."""
    utility = np.empty((rounds, runs))
    weights, slope = np.ones((3, 3, runs)), np.zeros((3, 3, runs))
    forgetting, total_slope = np.full((3, 1, runs), 0.8), np.zeros((3, 1, runs))
    total, payoff = np.full((3, 1, runs), 3.0), np.empty((3, 3, runs))
    tables = [np.moveaxis(table, player, 0).reshape(3, 9) for player in range(3)]
    for step in range(rounds):
        belief = weights / total
        for player, (j, k) in enumerate(((1, 2), (0, 2), (0, 1))):
            payoff[player] = tables[player] @ (belief[j, :, None] * belief[k]).reshape(9, runs)
        odds = np.exp(payoff - payoff.max(axis=1, keepdims=True))
        target = generator.random((3, runs)) * odds.sum(axis=1)
        action = (target >= odds[:, 0]).astype(np.intp) + (target >= odds[:, 0] + odds[:, 1])
        utility[step] = table[tuple(action)]
        seen = action[:, None] == np.arange(3)[:, None]
        gradient = (slope * seen).sum(axis=1, keepdims=True) - total_slope
        new_weights, new_total = forgetting * weights + seen, forgetting * total + 1
        slope = weights * (1 + forgetting * slope) / new_weights
        total_slope = total * (1 + forgetting * total_slope) / new_total
        weights, total = new_weights, new_total
        forgetting = np.clip(forgetting + 1e-4 * gradient, 0.001, 1)
    return utility.T


@numba.njit(fastmath=True, error_model="numpy")
def numba_disaster(times, capacities, casualties, penalty, rounds):
    """Best responses to a geometric memory, with the exact expectation's two passes."""
    ambulances, incidents = times.shape
    travel = np.ascontiguousarray(times.T) / ambulances
    belief = np.full((incidents, ambulances), 1 / incidents)
    saves = np.empty((ambulances, casualties.max() + 1))
    left, waiting = np.empty(casualties.max() + 1), np.empty(casualties.max() + 1)
    action, best = np.zeros(ambulances, np.int64), np.empty(ambulances)
    for _ in range(rounds):
        best[:] = -1e300
        for j in range(incidents):
            need = casualties[j]
            for d in range(need + 1):
                left[d], waiting[d] = d, d == need
            for i in range(ambulances - 1, -1, -1):
                comes, seats = belief[j, i], capacities[i]
                for d in range(need, 0, -1):
                    saved = left[d] - left[max(d - seats, 0)]
                    saves[i, d] = saved
                    left[d] -= comes * saved
            for i in range(ambulances):
                comes, seats, saved = belief[j, i], capacities[i], 0.0
                for d in range(1, need + 1):
                    saved += waiting[d] * saves[i, d]
                    arriving = waiting[d + seats] if d + seats <= need else 0.0
                    waiting[d] = (1 - comes) * waiting[d] + comes * arriving
                payoff = penalty * saved - travel[j, i]
                if payoff > best[i]:
                    best[i], action[i] = payoff, j
        belief *= 0.9
        for i in range(ambulances):
            belief[action[i], i] += 0.1
    return action
