"""The machinery of `make test-released`, on a small release that is made up here."""

import re

import pytest
from catalogue import ROOT

TESTS = """
import pytest
import afffp
from afffp import vanished
from afffp.teams import lost, transport, udp_link
from afffp.errors import writing

LIMIT = lost.LIMIT

def test_public():
    assert afffp.climbing_hill().n_players == 3

def test_moved(monkeypatch):
    monkeypatch.setattr("afffp.teams.udp_link.FRAME", 7)
    assert (udp_link.FRAME, transport.opened.__name__, writing.__name__) == (7, "opened", "writing")

def test_moved_constant(monkeypatch):
    monkeypatch.setattr(udp_link, "DETECTS_BROADCAST", 7)
    assert udp_link.DETECTS_BROADCAST == udp_link.udp_sockets.DETECTS_BROADCAST == 7

def test_private_constant():
    assert LIMIT > 0

@pytest.mark.parametrize("case", lost.CASES)
def test_private_cases(case): ...

def test_private_attribute():
    afffp.climbing_hill()._table

def test_private_patch(monkeypatch):
    monkeypatch.setattr(udp_link, "_GONE", 0)

def test_private_arguments():
    udp_link.UdpLink(gone=1)

def test_broken_attribute():
    afffp.climbing_hill().height

def test_broken_arguments():
    afffp.play(gone=1)

def test_broken_function():
    afffp.climb

def test_broken_result():
    assert afffp.climbing_hill().n_players == 4

def test_broken_inside(monkeypatch):
    monkeypatch.delattr("afffp._support.checks.actions")
    afffp.climbing_hill().utility([0, 0, 0])
"""


@pytest.mark.slow
def test_only_failures_of_private_names_are_excused(tmp_path, written, monkeypatch, capfd):
    monkeypatch.syspath_prepend(ROOT / "tests" / "released")
    import run

    (tmp_path / "tests").mkdir()
    written("README.md", "`afffp.play`, `climb()`, `moved_away`, `game.height`")
    written("tests/test_old.py", TESTS)
    written("tests/test_public_import.py", "from afffp import moved_away")
    renamed = {"afffp/teams/transport.py": "afffp/teams/transport/connections.py"}
    moves = run.Moves(ROOT, renamed, run.Manual(tmp_path))
    assert run.run_tests(tmp_path, moves, ["-rA", "--tb=no"]) == 1
    outcomes = re.findall(r"^([A-Z]+) tests/(?:\S+::)?test_(\w+)", capfd.readouterr().out, re.M)
    expected = {"public": "PASSED", "moved": "PASSED", "private": "XFAIL", "broken": "FAILED"}
    names = re.findall(r"def test_(\w+)", TESTS)
    assert {name: outcome for outcome, name in outcomes} == {
        "public_import": "ERROR",
        **{name: expected[name.partition("_")[0]] for name in names},
    }
