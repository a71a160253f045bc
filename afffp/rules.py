"""Learning rules: how a player turns what it has seen into its next action."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import schedules, tuning
from ._support import checks
from ._support.checks import Floats, Ints
from .compiled import backend
from .games.base import UNIT_FIELDS, Game
from .memories import Adaptive, CustomMemory, Memory, check_memory, prior_weights
from .schedules import Schedule

PRIORS = ("uniform", "random")
TIES = ("keep", "random", "first")

# Rules share their options' names, and so these checks.
_OPTIONS: dict[str, Any] = {
    "memory": check_memory,
    "temperature": functools.partial(schedules.check_schedule, "temperature"),
    "penalty": functools.partial(schedules.check_schedule, "penalty", most=1),
    "inertia": functools.partial(checks.number, "inertia", most=1),
    "forgetting": functools.partial(checks.number, "forgetting", least=0.001, most=1),
    "rho": functools.partial(checks.number, "rho", most=1, above=True),
    "ties": functools.partial(checks.choice, "ties", options=TIES),
    "rounds": functools.partial(checks.integer, "rounds"),
    "rate": functools.partial(checks.number, "rate", least=1e-300),
    "margin": functools.partial(checks.number, "margin"),
    "optimistic": functools.partial(checks.flag, "optimistic"),
}


class Rule(ABC):
    """The base of all rules."""

    _MAY_BE_NONE: tuple[str, ...] = ()
    _has_trials = False  # a second announcement; such a rule plays one run at a time

    @property
    def _measures(self) -> bool:
        """Whether it learns from the reward of the action played, and sees no other payoff."""
        return False

    def __post_init__(self) -> None:
        for option in fields(self):  # type: ignore[arg-type]
            value = getattr(self, option.name)
            if option.name == "prior":
                vars(self)["prior"] = _check_prior(value)
            elif value is not None or option.name not in self._MAY_BE_NONE:
                vars(self)[option.name] = _OPTIONS[option.name](value)

    @abstractmethod
    def _compile(self, build: backend.Build, game: Game) -> Any:
        """Make this rule's counterpart in one build of the kernel."""

    def _prior_for(self, game: Game) -> str | Floats:
        """The prior's name, or its weights for all of the game's actions in a row."""
        return "uniform"

    def _samples(self, game: Game) -> bool:
        """Whether `_compile` samples the game's payoffs, so that any edit needs another call."""
        return False

    @property
    def _custom(self) -> CustomMemory | CustomRule | None:
        """The part that the user wrote, if any: it is not known to be safe in threads."""
        memory = getattr(self, "memory", None)
        return memory if isinstance(memory, CustomMemory) else None


@dataclass(frozen=True)
class FictitiousPlay(Rule):
    """Respond to beliefs about the others, which a memory forms from their actions.

    Parameters
    ----------
    memory : Empirical, Geometric, Adaptive, SelfTuning, ParticleFilter or CustomMemory
    temperature : float or Ramp
        0 plays a best response. Above 0, an action's chance is in proportion to
        exp(payoff / temperature) (the paper's ξ).
    inertia : float
        The chance of repeating the last action.
    prior : "uniform", "random", or a sequence of weights per player
        "uniform" is weight 1 per action. "random" draws weights with the same total, for each run.
    ties : {"keep", "random", "first"}
        Among best responses: keep the current one, or else draw; always draw; take the first.
    penalty : float or Ramp
        The share, up to 1, of the disaster game's penalty or a constraint game's `hard_cost` that
        players reckon with. Reported utilities always carry the whole.
    """

    memory: Memory = field(default_factory=Adaptive)
    _: KW_ONLY
    temperature: Schedule = 0.0
    inertia: float = 0.0
    prior: str | Sequence[ArrayLike] = "uniform"
    ties: str = "keep"
    penalty: Schedule = 1.0

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.FictitiousPlay(
            self.memory._compile(build),
            self.inertia,
            schedules.compiled(self.temperature),
            schedules.compiled(self.penalty),
            TIES.index(self.ties),
        )

    def _prior_for(self, game: Game) -> str | Floats:
        if isinstance(self.prior, str):
            return self.prior
        rows = [np.asarray(row, dtype=np.float64) for row in self.prior]
        if len(rows) != game.n_players:
            raise ValueError(f"prior has {len(rows)} players, but the game has {game.n_players}")
        for player, (row, count) in enumerate(zip(rows, game.n_actions, strict=True)):
            if len(row) != count:
                raise ValueError(f"prior[{player}] has {len(row)} weights for {count} actions")
        return np.concatenate(rows)


