"""Gambit's strategic games, as a list of payoffs or as outcomes."""

from __future__ import annotations

import math
import re
import warnings
from typing import NoReturn

import numpy as np

from ... import kinds
from ..._support.checks import Floats
from ...games.base import LARGEST_PAYOFF, Game
from ...games.normal_form import MOST_PLAYERS, NormalFormGame
from ..source import MOST_CELLS, Source, listed, too_many
from .tokens import Tokens

_WORD = r'"(?:[^"\\]|\\.)*+"|[{}]|[^\s{}",]++|".*'
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_FRACTION = re.compile(r"([+-]?[0-9]{1,1000})/([0-9]{1,1000})")
# Gambit 16.7 takes printable ASCII with single spaces between words. It keeps a backslash's
# escape as part of the name, and makes up a name for an empty one.
_GAMBIT_LABEL = re.compile(r"[!-\[\]-~]++(?: [!-\[\]-~]++)*+")


def read(source: Source) -> NormalFormGame:
    tokens = Tokens(source, _WORD)
    for wanted in (("NFG",), ("1",), ("R", "D")):
        if tokens.take("the header 'NFG 1 R'") not in wanted:
            raise tokens.unexpected("the header 'NFG 1 R'")
    _string(tokens, "the title")
    players = _strings(tokens, "a player's name")
    if len(players) > MOST_PLAYERS:
        raise tokens.error(too_many(len(players), "players", MOST_PLAYERS))
    counts, names = _strategies(tokens, len(players))
    profiles = math.prod(counts)
    if profiles * len(players) > MOST_CELLS:
        raise tokens.error(too_many(profiles * len(players), "payoffs"))
    if tokens.peek().startswith('"'):
        _string(tokens, "a comment")

    if tokens.peek() == "{":
        outcomes = _outcomes(tokens, len(players))
        _require_count(tokens, profiles, "outcome numbers")
        last = len(outcomes) - 1
        flat = outcomes[[tokens.integer("an outcome number", 0, last) for _ in range(profiles)]]
    else:
        _require_count(tokens, profiles * len(players), "payoffs")
        flat = np.array([_number(tokens) for _ in range(tokens.left)])
    # The first player's strategy changes fastest.
    return NormalFormGame(
        flat.reshape(*reversed(counts), len(players)).T,
        player_names=_distinct(players, "player"),
        action_names=names and [_distinct(row, "action") for row in names],
    )


def text(game: Game) -> str:
    table = kinds.part(game.kind, "nfg")(game)
    names = dict.fromkeys(name for row in (game.player_names, *game.action_names) for name in row)
    if any("\0" in name for name in names):
        raise ValueError("a .nfg file cannot hold a name with a NUL in it: use .json")
    if risky := [name for name in names if not _GAMBIT_LABEL.fullmatch(name)]:
        warnings.warn(
            f"Gambit may misread or refuse the name(s) {listed(risky)}: it takes printable ASCII "
            "without backslashes, and single spaces between words. afffp reads them back whole",
            stacklevel=3,
        )
    lines = [f'NFG 1 R "" {_braced(game.player_names)}', "{"]
    lines += [*map(_braced, game.action_names), "}", '""', ""]
    rows = table.tolist()
    lines += [" ".join(repr(x).removesuffix(".0").replace("e+", "e") for x in row) for row in rows]
    return "\n".join(lines) + "\n"


def payoff_table(game: NormalFormGame) -> Floats:
    """A row for each joint action, in which the first player's action changes fastest."""
    return game.payoffs.T.reshape(-1, game.n_players)


def no_table(game: Game) -> NoReturn:
    raise ValueError(f"a .nfg file holds a NormalFormGame, not {game!r}: use .json")


def _braced(names: tuple[str, ...]) -> str:
    return "{ " + " ".join('"' + re.sub(r'(["\\])', r"\\\1", name) + '"' for name in names) + " }"


def _expect(tokens: Tokens, brace: str, purpose: str) -> None:
    wanted = f"{brace!r} {purpose}"
    if tokens.take(wanted) != brace:
        raise tokens.unexpected(wanted)


def _string(tokens: Tokens, wanted: str) -> str:
    word = tokens.take(wanted)
    if not word.startswith('"'):
        raise tokens.unexpected(f"{wanted} in quotes")
    if not re.fullmatch(r'"(?:[^"\\]|\\.)*+"', word, re.DOTALL):
        raise tokens.error("this quotation mark is never closed")
    return re.sub(r'\\(["\\])', r"\1", word[1:-1])


def _strings(tokens: Tokens, wanted: str) -> list[str]:
    _expect(tokens, "{", f"before {wanted}")
    names = [_string(tokens, wanted)]
    while tokens.peek() != "}":
        names.append(_string(tokens, wanted))
    tokens.take("}")
    return names


def _strategies(tokens: Tokens, players: int) -> tuple[list[int], list[list[str]] | None]:
    _expect(tokens, "{", "before the strategies")
    names = None
    if tokens.peek() == "{":
        names = [_strings(tokens, "a strategy's name") for _ in range(players)]
        counts = [len(row) for row in names]
    else:
        counts = [tokens.integer("a number of strategies", 1) for _ in range(players)]
    _expect(tokens, "}", f"after the strategies of {players} players")
    return counts, names


def _outcomes(tokens: Tokens, players: int) -> Floats:
    tokens.take("{")
    outcomes = [[0.0] * players]
    while tokens.peek() == "{":
        tokens.take("{")
        _string(tokens, "the outcome's label")
        payoffs = []
        while tokens.peek() != "}":
            payoffs.append(_number(tokens))
        tokens.take("}")
        if len(payoffs) != players:
            raise tokens.error(f"this outcome has {len(payoffs)} payoffs for {players} players")
        outcomes.append(payoffs)
    _expect(tokens, "}", "after the outcomes")
    return np.array(outcomes)


def _require_count(tokens: Tokens, count: int, what: str) -> None:
    if tokens.left != count:
        reason = f"expected {count} {what}, but found {tokens.left}"
        raise tokens.error(reason, tokens.next + min(count, tokens.left))


def _number(tokens: Tokens) -> float:
    word = tokens.take("a payoff")
    if _DECIMAL.fullmatch(word):
        value = float(word)
    elif (parts := _FRACTION.fullmatch(word)) and int(parts[2]):
        top, bottom = int(parts[1]), int(parts[2])
        value = top / bottom if abs(top) <= bottom * 10**306 else math.inf
    else:
        raise tokens.unexpected("a payoff")
    if abs(value) > LARGEST_PAYOFF:
        raise tokens.error(f"a payoff must be within ±{LARGEST_PAYOFF:g}")
    return value


def _distinct(names: list[str], word: str) -> list[str]:
    """Gambit lets names repeat; a later one gets its index."""
    if len(set(names)) == len(names):
        return names
    taken, result = set(names), {}
    for index, name in enumerate(names):
        if name in result or not name:
            name = f"{name} ({index})" if name else f"{word} {index}"
            while name in taken:
                name += "'"
            taken.add(name)
        result[name] = index
    return list(result)
