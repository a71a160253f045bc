"""Radios that share three channels, at real and made-up places. The clash costs are our model."""

import numpy as np
from scipy.spatial import KDTree

import afffp
from afffp.games import redrawn

CHANNELS, RADIOS, REACH, STREETS = 3, 150, 0.15, 7
KIOSK_REACH = 200  # metres
LOAD_CHANGE = 0.001  # the chance a round that a radio's load is drawn again
# Of a clash between two radios that are a share d of their reach apart.
COSTS = {"linear": lambda d: 101 - 100 * d, "cube": lambda d: np.maximum(d, 0.05) ** -3}
CHANGES = ("still", "coming on", "changing load")


def made_up(kind, generator, radios=RADIOS):
    """Places in units of the reach: uniform in a "square", or moved onto parallel "streets"."""
    places = generator.random((radios, 2))
    if kind == "streets":
        places[:, 1] = (np.floor(STREETS * places[:, 1]) + 0.5) / STREETS
    return places / REACH


def kiosks(data):
    """Manhattan's Wi-Fi kiosks, in the order in which they came on."""
    path = data / "wifi" / "manhattan_kiosks.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)) / KIOSK_REACH


def network(places, cost, change, rounds, generator):
    """The game, and the round in which each radio comes on. A clash is times both radios' loads."""
    radios = len(places)
    pairs = np.unique(KDTree(places).query_pairs(1, output_type="ndarray"), axis=0)
    clashes = COSTS[cost](np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1))
    starts = np.arange(radios) * rounds // radios * (change == "coming on")
    loads, events = 1.0 * (starts == 0), []
    if change == "coming on":
        events = [(t, np.flatnonzero(starts == t), 1) for t in np.unique(starts)[1:].tolist()]
    elif change == "changing load":
        loads = generator.exponential(size=radios)
        drawn = redrawn.redraws(LOAD_CHANGE, rounds, radios, generator)
        events = [(t, chosen, generator.exponential(size=len(chosen))) for t, chosen in drawn]

    def table(link):
        return clashes[link] * loads[pairs[link]].prod() * np.eye(CHANNELS)

    def changes():
        for number, chosen, values in events:
            loads[chosen] = values
            links = np.flatnonzero(np.isin(pairs, chosen).any(axis=1)).tolist()
            yield number, {"constraints": {link: table(link) for link in links}}

    tables = [(pair, table(link)) for link, pair in enumerate(pairs.tolist())]
    return afffp.ChangingGame(afffp.ConstraintGame([CHANNELS] * radios, tables), changes()), starts
