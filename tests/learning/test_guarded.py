"""Guarded play draws from estimates, and returns what full arithmetic does, bit for bit."""

import dataclasses
import time

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import afffp
from afffp.compiled import backend
from afffp.simulation import Simulation

# Values from 0 to 1.
VALUES = {
    "spread": lambda generator, shape: generator.random(shape),
    "ties": lambda generator, shape: generator.integers(0, 3, shape) / 2,
    "near ties": lambda generator, shape: 1 - 1e-7 * generator.integers(0, 3, shape),
    "uneven": lambda generator, shape: 10.0 ** -generator.choice([0, 0, 1, 9, 45, 300], shape),
}


def vehicles(values, generator, unit):
    shape = generator.choice([1, 2, 7, 17, 30, 41]), generator.choice([1, 2, 3, 5, 9, 30])
    return afffp.VehicleTargetGame(unit * values(shape[1]), values(shape))


def disaster(values, generator, unit, expectation="mean"):
    shape = generator.choice([1, 3, 20, 33]), generator.choice([1, 2, 4, 5, 11])
    times = np.where(generator.random(shape) < 0.2, np.inf, unit * values(shape))
    times[:, 0] = unit * values(shape[0])
    seats, casualties = generator.integers(1, 5, shape[0]), generator.integers(0, 12, shape[1])
    options = {"penalty": unit / 4, "standby": bool(generator.integers(2))}
    return afffp.DisasterGame(times, seats, casualties, expectation=expectation, **options)


def normal_form(values, generator, unit):
    shape = [(3, 3, 3), (2, 2), (5, 5), (4,), (3, 1, 4, 2), (12, 9)][generator.integers(6)]
    # Adding up to zero, the payoffs seldom give play a place to settle.
    payoffs = values((len(shape), *shape))
    return afffp.NormalFormGame(unit * (payoffs - np.roll(payoffs, 1, axis=0) * (len(shape) > 1)))


def constraints(values, generator, unit):
    n_actions = generator.integers(1, 5, 7)
    scopes = [generator.choice(7, 1 + k % 3, replace=False) for k in range(6)]
    tables = [unit * values(n_actions[scope]) for scope in scopes]
    tables[1].flat[0] = np.inf
    return afffp.ConstraintGame(n_actions, zip(scopes, tables, strict=True))


KINDS = {
    "vehicles": vehicles,
    "mean disaster": disaster,
    "exact disaster": lambda *arguments: disaster(*arguments, "exact"),
    "normal form": normal_form,
    "constraints": constraints,
}
MEMORIES = [
    afffp.Adaptive(),
    afffp.Adaptive(gamma=0.05, in_sample=True),
    afffp.Geometric(0.9),
    afffp.Geometric(1),
    afffp.Empirical(),
    afffp.SelfTuning(),
    afffp.ParticleFilter(4),
]


@st.composite
def cases(draw, kind, units, temperatures):
    """A game, a rule with a temperature in the game's unit, and a number of runs."""
    generator = np.random.default_rng(draw(st.integers(0, 9999)))
    values, unit = VALUES[draw(st.sampled_from(list(VALUES)))], draw(st.sampled_from(units))
    game = KINDS[kind](lambda shape: values(generator, shape), generator, unit)
    skewed = [1e-9 + generator.random(n) ** 20 for n in game.n_actions]
    rule = afffp.FictitiousPlay(
        draw(st.sampled_from(MEMORIES)),
        temperature=min(1e308, max(5e-324, unit * draw(st.sampled_from(temperatures)))),
        prior=draw(st.sampled_from(["uniform", "random", skewed])),
        inertia=draw(st.sampled_from([0, 0, 0.4])),
        penalty=draw(st.sampled_from([1, afffp.Ramp(0.01, 1, 10)])),
    )
    few = [1, 2, 3, 5, 8] if kind in ("vehicles", "mean disaster") else []
    return game, rule, draw(st.sampled_from([*few, 9, 19]))


