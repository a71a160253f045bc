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


class Batches:
    """The user's states for all that some engines play, from the start of their runs.

    Parameters
    ----------
    groups : sequence of (view, players)
        Who shares a batch: see `together` and `apart`.
    states : list, optional
        The `states` of earlier batches of the same groups, to carry on from.
    on_chances : callable, optional
        It is shown all that the user's code returns.
    """

    def __init__(
        self,
        custom: CustomMemory | CustomRule,
        build: backend.Build,
        engines: list[Any],
        groups: Sequence[tuple[int, Ints]],
        states: list[Any] | None = None,
        on_chances: Callable[[Floats], object] | None = None,
    ) -> None:
        self._custom, self._on_chances = custom, on_chances
        self._batches: list[kernel.Batch] = [
            build.Batch(engines, players, view) for view, players in groups
        ]
        self.states = [self._start(one) for one in self._batches] if states is None else states

    def consult(self, number: int) -> None:
        """Give the engines a rule's chances for this round, or a memory's beliefs after it."""
        custom = self._custom
        for batch, state in zip(self._batches, self.states, strict=True):
            if isinstance(custom, CustomRule):
                last = (_rows(batch), _actions(batch)) if number else (None, None)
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


def together(n_actions: Sequence[int]) -> list[tuple[int, Ints]]:
    """A batch for each number of actions."""
    counts = np.array(n_actions)
    return [(0, np.flatnonzero(counts == count)) for count in sorted(set(n_actions))]


def apart(players: Sequence[int], views: int = 1) -> list[tuple[int, Ints]]:
    """A batch for each listener and player: part of a user's state cannot sit a round out."""
    alone = np.array(players, dtype=np.int64)[:, None]
    return [(view, player) for view in range(views) for player in alone]


def observe(memory: CustomMemory, state: Any, seen: Ints, number: int, beliefs: Floats) -> None:
    """Outside any game: count the actions seen in a round, and write the beliefs."""
    chances = _matrix(memory, number, memory.observe(state, seen), beliefs.shape)
    checked = np.empty(beliefs.shape)
    _refuse(memory, number, chances, backend.SINGLE.copy_chances(chances, checked))
    beliefs[:] = checked


# Arrays are new at each call, since the user may keep or change them.


def _rows(batch: kernel.Batch) -> Floats:
    rows = np.empty((batch.rows, batch.n))
    batch.read_rows(rows)
    return rows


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
