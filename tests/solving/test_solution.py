"""A solution's names, frame and picture, and solving again from it."""

import json
import pickle

import numpy as np
import pytest
from catalogue import EXAMPLES, GAMES
from matplotlib import pyplot

import afffp

# Each ambulance would save a minute by swapping.
CROSSED = afffp.DisasterGame(
    [[5, 4], [6, 7]], [1, 1], [1, 1], player_names=["A", "=B"], action_names=["Mill", "-Quay"]
)


@pytest.mark.parametrize("solver", [afffp.solve, afffp.solve_exact])
def test_names_and_figures_survive_pickling(solver):
    found = solver(CROSSED)
    for plan in (found, pickle.loads(pickle.dumps(found))):
        assert plan.assignment == {"A": "-Quay", "=B": "Mill"}
        assert plan.to_pandas().to_dict("list") == {
            "ambulance": ["A", "=B"],
            "incident": ["-Quay", "Mill"],
            "capacity": [1, 1],
            "time": [4, 6],
        }


def test_a_solution_pickles_though_its_game_does_not():
    found = pickle.loads(pickle.dumps(afffp.solve(afffp.CustomGame([2], lambda a: a[0]))))
    assert found.assignment == {"player 0": "action 1"}
    with pytest.raises(ValueError, match="no game to draw"):
        found.plot()


def test_a_solution_made_by_hand_has_numbered_names():
    made = afffp.Solution([1, 0], 0.0, 0.0, 0, 0, None, "equilibrium")
    assert made.assignment == {"player 0": "action 1", "player 1": "action 0"}


@pytest.mark.parametrize("name", ["hill", "vehicles", "cut off", "constraints"])
def test_a_plot_keeps_to_its_axes(name):
    found = afffp.solve(GAMES[name], rng=0)
    figure, (ours, other) = pyplot.subplots(1, 2)
    assert found.plot(ours) is ours
    assert (ours.has_data(), other.has_data(), figure.legends) == (True, False, [])
    assert found.plot().figure is not figure
    pyplot.close("all")


@pytest.mark.parametrize("rounds", [None, 9])
@pytest.mark.parametrize(("margin", "actions"), [(0, [1, 0]), (0.9, [1, 0]), (1.1, [0, 1])])
def test_the_margin_is_in_minutes_for_each_ambulance_moved(rounds, margin, actions):
    found = afffp.solve(CROSSED, start=[0, 1], margin=margin, rounds=rounds, rng=0)
    assert (found.actions.tolist(), found.utility) == (actions, CROSSED.utility(actions))
    assert (found.regret, found.status in ("optimal", "equilibrium")) == (0, True)


def test_a_start_follows_names_when_players_and_tasks_change():
    earlier = afffp.solve(CROSSED, start=[0, 1], margin=9)
    game = afffp.DisasterGame(
        [[1, 9], [9, 1], [1, 9]],
        [1, 1, 1],
        [0, 0],
        player_names=["New", "=B", "A"],
        action_names=["Dock", "Mill"],
    )
    for start in (earlier, earlier.assignment, [None, None, 1]):
        assert afffp.solve(game, start=start, margin=9).actions.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("options", "error", "reason"),
    [
        ({"start": [0]}, ValueError, "each of the 2 players"),
        ({"start": [0, 2]}, ValueError, r"start\[1\] must be an action from 0 to 1"),
        ({"start": [0, -1]}, ValueError, r"start\[1\]"),
        ({"start": np.zeros((2, 2))}, ValueError, "one joint action"),
        ({"start": "Mill"}, TypeError, "start must be"),
        ({"start": {"Z": "Mill"}}, ValueError, "names no ambulance"),
        ({"start": {"A": 0}}, TypeError, "names to names"),
        ({"start": [0, 1], "margin": -1}, ValueError, "margin must be at least 0"),
        ({"start": [0, 1], "margin": np.nan}, ValueError, "margin must"),
        ({"margin": 1}, ValueError, "give that plan as start"),
    ],
)
def test_a_wrong_start_is_refused(options, error, reason):
    with pytest.raises(error, match=reason):
        afffp.solve(CROSSED, **options)


def test_the_command_starts_from_the_plan_that_it_wrote(command, tmp_path):
    before, now, plan = (tmp_path / name for name in ("before.json", "now.json", "plan.csv"))
    swapped = CROSSED.arguments() | {"times": CROSSED.times[:, ::-1]}
    afffp.save(afffp.DisasterGame(**swapped, **CROSSED.given_names()), before)
    afffp.save(CROSSED, now)
    command("solve", before, "--out", plan)
    kept = json.loads(command("solve", now, "--start", plan, "--margin", 2, "--json")[1])
    assert kept["assignment"] == {"A": "Mill", "=B": "-Quay"}
    plan.write_text(plan.read_text().replace(",", "; ").upper(), "utf-16")
    out = command("solve", now, "--start", plan, "--margin", 0.5, "--out", plan)[1]
    assert "Moved from the earlier plan: 2 of 2." in out


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "empty"),
        ("ambulance,capacity\nNorth 1,4\n", "needs columns headed"),
        ("ambulance,incident\n", "no rows"),
        ("ambulance,incident\nNorth 1,Bridge\nNorth 1,School\n", "line 3: 'North 1' has two rows"),
        ("ambulance,incident\nNobody,Bridge\n", "names no ambulance"),
    ],
)
def test_the_command_refuses_a_wrong_plan(command, written, content, reason):
    start = written("plan.csv", content)
    status, out, messages = command("solve", EXAMPLES / "dispatch.csv", "--start", start)
    assert (status, out, reason in messages) == (2, "", True)


def test_the_command_counts_messages_only_in_a_negotiation(command):
    assert "messages" not in command("solve", EXAMPLES / "dispatch.csv")[1]
    assert "1 round and 7 messages" in command("solve", EXAMPLES / "dispatch.csv", "--rounds", 1)[1]
    keys = json.loads(command("solve", EXAMPLES / "dispatch.csv", "--json")[1]).keys()
    assert keys >= {"regret", "rounds", "messages", "bound", "gap", "status"}
