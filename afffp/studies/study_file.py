"""A study's TOML file: games, rules, and lists of values to sweep."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import re
import tomllib
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._support import checks, limits
from ..errors import FormatError
from ..formats import files
from ..formats.rule_names import RULE_OPTIONS, rule_from
from ..formats.source import Source, shown, too_many, unknown
from ..games import redrawn
from ..games.changing import Playable
from ..games.disaster import DisasterGame
from ..games.normal_form import climbing_hill
from ..games.vehicle import VehicleTargetGame
from ..lineup import Lineup
from ..rules import Rule
from ..schedules import Ramp
from ..simulation import check_noise
from .runner import check_players

VERSION = 1
MOST_VARIANTS = 1000
MOST_INSTANCES = 100_000
_MOST_BYTES = 2**20

# Each generator's maker, the sizes that it needs, and its other options.
_GENERATORS: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "hill": (None, (), ()),
    "vehicle": (VehicleTargetGame.random, ("vehicles", "targets"), ("instances", "change")),
    "disaster": (
        DisasterGame.random,
        ("ambulances", "incidents"),
        ("instances", "change", "penalty", "expectation", "standby"),
    ),
}
_CHANGING: dict[str, Any] = {"vehicle": redrawn.vehicles, "disaster": redrawn.town}
_BYTES_PER_EDIT = 2_000  # beside its figures, each of which is kept as given and as compiled
_TOP_KEYS = ("version", "title", "rounds", "runs", "seed", "noise", "games", "rules")
_GAME_KEYS = {
    *("name", "file", "generator", *files.OPTIONS),
    *(key for _, sizes, options in _GENERATORS.values() for key in sizes + options),
}

Entry = dict[str, Any]
Maker = Callable[[Entry], tuple[str, Any]]  # gives a usual name too


@dataclass
class Family:
    """Games whose results are averaged together."""

    settings: Entry
    n_players: int
    make: Callable[[], list[Playable]]


@dataclass
class Study:
    title: str
    rounds: int
    runs: int
    seed: int
    families: dict[str, Family]
    rules: dict[str, Rule]
    noise: float


def read(path: Path) -> Study:
    """Check the whole file, and one game of each family, before anything is played."""
    return _Reader(path).study()


class _Reader:
    def __init__(self, path: Path) -> None:
        self.folder, self.source = path.parent, Source(path, most=_MOST_BYTES)
        self.start = 0  # of the part in hand
        self.starts: dict[tuple[str, str], int] = {}  # of the table that made each game or rule

    def study(self) -> Study:
        top = self._parsed()
        self._check_keys(top, _TOP_KEYS)
        with self._blaming(top):
            checks.version("this study", top.get("version", VERSION), VERSION)
            for key in ("rounds", "games", "rules"):
                if key not in top:
                    raise ValueError(f"a study needs {key!r}")
            rounds = checks.integer("rounds", top["rounds"])
            runs = checks.integer("runs", top.get("runs", 1))
            seed = checks.integer("seed", top.get("seed", 0), 0, 2**63)
        rules = self._named(
            top, "rules", RULE_OPTIONS | {"name", "players"}, functools.partial(self._rule, rounds)
        )
        families = self._named(
            top, "games", _GAME_KEYS, functools.partial(self._family, seed, rounds)
        )
        with self._blaming({}):
            for (name, rule), (game, family) in itertools.product(rules.items(), families.items()):
                self.start = self.starts["rules", name]
                check_players(name, rule, game, family.n_players)
        self.start = 0
        with self._blaming(top):
            noise = check_noise(top.get("noise", 0), any(rule._measures for rule in rules.values()))
        title = str(top.get("title", Path(self.source.path).stem))
        return Study(title, rounds, runs, seed, families, rules, noise)

    def _parsed(self) -> Entry:
        try:
            return tomllib.loads(self.source.text)
        except RecursionError:
            raise FormatError("this TOML is nested too deeply", self.source.path) from None
        except ValueError as error:
            found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            reason, place = (found[1], map(int, found.groups()[1:])) if found else (error, ())
            raise FormatError(
                f"this is not valid TOML: {reason}", self.source.path, *place
            ) from None

    def _error(self, reason: str, key: str) -> FormatError:
        # tomllib keeps no places, so look the key up in the text.
        pattern = re.compile(rf"(?<![\w-])[\"']?{re.escape(key)}[\"']?[ \t]*[=\].]")
        found = pattern.search(self.source.text, self.start) if key else None
        return self.source.error(reason, found.start() if found else self.start)

    @contextlib.contextmanager
    def _blaming(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except FormatError:
            raise
        except (TypeError, ValueError, OSError) as error:
            words = re.findall(r"\w+", str(error))[:2] + ["file"] * isinstance(error, OSError)
            raise self._error(str(error), next((w for w in words if w in entry), "")) from None

    def _check_keys(self, entry: Entry, known: Collection[str]) -> None:
        for key in entry:
            if key not in known:
                raise self._error(unknown("key", key, known), key)

    def _named(self, top: Entry, part: str, known: Collection[str], make: Maker) -> dict[str, Any]:
        entries, self.start = top[part], 0
        if not _are_tables(entries):
            raise self._error(f"{part} must be one or more [[{part}]] tables", part)
        heads = re.finditer(rf"^[ \t]*\[\[\s*{part}\s*\]\]", self.source.text, re.MULTILINE)
        made: dict[str, Any] = {}
        for entry in entries:
            self.start = head.start() if (head := next(heads, None)) else 0
            self._check_keys(entry, known)
            variants = self._lineups if "players" in entry else self._variants
            for name, thing in variants(entry, part, len(made), make):
                if name in made:
                    raise self._error(f"two {part} are named {shown(name)}: give each a name", "")
                made[name], self.starts[part, name] = thing, self.start
        return made

    def _variants(self, entry: Entry, part: str, before: int, make: Maker) -> list[tuple[str, Any]]:
        """What each combination of an entry's swept values makes, with its name."""
        swept = {k: v for k, v in entry.items() if isinstance(v, list) and not _is_one_value(k, v)}
        count = math.prod(map(len, swept.values()))
        if count == 0:
            raise self._error(
                "a list of values to sweep is empty", min(swept, key=lambda k: len(swept[k]))
            )
        self._check_count(before + count, part)
        variants = []
        for values in itertools.product(*swept.values()):
            chosen = dict(zip(swept, values, strict=True))
            settings = entry | chosen
            given = settings.pop("name", None)
            with self._blaming(entry):
                usual, thing = make(settings)
            name = usual if given is None else str(given)
            named = ("name", *(() if given else ("rule", "memory", "file", "generator")))
            if details := [f"{k}={v}" for k, v in chosen.items() if k not in named]:
                name += f" ({', '.join(details)})"
            variants.append((name, thing))
        return variants

    def _lineups(self, entry: Entry, part: str, before: int, make: Maker) -> list[tuple[str, Any]]:
        """Every combination of the variants of each player's rule."""
        self._check_applies(entry, ("name", "players"), "a list of players: give it to each player")
        if not _are_tables(entry["players"]):
            example = '[{ rule = "hedge" }, { memory = "adaptive" }]'
            raise self._error(f"players must have a table for each, as in {example}", "players")
        choices, count = [], 1
        for player in entry["players"]:
            self._check_keys(player, RULE_OPTIONS | {"name"})
            choices.append(self._variants(player, part, before, make))
            count *= len(choices[-1])
            self._check_count(before + count, part)
        lineups = []
        for chosen in itertools.product(*choices):
            names, rules = zip(*chosen, strict=True)
            name = " vs ".join(names)
            if "name" in entry:
                name = f"{entry['name']} ({name})" if count > 1 else str(entry["name"])
            with self._blaming(entry):
                lineups.append((name, Lineup(rules)))
        return lineups

    def _check_count(self, count: int, part: str) -> None:
        if count > MOST_VARIANTS:
            raise self._error(too_many(count, part, MOST_VARIANTS), "")

    def _rule(self, rounds: int, settings: Entry) -> tuple[str, Rule]:
        for key in ("temperature", "penalty"):
            if isinstance(ramp := settings.get(key), dict):
                self._check_keys(ramp, ("start", "end", "rounds"))
                if len(ramp) < 3:
                    raise ValueError(f"{key} as a ramp needs start, end and rounds")
                settings[key] = Ramp(**ramp)
        name = str(settings.get("memory", settings.get("rule", "adaptive")))
        if settings.get("rule") == "continual-play" and "memory" in settings:
            name = f"continual-play, {name}"
        return name, rule_from(settings, rounds)

    def _family(self, seed: int, rounds: int, settings: Entry) -> tuple[str, Family]:
        options = dict(settings)
        if ("file" in options) == ("generator" in options):
            raise ValueError("each of the games needs either 'file' or 'generator'")
        if "file" in options:
            path = self.folder / str(options.pop("file"))
            self._check_applies(options, files.OPTIONS, "a file")
            game, how_read = files.read(path, **options)
            if how_read:
                warnings.warn(f"{path}: {how_read}", stacklevel=2)
            return path.name, Family(settings, game.n_players, lambda: [game])

        name = str(options.pop("generator"))
        if name not in _GENERATORS:
            raise ValueError(unknown("generator", name, _GENERATORS))
        random, sizes, others = _GENERATORS[name]
        self._check_applies(options, sizes + others, f"the {name} generator")
        if random is None:
            hill = climbing_hill()
            return name, Family(settings, hill.n_players, lambda: [hill])
        if missing := [key for key in sizes if key not in options]:
            raise ValueError(f"the {name} generator needs {missing[0]!r}")
        instances = checks.integer("instances", options.pop("instances", 1), most=MOST_INSTANCES)
        shape = [checks.integer(key, options[key]) for key in sizes]
        change = checks.number("change", options.pop("change", 0), 0, 1)
        edits = change * rounds * shape[1] * (_BYTES_PER_EDIT + 32 * max(shape))
        size = instances * int(24 * math.prod(shape) + edits)
        limits.require_memory(size, "this family", "use fewer instances")
        random(**options | dict.fromkeys(sizes, 1), rng=0)
        if change:
            random = functools.partial(_CHANGING[name], change=change, rounds=rounds)

        def make() -> list[Playable]:
            return [random(**options, rng=[seed, *shape, index]) for index in range(instances)]

        return name, Family(settings, shape[0], make)

    def _check_applies(self, options: Entry, allowed: Collection[str], what: str) -> None:
        for key in options:
            if key not in allowed:
                raise self._error(f"{key} does not apply to {what}", key)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(e, dict) for e in value)


def _is_one_value(key: str, value: list[Any]) -> bool:
    """Weights per player are a list too, and so are titles, but not one to sweep."""
    nested = bool(value) and all(isinstance(row, list) for row in value)
    return nested if key == "prior" else key in files.TITLES and not nested
