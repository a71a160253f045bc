"""Who can hear whom, and a simulated radio between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from ..._support import checks
from ..._support.checks import Floats

Message = TypeVar("Message")
Edges: TypeAlias = Iterable[Sequence[int | str]]
Network: TypeAlias = "Edges | Callable[[int], Edges | None] | None"


def geometric(places: Floats) -> list[tuple[int, int]]:
    """Links between places within the least range that leaves nobody cut off."""
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    # Prim's algorithm: the range is the longest link of a minimum spanning tree.
    nearest, outside, reach = distances[0].copy(), np.arange(len(places)) > 0, 0.0
    while outside.any():
        place = np.where(outside, nearest, np.inf).argmin()
        reach, outside[place] = max(reach, nearest[place]), False
        np.minimum(nearest, distances[place], out=nearest)
    return [(a, b) for a, b in np.argwhere(np.triu(distances <= reach, 1)).tolist()]


def number_of(who: Any, numbers: dict[str, int], what: str) -> int:
    """A member's number, from that number or its name."""
    if isinstance(who, str):
        if who not in numbers:
            raise ValueError(f"{what} names {who!r}, who is not a member")
        return numbers[who]
    return checks.integer(f"a member in {what}", who, 0, len(numbers) - 1)


class Links:
    """Each member's neighbours by tick, from any form that a network may be given in."""

    def __init__(self, network: Network, names: Sequence[str]) -> None:
        self._numbers = {name: number for number, name in enumerate(names)}
        # NetworkX's views of edges can be called too.
        changing = callable(network) and not isinstance(network, Iterable)
        self._of_tick: Any = network if changing else None
        self._neighbours = [] if changing else self._read(network)

    def at(self, tick: int) -> list[list[int]]:
        return self._read(self._of_tick(tick)) if self._of_tick else self._neighbours

    def _read(self, network: Any) -> list[list[int]]:
        everyone = range(len(self._numbers))
        if network is None:
            return [[other for other in everyone if other != one] for one in everyone]
        if hasattr(network, "is_directed"):
            if network.is_directed():
                raise ValueError("network must be undirected: members need links both ways")
            network = network.edges()
        if isinstance(network, Set):
            network = list(network)
        linked: list[set[int]] = [set() for _ in everyone]
        for edge in checks.sequence("network", network, "a graph, or pairs of members"):
            ends = checks.sequence("a link of the network", edge, "a pair of members")
            if len(ends) != 2:
                raise ValueError(f"a link of the network must be a pair of members, not {edge!r}")
            one, other = (number_of(end, self._numbers, "the network") for end in ends)
            linked[one].add(other)
            linked[other].add(one)
        return [sorted(others - {one}) for one, others in enumerate(linked)]


class Radio(Generic[Message]):
    """Each listener's copy of a broadcast is lost, repeated and delayed independently."""

    def __init__(
        self, generator: np.random.Generator, loss: float, delay: int = 0, repeats: float = 0.0
    ) -> None:
        self._generator = generator
        self._loss = checks.number("loss", loss, 0, 1)
        self._delay = checks.integer("delay", delay, 0)
        self._repeats = checks.number("repeats", repeats, 0, 1)
        self._due: defaultdict[int, list[tuple[int, Message]]] = defaultdict(list)

    def send(self, tick: int, listeners: list[int], message: Message) -> None:
        draws = self._generator.random((len(listeners), 4)).tolist()
        for listener, (lost, repeated, *lateness) in zip(listeners, draws, strict=True):
            if lost >= self._loss:
                for share in lateness[: 1 + (repeated < self._repeats)]:
                    self._due[tick + int(share * (self._delay + 1))].append((listener, message))

    def deliver(self, tick: int) -> list[tuple[int, Message]]:
        """What arrives after this tick, and before the next: listeners and their messages."""
        return self._due.pop(tick, [])
