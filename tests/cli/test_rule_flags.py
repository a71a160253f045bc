"""Rules that are named by flags."""

import json

import pytest
from catalogue import EXAMPLES

import afffp
from afffp.formats.rule_names import rule_from


@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        ("--rule annealed-play", afffp.AnnealedPlay(30)),
        ("--rule annealed-play --cooling-rounds 9", afffp.AnnealedPlay(9)),
        ("--rule continual-play --margin 3", afffp.ContinualPlay(margin=3)),
        ("--rule hedge --rate 2 --optimistic", afffp.Hedge(2, optimistic=True)),
        (
            "--memory particle-filter --particles 5 --noise 1",
            afffp.FictitiousPlay(afffp.ParticleFilter(5, noise=1)),
        ),
    ],
)
def test_flags_name_the_rules(flags, rule, command):
    path = EXAMPLES / "vehicles.csv"
    out = command("play", path, "--rounds", 30, "--seed", 0, "--json", *flags.split())[1]
    expected = afffp.play(afffp.load(path), rule, rounds=30, rng=0).utility.mean()
    assert json.loads(out)["mean_utility"] == pytest.approx(expected, rel=1e-12)


def test_annealed_play_by_name_needs_rounds(command):
    with pytest.raises(ValueError, match="needs rounds"):
        rule_from({"rule": "annealed-play"})
    status, _, error = command("play", EXAMPLES / "vehicles.csv", "--cooling-rounds", 5)
    assert status == 2
    assert "applies only to --rule annealed-play" in error


def test_a_margin_goes_to_the_rule_that_has_one(command):
    path = EXAMPLES / "vehicles.csv"
    assert "margin does not apply to fictitious-play" in command("play", path, "--margin", 1)[2]
    flags = "team", path, "--ticks", 30, "--seed", 0, "--json", "--margin", 1e9, "--rule"
    assert "--margin does not apply" in command(*flags, "hedge")[2]
    rule = afffp.ContinualPlay(margin=1e9)
    expected = afffp.simulate_team(afffp.load(path), rule=rule, ticks=30, rng=0).utility
    assert (
        json.loads(command(*flags, "continual-play")[1])["utility"] == expected[-1] == expected[0]
    )
