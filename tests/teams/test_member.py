import itertools
import math
import pickle

import numpy as np
import pytest
from crews import Crew, cost, least_cost
from hypothesis import given
from hypothesis import strategies as st

import afffp
from afffp.teams.gossip import tuning
from afffp.teams.planning import planner, search
from afffp.teams.wire import codec

# Greedy sends A to the mill, and B must then cross the town.
OFFERS = {"A": {"Mill": 1, "Quay": 2}, "B": {"Mill": 2, "Quay": 9}, "C": {"Mill": 5, "Quay": 5}}
BEST = {"A": "Quay", "B": "Mill", "C": None}


@pytest.fixture
def crew():
    crew = Crew(timeout=20).chain(OFFERS)
    crew["C"].post("Mill", 1)
    crew["A"].post("Quay", 1)
    assert crew.run(15).agreed() == BEST
    return crew


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1, 1e9]))
def test_a_team_reaches_the_optimum(seed, unit):
    generator, crew = np.random.default_rng(seed), Crew(loss=0.2, seed=seed)
    tasks = {task: int(generator.integers(0, 6)) for task in "xyz"}
    seats = {name: int(generator.integers(0, 4)) for name in "ABCD"}
    offers = {
        name: {t: unit * generator.integers(0, 6) for t in tasks if generator.random() < 0.8}
        for name in seats
    }
    for name in seats:
        crew.add(name, offers[name], *list(crew.members)[-1:], capacity=seats[name])
    for task, amount in tasks.items():
        crew["A"].post(task, amount)
    found = cost(crew.run(35).agreed(), tasks, offers, seats)
    assert found == pytest.approx(least_cost(seats, tasks, offers, seats), rel=1e-9, abs=0)


def test_vehicles_reach_the_optimum():
    chances = {"A": {"x": 0.9, "y": 0.8}, "B": {"x": 0.8, "y": 0.1}, "C": {"z": 1}, "D": {}}
    crew = Crew(kind="vehicle").chain(chances)
    crew["D"].post("x", 10.0)
    crew["D"].post("y", 8.5)
    assert crew.run(20).agreed() == {"A": "y", "B": "x", "C": None, "D": None}


def test_a_settled_team_sends_little_and_does_not_search(crew, monkeypatch):
    monkeypatch.setattr(search.Search, "step", None)
    crew.loss = 0.3
    assert max(len(data) for _ in range(60) for data in crew.run(1).sent.values()) <= 75
    assert crew.agreed() == BEST


def test_a_member_at_rest_plans_seldom_but_wakes_at_once(crew, monkeypatch):
    steps, take_step = [], planner.Planner._take_step
    monkeypatch.setattr(planner.Planner, "_take_step", lambda self: steps.append(take_step(self)))
    crew.run(100)
    assert len(steps) <= 3 * 100 / 3
    for number in range(4):
        crew["A"].post(f"call {number}", 0)
        assert not crew.run(1)["A"].settled
        crew.run(20 + number).agreed()
        crew["A"].commit()
        crew["A"].offer(OFFERS["A"])
        crew.run(20 + number)["A"].release()
        steps.clear()
        crew["A"].tick(crew.clocks["A"])
        assert steps
        crew.run(20)


def test_a_short_silence_starts_no_search(crew, monkeypatch):
    monkeypatch.setattr(search.Search, "step", None)
    crew.links.remove_edge("B", "C")
    assert crew.run(15).agreed() == BEST


def test_one_that_was_passed_over_while_silent_gets_its_task_on_return(crew):
    crew.links.remove_edge("B", "C")
    crew.run(9)["A"].post("Mill", 2)
    crew.run(8).links.add_edge("B", "C")
    assert crew["A"].plan["C"] is None
    assert crew.run(15).agreed() == {"A": "Mill", "B": "Mill", "C": "Quay"}


def test_the_dead_get_no_task_from_those_who_are_late_to_give_them_up():
    names = "ABCDEFGHIJ"
    crew = Crew(timeout=24).chain({name: {"Mill": 1 + k} for k, name in enumerate(names)})
    crew["A"].post("Mill", 1)
    del crew.run(40).members["A"]
    held = [crew.run(1)["B"].task for _ in range(60)]
    assert [task for task, _ in itertools.groupby(held)] == [None, "Mill"]


