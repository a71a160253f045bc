"""`afffp team`, and the demonstration."""

import itertools
import json
import runpy

import pytest
from catalogue import EXAMPLES
from joined import BEST, TABLE
from matplotlib.animation import PillowWriter


@pytest.mark.parametrize("network", ["full", "line", "ring", "geometric", "links.csv"])
def test_team(network, command, written, monkeypatch):
    monkeypatch.chdir(written("links.csv", "from;to\r\nA;B\r\nB;C\r\nC;D\r\nE;A\r\n").parent)
    flags = ["--network", network, "--loss", 0.3, "--delay", 1, "--ticks", 50, "--json"]
    status, out, _ = command("team", written("town.csv", TABLE), *flags)
    found = json.loads(out)
    assert (status, found["assignment"], found["agreement"]) == (0, BEST, 1)
    assert found["utility"] == pytest.approx(-7 / 5)


def test_team_with_a_rule_and_a_plot(command, tmp_path):
    plot = tmp_path / "team.svg"
    flags = ["--rule", "best-response", "--ticks", 30, "--plot", plot]
    status, out, _ = command("team", EXAMPLES / "vehicles.csv", *flags)
    assert (status, "4 of 4 members" in out, b"<svg" in plot.read_bytes()) == (0, True, True)


@pytest.mark.parametrize(
    ("links", "cause"),
    [("A,B\nB,Z\n", "line 2"), ("A,B,C\n", "two names"), ("1,2\n", "no row"), (None, "or a file")],
)
def test_team_names_a_bad_network(links, cause, command, written):
    network = "star" if links is None else written("links.csv", links)
    status, _, err = command("team", written("town.csv", TABLE), "--network", network)
    assert (status, cause in err) == (2, True)


@pytest.mark.slow
def test_the_demonstration_ends_with_nobody_waiting(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["team_demo.py", str(tmp_path / "team.gif")])
    # Drawing every frame would take most of the time.
    grab, frames = PillowWriter.grab_frame, itertools.count()
    monkeypatch.setattr(PillowWriter, "grab_frame", lambda self: next(frames) % 50 or grab(self))
    names = runpy.run_path(str(EXAMPLES / "team_demo.py"))
    assert [text.get_text() for text in names["ax"].texts] == names["names"]
    assert (tmp_path / "team.gif").read_bytes().startswith(b"GIF")
