"""Every example in the manual runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil

import pytest
from catalogue import EXAMPLES, GAMES, MEMORIES, ROOT, RULES
from matplotlib import pyplot
from matplotlib.figure import Figure

import afffp
from afffp.formats import rule_names
from afffp.games.base import Game
from afffp.lineup import Lineup
from afffp.memories import Memory
from afffp.rules import Rule

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    m.name for m in pkgutil.walk_packages(afffp.__path__, "afffp.") if "compiled" not in m.name
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def leaves(kind):
    if kind in (afffp.CustomMemory, afffp.CustomRule, Lineup):
        return set()
    return set().union(*map(leaves, kind.__subclasses__())) or {kind}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(block, names)
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), names, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=FLAGS).run(session).failed == 0
    for block in blocks(page, "console"):
        for line, shown in re.findall(r"^\$ afffp (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            status, out, _ = command(*shlex.split(line))
            assert status == 0
            assert doctest.OutputChecker().check_output(shown or "...", out, FLAGS), out
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists()


@pytest.mark.slow
def test_the_first_run_shows_what_forgetting_is_for(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.setattr("sys.argv", [name, str(tmp_path / f"{name}.png")])
        names = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return names

    assert (
        run("hill")["found"].difference("adaptive forgetting", "classic fictitious play").low > 20
    )
    cameras = run("cameras")
    ours, *others = (share.mean() for share in cameras["followed"].values())
    assert ours > max(others)
    ax = Figure().add_subplot()
    cameras["draw"](ax, "continual play", 700)
    drawn = len(ax.collections[1].get_offsets())
    assert 100 * drawn / cameras["PEOPLE"] == pytest.approx(
        cameras["followed"]["continual play"][700]
    )


@pytest.mark.slow
def test_the_exploitability_of_average_play_falls(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["exploitability", str(tmp_path / "a.png")])
    names = runpy.run_path(str(EXAMPLES / "exploitability.py"))
    pyplot.close(names["figure"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    falls = [line.get_ydata()[-1] < line.get_ydata()[0] / 5 for line in names["ax"].lines]
    assert falls == [True] * 3


def test_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in MODULES
    ]
    assert sum(result.attempted for result in results) > 20
    assert sum(result.failed for result in results) == 0


def test_everything_public_is_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in afffp.__all__ if f"`{name}" not in page] == []
    assert all(getattr(afffp, name).__doc__ for name in afffp.__all__)


@pytest.mark.parametrize(("base", "samples"), [(Game, GAMES), (Memory, MEMORIES), (Rule, RULES)])
def test_every_kind_is_in_the_catalogue(base, samples):
    kinds = {type(sample) for sample in samples.values()}
    assert kinds == leaves(base)
    assert base is Game or kinds <= {*rule_names.RULES.values(), *rule_names.MEMORIES.values()}
