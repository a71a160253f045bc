"""A table gets its author's meaning, or an error that names the option which settles it."""

import contextlib
import csv
import io
import itertools
import json
import math
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal
from scipy.optimize import linear_sum_assignment

import afffp
from afffp._support import progress
from afffp.formats import files
from afffp.formats.source import Source
from afffp.formats.tables.cells import delimited
from afffp.studies import study_file

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WIDE = pd.DataFrame(
    [[4.5, 9.5, 7.5], [8.5, 3.25, 6.5], [5.5, 6.75, 2.5], [7.25, 8.5, 9.75]],
    pd.Index(["Ann", "Bo", "Cy", "Di"], name="crew"),
    ["Dock", "Farm", "Hall"],
)
LONG = WIDE.stack().reset_index().set_axis(["Lager", "Kunde", "Kosten"], axis=1)
TITLED = LONG.set_axis(["warehouse", "customer", "cost"], axis=1)
# How spreadsheets save a table, by country.
LOCALES = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": csv.QUOTE_NONNUMERIC}]


def assert_wide(game):
    assert (game.player_names, game.task_names) == (tuple(WIDE.index), tuple(WIDE.columns))
    assert_array_equal(game.times, WIDE)


def advice(error, name):
    """The flag that an error suggests for an option."""
    return shlex.split(re.search(rf"\((--{name}\b.*?)\)", str(error))[1])


@pytest.mark.parametrize(("locale", "transposed"), [*zip(LOCALES, [False, True] * 2, strict=True)])
@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Priority", [2, 1, 2, 3]),
        ("crew_id", [17, 4, 9, 12]),
        ("supply", [3, 2, 2, 1]),
        ("Year", [2012] * 4),
        ("Postleitzahl", [80331, 80333, 81675, 80469]),
        ("Zusammen", WIDE.sum(axis=1).tolist()),
        ("Moyenne", WIDE.mean(axis=1).round(1).tolist()),
        ("Nearest", WIDE.min(axis=1).tolist()),
    ],
)
def test_side_data_is_no_player_or_task(title, values, transposed, locale, written):
    frame = WIDE.assign(**{title: values})
    path = written("table.csv", (frame.T if transposed else frame).to_csv(**locale))
    rows = "incidents" if transposed else None
    advice = f"--ignore {title}.*--keep {title}"
    if title in ("Priority", "crew_id", "supply", "Year"):
        with pytest.raises(afffp.FormatError, match=advice):
            afffp.load(path, rows=rows)
    else:
        with pytest.warns(UserWarning, match=advice):
            assert_array_equal(afffp.load(path, rows=rows).times, frame)
    assert_wide(afffp.load(path, rows=rows, ignore=[title.upper()]))
    assert afffp.load(path, rows=rows, keep=title).task_names[-1] == title


def test_a_column_that_counts(written):
    frame = WIDE.copy()
    frame.insert(0, "Lfd", [1, 2, 3, 4])
    with pytest.warns(UserWarning, match=r"'Lfd' looks unlike.*counting up"):
        afffp.load(frame)
    with pytest.warns(UserWarning, match="'Ann' looks unlike.*but counted as one of them"):
        afffp.load(written("table.csv", ",Dock,Farm,Hall\nAnn,1,2,3\nBo,5,1,2\nCy,2,7,1"))


@pytest.mark.parametrize("ranks", [[[1, 2, 3], [2, 1, 3], [3, 2, 1]], [[1, 2, 3], [2, 1, 3]] * 2])
def test_ranks_may_count_or_add_up(ranks):
    frame = pd.DataFrame(ranks, WIDE.index[: len(ranks)], WIDE.columns)
    assert afffp.load(frame).times.tolist() == ranks
    assert afffp.load(frame.T, rows="incidents").times.tolist() == ranks


@pytest.mark.parametrize("name", ["Zone", "Weight", "Inventory", "Lon"])
def test_a_title_that_may_be_a_name_is_read_with_a_warning(name):
    with pytest.warns(UserWarning, match=f"but counted as one of them.*--ignore {name}"):
        assert_array_equal(afffp.load(WIDE.rename(columns={"Farm": name})).times, WIDE)
    with pytest.raises(afffp.FormatError, match="by title, whole numbers"):
        afffp.load(WIDE.assign(**{name: [2, 1, 2, 3]}))


