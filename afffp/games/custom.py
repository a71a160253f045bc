"""A game whose utility is a function of the user's, in Python or compiled."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._support import checks, limits
from .._support.checks import Floats, Ints
from ..compiled import backend
from .base import LARGEST_PAYOFF, ActionNames, Game, PlayerNames, action_counts

if TYPE_CHECKING:
    from ..compiled import kernel

# The most array entries handed to a batched function at once.
_BATCH_ENTRIES = 2**20
# Joint actions in a fingerprint: code cannot be compared, but its answers can.
_PROBES = 64
# Batches of a Python function's answers that are searched for noise. Later ones cost nothing.
_NOISE_CHECKS = 8
# Relative to the largest answer. It is well above float32's rounding, which in a matrix product
# may depend on a row's position.
_NOISE_TOLERANCE = 1e-5


class CustomGame(Game):
    """Your function computes a utility that all players share, or a payoff for each.

    Expected payoffs are means over joint actions drawn from the beliefs, so a round evaluates up
    to ``samples * sum(n_actions)`` joint actions. Against certain beliefs they are exact.

    Parameters
    ----------
    n_actions : sequence of int
    utility : callable
        Takes a NumPy array with one action per player and returns a finite number, the same
        each time; one that is seen to be noisy gets a warning. It is kept as `function`, since
        `utility` is the method that every game has.
        It may instead be a Numba `cfunc` or a `scipy.LowLevelCallable` of
        ``double (int64_t *actions, int64_t n)``, which all threads call without the GIL.
    samples : int
    batched : bool
        The function takes an array ``(k, players)`` and returns ``k`` numbers: far faster.
    individual : bool
        The function gives every player's own payoff: ``players`` numbers, or ``(k, players)`` if
        batched. Compiled, it is ``void (int64_t *actions, int64_t n, double *payoffs)``. The game's
        `utility` is their mean.
    player_names, action_names : optional

    Examples
    --------
    >>> spread = CustomGame([3, 3, 3], lambda actions: len(set(actions)))
    >>> spread.regret([0, 0, 1])
    1.0
    """

    function: Callable[[Ints], Any]
    samples: int
    batched: bool
    individual: bool
    _address: int | None
    _noise_checks_left = _NOISE_CHECKS

    def __init__(
        self,
        n_actions: Sequence[int],
        utility: Callable[[Ints], Any],
        *,
        samples: int = 32,
        batched: bool = False,
        individual: bool = False,
        player_names: PlayerNames = None,
        action_names: ActionNames = None,
    ) -> None:
        from .native import address_of

        individual = checks.flag("individual", individual)
        address = address_of(utility, individual)
        if address is None and not callable(utility):
            raise TypeError(f"utility must be a function of a joint action, not {utility!r}")
        super().__init__(action_counts(n_actions), player_names, action_names)
        self._set(
            function=utility,
            samples=checks.integer("samples", samples),
            batched=checks.flag("batched", batched),
            individual=individual,
            common_payoff=not individual,
            suits_batches=False,
            calls_python=address is None,
            _address=address,
        )
        if self.batched and address is not None:
            raise ValueError("batched applies only to a utility written in Python")
        size = 8 * self.samples * (4 * self.n_players + sum(self.n_actions))
        limits.require_memory(size, f"samples={self.samples}", "take fewer")

    def evaluate(self, joint: Ints) -> Floats:
        if self._address is not None:
            return super().evaluate(joint)
        answers = self._answers(joint)
        return self._means(answers) if self.individual else answers

    def _means(self, payoffs: Floats) -> Floats:
        # A running sum adds in the order that the kernel does.
        means: Floats = np.cumsum(payoffs, axis=1)[:, -1] / self.n_players
        return means

    def payoffs_at(self, joint: Ints) -> Floats:
        if self._address is not None:
            return super().payoffs_at(joint)
        answers = self._answers(joint)
        return answers if self.individual else np.repeat(answers[:, None], self.n_players, axis=1)

    def _answers(self, joint: Ints) -> Floats:
        """A solver repeats no joint action, so its first batch is checked with one extra call."""
        answers = self._call(joint)
        if len(joint) > 1 and self._noise_checks_left == _NOISE_CHECKS:
            both = np.concatenate((answers, self._call(joint[-1:])))
            self._check_for_noise(np.concatenate((joint, joint[-1:])), both)
        return answers

    def _call(self, joint: Ints) -> Floats:
        """The function's answer for each row. It gets a copy, which it may keep or change."""
        shape = (self.n_players,) if self.individual else ()
        if self.batched:
            values = np.asarray(self.function(joint.copy()))
            if values.shape != (len(joint), *shape):
                each = "row and player" if self.individual else "row"
                raise ValueError(
                    f"a batched utility must return one number per {each}: given {len(joint)} "
                    f"rows, it returned shape {values.shape}"
                )
        elif self.individual:
            # Copied at once, since the function may fill the same array each time.
            values = np.array([self._payoffs_of(row) for row in joint])
        else:
            returned = [self.function(row) for row in joint.copy()]
            for row, value in zip(joint, returned, strict=True):
                if not isinstance(value, float | int) and np.ndim(value):
                    raise TypeError(
                        f"utility({row.tolist()}) must be a number, not {value!r}; for a payoff "
                        "for each player, give individual=True"
                    )
            values = np.array(returned)
        if values.dtype.kind in "biuf":
            values = values.astype(np.float64)
            if (np.abs(values) <= self._limit).all():
                return values
        rows = zip(joint.tolist(), values.reshape(len(joint), -1).tolist(), strict=True)
        checked = [[self._checked(at, v, i) for i, v in enumerate(row)] for at, row in rows]
        return np.reshape(checked, values.shape)

    def _payoffs_of(self, actions: Ints) -> NDArray[Any]:
        payoffs = np.array(self.function(actions.copy()))
        if payoffs.shape != actions.shape:
            raise ValueError(
                f"utility({actions.tolist()}) must give a payoff for each of the "
                f"{self.n_players} players, but has shape {payoffs.shape}"
            )
        return payoffs

    @property
    def _limit(self) -> float:
        """The largest answer: individual payoffs are summed for their mean."""
        return LARGEST_PAYOFF / (self.n_players if self.individual else 1)

    def _checked(self, actions: list[int], value: Any, player: int) -> float:
        name = f"utility({actions})[{player}]" if self.individual else f"utility({actions})"
        return checks.number(name, value, -self._limit, self._limit)

    def _refuse(self, played: bytes, value: float, player: int) -> None:
        self._checked(np.frombuffer(played, dtype=np.int64).tolist(), value, player)

    def _evaluate_one(self, played: bytearray) -> Floats:
        """The utility, and then each player's payoff."""
        payoffs = self.payoffs_at(np.frombuffer(played, dtype=np.int64)[None])
        return np.append(self._means(payoffs) if self.individual else payoffs[0, 0], payoffs)

    @functools.cached_property
    def _owners(self) -> Ints:
        return np.repeat(np.arange(self.n_players), self.n_actions)

    def _deviations(self, drawn: bytearray, first: int, last: int) -> Floats:
        """Mean payoffs of players `first` to `last` - 1, each deviating alone from each sample."""
        # Settled beliefs draw the same joint action again and again.
        rows = np.frombuffer(drawn, dtype=f"V{8 * self.n_players}")
        distinct, repeats = np.unique(rows, return_counts=True)
        samples = distinct.view(np.int64).reshape(-1, self.n_players)
        start, stop = self.offsets[first], self.offsets[last]
        values = np.empty((len(samples), stop - start))
        step = max(1, _BATCH_ENTRIES // self.n_players)
        for begin in range(0, values.size, step):
            sample, cell = np.divmod(np.arange(begin, min(begin + step, values.size)), stop - start)
            players = self._owners[start + cell]
            joint = samples[sample]
            joint[np.arange(len(joint)), players] = start + cell - self.offsets[players]
            found = self._call(joint)
            if self._noise_checks_left > 0:
                self._check_for_noise(joint, found)
            values[sample, cell] = (
                found[np.arange(len(joint)), players] if self.individual else found
            )
        # A running sum has one order of additions, whichever players were asked for.
        means: Floats = np.cumsum(values * (repeats / self.samples)[:, None], axis=0)[-1]
        return means

    def _check_for_noise(self, joint: Ints, answers: Floats) -> None:
        """Warn, once, if equal rows of `joint` got different answers.

        In play, each player's deviations include the sample itself, so rows repeat with no extra
        call, which would advance the function's own generator. Answers are compared only within a
        batch, since the user may change the function's data between batches.
        """
        self._set(_noise_checks_left=self._noise_checks_left - 1)
        rows = np.ascontiguousarray(joint).view(f"V{8 * self.n_players}").ravel()
        _, firsts, groups = np.unique(rows, return_index=True, return_inverse=True)
        earlier = answers[firsts[groups]]
        differing = np.argwhere(abs(answers - earlier) > _NOISE_TOLERANCE * abs(answers).max())
        if len(differing):
            self._set(_noise_checks_left=0)
            place = tuple(differing[0])
            warnings.warn(
                f"utility({joint[place[0]].tolist()}) returned {earlier[place]:.7g} and then "
                f"{answers[place]:.7g}. A CustomGame takes its function to be deterministic, and "
                "may report one draw for ever: return the expected value instead",
                stacklevel=2,
            )

    def _probe_for_noise(self, compiled: kernel.CompiledCustom) -> None:
        """Call a compiled function twice, since its answers in play never pass through Python."""
        joint = self._probes(1).repeat(2, axis=0)
        answers = np.empty(joint.shape)
        # An invalid answer is an error only if play reaches that joint action.
        with contextlib.suppress(ValueError):
            compiled.utilities(joint, np.empty(len(joint)), answers)
            self._check_for_noise(joint, answers)
        self._set(_noise_checks_left=0)

    def _probes(self, count: int) -> Ints:
        """Joint actions that are random, but always the same."""
        drawn = np.random.RandomState(0).randint(self.n_actions, size=(count, self.n_players))
        return drawn.astype(np.int64)

    def _compile(self, build: backend.Build) -> Any:
        if self._address is None:
            return build.Custom(self.offsets, self.samples, self._deviations, self._evaluate_one)
        compiled = build.CompiledCustom(
            self.offsets, self.samples, self._address, self.individual, self._limit, self._refuse
        )
        if self._noise_checks_left > 0:
            self._probe_for_noise(compiled)
        return compiled

    def arguments(self) -> dict[str, Any]:
        options = {"samples": self.samples, "batched": self.batched, "individual": self.individual}
        return {"n_actions": self.n_actions, "utility": self.function, **options}

    def __reduce__(self) -> tuple[Any, ...]:
        if self._address is not None:
            raise TypeError(
                "a CustomGame with a compiled utility cannot be pickled, since its code is in this "
                "process alone: use threads, or make the game in each process"
            )
        return super().__reduce__()

    def _contents(self) -> dict[str, Any]:
        answer = self.payoffs_at if self.individual else self.evaluate
        answer = self._call if self._address is None else answer
        return {"samples": self.samples, "answers": answer(self._probes(_PROBES))}
