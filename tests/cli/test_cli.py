import csv
import json
import re
import subprocess
import sys

import pytest
import specimens
from catalogue import AFFFP, EXAMPLES, GAMES

import afffp

DISPATCH = EXAMPLES / "dispatch.csv"
NAMES = ["=SUM(A1)", "<b>", "[red]", "$x^$", "-1;@a", "\x1b[2J救急"]


def test_solve_says_who_goes_where(command):
    status, out, messages = command("solve", DISPATCH, "--standby")
    assert (status, messages) == (0, "")
    assert re.search(r"^North 1 +Bridge +4 +4.5$", out, re.MULTILINE)
    for phrase in (
        "Nobody is left behind",
        "2 on standby",
        "1 of 21 times are empty",
        "best possible",
    ):
        assert phrase in out


def test_a_shortfall_is_stated(command, written):
    path = written("short.csv", DISPATCH.read_text().replace("6,5,3", "16,5,3"))
    assert "6 of 24 casualties are left behind" in command("solve", path)[1]
    assert json.loads(command("solve", path, "--json")[1])["left_behind"] == 6


@pytest.mark.parametrize("flags", [["solve"], ["solve", "--exact"], ["play", "--runs", 3]])
@pytest.mark.parametrize(
    "name", ["hill", "vehicles", "cut off", "hard constraints", "1x1", "many targets"]
)
def test_every_game_prints_and_plots(command, tmp_path, name, flags):
    game, path = GAMES[name], tmp_path / "game.json"
    afffp.save(game, path)
    status, out, _ = command(*flags, path, "--plot", tmp_path / "plot.svg")
    assert status == 0
    assert game.player_names[-1] in out
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    found = json.loads(command(*flags, path, "--json")[1])
    assert found["utility"] == game.utility(found["actions"])
    assert found["assignment"][game.player_names[0]] == game.action_names[0][found["actions"][0]]


def test_an_impossible_problem(command, written):
    path = written("none.wcsp", "none 1 2 1 5 2 1 0 5 0")
    assert "1 hard constraint(s) are broken" in command("solve", path)[1]
    found = json.loads(command("solve", path, "--json")[1], parse_constant=pytest.fail)
    assert (found["utility"], found["status"]) == (None, "infeasible")


@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        (
            "--lambda0 .6 --gamma .01 --in-sample --prior random",
            afffp.FictitiousPlay(afffp.Adaptive(0.6, 0.01, in_sample=True), prior="random"),
        ),
        (
            "--memory geometric --z .3 --temperature 2:.1:9 --inertia .2",
            afffp.FictitiousPlay(
                afffp.Geometric(0.3), temperature=afffp.Ramp(2, 0.1, 9), inertia=0.2
            ),
        ),
        (
            "--rule regret-matching --rho mean --penalty-share .1",
            afffp.RegretMatching(rho=None, penalty=0.1),
        ),
        ("--rule log-linear", afffp.LogLinear()),
    ],
)
def test_plays_flags_are_the_rules_options(command, tmp_path, flags, rule):
    command(
        "play",
        DISPATCH,
        "--rounds",
        25,
        "--seed",
        4,
        "--loss",
        0.1,
        "--out",
        tmp_path / "r",
        *flags.split(),
    )
    expected = afffp.play(afffp.load(DISPATCH), rule, rounds=25, rng=4, loss=0.1)
    assert afffp.Result.load(tmp_path / "r").utility.tolist() == expected.utility.tolist()


