"""Adaptive play in JAX: one `scan` over the rounds under `jit`, in floats.

Arrays are (actions, players, runs). With the runs last, XLA vectorises across them, which was
several times quicker than `vmap` of one run.
"""

import os
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import afffp

# XLA reads these when it first compiles. They were the quickest settings on one processor.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_cpu_prefer_vector_width=512 --xla_cpu_enable_fast_math=true "
    "--xla_cpu_multi_thread_eigen=false",
)

ADAPTIVE = afffp.Adaptive()
TINY = 1e-20  # keeps a forgotten belief from the slow, subnormal numbers
# A linear congruential generator in the loop's state, since JAX's own takes longer than a round.
MULTIPLIER = np.uint32(747796405)


def drawn(exponent, words):
    """Each player's action. A triangular matrix sums the weights twice as fast as `cumsum`."""
    weights = jnp.exp(exponent - exponent.max(axis=0))
    passed = jnp.tensordot(np.tri(len(weights), dtype=np.float32), weights, 1)
    return (passed[:-1] <= (words >> 8).astype(jnp.float32) * 2.0**-24 * passed[-1]).sum(axis=0)


def observed(memory, seen):
    belief, slope, forgetting, total, total_slope = memory
    weight = jnp.where(seen, belief, 0).sum(axis=0) * total
    own = jnp.where(seen, slope, 0).sum(axis=0)
    gain = 1 / (forgetting * total + 1)
    own_next = weight * (1 + forgetting * own) / (forgetting * weight + 1)
    return (
        jnp.maximum(belief * (1 - gain), TINY) + seen * gain,
        jnp.where(seen, own_next, slope + 1 / forgetting),
        jnp.clip(forgetting + ADAPTIVE.gamma * (own - total_slope), 0.001, 1),
        forgetting * total + 1,
        total * (1 + forgetting * total_slope) * gain,
    )


def jax_adaptive(expect, score, n, players):
    """The result gives utilities for (runs, rounds, seed)."""

    def one_round(state, _):
        memory, words = state
        words = words * MULTIPLIER + np.uint32(1)
        seen = jnp.arange(n)[:, None, None] == drawn(expect(memory[0]), words)
        return (observed(memory, seen), words), score(seen)

    @partial(jax.jit, static_argnums=(0, 1))
    def play(runs, rounds, seed):
        rows = jnp.ones((n, players, runs), jnp.float32)
        memory = rows / n, 0 * rows, ADAPTIVE.lambda0 * rows[0], n * rows[0], 0 * rows[0]
        words = jax.random.bits(jax.random.key(seed), (players, runs), jnp.uint32)
        return jax.lax.scan(one_round, (memory, words), length=rounds)[1].T

    return lambda *arguments: np.asarray(play(*arguments))


def jax_vehicles(game, temperature):
    success, values = np.float32(game.success.T[:, :, None]), np.float32(game.values[:, None])

    def expect(belief):
        misses = jnp.maximum(1 - belief * success, 1e-7)
        return (values / temperature * misses.prod(axis=1))[:, None] * success / misses

    def score(seen):
        return (values * (1 - jnp.where(seen, 1 - success, 1).prod(axis=1))).sum(axis=0)

    return jax_adaptive(expect, score, *success.shape[:2])


def jax_mean_disaster(game, temperature):
    travel = np.float32(game.times.T[:, :, None] / game.n_players)
    seats, casualties = np.float32(game.capacities[:, None]), np.float32(game.casualties[:, None])

    def expect(belief):
        need = (casualties - (belief * seats).sum(axis=1))[:, None] + belief * seats
        return (game.penalty * jnp.clip(need, 0, seats) - travel) / temperature

    def score(seen):
        left = jnp.maximum(casualties - jnp.where(seen, seats, 0).sum(axis=1), 0)
        return -jnp.where(seen, travel, 0).sum(axis=(0, 1)) - game.penalty * left.sum(axis=0)

    return jax_adaptive(expect, score, *travel.shape[:2])
