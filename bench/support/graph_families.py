"""The four families of Deng, Kong, Liu and An, Deep Attentive Belief Propagation (NeurIPS 2022).

Each function takes a seed. Quality is quoted as the total cost over the number of constraints.
"""

import networkx as nx
import numpy as np

import afffp

PLAYERS, ACTIONS, COLOURS, DENSITY = 100, 15, 5, 0.25


def _with_uniform_costs(graph, seed):
    tables = np.random.default_rng(seed).integers(0, 101, (len(graph.edges), ACTIONS, ACTIONS))
    return afffp.ConstraintGame([ACTIONS] * len(graph), zip(graph.edges, tables, strict=True))


def random(seed, players=PLAYERS):
    return _with_uniform_costs(nx.gnp_random_graph(players, DENSITY, seed), seed)


def colouring(seed, players=PLAYERS):
    """A clash costs from 1 to 100, drawn for each edge and colour."""
    edges = nx.gnp_random_graph(players, DENSITY, seed).edges
    clashes = np.random.default_rng(seed).integers(1, 101, (len(edges), COLOURS))
    return afffp.ConstraintGame([COLOURS] * players, zip(edges, map(np.diag, clashes), strict=True))


def scale_free(seed, players=PLAYERS):
    return _with_uniform_costs(nx.barabasi_albert_graph(players, 10, seed), seed)


def small_world(seed, players=PLAYERS):
    return _with_uniform_costs(nx.newman_watts_strogatz_graph(players, 10, 0.3, seed), seed)


FAMILIES = {
    "Random": random,
    "Colouring": colouring,
    "Scale-free": scale_free,
    "Small-world": small_world,
}
