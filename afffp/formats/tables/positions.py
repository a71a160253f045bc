"""A list of ambulances and incidents, each with its coordinates."""

from __future__ import annotations

import functools

import numpy as np

from ..._support.checks import Floats
from ..source import option, shown, warn
from . import words
from .cells.grid import Array
from .figures import PEOPLE, SEATS, Figures, Quantity
from .layout import Layout
from .table import AS_MATRIX, Fit, Proposal, Table, numbered

_EARTH_RADIUS = 6371.0088  # the mean, in kilometres
_LATITUDE = Quantity("a latitude", "from -90 to 90 degrees", -90, 90)
_LONGITUDE = Quantity("a longitude", "from -180 to 360 degrees", -180, 360)
_COORDINATE = Quantity("a coordinate", "within ±1e15", -1e15, 1e15)
# Places in degrees lie far from the origin for their spread, by this factor at least.
_LEAST_OFFSET = 3
_ADD_KIND = "add a column 'kind', with 'ambulance' or 'incident' in each row"


def propose(layout: Layout) -> Proposal | str:
    def has(*vocabularies: tuple[str, ...]) -> bool:
        return all(map(layout.measuring, vocabularies))

    if len(layout.cells) < 2 or words.has_number(layout.titles):
        return "it has no titles"
    role = _role_column(layout)
    read, planar = functools.partial(_read, layout, role), has(words.EASTINGS, words.NORTHINGS)
    divided = role is not None or has(words.SEATS, words.CASUALTIES)
    both = role is not None and has(words.ROLES) and {0, 1} <= _sides(layout, role)
    if has(words.LATITUDES, words.LONGITUDES) or (planar and divided) or both:
        return Proposal(Fit.LIKELY, read)
    # Alone, x and y may be the names of two incidents.
    others = [title for title in layout.titles[1:] if not words.means(title, ("x", "y"))]
    if planar and not any(others) and not words.is_blank(layout.titles[0]):
        return Proposal(Fit.POSSIBLE, read, _ADD_KIND)
    return "it lacks the columns 'kind', and 'lat' and 'lon' or 'x' and 'y'"


def _read(layout: Layout, role: int | None) -> Table:
    hints, header, body = layout.hints, layout.cells[0], layout.cells[1:]
    hints.refuse("a list of positions", "unit", "maximise")
    one, other = layout.only(words.LATITUDES), layout.only(words.LONGITUDES)
    if not (on_earth := None not in (one, other)):
        one, other = layout.only(words.EASTINGS), layout.only(words.NORTHINGS)
    if one is None or other is None:
        reason = "a list of positions needs the columns 'lat' and 'lon', or 'x' and 'y'"
        raise header.error(f"{reason}: add them, {AS_MATRIX}")
    seats, people = layout.only(words.SEATS), layout.only(words.CASUALTIES)
    valued = people is None and layout.only(words.VALUES) is not None
    if (hints.kind or "vehicle" * valued) == "vehicle":
        raise header.error(
            "positions give travel times, but no chances of success for a vehicle table: "
            f"list the chances, or give {option('kind', 'dispatch')}"
        )
    numeric = [column for column in (one, other, seats, people) if column is not None]
    name = _name_column(layout, [role, *numeric])
    layout.use([name, role, *numeric])
    incident = _incidents(layout, role, seats, people)
    groups = ~incident, incident
    layout.grid.check_size(int(groups[0].sum()) * int(groups[1].sum()))

    reader = Figures(layout, body[:, numeric], small=on_earth)
    x = reader.numbers(body[:, one], _LATITUDE if on_earth else _COORDINATE)
    y = reader.numbers(body[:, other], _LONGITUDE if on_earth else _COORDINATE)
    first, second = ([values[group] for group in groups] for values in (x, y))
    if on_earth:
        distances, measure = _great_circle(first, second), "great-circle kilometres"
    else:
        distances = np.hypot(first[0][:, None] - first[1], second[0][:, None] - second[1])
        measure, titles = "straight-line distances", [*map(words.title, header[[one, other]])]
        units = {unit for _, unit in titles if unit}
        if not units & {*words.KILOMETRES_IN} and _look_like_degrees(x, y):
            advice = "title them 'lon' and 'lat' if they are, or 'x (km)' and 'y (km)' if not"
            warn(
                layout.grid.path, f"x and y look like degrees, but were taken as lengths: {advice}"
            )
        if hints.speed is not None:
            unit = units.pop() if units else "km" if titles[0].word == "x" else "m"
            if units or unit not in words.KILOMETRES_IN:
                raise header[one].error("for a speed, both coordinates must be in km, m or mi")
            distances *= words.KILOMETRES_IN[unit]
            measure += f" in {unit}"
    if hints.speed is None:
        layout.remarks.append(f"{measure} stand for times, as no speed was given")
    else:
        distances *= 60 / hints.speed
        layout.remarks.append(f"times in minutes, from {measure} at {hints.speed:g} km/h")
    players, tasks = (
        numbered(rows.sum()) if name is None else layout.names(body[rows, name]) for rows in groups
    )
    capacities = None if seats is None else reader.numbers(body[~incident, seats], SEATS)
    amounts = None if people is None else reader.numbers(body[incident, people], PEOPLE)
    shape = "a list of positions"
    return Table("dispatch", shape, players, tasks, distances, layout.remarks, capacities, amounts)


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    near, far = sorted((np.abs(x).max(), np.abs(y).max()))
    fractions = (x % 1).any() or (y % 1).any()
    return bool(near <= 90 and _LEAST_OFFSET * max(np.ptp(x), np.ptp(y)) < far <= 180 and fractions)