def test_a_settled_message_does_not_depend_on_the_names():
    crew = Crew(key="secret").chain({"A" * 200: {}, "B" * 200: {}}).run(20)
    assert max(map(len, crew.sent.values())) <= 48


def test_a_member_is_not_settled_while_it_has_news(crew):
    for change in (lambda a: a.post("Mill", 2), lambda a: a.offer({"Mill": 1})):
        change(crew["A"])
        assert not crew["A"].settled
        crew.run(15).agreed()


def test_any_member_changes_or_withdraws_a_task(crew):
    crew["B"].post("Mill", 2)
    assert crew.run(12).agreed() == {"A": "Mill", "B": "Mill", "C": "Quay"}
    crew["A"].withdraw("Mill")
    assert crew.run(12).agreed() == {"A": "Quay", "B": None, "C": None}
    crew["C"].post("Mill", 1)
    assert crew.run(12).agreed() == BEST


def test_the_dead_are_replaced_and_their_tasks_stay(crew):
    del crew.members["A"]
    assert crew.run(15)["C"].team == {"A", "B", "C"}
    assert crew.run(15).agreed() == {"B": "Mill", "C": "Quay"}


def test_one_that_leaves_is_replaced_before_the_timeout(crew):
    crew["A"].leave()
    assert crew["A"].task is None
    assert crew.run(14).agreed("BC") == {"B": "Mill", "C": "Quay"}
    assert crew.sent["A"] is None
    with pytest.raises(RuntimeError, match="has left"):
        crew["A"].post("Mill", 1)
    crew.add("A", OFFERS["A"])
    assert crew.run(15).agreed() == BEST


@pytest.mark.parametrize("away", [0, 5, 50])
@pytest.mark.parametrize("alone", [0, 200])
def test_a_restart_is_heard_whatever_its_counters(crew, away, alone):
    for time in range(10, 15):
        crew["A"].offer({"Quay": time})
        crew.run(1)
    del crew.members["A"]
    crew.run(away).links.remove_edge("A", "B")
    reborn = crew.add("A", {"Mill": 0.5})
    for tick in range(-alone, 0):
        reborn.tick(crew.clocks["A"] + tick)
    # Its new neighbour never knew it, so the correction must come from further off.
    crew.add("D", {}, "A", "C")
    assert crew.run(20).agreed() == {"A": "Mill", "B": None, "C": "Quay", "D": None}


def test_a_restart_from_an_old_table_changes_nothing_but_its_news_counts(crew):
    crew["B"].post("Yard", 3)
    crew["B"].post("Quay", 2)
    crew["B"].withdraw("Mill")
    crew.run(10)
    reborn = crew.add("C", OFFERS["C"])
    for task, amount in {"Mill": 1, "Quay": 1, "Yard": 4}.items():
        reborn.post(task, amount)
    with pytest.warns(UserWarning, match="'Mill' was overruled"):
        crew.run(15).agreed()
    assert reborn.tasks == {"Quay": 2, "Yard": 4}


def test_a_latecomers_post_is_not_said_again_once_it_was_withdrawn(crew):
    crew.add("D", {}, "C").post("Yard", 1)
    crew["D"].post("Yard", 2)
    assert crew["C"].receive(crew["D"].tick(crew.clocks["D"]), crew.clocks["C"])
    crew["C"].withdraw("Yard")
    crew.run(15).agreed()
    assert "Yard" not in crew["D"].tasks


def test_a_withdrawal_outlasts_a_long_split_and_its_own_record(crew):
    crew.links.remove_edge("B", "C")
    crew["A"].withdraw("Mill")
    for number in range(3 * tuning.RESENT_WITHDRAWALS):
        crew["B"].post(f"call {number}", 1)
        crew.run(2)["A"].withdraw(f"call {number}")
    crew.run(10).agreed("C")
    assert "Mill" in crew["C"].tasks
    crew.links.add_edge("B", "C")
    assert crew.run(15).agreed() == {"A": "Quay", "B": None, "C": None}
    assert crew["C"].tasks == {"Quay": 1}


def test_a_withdrawal_beats_changes_made_without_knowing_of_it(crew):
    crew["A"].withdraw("Mill")
    for amount in (2, 3, 4):
        crew["C"].post("Mill", amount)
    crew.run(12).agreed()
    assert crew["C"].tasks == {"Quay": 1}


