"""A simulated team of members that learn."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ...games.absence import without
from ...games.changing import Playable, game_at
from ...rules import Rule
from ..learner import LearningMember
from .scenarios import Event, Scenario


class Learning(Scenario[LearningMember]):
    """Members that play a rule. One that is killed is absent, if the game allows that.

    In other games it stays at its last action.
    """

    def __init__(
        self,
        game: Playable,
        events: Iterable[Event],
        ticks: int,
        key: int,
        rule: Rule,
        /,
        **options: Any,
    ) -> None:
        self.whole, self.game, self.rule, self.options = game, game_at(game, 0), rule, options
        super().__init__(self.game, events, ticks, key)
        self.actions = np.zeros(game.n_players, dtype=np.int64)
        self._judged = (
            self.game,
            frozenset[int](),
            self.game,
        )  # a game, the dead, and it without them
        for number in range(game.n_players):
            self.restart(number)

    def happen(self, tick: int) -> None:
        # Handed to them, since one that restarts has lost count of the rounds.
        self.game = game_at(self.whole, tick - 1)
        for member in self.members.values():
            member.game = self.game
        super().happen(tick)

    def make(self, number: int) -> LearningMember:
        member = LearningMember(self.game, number, self.rule, rng=self.key, **self.options)
        self.actions[number] = member.action
        return member

    def choices(self) -> dict[int, str | None]:
        return {n: self.whole.action_names[n][member.action] for n, member in self.members.items()}

    def utility(self) -> float:
        for number, member in self.members.items():
            self.actions[number] = member.action
        dead = frozenset(range(self.game.n_players)).difference(self.members)
        if self._judged[:2] != (self.game, dead):
            self._judged = self.game, dead, without(self.game, dead)
        return float(self._judged[2].utility(self.actions))

    def views(self) -> list[Hashable]:
        return [tuple(member.actions) for member in self.members.values()]

    def settled(self) -> bool:
        return True
