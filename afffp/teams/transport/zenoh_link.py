"""Broadcast to the peers that this process has links with, over zenoh."""

from __future__ import annotations

import contextlib
import json
import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..._support.extras import require
from ..wire import envelope
from . import endpoints

log = logging.getLogger(__name__)

TOPIC = "afffp/team"
# Messages that may wait for the next tick. Beyond that the oldest are lost, as on a radio.
_BACKLOG = 256
_DISCOVERY = ("scouting/multicast/enabled", "scouting/gossip/enabled")
_DEFAULTS = {
    "mode": "peer",
    **dict.fromkeys(_DISCOVERY, False),
    # zenoh's own waits grow to 4 s, which leaves no time to heal a team within 5 s.
    "connect/retry": {"period_init_ms": 200, "period_max_ms": 1000, "period_increase_factor": 2},
    # Otherwise each neighbour that is down would hold up the start by half a second.
    "open/return_conditions/connect_scouted": False,
}


class Settings:
    """A zenoh configuration for each session.

    Each endpoint to connect to gets a session of its own. In one session, two peers that dial each
    other have two links in one transport. If the links expire apart, one peer starts afresh while
    the other keeps the transport, and messages stop for minutes or for good (zenoh's issue 2806).
    With one link to a transport, both start afresh.
    """

    def __init__(self, listen: Sequence[str], connect: Sequence[str], file: Path | None) -> None:
        config = _config(file)
        listed = _get(config, "connect/endpoints")
        if isinstance(listed, dict):
            listed = listed.get(_get(config, "mode")) or []
        discovery = [name for name in _DISCOVERY if _get(config, name) is not False]
        # The file's settings that reach beyond this machine, as an error would name them.
        self.exposures = [
            *(str(e) for e in listed if not (isinstance(e, str) and endpoints.is_loopback(e))),
            *(f"{name} in {file}" for name in discovery),
        ]
        connect = [*connect, *listed]
        self.connect = list(map(str, connect))
        # These settings describe a single node of zenoh's network, so they need a single session.
        if discovery or _get(config, "mode") != "peer" or _get(config, "id") is not None:
            self.configs = [_with_endpoints(config, listen, connect)]
        else:
            self.configs = [_with_endpoints(config, listen, [])]
            self.configs += [_with_endpoints(_config(file), [], [e]) for e in connect]


class _Session(NamedTuple):
    """A zenoh session, its subscriber and publisher, and the endpoints that it has not reached."""

    session: Any
    inbox: Any
    outbox: Any
    unreached: list[Any]


class ZenohLink:
    """A `Link` over zenoh."""

    def __init__(self, settings: Settings) -> None:
        self._zenoh = require("zenoh", "network")
        self._sessions: list[_Session] = []
        try:
            for config in settings.configs:
                self._sessions.append(self._open(config))
        except self._zenoh.ZError as error:
            self.close()
            raise OSError(f"cannot join the network: {_reason(error)}") from None
        log.info("opened %d zenoh session(s)", len(self._sessions))

    def send(self, message: bytes) -> None:
        for each in self._sessions:
            each.outbox.put(message)

    def descriptors(self) -> list[int]:
        return []

    def read_ahead(self) -> None:
        """zenoh's own threads do this."""

    def deliver(self, receive: Callable[[bytes], bool]) -> None:
        for each in self._sessions:
            for _ in range(_BACKLOG):
                if (sample := each.inbox.try_recv()) is None:
                    break
                receive(sample.payload.to_bytes())

    def unreached(self) -> dict[str, str]:
        for session, _, _, unreached in self._sessions:
            if unreached and (session.info.peers_zid() or session.info.routers_zid()):
                log.info("connected to %s", " or ".join(map(str, unreached)))
                unreached.clear()
        return {str(e): _likely_cause(str(e)) for each in self._sessions for e in each.unreached}

    def close(self) -> None:
        for each in self._sessions:
            # It times out beside a neighbour that has stopped reading.
            with contextlib.suppress(self._zenoh.ZError):
                each.session.close()
        log.info("closed the zenoh sessions")

    def _open(self, config: Any) -> _Session:
        zenoh = self._zenoh
        session = zenoh.open(config)
        return _Session(
            session,
            session.declare_subscriber(TOPIC, zenoh.handlers.RingChannel(_BACKLOG)),
            session.declare_publisher(TOPIC, allowed_destination=zenoh.Locality.REMOTE),
            _get(config, "connect/endpoints"),
        )


def _config(file: Path | None) -> Any:
    """The file's settings over our defaults, which stop zenoh from scouting by multicast."""
    zenoh = require("zenoh", "network")
    try:
        if file is not None:
            file.open("rb").close()
        config = zenoh.Config() if file is None else zenoh.Config.from_file(file)
    except zenoh.ZError as error:
        raise ValueError(f"{file}: {_reason(error)}") from None
    for name, value in _DEFAULTS.items():
        if _get(config, name) is None:
            _set(config, name, value)
    _set(config, "transport/shared_memory/enabled", False)
    _set(config, "transport/link/rx/max_message_size", 2 * envelope.MOST_BYTES)
    return config


def _with_endpoints(config: Any, listen: Sequence[str], connect: Sequence[Any]) -> Any:
    try:
        _set(config, "listen/endpoints", list(listen))
        _set(config, "connect/endpoints", list(connect))
    except require("zenoh", "network").ZError as error:
        raise ValueError(f"zenoh refuses an endpoint: {_reason(error)}") from None
    return config


def _get(config: Any, name: str) -> Any:
    return json.loads(config.get_json(name))


def _set(config: Any, name: str, value: Any) -> None:
    config.insert_json5(name, json.dumps(value))


def _likely_cause(endpoint: str) -> str:
    if endpoint.startswith(("tls/", "quic/")):
        return "is a member listening there, by that protocol, with a trusted certificate for it?"
    return "is a member listening there, by that protocol?"


def _reason(error: Exception) -> str:
    """zenoh's message, without the places in its source."""
    return re.sub(r" at \S+\.rs:\d+\.?", "", " ".join(str(error).split()))
