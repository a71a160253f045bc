"""toulbar2's files against toulbar2 itself, upper bounds, and NetworkX graphs."""

import itertools
import math
import pickle
import sys
import warnings

import networkx as nx
import numpy as np
import pytest
import reference

import afffp

OVER_BOUND = "budget 2 2 2 10  2 2  1 0 6 0  1 1 6 0"
ALL_DIFFERENT = "distinct 3 3 3 100  3 3 3  3 0 1 2 -1 {}  1 0 4 1 2 0  1 1 4 1 2 0"


def least_cost(game):
    return -game.utility(list(reference.profiles(game))).max()


def test_a_total_must_be_under_the_bound(written, tmp_path):
    game = afffp.load(written("a.wcsp", "a 2 2 2 10  2 2  1 0 6 1 0 3  1 1 6 1 0 4"))
    profiles = [[0, 0], [0, 1], [1, 0], [1, 1]]
    afffp.save(game, tmp_path / "a.json")
    for copy in (game, pickle.loads(pickle.dumps(game)), afffp.load(tmp_path / "a.json")):
        assert copy.utility(profiles).tolist() == [-7, -9, -math.inf, -math.inf]
        assert copy.fingerprint() == game.fingerprint()
    assert game.fingerprint() != afffp.ConstraintGame([2, 2], game.constraints).fingerprint()


@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
def test_no_total_is_under_the_bound(written, solver):
    assert solver(afffp.load(written("a.wcsp", OVER_BOUND))).status == "infeasible"


def test_a_bound_out_of_reach_changes_nothing(written):
    game = afffp.load(written("a.wcsp", OVER_BOUND.replace("10", "13")))
    assert game.upper_bound is None
    assert game.fingerprint() == afffp.ConstraintGame([2, 2], game.constraints).fingerprint()


@pytest.mark.parametrize(("arity", "cost"), [(1, 10), (2, 10), (3, 10), (4, 12)])
def test_a_shared_table_with_another_default(written, arity, cost):
    first, second = (" ".join(map(str, range(start, start + arity))) for start in (0, 1))
    text = f"p {arity + 1} 2 2 99 {'2 ' * (arity + 1)} -{arity} {first} 5 0 {arity} {second} 7 -1"
    warning = pytest.warns(UserWarning, match="default cost 5, but is used again with 7")
    with warning if arity > 3 else warnings.catch_warnings(action="error"):
        assert least_cost(afffp.load(written("a.wcsp", text))) == cost


@pytest.mark.parametrize(
    ("function", "cost"),
    [("salldiff var 100", 4), ("salldiffkp hard 100", 4), ("salldiff dec 3", 3)],
)
def test_all_different(written, function, cost):
    assert least_cost(afffp.load(written("a.wcsp", ALL_DIFFERENT.format(function)))) == cost


def test_all_different_may_be_wide_but_not_vast(written):
    def text(n):
        return f"a {n} 40 1 1 {'40 ' * n} {n} {' '.join(map(str, range(n)))} -1 salldiff var 1"

    assert afffp.load(written("a.wcsp", text(40))).violations([0, *range(39)]) == 1
    with pytest.raises(afffp.FormatError, match="the limit is"):
        afffp.load(written("a.wcsp", text(5000)))


@pytest.mark.parametrize(
    ("tuples", "outcome"),
    [
        ("0 +3 1 4", [3, 4]),
        (f"0 {2**63} 1 {10**30}", [2.0**63, math.inf]),
        ("0 3 0 4", [4, 9]),
        ("0 3 2 4", "a value must be from 0 to 1"),
        ("0 3 1 -4", "a cost must be at least 0"),
        ("0 3 1 4.5", "expected a cost"),
        ("0 3 1 ٤", "expected a cost"),
        ("0 3 1", "file ends"),
    ],
)
def test_tuples_that_cannot_be_read_in_bulk(written, tuples, outcome):
    path = written("a.wcsp", f"a 1 2 1 {10**20} 2 1 0 9 2 {tuples}")
    if isinstance(outcome, str):
        with pytest.raises(afffp.FormatError, match=outcome):
            afffp.load(path)
    else:
        assert afffp.load(path).constraints[0][1].tolist() == outcome


def random_file(rng):
    functions, top = [], int(rng.integers(15, 40))
    for number, arity in enumerate(rng.integers(1, 5, 3), start=1):
        tuples = rng.permutation(list(itertools.product(range(3), repeat=arity)))[:9]
        rows = np.c_[tuples, rng.integers(0, 12, len(tuples))]
        functions.append([-arity, *rng.permutation(5)[:arity], rng.integers(9), len(rows)])
        functions[-1].extend(rows.flat)
        functions.append([arity, *rng.permutation(5)[:arity], rng.integers(9), -number])
    measure = ["var", top] if rng.random() < 0.5 else ["decbi", 2]
    functions.append([3, *rng.permutation(5)[:3], -1, "salldiff", *measure])
    lines = [["random", 5, 3, len(functions), top], [3] * 5, *functions]
    return "\n".join(" ".join(map(str, line)) for line in lines) + "\n"


def test_random_files_have_toulbar2s_optimum(written, monkeypatch):
    toulbar2 = pytest.importorskip("pytoulbar2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)  # or it would start MPI in this process
    rng, optima = np.random.default_rng(0), []
    for _ in range(40):
        path = written("a.wcsp", random_file(rng))
        peer = toulbar2.CFN()
        try:
            peer.Read(str(path))
            answer = peer.Solve()
        except toulbar2.pytb2.Contradiction:
            answer = None
        optima.append(answer[1] if answer else math.inf)
        with warnings.catch_warnings(action="ignore"):
            assert least_cost(afffp.load(path)) == optima[-1]
    assert 0 < optima.count(math.inf) < 30


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_networkx_graph_keeps_its_names(kind):
    graph = kind([("WA", "NT"), ("NT", "WA"), ("NT", (1, 2))])
    graph.add_node("Tasmania")
    game = afffp.ConstraintGame.colouring(graph, 2)
    assert game.player_names == ("WA", "NT", "(1, 2)", "Tasmania")
    assert [scope for scope, _ in game.constraints] == [(0, 1), (1, 2)]


def test_colouring_takes_its_graph_by_either_name():
    colouring, path = afffp.ConstraintGame.colouring, [(0, 1), (1, 2)]
    games = colouring(edges=path, colours=2), colouring(graph=nx.Graph(path), colours=2)
    assert games[0].fingerprint() == games[1].fingerprint()
    with pytest.raises(TypeError, match="one graph"):
        colouring(path, 2, edges=path)
    with pytest.raises(ValueError, match="joins node 'a' to itself"):
        colouring(nx.Graph([("a", "a")]), 2)
    with pytest.raises(ValueError, match="repeats the name '1'"):
        colouring(nx.Graph([(1, "1")]), 2)