def test_nothing_grows_with_the_tasks_served(monkeypatch):
    monkeypatch.setattr(tuning, "KEPT_WITHDRAWALS", 50)
    crew, sizes = Crew().chain({"A": {}, "B": {}}), []
    for number in range(1000, 1300):
        crew["A"].post(f"call {number}", 1)
        crew["B"].offer({f"call {number}": 1})
        crew.run(2)["B"].withdraw(f"call {number}")
        crew["B"].offer({})
        longest = len(crew.run(1).sent["B"])
        if number in (1199, 1299):
            sizes.append((len(pickle.dumps(crew.run(10)["B"])), longest))
    assert sizes[1] == pytest.approx(sizes[0], rel=0.05)


def test_a_far_task_that_is_short_draws_more_offers():
    near = {f"near {k}": 1 + k / 100 for k in range(40)}
    crew = Crew().chain({"A": near | {"Far": 99}, "B": near})
    for task in near:
        crew["B"].post(task, 0)
    crew["B"].post("Far", 1)
    assert crew.run(25).agreed() == {"A": "Far", "B": None}


def test_offers_are_widened_only_once_all_have_followed_the_plan(monkeypatch):
    """Else each would start its next search from other claims, and find another plan."""
    monkeypatch.setattr("afffp.teams.planning.goals.Vehicles.shortlist", 1)
    chances = {"x": 0.9, "y": 0.8}
    crew = Crew(kind="vehicle").chain(dict.fromkeys("ABCDEF", chances))
    for task in chances:
        crew["A"].post(task, 1.0)
    history = [[member.task for member in crew.run(1)] for _ in range(80)]
    assert next(plan for plan in history if None not in plan or "y" in plan) == ["x"] * 6
    assert sorted(crew.agreed().values()) in (list("xxxyyy"), list("xxyyyy"))


def test_a_member_offers_more_to_relieve_one_who_is_needed_elsewhere():
    near = {f"near {k}": 1 + k / 100 for k in range(40)}
    crew = Crew().chain({"A": near | {"Far": 99}, "B": {"Far": 1, "Island": 2}})
    for task, amount in (dict.fromkeys(near, 0) | {"Far": 1, "Island": 1}).items():
        crew["B"].post(task, amount)
    assert crew.run(40).agreed() == {"A": "Far", "B": "Island"}


@pytest.mark.parametrize(("gain", "goes"), [(0.9, "A"), (1.1, "B")])
def test_a_margin_must_be_paid_for(gain, goes):
    crew = Crew(margin=1.0).chain({"A": {"Mill": 5}, "B": {"Mill": 9}})
    crew["A"].post("Mill", 1)
    crew.run(10)["B"].offer({"Mill": 5 - gain})
    assert crew.run(10).agreed()[goes] == "Mill"


@pytest.mark.parametrize("margin", [0.0, 1.0])
def test_noise_in_the_figures_hardly_moves_anybody(margin):
    crew, generator = Crew(0.3, margin=margin), np.random.default_rng(0)
    crew.chain({name: {} for name in "ABCD"})
    crew["A"].post("x", 2)
    crew["A"].post("y", 2)
    history = []
    for _ in range(120):
        for member in crew:
            member.offer({task: 5 + generator.uniform(-0.4, 0.4) for task in "xy"})
        history.append([member.task for member in crew.run(1)])
    assert None not in history[30]
    assert sorted(history[30]) == ["x", "x", "y", "y"]
    assert sum(a != b for a, b in itertools.pairwise(history[30:])) <= (0 if margin else 4)


def test_a_member_never_holds_a_task_that_it_does_not_offer_for(crew):
    crew["A"].offer({"Mill": 1, "Quay": math.inf})
    assert crew["A"].task is crew["A"].plan["A"] is None


def test_news_too_large_for_one_message_gets_through():
    crew = Crew(frame=100, key="secret").chain(OFFERS | {name: {} for name in "DEF"})
    crew["F"].post("Mill", 1)
    crew["F"].post("Quay", 1)
    assert crew.run(50).agreed().items() >= BEST.items()


def test_members_may_tick_at_very_different_rates():
    members = [afffp.Member(name) for name in OFFERS]
    for member in members:
        member.offer(OFFERS[member.name])
    members[2].post("Mill", 1)
    members[0].post("Quay", 1)
    for step in range(1500):
        for place, period in enumerate((100, 1, 30)):
            if step % period == 0:
                message = members[place].tick(step / 100)
                for other in {place - 1, place + 1} & {0, 1, 2}:
                    assert members[other].receive(message, step / 100)
    assert [member.plan for member in members] == [BEST] * 3


