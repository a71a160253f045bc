"""Changing games of every kind, each with the same games made by their constructors alone."""

import numpy as np
from catalogue import GAMES, crowding

import afffp

ROUNDS = 30
WHEN = (0, 3, 4, 4, 9, 10, 17, 18, 26)


def _entries(generator, array, draw):
    """A few places in an array, in each form that an index may take, with new values."""
    places = [int(generator.integers(len(array))), tuple(generator.integers(array.shape).tolist())]
    places += [(..., int(generator.integers(array.shape[-1])))]
    return {place: draw(np.shape(array[place])) for place in places[generator.integers(3) :]}


def _array_edits(generator, game, step):
    if isinstance(game, afffp.VehicleTargetGame):
        success = _entries(generator, game.success, generator.random)
        return {"success": success, "values": generator.integers(0, 4, game.n_tasks) * 30}
    if isinstance(game, afffp.NormalFormGame):
        if game.common_payoff and step != 6:
            return {"payoffs": [generator.normal(size=game.n_actions) * 50] * game.n_players}
        return {"payoffs": _entries(generator, game.payoffs, lambda s: generator.normal(size=s))}
    if isinstance(game, afffp.CustomGame):
        return {"samples": 2 + step, "utility": crowding if step % 2 else np.sum}
    times = generator.random(game.times.shape) * 10.0 ** (step % 3)
    times[generator.integers(game.n_players), 1:] = np.inf
    return [
        {"times": times, "penalty": 200},
        {
            "casualties": _entries(
                generator, game.casualties, lambda s: generator.integers(0, 20, s)
            )
        },
        {"capacities": generator.integers(0, 9, game.n_players)},
        {"expectation": "mean" if game.expectation == "exact" else "exact"},
    ][step % 4]


def _new_tables(generator, game, step, kind):
    tables = {}
    for number in generator.choice(len(game.constraints), 3, replace=False).tolist():
        table = generator.integers(-2, 12, game.constraints[number][1].shape).astype(float)
        if kind == "scaled":
            table *= 10.0 ** (step - 4)
        if kind == "hard":
            table = np.where(table > 9, np.inf, table)
        tables[number] = table
    return tables


def _made(game, edits):
    arguments = game.arguments()
    for name, edit in edits.items():
        if name == "constraints":
            listed = enumerate(arguments[name])
            arguments[name] = [(scope, edit.get(c, table)) for c, (scope, table) in listed]
        elif isinstance(edit, dict):
            arguments[name] = np.array(arguments[name], dtype=float)
            for place, value in edit.items():
                arguments[name][place] = value
        else:
            arguments[name] = edit
    return type(game)(**arguments)


def changing(name, tables="whole", seed=0):
    """The changing game, and the game of each round. One change is a whole game."""
    generator, game = np.random.default_rng(seed), GAMES[name]
    changes, by_round = [], [game] * ROUNDS
    for step, number in enumerate(WHEN):
        if isinstance(game, afffp.ConstraintGame):
            change = {"constraints": _new_tables(generator, game, step, tables)}
        else:
            change = _array_edits(generator, game, step)
        game = _made(game, change)
        if step == 5:
            if isinstance(game, afffp.ConstraintGame):
                # Other constraints, in another order.
                game = afffp.ConstraintGame(game.n_actions, game.constraints[:0:-1])
            change = game
        changes.append((number, change))
        by_round[number:] = [game] * (ROUNDS - number)
    return afffp.ChangingGame(GAMES[name], changes), by_round


KINDS = {
    name: (name, "whole")
    for name in ("hill", "17x37", "3x1x4x2", "vehicles", "disaster", "cut off", "custom")
}
KINDS |= {
    f"{name}, {tables} tables": (name, tables)
    for name in ("colouring", "pairs", "constraints")
    for tables in ("whole", "scaled", "hard")
}
