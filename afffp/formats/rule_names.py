"""Rules by name, as flags and study files give them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..bandit import ThompsonSampling
from ..memories import Adaptive, Empirical, Geometric, ParticleFilter, SelfTuning
from ..rules import (
    AnnealedPlay,
    BestResponse,
    ContinualPlay,
    FictitiousPlay,
    Hedge,
    JointStrategyPlay,
    LogLinear,
    RegretMatching,
    Rule,
)
from .source import unknown

RULES: dict[str, Any] = {
    "fictitious-play": FictitiousPlay,
    "joint-strategy": JointStrategyPlay,
    "regret-matching": RegretMatching,
    "log-linear": LogLinear,
    "best-response": BestResponse,
    "hedge": Hedge,
    "annealed-play": AnnealedPlay,
    "continual-play": ContinualPlay,
    "thompson-sampling": ThompsonSampling,
}
MEMORIES: dict[str, Any] = {
    "adaptive": Adaptive,
    "empirical": Empirical,
    "geometric": Geometric,
    "self-tuning": SelfTuning,
    "particle-filter": ParticleFilter,
}


def _options_of(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


RULE_OPTIONS = frozenset(
    [
        "rule",
        *(name for kind in (*RULES.values(), *MEMORIES.values()) for name in _options_of(kind)),
    ]
)


def rule_from(options: Mapping[str, Any], rounds: int | None = None) -> Rule:
    """`rule` and `memory` are names, and the other options are those of their constructors.

    Annealed play cools over the `rounds` that are to be played, unless it has its own.
    """
    left = dict(options)
    if left.get("rho") == "mean":
        left["rho"] = None
    described = left.pop("rule", "fictitious-play")
    kind = _named("rule", described, RULES)
    if "memory" in _options_of(kind):
        name = left.pop("memory", "adaptive")
        memory, usual = _named("memory", name, MEMORIES), kind().memory
        given = {key: left.pop(key) for key in _options_of(memory) if key in left}
        left["memory"] = memory(**(vars(usual) if type(usual) is memory else {}) | given)
        described += f" with the {name} memory"
    if kind is AnnealedPlay and left.setdefault("rounds", rounds) is None:
        raise ValueError("rule annealed-play needs rounds, over which to cool")
    for key in left:
        if key not in _options_of(kind):
            raise ValueError(f"{key} does not apply to {described}")
    rule: Rule = kind(**left)
    return rule


def _named(what: str, name: Any, known: dict[str, Any]) -> Any:
    if not isinstance(name, str) or name not in known:
        raise ValueError(unknown(what, str(name), known))
    return known[name]
