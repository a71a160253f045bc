"""What a table's titles and cells mean."""

from __future__ import annotations

import collections
import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from .cells import durations, numerals
from .cells.grid import UNCALCULATED

SAMPLE = 100  # rows or cells that are enough to tell what the rest are

# The first cell of the row that gives each column's casualties or value, in afffp's own table.
MARKERS = {"casualties": "dispatch", "value": "vehicle", "values": "vehicle"}
PLAYER_WORDS = ("ambulance", "ambulances", "vehicle", "vehicles")
PLAYERS = (*PLAYER_WORDS, "unit", "units", "agent", "agents", "crew", "robot", "drone", "worker")
TASKS = ("incident", "incidents", "target", "targets", "task", "tasks", "job", "jobs", "call")
# In each of these two, an earlier word wins if a table has several.
ORIGINS = (*PLAYERS, "origin", "origins", "from", "source", "sources", "input", "station", "depot")
DESTINATIONS = (*TASKS, "destination", "destinations", "dest", "to")
# These are too common to show that a table is long, but they show which column says who goes.
SENDERS = (
    *(*ORIGINS, "warehouse", "plant", "factory", "supplier", "employee", "driver", "truck"),
    *("person", "staff", "teacher", "student", "nurse", "technician", "von", "départ", "origen"),
    "wache",
)
RECEIVERS = (
    *(*DESTINATIONS, "customer", "client", "market", "store", "order", "project", "patient"),
    *("course", "class", "shift", "slot", "route", "nach", "ziel", "arrivée", "destino", "end"),
)
NAMES = ("name", "names", "label", "callsign", "call sign")
ROLES = ("kind", "type", "role", "category")
INDEXES = ("", "index", "level 0", "row", "no", "nr", "#", "id")
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
TOTALS = (
    *("total", "totals", "grand total", "subtotal", "sum", "average", "mean"),
    *("summe", "gesamt", "gesamtergebnis", "total général", "total general", "totale", "totaal"),
)
STATES = (
    *("status", "state", "available", "availability", "active", "busy", "offline"),
    *("unavailable", "inactive", "off duty", "out of service", "in service", "closed"),
)

CAPACITY = ("capacity", "capacities")
SEATS = (*CAPACITY, "seats", "stretchers")
CASUALTIES = ("casualties", "casualty", "patients", "people", "injured", "victims", "demand")
VALUES = ("value", "values", "target value")
_SIDES = {"capacity": SEATS, "casualties": CASUALTIES, "value": VALUES}
TIMES = (
    *("", "time", "times", "duration", "durations", "eta", "traveltime"),
    *(f"{way} time" for way in ("travel", "drive", "driving", "response")),
)
COSTS = ("cost", "costs", "total cost", "distance", "km", "miles", "metres", "meters")
# Figures of which more is better.
_SCORES = (
    *("profit", "score", "benefit", "revenue", "reward", "preference", "rating", "payoff"),
    *("satisfaction", "suitability", "similarity", "affinity", "productivity", "skill"),
    *("gewinn", "nutzen", "bénéfice", "beneficio", "ganancia", "lucro", "profitto", "winst"),
)
# These mean scores only as the whole title, or as in "Sales by region".
_LONE_SCORES = (
    *("utility", "gain", "sales", "efficiency", "points", "income", "margin", "yield", "fit"),
    *("savings", "punkte", "umsatz", "puntos", "puntuación", "punteggio"),
)
CHANCES = ("probability", "prob", "chance", "success", "success probability")

IDS = ("id", "no", "nr", "number", "code", "index", "#")
SUPPLIES = ("supply", "stock", "inventory", "available", "availability", "quantity", "qty", "slots")
# Numbers that people keep beside a matrix: about a player or a task, and not about a pair.
SIDE_DATA = (
    *(*IDS, *SUPPLIES, "priority", "prio", "severity", "urgency", "triage", "rank", "weight"),
    *("priorität", "priorité", "prioridad", "prioridade", "priorità", "prioriteit", "nummer"),
    *("hour", "hours", "weekday", "week", "month", "year", "date", "timestamp", "deadline"),
    *("lat", "latitude", "lon", "lng", "longitude", "zip", "postcode", "zone", "age"),
    *("count", "size", "amount", "limit", "population", "required", "requirement"),
    *("status", "type", "category", "level", "rate", "budget", "speed", "price"),
    *("time", "minutes", "seconds", "duration", "distance", "km", "metres", "cost"),
)

LATITUDES = ("lat", "latitude")
LONGITUDES = ("lon", "lng", "long", "longitude")
EASTINGS = ("x", "easting")
NORTHINGS = ("y", "northing")

