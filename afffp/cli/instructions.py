"""The JSON lines that `afffp join` reads."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..teams.member import Member
from ..teams.wire.codec import MOST_TASKS

MOST_LINE_BYTES = 2**20  # it bounds the memory taken by input that has no line ends
_READ_BYTES = 2**16  # what a pipe holds on Linux
_FIELDS = {"commit", "release", "withdraw", "post", "details", "offer"}
_EXAMPLES = (
    '{"post": {"Bridge": 6}}, {"offer": {"Bridge": 4.5}}, {"commit": true}, {"release": true} '
    'or {"withdraw": "Bridge"}'
)


class _Orders(NamedTuple):
    """The instructions in one line."""

    commit: bool | str  # with a name, only if that is still the member's task
    release: bool
    withdrawn: list[Any]
    posts: dict[str, Any]
    details: dict[str, Any]
    figures: dict[str, Any] | None


class Lines:
    """Standard input, read line by line as it comes. It may end, or be closed from the start."""

    def __init__(self) -> None:
        self.descriptor = None if sys.stdin is None else sys.stdin.fileno()  # None once it ends
        self._partial, self._count = b"", 0

    def read(self) -> Iterator[tuple[int, bytes]]:
        """The new lines and their numbers. Call it only when `descriptor` is readable.

        A line that is too long is cut short, and `obey` then refuses it.
        """
        assert self.descriptor is not None
        try:
            chunk = os.read(self.descriptor, _READ_BYTES)
        except OSError:  # as under nohup
            chunk = b""
        if not chunk:
            self.descriptor, chunk = None, b"\n"
        *lines, rest = (self._partial + chunk).split(b"\n")
        self._partial = rest[: MOST_LINE_BYTES + 1]
        for line in lines:
            self._count += 1
            if line.strip():
                yield self._count, line


def obey(member: Member, blank: Callable[[], Member], line: bytes) -> None:
    """Carry out a line whole, or raise `ValueError` or `TypeError` and change nothing.

    `blank` makes a new member with the same settings. The line is tried on that stand-in first.
    """
    orders = _parse(line)
    if isinstance(orders.commit, str) and orders.commit != member.task:
        raise ValueError(f"its task is now {member.task!r}, not {orders.commit!r}")
    stand_in, open_tasks = blank(), member.tasks if orders.posts else {}
    if len(open_tasks) + len(orders.posts) > MOST_TASKS:
        for task, amount in open_tasks.items():
            stand_in.post(task, amount)
    for task in orders.posts:
        stand_in.withdraw(task)  # a name that was once withdrawn takes a little more of a frame
        if task in open_tasks:
            stand_in.post(task, open_tasks[task], member.details(task))
    _edit(stand_in, orders)
    if orders.commit:
        member.commit()
    if orders.release:
        member.release()
    _edit(member, orders)


def _edit(member: Member, orders: _Orders) -> None:
    for task in orders.withdrawn:
        member.withdraw(task)
    for task, amount in orders.posts.items():
        member.post(task, amount, orders.details.get(task))
    if orders.figures is not None:
        member.offer(orders.figures)


def _parse(line: bytes) -> _Orders:
    if len(line) > MOST_LINE_BYTES:
        raise ValueError(f"it is over {MOST_LINE_BYTES:,} bytes long")
    try:
        fields = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error}); try {_EXAMPLES}") from None
    if not isinstance(fields, dict) or not fields or fields.keys() - _FIELDS:
        raise ValueError(f"it must be like {_EXAMPLES}")
    posts, withdrawn = fields.get("post", {}), fields.get("withdraw", [])
    if not isinstance(posts, dict):
        raise ValueError('"post" must map tasks to amounts, as in {"post": {"Bridge": 6}}')
    figures = fields.get("offer")
    if isinstance(figures, dict):
        figures = {task: figure for task, figure in figures.items() if figure is not None}
    elif "offer" in fields:
        raise ValueError('"offer" must map tasks to figures, as in {"offer": {"Bridge": 4.5}}')
    commit, release = fields.get("commit", False), fields.get("release", False)
    if "commit" in fields and not (commit and isinstance(commit, bool | str)):
        raise ValueError('"commit" must be true, or the name of the task')
    if "release" in fields and (release is not True or commit):
        raise ValueError('"release" must be true, and cannot go with "commit"')
    withdrawn = withdrawn if isinstance(withdrawn, list) else [withdrawn]
    details = _details_by_task(fields["details"], posts) if "details" in fields else {}
    return _Orders(commit, release, withdrawn, posts, details, figures)


def _details_by_task(details: Any, posts: dict[str, Any]) -> dict[str, Any]:
    if posts and isinstance(details, dict) and details and details.keys() <= posts.keys():
        return details
    if len(posts) == 1:
        return dict.fromkeys(posts, details)
    raise ValueError(
        '"details" must go with a "post" of one task, or map tasks that it posts to their details'
    )
