"""Continual play moves only for a reason: still networks, margins and emergency calls."""

import pickle
import runpy

import numpy as np
import pytest
from catalogue import EXAMPLES, GAMES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist
from test_agent import one_round, team
from test_continual import RULE, actions_of

import afffp


def radios(generator, count=60):
    """A clash costs the inverse cube of the distance, so many plans are nearly equal."""
    places = generator.random((count, 2))
    apart = cdist(places, places) / 0.24
    pairs = np.argwhere(np.triu(apart < 1, 1)).tolist()
    tables = [((i, j), max(apart[i, j], 0.05) ** -3 * np.eye(3)) for i, j in pairs]
    return afffp.ConstraintGame([3] * count, tables)


def test_a_still_network_grows_calm_and_costs_less_than_under_best_response():
    ratios, moves = [], []
    for seed in range(6):
        game = radios(np.random.default_rng(seed))
        played = actions_of(game, 3000)
        rival = afffp.play(game, afffp.BestResponse(), rounds=300, runs=16, rng=0).utility[:, -1]
        ratios.append(game.utility(played[250:]).mean() / rival.mean())
        moves.append(1000 * np.mean(np.diff(played[1500:], axis=0) != 0))
    assert np.mean(ratios) < 1
    assert np.mean(moves) < 1


def test_a_change_stirs_only_the_players_whom_it_reaches():
    game = radios(np.random.default_rng(0), 30)
    copies = [([k + shift for k in s], t) for shift in (0, 30) for s, t in game.constraints]
    both = afffp.ConstraintGame([3] * 60, copies)
    edits = {k: np.eye(3) * (k % 7) for k in range(len(game.constraints))}
    still = actions_of(both, 2200)
    stirred = actions_of(afffp.ChangingGame(both, [(2000, {"constraints": edits})]), 2200)
    assert_array_equal(stirred[:, 30:], still[:, 30:])
    assert (stirred[-1, :30] != still[-1, :30]).sum() > 3


def test_an_equal_game_is_no_change():
    game = radios(np.random.default_rng(0), 30)
    again = [(t, afffp.ConstraintGame(game.n_actions, game.constraints)) for t in (50, 400)]
    assert_array_equal(actions_of(afffp.ChangingGame(game, again), 600), actions_of(game, 600))


def test_lamps_find_the_nights_optimum_as_often_as_under_best_response():
    """By symmetry, best response finds it in half of all runs."""
    hall, desk = np.indices((3, 3))
    day, night = (
        afffp.ConstraintGame([3, 3], [((0, 1), hall + 2 * desk), ((0, 1), light)])
        for light in (0 * hall, 10 * abs(3 - hall - desk))
    )
    game = afffp.ChangingGame(day, [(100, night)])
    last = afffp.play(game, RULE, rounds=300, runs=2000, rng=0).utility[:, -1]
    assert (last == -4).mean() >= 0.5


@pytest.mark.parametrize("name", ["hill", "vehicles", "cut off", "pairs", "17x37"])
def test_no_one_moves_under_a_margin_that_nothing_is_worth(name):
    played = actions_of(GAMES[name], 150, afffp.ContinualPlay(margin=1e9))
    assert (played == played[0]).all()
    assert (actions_of(GAMES[name], 150) != played[0]).any()


@pytest.mark.parametrize(("margin", "moves"), [(2, True), (6, False)])
def test_the_margin_is_in_a_players_own_costs(margin, moves):
    rule = afffp.ContinualPlay(margin=margin)
    radio = afffp.ConstraintGame([2], [((0,), [0, 9])])
    later = afffp.ChangingGame(radio, [(50, {"constraints": {0: [12, 9]}})])
    assert actions_of(later, 300, rule)[-1, 0] == moves
    # Neither incident needs the last of three ambulances, which has three minutes to save.
    town = afffp.DisasterGame([[1, 20], [20, 1], [5, 9]], [1, 1, 1], [1, 1])
    later = afffp.ChangingGame(town, [(50, {"times": {(2, 0): 12}})])
    assert actions_of(later, 300, rule)[-1].tolist() == [0, 1, moves]


