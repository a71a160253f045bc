"""Cost tables on a sparse graph: a distributed constraint optimisation problem."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, limits
from .._support.checks import Floats, Ints
from ..compiled import backend
from .base import LARGEST_PAYOFF, ActionNames, Game, PlayerNames, action_counts, tie_floor
from .graph import Graph, TablePool, flattened, starts_of

Constraint = tuple[Sequence[int], ArrayLike]


class ConstraintGame(Game):
    """Each player is a variable, and the utility is minus the total cost of the constraints.

    Parameters
    ----------
    n_actions : sequence of int
        How many values each player has.
    constraints : iterable of (players, cost_table)
        The table has an axis for each of the players, in order; there may be any number of them.
        ``inf`` forbids a combination. Equal tables are stored once.
    upper_bound : float, optional
        A joint action whose total cost is not under this is forbidden, as in toulbar2. No player
        knows the total, so this shows in `utility` and not in the players' payoffs.
    player_names, action_names : optional
        `action_names` is one list for all players, or a list for each.

    Attributes
    ----------
    hard_cost : float
        What a forbidden combination costs in expected payoffs and regret: more than any change
        in the other costs can repay. Its `utility` is ``-inf``.
    upper_bound : float or None
        None also if the costs cannot add up to the bound that was given.

    Examples
    --------
    >>> triangle = ConstraintGame.colouring([(0, 1), (1, 2), (2, 0)], colours=2)
    >>> triangle.utility([0, 1, 1])
    -1.0
    """

    hard_cost: float
    upper_bound: float | None
    given_bound: float | None  # even if out of reach, which edited tables may not be
    graph: Graph

    kind = "constraint"
    local = True
    player_word = "variable"
    action_word = "value"

    def __init__(
        self,
        n_actions: Sequence[int],
        constraints: Iterable[Constraint],
        *,
        upper_bound: float | None = None,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> None:
        counts = action_counts(n_actions)
        super().__init__(counts, player_names, action_names)
        if upper_bound is not None and upper_bound != math.inf:
            upper_bound = checks.number("upper_bound", upper_bound, -math.inf)
        self._adopt(_graph_of(counts, constraints), upper_bound)

    @classmethod
    def colouring(
        cls,
        graph: Iterable[Any] | ArrayLike | None = None,
        colours: int | None = None,
        *,
        edges: Iterable[Any] | ArrayLike | None = None,
        nodes: int | None = None,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> ConstraintGame:
        """The game that costs 1 for each edge whose ends have the same colour.

        An edge that is listed twice, either way round, counts once, and weights play no part.

        Parameters
        ----------
        graph : NetworkX graph, or pairs of node numbers
            A NetworkX graph's nodes become the players, in order, with their names as text.
            It may also be given as `edges`.
        colours : int
        nodes : int, optional
            For pairs: by default, as many as there are names, or else as the pairs mention.
        """
        if (graph is None) == (edges is None):
            raise TypeError("colouring takes one graph: a NetworkX graph, or pairs of nodes")
        edges = edges if graph is None else graph
        colours = checks.integer("colours", colours)
        limits.require_memory(16 * colours**2, f"a table for {colours:,} colours", "use fewer")
        # A caller who has a NetworkX graph has imported NetworkX.
        if isinstance(edges, getattr(sys.modules.get("networkx"), "Graph", ())):
            edges, names = _numbered_edges(edges, nodes)
            nodes, player_names = len(names), names if player_names is None else player_names
        if nodes is None and player_names is not None:
            player_names = checks.sequence("player_names", player_names, "a sequence of names")
            nodes = len(player_names)
        pairs, nodes = _simple_edges(edges, nodes)
        limits.require_memory(64 * nodes, f"a game of {nodes:,} nodes", "number them from 0")
        game = cls.__new__(cls)
        Game.__init__(game, action_counts((colours,) * nodes), player_names, action_names)
        starts, table_of = 2 * np.arange(len(pairs) + 1), np.zeros(len(pairs), dtype=np.int64)
        game._adopt(
            Graph.packed(game.n_actions, starts, pairs.ravel(), table_of, [np.eye(colours)])
        )
        return game

    def _adopt(self, graph: Graph, upper_bound: float | None = None) -> None:
        greatest = greatest_sizes(graph.costs, graph.table_starts)[graph.table_of]
        hard_cost = hard_cost_of(greatest, bool(np.isinf(graph.costs).any()))
        self._set(given_bound=upper_bound)
        if upper_bound is not None and _greatest_total(graph) < upper_bound:
            upper_bound = None
        self._set(graph=graph, hard_cost=hard_cost, upper_bound=upper_bound)

    @functools.cached_property
    def constraints(self) -> tuple[tuple[tuple[int, ...], Floats], ...]:
        graph = self.graph
        scopes, starts = graph.scopes.tolist(), graph.starts.tolist()
        return tuple(
            (tuple(scopes[starts[index] : starts[index + 1]]), graph.tables[table])
            for index, table in enumerate(graph.table_of.tolist())
        )

    def violations(self, actions: ArrayLike) -> int:
        """How many constraints forbid this joint action."""
        return int(np.isinf(self.costs_at(actions)).sum())

    def costs_at(self, actions: ArrayLike) -> Floats:
        """Each constraint's cost at one joint action."""
        graph = self.graph
        return np.asarray(graph.costs[graph.table_starts[graph.table_of] + self.cells_at(actions)])

    def cells_at(self, actions: ArrayLike) -> Ints:
        """Each constraint's place in its flattened table, at one joint action."""
        joint = checks.joint_action("actions", actions, self.n_actions)
        graph, arities = self.graph, np.diff(self.graph.starts)
        cells = np.zeros(len(arities), dtype=np.int64)
        for axis in range(arities.max(initial=0)):
            reaching = arities > axis
            players = graph.scopes[graph.starts[:-1][reaching] + axis]
            cells[reaching] = cells[reaching] * graph.n_actions[players] + joint[players]
        return cells

    def with_tables(self, tables: Mapping[int, Floats]) -> ConstraintGame:
        """What the constructor would make with these checked tables in some constraints."""
        old, pool = self.graph, TablePool()
        given, table_of = [*old.tables, *tables.values()], old.table_of.copy()
        table_of[list(tables)] = range(len(old.tables), len(given))
        numbers = np.empty(len(given), dtype=np.int64)
        # The constructor numbers tables in order of first use.
        for number in table_of[np.sort(np.unique(table_of, return_index=True)[1])].tolist():
            numbers[number] = pool.add(given[number])
        game = type(self).__new__(type(self))
        Game.__init__(game, self.n_actions, None, None)
        game._set(_player_names=self._player_names, _action_names=self._action_names)
        graph = Graph.packed(old.n_actions, old.starts, old.scopes, numbers[table_of], pool.tables)
        game._adopt(graph, self.given_bound)
        return game

    def editable(self, build: backend.Build, edited: Ints) -> Any:
        """A new counterpart in the kernel, in which these constraints have tables of their own."""
        graph = self.graph
        shared = np.unique(np.delete(graph.table_of, edited))
        copied = np.concatenate((shared, graph.table_of[edited]))
        starts = starts_of(graph.table_sizes[copied])[:-1]
        moved = np.zeros(len(graph.table_starts), dtype=np.int64)
        moved[shared] = starts[: len(shared)]
        places = moved[graph.table_of]
        places[edited] = starts[len(shared) :]
        costs = flattened([graph.tables[k] for k in copied.tolist()])
        return self._counterpart(build, places, costs, self.given_bound)

    def _compile(self, build: backend.Build) -> Any:
        graph = self.graph
        places = graph.table_starts[graph.table_of]
        return self._counterpart(build, places, graph.costs, self.upper_bound)

    def _counterpart(
        self, build: backend.Build, places: Ints, costs: Floats, bound: float | None
    ) -> Any:
        return build.Constraint(
            self.offsets,
            tie_floor(costs),
            self.graph.starts,
            self.graph.scopes,
            places,
            costs,
            self.hard_cost,
            math.inf if bound is None else bound,
        )

    def arguments(self) -> dict[str, Any]:
        return {"n_actions": self.n_actions, "constraints": self.constraints, **self._bound()}

    def _contents(self) -> dict[str, Any]:
        parts = {name: part for name, part in self.graph.arrays().items() if name != "n_actions"}
        return parts | self._bound()

    def _bound(self) -> dict[str, float]:
        """Left out when there is none, so that older pickles and fingerprints stay as they are."""
        return {} if self.upper_bound is None else {"upper_bound": self.upper_bound}

    def __reduce__(self) -> tuple[Any, ...]:
        make, arguments = super().__reduce__()
        return functools.partial(make, upper_bound=self.given_bound), arguments

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {len(self.graph.table_of)} constraints>"


