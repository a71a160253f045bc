"""Plain UDP: on 127.0.0.1, and in network namespaces of the test's own."""

import contextlib
import itertools
import json
import logging
import resource
import socket
import threading
import time
import types
from pathlib import Path

import joined
import lossy_chain
import namespaces
import pytest
from joined import PATIENCE, address, endpoints, eventually

from afffp.cli import instructions, join
from afffp.teams.transport import udp_link, udp_sockets


@pytest.fixture
def link():
    with contextlib.ExitStack() as stack:

        def make(listen, *connect, timeout=1000):
            made = udp_link.UdpLink(udp_link.Settings([listen], connect), timeout)
            stack.callback(made.close)
            return made

        yield make


@pytest.fixture
def stranger():
    with contextlib.ExitStack() as stack:

        def make():
            made = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            made.bind(("127.0.0.1", 0))
            made.settimeout(PATIENCE)
            return made

        yield make


def hear(link, count=1):
    """That many messages, of which those that begin with "good" are accepted."""
    heard = []

    def receive(message):
        heard.append(message)
        return message.startswith(b"good")

    eventually(lambda: link.deliver(receive) or len(heard), count)
    return heard


def test_it_answers_an_accepted_message_and_never_a_refused_one(link, stranger):
    (place,) = endpoints(1)
    listener, caller = link(place), stranger()
    for message in (b"bad", b"", bytes(udp_link.MOST_FRAME)):
        caller.sendto(message, address(place))
        assert hear(listener) == [message]
        listener.send(b"not for it")
    caller.sendto(b"good", address(place))
    hear(listener)
    listener.send(b"answer")
    assert caller.recvfrom(99) == (b"answer", address(place))


def test_a_sender_is_answered_only_until_the_timeout(link, stranger, monkeypatch):
    (place,) = endpoints(1)
    listener, caller = link(place), stranger()
    caller.sendto(b"good", address(place))
    hear(listener)
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1001)
    listener.send(b"too late")
    caller.sendto(b"good again", address(place))
    hear(listener)
    listener.send(b"answer")
    assert caller.recv(99) == b"answer"


def test_too_many_senders_do_not_push_out_the_first(link, stranger, monkeypatch):
    monkeypatch.setattr(udp_link, "_MOST_SENDERS", 2)
    (place,) = endpoints(1)
    listener, callers = link(place), [stranger() for _ in range(3)]
    for caller in callers:
        caller.sendto(b"good", address(place))
        hear(listener)
    listener.send(b"answer")
    stranger().sendto(b"nothing before this", callers[2].getsockname())
    assert [caller.recv(99) for caller in callers] == [b"answer", b"answer", b"nothing before this"]


def test_two_that_connect_to_each_other_send_each_message_once(link):
    first, second = endpoints(2)
    one, other = link(first, second), link(second, first, second)
    assert list(one.unreached()) == [second]
    for number in range(3):
        one.send(b"good one %d" % number)
        assert hear(other) == [b"good one %d" % number]
        other.send(b"good other %d" % number)
        assert hear(one) == [b"good other %d" % number]
    assert one.unreached() == {}


