"""A pytest plugin that turns a release's excusable failures into expected ones, and lists them."""

import collections
import fnmatch
import functools
import re
import tomllib
import traceback
from pathlib import Path

import pytest
from released_manual import Manual
from released_moves import definitions

import afffp

PACKAGE = Path(afffp.__file__).parent
FOLDER = Path.cwd()  # the release's, named by its commit
EXPECTED = tomllib.loads(Path(__file__).with_name("expected.toml").read_text("utf-8"))
KINDS = {"private": "Private", "corrected": "Corrected result", "migrated": "Migrated format"}

# How Python and monkeypatch say that a module lacks a name, that a class does, or that a function
# takes other arguments.
NOT_IN_MODULE = [
    r"No module named '(?P<module>afffp[\w.]*)\.(?P<name>\w+)'",
    r"cannot import name '(?P<name>\w+)' from '(?P<module>afffp[\w.]*)'",
    r"module(?: '|' object at )(?P<module>afffp[\w.]*).* has no attribute '(?P<name>\w+)'",
]
NOT_IN_CLASS = [
    r"(?:type object '|<class '[\w.]*\.|object at [\w.]*\.)(?P<owner>\w+)\S* has no attribute "
    r"'(?P<name>\w+)'",
    r"(?P<owner>\w+)' object has no attribute '(?P<name>\w+)'",
    r"^(?=(?P<owner>\w+))(?:\w+\.)??(?P<name>\w+)(?:\.__init__|\.__new__)?"
    r"\(\) (?:got|takes|missing)",
]


@functools.cache
def manual() -> Manual:
    return Manual(FOLDER)


def private_name(error: BaseException) -> str | None:
    """The private name that a test asked for in vain, if that is what `error` is."""
    if isinstance(error, BaseExceptionGroup):
        names = [private_name(each) for each in error.exceptions]
        return names[0] if all(names) else None
    if not isinstance(error, ImportError | AttributeError | TypeError):
        return None
    # The same error from within the package is a fault of the package.
    frames = traceback.extract_tb(error.__traceback__)
    if any(Path(f.filename).is_relative_to(PACKAGE) or ".pyx" in f.filename for f in frames):
        return None
    for pattern in NOT_IN_MODULE:
        if match := re.search(pattern, str(error)):
            path = f"{match['module']}.{match['name']}"
            return None if manual().has_path(path) else path
    for pattern in NOT_IN_CLASS:
        if match := re.search(pattern, str(error)):
            owner, name = match["owner"], match["name"]
            ours = any(owner in names for names in definitions(PACKAGE.parent).values())
            path = name if owner == name else f"{owner}.{name}"
            return path if ours and not manual().has_name(name) else None
    return None


def excuse(test: str, error: BaseException) -> str | None:
    if name := private_name(error):
        return f"{KINDS['private']}: {name} is gone or has changed"
    text = f"{error!r} {error}"
    for kind, title in KINDS.items():
        for entry in EXPECTED.get(kind, []):
            named = any(fnmatch.fnmatchcase(test, f"*{pattern}") for pattern in entry["tests"])
            applies = FOLDER.name.startswith(tuple(entry.get("releases", [""])))
            if named and applies and re.search(entry["error"], text):
                return f"{title}: {entry['reason']}"
    return None


class Lost:
    """Stands for a value that needed a lost private name. Any use of it raises that error."""

    def __init__(self, error: Exception) -> None:
        self._error = error

    def fail(self, *_, **__):
        raise self._error

    def __getattr__(self, name: str):
        # pytest probes every global for such attributes.
        if name.startswith(("_", "pytest")):
            raise AttributeError(name)
        self.fail()

    __call__ = __iter__ = __getitem__ = __len__ = __bool__ = __index__ = __float__ = fail
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __add__ = __sub__ = __mul__ = __rmul__ = fail
    __mro_entries__ = fail
    __hash__ = object.__hash__


def stand_in(namespace: dict, names: list[str], error: Exception) -> None:
    """Bind the names of a top-level statement that failed, if a private name was the cause."""
    if not private_name(error):
        raise error
    lost = Lost(error)
    for name in names:
        namespace[name] = (lambda: lost.fail()) if name.startswith("test") else lost


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo and (reason := excuse(item.nodeid, call.excinfo.value)):
        report.outcome, report.wasxfail = "skipped", reason
    return report


def pytest_terminal_summary(terminalreporter):
    excused = collections.defaultdict(collections.Counter)
    for report in terminalreporter.stats.get("xfailed", []):
        excused[report.wasxfail][report.nodeid.partition("[")[0]] += 1
    terminalreporter.section("failures that break no promise")
    for reason, tests in sorted(excused.items()):
        terminalreporter.line(reason)
        for test, count in sorted(tests.items()):
            terminalreporter.line(f"    {test}" + f" ({count} cases)" * (count > 1))
