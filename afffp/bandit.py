"""Learning from the reward of the action played, and from nothing else."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from . import tuning
from ._support import checks, limits
from ._support.checks import Floats, Seed
from .compiled import backend
from .games.base import Game
from .rules import Rule, check_rule

_PICKLE_VERSION = 1
# The kernel's state is _FIXED numbers, starting with the forgetting factor, then _ROWS rows with
# an entry per action. The first two rows are the estimates and their variances. See thompson.pxi.
_FIXED, _ROWS = 10, 4


@dataclass(frozen=True)
class ThompsonSampling(Rule):
    """Draw a value about each action's estimated reward, and play the highest.

    The player sees only its own payoff for the action that it played. It tries each action once,
    and from then on tries the worse ones now and then, in case they have changed. Its choices do
    not depend on the rewards' unit or origin.

    Parameters
    ----------
    forgetting : float, optional
        The forgetting factor (λ) of the estimates, from 0.001 to 1. None adapts it.
    margin : float
        The price of a switch, in the rewards' units: another action's draw must beat that of the
        last action by more than this.
    """

    forgetting: float | None = None
    _: KW_ONLY
    margin: float = 0.0

    _MAY_BE_NONE = ("forgetting",)

    @property
    def _measures(self) -> bool:
        return True

    def _compile(self, build: backend.Build, game: Game | None) -> Any:
        return build.ThompsonSampling(vars(tuning.SAMPLING), self.forgetting or 0, self.margin)


class Bandit:
    """A player with no game: call `act`, then `observe` with the reward that you measure, in turn.

    Given the same seed and rewards, it chooses as player 0 does in run 0 of `play`. It can be
    pickled between any two calls, and carries on from there.

    Parameters
    ----------
    n_actions : int
    rule : ThompsonSampling
    rng : optional
        Anything that `numpy.random.default_rng` takes. Give each bandit a seed of its own, or they
        will try the same actions at the same times.

    Examples
    --------
    >>> radio, throughputs = Bandit(3, rng=0), [20.0, 54.0, 11.0]
    >>> for _ in range(50):
    ...     radio.observe(throughputs[radio.act()])
    >>> radio.estimates.tolist(), radio.act()
    ([20.0, 54.0, 11.0], 1)
    """

    def __init__(
        self,
        n_actions: int,
        rule: ThompsonSampling = ThompsonSampling(),
        *,
        rng: Seed = None,
    ) -> None:
        count = checks.integer("n_actions", n_actions)
        if not isinstance(check_rule(rule), ThompsonSampling):
            raise TypeError(f"a Bandit's rule must be a ThompsonSampling, not {rule!r}")
        limits.require_memory(8 * (_ROWS + 2) * count, f"{count:,} actions", "use fewer")
        self._rule, self._key, self._pending = rule, checks.key(rng), False
        self._start(count, np.zeros(_FIXED + _ROWS * count), 0, 0)

    def _start(self, count: int, state: Floats, number: int, last: int) -> None:
        build = backend.SINGLE
        rule = self._rule._compile(build, None)
        self._engine = build.BanditEngine(rule, self._key, count, state, number, last)
        self._state, self._rows = state, state[_FIXED:].reshape(_ROWS, count)

    @property
    def n_actions(self) -> int:
        return len(self._rows[0])

    @property
    def rule(self) -> ThompsonSampling:
        return self._rule

    @property
    def estimates(self) -> Floats:
        """A copy of each action's estimated reward; NaN for one that has had none."""
        return np.where(self._rows[1] > 0, self._rows[0], np.nan)

    @property
    def forgetting(self) -> float:
        """The current forgetting factor (λ)."""
        return float(self._state[0])

    def act(self) -> int:
        """Choose this round's action."""
        if self._pending:
            raise RuntimeError("act() was called twice: observe() a reward, or None, first")
        action: int = self._engine.act()
        self._pending = True
        return action

    def observe(self, reward: float | None) -> None:
        """End the round with its reward (higher is better), or with None if none was measured.

        True and False count as 1 and 0. A NaN or infinite reward is refused, and changes nothing.
        """
        if not self._pending:
            raise RuntimeError("observe() was called out of turn: act() first")
        if not (isinstance(reward, float) and math.isfinite(reward)):
            reward = _as_reward(reward)
        self._engine.observe(reward)
        self._pending = False

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "n_actions": self.n_actions,
            "rule": self._rule,
            "key": self._key,
            "round": self._engine.number,
            "last": self._engine.last,
            "pending": self._pending,
            "state": self._state.copy(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        checks.version("this Bandit", saved["version"], _PICKLE_VERSION)
        self._rule, self._key, self._pending = saved["rule"], saved["key"], saved["pending"]
        state = np.array(saved["state"], dtype=np.float64)
        self._start(saved["n_actions"], state, saved["round"], saved["last"])

    def __repr__(self) -> str:
        return f"<Bandit: {self.n_actions} actions after {self._engine.number} rounds>"


def _as_reward(reward: Any) -> float:
    """The engine takes NaN for a reward that was not measured."""
    if reward is None:
        return math.nan
    if isinstance(reward, np.ndarray) and reward.ndim == 0:  # as np.where gives for scalars
        reward = reward[()]
    if isinstance(reward, bool | np.bool_):
        return float(reward)
    try:
        return checks.number("reward", reward, -math.inf)
    except ValueError:
        raise ValueError(
            f"reward must be a finite number, or None if none was measured, not {reward!r}"
        ) from None