def test_a_pivot_tables_margins_are_no_player_or_task():
    frame = LONG.pivot_table("Kosten", "Lager", "Kunde", margins=True)
    with pytest.raises(afffp.FormatError, match="--ignore All"):
        afffp.load(frame)
    assert_wide(afffp.load(frame, ignore="All"))


@pytest.mark.parametrize("table", [WIDE.to_csv(), TITLED.to_csv(index=False)], ids=["wide", "long"])
@pytest.mark.parametrize(
    "note", ["Source: survey, spring", "* estimated,,", "\nExported", ",,\nMade by Jo,,\nfor Al,,"]
)
def test_notes_under_a_table_are_left_out(table, note, written):
    game, reading = files.read(written("table.csv", table + note), standby=True)
    assert_wide(game)
    assert re.search("left out .*, under the table", reading)


def test_a_row_under_a_blank_line_may_be_a_player(written):
    for row, times in {"Ed,,,": [math.inf] * 3, "Updated,24,,": [24, math.inf, math.inf]}.items():
        with pytest.warns(UserWarning, match="by standing apart"):
            game = afffp.load(written("table.csv", f"{WIDE.to_csv()}\n{row}"), standby=True)
        assert game.times[-1].tolist() == times
    with pytest.raises(afffp.FormatError, match="'Profit in euros' suggests that more is better"):
        afffp.load(written("table.csv", f"{WIDE.to_csv()}\nProfit in euros"))


@pytest.mark.parametrize("cell", ["{}", "{} min"])
def test_times_of_day_are_names(cell, written):
    slots = ("08:00", "12:30", "16:00")
    frame = WIDE.apply(lambda column: column.map(cell.format)).set_axis(slots, axis=1)
    for table, rows in ((frame.rename_axis("Nurse"), None), (frame.T, "incidents")):
        text = table.to_csv(index_label=table.index.name or "Slot")
        game = afffp.load(written("table.csv", text), rows=rows)
        assert (game.task_names, game.times.tolist()) == (slots, WIDE.values.tolist())
    game = afffp.load(written("table.csv", "Ann,4:30,5:15\nBo,3:45,6:00"), unit="minutes")
    assert game.times.tolist() == [[4.5, 5.25], [3.75, 6]]


def test_notes_that_cross_by_chance_make_no_long_table(written):
    frame = pd.DataFrame({"shift": ["am", "am", "pm", "pm"], "grade": [*"abab"]}, WIDE.index)
    with pytest.warns(UserWarning, match="left out 2 columns"):
        assert_wide(afffp.load(written("table.csv", frame.join(WIDE).to_csv())))


def test_the_advice_can_be_pasted(written, command):
    frame = WIDE.assign(hour=[0, 0, 1, 1], **{"zip, code": [7, 7, 8, 8], "cost (€)": 3})
    path = written("calls.csv", frame.to_csv())
    flags = shlex.split(re.search(r"\((--ignore '.*?')\)", command("solve", path)[2])[1])
    status, out, _ = command("solve", path, *flags)
    assert (status, "3 incidents ('Dock', 'Farm', 'Hall')" in out) == (0, True)


def test_our_own_table_is_never_in_doubt(written):
    text = "Profit\nambulance,capacity,id,priority\ncasualties,,1,1\n"
    text += "year,1,1,900\nB,1,2,950\nC,1,3,990"
    assert afffp.load(written("table.csv", text)).times.tolist() == [[1, 900], [2, 950], [3, 990]]


