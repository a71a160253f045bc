"""afffp's own format, for any game made of data. JSON has no infinity, so null stands in."""

from __future__ import annotations

import json
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import kinds
from ..._support import checks
from ...errors import FormatError
from ...games.base import Game
from ...games.constraint import ConstraintGame
from ...games.disaster import DisasterGame
from ...games.normal_form import NormalFormGame
from ...games.vehicle import VehicleTargetGame
from ..source import MOST_CELLS, Source, shown, too_many, unknown
from ..tables import routers

FORMAT = "afffp-game"
VERSION = 2  # which adds upper_bound


@dataclass(frozen=True)
class Schema:
    """How one kind of game is saved."""

    make: Callable[..., Game] | None  # from the keys, and the names
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()  # which `load`'s options may replace
    fields: Callable[[Any], dict[str, Any]] = operator.methodcaller("arguments")


def _disaster(times: Any, **others: Any) -> Game:
    return DisasterGame(_infinite(times), **others)


def _constraint(n_actions: Any, tables: Any, constraints: Any, **others: Any) -> Game:
    pairs = _constraints(constraints, tables)
    cells = int(checks.counts("n_actions", n_actions, 1).sum(dtype=float))
    if cells > MOST_CELLS:
        raise ValueError(too_many(cells, "actions"))
    return ConstraintGame(n_actions, pairs, **others)


def _constraint_fields(game: ConstraintGame) -> dict[str, Any]:
    constraints = [
        {"players": scope, "table": int(table)}
        for (scope, _), table in zip(game.constraints, game.graph.table_of, strict=True)
    ]
    fields = {"n_actions": game.n_actions, "constraints": constraints, "tables": game.graph.tables}
    return fields if game.upper_bound is None else fields | {"upper_bound": game.upper_bound}


UNSAVED = Schema(None)
NORMAL_FORM = Schema(NormalFormGame, ("payoffs",))
VEHICLE_TARGET = Schema(VehicleTargetGame, ("values", "success"))
DISASTER = Schema(
    _disaster, ("times", "capacities", "casualties"), ("penalty", "expectation", "standby")
)
CONSTRAINT = Schema(
    _constraint, ("n_actions", "tables", "constraints"), ("upper_bound",), _constraint_fields
)


def text(game: Game) -> str:
    schema: Schema = kinds.part(game.kind, "saved")
    if schema.make is None:
        raise ValueError(f"{game!r} holds a Python function, and a file holds only data")
    fields = schema.fields(game)
    # The least version that will do, so that older releases can read what they understand.
    version = 2 if "upper_bound" in fields else 1
    fields = {"format": FORMAT, "version": version, "type": game.kind, **fields}
    fields |= {key: names for key, names in game.given_names().items() if names is not None}
    if (names := fields.get("action_names")) and all(row == names[0] for row in names):
        fields["action_names"] = names[0]
    lines = [
        f" {json.dumps(key)}: {json.dumps(value, default=_nested, allow_nan=False)}"
        for key, value in fields.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(source: Source, **options: Any) -> Game:
    fields = _parsed(source)
    if not isinstance(fields, dict) or fields.pop("format", None) != FORMAT:
        if (table := routers.read(fields, source.path, **options)) is None:
            reason = f'this is not a saved game: it lacks "format": "{FORMAT}"'
            raise FormatError(f'{reason}; nor a router\'s table of "durations"', source.path)
        game, source.reading = table
        return game
    checks.version("this game", fields.pop("version", None), VERSION)
    kind = str(fields.pop("type", ""))
    schemas = {name: kinds.part(name, "saved") for name in kinds.KINDS}
    schemas = {name: schema for name, schema in schemas.items() if schema.make is not None}
    if kind not in schemas:
        raise ValueError(unknown("type of game", kind, schemas))
    schema = schemas[kind]
    known = (*schema.required, *schema.optional, "player_names", "action_names")
    for key in fields:
        if key not in known:
            raise ValueError(unknown("key", key, known))
    for key in schema.required:
        if key not in fields:
            raise ValueError(f"a {kind} game needs the key {key!r}")
    for option in options:
        if option in ("kind", "rows"):
            raise ValueError(f"{option} does not apply to a saved game")
        if option not in schema.optional:
            raise ValueError(f"{option} is for a disaster game, not a {kind} game")
    if fields.get("standby") is True and options.get("standby") is False:
        raise ValueError("this game was saved with standby, which cannot be taken away")
    saved: Game = schema.make(**fields | options)
    return saved


def _nested(array: Any) -> Any:
    entries = array.astype(object)
    entries[np.isinf(array)] = None
    return entries.tolist()


def _infinite(value: Any, depth: int = 0) -> Any:
    if isinstance(value, list) and depth < 64:
        return [item if type(item) is float else _infinite(item, depth + 1) for item in value]
    return math.inf if value is None else value


def _constraints(entries: Any, listed: Any) -> list[tuple[Any, Any]]:
    tables = [_infinite(table) for table in checks.sequence("tables", listed, "a list")]
    constraints = []
    for index, entry in enumerate(checks.sequence("constraints", entries, "a list")):
        if not isinstance(entry, dict) or set(entry) != {"players", "table"}:
            raise ValueError(f"constraints[{index}] must have the keys 'players' and 'table'")
        table = checks.integer(f"constraints[{index}]'s table", entry["table"], 0, len(tables) - 1)
        constraints.append((entry["players"], tables[table]))
    return constraints


def _parsed(source: Source) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = {}
        for key, value in pairs:
            if key in fields:
                raise source.error(
                    f"the key {shown(key)} is repeated", source.text.rfind(f'"{key}"')
                )
            fields[key] = value
        return fields

    try:
        return json.loads(source.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON: {error.msg}", error.pos) from None
    except RecursionError:
        raise FormatError("this JSON is nested too deeply", source.path) from None
