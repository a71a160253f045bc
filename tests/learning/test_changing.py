import copy
import operator
import pickle
import platform
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from catalogue import GAMES, RULES
from changing_games import KINDS, ROUNDS, changing
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from test_agent import one_round, restarted, team
from test_play import assert_same_runs

import afffp
from afffp import ChangingGame, execution
from afffp.compiled import backend
from afffp.games import redrawn

TOWN = afffp.DisasterGame(
    [[4, 8], [6, 2]], [3, 1], [3, 1], player_names=["N", "S"], action_names=["Mill", "Quay"]
)


def recorded(game, rule, runs=1, rounds=ROUNDS, **options):
    return afffp.play(game, rule, rounds=rounds, runs=runs, rng=3, record=True, **options)


def handed_each_game(by_round, rule):
    agents, played = team(by_round[0], rule), []
    for game in by_round:
        for agent in agents:
            agent.game = game
        played.append(one_round(agents))
    return played


@pytest.mark.parametrize("kind", KINDS)
def test_the_game_in_force_is_the_one_that_its_constructor_makes(kind):
    game, by_round = changing(*KINDS[kind])
    copies = [game] if kind == "custom" else [game, pickle.loads(pickle.dumps(game))]
    for each in copies:
        for number in np.random.default_rng(0).permutation(ROUNDS):
            assert each.at(number).fingerprint() == by_round[number].fingerprint()
        assert each.at(10**9) is each.at(ROUNDS)
        assert each.fingerprint() == game.fingerprint()
    assert game.fingerprint() != ChangingGame(game.game, game.changes[:-1]).fingerprint()
    assert game.game.fingerprint() == GAMES[KINDS[kind][0]].fingerprint()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_rule_plays_as_agents_that_are_handed_each_game(kind, rule):
    (game, by_round), rule = changing(*KINDS[kind]), RULES[rule]
    batch = recorded(game, rule, 2 if kind == "custom" else 11)
    assert_same_runs(batch, recorded(game, rule))
    actions = batch.history.actions
    assert_array_equal(actions[0], handed_each_game(by_round, rule))
    assert_array_equal(batch.utility.T, [g.utility(actions[:, t]) for t, g in enumerate(by_round)])


@given(
    st.sampled_from(["colouring", "pairs", "fractional pairs"]),
    st.sampled_from(["whole", "scaled", "hard"]),
    st.integers(1, 10**6),
    st.sampled_from(
        [
            afffp.FictitiousPlay(afffp.Geometric(0.5)),
            afffp.FictitiousPlay(afffp.Adaptive(), inertia=0.3),
            afffp.BestResponse(),
            afffp.AnnealedPlay(25),
            afffp.ContinualPlay(),
        ]
    ),
)
def test_running_totals_follow_any_edits(name, tables, seed, rule):
    game, by_round = changing(name, tables, seed)
    result = recorded(game, rule)
    played = handed_each_game(by_round, rule)
    assert_array_equal(result.history.actions[0], played)
    assert_array_equal(result.utility[0], list(map(afffp.ConstraintGame.utility, by_round, played)))


@pytest.mark.parametrize("rule", ["smooth", "best response", "annealed", "continual"])
@pytest.mark.parametrize("kind", ["disaster", "hill", "pairs, hard tables"])
def test_threads_and_instruction_sets_change_nothing(kind, rule, monkeypatch, use_kernel):
    game, rule = changing(*KINDS[kind])[0], RULES[rule]
    alone = recorded(game, rule, 19, threads=1)
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(execution, "_WORTH_SPLITTING", 1)
    for name in backend.AVAILABLE:
        use_kernel(name)
        for runs in (1, 19):
            assert_same_runs(alone, recorded(game, rule, runs, threads=3))


