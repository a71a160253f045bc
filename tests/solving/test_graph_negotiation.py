"""`solve` with `rounds` on constraint graphs: what players may know, and what is counted."""

import itertools

import numpy as np
import pytest
from test_graph_search import random_graph

import afffp
from afffp.solving import stopping


def negotiated(sizes, constraints, rounds, **options):
    game = afffp.ConstraintGame(sizes, constraints)
    return afffp.solve(game, rounds=rounds, **{"runs": 1, "rng": 0} | options)


def with_bans(constraints):
    return [(scope, np.where(table < 8, np.inf, table)) for scope, table in constraints]


@pytest.mark.parametrize("rounds", [3, 30, 300])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_disconnected_part_changes_nothing(rounds, scale):
    own = with_bans(random_graph(0, 20, 4, 60))
    far = [(scope + 20, scale * table) for scope, table in with_bans(random_graph(1, 30, 6, 200))]
    alone, beside = (
        negotiated([4] * 20, own, rounds),
        negotiated([4] * 20 + [6] * 30, own + far, rounds),
    )
    assert alone.actions.tolist() == beside.actions[:20].tolist()


@pytest.mark.parametrize("rounds", [1, 2, 9, 40])
def test_a_private_table_spreads_no_faster_than_messages(rounds):
    rng, players = np.random.default_rng(0), 60
    chain = [((i, i + 1), rng.random((5, 5))) for i in range(players - 1)]
    plans = np.array(
        [
            negotiated(
                [5] * players, [*chain, ((0,), 1e9 * (np.arange(5) != wish))], rounds
            ).actions
            for wish in range(5)
        ]
    )
    assert (plans[:, rounds:] == plans[0, rounds:]).all()
    assert rounds < 9 or plans[:, 0].tolist() == [0, 1, 2, 3, 4]


def test_a_private_table_that_changes_no_message_changes_nothing():
    """Player 0 has the same one good action whatever the size of its other costs."""
    shared = random_graph(0, 20, 4, 60)
    plans = [
        negotiated([4] * 20, [*shared, ((0,), [np.inf, cost, np.inf, np.inf])], 100).actions
        for cost in (0, 64, -(2.0**20))
    ]
    assert plans[0].tolist() == plans[1].tolist() == plans[2].tolist()


@pytest.mark.parametrize("rounds", [1, 2, 7, 100])
@pytest.mark.parametrize("options", [{}, {"runs": 3}, {"start": [0] * 20, "margin": 5}])
def test_rounds_are_kept_to_and_counted(rounds, options):
    found = negotiated([4] * 20, random_graph(0, 20, 4, 60), rounds, **options)
    most = rounds * options.get("runs", 1)
    assert found.rounds <= most
    assert found.messages <= 20 * found.rounds
    assert rounds < 100 or found.messages >= 20 * 0.9 * most


def test_it_costs_what_annealed_play_does_and_more_often_ends_at_an_equilibrium():
    game = afffp.ConstraintGame([4] * 200, random_graph(0, 200, 4, 400))
    played = afffp.play(game, afffp.AnnealedPlay(30), rounds=30, runs=20, rng=0)
    solved = [afffp.solve(game, rounds=30, rng=seed) for seed in range(20)]
    assert np.mean([s.utility for s in solved]) >= 1.01 * played.utility[:, -1].mean()
    stable = [
        sum(game.regret(a) == 0 for a in plans)
        for plans in (played.actions, [s.actions for s in solved])
    ]
    assert stable[1] > stable[0] + 4


def test_a_start_is_not_given_up_for_a_worse_plan():
    tables = random_graph(0, 12, 3, 40)
    best = afffp.solve(afffp.ConstraintGame([3] * 12, tables), rng=0)
    for rounds in (1, 2, 10):
        assert negotiated([3] * 12, tables, rounds, start=best).utility == best.utility


def test_time_to_spare_changes_nothing():
    tables = random_graph(0, 20, 4, 60)
    free, timed = (negotiated([4] * 20, tables, 200, time_limit=limit) for limit in (None, 600))
    assert (free.actions.tolist(), free.messages) == (timed.actions.tolist(), timed.messages)


def test_when_time_is_short_there_are_fewer_rounds_but_they_still_cool(monkeypatch):
    monkeypatch.setattr(stopping, "clock", itertools.count().__next__)
    tables = random_graph(0, 20, 4, 60)
    found = negotiated([4] * 20, tables, 10**9, time_limit=12)
    assert 0 < found.rounds <= 16
    assert found.actions.tolist() == negotiated([4] * 20, tables, 16).actions.tolist()
