import multiprocessing
import os
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from catalogue import GAMES, RULES, table
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import afffp
from afffp._support import atomic
from afffp.intervals import mean_of, percentage_of
from afffp.studies import pieces, study_file
from afffp.studies.comparison import _measures_of

TWO = {name: RULES[name] for name in ("smooth", "regret matching")}
FAMILY = [table(3, 4, seed=seed) for seed in range(4)]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_NUMBERS", 400)


def study(games=FAMILY, rules=TWO, **options):
    return afffp.compare(games, rules, **{"rounds": 30, "runs": 21, "rng": 0} | options)


def assert_same(one, other):
    for name in TWO:
        assert_array_equal(one.utility[name], other.utility[name])
        assert one.mean(name) == other.mean(name)


class Counting(ThreadPoolExecutor):
    def __init__(self, fail_after=None):
        super().__init__(1)
        self.count, self.fail_after = 0, fail_after

    def submit(self, function, *arguments):
        self.count += 1
        broken = self.fail_after is not None and self.count > self.fail_after
        return super().submit((lambda *_: 1 / 0) if broken else function, *arguments)


def test_rules_meet_the_same_random_numbers_and_games_do_not():
    found = study([FAMILY[0]] * 2, {"a": RULES["smooth"], "b": RULES["smooth"]})
    alone = afffp.play(FAMILY[0], RULES["smooth"], rounds=30, runs=21, rng=0)
    assert_array_equal(found.utility["a"][0], alone.utility)
    assert not np.array_equal(*found.utility["a"])
    assert found.difference("a", "b") == (0, 0, 0)


@pytest.mark.parametrize("games", [FAMILY[0], FAMILY])
def test_intervals_are_students(games):
    found = study(games)
    curves = {name: u[0] if len(u) == 1 else u.mean(axis=1) for name, u in found.utility.items()}
    a, b = (curves[name].mean(axis=1) for name in TWO)
    assert_allclose(
        found.mean("smooth"), (a.mean(), *stats.ttest_1samp(a, 0).confidence_interval())
    )
    assert_allclose(found.difference(*TWO)[1:], stats.ttest_rel(a, b).confidence_interval())
    ax = found.plot(Figure().add_subplot())
    assert_allclose(ax.lines[0].get_ydata(), curves["smooth"].mean(axis=0))
    highest = stats.ttest_1samp(curves["smooth"], 0).confidence_interval().high.max()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(highest)
    frame = pickle.loads(pickle.dumps(found)).to_pandas()
    assert_allclose(frame[frame.rule == "smooth"].final, found.utility["smooth"][..., -1].ravel())


@pytest.mark.parametrize("successes", [0, 37, 200])
def test_percentages_have_wilsons_interval(successes):
    """Its ends are the shares from which the sample is 1.96 of their own standard errors away."""
    share, *ends = np.divide(percentage_of(np.arange(200) < successes), 100)
    ends = np.array(ends)
    assert ends[0] <= share == pytest.approx(successes / 200)
    assert ends[0] < ends[1]
    assert_allclose((share - ends) ** 2, 1.959964**2 * ends * (1 - ends) / 200, atol=1e-9)


def test_rounds_to_settle():
    utility = [
        [5, 5, 5, 5],
        [0, 100, 99.5, 100],
        [0, 100, 0, 100],
        [-np.inf, -np.inf, 2, 2],
        [1, 1, 1, -np.inf],
    ]
    assert _measures_of(np.array(utility))[3].tolist() == [1, 2, 4, 3, 4]


@pytest.mark.parametrize("name", ["hard constraints", "custom"])
def test_one_run_or_broken_constraints_have_no_interval(name):
    found = study(GAMES[name], runs=1)
    assert np.isnan(found.mean("smooth").low)
    assert "nan" not in found.table()


@pytest.mark.slow
def test_any_executor_gives_the_same_bits(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(study(executor=pool, out=tmp_path), study())


def test_a_study_resumes_where_it_failed(tmp_path):
    with Counting(fail_after=7) as pool, pytest.raises(ZeroDivisionError):
        study(executor=pool, out=tmp_path)
    saved = sorted(tmp_path.glob("pieces/*"))
    assert len(saved) == 7
    saved[0].write_bytes(saved[0].read_bytes()[:-40])
    with Counting() as pool, pytest.warns(UserWarning, match="playing it again"):
        assert_same(study(executor=pool, out=tmp_path, rng=None), study())
    assert pool.count == len(list(tmp_path.glob("pieces/*"))) - 6


@pytest.mark.parametrize(
    "change",
    [
        {"rng": 1},
        {"runs": 22},
        {"rounds": 31},
        {"games": FAMILY[::-1]},
        {"rules": TWO | {"smooth": RULES["classic"]}},
    ],
)
def test_a_different_study_is_refused(change, tmp_path):
    study(out=tmp_path)
    with pytest.raises(ValueError, match="different study"):
        study(out=tmp_path, **change)


def test_a_different_function_is_a_different_study(tmp_path):
    study(afffp.CustomGame([2, 2], sum), out=tmp_path, runs=1)
    with pytest.raises(ValueError, match="its games"):
        study(afffp.CustomGame([2, 2], max), out=tmp_path, runs=1)


def test_resuming_removes_only_the_temporary_files_of_dead_writers(tmp_path):
    study(out=tmp_path)
    with atomic.writing(tmp_path / "pieces/live") as stream:
        stream.write(b"whole")
        (stale := tmp_path / "pieces/.afffp-0123456789ab.tmp").touch()
        os.utime(stale, (0, 0))
        study(out=tmp_path)
    assert ((tmp_path / "pieces/live").read_bytes(), stale.exists()) == (b"whole", False)


def test_a_stray_piece_is_refused(tmp_path):
    study(out=tmp_path / "a")
    study(out=tmp_path / "b", rng=1)
    (tmp_path / "b/pieces/0-0-0.npz").replace(tmp_path / "a/pieces/0-0-0.npz")
    with pytest.raises(ValueError, match="piece of a different study"):
        study(out=tmp_path / "a")
    (tmp_path / "b/study.json").unlink()
    with pytest.raises(ValueError, match="unknown study"):
        study(out=tmp_path / "b")


def test_a_study_on_disk_is_never_whole_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_NUMBERS", 20_000)
    monkeypatch.setattr("afffp._support.threads.cores", lambda: 2)
    tracemalloc.start()
    try:
        found = study(GAMES["2x2"], {"a": RULES["classic"]}, rounds=1000, runs=3000, out=tmp_path)
        size, peak = found.utility["a"].nbytes, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < size / 5


def test_annealed_play_in_a_study_cools_over_its_rounds(written):
    text = 'rounds = 70\n[[games]]\ngenerator = "hill"\n[[rules]]\nrule = "annealed-play"\n'
    assert study_file.read(written("a.toml", text)).rules == {
        "annealed-play": afffp.AnnealedPlay(70)
    }


@pytest.mark.parametrize("unit", [2.0**-700, 2.0**1000])
def test_an_interval_scales_with_its_samples(unit):
    samples = np.array([1.0, 2, 4])
    assert mean_of(unit * samples) == tuple(unit * end for end in mean_of(samples))
