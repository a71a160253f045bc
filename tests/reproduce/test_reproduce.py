import csv
import json
import re

import numpy as np
import pytest

import afffp
from afffp.intervals import Estimate
from afffp.plots import style
from afffp.reports.claims import Verdict
from afffp.reproduce import disaster_runs, published
from afffp.reproduce.verdicts import RESOLUTION, agrees, all_of, exceeds, judge


def rows(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_a_reduced_run(command, tmp_path, monkeypatch):
    # Drawing is most of a reduced run, so each figure is drawn once.
    render = style.rendered
    monkeypatch.setattr(
        style, "rendered", lambda f, kind: b"" if kind == "pdf" else render(f, kind)
    )
    status, printed, _ = command("reproduce", "--quick", "--out", tmp_path)
    assert status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(tmp_path.glob("figures/*.pdf"))) == 13
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert page.index("in brief") < page.index("<nav>")
    assert len(list(tmp_path.glob("tables/disaster-[ag]*.csv"))) == 8
    assert json.loads((tmp_path / "manifest.json").read_text())["parameters"]["hill"]["runs"] == 100
    costs = {(r["problem"], r["memory"]): r for r in rows(tmp_path / "tables/particles.csv")}
    assert float(costs["drift", "100 particles, noise 0.1"]["quality"]) == pytest.approx(0.006, 0.2)
    assert float(costs["hill", "adaptive"]["quality"]) == pytest.approx(90.5, abs=0.2)
    graphs = rows(tmp_path / "tables/changing-graphs.csv")
    assert np.mean([float(row["continual play"]) for row in graphs]) < 0.95
    assert "Beyond the paper: problems that change" in page
    summary = {row["ratio"]: row for row in rows(tmp_path / "tables/memories-summary.csv")}
    assert float(summary["worst"]["SelfTuning()"]) < float(summary["worst"]["one fixed memory"])
    assert "Beyond the paper: one memory for many problems" in page
    claims = rows(tmp_path / "tables/verdicts.csv")

    def verdict(words):
        (row,) = (row for row in claims if words in row["claim"])
        return row["verdict"], row["contradicting setting"]

    assert verdict("90.12") == ("reproduced", "")
    assert verdict("63.12") == ("not reproduced", "z = 0.05")
    assert verdict("λ falls") == ("not reproduced", "the gradient after the observation")
    assert verdict("95.26") == verdict("only equilibrium") == ("not reproduced", "")
    # Twenty instances cannot confirm a rate, let alone so noisy a ratio.
    for words in ("Geometric play completes", "ratios to the optimum", "Adaptive play's are"):
        assert verdict(words)[0] in ("inconclusive", "not reproduced")
    for kind, line in (("made", "in all"), ("implied", "by it")):
        found = [row["verdict"] for row in claims if row["made or implied"] == kind]
        assert re.search(line + "".join(f" +{found.count(v)}" for v in Verdict) + "\n", printed)


def test_a_seed_gives_the_same_numbers(command, tmp_path):
    tables = []
    for seed in (1, 1, 2):
        command("reproduce", "vehicle", "--quick", "--seed", seed, "--out", tmp_path)
        tables.append(rows(tmp_path / "tables/vehicle-utility.csv"))
    assert tables[0] == tables[1] != tables[2]
    assert not list(tmp_path.glob("*/hill*"))
    assert (tmp_path / "figures/vehicle-utility.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("cell", range(6))
def test_the_mean_expectation_gives_the_papers_geometric_rates(cell):
    rule = afffp.FictitiousPlay(afffp.Geometric(), temperature=0.01, prior="random")
    games = [disaster_runs.instance(0, cell, index, "mean") for index in range(200)]
    left = [
        g.shortfall(afffp.play(g, rule, rounds=200, rng=s).actions[0]).sum()
        for s, g in enumerate(games)
    ]
    theirs = published.SUMMARY["geometric"][cell][0]
    assert agrees(100.0 * np.equal(left, 0), theirs, 200, RESOLUTION["complete"], 6)


def test_agreement_can_fail():
    half = np.tile([0.0, 100.0], 100)
    assert [agrees(half, rate, 200, 10) for rate in (39, 41, 59, 61)] == [False, True, True, False]
    steady = np.tile([49.99, 50.01], 100)
    assert [agrees(steady, mean, 200, 10) for mean in (50.4, 50.6)] == [True, False]


def test_noise_is_not_agreement():
    wild = np.r_[np.full(18, 1.3), 80, 120]
    assert agrees(wild, 1.3, 200, RESOLUTION["ratio"]) is None
    assert agrees(np.tile(wild, 100), 1.3, 2000, RESOLUTION["ratio"]) is False
    assert agrees(np.full(20, 100.0), 95.5, 200, RESOLUTION["complete"]) is None


def test_a_comparison_needs_its_whole_interval():
    assert [exceeds(Estimate(2, 1, 3), bar) for bar in (0.5, 1.5, 3.5)] == [True, None, False]
    assert [all_of([True, part, None]) for part in (True, False)] == [None, False]
    assert all_of([True, True]) is True


@pytest.mark.parametrize(
    ("stated", "other", "against", "verdict", "contradiction"),
    [
        (True, False, True, Verdict.REPRODUCED, ""),
        (False, True, True, Verdict.UNDER_A_READING, ""),
        (None, True, False, Verdict.UNDER_A_READING, ""),
        (False, None, False, Verdict.INCONCLUSIVE, ""),
        (False, False, None, Verdict.NOT_REPRODUCED, ""),
        (False, False, True, Verdict.NOT_REPRODUCED, "c"),
    ],
)
def test_verdicts(stated, other, against, verdict, contradiction):
    claim = judge("claim", lambda holds: (holds, ""), {"a": stated, "b": other}, {"c": against})
    assert (claim.verdict, claim.contradiction) == (verdict, contradiction)
