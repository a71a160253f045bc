"""Plain datagrams: to the peers that were named, and to whoever sent an accepted message."""

from __future__ import annotations

import collections
import contextlib
import math
import random
import select
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from . import endpoints

# With its headers this fits IPv6's least MTU, 1,280 bytes, so no datagram is fragmented.
FRAME = 1_200
MOST_FRAME = 65_507  # all that an IPv4 datagram holds
_BACKLOG = 1_024  # datagrams read from a socket in one tick
# Senders that are answered at once. It bounds what replays from false addresses can draw out.
_MOST_SENDERS = 256
_ECHO_TICKS = 8  # a broadcast comes back to its sender, as a rule by the next tick
_LOOKUP_SECONDS = 2.0  # between look-ups of a name that gives no answer
# On Linux this option tells which address a datagram came to. Python names it from 3.12.
_IP_PKTINFO = 8
_ANCILLARY_BYTES = 64
_NO_ANSWER = "is a member listening there, on udp://, with the same key and kind?"

Address = tuple[Any, ...]
Ancillary = list[tuple[int, int, bytes]]


class Settings:
    def __init__(self, listen: Sequence[str], connect: Sequence[str]) -> None:
        self.listen, self.connect = listen, connect
        versions = {_version(endpoint) for endpoint in listen}
        for endpoint in connect:
            host, port = endpoints.host_and_port(endpoint)
            if not port or ((address := endpoints.literal(host)) and address.is_unspecified):
                raise ValueError(f"cannot connect to {endpoint}: give a peer's address and port")
            if (version := _version(endpoint)) and not versions & {version, None}:
                raise ValueError(f"{endpoint} is IPv{version}, so it needs such a --listen too")


class _Sender(NamedTuple):
    """The way back to one whose message was accepted."""

    socket: socket.socket
    source: Ancillary
    heard_at: float


class _Peer:
    """An endpoint to connect to. A name is looked up aside, since that may take many seconds."""

    def __init__(self, endpoint: str, families: set[socket.AddressFamily]) -> None:
        self.endpoint, self._families = endpoint, families
        self.family: socket.AddressFamily | None = None
        self.address: Address = ()
        self.broadcast = self.heard = False
        self.fault: str | None = None
        self._named = _version(endpoint) is None
        self._look_up_at = -math.inf
        self.refresh()

    def refresh(self) -> None:
        """A name may have another address by now, and a network may have come up."""
        if time.monotonic() < self._look_up_at:
            return
        if self._named:
            self._look_up_at = math.inf
            threading.Thread(target=self._look_up, daemon=True).start()
        else:
            self._look_up()

    def _look_up(self) -> None:
        try:
            self.family, self.address = _resolve(self.endpoint, self._families)
            self.broadcast = _is_broadcast(self.family, self.address)
        except OSError as error:
            self.fault = _reason(error)
        self._look_up_at = time.monotonic() + _LOOKUP_SECONDS


class UdpLink:
    """Open sockets, to be closed after use."""

    def __init__(self, settings: Settings, timeout: float) -> None:
        self._timeout = timeout
        self._senders: dict[Address, _Sender] = {}
        self._sent: collections.deque[bytes] = collections.deque(maxlen=_ECHO_TICKS)
        with contextlib.ExitStack() as stack:
            self._sockets = [stack.enter_context(_listen(e)) for e in settings.listen]
            families = {each.family for each in self._sockets}
            self._peers = [_Peer(endpoint, families) for endpoint in settings.connect]
            # Each socket that is read, with the one that answers for it.
            self._inboxes = {each: each for each in self._sockets}
            for peer in self._peers:
                # A socket that is bound to one address hears no broadcasts.
                if peer.broadcast and (deaf := self._bound_narrowly(peer.address[1])):
                    self._inboxes[stack.enter_context(_listen(peer.endpoint, shared=True))] = deaf
            self._open = stack.pop_all()

    def send(self, message: bytes) -> None:
        self._sent.append(message)
        earliest = time.monotonic() - self._timeout
        self._senders = {a: s for a, s in self._senders.items() if s.heard_at > earliest}
        for address, sender in self._senders.items():
            with contextlib.suppress(OSError):
                sender.socket.sendmsg([message], sender.source, 0, address)
        # In a new order each time, since there may not be room for all.
        for peer in random.sample(self._peers, len(self._peers)):
            if peer.address not in self._senders:
                peer.refresh()
                self._call(peer, message)

    def deliver(self, receive: Callable[[bytes], bool]) -> None:
        for inbox, outbox in self._inboxes.items():
            for _ in range(_BACKLOG):
                try:
                    data, ancillary, _, address = inbox.recvmsg(2**16, _ANCILLARY_BYTES)
                except OSError:
                    break
                if data not in self._sent and receive(data):
                    self._note(address, outbox, ancillary)

    def unreached(self) -> dict[str, str]:
        return {peer.endpoint: peer.fault or _NO_ANSWER for peer in self._peers if not peer.heard}

    def close(self) -> None:
        self._open.close()

    def _bound_narrowly(self, port: int) -> socket.socket | None:
        for each in self._sockets:
            host, own_port, *_ = each.getsockname()
            if each.family == socket.AF_INET and own_port == port and host != "0.0.0.0":
                return each
        return None

    def _call(self, peer: _Peer, message: bytes) -> None:
        for each in self._sockets:
            # Datagrams for a host that is off wait in the send buffer until ARP gives up. They may
            # fill only the half within which it counts as writable, or none would reach the rest.
            if each.family == peer.family and (peer.broadcast or _is_writable(each)):
                try:
                    each.sendto(message, peer.address)
                    peer.fault = None
                except OSError as error:
                    peer.fault = _reason(error)

    def _note(self, address: Address, outbox: socket.socket, ancillary: Ancillary) -> None:
        destination, source = _arrival(ancillary)
        covered = False
        for peer in self._peers:
            if peer.address == address or (peer.broadcast and peer.address[1] == address[1]):
                peer.heard = True
                covered |= peer.broadcast and peer.address[0] == destination
        # One that broadcasts where this member does hears it already.
        if covered:
            self._senders.pop(address, None)
        elif address in self._senders or len(self._senders) < _MOST_SENDERS:
            self._senders[address] = _Sender(outbox, source, time.monotonic())


