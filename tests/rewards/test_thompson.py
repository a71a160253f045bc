"""Thompson sampling in games, and the manual's examples of learning from rewards."""

import re

import numpy as np
import pytest
from catalogue import ROOT
from gymnasium.spaces import Discrete
from numpy.testing import assert_array_equal
from pettingzoo import ParallelEnv
from pettingzoo.test import parallel_api_test
from pettingzoo.utils.conversions import aec_to_parallel, parallel_to_aec

import afffp

RULE = afffp.ThompsonSampling()


def ring(unit, origin, soft):
    """Neighbours must differ, and each has its own costs if they are `soft`."""
    costs = origin + unit * soft * np.random.default_rng(0).random((12, 3))
    apart = np.where(np.eye(3), np.inf, 0)
    tables = [((i, (i + 1) % 12), apart) for i in range(12)] + [((i,), costs[i]) for i in range(12)]
    return afffp.ConstraintGame([3] * 12, tables)


@pytest.mark.parametrize("soft", [False, True])
def test_hard_constraints_are_mended_in_any_unit(soft):
    plain, *others = (
        afffp.play(ring(*units, soft), RULE, rounds=2000, runs=9, rng=0, record=True)
        for units in ((1, 0), (1e-9, 0), (1e6, 3e7))
    )
    assert np.isfinite(plain.utility[:, 1000:]).mean() > 0.9
    assert np.isfinite(plain.history.forgetting).all()
    for other in others:
        assert_array_equal(other.history.actions[:, :200], plain.history.actions[:, :200])


def test_a_margin_does_not_excuse_a_broken_constraint():
    rule = afffp.ThompsonSampling(margin=1000)
    result = afffp.play(ring(1, 0, True), rule, rounds=2000, runs=9, rng=0)
    assert np.isfinite(result.utility[:, 1000:]).mean() > 0.9


def test_where_every_action_breaks_a_constraint_all_are_played():
    game = afffp.ConstraintGame([3, 3], [((0, 1), np.full((3, 3), np.inf))])
    result = afffp.play(game, RULE, rounds=600, runs=9, rng=0)
    assert (result.frequencies[0] > 0.1).all()


def test_an_incident_is_tried_once_it_can_be_reached_and_not_before():
    town = afffp.DisasterGame([[5, np.inf]], [1], [1, 1], penalty=100)
    game = afffp.ChangingGame(town, [(50, {"times": [[5, 1]]}), (90, {"times": [[5, np.inf]]})])
    actions = afffp.play(game, RULE, rounds=200, runs=9, rng=0, record=True).history.actions[..., 0]
    assert not actions[:, :50].any()
    assert actions[:, 50].all()
    assert not actions[:, 90:].any()


def test_the_command(command, tmp_path):
    game = afffp.VehicleTargetGame.random(4, 3, rng=0)
    afffp.save(game, tmp_path / "game.json")
    flags = "--rule thompson-sampling --forgetting 0.9 --noise 2 --rounds 60 --seed 3 --out"
    status, _, _ = command("play", tmp_path / "game.json", *flags.split(), tmp_path / "out.npz")
    expected = afffp.play(game, afffp.ThompsonSampling(0.9), rounds=60, rng=3, noise=2)
    assert status == 0
    assert_array_equal(afffp.Result.load(tmp_path / "out.npz").utility, expected.utility)


@pytest.fixture(scope="module")
def manual():
    """The names that the page's examples define."""
    page, names = (ROOT / "docs" / "rewards.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(block, names)
    return names


class Channels(ParallelEnv):
    """Three radios share three channels, in episodes of 50 steps."""

    def __init__(self):
        self.metadata, self.possible_agents = {"name": "channels"}, ["a", "b", "c"]
        self.space, self.taken, self.render_mode = Discrete(3), [], None

    def action_space(self, agent):
        return self.space

    observation_space = action_space

    def reset(self, seed=None, options=None):
        self.agents, self.left = list(self.possible_agents), 50
        return dict.fromkeys(self.agents, 0), {name: {} for name in self.agents}

    def step(self, actions):
        self.taken.append(list(actions.values()))
        self.left -= 1
        self.agents = self.agents if self.left else []
        rewards = {name: 1 / self.taken[-1].count(action) for name, action in actions.items()}
        ended, cut = dict.fromkeys(actions, False), dict.fromkeys(actions, not self.left)
        return actions, rewards, ended, cut, {name: {} for name in actions}


@pytest.mark.parametrize("converted", [False, True])
def test_bandits_learn_in_a_pettingzoo_environment(converted, manual):
    parallel_api_test(Channels(), num_cycles=60)
    env = Channels()
    # PettingZoo's own environments come through this wrapper.
    manual["learn"](aec_to_parallel(parallel_to_aec(env)) if converted else env, 1000)
    assert np.mean([len(set(row)) == 3 for row in env.taken[500:]]) > 0.9


def test_q_learning_finds_the_best_arm(manual):
    game = afffp.NormalFormGame([[1, 3, 2]])
    result = afffp.play(game, manual["QLearning"](), rounds=3000, runs=200, rng=0, noise=0.5)
    # It explores in one round of 20, and a third of those fall on the best arm.
    assert np.mean(result.utility[:, -200:] == 3) == pytest.approx(1 - 0.05 * 2 / 3, abs=0.01)


def test_q_learning_gets_over_a_broken_constraint(manual):
    result = afffp.play(ring(1, 0, False), manual["QLearning"](), rounds=500, runs=9, rng=0)
    assert np.isfinite(result.best_utility).all()
