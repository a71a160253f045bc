"""Tables in other shapes than afffp's own, from files and from pandas."""

import datetime
import io
import itertools
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

import afffp
from afffp.formats import files
from afffp.studies import study_file

TIMES = [[4.5, 9, 7], [8, 3.25, math.inf]]
TIMES_OR_NONE = st.sampled_from([0, 1, 2, math.inf]) | st.floats(0, 1e20)
OWN = "ambulance,capacity,Mill,Quay,Park\ncasualties,,3,2,1\nA,4,4.5,9,7\nB,2,8,3.25,\n"
TRANSPOSED = "incident,casualties,A,B\ncapacity,,4,2\nMill,3,4.5,8\nQuay,2,9,3.25\nPark,1,7,\n"
MATRIX = ",Mill,Quay,Park\nA,4.5,9,7\nB,8,3.25,\n"
LONG = "origin,destination,minutes\nA,Mill,4.5\nA,Quay,9\nA,Park,7\nB,Mill,8\nB,Quay,3.25\n"
FULL_LONG = """from,to,time (min),seats,patients
A,Mill,4.5,4,3
A,Quay,9,,2
a,Park,7,4,1
B,Mill,8,2,
B,Quay,3.25,2,2
B,Park,ZERO_RESULTS,2,1
"""
POSITIONS = """name,kind,lat,lon,capacity,casualties
Paris,ambulance,48.8566,2.3522,4,
London,incident,51.5074,-0.1278,,3
Pole,ambulance,90,0,2,
Equator,Incident,0,-179.5,,2
"""


def with_column(text, *cells, first=False):
    pairs = zip(text.splitlines(), cells, strict=True)
    return "".join(f"{new},{line}\n" if first else f"{line},{new}\n" for line, new in pairs)


def assert_same(game, capacities=(4, 2), casualties=(3, 2, 1)):
    assert_array_equal(game.times, TIMES)
    assert (game.player_names, game.action_names[0]) == (("A", "B"), ("Mill", "Quay", "Park"))
    assert (tuple(game.capacities), tuple(game.casualties)) == (capacities, casualties)


