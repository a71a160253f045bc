"""XML through defusedxml, so that no entity is expanded and nothing is fetched."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from ...errors import FormatError
from ..source import Source

_DEEPEST = 50


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    column: int
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def find(self, *tags: str) -> Iterator[Element]:
        """The elements at the end of a path of tags."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.find(*tags[1:]) if tags[1:] else [child]


def parse(source: Source) -> Element:
    """The root of a tree whose elements know their line and column."""
    builder = _Builder(source)
    try:
        builder.parser.feed(source.text)
        builder.parser.close()
    except ParseError as error:
        line, column = error.position
        reason = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise FormatError(reason, source.path, line, column + 1) from None
    except DefusedXmlException:
        raise FormatError("XML entities are not supported", source.path, *builder.place()) from None
    return builder.open[0].children[0]


class _Builder:
    def __init__(self, source: Source) -> None:
        self.path, self.open = source.path, [Element("", {}, 0, 0)]
        self.parser: Any = XMLParser(target=self)
        self.expat = self.parser.parser

    def place(self) -> tuple[int, int]:
        return self.expat.CurrentLineNumber, self.expat.CurrentColumnNumber + 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > _DEEPEST:
            raise FormatError(f"this is nested more than {_DEEPEST} deep", self.path, *self.place())
        element = Element(tag.rpartition("}")[2], attributes, *self.place())
        self.open[-1].children.append(element)
        self.open.append(element)

    def data(self, text: str) -> None:
        self.open[-1].pieces.append(text)

    def end(self, tag: str) -> None:
        self.open.pop()
