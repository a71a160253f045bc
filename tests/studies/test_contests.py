"""Lists of rules in comparisons, each player's payoff, and the regret."""

import csv
import dataclasses
import json
import multiprocessing
import pickle
import runpy
import shutil
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from catalogue import EXAMPLES, RULES, SAMPLES, SMALL_GAMES, table
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import afffp
from afffp._support import limits
from afffp.formats import rule_names
from afffp.games.changing import game_at
from afffp.intervals import mean_of
from afffp.reports.text import cell_text
from afffp.studies import pieces, runner, study_file

WINS = np.array([[0, -1, 2], [1, 0, -1], [-1, 1, 0]])
DUEL = afffp.NormalFormGame([WINS, -WINS])
MATCHES = {"mixed": [RULES["smooth"], afffp.Hedge()], "alone": RULES["regret matching"]}
SIZES = {"rounds": 30, "runs": 21, "rng": 0}
STUDY = 'rounds = 9\n[[games]]\ngenerator = "hill"\n[[rules]]\n'


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_NUMBERS", 400)


@pytest.fixture
def played(monkeypatch):
    """The pieces that are played in this process, one entry each."""
    calls = []
    monkeypatch.setattr(runner, "play_piece", lambda *a: calls.append(a) or pieces.play_piece(*a))
    return calls


def students(samples):
    if np.ptp(samples) < 1e-12:
        return [samples[0]] * 3
    return samples.mean(), *stats.ttest_1samp(samples, 0).confidence_interval()


def assert_as_in_play(found, game, entries, **sizes):
    """The measures are worked out afresh from each round's actions."""
    sizes = SIZES | sizes
    for name, entry in entries.items():
        result = afffp.play(game, entry, record=True, **sizes)
        assert_array_equal(found.utility[name][0], result.utility)
        actions = result.history.actions
        games = [game_at(game, number) for number in range(sizes["rounds"])]
        own = np.mean([each.own_payoffs(actions[:, k]) for k, each in enumerate(games)], axis=0)
        for player in range(game.n_players):
            expected = students(own[:, player])
            assert_allclose(found.mean(name, "payoff", player=player), expected, atol=1e-9)
        shares = [np.eye(n)[actions[..., k]].mean(axis=1) for k, n in enumerate(game.n_actions)]
        assert_allclose(found.mean(name, "regret"), students(games[-1].regret(shares)), atol=1e-9)


def function_of(game, calls):
    def payoffs(actions):
        calls.append(threading.current_thread())
        return game.payoffs[:, actions[:, 0], actions[:, 1]].T

    return afffp.CustomGame(game.n_actions, payoffs, batched=True, individual=True)


@pytest.mark.parametrize("name", ["hill", "2x5", "vehicles", "cut off", "constraints", "custom"])
def test_lists_and_their_measures_on_every_kind_of_game(name):
    game = SMALL_GAMES[name]
    entries = {"mixed": (MATCHES["mixed"] * 3)[: game.n_players], "alone": RULES["smooth"]}
    assert_as_in_play(afffp.compare(game, entries, **SIZES), game, entries)


@pytest.mark.parametrize("change", [29, 30])
def test_regret_is_taken_in_the_last_rounds_game(change):
    game = afffp.ChangingGame(DUEL, [(change, table(3, 3))])
    found = afffp.compare(game, MATCHES, **SIZES)
    assert_as_in_play(found, game, MATCHES)
    assert ("regret" in found.table()) == (change == 30)


def test_regret_in_closed_form_and_paired_differences():
    found = afffp.compare(DUEL, MATCHES, **SIZES)
    results = [afffp.play(DUEL, entry, **SIZES) for entry in MATCHES.values()]
    regrets = []
    for x, y in (result.frequencies for result in results):
        value = np.einsum("ri,ij,rj->r", x, WINS, y)
        regrets.append(np.maximum((y @ WINS.T).max(axis=1) - value, value - (x @ WINS).min(axis=1)))
    assert_allclose(found.difference(*MATCHES, "regret"), students(regrets[0] - regrets[1]))
    lead = results[0].payoffs[:, 1] - results[1].payoffs[:, 1]
    assert_allclose(found.difference(*MATCHES, "payoff", player=1), students(lead))


