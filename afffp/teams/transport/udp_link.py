"""Send datagrams to the peers that were named, and to whoever sent an accepted message."""

from __future__ import annotations

import collections
import contextlib
import errno
import logging
import math
import random
import socket
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from . import endpoints, udp_sockets
from .udp_sockets import Address, Ancillary

log = logging.getLogger(__name__)

# With its headers this fits IPv6's least MTU, 1,280 bytes, so no datagram is fragmented.
FRAME = 1_200
MOST_FRAME = 65_507  # all that an IPv4 datagram holds
# Senders that get replies at one time. It bounds the traffic that forged addresses can draw.
_MOST_SENDERS = 256
_BACKLOG = 4 * _MOST_SENDERS  # datagrams read from a socket per tick, so that a flood ends
_ECHO_TICKS = 8  # a broadcast comes back to its sender, usually by the next tick
_LOOKUP_SECONDS = 2.0  # between look-ups of a silent peer's name, to spare the name server
# Back-off (RFC 8085): the gap between messages to a silent peer is this share of its silence, up
# to this share of the timeout. A peer that hears but cannot reply then still gets ten messages in
# a timeout, and does not take this member for dead.
_BACKOFF_SHARE = 0.1
# The RFC's 3 s would not let a team heal within 5 s if a single datagram were lost.
_MOST_BACKOFF_SECONDS = 1.0
_NO_ANSWER = "is a member listening there, on udp://, with the same key and kind?"


class Settings:
    """The `udp://` endpoints, checked against each other."""

    def __init__(self, listen: Sequence[str], connect: Sequence[str]) -> None:
        self.listen, self.connect = listen, connect
        versions = {_ip_version(endpoint) for endpoint in listen}
        for endpoint in connect:
            host, port = endpoints.host_and_port(endpoint)
            if not port or ((address := endpoints.literal(host)) and address.is_unspecified):
                raise ValueError(f"cannot connect to {endpoint}: give a peer's address and port")
            if (version := _ip_version(endpoint)) and not versions & {version, None}:
                raise ValueError(f"{endpoint} is IPv{version}, so it needs such a --listen too")


class _Sender(NamedTuple):
    """How to reply to an address that sent an accepted message."""

    socket: socket.socket
    source: Ancillary
    heard_at: float


class _Inbox(NamedTuple):
    """A socket that is read, the socket that sends its replies, and what awaits the next tick."""

    socket: socket.socket
    outbox: socket.socket
    waiting: list[tuple[bytes, Address, Ancillary]]


class _Peer:
    """An endpoint to connect to. A name is looked up in a thread, since that may take seconds."""

    def __init__(self, endpoint: str, families: set[socket.AddressFamily]) -> None:
        self.endpoint, self._families = endpoint, families
        self.family: socket.AddressFamily | None = None
        self.address: Address = ()
        self.broadcast: bool | None = False  # None if the system does not say
        self.heard = False
        self.fault: str | None = None
        self._named = _ip_version(endpoint) is None
        self._look_up_at = self._sent_at = -math.inf
        self._silent_since = time.monotonic()
        self._backed_off = False
        self.refresh()

    def refresh(self) -> None:
        """Look it up again: a name may have a new address, and a network may have come up."""
        if time.monotonic() < self._look_up_at:
            return
        if self._named:
            self._look_up_at = math.inf
            threading.Thread(target=self._look_up, daemon=True).start()
        else:
            self._look_up()

    def is_due(self, now: float, timeout: float) -> bool:
        """Whether the back-off allows another message."""
        longest = min(_BACKOFF_SHARE * timeout, _MOST_BACKOFF_SECONDS)
        due = now - self._sent_at >= min(_BACKOFF_SHARE * (now - self._silent_since), longest)
        if not (due or self._backed_off):
            self._backed_off = True
            log.info("%s is silent, so it is sent fewer messages", self.endpoint)
        return due

    def note_sent(self, now: float) -> None:
        self._sent_at, self.fault = now, None

    def note_fault(self, error: OSError) -> None:
        if (fault := udp_sockets.reason(error)) != self.fault:
            log.info("cannot send to %s: %s", self.endpoint, fault)
        self.fault = fault

    def note_message(self, sender: Address, now: float) -> None:
        """Take note of an accepted message, which may be from this peer."""
        same_port = self.address[1:2] == sender[1:2]
        if self.address == sender or (self.broadcast and same_port):
            if self._backed_off or not self.heard:
                log.info("%s has answered", self.endpoint)
            self.heard, self._backed_off, self._silent_since = True, False, now
        elif self.broadcast is None and same_port:
            # It may be a broadcast address. The back-off goes on, since senders get replies anyway.
            self.heard = True

    def _look_up(self) -> None:
        try:
            family, address = udp_sockets.resolve(self.endpoint, self._families)
            if self._named and address != self.address:
                log.info("%s is at %s", self.endpoint, address[0])
            self.family, self.address = family, address
            self.broadcast = udp_sockets.is_broadcast(family, address)
        except OSError as error:
            self.note_fault(error)
        self._look_up_at = time.monotonic() + _LOOKUP_SECONDS


