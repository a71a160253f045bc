"""Writing and reading learning members' messages. The bytes are laid out in docs/protocol.md.

Version 2 gives players by number, which is short, but only members with the same game agree on the
numbers, and they get a new game at different times. So a member whose players or actions have come,
gone or moved speaks version 3, which gives them by name. So does every member that hears it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from . import codec
from .envelope import Envelope
from .roster import Roster, more_or_fewer, similar_games

BY_NUMBER, BY_NAME = 2, 3  # versions
LIFE_BYTES = 6
_BY_NUMBER_START = b"\x93\x02\xc4\x06"  # of every version 2 message; the sender's life follows
_MOST_DIAGNOSED_BYTES = 2**15  # enough for the entries of 2,000 players
_DIAGNOSIS_TICKS = 100  # a refused sender is diagnosed once in so many, since that is slow
_REMEMBERED_GAMES = 16  # a teammate that still plays one of these is late, and gives no warning


class Message(NamedTuple):
    """An authentic message, whose entries are still unchecked."""

    version: int
    life: Any
    # The sender's entry comes first. In version 1 these are the message's other fields.
    entries: list[Any]
    sender_known: bool = True  # otherwise its entry has no player


class LearnerFormat:
    """One member's side of the format. `warn` takes a text, and a key that is given only once."""

    def __init__(
        self, roster: Roster, key: bytes | str | None, warn: Callable[[str, str], None]
    ) -> None:
        self.roster, self.by_name, self._key, self._warn = roster, False, key, warn
        self._numbered = Envelope(roster.context, key)
        self._named = Envelope(b"learning by name", key)
        self.overhead = self._named.overhead
        # The game before the first change, and the lives heard in it: their numbers refer to it.
        self._first: tuple[Roster, Envelope, set[bytes]] | None = None
        self._past_digests: deque[bytes] = deque(maxlen=_REMEMBERED_GAMES)
        self._diagnosed: set[bytes] = set()
        self._sent = 0

    def follow(self, roster: Roster, moved: bool, lives: Iterable[bytes]) -> None:
        """Take up a game. `moved` says whether any of the old one's numbers changed meaning."""
        old = self.roster
        if roster == old:
            return
        if moved and old.player_names and self._first is None:
            self._first, self.by_name = (old, self._numbered, set(lives)), True
        if self.by_name:
            self._past_digests.append(old.digest)
        self.roster, self._numbered = roster, Envelope(roster.context, self._key)
        self._diagnosed.clear()

    def head(self, life: bytes) -> tuple[list[Any], Sequence[int | bytes]]:
        """The fields before the entries, and what stands for each player in them."""
        roster = self.roster
        if self.by_name and roster.player_names:
            return [BY_NAME, life, roster.digest, len(roster.labels)], roster.labels
        return [BY_NUMBER, life], range(len(roster.n_actions))

    def seal(self, fields: list[Any]) -> bytes:
        self._sent += 1
        if self._sent % _DIAGNOSIS_TICKS == 0:
            self._diagnosed.clear()
        return (self._named if fields[0] == BY_NAME else self._numbered).seal(codec.pack(fields))

    def read(self, data: bytes) -> Message:
        """With players by their numbers in this game. Raises `ValueError` if it is of no use."""
        if self.by_name and (body := _opened(self._named, data)):
            return self._read_named(body)
        if body := _opened(self._numbered, data):
            return self._read_numbered(body, self.roster)
        if self._first and (body := _opened(self._first[1], data)):
            return self._read_numbered(body, self._first[0])
        if not self.by_name and (body := _opened(self._named, data)):
            return self._read_named(body)
        self._diagnose(bytes(data))
        raise ValueError("the message is damaged, forged or of another team")

    def _read_numbered(self, body: bytes, roster: Roster) -> Message:
        version, life, *fields = codec.items(codec.unpack(body))
        if codec.whole(version, 1, BY_NUMBER) == 1 and roster is self.roster:
            return Message(1, life, fields)
        life, entries = codec.blob(life), codec.items(codec.items(fields, 1)[0])
        if self._first and life in self._first[2] and self._first[0].n_actions == roster.n_actions:
            roster = self._first[0]
        if roster is self.roster:
            return Message(BY_NUMBER, life, entries)
        rows, last = (codec.items(entry, 4) for entry in entries), len(roster.labels) - 1
        labelled = [[roster.labels[codec.whole(k, 0, last)], *rest] for k, *rest in rows]
        return self._in_numbers(BY_NUMBER, life, labelled)

    def _read_named(self, body: bytes) -> Message:
        version, life, digest, n_players, entries = codec.items(codec.unpack(body), 5)
        codec.whole(version, BY_NAME, BY_NAME)
        gap = codec.whole(n_players, 1, 2**32) - len(self.roster.n_actions)
        if codec.blob(digest) != self.roster.digest and digest not in self._past_digests:
            difference = more_or_fewer(gap, "player") if gap else "other players or actions"
            self._differs(difference, "only the players that are in both are heard")
        return self._in_numbers(BY_NAME, codec.blob(life), codec.items(entries))

    def _in_numbers(self, version: int, life: bytes, labelled: list[Any]) -> Message:
        """Leave out the players that this game lacks."""
        numbers, rows = self.roster.numbers, (codec.items(entry, 4) for entry in labelled)
        own, *relayed = ([numbers.get(codec.blob(label)), *rest] for label, *rest in rows)
        relayed = [entry for entry in relayed if entry[0] is not None]
        if own[0] is None and not relayed:
            raise ValueError("the message has none of this game's players")
        return Message(version, life, [own, *relayed], own[0] is not None)

    def _diagnose(self, data: bytes) -> None:
        """Warn if a refused message is a teammate's, whose game has nearly the same shape."""
        if not data.startswith(_BY_NUMBER_START) or len(data) > _MOST_DIAGNOSED_BYTES:
            return
        life = data[len(_BY_NUMBER_START) :][:LIFE_BYTES]
        if life in self._diagnosed or len(self._diagnosed) >= codec.MOST_MEMBERS:
            return
        self._diagnosed.add(life)
        for context, difference in similar_games(self.roster.n_actions).items():
            if _opened(Envelope(context, self._key), data):
                self._differs(difference, "it is not heard until both have the same game")
                return

    def _differs(self, difference: str, outcome: str) -> None:
        self._warn(f"a teammate's game has {difference} than this member's: {outcome}", difference)

    def __getstate__(self) -> dict[str, Any]:
        # A refused message leaves no trace in what is saved.
        return vars(self) | {"_diagnosed": set()}


def _opened(envelope: Envelope, data: bytes) -> bytes | None:
    try:
        return envelope.open(data)
    except ValueError:
        return None