def test_ignore_takes_rows_patterns_and_statuses(written):
    frame = WIDE.assign(ward1=1.5, ward2=2.5, status="free")
    frame.loc["Ed"], frame.loc["Flo"] = [1.5] * 5 + ["busy"], [2.5] * 5 + ["free"]
    path = written("table.csv", frame.to_csv())
    with pytest.warns(UserWarning, match="'status'; every row was taken as available"):
        assert afffp.load(path).n_players == 6
    assert_wide(afffp.load(path, ignore="ward*,busy,status,Flo"))
    assert_wide(afffp.load(frame, ignore=["ward*", "Ed", "Flo", "status"]))
    with pytest.raises(ValueError, match="did you mean 'status'"):
        afffp.load(path, ignore="staus")
    with pytest.raises(TypeError, match="ignore must be"):
        afffp.load(path, ignore=[None])


@given(
    arrays(float, st.tuples(st.integers(3, 5), st.integers(3, 5)), elements=st.integers(2, 99)),
    st.sampled_from(LOCALES),
    st.sampled_from(["{}", "no. {}"]),
    st.booleans(),
    st.integers(0, 999),
)
def test_structure_makes_a_long_table(written, figures, locale, name, header, seed):
    rows = [(name.format(i), name.format(j + 7), x + 0.5) for (i, j), x in np.ndenumerate(figures)]
    np.random.default_rng(seed).shuffle(rows)
    long = pd.DataFrame(rows, columns=["wer", "wohin", "wieviel"])
    with pytest.warns(UserWarning, match="other way round"):
        game = afffp.load(written("table.csv", long.to_csv(index=False, header=header, **locale)))
    names = game.player_names, game.task_names
    read = [(names[0][i], names[1][j], x) for (i, j), x in np.ndenumerate(game.times)]
    assert sorted(read) == sorted(rows)


@pytest.mark.parametrize(
    "text",
    ["a,b,c\n1,1,90\n1,2,40\n2,1,30\n2,2,99", "k,a,b,c\nw,P,R,90\nx,P,S,40\ny,Q,R,30\nz,Q,S,99"],
)
@pytest.mark.usefixtures("recwarn")  # for the columns that each reading leaves out
def test_where_two_readings_fit_both_are_named(text, written, command):
    path = written("table.csv", text)
    with pytest.raises(afffp.FormatError, match=r"a long table.*or a matrix") as caught:
        afffp.load(path)
    out = command("solve", path, "--json", *advice(caught.value, "columns"))[1]
    assert json.loads(out)["total"] == 70
    assert "Read as a matrix" in command("solve", path, *advice(caught.value, "rows"))[1]


@pytest.mark.parametrize(
    "header", ["plant,state,cost", "person,role,cost", "worker,day,cost", "node,to,distance"]
)
@pytest.mark.parametrize("rows", ["A,P,4\nA,Q,9\nB,Q,3", "1,7,4\n1,8,9\n2,8,3"])
def test_no_title_hides_a_long_table(header, rows, written):
    path = written("table.csv", f"{header}\n{rows}")
    assert afffp.load(path).times.tolist() == [[4, 9], [math.inf, 3]]


@pytest.mark.parametrize("titles", [("Lager", "Kunde"), ("teacher", "student"), ("node1", "node2")])
def test_a_long_table_that_may_run_either_way_says_so(titles):
    frame = LONG.set_axis([*titles, "cost"], axis=1).iloc[:, [1, 0, 2]]
    columns = ",".join([*titles, "cost"])
    with pytest.warns(UserWarning, match=f"other way round.*--columns {columns}"):
        assert afffp.load(frame).player_names == tuple(WIDE.columns)
    assert_wide(afffp.load(frame, columns=columns))


def test_capacities_that_differ_tell_who_goes():
    seats = LONG["Lager"].map({"Ann": 1, "Bo": 2, "Cy": 3, "Di": 4})
    assert afffp.load(LONG.assign(capacity=seats)).capacities.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "titles",
    [
        *[("warehouse_id", "Kunde"), ("Lager", "Customer"), ("teacher", "topic"), ("von", "nach")],
        *[("From station", "To station"), ("start_station", "end_station")],
        ("depot", "Naam van klant"),
    ],
)
def test_a_title_tells_who_goes(titles):
    assert_wide(afffp.load(LONG.set_axis([*titles, "cost"], axis=1).iloc[:, ::-1]))


def test_the_hour_of_a_call_is_no_travel_time():
    with pytest.warns(UserWarning, match="left out 1 column: 'hour'"):
        assert_wide(afffp.load(TITLED.assign(hour=7)))