class UdpLink:
    """A `Link` over plain UDP. A sender gets replies until it has been silent for `timeout`."""

    def __init__(self, settings: Settings, timeout: float) -> None:
        self._timeout = timeout
        self._senders: dict[Address, _Sender] = {}
        self._sent: collections.deque[bytes] = collections.deque(maxlen=_ECHO_TICKS)
        self._warned_of_size = False
        with contextlib.ExitStack() as stack:
            self._sockets = [stack.enter_context(udp_sockets.listen(e)) for e in settings.listen]
            families = {each.family for each in self._sockets}
            self._peers = [_Peer(endpoint, families) for endpoint in settings.connect]
            self._inboxes = [_Inbox(each, each, []) for each in self._sockets]
            for peer in self._peers:
                # A socket that is bound to one address hears no broadcasts.
                if peer.broadcast and (outbox := self._bound_to_one_address(peer.address[1])):
                    inbox = stack.enter_context(udp_sockets.listen(peer.endpoint, shared=True))
                    self._inboxes.append(_Inbox(inbox, outbox, []))
            self._open = stack.pop_all()
        log.info("listening on %s", ", ".join(settings.listen))

    def send(self, message: bytes) -> None:
        self._sent.append(message)
        now = time.monotonic()
        for address in [a for a, s in self._senders.items() if s.heard_at <= now - self._timeout]:
            del self._senders[address]
            log.info("%s port %d has timed out, and gets no more replies", *address[:2])
        # The order changes each time, since the send buffer may not have room for all.
        for address, sender in random.sample([*self._senders.items()], len(self._senders)):
            try:
                sender.socket.sendmsg([message], sender.source, 0, address)
            except OSError as error:
                self._warn_if_too_long(error, message)
        for peer in random.sample(self._peers, len(self._peers)):
            if peer.address not in self._senders and peer.is_due(now, self._timeout):
                peer.refresh()
                self._send_to(peer, message, now)

    def descriptors(self) -> list[int]:
        return [inbox.socket.fileno() for inbox in self._inboxes if len(inbox.waiting) < _BACKLOG]

    def read_ahead(self) -> None:
        for listener, _, waiting in self._inboxes:
            while len(waiting) < _BACKLOG and (datagram := udp_sockets.receive(listener)):
                waiting.append(datagram)

    def deliver(self, receive: Callable[[bytes], bool]) -> None:
        self.read_ahead()
        for _, outbox, waiting in self._inboxes:
            datagrams, waiting[:] = waiting[:], []
            for data, address, ancillary in datagrams:
                if data not in self._sent and receive(data):
                    self._note_sender(address, outbox, ancillary)

    def unreached(self) -> dict[str, str]:
        return {peer.endpoint: peer.fault or _NO_ANSWER for peer in self._peers if not peer.heard}

    def close(self) -> None:
        self._open.close()
        log.info("closed the UDP sockets")

    def _bound_to_one_address(self, port: int) -> socket.socket | None:
        for each in self._sockets:
            host, own_port, *_ = each.getsockname()
            if each.family == socket.AF_INET and own_port == port and host != "0.0.0.0":
                return each
        return None

    def _send_to(self, peer: _Peer, message: bytes, now: float) -> None:
        for each in self._sockets:
            # Datagrams for a host that is off wait in the send buffer until ARP gives up. They may
            # fill only half of it, or nothing could be sent to the other hosts.
            if each.family == peer.family and (peer.broadcast or udp_sockets.is_writable(each)):
                try:
                    each.sendto(message, peer.address)
                    peer.note_sent(now)
                except OSError as error:
                    peer.note_fault(error)
                    self._warn_if_too_long(error, message)

    def _warn_if_too_long(self, error: OSError, message: bytes) -> None:
        """Other errors pass as lost messages, but this one recurs. macOS's limit is 9,216 bytes."""
        if error.errno == errno.EMSGSIZE and not self._warned_of_size:
            self._warned_of_size = True
            warnings.warn(
                f"this system cannot send a datagram of {len(message):,} bytes, so such messages "
                "are lost: give every member a smaller --frame",
                stacklevel=2,
            )

    def _note_sender(self, address: Address, outbox: socket.socket, ancillary: Ancillary) -> None:
        now = time.monotonic()
        destination, source = udp_sockets.arrival(ancillary)
        for peer in self._peers:
            peer.note_message(address, now)
        # A sender that broadcasts where this member does hears it already, and needs no reply.
        if any(
            peer.broadcast and peer.address == (destination, address[1]) for peer in self._peers
        ):
            self._senders.pop(address, None)
        elif address in self._senders or len(self._senders) < _MOST_SENDERS:
            if address not in self._senders:
                log.info("%s port %d was heard, and gets replies", *address[:2])
            self._senders[address] = _Sender(outbox, source, now)


def _ip_version(endpoint: str) -> int | None:
    """4 or 6, or None for a host's name."""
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
