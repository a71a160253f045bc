"""A plain table loads in silence, an odd one with a warning, and only a few are refused."""

import io
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from catalogue import EXAMPLES

import afffp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FAR_CREW = "ambulance,Mill,Quay,Dock\nNorth,4,9,5\nSouth,6,3,7\nEast,5,6,4\nMainland,480,510,495"
CHANCE_SUM = "ambulance,Mill,Quay,Dock\nNorth,4,5,9\nSouth,2,5,7\nEast,5,1,6"
CANNOT = "name,slots,MonAM,MonPM,TueAM\nAda,1,2,-5,1\nBo,1,1,2,-5\nCy,1,-5,1,2\nDi,1,1,-5,1"
TWO_NAMES = "Reed,Ada,1,3,2\nStone,Bo,1,2,3\nVale,Cy,2,1,3"
FORM = (
    "Timestamp,Name,[Attic],[Garden],[Front]\n3/2/2024 9:15:00,Ada,1,2,3\n"
    "3/2/2024 9:41:00,Bo,1,3,2\n3/3/2024 18:02:00,Cy,2,1,3"
)
RANKS = [[1, 2, 3], [1, 3, 2], [2, 1, 3]]


def numbers_in(text):
    return pd.read_csv(io.StringIO(text), index_col=0).values.tolist()


@pytest.mark.parametrize(("text", "odd"), [(FAR_CREW, "Mainland"), (CHANCE_SUM, "Dock")])
def test_odd_figures_are_read_with_a_warning(text, odd, written):
    path = written("table.csv", text)
    with pytest.warns(UserWarning, match=f"--ignore {odd}.*--keep {odd}"):
        assert afffp.load(path).times.tolist() == numbers_in(text)
    assert afffp.load(path, keep=odd).times.tolist() == numbers_in(text)


@pytest.mark.parametrize(
    "text",
    [
        "ambulance,Mill,Quay\ncasualties,1,2\nNorth,1,9\nSouth,2,3\nEast,3,6",
        "ambulance,Mill,Zone\ncasualties,1,2\nNorth,4,9\nSouth,2,3",
        ",Mill,Quay,Dock\nNorth,7,2,9\nSouth,3,4,5",
        ",Mill,Quay\nEngine No. 5,4,9\nMedic #2,6,3",
        ",Mill,Quay\nMill,0,9\nQuay,8,0",
        ",Choice 1,Choice 2\nNorth,40,95\nSouth,85,32",
        "crew,1,2,3\nReed,4,9,2\nVale,7,2,3",
        "Name,Rank [Attic],Rank [Garden]\nAda,1,2\nBo,2,1",
        ",C,D\nA,4,9\nB,7,2",
    ],
)
def test_a_plain_matrix_is_read_in_silence(text, written):
    expected = numbers_in(text)["casualties" in text :]
    assert afffp.load(written("table.csv", text)).times.tolist() == expected


def test_row_numbers_that_run_through_the_casualties(written):
    text = "ambulance,Lfd,Quay\ncasualties,1,2\nNorth,2,9\nSouth,3,3\nEast,4,6"
    with pytest.warns(UserWarning, match="'Lfd' looks unlike.*counting up"):
        afffp.load(written("table.csv", text))


@pytest.mark.parametrize("name", ["routes.csv", "places.csv"])
def test_the_examples_are_silent_but_the_command_says_how_it_read_them(name, command):
    assert afffp.load(EXAMPLES / name).player_names == ("North", "South")
    status, out, messages = command("solve", EXAMPLES / name)
    assert (status, out.startswith("Read as"), "Warning" in out, messages) == (0, True, False, "")