KILOMETRES_IN = {"km": 1.0, "mi": 1.609344, "miles": 1.609344}
KILOMETRES_IN |= dict.fromkeys(["m", "meters", "metres"], 0.001)

_ABSENT = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—"}
# What routers, and people, write for "cannot get there".
_NO_ROUTE = {
    *(*_ABSENT, "inf", "+inf", "infinity", "∞"),
    *("zero results", "not found", "max route length exceeded", "route not found"),
    *("no route", "noroute", "no route found", "no segment", "nosegment", "no path"),
    *("unreachable", "not reachable", "unroutable", "nat"),
}

_DIGIT = re.compile("[0-9]")
_WHOLE = re.compile(r"[0-9]+(?:\.0)?")
_DECIMAL = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
# Programs write the largest double for "never". Rounded for print, it overflows.
_LARGEST_DOUBLE = re.compile(r"-?1[.,](?:79[0-9]*|80*)e\+?308")
_NUMBERING = re.compile(r"[0-9]+|(?<![^ _\-])[^\W\d]$")
_FORM_ITEM = re.compile(r"(?<=\S )\[[^\[\]]+\]$")  # a form's grid gives "Question [Item]"
_SUMMARY = re.compile(r"(?:row|col\w*)\.? ?(?:min|max)(?:im(?:um|a))?\.?|maximin|minimax")
_TIME = re.compile(r"time|dur[aé]|zeit|dauer|tijd|ti?emp[os]|\b(?:eta|mins?|minut\w+|sec\w*s)\b")
_TIME_OF_DAY = re.compile(r"[012]?[0-9]:[0-5][05](?::00)?")
_TIMESTAMP = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4},?[ T][0-9]{1,2}[:.][0-9]{2}.*")
_PLACE = r"(?:#? ?[0-9]{1,2} ?(?:st|nd|rd|th)?|first|second|third|fourth|fifth|top|last)"
_CHOICE = r"(?:choice|pref|preference|pick|wish|rank|wahl|wunsch|choix)"
_NUMBERED_CHOICE = re.compile(rf"{_PLACE} ?{_CHOICE}|{_CHOICE} ?{_PLACE}")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_PANDAS_BLANK = re.compile(r"Unnamed: \d+(?:\.\d+)?")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_FILLER = re.compile(r"^(?:number|num|no|n) (?:of )?(?=.)| (?:id|name|index|count)$")
_CLOCKS = {"h:mm": "hours", "hh:mm": "hours", "m:ss": "minutes", "mm:ss": "minutes"}


class Title(NamedTuple):
    word: str
    unit: str


def key(name: str) -> str:
    """A key that is equal for names that differ only in letter case and spaces."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


@functools.lru_cache(maxsize=4096)
def title(cell: str) -> Title:
    """A title in a standard form: "Travel_Time (min)" is ("travel time", "minutes").

    A title that is only a unit of time has an empty word.
    """
    text = "" if is_blank(cell) else unicodedata.normalize("NFKC", cell[:100])
    text = key(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", text))
    if brackets := _BRACKETS.search(text):
        text, unit = text[: brackets.start()].strip(), brackets[1].strip().removeprefix("in ")
    else:
        before, _, last = text.rpartition(" ")
        # Alone, a letter is a name, "hour" is a time of day, and "km" is the quantity.
        is_unit = last in durations.UNITS and len(text) > 1 and text not in ("hour", "day")
        is_unit |= bool(before) and last in KILOMETRES_IN
        text, unit = (before.removesuffix(" in"), last) if is_unit else (text, "")
    return Title(_FILLER.sub("", text), durations.UNITS.get(unit) or _CLOCKS.get(unit, unit))


def means(cell: str, vocabulary: tuple[str, ...]) -> bool:
    """Whether a title names one of these quantities, in any unit."""
    return not is_blank(cell) and title(cell).word in vocabulary


def is_one_of(cell: str, vocabulary: tuple[str, ...]) -> bool:
    """Whether a title is one of these words with no unit, so that "Target H" stays a name."""
    word, unit = title(cell)
    return word in vocabulary and not unit


def tokens(cell: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|#", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell[:200])))


def direction_words(cell: str) -> set[str]:
    """A title's words. Alone, "van" says who goes, but in a longer title it may be Dutch "of"."""
    return {"vehicle"} if is_one_of(cell, ("van", "vans")) else {*tokens(cell)}


def mentions_time(cell: str) -> bool:
    return title(cell).unit in durations.SECONDS_IN or bool(_TIME.search(" ".join(tokens(cell))))


