"""What a workbook can hold that a CSV file cannot."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

import afffp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [
    ["Tuesday"],
    ["ambulance", "capacity", "Mill", "Quay"],
    ["casualties", None, 2, 2],
    ["A", 2, 4, 3],
    ["B", 1, 5, 12],
]


@pytest.fixture
def loaded(tmp_path):
    def load(change, rows=ROWS):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        change(book.active)
        book.save(tmp_path / "table.xlsx")
        return afffp.load(tmp_path / "table.xlsx")

    return load


def with_formula(path, cell, result=0, mode="auto"):
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for index, row in enumerate(ROWS):
            sheet.write_row(index, 0, row)
        sheet.write_formula(cell, "=30*2", None, result)
    return path


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize(
    ("cell", "result"), [("C4", 0), ("D5", ""), ("B4", 0), ("C3", 0), ("A5", 0), ("D2", 0)]
)
def test_a_formula_that_was_never_calculated_is_refused(cell, result, mode, tmp_path):
    with pytest.raises(afffp.FormatError, match=f"cell {cell}: this formula has no saved result"):
        afffp.load(with_formula(tmp_path / "table.xlsx", cell, result, mode))


def test_a_formula_with_a_result_is_read(tmp_path):
    assert afffp.load(with_formula(tmp_path / "table.xlsx", "C4", 60)).times[0, 0] == 60
    assert afffp.load(with_formula(tmp_path / "table.xlsx", "A1")).times[0, 0] == 4
    # Excel clears the flag once it has calculated, and then 0 is a result.
    path = with_formula(tmp_path / "table.xlsx", "C4")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert afffp.load(tmp_path / "saved.xlsx").times[0, 0] == 0


@pytest.mark.parametrize(
    ("cells", "times", "capacities"),
    [
        ("C4:C5", [[4, 3], [4, 12]], [2, 1]),
        ("C5:D5", [[4, 3], [5, 5]], [2, 1]),
        ("C4:F9", [[4, 4], [4, 4]], [2, 1]),
        ("B4:B5", [[4, 3], [5, 12]], [2, 2]),
        *((cells, [[4, 3], [5, 12]], [2, 1]) for cells in ("A1:D1", "A3:B3", "B2:B3", "C3:D3")),
    ],
)
def test_a_merged_value_counts_for_every_cell(cells, times, capacities, loaded):
    game = loaded(lambda sheet: sheet.merge_cells(cells))
    assert (game.times.tolist(), game.capacities.tolist()) == (times, capacities)
    assert game.casualties.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("hide", "named"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[5], "hidden", True), "'row 5'"),
        (lambda sheet: sheet.column_dimensions.group("C", "F", hidden=True), "C', 'column D';"),
        (
            lambda sheet: (sheet.parent.create_sheet(), setattr(sheet, "sheet_state", "hidden")),
            "'sheet Sheet'",
        ),
    ],
)
def test_what_is_hidden_is_read_with_a_warning(hide, named, loaded):
    with pytest.warns(UserWarning, match=f"hidden.*{named}"):
        assert loaded(hide).times.tolist() == [[4, 3], [5, 12]]


def test_durations_on_the_only_sheet_with_numbers(loaded):
    def change(sheet):
        sheet["C2"].number_format = "mm:ss"
        sheet.row_dimensions[9].hidden = True
        sheet.parent.create_sheet("Notes", 0)["A1"] = "From the control room"

    times = [datetime.time(0, 4, 30), 45 / 86400, datetime.timedelta(hours=26), "9 min"]
    game = loaded(change, [[None, *"PQRS"], ["A", *times]])
    assert game.times.tolist() == [[4.5, 0.75, 1560, 9]]
