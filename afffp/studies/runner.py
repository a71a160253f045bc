"""`compare`: play every piece of a study, here or on an executor."""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Iterable, Iterator, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any

from .._support import checks, limits, progress
from .._support.atomic import StrPath
from .._support.checks import Seed
from ..games.base import Game
from ..games.changing import ChangingGame, Playable, check_playable, first_game
from ..lineup import Lineup, Rules, check_rules
from ..rules import Rule
from ..simulation import check_noise
from . import executors
from .comparison import Comparison
from .pieces import EXTRAS, Design, Outcome, Piece, pieces_of, play_piece, widths_of
from .players import PlayerMeasures, Take
from .stores import FolderStore, MemoryStore, Store, read_record

# Of games sent and results awaited. This bounds the driver's memory, and a scheduler's.
_MOST_BYTES_IN_FLIGHT = 2**27


def compare(
    games: Playable | Iterable[Playable] | Mapping[str, Playable],
    rules: Mapping[str, Rules],
    *,
    rounds: int,
    runs: int = 1,
    rng: Seed = None,
    executor: futures.Executor | None = None,
    out: StrPath | None = None,
    threads: int | None = None,
    noise: float = 0.0,
) -> Comparison:
    """Play each rule on each game, with the same random numbers for all rules.

    Parameters
    ----------
    games : a game, several, or a mapping from names to games
        Any may be a `ChangingGame`.
    rules : mapping from names to rules
        An entry may be a list with a rule for each player, as in `play`.
    rounds, runs : int
    rng : optional
        Anything that `numpy.random.default_rng` takes. The first game's runs are those of `play`.
    executor : concurrent.futures.Executor, optional
        Where to play; by default in this process's threads. The results are the same to the bit.
        For Dask, pass ``client.get_executor()``.
    out : path, optional
        A folder in which each piece is saved as it ends, rather than kept in memory. The same
        call then resumes an interrupted study, and a different study is refused.
    threads : int, optional
        The most to use in this process; by default all processors, but one for a utility, memory
        or rule that is written in Python.
    noise : float
        As in `play`, for the rules that learn from rewards. At least one must.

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
    if threads is not None:
        threads = checks.integer("threads", threads)
    noise = check_noise(noise, any(rule._measures for rule in named_rules.values()))
    for name, rule in named_rules.items():
        for title, game in named_games.items():
            check_players(name, rule, title, game.n_players)
            rule._prior_for(first_game(game))
    summaries = 8 * len(named_rules) * (4 * len(named_games) * runs + 8 * rounds)
    limits.require_memory(summaries, "this comparison's summary", "use fewer runs or rounds")

    record = None if out is None else read_record(Path(out))
    key = record["key"] if record and rng is None else checks.key(rng)
    design = Design(named_games, named_rules, rounds, runs, key, noise)
    store = MemoryStore(design) if out is None else FolderStore(design, Path(out))
    with progress.task("Comparing", len(named_rules) * len(named_games) * runs) as advance:
        _play_missing(design, store, executor, threads, advance)
    # By the time that a piece is played again, the executor may have been shut down.
    replay = functools.partial(_play, design, EXTRAS, None, threads)
    return Comparison(design, store, PlayerMeasures(design, store, replay))


def check_players(name: str, rule: Rule, game: str, n_players: int) -> None:
    if isinstance(rule, Lineup) and len(rule.rules) != n_players:
        raise ValueError(
            f"{name!r} must have a rule for each of the {n_players} players of {game!r}, "
            f"but has {len(rule.rules)}"
        )


def _play_missing(
    design: Design,
    store: Store,
    executor: futures.Executor | None,
    threads: int | None,
    advance: progress.Advance,
) -> None:
    def missing() -> Iterator[Piece]:
        # Game by game, so that each is sent to a cluster once.
        by_rule = (pieces_of(rule, store.blocks, design.runs) for rule in range(len(design.rules)))
        for piece in heapq.merge(*by_rule, key=lambda piece: piece.game):
            if store.has(piece):
                advance(piece.runs)
            else:
                yield piece

    def save(piece: Piece, outcome: Outcome) -> None:
        store.put(piece, outcome)
        advance(piece.runs)

    _play(design, store.extras, executor, threads, missing(), save)


def _play(
    design: Design,
    extras: tuple[str, ...],
    executor: futures.Executor | None,
    threads: int | None,
    pieces: Iterable[Piece],
    take: Take,
) -> None:
    """Play pieces that are in the order of their games, and hand each to `take` as it ends."""
    games = list(design.games.values())
    # A user's function is not known to be safe in threads.
    custom = any(rule._custom is not None for rule in design.rules.values())
    if threads is None and (custom or any(game.calls_python for game in games)):
        threads = 1
    if executor is None and threads == 1:
        for piece in pieces:
            take(piece, play_piece(games[piece.game], *design.arguments(piece), extras))
        return

    pending: dict[futures.Future[Outcome], Piece] = {}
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
            take(pending.pop(future), future.result())
        workers.check()

    with executors.workers_of(executor, threads) as workers:
        try:
            for game, of_game in itertools.groupby(pieces, lambda piece: piece.game):
                workers.use(games[game])
                widths = widths_of(games[game], design.rounds)
                run_bytes = 8 * sum(widths[part] for part in ("utility", *extras))
                for piece in of_game:
                    future, sent = workers.submit((*design.arguments(piece), extras))
                    pending[future], sizes[piece] = piece, sent + piece.runs * run_bytes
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
    return {name: check_rules(rule, f"rules[{name!r}]") for name, rule in _items("rules", rules)}


def _items(argument: str, mapping: Mapping[Any, Any]) -> Iterable[tuple[str, Any]]:
    if not mapping:
        raise ValueError(f"{argument} must not be empty")
    for name in mapping:
        if not isinstance(name, str):
            raise TypeError(f"{argument} must be named by text, not {name!r}")
    return mapping.items()
