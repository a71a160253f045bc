"""`afffp join`: its flags and lines, and real processes on 127.0.0.1."""

import json
import signal
import socket
import subprocess

import pytest
from joined import BEST, HASTY, PATIENCE, TABLE, Devices, address, endpoints, eventually, patched

import afffp
from afffp.cli import instructions, join
from afffp.teams import transport
from afffp.teams.endpoints import is_loopback


@pytest.fixture
def start():
    with Devices() as devices:
        yield devices


@pytest.fixture(params=["udp://", "tcp/"])
def scheme(request):
    if request.param != "udp://":
        pytest.importorskip("zenoh")
    return request.param


@pytest.mark.slow
def test_a_chain_of_five_reaches_the_optimum_through_a_death_and_a_restart(start, scheme, written):
    shared = ["--table", written("town.csv", TABLE), "--key-file", written("key", "secret\n")]
    places = dict(zip(BEST, endpoints(5, scheme), strict=True))

    def member(name):
        before = places.get(chr(ord(name) - 1))
        return start(name, *shared, "--listen", places[name], *["--connect", before] * bool(before))

    def tasks():
        return {name: device.task for name, device in team.items()}

    team = {name: member(name) for name in BEST}
    team["E"].process.stdin.close()
    eventually(tasks, BEST)
    assert all(json.loads(device.printed[0]) == {"task": None} for device in team.values())

    # Without B the chain is cut, and A does what it can alone.
    team.pop("B").stop()
    eventually(tasks, {"A": "Mill", "C": "Quay", "D": "Mill", "E": "Mill"})
    team["D"].say(b"nonsense")
    team["D"].say(b'{"withdraw": "Quay"}')
    team["B"] = member("B")
    eventually(tasks, {"A": "Mill", "B": "Mill", "C": None, "D": None, "E": None})
    assert [line[:35] for line in team["D"].complaints] == ["afffp: line 1 is ignored: it is not"]


@pytest.mark.slow
def test_ctrl_c_leaves_the_team_and_a_stranger_changes_nothing(start, scheme, written):
    first, second, third = endpoints(3, scheme)
    near = start("near", "--listen", first, "--timeout", 1000, "--capacity", 2)
    far = start("far", "--listen", second, "--connect", first, "--timeout", 1000)
    near.say(b'{"post": {"Mill": 1}, "offer": {"Mill": 1}}')
    far.say(b'{"offer": {"Mill": 5, "Quay": null}}')
    stranger = start("x", "--listen", third, "--connect", second, "--key-file", written("k", "k"))
    stranger.say(b'{"withdraw": "Mill"}')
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
    eventually(lambda: plain.task, "Mill")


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
    eventually(lambda: [e for e in wrong if not caller.noted(f"no link to {e} yet")], [])
    eventually(lambda: hermit.noted(f"nobody has been heard on {alone}"))
    start("late", "--listen", wrong_udp, "--listen", wrong_tcp)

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
    monkeypatch.setattr(transport, "opened", None)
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
    ],
)
def test_join_over_udp_refuses_before_it_opens_anything(flags, cause, command, monkeypatch):
    monkeypatch.setattr(transport, "opened", None)
    status, out, err = command("join", "Z", "--listen", "udp://127.0.0.1:0", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(("timeout", "noted"), [(0.5, True), (1.9, True), (2, False)])
def test_a_timeout_under_twenty_ticks_gets_a_note(timeout, noted, command, monkeypatch):
    monkeypatch.setattr(join, "_run", lambda *arguments: arguments[-1].append(signal.SIGINT))
    status, _, err = command("join", "Z", "--listen", "udp://127.0.0.1:0", "--timeout", timeout)
    assert (status, "at least 2 seconds" in err, err.count("\n")) == (130, noted, noted)


def test_a_port_in_use_gets_one_line(scheme, command):
    kind = socket.SOCK_DGRAM if scheme == "udp://" else socket.SOCK_STREAM
    with socket.socket(type=kind) as taken:
        taken.bind(("127.0.0.1", 0))
        endpoint = f"{scheme}127.0.0.1:{taken.getsockname()[1]}"
        status, _, err = command("join", "A", "--listen", endpoint)
    assert (status, err.count("\n"), "cannot join the network" in err) == (2, 1, True)


@pytest.mark.parametrize(
    "line",
    [
        b"\xff",
        b"[" * 10**5,
        b"[]",
        b'{"psot": {}}',
        b'{"post": "Quay"}',
        b'{"post": {"Quay": 1, "Yard": -1}}',
        b'{"withdraw": "Mill", "offer": {"Mill": NaN}}',
        b'{"withdraw": ["Mill", 3]}',
        b'{"offer": null}',
        b'{"withdraw": "Mill"}' + b" " * 2**20,
    ],
    ids=lambda line: repr(line[:40]),
)
def test_a_bad_line_changes_nothing(line):
    member = afffp.Member("A")
    instructions.obey(member, "dispatch", b'\xef\xbb\xbf{"post": {"Mill": 2}}\r')
    with pytest.raises((TypeError, ValueError)):
        instructions.obey(member, "dispatch", line)
    assert member.tasks == {"Mill": 2}


def test_a_line_that_would_pass_the_limit_on_tasks_changes_nothing():
    member = afffp.Member("A")
    for number in range(1999):
        member.post(str(number), 1)
    with pytest.raises(ValueError, match="at most 2,000 tasks"):
        instructions.obey(member, "dispatch", b'{"post": {"Mill": 1, "Quay": 1}}')
    assert len(member.tasks) == 1999
