"""Two-player games in a table, as students type them."""

import json
import re
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afffp
from afffp.formats import files
from afffp.studies import study_file

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# No symmetry, so that a transposition or a swap of the players would show.
PAYOFFS = [[[4, -1, 0], [6, 2, 7]], [[3, 5, -2], [1, 8, 9]]]
ACTIONS = (("U", "D"), ("L", "M", "R"))
QUOTED = ',L,M,R\nU,"4,3","-1,5","0,-2"\nD,"6,1","2,8","7,9"\n'
BARE = QUOTED.replace('"', "")
BRACKETS = re.sub('"(.*?),(.*?)"', r"(\1, \2)", QUOTED)
SEMICOLONS = ";L;M;R\nU;4,3;-1,5;0,-2\nD;6,1;2,8;7,9\n"
DILEMMA = ',Quiet,Talk\nQuiet,"4,4","1,6"\nTalk,"6,1","2,2"\n'
ZERO_SUM = ",Hawk,Owl,Wren\nHawk,0,-12.5,30\nOwl,12.5,0,-7.5\nWren,-30,7.5,0\n"
TEXTBOOK = ",,Bo,,\n,,L,M,R\nAnn,U" + QUOTED.partition("U")[2].replace("D", ",D")

NAMED = {
    "quoted": QUOTED,
    "unquoted": BARE,
    "unquoted, with spaces": BARE.replace(",", ", "),
    "brackets": BRACKETS,
    "quoted brackets": BRACKETS.replace("(", '"(').replace(")", ')"'),
    "square brackets": BRACKETS.replace("(", "[").replace(")", "]"),
    "full-width brackets": BRACKETS.replace("(", "（").replace(")", "）"),
    "semicolons in brackets": BRACKETS.replace(", ", ";"),
    "semicolons in and between": BRACKETS.replace(",", ";"),
    "semicolons in pairs": re.sub('"(.*?),(.*?)"', r"\1;\2", QUOTED),
    "spaces in pairs": re.sub('"(.*?),(.*?)"', r"\1 \2", QUOTED),
    "semicolons": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "spaces": SEMICOLONS.replace(";", "   "),
    "pasted from a page": SEMICOLONS.replace(";", " ").replace(",", ", "),
    "brackets between spaces": re.sub(",(?! )", " ", BRACKETS),
    "Markdown": "| |L|M|R|\n|--|:-:|---|---|\n|U|4, 3|-1, 5|0, -2|\n|D|6, 1|2, 8|7, 9|",
    "no corner": QUOTED[1:],
    "no corner, unquoted": BARE[1:],
    "a word in the corner": "Strategy" + QUOTED,
    "titles over two cells": BARE.replace("L,M,R", "L,,M,,R,"),
    "titles twice": BARE.replace("L,M,R", "L,L,M,M,R,R"),
    "a title and a note": f"Problem set 2\n\n{QUOTED}\nSource: the lecture",
    "best responses marked": QUOTED.replace("6,1", "6*,1").replace("7,9", "7*,9*"),
    "away from the corner": "".join(f",,{line}\n" for line in QUOTED.splitlines()),
    "the players' names": TEXTBOOK,
    **{f"minus {sign!r}": QUOTED.replace("-", sign) for sign in ["−", "–", "—", "‐", "－", "- "]},
}


@pytest.mark.parametrize("name", NAMED)
def test_every_way_of_typing_gives_the_same_game(name, written):
    game = afffp.load(written("game.csv", NAMED[name]), payoffs=True)
    assert (game.payoffs.tolist(), game.action_names) == (PAYOFFS, ACTIONS)


@pytest.mark.parametrize("text", [QUOTED, BRACKETS, SEMICOLONS, SEMICOLONS.replace(";", " ")])
def test_names_may_be_missing_or_numbers(text, written):
    headless = text.partition("\n")[2]
    for table, actions in (
        (headless, (ACTIONS[0], ("0", "1", "2"))),
        (re.sub("[UD].", "", text[1:]), (("0", "1"), ACTIONS[1])),
        (re.sub("[UD].", "", headless), (("0", "1"), ("0", "1", "2"))),
        (text.translate(str.maketrans("UDLMR", "57246")), (("5", "7"), ("2", "4", "6"))),
    ):
        game = afffp.load(written("game.csv", table), payoffs=True)
        assert (game.payoffs.tolist(), game.action_names) == (PAYOFFS, actions)


