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