COMPLETE = {
    "transposed": TRANSPOSED,
    "transposed, with no corner": TRANSPOSED.replace("incident", ""),
    "transposed, under a title": "Tuesday\n" + TRANSPOSED.replace("incident", ""),
    "pandas' index": with_column(OWN, "", 0, 1, 2, first=True),
    "an index after sorting": with_column(OWN.replace("ambulance", "van"), "", 7, 2, 5, first=True),
    "twice through pandas": with_column(OWN, "Unnamed: 0", 0, 1, 2, first=True),
    "R's index": with_column(TRANSPOSED, '""', '"1"', '"2"', '"3"', '"4"', first=True),
    "names in the middle": "capacity,van,Mill,Quay,Park\n0,casualties,3,2,1\n"
    "4,A,4.5,9,7\n2,B,8,3.25,",
    "other words": OWN.replace("capacity", "Seats").replace("casualties", "No. of patients"),
    "long, with seats and patients": FULL_LONG,
    "long, with an index": with_column(FULL_LONG, "", *range(6), first=True),
    "long, in German style": FULL_LONG.replace(",", ";").replace(".", ","),
    "clocks": OWN.replace("4.5,9,7", "0:04:30,00:09:00,7:00").replace("8,3.25", "8:00,3:15.0"),
    "units": OWN.replace("4.5,9,7", "4 min 30 s,0.15 h,7m").replace("8,3.25", "PT8M,3m15s"),
    "units and commas": OWN.replace(",", ";")
    .replace("4.5;9;7", "4,5 min;9 Mins;7 min.")
    .replace("8;3.25;", "8 minutes;0 days 00:03:15;No route"),
}
PLAIN = {
    "a matrix": MATRIX,
    "a corner": "from\\to" + MATRIX,
    "an unknown corner": "Rettungswagen" + MATRIX,
    "a title": "Times, Tuesday\n\n" + MATRIX,
    "a wide title": "Times,North,Tuesday,evening\n" + MATRIX,
    "decimal commas": MATRIX.replace(",", ";").replace(".", ","),
    "incidents in the rows": "incident,A,B\nMill,4.5,8\nQuay,9,3.25\nPark,7,NA\n",
    "names last": "Mill,Quay,Park,unit\n4.5,9,7,A\n8,3.25,,B\n",
    "an index": with_column("van" + MATRIX, "", 0, 1, first=True),
    "long": LONG,
    "long, with a column of units": "from,to,time,unit\nA,Mill,270,s\nA,Quay,9,min\nA,Park,7,min\n"
    "B,Mill,8,min\nB,Quay,195,s\nB,Park,,min",
    "names last, with no title": "Mill,Quay,Park,\n4.5,9,7,A\n8,3.25,,B\n",
    "long, under a title": "Tuesday\n" + LONG,
    **{
        header: LONG.replace("origin,destination,minutes", header)
        for header in (
            "Source,Target,Duration [s]",
            "from_id,to_id,travel_time",
            "InputID,TargetID,Distance",
            "vehicle,incident,time in minutes",
            "origin,dest,duration_min",
            "van,site,minutes",
            "Wache,Einsatzort,Fahrzeit",
        )
    },
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", [*COMPLETE, *PLAIN])
def test_every_shape_gives_the_same_game(name, written):
    game, reading = files.read(written("table.csv", (COMPLETE | PLAIN)[name]))
    assert_same(game, *(() if name in COMPLETE else ((1, 1), (1, 1, 1))))
    assert ("assumed one seat for each ambulance and one casualty" in reading) == (name in PLAIN)


@pytest.mark.parametrize("text", [OWN, TRANSPOSED, FULL_LONG, MATRIX, LONG, POSITIONS])
@pytest.mark.parametrize("index_col", [None, 0])
def test_a_trip_through_pandas_changes_nothing(text, index_col, written, tmp_path):
    expected = afffp.load(written("table.csv", text))
    frame = pd.read_csv(io.StringIO(text), index_col=index_col)
    frame.to_csv(tmp_path / "again.csv")
    frame.to_excel(tmp_path / "again.xlsx")
    for table in (frame, frame.convert_dtypes(), tmp_path / "again.csv", tmp_path / "again.xlsx"):
        game = afffp.load(table)
        assert game.fingerprint() == expected.fingerprint()
        assert game.given_names() == expected.given_names()


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=TIMES_OR_NONE),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.booleans(),
)
def test_any_game_reads_back_from_every_shape(written, times, marks, index):
    players, tasks = [f"van {n}" for n in range(len(times))], list("PQRS")[: times.shape[1]]
    seats, people = np.arange(len(players)) + 1, np.arange(len(tasks))
    expected = afffp.DisasterGame(times, seats, people, standby=True)
    wide = pd.DataFrame(times, players, tasks).rename_axis(index="ambulance", columns="incident")
    own = wide.assign(capacity=seats)
    own.loc["casualties"] = [*people, None]
    long = wide.stack().rename("minutes").reset_index()
    long = long.assign(seats=seats.repeat(len(tasks)), patients=np.tile(people, len(players)))
    for frame in (own.reset_index(), own.T.reset_index(), long):
        text = frame.to_csv(sep=marks[0], decimal=marks[1], index=index)
        for table, decimal in ((frame, None), (written("table.csv", text), marks[1])):
            game = afffp.load(table, standby=True, decimal=decimal)
            assert game.fingerprint() == expected.fingerprint()
            assert (game.player_names, game.task_names) == (tuple(players), tuple(tasks))