@pytest.mark.parametrize("text", [TEXTBOOK, "Ann \\ Bo" + QUOTED, "Ann/Bo" + BARE])
def test_the_players_names(text, written):
    assert afffp.load(written("game.csv", text), payoffs=True).player_names == ("Ann", "Bo")


@pytest.mark.parametrize(
    "text",
    [
        "1,-2.5,0\n-3,4,0.25",
        ",L,M,R\nU,1,−5/2,0\nD,–3,+4,¼",
        "L,M,R\n1,-2 1/2,0\n-3,4,1/4",
        "U,$1,(2.5),0\nD,3-,4,.25",
        ",0,1,2\n0,1,-2½,0\n1,-3,4,2.5e-1",
        "Ann\\Bo;10;20;30\n5;1;-2.5;0\n9;-3;4;0.25",
        "1 -2.5 0\n-3 4 0.25",
    ],
)
def test_one_number_is_the_row_players_payoff_in_a_zero_sum_game(text, written):
    game, reading = files.read(written("game.csv", text), payoffs=True)
    assert game.payoffs.tolist() == [[[1, -2.5, 0], [-3, 4, 0.25]], [[-1, 2.5, 0], [3, -4, -0.25]]]
    assert reading.startswith("Read as a zero-sum game: 2 rows")


@given(
    st.lists(st.fractions(-99, 99, max_denominator=9), min_size=12, max_size=12),
    st.sampled_from(['"{},{}"', "({}, {})", "({};{})", "[{},{}]", "{} , {}"]),
    st.sampled_from(",;\t"),
    st.sampled_from("-−–"),
)
def test_any_fractions_are_read_to_the_nearest_float(written, values, pair, separator, minus):
    table = np.reshape(values, (2, 3, 2))
    rows = [["", *ACTIONS[1]]]
    rows += [[n, *(pair.format(*c) for c in r)] for n, r in zip(ACTIONS[0], table, strict=True)]
    text = "\n".join(map(separator.join, rows)).replace("-", minus)
    game = afffp.load(written("game.csv", text), payoffs=True)
    assert np.moveaxis(game.payoffs, 0, -1).tolist() == table.astype(float).tolist()


def test_decimal_commas(written):
    path = written("game.csv", ";L;R\nU;(1,5; 2);0,5, -1,25\nD;3 0,1;(1|2)")
    assert afffp.load(path, payoffs=True).payoffs[:, 0].tolist() == [[1.5, 0.5], [2, -1.25]]
    path = written("game.csv", ZERO_SUM.replace(",", ";").replace(".", ","))
    assert afffp.load(path, payoffs=True).payoffs[0, 0].tolist() == [0, -12.5, 30]
    path = written("game.csv", ";L;R\nU;1,5;2,5\nD;3,5;4,5")
    with pytest.warns(UserWarning, match="taken as pairs.*--decimal ,"):
        assert afffp.load(path, payoffs=True).payoffs[:, 0].tolist() == [[1, 2], [5, 5]]
    assert afffp.load(path, payoffs=True, decimal=",").payoffs[0, 0].tolist() == [1.5, 2.5]


def test_frames_and_workbooks(written, tmp_path):
    cells = np.moveaxis(PAYOFFS, 0, -1)
    kinds = tuple, np.ndarray.tolist, np.array, lambda pair: "{},{}".format(*pair)
    tables = [pd.DataFrame([[*map(kind, row)] for row in cells], *ACTIONS) for kind in kinds]
    tables += [pd.read_csv(written("game.csv", QUOTED), index_col=index) for index in (0, None)]
    book = openpyxl.Workbook()
    book.active.append(["These are my notes"])
    sheet = book.create_sheet("Game")
    for row in [[None, "L", None, "M", None, "R"], ["U", *cells[0].flat], ["D", *cells[1].flat]]:
        sheet.append(row)
    sheet.merge_cells("B1:C1")
    book.save(tmp_path / "split.xlsx")
    tables[0].to_excel(tmp_path / "pairs.xlsx")
    for table in (*tables, tmp_path / "split.xlsx", tmp_path / "pairs.xlsx"):
        game = afffp.load(table, payoffs=True)
        assert (game.payoffs.tolist(), game.action_names) == (PAYOFFS, ACTIONS)
    for rows in (PAYOFFS[0], [[Fraction(1, 4), -1], [0, 2]], [[1, -1]]):
        assert afffp.load(pd.DataFrame(rows), payoffs=True).payoffs[0].tolist() == rows


