"""pyDCOP's problems. The utility is the objective if maximised, and its negative if not."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from yaml import Node

from ..._support.checks import Floats
from ...games.constraint import ConstraintGame
from ..source import MOST_ARITY, MOST_CELLS, Source, listed, shown, too_many, unknown, warn
from .expressions import MOST_STEPS, Expression, ExpressionError
from .yaml_tree import Scalar, Tree

MOST_BYTES = 32 * 2**20
_MOST_VALUES = 100_000

_REQUIRED = ("objective", "domains", "variables")
_OPTIONAL = ("external_variables", "constraints")
_NO_PART_IN_THE_COST = (
    *("name", "description", "agents", "routes"),
    *("hosting_costs", "distribution_hints", "distribution"),
)
# pyDCOP keeps these in YAML files of their own, each known by one section.
_OTHER_FILES = {"events": "scenarios", "distribution": "distributions"}
_RANGE = re.compile(r"\s*([+-]?[0-9]{1,15})\s*\.\.\s*([+-]?[0-9]{1,15})\s*")
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(\|)|([^\s|]+)""")


@dataclass(eq=False)
class _Domain:
    values: list[Scalar]
    names: list[str]
    index: dict[str, int]  # by each way of writing a value


@dataclass
class _Variable:
    domain: _Domain
    player: int | None  # None if it is fixed
    value: int = 0


def read(source: Source) -> ConstraintGame:
    tree = Tree(source)
    sections = tree.mapping(tree.root, "the file")
    for section, what in _OTHER_FILES.items():
        if section in sections and "variables" not in sections:
            reason = f"pyDCOP's {what} are not read: give the file that has the 'variables'"
            raise tree.error(reason, tree.root)
    return _Reader(tree).game()


