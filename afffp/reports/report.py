"""A folder with one self-contained page, its figures and tables as files, and a manifest."""

from __future__ import annotations

import base64
import importlib.metadata
import json
import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from .._support import atomic
from ..compiled import backend
from ..formats.tables.cells.delimited import csv_text
from ..intervals import Estimate
from . import text
from .claims import TALLY_HEADER, Claim, tally
from .text import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "afffp-manifest"
VERSION = 1


@dataclass
class Table:
    name: str  # of its file
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    collapsed: bool = False

    def csv(self) -> str:
        """An estimate takes three columns."""
        wide = [
            any(isinstance(row[c], Estimate) for row in self.rows) for c in range(len(self.header))
        ]
        header = [
            [name, f"{name}, low", f"{name}, high"][: 1 + 2 * spread]
            for name, spread in zip(self.header, wide, strict=True)
        ]
        rows: list[list[object]] = [[name for names in header for name in names]]
        for row in self.rows:
            rows.append([])
            for cell, spread in zip(row, wide, strict=True):
                parts = cell if isinstance(cell, Estimate) else (cell, None, None)
                rows[-1] += [part if part == part else None for part in parts[: 1 + 2 * spread]]
        return csv_text(rows)


@dataclass
class Picture:
    name: str  # of its files
    caption: str
    draw: Callable[[], Figure]


@dataclass
class Section:
    name: str
    title: str
    summary: str
    parameters: dict[str, Any]
    claims: list[Claim] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def in_brief(sections: Sequence[Section]) -> Table:
    """How many claims had each verdict. It has no rows if the sections test none."""
    claims = {section.name: section.claims for section in sections}
    explained = sum(bool(c.contradiction) and not c.implied for s in sections for c in s.claims)
    note = f"A setting that contradicts the paper would make {explained} more of its claims hold."
    return Table("brief", note if explained else "", TALLY_HEADER, tally(claims))


def _verdicts(sections: Sequence[Section]) -> Table:
    header = (
        "experiment",
        "claim",
        "verdict",
        "reading",
        "made or implied",
        "contradicting setting",
    )
    rows = [
        [
            s.name,
            c.statement,
            c.verdict,
            c.reading,
            "implied" if c.implied else "made",
            c.contradiction,
        ]
        for s in sections
        for c in s.claims
    ]
    return Table("verdicts", "", header, rows)


def write(
    out: Path,
    title: str,
    introduction: Sequence[str],
    sections: Iterable[Section],
    seed: int,
    order: Sequence[str] = (),
) -> list[Section]:
    """Write each section's files as it arrives, and the page last. Returns the sections.

    `order` names the sections as the page should have them, if not as they arrive.
    """
    import jinja2

    from ..plots import style

    done, images, files = [], {}, []

    def put(name: str, data: bytes) -> None:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic.writing(out / name) as stream:
            stream.write(data)
        files.append(name)

    for section in sections:
        for picture in section.pictures:
            figure = picture.draw()
            png = style.rendered(figure, "png")
            images[picture.name] = base64.b64encode(png).decode()
            put(f"figures/{picture.name}.png", png)
            figure.set_layout_engine("none")  # it is laid out already
            put(f"figures/{picture.name}.pdf", style.rendered(figure, "pdf"))
        for table in section.tables:
            put(f"tables/{table.name}.csv", table.csv().encode())
        done.append(section)
    if order:
        done.sort(key=lambda section: order.index(section.name))

    if any(section.claims for section in done):
        put("tables/verdicts.csv", _verdicts(done).csv().encode())
    libraries = {
        name: importlib.metadata.version(name) for name in ("numpy", "scipy", "matplotlib")
    }
    versions = {"afffp": __version__, "python": platform.python_version(), **libraries}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("report.html").render(
        title=title,
        introduction=introduction,
        sections=done,
        brief=in_brief(done),
        images=images,
        seed=seed,
        versions=versions,
        cell_text=text.cell_text,
        numeric_columns=text.numeric_columns,
    )
    put("report.html", page.encode())
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "seed": seed,
        "parameters": {section.name: section.parameters for section in done},
        "versions": versions,
        "instruction_set": backend.INSTRUCTION_SET,
        "files": files,
    }
    atomic.write_text(out / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    return done
