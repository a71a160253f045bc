"""Other people's benchmark files, from the folder that AFFFP_DATA names."""

import json

import pytest
import reference
from numpy.testing import assert_array_equal
from public_optima import COLOURS, OPTIMA

import afffp


def test_every_gambit_file_survives_a_round_trip(data, tmp_path):
    paths = sorted((data / "nfg").glob("*.nfg"))
    assert len(paths) > 10
    for path in paths:
        game = afffp.load(path)
        for copy in (tmp_path / "game.nfg", tmp_path / "game.json"):
            afffp.save(game, copy)
            again = afffp.load(copy)
            assert_array_equal(again.payoffs, game.payoffs)
            assert (again.player_names, again.action_names) == (
                game.player_names,
                game.action_names,
            )


def test_every_pydcop_file_loads(data):
    games = {path.stem: afffp.load(path) for path in (data / "constraints").glob("*.yaml")}
    assert games["graph_coloring_50"].n_actions == (10,) * 50
    for name in ("graph_coloring1", "graph_coloring_3agts", "graph_coloring_seperate_costs"):
        assert afffp.solve_exact(games[name]).utility == pytest.approx(0.1)


@pytest.mark.parametrize("name", COLOURS)
def test_graphs_are_coloured_at_their_chromatic_number(data, name):
    path = data / "constraints" / f"{name}.col"
    colour = afffp.solve(afffp.load(path, colours=COLOURS[name]), time_limit=60, rng=0).actions
    edges = [line.split()[1:] for line in path.read_text().splitlines() if line.startswith("e ")]
    assert len(edges) > 200
    assert all(colour[int(a) - 1] != colour[int(b) - 1] for a, b in edges)


@pytest.mark.parametrize("name", OPTIMA)
def test_weighted_problems_come_near_their_optima(data, name):
    game = afffp.load(data / "constraints" / name)
    assert OPTIMA[name] <= -afffp.solve(game, rng=0).utility <= 1.05 * OPTIMA[name]
    if name not in ("CELAR6-SUB0.wcsp", "example.wcsp"):
        assert -afffp.solve_exact(game).utility == OPTIMA[name]


@pytest.mark.parametrize("standby", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_washington_leaves_nobody_behind(data, command, tmp_path, seed, standby):
    afffp.save(reference.washington(data, seed), tmp_path / "calls.csv")
    plans = [
        json.loads(
            command("solve", tmp_path / "calls.csv", "--json", *["--standby"] * standby, *flags)[1]
        )
        for flags in ([], ["--exact"])
    ]
    assert plans[0]["left_behind"] == 0
    assert plans[0]["utility"] / plans[1]["utility"] <= 1.01


@pytest.mark.parametrize(
    ("name", "allowed"), [("50x100x1", 1.001), ("50x100x2", 1.03), ("50x100x3", 1.1)]
)
def test_assignments_come_near_the_best_known(data, name, allowed):
    game, known = reference.assignment(data, name), reference.BEST_KNOWN_LOSS[name]
    found = afffp.solve(game, rng=0)
    assert game.values.sum() - found.utility <= allowed * known
    assert game.values.sum() - found.bound <= known + 1e-5
