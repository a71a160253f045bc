"""Run one member of a team, over the network."""

from __future__ import annotations

import argparse
import contextlib
import selectors
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from .._support import checks
from . import options, rules, terminal
from .link_notes import LinkNotes
from .stopping import GRACE_SECONDS, stop_requests

if TYPE_CHECKING:
    from ..teams.transport.connections import Link
    from .devices import Device
    from .instructions import Lines

_MOST_KEY_BYTES = 4096  # a longer file, such as /dev/urandom, was given by mistake
# With a short timeout, a few lost messages look like a death.
_LEAST_TIMEOUT_TICKS = 5  # fewer are refused
_SAFE_TIMEOUT_TICKS = 20  # fewer get a note
_STOP_CHECK_SECONDS = 0.1  # between checks for a signal, however long a tick is
_MOST_COMPLAINT_CHARACTERS = 300  # an error may quote a whole line
_FD_SETSIZE = 1024  # select() fails on a descriptor of this number or more
_GOODBYE_TICK_SECONDS = 0.1  # at most, so that a long --interval does not hold up the end
_GOODBYE_SECONDS = GRACE_SECONDS * 2 / 3  # at most, under --rate-limit; the rest is for closing


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", metavar="NAME", help="this member's; with --table, that of its row")
    add("--table", type=Path, metavar="FILE", help="post its tasks, and offer this member's row")
    add("--capacity", type=int, metavar="N", help="seats; default: the table's, or 1")
    add("--eager", action="store_true", default=None, help="set out at once on the best guess")
    add("--status", action="store_true", default=None, help="print the tasks, plan and team too")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="of silence that means death; default: 50 ticks",
    )
    add("--interval", type=float, default=0.1, metavar="SECONDS", help="a tick; default: 0.1")
    options.add_seed(parser)
    add = parser.add_argument_group(
        "the network",
        "An endpoint is like udp://127.0.0.1:7447 for plain UDP, or tcp/127.0.0.1:7447 for zenoh.",
    ).add_argument
    add("--listen", action="append", required=True, metavar="ENDPOINT")
    add("--connect", action="append", default=[], metavar="ENDPOINT", help="once per neighbour")
    add("--frame", type=int, metavar="BYTES", help="the longest message; default: 1200 on udp://")
    add("--rate-limit", type=float, metavar="BYTES", help="the most to send a second, on average")
    add("--key-file", type=Path, metavar="FILE", help="the team's secret")
    add("--insecure", action="store_true", help="go beyond this machine without a key")
    add("--zenoh-config", type=Path, metavar="FILE", help="for TLS or discovery")
    options.add_reading(parser)
    rules.add_rule_flags(parser)


def main(flags: argparse.Namespace) -> int:
    from ..teams.transport import connections
    from . import devices

    interval = checks.number("--interval", flags.interval, 0.001, 3600)
    timeout = devices.timeout(flags)
    if not timeout >= _LEAST_TIMEOUT_TICKS * interval:
        raise ValueError(f"--timeout must be at least {_LEAST_TIMEOUT_TICKS} times --interval")
    key = None if flags.key_file is None else _key(flags.key_file)
    settings = connections.Settings(flags.listen, flags.connect, flags.zenoh_config)
    if settings.exposures and key is None and not flags.insecure:
        raise ValueError(
            f"{settings.exposures[0]} reaches beyond this machine, where anyone could give orders "
            "to the team: give --key-file, or --insecure"
        )
    frame = settings.frame(flags.frame)
    with _notes_at_once(), stop_requests() as stop:
        device = devices.from_flags(flags, key, frame)
        if round(timeout / interval, 6) < _SAFE_TIMEOUT_TICKS:
            terminal.complain(
                f"note: --timeout is only {timeout / interval:.3g} ticks, so a few lost messages "
                f"will pass for a death: give at least {_SAFE_TIMEOUT_TICKS * interval:g} seconds"
            )
        notes = LinkNotes(flags.listen, devices.message_interval(flags))
        with contextlib.ExitStack() as stack:
            with notes.while_opening(settings.waits_for):
                links = stack.enter_context(connections.opened(settings, timeout))
            try:
                _run(device, links, notes, interval, stop)
            finally:
                _say_goodbye(device, links, interval)
    return 128 + stop[0]


def _key(path: Path) -> bytes:
    with open(path, "rb") as stream:
        secret = stream.read(_MOST_KEY_BYTES + 1)
    # Editors differ in the line end that they add.
    if not (key := secret.rstrip(b"\r\n")) or len(secret) > _MOST_KEY_BYTES:
        raise ValueError(f"{path}: a key must have 1 to {_MOST_KEY_BYTES:,} bytes")
    return key


def _run(
    device: Device, links: list[Link], notes: LinkNotes, interval: float, stop: list[int]
) -> None:
    from .instructions import Lines

    lines, shown = Lines(), object()
    while not stop:
        if (status := device.status()) != shown:
            shown = status
            terminal.print_json(status)
            sys.stdout.flush()
        for number, line in _wait_for_tick(time.monotonic() + interval, lines, links, stop):
            try:
                device.obey(line)
            except (TypeError, ValueError) as error:
                cause = str(error)[:_MOST_COMPLAINT_CHARACTERS]
                terminal.complain(f"line {number} is ignored: {cause}")
        _exchange(device, links, notes.heard)
        notes.check(links)


def _wait_for_tick(
    deadline: float, lines: Lines, links: list[Link], stop: list[int]
) -> Iterator[tuple[int, bytes]]:
    """Yield the lines that come before the deadline or a signal, and keep the sockets drained."""
    while not stop:
        watched = [descriptor for link in links for descriptor in link.descriptors()]
        watched += [] if lines.descriptor is None else [lines.descriptor]
        ready = _readable(watched, min(deadline - time.monotonic(), _STOP_CHECK_SECONDS))
        for link in links:
            link.read_ahead()
        if lines.descriptor in ready:
            yield from lines.read()
        if time.monotonic() >= deadline:
            return


def _readable(descriptors: list[int], seconds: float) -> list[int]:
    # select() is preferred, since on macOS poll() does not work on a terminal.
    fits_select = max(descriptors, default=0) < _FD_SETSIZE
    with selectors.SelectSelector() if fits_select else selectors.PollSelector() as selector:
        for descriptor in descriptors:
            selector.register(descriptor, selectors.EVENT_READ)
        return [key.fd for key, _ in selector.select(seconds)]


def _exchange(
    device: Device, links: list[Link], heard: Callable[[bool], None] = lambda accepted: None
) -> None:
    def receive(message: bytes) -> bool:
        heard(accepted := device.member.receive(message, time.monotonic()))
        return accepted

    for link in links:
        link.deliver(receive)
    if (message := device.member.tick(time.monotonic())) is not None:
        for link in links:
            link.send(message)


def _say_goodbye(device: Device, links: list[Link], interval: float) -> None:
    device.leave()
    deadline = time.monotonic() + _GOODBYE_SECONDS
    while not device.gone and time.monotonic() < deadline:
        _exchange(device, links)
        time.sleep(min(interval, _GOODBYE_TICK_SECONDS))


@contextlib.contextmanager
def _notes_at_once() -> Iterator[None]:
    """Print each warning at once. Other commands wait until they end, but this may run for days."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: terminal.complain(f"note: {message}")
        yield
