"""Calls a user's own memory or rule on batches of players, and checks what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._support.checks import Floats, Ints
from .compiled import backend
from .memories import CustomMemory
from .rules import CustomRule

if TYPE_CHECKING:
    from .compiled import kernel

Group = tuple[int | None, Sequence[int]]


class Batches:
    """The user's states for all that some drivers play, from the start of their runs.

    Parameters
    ----------
    groups : sequence of (listener, players)
        Who shares a batch. For a memory, the listener is the player who keeps it; for a rule, None.
    states : list, optional
        The `states` of earlier batches of the same groups, to carry on from.
    on_chances : callable, optional
        It is shown all that the user's code returns.
    """

    def __init__(
        self,
        custom: CustomMemory | CustomRule,
        build: backend.Build,
        drivers: list[Any],
        groups: Sequence[Group],
        states: list[Any] | None = None,
        on_chances: Callable[[Floats], object] | None = None,
    ) -> None:
        self._custom, self._on_chances = custom, on_chances
        self._batches: list[kernel.Batch] = [
            build.Batch(drivers, players, listener) for listener, players in groups
        ]
        self.states = [self._start(one) for one in self._batches] if states is None else states

    def consult(self, number: int) -> None:
        """Give the engines a rule's chances for this round, or a memory's beliefs after it."""
        custom = self._custom
        for batch, state in zip(self._batches, self.states, strict=True):
            if isinstance(custom, CustomRule):
                last = (_feedback(custom, batch), _actions(batch)) if number else (None, None)
                returned = custom.strategy(state, *last)
            elif batch.heard:
                returned = custom.observe(state, _actions(batch))
            else:
                continue
            chances = _matrix(custom, number, returned, (batch.rows, batch.n))
            _refuse(custom, number, chances, batch.write(chances))
            if self._on_chances is not None:
                self._on_chances(chances)

    def _start(self, batch: kernel.Batch) -> Any:
        if isinstance(self._custom, CustomRule):
            return self._custom.start(batch.rows, batch.n)
        return self._custom.start(_rows(batch))


def lockstep(
    parts: Sequence[tuple[CustomMemory | CustomRule, list[int]]],
    build: backend.Build,
    simulators: list[kernel.Simulator],
    n_actions: Sequence[int],
    apart: bool,
    on_chances: Callable[[Floats], object] | None,
) -> kernel.Lockstep:
    """Play simulators in step, with the user's `parts` as `lineup.custom_parts` lists them.

    With `apart`, each listener's memory of each player is a batch of its own, since part of a
    user's state cannot sit a round out.
    """
    rules: list[Batches] = []
    memories: list[Batches] = []
    everyone = range(len(n_actions))
    for custom, players in parts:
        groups: list[Group]
        if isinstance(custom, CustomRule):
            groups = [(None, alike) for alike in _by_count(players, n_actions)]
        else:
            watched = [[player] for player in everyone] if apart else _by_count(everyone, n_actions)
            groups = [(listener, alike) for listener in players for alike in watched]
        joined = Batches(custom, build, simulators, groups, None, on_chances)
        (rules if isinstance(custom, CustomRule) else memories).append(joined)
    loop: kernel.Lockstep = build.Lockstep(simulators, _asking(rules), _asking(memories))
    return loop


def _by_count(players: Sequence[int], n_actions: Sequence[int]) -> list[list[int]]:
    counts = sorted({n_actions[player] for player in players})
    return [[player for player in players if n_actions[player] == count] for count in counts]


def _asking(joined: list[Batches]) -> Callable[[int], None] | None:
    def ask(number: int) -> None:
        for each in joined:
            each.consult(number)

    return ask if joined else None


def observe(memory: CustomMemory, state: Any, seen: Ints, number: int, beliefs: Floats) -> None:
    """Outside any game: count the actions seen in a round, and write the beliefs."""
    chances = _matrix(memory, number, memory.observe(state, seen), beliefs.shape)
    checked = np.empty(beliefs.shape)
    _refuse(memory, number, chances, backend.SINGLE.copy_chances(chances, checked))
    beliefs[:] = checked


# Arrays are new at each call, since the user may keep or change them.


def _rows(batch: kernel.Batch) -> Floats:
    rows = np.empty((batch.rows, batch.n_given))
    batch.read_rows(rows)
    return rows


def _feedback(rule: CustomRule, batch: kernel.Batch) -> Floats:
    return _rows(batch)[:, 0] if rule._measures else _rows(batch)


def _actions(batch: kernel.Batch) -> Ints:
    actions = np.empty(batch.rows, dtype=np.int64)
    batch.take_actions(actions)
    return actions


def _matrix(custom: object, number: int, returned: Any, shape: tuple[int, ...]) -> Floats:
    """What was returned, as the kernel can read it."""
    try:
        array = np.asarray(returned)
    except ValueError:
        raise ValueError(_fault(custom, number, "rows of different lengths", shape)) from None
    if array.dtype.kind not in "biuf":
        found = "None" if returned is None else f"values of type {array.dtype}"
        raise TypeError(_fault(custom, number, found, shape))
    if array.shape != shape:
        raise ValueError(_fault(custom, number, f"shape {array.shape}", shape))
    if array.dtype != np.float64 or not array.flags.aligned:
        return np.array(array, dtype=np.float64)
    return array


def _refuse(custom: object, number: int, chances: Floats, wrong_row: int | None) -> None:
    if wrong_row is None:
        return
    row = chances[wrong_row]
    if np.isnan(row).any():
        found = "NaN"
    elif row.min() < 0:
        found = f"a probability of {row.min():.9g}"
    else:
        found = f"a sum of {sum(row.tolist()):.9g}"
    shown = np.array2string(row, threshold=12)
    raise ValueError(_fault(custom, number, f"{found} in the row {shown}", chances.shape))


def _fault(custom: object, number: int, found: str, shape: tuple[int, ...]) -> str:
    method = "strategy" if isinstance(custom, CustomRule) else "observe"
    return (
        f"{type(custom).__name__}.{method} returned {found} in round {number}: it must return "
        f"probabilities of shape (batch, actions) = {shape}, with rows that sum to 1"
    )
