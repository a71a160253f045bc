"""Run a release's tests and its manual's examples against the present build.

    python tests/released/run.py COMMIT [PYTEST FLAGS]

The status is 0 only if every failure is due to a private name, or is listed in expected.toml.
Add --last-failed to run again only the failures that had no such excuse.
"""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

from released_manual import Manual
from released_moves import Moves

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
GUARD = """
try:
    pass
except Exception as error:
    __import__("released_excuses").stand_in(globals(), {names}, error)
"""


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def export(commit: str, folder: Path) -> None:
    """Everything but the release's package, which would be imported in place of the present one."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = git("archive", commit, "--", ".", ":!afffp")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def renamed_files(commit: str) -> dict[str, str]:
    """Old paths to new ones. A file that was moved and then edited may keep only a third."""
    changes = git("diff", "--name-status", "-M30%", "--diff-filter=R", commit, "--", "afffp")
    return dict(line.split("\t")[1:] for line in changes.decode().splitlines())


def guarded(source: str) -> str:
    """Guard each top-level statement, so that a lost private name fails only the tests using it."""
    module = ast.parse(source)
    for place, statement in enumerate(module.body):
        if not (isinstance(statement, ast.ImportFrom) and statement.module == "__future__"):
            guard = ast.parse(GUARD.format(names=names_bound(statement))).body[0]
            guard.body = [statement]
            module.body[place] = guard if place or not ast.get_docstring(module) else statement
    return ast.unparse(module)


def names_bound(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name for alias in statement.names]
    names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def run_tests(folder: Path, moves: Moves, flags: list[str]) -> int:
    for path in (folder / "tests").rglob("*.py"):
        path.write_text(guarded(moves.followed(path.read_text("utf-8"))), "utf-8")
    search_path = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "pytest", "-p", "released_excuses", "--quiet", "--tb=short"]
    command += ["--continue-on-collection-errors", "-o", f"cache_dir={folder}-cache", *flags]
    return subprocess.run(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": search_path}
    ).returncode


def main(release: str, *flags: str) -> int:
    commit = git("rev-parse", "--verify", f"{release}^{{commit}}").decode()[:12]
    folder = ROOT / "build" / "released" / commit
    export(commit, folder)
    return run_tests(folder, Moves(ROOT, renamed_files(commit), Manual(folder)), list(flags))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
