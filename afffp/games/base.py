"""What every game offers.

The members that `Game`'s docstring and public methods describe are for users. Those under "The
package's interface" are all that the rest of afffp may use, and may change between releases.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, fingerprints, limits
from .._support.checks import Floats, Ints
from .._support.frozen import Frozen
from ..compiled import backend
from . import profiles

if TYPE_CHECKING:
    from ..compiled import kernel

PlayerNames = Sequence[str] | None
ActionNames = Sequence[str] | Sequence[Sequence[str]] | None

# Sums and differences of payoffs up to this size do not overflow.
LARGEST_PAYOFF = 1e305

UNIT_FIELDS = 7  # of kernel.pxd's `Units`

_SAME_PAYOFF = 1e-9  # a relative gap that may be rounding alone
_STEPS_AT_ONCE = 1e7  # of the kernel's: Ctrl-C is heard between such parts of a batch
_GAP_SAMPLES = 16  # joint actions from which a player takes its own units
_GAPS_IN_A_SPREAD = 0.2  # small, since gaps at random actions far exceed those near an equilibrium


class Game(Frozen, ABC):
    """Players, their actions and their payoffs. Games are immutable.

    Attributes
    ----------
    n_players : int
    n_actions : tuple of int
        One count per player.
    player_names : tuple of str
    action_names : tuple of tuple of str
        One tuple per player. Names that were not given are made from the indices.
    """

    n_players: int
    n_actions: tuple[int, ...]
    _player_names: tuple[str, ...] | None
    _action_names: tuple[tuple[str, ...], ...] | None
    _compiled: dict[str, kernel.Game]

    kind = "general"  # its row in `afffp.kinds`
    player_word = "player"
    action_word = "action"
    common_payoff = True  # what helps one player helps all
    local = False  # a player's payoffs depend on its own tables and its neighbours alone
    guards_lone_runs = False  # guarded play can put the players of one run side by side
    calls_python = False  # and so is not known to be safe in threads

    def __init__(
        self, n_actions: Sequence[int], player_names: PlayerNames, action_names: ActionNames
    ) -> None:
        self._set(n_players=len(n_actions), n_actions=tuple(n_actions), _compiled={})
        if player_names is not None:
            player_names = _names("player_names", player_names, self.n_players)
        if action_names is not None:
            action_names = _names_per_player(action_names, self.n_actions)
        self._set(_player_names=player_names, _action_names=action_names)

    @abstractmethod
    def _compile(self, build: backend.Build) -> Any:
        """Make this game's counterpart in one build of the kernel."""

    @functools.cached_property
    def player_names(self) -> tuple[str, ...]:
        return self._player_names or _numbered(self.player_word, self.n_players)

    @functools.cached_property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        if self._action_names:
            return self._action_names
        names = {count: _numbered(self.action_word, count) for count in set(self.n_actions)}
        return tuple(names[count] for count in self.n_actions)

    def utility(self, actions: ArrayLike) -> Any:
        """The global utility of a joint action; where payoffs differ, their mean.

        One action per player gives a float, and shape ``(..., players)`` gives an array.
        """
        joint = checks.actions("actions", actions, self.n_actions)
        values = np.empty(joint.shape[:-1])
        self.compiled().utilities(joint.reshape(-1, self.n_players), values.reshape(-1))
        return values if values.ndim else float(values)

    def own_payoffs(self, actions: ArrayLike) -> Floats:
        """Each player's own payoff at joint actions of shape ``(..., players)``, in that shape.

        It comes from the table, or from the user's function. For a vehicle or an ambulance it is
        the utility with it less the utility without it. On a graph it is minus its tables' cost.
        """
        joint = checks.actions("actions", actions, self.n_actions)
        return self.payoffs_at(joint.reshape(-1, self.n_players)).reshape(joint.shape)

    def expected_payoffs(self, beliefs: Sequence[ArrayLike]) -> list[Floats]:
        """Each player's payoff for each action, up to a constant, if the others follow `beliefs`.

        `beliefs` holds one vector of probabilities per player.
        """
        payoffs = self._expect(profiles.mixed("beliefs", beliefs, self.n_actions))
        return np.split(payoffs, self.offsets[1:-1])

    def regret(self, profile: Sequence[ArrayLike] | Ints) -> Any:
        """The most that any one player gains by deviating: 0 at an equilibrium.

        `profile` holds, for each player, an action or a vector of probabilities, and gives a float.
        A batch gives an array: probabilities of shape ``(..., actions)`` for each player, such as
        `Result.frequencies`, or one integer array ``(..., players)``, such as `Result.actions`.
        """
        strategies = profiles.batch("profile", profile, self.n_actions)
        regrets = np.empty(strategies.shape[:-1])
        rows, flat = strategies.reshape(-1, self.offsets[-1]), regrets.reshape(-1)
        step = max(1, int(_STEPS_AT_ONCE / self.compiled().round_cost))
        for first in range(0, len(rows), step):
            flat[first : first + step] = self._regrets(rows[first : first + step])
        return regrets if regrets.ndim else float(regrets)

    # The package's interface

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without the names."""

    @functools.cached_property
    def suits_batches(self) -> bool:
        """Whether to vectorise across runs, rather than across the actions of one run.

        It should if the runs stay in cache, or if rows are too short to fill a register.
        """
        return sum(self.n_actions) <= (2**20 if max(self.n_actions) < 32 else 2**12)

    def given_names(self) -> dict[str, Any]:
        """The constructor's `player_names` and `action_names`, each None if it was left out."""
        return {"player_names": self._player_names, "action_names": self._action_names}

    def fingerprint(self) -> str:
        """A digest that is equal for equal games, whatever their names."""
        return fingerprints.of_fields((type(self).__name__, self.n_actions), self._contents())

    @functools.cached_property
    def offsets(self) -> Ints:
        """Where each player's actions start in a flat array, and where the last one's end."""
        return checks.read_only(np.cumsum((0, *self.n_actions), dtype=np.int64))

    @functools.cached_property
    def payoff_gap(self) -> float:
        """A typical small gap between a player's best payoff and its next: the game's own unit.

        It is the lower quartile over players and over some joint actions, always the same ones.
        """
        gaps = self._gaps(max(2, 256 // self.n_players))
        finite = gaps[np.isfinite(gaps)]
        return float(np.quantile(finite, 0.25)) if len(finite) else 1.0

    @functools.cached_property
    def own_units(self) -> Floats:
        """The scale of each player's own payoffs: a row of kernel.pxd's `Units` for each.

        A player with no tables to measure takes them from the gaps below its best payoff.
        """
        units = np.zeros((self.n_players, UNIT_FIELDS))
        if not self.compiled().measure(units):
            gaps = np.sort(self._gaps(_GAP_SAMPLES), axis=0)
            quartile = gaps[np.isfinite(gaps).sum(axis=0) // 4, np.arange(self.n_players)]
            spread = _GAPS_IN_A_SPREAD * np.where(np.isfinite(quartile), quartile, 1)
            units[:, 0], units[:, 1], units[:, 3] = spread, spread, -np.inf
        return checks.read_only(units)

    def compiled(self, build: backend.Build | None = None) -> kernel.Game:
        """This game's counterpart in one build of the kernel."""
        build = build or backend.SINGLE
        if build.__name__ not in self._compiled:
            self._compiled[build.__name__] = self._compile(build)
        return self._compiled[build.__name__]

    @functools.cached_property
    def kept_plans(self) -> dict[Any, Any]:
        """For execution.py, which keeps here what it has worked out for this game."""
        return {}

    def as_payoff(self, cost: float) -> float:
        """An amount of one player's own costs, in the units of its payoffs."""
        return cost

    def require_workspace(self, size: int) -> None:
        """Refuse a round that needs `size` bytes, if that is too many."""
        limits.require_memory(size, "a round of this game", "use a smaller game")

    def evaluate(self, joint: Ints) -> Floats:
        """The utility of each row of valid actions."""
        values = np.empty(len(joint))
        self.compiled().utilities(np.ascontiguousarray(joint), values)
        return values

    def payoffs_at(self, joint: Ints) -> Floats:
        """Every player's own payoff at each row of valid actions."""
        payoffs = np.empty(joint.shape)
        self.compiled().utilities(np.ascontiguousarray(joint), np.empty(len(joint)), payoffs)
        return payoffs

    def deviation_payoffs(self, actions: Ints) -> Floats:
        """Each player's payoff for each action, flat, if the others keep to valid `actions`."""
        return self._expect(profiles.certain(actions, self.offsets))

    def _contents(self) -> dict[str, Any]:
        return self.arguments()

    def _gaps(self, samples: int) -> Floats:
        """How far each player's next payoff is behind its best, or inf, at some joint actions."""
        generator, starts = np.random.default_rng(0), self.offsets[:-1]
        gaps = np.empty((samples, self.n_players))
        for row in gaps:
            payoffs = self.deviation_payoffs(generator.integers(self.n_actions))
            behind = self._best(payoffs) - payoffs
            behind[behind <= _SAME_PAYOFF * np.abs(payoffs)] = np.inf
            row[:] = np.minimum.reduceat(behind, starts)
        return gaps

    def _best(self, payoffs: Floats) -> Floats:
        """In each action's place, its player's best payoff."""
        best = np.maximum.reduceat(payoffs, self.offsets[:-1], axis=-1)
        return np.repeat(best, np.diff(self.offsets), axis=-1)

    def _regrets(self, strategies: Floats) -> Floats:
        payoffs = self._expect(strategies)
        with np.errstate(over="ignore"):
            losses = strategies * np.where(strategies > 0, self._best(payoffs) - payoffs, 0)
        return np.asarray(np.add.reduceat(losses, self.offsets[:-1], axis=-1).max(axis=-1))

    def _expect(self, strategies: Floats) -> Floats:
        compiled = self.compiled()
        self.require_workspace(compiled.workspace_bytes)
        payoffs = np.empty_like(strategies)
        compiled.expected_payoffs(strategies, payoffs)
        return payoffs

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a pickle depends on public arguments alone.
        return functools.partial(type(self), **self.arguments(), **self.given_names()), ()

    def __repr__(self) -> str:
        fewest, most = min(self.n_actions), max(self.n_actions)
        actions = most if fewest == most else f"{fewest} to {most}"
        return f"<{type(self).__name__}: {self.n_players} players, {actions} actions each>"


def check_game(game: Any, name: str = "game") -> Game:
    """`game` itself, if it is one."""
    if not isinstance(game, Game):
        if hasattr(game, "changes") and hasattr(game, "at"):
            raise TypeError(f"{name} must be a game that stands still: take one with at(round)")
        raise TypeError(f"{name} must be a game, such as afffp.climbing_hill(), not {game!r}")
    return game


def action_counts(n_actions: Any) -> list[int]:
    """One count of at least 1 for each player."""
    listed = checks.sequence("n_actions", n_actions, "a sequence with one count per player")
    if not listed:
        raise ValueError("n_actions must have at least one player")
    counts = checks.counts("n_actions", listed, 1)
    checks.require("n_actions", counts, counts > 0, "at least 1")
    cells = int(counts.sum(dtype=float))
    limits.require_memory(32 * cells, f"a game of {cells:,} actions", "use a smaller one")
    return list(counts.tolist())


def tie_floor(payoffs: Floats) -> float:
    """The smallest size among payoffs that are not zero.

    An expectation near zero may be a cancellation of larger terms, so ties are judged against
    this size too. The largest would not do: one huge penalty would make everything else a tie.
    """
    sizes = np.abs(payoffs)
    smallest = float(sizes.min(where=sizes > 0, initial=np.inf))
    return smallest if smallest < np.inf else 0.0


def _numbered(word: str, count: int) -> tuple[str, ...]:
    return tuple(f"{word} {index}" for index in range(count))


def _names(argument: str, value: Any, count: int) -> tuple[str, ...]:
    names = checks.sequence(argument, value, "a sequence of names")
    if len(names) != count:
        raise ValueError(f"{argument} must have {count} names, not {len(names)}")
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if not isinstance(name, str):
            raise TypeError(f"{argument}[{index}] must be text, not {name!r}")
        if seen.setdefault(name, index) != index:
            raise ValueError(f"{argument}[{index}] repeats the name {name!r}")
    return tuple(map(str, names))


def _names_per_player(value: Any, n_actions: tuple[int, ...]) -> tuple[tuple[str, ...], ...]:
    lists = checks.sequence("action_names", value, "names, or a sequence of names per player")
    if not lists or isinstance(lists[0], str) or np.isscalar(lists[0]):
        shared = {count: _names("action_names", lists, count) for count in set(n_actions)}
        return tuple(shared[count] for count in n_actions)
    if len(lists) != len(n_actions):
        raise ValueError(
            f"action_names must have names for each of the {len(n_actions)} players, "
            f"not {len(lists)}"
        )
    # Players that share one list go on sharing it: 2,000 copies of 2,000 names would be large.
    checked: dict[tuple[int, int], tuple[str, ...]] = {}
    for player, (names, count) in enumerate(zip(lists, n_actions, strict=True)):
        if (id(names), count) not in checked:
            checked[id(names), count] = _names(f"action_names[{player}]", names, count)
    return tuple(checked[id(names), count] for names, count in zip(lists, n_actions, strict=True))
