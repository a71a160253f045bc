"""Other programs' files: compressed ones, XCSP, and the corners of pyDCOP and Gambit."""

import bz2
import gzip
import itertools
import lzma
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import specimens
from hypothesis import given
from hypothesis import strategies as st
from test_tables import DISPATCH, workbook

import afffp
from afffp.formats import source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PACKERS = {"gz": gzip.compress, "xz": lzma.compress, "BZ2": bz2.compress}


@pytest.mark.parametrize("suffix", PACKERS)
def test_any_format_may_be_compressed(suffix, written, tmp_path):
    texts = {"csv": DISPATCH, "wcsp": specimens.WCSP, "yaml": specimens.PYDCOP}
    texts |= {"nfg": specimens.NFG_PAYOFFS, "xml": specimens.XCSP}
    for path in (workbook(tmp_path), *(written(f"a.{end}", text) for end, text in texts.items())):
        packed = written(f"{path.name}.{suffix}", PACKERS[suffix](path.read_bytes()))
        assert afffp.load(packed).fingerprint() == afffp.load(path).fingerprint()


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_compressed_file_that_is_cut_short_or_swells(suffix, written):
    with pytest.raises(afffp.FormatError, match="cut short"):
        afffp.load(written(f"a.csv.{suffix}", PACKERS[suffix](DISPATCH.encode())[:-6]))
    # Unpacking must stop at the limit, long before it comes to the damage.
    swelling = PACKERS[suffix](b" " * 2**20) * 500
    with pytest.raises(afffp.FormatError, match="unpacks to more than the limit of 2 MB"):
        source.read_bytes(written(f"a.csv.{suffix}", swelling[:-6]), 2**21)


def test_xcsp(written):
    game = afffp.load(written("problem.xml", specimens.XCSP))
    assert game.player_names == ("X1.1", "y", "z")
    assert game.action_names[0] == ("-1", "2", "3", "7")
    near = {(-1, 0): 5, (2, 1): 5, (3, 0): math.inf, (7, 1): 0.5, (0, 1): 1}
    for (index, x), y, z in itertools.product(enumerate((-1, 2, 3, 7)), (0, 1), (0, 1)):
        cost = 10 + near.get((x, y), 2) + near.get((y, z), 2)
        allowed = (x, z) != (2, 0) and x in (-1, 2, 7) and cost < 17
        assert game.utility([index, y, z]) == (-cost if allowed else -math.inf)


def xcsp(relation, presentation=""):
    return f"""<instance><presentation {presentation}/>
<domains><domain name="d">1..3</domain></domains>
<variables><variable name="a" domain="d"/><variable name="b" domain="d"/></variables>
<relations><relation name="r" semantics="soft" {relation}</relation></relations>
<constraints><constraint scope="b a" reference="r"/></constraints></instance>"""


@given(st.lists(st.sampled_from([None, 0, 4, -7, math.inf]), min_size=9, max_size=9), st.booleans())
def test_xcsp_costs_carry_over_and_may_be_maximised(written, costs, maximise):
    entries, last = [], None
    for cost, (b, a) in zip(costs, itertools.product((1, 2, 3), repeat=2), strict=True):
        if cost is not None:
            stated = str(-cost if maximise else cost).replace("inf", "infinity")
            entries.append(f"{stated}: " * (cost != last) + f"{b} {a}")
            last = cost
    text = xcsp(">" + "|".join(entries), f'maximize="{str(maximise).lower()}"')
    game = afffp.load(written("problem.xml", text))
    found = [-game.utility([a, b]) for b in range(3) for a in range(3)]
    assert found == [math.inf if cost is None else cost for cost in costs]


def formula(tag, functional, presentation=""):
    return f"""<instance><presentation {presentation}/>
<domains><domain name="d">-3..3</domain></domains>
<variables><variable name="a" domain="d"/><variable name="b" domain="d"/></variables>
<{tag}s><{tag} name="f"><parameters>int X int Y int Z</parameters>
<expression><functional>{functional}</functional></expression></{tag}></{tag}s>
<constraints><constraint scope="a b" reference="f"><parameters>b a 2</parameters></constraint>
</constraints></instance>"""


