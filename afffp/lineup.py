"""A rule for each player."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ._support import checks
from .compiled import backend
from .games.base import Game
from .memories import CustomMemory
from .rules import CustomRule, FictitiousPlay, Rule, check_rule

Rules: TypeAlias = Rule | Sequence[Rule]


@dataclass(frozen=True)
class Lineup(Rule):
    """What a list of rules becomes inside the package, so that it passes wherever a rule does."""

    rules: tuple[Rule, ...]

    def __post_init__(self) -> None:
        tries = [rule._has_trials for rule in self.rules]
        if any(tries) and not all(tries):
            raise ValueError(
                f"player {tries.index(True)} plays ContinualPlay, which needs every player to "
                f"announce a trial, but player {tries.index(False)}'s rule announces none"
            )
        vars(self)["_has_trials"] = all(tries)

    @functools.cached_property
    def _members(self) -> tuple[list[Rule], list[int], list[int]]:
        """The distinct rules, each player's place among them, and whose beliefs each rule uses."""
        numbers: dict[Hashable, int] = {}
        places, stretch = [], 0
        for player, rule in enumerate(self.rules):
            # An engine of continual play must choose for all its players in one step.
            stretch += self._has_trials and _identity(rule) != _identity(self.rules[player - 1])
            places.append(numbers.setdefault((_identity(rule), stretch), len(numbers)))
        distinct = list(dict(zip(places, self.rules, strict=True)).values())
        holders: dict[Hashable, int] = {}
        informants = [holders.setdefault(_beliefs(rule, k), k) for k, rule in enumerate(distinct)]
        return distinct, places, informants

    def _compile(self, build: backend.Build, game: Game) -> Any:
        distinct, places, informants = self._members
        return build.RuleList([rule._compile(build, game) for rule in distinct], places, informants)

    def _prior_for(self, game: Game) -> Any:
        if len(self.rules) != game.n_players:
            raise ValueError(
                f"a list of rules must have one for each of the game's {game.n_players} players, "
                f"not {len(self.rules)}"
            )
        distinct, places, _ = self._members
        priors = []
        for place, rule in enumerate(distinct):
            try:
                priors.append(rule._prior_for(game))
            except ValueError as error:
                raise ValueError(f"player {places.index(place)}'s rule: {error}") from None
        return priors

    def _samples(self, game: Game) -> bool:
        return any(rule._samples(game) for rule in self.rules)

    @property
    def _measures(self) -> bool:
        return any(rule._measures for rule in self.rules)

    @property
    def _custom(self) -> CustomMemory | CustomRule | None:
        return next((rule._custom for rule in self.rules if rule._custom is not None), None)


def check_rules(rules: Any, name: str = "rule") -> Rule:
    """One rule for all players, or a sequence with a rule for each."""
    if isinstance(rules, Rule | str) or not hasattr(rules, "__iter__"):
        return check_rule(rules, name)
    listed = checks.sequence(name, rules, "a learning rule, or a list with one for each player")
    return Lineup(tuple(check_rule(rule, f"{name}[{k}]") for k, rule in enumerate(listed)))


def simplest(rule: Rule) -> Rule:
    """The one rule of a list whose entries are all equal, since that plays far faster."""
    return rule.rules[0] if isinstance(rule, Lineup) and len(rule._members[0]) == 1 else rule


def custom_parts(
    rule: Rule, n_players: int, lossy: bool
) -> list[tuple[CustomMemory | CustomRule, list[int]]]:
    """Each part that the user wrote, with a rule's players, or a listener for each memory kept."""
    distinct, places, informants = (
        rule._members if isinstance(rule, Lineup) else ([rule], [0] * n_players, [0])
    )
    parts = []
    for k, member in enumerate(distinct):
        if (custom := member._custom) is None:
            continue
        players = [player for player, place in enumerate(places) if place == k]
        if lossy or custom is member:
            parts.append((custom, players))
        elif informants[k] == k:
            parts.append((custom, players[:1]))
    return parts


def _identity(rule: Rule) -> Hashable:
    """Equal for rules that play alike. A user's own class may not be comparable."""
    return rule if rule._custom is None else id(rule)


def _beliefs(rule: Rule, place: int) -> Hashable:
    """Equal for rules that can share one set of beliefs."""
    if not isinstance(rule, FictitiousPlay):
        return place
    return rule.memory if rule._custom is None else id(rule.memory), rule.prior
