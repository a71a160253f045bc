"""`compare`: play every piece of a study, here or on an executor."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable, Iterator, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any

from .._support import checks, limits, progress
from .._support.atomic import StrPath
from .._support.checks import Floats, Seed
from ..games.base import Game
from ..games.changing import ChangingGame, Playable, check_playable, first_game
from ..rules import Rule, check_rule
from . import executors
from .comparison import Comparison
from .pieces import Design, Piece, pieces_of, play_piece
from .stores import FolderStore, MemoryStore, Store, read_record

# Of games sent and results awaited. This bounds the driver's memory, and a scheduler's.
_MOST_BYTES_IN_FLIGHT = 2**27


def compare(
    games: Playable | Iterable[Playable] | Mapping[str, Playable],
    rules: Mapping[str, Rule],
    *,
    rounds: int,
    runs: int = 1,
    rng: Seed = None,
    executor: futures.Executor | None = None,
    out: StrPath | None = None,
) -> Comparison:
    """Play each rule on each game, with the same random numbers for all rules.

    Parameters
    ----------
    games : a game, several, or a mapping from names to games
        Any may be a `ChangingGame`.
    rules : mapping from names to rules
    rounds, runs : int
    rng : optional
        Anything that `numpy.random.default_rng` takes. The first game's runs are those of `play`.
    executor : concurrent.futures.Executor, optional
        Where to play; by default in this process's threads. The results are the same to the bit.
        For Dask, pass ``client.get_executor()``.
    out : path, optional
        A folder in which each piece is saved as it ends, rather than kept in memory. The same
        call then resumes an interrupted study, and a different study is refused.

    Examples
    --------
    >>> import afffp
    >>> rules = {
    ...     "adaptive": afffp.FictitiousPlay(afffp.Adaptive(), temperature=1.0),
    ...     "classic": afffp.FictitiousPlay(afffp.Empirical(), temperature=1.0),
    ... }
    >>> found = compare(afffp.climbing_hill(), rules, rounds=200, runs=100, rng=0)
    >>> found.difference("adaptive", "classic").low > 30
    True
    """
    named_games, named_rules = _named_games(games), _named_rules(rules)
    rounds, runs = checks.integer("rounds", rounds), checks.integer("runs", runs, most=2**40)
    executors.check_executor(executor)
    for rule in named_rules.values():
        for game in named_games.values():
            rule._prior_for(first_game(game))
    summaries = 8 * len(named_rules) * (4 * len(named_games) * runs + 8 * rounds)
    limits.require_memory(summaries, "this comparison's summary", "use fewer runs or rounds")

    record = None if out is None else read_record(Path(out))
    key = record["key"] if record and rng is None else checks.key(rng)
    design = Design(named_games, named_rules, rounds, runs, key)
    store = MemoryStore(design) if out is None else FolderStore(design, Path(out))
    with progress.task("Comparing", len(named_rules) * len(named_games) * runs) as advance:
        _play_all(design, store, executor, advance)
    return Comparison(design, store)


def _play_all(
    design: Design, store: Store, executor: futures.Executor | None, advance: progress.Advance
) -> None:
    def missing() -> Iterator[Piece]:
        # Game by game, so that each is sent to a cluster once.
        by_rule = (pieces_of(rule, store.blocks, design.runs) for rule in range(len(design.rules)))
        for piece in heapq.merge(*by_rule, key=lambda piece: piece.game):
            if store.has(piece):
                advance(piece.runs)
            else:
                yield piece

    def save(piece: Piece, utility: Floats) -> None:
        store.put(piece, utility)
        advance(piece.runs)

    games = list(design.games.values())
    # A user's function is not known to be safe in threads.
    custom = any(rule._custom is not None for rule in design.rules.values())
    if executor is None and (custom or any(game.calls_python for game in games)):
        for piece in missing():
            save(piece, play_piece(games[piece.game], *design.arguments(piece)))
        return

    pending: dict[futures.Future[Floats], Piece] = {}
    sizes: dict[Piece, int] = {}

    def full() -> bool:
        too_large = len(pending) > 1 and sum(sizes.values()) >= _MOST_BYTES_IN_FLIGHT
        return too_large or len(pending) >= workers.most_pieces

    def collect() -> None:
        # A timeout lets Ctrl-C in on every platform.
        done = futures.wait(pending, 0.2, futures.FIRST_COMPLETED).done
        # Failures last, so that all finished work is kept.
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            del sizes[pending[future]]
            save(pending.pop(future), future.result())
        workers.check()

    with executors.workers_of(executor) as workers:
        try:
            for game, pieces in itertools.groupby(missing(), lambda piece: piece.game):
                workers.use(games[game])
                for piece in pieces:
                    future, sent = workers.submit(design.arguments(piece))
                    pending[future], sizes[piece] = piece, sent + 8 * piece.runs * design.rounds
                    while full():
                        collect()
            while pending:
                collect()
        finally:
            for future in pending:
                future.cancel()


def _named_games(games: Any) -> dict[str, Playable]:
    if isinstance(games, Game | ChangingGame):
        games = [games]
    if not isinstance(games, Mapping):
        listed = checks.sequence("games", games, "a game, or several")
        games = {f"game {index}": game for index, game in enumerate(listed)}
    return {name: check_playable(game, f"games[{name!r}]") for name, game in _items("games", games)}


def _named_rules(rules: Any) -> dict[str, Rule]:
    if not isinstance(rules, Mapping):
        raise TypeError(f"rules must map names to rules, not {rules!r}")
    return {name: check_rule(rule, f"rules[{name!r}]") for name, rule in _items("rules", rules)}


def _items(argument: str, mapping: Mapping[Any, Any]) -> Iterable[tuple[str, Any]]:
    if not mapping:
        raise ValueError(f"{argument} must not be empty")
    for name in mapping:
        if not isinstance(name, str):
            raise TypeError(f"{argument} must be named by text, not {name!r}")
    return mapping.items()
