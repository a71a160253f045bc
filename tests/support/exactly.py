"""Awkward games, and their utilities in exact arithmetic, sharing no code with afffp."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import afffp
from afffp.games.base import Game

KINDS = ["disaster", "vehicles", "constraints", "table", "custom"]


class Case(NamedTuple):
    game: Game
    step: float  # the smallest unit that its figures are made of; 0 if they have none
    size: float  # of any terms that cancel in a float utility


@st.composite
def cases(draw, kind):
    """Ties, constant offsets, and figures that span 18 orders of magnitude."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    players, tasks = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    scales = draw(
        st.sampled_from([(1,), (0.1,), (1e-9,), (1, 1, 1e12), (1, 1e18), (1e-9, 1, 1e9), None])
    )
    offset = draw(st.sampled_from([0, 1e10, 1e15])) if scales == (1,) else 0

    def figures(*shape):
        if scales is None:
            return 10 ** generator.uniform(-9, 9, shape)
        return offset + generator.choice(scales, shape) * generator.integers(0, 6, shape)

    step, size = min(scales or [0]), 0.0
    if kind == "disaster":
        times = np.where(generator.random((players, tasks)) < 0.15, np.inf, figures(players, tasks))
        unit = draw(st.sampled_from([1, 1, 1, 10**7, 10**14]))
        seats, people = generator.integers(0, 5, players), generator.integers(0, 8, tasks)
        game = afffp.DisasterGame(
            times,
            seats * unit + generator.integers(0, 2, players),
            people * unit,
            standby=draw(st.booleans()) or bool(np.isinf(times).all(axis=1).any()),
            penalty=draw(st.sampled_from([None, None, 0, 0.5 * (step or 1), 1e9, 1e30])),
        )
    elif kind == "vehicles":
        chances = draw(st.sampled_from([(0, 0.1, 0.5, 0.9, 1), (0.001, 0.002), (1e-9, 2e-9, 0.5)]))
        success = generator.choice(chances, (players, tasks))
        success[-1] = success[0]
        game, step = afffp.VehicleTargetGame(figures(tasks), success), 0.0
    elif kind == "constraints":
        sign, tables = draw(st.sampled_from([1, 1, -1])), []
        for _ in range(draw(st.integers(0, 6))):
            scope = generator.permutation(players)[: generator.integers(0, 4)]
            costs = sign ** len(tables) * figures(*[tasks] * len(scope))
            size += float(np.max(np.abs(costs))) * (sign < 0)
            tables.append((scope, np.where(generator.random(np.shape(costs)) < 0.1, np.inf, costs)))
        game = afffp.ConstraintGame([tasks] * players, tables)
    else:
        table = figures(*[tasks] * players)
        game = afffp.NormalFormGame.common(table)
        if kind == "custom":
            game = afffp.CustomGame(table.shape, lambda actions: table[tuple(actions)])
    return Case(game, step, size)


def utility(game, actions):
    """A fraction, or -inf."""
    actions = tuple(map(int, actions))
    if isinstance(game, afffp.NormalFormGame):
        return sum(Fraction(table[actions]) for table in game.payoffs) / game.n_players
    if isinstance(game, afffp.CustomGame):
        return Fraction(float(game.function(np.array(actions))))
    if isinstance(game, afffp.ConstraintGame):
        costs = [float(table[tuple(actions[i] for i in s)]) for s, table in game.constraints]
        return -math.inf if math.inf in costs else -sum(map(Fraction, costs))
    teams = [[i for i, a in enumerate(actions) if a == j] for j in range(game.n_tasks)]
    if isinstance(game, afffp.VehicleTargetGame):
        return sum(
            Fraction(game.values[j])
            * (1 - math.prod(1 - Fraction(game.success[i, j]) for i in team))
            for j, team in enumerate(teams)
        )
    times = [game.times[i, j] for j, team in enumerate(teams) for i in team]
    if math.inf in times:
        return -math.inf
    left = [int(game.casualties[j] - game.capacities[team].sum()) for j, team in enumerate(teams)]
    travel = sum(map(Fraction, times), Fraction()) / game.n_players
    return -travel - Fraction(game.penalty) * sum(max(people, 0) for people in left)


def charge(game, actions, start, margin):
    """The margin is a travel time in a disaster, whose utility has the mean of the times."""
    moves = sum(old is not None and old != new for old, new in zip(start, actions, strict=True))
    return Fraction(margin) * moves / (game.n_players if game.kind == "disaster" else 1)


def net_utilities(game, start=None, margin=0.0):
    start = [None] * game.n_players if start is None else start
    return {
        actions: utility(game, actions) - charge(game, actions, start, margin)
        for actions in itertools.product(*map(range, game.n_actions))
    }
