"""No benchmark may measure work without checking it, in the full run or the reduced one."""

import ast
from pathlib import Path

import pytest

SOURCES = {
    path.stem: path.read_text(encoding="utf-8") for path in Path(__file__).parent.rglob("*.py")
}
MEASURING_FIXTURES = {"benchmark", "once", "note"}


def mentions_full(node):
    return any(isinstance(each, ast.Name) and each.id == "full" for each in ast.walk(node))


def in_both_runs(node):
    """The syntax under a node, but for statements that turn on `full`."""
    if not (isinstance(node, ast.If | ast.Assert) and mentions_full(node.test)):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from in_both_runs(child)


def unchecked(sources):
    """The benchmarks with no `assert`, in themselves or in any function or table that they name."""
    definitions, imported = {}, {}
    for module, source in sources.items():
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef):
                definitions[module, node.name] = node
            elif isinstance(node, ast.Assign):
                definitions[module, ast.unparse(node.targets[0])] = node
            elif isinstance(node, ast.ImportFrom):
                imported |= {(module, name.name): (node.module, name.name) for name in node.names}

    def asserts(key, seen):
        key = imported.get(key, key)
        if key not in definitions or key in seen:
            return False
        nodes = list(in_both_runs(definitions[key]))
        named = {(key[0], node.id) for node in nodes if isinstance(node, ast.Name)}
        return any(isinstance(node, ast.Assert) for node in nodes) or any(
            asserts(name, seen | {key}) for name in named
        )

    return [
        "::".join(key)
        for key, node in definitions.items()
        if key[1].startswith("test_")
        and MEASURING_FIXTURES & {argument.arg for argument in node.args.args}
        and not asserts(key, set())
    ]


def test_every_benchmark_asserts_something():
    assert unchecked(SOURCES) == []


@pytest.mark.parametrize(
    ("body", "found"),
    [
        ("assert work()", False),
        ("check(work())", False),
        ("TABLE[0](work())", False),
        ("work()", True),
        ("if full: assert work()", True),
        ("assert work() or not full", True),
    ],
)
def test_a_benchmark_that_does_not_is_found(body, found):
    sources = {
        "helper": "def check(x): assert x\ndef work(): work()\nTABLE = [check]",
        "sample": f"from helper import TABLE, check, work\ndef test_it(note, full):\n    {body}",
    }
    assert unchecked(sources) == ["sample::test_it"] * found