@dataclass(frozen=True, kw_only=True)
class BestResponse(Rule):
    """Unless inertia holds, best-respond to the others' last actions (DSA).

    `inertia` and `penalty` are as in `FictitiousPlay`. The first action is drawn at random.
    """

    inertia: float = 0.7
    penalty: Schedule = 1.0

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.BestResponse(self.inertia, schedules.compiled(self.penalty))


@dataclass(frozen=True, kw_only=True)
class _Averaging(Rule):
    rho: float | None = 0.2
    inertia: float = 0.7
    penalty: Schedule = 1.0

    _MAY_BE_NONE = ("rho",)

    def _settings(self) -> tuple[Any, ...]:
        return self.rho or 0, self.inertia, schedules.compiled(self.penalty)


@dataclass(frozen=True, kw_only=True)
class JointStrategyPlay(_Averaging):
    """Play the action that would have paid best, on average, against the others' past actions.

    `rho` is the weight of the latest round in that average; None weighs all rounds alike.
    `inertia` and `penalty` are as in `FictitiousPlay`. The first action is drawn at random.
    """

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.JointStrategyPlay(*self._settings())


@dataclass(frozen=True, kw_only=True)
class RegretMatching(_Averaging):
    """Draw an action in proportion to how much more it would have paid than what was played.

    The options are those of `JointStrategyPlay`.
    """

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.RegretMatching(*self._settings())


@dataclass(frozen=True, kw_only=True)
class LogLinear(Rule):
    """Each round one player, drawn at random, responds smoothly to the others' last actions.

    `temperature` is in the game's units; None takes a tenth of a typical small gap between a
    player's payoffs. `penalty` is as in `FictitiousPlay`. The first actions are drawn at random.
    """

    temperature: Schedule | None = None
    penalty: Schedule = 1.0

    _MAY_BE_NONE = ("temperature",)

    def _compile(self, build: backend.Build, game: Game) -> Any:
        temperature = game.payoff_gap / 10 if self.temperature is None else self.temperature
        return build.LogLinear(schedules.compiled(temperature), schedules.compiled(self.penalty))

    def _samples(self, game: Game) -> bool:
        return self.temperature is None


@dataclass(frozen=True)
class Hedge(Rule):
    """Draw an action in proportion to exp(rate * what it would have paid over all rounds so far).

    Parameters
    ----------
    rate : float, optional
        Per unit of payoff. By default it is sqrt(8 ln(actions) / t) after t rounds, over the widest
        range of payoffs that the player has met in one round.
    optimistic : bool
        Count the last round twice.
    """

    rate: float | None = None
    _: KW_ONLY
    optimistic: bool = False

    _MAY_BE_NONE = ("rate",)

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.Hedge(self.rate or 0, self.optimistic)


@dataclass(frozen=True)
class AnnealedPlay(Rule):
    """Fictitious play that cools over so many `rounds`, each player in its own units.

    It is made for constraint games, where a player uses only its own tables and its neighbours'
    actions. Take the last round's actions. From a little before then, play is by best responses.
    """

    rounds: int

    def _compile(self, build: backend.Build, game: Game) -> Any:
        settings = tuning.ANNEALING_ON_GRAPHS if game.local else tuning.ANNEALING
        cooling = self.rounds - math.ceil(settings.settling * math.sqrt(self.rounds))
        return build.AnnealedPlay(
            settings,
            (settings.hottest, settings.coldest, cooling),
            (settings.first_penalty, 1, int(settings.hardening * cooling)),
            game.own_units,
        )

    def _samples(self, game: Game) -> bool:
        return not game.local


