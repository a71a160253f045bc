"""Random changing games, in which each part has the same chance a round of being drawn again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats, Ints, Seed
from .changing import Change, ChangingGame
from .constraint import ConstraintGame
from .disaster import DisasterGame, random_casualties
from .vehicle import VehicleTargetGame, success_between

Changes = Iterator[tuple[int, Change]]


def redraws(
    chances: ArrayLike, rounds: int, parts: int, generator: np.random.Generator
) -> Iterator[tuple[int, Ints]]:
    """Each round after the first in which some parts are redrawn, and those parts.

    `chances` is one for all, or any that broadcasts to ``(rounds, parts)``.
    """
    for number, row in enumerate(np.broadcast_to(chances, (rounds, parts))[1:], 1):
        if len(chosen := np.flatnonzero(generator.random(parts) < row)):
            yield number, chosen


def vehicles(
    vehicles: int, targets: int, *, change: float, rounds: int, rng: Seed = None
) -> ChangingGame:
    """It starts as `VehicleTargetGame.random`. A target gets a new place and value."""
    generator = checks.generator(rng)
    starts, places = generator.random((vehicles, 2)), generator.random((targets, 2))
    success = success_between(starts, places)
    game = VehicleTargetGame(generator.uniform(0, 100, targets), success)

    def changes(old: Floats) -> Changes:
        for number, moved in redraws(change, rounds, targets, generator):
            places[moved] = generator.random((len(moved), 2))
            new, columns = success_between(starts, places), moved.tolist()
            # Each row is scaled by its nearest target, so some change all along.
            rows = np.flatnonzero(np.delete(old != new, columns, axis=1).any(axis=1)).tolist()
            parts = {(..., j): new[:, j] for j in columns} | {(i, ...): new[i] for i in rows}
            values = {j: generator.uniform(0, 100) for j in columns}
            yield number, {"values": values, "success": parts}
            old = new

    return ChangingGame(game, changes(success))


def town(
    ambulances: int, incidents: int, *, change: float, rounds: int, rng: Seed = None, **options: Any
) -> ChangingGame:
    """It starts as `DisasterGame.random`. An incident gets new casualties and travel times."""
    generator = checks.generator(rng)
    game = DisasterGame.random(ambulances, incidents, rng=generator, **options)

    def changes() -> Changes:
        for number, chosen in redraws(change, rounds, incidents, generator):
            people = random_casualties(game.capacities, incidents, generator)
            times = {(..., j): generator.random(ambulances) for j in chosen.tolist()}
            yield number, {"casualties": {j: people[j] for j in chosen.tolist()}, "times": times}

    return ChangingGame(game, changes())


def graph(
    n_actions: Sequence[int],
    scopes: Sequence[Sequence[int]],
    table: Callable[[], ArrayLike],
    *,
    change: ArrayLike,
    rounds: int,
    rng: Seed = None,
) -> ChangingGame:
    """Each scope has a table from `table`, which may be redrawn."""
    game = ConstraintGame(n_actions, [(scope, table()) for scope in scopes])
    drawn = redraws(change, rounds, len(scopes), checks.generator(rng))
    changes = ((t, {"constraints": {c: table() for c in chosen.tolist()}}) for t, chosen in drawn)
    return ChangingGame(game, changes)
