"""The log of `solve(verbose=True)`."""

import json
import logging
import re

import numpy as np
import pytest
from catalogue import EXAMPLES, GAMES
from town_kinds import town

import afffp


def figures(word, lines):
    return [float(x) for line in lines for x in re.findall(rf"{word} ([^,: ]+)", line)]


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("rounds", [None, 20])
def test_it_changes_nothing_and_ends_with_the_result(name, rounds, caplog):
    quiet = afffp.solve(GAMES[name], rounds=rounds, runs=1, rng=0)
    assert not caplog.messages
    found = afffp.solve(GAMES[name], rounds=rounds, runs=1, rng=0, verbose=True)
    assert (found.actions.tolist(), repr(found)) == (quiet.actions.tolist(), repr(quiet))
    assert caplog.messages[-1].endswith(found.status)
    assert figures("utility", caplog.messages[-1:]) == [pytest.approx(found.utility, rel=1e-5)]


def test_each_line_has_a_better_plan_or_bound(caplog):
    afffp.solve(town("clustered", 400, 0), rng=0, verbose=True)
    lines = [line for line in caplog.messages[:-1] if "bound" in line]
    assert re.fullmatch(r"\d+\.\d{3} s: 0 left behind, mean travel \S+, utility .*", lines[-1])
    gains, falls = np.diff(figures("utility", lines)), -np.diff(figures("bound", lines))
    assert min(gains.min(), falls.min()) >= 0
    assert min(gains.max(), falls.max()) > 0
    assert len({line.partition(": ")[2] for line in lines}) == len(lines)


def test_without_a_handler_the_lines_go_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("afffp"), "propagate", False)
    afffp.solve(afffp.climbing_hill(), verbose=True)
    assert capsys.readouterr().err.endswith(" s: utility 100, bound 100: optimal\n")


def test_the_flag(command, caplog):
    status, out, _ = command("solve", EXAMPLES / "dispatch.csv", "--verbose", "--json")
    assert status == 0
    assert caplog.messages[-1].endswith(json.loads(out)["status"])
    assert "--verbose does not" in command("solve", "any.csv", "--verbose", "--exact")[2]


def test_verbose_is_a_flag():
    with pytest.raises((TypeError, ValueError), match="verbose"):
        afffp.solve(afffp.climbing_hill(), verbose="yes")
