"""Bad messages change nothing. Those here are made and read from docs/protocol.md alone."""

import hashlib
import hmac
import json
import math
import pickle
import struct
import zlib

import msgpack
import pytest
from catalogue import SAMPLES
from crews import Crew
from hypothesis import given, settings
from hypothesis import strategies as st

import afffp

KEY = b"a sample's key"


def sample(version):
    path = SAMPLES / f"team-messages-{version}.json"
    return {name: bytes.fromhex(data) for name, data in json.loads(path.read_text()).items()}


def digest(data):
    return int.from_bytes(hashlib.blake2b(data, digest_size=6).digest(), "little")


def member_id(name):
    return digest(name.encode()) % 2**32


def label(task):
    return digest(task.encode()) % 65_535 + 1


def identity(task, nonce=0):
    return digest(struct.pack("<I", nonce) + task.encode()).to_bytes(6, "little")


def item_hash(item):
    item = item[:9] + item[11:-5] if item[0] == 6 else item[:-2] if item[0] == 7 else item
    return int.from_bytes(hashlib.blake2b(item, digest_size=8).digest(), "little")


def sealed(body):
    return body + hmac.digest(KEY, b"afffp-team dispatch\n" + body, "sha256")[:16]


def opened(data):
    assert sealed(data[:-16]) == data
    return struct.unpack("<BII3s3s2s2s", data[:19]), msgpack.unpackb(data[19:-16])


def parts():
    """Z has two seats, is three minutes from the mill, posts it, and is going there."""
    return {
        "version": 2,
        "posting": ["Mill", 0, 2, msgpack.packb({"x": 1}), 2, 0, b"id\x01", 0],
        "withdrawal": identity("Quay") + struct.pack("<e", 5),
        "profile": ["Z", 2, 0, 30],
        "page": struct.pack("<BHf", 4, label("Mill"), 3),
        "claim": struct.pack("<HHHeBHde", 0, 0, 1, 0, 8, label("Mill"), 3, 2),
        "filter": bytes([0, 0, 0, 1, 0]),
        "beats": struct.pack("<HHB", 0, 0, 3) + b"who",
        "more": [],
    }


def body(p):
    def record(kind, stamp, content):
        return struct.pack("<BII", kind, member_id("Z"), stamp) + content

    def packed(value):
        return value if isinstance(value, bytes) else msgpack.packb(value)

    items = [
        b"\x00" + packed(p["posting"]),
        b"\x01" + packed(p["withdrawal"]),
        b"\x02" + packed(p["filter"]),
        b"\x04" + packed(p["beats"]),
        record(6, 1, b"me" + packed(p["profile"]) + struct.pack("<IB", 3, 0)),
        record(8, 2, packed(p["page"])),
        record(7, 3, packed(p["claim"])),
    ]
    head = packed(p["version"]) + struct.pack("<II", member_id("Z"), 3) + bytes(10)
    return head + msgpack.packb(items + p["more"] if type(p["more"]) is list else p["more"])


def changed(path, value):
    found = place = parts()
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    return found


def paths(value, path=()):
    steps = value if isinstance(value, dict) else range(len(value) if type(value) is list else 0)
    return [
        found for step in steps for found in [(*path, step), *paths(value[step], (*path, step))]
    ]


def listener(**options):
    member = afffp.Member("Y", **{"key": KEY} | options)
    member.tick(0)
    return member


def refused(member, data):
    before = pickle.dumps(member)
    accepted = member.receive(data, 1)
    assert accepted or pickle.dumps(member) == before
    return not accepted


def test_a_message_written_from_the_manual_is_understood():
    member = listener()
    member.post("Quay", 1)
    with pytest.warns(UserWarning, match="'Quay' was overruled"):
        assert member.receive(sealed(body(parts())), 0)
    assert (member.tasks, member.plan) == ({"Mill": 2}, {"Y": None, "Z": "Mill"})
    assert member.details("Mill") == {"x": 1}