def test_small_random_matrices_are_never_refused_and_seldom_doubted():
    rng, doubted = np.random.default_rng(0), 0
    for _ in range(200):
        times = rng.integers(1, 10, rng.integers(2, 5, 2))
        rows, columns = ["Ann", "Bo", "Cy", "Di"], ["Mill", "Quay", "Dock", "Farm"]
        frame = pd.DataFrame(times, rows[: len(times)], columns[: times.shape[1]])
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert afffp.load(frame).times.tolist() == times.tolist()
        doubted += bool(caught)
    assert doubted <= 4


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", FAR_CREW),
        ("a.csv", FAR_CREW.replace("Mainland", "Thread assembly")),
        ("spread assignments.csv", FAR_CREW),
        ("a.csv", "name,kind,x,y\nAnn,ambulance,24.94,60.17\nDock,incident,24.66,60.21"),
        ("a.csv", ",Café,Quay\nNorth,4,9".encode("cp1252")),
        ("scores.csv", ",Mill,Quay\nNorth,4,9"),
        ("a.csv", ",Mill,Quay\nNorth,4,-9\nSouth,-9,2"),
    ],
)
def test_the_filter_for_the_line_on_reading_hides_no_doubt(name, content, written):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", ".*Read as")
        afffp.load(written(name, content))
    assert len(caught) == 1


@pytest.mark.parametrize("mark", ["-5", "-1", "-999", "−1.5"])
def test_a_negative_mark_for_cannot(mark, written):
    path = written("table.csv", CANNOT.replace("-5", mark))
    doubt = f"'{mark}', recurs in 4 cells.*empty.*--kind dispatch.*--maximise"
    with pytest.warns(UserWarning, match=doubt), pytest.raises(ValueError, match="--ignore slots"):
        afffp.load(path)
    with pytest.warns(UserWarning, match=doubt):
        assert afffp.load(path, ignore="slots").task_names == ("MonAM", "MonPM", "TueAM")
    plan = afffp.solve(afffp.load(path, ignore="slots", maximise=True)).assignment
    assert plan == {"Ada": "MonAM", "Bo": "MonPM", "Cy": "TueAM", "Di": plan["Di"]}
    assert afffp.load(path, ignore="slots", kind="dispatch").stated.figures.min() < 0


def test_the_command_gives_its_doubts_along_with_a_refusal(written, command):
    status, out, messages = command("solve", written("table.csv", CANNOT))
    doubt, refusal = messages.splitlines()
    assert (bool(status), out) == (True, "")
    assert "'-5', recurs" in doubt
    assert "--ignore slots" in refusal


def test_the_least_of_each_row_is_doubted_by_its_title(written):
    with pytest.warns(UserWarning, match="--ignore 'Row minimum'"):
        afffp.load(written("table.csv", "crew,Mill,Quay,Row minimum\nAda,4,9,4\nBo,7,2,2"))


def test_units_in_square_brackets_make_no_series(written):
    text = "crew,Mill,Quay,Distance [km],Distance [mi]\nAda,4,9,8,5\nBo,7,2,16,10"
    with pytest.raises(afffp.FormatError, match="look unlike"):
        afffp.load(written("table.csv", text))


def test_ranks_under_a_title_that_suggests_scores(written):
    with pytest.warns(UserWarning, match="less was taken as better.*--maximise"):
        game = afffp.load(written("a.csv", "Preferences,Mill,Quay\nAda,1,2\nBo,2,1"))
    assert game.times.tolist() == [[1, 2], [2, 1]]


def test_a_header_that_looks_like_data(written):
    path = written("table.csv", TWO_NAMES)
    with (
        pytest.warns(UserWarning, match="left out 1 column"),
        pytest.warns(UserWarning, match="looks like a row of data.*--names rows"),
    ):
        afffp.load(path)
    with pytest.warns(UserWarning, match="left out 1 column"):
        assert afffp.load(path, names="rows").player_names == ("Reed", "Stone", "Vale")
    for header in ("Surname,First name,1,2,3", "Team,Lead,101,102,103"):
        with pytest.warns(UserWarning, match="left out 1 column"):
            assert afffp.load(written("table.csv", f"{header}\n{TWO_NAMES}")).n_players == 3
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="--names rows"):
        afffp.load(written("table.csv", TWO_NAMES.replace("1,3,2", "1,3,3")))


