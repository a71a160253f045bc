"""Restarts and upgrades lose no task, edit or withdrawal, beside released members' messages too."""

import itertools
import json
import pickle
import struct

import msgpack
import pytest
from catalogue import SAMPLES
from crews import Crew
from test_wire import KEY, identity, listener, member_id, opened, refused, sealed

import afffp
from afffp.teams.gossip import tuning

OLD = json.loads((SAMPLES / "team-upgrade-0.2.json").read_text())
RELEASED = json.loads((SAMPLES / "team-edits-0.3.json").read_text())
SUMMARY, REQUEST = 0, 1
upgrading = pytest.mark.filterwarnings("ignore:a neighbour speaks version 1")


def trio(amount=1, **options):
    crew = Crew(**options)
    for time, name in enumerate("CAB", 1):
        crew.add(name, {"Fire": time}, *crew.members)
    crew["A"].post("Fire", amount, "first")
    return crew.run(30)


def settle(crew, names):
    crew.run(10)
    assert any(all(crew[name].settled for name in names) for _ in range(900) if crew.run(1))


def history_types(message):
    return {item[9] for item in msgpack.unpackb(message[19:-4]) if item[0] == 5 and item[9:]}


def tasks_of(crew):
    first, *others = (member.tasks for member in crew)
    assert all(tasks == first for tasks in others)
    return first


@pytest.mark.parametrize(
    ("history", "options"),
    [
        (32, {}),
        (tuning.KEPT_WITHDRAWALS - 1, {}),
        (1000, {"frame": 1200, "loss": 0.3}),
        (150, {"frame": 100, "key": KEY, "loss": 0.2}),
        (150, {"frame": 233, "rate": 100, "timeout": 60}),
    ],
    ids=str,
)
def test_a_finished_task_stays_finished_through_a_long_history_and_restarts(history, options):
    crew = trio(**options)
    crew.links.remove_edges_from(["CA", "CB"])
    crew["A"].withdraw("Fire")
    for number in range(history):
        crew["A"].withdraw(f"call {number}")
    for name in "AB":
        settle(crew, "AB")
        crew.add(name, {"Fire": 2})
    settle(crew, "AB")
    crew.links.add_edges_from(["CA", "CB"])
    assert not any(crew.run(1)["A"].tasks or crew["B"].tasks for _ in range(40))
    assert (crew["C"].tasks, crew["C"].task) == ({}, None)


def test_a_restarted_member_whose_greeting_is_lost_fetches_before_it_is_settled():
    crew = Crew().chain({"A": {}, "B": {}})
    for number in range(40):
        crew["B"].withdraw(f"call {number}")
    crew.run(70).links.remove_edge("A", "B")
    restarted, asked = crew.add("A"), False
    for _ in range(20):
        sent = crew.run(1).sent
        asked |= REQUEST in history_types(sent["A"])
        assert crew["B"].receive(sent["A"], crew.clocks["B"])
        if asked or SUMMARY not in history_types(sent["B"]):
            assert restarted.receive(sent["B"], crew.clocks["A"])
        if restarted.settled and restarted.team == {"A", "B"}:
            break
    assert restarted.settled
    del crew.members["B"]
    crew.add("C", {}, "A").post("call 0", 1)
    with pytest.warns(UserWarning, match="'call 0' was overruled"):
        assert tasks_of(crew.run(10)) == {}


def test_a_name_is_used_again_by_a_member_that_repeats_its_past_life():
    crew = Crew()
    for _ in range(3):
        # Each keeper inherits the withdrawals, but not the clock of A, which has timed out by then.
        crew.add("A", {}, "keeper")
        if "keeper" not in crew.members:
            crew.add("keeper")
        crew.run(20)["A"].withdraw("Fire")
        crew["A"].post("Fire", 1)
        assert tasks_of(crew.run(5)) == {"Fire": 1}
        crew["A"].withdraw("Fire")
        assert tasks_of(crew.run(5)) == {}
        del crew.members["A"]
        crew.run(40).add("heir", {}, "keeper")
        crew.run(20).add("keeper")
        del crew.run(20).members["heir"]
        crew.run(40)


def test_a_name_that_was_lately_used_again_stays_finished_when_memories_are_full(monkeypatch):
    monkeypatch.setattr(tuning, "KEPT_WITHDRAWALS", 50)
    crew = Crew().chain({"A": {}, "B": {}})
    for number in range(100):
        if number % 10 == 0:
            crew["A"].post("Fire", 1)
            crew.run(2)["A"].withdraw("Fire")
        crew.run(1)["A"].withdraw(f"call {number}")
    for name in "AB":
        crew.add(name)
        settle(crew, "AB")
    for number in range(100, 105):
        crew["A"].withdraw(f"call {number}")
    crew.run(5).add("A").post("Fire", 1)
    with pytest.warns(UserWarning, match="'Fire' was overruled"):
        assert tasks_of(crew.run(10)) == {}


