"""Agents' first actions, and games whose players and actions come, go and change order."""

import pickle

import numpy as np
import pytest
from catalogue import RULES
from hypothesis import given
from hypothesis import strategies as st
from named_games import NAMED, constraints, disaster, vehicles
from numpy.testing import assert_allclose, assert_array_equal
from test_custom_learning import Geometric, Hedge

import afffp

ALL_RULES = RULES | {
    "own memory": afffp.FictitiousPlay(Geometric(), temperature=0.1),
    "own slow memory": afffp.ContinualPlay(Geometric()),
    "own rule": Hedge(),
}


def restarted(agent):
    return pickle.loads(pickle.dumps(agent))


def hear(agent, step):
    """End the round on actions that depend on the names alone. Player D is often not heard."""
    heard = []
    for name, actions in zip(agent.game.player_names, agent.game.action_names, strict=True):
        lost = name == "D" and step % 3 == 0
        heard.append(None if lost else actions.index("xy"[step * ord(name) // 5 % 2]))
    heard[agent.player] = None
    agent.observe(heard, heard)


def played(agent, steps):
    chosen = []
    for step in steps:
        chosen.append(agent.game.action_names[agent.player][agent.act()])
        hear(agent, step)
    return chosen


def beliefs(agent, players):
    rows = zip(agent.game.player_names, agent.game.action_names, agent.beliefs, strict=True)
    return {p: dict(zip(names, row, strict=True)) for p, names, row in rows if p in players}


@pytest.mark.parametrize("rule", ALL_RULES)
@pytest.mark.parametrize("kind", ["disaster", "constraints"])
def test_the_first_action_is_the_one_given(kind, rule):
    for action in range(3):
        agent = afffp.Agent(NAMED[kind]("ABC"), 2, ALL_RULES[rule], rng=0, action=action)
        agent = restarted(agent)
        assert (agent.act(), agent.pending, agent.trial in (None, action)) == (action, action, True)
        told = restarted(agent)
        agent.observe([0, 1, None], [0, 1, None])
        told.observe([0, 1, action], [0, 1, action])
        assert played(agent, range(5)) == played(told, range(5))


def test_inertia_keeps_the_first_action_and_a_bad_one_is_refused():
    rule = afffp.BestResponse(inertia=1)
    for action, name in enumerate("xyz"):
        assert {*played(afffp.Agent(vehicles("AB"), 0, rule, action=action), range(5))} == {name}
    with pytest.raises(ValueError, match="action must be at most 1"):
        afffp.Agent(constraints("AB"), 1, rule, action=2)


@pytest.mark.parametrize("rule", ALL_RULES)
@pytest.mark.parametrize("kind", NAMED)
def test_those_who_remain_are_remembered_as_if_nobody_had_come_or_gone(kind, rule):
    make = NAMED[kind]
    agent, still = (afffp.Agent(make("ABCD"), 2, ALL_RULES[rule], rng=1) for _ in range(2))
    for step, players in enumerate(["ABCD", "DCBA", "EDBCA", "CDB", "BFDC"]):
        action, trial = agent.act(), agent.trial
        own = beliefs(agent, "C")
        agent.game = make(players)
        agent = restarted(agent) if step % 2 else agent
        assert (agent.player, agent.pending, agent.trial) == (players.index("C"), action, trial)
        assert beliefs(agent, "C") == own
        hear(agent, 4 * step)
        played(agent, range(4 * step + 1, 4 * step + 4))
        played(still, range(4 * step, 4 * step + 4))
        assert beliefs(agent, "BD") == beliefs(still, "BD")


@pytest.mark.parametrize("rule", ALL_RULES)
@pytest.mark.parametrize("kind", NAMED)
def test_the_order_of_named_actions_makes_no_difference(kind, rule):
    make = NAMED[kind]
    agent, twin = (afffp.Agent(make("ABC"), 2, ALL_RULES[rule], rng=1, action=0) for _ in range(2))
    games = [("ABC", "zxy"), ("ABC", "yxz"), ("CAB", "yzx"), ("CAB", "xyz")]
    for step, (players, actions) in enumerate(games):
        agent.game, twin.game = make(players, actions), make(players)
        agent, steps = restarted(agent), range(4 * step, 4 * step + 4)
        assert played(agent, steps) == played(twin, steps)
        assert beliefs(agent, "ABC") == beliefs(twin, "ABC")


@pytest.mark.parametrize("kind", ["disaster", "vehicles", "constraints", "table"])
def test_a_newcomer_starts_from_a_uniform_belief_and_counts_at_once(kind):
    weights = [np.arange(1, n + 1) for n in NAMED[kind]("ABC").n_actions]
    agent = afffp.Agent(NAMED[kind]("ABC"), 0, afffp.FictitiousPlay(prior=weights))
    played(agent, range(5))
    agent.game = game = NAMED[kind]("CEAD", "zxy")
    agent = restarted(agent)
    assert_allclose(agent.beliefs[1], 1 / game.n_actions[1])
    for step in range(9):
        best = game.expected_payoffs(agent.beliefs)[2].argmax()
        assert played(agent, [step]) == [game.action_names[2][best]]


@pytest.mark.parametrize("players", ["PQR", "ABR", "PBC", None])
def test_renamed_and_unnamed_players_go_by_position(players):
    game = vehicles("ABC")
    agent, twin = (afffp.Agent(game, 0, RULES["smooth"], rng=0) for _ in range(2))
    for step in range(9):
        if step == 4:
            names = players and list(players)
            agent.game = afffp.VehicleTargetGame(game.values, game.success, player_names=names)
        assert agent.act() == twin.act()
        for one in (agent, twin):
            one.observe([None, step % 3, 1])
    assert_array_equal(agent.beliefs, twin.beliefs)


@pytest.mark.parametrize(
    ("game", "words"),
    [
        (vehicles("BCD"), "no 'A', which is this player"),
        (vehicles("ABCD", "xy"), "each keeps its number of actions"),
        (afffp.VehicleTargetGame.random(4, 3), "if both games have player_names"),
    ],
)
def test_a_game_that_cannot_follow_changes_nothing(game, words):
    agent = afffp.Agent(vehicles("ABC"), 0, RULES["continual"], rng=0)
    played(agent, range(3))
    before = pickle.dumps(agent)
    with pytest.raises(ValueError, match=words):
        agent.game = game
    assert pickle.dumps(agent) == before


def test_a_failure_in_the_users_memory_leaves_the_old_game(monkeypatch):
    agent, twin = (afffp.Agent(vehicles("AB"), 0, ALL_RULES["own memory"], rng=0) for _ in range(2))
    monkeypatch.setattr(Geometric, "start", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        agent.game = vehicles("CBA", "zyx")
    assert played(agent, range(9)) == played(twin, range(9))


def test_actions_that_cannot_be_reordered_go_by_position_with_a_warning():
    game = vehicles("AB")
    agent = afffp.Agent(game, 0, RULES["classic"], action=0)
    uneven = {"player_names": ["A", "B"], "action_names": [list("zyx"), list("xyz")]}
    with pytest.warns(UserWarning, match="matched by position"):
        agent.game = afffp.VehicleTargetGame(game.values, game.success, **uneven)
    assert agent.act() == 0


def test_an_agent_follows_a_changing_game_in_another_order():
    agent, twin = (afffp.Agent(disaster("ABC"), 0, RULES["continual"], rng=0) for _ in range(2))
    change = [(5, {"casualties": {"x": 0, "z": 4}})]
    agent.game = afffp.ChangingGame(disaster("CADB", "zxy"), change)
    twin.game = afffp.ChangingGame(disaster("CADB"), change)
    assert played(agent, range(30)) == played(twin, range(30))


@given(st.sampled_from([*NAMED]), st.permutations("ABCD"), st.permutations("xyz"))
def test_a_changing_game_puts_every_kind_in_the_first_order(kind, players, actions):
    first = NAMED[kind]("ABCD")
    changing = afffp.ChangingGame(first, [(1, NAMED[kind](players, actions))])
    later, every = restarted(changing).at(1), list(np.ndindex(first.n_actions))
    assert (later.player_names, later.action_names) == (first.player_names, first.action_names)
    assert_array_equal(later.own_payoffs(every), first.own_payoffs(every))


LAMPS = """name: lamps
objective: min
domains:
  level: {{values: [0, 1, 2]}}
variables:
  {}: {{domain: level}}
  {}: {{domain: level}}
constraints:
  power: {{type: intention, function: hall + 2 * desk}}
  light: {{type: intention, function: {} * abs(3 - hall - desk)}}
"""


def test_then_matches_variables_by_name(command, written):
    day = written("day.yaml", LAMPS.format("hall", "desk", 0))
    outputs = []
    for order in [("hall", "desk"), ("desk", "hall")]:
        night = written("night.yaml", LAMPS.format(*order, 10))
        flags = ["--then", 100, night, "--rule", "best-response", "--rounds", 200, "--seed", 0]
        status, _, _ = command("play", day, *flags, "--runs", 9, "--out", day.with_name(order[0]))
        assert status == 0
        outputs.append(afffp.Result.load(day.with_name(order[0])))
    assert_array_equal(outputs[0].utility, outputs[1].utility)
    assert_array_equal(outputs[0].actions, outputs[1].actions)
