import os
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from catalogue import GAMES, MEMORIES, RULES, pairs
from numpy.testing import assert_allclose, assert_array_equal

import afffp
from afffp import execution
from afffp.compiled import backend


def assert_same_runs(result, other):
    runs = len(other.utility)
    for name in ("utility", "actions", "best_actions", "best_utility"):
        assert_array_equal(getattr(result, name)[:runs], getattr(other, name))
    assert_array_equal(np.hstack(result.beliefs)[:runs], np.hstack(other.beliefs))
    assert_array_equal(np.hstack(result.frequencies)[:runs], np.hstack(other.frequencies))
    assert_array_equal(result.history.actions[:runs], other.history.actions)


def recorded(game, rule, runs, **options):
    return afffp.play(game, rule, rounds=35, runs=runs, rng=5, record=True, **options)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("game", GAMES)
def test_a_run_is_the_same_in_any_batch_on_any_instruction_set(game, rule, use_kernel):
    game, rule = GAMES[game], RULES[rule]
    runs = 3 if isinstance(game, afffp.CustomGame) else 11
    first = recorded(game, rule, runs)
    for name in backend.AVAILABLE:
        use_kernel(name)
        for count in (1, runs - 1):
            assert_same_runs(first, recorded(game, rule, count))

    history = first.history
    assert_array_equal(first.utility, game.utility(history.actions))
    assert_array_equal(first.actions, history.actions[:, -1])
    assert_array_equal(first.best_utility, first.utility.max(axis=1))
    assert_array_equal(first.best_utility, game.utility(first.best_actions))
    for final, past, count in zip(first.beliefs, history.beliefs, game.n_actions, strict=True):
        assert past.shape == (runs, 35, count)
        assert_array_equal(final, past[:, -1])
        assert_allclose(past.sum(axis=2), 1)
    for player, count in enumerate(game.n_actions):
        counts = [np.bincount(run, minlength=count) for run in history.actions[:, :, player]]
        assert_array_equal(first.frequencies[player], np.divide(counts, 35))
        assert_array_equal(first.frequencies[player], history.frequencies[player][:, -1])
    if isinstance(game, afffp.DisasterGame):
        assert np.isfinite(first.utility).all()


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("rule", ["smooth", "best response", "regret matching", "continual"])
def test_threads_change_nothing(game, rule, monkeypatch):
    # These games are too small to be worth a thread, or a share of a round.
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(execution, "_WORTH_SPLITTING", 1)
    alone = recorded(GAMES[game], RULES[rule], 19, threads=1)
    for runs in (1, 3, 19):
        assert_same_runs(alone, recorded(GAMES[game], RULES[rule], runs, threads=3))


def test_many_python_threads_may_share_one_game():
    def work(game):
        return recorded(game, RULES["smooth"], 9), afffp.solve(game, runs=1, rng=0).utility

    shared = afffp.DisasterGame.random(23, 9, rng=1)
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(work, [shared] * 12))
    expected = work(afffp.DisasterGame.random(23, 9, rng=1))
    for result, utility in found:
        assert_same_runs(result, expected[0])
        assert utility == expected[1]


@pytest.mark.parametrize("name", MEMORIES)
def test_beliefs_are_what_the_memory_makes_of_the_actions(name):
    rule = afffp.FictitiousPlay(MEMORIES[name], temperature=0.2, prior=[[1, 0], [1, 2, 3, 4, 5]])
    history = recorded(GAMES["2x5"], rule, 5).history
    # A track has the draws of player 0.
    for player, prior in enumerate(rule.prior[:1] if name == "particles" else rule.prior):
        seen = history.actions[:, :, player]
        found = afffp.track(rule.memory, seen, len(prior), prior=prior, rng=5)
        assert_array_equal(history.beliefs[player], found.beliefs[:, 1:])
        assert_array_equal(history.forgetting[:, :, player], found.forgetting[:, 1:])


