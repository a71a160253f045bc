"""A memory on its own, following a stream of actions."""

from __future__ import annotations

import copy
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import batches
from ._support import checks, limits
from ._support.checks import Floats, Seed
from .compiled import backend
from .memories import CustomMemory, Memory, check_memory, prior_weights

_PICKLE_VERSION = 1


class Tracker:
    """A live belief about one stream of actions.

    Parameters
    ----------
    memory : Empirical, Geometric, Adaptive, SelfTuning, ParticleFilter or CustomMemory
    n_actions : int
    prior : "uniform" or array_like
        A weight per action; "uniform" is 1 each.
    rng : optional
        For a `ParticleFilter`: anything that `numpy.random.default_rng` takes.
    floor : float
        The reported belief is mixed with the uniform distribution by this share, so that no action
        has less than ``floor / n_actions`` and log loss stays finite. What is learned is the same.

    Examples
    --------
    >>> from afffp import Empirical
    >>> tracker = Tracker(Empirical(), 2)
    >>> tracker.update(0)
    >>> tracker.update(0)
    >>> tracker.belief.round(2).tolist()
    [0.75, 0.25]
    """

    def __init__(
        self,
        memory: Memory,
        n_actions: int,
        *,
        prior: str | ArrayLike = "uniform",
        rng: Seed = None,
        floor: float = 0.0,
    ) -> None:
        self._memory, self._floor = check_memory(memory), checks.number("floor", floor, 0, 1)
        compiled = memory._compile(backend.SINGLE)
        count = checks.integer("n_actions", n_actions)
        size = compiled.fixed + compiled.per_action * count
        limits.require_memory(
            8 * (size + 2 * count), f"{memory!r} of {count:,} actions", "use fewer"
        )
        self._prior = _weights(prior, count)
        self._belief, self._state = np.empty(count), np.empty(size)
        self._stream = backend.SINGLE.Stream(
            compiled, checks.key(rng), self._prior, self._belief, self._state
        )
        # A custom memory's own state, and how many actions it has counted.
        self._custom: Any = None
        self._round = 0
        if isinstance(memory, CustomMemory):
            self._custom = memory.start(self._belief[None].copy())

    @property
    def memory(self) -> Memory:
        return self._memory

    @property
    def n_actions(self) -> int:
        return len(self._belief)

    @property
    def belief(self) -> Floats:
        """A copy of the current probabilities."""
        return _floored(self._belief.copy(), self._floor)

    @property
    def forgetting(self) -> float:
        """The current forgetting factor (λ)."""
        return float(self._state[0])

    def update(self, action: int) -> None:
        """Count one action."""
        action = checks.integer("action", action, 0, len(self._belief) - 1)
        if isinstance(self._memory, CustomMemory):
            seen, belief = np.array([action]), self._belief[None]
            batches.observe(self._memory, self._custom, seen, self._round, belief)
            self._round += 1
        else:
            self._stream.update(action)

    def __reduce__(self) -> tuple[Any, ...]:
        make = functools.partial(type(self), self._memory, self.n_actions, prior=self._prior)
        if self._floor:  # without one, earlier releases can read the pickle too
            make = functools.partial(make, floor=self._floor)
        state = {
            "version": _PICKLE_VERSION,
            "belief": self._belief.copy(),
            "memory": self._state.copy(),
            "custom": (copy.deepcopy(self._custom), self._round),
        }
        return make, (), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        checks.version("this Tracker", state["version"], _PICKLE_VERSION)
        self._belief[:], self._state[:] = state["belief"], state["memory"]
        self._custom, self._round = state.get("custom", (None, 0))

    def __repr__(self) -> str:
        return f"<Tracker: {self._memory!r}, belief {np.round(self.belief, 3)}>"


@dataclass(frozen=True, eq=False)
class Track:
    """What `track` returns. Index 0 along time is the prior.

    Attributes
    ----------
    beliefs : ndarray, shape (..., T + 1, actions)
    forgetting : ndarray, shape (..., T + 1)
    """

    beliefs: Floats
    forgetting: Floats

    def __post_init__(self) -> None:
        checks.read_only(self.beliefs)
        checks.read_only(self.forgetting)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.beliefs, self.forgetting)

    def __repr__(self) -> str:
        return f"<Track: beliefs of shape {self.beliefs.shape}>"


def track(
    memory: Memory,
    observations: ArrayLike,
    n_actions: int,
    *,
    prior: str | ArrayLike = "uniform",
    rng: Seed = None,
    floor: float = 0.0,
) -> Track:
    """Follow streams of actions, of shape ``(..., T)``, each with a fresh `Tracker`.

    Under a `ParticleFilter` each stream has its own draws, and the first has a `Tracker`'s.

    Examples
    --------
    >>> from afffp import Geometric
    >>> track(Geometric(0.5), [0, 0, 1], 2).beliefs[:, 0].tolist()
    [0.5, 0.75, 0.875, 0.4375]
    """
    tracker = Tracker(memory, n_actions, prior=prior, rng=rng, floor=floor)
    states = int(getattr(observations, "size", 0))
    remedy = "track fewer streams at a time, or use a Tracker"
    limits.require_memory(8 * states * (tracker.n_actions + 2), "this track", remedy)
    seen = checks.actions("observations", observations, tracker.n_actions)
    if seen.ndim == 0:
        raise ValueError("observations must be a sequence of actions, not a single one")
    *streams, length = seen.shape
    states = math.prod(streams) * (length + 1)
    limits.require_memory(8 * states * (tracker.n_actions + 1), "this track", remedy)
    beliefs = np.empty((*streams, length + 1, tracker.n_actions))
    forgetting = np.empty((*streams, length + 1))
    rows = seen.reshape(math.prod(streams), length)
    if isinstance(memory, CustomMemory):
        beliefs[..., 0, :], forgetting[:] = tracker._belief, np.nan
        _follow(memory, rows, beliefs.reshape(len(rows), length + 1, tracker.n_actions))
    else:
        tracker._stream.follow(rows, beliefs, forgetting)
    return Track(_floored(beliefs, tracker._floor), forgetting)


def _floored(beliefs: Floats, floor: float) -> Floats:
    """The same array, mixed with the uniform distribution."""
    if floor:
        beliefs *= 1 - floor
        beliefs += floor / beliefs.shape[-1]
    return beliefs


def _follow(memory: CustomMemory, rows: checks.Ints, beliefs: Floats) -> None:
    """All streams as one batch. `beliefs` has their priors, and gets the rest."""
    if rows.size:
        state = memory.start(beliefs[:, 0].copy())
        for number, seen in enumerate(rows.T):
            batches.observe(memory, state, seen.copy(), number, beliefs[:, number + 1])


def _weights(prior: str | ArrayLike, count: int) -> Floats:
    if isinstance(prior, str):
        checks.choice("prior, unless it is weights,", prior, ("uniform",))
        return np.ones(count)
    weights = prior_weights("prior", prior)
    if len(weights) != count:
        raise ValueError(f"prior has {len(weights)} weights for {count} actions")
    return weights