def test_a_margin_keeps_no_hard_constraint_broken_and_no_one_waiting():
    rule, clash = afffp.ContinualPlay(margin=50), np.where(np.eye(3), np.inf, 0)
    ring = afffp.ConstraintGame([3] * 6, [((k, (k + 1) % 6), clash) for k in range(6)])
    assert np.isfinite(afffp.play(ring, rule, rounds=100, runs=20, rng=0).utility[:, -1]).all()
    town = afffp.DisasterGame([[2], [5]], [1, 1], [1], standby=True, penalty=1000)
    assert actions_of(town, 100, rule)[-1].tolist() == [0, 1]


def test_the_margin_is_checked_and_older_rules_have_none():
    with pytest.raises(ValueError, match="margin"):
        afffp.ContinualPlay(margin=-1)
    older = afffp.ContinualPlay()
    del vars(older)["margin"]
    older = pickle.loads(pickle.dumps(older))
    assert (older, hash(older), repr(older)) == (RULE, hash(RULE), repr(RULE))
    assert older != afffp.ContinualPlay(margin=1)
    assert_array_equal(actions_of(GAMES["pairs"], 20, older), actions_of(GAMES["pairs"], 20))


@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([None, 100, 1e6]))
def test_only_the_nearest_idle_ambulances_set_out(seed, people, penalty):
    # Each is a tenth further away than the last, so none ties.
    times = np.random.default_rng(seed).permutation(1.1 ** np.arange(35))[:, None]
    town = afffp.DisasterGame(times, [1] * 35, [people], standby=True, penalty=penalty)
    out = actions_of(town, 300, rng=seed) == 0
    nearest = times[:, 0] < 1.1 ** (people - 0.5)
    assert_array_equal(out.any(axis=0), nearest)
    assert out[20 if penalty != 1e6 else 50 :, nearest].all()


def test_calls_are_answered_in_turn_and_no_ambulance_is_called_back():
    times = np.random.default_rng(0).uniform(1, 25, (35, 6))
    town = afffp.DisasterGame(times, [1] * 35, [0] * 6, standby=True, penalty=100)
    day = afffp.ChangingGame(town, [(40 * (j + 1), {"casualties": {j: 1}}) for j in range(6)])
    agents = team(day, RULE)
    played = np.array([one_round(agents) for _ in range(300)])
    assert (np.diff(played, axis=0) != 0).sum() == 6
    assert not any(day.at(t).shortfall(played[t]).any() for t in range(60, 300, 40))
    assert town.travel(played[-1]) < 1.05 * town.travel(afffp.solve(day.at(299)).actions)


def test_a_call_that_no_idle_ambulance_can_reach_is_taken_by_a_busy_one():
    times = [[2, 6], [4, np.inf], [9, np.inf]]
    town = afffp.DisasterGame(times, [1] * 3, [1, 0], standby=True)
    played = actions_of(afffp.ChangingGame(town, [(50, {"casualties": {1: 1}})]), 400)
    assert played[[49, -1]].tolist() == [[0, 2, 2], [1, 0, 2]]


@pytest.mark.parametrize("clustered", [False, True])
def test_a_large_town_with_standby_comes_near_the_solvers_plan(clustered):
    generator = np.random.default_rng(1)
    bases, scenes = generator.random((120, 2)), generator.random((30, 2))
    if clustered:
        scenes = scenes[generator.integers(3, size=30)] + 0.04 * generator.normal(size=(30, 2))
    seats = [1, 2, 3, 4] * 30
    town = afffp.DisasterGame(cdist(bases, scenes), seats, [7, 8] * 15, standby=True)
    plan = actions_of(town, 400)[-1]
    assert town.shortfall(plan).sum() == 0
    assert town.travel(plan) < 1.15 * town.travel(afffp.solve(town, rng=0).actions)


