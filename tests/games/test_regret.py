"""Regret of batches of profiles, and the action frequencies that it is taken of."""

import pickle

import numpy as np
import pytest
from catalogue import GAMES, RULES, SAMPLES
from numpy.testing import assert_array_equal

import afffp

MATRIX = np.random.default_rng(0).random((4, 6))
ZERO_SUM = afffp.NormalFormGame([MATRIX, -MATRIX])


@pytest.mark.parametrize("name", ["hill", "3x1x4x2", "cut off", "hard constraints", "custom"])
def test_regret_of_a_batch_is_that_of_each_profile(name):
    game = GAMES[name]
    history = afffp.play(game, RULES["smooth"], rounds=4, runs=3, rng=0, record=True).history
    mixed, pure = game.regret(history.frequencies), game.regret(history.actions)
    broadcast = game.regret([0, *history.frequencies[1:]])
    for index in np.ndindex(3, 4):
        profile = [shares[index] for shares in history.frequencies]
        assert mixed[index] == game.regret(profile)
        assert broadcast[index] == game.regret([0, *profile[1:]])
        assert pure[index] == game.regret(history.actions[index].tolist())
    assert game.regret(history.actions[:0]).shape == (0, 4)


def test_batches_that_are_wrong_or_unclear():
    with pytest.raises(ValueError, match="shapes do not match"):
        ZERO_SUM.regret([np.full((2, 4), 1 / 4), np.full((3, 6), 1 / 6)])
    with pytest.raises(ValueError, match=r"profile\[0\] must sum to 1, not 2"):
        ZERO_SUM.regret([[[1, 0, 0, 0], [1, 1, 0, 0]], 0])
    with pytest.warns(UserWarning, match="could be 2 joint actions"):
        assert GAMES["2x2"].regret(np.eye(2, dtype=int)) == GAMES["2x2"].regret([0, 1])


def test_frequencies_are_saved_and_older_results_have_what_they_can(tmp_path):
    saved = afffp.Result.load(SAMPLES / "result-2.npz")
    rule = afffp.FictitiousPlay(temperature=30.0)
    fresh = afffp.play(GAMES["hill"], rule, rounds=12, runs=2, rng=0)
    older = afffp.Result.load(SAMPLES / "result-1.npz")
    for result in (saved, older, pickle.loads(pickle.dumps(fresh))):
        assert_array_equal(result.frequencies, fresh.frequencies)
    with np.load(SAMPLES / "result-1.npz") as arrays:
        np.savez(tmp_path / "old.npz", **{k: v for k, v in arrays.items() if "history" not in k})
    afffp.Result.load(tmp_path / "old.npz").save(tmp_path / "again.npz")
    assert afffp.Result.load(tmp_path / "again.npz").frequencies is None
