import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
import replay
from catalogue import GAMES, RULES
from numpy.testing import assert_array_equal
from towns import Town, actions_of, cost_over_optimum, through_upheavals

import afffp
from afffp.reproduce.rules import RECIPE
from afffp.teams.simulation.networks import Radio, geometric

GAME = afffp.DisasterGame(
    [[1, 2], [2, 9], [5, 5]], [1] * 3, [1, 1], player_names=["A", "B", "C"], action_names=["x", "y"]
)
LINE = [("A", "B"), ("B", "C")]


@pytest.mark.parametrize("radio", [{}, {"delay": 2, "repeats": 0.3}], ids=["loss", "disorder"])
def test_a_town_on_a_poor_radio(radio):
    town = Town(20, 5, 1)
    ticks = (5 + 2 * radio.get("delay", 0)) * town.diameter
    run = afffp.simulate_team(town.game, network=town.links, loss=0.3, ticks=ticks, rng=0, **radio)
    assert cost_over_optimum(town.game, run.assignment) <= 1.005
    assert run.utility[-1] == pytest.approx(
        town.game.utility(actions_of(town.game, run.assignment))
    )
    assert (run.agreement[0], run.agreement[-1]) == (pytest.approx(0.1, abs=0.15), 1)
    assert run.settled_at <= ticks
    assert run.changes.mean() <= 1.5
    assert run.bytes[-1] <= 24 * 20 * 20


def test_a_team_recovers_from_every_upheaval():
    found = through_upheavals(Town(10, 3, 1), 45, loss=0.3, timeout=15, rng=0)
    assert {name: ratio for name, (ratio, _) in found.items() if ratio > 1.02} == {}


def test_vehicles_score_as_in_their_game():
    game = afffp.VehicleTargetGame.random(6, 4, rng=0)
    run = afffp.simulate_team(game, ticks=15, rng=0)
    assert run.utility[-1] == pytest.approx(afffp.solve_exact(game).utility)


def test_a_seed_fixes_a_run_whatever_form_the_network_has():
    forms = [LINE, {(1, 0), (2, 1)}, np.array([[0, 1], [1, 2]]), nx.Graph(LINE), lambda tick: LINE]
    forms.append(nx.Graph(LINE).edges)
    runs = [afffp.simulate_team(GAME, network=n, loss=0.4, ticks=30, rng=3) for n in forms]
    assert runs[0].assignment == {"A": "y", "B": "x", "C": None}
    for run in [*runs[1:], pickle.loads(pickle.dumps(runs[0]))]:
        assert run.to_pandas().equals(runs[0].to_pandas())


def test_members_who_hear_nothing_do_not_agree():
    run = afffp.simulate_team(GAME, loss=1, ticks=10)
    assert (run.agreement[-1], list(run.assignment.values())) == (1 / 3, ["x", "x", "x"])


def test_the_result_counts_changes_and_draws():
    events = [(15, "offer", "A", {"x": 0.5}), (30, "kill", "A")]
    run = afffp.simulate_team(GAME, events=events, ticks=60, timeout=10, rng=0)
    assert run.assignment == {"B": "x", "C": "y"}
    assert run.changes.tolist() == [2, 2, 0]
    assert 40 <= run.settled_at <= 50
    assert run.utility[[13, 28, 30, -1]] == pytest.approx([-4 / 3, -5.5 / 3, -9 - 5 / 2, -7 / 2])
    assert_array_equal(run.plot().lines[0].get_ydata(), run.utility)


def test_the_radio_loses_repeats_and_delays_as_told():
    radio = Radio(np.random.default_rng(0), loss=0.3, delay=2, repeats=0.5)
    radio.send(0, list(range(10_000)), b"")
    counts = [len(radio.deliver(tick)) for tick in range(4)]
    assert counts == pytest.approx([3500, 3500, 3500, 0], rel=0.05)


def test_a_geometric_network_is_only_just_connected():
    places = np.random.default_rng(0).random((40, 2))
    graph = nx.Graph(geometric(places))
    assert len(graph) == 40
    assert nx.is_connected(graph)
    graph.remove_edge(*max(graph.edges, key=lambda e: np.linalg.norm(places[e[0]] - places[e[1]])))
    assert not nx.is_connected(graph)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"network": [("A", "Z")]}, "'Z'"),
        ({"network": [(0, 1, 2)]}, "pair"),
        ({"network": nx.DiGraph(LINE)}, "undirected"),
        ({"loss": 1.5}, "loss"),
        ({"ticks": 10**13}, "memory"),
        ({"events": [(1, "explode")]}, r"events\[0\]'s kind"),
        ({"events": [(999, "kill", "A")]}, "at most 200"),
        ({"events": [(1, "kill")]}, "'kill', member"),
        ({"events": [(1, "kill", "A"), (2, "kill", "A")]}, r"events\[1\]: 'A' is not running"),
        ({"events": [(1, "post", "z", 1)]}, "figures"),
        ({"events": [(1, "withdraw", "x")], "rule": RECIPE}, "kind"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        afffp.simulate_team(GAME, **options)


def test_other_games_need_a_rule():
    with pytest.raises(ValueError, match="give a rule"):
        afffp.simulate_team(afffp.climbing_hill())


@pytest.mark.parametrize("rule", RULES)
def test_learners_who_all_hear_each_other_replay_play(rule):
    game, rule = GAMES["disaster"], RULES[rule]
    members = [afffp.LearningMember(game, k, rule, rng=5) for k in range(game.n_players)]
    history = afffp.play(game, rule, rounds=12, rng=5, record=True).history.actions[0]
    for now, expected in enumerate(history.tolist()):
        messages = [member.tick(now) for member in members]
        assert [member.action for member in members] == expected
        for member, message in itertools.product(members, messages):
            assert member.receive(message, now)


def test_learners_relay_across_a_town_and_one_restarts():
    town = Town(10, 3, 2, standby=False)
    events = [(20, "kill", 3), (25, "restart", 3)]
    run = afffp.simulate_team(
        town.game, network=town.links, loss=0.3, rule=RECIPE, events=events, rng=0
    )
    assert cost_over_optimum(town.game, run.assignment) <= 1.1
    assert run.agreement[-1] == 1


def test_on_a_constraint_graph_hearing_the_neighbours_is_all_that_counts():
    ring = nx.cycle_graph(12)
    game, rule = afffp.ConstraintGame.colouring(list(ring.edges), 3), afffp.BestResponse()
    near = afffp.simulate_team(game, network=ring, rule=rule, relay=False, ticks=25, rng=0)
    everyone = afffp.simulate_team(game, rule=rule, ticks=25, rng=0)
    assert_array_equal(near.history, everyone.history)
    assert near.utility[0] < near.utility[-1] == 0
    assert near.bytes.max() <= 12 * 60


def test_no_call_is_lost_or_served_twice(data):
    arrivals, travel = replay.washington_calls(data, 6)
    travel = travel[:, :12]
    departures = replay.Replay(arrivals, travel, rng=0).run()
    assert [len(departures[call]) for call in range(6)] == [1] * 6
    journeys = [departures[call][0][1] for call in range(6)]
    assert journeys == pytest.approx(replay.central(arrivals, travel))


def test_every_option_reaches_the_members():
    run = afffp.simulate_team(GAME, ticks=60, key="secret", frame=100, rate=90, eager=True, rng=0)
    assert run.assignment == {"A": "y", "B": "x", "C": None}
    assert run.history[0].min() >= 0
    assert run.bytes[0] == 0 < run.bytes.max() <= 300