def _name_column(layout: Layout, taken: list[int | None]) -> int | None:
    columns = layout.titled((*words.NAMES, "id", *words.ORIGINS))
    for column, title in enumerate(layout.titles):
        sample, notes = layout.sample(column), words.is_one_of(title, words.NOTES + words.STATES)
        if not notes and all(sample) and words.mostly_text(sample):
            columns.append(column)
    return next((column for column in columns if column not in taken), None)


def _incidents(layout: Layout, role: int | None, seats: int | None, people: int | None) -> Array:
    """Whether each row is an incident, and not an ambulance."""
    header, body = layout.cells[0], layout.cells[1:]
    if role is not None:
        sides = body[:, role].map(_side, int)
        if wrong := body[sides < 0, role]:
            reason = f"expected 'ambulance' or 'incident', not {shown(wrong.text)}"
            advice = f", or give {option('ignore', wrong.text)}" * bool(wrong.text)
            raise wrong.error(f"{reason}: correct it{advice}")
    elif seats is not None and people is not None:
        given = body[:, [seats, people]].map(lambda cell: cell != "0" and not words.is_absent(cell))
        sides = given[:, 1]
        if wrong := body[given[:, 0] == sides, seats]:
            raise wrong.error(f"a row must have either a capacity or casualties; or {_ADD_KIND}")
    else:
        reason = f"nothing tells the ambulances from the incidents: {_ADD_KIND}"
        axes = header[layout.measuring(words.LATITUDES + words.LONGITUDES)]
        raise header.error(f"{reason}, or give {option('ignore', *axes)} if it is a matrix")
    if sides.all() or not sides.any():
        missing = "ambulances" if sides.all() else "incidents"
        raise header[role or 0].error(f"this list of positions has no {missing}")
    return sides > 0


def _side(cell: str) -> int:
    """0 for a word for an ambulance, 1 for a word for an incident, and otherwise -1."""
    sides = (words.ORIGINS, words.DESTINATIONS)
    return next((side for side, known in enumerate(sides) if words.is_one_of(cell, known)), -1)


def _sides(layout: Layout, column: int) -> set[int]:
    return {*np.unique(layout.cells[1:, column].map(_side, int))}


def _role_column(layout: Layout) -> int | None:
    """The column that says of each row whether it is an ambulance or an incident."""
    for column, (title, first) in enumerate(zip(layout.titles, layout.cells[1], strict=True)):
        titled = words.is_one_of(title, words.ROLES)
        if titled or _side(first) >= 0:
            sides = _sides(layout, column)
            if sides - {-1} if titled else sides == {0, 1}:
                return column
    return None


def _great_circle(latitudes: list[Floats], longitudes: list[Floats]) -> Floats:
    """Kilometres from each of the first places to each of the second, by the haversine formula."""
    start, end = np.radians(latitudes[0])[:, None], np.radians(latitudes[1])
    across = np.radians(longitudes[0][:, None] - longitudes[1])
    share = np.sin((end - start) / 2) ** 2 + np.cos(start) * np.cos(end) * np.sin(across / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1))))
