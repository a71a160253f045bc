"""Details, commitments, eagerness, frames and rates."""

import math

import msgpack
import numpy as np
import pytest
from crews import Crew
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from test_member import BEST, OFFERS

import afffp

FEW = settings(max_examples=max(settings().max_examples // 6, 1))
JSON = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=6,
)


def formed(**options):
    crew = Crew(**options).chain(OFFERS)
    crew["C"].post("Mill", 1)
    crew["A"].post("Quay", 1)
    assert crew.run(30).agreed() == BEST
    return crew


@given(JSON)
def test_details_travel_with_a_task(details):
    poster, listener = afffp.Member("A"), afffp.Member("B")
    poster.post("Mill", 1, details)
    poster.post("Mill", 2)
    assert listener.receive(poster.tick(0), 0)
    assert (listener.tasks, listener.details("Mill")) == ({"Mill": 2}, details)


def test_details_are_plain_copies_and_may_be_changed():
    crew = formed()
    assert crew["A"].details("Mill") is None
    crew["C"].post("Mill", 1, {"at": np.array([1.5, 2]), "floor": np.int64(3)})
    crew.run(5)["A"].details("Mill")["at"].clear()
    assert crew["A"].details("Mill") == {"at": [1.5, 2], "floor": 3}
    with pytest.raises(KeyError, match="'Yard' is not an open task"):
        crew["A"].details("Yard")


def test_a_committed_member_keeps_its_task_and_is_given_the_one_after():
    crew = formed()
    crew["A"].commit()
    crew["A"].offer({"Mill": 0.5})
    crew["C"].offer({"Quay": 0, "Mill": 5})
    assert crew.run(25).agreed() == {"A": "Quay", "B": None, "C": None}
    assert [member.next for member in crew] == ["Mill", None, None]
    crew["A"].withdraw("Quay")
    assert (crew["A"].task, crew["A"].next) == ("Mill", None)
    assert crew.run(25).agreed() == {"A": "Mill", "B": None, "C": None}


def test_a_commitment_alone_moves_nobody():
    crew = formed()
    crew["A"].commit()
    assert (crew.run(25).agreed(), crew["A"].next) == (BEST, None)
    crew["A"].withdraw("Quay")
    assert crew.run(25).agreed() == {"A": "Mill", "B": None, "C": None}


def test_a_new_amount_and_new_details_given_at_once_both_stand():
    crew = formed()
    crew["A"].post("Mill", 1, {"x": 9})
    crew.run(8)["A"].post("Mill", 1, {"x": 2})
    crew["C"].post("Mill", 2)
    assert [(m.tasks["Mill"], m.details("Mill")) for m in crew.run(8)] == [(2, {"x": 2})] * 3


def test_a_rate_too_low_for_the_timeout_is_warned_of():
    with pytest.warns(UserWarning, match="a rate of 7 cannot carry .* a timeout of"):
        Crew(rate=7).chain(OFFERS).run(60)


def test_a_released_member_stays_until_a_plan_moves_it():
    crew = formed()
    crew["A"].commit()
    crew["C"].offer({"Quay": 0})
    crew.run(20)["A"].release()
    assert crew["A"].task == "Quay"
    assert crew.run(20).agreed() == {"A": "Mill", "B": None, "C": "Quay"}


def test_a_commitment_ends_with_its_posting_though_the_name_is_used_again():
    crew = formed()
    crew["A"].commit()
    crew["C"].offer({"Quay": 0})
    crew["B"].withdraw("Quay")
    crew["B"].post("Quay", 1)
    assert crew.run(20).agreed() == {"A": "Mill", "B": None, "C": "Quay"}


@pytest.mark.parametrize(("kind", "amount", "figure"), [("dispatch", 3, 1), ("vehicle", 10, 0.5)])
def test_others_still_go_where_a_committed_member_is_not_enough(kind, amount, figure):
    crew = Crew(kind=kind, capacity=2).chain({"A": {"x": figure}})
    crew["A"].post("x", amount)
    crew.run(8)["A"].commit()
    crew.add("B", {"x": figure}, "A")
    assert crew.run(20).agreed() == {"A": "x", "B": "x"}


@pytest.mark.parametrize(
    ("kind", "near", "far"),
    [("dispatch", 1, 9), ("vehicle", 1.0, 0.5)],
    ids=["dispatch", "vehicle"],
)
def test_an_eager_member_sets_out_at_once_and_gives_way(kind, near, far):
    crew = Crew(kind=kind, eager=True).chain({"A": {"x": far}, "B": {}, "C": {"x": near}})
    crew.run(30)["A"].post("x", 1)
    history = [[member.task for member in crew.run(1)] for _ in range(6)]
    assert history[0] == ["x", None, None]
    assert history[-1] == [None, None, "x"]


def test_an_eager_member_stays_put_if_it_would_relieve_nobody():
    crew = Crew(eager=True).chain({"Van": {"Mill": 1}})
    crew.add("Bus", {"Mill": 5}, "Van", capacity=4).post("Mill", 4)
    assert crew.run(30).agreed() == {"Bus": "Mill", "Van": None}
    crew["Bus"].post("Quay", 1)
    assert not any(crew.run(1)["Van"].task for _ in range(30))


def test_a_plan_improves_on_eager_guesses_even_while_members_move():
    crew = Crew(eager=True, margin=0.5).chain(OFFERS)
    for task in ("Mill", "Quay"):
        crew["A"].post(task, 1)
    history = []
    for tick in range(60):
        for name, figures in OFFERS.items():
            crew[name].offer({task: 20 + time - tick / 5 for task, time in figures.items()})
        history.append({member.name: member.task for member in crew.run(1)})
    assert history[8] == {"A": "Mill", "B": None, "C": "Quay"}
    assert all(plan == BEST for plan in history[35:])


@pytest.mark.parametrize("eager", [False, True])
def test_seats_count_though_tasks_keep_coming(eager):
    crew = Crew(eager=eager).chain({"A": {}, "Bus": {}})
    crew.add("Bus", {}, "A", capacity=6).post("one", 1)
    for tick in range(60):
        if tick == 20:
            crew["A"].post("six", 6)
        crew["Bus"].offer({"one": 80 - tick, "six": 90})
        busy_tick(crew, {})
    assert crew["Bus"].task == "six"


@pytest.mark.parametrize("eager", [False, True])
def test_the_only_one_who_can_serve_a_task_is_freed_for_it(eager):
    crew = Crew(eager=eager).chain({"A": {"near": 9}, "Diver": {"near": 1, "wreck": 50}})
    crew["A"].post("near", 1)
    crew["A"].post("wreck", 1)
    history = [[member.task for member in busy_tick(crew, {})] for _ in range(60)]
    assert history[40:] == [["near", "wreck"]] * 20


@pytest.mark.parametrize("seed", range(4))
def test_two_that_are_level_do_not_both_go_all_the_way(seed):
    """Each hears the other's figure late, so it seems to be ahead."""
    members = [afffp.Member(name, eager=True, rng=seed) for name in "AB"]
    left, sent = [60.0, 60.0 + seed / 4], []
    for member in members:
        member.post("x", 1)
    for now in range(40):
        for k, member in enumerate(members):
            left[k] -= member.task is not None
            member.offer({"x": left[k]})
            if now >= 3:
                member.receive(sent[now - 3][1 - k], now)
        sent.append([member.tick(now) for member in members])
    assert sum(member.task is not None for member in members) == 1
    assert min(left) < 25 < 35 < max(left)


def test_what_noise_hid_is_planned_for_once_it_stops():
    crew, generator = formed(), np.random.default_rng(0)
    for _ in range(40):
        for name, time in (("A", 10), ("B", 10.3), ("C", 20)):
            crew[name].offer({"Mill": time + generator.uniform(-0.1, 0.1)})
        crew.run(1)
    assert crew["A"].task == "Mill"
    crew["A"].offer({"Mill": 10.16})
    crew["B"].offer({"Mill": 10.15})
    assert crew.run(40).agreed() == {"A": None, "B": "Mill", "C": None}


def busy_tick(crew, figures):
    """Brief tasks, which nobody offers for, keep eager members going by the claims."""
    for task in [task for task in crew["A"].tasks if task.startswith("brief")]:
        crew["A"].withdraw(task)
    crew["A"].post(f"brief {crew.clocks['A']}", 1)
    for name, figure in figures.items():
        crew[name].offer({"x": figure})
    return crew.run(1)


def claims_of(data):
    return {item[:-2] for item in msgpack.unpackb(data[19:-4]) if item[0] == 7}


@pytest.mark.parametrize("fixes", [1, 10])
@pytest.mark.parametrize(("rival", "winner"), [(45, "A"), (30, "B")])
def test_a_steady_journey_is_reckoned_and_not_told_again(fixes, rival, winner):
    crew, told = Crew(eager=True, margin=1).chain({"A": {}, "B": {}}), set()
    crew["A"].post("x", 1)
    for tick in range(60):
        told |= claims_of(busy_tick(crew, {"A": 100 - tick // fixes * fixes}).sent["A"])
    assert len(told) <= 6
    for tick in range(60, 66):
        busy_tick(crew, {"A": 100 - tick // fixes * fixes, "B": rival})
        assert winner == "B" or crew["B"].task is None
    assert [member.name for member in crew if member.task] == [winner]


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_pace_that_no_message_could_hold_does_no_harm(unit):
    crew = Crew(eager=True, margin=unit).chain({"A": {}, "B": {}})
    crew["A"].post("x", 1)
    for tick in range(30):
        busy_tick(crew, {"A": unit * (50 - tick), "B": unit * 60})
    assert crew.run(60).agreed() == {"A": "x", "B": None}


def test_one_that_breaks_down_on_the_way_is_relieved():
    crew = Crew(eager=True, margin=1).chain({"A": {}, "B": {}})
    crew["A"].post("x", 1)
    for tick in range(45):
        busy_tick(crew, {"A": 50 - min(tick, 10)} | ({"B": 35} if tick > 20 else {}))
    assert (crew["A"].task, crew["B"].task) == (None, "x")


@pytest.mark.parametrize("eager", [True, False])
def test_among_travellers_only_an_eager_member_sets_out_at_once(eager):
    crew = Crew(eager=eager, margin=1).chain({"A": {}, "B": {}, "C": {}})
    crew["A"].post("x", 1)
    crew["A"].offer({"x": 100})
    crew.run(15)
    for tick in range(10):
        busy_tick(crew, {"A": 100 - tick})
    crew["C"].post("y", 1)
    crew["C"].offer({"y": 40})
    crew["B"].offer({"y": 20})
    seen = {busy_tick(crew, {"A": 100 - tick})["C"].task for tick in range(10, 25)}
    assert [member.task for member in crew] == ["x", "y", None]
    assert ("y" in seen) == eager


@FEW
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 2, 8]))
def test_more_tasks_than_a_short_list_reach_scipys_optimum(seed, eager, depots):
    generator = np.random.default_rng(seed)
    count, tasks = generator.integers(5, 9), [f"t{k}" for k in range(generator.integers(5, 12))]
    places = generator.random((depots, 1, 2))[np.arange(count) % depots]
    times = np.linalg.norm(places - generator.random((len(tasks), 2)), axis=-1)
    crew = Crew(0.1, seed, eager=eager)
    for number, row in enumerate(times):
        crew.add(str(number), dict(zip(tasks, row, strict=True)), *list(crew.members)[:1])
    for task in tasks:
        crew["0"].post(task, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("afffp.teams.planning.goals.Dispatch.shortlist", 2)
        plan = crew.run(70).agreed()
    travel = [times[int(name), tasks.index(task)] for name, task in plan.items() if task]
    assert len(set(plan.values()) - {None}) == len(travel) == min(times.shape)
    assert sum(travel) == pytest.approx(times[linear_sum_assignment(times)].sum(), rel=1e-6)


@pytest.mark.parametrize("offset", [0, 1.8e9, 1e12])
def test_figures_keep_their_differences_on_the_wire(offset):
    crew = Crew().chain({n: {t: offset + time for t, time in f.items()} for n, f in OFFERS.items()})
    crew.add("D", {"Mill": 1e15}, "C").post("Mill", 1)
    crew["D"].post("Quay", 1)
    assert crew.run(20).agreed() == BEST | {"D": None}


@pytest.mark.parametrize("frame", [100, 233])
def test_a_team_forms_and_serves_calls_within_a_frame(frame):
    tasks = [f"incident-2026-12-20-{k:05}" for k in range(12)]
    crew = Crew(0.1, frame=frame, key="secret")
    crew.chain(
        {
            name: {task: 1 + k + j / 20 for j, task in enumerate(tasks)}
            for k, name in enumerate("ABCD")
        }
    )
    for task in tasks:
        crew["D"].post(task, 1)
    assert max(len(data) for _ in range(110) for data in crew.run(1).sent.values()) <= frame
    assert sorted(crew.agreed().values()) == tasks[:4]


def test_what_no_frame_could_carry_is_refused():
    with pytest.raises(ValueError, match="name is too long for a frame of 100"):
        afffp.Member("A" * 90, frame=100)
    with pytest.raises(ValueError, match="'Mill' and its details are too long for the frame"):
        afffp.Member("A", frame=233).post("Mill", 1, "x" * 200)
    crew = Crew().chain({"A": {}})
    crew.add("B", {}, "A", frame=100)
    crew["A"].post("Mill", 1, "x" * 200)
    with pytest.warns(UserWarning, match="the same frame"):
        crew.run(3)


@pytest.mark.parametrize("rate", [30, 400])
def test_a_rate_is_never_passed_and_a_settled_team_is_quiet(rate):
    crew = Crew(0.1, rate=rate, timeout=60, key="secret").chain(OFFERS)
    crew["C"].post("Mill", 1)
    crew["A"].post("Quay", 1)
    sent = np.array([[len(data or b"") for data in crew.run(1).sent.values()] for _ in range(400)])
    assert (sent.cumsum(axis=0) <= rate * np.arange(400)[:, None]).all()
    assert crew.agreed() == BEST
    assert sent[-100:].mean() < 8
    crew["A"].leave()
    assert not crew["A"].settled
    assert crew.run(130).agreed("BC") == {"B": "Mill", "C": "Quay"}
    assert crew["A"].settled


def test_no_stream_of_news_stops_plans():
    crew = Crew().chain({name: {} for name in "ABC"})
    crew["A"].post("Mill", 1)
    for tick in range(50):
        for time, name in enumerate("CBA", 1):
            crew[name].offer({"Mill": time + tick / 1000})
        if tick % 2:
            crew.add(f"visitor {tick}", {}, "A")
        crew.run(1)
    assert [crew[name].task for name in "ABC"] == [None, None, "Mill"]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda m: afffp.Member("A", frame=99), ValueError, "frame"),
        (lambda m: afffp.Member("A", rate=0), ValueError, "rate"),
        (lambda m: afffp.Member("A", eager="yes"), TypeError, "eager"),
        (lambda m: m.commit(), ValueError, "no task to commit to"),
        (lambda m: m.post("x", 1, {1: 2}), TypeError, "keys"),
        (lambda m: m.post("x", 1, b"bytes"), TypeError, "details"),
        (lambda m: m.post("x", 1, [math.nan]), ValueError, "finite"),
        (lambda m: m.post("x", 1, 2**70), ValueError, "64 bits"),
        (lambda m: m.post("x", 1, "x" * 2000), ValueError, "1,000"),
        (lambda m: m.details(3), TypeError, "task"),
    ],
)
def test_bad_arguments_are_named(call, error, cause):
    member = afffp.Member("A")
    with pytest.raises(error, match=cause):
        call(member)
    assert member.tasks == {}
