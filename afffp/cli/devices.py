"""The member that `afffp join`'s flags describe, of either kind."""

from __future__ import annotations

import argparse
from typing import Any, Protocol

from ..formats import files
from ..formats.source import unknown
from ..games.base import Game
from ..games.tasks import TaskGame
from ..rules import Rule
from ..teams.goals import goal_of
from ..teams.learner import LearningMember
from ..teams.member import Member
from . import instructions, options, rules

_TIMEOUT_TICKS = 50


class Device(Protocol):
    @property
    def member(self) -> Member | LearningMember: ...

    @property
    def task(self) -> str | None: ...

    def obey(self, line: bytes) -> None: ...

    def leave(self) -> bool:
        """Whether there is a goodbye to send."""


class _Sharer:
    def __init__(self, flags: argparse.Namespace, game: Game | None, key: bytes | None) -> None:
        settings: dict[str, Any] = {"kind": "dispatch", "timeout": timeout(flags)}
        amounts, figures = {}, {}
        if isinstance(game, TaskGame):
            goal, row = goal_of(game), _row(game, flags.name)
            settings |= {"kind": goal.name, "capacity": goal.capacities(game)[row]}
            amounts = dict(zip(game.task_names, game.amounts.tolist(), strict=False))
            figures = dict(zip(game.task_names, game.figures[row].tolist(), strict=True))
        elif game is not None:
            raise ValueError(f"{flags.table} is no dispatch or vehicle table: give a --rule")
        settings |= options.given(flags, ("kind", "capacity", "margin"))
        self._kind = settings["kind"]
        self.member = Member(flags.name, key=key, rng=flags.seed, **settings)
        for task, amount in amounts.items():
            self.member.post(task, amount)
        self.member.offer(figures)

    @property
    def task(self) -> str | None:
        return self.member.task

    def obey(self, line: bytes) -> None:
        instructions.obey(self.member, self._kind, line)

    def leave(self) -> bool:
        self.member.leave()
        return True


class _Learner:
    def __init__(
        self, flags: argparse.Namespace, game: Game, rule: Rule, key: bytes | None
    ) -> None:
        if unused := options.given(flags, ("capacity", "margin", "timeout")):
            raise ValueError(f"--{next(iter(unused))} does not apply to a member that learns")
        row = _row(game, flags.name)
        self.member = LearningMember(game, row, rule, key=key, rng=flags.seed)
        self._names = game.action_names[row]

    @property
    def task(self) -> str | None:
        return self._names[self.member.action]

    def obey(self, line: bytes) -> None:
        raise ValueError("a member that learns takes no instructions")

    def leave(self) -> bool:
        return False


def from_flags(flags: argparse.Namespace, key: bytes | None) -> Device:
    rule = rules.rule_from_flags(flags)
    game = None if flags.table is None else options.read_game(flags.table, flags)
    if game is None and (unused := options.given(flags, sorted(files.OPTIONS - {"kind"}))):
        raise ValueError(f"--{next(iter(unused))} is for reading a --table")
    if rule is None:
        return _Sharer(flags, game, key)
    if game is None:
        raise ValueError("a member that learns by a rule needs the game: give --table")
    return _Learner(flags, game, rule, key)


def timeout(flags: argparse.Namespace) -> float:
    seconds: float = _TIMEOUT_TICKS * flags.interval if flags.timeout is None else flags.timeout
    return seconds


def _row(game: Game, name: str) -> int:
    if name not in game.player_names:
        raise ValueError(unknown(game.player_word, name, game.player_names))
    return game.player_names.index(name)