def greatest_sizes(costs: Floats, starts: Ints) -> Floats:
    """Each table's greatest finite cost, in size."""
    return np.maximum.reduceat(np.where(np.isfinite(costs), np.abs(costs), 0), starts)


def hard_cost_of(sizes: Floats, any_hard: bool) -> float:
    """From each constraint's greatest finite cost, in size. Refuses those that could overflow."""
    with np.errstate(over="ignore"):
        total = float(sizes.sum())
    # A player may break every constraint at once.
    most = LARGEST_PAYOFF / (len(sizes) if any_hard else 1)
    if total > most:
        raise ValueError(f"the constraints' costs must sum to at most {most:.3g}")
    return 3 * total or 1.0


def _graph_of(n_actions: Sequence[int], constraints: Iterable[Constraint]) -> Graph:
    starts, scopes, table_of = [0], [], []
    pool, by_identity = TablePool(), dict[int, int]()
    given = []  # keeps each table alive, so that its id is not reused
    pairs = checks.sequence("constraints", constraints, "a sequence of (players, cost_table)")
    for index, pair in enumerate(pairs):
        name = f"constraints[{index}]"
        parts = checks.sequence(name, pair, "(players, cost_table)")
        if len(parts) != 2:
            raise ValueError(f"{name} must be (players, cost_table), but has {len(parts)} items")
        scope, table = _scope(name, parts[0], len(n_actions)), parts[1]
        if id(table) not in by_identity:
            given.append(table)
            costs = checks.floats(f"{name}'s cost_table", table, infinite=True)
            by_identity[id(table)] = pool.add(costs)
        table_of.append(by_identity[id(table)])
        shape, wanted = pool.tables[table_of[-1]].shape, tuple(n_actions[i] for i in scope)
        if shape != wanted:
            raise ValueError(f"{name} has a table of shape {shape}, but its players need {wanted}")
        scopes += scope
        starts.append(len(scopes))
    return Graph.packed(n_actions, starts, scopes, table_of, pool.tables)


