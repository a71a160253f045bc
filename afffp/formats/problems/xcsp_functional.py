"""XCSP's functional notation, such as `lt(X, add(Y, 1))`, rewritten for `Expression`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..source import shown
from .expressions import MOST_CHARACTERS, ExpressionError

_ARITHMETIC = {
    "neg": "(-{})",
    "abs": "abs({})",
    "add": "({} + {})",
    "sub": "({} - {})",
    "mul": "({} * {})",
    # As in Java, which XCSP's tools are written in, these two round towards 0.
    "div": "int({} / {})",
    "mod": "math.fmod({}, {})",
    "pow": "pow({}, {})",
    "min": "min({}, {})",
    "max": "max({}, {})",
    "if": "({1} if {0} else {2})",
}
_LOGIC = {
    "eq": "({} == {})",
    "ne": "({} != {})",
    "ge": "({} >= {})",
    "gt": "({} > {})",
    "le": "({} <= {})",
    "lt": "({} < {})",
    "not": "(not {})",
    "and": "({} and {})",
    "or": "({} or {})",
    "xor": "(bool({}) != bool({}))",
    "iff": "(bool({}) == bool({}))",
}
_OPERATORS = _ARITHMETIC | _LOGIC
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]+)?|infinity)")
_TOKEN = re.compile(r"([^\s(),]++)\s*+(\()?|\S")


class Term(NamedTuple):
    python: str
    logical: bool = False  # whether it is a truth value rather than a number


def _number(text: str) -> Term:
    if not _NUMBER.fullmatch(text):
        raise ExpressionError(f"{shown(text)} is neither a parameter nor a number")
    return Term(repr(float(text)).replace("inf", "math.inf").removesuffix(".0"))


def translate(text: str, parameters: Mapping[str, Term]) -> Term:
    if len(text) > MOST_CHARACTERS:
        raise ExpressionError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
    known = {"true": Term("True", True), "false": Term("False", True), **parameters}
    calls: list[tuple[str, list[Term]]] = [("", [])]  # those still open, and their arguments
    for token in _TOKEN.finditer(text):
        word, opens = token.groups()
        if opens:
            calls.append((word, []))
        elif word:
            calls[-1][1].append(known.get(word) or _number(word))
        elif token[0] == ")" and calls[1:]:
            term = _applied(*calls.pop())
            calls[-1][1].append(term)
        elif token[0] != ",":
            raise ExpressionError(f"{token[0]!r} is out of place")
    if calls[1:] or len(calls[0][1]) != 1:
        raise ExpressionError("it must be one expression, with its brackets closed")
    return calls[0][1][0]


def _applied(name: str, arguments: list[Term]) -> Term:
    if name not in _OPERATORS:
        raise ExpressionError(f"the operator {shown(name)} is not supported")
    if (arity := _OPERATORS[name].count("{")) != len(arguments):
        raise ExpressionError(f"{name} takes {arity} argument(s), not {len(arguments)}")
    logical = name in _LOGIC or (name == "if" and all(term.logical for term in arguments[1:]))
    return Term(_OPERATORS[name].format(*(term.python for term in arguments)), logical)