def test_columns_by_title_or_number(written):
    path = written("table.csv", LONG.iloc[:, ::-1].to_csv(index=False))
    for columns in ("lager, kunde, kosten", ["Lager", "Kunde", "Kosten"], (3, 2, 1)):
        assert_wide(afffp.load(path, columns=columns))
    assert_wide(afffp.load(LONG.set_axis([0, 1, 2], axis=1), columns=[0, 1, 2]))
    assert_wide(
        afffp.load(written("a.csv", LONG.to_csv(header=False, index=False)), columns="1,2,3")
    )
    for columns, reason in {"Lager,Kunde": "three", "Lager,Kunde,Preis": "unknown title"}.items():
        with pytest.raises(ValueError, match=reason):
            afffp.load(path, columns=columns)


@pytest.mark.parametrize("title", ["p50_travel_time", "Fahrzeit", "drive (min)", "profit"])
def test_a_distance_does_not_win_by_its_title(title):
    with pytest.raises(afffp.FormatError, match=f"--column km.*{title[:5]}"):
        afffp.load(LONG.rename(columns={"Kosten": title}).assign(km=5))


@pytest.mark.parametrize(
    "text",
    [
        WIDE.rename_axis("Profit (€)").to_csv(),
        "Sales by region\n" + WIDE.to_csv(),
        "Suitability scores\n" + WIDE.to_csv(),
        LONG.rename(columns={"Kosten": "net_revenue"}).to_csv(index=False),
        LONG.rename(columns={"Kosten": "value"}).to_csv(index=False),
    ],
)
def test_scores_are_not_minimised(text, written, command):
    path = written("table.csv", text)
    status, _, messages = command("solve", path, "--standby")
    assert (status, "--maximise" in messages) == (2, True)
    best = WIDE.to_numpy()[linear_sum_assignment(WIDE, maximize=True)].sum()
    out = command("solve", path, "--standby", "--maximize")[1]
    assert f"Total score {best:g}: the best possible" in out


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.integers(-9, 9)),
    st.booleans(),
)
def test_scores_and_negative_costs_give_scipys_total(figures, maximise):
    frame = pd.DataFrame(figures).rename(index="van {}".format, columns="job {}".format)
    options = {"kind": "dispatch", "standby": True, "keep": "*"}
    game = pickle.loads(pickle.dumps(afffp.load(frame, maximise=maximise, **options)))
    plans = np.array(list(itertools.product(*map(range, game.n_actions))))
    plan = plans[game.utility(plans).argmax()]
    total = sum(figures[van, job] for van, job in enumerate(plan) if job < game.n_tasks)
    assert total == figures[linear_sum_assignment(figures, maximize=maximise)].sum()
    assert_array_equal(game.stated.figures if game.stated else game.times, figures)


def test_a_plan_is_reported_in_the_tables_figures(written, command, tmp_path):
    path = written("table.csv", ",Dock,Farm\nAnn,-7,2\nBo,3,-5.5\n")
    out = command("solve", path, "--json", "--out", tmp_path / "plan.csv")[1]
    assert json.loads(out)["total"] == -12.5
    assert pd.read_csv(tmp_path / "plan.csv")["cost"].tolist() == [-7, -5.5]
    with pytest.warns(UserWarning, match="saved as shifted costs"):
        afffp.save(afffp.load(path), tmp_path / "game.json")


@pytest.mark.parametrize("cell", ["1.7976931348623157E+308", "1.79769313486232E+308", "8.9e307"])
def test_the_largest_double_forbids(cell, written):
    game = afffp.load(written("table.csv", f",Dock,Farm\nAnn,5,{cell}\nBo,3,7\n"))
    assert game.times.tolist() == [[5, math.inf], [3, 7]]


