"""What members that learn tell each other: the latest action and trial of each player.

Each player's entry is a last-writer-wins register, ordered by that player's count of ticks. The
bytes are laid out in docs/protocol.md.

Version 2 gives players by number, which is short, but means the same only in the same game. Members
get a new game at different times. So a member whose players or actions have come, gone or moved
speaks version 3, which gives them by name, and so from then on does every member that hears it.
"""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...games.base import Game
from ...games.matching import Match
from ..wire import codec
from ..wire.envelope import Envelope, check_frame
from . import version1
from .notices import NAMESAKE_SIGNS, Notices
from .roster import Roster, more_or_fewer, similar_games

BY_NUMBER, BY_NAME = 2, 3  # versions
_BY_NAME_CONTEXT = b"learning by name"
_BY_NUMBER_START = b"\x93\x02\xc4\x06"  # of every version 2 message
_MOST_DIAGNOSED_BYTES = 2**15  # enough for the entries of 2,000 players
_REMEMBERED_GAMES = 16  # a teammate that still plays one of these is late, and gives no warning
_MOST_COUNT = 2**53
_LIFE_BYTES = 6
_REMEMBERED_LIVES = 4_096  # whose replayed messages are known as such
_LIST_BYTES = 2  # by which the head of a MessagePack list may grow

Entry = list[int]  # player, count, action, trial


