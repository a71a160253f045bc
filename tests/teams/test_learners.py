"""Messages here are made and read from docs/protocol.md alone."""

import hashlib
import hmac
import itertools
import json
import pickle
import struct

import msgpack
import numpy as np
import pytest
from catalogue import GAMES, SAMPLES
from hypothesis import given
from hypothesis import strategies as st

import afffp

KEY, HILL, RULE = b"a sample's key", GAMES["hill"], afffp.ContinualPlay()
LIFE = b"abcdef"


def sealed(fields):
    shape = hashlib.blake2b(struct.pack("<3q", 3, 3, 3), digest_size=6).digest()
    body = msgpack.packb(fields)
    prefix = b"afffp-team learning %x\n" % int.from_bytes(shape, "little")
    return body + hmac.digest(KEY, prefix + body, "sha256")[:16]


def listener(**options):
    return afffp.LearningMember(HILL, 0, RULE, key=KEY, rng=0, **options)


def exchange(members, links, now):
    messages = [member.tick(now) for member in members]
    for one, other in links:
        assert members[one].receive(messages[other], now)
        assert members[other].receive(messages[one], now)
    return messages


def test_a_message_from_the_manual_is_understood_and_relayed():
    member = listener()
    assert member.receive(sealed([2, LIFE, [[2, 7, 1, 0], [1, 4, 2, 2]]]), 0)
    assert member.actions[1:] == [2, 1]
    data = member.tick(0)
    version, life, (own, *others) = fields = msgpack.unpackb(data[:-16])
    assert (sealed(fields), version, len(life), own[:3]) == (data, 2, 6, [0, 1, member.action])
    assert sorted(others) == [[1, 4, 2, 2], [2, 7, 1, 0]]


def test_the_saved_messages_of_each_version_are_understood():
    saved = [
        json.loads((SAMPLES / name).read_text())["learner"]
        for name in ("team-messages-1.json", "learner-message-2.json")
    ]
    old, new = (afffp.LearningMember(HILL, 0, RULE) for _ in saved)
    with pytest.warns(UserWarning, match="needs upgrading") as warned:
        assert [old.receive(bytes.fromhex(saved[0]), now) for now in range(2)] == [True] * 2
    assert new.receive(bytes.fromhex(saved[1]), 0)
    assert (len(warned), old.actions[1:], new.actions[1:]) == (1, [None, 2], [1, 2])


def test_a_saved_message_of_version_3_is_understood():
    clashes = [((0, 1), np.eye(3)), ((1, 2), np.eye(3))]
    game = afffp.ConstraintGame([3] * 3, clashes, player_names=["A", "B", "C"])
    member = afffp.LearningMember(game, "A", RULE)
    saved = json.loads((SAMPLES / "learner-message-3.json").read_text())["learner"]
    assert member.receive(bytes.fromhex(saved), 0)
    assert member.actions[1:] == [2, None]


def test_old_news_changes_nothing():
    member = listener()
    for entries in ([[2, 7, 1, 1], [1, 4, 2, 2]], [[2, 6, 0, 0]], [[2, 8, 1, 0], [1, 3, 0, 0]]):
        assert member.receive(sealed([2, LIFE, entries]), 0)
        assert member.actions[1:] == [2, 1]


LEAVES = st.integers(-1, 3) | st.sampled_from([2**63, 1.0, True, None, "1", b"", LIFE])
ENTRIES = st.lists(st.lists(LEAVES, min_size=3, max_size=5) | LEAVES, max_size=3)


@given(st.sampled_from([1, 2, 2, 3]), st.lists(ENTRIES | LEAVES, max_size=5), st.booleans())
@pytest.mark.filterwarnings("ignore:a neighbour speaks")
def test_a_message_is_taken_whole_or_refused_whole(version, fields, with_sender):
    if with_sender and fields and isinstance(fields[0], list):
        fields = [[[1, 5, 2, 2], *fields[0]]]
    member = listener()
    before = pickle.dumps(member)
    assert member.receive(sealed([version, LIFE, *fields]), 0) or pickle.dumps(member) == before
    assert all(action in (None, 0, 1, 2) for action in member.actions)
    assert listener().receive(member.tick(0), 0)


@pytest.mark.parametrize("relay", [False, True])
def test_a_member_that_restarts_is_heard_again(relay):
    members = [afffp.LearningMember(HILL, k, RULE, relay=relay, rng=0) for k in range(3)]
    for now in range(100):
        exchange(members, [(0, 1), (1, 2)], now)
    action = (members[1].actions[0] + 1) % 3
    stubborn = afffp.NormalFormGame.common(np.indices((3, 3, 3))[0] == action)
    members[0] = afffp.LearningMember(stubborn, 0, afffp.FictitiousPlay(), relay=relay)
    for now in range(4):
        exchange(members, [(0, 1), (1, 2)], now)
    assert [member.actions[0] for member in members] == [action, action, action if relay else None]


def test_two_members_for_one_player_are_warned():
    twins = [listener(), listener()]
    with pytest.warns(UserWarning, match="this one's name"):
        [exchange(twins, [(0, 1)], now) for now in range(10)]


@pytest.mark.parametrize("frame", [100, 233])
def test_small_frames_still_carry_every_action_along_a_line(frame):
    game = afffp.DisasterGame.random(40, 3, rng=0)
    rule = afffp.FictitiousPlay(inertia=1, prior="random")
    members = [afffp.LearningMember(game, k, rule, key=KEY, frame=frame) for k in range(40)]
    line = list(itertools.pairwise(range(40)))
    assert max(len(data) for now in range(80) for data in exchange(members, line, now)) <= frame
    assert all(member.actions == [other.action for other in members] for member in members)


def test_simulated_learners_may_have_a_key():
    plain, keyed = (
        afffp.simulate_team(HILL, rule=RULE, ticks=9, rng=0, key=k) for k in (None, KEY)
    )
    assert (keyed.bytes - plain.bytes == 3 * (16 - 4)).all()
    assert (keyed.history == plain.history).all()


def test_without_relay_a_message_is_small_at_any_size():
    game = afffp.ConstraintGame([3] * 70_000, [])
    member = afffp.LearningMember(game, 69_999, afffp.BestResponse(), key=KEY, relay=False)
    assert len(member.tick(0)) <= 45
    with pytest.raises(ValueError, match="frame must be at least 100"):
        listener(frame=99)
