"""A small part of Python, interpreted: pyDCOP's and XCSP's functions. Nothing reaches `eval`.

Numbers stay small, and every turn of a loop and every item of a list in use is counted against a
limit, so evaluating always ends soon.
"""

from __future__ import annotations

import ast
import math
import operator
import warnings
from collections.abc import Callable, Collection, Iterator
from typing import Any

MOST_CHARACTERS = 20_000
MOST_STEPS = 30_000_000  # of evaluating expressions and reading assignments, in a whole file
_MOST_ITEMS = 1000  # in a range or a comprehension
_MOST_LOOP_STEPS = 200_000  # of loops and lists, in one evaluation

Names = dict[str, Any]
Step = Callable[[Names], Any]
_NOTHING = object()


class ExpressionError(ValueError):
    pass


def _number(value: Any) -> Any:
    if not isinstance(value, int | float):
        raise ExpressionError(f"arithmetic needs real numbers, not {type(value).__name__}")
    if isinstance(value, int) and value.bit_length() > 256:
        raise ExpressionError("a whole number grew too large")
    return value


def _power(base: Any, exponent: Any) -> Any:
    small = isinstance(exponent, int) and 0 <= exponent <= 64
    return _number(base) ** exponent if small else math.pow(base, exponent)


def _round(value: Any, digits: int | None = None) -> Any:
    return round(value) if digits is None else round(value, max(-400, min(digits, 400)))


def _sum(values: Any) -> Any:
    return sum(map(_number, values))


def _range(*arguments: int) -> list[int]:
    span = range(*arguments)
    if span[_MOST_ITEMS:]:
        raise ExpressionError(f"a range may hold at most {_MOST_ITEMS:,} numbers")
    return list(span)


def _is(left: Any, right: Any) -> bool:
    if not any(side is None or isinstance(side, bool) for side in (left, right)):
        raise ExpressionError("'is' needs None, True or False on one side")
    return left is right


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
    ast.Is: _is,
    ast.IsNot: lambda left, right: not _is(left, right),
}
_MATH = (
    *("ceil", "floor", "trunc", "fabs", "fmod", "fsum", "copysign", "isclose", "isinf"),
    *("exp", "log", "log2", "log10", "log1p", "pow", "sqrt", "hypot", "dist"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "tanh", "degrees", "radians"),
)
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (abs, all, any, len, max, min, sorted)},
    **{kind.__name__: kind for kind in (bool, float, int, list, set, tuple)},
    "enumerate": lambda *arguments: list(enumerate(*arguments)),
    "zip": lambda *lists: list(zip(*lists, strict=False)),
    "range": _range,
    "pow": _power,
    "round": _round,
    "sum": _sum,
    **{f"math.{name}": getattr(math, name) for name in _MATH},
}
_MAKE_LISTS = frozenset(["enumerate", "list", "range", "sorted", "tuple", "zip"])
_CONSTANTS = {f"math.{name}": getattr(math, name) for name in ("e", "inf", "pi", "tau")}
_CONTAINERS: dict[type, Any] = {ast.List: list, ast.Tuple: tuple, ast.Set: set}
_COMPREHENSIONS: dict[type, Any] = {
    ast.GeneratorExp: list,
    ast.ListComp: list,
    ast.SetComp: set,
    ast.DictComp: dict,
}


