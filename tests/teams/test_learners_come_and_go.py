"""Learning members that fall silent, join and leave."""

import hashlib
import hmac
import itertools
import pickle
import warnings

import msgpack
import numpy as np
import pytest
from catalogue import RULES
from hypothesis import given
from hypothesis import strategies as st
from named_games import NAMED, constraints, disaster, vehicles

import afffp

KEY, STILL = b"a key", afffp.BestResponse(inertia=1)
TOWN = afffp.DisasterGame([[2, 30], [9, 30], [30, 3]], [1] * 3, [1, 1], standby=True, penalty=100)
ignoring_differences = pytest.mark.filterwarnings("ignore:a teammate's game")


def still(game, name, **options):
    """A member that stays on an action which depends on its name."""
    return afffp.LearningMember(game, name, STILL, action="xy"[ord(name) % 2], key=KEY, **options)


def exchange(members, ticks, links=None):
    for now in ticks:
        messages = [member.tick(now) for member in members]
        for one, other in links or itertools.combinations(range(len(members)), 2):
            members[one].receive(messages[other], now)
            members[other].receive(messages[one], now)


def heard(member):
    rows = zip(member.game.player_names, member.game.action_names, member.actions, strict=True)
    return {player: names[k] for player, names, k in rows if k is not None}


def truth(players):
    return {name: "xy"[ord(name) % 2] for name in players}


def test_a_dead_ambulance_brings_no_seats():
    events = [(200, "kill", 0)]
    run = afffp.simulate_team(TOWN, rule=afffp.ContinualPlay(), ticks=700, rng=0, events=events)
    assert run.utility[[198, -1]] == pytest.approx([-5 / 3, -101])


@pytest.mark.parametrize("rule", ["continual", "best response", "smooth", "regret matching"])
def test_with_a_timeout_it_is_replaced_until_it_returns(rule):
    events = [(100, "kill", 0), (300, "restart", 0)]
    options = {"network": [(0, 1), (1, 2)], "loss": 0.1, "timeout": 20, "rng": 0}
    run = afffp.simulate_team(TOWN, rule=RULES[rule], ticks=500, events=events, **options)
    assert np.median(run.utility[250:299]) == pytest.approx(-(9 + 3) / 3)
    # Either of the two may keep the incident, but not both.
    assert np.median(run.utility[-50:]) in (pytest.approx(-5 / 3), pytest.approx(-4))


@pytest.mark.parametrize("kind", ["disaster", "vehicles", "constraints"])
def test_an_absent_player_is_played_against_as_if_it_were_not_in_the_game(kind):
    game, rule = NAMED[kind]("ABC"), afffp.BestResponse(inertia=0)
    smaller = NAMED[kind]("AB")
    for mine, theirs in itertools.product(range(2), range(3)):
        members = [
            afffp.LearningMember(afffp.ChangingGame(game, [(7, game)]), "A", rule, timeout=3),
            afffp.LearningMember(game, "B", STILL, action=mine),
            afffp.LearningMember(game, "C", STILL, action=theirs),
        ]
        exchange(members, range(3))
        members[0] = pickle.loads(pickle.dumps(members[0]))
        for present, playing, ticks in [(2, smaller, range(3, 9)), (3, game, range(9, 11))]:
            exchange(members[:present], ticks)
            options = [[k, mine, theirs][:present] for k in range(game.n_actions[0])]
            assert members[0].action == playing.utility(options).argmax()
            assert members[0].actions[2] == (theirs if present == 3 else None)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", NAMED)
def test_every_rule_plays_on_through_absences_and_new_games(kind, rule):
    members = [afffp.LearningMember(NAMED[kind]("ABC"), p, RULES[rule], timeout=2) for p in "ABC"]
    exchange(members, range(2))
    last = heard(members[0])["C"]
    exchange(members[:2], range(2, 5))
    members[0].game = members[1].game = NAMED[kind]("DCBA", "zxy")
    members[0] = pickle.loads(pickle.dumps(members[0]))
    assert heard(members[0]).get("C") == (last if kind in ("table", "custom") else None)
    members[2].game = members[1].game
    exchange(members, range(5, 7))
    exchange(members, [7])
    assert members[0].actions == [None, *(member.action for member in members[::-1])]


def test_relayed_and_replayed_news_does_not_keep_the_dead_alive():
    members = [still(vehicles("ABC"), name, timeout=5) for name in "ABC"]
    exchange(members, range(3))
    last = members[2].tick(3)
    for now in range(3, 12):
        exchange(members[:2], [now])
        assert all(member.receive(last, now) for member in members[:2])
        assert ("C" in heard(members[0])) == (now < 8)


