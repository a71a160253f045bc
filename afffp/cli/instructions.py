"""The JSON lines that `afffp join` reads."""

from __future__ import annotations

import json
import os
import select
import sys
import time
from collections.abc import Iterator, Sized
from typing import Any

from ..teams.member import Member
from ..teams.wire import MOST_TASKS

MOST_LINE_BYTES = 2**20
_STOP_SECONDS = 0.1  # between looks for a signal, however long a tick is
_EXAMPLES = '{"post": {"Bridge": 6}}, {"offer": {"Bridge": 4.5}} or {"withdraw": "Bridge"}'


class Lines:
    """Standard input, read without blocking. It may end, or be closed from the start."""

    def __init__(self) -> None:
        self._sources = [] if sys.stdin is None else [sys.stdin.fileno()]
        self._partial, self._count = b"", 0

    def until(self, deadline: float, stop: Sized) -> Iterator[tuple[int, bytes]]:
        """The lines that come by then, or before `stop` is filled, with their numbers.

        One that is too long is cut short.
        """
        while not stop:
            wait = min(max(deadline - time.monotonic(), 0), _STOP_SECONDS)
            if select.select(self._sources, [], [], wait)[0]:
                for line in self._read():
                    self._count += 1
                    if line.strip():
                        yield self._count, line
            if time.monotonic() >= deadline:
                return

    def _read(self) -> list[bytes]:
        try:
            chunk = os.read(self._sources[0], 2**16)
        except OSError:  # as under nohup
            chunk = b""
        if not chunk:
            self._sources, chunk = [], b"\n"
        *lines, rest = (self._partial + chunk).split(b"\n")
        self._partial = rest[: MOST_LINE_BYTES + 1]
        return lines


def obey(member: Member, kind: str, line: bytes) -> None:
    """Carry out a line whole, or raise `ValueError` or `TypeError` and change nothing."""
    if len(line) > MOST_LINE_BYTES:
        raise ValueError(f"it is over {MOST_LINE_BYTES:,} bytes long")
    try:
        orders = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error}); try {_EXAMPLES}") from None
    if not isinstance(orders, dict) or not orders or orders.keys() - {"post", "offer", "withdraw"}:
        raise ValueError(f"it must be like {_EXAMPLES}")
    posts, withdrawn = orders.get("post", {}), orders.get("withdraw", [])
    withdrawn = withdrawn if isinstance(withdrawn, list) else [withdrawn]
    if not isinstance(posts, dict):
        raise ValueError('"post" must map tasks to amounts, as in {"post": {"Bridge": 6}}')
    figures = orders.get("offer")
    if isinstance(figures, dict):
        figures = {task: figure for task, figure in figures.items() if figure is not None}
    elif "offer" in orders:
        raise ValueError('"offer" must map tasks to figures, as in {"offer": {"Bridge": 4.5}}')
    # A stand-in meets any fault first.
    stand_in = Member(member.name, kind=kind, rng=0)
    # The open tasks matter to it only if the line could pass their limit.
    if len(open_tasks := member.tasks) + len(posts) > MOST_TASKS:
        for task, amount in open_tasks.items():
            stand_in.post(task, amount)
    for target in (stand_in, member):
        _apply(target, withdrawn, posts, figures)


def _apply(member: Member, withdrawn: list[Any], posts: dict[str, Any], figures: Any) -> None:
    for task in withdrawn:
        member.withdraw(task)
    for task, amount in posts.items():
        member.post(task, amount)
    if figures is not None:
        member.offer(figures)
