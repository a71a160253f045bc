"""A user's own memory and rule, against the built-in ones that they copy."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from catalogue import GAMES, ROOT, cut_off, table
from changing_games import KINDS, changing
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import afffp
from afffp import execution, simulation


class Geometric(afffp.CustomMemory):
    def __init__(self, z=0.1):
        self.z = z

    def start(self, prior):
        return prior

    def observe(self, state, seen):
        state *= 1 - self.z
        state[np.arange(len(seen)), seen] += self.z
        seen[:] = -5  # what it was given is its own
        return state


@dataclasses.dataclass(frozen=True)
class Hedge(afffp.CustomRule):
    speed: float = 0.3

    def start(self, batch, actions):
        return np.zeros((batch, actions)), np.array(-1)

    def strategy(self, state, payoffs, played):
        totals, number = state
        number += 1
        if payoffs is None:
            return np.full(totals.shape, 1 / totals.shape[1])
        allowed = payoffs > -np.inf
        # An action that cannot be played keeps its mean.
        behind = payoffs - payoffs.max(axis=1, keepdims=True)
        totals += np.where(allowed, behind, totals / max(number - 1, 1))
        logits = np.where(allowed, self.speed * totals, -np.inf)
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        payoffs[:] = np.nan
        return weights / weights.sum(axis=1, keepdims=True)


class Returns(afffp.CustomRule):
    """Whatever a function makes of even chances, from round `first` on."""

    def __init__(self, function, first=0):
        self.function, self.first = function, first

    def start(self, batch, actions):
        return [np.full((batch, actions), 1 / actions), -1]

    def strategy(self, state, payoffs, played):
        state[1] += 1
        return self.function(state[0].copy()) if state[1] >= self.first else state[0]


class Believes(afffp.CustomMemory):
    def __init__(self, function, first=0):
        self.rule = Returns(function, first)

    def start(self, prior):
        return self.rule.start(*prior.shape)

    def observe(self, state, seen):
        return self.rule.strategy(state, None, None)


def smooth(memory):
    return afffp.FictitiousPlay(memory, temperature=0.3, prior="random", inertia=0.2)


PAIRS = {
    "memory": (smooth(Geometric()), smooth(afffp.Geometric())),
    "continual": (afffp.ContinualPlay(Geometric()), afffp.ContinualPlay(afffp.Geometric())),
    "rule": (Hedge(), afffp.Hedge(0.3)),
}


def assert_same_play(game, rules, **options):
    ours, theirs = (afffp.play(game, rule, rng=4, record=True, **options) for rule in rules)
    assert_array_equal(ours.history.actions, theirs.history.actions)
    assert_array_equal(ours.best_actions, theirs.best_actions)
    assert_array_equal(ours.actions, theirs.actions)
    assert_allclose(ours.utility, theirs.utility, rtol=1e-12, atol=1e-12)
    assert_allclose(np.dstack(ours.history.beliefs), np.dstack(theirs.history.beliefs))
    assert_allclose(np.hstack(ours.beliefs), np.hstack(theirs.beliefs))


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("name", GAMES)
def test_it_plays_as_the_built_in_one(name, pair):
    for runs in (1, 3 if name == "custom" else 11):
        assert_same_play(GAMES[name], PAIRS[pair], rounds=15, runs=runs)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("kind", KINDS)
def test_so_it_does_as_the_game_changes(kind, pair, monkeypatch):
    monkeypatch.setattr(simulation, "_CELLS_IN_STEP", 100)
    runs = 2 if kind == "custom" else 19
    assert_same_play(changing(*KINDS[kind])[0], PAIRS[pair], rounds=30, runs=runs)


@pytest.mark.parametrize("pair", PAIRS)
def test_so_it_does_in_every_kernel_and_in_threads(pair, each_kernel, monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 1)
    assert_same_play(GAMES["3x1x4x2"], PAIRS[pair], rounds=10, runs=21, threads=3)


@given(
    st.lists(st.integers(1, 5), min_size=1, max_size=4),
    st.sampled_from(list(PAIRS)),
    st.integers(1, 18),
    st.sampled_from([0, 0, 0.4, 1]),
    st.sampled_from([1, 64, 2**15]),
)
def test_batches_and_lost_messages_make_no_difference(n_actions, pair, runs, loss, cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulation, "_CELLS_IN_STEP", cells)
        assert_same_play(table(*n_actions), PAIRS[pair], rounds=6, runs=runs, loss=loss)


def test_one_call_serves_many_runs():
    shapes = []
    rule = Returns(lambda rows: shapes.append(rows.shape) or rows)
    afffp.play(table(3, 2, 3), rule, rounds=2, runs=50)
    assert shapes == [(50, 2), (100, 3)] * 2


@pytest.mark.parametrize("pair", PAIRS)
def test_agents_hear_some_change_their_game_and_are_pickled(pair):
    generator, game = np.random.default_rng(0), changing("cut off")[0]
    teams = [[afffp.Agent(game, i, rule, rng=1) for i in range(5)] for rule in PAIRS[pair]]
    for number in range(30):
        actions, expected = ([agent.act() for agent in team] for team in teams)
        assert actions == expected
        trials = [agent.trial for agent in teams[1]]
        heard = [None if generator.random() < 0.3 else action for action in actions]
        spare = copy.copy(teams[0][0])
        for agent in [spare, *teams[0], *teams[1]]:
            agent.observe(heard, trials)
            if number == 20:
                agent.game = table(*game.n_actions)
        if number % 7 == 0:
            teams[0] = pickle.loads(pickle.dumps(teams[0]))
    assert_allclose(teams[0][0].beliefs, teams[1][0].beliefs)


@pytest.mark.parametrize("pair", PAIRS)
def test_members_and_comparisons(pair):
    game, rules = GAMES["vehicles"], dict(zip("ab", PAIRS[pair], strict=True))
    found = afffp.compare(game, rules, rounds=20, runs=9, rng=0).utility
    assert_array_equal(found["a"], found["b"])
    played = {name: [] for name in rules}
    for name, rule in rules.items():
        one, other = (afffp.LearningMember(game, i, rule, rng=2) for i in (0, 1))
        for now in range(15):
            one.receive(other.tick(now), now), other.receive(one.tick(now), now)
            played[name].append((one.action, other.action))
    assert played["a"] == played["b"]


def test_a_saved_study_notices_an_edit_too_slight_to_change_the_draws(tmp_path, monkeypatch):
    class Leaning(afffp.CustomRule):
        lean = 0.0

        def start(self, batch, actions):
            return np.full((batch, actions), 1 / actions)

        def strategy(self, state, payoffs, played):
            return state + np.array([self.lean, -self.lean])

    afffp.compare(GAMES["2x2"], {"mine": Leaning()}, rounds=9, out=tmp_path)
    monkeypatch.setattr(Leaning, "lean", 1e-4)
    with pytest.raises(ValueError, match="stud"):
        afffp.compare(GAMES["2x2"], {"mine": Leaning()}, rounds=9, out=tmp_path)


def test_a_saved_study_knows_its_rule(tmp_path, monkeypatch):
    def study(memory):
        rules = {"mine": smooth(memory)}
        return afffp.compare(GAMES["hill"], rules, rounds=9, runs=3, out=tmp_path).utility["mine"]

    def odd(z=0.1, **attributes):
        memory = Geometric(z)
        vars(memory).update({"a": np.ones(2), "b": np.exp, "c": memory, "d": np.nan} | attributes)
        return memory

    assert_array_equal(study(odd()), study(odd()))
    with pytest.raises(ValueError, match="different study"):
        study(odd(a=np.zeros(2)))
    monkeypatch.setattr(Geometric, "observe", lambda self, state, seen: state)
    with pytest.raises(ValueError, match="different study"):
        study(odd())


@pytest.mark.parametrize("shape", [(9,), (2, 3, 9), (0, 4), (2, 0)])
def test_tracking(shape):
    seen = np.random.default_rng(0).integers(3, size=shape)
    memories = Geometric(), afffp.Geometric()
    ours, theirs = (afffp.track(memory, seen, 3, prior=[1, 0, 3]) for memory in memories)
    assert_array_equal(ours.beliefs, theirs.beliefs)
    assert np.isnan(ours.forgetting).all()


def test_a_tracker_is_pickled_with_its_state():
    tracker = afffp.Tracker(Geometric(0.5), 2)
    tracker.update(0)
    for other in (copy.copy(tracker), pickle.loads(pickle.dumps(tracker)), tracker):
        other.update(1)
        assert other.belief.tolist() == [0.375, 0.625]


@pytest.mark.parametrize("chances", [[1, 0, 0], [1 - 1e-200, 0, 1e-200], [0.5, 0.4, 0.1]])
def test_nobody_plays_a_forbidden_action(chances):
    game = cut_off()
    rule = Returns(lambda rows: np.broadcast_to(chances, rows.shape))
    actions = afffp.play(game, rule, rounds=100, runs=40, rng=0, record=True).history.actions
    for player, times in enumerate(game.times):
        weights = np.isfinite(times) * chances
        weights = weights if weights.any() else np.isfinite(times)
        shares = np.bincount(actions[..., player].ravel(), minlength=3) / 4000
        assert_allclose(shares, weights / weights.sum(), atol=0.04)
        assert not shares[weights == 0].any()


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda rows: rows.astype(np.float32),
        lambda rows: rows.astype(">f8"),
        lambda rows: rows.astype(int),
        lambda rows: rows.astype(bool),
        lambda rows: rows * (1 + 1e-6),
        lambda rows: rows[::-1].copy()[::-1],
        lambda rows: rows[:, ::-1].copy()[:, ::-1],
        lambda rows: np.repeat(rows, 2, axis=1)[:, ::2],
    ],
)
def test_any_real_array_will_do(form, each_kernel):
    def by_row(rows):
        return np.eye(3)[np.arange(len(rows)) % 3]

    for make in (Returns, lambda function: afffp.FictitiousPlay(Believes(function))):
        rules = make(lambda rows: form(by_row(rows))), make(by_row)
        assert_same_play(GAMES["hill"], rules, rounds=3, runs=11)


def spoilt(value):
    def spoil(rows):
        rows[-1, :2] += value
        return rows

    return spoil


USES = {
    "Returns.strategy": lambda f: afffp.play(GAMES["hill"], Returns(f, 2), rounds=5, runs=11),
    "Believes.observe": lambda f: afffp.play(GAMES["hill"], smooth(Believes(f, 2)), rounds=5),
    r"Believes\.observe": lambda f: afffp.track(Believes(f, 2), [[0] * 5] * 2, 3),
}


@pytest.mark.parametrize("name", USES)
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (spoilt(np.nan), "NaN"),
        (spoilt(np.inf), "a sum of inf"),
        (spoilt(0.1), "a sum of 1.2"),
        (spoilt([-0.5, 0.5]), "a probability of -0.16"),
        (lambda rows: rows[0], r"shape \(3,\)"),
        (lambda rows: [[1], [0, 1]], "rows of different lengths"),
        (lambda rows: None, "None"),
        (lambda rows: rows + 0j, "values of type complex"),
    ],
)
def test_an_error_names_the_class_the_method_and_the_round(name, function, cause):
    with pytest.raises((TypeError, ValueError), match=f"{name} returned {cause}.* in round 2:"):
        USES[name](function)


@pytest.mark.parametrize("name", USES)
def test_the_users_code_keeps_its_subnormals_and_its_exception(name):
    error, tiny = ValueError("mine"), 5e-324

    def fail(rows):
        assert tiny * 2 > 0
        raise error

    with pytest.raises(ValueError, match="mine") as caught:
        USES[name](fail)
    assert caught.value is error


@pytest.fixture(scope="module")
def manual():
    """The names that the manual's first three examples define."""
    page, names = (ROOT / "docs" / "research.md").read_text(encoding="utf-8"), {}
    for block in page.split("```python\n")[1:4]:
        exec(block.partition("```")[0], names)
    return names


