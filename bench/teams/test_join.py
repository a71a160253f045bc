"""Six `afffp join` processes in a chain, where the kernel drops 30% of packets."""

import statistics

import pytest
from lossy_chain import PATIENCE, form_and_heal

MEMBERS = 6
SPLIT = 15  # seconds: past the members' timeout, and past zenoh's lease


@pytest.mark.parametrize(("scheme", "runs"), [("udp://", 5), ("tcp/", 3), ("udp/", 2)])
def test_a_chain_under_loss(scheme, runs, once, note, full, tmp_path):
    if not full and scheme != "udp://":
        pytest.skip("zenoh takes minutes under such loss")
    (key := tmp_path / "key").write_text("the team's secret")
    flags = ("--key-file", key, "--interval", 0.1 if full else 0.02)

    def measure():
        return form_and_heal(MEMBERS if full else 2, scheme, *flags, split=SPLIT * full)

    times = once(lambda: [measure() for _ in range(runs if full else 1)])
    # Each time ends when all hold the plan that is known to be best. zenoh's may never.
    assert scheme != "udp://" or max(map(max, times)) < PATIENCE
    work, most = f"`{scheme}`, {runs} runs", 5 if scheme == "udp://" else None
    for name, seconds in zip(("Formed", "Healed"), zip(*times, strict=True), strict=True):
        for word, pick in (("median", statistics.median), ("worst", max)):
            column = f"{name}, {word}"
            note("join-chain", work, pick(seconds), " s", most=most, column=column, tracked=False)
