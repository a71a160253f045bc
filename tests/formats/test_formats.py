import itertools
import json
import pickle

import numpy as np
import pytest
import reference
import specimens
from catalogue import GAMES
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal, assert_equal

import afffp
from afffp._support import atomic
from afffp.formats.problems.expressions import Expression, ExpressionError


def test_nfg_as_payoffs(written):
    game = afffp.load(written("game.nfg", specimens.NFG_PAYOFFS))
    assert game.payoffs.tolist() == [
        [[1, 0], [1000, 7], [1 / 3, -4.5]],
        [[2, 0], [-4, 8], [0.5, 10]],
    ]
    assert game.player_names == ("Row", 'C"ol')


def test_nfg_as_outcomes(written):
    game = afffp.load(written("game.nfg", specimens.NFG_OUTCOMES))
    assert game.payoffs.tolist() == [[[3], [0]], [[4], [0]]]
    assert (game.player_names, game.action_names) == (
        ("player 0", "player 1"),
        (("up", "up (1)"), ("only",)),
    )


@pytest.mark.filterwarnings("ignore:Gambit may misread")
@given(st.data(), array_shapes(max_dims=3, max_side=3), st.sampled_from([".nfg", ".json"]))
def test_saving_loses_no_digit_and_no_letter(tmp_path, data, shape, suffix):
    def names(count):
        letters = st.text('\\"{} ,\n\r\x1aé1', max_size=4)
        return data.draw(st.lists(letters, min_size=count, max_size=count, unique=True))

    payoffs = data.draw(arrays(float, (len(shape), *shape), elements=st.floats(-1e300, 1e300)))
    game = afffp.NormalFormGame(
        payoffs, player_names=names(len(shape)), action_names=[names(n) for n in shape]
    )
    afffp.save(game, tmp_path / f"game{suffix}")
    again = afffp.load(tmp_path / f"game{suffix}")
    assert again.payoffs.tobytes() == game.payoffs.tobytes()
    assert (again.player_names, again.action_names) == (game.player_names, game.action_names)


@pytest.mark.parametrize("name", [name for name in GAMES if name != "custom"])
def test_json_holds_any_game_made_of_data(name, tmp_path):
    afffp.save(GAMES[name], tmp_path / "game.json")
    json.loads((tmp_path / "game.json").read_text(), parse_constant=pytest.fail)
    again = afffp.load(tmp_path / "game.json")
    assert_equal(again.arguments(), GAMES[name].arguments())
    assert again.action_names == GAMES[name].action_names