class Expression:
    """One expression, or a function's body made of `if`, `for`, `=`, `return` and imports of math.

    `variables` are those of `known` that it uses, in order. Two with the same `shape` differ only
    in which variables they use. An evaluation takes `size` steps, and tells `count` of any more.
    """

    def __init__(
        self, text: str, known: Collection[str], count: Callable[[int], None] | None = None
    ) -> None:
        if len(text) > MOST_CHARACTERS:
            raise ExpressionError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
        self._known, self._positions = known, dict[str, int]()
        self._count, self._steps = count, 0
        self._imported: dict[str, str] = {}
        self._loop_names: list[str] = []  # of the comprehensions around the current node
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(text.strip())
            nodes = list(ast.walk(tree))
            self.size = len(nodes) + len(text) // 100
            self._locals = {
                node.id
                for node in nodes
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            }
            body = tree.body
            if len(body) == 1 and isinstance(body[0], ast.Expr):
                body = [ast.Return(body[0].value)]
            self._run = self._block(body)
            self.shape = ast.dump(tree)
        except SyntaxError as error:
            raise ExpressionError(f"it is not valid Python: {error.msg}") from None
        except (RecursionError, MemoryError):
            raise ExpressionError("it is nested too deeply") from None
        except ValueError as error:
            raise ExpressionError(str(error)) from None
        self.variables = list(self._positions)
        self._keys = [f"#{position}" for position in range(len(self.variables))]

    def __call__(self, values: tuple[Any, ...]) -> float:
        self._steps = 0
        try:
            result = self._run(dict(zip(self._keys, values, strict=True)))
            if not isinstance(result, int | float) or result != result:
                raise ExpressionError("it does not give a number")
            cost = float(result)
        except (ArithmeticError, LookupError, TypeError, ValueError, RecursionError) as error:
            given = ", ".join(f"{k} = {v!r}" for k, v in zip(self.variables, values, strict=True))
            raise ExpressionError(f"{error} (at {given[:200]})" if given else str(error)) from None
        if self._steps and self._count:
            self._count(self._steps)
        return cost

    def _advance(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_LOOP_STEPS:
            raise ExpressionError(f"its loops and lists take over {_MOST_LOOP_STEPS:,} steps")

    def _counted(self, value: Any) -> Any:
        """Count a list's items at every use, as `a = [a, a]` doubles them in one short line."""
        if isinstance(value, list | tuple | set | dict):
            self._advance(len(value) + 1)
            for item in value.items() if isinstance(value, dict) else value:
                self._counted(item)
        return value

    def _full_name(self, node: ast.expr) -> str:
        first, dot, rest = ast.unparse(node).partition(".")
        return self._imported.get(first, first) + dot + rest

    def _is_constant(self, node: ast.expr) -> bool:
        assigned = isinstance(node, ast.Name) and node.id in self._locals
        return not assigned and self._full_name(node) in _CONSTANTS

    def _key(self, node: ast.Name) -> str:
        if node.id in self._loop_names:
            return node.id
        if node.id in self._known:
            node.id = f"#{self._positions.setdefault(node.id, len(self._positions))}"
        elif node.id not in self._locals:
            raise ExpressionError(f"the name {node.id[:40]!r} is not a variable")
        return node.id

    def _block(self, statements: list[ast.stmt]) -> Step:
        steps = [self._statement(statement) for statement in statements]

        def run(names: Names) -> Any:
            for step in steps:
                if (result := step(names)) is not _NOTHING:
                    return result
            return _NOTHING

        return run

    def _statement(self, node: ast.stmt) -> Step:
        match node:
            case ast.Return(value=ast.expr() as value):
                return self._value(value)
            case ast.If():
                test, yes, no = self._value(node.test), *map(self._block, (node.body, node.orelse))
                return lambda names: yes(names) if test(names) else no(names)
            case ast.For(orelse=[]):
                return self._loop(node)
            case ast.Import() | ast.ImportFrom():
                return self._import(node)
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                return lambda names: _NOTHING
            case ast.Assign(targets=[target]):
                return self._assignment(target, node.value)
            case ast.AugAssign(target=ast.Name() as target):
                return self._assignment(target, ast.BinOp(ast.Name(target.id), node.op, node.value))
        raise ExpressionError(f"the statement {type(node).__name__} is not supported")

    def _import(self, node: ast.Import | ast.ImportFrom) -> Step:
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for alias in node.names:
            name = prefix + alias.name
            if name.partition(".")[0] != "math" or alias.name == "*":
                raise ExpressionError(f"the import of {name[:40]!r} is not supported")
            self._imported[alias.asname or alias.name] = name
        return lambda names: _NOTHING

    def _assignment(self, target: ast.expr, source: ast.expr) -> Step:
        value, store = self._value(source), self._target(target)

        def assign(names: Names) -> Any:
            store(names, value(names))
            return _NOTHING

        return assign

    def _target(self, node: ast.expr) -> Callable[[Names, Any], None]:
        if isinstance(node, ast.Name):
            key = self._key(node)
            return lambda names, value: names.__setitem__(key, value)
        if not isinstance(node, ast.Tuple | ast.List):
            raise ExpressionError(f"assigning to {ast.unparse(node)[:40]!r} is not supported")
        parts = [self._target(part) for part in node.elts]

        def unpack(names: Names, values: Any) -> None:
            if len(values) != len(parts):
                raise ExpressionError(f"{len(values)} values cannot fill {len(parts)} names")
            for store, value in zip(parts, values, strict=True):
                store(names, value)

        return unpack

    def _loop(self, node: ast.For) -> Step:
        items, store = self._value(node.iter), self._target(node.target)
        body, size = self._block(node.body), len(list(ast.walk(node)))

        def run(names: Names) -> Any:
            for item in items(names):
                self._advance(size)
                store(names, item)
                if (result := body(names)) is not _NOTHING:
                    return result
            return _NOTHING

        return run

    def _comprehension(
        self, node: ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp
    ) -> Step:
        outer, loops = len(self._loop_names), []
        for loop in node.generators:
            items = self._value(loop.iter)
            self._loop_names += [n.id for n in ast.walk(loop.target) if isinstance(n, ast.Name)]
            loops.append((items, self._target(loop.target), [self._value(t) for t in loop.ifs]))
        pairs = isinstance(node, ast.DictComp)
        element = self._value(ast.Tuple([node.key, node.value]) if pairs else node.elt)  # type: ignore[union-attr]
        del self._loop_names[outer:]
        kind, size = _COMPREHENSIONS[type(node)], len(list(ast.walk(node)))

        def elements(names: Names, depth: int) -> Iterator[Any]:
            if depth == len(loops):
                yield element(names)
                return
            items, store, tests = loops[depth]
            for item in items(names):
                self._advance(size)
                store(names, item)
                if all(test(names) for test in tests):
                    yield from elements(names, depth + 1)

        def run(names: Names) -> Any:
            self._advance(len(names))
            found = list(elements(dict(names), 0))
            if len(found) > _MOST_ITEMS:
                raise ExpressionError(f"a comprehension may give at most {_MOST_ITEMS:,} items")
            return kind(found)

        return run

    def _value(self, node: ast.expr) -> Step:
        match node:
            case ast.Constant(value=int() | float() | str() | None as constant):
                return lambda names: constant
            case ast.Name() | ast.Attribute() if self._is_constant(node):
                return self._value(ast.Constant(_CONSTANTS[self._full_name(node)]))
            case ast.Name():
                assigned, key = node.id in self._locals, self._key(node)
                if assigned:
                    return lambda names: self._counted(names[key])
                return operator.itemgetter(key)
            case ast.UnaryOp(op=ast.Not()):
                operand = self._value(node.operand)
                return lambda names: not operand(names)
            case ast.UnaryOp():
                unary, operand = _operation(_ARITHMETIC, node.op), self._value(node.operand)
                return lambda names: unary(_number(operand(names)))
            case ast.BinOp():
                binary = _operation(_ARITHMETIC, node.op)
                left, right = self._value(node.left), self._value(node.right)
                return lambda names: binary(_number(left(names)), _number(right(names)))
            case ast.IfExp():
                yes, test, no = map(self._value, (node.body, node.test, node.orelse))
                return lambda names: yes(names) if test(names) else no(names)
            case ast.BoolOp():
                return self._logic(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.Call():
                return self._call(node)
            case ast.List() | ast.Tuple() | ast.Set():
                kind, items = _CONTAINERS[type(node)], [self._value(item) for item in node.elts]
                return lambda names: kind([item(names) for item in items])
            case ast.Dict() if None not in node.keys:
                pairs = [
                    (self._value(key), self._value(value))  # type: ignore[arg-type]
                    for key, value in zip(node.keys, node.values, strict=True)
                ]
                return lambda names: {key(names): value(names) for key, value in pairs}
            case ast.GeneratorExp() | ast.ListComp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(node)
            case ast.Subscript():
                whole, index = self._value(node.value), self._value(node.slice)
                return lambda names: whole(names)[index(names)]
        raise ExpressionError(
            f"{type(node).__name__} ({ast.unparse(node)[:40]!r}) is not supported"
        )

    def _logic(self, node: ast.BoolOp) -> Step:
        operands, decisive = [self._value(v) for v in node.values], isinstance(node.op, ast.Or)

        def run(names: Names) -> Any:
            for operand in operands:
                if bool(result := operand(names)) == decisive:
                    break
            return result

        return run

    def _comparison(self, node: ast.Compare) -> Step:
        first = self._value(node.left)
        rest = [
            (_operation(_COMPARISONS, op), self._value(operand))
            for op, operand in zip(node.ops, node.comparators, strict=True)
        ]

        def run(names: Names) -> bool:
            left = first(names)
            for compare, operand in rest:
                right = operand(names)
                if not compare(left, right):
                    return False
                left = right
            return True

        return run

    def _call(self, node: ast.Call) -> Step:
        name = self._full_name(node.func)
        if name not in _FUNCTIONS:
            raise ExpressionError(f"the function {name[:40]!r} is not supported")
        if node.keywords:
            raise ExpressionError(f"keyword arguments to {name} are not supported")
        function, arguments = _FUNCTIONS[name], [self._value(item) for item in node.args]

        def call(names: Names) -> Any:
            result = function(*[argument(names) for argument in arguments])
            return self._counted(result) if name in _MAKE_LISTS else result

        return call


def _operation(known: dict[type, Callable[..., Any]], op: ast.AST) -> Callable[..., Any]:
    if type(op) not in known:
        raise ExpressionError(f"the operator {type(op).__name__} is not supported")
    return known[type(op)]
