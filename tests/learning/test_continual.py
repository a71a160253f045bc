import itertools
import pickle

import numpy as np
import pytest
from catalogue import GAMES, MEMORIES
from changing_games import changing
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.optimize import linear_sum_assignment
from test_agent import one_round, team

import afffp
from afffp import tuning
from afffp.games import redrawn
from afffp.reproduce import changing_graphs

RULE = afffp.ContinualPlay()
CLASH = np.where(np.eye(4), np.inf, 0)


def actions_of(game, rounds, rule=RULE, rng=3, **options):
    return afffp.play(game, rule, rounds=rounds, rng=rng, record=True, **options).history.actions[0]


def announced(game, rounds, rule=RULE):
    """Each round's actions and trials, and the beliefs with which it began."""
    agents, rows = team(game, rule), []
    for _ in range(rounds):
        beliefs = agents[0].beliefs
        rows.append((one_round(agents), [agent.trial for agent in agents], beliefs))
    return rows


@pytest.mark.parametrize("name", MEMORIES)
def test_the_reported_beliefs_are_the_slow_memory_of_the_trials(name):
    game, rule = GAMES["colouring"], afffp.ContinualPlay(MEMORIES[name])
    trials = np.array([row[1] for row in announced(game, 40, rule)])
    history = afffp.play(game, rule, rounds=40, rng=3, record=True).history
    expected = afffp.track(rule.memory, trials[:, 0], 3, rng=3)
    assert_array_equal(history.beliefs[0][0], expected.beliefs[1:])
    assert_array_equal(history.forgetting[0, :, 0], expected.forgetting[1:])


def saving(game, player, actions, trials, beliefs):
    """What docs/continual.md says that a move to the last trial saves, table by table."""
    settings, saved, risk = tuning.CONTINUAL["constraint"][1], 0, 0
    for scope, table in game.constraints:
        if player not in scope:
            continue
        axis, others = list(scope).index(player), [k for k in scope if k != player]
        expected = table.take(actions[player], axis) - table.take(trials[player], axis)
        certain, both = (expected[tuple(plan[k] for k in others)] for plan in (actions, trials))
        for other in others:
            expected = np.tensordot(beliefs[other], expected, 1)
        saved += settings.action_weight * certain + (1 - settings.action_weight) * expected
        risk = max(risk, certain - both)
    return saved - settings.caution * risk


@pytest.mark.parametrize("margin", [0, 0.2])
@pytest.mark.parametrize("name", ["colouring", "fractional pairs", "constraints"])
def test_an_action_moves_to_its_last_trial_just_when_that_pays(name, margin):
    (changing_game, by_round), moves = changing(name), 0
    rows = announced(changing_game, len(by_round), afffp.ContinualPlay(margin=margin))
    rounds = zip(by_round[1:], itertools.pairwise(rows), strict=True)
    for game, ((last, trials, _), (actions, _, beliefs)) in rounds:
        for player in range(game.n_players):
            gain = saving(game, player, last, trials, beliefs) - margin
            if abs(gain) > 1e-4 or trials[player] == last[player]:
                assert actions[player] == (trials if gain > 0 else last)[player]
                moves += gain > 0
    assert moves >= 2


def test_a_player_needs_only_its_own_tables_and_its_neighbours():
    game = GAMES["pairs"]
    agents, near = [], []
    for player in range(game.n_players):
        own = [pair for pair in game.constraints if player in pair[0]]
        agents.append(afffp.Agent(afffp.ConstraintGame(game.n_actions, own), player, RULE, rng=3))
        near.append({other for scope, _ in own for other in scope})
    for expected in actions_of(game, 60).tolist():
        assert [agent.act() for agent in agents] == expected
        trials = [agent.trial for agent in agents]
        for agent, heard in zip(agents, near, strict=True):
            agent.observe(
                *(
                    [k if i in heard else None for i, k in enumerate(row)]
                    for row in (expected, trials)
                )
            )


def test_the_units_of_the_costs_make_no_difference():
    game = changing_graphs.instance("small-world", "still", 0, players=20, rounds=1).game
    scaled = afffp.ConstraintGame(game.n_actions, [(s, 2.0**-40 * t) for s, t in game.constraints])
    assert_array_equal(actions_of(game, 100), actions_of(scaled, 100))


def test_it_keeps_up_when_all_costs_change_in_scale():
    first, later = (
        changing_graphs.instance("colouring", "still", seed, players=40, rounds=1).game
        for seed in (0, 1)
    )
    tiny = afffp.ConstraintGame(later.n_actions, [(s, 1e-9 * t) for s, t in later.constraints])
    played = actions_of(afffp.ChangingGame(first, [(200, tiny)]), 700)[500:]
    rival = afffp.play(later, afffp.BestResponse(), rounds=200, runs=8, rng=0).utility[:, -1]
    assert later.utility(played).mean() > rival.mean()


@given(st.integers(0, 10**6))
def test_actions_that_keep_every_hard_constraint_go_on_doing_so(seed):
    generator = np.random.default_rng(seed)
    scopes = [generator.choice(8, generator.integers(1, 4), replace=False) for _ in range(12)]
    tables = [generator.random((3,) * len(scope)) for scope in scopes]
    tables = [np.where(generator.random(t.shape) < 0.1, np.inf, t) for t in tables]
    game = afffp.ConstraintGame([3] * 8, zip(scopes, tables, strict=True))
    kept = np.isfinite(afffp.play(game, RULE, rounds=150, runs=2, rng=seed).utility)
    assert (kept[:, 1:] >= kept[:, :-1]).all()


