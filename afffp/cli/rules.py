"""The flags that name a learning rule, for every command that plays one."""

from __future__ import annotations

import argparse

from ..formats import rule_names
from ..rules import PRIORS, TIES, Rule
from ..schedules import Ramp, Schedule
from . import options

# Options whose flags are named otherwise, since a game has a penalty and a command has rounds.
_RENAMED = {"penalty_share": "penalty", "cooling_rounds": "rounds"}


def schedule(text: str) -> Schedule:
    if ":" not in text:
        return float(text)
    start, end, rounds = text.split(":")
    return Ramp(float(start), float(end), int(rounds))


def rate(text: str) -> float | str:
    return text if text == "mean" else float(text)


def add_rule_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the rule", "A schedule is X or START:END:ROUNDS.").add_argument
    add("--rule", choices=rule_names.RULES, help="default: fictitious-play")
    add("--memory", choices=rule_names.MEMORIES, help="default: adaptive")
    add("--lambda0", type=float, metavar="X", help="the adaptive memory's first forgetting factor")
    add("--gamma", type=float, metavar="X", help="the adaptive memory's step size")
    add("--in-sample", action="store_true", default=None, help="take its gradient after counting")
    add("--z", type=float, metavar="X", help="the geometric memory's share for a new action")
    add("--particles", type=int, metavar="N", help="the particle filter's size")
    add(
        "--noise",
        type=float,
        metavar="X",
        help="the standard deviation of each reward's noise, or of a particle filter's step",
    )
    add("--temperature", type=schedule, metavar="SCHEDULE", help="0 plays a best response")
    add("--penalty-share", type=schedule, metavar="SCHEDULE", help="how much of the penalty counts")
    add("--inertia", type=float, metavar="P", help="the chance of repeating the last action")
    add("--rho", type=rate, metavar="X", help="the latest round's weight, or 'mean'")
    add("--prior", choices=PRIORS)
    add("--ties", choices=TIES)
    add("--cooling-rounds", type=int, metavar="N", help="how long annealed play takes to cool")
    add("--forgetting", type=float, metavar="X", help="fix Thompson sampling's forgetting factor")
    add("--rate", type=float, metavar="X", help="hedge's learning rate; default: it shrinks")
    add("--optimistic", action="store_true", default=None, help="hedge counts the last round twice")
    add("--margin", type=float, metavar="X", help="the least gain for which a player switches")


def rule_from_flags(
    flags: argparse.Namespace, rounds: int | None = None, *, in_team: bool = False
) -> Rule | None:
    """None if no flag of a rule was given. Annealed play cools over `rounds`, unless told.

    `in_team`, members who learn by no rule have a use for `--margin` too.
    """
    names = (rule_names.RULE_OPTIONS - set(_RENAMED.values())) | set(_RENAMED)
    given = {_RENAMED.get(name, name): value for name, value in options.given(flags, names).items()}
    if _is_reward_noise(flags):
        del given["noise"]
    if in_team and not hasattr(rule_names.RULES.get(flags.rule), "margin"):
        given.pop("margin", None)
    annealed = given.get("rule") == "annealed-play"
    if "rounds" in given and not annealed:
        raise ValueError("--cooling-rounds applies only to --rule annealed-play")
    if annealed and rounds is None and "rounds" not in given:
        raise ValueError("--rule annealed-play needs --cooling-rounds")
    return rule_names.rule_from(given, rounds) if given else None


def reward_noise(flags: argparse.Namespace) -> float:
    return flags.noise if _is_reward_noise(flags) else 0.0


def _is_reward_noise(flags: argparse.Namespace) -> bool:
    """`--noise` is the particle filter's, unless the command plays a rule on noisy rewards."""
    measured = flags.rule == "thompson-sampling" and hasattr(flags, "runs")
    return measured and flags.noise is not None
