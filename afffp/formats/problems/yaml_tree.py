"""YAML as a tree of nodes with lines and columns. No object is ever constructed from it."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Collection

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from ...errors import FormatError
from ..source import Source, shown

Scalar = bool | int | float | str | None

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DEEPEST = 50
_LONGEST_VALUE = 200
_TYPO_LIKENESS = 0.8  # "defualt" is 0.86 like "default"; "comment" is 0.35 like "constraints"
_PLAIN_TAGS = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)|!")


class Tree:
    def __init__(self, source: Source) -> None:
        self.path = source.path
        try:
            self._check_events(source.text)
            root = yaml.compose(source.text, _LOADER)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            place = (mark.line + 1, mark.column + 1) if mark else ()
            raise FormatError(
                f"this is not valid YAML: {error.problem}", self.path, *place
            ) from None
        except yaml.YAMLError as error:
            reason = str(error).partition("\n")[0]
            raise FormatError(f"this is not valid YAML: {reason}", self.path) from None
        if root is None:
            raise FormatError("the file is empty", self.path)
        self.root: Node = root

    def _check_events(self, text: str) -> None:
        # libyaml builds the tree by recursion, and would overflow the stack on a deep one.
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                raise self.error(f"this is nested more than {_DEEPEST} deep", event)
            if (tag := getattr(event, "tag", None)) and not _PLAIN_TAGS.fullmatch(tag):
                raise self.error(f"the tag {shown(tag)} is not supported", event)

    def error(self, reason: str, node: Node | yaml.Event) -> FormatError:
        mark = node.start_mark
        assert mark is not None
        return FormatError(reason, self.path, mark.line + 1, mark.column + 1)

    def pairs(self, node: Node | None, what: str) -> list[tuple[Node, Node]]:
        if node is None or node.tag.endswith(":null"):
            return []
        if not isinstance(node, MappingNode):
            raise self.error(f"{what} must be a mapping", node)
        return list(node.value)

    def mapping(
        self,
        node: Node | None,
        what: str,
        required: Collection[str] = (),
        optional: Collection[str] = (),
    ) -> dict[str, Node]:
        """Other keys are allowed, unless they look like a misspelt `optional` one."""
        entries: dict[str, Node] = {}
        others: dict[str, Node] = {}
        for key, value in self.pairs(node, what):
            name = self.text(key, "a key")
            if name == "<<":
                raise self.error("the merge key '<<' is not supported", key)
            if name in entries:
                raise self.error(f"{shown(name)} is repeated in {what}", key)
            if optional and name not in optional and name not in required:
                others[name[:_LONGEST_VALUE].lower()] = key
            entries[name] = value
        for name in optional if others else ():
            if name not in entries:
                for typo in difflib.get_close_matches(name, others, 1, _TYPO_LIKENESS):
                    reason = f"unknown key in {what}: {shown(typo)}; did you mean {name!r}?"
                    raise self.error(reason, others[typo])
        for name in required:
            if name not in entries:
                raise self.error(f"{what} has no {name!r}", node or self.root)
        return entries

    def items(self, node: Node) -> list[Node]:
        """A list's entries; anything else counts as a list of one."""
        return list(node.value) if isinstance(node, SequenceNode) else [node]

    def text(self, node: Node, what: str) -> str:
        if not isinstance(node, ScalarNode):
            raise self.error(f"{what} must be a single value", node)
        return str(node.value)

    def scalar(self, node: Node, what: str) -> Scalar:
        """A value of the type that YAML gives it."""
        text, kind = self.text(node, what), node.tag.rpartition(":")[2]
        if len(text) > _LONGEST_VALUE:
            raise self.error(f"{what} is longer than {_LONGEST_VALUE} characters", node)
        if kind not in ("bool", "int", "float"):
            return None if kind == "null" else text
        try:
            value: Scalar = getattr(yaml.SafeLoader(""), f"construct_yaml_{kind}")(node)
        except (ValueError, LookupError):
            raise self.error(f"{shown(text)} is not a valid {kind}", node) from None
        return value

    def number(self, node: Node, what: str) -> float:
        # YAML 1.1 takes 1e3 and inf for text, but people mean numbers.
        try:
            plain = node.tag.endswith(":int") and str(node.value).isdecimal()
            value = float(node.value if plain else self.scalar(node, what))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            value = math.nan
        if math.isnan(value):
            raise self.error(f"{what} must be a number, not {shown(self.text(node, what))}", node)
        return value
