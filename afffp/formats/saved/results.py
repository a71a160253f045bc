"""A saved `Result`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support import checks
from ..._support.atomic import StrPath
from ..._support.checks import Floats, Ints
from ...games.base import action_counts
from ..source import blaming
from . import archive

FORMAT = "afffp-result"
VERSION = 3  # version 2 added the frequencies, and 3 the payoffs and strategies
_HISTORY = tuple(
    f"history_{name}" for name in ("actions", "beliefs", "forgetting", "payoffs", "strategies")
)


class Saved(NamedTuple):
    """What `Result` is made from."""

    n_actions: tuple[int, ...]
    utility: Floats
    actions: Ints
    best_actions: Ints
    best_utility: Floats
    beliefs: Floats
    recording: tuple[Any, ...] | None
    frequencies: Floats | None
    payoffs: Floats | None


def write(saved: Saved, path: StrPath) -> None:
    arrays = saved._asdict() | {"n_actions": np.array(saved.n_actions, dtype=np.int64)}
    if (recording := arrays.pop("recording")) is not None:
        arrays.update(zip(_HISTORY, recording, strict=True))
    present = {name: array for name, array in arrays.items() if array is not None}
    archive.write(path, FORMAT, VERSION, present)


def read(path: StrPath) -> Saved:
    arrays = archive.read(path, FORMAT, VERSION)

    def take(name: str, *shape: int) -> NDArray[Any]:
        kind = "i" if name.endswith("actions") else "f"
        if name not in arrays or arrays[name].dtype.kind != kind:
            raise ValueError(f"the array {name!r} is missing, or of the wrong type")
        if shape and arrays[name].shape != shape:
            raise ValueError(f"the array {name!r} has shape {arrays[name].shape}, not {shape}")
        if name.endswith("actions") and shape:
            return checks.actions(name, arrays[name], n_actions)
        return arrays[name]

    def optional(name: str, *shape: int) -> NDArray[Any] | None:
        return take(name, *shape) if name in arrays else None

    with blaming(path):
        n_actions, utility = tuple(action_counts(take("n_actions"))), take("utility")
        if utility.ndim != 2 or utility.size == 0:
            raise ValueError(f"the array 'utility' has shape {utility.shape}, not (runs, rounds)")
        (runs, rounds), players, cells = utility.shape, len(n_actions), sum(n_actions)
        recording = None
        if any(name in arrays for name in _HISTORY):
            recording = (
                take("history_actions", runs, rounds, players),
                take("history_beliefs", runs, rounds, cells),
                take("history_forgetting", runs, rounds, players),
                optional("history_payoffs", runs, rounds, players),
                optional("history_strategies", runs, rounds, cells),
            )
        return Saved(
            n_actions,
            utility,
            take("actions", runs, players),
            take("best_actions", runs, players),
            take("best_utility", runs),
            take("beliefs", runs, cells),
            recording,
            optional("frequencies", runs, cells),
            optional("payoffs", runs, players),
        )
