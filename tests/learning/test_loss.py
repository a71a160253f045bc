import numpy as np
import pytest
from catalogue import GAMES, RULES
from numpy.testing import assert_array_equal

import afffp


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("game", ["hill", "17x37", "vehicles", "cut off", "constraints", "custom"])
def test_private_beliefs_at_both_extremes(game, rule):
    game, rule = GAMES[game], RULES[rule]

    def actions(loss):
        return afffp.play(game, rule, rounds=20, rng=1, loss=loss, record=True).history.actions[0]

    assert_array_equal(actions(1e-15), actions(0))
    deaf, played = afffp.Agent(game, 1, rule, rng=1), []
    for _ in range(20):
        played.append(deaf.act())
        deaf.observe([None] * game.n_players, [None] * game.n_players)
    # A reward is measured, so no lost message can change it.
    assert_array_equal(actions(1)[:, 1], actions(0)[:, 1] if rule._measures else played)


def test_each_message_is_lost_independently():
    # Players 1 and 2 copy the last that they heard from player 0, who plays at random.
    same = np.eye(2)
    payoffs = np.broadcast_arrays(np.zeros((2, 2, 2)), same[:, :, None], same[:, None, :])
    rule = afffp.FictitiousPlay(afffp.Geometric(1), ties="random")
    result = afffp.play(
        afffp.NormalFormGame(payoffs), rule, rounds=100_000, rng=0, loss=0.3, record=True
    )
    leader, *followers = result.history.actions[0].T
    news = (leader[:-1] != followers[0][:-1]) & (leader[:-1] != followers[1][:-1])
    missed = [(follower[1:] == follower[:-1])[news] for follower in followers]
    assert np.mean(missed, axis=1) == pytest.approx([0.3, 0.3], abs=0.01)
    assert np.mean(missed[0] & missed[1]) == pytest.approx(0.09, abs=0.007)


def test_the_disaster_recipe_survives_losing_three_messages_in_ten():
    rule = afffp.FictitiousPlay(afffp.Geometric(), inertia=0.5, penalty=afffp.Ramp(0.002, 1, 150))
    games = [
        afffp.DisasterGame.random(10 + seed % 3 * 5, 3 + seed % 2 * 2, rng=seed)
        for seed in range(100)
    ]
    left = [
        g.shortfall(afffp.play(g, rule, rounds=200, rng=0, loss=0.3).actions[0]).sum()
        for g in games
    ]
    assert np.count_nonzero(left) <= 1
