"""Tables as people save them."""

import codecs
import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import afffp

DISPATCH = """ambulance,capacity,Brücke,School,Market
casualties,,4,3,2
North 1,4,4.5,7.0,12
North 2,2,6.0,,9.5
South 1,4,11,3.5,6
"""
VEHICLES = "vehicle,Site A,Site B\nvalue,8000,35\nRover 1,0.57,0\nRover 2,0.4,0.9\n"
LINES = DISPATCH.splitlines()
GERMAN = DISPATCH.replace(",", ";").replace(".", ",")


def assert_dispatch(game):
    assert_array_equal(game.times, [[4.5, 7, 12], [6, np.inf, 9.5], [11, 3.5, 6]])
    assert (game.capacities.tolist(), game.casualties.tolist()) == ([4, 2, 4], [4, 3, 2])
    assert game.player_names == ("North 1", "North 2", "South 1")
    assert game.action_names[0] == ("Brücke", "School", "Market")


SAME = {
    "clean": DISPATCH,
    "byte-order mark": DISPATCH.encode("utf-8-sig"),
    "UTF-16": DISPATCH.replace(",", "\t").encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + DISPATCH.encode("utf-16-be"),
    "UTF-16, unmarked": DISPATCH.encode("utf-16-le"),
    "UTF-32": DISPATCH.encode("utf-32"),
    "CRLF": DISPATCH.replace("\n", "\r\n"),
    "CR": DISPATCH.replace("\n", "\r").strip(),
    "decimal commas": GERMAN,
    "decimal commas in quotes": DISPATCH.replace("4.5", '"4,5"')
    .replace("9.5", '"9,5"')
    .replace("3.5", '"3,5"')
    .replace(".0", ""),
    "semicolons and points": DISPATCH.replace(",", ";"),
    "sep=": "sep=|\n" + DISPATCH.replace(",", "|"),
    "title": "Dispatch; Tuesday, 3 May\nCasualties\n\n" + DISPATCH,
    "blank rows and columns": "\n,,,,,,,\n".join(
        f",{line.replace(',', ',,', 1)}," for line in LINES
    ),
    "letter case": DISPATCH.replace("ambulance,capacity", "Unit,CAPACITY").replace("casu", "CASU"),
    "spaces": DISPATCH.replace(",", " \xa0, "),
    "quoted": "\n".join('"' + line.replace(",", '" , "') + '"' for line in LINES),
    "4.0 for a count": DISPATCH.replace(",4,", ",4.0,"),
    "NA": DISPATCH.replace("6.0,,", "6.0,NA,"),
    "names last": "\n".join(",".join(np.roll(line.split(","), -1)) for line in LINES),
    "casualties last": "\n".join([LINES[0], *LINES[2:], LINES[1]]),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(name, written):
    assert_dispatch(afffp.load(written("table.CSV", SAME[name])))


def test_code_pages(written):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert_dispatch(afffp.load(written("table.csv", DISPATCH.encode("cp1252"))))
    with pytest.raises(afffp.FormatError, match=r"line 3, column 6.*give the file's encoding"):
        afffp.load(written("table.csv", DISPATCH.encode().replace(b"North 1", b"North\xe9")))
    path = written("table.csv", DISPATCH.replace("Brücke", "Мост").encode("cp1251"))
    assert afffp.load(path, encoding="cp1251").action_names[0][0] == "Мост"


@pytest.mark.parametrize(
    "text",
    [
        VEHICLES,
        VEHICLES.replace("0.57", "57%").replace("0.9", "90 %").replace(",0\n", ",NA\n"),
        VEHICLES.replace("8000", '"8,000"'),
        VEHICLES.replace(",", ";").replace(".", ",").replace("8000", "8.000"),
        "Survey,2026\n" + VEHICLES.replace("8000", "8 000"),
        VEHICLES.replace("vehicle", ""),
    ],
)
def test_the_same_vehicles(text, written):
    game = afffp.load(written("table.csv", text))
    assert (game.values.tolist(), game.success.tolist()) == ([8000, 35], [[0.57, 0], [0.4, 0.9]])


@pytest.mark.parametrize(
    ("text", "line", "column", "reason"),
    [
        (DISPATCH.replace("South 1", "north  1"), 5, 1, "repeated from line 3"),
        (DISPATCH.replace("Market", "School"), 1, 5, "repeated"),
        (DISPATCH.replace(",,9.5", ",9.5"), 4, 5, "has 4 cells"),
        (DISPATCH.replace("4.5", "4,5"), 3, 6, "no name"),
        (DISPATCH.replace("3.5", "3.5 min"), 5, 4, "must be a number"),
        (DISPATCH.replace("3.5", "35%"), 5, 4, "must be a number"),
        (DISPATCH.replace("3.5", "1_0"), 5, 4, "must be a number"),
        (DISPATCH.replace("3.5", "1e999"), 5, 4, "too large"),
        (DISPATCH.replace("3.5", "-3.5"), 5, 4, "at least 0"),
        (DISPATCH.replace("2,2,", "2,2.5,"), 4, 2, "whole number"),
        (DISPATCH.replace(",4,3,", ",4,,"), 2, 4, "missing"),
        (DISPATCH.replace(",,4,3,2", ",4,3,2,"), 2, 2, "capacity column"),
        (
            DISPATCH.replace("6.0,,9.5", ",,"),
            4,
            1,
            "'North 2' can reach no incident: allow standby",
        ),
        (DISPATCH.replace("North 2", ""), 4, 1, "no name"),
        (DISPATCH.replace("North 2", '"North 2'), 4, None, "quotation"),
        (DISPATCH + "Total,10,21.5,10.5,27.5", 6, 1, "summary"),
        (DISPATCH + LINES[1], 6, 1, "second row"),
        ("\n".join([LINES[2], *LINES[:2]]), 1, 1, "above the header"),
        ("\n".join(LINES[1:]), 1, 1, "no header"),
        ("\n".join(LINES[:2]), 1, 1, "no rows"),
        ("sep=;\n" + GERMAN.replace("9,5", "9.5"), 5, 5, "decimal mark"),
        (VEHICLES.replace("0.57", "57"), 3, 2, "% sign"),
        ("a,b\n1,2\n", None, None, "no row is named 'casualties'"),
        (" \n", None, None, "empty"),
    ],
)
def test_a_fault_is_placed(text, line, column, reason, written):
    with pytest.raises(afffp.FormatError, match=reason) as caught:
        afffp.load(written("table.csv", text))
    assert (caught.value.line, caught.value.column) == (line, column)
    assert "table.csv" in str(caught.value)


def test_a_doubtful_mark_must_be_given(written):
    path = written("table.tsv", "vehicle\tA\nvalue\t1,234\nR\t1\n")
    with pytest.raises(afffp.FormatError, match="give the decimal mark"):
        afffp.load(path)
    assert [afffp.load(path, decimal=mark).values[0] for mark in ".,"] == [1234, 1.234]


@given(
    st.lists(
        st.text("=+-@'\" ,;a€\t", min_size=1, max_size=5), min_size=4, max_size=4, unique=True
    ),
    st.floats(0, 1e300),
)
def test_a_saved_table_reads_back_or_is_refused(tmp_path, names, time):
    game = afffp.DisasterGame(
        [[time, np.inf], [1 / 3, 0]], [1, 2], [3, 0], player_names=names[:2], action_names=names[2:]
    )
    try:
        afffp.save(game, tmp_path / "table.csv")
    except ValueError:
        assert any(" " in name or "\t" in name for name in names)
        return
    again = afffp.load(tmp_path / "table.csv")
    assert_array_equal(again.times, game.times)
    assert (again.player_names, again.action_names) == (game.player_names, game.action_names)


def workbook(path, sheets=("Plan",), **changes):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Tuesday"])
        for line in LINES:
            sheet.append(
                [None, *(float(c) if c[:1].isdigit() else c or None for c in line.split(","))]
            )
        for cell, value in changes.items():
            sheet[cell] = value
    book.save(path / "table.xlsx")
    return path / "table.xlsx"


def test_workbooks(tmp_path):
    assert_dispatch(afffp.load(workbook(tmp_path, D4="4.5", E5="#N/A")))
    path = workbook(tmp_path, ("Monday", "Tuesday"))
    assert_dispatch(afffp.load(path, sheet="Tuesday"))
    with pytest.raises(afffp.FormatError, match="several sheets"):
        afffp.load(path)
    with pytest.raises(afffp.FormatError, match="unknown sheet"):
        afffp.load(path, sheet="Friday")


@pytest.mark.parametrize("value", ["=1+1", "#DIV/0!", datetime.time(0, 4), True, "1,234"])
def test_a_workbooks_cell_that_is_no_number(value, tmp_path):
    with pytest.raises(afffp.FormatError, match="line 4, column 4"):
        afffp.load(workbook(tmp_path, D4=value))


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding", bytes(2**28))
    with pytest.raises(afffp.FormatError, match="limit of 256 MB"):
        afffp.load(tmp_path / "table.xlsx")
