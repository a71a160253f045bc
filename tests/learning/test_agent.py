import pickle

import numpy as np
import pytest
from catalogue import GAMES, RULES
from numpy.testing import assert_array_equal

import afffp


def team(game, rule, rng=3):
    return [afffp.Agent(game, player, rule, rng=rng) for player in range(game.n_players)]


def one_round(agents):
    actions = [agent.act() for agent in agents]
    for agent in agents:
        agent.observe(actions, [other.trial for other in agents])
    return actions


def restarted(agents):
    return [pickle.loads(pickle.dumps(agent)) for agent in agents]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("game", [name for name in GAMES if GAMES[name].n_players < 20])
def test_agents_replay_play_across_restarts(game, rule):
    game, rule = GAMES[game], RULES[rule]
    result = afffp.play(game, rule, rounds=24, rng=3, record=True)
    agents = team(game, rule)
    for step, expected in enumerate(result.history.actions[0].tolist()):
        if step in (0, 9):
            agents = restarted(agents)
        assert [agent.act() for agent in agents] == expected
        if step == 15:
            agents = restarted(agents)
            assert [agent.pending for agent in agents] == expected
        for agent in agents:
            agent.observe(expected, [other.trial for other in agents])
    assert_array_equal(np.hstack(agents[-1].beliefs), np.hstack(result.beliefs)[0])


@pytest.mark.parametrize("game", ["2x5", "17x37"])
def test_a_player_not_heard_leaves_the_belief_as_it_was(game):
    game, memory = GAMES[game], afffp.Adaptive(0.7, 0.01)
    agent = afffp.Agent(game, 0, afffp.FictitiousPlay(memory), rng=0)
    heard = afffp.Tracker(memory, game.n_actions[1])
    for seen in [3, None, None, 1, None, 4, 4, None, 0, 2]:
        assert agent.act() == (game.payoffs[0] @ heard.belief).argmax()
        agent.observe([None, seen])
        if seen is not None:
            heard.update(seen)
        assert_array_equal(agent.beliefs[1], heard.belief)


def test_mistakes_leave_the_state_intact():
    agent, twin = (afffp.Agent(GAMES["hill"], 1, RULES["smooth"], rng=0) for _ in range(2))
    with pytest.raises(RuntimeError, match=r"act\(\) first"):
        agent.observe([0, 0, 0])
    assert agent.act() == twin.act()
    with pytest.raises(RuntimeError, match="twice"):
        agent.act()
    for wrong in ([0, 0, -1], [0, 0, 3], [0, 0], [0, 0, 0.5], [[0, 0, 0]] * 3):
        with pytest.raises(ValueError, match="actions"):
            agent.observe(wrong)
    with pytest.raises(ValueError, match="same players and actions"):
        agent.game = GAMES["2x5"]
    assert pickle.dumps(agent) == pickle.dumps(twin)


@pytest.mark.parametrize("between", [True, False])
def test_a_new_game_is_played_with_the_old_beliefs(between):
    old = GAMES["17x37"]
    new = afffp.NormalFormGame(-old.payoffs)
    agents = team(old, RULES["classic"])
    for _ in range(10):
        one_round(agents)
    agent = agents[0]
    if not between:
        agent.act()
    before = agent.beliefs
    agent.game = new
    assert_array_equal(np.hstack(agent.beliefs), np.hstack(before))
    if not between:
        agent.observe([None, 5])
    assert agent.act() == (new.payoffs[0] @ agent.beliefs[1]).argmax()


@pytest.mark.parametrize("rule", [*RULES.values(), afffp.FictitiousPlay(inertia=1)], ids=repr)
def test_no_rule_keeps_to_a_road_that_has_closed(rule):
    times = np.ones((3, 3))
    agents = team(afffp.DisasterGame(times, [1] * 3, [1] * 3), rule)
    for _ in range(30):
        actions = one_round(agents)
    times[range(3), actions] = np.inf
    closed = afffp.DisasterGame(times, [1] * 3, [1] * 3)
    for agent in agents:
        agent.game = closed
    assert all(np.isfinite(closed.utility(one_round(agents))) for _ in range(10))


@pytest.mark.parametrize("rule", ["smooth", "continual"])
def test_an_ambulance_needs_no_one_elses_times(rule):
    game, rule = GAMES["disaster"], RULES[rule]
    agents = []
    for player in range(game.n_players):
        times = np.zeros_like(game.times)
        times[player] = game.times[player]
        own = afffp.DisasterGame(times, game.capacities, game.casualties, penalty=game.penalty)
        agents.append(afffp.Agent(own, player, rule, rng=3))
    expected = afffp.play(game, rule, rounds=30, rng=3, record=True).history.actions[0]
    assert_array_equal([one_round(agents) for _ in range(30)], expected)
