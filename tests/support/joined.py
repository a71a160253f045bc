"""`afffp join` as real processes."""

import atexit
import contextlib
import json
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from catalogue import AFFFP

TABLE = """ambulance,capacity,Mill,Quay
casualties,,2,1
A,1,1,2
B,1,2,9
C,1,8,7
D,1,9,9
E,1,3,9
"""
BEST = {"A": "Quay", "B": "Mill", "C": None, "D": None, "E": "Mill"}
PATIENCE = 60  # seconds; only a failure waits for it
START_PATIENCE = 300  # for imports, on a loaded machine


def patched(code):
    """The command, with `code` run first."""
    return [sys.executable, "-c", f"import sys, afffp.cli as cli; {code}; sys.exit(cli.main())"]


# Gives its notes, and gives up on a goodbye, sooner.
HASTY = patched("cli.link_notes._PATIENCE_SECONDS = cli.stopping.GRACE_SECONDS = 0.5")


def ephemeral_ports():
    """Those that the system hands to any program that connects, or that binds to port 0."""
    setting = Path("/proc/sys/net/ipv4/ip_local_port_range")
    low, high = map(int, setting.read_text().split()) if setting.exists() else (49152, 65535)
    return range(low, high + 1)


def reserved_port():
    """A free port of 127.0.0.1 that nothing will take before a test listens on it, or after.

    It is not an ephemeral port, so the system gives it to nobody. It is even, and this process
    holds the odd one above it until it ends, which keeps other runs of these tests off it.
    """
    ephemeral, even = ephemeral_ports(), range(10_000, 2**16, 2)
    ports = [port for port in even if port not in ephemeral and port + 1 not in ephemeral]
    for port in random.SystemRandom().sample(ports or even, min(len(ports or even), 100)):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            lock = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            lock.bind(("127.0.0.1", port + 1))
            for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                with socket.socket(type=kind) as probe:
                    probe.bind(("127.0.0.1", port))
            atexit.register(stack.pop_all().close)
            return port
    raise OSError("found no free port")


def endpoints(count, scheme="udp://"):
    return [f"{scheme}127.0.0.1:{reserved_port()}" for _ in range(count)]


def address(endpoint):
    return "127.0.0.1", int(endpoint.rpartition(":")[2])


def eventually(seen, expected=True, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while (last := seen()) != expected and time.monotonic() < deadline:
        time.sleep(0.02)
    assert last == expected, last


class Device:
    def __init__(self, name, *flags, program=AFFFP, cwd=None):
        self.process = subprocess.Popen(
            [*program, "join", name, "--interval", "0.05", *map(str, flags)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=cwd,
        )
        self.printed, self.notes = [], []
        pairs = ((self.process.stdout, self.printed), (self.process.stderr, self.notes))
        self.readers = [threading.Thread(target=self.read, args=pair) for pair in pairs]
        for reader in self.readers:
            reader.start()

    @staticmethod
    def read(stream, lines):
        with stream:
            for line in stream:
                lines.append(line.decode())

    @property
    def status(self):
        return json.loads(self.printed[-1]) if self.printed else {}

    @property
    def task(self):
        return self.status.get("task", "not started")

    @property
    def ended(self):
        return not any(reader.is_alive() for reader in self.readers)

    @property
    def complaints(self):
        """Without the notes that a neighbour's slow start may bring."""
        slow = ("no link to", "the link to", "nobody has been heard", "not started")
        return [note for note in self.notes if not any(words in note for words in slow)]

    def noted(self, words):
        return any(words in note for note in self.notes)

    def say(self, line):
        line = line if isinstance(line, bytes) else json.dumps(line).encode()
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()

    def stop(self, number=signal.SIGKILL):
        self.process.send_signal(number)
        status = self.process.wait(PATIENCE)
        self.process.stdin.close()
        for reader in self.readers:
            reader.join()
        return status


class Devices(list):
    """Starts devices, and as a context manager ends them."""

    def __call__(self, *arguments, **options):
        self.append(Device(*arguments, **options))
        return self[-1]

    def started(self):
        for device in self:
            eventually(lambda d=device: bool(d.printed) or d.ended, patience=START_PATIENCE)
            assert device.printed, device.notes

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for device in self:
            device.stop()