class Announcements:
    """One member's side of the exchange. `actions` and `trials` are None for those never heard."""

    def __init__(
        self, game: Game, player: int, key: bytes | str | None, relay: bool, frame: int | None
    ) -> None:
        self._roster, self._player, self._relay, self._key = Roster.of(game), player, relay, key
        overhead = Envelope(_BY_NAME_CONTEXT, key).overhead
        self._room = (check_frame(frame) or math.inf) - overhead - _LIST_BYTES
        self.actions: list[int | None] = [None] * game.n_players
        self.trials: list[int | None] = [None] * game.n_players
        self._counts = {player: 0}
        self._due: dict[int, int] = {}  # for each other player, when it should next be relayed
        self._heard_at = np.full(game.n_players, math.inf)  # inf until the next tick
        # Not from the seed: a device that restarts with the same one must still look new.
        self._life = os.urandom(_LIFE_BYTES)
        self._lives: dict[bytes, int] = {}  # the last count heard from each, oldest first
        self._ticks = self._namesake_signs = 0
        self._by_name = False
        # The game before the first change, and the lives heard in it: their numbers refer to it.
        self._first_roster: Roster | None = None
        self._first_lives: set[bytes] = set()
        self._past_digests: deque[bytes] = deque(maxlen=_REMEMBERED_GAMES)
        self.notices = Notices()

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
        old, roster = self._roster, Roster.of(game)
        if roster == old:
            return
        self._roster = roster
        if self._by_name:
            self._past_digests.append(old.digest)
        if match.players == list(range(len(old.n_actions))) and not any(match.actions):
            return
        if old.player_names and roster.player_names and self._first_roster is None:
            self._first_roster, self._first_lives, self._by_name = old, set(self._lives), True
            self._past_digests.append(old.digest)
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
        roster = self._roster
        names: Sequence[int | bytes] = range(len(self.actions))
        context, head = roster.context, [BY_NUMBER, self._life]
        if self._by_name and roster.player_names:
            names, context = roster.labels, _BY_NAME_CONTEXT
            head = [BY_NAME, self._life, roster.digest, len(names)]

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
        return Envelope(context, self._key).seal(codec.pack([*head, entries]))

    def receive(self, data: bytes, now: float) -> bool:
        """Merge a message whole, or return False and change nothing but the notices."""
        try:
            for roster in filter(None, (self._roster, self._first_roster)):
                if (body := self._opened(data, roster.context)) is not None:
                    return self._receive_by_number(roster, codec.items(codec.unpack(body)), now)
            if (body := self._opened(data, _BY_NAME_CONTEXT)) is not None:
                return self._receive_by_name(codec.items(codec.unpack(body), 5), now)
        except ValueError:
            return False
        self._diagnose(bytes(data))
        return False

    def _opened(self, data: bytes, context: bytes) -> bytes | None:
        try:
            return Envelope(context, self._key).open(data)
        except ValueError:
            return None

    def _receive_by_number(self, roster: Roster, message: list[Any], now: float) -> bool:
        version, life, *fields = message
        if codec.whole(version, 1, BY_NUMBER) == 1 and roster is self._roster:
            self._take_version_1(fields, now)
            return True
        life, entries = codec.blob(life), codec.items(codec.items(fields, 1)[0])
        first = self._first_roster
        if first and life in self._first_lives and first.n_actions == roster.n_actions:
            roster = first
        if roster is not self._roster:
            last = len(roster.labels) - 1
            rows = (codec.items(entry, 4) for entry in entries)
            entries = [[roster.labels[codec.whole(k, 0, last)], *rest] for k, *rest in rows]
            return self._merge_labelled(life, entries, now)
        own, *relayed = entries
        own = self._checked(own)
        self._merge(life, own[1], own, relayed, now)
        return True

    def _receive_by_name(self, message: list[Any], now: float) -> bool:
        version, life, digest, n_players, entries = message
        codec.whole(version, BY_NAME, BY_NAME)
        gap = codec.whole(n_players, 1, _MOST_COUNT) - len(self.actions)
        expected = codec.blob(digest) == self._roster.digest or digest in self._past_digests
        accepted = self._merge_labelled(codec.blob(life), codec.items(entries), now)
        self._by_name |= accepted
        if not expected:
            difference = more_or_fewer(gap, "player") if gap else "other players or actions"
            self._warn(difference, "only the players that are in both are heard")
        return accepted

    def _merge_labelled(self, life: bytes, entries: list[Any], now: float) -> bool:
        """Skip the players that this game lacks. Returns False if that is all of them."""
        numbers = self._roster.numbers
        rows = (codec.items(entry, 4) for entry in entries)
        own, *relayed = ([numbers.get(codec.blob(label)), *rest] for label, *rest in rows)
        relayed = [entry for entry in relayed if entry[0] is not None]
        if own[0] is None and not relayed:
            return False
        count = codec.whole(own[1], 1, _MOST_COUNT)
        self._merge(life, count, None if own[0] is None else self._checked(own), relayed, now)
        return True

    def _merge(
        self, life: bytes, count: int, own: Entry | None, relayed: list[Any], now: float
    ) -> None:
        """Take in a sender's own entry, and those that it relays, unless any is invalid."""
        if life == self._life or count <= self._lives.get(life, 0):
            return  # an echo, a repeat, or overtaken by a later one
        news = [self._checked(entry) for entry in relayed if not self._knows(entry)]
        # A member that has restarted counts from 1 again, until it hears of its past.
        if own and (life not in self._lives or own[0] == self._player or not self._knows(own)):
            news.append(own)
        self._lives.pop(life, None)
        self._lives[life] = count
        if len(self._lives) > _REMEMBERED_LIVES:
            del self._lives[next(iter(self._lives))]
        for entry in news:
            self._take(entry, now)

    def _diagnose(self, data: bytes) -> None:
        """Warn if a refused message is a teammate's, whose game has nearly the same shape."""
        if data.startswith(_BY_NUMBER_START) and len(data) <= _MOST_DIAGNOSED_BYTES:
            for context, difference in similar_games(self._roster.n_actions).items():
                if self._opened(data, context) is not None:
                    self._warn(difference, "it is not heard until both have the same game")
                    return

    def _warn(self, difference: str, outcome: str) -> None:
        text = f"a teammate's game has {difference} than this member's: {outcome}"
        self.notices.add(text, once=difference)

    def _knows(self, entry: Any) -> bool:
        try:
            return bool(entry[1] <= self._counts.get(entry[0], -1))
        except (TypeError, IndexError):
            return False

    def _checked(self, entry: Any) -> Entry:
        player, count, *choices = codec.items(entry, 4)
        last = self._roster.n_actions[codec.whole(player, 0, len(self.actions) - 1)] - 1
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