def test_a_message_is_read_from_the_manual():
    member = afffp.Member("Y", capacity=3, margin=0.5, key=KEY, timeout=3000)
    member.post("Mill", 2, details=[1, 2])
    member.offer({"Mill": 4.5})
    messages = [opened(member.tick(now)) for now in (0, 1, 2, 3, 100)]
    version, sender, clock, *digests = messages[-1][0]
    latest = {item[0]: item for _, items in messages for item in items}
    posting, profile, claim, page, beats = (latest[kind] for kind in (0, 6, 7, 8, 3))
    assert (version, sender, clock) == (2, member_id("Y"), 3)
    assert msgpack.unpackb(posting[1:]) == ["Mill", 0, 2, msgpack.packb([1, 2])]
    assert struct.unpack("<BII", profile[:9]) == (6, sender, 1)
    assert (msgpack.unpackb(profile[11:-5]), profile[-5:]) == (["Y", 3, 0.5, 3000], b"\2\0\0\0\0")
    assert struct.unpack("<BIIBHf", page) == (8, sender, 2, 4, label("Mill"), 4.5)
    assert struct.unpack("<BIIH2xHeBHf2x", claim) == (7, sender, 3, 0, 1, 0, 4, label("Mill"), 4.5)
    assert struct.unpack("<BHHB", beats) == (3, zlib.crc32(page[1:5]) % 2**16, 0, 3)
    sums = item_hash(posting), item_hash(profile) ^ item_hash(page), item_hash(claim)
    assert digests[:3] == [
        s.to_bytes(8, "little")[:n] for s, n in zip(sums, (3, 3, 2), strict=True)
    ]


def test_a_filter_made_from_the_manual_is_answered_with_what_it_lacks():
    member = listener()
    for task in ("Mill", "Quay"):
        member.post(task, 1)
    mill, quay = (item for item in opened(member.tick(1))[1] if item[0] == 0)
    for now in range(2, 6):
        member.tick(now)
    salt, shifted = 5, item_hash(mill) >> 5
    bits = 1 << shifted % 64 | 1 << (shifted >> 24) % 64
    asking = bytes([2, 0, salt, 0, 1]) + bits.to_bytes(8, "little")
    head = struct.pack("<BII10x", 2, member_id("Z"), 1)
    assert member.receive(sealed(head + msgpack.packb([asking])), 6)
    assert [item for item in opened(member.tick(6))[1] if item[0] == 0] == [quay]


def test_messages_of_version_2_are_understood():
    member = listener()
    assert all(member.receive(data, 0) for data in sample(2).values())
    assert (member.tasks, member.details("Brücke")) == (
        {"Brücke": 3, "Quay": 2},
        {"x": 3.5, "y": 12},
    )
    assert member.plan == {"North": "Brücke", "South": None, "Y": None}


def test_tasks_are_taken_over_from_version_1_with_one_warning():
    saved, member = sample(1), listener()
    member.post("Mill", 1)
    with pytest.warns(UserWarning, match="version 1.*upgrading") as caught:
        assert all(member.receive(saved[name], 0) for name in ("heartbeat", "summary", "summary"))
    assert (len(caught), member.tasks, member.team) == (1, {"Brücke": 3}, {"Y"})
    other = afffp.Member("X", key=KEY)
    assert other.receive(member.tick(1), 1)
    assert other.tasks == {"Brücke": 3}


@pytest.mark.filterwarnings("ignore:a neighbour speaks version 1")
def test_a_quiet_member_of_version_1_is_asked_for_its_tasks():
    member = listener()
    assert member.receive(sample(1)["heartbeat"], 0)
    request = member.tick(1)
    version, _, row, *_, digests, tables = msgpack.unpackb(request[:-16])
    assert (version, len(row), digests, tables) == (1, 20, [0, 0], [None, None])
    assert member.tick(2)[0] == 2
    other = listener()
    before = pickle.dumps(other)
    assert other.receive(request, 1)
    assert pickle.dumps(other) == before


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("version",), 3),
        (("more",), [b""]),
        (("more",), ["text"]),
        (("more",), [b"\x07short"]),
        (("more",), [b"\x00"] * 10**5),
        (("profile", 0), "Somebody else"),
        (("profile", 1), -2),
        (("profile", 1), 2**63),
        (("profile", 2), math.nan),
        (("profile", 3), 0),
        (("profile",), msgpack.ExtType(1, pickle.dumps(print))),
        *((("page",), struct.pack("<BHd", 8, 1, x)) for x in (math.nan, -1, math.inf, 1e300)),
        (("page",), b"\x04odd"),
        (("page",), b"\x05"),
        (("claim",), bytes(8) + b"\x04" + bytes(2)),
        *(
            (("claim",), struct.pack("<6xeB6xe", pace, 4, age))
            for pace, age in ((math.nan, 0), (math.inf, 0), (1, -1), (1, math.inf))
        ),
        *((("posting", 2), x) for x in (math.nan, -3, 2.5, 10**12, "2", None)),
        (("posting", 0), ""),
        (("posting", 0), "x" * 1000),
        (("posting", 3), msgpack.packb(msgpack.ExtType(1, pickle.dumps(print)))),
        (("posting", 3), msgpack.packb("x" * 2000)),
        (("posting", 3), b"\x91" * 900 + b"\x01"),
        (("posting", 3), msgpack.packb({b"bytes": math.nan})),
        (("posting", 6), b"odd\x01"),
        (("withdrawal",), identity("Quay") + struct.pack("<e", math.nan)),
        (("filter",), bytes([0, 0, 1, 1, 0])),
        (("filter",), bytes([3, 0, 0, 1, 0])),
        (("beats",), bytes(5)),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_absurd_message_with_the_right_key_changes_nothing(path, value):
    assert refused(listener(), sealed(body(changed(path, value))))


