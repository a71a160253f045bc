"""The package keeps to the shape that docs/architecture.md gives it."""

import dataclasses
import re
from collections import Counter
from pathlib import Path

import pytest
from catalogue import GAMES

import afffp
from afffp import kinds

PACKAGE = Path(afffp.__file__).parent
ROOT = Path(__file__).parents[1]
SOURCES = (".py", ".pyi", ".pyx", ".pxd", ".pxi", ".h")
CITATION = re.compile(r"(?<![<\w/.-])\w[\w/-]*\.(?:py[ix]?|px[di]|h|md)\b")


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_every_part_of_a_kind_exists(kind):
    assert all(kinds.part(kind, field.name) for field in dataclasses.fields(kinds.Kind))


def test_every_kind_has_a_game():
    assert {game.kind for game in GAMES.values()} == set(kinds.KINDS)


def test_only_games_read_their_private_names():
    outside = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "games"]
    assert [p.name for p in outside if re.search(r"game\._[a-zA-Z]", p.read_text("utf-8"))] == []


def test_no_folder_holds_over_18_source_files():
    tops = ("afffp", "src_cython", "tests", "bench", "docs")
    files = [path for top in tops for path in (ROOT / top).rglob("*") if path.suffix in SOURCES]
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in files)
    assert {folder: count for folder, count in counts.items() if count > 18} == {}


def test_every_file_that_the_source_cites_exists():
    """A citation may leave out the leading folders. C's own headers stand in angle brackets."""
    source, others = (
        [path for folder in folders for path in (ROOT / folder).rglob("*")]
        for folders in (("afffp", "src_cython"), ("docs", "tests", "bench"))
    )
    known = [path.as_posix() for path in (*ROOT.iterdir(), *source, *others)]
    missing = [
        (path.name, cited)
        for path in (*source, ROOT / "docs" / "architecture.md")
        if path.suffix in (*SOURCES, ".md")
        for cited in CITATION.findall(path.read_text("utf-8"))
        if not any(name.endswith(f"/{cited}") for name in known)
    ]
    # The manual's recipes call the new file "name".
    assert [pair for pair in missing if Path(pair[1]).stem != "name"] == []