def test_names_stay_text(command, tmp_path):
    game = afffp.VehicleTargetGame(
        [1] * 6,
        [[0.9 * (i == j) for j in range(6)] for i in range(6)],
        player_names=NAMES,
        action_names=NAMES,
    )
    afffp.save(game, tmp_path / "game.json")
    outputs = ["--out", tmp_path / "plan.csv", "--plot", tmp_path / "plan.png"]
    status, out, _ = command("solve", tmp_path / "game.json", *outputs)
    assert status == 0
    assert all(name in out for name in NAMES[:-1])
    assert "\x1b" not in out
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as stream:
        first = [row[0] for row in csv.reader(stream)][1:]
    assert first == ["'=SUM(A1)", "<b>", "[red]", "$x^$", "'-1;@a", NAMES[-1]]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([], "COMMAND"),
        (["solve", "missing.csv"], "No such file"),
        (["solve", DISPATCH, "--seed", "-1"], "at least 0"),
        (["solve", DISPATCH, "--time-limit", "nan"], "time_limit"),
        (["solve", DISPATCH, "--colours", 3], "does not apply"),
        (["solve", DISPATCH, "--exact", "--runs", 3], "does not apply"),
        (["solve", DISPATCH, "--encoding", "klingon"], "encoding"),
        (["solve", DISPATCH, "--out", DISPATCH], "overwrite the input"),
        (["solve", DISPATCH, "--out", "nowhere/plan.csv"], "cannot write"),
        (["solve", DISPATCH, "--plot", "plan.doc"], ".png"),
        (["solve", EXAMPLES / "vehicles.csv", "--standby"], "dispatch table"),
        (["play", DISPATCH, "--z", 0.5], "z does not apply"),
        (["play", DISPATCH, "--rounds", 0], "rounds"),
        (["play", DISPATCH, "--rounds", 10**14], "GB"),
        (["play", DISPATCH, "--temperature", "1:2"], "schedule"),
        (["reproduce", "hil"], "did you mean 'hill'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(command, arguments, reason):
    status, out, messages = command(*arguments)
    assert (status, out, messages.count("\n")) == (2, "", 1)
    assert reason in messages


def test_a_study(command, written, tmp_path):
    status, out, _ = command(
        "run", written("study.toml", specimens.STUDY), "--out", tmp_path / "out"
    )
    assert status == 0
    assert "disaster (incidents=3)" in out
    with open(tmp_path / "out/tables/games-2.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["rule"] for row in rows] == ["geometric (z=0.1)", "geometric (z=0.5)", "'=<b>$x^$"]
    games = [afffp.DisasterGame.random(5, 3, rng=[0, 5, 3, index]) for index in range(2)]
    expected = afffp.compare(
        games, {"a": afffp.JointStrategyPlay(rho=None)}, rounds=20, runs=3, rng=0
    )
    assert float(rows[2]["mean utility, low"]) == expected.mean("a").low
    page = (tmp_path / "out/report.html").read_text()
    assert "=&lt;b&gt;$x^$" in page
    assert "<b>" not in page


@pytest.mark.parametrize("name", ["memory-length", "dispatch-rules"])
def test_the_example_studies(command, name, tmp_path):
    assert command("run", EXAMPLES / f"{name}.toml", "--out", tmp_path)[0] == 0
    files = json.loads((tmp_path / "manifest.json").read_text())["files"]
    assert "figures/games-1.png" in files
    assert all((tmp_path / file).stat().st_size for file in files)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("runs", "run", "line 2, column 1: unknown key 'run'; did you mean 'runs'"),
        (
            "instances",
            "instnaces",
            "line 7, column 1: unknown key 'instnaces'; did you mean 'instances'",
        ),
        ("start", "strat", "did you mean 'start'"),
        (
            '"geometric"',
            '"geometrc"',
            "line 9, column 1: unknown memory 'geometrc'; did you mean 'geometric'",
        ),
        ("0.5]", "1.5]", "line 10, column 1: z must be"),
        ("0.5]", "0.1]", "two rules are named"),
        ("rho", "gamma", "gamma does not apply to joint-strategy"),
        ("ambulances", "vehicles", "does not apply to the disaster generator"),
        ("rounds = 20\n", "", "needs 'rounds'"),
        ("= 20", "= ", "line 1, column 10"),
    ],
)
def test_a_fault_in_a_study(command, written, tmp_path, old, new, reason):
    status, _, message = command(
        "run", written("s.toml", specimens.STUDY.replace(old, new, 1)), "--out", tmp_path / "out"
    )
    assert status == 2
    assert reason in message
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_solving_needs_neither_scipy_nor_matplotlib(tmp_path):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *AFFFP[1:], "solve", DISPATCH],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split()[-1].partition(".")[0] for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "matplotlib", "pandas", "yaml", "openpyxl"}
