"""A bandit's estimates, its place beside `play`, and its handling of awkward rewards."""

import pickle

import numpy as np
import pytest
from catalogue import GAMES, SAMPLES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import afffp
from afffp import Bandit, ThompsonSampling


def pulls(reward, rounds=2000, n=4, rule=None, seed=0, bandit=None):
    """The actions of a bandit that is paid `reward(action, round, generator)`."""
    bandit = bandit or Bandit(n, rule or ThompsonSampling(), rng=seed)
    generator, actions = np.random.default_rng(seed), []
    for number in range(rounds):
        actions.append(bandit.act())
        bandit.observe(reward(actions[-1], number, generator))
    return np.array(actions)


def noisy(action, number, generator):
    return action + generator.normal()


def moves(actions):
    return np.count_nonzero(np.diff(actions))


@given(st.lists(st.integers(-99, 99), min_size=1, max_size=30), st.floats(0.001, 1))
def test_an_estimate_is_the_discounted_mean(rewards, factor):
    bandit = Bandit(1, ThompsonSampling(factor))
    pulls(lambda _, number, __: rewards[number], len(rewards), bandit=bandit)
    weights = factor ** np.arange(len(rewards))[::-1]
    assert_allclose(bandit.estimates, np.average(rewards, weights=weights), atol=1e-9)
    assert bandit.forgetting == pytest.approx(factor)


@pytest.mark.parametrize("drift", [0, 0.01, 0.1, 0.5])
def test_it_predicts_a_random_walk_almost_as_well_as_the_kalman_filter(drift):
    generator, bandit, errors = np.random.default_rng(0), Bandit(1), []
    gain, filtered = drift * (np.sqrt(drift**2 + 4) - drift) / 2, 0
    for reward in generator.normal(size=12_000) + np.cumsum(generator.normal(0, drift, 12_000)):
        errors.append([reward - bandit.estimates[0], reward - filtered])
        filtered += gain * (reward - filtered)
        bandit.act()
        bandit.observe(reward)
    ours, best = np.mean(np.square(errors[2000:]), axis=0)
    assert ours < 1.03 * best


@pytest.mark.parametrize("rule", [ThompsonSampling(), ThompsonSampling(0.9, margin=0.1)], ids=repr)
@pytest.mark.parametrize("name", ["hill", "17x37", "vehicles", "constraints", "custom"])
def test_it_replays_the_first_player(name, rule):
    game = GAMES[name]
    history = afffp.play(game, rule, rounds=300, runs=9, rng=4, record=True).history
    bandit = Bandit(game.n_actions[0], rule, rng=4)
    actions = pulls(lambda _, number, __: history.payoffs[0, number, 0], 300, bandit=bandit)
    assert_array_equal(actions, history.actions[0, :, 0])
    assert bandit.forgetting == history.forgetting[0, -1, 0]


def test_with_noise_it_chooses_as_in_play_in_distribution():
    game = afffp.NormalFormGame([[0, 1, 2]])
    played = afffp.play(game, ThompsonSampling(), rounds=30, runs=4000, rng=0, noise=1)
    expected = played.frequencies[0]
    found = [np.bincount(pulls(noisy, 30, 3, seed=seed)) / 30 for seed in range(1000)]
    error = expected.std(axis=0) * np.sqrt(1 / 4000 + 1 / 1000)
    assert (abs(np.mean(found, axis=0) - expected.mean(axis=0)) < 4 * error).all()


@pytest.mark.parametrize(("unit", "origin"), [(1e-200, 0), (1e200, 0), (3, -1e5), (0.01, 7)])
@pytest.mark.parametrize("margin", [0, 0.3])
@pytest.mark.parametrize(
    "reward",
    [noisy, lambda a, t, g: float(g.random() < 0.1 * a), lambda a, t, g: min(a, 2)],
    ids=["normal", "0 or 1", "ties"],
)
def test_the_unit_and_origin_do_not_matter(reward, margin, unit, origin):
    rule = ThompsonSampling(margin=margin * unit)
    moved = pulls(lambda *now: origin + unit * reward(*now), 1000, rule=rule)
    assert_array_equal(moved, pulls(reward, 1000, rule=ThompsonSampling(margin=margin)))