@pytest.mark.parametrize("rule", ["smooth", "continual"])
@pytest.mark.parametrize("kind", ["disaster", "17x37", "pairs, hard tables"])
def test_agents_and_members_follow_a_changing_game_by_themselves(kind, rule):
    (game, by_round), rule = changing(*KINDS[kind]), RULES[rule]
    expected = recorded(game, rule).history.actions[0].tolist()
    agents = team(game, rule)
    members, handed = (
        [afffp.LearningMember(first, k, rule, rng=3) for k in range(game.n_players)]
        for first in (game, by_round[0])
    )
    for number, actions in enumerate(expected):
        agents = restarted(agents) if number in (4, 12) else agents
        assert one_round(agents) == actions
        for member in handed:
            member.game = by_round[number]
        for group in (members, handed):
            messages = [member.tick(number) for member in group]
            assert [member.action for member in group] == actions
            assert all(member.receive(data, number) for member in group for data in messages)
    assert (members[0].game, handed[0].game) == (game, by_round[-1])


def test_settled_play_notices_a_change():
    hill = afffp.climbing_hill()
    game = ChangingGame(hill, [(600, {"payoffs": {(..., 0, 0, 2): [-500] * 3}})])
    rule = afffp.FictitiousPlay(temperature=1.0)
    result = recorded(game, rule, rounds=700)
    assert result.utility[0, 599] == 100
    assert_array_equal(
        result.history.actions[0], handed_each_game([*map(game.at, range(700))], rule)
    )
    assert result.utility[0, -1] > 0


def test_a_simulated_team_is_judged_by_the_game_in_force():
    game, by_round = changing("colouring")
    run = afffp.simulate_team(game, rule=afffp.ContinualPlay(), ticks=ROUNDS, rng=0)
    actions = np.array([game.action_names[0].index(name) for name in run.task_names])[run.history]
    assert_array_equal(run.utility, list(map(afffp.ConstraintGame.utility, by_round, actions)))
    with pytest.raises(ValueError, match="give a rule"):
        afffp.simulate_team(ChangingGame(TOWN, []))


def test_compare_takes_changing_games_and_resumes(tmp_path):
    games = [changing("disaster", seed=seed)[0] for seed in range(2)]
    rules, sizes = {"a": RULES["continual"], "b": RULES["smooth"]}, {"rounds": ROUNDS, "runs": 9}
    with ThreadPoolExecutor(2) as pool:
        found = afffp.compare(games, rules, rng=3, out=tmp_path, executor=pool, **sizes)
    assert_array_equal(found.utility["a"][0], recorded(games[0], rules["a"], 9).utility)
    assert_array_equal(
        afffp.compare(games[0], rules, rng=3, **sizes).utility["b"][0], found.utility["b"][0]
    )
    with pytest.raises(ValueError, match="stud"):
        afffp.compare(games[::-1], rules, rng=3, out=tmp_path, **sizes)


def test_a_default_penalty_follows_the_times_and_a_chosen_one_stays():
    seconds = {"times": 60 * TOWN.times}
    assert ChangingGame(TOWN, [(1, seconds)]).at(1).penalty == 480
    chosen = ChangingGame(TOWN, [(1, {"penalty": 9}), (2, seconds), (3, {"penalty": None})])
    assert [chosen.at(number).penalty for number in range(4)] == [8, 9, 9, 480]
    assert chosen.at(3).player_names == ("N", "S")


def test_edits_are_copied():
    people, table = np.array([1, 3]), np.eye(3)
    games = [
        ChangingGame(TOWN, [(1, {"casualties": people})]),
        ChangingGame(GAMES["colouring"], [(1, {"constraints": {0: table}})]),
    ]
    people[:], table[:] = 7, 7
    assert games[0].at(1).casualties.tolist() == [1, 3]
    assert_array_equal(games[1].at(1).constraints[0][1], np.eye(3))


