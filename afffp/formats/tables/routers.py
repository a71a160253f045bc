"""The tables of travel times that routing services answer with. All are in seconds."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._support.atomic import StrPath
from ...games.base import Game
from ..source import MOST_CELLS, counted, listed, shown, too_many, warn
from . import words
from .table import ROWS, Hints, Table, numbered

_SECONDS = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,9})?s")
_FAR = 1000  # metres: a point moved so far to reach a road is probably off the router's map
_QUOTED = 300  # characters of a service's message: enough for its advice
_FIELD_MASK = "ask for 'condition' and 'duration' in the field mask (X-Goog-FieldMask)"


class _Answer(NamedTuple):
    durations: Any  # a list for each source, with None for no route
    warning: str = ""
    remark: str = ""
    sources: Any = None  # names
    destinations: Any = None


def read(answer: Any, path: StrPath, **options: Any) -> tuple[Game, str] | None:
    """The game and a line on how it was read, or None if the JSON is no router's."""
    try:
        found = _recognised(answer)
    except (AttributeError, LookupError, OverflowError, TypeError) as error:
        reason = f"{shown(str(error.args[0]))} is missing" if type(error) is KeyError else error
        raise ValueError(f"this router's table is not as its service writes it: {reason}") from None
    if found is None:
        return None
    if found.warning:
        warn(path, found.warning)
    hints = Hints.of(options)
    hints.settled_kind("dispatch")
    times = _matrix(found.durations)
    names = [_names(found.sources, len(times)), _names(found.destinations, times.shape[1])]
    transposed = hints.rows is not None and ROWS[hints.rows][1]
    table = Table(
        "dispatch",
        f"a router's table with {'incidents' if transposed else 'ambulances'} as its sources",
        names[transposed],
        names[not transposed],
        times.T if transposed else times,
        ["times in seconds", *filter(None, [found.remark])],
    )
    return table.game_and_reading(hints)


def _recognised(answer: Any) -> _Answer | None:
    if isinstance(answer, list):
        pairs = [pair for pair in answer if isinstance(pair, dict)]
        for pair in pairs:
            _check_for_error({"error": pair.get("error")})
        keys = {"originIndex", "destinationIndex", "condition"}
        return _google_routes(answer) if any(keys & {*pair} for pair in pairs) else None
    if not isinstance(answer, dict):
        return None
    _check_for_error(answer)
    if "durations" in answer:
        return _osrm(answer)
    if "sources_to_targets" in answer:
        return _valhalla(answer["sources_to_targets"])
    if "rows" in answer and "origin_addresses" in answer:
        return _google_distance_matrix(answer)
    return None


def _check_for_error(answer: dict[str, Any]) -> None:
    error = answer.get("error")
    fields = answer | (error if isinstance(error, dict) else {})
    codes = {key: fields[key] for key in ("code", "status") if isinstance(fields.get(key), str)}
    said = [f"the {key} {shown(code)}" for key, code in codes.items() if code.lower() != "ok"]
    if said or not {"durations", "sources_to_targets", "rows"} & {*answer}:
        messages = filter(None, map(fields.get, ("error", "message", "error_message")))
        said += [f"the message {shown(m, _QUOTED)}" for m in messages if isinstance(m, str)]
    if said:
        raise ValueError(f"the router gave no table, but {' and '.join(said)}")


def _osrm(answer: dict[str, Any]) -> _Answer:
    """Mapbox and openrouteservice answer alike."""
    names: dict[str, list[Any]] = {"sources": [], "destinations": []}
    moved = []
    for key in names:
        for index, place in enumerate(answer.get(key) or []):
            get = (place if isinstance(place, dict) else {}).get
            names[key].append(get("name"))
            if (metres := get("distance") or get("snapped_distance") or 0) >= _FAR:
                moved.append(f"{key[:-1]} {index} by {metres / 1000:,.1f} km")
    guessed = len(answer.get("fallback_speed_cells") or [])
    remark = f"{counted(guessed, 'time')} estimated by the router, with no route" * bool(guessed)
    warning = f"the router moved points to reach a road, and timed them from there: {listed(moved)}"
    return _Answer(answer["durations"], warning * bool(moved), remark, *names.values())


def _valhalla(table: Any) -> _Answer:
    if isinstance(table, dict):
        return _Answer(table["durations"])
    return _Answer([[pair["time"] for pair in row] for row in table])


def _google_distance_matrix(answer: dict[str, Any]) -> _Answer:
    rows = [row["elements"] for row in answer["rows"]]
    traffic = any("duration_in_traffic" in pair for row in rows for pair in row)

    def seconds(pair: dict[str, Any]) -> Any:
        if pair["status"] == "OK":
            return (pair.get("duration_in_traffic") or pair["duration"])["value"]
        return None if words.is_no_route(pair["status"]) else pair["status"]

    times = [[seconds(pair) for pair in row] for row in rows]
    names = answer["origin_addresses"], answer.get("destination_addresses")
    return _Answer(times, "", "with traffic" * traffic, *names)


def _google_routes(pairs: list[Any]) -> _Answer:
    seconds: dict[tuple[int, int], Any] = {}
    for pair in pairs:
        # An index of 0 may be left out.
        at = pair.get("originIndex", 0), pair.get("destinationIndex", 0)
        if at in seconds or not all(type(index) is int and index >= 0 for index in at):
            raise ValueError(f"the pair {shown(str(at))} is repeated, or is no pair of indices")
        if code := pair.get("status", {}).get("code"):
            raise ValueError(f"the router failed on the pair {at}, with status {shown(str(code))}")
        if "duration" not in pair and pair.get("condition") != "ROUTE_NOT_FOUND":
            raise ValueError(f"the pair {at} has no duration, and may have no route: {_FIELD_MASK}")
        time = None if pair.get("condition") == "ROUTE_NOT_FOUND" else pair["duration"]
        seconds[at] = float(time[:-1]) if time and _SECONDS.fullmatch(time) else time
    sources, destinations = (max(indices) + 1 for indices in zip(*seconds, strict=True))
    if sources * destinations > len(seconds):
        raise ValueError("some pairs of an origin and a destination are missing")
    doubtful = 0 in seconds.values() and not any("condition" in pair for pair in pairs)
    times = [[seconds[i, j] for j in range(destinations)] for i in range(sources)]
    return _Answer(times, f"a time of 0 may stand for no route: {_FIELD_MASK}" * doubtful)


def _matrix(rows: Any) -> Any:
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and row for row in rows)):
        raise ValueError("durations must have a list of times for each source")
    if len(rows) * len(rows[0]) > MOST_CELLS:
        raise ValueError(too_many(len(rows) * len(rows[0]), "cells"))
    for source, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"source {source} has {len(row)} times, and source 0 {len(rows[0])}")
        for destination, time in enumerate(row):
            if time is not None and not (type(time) in (int, float) and 0 <= time < 1e300):
                raise ValueError(
                    f"the time from source {source} to destination {destination} must be null "
                    f"or at least 0, not {shown(str(time))}"
                )
    return np.array([[math.inf if time is None else time for time in row] for row in rows], float)


def _names(given: Any, count: int) -> list[str]:
    """A router names places by their streets, which may be missing or the same."""
    usable = isinstance(given, list) and all(isinstance(name, str) and name for name in given)
    return given if usable and len(set(given)) == len(given) == count else numbered(count)
