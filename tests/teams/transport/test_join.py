"""`afffp join`: its flags and lines, and real processes on 127.0.0.1."""

import contextlib
import json
import signal
import socket
import subprocess
import time

import pytest
from joined import BEST, HASTY, PATIENCE, TABLE, Devices, address, endpoints, eventually, patched

import afffp
from afffp.cli import devices, join
from afffp.teams.transport import connections
from afffp.teams.transport.endpoints import host_and_port, is_loopback


@pytest.fixture
def start():
    with Devices() as started:
        yield started


@pytest.mark.slow
def test_a_chain_of_five_reaches_the_optimum_through_a_death_and_a_restart(start, written):
    pytest.importorskip("zenoh")
    shared = ["--table", written("town.csv", TABLE), "--key-file", written("key", "secret\n")]
    places = dict(zip(BEST, endpoints(5, "tcp/"), strict=True))

    def member(name):
        before = places.get(chr(ord(name) - 1))
        return start(name, *shared, "--listen", places[name], *["--connect", before] * bool(before))

    def tasks():
        return {name: device.task for name, device in team.items()}

    team = {name: member(name) for name in BEST}
    team["E"].process.stdin.close()
    start.started()
    eventually(tasks, BEST)
    assert all(json.loads(device.printed[0]) == {"task": None} for device in team.values())

    # Without B the chain is cut, and A does what it can alone.
    team.pop("B").stop()
    eventually(tasks, {"A": "Mill", "C": "Quay", "D": "Mill", "E": "Mill"})
    team["D"].say(b"nonsense")
    team["D"].say(b'{"withdraw": "Quay"}')
    team["B"] = member("B")
    start.started()
    eventually(tasks, {"A": "Mill", "B": "Mill", "C": None, "D": None, "E": None})
    assert [line[:35] for line in team["D"].complaints] == ["afffp: line 1 is ignored: it is not"]


@pytest.mark.slow
def test_ctrl_c_leaves_the_team_and_a_stranger_changes_nothing(start, written):
    first, second, third = endpoints(3)
    near = start("near", "--listen", first, "--timeout", 1000, "--capacity", 2)
    far = start("far", "--listen", second, "--connect", first, "--timeout", 1000)
    near.say(b'{"post": {"Mill": 1}, "offer": {"Mill": 1}}')
    far.say(b'{"offer": {"Mill": 5, "Quay": null}}')
    stranger = start("x", "--listen", third, "--connect", second, "--key-file", written("k", "k"))
    stranger.say(b'{"withdraw": "Mill"}')
    start.started()
    eventually(lambda: (near.task, far.task, len(far.complaints)), ("Mill", None, 1))
    assert near.stop(signal.SIGINT) == 130
    eventually(lambda: far.task, "Mill")
    assert "same key" in far.complaints[0]
    assert not near.complaints


@pytest.mark.slow
def test_rule_flags_make_members_that_learn(start, written):
    flags = ["--table", written("pair.col", "p edge 2 1\ne 1 2\n"), "--colours", 2]
    flags += ["--rule", "best-response"]
    names, places = afffp.load(flags[1], colours=2).player_names, endpoints(2)
    # The first seed on which they start alike, so that they must hear each other.
    game = afffp.load(flags[1], colours=2)
    starts = (afffp.play(game, afffp.BestResponse(), rounds=1, rng=k) for k in range(99))
    flags += ["--seed", next(k for k, result in enumerate(starts) if result.utility[0, 0] < 0)]
    one = start(names[0], *flags, "--listen", places[0])
    other = start(names[1], *flags, "--listen", places[1], "--connect", places[0])
    start.started()
    eventually(lambda: {one.task, other.task}, set(game.action_names[0]))


@pytest.mark.slow
def test_udp_needs_no_zenoh_and_a_member_on_both_relays(start):
    pytest.importorskip("zenoh")
    (udp,), (tcp,) = endpoints(1), endpoints(1, "tcp/")
    start("both", "--listen", udp, "--listen", tcp)
    flags = ["--listen", "udp://127.0.0.1:0", "--connect", udp]
    plain = start("plain", *flags, program=patched("sys.modules['zenoh'] = None"))
    start("zenoh", "--listen", "tcp/127.0.0.1:0", "--connect", tcp).say({"post": {"Mill": 1}})
    plain.say({"offer": {"Mill": 1}})
    start.started()
    eventually(lambda: plain.task, "Mill")


