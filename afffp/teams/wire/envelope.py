"""The tag that authenticates a message, and the limits on a message's size."""

from __future__ import annotations

import hmac
import zlib

from ..._support import checks

MOST_BYTES = 2**20
LEAST_FRAME = 100
_MAC_BYTES = 16  # half of SHA-256, the least that RFC 2104 advises


def check_frame(frame: int | None) -> int | None:
    """A caller's limit on the bytes of a message."""
    return None if frame is None else min(checks.integer("frame", frame, LEAST_FRAME), MOST_BYTES)


def _as_bytes(data: object) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"data must be bytes, not {type(data).__name__}")
    if (data.nbytes if isinstance(data, memoryview) else len(data)) > MOST_BYTES:
        raise ValueError("the message is too large")
    return bytes(data)


class Envelope:
    """Seals and opens one team's messages. `context` tells kinds of team apart."""

    def __init__(self, context: bytes, key: bytes | str | None) -> None:
        if key is not None and not isinstance(key, bytes | bytearray | str):
            raise TypeError(f"key must be bytes or text, not {type(key).__name__}")
        if key is not None and not key:
            raise ValueError("key must not be empty: leave it out for a team without one")
        self._key = None if key is None else key.encode() if isinstance(key, str) else bytes(key)
        self._prefix = b"afffp-team " + context + b"\n"
        self._prefix_crc = zlib.crc32(self._prefix)
        self.overhead = len(self._tag(b""))

    def seal(self, body: bytes) -> bytes:
        return body + self._tag(body)

    def open(self, data: bytes | bytearray | memoryview) -> bytes:
        """The body, or a `ValueError` if the size or the tag is wrong."""
        if type(data) is not bytes or len(data) > MOST_BYTES:
            data = _as_bytes(data)
        body, tag = data[: -self.overhead], data[-self.overhead :]
        if not hmac.compare_digest(tag, self._tag(body)):
            raise ValueError("the message is damaged, forged or of another team")
        return body

    def _tag(self, body: bytes) -> bytes:
        if self._key is None:
            return zlib.crc32(body, self._prefix_crc).to_bytes(4, "little")
        return hmac.digest(self._key, self._prefix + body, "sha256")[:_MAC_BYTES]
