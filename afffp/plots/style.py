"""What all pictures share."""

from __future__ import annotations

import io
import os
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure, SubFigure

from .._support import atomic
from .._support.atomic import StrPath
from .._support.escaping import printable

# Okabe and Ito's palette, then two of Tol's, survive colour blindness; dashes survive grey print.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"),
    *("#882255", "#332288"),
)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

# For text that comes from a user: "$x^$" is a name, not a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def figure(width: float = 7.0, height: float = 4.2) -> Figure:
    return Figure((width, height), layout="constrained")


def axes(ax: Axes | None) -> Axes:
    """`ax` itself, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def line(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def short(name: str, most: int = 40) -> str:
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(
    owner: Axes | Figure | SubFigure, handles: list[Any], labels: list[str], **options: Any
) -> None:
    # Filled in afterwards, because matplotlib hides labels that start with an underscore.
    made = owner.legend(handles, ["-"] * len(labels), frameon=False, fontsize="small", **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=short(label, 70), **LITERAL)


def image_format(path: StrPath) -> str:
    kind = os.path.splitext(path)[1][1:].lower()
    # PGF would run LaTeX on users' names.
    if kind == "pgf" or kind not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
    return kind


def rendered(picture: Figure, kind: str) -> bytes:
    """Without a date in it, so that the same picture gives the same file."""
    stream = io.BytesIO()
    undated: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        picture.savefig(stream, format=kind, dpi=160, metadata=undated.get(kind))
    return stream.getvalue()


def save(picture: Figure, path: StrPath) -> None:
    data = rendered(picture, image_format(path))
    with atomic.writing(path) as stream:
        stream.write(data)