def _version(endpoint: str) -> int | None:
    """Of IP, or None for a name."""
    host = endpoints.host_and_port(endpoint)[0]
    if (address := endpoints.literal(host)) is None:
        try:
            host.encode("idna")
        except UnicodeError:
            raise ValueError(f"{endpoint} has neither an address nor a host's name") from None
        return None
    if address.is_multicast:
        raise ValueError(f"{endpoint} is a multicast group: give a host or a broadcast address")
    return address.version


def _resolve(
    endpoint: str, families: set[socket.AddressFamily]
) -> tuple[socket.AddressFamily, Address]:
    """IPv4 comes first, so that both ends read a name such as localhost alike."""
    found = socket.getaddrinfo(*endpoints.host_and_port(endpoint), type=socket.SOCK_DGRAM)
    for family, _, _, _, address in sorted(found, key=lambda each: each[0] != socket.AF_INET):
        if family in families:
            return family, address
    raise OSError("it has no address in the IP version of --listen")


def _listen(endpoint: str, *, shared: bool = False) -> socket.socket:
    try:
        family, address = _resolve(endpoint, {socket.AF_INET, socket.AF_INET6})
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            listener.setblocking(False)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shared)
            for level, option in _options(family):
                listener.setsockopt(level, option, True)
            listener.bind(address)
            stack.pop_all()
    except OSError as error:
        raise OSError(f"cannot join the network at {endpoint}: {_reason(error)}") from None
    return listener


def _options(family: socket.AddressFamily) -> list[tuple[int, int]]:
    if family == socket.AF_INET:
        options = [(socket.SOL_SOCKET, socket.SO_BROADCAST), (socket.IPPROTO_IP, _IP_PKTINFO)]
    else:
        options = [(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY)]
        if sys.platform == "linux":
            options.append((socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO))
    return options if sys.platform == "linux" else options[:1]


def _arrival(ancillary: Ancillary) -> tuple[str | None, Ancillary]:
    """The IPv4 address that a datagram was sent to, and what makes an answer come from there.

    A host with several addresses would otherwise answer from one that the caller does not know.
    The interface's number is cleared, which leaves the route to the kernel.
    """
    if not ancillary:
        return None, []
    level, option, data = ancillary[0]
    if level == socket.IPPROTO_IP:  # in_pktinfo: interface, own address, destination
        return socket.inet_ntoa(data[8:]), [(level, option, bytes(4) + data[4:])]
    return None, [(level, option, data[:16] + bytes(4))]  # in6_pktinfo: own address, interface


def _is_broadcast(family: socket.AddressFamily, address: Address) -> bool:
    """Only the kernel knows the netmasks. Connecting a datagram socket sends nothing."""
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(address)
        except OSError as error:
            return isinstance(error, PermissionError) or address[0] == "255.255.255.255"
    return False


def _reason(error: OSError) -> str:
    return error.strerror or str(error)


def _is_writable(each: socket.socket) -> bool:
    return bool(select.select([], [each], [], 0)[1])