def test_both_sides_of_a_split_learn_each_others_withdrawals():
    crew = Crew().chain({"A": {}, "B": {}})
    crew.run(5).links.remove_edge("A", "B")
    for member, number in itertools.product(crew, range(50)):
        member.withdraw(f"{member.name} {number}")
    crew.run(5).links.add_edge("A", "B")
    del crew.run(80).members["A"]
    crew.add("C", {}, "B").post("A 0", 1)
    with pytest.warns(UserWarning, match="'A 0' was overruled"):
        assert tasks_of(crew.run(5)) == {}


def test_a_neighbour_that_cannot_hear_is_seldom_asked_and_not_waited_for():
    member, stranger, requests, settled = afffp.Member("A"), afffp.Member("X"), [], []
    for number in range(50):
        stranger.withdraw(f"call {number}")
    for now in range(-10, 0):
        stranger.tick(now)
    for now in range(200):
        assert member.receive(stranger.tick(now), now)
        requests.append(REQUEST in history_types(member.tick(now)))
        settled.append(member.settled)
    assert 0 < sum(requests[100:]) <= 4
    assert all(settled[100:])


def test_inherited_withdrawals_are_forgotten_oldest_first_and_full_memories_are_quiet(monkeypatch):
    monkeypatch.setattr(tuning, "KEPT_WITHDRAWALS", 100)
    crew = Crew().chain({"A": {}})
    for number in range(100):
        crew.run(1)["A"].withdraw(f"call {number}")
    crew.add("B", {}, "A")
    crew.run(20).links.remove_edge("A", "B")
    for number in range(100, 130):
        crew["B"].withdraw(f"call {number}")
    poster = afffp.Member("C")
    for number in range(100):
        poster.post(f"call {number}", 1)
    copy = pickle.loads(pickle.dumps(crew["B"]))
    assert copy.receive(poster.tick(0), crew.clocks["B"])
    assert copy.tasks.keys() == {f"call {number}" for number in range(30)}
    crew.run(5).links.add_edge("A", "B")
    sent = [msgpack.unpackb(data[19:-4]) for _ in range(80) for data in crew.run(1).sent.values()]
    assert 0 < sum(len(item) for items in sent for item in items if item[0] == 5) <= 2 * 3 * 16


@pytest.mark.parametrize("options", [{}, {"loss": 0.3, "frame": 100}], ids=str)
@pytest.mark.parametrize("name", ["C", "newcomer"])
@pytest.mark.parametrize("edited", [3, 1, 7])
@pytest.mark.parametrize("posted", [2, 3, 5])
def test_a_post_after_a_restart_stands_unless_it_is_the_first_amount(posted, edited, name, options):
    crew = trio(3, **options)
    crew["B"].post("Fire", edited)
    crew.run(20).add(name, {}, "A").post("Fire", posted)
    expected = {"Fire": edited if posted == 3 else posted}
    assert tasks_of(crew.run(25)) == expected
    crew.add("B", {}).post("Fire", 3)
    assert tasks_of(crew.run(25)) == expected


def test_new_details_and_an_edit_of_a_table_stand_after_a_restart():
    crew = trio(3)
    crew.add("C", {}).post("Fire", 3, "a")
    assert {member.details("Fire") for member in crew.run(10)} == {"a"}
    crew["C"].post("Fire", 4)
    crew.run(10).add("C", {}).post("Fire", 3, "first")
    crew["C"].post("Fire", 2)
    assert {(m.tasks["Fire"], m.details("Fire")) for m in crew.run(10)} == {(2, "a")}


def test_an_answer_to_a_restarted_members_post_stands():
    crew = trio()
    crew.add("C", {}).post("Flood", 5)
    crew["C"].post("Flood", 4)
    crew.run(2)["A"].post("Flood", 2)
    assert tasks_of(crew.run(10)) == {"Fire": 1, "Flood": 2}


def test_a_restarted_member_is_warned_if_its_post_of_a_reused_name_is_lost():
    crew = trio(3)
    crew["A"].withdraw("Fire")
    crew["A"].post("Fire", 3)
    crew.run(10).add("C", {}).post("Fire", 2)
    with pytest.warns(UserWarning, match="'Fire' was overruled"):
        assert tasks_of(crew.run(10)) == {"Fire": 3}


def hear_old(crew, name, stage):
    assert crew[name].receive(bytes.fromhex(OLD[stage]), crew.clocks[name])
    return tasks_of(crew.run(10))