def test_coordinates(written):
    text = "name;kind;lat;lon\nAnn;ambulance;10.000;20.000\nDock;incident;11.000;20.000\n"
    for each in (text, text.replace(".", ","), text.replace(".", ",").replace(";", "\t")):
        assert afffp.load(written("a.csv", each)).times[0, 0] == pytest.approx(111.195, abs=1e-3)
    text = "name,kind,x,y\nAnn,ambulance,24.94,60.17\nDock,incident,24.66,60.21\n"
    with pytest.warns(UserWarning, match="look like degrees"):
        afffp.load(written("a.csv", text))
    afffp.load(written("a.csv", text.replace("x,y", "x (km),y (km)")))


def test_spare_seats_beside_a_shortfall_are_explained(written, command):
    path = written("table.csv", "crew,capacity,Dock,Farm\nAnn,2,4,6\n")
    assert "goes to one incident only" in command("solve", path)[1]


@pytest.mark.parametrize("dtype", [float, object])
def test_a_frames_row_of_none_stays(dtype):
    frame = pd.DataFrame([[4, 5], [None, None], [6, 2]], columns=["Dock", "Farm"], dtype=dtype)
    assert afffp.load(frame, standby=True).times.tolist() == [[4, 5], [math.inf] * 2, [6, 2]]


def test_the_reading_says_what_was_assumed():
    full = LONG.set_axis(["from", "to", "minutes"], axis=1).assign(seats=2, patients=1)
    assert_wide(afffp.load(full))
    for frame, assumption in (
        (full[1:], "1 missing pair"),
        (full.drop(columns="seats"), r"\('Ann', 'Bo', 'Cy', 'Di'\).*one seat"),
        (full.rename(columns={"minutes": "Zahl"}), "less taken as better"),
    ):
        assert re.search(assumption, files.read(frame)[1])


@pytest.mark.usefixtures("recwarn")  # a study says how it read each table
def test_titles_are_keys_of_a_study(written):
    written("a.csv", LONG.to_csv(index=False))
    keys = 'columns = ["Lager", "Kunde", "Kosten"]\nmaximise = true\nignore = [["Ann", "Bo"], []]'
    path = written("a.toml", f'rounds = 5\n[[games]]\nfile = "a.csv"\n{keys}\n[[rules]]\n')
    few, whole = (family.make()[0] for family in study_file.read(path).families.values())
    assert (few.player_names, whole.stated.figures.tolist()) == (("Cy", "Di"), WIDE.values.tolist())


@given(
    st.lists(st.lists(st.text('a é,"\n\xa0', max_size=3), min_size=1, max_size=3), max_size=6),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_text_is_split_as_the_csv_module_wrote_it(written, monkeypatch, rows, quoting, ending):
    monkeypatch.setattr(delimited, "_CHUNK", 8)
    stream, expected = io.StringIO(f"sep=,{ending}", newline=""), []
    stream.read()
    for row in rows:
        if any(cells := [cell.strip() for cell in row]):
            expected.append((stream.getvalue().count("\n") + 1, [*cells, "", ""][:3]))
        csv.writer(stream, quoting=quoting, lineterminator=ending).writerow(row)
    grid = delimited.read(Source(written("a.csv", stream.getvalue())))
    assert [(line, [*cells, "", ""][:3]) for line, cells in grid.rows] == expected


def test_long_names_are_kept_and_endless_ones_refused(written):
    text = ",Dock\nAnn{0},4\nBo{0},5"
    assert afffp.load(written("a.csv", text.format("é" * 99))).player_names[1] == "Bo" + "é" * 99
    with pytest.raises(afffp.FormatError, match=r"line 2.*larger than field limit"):
        afffp.load(written("a.csv", text.format("é" * 200_000)))


def test_a_table_of_many_batches_reads_as_in_pandas_and_shows_progress(written):
    times = np.random.default_rng(0).uniform(2, 60, (150, 300)).round(2)
    wide = pd.DataFrame(times).rename(index="van {}".format, columns="Straße {}".format)
    path, shares = (
        written("a.csv", wide.stack().to_csv(header=list("t"), index_label=["from", "s"])),
        [],
    )
    with progress.shown_by(lambda label, total: contextlib.nullcontext(shares.append)):
        assert_array_equal(files.read(path)[0].times, times)
    assert len(shares) > 5
    assert sum(shares) == pytest.approx(1, abs=0.2)