@pytest.mark.parametrize(
    "table",
    [CLASH, np.where(np.eye(4), 0, np.inf), np.where(np.tri(4), np.inf, 0)],
    ids=["differ", "agree", "in order"],
)
def test_broken_hard_constraints_are_mended(table):
    likings = np.random.default_rng(0).random((4, 4))
    chain = [((i, i + 1), table) for i in range(3)]
    game = afffp.ConstraintGame([4] * 4, [*chain, *(((i,), likings[i]) for i in range(4))])
    assert np.isfinite(afffp.play(game, RULE, rounds=400, runs=20, rng=0).utility[:, -1]).all()


@pytest.mark.parametrize("penalty", [None, 1e6])
def test_with_no_seat_to_spare_it_follows_scipys_assignments(penalty):
    tables = np.random.default_rng(0).random((8, 6, 6))
    towns = [afffp.DisasterGame(table, [1] * 6, [1] * 6, penalty=penalty) for table in tables]
    game = afffp.ChangingGame(towns[0], [(300 * k, town) for k, town in enumerate(towns)])
    played = actions_of(game, 2400).reshape(8, 300, 6)[:, 150:]
    best = sum(table[linear_sum_assignment(table)].mean() for table in tables)
    assert (np.sort(played) == np.arange(6)).all(axis=2).mean() > 0.99
    assert sum(map(afffp.DisasterGame.travel, towns, played)).mean() <= 1.05 * best


def test_vehicles_stay_near_the_optimum_that_brute_force_finds():
    plans, shares = np.array([*np.ndindex((5,) * 6)]), []
    for seed in range(6):
        game = redrawn.vehicles(6, 5, change=0.001, rounds=2000, rng=seed)
        utility = afffp.play(game, RULE, rounds=2000, rng=0).utility[0]
        shares += [utility[t] / game.at(t).utility(plans).max() for t in range(99, 2000, 200)]
    assert 0.99 < np.mean(shares) < 1


def test_a_crowd_of_idle_ambulances_does_not_rush_about():
    generator = np.random.default_rng(0)
    bases, sites = generator.random((120, 1, 2)), generator.random((30, 2))
    times = np.linalg.norm(bases - sites, axis=-1)
    game = afffp.DisasterGame(times, [2] * 120, [5] * 30, standby=True)
    played = actions_of(game, 500)[300:]
    assert game.shortfall(played).sum(axis=1).mean() < 1
    assert game.travel(played).mean() < 1.5 * game.travel(afffp.solve(game, rng=0).actions)


def test_like_players_neither_herd_nor_leave_people_whom_they_had_seated():
    generator = np.random.default_rng(0)
    fleet = afffp.VehicleTargetGame(100 * generator.random(60), np.full((60, 60), 0.8))
    utility = afffp.play(fleet, RULE, rounds=600, rng=0).utility[0, 300:]
    assert utility.mean() > 0.99 * afffp.solve(fleet).utility
    times = np.tile(generator.uniform(3, 30, 10), (40, 1))
    depot = afffp.DisasterGame(times, [1] * 40, [3] * 10, standby=True)
    seated = depot.shortfall(actions_of(depot, 600)).sum(axis=1) == 0
    assert seated[seated.argmax() :].all()
    assert seated[200]


def test_it_climbs_the_hill_and_selfish_players_do_not_collude():
    assert (afffp.play(GAMES["hill"], RULE, rounds=300, runs=20, rng=0).utility[:, -1] == 100).all()
    dilemma = afffp.NormalFormGame.from_cells([[(3, 3), (0, 5)], [(5, 0), (1, 1)]])
    assert (actions_of(dilemma, 200)[20:] == 1).all()


@pytest.mark.parametrize("loss", [0, 0.3])
def test_it_beats_best_response_on_changing_problems(loss):
    games = [
        changing_graphs.instance("channels", "fast", 0, players=40, rounds=500),
        redrawn.vehicles(12, 12, change=0.005, rounds=500, rng=0),
        redrawn.town(12, 4, change=0.005, rounds=500, rng=0),
    ]
    # With lost messages a town's moves leave people waiting for a round, which DSA seldom does.
    games = games[:2] if loss else games
    rivals = [afffp.BestResponse(inertia=inertia) for inertia in (0.3, 0.5, 0.7)]
    for game in games:
        ours, *others = (
            afffp.play(game, rule, rounds=500, runs=3, rng=0, loss=loss).utility[:, 100:].mean()
            for rule in (RULE, *rivals)
        )
        assert ours > max(others)


def test_trials_are_asked_for_and_checked():
    agent, plain = afffp.Agent(GAMES["hill"], 1, RULE, rng=0), team(GAMES["hill"], afffp.Hedge())[0]
    assert agent.trial is None
    assert (agent.act(), plain.act() >= 0, plain.trial) == (agent.trial, True, None)
    before = pickle.dumps(agent)
    with pytest.raises(TypeError, match="trials"):
        agent.observe([0, 0, 0])
    for wrong in ([0, 0, 3], [0, 0], [-1, 0, 0]):
        with pytest.raises(ValueError, match="trials"):
            agent.observe([0, 0, 0], wrong)
    assert pickle.dumps(agent) == before
    agent.observe(np.array([2, 0, 1]), [None, None, np.int8(0)])
    assert [belief.argmax() for belief in agent.beliefs] == [2, agent.trial, 0]


def test_an_agent_may_be_handed_another_kind_of_game():
    games = afffp.DisasterGame.random(4, 3, rng=0), afffp.ConstraintGame.colouring([(0, 3)], 3)
    agents = team(games[0], RULE)
    for game in (*games, games[0]):
        for agent in agents:
            agent.game = game
        last = [one_round(agents) for _ in range(150)][-1]
        assert game.regret(last) == 0