def test_a_clock_that_steps_back_delays_no_timeout():
    members = [still(vehicles("AB"), name, timeout=5) for name in "AB"]
    exchange(members, [1000, 1001])
    exchange(members[:1], range(6))
    assert heard(members[0]) == truth("A")


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize(
    ("ours", "theirs", "difference"),
    [
        (disaster("ABC"), disaster("ABCD"), "1 more player than"),
        (disaster("ABCDE"), disaster("AB"), "3 fewer players than"),
        (constraints("ACD"), constraints("ABCD"), "1 more player than"),
        (constraints("ABCD"), constraints("ACD"), "1 fewer player than"),
        (vehicles("AB", "xy"), vehicles("AB"), "1 more action for each player than"),
    ],
)
def test_a_teammate_with_another_shape_of_game_gets_one_warning(ours, theirs, difference, key):
    member, other = (
        afffp.LearningMember(game, k, STILL, key=key) for k, game in enumerate((ours, theirs))
    )
    with pytest.warns(UserWarning, match=f"a teammate's game has {difference}") as warned:
        assert not any(member.receive(other.tick(now), now) for now in range(5))
    assert (len(warned), len(heard(member))) == (1, 1)
    with warnings.catch_warnings(action="error"):
        assert not afffp.LearningMember(ours, 0, STILL, key="other").receive(other.tick(5), 5)


def test_only_the_member_that_is_late_is_warned_and_both_are_heard():
    early, late = (still(vehicles("AB"), name) for name in "AB")
    early.game = vehicles("CBA")
    with warnings.catch_warnings(action="error"):
        assert early.receive(late.tick(0), 0)
        with pytest.warns(UserWarning, match="1 more player") as warned:
            assert all(late.receive(early.tick(now), now) for now in range(3))
        assert early.receive(late.tick(3), 3)
    assert (len(warned), heard(early), heard(late)) == (1, truth("AB"), truth("AB"))


@ignoring_differences
@given(st.data(), st.sampled_from([None, 100]))
def test_no_action_is_misread_and_nobody_times_out_while_games_differ(data, frame):
    members = [still(vehicles("ABCDE"), name, timeout=12, frame=frame) for name in "ABCD"]
    line, clock = list(itertools.pairwise(range(4))), itertools.count()
    exchange(members, itertools.islice(clock, 6), line)
    for _ in range(6):
        players = data.draw(st.permutations("ABCD" + data.draw(st.sampled_from(["", "E", "FG"]))))
        data.draw(st.sampled_from(members)).game = vehicles(players)
        for now in itertools.islice(clock, 4):
            exchange(members, [now], line)
            assert all(heard(member) == truth("ABCD") for member in members)


@ignoring_differences
def test_actions_in_another_order_are_not_misread():
    members = [still(vehicles("ABC"), name) for name in "ABC"]
    exchange(members, range(2))
    for now, member in enumerate(members, 1):
        member.game = vehicles("ABC", "yzx")
        exchange(members, [2 * now, 2 * now + 1])
        assert all(heard(member) == truth("ABC") for member in members)


@ignoring_differences
def test_a_newcomer_is_heard_by_each_member_that_gets_the_new_game():
    members = [still(constraints("ABC"), name) for name in "ABC"]
    exchange(members, range(3))
    members.append(still(constraints("DABC"), "D"))
    for now in range(3):
        members[now].game = constraints("DABC")
        exchange(members, range(3 * now + 3, 3 * now + 6))
        known = ["ABCD" if k <= now or k == 3 else "ABC" for k in range(4)]
        assert list(map(heard, members)) == list(map(truth, known))


def digest(data):
    return hashlib.blake2b(data, digest_size=6).digest()


def label(name):
    return digest(digest(b"x\xffy\xffz\xff") + name.encode() + b"\xff")


def sealed(fields):
    body = msgpack.packb(fields)
    return body + hmac.digest(KEY, b"afffp-team learning by name\n" + body, "sha256")[:16]


ROSTER = digest(b"".join(sorted(map(label, "ABC"))))


def test_version_3_is_as_the_manual_says_and_is_answered_in_kind():
    member = still(vehicles("ABC"), "A")
    assert msgpack.unpackb(member.tick(0)[:-16])[0] == 2
    entries = [[label("C"), 7, 2, 0], [label("B"), 4, 0, 1]]
    assert member.receive(sealed([3, b"abcdef", ROSTER, 3, entries]), 0)
    data = member.tick(1)
    version, _, roster, count, (own, *relayed) = fields = msgpack.unpackb(data[:-16])
    assert (sealed(fields), version, roster, count) == (data, 3, ROSTER, 3)
    assert (own, sorted(relayed)) == ([label("A"), 2, 1, 1], sorted(entries))


LEAVES = st.integers(-1, 3) | st.sampled_from([2**63, 1.0, None, "1", [], *map(label, "ABZ")])
ENTRIES = st.lists(st.lists(LEAVES, min_size=3, max_size=5) | LEAVES, max_size=3)


@given(ENTRIES, st.booleans())
def test_a_message_by_name_is_taken_whole_or_refused_whole(entries, with_sender):
    member = still(vehicles("ABC"), "A")
    message = sealed([3, b"abcdef", ROSTER, 3, [[label("C"), 5, 2, 2]] * with_sender + entries])
    assert member.receive(message, 0) or len(heard(member)) == 1
    assert still(vehicles("ABC"), "B").receive(member.tick(0), 0)


def test_bad_options_are_named():
    for options, words in [({"timeout": 0}, "timeout must be above 0"), ({"action": "w"}, "'w'")]:
        with pytest.raises(ValueError, match=words):
            afffp.LearningMember(vehicles("AB"), "A", STILL, **options)