def test_frames_as_pandas_reshapes_them(tmp_path):
    own, long = (pd.read_csv(io.StringIO(text)) for text in (OWN, LONG))
    assert_same(afffp.load(own.set_index("ambulance").T))
    pivoted = long.pivot(index="origin", columns="destination")
    wide = pivoted["minutes"][["Mill", "Quay", "Park"]]
    # pandas merges the cells of an origin.
    long.set_index(["origin", "destination"]).to_excel(tmp_path / "merged.xlsx")
    for table in (
        wide,
        wide.T,
        wide.rename_axis(index=None, columns="incident"),
        wide.T.rename_axis(index=None, columns="ambulance"),
        wide.apply(pd.to_timedelta, unit="min"),
        wide.stack().rename("minutes"),
        tmp_path / "merged.xlsx",
    ):
        assert_same(afffp.load(table), (1, 1), (1, 1, 1))
    assert afffp.load(pivoted).action_names[0] == ("Mill", "Park", "Quay")
    numbers = pd.DataFrame([[1, 2], [math.nan] * 2], pd.Index([7, 5], name="van"), [0.5, 30])
    game = afffp.load(numbers, standby=True)
    assert game.times.tolist() == [[1, 2], [math.inf] * 2]
    assert (game.player_names, game.task_names) == (("7", "5"), ("0.5", "30"))


def test_a_frames_fault_is_placed_by_its_labels():
    frame = pd.DataFrame({"Mill": [4.5, "soon"], "Quay": [9, 3]}, index=["A", "B"])
    with pytest.raises(afffp.FormatError, match=r"^row 'B', column 'Mill': a time must be a num"):
        afffp.load(frame)
    with pytest.raises(ValueError, match="sheet does not apply to a DataFrame"):
        afffp.load(frame, sheet="Monday")
    with pytest.raises(afffp.FormatError, match="no table"):
        afffp.load(pd.DataFrame())


@pytest.mark.parametrize(
    "text",
    [
        with_column(OWN, "status", "", "on its way", "NA"),
        with_column(OWN, "notes", "", "112", ""),
        with_column(OWN, "crew", "", "Ann", "Bo", first=True),
        with_column(OWN, "id", "", 17, 4, first=True),
        with_column(OWN, "index", 0, 1, 2, first=True),
        with_column(TRANSPOSED, "address", "", "1 High St", '"Pier, east"', ""),
        with_column(FULL_LONG, "km", *range(6)),
        with_column(FULL_LONG, "vehicle", *["van"] * 6),
        OWN.replace("Park\n", "Park,notes\n").replace(",7\n", ",7,slow\n").replace("25,", "25,NA"),
    ],
)
def test_other_columns_are_left_out_with_a_warning(text, written):
    with pytest.warns(UserWarning, match="left out 1 column"):
        assert_same(afffp.load(written("table.csv", text)))


def test_our_own_table_is_never_taken_for_another_shape(written):
    for titles in ("lat,lon,x", "from,to,time", "index,value,notes", "seats,patients,Unnamed: 4"):
        game, reading = files.read(written("table.csv", OWN.replace("Mill,Quay,Park", titles)))
        assert (game.action_names[0], reading) == (tuple(titles.split(",")), "")
        assert_array_equal(game.times, TIMES)


@pytest.mark.parametrize(
    ("text", "players", "tasks"),
    [
        ("4.5,9\n8,3.25", "01", "01"),
        ("4,5;9,0\n8,0;3,25", "01", "01"),
        ("4.5e0 9\n 8   3.25 \n", "01", "01"),
        ("A,4.5,9\nB,8,3.25", "AB", "01"),
        ("P,Q\n4.5,9\n8,3.25", "01", "PQ"),
        (",0,1\n0,4.5,9\n1,8,3.25", "01", "01"),
        (",X,Y\n7,4.5,9\n3,8,3.25", "73", "XY"),
        ("unit,5,6\n7,4.5,9\n3,8,3.25", "73", "56"),
        ("vehicle,Target,Target H\nA,4.5,9\nB,8,3.25", "AB", ["Target", "Target H"]),
    ],
)
def test_a_matrix_with_or_without_names(text, players, tasks, written):
    game = afffp.load(written("table.txt", text))
    assert game.times.tolist() == [[4.5, 9], [8, 3.25]]
    assert (game.player_names, game.action_names[0]) == (tuple(players), tuple(tasks))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("target,value,R,S\nP,80,0.5,0.25\nQ,35,NA,1\n", [80, 35]),
        (",vehicle,P,Q\n0,value,80,35\n1,R,0.5,\n2,S,0.25,1\n", [80, 35]),
        ("vehicle,target,probability,value\nR,P,0.5,80\nS,P,.25,80\nS,Q,1,35\n", [80, 35]),
        ("from,to,chance\nR,P,0.5\nS,P,.25\nS,Q,1\n", [1, 1]),
        (",P,Q\nR,50%,0%\nS,25%,100%\n", [1, 1]),
    ],
)
def test_vehicle_tables_take_the_same_shapes(text, values, written):
    game, reading = files.read(written("table.csv", text))
    assert (game.values.tolist(), game.success.tolist()) == (values, [[0.5, 0], [0.25, 1]])
    assert (game.player_names, game.action_names[0]) == (("R", "S"), ("P", "Q"))
    assert ("a value of 1" in reading) == (values == [1, 1])