def test_a_name_is_looked_up_aside_and_again_until_it_is_found(link, stranger, monkeypatch):
    peer, look_up = stranger(), socket.getaddrinfo
    answered, known = threading.Event(), threading.Event()

    def slowly(host, port, **options):
        if host == "rover.invalid" and not (answered.wait(PATIENCE) and known.is_set()):
            raise socket.gaierror(socket.EAI_NONAME, "Name not known")
        return look_up("127.0.0.1", port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", slowly)
    monkeypatch.setattr(udp_link, "_LOOKUP_SECONDS", 0)
    endpoint = f"udp://rover.invalid:{peer.getsockname()[1]}"
    caller = link("udp://127.0.0.1:0", endpoint)
    caller.send(b"lost")
    answered.set()
    eventually(caller.unreached, {endpoint: "Name not known"})
    known.set()
    eventually(lambda: caller.send(b"found") or "listening" in caller.unreached()[endpoint])
    assert peer.recv(99) == b"found"


def test_a_reserved_port_is_given_to_nobody_else(monkeypatch):
    port = joined.reserved_port()
    assert port not in joined.ephemeral_ports() or len(joined.ephemeral_ports()) > 55_000
    monkeypatch.setattr("random.SystemRandom.sample", lambda *_: [port])
    with pytest.raises(OSError, match="no free port"):
        joined.reserved_port()


def wait_for_tick(listener, stdin, monkeypatch):
    """The lines that `afffp join` reads while it waits for a tick that is already due."""
    monkeypatch.setattr("sys.stdin", stdin)
    return list(join._wait_for_tick(0, instructions.Lines(), [listener], []))


@pytest.mark.parametrize("between_ticks", [False, True])
def test_256_senders_of_full_frames_are_all_heard(between_ticks, link, stranger, monkeypatch):
    """A larger buffer does it alone, and so does reading between ticks."""
    limit = Path("/proc/sys/net/core/rmem_max")
    if between_ticks:
        monkeypatch.setattr(udp_sockets, "_RECEIVE_BUFFER_BYTES", 0)
    elif limit.exists() and int(limit.read_text()) < 2**19:
        pytest.skip("the system caps the buffer")
    (place,) = endpoints(1)
    listener, callers = link(place), [stranger() for _ in range(256)]
    messages = [(b"good %d" % number).ljust(udp_link.FRAME) for number in range(256)]
    for caller, message in zip(callers, messages, strict=True):
        caller.sendto(message, address(place))
        if between_ticks:
            wait_for_tick(listener, None, monkeypatch)
    assert sorted(hear(listener, 256)) == sorted(messages)
    listener.send(b"answer")
    assert {caller.recv(99) for caller in callers} == {b"answer"}


def test_a_flood_is_read_only_up_to_the_backlog(link, stranger, monkeypatch):
    monkeypatch.setattr(udp_link, "_BACKLOG", 3)
    (place,) = endpoints(1)
    listener, caller, heard = link(place), stranger(), []
    for number in range(5):
        caller.sendto(bytes([number]), address(place))
    eventually(lambda: listener.read_ahead() or listener.descriptors(), [])
    listener.deliver(heard.append)
    assert (heard, hear(listener, 2)) == ([b"\0", b"\1", b"\2"], [b"\3", b"\4"])


@pytest.mark.skipif(resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 2048, reason="too few files")
def test_descriptors_beyond_the_limit_of_select(link, stranger, written, monkeypatch):
    with contextlib.ExitStack() as stack:
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limit[0], 2048), limit[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limit)
        path, peer = written("lines", "\nfirst\n"), stranger()
        while (stdin := stack.enter_context(open(path))).fileno() < 1024:
            pass
        caller = link("udp://127.0.0.1:0", f"udp://127.0.0.1:{peer.getsockname()[1]}")
        assert min(caller.descriptors()) >= 1024
        caller.send(b"hello")
        assert peer.recv(99) == b"hello"
        assert wait_for_tick(caller, stdin, monkeypatch) == [(2, b"first")]


