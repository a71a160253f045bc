"""What members that learn tell each other: the latest action and trial of each player.

Each player's entry is a last-writer-wins register, ordered by that player's count of ticks. The
bytes are laid out in docs/protocol.md.
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..wire import codec
from ..wire.envelope import Envelope, check_frame
from . import version1
from .notices import NAMESAKE_SIGNS, Notices

VERSION = 2
_MOST_COUNT = 2**53
_LIFE_BYTES = 6
_REMEMBERED_LIVES = 4_096  # whose replayed messages are known as such
_LIST_BYTES = 2  # by which the head of a MessagePack list may grow

Entry = list[int]  # player, count, action, trial


class Announcements:
    """One member's side of the exchange. `actions` and `trials` are None for those never heard."""

    def __init__(
        self,
        n_actions: Sequence[int],
        player: int,
        key: bytes | str | None,
        relay: bool,
        frame: int | None,
    ) -> None:
        shape = codec.digest(np.array(n_actions, dtype="<i8").tobytes())
        self._envelope = Envelope(b"learning %x" % shape, key)
        self._n_actions, self._player, self._relay = n_actions, player, relay
        self._room = (check_frame(frame) or math.inf) - self._envelope.overhead - _LIST_BYTES
        self.actions: list[int | None] = [None] * len(n_actions)
        self.trials: list[int | None] = [None] * len(n_actions)
        self._counts = {player: 0}
        self._due: dict[int, int] = {}  # for each other player, when it should next be relayed
        # Not from the seed: a device that restarts with the same one must still look new.
        self._life = os.urandom(_LIFE_BYTES)
        self._lives: dict[bytes, int] = {}  # the last count heard from each, oldest first
        self._ticks = self._namesake_signs = 0
        self.notices = Notices()

    def announce(self, action: int, trial: int) -> None:
        self.actions[self._player], self.trials[self._player] = action, trial

    def compose(self) -> bytes:
        """This tick's message: this member's entry, and as many others as fit, news first."""
        self._ticks += 1
        self._counts[self._player] = min(self._counts[self._player] + 1, _MOST_COUNT)
        entries = [self._entry(self._player)]
        if self._room == math.inf:
            entries += map(self._entry, self._due)
        else:
            room = self._room - len(codec.pack([VERSION, self._life, entries]))
            for player in sorted(self._due, key=self._due.__getitem__):
                entry = self._entry(player)
                if (room := room - len(codec.pack(entry))) < 0:
                    break
                entries.append(entry)
                # Late enough for the others to have their turns, unless it changes.
                self._due[player] = self._ticks + len(self._due)
        return self._envelope.seal(codec.pack([VERSION, self._life, entries]))

    def receive(self, data: bytes) -> bool:
        """Merge a message whole, or return False and change nothing."""
        try:
            version, life, *fields = codec.items(codec.unpack(self._envelope.open(data)))
            if codec.whole(version, 1, VERSION) == 1:
                self._take_version_1(fields)
                return True
            own, *relayed = codec.items(codec.items(fields, 1)[0])
            own = self._checked(own)
            if codec.blob(life) == self._life or own[1] <= self._lives.get(life, 0):
                return True  # an echo, a repeat, or overtaken by a later one
            news = [self._checked(entry) for entry in relayed if not self._knows(entry)]
        except ValueError:
            return False
        # A member that has restarted counts from 1 again, until it hears of its past.
        if life not in self._lives or own[0] == self._player or not self._knows(own):
            news.append(own)
        self._lives.pop(life, None)
        self._lives[life] = own[1]
        if len(self._lives) > _REMEMBERED_LIVES:
            del self._lives[next(iter(self._lives))]
        for entry in news:
            self._take(*entry)
        return True

    def _entry(self, player: int) -> list[Any]:
        return [player, self._counts[player], self.actions[player], self.trials[player]]

    def _knows(self, entry: Any) -> bool:
        try:
            return bool(entry[1] <= self._counts.get(entry[0], -1))
        except (TypeError, IndexError):
            return False

    def _checked(self, entry: Any) -> Entry:
        player, count, *choices = codec.items(entry, 4)
        last = self._n_actions[codec.whole(player, 0, len(self._n_actions) - 1)] - 1
        return [
            player,
            codec.whole(count, 1, _MOST_COUNT),
            *(codec.whole(k, 0, last) for k in choices),
        ]

    def _take(self, player: int, count: int, action: int, trial: int) -> None:
        if player == self._player:
            self._counts[player] = max(self._counts[player], count)
            self._namesake_signs += 1
            if self._namesake_signs == NAMESAKE_SIGNS:
                self.notices.add_namesake()
            return
        if self._relay and (action, trial) != (self.actions[player], self.trials[player]):
            self._due[player] = min(self._due.get(player, self._ticks), self._ticks)
        self._counts[player], self.actions[player], self.trials[player] = count, action, trial

    def _take_version_1(self, fields: list[Any]) -> None:
        told = version1.read_actions(fields)
        for entry in [self._checked([player, 1, action, action]) for player, action in told]:
            if entry[0] != self._player and self._counts.get(entry[0], 1) == 1:
                self._take(*entry)
        self.notices.add_version_1("it cannot hear this member")
