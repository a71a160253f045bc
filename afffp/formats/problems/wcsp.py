"""toulbar2's weighted constraint problems."""

from __future__ import annotations

import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Ints
from ...errors import FormatError
from ...games.constraint import Constraint, ConstraintGame
from ..source import MOST_ARITY, MOST_CELLS, MOST_PLAYERS, Source, shown, too_many, warn
from .tokens import Tokens

_SPACES = bytes(ord(" ") if chr(byte).isspace() else byte for byte in range(256))
_LARGEST_INT64 = 2**63 - 1
_PARAMETERS = {">=": 2, ">": 2, "<=": 2, "<": 2, "=": 2, "disj": 3, "sdisj": 6}
_ALL_DIFFERENT = ("salldiff", "salldiffdp", "salldiffkp")  # they differ only in how they are solved
_GLOBAL_FUNCTION = re.compile(
    r"[sw]?(?:alldiff|among|gcc|regular|grammar|same|knapsack|clique|overlap|sum)[a-z]*"
)
_CELLS_PER_PAIR = 50  # a pair of an all-different takes about as much memory as so many cells
# toulbar2 shares smaller tables whole, and of larger ones only the listed tuples.
_LEAST_ARITY_WITH_OWN_DEFAULT = 4


def read(source: Source) -> ConstraintGame:
    return _Reader(source).game()


class _Words(Tokens):
    """Tokens between spaces. They stay in the text until taken, and can be taken in bulk."""

    def __init__(self, source: Source) -> None:
        self.source, self._pattern, self.next = source, re.compile(r"\S+"), 0
        text = source.text if source.text.isascii() else re.sub(r"\s", " ", source.text)
        # A byte for each character, so that places in the two agree.
        self._bytes = text.encode("ascii", "replace").translate(_SPACES)
        filled = np.frombuffer(b" " + self._bytes, dtype=np.uint8) != ord(" ")
        self._starts = np.flatnonzero(np.append(filled[1:] > filled[:-1], True)).data

    @property
    def left(self) -> int:
        return len(self._starts) - 1 - self.next

    def peek(self) -> str:
        if not self.left:
            return ""
        return self.source.text[self._starts[self.next] : self._starts[self.next + 1]].rstrip()

    def take(self, wanted: str) -> str:
        if not (word := self.peek()):
            return super().take(wanted)
        self.next += 1
        return word

    def unexpected(self, wanted: str) -> FormatError:
        self.next -= 1
        word = self.take(wanted)
        # Global cost functions differ in what stands before their keyword.
        if _GLOBAL_FUNCTION.fullmatch(word):
            return self.error(f"the cost function {shown(word)} is not supported here")
        return self.error(f"expected {wanted}, but found {shown(word)}")

    def digits_ahead(self, count: int) -> bytes:
        """The text of the next `count` words if all are unsigned numbers, and otherwise nothing."""
        if count > self.left:
            return b""
        text = self._bytes[self._starts[self.next] : self._starts[self.next + count]]
        return b"" if text.translate(None, b"0123456789 ") else text


class _Listing(NamedTuple):
    """A table as the file lists it."""

    table: Floats
    default: float
    cells: Ints  # those that do not take the default