def played(game, rule, rounds, runs, guarded=True, threads=1):
    shortcuts = frozenset({"batches", "guard"} if guarded else ())
    simulation = Simulation(game, rule, rounds, runs, 7, threads=threads, shortcuts=shortcuts)
    simulation.run()
    return simulation


def assert_same(found, expected):
    """The beliefs depend on every action and its round, so any other draw shows in them."""
    for name, array in expected.arrays._asdict().items():
        assert_array_equal(getattr(found.arrays, name), array, name)


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_every_result_is_that_of_full_arithmetic(kind, data, use_kernel):
    units = [1, 1, 1e-310, 1e-270, 1e-40, 1e40, 1e270]
    game, rule, runs = data.draw(cases(kind, units, [1e-9, 1e-3, 0.01, 0.1, 1, 1e9, 1e300]))
    if data.draw(st.booleans()):
        cooling = afffp.Ramp(rule.temperature, max(5e-324, rule.temperature / 5), 12)
        rule = dataclasses.replace(rule, temperature=cooling)
    expected = played(game, rule, 21, runs, guarded=False)
    for name in backend.AVAILABLE:
        use_kernel(name)
        assert_same(played(game, rule, 21, runs), expected)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=settings().max_examples // 4)
@given(data=st.data())
def test_a_draw_on_the_boundary_between_two_actions(kind, data, use_kernel):
    """Floats cannot tell two such close temperatures apart, so the guard must see the doubt."""
    game, rule, runs = data.draw(cases(kind, [1, 1e-200, 1e200], [1e-3, 0.01, 0.1]))
    rule = dataclasses.replace(rule, inertia=0)

    def at(temperature, guarded=False):
        return played(game, dataclasses.replace(rule, temperature=temperature), 16, runs, guarded)

    low, high = rule.temperature, 3 * rule.temperature
    first = at(low).arrays.beliefs
    assume((at(high).arrays.beliefs != first).any())
    while high - low > 1e-11 * low:
        middle = (low + high) / 2
        low, high = (middle, high) if (at(middle).arrays.beliefs == first).all() else (low, middle)
    for name in backend.AVAILABLE:
        use_kernel(name)
        for temperature in (low, high):
            found = at(temperature, guarded=True)
            assert_same(found, at(temperature))
            assert not found.plan.guarded or found.simulators[0].doubts


PAPER = {
    "vehicles": (afffp.VehicleTargetGame.random(30, 30, rng=0), 1),
    "disaster": (afffp.DisasterGame.random(20, 5, rng=0, expectation="mean"), 0.01),
    "hill": (afffp.climbing_hill(), 30),
}


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_games_are_guarded_and_seldom_in_doubt(name, each_kernel):
    game, temperature = PAPER[name]
    rule = afffp.FictitiousPlay(temperature=temperature)
    found = played(game, rule, 200, 37, threads=2)
    assert found.plan.guarded
    assert sum(each.doubts for each in found.simulators) < 0.005 * 200 * found.arrays.actions.size
    assert_same(found, played(game, rule, 200, 37, guarded=False))


def test_play_that_can_settle_is_left_to_do_so():
    assert not played(
        afffp.climbing_hill(), afffp.FictitiousPlay(temperature=1), 20, 32
    ).plan.guarded


@pytest.mark.parametrize("runs", [1, 3, 16])
def test_a_deadline_leaves_the_actions_and_bests_so_far(runs):
    game, rule = PAPER["disaster"][0], afffp.FictitiousPlay(temperature=1)
    cut = Simulation(game, rule, 10**4, runs, 7)
    cut.run(deadline=time.monotonic())
    begun = np.isfinite(cut.arrays.best_utility)
    assert cut.plan.guarded
    assert 0 < cut.played < 10**4
    whole = played(game, rule, cut.played // begun.sum(), runs, guarded=False)
    for name in ("actions", "best_actions", "best_utility"):
        assert_array_equal(getattr(cut.arrays, name)[begun], getattr(whole.arrays, name)[begun])