def test_namesakes_are_warned_of():
    crew = Crew().chain({"A": {"x": 1}, "B": {}})
    crew.members["twin"], crew.clocks["twin"] = afffp.Member("A"), 0
    crew.links.add_edge("twin", "B")
    with pytest.warns(UserWarning, match="has this one's name"):
        crew.run(30)


def test_a_newcomer_does_not_keep_the_dead_alive(crew):
    del crew.members["A"]
    crew.run(15).add("D", {}, "C")
    assert "A" in crew.run(2)["D"].team
    assert "A" not in crew.run(8)["D"].team


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda m: afffp.Member(""), ValueError, "name"),
        (lambda m: afffp.Member(3), TypeError, "name"),
        (lambda m: afffp.Member("A", kind="boat"), ValueError, "kind"),
        (lambda m: afffp.Member("A", capacity=-1), ValueError, "capacity"),
        (lambda m: afffp.Member("A", margin=math.nan), ValueError, "margin"),
        (lambda m: afffp.Member("A", timeout=0), ValueError, "timeout"),
        (lambda m: afffp.Member("A", key=b""), ValueError, "key"),
        (lambda m: afffp.Member("A", key=5), TypeError, "key"),
        (lambda m: afffp.Member("A", kind="vehicle").offer({"x": 1.2}), ValueError, "'x'"),
        (lambda m: m.post("x", 2.5), ValueError, "whole number"),
        (lambda m: m.post("x", -1), ValueError, "amount"),
        (lambda m: m.post("x" * 300, 1), ValueError, "256 bytes"),
        (lambda m: m.post("\ud800", 1), ValueError, "Unicode"),
        (lambda m: m.withdraw(None), TypeError, "task"),
        (lambda m: m.offer({"Mill": 1, "Quay": math.nan}), ValueError, "'Quay'"),
        (lambda m: m.offer({"Mill": "4"}), TypeError, "'Mill'"),
        (lambda m: m.offer({"Mill": np.ones(2)}), TypeError, "'Mill'"),
        (lambda m: m.offer([1, 2]), TypeError, "figures"),
        (lambda m: m.tick(math.nan), ValueError, "now"),
        (lambda m: m.receive("text", 0), TypeError, "bytes"),
    ],
)
def test_bad_arguments_are_named_and_change_nothing(call, error, cause):
    member = afffp.Member("A")
    member.offer({"Mill": 2})
    before = pickle.dumps(member)
    with pytest.raises(error, match=cause):
        call(member)
    assert pickle.dumps(member) == before


def test_changes_of_state_are_logged_only_for_debugging(crew, caplog):
    with caplog.at_level("INFO", "afffp"):
        crew["A"].post("Yard", 1)
        assert (crew.run(10), caplog.messages) == (crew, [])
    with caplog.at_level("DEBUG", "afffp.teams"):
        crew["C"].withdraw("Mill")
        del crew.members["A"]
        crew.run(40)
    assert set(caplog.messages) >= {
        "B: task 'Mill' is withdrawn",
        "B: 'A' has timed out",
        "C: is now waiting",
        "C: chooses 'Quay'",
    }


def test_tasks_past_the_limit_are_refused():
    member = afffp.Member("A")
    for number in range(codec.MOST_TASKS):
        member.post(str(number), 1)
    member.post("7", 2)
    with pytest.raises(ValueError, match="at most 2,000 tasks"):
        member.post("one more", 1)
    other = afffp.Member("B")
    assert other.receive(member.tick(0), 0)
    assert other.tasks == member.tasks


@pytest.mark.parametrize("withdrawn", [True, False], ids=["withdrawn", "no longer offered for"])
def test_a_task_may_end_while_a_search_gives_it_out(withdrawn, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_PER_TICK", 1)
    for ticks in range(1, 12):
        crew = Crew(kind="vehicle").chain({name: {"x": 0.5, "y": 0.1} for name in "AB"})
        crew["A"].post("x", 9)
        crew["A"].post("y", 1)
        if withdrawn:
            crew.run(ticks)["A"].withdraw("x")
        else:
            crew.run(ticks)["A"].offer({"y": 0.1})
        assert all(crew.run(1)["A"].task != "x" for _ in range(4))