def test_the_wifi_example_beats_best_response_and_reads_places(tmp_path, monkeypatch, capsys):
    def run(*flags):
        monkeypatch.setattr("sys.argv", ["wifi.py", str(tmp_path / "map.png"), *flags])
        return runpy.run_path(str(EXAMPLES / "wifi.py"))

    (ours, moves, _), (rival, _, _) = run()["results"].values()
    assert ours.mean() < rival.mean()
    assert moves[-1000:].sum() < 121  # the number of radios
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    places = tmp_path / "places.csv"
    places.write_text("east,north,name\n0,0,a\n100,0,b\n0,100,c\n100,100,d\n")
    # The four corners have three channels, so the least cost is that of one diagonal.
    costs = run("--places", str(places))["results"]["continual play"][0]
    assert costs[-1] == pytest.approx(101 - 50 * np.sqrt(2))
    places.write_text("name,east\na,0\n")
    with pytest.raises(SystemExit):
        run("--places", str(places))
    assert "two numbers" in capsys.readouterr().err


def test_too_few_ambulances_do_not_swing_between_calls():
    times = np.random.default_rng(0).uniform(5, 6, (3, 8))
    town = afffp.DisasterGame(times, [1] * 3, [1] * 8, standby=True)
    played = actions_of(town, 1000)[200:]
    assert (town.shortfall(played).sum(axis=1) == 5).all()
    assert (np.diff(town.travel(played)) <= 0).mean() > 0.995


def roomy_town(seed, ambulances, seats, most_people):
    generator = np.random.default_rng(seed)
    times = cdist(generator.uniform(0, 20, (ambulances, 2)), generator.uniform(0, 20, (8, 2)))
    seats, people = generator.choice(seats, ambulances), generator.integers(most_people, size=8) + 1
    return afffp.DisasterGame(times, seats, people, standby=True, penalty=100)


def longest_wait(day, rounds, loss=0.0):
    """The most rounds on end for which some call is short of seats, with an ambulance idle."""
    result = afffp.play(day, RULE, rounds=rounds, rng=0, record=True, loss=loss)
    waits = longest = 0
    for t, plan in enumerate(result.history.actions[0]):
        town = day.at(t)
        waits = (waits + 1) * (town.shortfall(plan) > 0) * (plan == len(town.casualties)).any()
        longest = max(longest, waits.max())
    return longest


@pytest.mark.parametrize("loss", [0, 0.05])
@pytest.mark.parametrize("size", [(30, (1, 2), 1), (20, (1, 2, 4), 6)])
def test_no_one_waits_long_beside_idle_ambulances_from_a_cold_start_on(size, loss):
    days = (afffp.ChangingGame(roomy_town(seed, *size), []) for seed in range(100, 115))
    assert max(longest_wait(day, 300, loss) for day in days) <= 10


@pytest.mark.parametrize("loss", [0, 0.05])
def test_a_call_that_grows_does_not_wait_long(loss):
    growth = [(30 * (k + 2), {"casualties": {k % 8: 2 + k // 8}}) for k in range(12)]
    days = (afffp.ChangingGame(roomy_town(seed, 30, (1, 2), 1), growth) for seed in range(100, 110))
    assert max(longest_wait(day, 420, loss) for day in days) <= 12


def test_ambulances_whose_times_tie_neither_dither_nor_all_set_out():
    depots = afffp.DisasterGame([[3, 5]] * 6 + [[8, 2]] * 6, [1] * 12, [0, 0], standby=True)
    day = afffp.ChangingGame(depots, [(20, {"casualties": {0: 2}}), (60, {"casualties": {1: 1}})])
    assert longest_wait(day, 100) <= 15  # a tender must first fail to tell them apart
    assert (actions_of(day, 100) != 2).sum(axis=1).max() == 3


def test_a_penalty_far_above_the_times_does_not_hold_up_the_first_call():
    for seed in range(100, 110):
        times = roomy_town(seed, 30, (1,), 1).times
        town = afffp.DisasterGame(times, [1] * 30, [0] * 8, standby=True, penalty=1e6)
        assert longest_wait(afffp.ChangingGame(town, [(5, {"casualties": {0: 2}})]), 60) <= 20


def test_agents_answer_overdue_calls_as_play_does_though_pickled_meanwhile():
    town = roomy_town(100, 20, (1, 2, 4), 6)
    agents, played = team(town, RULE), []
    for t in range(120):
        agents = pickle.loads(pickle.dumps(agents)) if t < 10 else agents
        played.append(one_round(agents))
    assert_array_equal(played, actions_of(town, 120))
