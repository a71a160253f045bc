"""The plan that `afffp solve --out` wrote, read back for `--start`."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

from ..errors import FormatError
from ..formats import source
from ..formats.tables.cells import delimited
from ..games.base import Game


def read(path: Path, game: Game, encoding: str | None) -> dict[str, str]:
    """Players' names to actions' names. The file may have been through a spreadsheet since."""
    try:
        text = source.Source(path)
    except FormatError:
        # The flag is for the game's file, and `--out` writes UTF-8 whatever it says.
        text = source.Source(path, encoding)
    rows, words = iter(delimited.read(text).rows), (game.player_word, game.action_word)
    for _, cells in rows:
        if set(words) <= set(header := [cell.casefold() for cell in cells]):
            break
    else:
        reason = "a plan needs columns headed {!r} and {!r}, as --out writes them"
        raise FormatError(reason.format(*words), path)
    lists = {id(names): names for names in game.action_names}.values()
    as_player = _matcher(game.player_names)
    as_action = _matcher(name for names in lists for name in names)
    plan: dict[str, str] = {}
    for line, cells in rows:
        player, action = (delimited.unguarded(cells[header.index(word)]) for word in words)
        if (player := as_player(player)) in plan:
            raise FormatError(f"{player!r} has two rows", path, line)
        plan[player] = as_action(action)
    if not plan:
        raise FormatError("the plan has no rows", path)
    return plan


def _matcher(names: Iterable[str]) -> Callable[[str], str]:
    """Gives the game's spelling of a name that differs only in case, spacing or Unicode form."""
    exact, alike = set(names), dict[str, list[str]]()
    for name in exact:
        alike.setdefault(_plain(name), []).append(name)

    def match(name: str) -> str:
        found = alike.get(_plain(name), [])
        return found[0] if name not in exact and len(found) == 1 else name

    return match


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
