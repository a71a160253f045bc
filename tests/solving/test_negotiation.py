"""With `rounds`, a player's figures reach the others only in messages, and all are counted."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import afffp
from afffp.solving import general
from afffp.solving.tasks.negotiation import Negotiation

GAMES = {
    "disaster": afffp.DisasterGame.random(48, 16, rng=0),
    "standby": afffp.DisasterGame.random(30, 12, rng=1, standby=True),
    "vehicles": afffp.VehicleTargetGame.random(20, 20, rng=0),
}


@pytest.fixture
def negotiate(monkeypatch):
    """The solution, and for each round the (player, task, figure) of each message."""
    announce, poll, transcript = Negotiation.announce, Negotiation.poll, []

    def polled(negotiation, plan):
        transcript.append({(player, None, None) for player in range(len(plan))})
        return poll(negotiation, plan)

    def overheard(negotiation, players, tasks):
        figures = negotiation.game.figures[players, tasks]
        transcript.append(set(zip(players.tolist(), tasks.tolist(), figures, strict=True)))
        announce(negotiation, players, tasks)

    def run(game, **options):
        transcript.clear()
        return afffp.solve(game, rng=0, **options), list(transcript)

    monkeypatch.setattr(Negotiation, "announce", overheard)
    monkeypatch.setattr(Negotiation, "poll", polled)
    return run


def with_figures(game, figures):
    """A disaster's default penalty follows its longest time."""
    if game.kind == "disaster":
        return afffp.DisasterGame(figures, game.capacities, game.casualties, standby=game.standby)
    return afffp.VehicleTargetGame(game.values, figures)


def restore(figures, transcript):
    for player, task, figure in set().union(*transcript):
        if task is not None:
            figures[player, task] = figure


def worse(game, figures):
    return 1000 * figures if game.kind == "disaster" else figures / 1000


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("rounds", [1, 2, 6, 1000])
def test_every_message_is_counted_and_holds_one_figure(negotiate, name, rounds):
    found, transcript = negotiate(GAMES[name], rounds=rounds)
    assert found.rounds == len(transcript) <= rounds
    assert found.messages == sum(map(len, transcript))
    assert all(len({player for player, _, _ in sent}) == len(sent) for sent in transcript)


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("rounds", [1, 3, 7])
def test_figures_that_were_never_sent_change_nothing(negotiate, name, rounds):
    game = GAMES[name]
    found, transcript = negotiate(game, rounds=rounds)
    figures = worse(game, game.figures)
    restore(figures, transcript)
    again, heard = negotiate(with_figures(game, figures), rounds=rounds)
    assert heard == transcript
    assert_array_equal(again.actions, found.actions)


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("kept", [0, 1, 3])
def test_a_secret_first_shows_in_its_owners_message(negotiate, name, kept):
    game = GAMES[name]
    _, transcript = negotiate(game, rounds=8)
    figures = np.array(game.figures)
    figures[0] = worse(game, figures[0])
    restore(figures, transcript[:kept])
    _, heard = negotiate(with_figures(game, figures), rounds=8)
    assert heard[:kept] == transcript[:kept]
    assert {player for player, _, _ in heard[kept] ^ transcript[kept]} == {0}


def test_a_players_own_units_are_nothing_to_the_others(monkeypatch):
    """In a table of payoffs, each player's temperature comes from its own payoffs alone."""
    payoffs, played, note = (
        np.random.default_rng(0).random((3, 4, 4, 4)),
        [],
        general.GeneralSearch._note,
    )

    def overheard(search, actions, *regret):
        played[-1].append(actions.tolist())
        return note(search, actions, *regret)

    monkeypatch.setattr(general.GeneralSearch, "_note", overheard)
    for unit in (1, 2**20):
        played.append([])
        game = afffp.NormalFormGame(payoffs * np.reshape([unit, 1, 1], (3, 1, 1, 1)))
        afffp.solve(game, rounds=100, runs=1, rng=0)
    assert played[0][:100] == played[1][:100]
    assert len(set(map(tuple, played[0][:100]))) > 5


@pytest.mark.parametrize("seed", range(2))
def test_25_rounds_give_a_usable_plan(seed):
    game = afffp.DisasterGame.random(100, 25, rng=seed)
    found = afffp.solve(game, rounds=25, rng=0)
    assert not game.shortfall(found.actions).any()
    assert found.utility / found.bound < 1.1