@upgrading
@pytest.mark.parametrize(("table", "expected"), [(None, 2), (6, 2), (5, 5)])
def test_an_upgrade_keeps_a_lowered_amount(table, expected):
    crew = Crew(key=KEY)
    for name in "ABC":
        member = crew.add(name, {}, *crew.members)
        if table:
            member.post("Fire", 6 if name != "A" else table)
        assert hear_old(crew, name, "lowered to 2") == {"Fire": expected, "Flood": 1}


@upgrading
def test_the_later_edit_stands_during_an_upgrade_whichever_side_made_it():
    crew = Crew(key=KEY).chain({"A": {}, "B": {}})
    crew["A"].post("Fire", 6)
    assert hear_old(crew, "A", "posted 6")["Fire"] == 6
    assert hear_old(crew, "B", "lowered to 2")["Fire"] == 2
    crew["A"].post("Fire", 9)
    assert [hear_old(crew, "A", stage)["Fire"] for stage in ("lowered to 2", "posted 6")] == [9, 9]
    assert hear_old(crew, "B", "lowered to 1")["Fire"] == 1


@upgrading
def test_a_task_that_is_withdrawn_here_and_open_on_an_old_member_is_warned_of():
    crew = Crew(key=KEY).chain({"A": {}, "B": {}})
    hear_old(crew, "A", "posted 6")
    crew["B"].withdraw("Fire")
    crew.run(2)["A"].receive(bytes.fromhex(OLD["posted 6, heartbeat"]), crew.clocks["A"])
    assert crew.run(1).sent["A"].startswith(b"\x97\x01"), "it did not ask for the tasks again"
    for stage in ("posted 6", "lowered to 2"):
        with pytest.warns(UserWarning, match="'Fire' on a neighbour .* was overruled"):
            assert hear_old(crew, "A", stage) == {"Flood": 1}
        assert hear_old(crew, "A", stage) == {"Flood": 1}
    assert hear_old(crew, "A", "withdrawn, and posted as 4") == {"Fire": 4, "Flood": 1}


@pytest.mark.parametrize("table", [{}, {"Fire": 6, "Flood": 1}], ids=["blank", "from a table"])
def test_every_task_and_edit_of_release_0_3_reaches_new_members(table):
    crew = Crew(key=KEY).chain({"A": {}, "B": {}})
    for task, amount in table.items():
        crew["A"].post(task, amount)
    found = {}
    for stage, messages in RELEASED.items():
        for data in messages:
            assert crew["A"].receive(bytes.fromhex(data), crew.clocks["A"] - 1)
        found[stage] = tasks_of(crew.run(2)), crew["B"].details("Fire")["x"]
    calls = {"call 116": 1, "call 175": 1}
    assert found == {
        "posted": ({"Fire": 6, "Flood": 1, "call 175": 1}, 1),
        "edited": ({"Fire": 1, "Flood": 1, "call 175": 1}, 2),
        "equal labels": ({"Fire": 1, "Flood": 1, **calls}, 2),
        "withdrawn": ({"Fire": 1, **calls}, 2),
        "posted again": ({"Fire": 1, "Flood": 2, **calls}, 2),
    }
    assert crew["B"].plan.items() >= {"North": "Fire", "South": "call 175"}.items()


def test_a_restarted_members_post_reaches_release_0_3_as_an_edit_of_its_own_copy():
    member = afffp.Member("South", key=KEY)
    member.post("Fire", 2)
    for data in RELEASED["equal labels"][-2:-1] + RELEASED["posted"][::2]:
        assert member.receive(bytes.fromhex(data), 0)
    sent = [msgpack.unpackb(item[1:]) for item in opened(member.tick(0))[1] if item[0] == 0]
    edits = struct.pack("<HB", member_id("South") % 2**16, 1)
    assert ["Fire", 0, 2, msgpack.packb({"x": 1}), 6, 0, edits, 0] in sent


def from_z(item):
    return sealed(struct.pack("<BII10x", 2, member_id("Z"), 1) + msgpack.packb([item]))


def history_item(name, content):
    return struct.pack("<BII", 5, member_id(name), 0) + content


def test_a_request_for_withdrawals_is_answered_as_the_manual_says():
    member = listener()
    member.withdraw("Mill")
    assert member.receive(from_z(history_item("Y", bytes([1, 2, 0, 0, 0, 1, 0]))), 1)
    (answer,) = (item for item in opened(member.tick(8))[1] if item[0] == 5)
    mill = identity("Mill")
    assert answer[:-4] == history_item("Y", b"\0\1\0" + mill[:4] + mill)
    assert struct.unpack("<f", answer[-4:]) == pytest.approx([8])


@pytest.mark.parametrize(
    "content", [b"\0", bytes(8), bytes(13) + struct.pack("<f", -1), b"\1", b"\1\2\0\0\1\1\0"]
)
def test_an_absurd_item_about_withdrawals_changes_nothing(content):
    assert refused(listener(), from_z(history_item("Y", content)))
