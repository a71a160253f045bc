"""DIMACS graphs, as colouring games."""

from __future__ import annotations

import re

import numpy as np

from ...errors import FormatError
from ...games.constraint import ConstraintGame
from ..source import MOST_CELLS, MOST_PLAYERS, Source, shown, too_many, warn


def read(source: Source, colours: int | None = None) -> ConstraintGame:
    if colours is None:
        reason = "a graph does not say how many colours to use: give colours=K (--colours K)"
        raise FormatError(reason, source.path)
    nodes, declared, header, edges, weighted = 0, 0, 0, [], False
    for number, text in enumerate(re.split(r"\r\n|\r|\n", source.text), 1):
        line = _Line(source, number, text)
        kind = line.words[0].lower() if line.words else "c"
        if kind[0] == "c":
            continue
        if kind == "p":
            if header:
                raise line.error("there is a 'p' line already", 0)
            header, (nodes, declared) = number, _header(line, colours)
        elif kind not in ("e", "n", "v"):
            raise line.error(f"a line of kind {shown(line.words[0])} is not supported", 0)
        elif not header:
            raise line.error("the line 'p edge NODES EDGES' must come first", 0)
        elif kind != "e":
            weighted = True
        elif len(line.words) > 3:
            raise line.error("edge weights are not supported", 3)
        else:
            edges.append((line.integer(1, "a node", 1, nodes), line.integer(2, "a node", 1, nodes)))
    if not header:
        raise FormatError("the line 'p edge NODES EDGES' is missing", source.path)

    # Some files count each edge twice but list it once, and others the reverse.
    counts = f"the header declares {declared} edges, but {len(edges)} are listed"
    mirrored = {(b, a) for a, b in edges} & set(edges)
    if len(edges) < declared and (2 * len(edges) != declared or mirrored):
        raise FormatError(counts, source.path, header, 1)
    if len(edges) > declared and len(edges) != 2 * declared:
        warn(source.path, counts)
    if weighted:
        warn(source.path, "node weights play no part in a colouring, and were left out")
    pairs = np.array(edges, dtype=np.int64).reshape(-1, 2) - 1
    loops = pairs[:, 0] == pairs[:, 1]
    if loops.any():
        warn(source.path, f"{loops.sum()} edge(s) from a node to itself were left out")
    return ConstraintGame.colouring(
        pairs[~loops],
        colours,
        player_names=[str(node) for node in range(1, nodes + 1)],
        action_names=[f"colour {colour}" for colour in range(colours)],
    )


class _Line:
    def __init__(self, source: Source, number: int, text: str) -> None:
        self.source, self.number, self.text, self.words = source, number, text, text.split()

    def error(self, reason: str, word: int) -> FormatError:
        starts = [match.start() for match in re.finditer(r"\S+", self.text)] + [len(self.text)]
        return FormatError(reason, self.source.path, self.number, starts[word] + 1)

    def integer(self, word: int, wanted: str, least: int, most: int) -> int:
        if word >= len(self.words):
            raise self.error(f"the line ends where {wanted} should be", len(self.words))
        text = self.words[word]
        if not (
            text.isascii() and text.isdigit() and len(text) < 40 and least <= int(text) <= most
        ):
            raise self.error(f"{wanted} must be from {least} to {most:,}, not {shown(text)}", word)
        return int(text)


def _header(line: _Line, colours: int) -> tuple[int, int]:
    if len(line.words) != 4:
        raise line.error("expected 'p edge NODES EDGES'", 0)
    if line.words[1].lower() not in ("edge", "edges", "col"):
        raise line.error(f"a problem of kind {shown(line.words[1])} is not supported", 1)
    nodes = line.integer(2, "the number of nodes", 1, MOST_PLAYERS)
    if max(nodes, colours) * colours > MOST_CELLS:
        raise line.error(too_many(max(nodes, colours) * colours, f"cells, at {colours} colours"), 2)
    return nodes, line.integer(3, "the number of edges", 0, MOST_CELLS)