class _Reader:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.cells, self.steps = tree, 0, 0
        self.sections = tree.mapping(tree.root, "the file", _REQUIRED, _OPTIONAL)
        self.noisy: list[str] = []
        objective = tree.text(self.sections["objective"], "objective").strip().lower()
        if objective not in ("min", "max"):
            raise tree.error("objective must be min or max", self.sections["objective"])
        self.sign = 1.0 if objective == "min" else -1.0
        self.domains = {
            name: self._domain(name, node) for name, node in self._section("domains").items()
        }
        self.variables: dict[str, _Variable] = {}
        self.constraints: list[tuple[list[int], Floats]] = []
        self.evaluated: dict[tuple[object, ...], Floats] = {}

    def game(self) -> ConstraintGame:
        tree, players = self.tree, self._section("variables")
        if not players:
            raise tree.error("there are no variables", self.sections["variables"])
        own_costs = [
            (name, self._variable(name, node, player))
            for player, (name, node) in enumerate(players.items())
        ]
        for name, node in self._section("external_variables").items():
            self._variable(name, node, None)
        for name, function in own_costs:
            if function is not None:
                self._intention(f"the cost_function of {shown(name)}", function, {})
        for name, node in self._section("constraints").items():
            self._constraint(name, node)
        if self.noisy:
            warn(tree.path, f"the random noise on the cost of {listed(self.noisy)} was left out")
        known = {*_REQUIRED, *_OPTIONAL, *_NO_PART_IN_THE_COST}
        if others := [name for name in self.sections if name not in known]:
            warn(tree.path, f"left out, as pyDCOP has no such section: {listed(others)}")
        domains = [self.variables[name].domain for name in players]
        return ConstraintGame(
            [len(domain.values) for domain in domains],
            self.constraints,
            player_names=list(players),
            action_names=[domain.names for domain in domains],
        )

    def _section(self, name: str) -> dict[str, Node]:
        return self.tree.mapping(self.sections.get(name), name)

    def _count(self, node: Node, cells: int = 0, steps: int = 0) -> None:
        self.cells, self.steps = self.cells + cells, self.steps + steps
        if self.cells > MOST_CELLS:
            raise self.tree.error(too_many(self.cells, "cells"), node)
        if self.steps > MOST_STEPS:
            raise self.tree.error(too_many(self.steps, "steps of evaluation", MOST_STEPS), node)

    def _fields(
        self, node: Node, what: str, required: list[str], optional: Sequence[str] = ()
    ) -> dict[str, Node]:
        fields = self.tree.mapping(node, what, required, optional)
        self._count(node, steps=5 * len(fields))
        return fields

    def _domain(self, name: str, node: Node) -> _Domain:
        tree = self.tree
        given = self._fields(node, f"domain {shown(name)}", ["values"])["values"]
        items = tree.items(given)
        self._count(given, steps=100 * len(items))
        values: list[Scalar] = [tree.scalar(item, "a domain's value") for item in items]
        names = [tree.text(item, "a domain's value") for item in items]
        if len(items) == 1 and (ends := _RANGE.fullmatch(names[0])):
            span = range(int(ends[1]), int(ends[2]) + 1)
            if len(span) > _MOST_VALUES:
                raise tree.error(too_many(len(span), "values", _MOST_VALUES), given)
            self._count(given, steps=10 * len(span))
            values, names = list(span), list(map(str, span))
        elif len(items) == 1 and ".." in names[0]:
            raise tree.error("a range must run between whole numbers", given)
        if not values or len(set(values)) < len(values) or len(set(names)) < len(names):
            raise tree.error("a domain must have values, and none twice", given)
        index = {str(value): place for place, value in enumerate(values)}
        return _Domain(values, names, index | {name: place for place, name in enumerate(names)})

    def _variable(self, name: str, node: Node, player: int | None) -> Node | None:
        tree, what = self.tree, f"variable {shown(name)}"
        fields = self._fields(node, what, ["domain"] + ["initial_value"] * (player is None))
        domain = tree.text(fields["domain"], "domain")
        if domain not in self.domains:
            raise tree.error(f"there is no domain {shown(domain)}", fields["domain"])
        if name in self.variables:
            raise tree.error(f"{what} is defined twice", node)
        self._note_noise(name, fields)
        self.variables[name] = variable = _Variable(self.domains[domain], player)
        self._count(node, cells=len(variable.domain.values))
        if player is None:
            variable.value = self._value_of(name, fields["initial_value"])
        return fields.get("cost_function")

    def _note_noise(self, name: str, fields: dict[str, Node]) -> None:
        if any(self.tree.number(fields[k], k) for k in ("noise", "noise_level") if k in fields):
            self.noisy.append(name)

    def _named(self, name: str, node: Node) -> _Variable:
        if name not in self.variables:
            raise self.tree.error(f"there is no variable {shown(name)}", node)
        return self.variables[name]

    def _value_of(self, name: str, node: Node, word: str | None = None) -> int:
        index = self._named(name, node).domain.index
        if word is None:
            word = self.tree.text(node, "a value")
            word = word if word in index else str(self.tree.scalar(node, "a value"))
        if word not in index:
            raise self.tree.error(f"{shown(word)} is not a value of {shown(name)}", node)
        return index[word]

    def _constraint(self, name: str, node: Node) -> None:
        tree, what = self.tree, f"constraint {shown(name)}"
        fields = self._fields(node, what, ["type"])
        if "source" in fields:
            raise tree.error(f"'source' is not supported, in {what}", fields["source"])
        self._note_noise(name, fields)
        kind = tree.text(fields["type"], "type")
        if kind == "intention":
            fields = self._fields(node, what, ["type", "function"], ["partial"])
            partial = tree.mapping(fields.get("partial"), "partial")
            self._count(node, steps=100 * len(partial))
            fixed = {name: self._value_of(name, value) for name, value in partial.items()}
            self._intention(what, fields["function"], fixed)
        elif kind == "extensional":
            self._extension(
                what, self._fields(node, what, ["type", "variables", "values"], ["default"])
            )
        else:
            raise tree.error(unknown("type", kind, ("intention", "extensional")), fields["type"])

    def _shape(self, names: list[str], node: Node) -> tuple[int, ...]:
        if len(names) > MOST_ARITY:
            raise self.tree.error(too_many(len(names), "variables in one table", MOST_ARITY), node)
        return tuple(len(self._named(name, node).domain.values) for name in names)

    def _intention(self, what: str, node: Node, fixed: dict[str, int]) -> None:
        text = self.tree.text(node, what)
        self._count(node, steps=5 * len(text))
        try:
            expression = Expression(text, self.variables, functools.partial(self._count, node, 0))
            names = expression.variables
            domains = [self.variables[name].domain for name in names]
            key = (expression.shape, *domains)
            if key not in self.evaluated:
                shape = self._shape(names, node)
                self._count(node, math.prod(shape), math.prod(shape) * (expression.size + 5))
                values = map(expression, itertools.product(*(d.values for d in domains)))
                self.evaluated[key] = self._costs(np.fromiter(values, float).reshape(shape), node)
        except ExpressionError as error:
            raise self.tree.error(f"in {what}: {error}", node) from None
        self._add(names, self.evaluated[key], fixed, node)

    def _extension(self, what: str, fields: dict[str, Node]) -> None:
        tree, scope = self.tree, fields["variables"]
        names = [tree.text(item, "a variable").strip() for item in tree.items(scope)]
        shape = self._shape(names, scope)
        if not names or len(set(names)) < len(names):
            raise tree.error(f"{what} must name variables, and none twice", scope)
        self._count(scope, cells=math.prod(shape))
        table = np.full(shape, np.nan)
        for key, node in tree.pairs(fields["values"], "values"):
            cost = tree.number(key, "a cost")
            for words in self._assignments(node, len(names)):
                if len(words) != len(names):
                    raise tree.error(f"an assignment must have {len(names)} value(s)", node)
                cell = tuple(map(self._value_of, names, [node] * len(names), words))
                if not np.isnan(table[cell]) and table[cell] != cost:
                    raise tree.error(f"{shown(' '.join(words))} is given two costs", node)
                table[cell] = cost
        if "default" in fields:
            table[np.isnan(table)] = tree.number(fields["default"], "default")
        if np.isnan(table).any():
            raise tree.error(f"{what} leaves assignments out, and has no default", fields["values"])
        self._add(names, self._costs(table, scope), {}, scope)

    def _assignments(self, node: Node, arity: int) -> list[list[str]]:
        text = self.tree.text(node, "a list of assignments")
        self._count(node, steps=10 + 2 * len(text))
        assignments: list[list[str]] = [[]]
        for single, double, bar, plain in _WORD.findall(text):
            if bar:
                assignments.append([])
            else:
                assignments[-1].append(single or double or plain)
        if arity == 1 and any(len(words) > 1 for words in assignments):
            # With one variable, pyDCOP splits only at bars, so a value may hold spaces.
            return [[value.strip()] for value in text.split("|")]
        return assignments

    def _costs(self, table: Floats, node: Node) -> Floats:
        costs = np.asarray(self.sign * table + 0.0)
        if (costs == -np.inf).any():
            raise self.tree.error("an assignment cannot be infinitely good", node)
        return costs

    def _add(self, names: list[str], table: Floats, fixed: dict[str, int], node: Node) -> None:
        players, cut = [], list[int | slice]()
        for name in names:
            variable = self.variables[name]
            if name in fixed or variable.player is None:
                cut.append(fixed.get(name, variable.value))
            else:
                players.append(variable.player)
                cut.append(slice(None))
        if len(players) < len(names):
            table = np.asarray(table[tuple(cut)])
            self._count(node, cells=table.size)
        self.constraints.append((players, table))
