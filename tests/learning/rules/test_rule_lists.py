"""A rule for each player, against agents that each play alone."""

import dataclasses

import numpy as np
import pytest
from catalogue import GAMES, RULES
from changing_games import KINDS, ROUNDS, changing
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import afffp
from afffp import execution


class Counts(afffp.CustomMemory):
    def start(self, prior):
        return prior

    def observe(self, state, seen):
        state[np.arange(len(seen)), seen] += 1
        return state / state.sum(axis=1, keepdims=True)


class Greedy(afffp.CustomRule):
    def start(self, batch, actions):
        return np.full((batch, actions), 1 / actions)

    def strategy(self, state, payoffs, played):
        if payoffs is None:
            return state
        return 0.3 * state + 0.7 * np.eye(state.shape[1])[payoffs.argmax(axis=1)]


class StayIfNoWorse(afffp.CustomRule):
    feedback = "bandit"

    def start(self, batch, actions):
        return np.full((batch, actions), 1 / actions), np.full(batch, np.inf)

    def strategy(self, state, rewards, played):
        anywhere, last = state
        if rewards is None:
            return anywhere
        stays, last[:] = rewards >= last, rewards
        return np.where(stays[:, None], np.eye(anywhere.shape[1])[played], anywhere)


COUNTS = Counts()
POOL = [rule for name, rule in RULES.items() if name != "continual"] + [
    # These share beliefs with others, and the first its payoffs too.
    dataclasses.replace(RULES["smooth"], temperature=0, inertia=0.2),
    dataclasses.replace(RULES["smooth"], penalty=0.01),
    afffp.FictitiousPlay(COUNTS),
    afffp.FictitiousPlay(COUNTS, temperature=0.5),
    Greedy(),
    StayIfNoWorse(),
]
CONTINUAL = [
    afffp.ContinualPlay(),
    afffp.ContinualPlay(afffp.Geometric()),
    afffp.ContinualPlay(COUNTS),
]
PLAYABLE = [
    *(name for name in GAMES if GAMES[name].n_players < 20),
    *(f"changing {k}" for k in KINDS),
]


def game_named(name):
    return GAMES[name] if name in GAMES else changing(*KINDS[name.removeprefix("changing ")])[0]


def drawn_rules(generator, game):
    pool = CONTINUAL if generator.random() < 0.2 else POOL
    few = generator.choice(len(pool), 4)
    return [pool[k] for k in generator.choice(few, game.n_players)]


def assert_same_results(found, expected, runs=slice(None)):
    for name in ("utility", "actions", "payoffs"):
        assert_array_equal(getattr(found, name)[runs], getattr(expected, name)[runs])
    assert_array_equal(np.hstack(found.beliefs)[runs], np.hstack(expected.beliefs)[runs])


@pytest.mark.parametrize("name", PLAYABLE)
def test_the_actions_and_beliefs_are_those_of_agents(name):
    game, generator = game_named(name), np.random.default_rng(PLAYABLE.index(name))
    for _ in range(4):
        rules = drawn_rules(generator, game)
        result = afffp.play(game, rules, rounds=ROUNDS, runs=9, rng=3, record=True)
        agents = [afffp.Agent(game, k, rule, rng=3) for k, rule in enumerate(rules)]
        for expected in result.history.actions[0].tolist():
            assert [agent.act() for agent in agents] == expected
            for agent in agents:
                agent.observe(expected, [other.trial for other in agents])
        for player, belief in enumerate(result.beliefs):
            assert_array_equal(belief[0], agents[(player + 1) % len(agents)].beliefs[player])


@given(st.sampled_from(PLAYABLE), st.integers(0, 999), st.sampled_from([1, 19]))
def test_threads_and_layouts_change_nothing(monkeypatch, name, seed, runs):
    game = game_named(name)
    rules = drawn_rules(np.random.default_rng(seed), game)
    expected = afffp.play(game, rules, rounds=12, runs=2, rng=seed, threads=1)
    with monkeypatch.context() as patch:
        patch.setattr(execution, "_WORTH_A_THREAD", 1)
        patch.setattr(execution, "_WORTH_SPLITTING", 1)
        found = afffp.play(game, rules, rounds=12, runs=runs, rng=seed, threads=3)
    assert_same_results(found, expected, slice(1))


@given(st.sampled_from(PLAYABLE), st.integers(0, 999))
def test_messages_that_are_almost_never_lost_change_no_action(name, seed):
    game = game_named(name)
    rules = drawn_rules(np.random.default_rng(seed), game)
    found, expected = (
        afffp.play(game, rules, rounds=12, runs=2, rng=seed, loss=loss) for loss in (1e-300, 0)
    )
    assert_array_equal(found.utility, expected.utility)
    assert_array_equal(np.hstack(found.frequencies), np.hstack(expected.frequencies))


@pytest.mark.parametrize("name", ["17x37", "vehicles", "pairs"])
def test_the_same_messages_are_lost_as_under_one_rule(name):
    # No ties arise at a temperature, so these two rules differ in name alone.
    game, twins = (
        GAMES[name],
        [afffp.FictitiousPlay(temperature=1, ties=t) for t in ("keep", "first")],
    )
    rules = [twins[k % 2] for k in range(game.n_players)]
    found, expected = (afffp.play(game, r, rounds=40, rng=0, loss=0.4) for r in (rules, twins[0]))
    assert_same_results(found, expected)


def test_players_with_one_memory_share_their_beliefs():
    class Counted(Counts):
        rows = 0

        def observe(self, state, seen):
            Counted.rows += len(seen)
            return super().observe(state, seen)

    memory = Counted()
    afffp.play(
        GAMES["hill"], [afffp.FictitiousPlay(memory, temperature=t) for t in (1, 2, 3)], rounds=10
    )
    assert Counted.rows == 3 * 10


@pytest.mark.parametrize(
    ("rules", "error", "message"),
    [
        ([afffp.Hedge()] * 2, ValueError, "each of the game's 3 players, not 2"),
        ([], ValueError, "each of the game's 3 players, not 0"),
        ([afffp.Hedge(), afffp.ContinualPlay(), afffp.Hedge()], ValueError, "player 1 plays Cont"),
        ([afffp.Hedge(), afffp.Adaptive(), None], TypeError, r"rule\[1\] must be a learning rule"),
        ({"row": afffp.Hedge()}, TypeError, "a list with one for each player"),
        (
            [afffp.Hedge()] * 2 + [afffp.FictitiousPlay(prior=[[1, 2, 3]])],
            ValueError,
            "player 2's rule: prior has 1 players",
        ),
        ("hedge", TypeError, "must be a learning rule"),
    ],
)
def test_a_wrong_list_is_refused(rules, error, message):
    with pytest.raises(error, match=message):
        afffp.play(GAMES["hill"], rules, rounds=1)