@pytest.mark.slow
def test_status_follows_a_job_from_its_post_to_its_end(start):
    """Both have the same list of peers, so each also calls itself."""
    places = endpoints(2)
    flags = ["--eager", "--frame", 233, *(f"--connect={place}" for place in places)]
    rover = start("rover", "--listen", places[0], *flags)
    desk = start("desk", "--listen", places[1], *flags, "--status")
    start.started()
    assert json.loads(desk.printed[0]) == {
        "task": None, "next": None, "tasks": {}, "plan": {"desk": None}, "team": ["desk"]
    }  # fmt: skip
    rover.say({"post": {"Mill": 1}, "details": {"x": 3.5}, "offer": {"Mill": 9}})
    eventually(lambda: rover.task, "Mill")
    rover.say({"commit": True, "post": {"Quay": 1}})
    eventually(lambda: len(desk.status["tasks"]), 2)
    desk.say({"offer": {"Mill": 1, "Quay": 50}})
    tasks = {"Mill": {"amount": 1, "details": {"x": 3.5}}, "Quay": {"amount": 1, "details": None}}
    shared = {"tasks": tasks, "plan": {"desk": "Quay", "rover": "Mill"}, "team": ["desk", "rover"]}
    eventually(lambda: desk.status, {"task": "Quay", "next": None, **shared})
    rover.say({"release": True, "offer": {}})
    eventually(lambda: (desk.task, rover.task), ("Mill", None))
    desk.say({"commit": "Mill", "offer": {"Quay": 60}})
    eventually(lambda: desk.status["next"], "Quay")
    assert not desk.complaints + rover.complaints


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {"frame": 1200, "rate": None, "timeout": 5}),
        ("--frame 233 --eager", {"frame": 233, "eager": True}),
        ("--frame 99999", {"frame": 65_507}),
        ("--rate-limit 10", {"rate": 10, "timeout": 500}),
        ("--rate-limit 10 --timeout 60", {"rate": 10, "timeout": 60}),
        ("--rate-limit 1e6", {"rate": 1e6, "timeout": 5}),
        ("--rule best-response --table town.csv", {"frame": 1200}),
        ("--rule best-response --table town.csv --frame 100", {"frame": 100}),
        ("--rule best-response --table town.csv", {"timeout": None}),
        ("--rule best-response --table town.csv --timeout 3", {"timeout": 3}),
    ],
)
def test_flags_reach_the_member(flags, settings, command, written, monkeypatch):
    def refuse(*_, **given):
        raise ValueError(json.dumps({name: given[name] for name in settings}))

    monkeypatch.chdir(written("town.csv", TABLE).parent)
    monkeypatch.setattr(devices, "LearningMember" if "--rule" in flags else "Member", refuse)
    _, _, err = command("join", "A", "--listen", "udp://127.0.0.1:0", *flags.split())
    assert json.loads(err.removeprefix("afffp: ")) == settings


def test_a_margin_reaches_a_learners_rule(command, written, monkeypatch):
    def refuse(_game, _player, rule, **_):
        raise ValueError(repr(rule))

    monkeypatch.setattr(devices, "LearningMember", refuse)
    flags = ["--rule", "continual-play", "--margin", 2, "--table", written("town.csv", TABLE)]
    _, _, err = command("join", "A", "--listen", "udp://127.0.0.1:0", *flags)
    assert err == f"afffp: {afffp.ContinualPlay(margin=2.0)!r}\n"


def test_zenoh_alone_has_no_frame():
    pytest.importorskip("zenoh")
    assert connections.Settings(["tcp/127.0.0.1:0"], [], None).frame(None) is None


@pytest.mark.slow
def test_a_goodbye_waits_for_the_rate_limit(start):
    """A program with a socket of its own takes part, and sees the other leave."""
    (place,) = endpoints(1)
    device = start("A", "--listen", place, "--rate-limit", 300, "--timeout", 1000)
    start.started()
    member = afffp.Member("B", timeout=1000)
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.setblocking(False)

        def team():
            own.sendto(member.tick(time.monotonic()), address(place))
            with contextlib.suppress(BlockingIOError):
                while True:
                    member.receive(own.recv(2**16), time.monotonic())
            return member.team

        eventually(team, {"A", "B"})
        assert device.stop(signal.SIGTERM) == 143
        eventually(team, {"B"})


