"""Open and inspect UDP sockets. What differs between operating systems is here."""

from __future__ import annotations

import contextlib
import selectors
import socket
import sys
from typing import Any

from . import endpoints

# Linux refuses to connect a socket to a broadcast address without SO_BROADCAST. macOS does not.
DETECTS_BROADCAST = sys.platform == "linux"
# Room for a full frame from each of several hundred senders. Linux's default holds 92 of them.
_RECEIVE_BUFFER_BYTES = 2**20
_MOST_DATAGRAM_BYTES = 2**16
# On Linux this option tells which address a datagram came to. Python names it from 3.12.
_IP_PKTINFO = 8
_ANCILLARY_BYTES = 64  # enough for that option in either version of IP

Address = tuple[Any, ...]
Ancillary = list[tuple[int, int, bytes]]


def resolve(
    endpoint: str, families: set[socket.AddressFamily]
) -> tuple[socket.AddressFamily, Address]:
    """Look up an endpoint. IPv4 is preferred, so that both ends read "localhost" alike."""
    found = socket.getaddrinfo(*endpoints.host_and_port(endpoint), type=socket.SOCK_DGRAM)
    for family, _, _, _, address in sorted(found, key=lambda each: each[0] != socket.AF_INET):
        if family in families:
            return family, address
    raise OSError("it has no address in the IP version of --listen")


def listen(endpoint: str, *, shared: bool = False) -> socket.socket:
    """A bound socket that never blocks. If `shared`, other processes may bind its address too."""
    try:
        family, address = resolve(endpoint, {socket.AF_INET, socket.AF_INET6})
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            listener.setblocking(False)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shared)
            for level, option in _options(family):
                listener.setsockopt(level, option, True)
            _enlarge_receive_buffer(listener)
            listener.bind(address)
            stack.pop_all()
    except OSError as error:
        raise OSError(f"cannot join the network at {endpoint}: {reason(error)}") from None
    return listener


def _options(family: socket.AddressFamily) -> list[tuple[int, int]]:
    if family == socket.AF_INET:
        options = [(socket.SOL_SOCKET, socket.SO_BROADCAST), (socket.IPPROTO_IP, _IP_PKTINFO)]
    else:
        options = [(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY)]
        if sys.platform == "linux":
            options.append((socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO))
    return options if sys.platform == "linux" else options[:1]


def _enlarge_receive_buffer(listener: socket.socket) -> None:
    """Past the system's limit, Linux grants that limit, and macOS refuses."""
    if listener.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < _RECEIVE_BUFFER_BYTES:
        with contextlib.suppress(OSError):
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)


def receive(listener: socket.socket) -> tuple[bytes, Address, Ancillary] | None:
    """The next datagram, its sender and its ancillary data, or None if there is none."""
    try:
        data, ancillary, _, address = listener.recvmsg(_MOST_DATAGRAM_BYTES, _ANCILLARY_BYTES)
    except OSError:
        return None
    return data, address, ancillary


def arrival(ancillary: Ancillary) -> tuple[str | None, Ancillary]:
    """The IPv4 address that a datagram was sent to, and the data that makes a reply come from it.

    A host with several addresses would otherwise reply from one that the caller does not know.
    The interface's number is cleared, which leaves the route to the kernel.
    """
    if not ancillary:
        return None, []
    level, option, data = ancillary[0]
    if level == socket.IPPROTO_IP:  # in_pktinfo: interface, own address, destination
        return socket.inet_ntoa(data[8:]), [(level, option, bytes(4) + data[4:])]
    return None, [(level, option, data[:16] + bytes(4))]  # in6_pktinfo: own address, interface


def is_broadcast(family: socket.AddressFamily, address: Address) -> bool | None:
    """None if the system does not say. Only the kernel knows the netmasks."""
    if family != socket.AF_INET:
        return False
    if address[0] == "255.255.255.255":
        return True
    if not DETECTS_BROADCAST:
        return None
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(address)  # this sends nothing
        except OSError as error:
            return isinstance(error, PermissionError)
    return False


def is_writable(sender: socket.socket) -> bool:
    """Whether at least half of the send buffer is free."""
    with selectors.PollSelector() as selector:
        selector.register(sender, selectors.EVENT_WRITE)
        return bool(selector.select(0))


def reason(error: OSError) -> str:
    return error.strerror or str(error)
