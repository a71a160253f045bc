"""Point a release's tests at the present homes of the private names that they use."""

import ast
import functools
import importlib
import re
from pathlib import Path

from released_manual import Manual

# It is matched as text, since tests also name modules in scripts and in monkeypatch's strings.
REFERENCE = re.compile(
    r"from (?P<module>afffp[\w.]*) import (?:\((?P<wrapped>[\w\s,]+)\)|(?P<names>\w[\w ,]*))"
    r"|(?<![\w./])afffp(?:\.\w+)+"
)
# A constant that is reached through an imported module, as in `wire.MOST_TASKS` and in
# `setattr(wire, "MOST_TASKS", 9)`. A class is not followed, since a test may patch one to keep
# sockets closed, and in its new home that patch might do nothing.
ATTRIBUTE = re.compile(r'(?<![\w."])(?P<alias>\w+)(?=(?:\.|, ")(?P<name>_?[A-Z][A-Z0-9_]*)\b)')


def module_name(path: str) -> str:
    return path.rpartition(".")[0].removesuffix("/__init__").replace("/", ".")


@functools.cache
def definitions(root: Path) -> dict[str, set[str]]:
    """The names that each module of the package defines at its top level."""
    found = {}
    for path in (root / "afffp").rglob("*.py*"):
        if path.suffix in (".py", ".pyi"):
            names = found[module_name(path.relative_to(root).as_posix())] = set()
            for statement in ast.parse(path.read_text("utf-8")).body:
                if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                    names.add(statement.name)
                elif isinstance(statement, ast.Assign | ast.AnnAssign):
                    targets = getattr(statement, "targets", None) or [statement.target]
                    nodes = [node for target in targets for node in ast.walk(target)]
                    names.update(node.id for node in nodes if isinstance(node, ast.Name))
    return found


class Moves:
    """Follows git's renames, and else looks for the one module or definition of the same name.

    A public name is never followed, since moving it is a break.
    """

    def __init__(self, root: Path, renamed_files: dict[str, str], manual: Manual) -> None:
        self._defined, self._manual = definitions(root), manual
        self._renamed = {module_name(old): module_name(new) for old, new in renamed_files.items()}

    def followed(self, source: str) -> str:
        """The source with its references mended, and with a statement for each imported name."""
        source = REFERENCE.sub(self._mended, source)
        imports = re.findall(r"from (afffp[\w.]*) import (\w+)(?: as (\w+))?", source)
        imported = {alias or name: f"{package}.{name}" for package, name, alias in imports}

        def owner(match: re.Match[str]) -> str:
            module = imported.get(match["alias"])
            if (
                module in self._defined
                and (home := self._defining(match["name"], module)) != module
            ):
                return f"__import__('pkgutil').resolve_name('{home}')"
            return match[0]

        return ATTRIBUTE.sub(owner, source)

    def _mended(self, match: re.Match[str]) -> str:
        if not match["module"]:
            return self._home(match[0])
        imports = []
        for entry in filter(str.strip, (match["wrapped"] or match["names"]).split(",")):
            words = entry.split()  # a name, or "name as alias"
            module, _, name = self._home(f"{match['module']}.{words[0]}").rpartition(".")
            imports.append(
                f"from {module} import {name}" + f" as {words[-1]}" * (name != words[-1])
            )
        return "; ".join(imports)

    def _home(self, path: str) -> str:
        parts = path.split(".")
        if self._manual.has_path(path):
            return path
        for length in range(len(parts), 1, -1):
            if module := self._module(".".join(parts[:length])):
                if rest := parts[length:]:
                    module = self._defining(rest[0], module)
                return ".".join([module, *rest])
        return path

    def _module(self, old: str) -> str | None:
        if old in self._renamed or old in self._defined:
            return self._renamed.get(old, old)
        package, _, name = old.rpartition(".")
        if name in self._defined.get(self._renamed.get(package, package), ()):
            return None
        # One that was rewritten as it moved is sought in the folders below its old one.
        alike = [m for m in self._defined if m.startswith(f"{package}.") and m.endswith(f".{name}")]
        return alike[0] if len(alike) == 1 else None

    def _defining(self, name: str, module: str) -> str:
        if hasattr(importlib.import_module(module), name):
            return module
        homes = [other for other, names in self._defined.items() if name in names]
        return homes[0] if len(homes) == 1 else module