class _Reader:
    def __init__(self, source: Source) -> None:
        self.tokens = tokens = _Words(source)
        tokens.take("the problem's name")
        variables = tokens.integer("the number of variables", 1, MOST_PLAYERS)
        tokens.integer("the largest domain size")
        self.functions = tokens.integer("the number of cost functions")
        self.top = tokens.integer("the upper bound")
        self.cells = 0
        self.domains = [self._domain() for _ in range(variables)]
        self.constraints: list[Constraint] = []
        self.shared: list[_Listing] = []
        self.listed: dict[tuple[object, ...], _Listing] = {}  # by their text, as many repeat
        self.made: dict[tuple[object, ...], Floats] = {}  # tables that are not listed, by recipe
        self.warned = False

    def game(self) -> ConstraintGame:
        for _ in range(self.functions):
            self._function()
        if self.tokens.left:
            reason = f"the header declares {self.functions} cost functions, but more follows them"
            raise self.tokens.error(reason, self.tokens.next)
        return ConstraintGame(self.domains, self.constraints, upper_bound=self.top)

    def _spend(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MOST_CELLS:
            raise self.tokens.error(too_many(self.cells, "cells"))

    def _domain(self) -> int:
        # A negative size marks an interval, which has the same values.
        size = abs(self.tokens.integer("a domain size", -math.inf))
        if size == 0:
            raise self.tokens.error("a domain must have at least one value")
        self._spend(size)
        return size

    def _cost(self, cost: int) -> float:
        return math.inf if cost >= self.top else float(cost)

    def _function(self) -> None:
        tokens, variables = self.tokens, len(self.domains)
        arity = tokens.integer("a cost function's arity", -MOST_ARITY, max(variables, MOST_ARITY))
        scope = [tokens.integer("a variable", 0, variables - 1) for _ in range(abs(arity))]
        if len(set(scope)) < len(scope):
            raise tokens.error("this cost function names a variable twice")
        shape = tuple(self.domains[variable] for variable in scope)
        default = tokens.integer("a default cost", -1)
        if default == -1 and arity >= 0 and tokens.peek() in _ALL_DIFFERENT:
            self._all_different(scope)
            return
        if default == -1:
            listing = _Listing(self._formula(shape), math.nan, np.arange(0))
        elif arity > MOST_ARITY:
            raise tokens.error(f"a table may have {MOST_ARITY} variables, not {arity}")
        elif (count := tokens.integer("a number of tuples", -len(self.shared))) >= 0:
            listing = self._listed(shape, self._cost(default), count)
        else:
            listing = self._reused(shape, self._cost(default), -count)
        if arity < 0:
            self.shared.append(listing)
        self.constraints.append((scope, listing.table))

    def _listed(self, shape: tuple[int, ...], default: float, count: int) -> _Listing:
        after = self.tokens.next + count * (len(shape) + 1)
        text = self.tokens.digits_ahead(after - self.tokens.next)
        if (listing := self.listed.get((shape, default, count, text))) is None:
            self._spend(math.prod(shape))
            values, costs = self._tuples(text, shape) or self._tuples_one_by_one(shape, count)
            table = np.full(shape, default)
            cells = values @ (np.array(table.strides, dtype=np.int64) // table.itemsize)
            table.put(cells, costs)
            listing = _Listing(table, default, cells)
            if text or not count:
                self.listed[shape, default, count, text] = listing
        self.tokens.next = after
        return listing

    def _tuples(self, text: bytes, shape: tuple[int, ...]) -> tuple[Ints, Floats] | None:
        """The values and the costs in some unsigned numbers, if all are in range."""
        rows = np.fromstring(text, dtype=np.int64, sep=" ").reshape(-1, len(shape) + 1)
        # A number too large for 64 bits comes out as the largest that fits.
        if not text or (rows >= (*shape, _LARGEST_INT64)).any():
            return None
        costs = rows[:, -1]
        return rows[:, :-1], np.where(costs < min(self.top, _LARGEST_INT64), costs, np.inf)

    def _tuples_one_by_one(self, shape: tuple[int, ...], count: int) -> tuple[Ints, Floats]:
        """Slowly, but with signs, huge costs, and errors that say where they are."""
        values, costs = [], []
        for _ in range(count):
            values.append([self.tokens.integer("a value", 0, size - 1) for size in shape])
            costs.append(self._cost(self.tokens.integer("a cost")))
        return np.array(values, dtype=np.int64).reshape(count, len(shape)), np.array(costs)

    def _reused(self, shape: tuple[int, ...], default: float, number: int) -> _Listing:
        first = self.shared[number - 1]
        if first.table.shape != shape:
            raise self.tokens.error(f"the shared table has shape {first.table.shape}, not {shape}")
        if default == first.default or len(shape) < _LEAST_ARITY_WITH_OWN_DEFAULT:
            return first
        if not self.warned:
            self.warned = True
            warn(
                self.tokens.source.path,
                f"shared table {number} has the default cost {first.default:g}, but is used again "
                f"with {default:g}; as in toulbar2, each use has its own",
            )
        if (number, default) not in self.made:
            self._spend(first.table.size)
            self.made[number, default] = table = np.full(shape, default)
            table.put(first.cells, first.table.take(first.cells))
        return _Listing(self.made[number, default], default, first.cells)

    def _all_different(self, scope: list[int]) -> None:
        """A table for each pair, which is exact if it is hard or if its cost counts pairs."""
        tokens = self.tokens
        keyword, measure = tokens.take("a keyword"), tokens.take("a measure of violation")
        if measure not in ("var", "dec", "decbi", "hard"):
            raise tokens.unexpected("var, dec, decbi or hard")
        cost = self._cost(tokens.integer("a cost"))
        if cost < math.inf and not measure.startswith("dec"):
            raise tokens.error(
                f"a soft {shown(keyword)} is not supported with {shown(measure)}: "
                "use dec, or a cost of at least the upper bound"
            )
        self._spend(_CELLS_PER_PAIR * math.comb(len(scope), 2))
        for pair in itertools.combinations(scope, 2):
            shape = (self.domains[pair[0]], self.domains[pair[1]])
            if (key := ("different", shape, cost)) not in self.made:
                self._spend(math.prod(shape))
                self.made[key] = np.where(np.eye(*shape, dtype=bool), cost, 0.0)
            self.constraints.append((pair, self.made[key]))

    def _formula(self, shape: tuple[int, ...]) -> Floats:
        keyword = self.tokens.take("a cost function's keyword")
        if keyword not in _PARAMETERS or len(shape) != 2:
            raise self.tokens.error(f"the cost function {shown(keyword)} is not supported")
        numbers = [self._parameter() for _ in range(_PARAMETERS[keyword])]
        key = (keyword, shape, *numbers)
        if key not in self.made:
            self._spend(math.prod(shape))
            x, y = np.indices(shape, dtype=np.float64, sparse=True)
            costs = _costs(keyword, x, y, *numbers)
            self.made[key] = np.where(costs >= float(self.top), np.inf, costs)
        return self.made[key]

    def _parameter(self) -> float:
        if self.tokens.peek() == "UB":
            self.tokens.take("UB")
            return float(self.top)
        return float(self.tokens.integer("a parameter", -math.inf))


def _costs(keyword: str, x: Floats, y: Floats, *numbers: float) -> Floats:
    if keyword.endswith("disj"):
        apart = (x >= y + numbers[1]) | (y >= x + numbers[0])
        if keyword == "disj":
            return np.where(apart, 0, numbers[2])
        x_end, y_end, x_cost, y_cost = numbers[2:]
        allowed = (x <= x_end) & (y <= y_end) & (apart | (x == x_end) | (y == y_end))
        return np.where(allowed, x_cost * (x == x_end) + y_cost * (y == y_end), np.inf)
    offset, tolerance = numbers
    short = y + offset - x
    miss = abs(short) if keyword == "=" else short if keyword[0] == ">" else -short
    miss = miss + (keyword in ("<", ">"))
    return np.where(miss <= tolerance, np.maximum(miss, 0), np.inf)