@pytest.mark.parametrize(("timeout", "longest_gap"), [(1000, 8), (5, 4), (1.25, 1)])
def test_a_silent_peer_is_sent_less_until_it_answers(
    timeout, longest_gap, link, stranger, monkeypatch, caplog
):
    """A tick is an eighth of a second. A peer gets one message a second, or ten in a timeout."""
    caplog.set_level(logging.INFO, "afffp")
    (place,), peer, now = endpoints(1), stranger(), [0.0]
    monkeypatch.setattr(udp_link, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    caller = link(place, f"udp://127.0.0.1:{peer.getsockname()[1]}", timeout=timeout)

    def gaps(ticks):
        for tick in range(ticks):
            now[0] += 1 / 8
            caller.send(bytes([tick]))
        stranger().sendto(b"", peer.getsockname())
        got = [message[0] for message in iter(lambda: peer.recv(99), b"")]
        return [later - earlier for earlier, later in itertools.pairwise(got)]

    silent = gaps(160)
    assert silent == sorted(silent)
    assert (silent[:8], silent[-5:]) == ([1] * 8, [longest_gap] * 5)
    assert caplog.text.count("is silent") == (longest_gap > 1)
    peer.sendto(b"good", address(place))
    hear(caller)
    assert (gaps(9), caplog.text.count("has answered")) == ([1] * 8, 1)


@pytest.mark.parametrize("reply", [False, True])
def test_a_datagram_too_long_for_the_system_is_reported_once(reply, link, stranger):
    (place,), peer = endpoints(1), stranger()
    caller = link(place, *[f"udp://127.0.0.1:{peer.getsockname()[1]}"] * (not reply))
    if reply:
        peer.sendto(b"good", address(place))
        hear(caller)
    with pytest.warns(UserWarning, match="65,508 bytes.*--frame") as caught:
        [caller.send(bytes(udp_link.MOST_FRAME + excess)) for excess in (1, 2)]
    caller.send(b"short")
    assert (len(caught), peer.recv(99)) == (1, b"short")


def heard_in(hosts, places, rounds=10, size=0, detects_broadcast=True):
    """What each link hears in the last round. `places` has its host's number, then its endpoints.

    Sockets stay in the namespace where they were made, so one process can tick them all.
    """
    code = f"""
import ctypes, json, os, time
from afffp.teams.transport import udp_link, udp_sockets

udp_sockets.DETECTS_BROADCAST = {detects_broadcast}
udp_link._MOST_BACKOFF_SECONDS = 0  # so that what a round brings does not depend on the load

def enter(pid):
    assert ctypes.CDLL(None).setns(os.open(f"/proc/{{pid}}/ns/net", os.O_RDONLY), 0) == 0

links = []
for pid, listen, *connect in {[(hosts[k].pid, *rest) for k, *rest in places]}:
    enter(pid)
    links.append((pid, udp_link.UdpLink(udp_link.Settings([listen], connect), 1000)))
for round in range({rounds}):
    heard = [[] for _ in links]
    for k, (pid, link) in enumerate(links):
        enter(pid)
        link.send(bytes([k, round]).ljust({size}))
    time.sleep(0.2 if round >= {rounds} - 2 else 0.01)
    for (_, link), senders in zip(links, heard):
        link.deliver(lambda message: senders.append(message[0]) or True)
print(json.dumps([[sorted(senders) for senders in heard], [k.unreached() for _, k in links]]))
"""
    return json.loads(hosts[0].python(code))


@pytest.mark.slow
@pytest.mark.parametrize("broadcast", [namespaces.BROADCAST, "255.255.255.255"])
def test_members_that_broadcast_hear_each_other_once(broadcast):
    with namespaces.network(3) as hosts:
        for host in hosts:
            host.ip("route add default dev radio")
        listen = ["0.0.0.0", "0.0.0.0", hosts[2].address]
        places = [(k, f"udp://{listen[k]}:7447", f"udp://{broadcast}:7447") for k in range(3)]
        assert heard_in(hosts, places) == [[[1, 2], [0, 2], [0, 1]], [{}] * 3]


@pytest.mark.slow
@pytest.mark.parametrize("detects_broadcast", [True, False], ids=["as on Linux", "as on macOS"])
def test_a_broadcast_is_answered_by_one_that_only_listens(detects_broadcast):
    with namespaces.network(2) as hosts:
        places = [(k, "udp://0.0.0.0:7447") for k in range(2)]
        places[0] += (f"udp://{namespaces.BROADCAST}:7447",)
        heard, unreached = heard_in(hosts, places, detects_broadcast=detects_broadcast)
    assert (heard[0], set(heard[1]), unreached) == ([1], {0}, [{}, {}])


@pytest.mark.slow
@pytest.mark.parametrize("version", [4, 6])
def test_the_answer_comes_from_the_address_that_was_called(version):
    if version == 6 and not Path("/proc/net/if_inet6").exists():
        pytest.skip("needs IPv6")
    with namespaces.network(2) as hosts:
        if version == 4:
            hosts[1].ip("address add 192.0.2.99/24 dev radio")
            anywhere, called = "0.0.0.0", "192.0.2.99"
        else:
            add = "address add 2001:db8::{}/64 dev radio nodad".format
            hosts[0].ip(add(1))
            hosts[1].ip(add(2), add(99) + " preferred_lft 0")
            anywhere, called = "[::]", "[2001:db8::99]"
        listen = f"udp://{anywhere}:7447"
        places = [(0, listen, f"udp://{called}:7447"), (1, listen)]
        assert heard_in(hosts, places, 30) == [[[1], [0]], [{}, {}]]


@pytest.mark.slow
def test_hosts_that_are_off_do_not_crowd_out_one_that_is_on():
    with namespaces.network(2) as hosts:
        peers = [f"udp://192.0.2.{k}:7447" for k in range(2, 22)]
        places = [(0, "udp://0.0.0.0:7447", *peers), (1, "udp://0.0.0.0:7447")]
        heard, unreached = heard_in(hosts, places, 30, udp_link.FRAME)
    assert (heard, list(unreached[0])) == ([[1], [0]], peers[1:])


@pytest.mark.slow
def test_a_network_that_is_not_there_is_named_as_the_cause():
    with namespaces.network(1) as hosts:
        _, unreached = heard_in(hosts, [(0, "udp://0.0.0.0:1", "udp://198.51.100.1:1")], 1)
    assert unreached == [{"udp://198.51.100.1:1": "Network is unreachable"}]


@pytest.mark.slow
def test_a_chain_forms_and_heals_while_the_kernel_drops_packets(written):
    flags = ["--key-file", written("key", "secret"), "--timeout", 1.5]
    assert max(lossy_chain.form_and_heal(3, "udp://", *flags)) < PATIENCE