def mentions_score(cell: str) -> bool:
    found = {token.removesuffix("s") for token in tokens(cell)}
    alone = re.split(" (?:by|per) ", title(cell).word)[0] in _LONE_SCORES
    return alone or (bool(found & {*_SCORES}) and not found & {*TIMES, *COSTS})


def is_measure(cell: str) -> bool:
    return means(cell, TIMES + CHANCES + COSTS) or mentions_score(cell)


def is_choice(cell: str) -> bool:
    """Whether a title is one such as "choice1" or "Second preference"."""
    return bool(_NUMBERED_CHOICE.fullmatch(key(re.sub(r"[_.\-]", " ", cell[:100]))))


def mentions_name(cell: str) -> bool:
    """Whether a title is one such as "Surname", "Your full name" or "Student"."""
    known = (*SENDERS, *NAMES, "first", "last", "nom", "prénom", "nombre", "nome", "naam")
    return any(token.endswith("name") or token in known for token in tokens(cell))


def in_series(names: list[str]) -> list[bool]:
    """Whether each differs from another only as T1, Site A or Rank [Attic] might."""
    plain = (_FORM_ITEM.sub(_item, name) for name in names)
    stems = [_NUMBERING.sub("#", name.casefold()) for name in plain]
    counts = collections.Counter(stems)
    return [counts[stem] > 1 and "#" in stem for stem in stems]


def _item(brackets: re.Match[str]) -> str:
    """A unit, as in "Distance [km]", is no item of a series."""
    text = key(brackets[0][1:-1])
    return brackets[0] if len(text) > 1 and text in {*durations.UNITS, *KILOMETRES_IN} else "#"


def is_extreme(cell: str) -> bool:
    """Whether a title is one such as "Row min", which textbooks put beside a matrix."""
    return bool(_SUMMARY.fullmatch(key(cell)))


def side_named(cell: str) -> str | None:
    """Which of "capacity", "casualties" and "value" a title means, if any."""
    return next((what for what, known in _SIDES.items() if means(cell, known)), None)


def corner(cell: str) -> tuple[str, str]:
    """What a matrix's first title, such as "from/to", says of its rows and of its columns."""
    down, across, *_ = *map(title, re.split(r"[/\\]", cell, maxsplit=2)), title("")
    return down.word * (not down.unit), across.word * (not across.unit)


def heads_names(cell: str) -> bool:
    return not set(corner(cell)).isdisjoint(ORIGINS + DESTINATIONS + NAMES)


def is_blank(cell: str) -> bool:
    """Whether a title is empty, or what pandas puts in the place of an empty one."""
    return not cell or bool(_PANDAS_BLANK.fullmatch(cell))


def is_absent(cell: str) -> bool:
    return cell.casefold() in _ABSENT


def is_no_route(cell: str) -> bool:
    word = cell.casefold()
    return word.replace("_", " ") in _NO_ROUTE or bool(_LARGEST_DOUBLE.fullmatch(word))


def is_number(cell: str) -> bool:
    """Whether a cell is a number or a duration, or a formula's failed attempt at one."""
    if _DECIMAL.fullmatch(cell) or cell == UNCALCULATED or _SPREADSHEET_ERROR.fullmatch(cell):
        return True
    return bool(
        _DIGIT.search(cell)
        and (numerals.marks_that_fit(cell) or any(durations.parse(cell, mark) for mark in ".,"))
    )


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_no_route(cell)


def has_number(cells: Iterable[str]) -> bool:
    return any(map(is_number, cells))


def mostly_text(cells: Iterable[str]) -> bool:
    filled = list(itertools.islice(filter(None, cells), SAMPLE))
    return 2 * sum(map(is_text, filled)) > len(filled)


def are_whole(cells: Iterable[str]) -> bool:
    return all(map(_WHOLE.fullmatch, cells))


def could_be_ids(cells: list[str]) -> bool:
    """Whether cells are whole numbers, all different."""
    return are_whole(cells) and len(set(cells)) == len(cells)


def are_times_of_day(cells: list[str], beside: Iterable[str]) -> bool:
    """Whether cells such as 08:00 are names, as the figures beside them are written otherwise."""
    if len(cells) < 2 or not all(map(_TIME_OF_DAY.fullmatch, cells)):
        return False
    figures = list(filter(is_number, itertools.islice(beside, SAMPLE)))
    return bool(figures) and not any(":" in cell for cell in figures)


def are_timestamps(cells: list[str]) -> bool:
    return bool(cells) and all(map(_TIMESTAMP.fullmatch, cells))


def counts_up(cells: list[str]) -> bool:
    return any(all(c == str(n) for n, c in enumerate(cells, first)) for first in (0, 1))
