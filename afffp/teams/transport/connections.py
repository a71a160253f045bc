"""Carry a member's messages over plain UDP, over zenoh, or over both."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from . import endpoints, udp_link, zenoh_link


class Link(Protocol):
    """One transport's open sockets, to be closed after use."""

    def send(self, message: bytes) -> None:
        """Send to every neighbour. A message that cannot go is lost, as on a radio."""

    def descriptors(self) -> list[int]:
        """The sockets to watch between ticks. When one is readable, call `read_ahead`."""

    def read_ahead(self) -> None:
        """Keep what has arrived for `deliver`, before the system's buffer overflows."""

    def deliver(self, receive: Callable[[bytes], bool]) -> None:
        """Pass on the messages that have arrived, up to a limit, so that a flood cannot block."""

    def unreached(self) -> dict[str, str]:
        """The endpoints to connect to that have had no link yet, each with its likely cause."""

    def close(self) -> None: ...


class Settings:
    """Checked endpoints. Nothing is opened, and no name is looked up."""

    def __init__(self, listen: Sequence[str], connect: Sequence[str], file: Path | None) -> None:
        # The settings that reach beyond this machine, as an error would name them.
        self.exposures = [e for e in (*listen, *connect) if not endpoints.is_loopback(e)]
        self.waits_for: list[str] = []  # the endpoints that may hold up the start
        self.udp = self.zenoh = None
        udp_listen, zenoh_listen = _by_transport(listen)
        udp_connect, zenoh_connect = _by_transport(connect)
        if udp_listen:
            self.udp = udp_link.Settings(udp_listen, udp_connect)
        elif udp_connect:
            raise ValueError(f"{udp_connect[0]} is plain UDP, so it needs --listen udp://HOST:PORT")
        if zenoh_listen:
            self.zenoh = zenoh_link.Settings(zenoh_listen, zenoh_connect, file)
            self.exposures += self.zenoh.exposures
            self.waits_for = self.zenoh.connect
        elif zenoh_connect or file:
            raise ValueError(
                f"{zenoh_connect[0] if zenoh_connect else file} is for zenoh, so it needs a "
                "--listen such as tcp/127.0.0.1:7447; plain UDP is written udp://HOST:PORT"
            )

    def frame(self, asked: int | None) -> int | None:
        """The most bytes in a message, given the --frame that was asked for."""
        if not self.udp:
            return asked
        return udp_link.FRAME if asked is None else min(asked, udp_link.MOST_FRAME)


@contextlib.contextmanager
def opened(settings: Settings, timeout: float) -> Iterator[list[Link]]:
    """`timeout` is the silence, in seconds, after which a sender is no longer answered."""
    with contextlib.ExitStack() as stack:
        links: list[Link] = []
        if settings.udp:
            links.append(udp_link.UdpLink(settings.udp, timeout))
            stack.callback(links[-1].close)
        if settings.zenoh:
            links.append(zenoh_link.ZenohLink(settings.zenoh))
            stack.callback(links[-1].close)
        yield links


def _by_transport(listed: Sequence[str]) -> tuple[list[str], list[str]]:
    udp = [endpoint for endpoint in dict.fromkeys(listed) if endpoints.is_udp(endpoint)]
    return udp, [endpoint for endpoint in dict.fromkeys(listed) if endpoint not in udp]