@pytest.mark.slow
def test_a_link_that_never_comes_up_is_named(start):
    pytest.importorskip("zenoh")
    udp, wrong_udp, alone = endpoints(3)
    tcp, wrong_tcp = endpoints(2, "tcp/")
    start("there", "--listen", udp, "--listen", tcp)
    start.started()
    wrong = [wrong_udp, wrong_tcp, tcp.replace("tcp", "tls"), udp.replace("://", "/")]
    flags = ["--listen", "udp://127.0.0.1:0", "--listen", "tcp/127.0.0.1:0"]
    caller = start("caller", *flags, *(f"--connect={e}" for e in (udp, tcp, *wrong)), program=HASTY)
    hermit = start("hermit", "--listen", alone, program=HASTY)
    start.started()
    eventually(lambda: [e for e in wrong if not caller.noted(f"no link to {e} yet")], [])
    eventually(lambda: hermit.noted(f"nobody has been heard on {alone}"))
    start("late", "--listen", wrong_udp, "--listen", wrong_tcp)
    start.started()

    def down():
        named = [e for e in (udp, tcp, *wrong) if caller.noted(f"no link to {e} ")]
        return [e for e in named if not caller.noted(f"the link to {e} is up")]

    eventually(down, wrong[2:])


@pytest.mark.slow
def test_a_signal_does_not_wait_for_a_long_tick(start):
    first, second = endpoints(2)
    device = start("A", "--listen", first, "--connect", second, "--interval", 3600)
    with socket.socket(type=socket.SOCK_DGRAM) as neighbour:
        neighbour.bind(address(second))
        neighbour.settimeout(PATIENCE)
        start.started()
        assert device.stop(signal.SIGTERM) == 143
        assert afffp.Member("B").receive(neighbour.recv(2**16), 0)


@pytest.mark.slow
def test_a_signal_stops_a_member_whose_notes_nobody_reads():
    command = [*HASTY, "join", "A", "--listen", "udp://127.0.0.1:0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        try:
            process.stdin.write(b"?\n" * 2000)  # one read, and more complaints than a pipe holds
            process.stdin.flush()
            process.stderr.read(1)
            process.terminate()
            assert process.wait(PATIENCE) == 143
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("endpoint", "local"),
    [
        ("tcp/127.0.0.1:7447", True),
        ("tls/localhost:1#key=value", True),
        ("tcp/[::1]:0", True),
        ("unixsock-stream/team", True),
        ("tcp/0.0.0.0:7447", False),
        ("tcp/[::]:7447", False),
        ("tcp/127.0.0.1.invalid:1", False),
        ("serial/port", False),
        ("udp://127.0.0.1:7447", True),
        ("udp://localhost:7447", True),
        ("udp://[::1]:7447", True),
        ("udp://0.0.0.0:7447", False),
        ("udp://255.255.255.255:7447", False),
        ("udp://localhost.invalid:1", False),
    ],
)
def test_which_endpoints_are_on_this_machine(endpoint, local):
    assert is_loopback(endpoint) == local


@pytest.mark.parametrize("scheme", ["udp://", "tcp/"])
@pytest.mark.parametrize(
    "host",
    ["127.0.0.010", "127.1", "2130706433", "0x7f.0.0.1", "127.0.0.256", "127.0.0.0\uff110"],
)
def test_a_number_that_is_no_plain_address_is_refused(scheme, host):
    with pytest.raises(ValueError, match="without leading zeros"):
        connections.Settings([f"{scheme}{host}:1"], [], None)


