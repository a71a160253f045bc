"""What members that learn tell each other: the latest action and trial of each player.

Each player's entry is a last-writer-wins register, ordered by that player's count of ticks.
"""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from ...games.base import Game
from ...games.matching import Match
from ..wire import codec
from ..wire.envelope import check_frame
from ..wire.learner_format import BY_NAME, LIFE_BYTES, LearnerFormat, Message
from ..wire.roster import Roster
from . import version1
from .notices import Notices
from .tuning import NAMESAKE_SIGNS

_MOST_COUNT = 2**53
_REMEMBERED_LIVES = 4_096  # whose replayed messages are known as such
_LIST_BYTES = 2  # by which the head of a MessagePack list may grow

Entry = list[int]  # player, count, action, trial


class Announcements:
    """One member's side of the exchange. `actions` and `trials` are None for those never heard."""

    def __init__(
        self, game: Game, player: int, key: bytes | str | None, relay: bool, frame: int | None
    ) -> None:
        self._player, self._relay, self.notices = player, relay, Notices()
        self._format = LearnerFormat(Roster.of(game), key, self.notices.add)
        self._room = (check_frame(frame) or math.inf) - self._format.overhead - _LIST_BYTES
        self.actions: list[int | None] = [None] * game.n_players
        self.trials: list[int | None] = [None] * game.n_players
        self._counts = {player: 0}
        self._due: dict[int, int] = {}  # for each other player, when it should next be relayed
        self._heard_at = np.full(game.n_players, math.inf)  # inf until the next tick
        # Not from the seed: a device that restarts with the same one must still look new.
        self._life = os.urandom(LIFE_BYTES)
        self._lives: dict[bytes, int] = {}  # the last count heard from each, oldest first
        self._ticks = self._namesake_signs = 0

    def announce(self, action: int, trial: int) -> None:
        self.actions[self._player], self.trials[self._player] = action, trial

    def silent(self, now: float, timeout: float) -> frozenset[int]:
        """The players of whom there has been no news for `timeout`. Call it at every tick."""
        # This starts the wait for a newcomer, and allows for a clock that has stepped back.
        np.minimum(self._heard_at, now, out=self._heard_at)
        self._heard_at[self._player] = now
        return frozenset(np.flatnonzero(now - self._heard_at >= timeout).tolist())

    def follow(self, game: Game, match: Match) -> None:
        """Carry over to a new game all that is known of the players who remain."""
        moved = match.moves_players(len(self.actions)) or any(match.actions)
        self._format.follow(Roster.of(game), moved, self._lives)
        if not moved:
            return
        numbers = {was: now for now, was in enumerate(match.players) if was is not None}
        self._player = numbers[self._player]
        self._counts = {numbers[k]: count for k, count in self._counts.items() if k in numbers}
        self._due = {numbers[k]: due for k, due in self._due.items() if k in numbers}
        self._heard_at = np.array(
            [math.inf if k is None else self._heard_at[k] for k in match.players]
        )
        self.actions, self.trials = match.carried(self.actions), match.carried(self.trials)

    def compose(self) -> bytes:
        """This tick's message: this member's entry, and as many others as fit, news first."""
        self._ticks += 1
        self._counts[self._player] = min(self._counts[self._player] + 1, _MOST_COUNT)
        head, names = self._format.head(self._life)

        def entry_of(player: int) -> list[Any]:
            return [names[player], self._counts[player], self.actions[player], self.trials[player]]

        entries = [entry_of(self._player)]
        if self._room == math.inf:
            entries += map(entry_of, self._due)
        else:
            room = self._room - len(codec.pack([*head, entries]))
            for player in sorted(self._due, key=self._due.__getitem__):
                entry = entry_of(player)
                if (room := room - len(codec.pack(entry))) < 0:
                    break
                entries.append(entry)
                # Late enough for the others to have their turns, unless it changes.
                self._due[player] = self._ticks + len(self._due)
        return self._format.seal([*head, entries])

    def receive(self, data: bytes, now: float) -> bool:
        """Merge a message whole, or return False and change nothing but the notices."""
        try:
            message = self._format.read(data)
            if message.version == 1:
                self._take_version_1(message.entries, now)
            else:
                self._merge(message, now)
        except ValueError:
            return False
        self._format.by_name |= message.version == BY_NAME
        return True

    def _merge(self, message: Message, now: float) -> None:
        """Take in the sender's own entry and those that it relays, unless any is invalid."""
        _, life, (own, *relayed), sender_known = message
        own = self._checked(own) if sender_known else own
        count = codec.whole(own[1], 1, _MOST_COUNT)
        if life == self._life or count <= self._lives.get(life, 0):
            return  # an echo, a repeat, or overtaken by a later one
        news = [self._checked(entry) for entry in relayed if not self._knows(entry)]
        # A member that has restarted counts from 1 again, until it hears of its past.
        is_news = life not in self._lives or own[0] == self._player or not self._knows(own)
        if sender_known and is_news:
            news.append(own)
        self._lives.pop(life, None)
        self._lives[life] = count
        if len(self._lives) > _REMEMBERED_LIVES:
            del self._lives[next(iter(self._lives))]
        for entry in news:
            self._take(entry, now)

    def _knows(self, entry: Any) -> bool:
        try:
            return bool(entry[1] <= self._counts.get(entry[0], -1))
        except (TypeError, IndexError):
            return False

    def _checked(self, entry: Any) -> Entry:
        player, count, *choices = codec.items(entry, 4)
        n_actions = self._format.roster.n_actions
        last = n_actions[codec.whole(player, 0, len(n_actions) - 1)] - 1
        return [
            player,
            codec.whole(count, 1, _MOST_COUNT),
            *(codec.whole(k, 0, last) for k in choices),
        ]

    def _take(self, entry: Entry, now: float) -> None:
        player, count, action, trial = entry
        if player == self._player:
            self._counts[player] = max(self._counts[player], count)
            self._namesake_signs += 1
            if self._namesake_signs == NAMESAKE_SIGNS:
                self.notices.add_namesake()
            return
        if self._relay and (action, trial) != (self.actions[player], self.trials[player]):
            self._due[player] = min(self._due.get(player, self._ticks), self._ticks)
        self._counts[player], self.actions[player], self.trials[player] = count, action, trial
        self._heard_at[player] = now

    def _take_version_1(self, fields: list[Any], now: float) -> None:
        told = version1.read_actions(fields)
        for entry in [self._checked([player, 1, action, action]) for player, action in told]:
            if entry[0] != self._player and self._counts.get(entry[0], 1) == 1:
                self._take(entry, now)
        self.notices.add_version_1("it cannot hear this member")