# A table, the option that settles it, and the figures under each value of that option.
DOUBTS = [
    (",P,Q\nR,0.5,NA\n", "kind", {"dispatch": [[0.5, math.inf]], "vehicle": [[0.5, 0]]}),
    (",P,Q\nR,4:30,0:45\n", "unit", {"hours": [[270, 45]], "minutes": [[4.5, 0.75]]}),
    (",P,Q\nR,1:10,1:04:30\n", "unit", {"hours": [[70, 64.5]], "minutes": [[7 / 6, 64.5]]}),
    (",P,Q\nR,4:30,1 h\n", "unit", {"hours": [[270, 60]], "minutes": [[4.5, 60]]}),
    (",P,Q\nR,4m,9 m\n", "unit", {"minutes": [[4, 9]]}),
    (",P,Q\nR,90,2 h\n", "unit", {"minutes": [[90, 120]]}),
    (",9,4\n8,3,2\n", "names", {"both": [[3, 2]], "none": [[math.inf, 9, 4], [8, 3, 2]]}),
    ("a,b\n1,2\n", "names", {"both": [[2]], "columns": [[1, 2]]}),
    ("A,4,9\nB,8,3\n", "names", {"both": [[8, 3]], "rows": [[4, 9], [8, 3]]}),
    ("0,1,2\n5,6,7\n", "names", {"none": [[0, 1, 2], [5, 6, 7]], "columns": [[5, 6, 7]]}),
    ("from,to,time,eta\nA,P,4,5\n", "column", {"time": [[4]], "eta": [[5]]}),
    ("vehicle,target,value\nA,P,4\n", "column", {"value": [[4]]}),
    ("name,x,y\nA,4,5\n", "rows", {"ambulances": [[4, 5]]}),
    (',P\nR,"1,500 s"\n', "decimal", {".": [[25]], ",": [[0.025]]}),
]


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(("text", "option", "readings"), DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(text, option, readings, written, command):
    path = written("table.csv", text)
    with pytest.raises(afffp.FormatError) as caught:
        afffp.load(path)
    for value, figures in readings.items():
        assert f'{option}="{value}" (--{option} {value})' in str(caught.value)
        assert_allclose(afffp.load(path, **{option: value}).figures, figures)
        assert command("solve", path, f"--{option}", value)[0] == 0


@pytest.mark.parametrize(
    ("other", "minutes"),
    [("1:04:30", 64.5), ("9 min", 9), ("0:09.5", 9.5 / 60), ("75:00", 75)],
)
def test_other_cells_can_tell_what_a_clock_shows(other, minutes, written):
    game, reading = files.read(written("table.csv", f",P,Q,R\nA,4:30,{other},0\n"))
    assert_allclose(game.times, [[4.5, minutes, 0]])
    assert "4:30 as m:ss" in reading


def test_a_title_can_tell_what_a_clock_shows(written):
    for title, minutes in {"minutes": 4.5, "time (h:mm)": 270, "Hours": 270}.items():
        assert afffp.load(written("a.csv", f"from,to,{title}\nA,P,4:30")).times[0, 0] == minutes


@given(st.integers(0, 3 * 86400), st.integers(0, 999))
def test_a_duration_as_python_and_pandas_print_it(written, seconds, milliseconds):
    time = datetime.timedelta(seconds=seconds, milliseconds=milliseconds)
    spellings = [time, pd.Timedelta(time), pd.Timedelta(time).isoformat()]
    path = written("table.tsv", "\tP\tQ\tR\nA\t" + "\t".join(map(str, spellings)))
    assert_allclose(afffp.load(path, decimal=".").times, time.total_seconds() / 60, rtol=1e-14)


def test_positions(written):
    path = written("places.csv", POSITIONS)
    game = afffp.load(path)
    assert (game.player_names, game.action_names[0]) == (("Paris", "Pole"), ("London", "Equator"))
    assert (game.capacities.tolist(), game.casualties.tolist()) == ([4, 2], [3, 2])
    # The angle between two unit vectors, which is not how the reader reckons.
    lat, lon = np.radians([[48.8566, 90, 51.5074, 0], [2.3522, 0, -0.1278, -179.5]])
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    assert_allclose(game.times, 6371 * np.arccos(points[:2] @ points[2:].T), rtol=1e-5)
    assert_allclose(afffp.load(path, speed=30).times, 2 * game.times)
    unmarked = re.sub("(?i),(kind|ambulance|incident)", "", POSITIONS)
    assert afffp.load(written("places.csv", unmarked)).fingerprint() == game.fingerprint()


@pytest.mark.parametrize(
    ("titles", "speed", "time"),
    [("x,y", None, 5), ("X,Y", 30, 10), ("x (m),y (m)", 3, 0.1), ("easting,northing", 3, 0.1)],
)
def test_positions_on_a_plane(titles, speed, time, written):
    path = written("places.csv", f"type,{titles},id\nvehicle,-1,1,7\ntask,2,5,7\n")
    game = afffp.load(path, speed=speed)
    assert (game.times[0, 0], game.player_names) == (pytest.approx(time), ("7",))


@pytest.mark.parametrize(
    ("text", "line", "column", "reason"),
    [
        (MATRIX.replace("3.25", "soon"), 3, 3, "must be a number, not 'soon'"),
        (MATRIX.replace("3.25", "X"), 3, 3, "leave the cell empty to forbid"),
        (MATRIX + "Spare,,,", 4, 1, "can reach no incident.*--ignore Spare"),
        (",P,Q\nA,4 km,5\nB,1h30,6", 2, 2, "must be a number"),
        (",P (min),Q (s)\nA,4,300", 1, 2, "different units"),
        (MATRIX.replace("3.25", "3:75"), 3, 3, "must be a number"),
        (MATRIX.replace("3.25", "3 s 1 h"), 3, 3, "must be a number"),
        (MATRIX + "Total,12.5,12.25,7", 4, 1, "summary"),
        (MATRIX + "casualtys,1,2,3", 4, 1, "did you mean 'casualty'"),
        (MATRIX.replace("Park", ""), 2, 4, "no name"),
        ("A,4.5,9,7\n" + MATRIX, 2, 1, "no name"),
        ("4.5,x,9.5\n8,3,2", 1, 2, "must be a number"),
        ("4.5,9\n8,3,2", 2, 3, "no name"),
        (OWN.replace(",9,", ",soon,").replace("3.25", "late"), 3, 4, "must be a number"),
        (with_column(OWN, "notes", "", "", "").replace("4.5", "4,5"), 3, 7, "has 7 cells"),
        (with_column(OWN, "notes", "", "", "").replace("4.5,", ""), 3, 6, "has 5 cells"),
        ("unit,P\ncasualties,1\ncapacity,2\nA,3", 3, 1, "out of place"),
        ("unit,capacity,casualties,P\nA,1,2,3", 1, 3, "does not go with capacity"),
        (TRANSPOSED.replace("capacity,,", "capacity,3,"), 2, 2, "leave the casualties column"),
        (TRANSPOSED.replace(",8\n", ",\n").replace("3.25", ""), 1, 4, "'B' can reach no"),
        (LONG + "A,mill,5", 7, 3, "'5' here, but '4.5' in line 2"),
        (LONG + ",Mill,5", 7, 1, "no name"),
        (LONG + "C,Mill,NOT_FOUND", 7, 1, "'C' can reach no incident"),
        (FULL_LONG.replace("7,4,1", "7,3,1"), 4, 4, "'3' here, but '4' in line 2"),
        (FULL_LONG.replace("4.5,4,3", "4.5,4,"), 2, 5, "missing for 'Mill'"),
        (POSITIONS.replace("90,0", "91,0"), 4, 3, "from -90 to 90"),
        (POSITIONS.replace("Incident", "hospital"), 5, 2, "not 'hospital'"),
        (POSITIONS.replace("lat,lon", "a,b"), 1, 1, "needs the columns"),
        (POSITIONS.replace("casualties", "value"), 1, 1, "no chances"),
        ("name,lat,lon\nA,1,2\nB,3,4", 1, 1, "add a column 'kind'"),
        ("name,kind,lat,lon\nA,ambulance,1,2", 1, 2, "no incidents"),
        ("name,kind,x,y\nA,ambulance,1,2", 1, 2, "no incidents"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_fault_is_placed(text, line, column, reason, written):
    with pytest.raises(afffp.FormatError, match=reason) as caught:
        afffp.load(written("table.csv", text))
    assert (caught.value.line, caught.value.column) == (line, column)


@pytest.mark.parametrize("text", ["a,b\n1,2\n", "Dear all,\nthe table is to follow."])
def test_what_is_no_table_is_shown_one(text, written):
    with pytest.raises(afffp.FormatError) as caught:
        afffp.load(written("table.csv", text))
    lines = re.findall(r"'([^']*)'", str(caught.value).partition("three lines")[2])
    assert afffp.load(written("table.csv", "\n".join(lines))).casualties.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        (OWN, {"speed": 50}, "speed does not apply to a matrix"),
        (OWN, {"kind": "vehicle"}, "this is a dispatch table"),
        (OWN, {"rows": "incidents"}, "casualties row says otherwise"),
        (LONG, {"column": "minuets"}, "did you mean 'minutes'"),
        (POSITIONS, {"speed": 0}, "speed must be"),
        (POSITIONS, {"unit": "hours"}, "unit does not apply"),
        (MATRIX, {"rows": "vans"}, "rows must be one of"),
    ],
)
def test_an_option_is_never_ignored(text, options, reason, written):
    with pytest.raises(ValueError, match=reason):
        afffp.load(written("table.csv", text), **options)


def test_a_short_list_cannot_make_a_huge_table(written):
    pairs = "from,to,time\n" + "".join(f"a{n},b{n},1\n" for n in range(8000))
    places = "kind,x,y\n" + "unit,0,0\ntask,1,1\n" * 8000
    for text in (pairs, places):
        with pytest.raises(afffp.FormatError, match="64,000,000 cells"):
            afffp.load(written("table.csv", text))


def test_the_summary_says_how_the_table_was_read(command, written):
    path = written("table.csv", LONG)
    for name in ("solve", "play"):
        status, out, messages = command(name, path)
        assert (status, messages) == (0, "")
        assert re.match(r"Read as a long table: 2 ambulances.*1 missing pair.*one seat.*\n\n", out)
        _, out, messages = command(name, path, "--json")
        assert set(json.loads(out)) == set(
            json.loads(command(name, written("a.csv", OWN), "--json")[1])
        )
        assert messages.startswith("afffp: note: Read as a long table")


@pytest.mark.filterwarnings("ignore:.*Read as")
def test_the_options_are_keys_of_a_study(written):
    written("places.csv", POSITIONS)
    text = 'rounds = 5\n[[games]]\nfile = "places.csv"\nspeed = [30, 60]\n[[rules]]\n'
    slow, fast = (f.make()[0] for f in study_file.read(written("a.toml", text)).families.values())
    assert_allclose(slow.times, 2 * fast.times)


SECONDS = [[270, None, 0], [480, 195, 60.5]]


def google(time):
    return (
        {"status": "ZERO_RESULTS"}
        if time is None
        else {"status": "OK", "duration": {"value": time}}
    )


ROUTERS = {
    "OSRM": {"code": "Ok", "durations": SECONDS, "sources": [{"name": "High St"}] * 2},
    "openrouteservice": {"durations": SECONDS, "destinations": [None] * 3, "metadata": {}},
    "Valhalla": {"sources_to_targets": [[{"time": time} for time in row] for row in SECONDS]},
    "Valhalla, concise": {"sources_to_targets": {"durations": SECONDS}},
    "Google Distance Matrix": {
        "status": "OK",
        "origin_addresses": ["0", "1"],
        "rows": [{"elements": list(map(google, row))} for row in SECONDS],
    },
    "Google Routes": [
        {"originIndex": i, "destinationIndex": j, "status": {}}
        | ({"condition": "ROUTE_NOT_FOUND"} if time is None else {"duration": f"{time}s"})
        for j, i in itertools.product((2, 0, 1), (1, 0))
        for time in [SECONDS[i][j]]
    ],
}


@pytest.mark.parametrize("name", ROUTERS)
def test_a_routers_table(name, written):
    path = written("answer.json", json.dumps(ROUTERS[name]))
    game, reading = files.read(path)
    assert game.times.tolist() == [[270, math.inf, 0], [480, 195, 60.5]]
    assert (game.player_names, "times in seconds" in reading) == (("0", "1"), True)
    assert_array_equal(afffp.load(path, rows="incidents").times, game.times.T)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ({"code": "NoTable"}, "'NoTable'"),
        ({"code": "Ok", "distances": SECONDS}, '"durations"'),
        ({"durations": [[1, 2], [3]]}, "source 1 has 1 times"),
        ({"durations": [[1, True]]}, "destination 1 must be null or at least 0"),
        ({"durations": [[1, -1]]}, "not '-1'"),
        ({"durations": [[None], [1]]}, "can reach no incident"),
        ({"sources_to_targets": [[{"distance": 1}]]}, "'time' is missing"),
        ({"origin_addresses": [], "rows": [{"elements": [{"status": "BUSY"}]}]}, "'BUSY'"),
        (ROUTERS["Google Routes"][1:], "missing"),
        ([{"originIndex": 0, "status": {"code": 3}}], "failed on the pair"),
        ([{"originIndex": 0, "duration": "5s"}, {"originIndex": 1}], "field mask"),
        ({"error": {"code": 403, "message": "No such key"}}, "the message 'No such key'"),
        ([{"error": {"message": "No such key", "status": "DENIED"}}], "'DENIED'.*'No such key'"),
        ({"error": "Too far", "error_code": 154, "status": "Bad Request"}, "'Too far'"),
        ({"code": "TooBig", "message": "Too many"}, "'TooBig' and the message 'Too many'"),
        ({"message": "Not Authorized"}, "'Not Authorized'"),
        ({"rows": [], "status": "DENIED", "error_message": "No such key"}, "'No such key'"),
    ],
)
def test_a_routers_fault_is_named(answer, reason, written):
    with pytest.raises(afffp.FormatError, match=reason):
        afffp.load(written("answer.json", json.dumps(answer)))


@pytest.mark.parametrize("key", ["distance", "snapped_distance"])
def test_a_point_that_the_router_moved_far(key, written):
    answer = {"durations": SECONDS, "sources": [{key: 12}, {key: 75_000}]}
    with pytest.warns(UserWarning, match=r"moved points.*: 'source 1 by 75.0 km'$"):
        files.read(written("answer.json", json.dumps(answer)))
