"""Broadcast to the peers that this process has links with, over zenoh."""

from __future__ import annotations

import ipaddress
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._support.extras import require
from . import envelope

TOPIC = "afffp/team"
# Messages that may wait for the next tick. Past it the oldest are lost, which members can bear.
_BACKLOG = 256
_ENDPOINT = re.compile(r"(?P<protocol>[a-z-]+)/(?P<address>[^?#\s]+)(?P<settings>[?#]\S*)?")
_DISCOVERY = ("scouting/multicast/enabled", "scouting/gossip/enabled")
_DEFAULTS = {
    "mode": "peer",
    **dict.fromkeys(_DISCOVERY, False),
    "connect/retry": {"period_init_ms": 200, "period_max_ms": 1000, "period_increase_factor": 2},
}


def is_loopback(endpoint: str) -> bool:
    """Whether an endpoint is plainly on this machine. No name is looked up."""
    parts = _ENDPOINT.fullmatch(endpoint)
    if parts and parts["protocol"] in ("unixsock-stream", "unixpipe"):
        return True
    if parts and parts["protocol"] in ("serial", "vsock"):
        return False
    host, _, port = parts["address"].rpartition(":") if parts else ("", "", "")
    if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise ValueError(f"{endpoint!r} is not an endpoint, such as tcp/127.0.0.1:7447")
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


class Settings:
    """zenoh's configuration. By itself, zenoh would listen everywhere and scout by multicast."""

    def __init__(self, listen: Sequence[str], connect: Sequence[str], file: Path | None) -> None:
        zenoh = require("zenoh", "network")
        try:
            if file is not None:
                file.open("rb").close()
            self.config = zenoh.Config() if file is None else zenoh.Config.from_file(file)
        except zenoh.ZError as error:
            raise ValueError(f"{file}: {_reason(error)}") from None
        for name, value in _DEFAULTS.items():
            if self._get(name) is None:
                self._set(name, value)
        listed = self._get("connect/endpoints")
        if isinstance(listed, dict):
            listed = listed.get(self._get("mode")) or []
        connect = [*connect, *listed]
        # What reaches past this machine, in words for an error.
        self.exposures = [
            *(str(e) for e in (*listen, *connect) if not (isinstance(e, str) and is_loopback(e))),
            *(f"{name} in {file}" for name in _DISCOVERY if self._get(name) is not False),
        ]
        try:
            self._set("listen/endpoints", list(listen))
            self._set("connect/endpoints", connect)
        except zenoh.ZError as error:
            raise ValueError(f"zenoh refuses an endpoint: {_reason(error)}") from None
        self._set("transport/shared_memory/enabled", False)
        self._set("transport/link/rx/max_message_size", 2 * envelope.MOST_BYTES)

    def _get(self, name: str) -> Any:
        return json.loads(self.config.get_json(name))

    def _set(self, name: str, value: Any) -> None:
        self.config.insert_json5(name, json.dumps(value))


class Link:
    """An open session, to be closed after use."""

    def __init__(self, settings: Settings) -> None:
        zenoh = require("zenoh", "network")
        try:
            self._session = zenoh.open(settings.config)
        except zenoh.ZError as error:
            raise OSError(f"cannot join the network: {_reason(error)}") from None
        self._inbox = self._session.declare_subscriber(TOPIC, zenoh.handlers.RingChannel(_BACKLOG))
        self._outbox = self._session.declare_publisher(
            TOPIC, allowed_destination=zenoh.Locality.REMOTE
        )

    def send(self, message: bytes) -> None:
        self._outbox.put(message)

    def heard(self) -> Iterator[bytes]:
        """What has arrived. A flood cannot keep this from ending."""
        for _ in range(_BACKLOG):
            if (sample := self._inbox.try_recv()) is None:
                return
            yield sample.payload.to_bytes()

    def close(self) -> None:
        self._session.close()


def _reason(error: Exception) -> str:
    """zenoh's message, without the places in its source."""
    return re.sub(r" at \S+\.rs:\d+\.?", "", " ".join(str(error).split()))