@pytest.mark.parametrize("game", [name for name in GAMES if name != "custom"])
@pytest.mark.parametrize(
    "memory", [afffp.Adaptive(), afffp.Geometric(1), afffp.SelfTuning()], ids=repr
)
def test_each_action_is_a_best_response_to_the_last_beliefs(game, memory):
    game = GAMES[game]
    history = recorded(game, afffp.FictitiousPlay(memory), 1).history
    for step in range(34):
        payoffs = game.expected_payoffs([past[0, step] for past in history.beliefs])
        for row, action in zip(payoffs, history.actions[0, step + 1], strict=True):
            assert row[action] == pytest.approx(row.max(), abs=1e-9)


def test_seeds():
    def utility(rng):
        return afffp.play(GAMES["2x5"], RULES["smooth"], rounds=50, runs=2, rng=rng).utility

    for same in (np.int64(0), np.random.default_rng(0), np.random.SeedSequence(0), [0]):
        assert_array_equal(utility(0), utility(same))
    generator = np.random.default_rng(0)
    for one, other in [(0, 1), (None, None), (generator, generator)]:
        assert not np.array_equal(utility(one), utility(other))
    assert not np.array_equal(*utility(0))


def test_the_hill_runs_of_the_paper():
    def means(memory):
        rule = afffp.FictitiousPlay(memory, temperature=1)
        utility = afffp.play(afffp.climbing_hill(), rule, rounds=1000, runs=500, rng=0).utility
        return utility.mean(), utility[:, :200].mean()

    assert means(afffp.Adaptive())[1] == pytest.approx(90.12, abs=0.6)
    assert means(afffp.Geometric(0.05)) == pytest.approx((91.7, 63.12), abs=0.6)


def test_the_kernels_exponential_keeps_its_bound(each_kernel):
    x = np.r_[-np.random.default_rng(0).exponential(5, 99_996), 0, -0.5, -1, -1000]
    for build in (backend.SINGLE, backend.BATCH):
        found = np.empty_like(x)
        build.exp2(x, found)
        assert_allclose(found, np.exp2(x), rtol=2e-10, atol=0)


def test_the_process_keeps_its_subnormals():
    afffp.play(GAMES["hill"], RULES["smooth"], rounds=5)
    afffp.track(afffp.Adaptive(), [0], 2)
    assert np.float64(1e-300) * 1e-10 > 0


@pytest.mark.parametrize("name", ["baseline", "pentium"])
def test_an_environment_variable_chooses_the_kernel(name, tmp_path):
    code = "from afffp.compiled import backend; print(backend.BATCH.lanes)"
    environment = os.environ | {"AFFFP_KERNEL": name}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "2\n" if name == "baseline" else "offers baseline" in done.stderr


def test_a_result_plots_and_tabulates():
    from matplotlib.figure import Figure

    result = recorded(GAMES["2x5"], RULES["smooth"], 4)
    ax = result.plot(Figure().add_subplot(), label="_$x^$")
    assert_allclose(ax.lines[0].get_ydata(), result.utility.mean(axis=0))
    assert ax.get_legend().get_texts()[0].get_text() == "_$x^$"
    ax.figure.draw_without_rendering()
    row = result.to_pandas().set_index(["run", "round"]).loc[2, 35]
    assert row.tolist() == [result.utility[2, -1], *result.actions[2]]
    assert not result.utility.flags.writeable


def test_threads_may_share_a_game_that_has_never_been_played():
    """A game compiles itself, and lays out its running totals, on first use."""
    rule = afffp.FictitiousPlay(afffp.Geometric(), temperature=1)
    expected = afffp.play(pairs(), rule, rounds=50, rng=0).utility
    start = threading.Barrier(4)

    def played(game):
        start.wait()
        return afffp.play(game, rule, rounds=50, rng=0).utility

    with ThreadPoolExecutor(4) as pool:
        for _ in range(30):
            assert_array_equal(list(pool.map(played, [pairs()] * 4)), [expected] * 4)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_a_free_threaded_python_keeps_its_gil_off():
    code = "import sys, afffp.compiled.tasks, afffp.compiled.graph_search\n"
    code += "sys.exit(sys._is_gil_enabled())"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
