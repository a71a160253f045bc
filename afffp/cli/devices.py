"""The member that `afffp join`'s flags describe, of either kind."""

from __future__ import annotations

import argparse
import functools
from typing import Any, Protocol, cast

from .._support import checks
from ..formats import files
from ..formats.source import unknown
from ..games.base import Game
from ..games.tasks import TaskGame
from ..rules import Rule
from ..teams.learner import LearningMember
from ..teams.member import Member
from ..teams.planning.goals import GOALS, goal_of
from . import instructions, options, rules

_TIMEOUT_TICKS = 50  # long enough that lost messages do not look like a death
_SHORT_MESSAGE_BYTES = 100  # under --rate-limit, a tick counts as the time to send this much
_ONLY_FOR_SHARERS = ("capacity", "margin", "rate_limit", "eager", "status")


class Device(Protocol):
    """A member, with the lines that it reads and prints."""

    @property
    def member(self) -> Member | LearningMember: ...

    def status(self) -> dict[str, Any]:
        """The line that is printed whenever it changes."""

    def obey(self, line: bytes) -> None: ...

    def leave(self) -> None: ...

    @property
    def gone(self) -> bool:
        """After `leave`, whether the last goodbye message has been sent."""


class _Sharer:
    """A `Member`, which shares its costs with the team."""

    def __init__(self, flags: argparse.Namespace, game: Game | None, **settings: Any) -> None:
        settings |= {"timeout": timeout(flags), "rate": flags.rate_limit}
        amounts, figures = {}, {}
        if game is not None:
            if not any(goal.game_kind == game.kind for goal in GOALS.values()):
                raise ValueError(f"{flags.table} is no dispatch or vehicle table: give a --rule")
            game = cast("TaskGame", game)
            goal, row = goal_of(game), _row(game, flags.name)
            settings |= {"kind": goal.name, "capacity": goal.capacities(game)[row]}
            amounts = dict(zip(game.task_names, game.amounts.tolist(), strict=False))
            figures = dict(zip(game.task_names, game.figures[row].tolist(), strict=True))
        settings |= options.given(flags, ("kind", "capacity", "margin", "eager"))
        self._blank = functools.partial(Member, flags.name, **settings)
        self._in_full = bool(flags.status)
        self.member = self._blank()
        for task, amount in amounts.items():
            self.member.post(task, amount)
        self.member.offer(figures)

    def status(self) -> dict[str, Any]:
        member = self.member
        if not self._in_full:
            return {"task": member.task}
        tasks = {
            task: {"amount": amount, "details": member.details(task)}
            for task, amount in member.tasks.items()
        }
        own = {"task": member.task, "next": member.next}
        return own | {"tasks": tasks, "plan": member.plan, "team": sorted(member.team)}

    def obey(self, line: bytes) -> None:
        instructions.obey(self.member, self._blank, line)

    def leave(self) -> None:
        self.member.leave()

    @property
    def gone(self) -> bool:
        return self.member.settled


class _Learner:
    """A `LearningMember`, which sends only its actions."""

    gone = True

    def __init__(self, flags: argparse.Namespace, game: Game, rule: Rule, **settings: Any) -> None:
        others = [name for name in _ONLY_FOR_SHARERS if not hasattr(rule, name)]
        if unused := options.given(flags, others):
            flag = next(iter(unused)).replace("_", "-")
            raise ValueError(f"--{flag} does not apply to a member that learns")
        row = _row(game, flags.name)
        self.member = LearningMember(game, row, rule, timeout=flags.timeout, **settings)
        self._names = game.action_names[row]

    def status(self) -> dict[str, Any]:
        return {"task": self._names[self.member.action]}

    def obey(self, line: bytes) -> None:
        raise ValueError("a member that learns takes no instructions")

    def leave(self) -> None:
        """A learner sends no goodbye."""


def from_flags(flags: argparse.Namespace, key: bytes | None, frame: int | None) -> Device:
    rule = rules.rule_from_flags(flags, in_team=True)
    game = None if flags.table is None else options.read_game(flags.table, flags)
    if game is None and (unused := options.given(flags, sorted(files.OPTIONS - {"kind"}))):
        raise ValueError(f"--{next(iter(unused))} is for reading a --table")
    if rule is None:
        return _Sharer(flags, game, key=key, frame=frame, rng=flags.seed)
    if game is None:
        raise ValueError("a member that learns by a rule needs the game: give --table")
    return _Learner(flags, game, rule, key=key, frame=frame, rng=flags.seed)


def message_interval(flags: argparse.Namespace) -> float:
    """The seconds of a tick, or more if --rate-limit does not allow a message in each."""
    if flags.rate_limit is None:
        return float(flags.interval)
    rate = checks.number("--rate-limit", flags.rate_limit, above=True)
    return max(float(flags.interval), _SHORT_MESSAGE_BYTES / rate)


def timeout(flags: argparse.Namespace) -> float:
    usual = _TIMEOUT_TICKS * message_interval(flags)
    seconds: float = usual if flags.timeout is None else flags.timeout
    return seconds


def _row(game: Game, name: str) -> int:
    if name not in game.player_names:
        raise ValueError(unknown(game.player_word, name, game.player_names))
    return game.player_names.index(name)