@pytest.mark.parametrize(
    ("first", "name", "edit"),
    [(TOWN, "times", {0: [1, 2]}), (GAMES["colouring"], "constraints", {0: 5 * np.eye(3)})],
)
def test_changes_are_read_only_and_their_copies_are_not(first, name, edit):
    game = ChangingGame(first, [(1, {name: edit})])
    edits = game.changes[0][1]
    for mapping in (edits, edits[name]):
        key = next(iter(mapping))
        for method, *arguments in [
            ("__setitem__", key, 0),
            ("__delitem__", key),
            ("__ior__", {key: 0}),
            ("update", {key: 0}),
            ("setdefault", "new"),
            ("pop", key),
            ("popitem",),
            ("clear",),
        ]:
            with pytest.raises(TypeError, match="read-only"):
                operator.methodcaller(method, *arguments)(mapping)
    with pytest.raises(ValueError, match="read-only"):
        next(iter(edits[name].values()))[0] = 7
    for again in (copy.deepcopy(edits), pickle.loads(pickle.dumps(edits))):
        assert type(again) is type(again[name]) is dict
        assert ChangingGame(first, [(1, again)]).fingerprint() == game.fingerprint()


@pytest.mark.parametrize(
    "change",
    [
        {"times": [[7, 8], [7, 5]], "casualties": pd.Series([9, 2, 9], ["Quay", "Mill", "Quay"])},
        {"times": {"S": {"Quay": 5}, (..., "Mill"): 7}, "casualties": {"Quay": 9, 0: 2}},
        {
            "times": pd.DataFrame({"Quay": {"S": 5, "N": 8}, "Mill": {"S": 7, "N": 7}}),
            "casualties": pd.Series({1: 9, 0: 2}),
        },
        {"times": {(..., 1): pd.Series({"S": 5, "N": 8}), (..., 0): [7, 7]}, "casualties": [2, 9]},
        afffp.DisasterGame(
            [[5, 7], [8, 7]], [1, 3], [9, 2], player_names=["S", "N"], action_names=["Quay", "Mill"]
        ),
    ],
)
def test_names_and_labels_say_where_a_figure_goes(change):
    expected = afffp.DisasterGame([[7, 8], [7, 5]], [3, 1], [2, 9])
    assert ChangingGame(TOWN, [(1, change)]).at(1).fingerprint() == expected.fingerprint()


@pytest.mark.parametrize("first", [[1, 9], [1, 3]])
def test_a_bound_on_the_total_outlives_tables_that_cannot_reach_it(first):
    still = pickle.loads(pickle.dumps(afffp.ConstraintGame([2], [((0,), first)], upper_bound=5)))
    edits = [(1, {"constraints": {0: [1, 2]}}), (2, {"constraints": {0: [7, 8]}})]
    game = ChangingGame(still, [*edits, (3, {"upper_bound": 8})])
    assert [game.at(number).utility([0]) for number in range(4)] == [-1, -1, -np.inf, -7]
    assert recorded(game, RULES["classic"], rounds=4).utility.tolist() == [[-1, -1, -np.inf, -7]]