@dataclass(frozen=True)
class ContinualPlay(Rule):
    """Keep up with a problem that changes. There is no schedule, and no last round.

    Each player announces two integers a round. Its *trial* is a smooth response to the others'
    recent trials, and only searches. Its *action* moves to a trial that pays better, against the
    others' last actions and a slow memory of their trials. Only actions count.

    Parameters
    ----------
    memory : optional
        The slow memory, whose beliefs and forgetting factors are the ones reported.
    margin : float
        The price of a switch: a player changes its action only if it expects to gain more than
        this each round. It is in the player's own costs, which for an ambulance is travel time.
    """

    memory: Memory = field(default_factory=lambda: Adaptive(gamma=1e-3))
    _: KW_ONLY
    margin: float = 0.0

    _has_trials = True

    def _compile(self, build: backend.Build, game: Game) -> Any:
        others = tuning.CONTINUAL["common" if game.common_payoff else "selfish"]
        # Off graphs, the kernel takes each round's units from that round's payoffs.
        units = game.own_units if game.local else np.zeros((game.n_players, UNIT_FIELDS))
        trials, adopting = tuning.CONTINUAL.get(game.kind, others)
        margin = game.as_payoff(self.margin)
        return build.ContinualPlay(
            trials, vars(adopting), self.memory._compile(build), units, margin, game.common_payoff
        )


class CustomRule(Rule):
    """A rule of your own: subclass it, and write `start` and `strategy` in NumPy.

    Each call serves a batch: a row for each of many runs and players with the same number of
    actions. Treat rows independently, and keep all that changes in the state, not in `self`.
    The engine makes the draws, among the actions that can be played.

    Attributes
    ----------
    feedback : {"full", "bandit"}
        With "bandit", `strategy` is given only the reward of the action played.

    Examples
    --------
    >>> import afffp
    >>> class Cycle(CustomRule):
    ...     def start(self, batch, actions):
    ...         return np.eye(actions), np.zeros(batch, dtype=int)
    ...     def strategy(self, state, payoffs, played):
    ...         certain, first = state
    ...         return certain[first if played is None else (played + 1) % len(certain)]
    >>> afffp.play(afffp.climbing_hill(), Cycle(), rounds=3).actions.tolist()
    [[2, 2, 2]]
    """

    feedback = "full"

    def __post_init__(self) -> None:
        """A subclass may be a dataclass, whose fields are not the built-in rules' options."""

    @abstractmethod
    def start(self, batch: int, actions: int) -> Any:
        """Return a new state, of any type, for so many rows and actions."""

    @abstractmethod
    def strategy(self, state: Any, payoffs: Floats | None, played: Ints | None) -> ArrayLike:
        """Return this round's chances, as (batch, actions). It may change `state` in place.

        `payoffs` has what each action pays against the others' last actions, up to a constant for
        each row and round, and -inf for one that cannot be played. `played` has each row's own
        last action. Both are None in round 0. Under bandit feedback, `payoffs` has shape (batch,):
        each row's own payoff in the last round, with any noise.
        """

    def _compile(self, build: backend.Build, game: Game) -> Any:
        return build.CustomRule(self._measures)

    @property
    def _measures(self) -> bool:
        # Other values are not refused, since a subclass may have its own use for this name.
        return isinstance(self.feedback, str) and self.feedback == "bandit"

    @property
    def _custom(self) -> CustomRule:
        return self


def check_rule(rule: Any, name: str = "rule") -> Rule:
    """`rule` itself, if it is one."""
    if not isinstance(rule, Rule):
        hint = ": give it to afffp.FictitiousPlay" if isinstance(rule, Memory) else ""
        if isinstance(rule, type) and issubclass(rule, Rule):
            hint = f": make one with {rule.__name__}()"
        raise TypeError(f"{name} must be a learning rule, not {rule!r}{hint}")
    return rule


def _check_prior(prior: Any) -> str | tuple[tuple[float, ...], ...]:
    if isinstance(prior, str):
        return checks.choice("prior", prior, PRIORS)
    rows = checks.sequence("prior", prior, '"uniform", "random" or weights per player')
    return tuple(
        tuple(prior_weights(f"prior[{player}]", row).tolist()) for player, row in enumerate(rows)
    )