@pytest.mark.parametrize(
    ("game", "name"),
    [("custom", "a.json"), ("vehicles", "a.nfg"), ("cut off", "a.csv"), ("hill", "a.yaml")],
)
def test_what_a_format_cannot_hold_is_refused(game, name, written):
    path = written(name, "earlier")
    with pytest.raises(ValueError, match=r"json|function"):
        afffp.save(GAMES[game], path)
    assert path.read_text() == "earlier"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(written):
    def fail(path):
        with atomic.writing(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    path = written("plan.csv", "earlier")
    with pytest.raises(KeyboardInterrupt):
        fail(path)
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [
        ("plan.csv", "earlier")
    ]


def test_dimacs(written):
    game = afffp.load(written("graph.col", specimens.GRAPH), colours=2)
    assert (game.player_names, game.utility([0, 0, 0, 0]), game.utility([0, 1, 0, 0])) == (
        ("1", "2", "3", "4"),
        -2,
        0,
    )
    with pytest.warns(UserWarning, match="to itself"):
        assert afffp.load(written("loop.col", "p col 2 1\ne 2 2"), colours=2).constraints == ()
    with pytest.raises(afffp.FormatError, match="give colours"):
        afffp.load(written("graph.col", specimens.GRAPH))


def test_wcsp(written):
    game = afffp.load(written("problem.wcsp", specimens.WCSP))
    shared = [[np.inf, 1, 1], [1, 1, 1], [1, 0, 1]]
    for x, y, z in reference.profiles(game):
        order = max(y - x, 0) if y - x <= 1 else np.inf
        cost = 5 + 7 * x + shared[y][z] + shared[z][y] + 20 * (x == y == z == 1) + order
        assert game.utility([x, y, z]) == -cost


@pytest.mark.parametrize(
    ("function", "cost"),
    [
        ("> 1 2", lambda x, y: max(y + 2 - x, 0) if y - x <= 0 else np.inf),
        ("<= 1 1", lambda x, y: max(x - 1 - y, 0) if x - y <= 2 else np.inf),
        ("< -1 9", lambda x, y: max(x + 2 - y, 0)),
        ("= 1 1", lambda x, y: abs(y + 1 - x) if 0 <= x - y <= 2 else np.inf),
        ("disj 1 2 UB", lambda x, y: 0 if x >= y + 2 or y >= x + 1 else np.inf),
        (
            "sdisj 1 1 3 2 5 7",
            lambda x, y: np.inf if y > 2 or x == y < 2 else 5 * (x == 3) + 7 * (y == 2),
        ),
    ],
)
def test_wcsp_arithmetic(function, cost, written):
    game = afffp.load(written("problem.wcsp", f"a 2 4 1 50 4 4 2 0 1 -1 {function}"))
    assert_array_equal(game.constraints[0][1], [[cost(x, y) for y in range(4)] for x in range(4)])


def test_pydcop(written):
    game = afffp.load(written("problem.yaml", specimens.PYDCOP))
    assert (game.player_names, game.action_names[2]) == (("x", "y", "m"), ("ok", "too bad", "7"))
    for x, y, m in itertools.product((1, 2, 3), (1, 2, 3), range(3)):
        listed = {(1, 1): 5, (2, 3): 5, (0, 2): -np.inf}.get((m, x), 1)
        assert game.utility([x - 1, y - 1, m]) == x / 2 - abs(x - y) + (m == 0) * y**2 + 2 + listed


expressions = st.recursive(
    st.sampled_from(["a", "b", "2", "-1", "0", "0.5", "True"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(
                    f"({{}} {sign} {{}})"
                    for sign in ["+", "-", "*", "/", "//", "%", "<", "==", "!=", "and", "or"]
                ),
                *(
                    "({} if {} else {})",
                    "({} <= {} < {})",
                    "({} in [{}, {}])",
                    "(not {})",
                    "(-{}) ** 2",
                ),
                *("abs({})", "round({})", "max({}, {})", "sum([{}, {}])", "len({{{}, {}}})"),
                *("sum(a * b for a in [{}, {}] if {})", "[c + {} for c in range(3)][1]"),
                *("sum(c * d for c, d in zip([{}, 1], ({}, {})))", "(({}) in (None, {}))"),
                *("{{i: v for i, v in enumerate([{}, {}])}}[1]", "sorted([{}, {}, a])[0]"),
            ]
        ),
        inner,
        inner,
        inner,
    ),
    max_leaves=12,
)


@given(expressions)
def test_expressions_mean_what_they_do_in_python(text):
    values, expression = {"a": 3, "b": -1.5}, Expression(text, ["a", "b"])
    arguments = tuple(values[name] for name in expression.variables)
    try:
        expected = eval(text, values)
    except ZeroDivisionError:
        with pytest.raises(ExpressionError, match=r"zero|modulo"):
            expression(arguments)
    else:
        assert expression(arguments) == expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("__import__('os').getcwd()", "__import__"),
        ("x.__class__", "Attribute"),
        ("[x].pop()", "function"),
        ("(lambda: 1)()", "lambda"),
        ("while x: pass", "While"),
        ("import os", "import of 'os'"),
        ("from math import *", "import of 'math.*'"),
        ("import math; return math.factorial(10 ** 9)", "'math.factorial' is not supported"),
        ("a = [x]; a[0] = a; return 1", "assigning to"),
        ("a = [x]; " + "a = [a, a]; " * 60 + "return a == a", "200,000 steps"),
        ("sum(1 for i in range(999) for j in range(999) for k in range(999))", "200,000 steps"),
        ("a = x\nfor i in range(999):\n a = [a]\nreturn 1", "200,000 steps|recursion"),
        ("x is 2", "'is' needs None"),
        ("9 ** 9 ** 9 ** x", "range"),
        ("((9 ** 64) ** 64) ** 64", "too large"),
        ("'a' * 10 ** 12", "real numbers"),
        ("1 << 10 ** 12", "LShift"),
        ("sum(range(10 ** 12))", "range"),
        ("x + w", "'w' is not a variable"),
        ("1 / (x - 2)", "at x = 2"),
        ("'cheap'", "not give a number"),
        ("-" * 5000 + "x", "nested"),
    ],
)
def test_an_expression_cannot_run_code_or_run_long(text, reason, written):
    problem = specimens.PYDCOP.replace("x * 0.5", json.dumps(text))
    with pytest.raises(afffp.FormatError, match=rf"line 8.*({reason})"):
        afffp.load(written("problem.yaml", problem))


