"""The lines that `afffp join` reads."""

import functools
import json

import pytest

import afffp
from afffp.cli import instructions

blank = functools.partial(afffp.Member, "A", frame=233, key="secret")


def obey(member, line):
    instructions.obey(member, blank, line if isinstance(line, bytes) else json.dumps(line).encode())


def think(member):
    for _ in range(40):
        member.tick(0)


@pytest.fixture
def member():
    """On its way to Mill."""
    member = blank()
    obey(member, b'\xef\xbb\xbf{"post": {"Mill": 1, "Dock": 1}, "offer": {"Mill": 1}}\r')
    think(member)
    return member


def is_committed(member):
    member.offer({})
    return member.task is not None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"\xff", "not JSON"),
        (b"[" * 10**5, "not JSON"),
        (b'{"withdraw": "Mill"}' + b" " * 2**20, "bytes long"),
        ([], "must be like"),
        ({"psot": {}}, "must be like"),
        ({"post": "Quay"}, "must map tasks"),
        ({"post": {"Quay": 1, "Yard": -1}}, "amount"),
        (b'{"withdraw": "Mill", "offer": {"Mill": NaN}}', "figures"),
        ({"withdraw": ["Mill", 3]}, "must be text"),
        ({"offer": None}, "must map tasks"),
        ({"commit": False}, "must be true"),
        ({"commit": 1}, "must be true"),
        ({"release": False}, "must be true"),
        ({"commit": True, "release": True}, "cannot go with"),
        ({"commit": True, "post": {"Quay": -1}}, "amount"),
        ({"commit": "Dock", "withdraw": "Dock"}, "its task is now 'Mill'"),
        ({"details": {"Mill": 1}}, "must go with"),
        ({"post": {"Quay": 1, "Yard": 1}, "details": {"x": 1}}, "must go with"),
        (b'{"withdraw": "Mill", "post": {"Quay": 1}, "details": [NaN]}', "finite"),
        ({"post": {"Quay": 1, "Yard": 1}, "details": {"Yard": "x" * 233}}, "frame"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_line_changes_nothing(member, line, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        obey(member, line)
    assert (member.tasks, member.task) == ({"Dock": 1, "Mill": 1}, "Mill")
    assert not is_committed(member)


def test_a_commit_without_a_task_changes_nothing():
    member = blank()
    with pytest.raises(ValueError, match="no task"):
        obey(member, {"commit": True, "post": {"Mill": 1}})
    assert not member.tasks


def test_a_line_that_would_pass_the_limit_on_tasks_changes_nothing():
    member = blank()
    for number in range(1999):
        member.post(str(number), 1)
    with pytest.raises(ValueError, match="at most 2,000 tasks"):
        obey(member, {"post": {"Mill": 1, "Quay": 1}})
    assert len(member.tasks) == 1999


@pytest.mark.parametrize("history", ["new", "withdrawn", "open"])
def test_a_line_at_the_edge_of_the_frame_is_done_whole_or_not_at_all(history):
    outcomes = set()
    for length in range(140, 200):
        member, line = blank(), {"post": {"Quay": 1, "Mill": 10**6}}
        if history == "withdrawn":
            member.withdraw("Mill")
        try:
            if history == "open":
                member.post("Mill", 1, "x" * length)
            else:
                line["details"] = {"Mill": "x" * length}
            obey(member, line)
        except ValueError:
            outcomes.add(("refused", "Quay" in member.tasks))
        else:
            outcomes.add(("done", "Quay" in member.tasks))
    assert outcomes == {("refused", False), ("done", True)}


@pytest.mark.parametrize(
    ("line", "details"),
    [
        ({"post": {"Quay": 1}, "details": {"x": 3.5}}, {"Quay": {"x": 3.5}}),
        ({"post": {"Quay": 1}, "details": [1, 2]}, {"Quay": [1, 2]}),
        ({"post": {"Quay": 1}, "details": {}}, {"Quay": {}}),
        ({"post": {"Quay": 1}, "details": {"Quay": {"x": 3.5}}}, {"Quay": {"x": 3.5}}),
        ({"post": {"Quay": 1, "Yard": 1}, "details": {"Yard": 7}}, {"Quay": None, "Yard": 7}),
    ],
)
def test_details_are_one_tasks_or_by_task(line, details):
    member = blank()
    obey(member, line)
    obey(member, {"post": {"Quay": 2}})
    assert {task: member.details(task) for task in member.tasks} == details


@pytest.mark.parametrize("commit", [True, "Mill"])
def test_a_line_commits_before_it_offers_for_the_task_after(member, commit):
    obey(member, {"offer": {"Dock": 4}, "commit": commit})
    think(member)
    assert (member.task, member.next) == ("Mill", "Dock")
    obey(member, {"release": True})
    think(member)
    assert (member.task, member.next) == ("Dock", None)
