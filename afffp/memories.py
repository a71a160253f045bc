"""Memories: how the actions seen of a player become a belief about it."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from .compiled import backend

LEAST_FORGETTING = 0.001


class Memory(ABC):
    """The base of all memories."""

    @abstractmethod
    def _compile(self, build: backend.Build) -> Any:
        """Make this memory's counterpart in one build of the kernel."""


@dataclass(frozen=True)
class Empirical(Memory):
    """Classic fictitious play: every observation counts the same, for ever."""

    def _compile(self, build: backend.Build) -> Any:
        return build.Empirical()


@dataclass(frozen=True)
class Geometric(Memory):
    """Each observation takes a fixed share `z` of the belief, with 0 < z <= 1."""

    z: float = 0.1

    def __post_init__(self) -> None:
        vars(self).update(z=checks.number("z", self.z, 0, 1, above=True))

    def _compile(self, build: backend.Build) -> Any:
        return build.Geometric(self.z)


@dataclass(frozen=True)
class Adaptive(Memory):
    """The paper's memory: its forgetting factor climbs the likelihood of what it sees.

    That gradient grows without bound while an action goes unseen, so a change after a long calm
    makes this memory forget more slowly, not faster. `SelfTuning` has no such flaw.

    Parameters
    ----------
    lambda0 : float
        The first forgetting factor (λ₀). It starts and stays between 0.001 and 1.
    gamma : float
        The step size (γ); 0 keeps the factor fixed.
    in_sample : bool
        Take the gradient after an observation is counted. The paper's equations take it before.
    """

    lambda0: float = 0.8
    gamma: float = 1e-4
    _: KW_ONLY
    in_sample: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            lambda0=checks.number("lambda0", self.lambda0, LEAST_FORGETTING, 1),
            gamma=checks.number("gamma", self.gamma),
            in_sample=checks.flag("in_sample", self.in_sample),
        )

    def _compile(self, build: backend.Build) -> Any:
        return build.UnrolledAdaptive(self.lambda0, self.gamma, self.in_sample, LEAST_FORGETTING)


@dataclass(frozen=True)
class SelfTuning(Memory):
    """A memory with nothing to set: it weighs seven fixed ones by how well each has predicted.

    Its `forgetting` is their weighted mean factor. It holds four times as much as `Adaptive`.
    """

    def _compile(self, build: backend.Build) -> Any:
        return build.SelfTuning()


@dataclass(frozen=True)
class ParticleFilter(Memory):
    """The belief is the mean of particles' strategies, which drift and are resampled.

    This is our reading of Smyrnakis and Leslie, *Dynamic Opponent Modelling in Fictitious Play*
    (2010). It has no forgetting factor, so `forgetting` is NaN.

    Parameters
    ----------
    particles : int
        Time and memory grow in proportion.
    noise : float
        The standard deviation of a propensity's step in a round, up to 10. More forgets sooner.
    """

    particles: int = 100
    _: KW_ONLY
    noise: float = 0.3

    def __post_init__(self) -> None:
        vars(self).update(
            particles=checks.integer("particles", self.particles, most=10**7),
            noise=checks.number("noise", self.noise, most=10),
        )

    def _compile(self, build: backend.Build) -> Any:
        return build.ParticleFilter(self.particles, self.noise, _normal_quantiles())


class CustomMemory(Memory):
    """A memory of your own: subclass it, and write `start` and `observe` in NumPy.

    Each call serves a batch: a row for each of many runs and players with the same number of
    actions. Treat rows independently, and keep all that changes in the state, not in `self`.
    Its `forgetting` is NaN.

    Examples
    --------
    >>> import afffp
    >>> class Counts(CustomMemory):
    ...     def start(self, prior):
    ...         return prior
    ...     def observe(self, state, seen):
    ...         state[np.arange(len(seen)), seen] += 1
    ...         return state / state.sum(axis=1, keepdims=True)
    >>> afffp.track(Counts(), [0], 2).beliefs.tolist()
    [[0.5, 0.5], [0.75, 0.25]]
    """

    @abstractmethod
    def start(self, prior: checks.Floats) -> Any:
        """Return a new state, of any type. `prior` is the first beliefs, as (batch, actions)."""

    @abstractmethod
    def observe(self, state: Any, seen: checks.Ints) -> ArrayLike:
        """Count each row's action, changing `state` in place. Return beliefs (batch, actions)."""

    def _compile(self, build: backend.Build) -> Any:
        return build.CustomMemory()


@functools.cache
def _normal_quantiles() -> checks.Floats:
    """1,024 equally likely values of a standard normal, scaled to keep its variance."""
    import statistics

    values = [statistics.NormalDist().inv_cdf((k + 0.5) / 1024) for k in range(1024)]
    return np.asarray(np.array(values) / statistics.pstdev(values))


def check_memory(memory: Any) -> Memory:
    """`memory` itself, if it is one."""
    if not isinstance(memory, Memory):
        raise TypeError(f"memory must be a memory, such as afffp.Adaptive(), not {memory!r}")
    return memory


def prior_weights(name: str, value: Any) -> checks.Floats:
    """One player's prior: weights of at least 0, not all 0."""
    weights = checks.floats(name, value, 1)
    checks.require(name, weights, (weights >= 0) & (weights <= 1e100), "from 0 to 1e100")
    if weights.sum() < 1e-100:
        raise ValueError(f"{name} must give some action a weight (of at least 1e-100)")
    return weights
