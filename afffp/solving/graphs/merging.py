"""Merged variables: a player whose action a hard constraint makes a function of another's.

If a constraint allows one player at most one action for each action of another, no single move
can change either. So the first follows the second: its tables become tables of its leader.
"""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._support.checks import Floats, Ints
from ...games.graph import Graph, TablePool, starts_of
from ..stopping import Deadline
from .network import Network
from .settings import SETTINGS

# For each follower: its leader, and its action for each of the leader's.
Followers = dict[int, tuple[int, Ints]]


@dataclasses.dataclass(frozen=True)
class Merged:
    """A network in which followers keep their numbers, but have one action and no tables."""

    network: Network
    followers: Followers

    def of_leaders(self, actions: Ints) -> Ints:
        return np.where(self.network.n_actions > 1, actions, 0)

    def of_everyone(self, actions: Ints) -> Ints:
        everyone = actions.copy()
        for follower, (leader, responses) in self.followers.items():
            everyone[follower] = responses[actions[leader]]
        return everyone


def merge(network: Network, deadline: Deadline) -> Merged:
    """Nothing is merged if time runs out, or if the new tables would be too large."""
    unmerged = Merged(network, {})
    followers = _followers(network, deadline)
    if not followers:
        return unmerged
    follows = np.zeros(len(network.n_actions), dtype=bool)
    follows[list(followers)] = True
    touched = np.diff(starts_of(follows[network.scopes])[network.starts]) > 0

    by_scope = collections.defaultdict(list)
    for constraint in np.flatnonzero(touched).tolist():
        if deadline.passed():
            return unmerged
        leaders = {followers[i][0] if i in followers else i for i in network.scope(constraint)}
        by_scope[tuple(sorted(leaders))].append(constraint)

    room = max(SETTINGS.merged_cells, 2 * len(network.costs))
    pool, table_of = TablePool(), []
    for scope, constraints in by_scope.items():
        shape = tuple(network.n_actions[list(scope)].tolist())
        if deadline.passed() or math.prod(shape) > room:
            return unmerged
        table = np.zeros(shape)
        for constraint in constraints:
            table += _for_leaders(network, constraint, scope, followers)
        known = len(pool.tables)
        table_of.append(pool.add(table))
        room -= table.size * (len(pool.tables) - known)
    n_actions = np.where(follows, 1, network.n_actions)
    starts, scopes = starts_of(list(map(len, by_scope))), np.concatenate(list(by_scope))
    merged = Graph.packed(n_actions, starts, scopes, table_of, pool.tables)
    return Merged(network.without(touched).plus(merged), followers)


def _for_leaders(
    network: Network, constraint: int, leaders: tuple[int, ...], followers: Followers
) -> Floats:
    """A constraint's table, with an axis for each of `leaders`."""
    indices = []
    for player in network.scope(constraint):
        leader, responses = followers.get(player) or (player, np.arange(network.n_actions[player]))
        indices.append(responses.reshape([-1 if other == leader else 1 for other in leaders]))
    return np.asarray(network.table(constraint)[tuple(indices)])


def _followers(network: Network, deadline: Deadline) -> Followers:
    """Each group is found from its leader outwards, so that no chain of followers loops."""
    determined = collections.defaultdict(list)
    for player, other, responses in _functional_constraints(network, deadline):
        determined[player].append((other, responses))
    sizes, followers, placed = network.n_actions, {}, set()
    for leader in sorted(determined, key=lambda player: -sizes[player]):
        reached = [] if leader in placed else [(leader, np.arange(sizes[leader]))]
        placed.add(leader)
        for player, actions in reached:
            if deadline.passed():
                return {}
            for other, responses in determined.get(player, ()):
                if other not in placed and sizes[leader] <= SETTINGS.leader_growth * sizes[other]:
                    placed.add(other)
                    followers[other] = (leader, responses[actions])
                    reached.append((other, responses[actions]))
    return followers


def _functional_constraints(
    network: Network, deadline: Deadline
) -> Iterator[tuple[int, int, Ints]]:
    """A player, another, and the only action allowed to the other for each of the player's."""
    pairs = np.flatnonzero(network.banning & (np.diff(network.starts) == 2))
    if not len(pairs):
        return
    # Such a constraint allows no more combinations than one of its players has actions.
    allowed = np.add.reduceat(np.isfinite(network.costs), network.table_starts, dtype=np.int64)
    sizes = network.n_actions[network.scopes[network.starts[pairs] + np.arange(2)[:, None]]]
    sparse = allowed[network.table_of[pairs]] <= sizes.max(axis=0)
    for constraint in pairs[sparse & (sizes.min(axis=0) > 1)].tolist():
        if deadline.passed():
            return
        (first, second), table = network.scope(constraint), np.isfinite(network.table(constraint))
        for player, other, rows in ((first, second, table), (second, first, table.T)):
            if rows.sum(axis=1).max() <= 1:
                yield player, other, rows.argmax(axis=1)