@pytest.mark.parametrize(
    ("tag", "functional", "meaning"),
    [
        ("predicate", "lt(X,Y)", lambda x, y: x < y),
        ("predicate", " gt( abs(sub(X, Y)), Z )", lambda x, y: abs(x - y) > 2),
        ("predicate", "xor(ge(X,0),not(le(Y,-1)))", lambda x, y: (x >= 0) != (y > -1)),
        ("predicate", "iff(eq(X,1),or(ne(Y,2),false))", lambda x, y: (x == 1) == (y != 2)),
        ("predicate", "if(gt(Y,0),true,and(lt(Y,-1),true))", lambda x, y: y > 0 or y < -1),
        ("function", "add(div(X,Z),mod(Y,Z))", lambda x, y: int(x / 2) + np.fmod(y, 2)),
        ("function", "mul(pow(X,Z),neg(min(Y,max(X,1))))", lambda x, y: -x * x * min(y, max(x, 1))),
        ("function", "if(eq(X,Y),infinity,Z)", lambda x, y: math.inf if x == y else 2),
    ],
)
def test_xcsp_predicates_and_functions(tag, functional, meaning, written):
    game = afffp.load(written("problem.xml", formula(tag, functional)))
    for a, b in itertools.product(range(-3, 4), repeat=2):
        cost = meaning(b, a) if tag == "function" else 0 if meaning(b, a) else math.inf
        assert game.utility([a + 3, b + 3]) == -cost


def test_an_xcsp_function_may_be_maximised(written):
    game = afffp.load(written("problem.xml", formula("function", "sub(X,Y)", 'maximize="true"')))
    assert afffp.solve_exact(game).assignment == {"a": "-3", "b": "3"}


