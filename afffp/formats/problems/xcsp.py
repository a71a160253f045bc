"""XCSP 2.1 with relations, predicates and functions, as FRODO and the XDisCSP tools write it.

The utility is the objective if it is maximised, and its negative if not.
"""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from ..._support.checks import Floats
from ...errors import FormatError
from ...games.constraint import ConstraintGame
from ..source import MOST_ARITY, MOST_CELLS, Source, shown, too_many, unknown, warn
from . import xcsp_functional, xml_tree
from .expressions import MOST_STEPS, Expression, ExpressionError
from .xml_tree import Element

MOST_BYTES = 64 * 2**20
_MOST_VALUES = 1_000_000  # over all domains
_STEPS_TO_PARSE = 30  # parsing an expression takes about as long as this many evaluations

_RANGE = re.compile(r"([+-]?[0-9]{1,15})\.\.([+-]?[0-9]{1,15})")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
# The cost of a listed tuple and of any other, in a hard relation.
_HARD = {"supports": (0.0, math.inf), "conflicts": (math.inf, 0.0)}


def read(source: Source) -> ConstraintGame:
    return _Reader(source).game()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.root = source, xml_tree.parse(source)
        self.cells = self.values = self.steps = 0
        self._check_dialect()
        self.sign = -1.0 if self._maximises() else 1.0
        self.domains = {name: self._domain(e) for name, e in self._named("domain").items()}
        self.relations = self._named("relation")
        self.formulas = self._named("predicate") | self._named("function")
        self.tables: dict[tuple[str, ...], Floats] = {}
        variables = self._named("variable")
        if not variables:
            raise self._error("there are no variables", self.root)
        self.players = {name: player for player, name in enumerate(variables)}
        self.domain_of = [self._variable(element) for element in variables.values()]

    def game(self) -> ConstraintGame:
        constraints = [self._constraint(element) for element in self._listed("constraint")]
        section = next(self.root.find("constraints"), self.root)
        said = []
        if initial := self._cost(section.attributes.get("initialCost", "0"), section):
            constraints.append(([], np.array(initial)))
            said.append(f"every total includes the initialCost of {self.sign * initial:g}")
        bound = self._number(section.attributes.get("maximalCost", "infinity"), section)
        if self.sign < 0:
            if bound < math.inf:
                raise self._error("maximalCost does not go with maximize", section)
            said.append("the objective is maximised, so a cost is its negative")
        if said:
            self.source.reading = f"Read as XCSP 2.1: {'; '.join(said)}."
        names = {name: list(values) for name, values in self.domains.items()}
        return ConstraintGame(
            [len(names[domain]) for domain in self.domain_of],
            constraints,
            upper_bound=bound if bound < math.inf else None,
            player_names=list(self.players),
            action_names=[names[domain] for domain in self.domain_of],
        )

    def _error(self, reason: str, element: Element) -> FormatError:
        return FormatError(reason, self.source.path, element.line, element.column)

    def _count(self, cells: int, element: Element) -> None:
        self.cells += cells
        if self.cells > MOST_CELLS:
            raise self._error(too_many(self.cells, "cells"), element)

    def _check_dialect(self) -> None:
        if self.root.tag != "instance":
            reason = f"this is not XCSP: it starts with {shown(self.root.tag)}, not 'instance'"
            raise self._error(reason, self.root)
        if self.root.attributes.get("format", "").startswith("XCSP3"):
            raise self._error("XCSP3 is not supported, only XCSP 2.1", self.root)
        for element in self.root.children:
            if element.tag in ("quantification", "probabilities") and element.children:
                raise self._error(f"{element.tag!r} is not supported", element)

    def _maximises(self) -> bool:
        presentation = next(self.root.find("presentation"), self.root)
        word = presentation.attributes.get("maximize", "false").strip().lower()
        if word not in ("true", "false"):
            raise self._error(f"maximize must be true or false, not {shown(word)}", presentation)
        return word == "true"

    def _attribute(self, element: Element, name: str) -> str:
        if name not in element.attributes:
            raise self._error(f"this {element.tag} has no {name!r}", element)
        return element.attributes[name].strip()

    def _text(self, element: Element) -> str:
        if element.children:
            inner = element.children[0]
            reason = f"the tag {shown(inner.tag)} is not supported here: use the abridged notation"
            raise self._error(reason, inner)
        return element.text

    def _check_count(self, element: Element, attribute: str, found: int) -> None:
        declared = element.attributes.get(attribute, str(found)).strip()
        if declared != str(found):
            reason = f"{attribute} is {shown(declared)}, but {found:,} are listed, and were read"
            warn(self.source.path, f"on line {element.line}, {reason}")

    def _listed(self, tag: str) -> list[Element]:
        for section in self.root.find(f"{tag}s"):
            for element in section.children:
                if element.tag != tag:
                    raise self._error(f"expected a {tag}, but found {shown(element.tag)}", element)
            self._check_count(section, f"nb{tag.title()}s", len(section.children))
        return list(self.root.find(f"{tag}s", tag))

    def _named(self, tag: str) -> dict[str, Element]:
        elements: dict[str, Element] = {}
        for element in self._listed(tag):
            name = self._attribute(element, "name")
            if elements.setdefault(name, element) is not element:
                raise self._error(f"the {tag} {shown(name)} is defined twice", element)
        return elements

    def _number(self, text: str, element: Element) -> float:
        text = text.strip()
        if _INFINITY.fullmatch(text) or (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            return float(text)
        raise self._error(f"expected a number, but found {shown(text)}", element)

    def _cost(self, text: str, element: Element) -> float:
        return self.sign * self._number(text, element) + 0.0

    def _value(self, word: str, element: Element) -> str:
        """One spelling for each number, so that 1.0 in a tuple is the 1 in a domain."""
        return repr(self._number(word, element) + 0.0).removesuffix(".0")

    def _domain(self, element: Element) -> dict[str, int]:
        """The index of each value."""
        values: list[str] = []
        for word in self._text(element).split():
            ends = _RANGE.fullmatch(word)
            span = range(int(ends[1]), int(ends[2]) + 1) if ends else [self._value(word, element)]
            self.values += len(span)
            if self.values > _MOST_VALUES:
                raise self._error(too_many(self.values, "values", _MOST_VALUES), element)
            values += map(str, span)
        if not values or len(set(values)) < len(values):
            raise self._error("a domain must have values, and none twice", element)
        self._check_count(element, "nbValues", len(values))
        return {value: index for index, value in enumerate(values)}

    def _variable(self, element: Element) -> str:
        """The name of a variable's domain."""
        if element.attributes.get("type") == "random":
            raise self._error("a 'random' variable is not supported", element)
        domain = self._attribute(element, "domain")
        if domain not in self.domains:
            raise self._error(f"there is no domain {shown(domain)}", element)
        self._count(len(self.domains[domain]), element)
        return domain

    def _constraint(self, element: Element) -> tuple[list[int], Floats]:
        reference = self._attribute(element, "reference")
        if reference.startswith("global:"):
            raise self._error(f"the global constraint {shown(reference)} is not supported", element)
        if (reference in self.relations) == (reference in self.formulas):
            count = "more than one" if reference in self.relations else "no"
            reason = f"there is {count} relation, predicate or function {shown(reference)}"
            raise self._error(reason, element)
        scope = self._attribute(element, "scope").split()
        if len(scope) > MOST_ARITY:
            raise self._error(too_many(len(scope), "variables in one table", MOST_ARITY), element)
        if not scope or len(set(scope)) < len(scope):
            raise self._error("a scope must name variables, and none twice", element)
        for name in scope:
            if name not in self.players:
                raise self._error(f"there is no variable {shown(name)}", element)
        players = [self.players[name] for name in scope]
        names = [self.domain_of[player] for player in players]
        given = self._arguments(element, scope) if reference in self.formulas else []
        if (key := (reference, " ".join(given), *names)) not in self.tables:
            domains = [self.domains[name] for name in names]
            if reference in self.relations:
                self.tables[key] = self._table(self.relations[reference], domains)
            else:
                self.tables[key] = self._evaluated(
                    self.formulas[reference], given, domains, element
                )
        return players, self.tables[key]

    def _arguments(self, constraint: Element, scope: list[str]) -> list[str]:
        """Numbers, and the variables as v0, v1 and so on, so that constraints share tables."""
        listed = next(constraint.find("parameters"), None)
        words = scope if listed is None else self._text(listed).split()
        return [f"v{scope.index(w)}" if w in scope else self._value(w, constraint) for w in words]

    def _evaluated(
        self, formula: Element, given: list[str], domains: list[dict[str, int]], constraint: Element
    ) -> Floats:
        """A predicate forbids what it finds false, and a function gives costs."""
        shape = [len(domain) for domain in domains]
        self._count(math.prod(shape), constraint)
        values = {f"v{index}": list(map(float, domain)) for index, domain in enumerate(domains)}
        try:
            expression = Expression(self._python(formula, given, values), values)
            self.steps += (math.prod(shape) + _STEPS_TO_PARSE) * expression.size
            if self.steps > MOST_STEPS:
                raise ExpressionError(too_many(self.steps, "steps of evaluation", MOST_STEPS))
            used = [list(values).index(name) for name in expression.variables]
            points = (tuple(p[i] for i in used) for p in itertools.product(*values.values()))
            table = np.fromiter(map(expression, points), float).reshape(shape)
        except ExpressionError as error:
            name = shown(self._attribute(formula, "name"))
            raise self._error(f"in the {formula.tag} {name}: {error}", constraint) from None
        if formula.tag == "predicate":
            return np.where(table, 0.0, math.inf)
        return self._checked(self.sign * table + 0.0, formula)

    def _python(self, formula: Element, given: list[str], values: dict[str, list[float]]) -> str:
        body = next(formula.find("expression", "functional"), None)
        if body is None:
            raise ExpressionError("only an expression in the functional notation is supported")
        # Each parameter has its type in front.
        formal = " ".join(map(self._text, formula.find("parameters"))).split()[1::2]
        if len(formal) != len(given):
            raise ExpressionError(f"it takes {len(formal)} parameter(s), not {len(given)}")
        terms = [xcsp_functional.Term(word.replace("inf", "math.inf")) for word in given]
        term = xcsp_functional.translate(self._text(body), dict(zip(formal, terms, strict=True)))
        if formula.tag == "predicate" and not term.logical:
            raise ExpressionError("it gives a number, not true or false: make it a function")
        fractions = any(value % 1 for domain in values.values() for value in domain)
        if "int(" in term.python and (fractions or re.search(r"[0-9]\.[0-9]", term.python)):
            raise ExpressionError("div is supported only among whole numbers")
        return term.python

    def _table(self, relation: Element, domains: list[dict[str, int]]) -> Floats:
        semantics, text = self._attribute(relation, "semantics"), self._text(relation)
        cost: float | None
        if semantics in _HARD:
            cost, default = _HARD[semantics]
        elif semantics == "soft":
            # As in FRODO, without a default only the listed tuples are allowed.
            given = relation.attributes.get("defaultCost")
            cost, default = None, math.inf if given is None else self._cost(given, relation)
        else:
            raise self._error(unknown("semantics", semantics, ("soft", *_HARD)), relation)
        shape = [len(domain) for domain in domains]
        entries = [entry for entry in text.split("|") if entry.strip()]
        self._count(max(math.prod(shape), len(text) // 2), relation)
        self._check_count(relation, "nbTuples", len(entries))

        costs: dict[int, float] = {}
        for entry in entries:
            stated, colon, values = entry.rpartition(":")
            # A cost holds for the tuples that follow, up to the next cost.
            if colon and semantics == "soft":
                cost = self._cost(stated, relation)
            elif colon or cost is None:
                fault = "a cost, but the relation is not soft" if colon else "no cost"
                raise self._error(f"the tuple {shown(entry.strip())} has {fault}", relation)
            cell = self._cell(values.split(), domains, relation)
            if cell is not None and costs.setdefault(cell, cost) != cost:
                raise self._error(f"{shown(values.strip())} is given two costs", relation)
        table = np.full(shape, default)
        table.put(list(costs), list(costs.values()))
        return self._checked(table, relation)

    def _checked(self, table: Floats, relation: Element) -> Floats:
        if (table == -np.inf).any():
            forbidding = "infinity" if self.sign > 0 else "-infinity"
            reason = f"a tuple cannot be infinitely good; in this file, {forbidding} forbids one"
            raise self._error(reason, relation)
        return table

    def _cell(
        self, words: list[str], domains: list[dict[str, int]], relation: Element
    ) -> int | None:
        """None if a value is outside its domain: one relation may serve several."""
        if len(words) != len(domains):
            reason = f"the tuple {shown(' '.join(words))} must have {len(domains)} value(s)"
            raise self._error(f"{reason}, as its constraint's scope has", relation)
        cell = 0
        for word, domain in zip(words, domains, strict=True):
            index = domain[word] if word in domain else domain.get(self._value(word, relation))
            if index is None:
                return None
            cell = cell * len(domain) + index
        return cell