@pytest.mark.parametrize("host", ["7.invalid", "rover7", "0xford", "abc", "1e1"])
def test_a_name_may_hold_digits(host):
    assert host_and_port(f"udp://{host}:1") == (host, 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--listen tcp/0.0.0.0:1", "--key-file, or --insecure"),
        ("--connect tcp/host.invalid:1", "--key-file, or --insecure"),
        ("--zenoh-config scout.json5", "scouting/multicast"),
        ("--zenoh-config far.json5", "host.invalid"),
        ("--zenoh-config town.csv", "town.csv"),
        ("--connect 127.0.0.1", "not an endpoint"),
        ("--key-file empty", "a key must have"),
        ("--key-file missing", "No such file"),
        ("--table town.csv", "unknown ambulance 'Z'"),
        ("--rule best-response", "give --table"),
        ("--standby", "for reading a --table"),
        ("--capacity -1", "capacity"),
        ("--timeout 0.1", "at least 5 times"),
        ("--timeout nan", "at least 5 times"),
        ("--connect udp://127.0.0.1:1", "needs --listen udp://"),
    ],
)
def test_join_refuses_before_it_opens_anything(flags, cause, command, written, monkeypatch):
    pytest.importorskip("zenoh")
    monkeypatch.setattr(connections, "opened", None)
    monkeypatch.chdir(written("town.csv", TABLE).parent)
    written("empty", "\n")
    written("scout.json5", "{scouting: {multicast: {enabled: true}}}")
    written("far.json5", '{connect: {endpoints: ["tcp/host.invalid:1"]}}')
    status, out, err = command("join", "Z", "--listen", "tcp/127.0.0.1:0", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--listen udp://0.0.0.0:1", "--key-file, or --insecure"),
        ("--connect udp://host.invalid:1", "--key-file, or --insecure"),
        ("--connect udp://255.255.255.255:1", "--key-file, or --insecure"),
        ("--connect udp://127.0.0.1", "not an endpoint"),
        ("--connect udp://127.0.0.1:65536", "not an endpoint"),
        ("--connect udp://127.0.0.1:1/team", "not an endpoint"),
        ("--connect tcp://127.0.0.1:1", "not an endpoint"),
        ("--connect udp://127.0.0.1:0", "a peer's address and port"),
        ("--connect udp://0.0.0.0:1", "a peer's address and port"),
        ("--connect udp://a..b:1", "a host's name"),
        ("--connect udp://224.0.0.1:1", "multicast"),
        ("--connect udp://[::1]:1", "IPv6"),
        ("--connect udp/127.0.0.1:1", "plain UDP is written udp://"),
        ("--zenoh-config z.json5", "z.json5 is for zenoh"),
        ("--frame 99", "frame must be"),
        ("--rate-limit 0", "--rate-limit must be"),
        ("--rate-limit nan", "--rate-limit must be"),
    ],
)
def test_join_over_udp_refuses_before_it_opens_anything(flags, cause, command, monkeypatch):
    monkeypatch.setattr(connections, "opened", None)
    status, out, err = command("join", "Z", "--listen", "udp://127.0.0.1:0", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("flag", ["--rate-limit=9", "--margin=1", "--eager", "--status"])
def test_a_learner_refuses_the_flags_that_it_would_ignore(flag, command, written):
    flags = ["--rule", "best-response", "--table", written("town.csv", TABLE), flag]
    status, _, err = command("join", "A", "--listen", "udp://127.0.0.1:0", *flags)
    assert (status, f"{flag.partition('=')[0]} does not apply" in err) == (2, True)


@pytest.mark.parametrize(("timeout", "noted"), [(0.5, True), (1.9, True), (2, False)])
def test_a_timeout_under_twenty_ticks_gets_a_note(timeout, noted, command, monkeypatch):
    monkeypatch.setattr(join, "_run", lambda *arguments: arguments[-1].append(signal.SIGINT))
    status, _, err = command("join", "Z", "--listen", "udp://127.0.0.1:0", "--timeout", timeout)
    assert (status, "at least 2 seconds" in err, err.count("\n")) == (130, noted, noted)


@pytest.mark.parametrize("scheme", ["udp://", "tcp/"])
def test_a_port_in_use_gets_one_line(scheme, command):
    if scheme == "tcp/":
        pytest.importorskip("zenoh")
    kind = socket.SOCK_DGRAM if scheme == "udp://" else socket.SOCK_STREAM
    with socket.socket(type=kind) as taken:
        taken.bind(("127.0.0.1", 0))
        endpoint = f"{scheme}127.0.0.1:{taken.getsockname()[1]}"
        status, _, err = command("join", "A", "--listen", endpoint)
    assert (status, err.count("\n"), "cannot join the network" in err) == (2, 1, True)