def test_a_name_is_looked_up_in_each_game():
    games = {
        "two": afffp.NormalFormGame([[[1]], [[2]]], player_names=["a", "b"]),
        "three": afffp.NormalFormGame([[[[10]]], [[[20]]], [[[30]]]], player_names=["b", "c", "a"]),
    }
    found = afffp.compare(games, {"rule": afffp.Hedge()}, rounds=2)
    means = [found.mean("rule", "payoff", player=player).value for player in ("a", "b", 0, 1)]
    assert means == [15.5, 6, 5.5, 11]
    assert found.table().split("\n")[0].count("payoff of player") == 2
    for player in ("c", 2):
        with pytest.raises(ValueError, match=f"'two' has no player {player!r}"):
            found.mean("rule", "payoff", player=player)
    with pytest.raises(ValueError, match="each of the 3 players of 'three', but has 2"):
        afffp.compare(games, MATCHES, rounds=2)


@pytest.mark.parametrize(
    ("measure", "player", "error", "message"),
    [
        ("payoff", None, ValueError, "needs a player"),
        ("payoff", -1, ValueError, "at least 0"),
        ("payoff", 0.5, TypeError, "player"),
        ("regret", 0, ValueError, "applies only"),
        ("mean", 0, ValueError, "applies only"),
        ("payoffs", 0, ValueError, "'payoff', 'regret'"),
    ],
)
def test_a_wrong_measure_or_player(measure, player, error, message):
    with pytest.raises(error, match=message):
        afffp.compare(DUEL, MATCHES, rounds=2).mean("mixed", measure, player=player)


def test_a_users_function_is_called_for_regret_only_when_that_is_asked_for():
    calls = []
    afffp.play(function_of(DUEL, calls), MATCHES["mixed"], **SIZES)
    in_play = len(calls)
    found = afffp.compare(function_of(DUEL, calls), {"a": MATCHES["mixed"]}, **SIZES)
    payoff, copy = found.mean("a", "payoff", player=0), pickle.loads(pickle.dumps(found))
    assert len(calls) == 2 * in_play
    assert set(calls) == {threading.current_thread()}
    assert copy.mean("a", "payoff", player=0) == payoff
    assert "payoff of player 1" in copy.table()
    with pytest.raises(ValueError, match="pickled without its regret"):
        copy.mean("a", "regret")
    regret = found.mean("a", "regret")
    assert len(calls) > 2 * in_play
    assert pickle.loads(pickle.dumps(found)).mean("a", "regret") == regret


def test_threads():
    calls = []
    found = afffp.compare(function_of(DUEL, calls), MATCHES, threads=2, **SIZES)
    assert 1 <= len(set(calls) - {threading.current_thread()}) <= 2
    assert_as_in_play(found, function_of(DUEL, []), MATCHES)
    with pytest.raises(ValueError, match="threads"):
        afffp.compare(DUEL, MATCHES, threads=0, **SIZES)


