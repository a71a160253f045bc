"""The endpoints of `afffp join`: `udp://HOST:PORT`, or one of zenoh's, such as `tcp/HOST:PORT`."""

from __future__ import annotations

import ipaddress
import re
import unicodedata

_UDP = "udp://"
_ZENOH = re.compile(r"(?P<protocol>[a-z-]+)/(?P<address>[^?#\s]+)(?P<settings>[?#]\S*)?")
_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[^\s\[\]]+)\]|(?P<host>[^\s\[\]/]+)):(?P<port>[0-9]{1,5})")
# The system reads such a name as an address, in which a part may be octal, hexadecimal or missing.
_NUMERIC = re.compile(r"(?:(?:0x[0-9a-f]*|[0-9]*)(?:[.\u3002]|$))+", re.IGNORECASE)


def is_udp(endpoint: str) -> bool:
    return endpoint.startswith(_UDP)


def host_and_port(endpoint: str) -> tuple[str, int]:
    if is_udp(endpoint):
        address = endpoint.removeprefix(_UDP)
    else:
        address = parts["address"] if (parts := _ZENOH.fullmatch(endpoint)) else ""
    if not (parts := _ADDRESS.fullmatch(address)) or int(parts["port"]) >= 2**16:
        raise ValueError(
            f"{endpoint!r} is not an endpoint, such as udp://127.0.0.1:7447 or tcp/127.0.0.1:7447"
        )
    host = parts["ipv6"] or parts["host"]
    if literal(host) is None and _NUMERIC.fullmatch(unicodedata.normalize("NFKC", host)):
        raise ValueError(
            f"{endpoint} has no valid address: write four numbers from 0 to 255, without leading "
            "zeros, as in 127.0.0.1"
        )
    return host, int(parts["port"])


def literal(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """The address that `host` spells out, or None if it is a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(endpoint: str) -> bool:
    """Whether an endpoint is plainly on this machine. No name is looked up."""
    parts = _ZENOH.fullmatch(endpoint)
    if parts and parts["protocol"] in ("unixsock-stream", "unixpipe"):
        return True
    if parts and parts["protocol"] in ("serial", "vsock"):
        return False
    host = host_and_port(endpoint)[0]
    return host == "localhost" if (address := literal(host)) is None else address.is_loopback