WIDE = """objective: min
domains: {d: {values: [1 .. 10000]}}
variables: {a: &v {domain: d}, b: *v, c: *v}
"""
SAVED = """{"format": "afffp-game", "version": 1, "type": "constraint",
"tables": [], "constraints": [], "n_actions": [2]}"""
FAULTS = [
    ("nfg", specimens.NFG_PAYOFFS + " 1", "line 2, column 35: expected 12 payoffs, but found 13"),
    ("nfg", specimens.NFG_PAYOFFS[:-3], "expected 12 payoffs, but found 11"),
    ("nfg", specimens.NFG_PAYOFFS.replace("1/3", "1/0"), "line 2, column 12: expected a payoff"),
    ("nfg", specimens.NFG_OUTCOMES.replace("2 0", "2 3"), "from 0 to 2, not 3"),
    ("nfg", specimens.NFG_OUTCOMES.replace("3 4", "3"), "1 payoffs for 2 players"),
    ("nfg", 'NFG 1 R "open', "never closed"),
    ("nfg", 'EFG 2 R "tree"', "header"),
    ("nfg", 'NFG 1 R "" { "a" "b" } { 1000000 1000000 } 1', "2,000,000,000,000 payoffs"),
    ("col", specimens.GRAPH.replace("e 3 2", "e 3 5"), "line 7, column 5"),
    ("col", specimens.GRAPH.replace("e 3 2\n", ""), "declares 4 edges, but 3"),
    ("col", specimens.GRAPH.replace("e 3 2", "e 3 2 8"), "edge weights"),
    ("col", "p edge 1000000000000 0", "from 1 to 5,000,000"),
    ("wcsp", specimens.WCSP.replace(">= 0 1", "salldiff var 1"), "'salldiff' is not supported"),
    ("wcsp", specimens.WCSP.replace("9 -1", "9 -2"), "line 9, column 9"),
    ("wcsp", specimens.WCSP + "1 0 0 0", "more follows"),
    ("wcsp", specimens.WCSP[:-25], "file ends"),
    ("wcsp", "big 3 10000 1 9 10000 10000 10000 3 0 1 2 0 0", "1,000,000,030,000 cells"),
    (
        "yaml",
        specimens.PYDCOP.replace("partial: {x: 2}", "source: code.py"),
        "'source' is not supported",
    ),
    ("yaml", specimens.PYDCOP.replace("    default: 1e0\n", ""), "no default"),
    ("yaml", specimens.PYDCOP.replace("ok 2", "7 3"), "two costs"),
    ("yaml", specimens.PYDCOP.replace("constraints:", "constrains:"), "did you mean 'constraints'"),
    ("yaml", specimens.PYDCOP.replace("  y:", "  x:"), "line 9, column 3: 'x' is repeated"),
    ("yaml", "name: !!python/object/apply:os.getcwd []", "tag"),
    ("yaml", "[" * 100_000, "nested"),
    (
        "yaml",
        WIDE + "constraints: {s: {type: intention, function: a + b + c}}",
        "cells, and the limit",
    ),
    ("json", SAVED.replace("[2]", "[1000000000000]"), "1,000,000,000,000 actions"),
    ("json", SAVED.replace(": 1,", ": 3,"), "version 3"),
    ("json", SAVED.replace("tables", "table"), "did you mean 'tables'"),
    ("json", SAVED[:-1], "line 2, column"),
    ("json", "[" * 100_000, "nested"),
    ("xlsx", "not a workbook", "not a readable"),
    ("pdf", "anything", "cannot read a .pdf file"),
]


@pytest.mark.parametrize(("suffix", "text", "reason"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_named(suffix, text, reason, written):
    with pytest.raises(afffp.FormatError, match=reason) as caught:
        afffp.load(written(f"file.{suffix}", text), colours=3 if suffix == "col" else None)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_huge_file_is_not_read(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(2**33)
    with pytest.raises(afffp.FormatError, match="limit of 256 MB"):
        afffp.load(tmp_path / "huge.csv")