@pytest.mark.slow
def test_lists_in_other_processes(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = afffp.compare(DUEL, MATCHES, executor=pool, out=tmp_path, **SIZES)
    assert_as_in_play(found, DUEL, MATCHES)
    with pytest.raises(ValueError, match="its rules"):
        afffp.compare(DUEL, MATCHES | {"mixed": MATCHES["mixed"][::-1]}, out=tmp_path, **SIZES)


def test_what_is_too_large_to_keep_is_played_again(tmp_path, played, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_FITS", 0)
    found = afffp.compare(DUEL, MATCHES, out=tmp_path, threads=1, **SIZES | {"rounds": 6})
    with np.load(tmp_path / "pieces/0-0-0.npz") as piece:
        assert ("payoffs" in piece, "frequencies" in piece) == (True, False)
    count = len(played)
    assert_as_in_play(found, DUEL, MATCHES, rounds=6)
    found.table()
    assert len(played) == 2 * count


def test_a_comparison_that_only_just_fits_is_not_refused(monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "memory_limit", lambda: 8 * 2 * 100 * 30)
    found = afffp.compare(DUEL, MATCHES, **SIZES | {"runs": 100})
    monkeypatch.undo()
    assert_as_in_play(found, DUEL, MATCHES, runs=100)


@pytest.mark.parametrize("pickled", [False, True])
def test_the_table_outlives_the_folder(pickled, tmp_path):
    found = afffp.compare(DUEL, MATCHES, out=tmp_path / "out", **SIZES)
    if pickled:
        found = pickle.loads(pickle.dumps(found))
    shutil.rmtree(tmp_path / "out")
    assert found.table() == afffp.compare(DUEL, MATCHES, **SIZES).table()


def test_a_study_begun_by_0_3_finishes_and_keeps_its_pieces(tmp_path, played):
    folder = shutil.copytree(SAMPLES / "study-0.3-unfinished", tmp_path / "study")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    rules = {"smooth": RULES["smooth"], "alone": MATCHES["alone"]}
    found = afffp.compare(DUEL, rules, out=folder, threads=1, **SIZES)
    assert (len(before) - 1, len(played)) == (4, 2)
    assert_as_in_play(found, DUEL, rules)
    assert {path: path.read_bytes() for path in before} == before


def test_a_piece_that_now_plays_differently_is_a_clear_error(tmp_path):
    folder = shutil.copytree(SAMPLES / "study-0.3-unfinished", tmp_path / "study")
    with np.load(folder / "pieces/0-0-0.npz") as piece:
        arrays = dict(piece)
    np.savez(folder / "pieces/0-0-0.npz", **arrays | {"utility": arrays["utility"] + 1})
    rules = {"smooth": RULES["smooth"], "alone": MATCHES["alone"]}
    found = afffp.compare(DUEL, rules, out=folder, **SIZES)
    assert "mean utility" in found.table()
    with pytest.raises(ValueError, match="now plays 'game 0' differently"):
        found.mean("smooth", "regret")


def test_a_rule_that_changed_before_its_regret_was_asked_for_is_a_clear_error(monkeypatch):
    class Always(afffp.CustomRule):
        action = 0

        def start(self, batch, actions):
            return np.eye(actions)[[self.action] * batch]

        def strategy(self, state, payoffs, played):
            return state

    monkeypatch.setattr(limits, "ALWAYS_FITS", 0)
    rule = Always()
    found = afffp.compare(DUEL, {"a": [rule, afffp.Hedge()]}, **SIZES | {"rounds": 6})
    rule.action = 1
    with pytest.raises(ValueError, match="now plays 'game 0' differently"):
        found.mean("a", "regret")


def test_a_comparison_pickled_by_0_3_has_its_table_and_no_regret():
    found = pickle.loads((SAMPLES / "objects-0.3.pickle").read_bytes())["comparison"]
    assert "mean utility" in pickle.loads(pickle.dumps(found)).table()
    with pytest.raises(ValueError, match=r"before version 0\.4"):
        found.mean("a", "regret")


SHARES = np.float32((WINS + 1.1) / 3.7)
DILEMMA = afffp.NormalFormGame.from_cells([[(3, 3), (0, 5)], [(5, 0), (1, 2)]])


@pytest.mark.parametrize(
    ("game", "constant"),
    [
        (DUEL, True),
        (afffp.NormalFormGame([SHARES, 1 - SHARES]), True),
        (afffp.ChangingGame(DUEL, [(9, afffp.NormalFormGame([-WINS, WINS]))]), True),
        (afffp.ChangingGame(DUEL, [(9, {"payoffs": {(..., 0, 0): [1, -1]}})]), True),
        (function_of(DUEL, []), True),
        (function_of(table(3, 3), []), False),
        (afffp.NormalFormGame([WINS, -1.001 * WINS]), False),
        (afffp.NormalFormGame.common(np.ones((2, 2))), False),
        (DILEMMA, False),  # its utility is flat only because both always defect
        (afffp.VehicleTargetGame([1, 1], [[0.5, 0.5], [0, 0]]), False),
        (SMALL_GAMES["hard constraints"], False),
    ],
)
def test_what_is_shown_depends_on_whether_the_payoffs_sum_to_a_constant(game, constant):
    rule = afffp.FictitiousPlay(ties="random")
    found = afffp.compare(game, {"a": rule}, **SIZES)
    assert ("regret" in found.table(), "utility" in found.table()) == (constant, not constant)
    results = [afffp.play(game, rule, record=record, **SIZES) for record in (False, True)]
    for drawn in (found, *results):
        ax = drawn.plot(Figure().add_subplot())
        assert ("payoff" in ax.get_xlabel() + ax.get_ylabel()) == constant


@pytest.mark.parametrize(
    ("number", "later", "constant"),
    [
        (9, [WINS + 5, 5 - WINS], True),
        (9, [np.zeros((3, 3)), np.diag([0, 0, -9])], False),  # nobody plays that cell
        (30, [WINS, WINS], True),
    ],
)
def test_each_table_of_a_changing_game_tells_for_itself(number, later, constant):
    game = afffp.ChangingGame(DUEL, [(number, afffp.NormalFormGame(later))])
    found = afffp.compare(game, {"a": afffp.FictitiousPlay(afffp.Geometric())}, **SIZES)
    assert ("regret" in found.table()) == constant


def test_equal_samples_show_no_interval():
    assert cell_text(mean_of([0.3, 0.1 + 0.2])) == "0.3"


def test_a_result_joins_what_its_axes_show():
    def played(entry="mixed", **options):
        return afffp.play(DUEL, MATCHES[entry], **SIZES | options)

    # One round does not show that the payoffs sum to a constant.
    results = [played(), played("alone", record=True), played(rounds=1, runs=1)]
    means = [result.payoffs[:, 0].mean() for result in results]
    rows, curves, utilities = Figure().subplots(3)
    for result in results:
        result.plot(rows)
    assert_allclose([line.get_xdata() for line in rows.lines[::2]], np.c_[means])
    for k in (1, 0, 2):
        results[k].plot(curves)
        assert_allclose(curves.lines[-2].get_xydata()[-1], [results[k].utility.shape[1], means[k]])
    hill = afffp.play(afffp.climbing_hill(), afffp.Hedge(), **SIZES)
    curves.clear()
    for ax in (utilities, curves):
        for drawn in (hill, *results, afffp.compare(DUEL, MATCHES, **SIZES)):
            assert drawn.plot(ax).get_ylabel() == "utility"
        assert len(ax.lines) == 6


@pytest.mark.parametrize("in_grid", [True, False])
def test_comparisons_on_one_axes_share_the_panel_of_regrets(in_grid):
    figure = Figure()
    ax = figure.add_subplot() if in_grid else figure.add_axes((0.1, 0.1, 0.5, 0.8))
    found = [afffp.compare(DUEL, MATCHES, **SIZES | {"rounds": rounds}) for rounds in (300, 3)]
    for each in found:
        each.plot(ax)
    (panel,) = figure.axes[1:] + ax.child_axes
    assert [line.get_ydata().tolist() for line in panel.lines] == [[0, 1], [2, 3]]
    assert panel.get_xlim()[1] > found[1].mean("mixed", "regret").high


def test_the_largest_payoffs_do_not_overflow_their_plot():
    game = afffp.NormalFormGame([[[1e305, 1e305]], [[-1e305, -1e305]]])
    result = afffp.play(game, afffp.Hedge(), rounds=2000, rng=0, record=True)
    assert_allclose(result.plot(Figure().add_subplot()).lines[0].get_ydata(), 1e305)


def test_the_plots_show_the_measures():
    found, figure = afffp.compare(DUEL, MATCHES, **SIZES), Figure()
    ax = found.plot(figure.add_subplot())
    second = [found.mean(name, "payoff", player=1).value for name in MATCHES]
    assert_allclose(ax.lines[1].get_xdata(), second)
    regrets = [found.mean(name, "regret").value for name in MATCHES]
    assert_allclose(figure.axes[1].lines[0].get_xdata(), regrets)
    points, curves = Figure().subplots(2)
    for name, entry in MATCHES.items():
        afffp.play(DUEL, entry, **SIZES).plot(points, label=name)
        afffp.play(DUEL, entry, record=True, **SIZES).plot(curves, label=name)
    assert [label.get_text() for label in points.get_yticklabels()] == list(MATCHES)
    assert_allclose([line.get_xdata()[0] for line in points.lines[1::2]], second)
    assert_allclose([line.get_ydata()[-1] for line in curves.lines[1::2]], second)


def test_among_many_players_the_table_has_the_lowest_and_highest_payoff():
    game = afffp.NormalFormGame(np.arange(7.0).reshape(7, *[1] * 7))
    header, _, row = afffp.compare(game, {"a": afffp.Hedge()}, rounds=2).table().split("\n")
    assert header.split() == ["rule", "lowest", "payoff", "highest", "payoff", "regret"]
    assert row.split() == ["a", "0", "6", "0"]


def test_a_study_file_sweeps_each_players_rule(written):
    players = '[{ memory = "geometric", z = [0.1, 0.5] }, { rule = "hedge" }, { name = "c" }]'
    text = f'{STUDY}players = {players}\n[[rules]]\nname = "mine"\nplayers = [{{}}, {{}}, {{}}]'
    rules = study_file.read(written("a.toml", text)).rules
    assert list(rules) == [*(f"geometric (z={z}) vs hedge vs c" for z in (0.1, 0.5)), "mine"]
    assert list(rules.values())[1].rules == (
        afffp.FictitiousPlay(afffp.Geometric(0.5)),
        afffp.Hedge(),
        afffp.FictitiousPlay(),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("players = [{}, {}]", "line 4.* each of the 3 players of 'hill', but has 2"),
        ('players = ["hedge"]', "line 5.* a table for each"),
        ("players = []", "a table for each"),
        ("players = [{}, {}, {}]\ninertia = 0.5", "line 6.* inertia does not apply"),
        ("players = [{}, {}, { inertai = 1 }]", "line 5.*inertai"),
        ("players = [{}, {}, { inertia = 2 }]", "line 5.* inertia must be"),
        ("players = [{}, {}, { players = [{}] }]", "players"),
        ('players = [{}, {}, { rule = "continual-play" }]', "announces none"),
        ("players = [" + "{ inertia = [0, 1] }," * 99 + "]", "1,000"),
    ],
)
def test_a_wrong_list_in_a_study_file(text, message, written):
    with pytest.raises(afffp.FormatError, match=message):
        study_file.read(written("a.toml", STUDY + text))


def test_the_report_of_a_zero_sum_study(command, tmp_path, monkeypatch):
    monkeypatch.undo()
    status, out, _ = command("run", EXAMPLES / "rules-against-rules.toml", "--out", tmp_path)
    assert (status, "regret" in out, "utility" in out) == (0, True, False)
    with open(tmp_path / "tables/games-1.csv", newline="") as stream:
        row = list(csv.DictReader(stream))[-2]
    game = afffp.load(EXAMPLES / "rock-paper-scissors.csv", payoffs=True)
    result = afffp.play(game, [RULES["classic"], afffp.Hedge()], rounds=1000, runs=200, rng=1)
    assert row["rule"] == "empirical vs hedge"
    assert float(row["payoff of player 1"]) == pytest.approx(result.payoffs[:, 1].mean())
    assert float(row["regret"]) == pytest.approx(game.regret(result.frequencies).mean())
    rules = json.loads((tmp_path / "manifest.json").read_text())["parameters"]["games-1"]["rules"]
    assert [each["type"] for each in rules[row["rule"]]["players"]] == ["FictitiousPlay", "Hedge"]


def test_the_round_robin(tmp_path, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr("sys.argv", ["round_robin", str(tmp_path / "a.png")])
    names = runpy.run_path(str(EXAMPLES / "round_robin.py"))
    pyplot.close(names["figure"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    # The game is symmetric, so a rule's payoff does not depend on its seat.
    assert_allclose(names["payoffs"], -names["payoffs"].T, atol=0.06)
    assert names["found"].mean("adaptive vs classic", "payoff", player=0).low > 0.2


@dataclasses.dataclass
class WinStay(afffp.CustomRule):
    feedback = "bandit"

    def start(self, batch, actions):
        return np.full((batch, actions), 1 / actions)

    def strategy(self, uniform, rewards, played):
        if rewards is None:
            return uniform
        return np.where(rewards[:, None] > 0, np.eye(uniform.shape[1])[played], uniform)


def test_noise_reaches_only_the_rules_that_read_rewards(tmp_path):
    entries = {"one reads": [WinStay(), afffp.Hedge()], "none": afffp.Hedge()}
    found = afffp.compare(DUEL, entries, noise=2, out=tmp_path, **SIZES)
    for (name, entry), noise in zip(entries.items(), (2, 0), strict=True):
        assert_as_in_play(found, DUEL, {name: entry}, noise=noise)
    for other in (0, 1):
        with pytest.raises(ValueError, match="its noise"):
            afffp.compare(DUEL, entries, noise=other, out=tmp_path, **SIZES)
    with pytest.raises(ValueError, match="noise applies only"):
        afffp.compare(DUEL, MATCHES, noise=2, **SIZES)


def test_noise_in_a_study_file(command, written, tmp_path, monkeypatch):
    monkeypatch.setitem(rule_names.RULES, "win-stay", WinStay)
    text = f'noise = 50\n{STUDY}memory = "particle-filter"\nnoise = 0.3\n'
    with pytest.raises(afffp.FormatError, match=r"line 1.* noise applies only"):
        study_file.read(written("a.toml", text))
    path = written("a.toml", f'runs = 9\n{text}[[rules]]\nrule = "win-stay"')
    assert command("run", path, "--out", tmp_path)[0] == 0
    hill, sizes = afffp.climbing_hill(), {"rounds": 9, "runs": 9, "rng": 0}
    with np.load(tmp_path / "data/games-1/pieces/1-0-0.npz") as piece:
        noisy = afffp.play(hill, WinStay(), noise=50, **sizes)
        assert_array_equal(piece["utility"], noisy.utility)


def test_pieces_of_version_2_and_their_pickle_are_not_played_again(tmp_path, played):
    folder = shutil.copytree(SAMPLES / "study-2", tmp_path / "study")
    resumed = afffp.compare(DUEL, MATCHES, rounds=9, runs=3, out=folder, threads=1)
    unpickled = pickle.loads((SAMPLES / "comparison-0.4.pickle").read_bytes())
    assert "regret" in resumed.table()
    assert resumed.table() == unpickled.table()
    assert not played


@pytest.mark.parametrize("most_recorded", [0, 10**6])
def test_the_play_command_on_a_zero_sum_game(most_recorded, command, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("afffp.cli.play._MOST_RECORDED", most_recorded)
    monkeypatch.setattr("afffp.plots.style.save", lambda figure, path: figures.append(figure))
    afffp.save(DUEL, tmp_path / "duel.json")
    flags = ("play", tmp_path / "duel.json", "--rounds", 30, "--runs", 21)
    status, out, _ = command(*flags, "--plot", tmp_path / "a.png", "--out", tmp_path / "a.npz")
    assert (status, "mean payoff" in out, "tility" in out) == (0, True, False)
    result = afffp.Result.load(tmp_path / "a.npz")
    assert result.history is None
    expected = [*result.payoffs.mean(axis=0), DUEL.regret(result.frequencies).mean()]
    assert f"Regret of average play: {expected[2]:.2f}"[:-1] in out
    drawn = [line.get_xydata()[-1] for ax in figures[0].axes for line in ax.lines]
    assert_allclose(np.array(drawn)[:, int(most_recorded > 0)], expected)
    facts = json.loads(command(*flags, "--json")[1])
    assert_allclose([*facts["mean_payoffs"], facts["mean_regret_of_average_play"]], expected)


@pytest.mark.parametrize(
    "options", [{}, {"rho": None}, {"inertia": 0}, {"rho": None, "inertia": 0}]
)
def test_regret_matching_is_no_regret_only_without_forgetting_and_inertia(options):
    """Hart and Mas-Colell's bound is the range of payoffs times sqrt(actions / rounds)."""
    rules = [afffp.RegretMatching(**options), afffp.BestResponse(inertia=0)]
    result = afffp.play(DUEL, rules, rounds=10_000, runs=8, rng=0)
    in_hindsight = (result.frequencies[1] @ WINS.T).max(axis=1) - result.payoffs[:, 0]
    assert (in_hindsight.mean() < 3 * np.sqrt(3 / 10_000)) == (len(options) == 2)