PREDICATE = '<predicates><predicate name="P0"/></predicates><constraints '


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            specimens.XCSP.replace('reference="only"', 'reference="P0"').replace(
                "<constraints ", PREDICATE
            ),
            "line 14, column 3: in the predicate 'P0': only an expression in the functional",
        ),
        (xcsp(">").replace('"r"/', '"global:allDifferent"/'), "'global:allDifferent' is not"),
        (xcsp(">").replace('"r"/', '"s"/'), "no relation, predicate or function 's'"),
        (formula("predicate", "add(X,Y)"), "not true or false: make it a function"),
        (formula("predicate", "lt(X,Y"), "brackets closed"),
        (formula("predicate", "lt(X)"), "lt takes 2"),
        (formula("predicate", "lt(X,W)"), "'W' is neither a parameter nor a number"),
        (formula("predicate", "open(X)"), "the operator 'open' is not supported"),
        (formula("predicate", "not(" * 3000 + "true" + ")" * 3000), "in the predicate"),
        (formula("predicate", "true").replace("b a 2", "b a"), "takes 3 parameter"),
        (formula("function", "div(X,Y)"), "division by zero"),
        (formula("function", "div(X,2.5)"), "only among whole numbers"),
        (formula("function", "-infinity"), "infinitely good"),
        (formula("function", "add(X,Y)").replace("-3..3", "1..4000"), "steps of evaluation"),
        (xcsp(">").replace("b a", "b c"), "no variable 'c'"),
        (xcsp(">").replace('"b" d', '"b" type="random" d'), "'random'"),
        (xcsp(">").replace("1..3", "1..999999999999"), "999,999,999,999 values"),
        (xcsp(">").replace("1..3", "1..9000"), "81,018,000 cells"),
        (xcsp(">1 1|2:1 2"), "'1 1' has no cost"),
        (xcsp(">2:1 1 1"), "must have 2 value"),
        (xcsp(">2:1 1|3:1 1"), "two costs"),
        (xcsp(">nan:1 1"), "expected a number"),
        (xcsp("><tuple/>"), "abridged notation"),
        (xcsp('defaultCost="infinity">', 'maximize="true"'), "-infinity forbids"),
        (xcsp(">", 'maximize="yes"'), "true or false"),
        (xcsp(">")[:-4], "line 5.*not valid XML"),
        ('<instance format="XCSP3" type="CSP"/>', "XCSP3"),
        ("<html/>", "not XCSP"),
        ("<a>" * 100_000, "nested"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><instance>&e;</instance>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_an_xcsp_fault_is_named(text, reason, written):
    with pytest.raises(afffp.FormatError, match=reason):
        afffp.load(written("problem.xml", text))


def test_xcsp_heeds_what_it_declares(written):
    with pytest.warns(UserWarning, match="nbTuples is '2', but 1 are listed"):
        afffp.load(written("problem.xml", xcsp('nbTuples="2">2:1 1')))
    text = '<?xml version="1.0" encoding="ISO-8859-5"?>' + xcsp(">").replace('"a"', '"ж"')
    path = written("problem.xml", text.replace("b a", "b ж").encode("iso-8859-5"))
    assert afffp.load(path).player_names == ("ж", "b")


def pydcop(values, constraint, variable=""):
    return f"""objective: min
domains: {{d: {{values: {values}}}}}
variables: {{a: {{domain: d, {variable}}}}}
constraints:
  c:
    {constraint}
"""


def costs(written, text):
    game = afffp.load(written("problem.yaml", text))
    return [-game.utility([action]) for action in range(game.n_actions[0])]


@pytest.mark.parametrize(
    "body",
    [
        "import math\nreturn math.sqrt(a) + math.log2(a + 1) * math.e",
        "import math as m\nfrom math import hypot as h, pi\nreturn h(a, pi) + m.cos(a)",
        "w = [3, 1, 2]\nreturn w[a] + len(w)",
        "w = {0: (1, 2), 1: (3, 4), 2: (5, 6)}\nx, y = w[a]\nreturn x * y",
        "t = 0\nfor i, w in enumerate([4, 5, 6]):\n  if i > a:\n    return -t\n  t += w\nreturn t",
        "v = 7\nreturn sum(v * u for v in [a, 2] for u in range(v + 1) if u != 1) + v",
        "return max(a * a for a in [a, 1]) + a",
    ],
)
def test_a_functions_body_means_what_it_does_in_python(body, written):
    names = {}
    exec("def cost(a):\n  " + body.replace("\n", "\n  "), names)
    function = "type: intention\n    why: any\n    function: |\n      " + body.replace(
        "\n", "\n      "
    )
    assert costs(written, pydcop([0, 1, 2], function)) == [names["cost"](a) for a in range(3)]


@pytest.mark.parametrize("null", ["null", "~", "NULL"])
@pytest.mark.parametrize(
    "constraint",
    [
        "{type: intention, function: 5 if a else 0}",
        "{type: intention, function: 0 if a is None else 5}",
        "{type: intention, function: 5 * (a != None)}",
        "{type: extensional, variables: a, default: 5, values: {0: None}}",
    ],
)
def test_null_is_none(null, constraint, written):
    assert costs(written, pydcop(f"[{null}, go]", constraint)) == [0, 5]


def test_one_variables_values_may_hold_spaces(written):
    table = "{type: extensional, variables: a, values: {1: dark  red | blue, 2: light green}}"
    assert costs(written, pydcop("[light green, blue, dark  red]", table)) == [2, 1, 1]


def test_what_plays_no_part_in_pydcop_is_left_out(written):
    text = pydcop([1, 2], "{type: intention, function: a}", "cost_function: a, noise_level: 0.2")
    with pytest.warns(UserWarning, match="noise on the cost of 'a' was left out"):
        assert costs(written, text) == [2, 4]
    with pytest.warns(UserWarning, match="no such section: 'author'"):
        assert costs(written, text.replace("0.2", "0") + "author: me") == [2, 4]
    with pytest.raises(afffp.FormatError, match="did you mean 'partial'"):
        costs(written, pydcop([1, 2], "{type: intention, function: a, partail: {a: 1}}"))


def test_loops_count_against_the_files_limit(written, monkeypatch):
    monkeypatch.setattr("afffp.formats.problems.pydcop.MOST_STEPS", 100_000)
    text = pydcop("[1 .. 100]", "{type: intention, function: sum(a for i in range(999))}")
    with pytest.raises(afffp.FormatError, match="steps of evaluation"):
        costs(written, text)


@pytest.mark.parametrize("name", ["a\\b", "a\tb", " a", "a ", "a  b", "a\nb", "", "é"])
def test_a_name_that_gambit_would_misread(name, tmp_path):
    fine = 'say "{when}", 1'
    afffp.save(afffp.NormalFormGame([[1]], action_names=[fine]), tmp_path / "game.nfg")
    for names in ({"player_names": [name]}, {"action_names": [name]}):
        with pytest.warns(UserWarning, match="Gambit may misread"):
            afffp.save(afffp.NormalFormGame([[1]], **names), tmp_path / "game.nfg")


def test_a_pair_of_payoffs_in_each_cell():
    cells = [[(3, 3), (0, 5)], [(5, 0), (1, 1)]]
    for table in (cells, pd.DataFrame(cells)):
        with pytest.warns(UserWarning, match="from_cells"):
            assert afffp.NormalFormGame(table).payoffs.tolist() == np.array(cells).tolist()
        game = afffp.NormalFormGame.from_cells(table)
        assert game.payoffs.tolist() == [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]
        assert (game.regret([1, 1]), game.regret([0, 0])) == (0, 2)
    with warnings.catch_warnings(action="error"):
        afffp.NormalFormGame(tuple(np.array(cells)))
        afffp.NormalFormGame([[(1, 2, 3)], [(4, 5, 6)]])
    with pytest.raises(ValueError, match="from_cells"):
        afffp.NormalFormGame([*cells, cells[0]])
    with pytest.raises(ValueError, match="a payoff for each player in every cell"):
        afffp.NormalFormGame.from_cells(np.zeros((2, 2, 3)))
    three = np.arange(72).reshape(2, 3, 4, 3)
    assert afffp.NormalFormGame.from_cells(three).payoffs[:, 1, 2, 0].tolist() == [60, 61, 62]
