"""`afffp join` over zenoh, on 127.0.0.1."""

import contextlib
import json
import re
import select
import shutil
import signal
import socket
import subprocess
import threading
import time

import pytest
from catalogue import ROOT
from joined import HASTY, PATIENCE, START_PATIENCE, Devices, address, endpoints, eventually

from afffp.teams.transport import zenoh_link

pytest.importorskip("zenoh")


@pytest.fixture
def start():
    with Devices() as devices:
        yield devices


def values(settings, *names):
    return [[json.loads(config.get_json(name)) for name in names] for config in settings.configs]


def test_zenoh_listens_only_where_it_is_told_and_does_not_scout(written):
    file = written("z.json5", '{listen: {endpoints: ["tcp/[::]:0"]}}')
    listen, connect = ["tcp/127.0.0.1:0"], ["tcp/127.0.0.1:1"]
    for settings in (zenoh_link.Settings(listen, connect, f) for f in (None, file)):
        assert values(settings, "listen/endpoints") == [[listen], [[]]]
        names = ("scouting/multicast/enabled", "scouting/gossip/enabled", "mode")
        assert (values(settings, *names), settings.exposures) == ([[False, False, "peer"]] * 2, [])


@pytest.mark.parametrize(
    "text", ['{mode: "client"}', '{id: "a1"}', "{scouting: {gossip: {enabled: true}}}"]
)
def test_settings_for_one_node_keep_one_session(text, written):
    connect = ["tcp/127.0.0.1:1", "tcp/127.0.0.1:2"]
    settings = zenoh_link.Settings(["tcp/127.0.0.1:0"], connect, written("z.json5", text))
    assert values(settings, "connect/endpoints") == [[connect]]


class Relay:
    """Passes TCP connections on to `target`, and can end them for the side that it chooses."""

    def __init__(self, target):
        self.target, self.pairs, self.kept = address(target), [], []
        self.server = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp/127.0.0.1:{self.server.getsockname()[1]}"
        self.lock, self.closed = threading.Lock(), threading.Event()
        self.thread = threading.Thread(target=self.run)
        self.thread.start()

    def run(self):
        while not self.closed.wait(0.005):
            with self.lock:
                onward = {a: b for pair in self.pairs for a, b in (pair, pair[::-1])}
                for ready in select.select([self.server, *onward], [], [], 0)[0]:
                    with contextlib.suppress(OSError):
                        if ready is self.server:
                            self.kept.append(caller := ready.accept()[0])
                            self.kept.append(called := socket.create_connection(self.target))
                            self.pairs.append((caller, called))
                        elif data := ready.recv(2**16):
                            onward[ready].sendall(data)
                        else:
                            onward[ready].shutdown(socket.SHUT_WR)

    def cut(self, *, tell_caller):
        with self.lock:
            for pair in self.pairs:
                for end in pair if tell_caller else pair[1:]:
                    end.close()
            self.pairs = []

    def close(self):
        self.closed.set()
        self.thread.join()
        for each in (self.server, *self.kept):
            each.close()


def test_two_that_connect_to_each_other_rejoin_after_one_alone_gave_up_the_link():
    first, second = endpoints(2, "tcp/")
    with contextlib.ExitStack() as stack:
        to_near, to_far = (
            stack.enter_context(contextlib.closing(Relay(e))) for e in (first, second)
        )
        links = []
        # Their calls pass only once both are listening, so that both links are made.
        with to_near.lock, to_far.lock:
            for place, relay in ((first, to_far), (second, to_near)):
                links.append(
                    zenoh_link.ZenohLink(zenoh_link.Settings([place], [relay.endpoint], None))
                )
                stack.callback(links[-1].close)
        for relay in (to_near, to_far):
            stack.callback(relay.close)  # first, or zenoh would wait for its peer's answer

        def both_hear(message, pause):
            heard = [], []
            for link in links:
                link.send(message)
            time.sleep(pause)
            for link, messages in zip(links, heard, strict=True):
                link.deliver(messages.append)
            return all(message in messages for messages in heard)

        eventually(lambda: both_hear(b"before", 0.1) and len(to_near.pairs + to_far.pairs), 2)
        # In one session they would lose as many messages after the cut as they sent before it.
        for _ in range(2 * PATIENCE):
            both_hear(b"before", 0.005)
        # The first loses both links, while the second still believes in the one that it dialled.
        to_near.cut(tell_caller=False)
        to_far.cut(tell_caller=True)
        eventually(lambda: both_hear(b"after", 1))


@pytest.mark.slow
def test_signals_stop_a_member_that_waits_for_its_peer(start, written):
    config = written("wait.json5", "{connect: {timeout_ms: -1, exit_on_failure: true}}")
    (down,) = endpoints(1, "tcp/")
    flags = ["--listen", "tcp/127.0.0.1:0", "--connect", down, "--zenoh-config", config]
    for name in "AB":
        start(name, *flags, program=HASTY)
    note = f"still waiting for {down}"
    eventually(lambda: all(device.noted(note) for device in start), patience=START_PATIENCE)
    start[0].process.send_signal(signal.SIGINT)
    assert (start[1].stop(signal.SIGTERM), start[0].stop(0)) == (143, 130)


def test_closing_beside_a_frozen_neighbour_raises_nothing(monkeypatch):
    zenoh = pytest.importorskip("zenoh")
    link = zenoh_link.ZenohLink(zenoh_link.Settings(["tcp/127.0.0.1:0"], [], None))
    close, closed = zenoh.Session.close, []

    def time_out(session):
        closed.append(close(session))
        raise zenoh.ZError("close operation timed out!")

    monkeypatch.setattr(zenoh.Session, "close", time_out)
    link.close()
    assert len(closed) == 1


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_the_manuals_tls_recipe(start, written, tmp_path):
    page = (ROOT / "docs" / "join.md").read_text(encoding="utf-8").partition("### TLS")[2]
    recipe, config = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("sh", "json5"))
    subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, check=True, capture_output=True)
    written("tls.json5", config)
    written("ca.json5", config.replace("member.", "ca."))
    good, bad = endpoints(2, "tls/")

    def member(name, file, *flags):
        return start(name, "--zenoh-config", file, "--listen", *flags, cwd=tmp_path, program=HASTY)

    member("good", "tls.json5", good).say({"post": {"Mill": 1}})
    member("bad", "ca.json5", bad)
    start.started()
    caller = member("caller", "tls.json5", "tls/127.0.0.1:0", "--connect", good, "--connect", bad)
    caller.say({"offer": {"Mill": 1}})
    start.started()
    note = f"no link to {bad} yet: is a member listening there, by that protocol, with a trusted"
    eventually(lambda: (caller.task, caller.noted(note)), ("Mill", True))
    assert not caller.noted(f"the link to {bad} is up")