@pytest.mark.parametrize(
    "titles",
    ["choice1,choice2,choice3", "1st choice,2nd choice,3rd choice", "First pick,Pref_2,Wish #3"],
)
@pytest.mark.parametrize("rows", ["Ada,3,1,2\nBo,3,2,1\nCy,2,3,1", "Ada,Art,Law,\nBo,Law,Art,Zoo"])
def test_lists_of_choices_are_refused_as_such(titles, rows, written):
    path = written("table.csv", f"name,{titles}\n{rows}")
    with pytest.raises(afffp.FormatError, match="each person's choices in order"):
        afffp.load(path)
    if "Art" not in rows:
        assert afffp.load(path, keep=titles).task_names == tuple(titles.split(","))


@pytest.mark.parametrize("title", ["Name", "What is your name?", "Student", "Email Address"])
def test_a_forms_export_is_named_by_its_people(title, written, tmp_path):
    path = written("table.csv", FORM.replace("Name", title))
    frame = pd.read_csv(path, parse_dates=["Timestamp"])
    frame.to_excel(tmp_path / "form.xlsx", index=False)
    frame.rename_axis("ID").rename(columns={"Timestamp": "Start time"}).to_csv(tmp_path / "id.csv")
    for table in (path, frame, tmp_path / "form.xlsx"):
        game = afffp.load(table)
        assert (game.player_names, game.times.tolist()) == (("Ada", "Bo", "Cy"), RANKS)
    with pytest.warns(UserWarning, match="left out 1 column: 'ID'"):
        assert afffp.load(tmp_path / "id.csv").player_names == ("Ada", "Bo", "Cy")


def test_a_form_that_is_named_by_its_timestamps_says_so(written):
    unknown, twice = FORM.replace("Name", "Wie heißt du?"), FORM.replace("Cy", "Ada")
    for text in (twice, unknown):
        path = written("table.csv", text)
        with (
            pytest.warns(UserWarning, match="left out 1 column"),
            pytest.warns(UserWarning, match="answered twice.*--ignore Timestamp"),
        ):
            afffp.load(path)
    assert afffp.load(path, ignore="Timestamp").player_names == ("Ada", "Bo", "Cy")


def test_rows_that_have_only_a_time_are_named_by_it(written):
    game = afffp.load(written("table.csv", re.sub(",(Name|Ada|Bo|Cy)", "", FORM)))
    assert game.player_names[0] == "3/2/2024 9:15:00"


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.csv", "student,Algebra,Logic,Logic\nAda,3,4,4\nBo,8,2,2", "repeated.*'casualties'"),
        ("a.csv", "task,Ada,Bo\nAlgebra,3,8\nLogic,4,2\nLogic,4,2", "repeated.*'casualties'"),
        ("a.yaml", "events:\n  - id: pause\n    delay: 2", "pyDCOP's scenarios are not read"),
        ("a.yaml", "distribution:\n  a1: [v1]", "pyDCOP's distributions are not read"),
        ("a.wcsp", "a 3 3 1 9 3 3 3\n3 0 1 2 -1 alldiff 0 0", "'alldiff' is not supported"),
        ("a.wcsp", "a 3 3 1 9 3 3 3\n-1 alldiff 3 0 1 2", "'alldiff' is not supported"),
        ("a.wcsp", "a 3 3 1 9 3 3 3\n3 0 1 2 alldiff", "'alldiff' is not supported"),
    ],
)
def test_a_refusal_says_what_the_file_is(name, text, reason, written):
    with pytest.raises(afffp.FormatError, match=reason):
        afffp.load(written(name, text))


@pytest.mark.parametrize("name", ["solve", "play", "team"])
def test_a_command_prints_each_doubt_with_its_verdict(name, written, command):
    path = written("table.csv", FAR_CREW.replace("Mill", "Café").encode("cp1252"))
    status, out, messages = command(name, path)
    *_, encoding, outlier = out.splitlines()
    assert (status, messages.count("afffp: note:")) == (0, 2)
    assert re.match("Warning: .*Windows-1252", encoding)
    assert re.match("Warning: .*--keep Mainland", outlier)
    doubts = json.loads(command(name, path, "--json")[1])["doubts"]
    assert [f"Warning: {doubt}" for doubt in doubts] == [encoding, outlier]
    settled = command(name, path, "--json", "--keep", "Mainland", "--encoding", "cp1252")
    assert "doubts" not in json.loads(settled[1])