@pytest.mark.parametrize("head", [b"", b"\x02" + bytes(18), b"\x97\x01"])
@pytest.mark.parametrize(
    "rest", [b"", b"\x91" * 10**5, b"\xdd\xff\xff\xff\xff", b"\xc6\xff" * 9], ids=len
)
def test_a_body_that_promises_too_much_is_refused(head, rest):
    assert refused(listener(), sealed(head + rest))


@pytest.mark.parametrize(("padding", "too_large"), [(2**20 - 300, False), (2**20, True)])
def test_an_oversized_message_is_refused(padding, too_large):
    data = sealed(body(changed(("more",), [b"\x03" + bytes(padding)])))
    assert refused(listener(), data) == too_large


@pytest.mark.parametrize("key", [KEY, None])
def test_any_damage_is_noticed(key):
    sender, member = afffp.Member("Z", key=key), listener(key=key)
    sender.post("Mill", 2)
    data = sender.tick(0)
    for place in range(len(data)):
        assert refused(member, data[:place])
        assert refused(
            member, data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :]
        )
    assert member.receive(memoryview(data), 0)


def test_other_teams_are_refused():
    strangers = [
        afffp.Member("Z"),
        afffp.Member("Z", key="another"),
        afffp.Member("Z", key=KEY, kind="vehicle"),
        afffp.LearningMember(afffp.climbing_hill(), 0, afffp.BestResponse(), key=KEY),
    ]
    assert all(refused(listener(), stranger.tick(0)) for stranger in strangers)
    assert refused(listener(key=None), listener().tick(1))


def test_replays_change_nothing_and_do_not_raise_the_dead():
    crew, recorded = Crew(key=KEY, timeout=10).chain({"A": {"Mill": 1}, "B": {}, "C": {}}), []
    crew["A"].post("Mill", 1)
    for _ in range(12):
        recorded += crew.run(1).sent.values()
    crew["B"].withdraw("Mill")
    del crew.members["A"]
    crew.run(25).agreed()
    for data in recorded:
        for name in "BC":
            assert crew[name].receive(data, crew.clocks[name])
            assert (crew[name].team, crew[name].tasks) == ({"B", "C"}, {})
    assert crew.run(1).agreed() == {"B": None, "C": None}


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.sampled_from([-1, 0, 1, 2**32 - 1, 10**9, 2**64 - 1])
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from([0, 1, 3, 5, 7, 8, 13]).flatmap(lambda n: st.binary(min_size=n, max_size=n)),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


def survives(data):
    """Whatever a member accepts, it carries on, and others can still read it."""
    member, other = listener(eager=True), afffp.Member("X", key=KEY)
    member.offer({"Mill": 1})
    if not refused(member, data):
        member.post("Mill", 1)
        member.post("Quay", 1)
        assert all(other.receive(member.tick(now), now) for now in range(2, 5))
        assert member.receive(other.tick(10), 10)
        assert other.receive(member.tick(11), 11)


FUZZ = settings(max_examples=4 * settings().max_examples)
CHANGES = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), min_size=1, max_size=3)


@FUZZ
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.sampled_from(paths(parts())), VALUES)
def test_any_field_may_hold_anything(path, value):
    survives(sealed(body(changed(path, value))))


@FUZZ
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from([body(parts()), sample(2)["news"][:-16], sample(1)["summary"][:-16]]), CHANGES
)
def test_any_bytes_may_be_changed_by_one_who_has_the_key(data, changes):
    data = bytearray(data)
    for place, value in changes:
        data[place % len(data)] = value
    survives(sealed(bytes(data)))