@pytest.mark.parametrize("origin", [-1e5, 7])
def test_jumps_with_no_noise_depend_on_the_origin_only_by_rounding(origin):
    """An estimate closes in on the new reward, and ties with it sooner if the origin is large."""
    moved, plain = (pulls(lambda a, t, g, o=o: o + (a + t // 300) % 4) for o in (origin, 0))
    assert np.mean(moved == plain) > 0.9


AWKWARD = {
    "no noise": lambda a, t, g: a,
    "true or false": lambda a, t, g: g.random() < 0.2 + 0.2 * a,
    "all 0 at first": lambda a, t, g: int(a == 3 and t > 500 and g.random() < 0.2),
    "heavy tails": lambda a, t, g: a + g.standard_t(2),
    "one wild reward": lambda a, t, g: -1e9 if t == 100 else noisy(a, t, g),
    "an awful action": lambda a, t, g: noisy(a, t, g) if a else -1.7e308,
    "the best was awful": lambda a, t, g: noisy(a, t, g) - 1e6 * (a == 3 and t < 500),
    "a tie ends": lambda a, t, g: 1 + (a == 3 and t > 500) - (a == 0),
    "the order turns round": lambda a, t, g: a if t > 1000 else -a,
    "mostly unmeasured": lambda a, t, g: noisy(a, t, g) if g.random() < 0.1 else None,
    "one is never measured": lambda a, t, g: noisy(a, t, g) if a else None,
    "one stops being measured": lambda a, t, g: noisy(a, t, g) if a or t < 50 else None,
}


@pytest.mark.parametrize("name", AWKWARD)
def test_it_ends_on_the_best_action(name):
    late = [pulls(AWKWARD[name], 3000, seed=seed)[2000:] for seed in range(5)]
    assert np.mean(np.equal(late, 3)) > 0.85


@pytest.mark.parametrize("calm", [1000, 6000])
@pytest.mark.parametrize(
    "measure",
    [lambda mean, g: mean + 0.05 * g.normal(), lambda mean, g: g.random() < mean],
    ids=["normal", "0 or 1"],
)
def test_a_dead_channel_is_soon_left_and_is_found_when_it_returns(measure, calm):
    def reward(action, number, generator):
        dead = calm <= number < calm + 300
        return measure([0 if dead else 0.95, 0.6, 0.4][action], generator)

    runs = np.array([pulls(reward, calm + 1800, 3, seed=seed) == 0 for seed in range(5)])
    # After the long calm, the gradient alone would take about 70 rounds to leave.
    assert np.median(runs[:, calm : calm + 100].sum(axis=1)) < 20
    assert runs[:, -500:].mean() > 0.9


def test_short_bursts_of_loss_do_not_cost_the_best_channel():
    def reward(action, number, generator):
        return generator.random() < [0 if number % 300 > 293 else 0.97, 0.8, 0.6][action]

    assert np.mean([pulls(reward, 3000, 3, seed=seed) == 0 for seed in range(8)]) > 0.75


@pytest.mark.parametrize(
    "reward", [1, True, np.True_, np.uint8(1), np.float16(1), np.array(1.0), np.array(True)]
)
def test_any_kind_of_scalar_is_a_reward(reward):
    bandit = Bandit(1)
    bandit.act()
    bandit.observe(reward)
    assert bandit.estimates.tolist() == [1.0]


def test_each_action_is_tried_once_first():
    bandit = Bandit(200, rng=0)
    assert np.isnan(bandit.estimates).all()
    first = pulls(lambda a, t, g: a, 200, bandit=bandit)
    assert sorted(first) == bandit.estimates.tolist() == list(range(200)) != first.tolist()


def test_actions_that_tie_are_no_reason_to_move():
    assert moves(pulls(lambda a, t, g: min(a, 1))) < 60


def test_a_margin_saves_moves_and_gives_up_no_large_gain():
    free, priced = (
        [pulls(lambda a, t, g: 0.1 * a + g.normal(), rule=rule, seed=seed) for seed in range(5)]
        for rule in (ThompsonSampling(), ThompsonSampling(margin=0.5))
    )
    assert moves(priced) < moves(free) / 2
    jump = pulls(lambda a, t, g: a if t > 300 else -a, rule=ThompsonSampling(margin=0.5))
    assert np.mean(jump[1500:] == 3) > 0.9
    assert moves(pulls(noisy, rule=ThompsonSampling(margin=1e6))) == 3


@pytest.mark.parametrize(
    "bad", [np.nan, np.inf, -np.inf, np.float32("nan"), np.array(np.nan), 10**400, "1", [1]]
)
def test_a_bad_reward_is_refused_and_changes_nothing(bad):
    bandit = Bandit(4, rng=0)
    pulls(noisy, 20, bandit=bandit)
    bandit.act()
    before = pickle.dumps(bandit)
    with pytest.raises((TypeError, ValueError), match=r"reward must be a (finite )?number"):
        bandit.observe(bad)
    assert pickle.dumps(bandit) == before


def test_calls_out_of_turn_are_refused():
    bandit = Bandit(2)
    with pytest.raises(RuntimeError, match="out of turn"):
        bandit.observe(1)
    bandit.act()
    with pytest.raises(RuntimeError, match="called twice"):
        bandit.act()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bandit(0), "n_actions must be at least 1"),
        (lambda: Bandit(10**14), "actions"),
        (lambda: Bandit(2, afffp.Hedge()), "must be a ThompsonSampling"),
        (lambda: Bandit(2, ThompsonSampling), r"make one with ThompsonSampling\(\)"),
        (lambda: ThompsonSampling(0), "forgetting must be at least 0.001"),
        (lambda: ThompsonSampling(margin=-1), "margin must be at least 0"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError, MemoryError), match=message):
        make()


def test_a_pickle_carries_on_between_any_two_calls():
    bandit, generator, actions = Bandit(4, rng=0), np.random.default_rng(0), []
    for number in range(300):
        bandit = pickle.loads(pickle.dumps(bandit))
        actions.append(bandit.act())
        bandit = pickle.loads(pickle.dumps(bandit))
        bandit.observe(AWKWARD["mostly unmeasured"](actions[-1], number, generator))
    assert_array_equal(actions, pulls(AWKWARD["mostly unmeasured"], 300))


def test_the_saved_sample_carries_on():
    bandit = pickle.loads((SAMPLES / "bandit-1.pickle").read_bytes())
    twin = Bandit(4, ThompsonSampling(margin=0.01), rng=0)
    pulls(lambda a, t, g: (a * t) % 7, 100, bandit=twin)
    assert (bandit.rule, bandit.forgetting) == (twin.rule, twin.forgetting)
    assert_array_equal(bandit.estimates, twin.estimates)
    assert_array_equal(pulls(noisy, bandit=bandit), pulls(noisy, bandit=twin))
    with pytest.raises(ValueError, match="format version 2"):
        bandit.__setstate__(bandit.__getstate__() | {"version": 2})
