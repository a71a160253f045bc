"""One problem of each kind, written out for any players and actions in any order.

Every figure is a function of names alone, so two such games agree wherever their names do.
"""

import itertools
import zlib

import numpy as np

import afffp

ACTIONS = "xyz"


def figure(*names):
    """A number from 0 to 1 that is exact in sums."""
    return zlib.crc32("".join(names).encode() * 3) % 1021 / 1024


def names(players, actions):
    return {"player_names": list(players), "action_names": list(actions)}


def disaster(players, actions=ACTIONS):
    times = [[1 + 9 * figure(p, a) for a in actions] for p in players]
    seats, people = [1 + ord(p) % 2 for p in players], [1 + ord(a) % 2 for a in actions]
    return afffp.DisasterGame(
        times, seats, people, penalty=20, standby=True, **names(players, actions)
    )


def vehicles(players, actions=ACTIONS):
    success = [[figure(p, a) for a in actions] for p in players]
    return afffp.VehicleTargetGame([ord(a) for a in actions], success, **names(players, actions))


def own_actions(players, actions):
    """Player B lacks the action z, so that a change of order is also a change of shape."""
    return [[a for a in actions if (p, a) != ("B", "z")] for p in players]


def constraints(players, actions=ACTIONS):
    own = own_actions(players, actions)
    tables = [
        ((i, j), [[figure(players[i], a, players[j], b) for b in own[j]] for a in own[i]])
        for i, j in itertools.permutations(range(len(players)), 2)
        if players[i] < players[j]
    ]
    return afffp.ConstraintGame(list(map(len, own)), tables, **names(players, own))


class Payoffs:
    def __init__(self, players, own):
        self.players, self.own = players, own

    def __call__(self, joint):
        chosen = sorted(p + own[k] for p, own, k in zip(self.players, self.own, joint, strict=True))
        return [figure(p, *chosen) for p in self.players]


def table(players, actions=ACTIONS):
    own = own_actions(players, actions)
    shape = tuple(map(len, own))
    cells = np.reshape(list(map(Payoffs(players, own), np.ndindex(shape))), (*shape, -1))
    return afffp.NormalFormGame.from_cells(cells, **names(players, own))


def custom(players, actions=ACTIONS):
    own = own_actions(players, actions)
    function, options = Payoffs(players, own), {"individual": True, "samples": 2}
    return afffp.CustomGame(list(map(len, own)), function, **options, **names(players, own))


NAMED = {make.__name__: make for make in (disaster, vehicles, constraints, table, custom)}