@pytest.mark.parametrize(
    ("text", "line", "column", "reason"),
    [
        (QUOTED.replace('"2,8"', ""), 3, 3, "is missing"),
        (QUOTED.replace(',"7,9"', ""), 3, 4, "is missing"),
        (QUOTED.replace("7,9", "x,9"), 3, 4, "not 'x,9'"),
        (QUOTED.replace("6,1", "x,1"), 3, 2, "not 'x,1'"),
        (QUOTED.replace("2,8", "2,8,1"), 3, 3, "not '2,8,1'"),
        (QUOTED.replace("2,8", "2/0,8"), 3, 3, "not '2/0,8'"),
        (QUOTED.replace("2,8", "1e999,8"), 3, 3, "must be a number"),
        (BRACKETS.replace("(2, 8)", "2"), 3, 3, "'2' is one number"),
        (BARE.replace(",7,9", ",7"), 3, 7, "is missing"),
        (QUOTED.replace("M", "L"), 1, 3, "'L' is repeated"),
        (QUOTED.replace("D", ""), 3, 1, "no name"),
        (QUOTED.replace(",R", ""), 1, 1, "names 2 columns"),
        (',L,R\nU,"1,000",2\nD,3,4', 2, 2, "--decimal"),
        ("Row;L;R\nU;1.500;-2,5\nD;3;4", 2, 2, "thousands mark"),
        (BARE.replace("U,", "Week 2\nU,"), 2, 1, "has no payoffs"),
        (",L,R\nU,a,b\nD,1,2", 2, 1, "has no payoffs"),
        ("Row,L,R\nU,a,b\nD,1,2", 2, 1, "has no payoffs"),
        (QUOTED + QUOTED, 4, 2, "not 'L'"),
        ("Dear all,\nthe game is to follow.", None, None, "found no payoffs"),
    ],
)
def test_a_fault_is_placed(text, line, column, reason, written):
    with pytest.raises(afffp.FormatError, match=reason) as caught:
        afffp.load(written("game.csv", text), payoffs=True)
    assert (caught.value.line, caught.value.column) == (line, column)


