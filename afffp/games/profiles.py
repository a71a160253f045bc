"""Callers' strategy profiles, checked and made flat: player 0's chances, then player 1's, ..."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from .._support import checks, limits
from .._support.checks import Floats, Ints

# Loose enough for probabilities that were stored as float32.
_TOLERANCE = 1e-6


def certain(actions: Ints, offsets: Ints) -> Floats:
    """The strategies that play valid joint actions, of shape ``(..., players)``, for sure."""
    strategies = _zeros(actions.shape[:-1], int(offsets[-1]))
    np.put_along_axis(strategies, offsets[:-1] + actions, 1, axis=-1)
    return strategies


def mixed(name: str, profile: Any, n_actions: tuple[int, ...]) -> Floats:
    """One vector of probabilities for each player."""
    pairs = enumerate(zip(_entries(name, profile, n_actions), n_actions, strict=True))
    return np.concatenate([_chances(f"{name}[{i}]", entry, n, 1) for i, (entry, n) in pairs])


def batch(name: str, profile: Any, n_actions: tuple[int, ...]) -> Floats:
    """An array of joint actions; or for each player an action, or probabilities that broadcast."""
    offsets = np.cumsum((0, *n_actions))
    if _holds_joint_actions(name, profile, n_actions):
        return certain(checks.actions(name, profile, n_actions), offsets)
    entries = _entries(name, profile, n_actions)
    if all(np.isscalar(entry) for entry in entries):
        return certain(checks.actions(name, entries, n_actions), offsets)
    parts = [
        np.arange(n) == checks.actions(f"{name}[{i}]", entry, n)
        if np.isscalar(entry)
        else _chances(f"{name}[{i}]", entry, n, None)
        for i, (entry, n) in enumerate(zip(entries, n_actions, strict=True))
    ]
    shapes = sorted({part.shape[:-1] for part in parts})
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"{name} holds batches whose shapes do not match: {shapes}") from None
    strategies = _zeros(shape, int(offsets[-1]))
    for part, start in zip(parts, offsets.tolist(), strict=False):
        strategies[..., start : start + part.shape[-1]] = part
    return strategies


def _holds_joint_actions(name: str, profile: Any, n_actions: tuple[int, ...]) -> bool:
    players = len(n_actions)
    if not isinstance(profile, np.ndarray) or profile.dtype.kind not in "iu":
        return False
    if profile.shape[-1:] != (players,):
        return False
    square = profile.shape == (players, players) and set(n_actions) == {players}
    if square and (profile.sum(axis=1) == 1).all():
        warnings.warn(
            f"{name} could be {players} joint actions, but is taken as a vector of probabilities "
            f"for each player. Give floats for that reading, or {name}[None] for the other",
            stacklevel=4,
        )
        return False
    return True


def _entries(name: str, profile: Any, n_actions: tuple[int, ...]) -> list[Any]:
    entries = checks.sequence(name, profile, "a sequence with one entry per player")
    if len(entries) != len(n_actions):
        raise ValueError(
            f"{name} must have an entry for each of the {len(n_actions)} players, "
            f"not {len(entries)}"
        )
    return entries


def _chances(name: str, value: Any, count: int, ndim: int | None) -> Floats:
    rows = np.atleast_1d(checks.floats(name, value, ndim))
    if rows.shape[-1] != count:
        raise ValueError(f"{name} must have {count} probabilities, not {rows.shape[-1]}")
    checks.require(name, rows, (rows >= 0) & (rows <= 1 + _TOLERANCE), "a probability")
    sums = rows.sum(axis=-1, keepdims=True)
    wrong = np.abs(sums - 1) > _TOLERANCE
    if wrong.any():
        raise ValueError(f"{name} must sum to 1, not {sums[wrong][0]:.9g}")
    return np.asarray(rows / sums)


def _zeros(shape: tuple[int, ...], cells: int) -> Floats:
    count = math.prod(shape)
    limits.require_memory(8 * count * cells, f"a batch of {count:,} profiles", "give fewer at once")
    return np.zeros((*shape, cells))
