"""What a release saved opens in every later one. Never remake a sample: add a new one."""

import json
import pickle
import shutil

import numpy as np
import pytest
from catalogue import GAMES, RULES, SAMPLES
from numpy.testing import assert_allclose, assert_array_equal

import afffp

HILL = afffp.climbing_hill()
RULE = afffp.FictitiousPlay(afffp.Adaptive(), temperature=30.0)


@pytest.mark.parametrize(
    ("name", "actions", "utility", "first_player"),
    [
        ("normal-form", [0, 0, 2], 100, "row"),
        ("vehicle-target", [0, 1, 2, 0], 124.1, "Rover 1"),
        ("disaster", [0, 0, 1, 1, 2, 3, 3], -26 / 7, "North 1"),
        ("constraint", [0, 0, 1], 7.5, "x"),
    ],
)
def test_games_of_version_1(name, actions, utility, first_player):
    game = afffp.load(SAMPLES / f"{name}-1.json")
    assert (game.utility(actions), game.player_names[0]) == (pytest.approx(utility), first_player)


def test_a_game_of_version_2(tmp_path):
    game = afffp.load(SAMPLES / "constraint-2.json")
    assert game.utility([[0, 0], [1, 1]]).tolist() == [-np.inf, -3]
    afffp.save(game, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 2


def test_a_result_of_version_1_is_what_its_seed_still_gives():
    saved = afffp.Result.load(SAMPLES / "result-1.npz")
    fresh = afffp.play(HILL, RULE, rounds=12, runs=2, rng=0, record=True)
    assert_array_equal(saved.history.actions, fresh.history.actions)
    assert_allclose(saved.history.forgetting, fresh.history.forgetting)
    assert_allclose(saved.beliefs, fresh.beliefs)


def test_a_result_of_version_3_has_its_payoffs_and_strategies():
    saved = afffp.Result.load(SAMPLES / "result-3.npz")
    game = afffp.NormalFormGame([[[3, 0, 1], [0, 2, 1]], [[0, 1, 2], [4, 0, 1]]])
    fresh = afffp.play(game, [RULE, afffp.Hedge()], rounds=12, runs=2, rng=0, record=True)
    assert_array_equal(saved.history.actions, fresh.history.actions)
    assert_array_equal(saved.history.payoffs, game.own_payoffs(saved.history.actions))
    assert_allclose(saved.payoffs, saved.history.payoffs.mean(axis=1))
    assert_allclose(np.dstack(saved.history.strategies), np.dstack(fresh.history.strategies))
    assert_allclose(np.hstack(saved.frequencies), np.hstack(fresh.frequencies))


def test_pickles_of_version_1_carry_on():
    agents, tracker = pickle.loads((SAMPLES / "agents-and-tracker-1.pickle").read_bytes())
    expected = afffp.play(HILL, RULE, rounds=30, rng=0, record=True).history.actions[0]
    for actions in expected[12:].tolist():
        assert [agent.act() for agent in agents] == actions
        for agent in agents:
            agent.observe(actions)
    tracker.update(1)
    assert_allclose(tracker.belief, afffp.track(afffp.SelfTuning(), [0, 0, 2, 1], 3).beliefs[-1])


def test_games_rules_and_results_pickled_by_version_1_load():
    saved = pickle.loads((SAMPLES / "objects-1.pickle").read_bytes())
    for game, played in zip(saved["games"], saved["played"], strict=True):
        for rule, actions in zip(saved["rules"], played, strict=True):
            result = afffp.play(game, rule, rounds=12, rng=0, record=True)
            assert result.history.actions[0].tolist() == actions
    fresh = afffp.play(HILL, RULE, rounds=12, runs=2, rng=0, record=True)
    assert_array_equal(saved["result"].history.actions, fresh.history.actions)
    assert_array_equal(saved["comparison"].utility["a"][0], fresh.utility)
    assert saved["comparison"].mean("a") == pytest.approx(saved["estimate"], rel=1e-9)
    assert (saved["solution"].actions.tolist(), saved["solution"].gap) == ([0, 0, 2], 0)
    assert saved["track"].beliefs[-1, 0] == 0.4375
    assert str(saved["error"]) == "a.csv, line 2, column 3: why"


def pickled_by_0_3():
    return pickle.loads((SAMPLES / "objects-0.3.pickle").read_bytes())


def test_changing_games_rules_and_results_pickled_by_0_3_load():
    saved = pickled_by_0_3()
    rule = saved["rules"][0]
    for game, actions in zip(saved["games"], saved["played"], strict=True):
        result = afffp.play(game, rule, rounds=40, rng=0, record=True)
        assert result.history.actions[0].tolist() == actions
    assert saved["rules"][1:3] == [afffp.ContinualPlay(), afffp.ContinualPlay(afffp.SelfTuning())]
    fresh = afffp.play(HILL, rule, rounds=12, runs=2, rng=0, record=True)
    assert_array_equal(saved["result"].history.actions, fresh.history.actions)
    assert saved["comparison"].mean("a").value == pytest.approx(fresh.utility.mean())
    assert saved["solution"].actions.tolist() == [0, 2, 1, 2]
    assert list(saved["team"].assignment.values()) == ["incident 0", None, "incident 1", None]


@pytest.mark.parametrize("number", range(5))
def test_continual_agents_pickled_by_0_3_keep_their_beliefs_and_reach_an_equilibrium(number):
    saved = pickled_by_0_3()
    game, agents = saved["games"][number], saved["continual agents"][number]
    assert [belief.tolist() for belief in agents[0].beliefs] == saved["beliefs"][number]
    for _ in range(400):
        actions = [agent.act() if agent.pending is None else agent.pending for agent in agents]
        trials = [agent.trial for agent in agents]
        for agent in agents:
            agent.observe(actions, trials)
    last = game.at(400) if isinstance(game, afffp.ChangingGame) else game
    assert last.regret(actions) == 0


def test_a_study_of_version_1_is_not_played_again(tmp_path, command, monkeypatch):
    folder = shutil.copytree(SAMPLES / "study-1", tmp_path / "study")
    saved = json.loads((folder / "manifest.json").read_text())
    monkeypatch.setattr("afffp.studies.runner.play_piece", None)
    assert command("run", folder / "study.toml", "--out", folder)[0] == 0
    assert json.loads((folder / "manifest.json").read_text())["parameters"] == saved["parameters"]


@pytest.mark.parametrize("record", [False, True])
def test_a_result_survives_saving_and_pickling(record, tmp_path):
    result = afffp.play(
        GAMES["hard constraints"], RULES["smooth"], rounds=9, runs=3, rng=0, record=record
    )
    result.save(tmp_path / "no suffix")
    for again in (afffp.Result.load(tmp_path / "no suffix"), pickle.loads(pickle.dumps(result))):
        for name in ("utility", "actions", "best_actions", "best_utility", "payoffs"):
            assert_array_equal(getattr(again, name), getattr(result, name))
        assert_array_equal(again.beliefs[3], result.beliefs[3])
        assert (again.history is not None) == record
        if record:
            assert_array_equal(again.history.beliefs[3], result.history.beliefs[3])
            assert_array_equal(again.history.payoffs, result.history.payoffs)
            assert_array_equal(again.history.strategies[3], result.history.strategies[3])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 4}, "version 4"),
        ({"format": "other"}, "not an afffp-result"),
        ({"utility": np.array([print], dtype=object)}, "Python objects"),
        ({"best_utility": np.zeros(5)}, "shape"),
        ({"actions": np.full((2, 3), 3)}, "action from 0 to 2"),
    ],
)
def test_a_wrong_result_is_refused(change, reason, tmp_path):
    with np.load(SAMPLES / "result-1.npz") as arrays:
        np.savez(tmp_path / "result.npz", **dict(arrays) | change)
    with pytest.raises(afffp.FormatError, match=reason):
        afffp.Result.load(tmp_path / "result.npz")


def test_agents_of_version_2_carry_on_among_the_players_that_joined():
    smooth, sampling, continual = pickle.loads((SAMPLES / "agents-2.pickle").read_bytes())

    def next_actions(agent):
        for number in range(8):
            yield agent.act()
            agent.observe([0, number % 2, None, 0], [0, number % 2, None, 0])

    assert list(next_actions(smooth)) == [0, 1, 1, 2, 1, 1, 2, 1]
    assert next(next_actions(sampling)) == 2
    assert (continual.player, continual.round, continual.rule.margin) == (2, 12, 0.1)
    assert list(next_actions(continual))[-1] == 2  # the only channel that no neighbour uses