@pytest.mark.parametrize(
    ("game", "change", "error", "words"),
    [
        (TOWN, afffp.VehicleTargetGame.random(2, 2), TypeError, "must be a DisasterGame"),
        (TOWN, afffp.DisasterGame.random(3, 2), ValueError, "players and actions"),
        (TOWN, afffp.DisasterGame.random(2, 1, standby=True), ValueError, "players and actions"),
        (TOWN, {"standby": True}, ValueError, "players and actions"),
        (
            TOWN,
            afffp.DisasterGame(TOWN.times, [3, 1], [1, 3], action_names=["Quay", "Dock"]),
            ValueError,
            "'Dock', which the first game lacks",
        ),
        (TOWN, [("casualties", [1, 1])], TypeError, "edits in a dict"),
        (TOWN, {"casualty": [1, 1]}, ValueError, "these can: times, capacities"),
        (TOWN, {"casualties": [1, 1, 1]}, ValueError, r"shape \(2,\), not \(3,\)"),
        (TOWN, {"casualties": {2: 1}}, ValueError, "index of casualties must be at most 1"),
        (TOWN, {"casualties": {-1: 1}}, ValueError, "at least 0"),
        (TOWN, {"casualties": {"Dock": 1}}, ValueError, "no 'Dock'"),
        (TOWN, {"casualties": {(0, 0): 1}}, ValueError, "not a place"),
        (TOWN, {"casualties": {0: 2.5}}, ValueError, r"casualties\[0\] must be a whole"),
        (TOWN, {"casualties": pd.Series([1, 2], ["Mill"] * 2)}, ValueError, "'Mill'. is given twi"),
        (TOWN, {"casualties": {"Mill": 1, 0: 2}}, ValueError, "given twice"),
        (TOWN, {"times": pd.DataFrame([[1], [2]], ["N", "N"])}, ValueError, "given twice"),
        (TOWN, {"times": pd.DataFrame([[1, 2]], columns=[1, 1])}, ValueError, "given twice"),
        (TOWN, {"times": {0: [5]}}, ValueError, r"times\[0\] must have shape \(2,\)"),
        (TOWN, {"times": {(0, 1): np.nan}}, ValueError, r"times\[0, 1\]"),
        (TOWN, {"times": {0: [np.inf] * 2}}, ValueError, "'N' can reach no incident"),
        (GAMES["vehicles"], {"success": {(0, 0): 1.2}}, ValueError, "from 0 to 1"),
        (GAMES["colouring"], {"constraints": {99: np.eye(3)}}, ValueError, "no constraint 99"),
        (GAMES["colouring"], {"constraints": {1: np.eye(2)}}, ValueError, r"shape \(3, 3\)"),
        (GAMES["colouring"], {"constraints": {1: -np.inf * np.ones((3, 3))}}, ValueError, "or inf"),
        (GAMES["colouring"], {"constraints": {1: 1e308 * np.eye(3)}}, ValueError, "sum to"),
        (GAMES["colouring"], {"n_actions": [2] * 10}, ValueError, "cannot be edited"),
    ],
)
def test_a_wrong_change_is_refused_by_its_round(game, change, error, words):
    with pytest.raises(error, match=f"the change in round 70: .*{words}"):
        ChangingGame(game, [(5, {}), (70, change)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({5: TOWN}, r"items\(\)"),
        ([TOWN], r"changes\[0\] must be a pair"),
        ([(1, TOWN, 2)], "not 3 items"),
        ([(-1, TOWN)], "at least 0"),
        ([(1.5, TOWN)], "an integer"),
        ([(5, TOWN), (4, TOWN)], "round 4 follows round 5"),
    ],
)
def test_changes_must_be_pairs_in_order(changes, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ChangingGame(TOWN, changes)


def test_the_solver_asks_for_one_of_the_games():
    with pytest.raises(TypeError, match=r"at\(round\)"):
        afffp.solve(ChangingGame(TOWN, []))


@pytest.mark.parametrize(
    ("make", "still", "amounts"),
    [
        (redrawn.vehicles, afffp.VehicleTargetGame.random, "values"),
        (redrawn.town, afffp.DisasterGame.random, "casualties"),
    ],
)
def test_generated_games_start_as_the_papers_and_change_at_their_pace(make, still, amounts):
    game = make(9, 4, change=0.1, rounds=1001, rng=5)
    assert game.at(0).fingerprint() == still(9, 4, rng=5).fingerprint()
    assert sum(len(edits[amounts]) for _, edits in game.changes) == pytest.approx(400, abs=60)
    if amounts == "values":
        assert all((game.at(number).success.max(axis=1) == 1).all() for number in range(1000))


@pytest.mark.skipif(
    platform.machine() != "x86_64" or platform.libc_ver() < ("glibc", "2.35"),
    reason="the last bit of hypot differs between processors and C libraries",
)
def test_random_vehicles_keep_their_released_values_to_the_last_bit():
    """A study that was begun with other values could not be resumed."""
    fingerprint = afffp.VehicleTargetGame.random(30, 30, rng=0).fingerprint()
    assert fingerprint == "905f03a1ac2f132f88401619dcede3c4b100cdda749da89942f36dba68e26256"


def test_then_plays_each_file_in_its_turn(command, tmp_path):
    later = afffp.DisasterGame(TOWN.times, [3, 1], [1, 3], **TOWN.given_names())
    first, second, wrong = (tmp_path / f"{name}.json" for name in "abc")
    for game, path in ((TOWN, first), (later, second), (GAMES["disaster"], wrong)):
        afffp.save(game, path)
    flags = ["--rule", "continual-play", "--gamma", 0.002, "--rounds", 90, "--seed", 3]
    then = ["--then", 20, second, "--then", 40, first, 60, second]
    status, out, _ = command("play", first, *then, *flags, "--out", tmp_path / "result")
    game = ChangingGame(TOWN, [(20, later), (40, TOWN), (60, later)])
    expected = recorded(game, afffp.ContinualPlay(afffp.Adaptive(gamma=0.002)), rounds=90)
    saved = afffp.Result.load(tmp_path / "result")
    assert_array_equal(saved.utility, expected.utility)
    assert_array_equal(np.hstack(saved.beliefs), np.hstack(expected.beliefs))
    assert (status, "Utility -7; regret 0." in out) == (0, True)
    for words, more in [
        ("change in round 9", [9, wrong]),
        ("a round and a file", [second, 9]),
        ("past the last round", [90, second]),
        ("overwrite", [9, second, "--out", second]),
    ]:
        status, _, complaint = command("play", first, *flags, "--then", *more)
        assert (status, words in complaint) == (2, True)


def test_a_study_sweeps_the_pace_of_change(command, written, tmp_path):
    study = written(
        "study.toml",
        'rounds = 40\n[[games]]\ngenerator = "vehicle"\nvehicles = 4\ntargets = 3\n'
        'change = [0, 0.1]\n[[rules]]\nrule = "continual-play"\n',
    )
    assert command("run", study, "--out", tmp_path / "out")[0] == 0
    for number, change in enumerate((0, 0.1), 1):
        game = redrawn.vehicles(4, 3, change=change, rounds=40, rng=[0, 4, 3, 0])
        mean = afffp.play(game, afffp.ContinualPlay(), rounds=40, rng=0).utility.mean()
        row = (tmp_path / "out" / "tables" / f"games-{number}.csv").read_text().splitlines()[1]
        assert any(cell and float(cell) == pytest.approx(mean) for cell in row.split(",")[1:])
    status, _, complaint = command(
        "run", written("bad.toml", study.read_text().replace("0.1", "2")), "--out", tmp_path / "bad"
    )
    assert (status, "change must be" in complaint) == (2, True)


def test_a_later_table_of_scores_is_put_in_the_first_ones_order(written):
    texts = "worker,A,B\nAnn,5,9\nBob,7,2\n", "worker,B,A\nBob,3,8\nAnn,6,4\n"
    first, later = (afffp.load(written("t.csv", text), maximise=True) for text in texts)
    changed = afffp.ChangingGame(first, [(1, later)]).at(1)
    assert changed.stated.figures.tolist() == [[4, 6], [8, 3]]
    assert changed.times.tolist() == later.times[::-1, ::-1].tolist()


@pytest.mark.parametrize("odd", range(3))
def test_the_file_that_does_not_fit_is_named(odd, command, tmp_path):
    flags = []
    afffp.save(afffp.DisasterGame.random(3, 2, rng=0), tmp_path / "first.json")
    for k in range(3):
        afffp.save(afffp.DisasterGame.random(3 + (k == odd), 2, rng=k), tmp_path / f"{k}.json")
        flags += ["--then", k + 1, tmp_path / f"{k}.json"]
    status, _, err = command("play", tmp_path / "first.json", *flags)
    assert status == 2
    assert f"{odd}.json: the change in round {odd + 1}:" in err
