"""Seeded play is what it was when it was recorded."""

import json

import pytest
from playthroughs import RECORDINGS, path_of

RECORDED = {name: json.loads(path_of(name).read_text(encoding="utf-8")) for name in RECORDINGS}
# One test for each rule or team, since a test for each line would mostly time pytest.
GROUPS = [
    (recording, group)
    for recording, lines in RECORDED.items()
    for group in dict.fromkeys(name.partition(":")[0] for name in lines)
]


@pytest.mark.parametrize("recording", RECORDINGS)
def test_every_case_is_recorded(recording):
    assert RECORDINGS[recording].keys() == RECORDED[recording].keys()


@pytest.mark.parametrize(("recording", "group"), GROUPS)
def test_play_is_as_recorded(recording, group):
    expected = {
        name: [checksum, pytest.approx(number, abs=1e-8)]
        for name, (checksum, number) in RECORDED[recording].items()
        if name.partition(":")[0] == group
    }
    assert {name: RECORDINGS[recording][name]() for name in expected} == expected
