"""The benchmarks' own machinery."""

import math

import pytest
import tables
import targets
import track

SAMPLE = """
import os, pytest

@pytest.mark.parametrize("work", ["right", "wrong", "crashes"])
def test_sample(work, note):
    note("sample", work, 7, most=5)
    note("sample", work, 9, most=8, column="Hidden", shown=False)
    if work == "crashes":
        os._exit(1)
    assert work == "right"
"""
PAGE = """Before
<!-- sample -->

| Work | Measured |
| --- | --- |
| wrong | 1 |
| right | 2 |

<!-- end -->
After
"""


def figure(value, unit="", least=None, most=None, **fields):
    noted = {"table": "t", "work": "w", "beside": "", "column": "", "value": float(value)}
    return noted | {"unit": unit, "least": least, "most": most, "tracked": True} | fields


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A manual of one page, with no baseline."""
    monkeypatch.setattr(track, "DOCS", tmp_path)
    monkeypatch.setattr(track, "LAST_RUN", tmp_path / "last-run.jsonl")
    monkeypatch.setattr(track, "BASELINE", tmp_path / "baseline.json")
    monkeypatch.setattr(track, "machine", lambda: "this machine")
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path


def test_a_run_that_fails_keeps_the_figures_that_passed(checkout, capsys, monkeypatch):
    (checkout / "conftest.py").write_bytes((track.ROOT / "bench" / "conftest.py").read_bytes())
    (checkout / "test_sample.py").write_text(SAMPLE)
    assert track.main(["publish", str(checkout)]) == 1
    assert (checkout / "page.md").read_text() == PAGE.replace("right | 2", "right | 7")

    assert track.main(["publish", "--last-run", "--replace"]) == 0
    assert list(tables.read((checkout / "page.md").read_text(), "sample")) == ["right"]

    track.BASELINE.unlink()
    capsys.readouterr()
    assert track.main(["check", "--last-run"]) == 1
    printed = capsys.readouterr().out
    assert "Missed: sample / right / Measured: 7, against 5" in printed
    assert "Missed: sample / right / Hidden: 9, against 8" in printed
    monkeypatch.setattr(targets, "known_misses", lambda: [targets.KnownMiss("right", 2, "why")])
    assert track.main(["check", "--last-run"]) == 0


def test_a_check_of_nothing_fails(checkout):
    assert track.main(["check", "--last-run"]) == 1


def test_a_row_is_known_without_its_own_time():
    old = tables.rows_of([figure(1, work="Hill: 36.2 ns"), figure(2, work="Hill: settled")])
    rows = tables.merged(old, tables.rows_of([figure(3, work="Hill: 1.2 µs")]))
    assert [[*row.values()] for row in rows.values()] == [
        ["Hill: 1.2 µs", "3"],
        ["Hill: settled", "2"],
    ]


@pytest.mark.parametrize(
    ("noted", "failure", "remark"),
    [
        (figure(10, least=10), "", ""),
        (figure(9, least=10), "Missed:", ""),
        (figure(1, most=0), "Missed:", ""),
        (figure(math.nan, most=1), "Missed:", ""),
        (figure(6, least=10, work="listed"), "", "Known miss:"),
        (figure(4, least=10, work="listed"), "Missed by over", ""),
        (figure(21, most=10, work="listed"), "Missed by over", ""),
        (figure(9, most=10, work="listed"), "", "Listed as a miss, but now met:"),
        (figure(9, work="listed"), "", ""),
    ],
)
def test_targets_and_known_misses(noted, failure, remark):
    found = targets.judge([noted], [targets.KnownMiss("^t / listed /", 2, "why")])
    for lines, start in zip(found, (failure, remark), strict=True):
        assert [line[: len(start)] for line in lines] == [start] * bool(start)


@pytest.mark.parametrize(
    ("before", "now", "kind", "fails"),
    [
        (100, 80, ("× as fast", 10), False),
        (100, 60, ("× as fast", 10), True),
        (2, 1, ("× its time", None, 3), False),
        (2, 3, ("× its time", None, 3), True),
        (1.0, 1.05, ("", None, 1.1), True),
        (100, 90, ("%",), True),
        (1, 2, ("%", None, 3), True),
    ],
)
def test_a_regression_is_caught(before, now, kind, fails):
    assert any(targets.regressions([figure(now, *kind)], {"t / w / Measured": before})) == fails


@pytest.mark.parametrize("miss", targets.known_misses(), ids=lambda miss: miss.figures)
def test_a_known_miss_names_published_figures(miss):
    pages = [path.read_text(encoding="utf-8") for path in track.DOCS.rglob("*.md")]
    published = [
        figure(0, most=0, table=name, work=work, column=column)
        for page in pages
        for name in tables.names(page)
        for work, row in tables.read(page, name).items()
        for column in row
    ]
    assert any(map(miss.covers, published))
    assert miss.reason