def _scope(name: str, players: Any, n_players: int) -> list[int]:
    listed = [players] if np.isscalar(players) else checks.sequence(name, players, "players first")
    scope = [checks.integer(f"a player of {name}", player, 0, n_players - 1) for player in listed]
    if len(set(scope)) != len(scope):
        raise ValueError(f"{name} names a player twice: {tuple(scope)}")
    return scope


def _greatest_total(graph: Graph) -> float:
    """No joint action that every constraint allows costs more than this."""
    allowed = np.where(np.isfinite(graph.costs), graph.costs, -np.inf)
    return math.fsum(graph.per_constraint(np.maximum, allowed).tolist())


def _numbered_edges(graph: Any, nodes: int | None) -> tuple[list[tuple[int, int]], list[str]]:
    """A NetworkX graph's edges by node number, and its nodes' names."""
    if not len(graph):
        raise ValueError("graph must have at least one node")
    if nodes not in (None, len(graph)):
        raise ValueError(f"nodes is {nodes!r}, but the graph has {len(graph)}")
    for node, neighbours in graph.adjacency():
        if node in neighbours:
            raise ValueError(f"graph joins node {node!r} to itself")
    numbers = {node: number for number, node in enumerate(graph)}
    return [(numbers[u], numbers[v]) for u, v in graph.edges()], [str(node) for node in graph]


def _simple_edges(edges: Any, nodes: int | None) -> tuple[Ints, int]:
    if not isinstance(edges, np.ndarray):
        ordered = sorted(edges) if isinstance(edges, set | frozenset) else edges
        edges = checks.sequence("edges", ordered, "pairs of nodes")
    pairs = checks.counts("edges", edges) if len(edges) else np.empty((0, 2), dtype=np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"edges must be pairs of nodes, but has shape {pairs.shape}")
    nodes = checks.integer("nodes", int(pairs.max(initial=-1)) + 1 if nodes is None else nodes)
    checks.require("edges", pairs, pairs < nodes, f"a node from 0 to {nodes - 1}")
    loops = pairs[:, 0] == pairs[:, 1]
    if loops.any():
        raise ValueError(f"edges[{loops.argmax()}] joins node {pairs[loops.argmax(), 0]} to itself")
    pairs = np.sort(pairs, axis=1)
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    return pairs[np.diff(pairs, axis=0, prepend=-1).any(axis=1)], nodes
