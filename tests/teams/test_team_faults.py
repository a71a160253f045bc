"""What goes wrong in the field, one fault at a time and then all at once."""

import itertools
import os
import pickle

import chaos
import pytest
from crews import Crew
from test_member import OFFERS

import afffp
from afffp.teams.gossip import task_table, tuning
from afffp.teams.planning import matching


def three(**each):
    """All in range, and A is nearest to the fire."""
    crew = Crew()
    for time, name in enumerate("ABC", 1):
        crew.add(name, {"Fire": time}, *crew.members, **each.get(name, {}))
    crew["A"].post("Fire", 1)
    return crew.run(15)


def changes(crew, ticks):
    history = [[member.task for member in crew]]
    history += [[member.task for member in crew.run(1)] for _ in range(ticks)]
    return sum(a != b for pair in itertools.pairwise(history) for a, b in zip(*pair, strict=True))


def cut(crew, name):
    links = list(crew.links.edges(name))
    crew.links.remove_edges_from(links)
    return links


@pytest.mark.parametrize("seed", range(int(os.environ.get("AFFFP_EXAMPLES", "60")) // 6))
def test_promises_hold_under_every_fault_at_once(seed):
    assert chaos.run(seed) < chaos.RECOVERY


@pytest.mark.parametrize("eager", [False, True])
@pytest.mark.parametrize("straggler", [1, 0.5], ids=["tied", "better within the margin"])
def test_nobody_notices_a_stragglers_return(eager, straggler):
    crew = Crew(margin=1, eager=eager).chain({"A": {"Fire": 1}, "B": {}, "C": {"Fire": 9}})
    crew["A"].post("Fire", 1)
    links = cut(crew.run(30), "C")
    crew["C"].offer({"Fire": straggler})
    assert crew.run(45)["C"].task == "Fire"
    crew.links.add_edges_from(links)
    assert all(crew.run(1)["A"].task == "Fire" for _ in range(30))
    assert crew.agreed()["C"] is None


def test_an_overheard_stranger_is_not_counted_on():
    crew, stranger = three(), afffp.Member("X")
    crew["B"].offer({"Fire": 2, "Flood": 5})
    stranger.offer({"Flood": 1})
    held = []
    for now in range(70):
        message = stranger.tick(now)
        assert all(member.receive(message, crew.clocks[member.name]) for member in crew)
        if now == 5:
            crew["A"].post("Flood", 1)
        held.append([member.task for member in crew.run(1)])
    assert {tasks[0] for tasks in held} == {"Fire"}
    assert held[55:] == [["Fire", "Flood", None]] * 15


@pytest.mark.parametrize("jump", [-3600, 3600, 1e9])
def test_a_clock_that_jumps_is_warned_of_and_deaths_are_still_noticed(jump):
    crew = three()
    crew.clocks["B"] += jump
    with pytest.warns(UserWarning, match="the clock jumped") as caught:
        assert changes(crew, 3) == 0
    crew.clocks["B"] -= jump
    del crew.members["A"]
    assert (changes(crew, 45), crew.agreed(), len(caught)) == (1, {"B": "Fire", "C": None}, 1)


@pytest.mark.parametrize("steps", [[31], [16, 16], [250]])
def test_a_pause_is_silence_and_no_jump(steps):
    crew = three()
    for step in steps:
        crew.clocks["B"] += step
        crew["B"].tick(crew.clocks["B"])
    assert crew["B"].team == {"B"}
    assert crew.run(20).agreed() == {"A": "Fire", "B": None, "C": None}


def test_timeouts_may_differ():
    crew = three(C={"timeout": 300})
    del crew.members["A"]
    assert (changes(crew, 100), crew.agreed()) == (1, {"B": "Fire", "C": None})


def test_namesakes_with_one_offer_are_warned_of_and_not_settled():
    crew = three()
    crew.members["twin"], crew.clocks["twin"] = afffp.Member("A"), 0
    crew["twin"].offer({"Fire": 1})
    crew.links.add_edge("twin", "B")
    with pytest.warns(UserWarning, match="has this one's name"):
        crew.run(60)
    assert [crew["A"].settled, crew["twin"].settled] == [False, False]


def test_a_huge_margin_is_named():
    with pytest.warns(UserWarning, match="'C' has a margin of 1000"):
        three(C={"margin": 1000})


def test_members_whose_searches_differ_still_serve_every_task(monkeypatch):
    """Each breaks ties by its own lights, as two releases might."""
    crew, turn = Crew().chain({name: {"x": 1, "y": 1} for name in "AB"}), itertools.count()
    solve = matching.solve

    def own_way(problem):
        if (problem.previous >= 0).any():
            return solve(problem)
        return solve(problem)[:: 1 if next(turn) % 2 else -1]

    monkeypatch.setattr(matching, "solve", own_way)
    for member, task in itertools.product(crew, "xy"):
        member.post(task, 1)
    assert crew.run(15)["A"].task == crew["B"].task
    assert set(crew.run(60).agreed().values()) == {"x", "y"}


def test_the_last_ten_thousand_withdrawals_overrule_a_post():
    crew = three()
    for number in range(tuning.KEPT_WITHDRAWALS + 1):
        crew["A"].withdraw(f"call {number}")
    poster = afffp.Member("D")
    for number in (0, 1):
        poster.post(f"call {number}", 1)
    assert crew["A"].receive(poster.tick(0), crew.clocks["A"])
    assert tuning.KEPT_WITHDRAWALS == 10_000
    assert crew["A"].tasks.keys() == {"Fire", "call 0"}


def test_finished_tasks_stay_finished_after_a_restart_from_a_table():
    crew, table = three(), {f"t{k}": 1 for k in range(50)}
    for task in table:
        crew["A"].post(task, 1)
    crew.run(3)["B"].post("t0", 3)
    for task in table:
        crew.run(1)["A"].withdraw(task)
    reborn = crew.run(3).add("C", {})
    for task, amount in (table | {"t0": 3}).items():
        reborn.post(task, amount)
    with pytest.warns(UserWarning, match="was overruled") as caught:
        assert all(crew.run(1)["A"].tasks == {"Fire": 1} for _ in range(10))
    assert (reborn.tasks, len(caught)) == ({"Fire": 1}, 50)
    reborn.post("t7", 2)
    assert crew.run(5)["A"].tasks == {"Fire": 1, "t7": 2}


def test_a_name_used_again_outlives_an_older_withdrawal():
    crew = three()
    links = cut(crew, "C")
    for member in (crew["C"], crew["A"]):
        member.withdraw("Fire")
        member.post("Fire", 5)
    crew["C"].withdraw("Fire")
    crew.run(40).links.add_edges_from(links)
    crew.run(20).agreed()
    assert crew["C"].tasks == {"Fire": 5}


def test_of_amounts_posted_at_once_the_largest_stands_until_it_is_changed():
    crew = Crew(frame=100, key="k").chain({name: {} for name in "ABCDEFG"})
    for amount, member in zip((4, 5, 6, 7, 8, 9, 40), crew, strict=True):
        member.post("Fire", amount)
    assert [member.tasks for member in crew.run(25)] == [{"Fire": 40}] * 7
    for amount in (3, 2, 1):
        crew["A"].post("Fire", amount)
    crew["G"].post("Fire", 20)
    assert [member.tasks for member in crew.run(25)] == [{"Fire": 20}] * 7
    for amount, member in enumerate(crew):
        member.post("Fire", 10 - amount)
        assert [other.tasks for other in crew.run(9)] == [{"Fire": 10 - amount}] * 7


def test_tasks_whose_labels_collide_are_told_apart():
    seen = {}
    for name in map(str, itertools.count()):
        if (other := seen.setdefault(task_table.first_label(name), name)) != name:
            break
    crew = Crew().chain({"A": {name: 1, other: 9}, "B": {name: 9, other: 1}})
    for task, expected in ((max(name, other), 1), (min(name, other), 2)):
        crew["A"].post(task, 1)
        plan = crew.run(15).agreed()
        assert [plan["A"] == name, plan["B"] == other].count(True) == expected
    crew["B"].withdraw(min(name, other))
    assert set(crew.run(15).agreed().values()) == {None, max(name, other)}


def test_nothing_grows_with_restarts(monkeypatch):
    monkeypatch.setattr(tuning, "KEPT_WITHDRAWALS", 10)
    crew, sizes = Crew().chain(OFFERS), []
    for number in range(100, 160):
        crew.add("C", OFFERS["C"]).post(f"call {number}", 1)
        longest = max(len(data) for _ in range(6) for data in crew.run(1).sent.values())
        crew["A"].withdraw(f"call {number}")
        sizes.append((longest, len(pickle.dumps(crew.run(2)["B"]))))
    early, late = (tuple(map(max, zip(*part, strict=True))) for part in (sizes[15:35], sizes[40:]))
    assert late == pytest.approx(early, rel=0.1)


@pytest.mark.parametrize("eager", [False, True])
@pytest.mark.parametrize("poster", "ABCD")
@pytest.mark.parametrize("loss", [0, 0.2])
def test_nobody_moves_when_a_task_with_the_same_label_comes_and_goes(eager, poster, loss):
    assert task_table.first_label("call 116") == task_table.first_label("call 175")
    offers = {"A": {"call 175": 3}, "B": {"call 175": 5}, "C": {"call 175": 7}}
    crew = Crew(loss, eager=eager).chain(offers | {"D": {"call 116": 1}})
    crew["A"].post("call 175", 1)
    crew.run(40)[poster].post("call 116", 1)
    history = [[member.task for member in crew.run(1)] for _ in range(40)]
    assert crew["D"].task == "call 116"
    crew[poster].withdraw("call 116")
    crew[poster].post("another", 1)
    history += [[member.task for member in crew.run(1)] for _ in range(40)]
    assert {tuple(tasks[:3]) for tasks in history} == {("call 175", None, None)}
    assert crew.agreed()["D"] is None