@pytest.mark.parametrize(
    ("text", "doubt", "options", "first_row"),
    [
        ("4,4,1,6\n6,1,2,2", "--names none", {"names": "none"}, [4, 4, 1, 6]),
        ("4,1\n6,2\n\n4,6\n1,2", "--names none", {"names": "none"}, [4, 1]),
        ("0,1,2\n5,-6,7\n1,1,1", "counts up", {"names": "columns"}, [5, -6, 7]),
        (";L;R\nU;1,5;2\nD;3;4", "--decimal ,", {"decimal": ","}, [1.5, 2]),
        (";A;B\nA;0,0;1,5\nB;-1,5;0,0", "--decimal ,", {"decimal": ","}, [0, 1.5]),
        (",L,R,Row min\nU,1,2,1\nD,4,3,3", "--ignore 'Row min'", {"ignore": "row*"}, [1, 2]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, doubt, options, first_row, written):
    path = written("game.csv", text)
    with pytest.warns(UserWarning, match=doubt):
        afffp.load(path, payoffs=True)
    assert afffp.load(path, payoffs=True, **options).payoffs[0, 0].tolist() == first_row


@pytest.mark.parametrize(
    "text",
    [
        DILEMMA,
        ZERO_SUM,
        ";Quiet;Talk\nQuiet;4,4;1,6\nTalk;6,1;2,2",
        ",Odd,Even\nOdd,1,-1\nEven,-1,1",
        ",Left,Right\nUp,3,2\nDown,1,4",
        ";L;R\nU;3,2;0,1\nD;1,1;2,4",
        ",L,C,R\nT,3,-2,5\nB,-1,4,2",
        "0,-2,3\n2,0,-4\n-3,4,0",
    ],
)
def test_without_the_option_a_game_gets_a_warning_that_names_it(text, written):
    path = written("game.csv", text)
    with pytest.warns(UserWarning, match="--payoffs"):
        afffp.load(path)
    assert isinstance(afffp.load(path, kind="dispatch"), afffp.DisasterGame)


@pytest.mark.parametrize(
    "text", [BARE, BRACKETS, QUOTED, SEMICOLONS, TEXTBOOK, ZERO_SUM.replace("-", "–")]
)
@pytest.mark.usefixtures("recwarn")  # for columns that are left out before the refusal
def test_without_the_option_a_refusal_names_it(text, written):
    with pytest.raises(afffp.FormatError, match="--payoffs"):
        afffp.load(written("game.csv", text))


def test_options_are_never_ignored(written):
    path = written("game.csv", QUOTED)
    with pytest.raises(ValueError, match="standby does not apply to a payoff table"):
        afffp.load(path, payoffs=True, standby=True)
    with pytest.raises(TypeError, match="payoffs must be"):
        afffp.load(path, payoffs="yes")
    with pytest.raises(ValueError, match=r"payoffs does not apply to a \.col"):
        afffp.load(written("a.col", "p edge 1 0"), payoffs=True, colours=2)
    assert afffp.load(written("a.col", "p edge 1 0"), payoffs=False, colours=2).n_players == 1


def test_commands_and_studies(written, command):
    path = written("game.csv", DILEMMA)
    rule = ["--rule", "best-response"]
    for arguments in (["solve"], ["play", *rule, "--then", 5, path], ["team", *rule]):
        found = json.loads(command(arguments[0], path, *arguments[1:], "--payoffs", "--json")[1])
        assert list(found["assignment"].values()) == ["Talk", "Talk"]
    study = 'rounds = 5\n[[games]]\nfile = "game.csv"\npayoffs = true\n[[rules]]\n'
    with pytest.warns(UserWarning, match="Read as a two-player game"):
        (family,) = study_file.read(written("a.toml", study)).families.values()
    assert family.make()[0].payoffs.tolist() == [[[4, 1], [6, 2]], [[4, 6], [1, 2]]]


def test_pairs_that_a_spreadsheet_stored_as_decimals(tmp_path):
    path = tmp_path / "game.xlsx"
    pd.DataFrame([[3.3, 0.5], [5, 1.1]], ["C", "D"], ["C", "D"]).to_excel(path)
    with pytest.warns(UserWarning, match=r"the pair 4,1 as the number 4\.1.*--decimal \."):
        afffp.load(path, payoffs=True)
    assert afffp.load(path, payoffs=True, decimal=".").payoffs[1, 0].tolist() == [-3.3, -0.5]
    pd.DataFrame([[0.3, 0.2], [0.1, 0.5]], ["C", "D"], ["C", "D"]).to_excel(path)
    assert afffp.load(path, payoffs=True).payoffs[0, 0].tolist() == [0.3, 0.2]


def test_a_textbooks_margins_are_no_actions(written):
    path = written("game.csv", ",B1,B2,Row min\nA1,3,-1,-1\nA2,2,4,2\nCol max,3,4,")
    with pytest.raises(afffp.FormatError, match="--ignore 'Col max,Row min'"):
        afffp.load(path, payoffs=True)
    game = afffp.load(path, payoffs=True, ignore="Col max,Row min")
    assert game.payoffs[0].tolist() == [[3, -1], [2, 4]]
    with pytest.warns(UserWarning, match="--ignore Probability"):
        afffp.load(written("game.csv", ",L,R,Probability\nU,3,-1,0.4\nD,-2,4,0.6"), payoffs=True)


def test_latex_is_refused_by_name_with_advice_that_works(written):
    text = " & L & M & R \\\\ \\hline\nU & 4,3 & -1,5 & 0,-2 \\\\\nD & 6,1 & 2,8 & 7,9 \\\\\n"
    with pytest.raises(afffp.FormatError, match="LaTeX is not read"):
        afffp.load(written("game.txt", text), payoffs=True)
    plain = re.sub(r"\\\w*", "", text).replace("&", "|")
    assert afffp.load(written("game.txt", plain), payoffs=True).payoffs.tolist() == PAYOFFS


def test_solve_points_to_play_if_it_finds_no_pure_equilibrium(written, command):
    status, out, _ = command("solve", written("game.csv", ZERO_SUM), "--payoffs")
    assert (status, "best possible" in out) == (0, False)
    assert re.search("No pure equilibrium.*gain 12.5.*\n.*`afffp play`", out)