def test_the_kalman_filter_follows_a_strategy_and_finds_an_equilibrium(manual):
    kalman = manual["Kalman"]
    # By hand: along (1, -1) the variance is 1.1, the slope 0.5 and the surprise 0.5.
    step = 1.1 * 0.5 / (1.1 * 0.25 + 0.3) * 0.5
    assert afffp.track(kalman(), [0], 2).beliefs[1, 0] == pytest.approx(1 / (1 + np.exp(-2 * step)))
    seen = np.random.default_rng(0).choice(3, (50, 400), p=[0.6, 0.3, 0.1])
    beliefs = afffp.track(kalman(drift=0), seen, 3).beliefs[:, -1]
    assert_allclose(beliefs.mean(axis=0), [0.6, 0.3, 0.1], atol=0.02)
    game = afffp.NormalFormGame.common([[2, 0], [0, 1]])
    rule = afffp.FictitiousPlay(kalman(), prior="random")
    assert not game.regret(afffp.play(game, rule, rounds=100, runs=50, rng=0).actions).any()


def test_the_replicator_follows_its_differential_equation(manual):
    game, rule, wins = manual["rock_paper_scissors"], manual["Replicator"](), manual["wins"]
    actions = afffp.play(game, rule, rounds=2000, runs=100, rng=0, record=True).history.actions
    shares = np.eye(3)[actions].mean(axis=(0, 2)).reshape(20, 100, 3).mean(axis=1)
    times = (np.arange(20) + 0.5) * 100 * rule.step
    orbit = solve_ivp(lambda _, x: x * (wins @ x), (0, 10), np.arange(1, 4) / 6, t_eval=times).y.T
    assert np.ptp(orbit, axis=0).min() > 0.3
    assert_allclose(shares, orbit, atol=0.04)


def test_braess_paradox(manual):
    for name, loads, minutes in ("closed", [50, 50, 0], 65), ("opened", [0, 0, 100], 80):
        found = afffp.solve(manual[name], runs=1, rng=0)
        assert np.bincount(found.actions, minlength=3).tolist() == loads
        assert (found.utility, found.regret, found.status) == (-minutes, 0, "equilibrium")


def test_a_rules_own_attributes_may_have_any_names_and_values():
    class Uniform(afffp.CustomRule):
        temperature = feedback = prior = np.ones(3)

        def start(self, batch, actions):
            return np.full((batch, actions), 1 / actions)

        def strategy(self, state, payoffs, played):
            return state

    result = afffp.play(afffp.climbing_hill(), Uniform(), rounds=3000, runs=9, rng=0)
    assert np.hstack(result.frequencies) == pytest.approx(1 / 3, abs=0.05)
