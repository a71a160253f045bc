"""Ctrl-C, on work that would otherwise take minutes."""

import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from catalogue import AFFFP, ROOT

import afffp

pytestmark = pytest.mark.slow

SCRIPT = """
import os, signal, threading, afffp
from afffp import *
import numpy, sys
sys.path.append({tests!r})
from town_kinds import uniform_town
signal.signal(signal.SIGINT, signal.default_int_handler)
game, rule = {game}, FictitiousPlay(temperature=1)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    print({call}, flush=True)
except KeyboardInterrupt:
    print("stopped", flush=True)
os._exit(0)
"""


@pytest.mark.parametrize(
    ("game", "call", "expected"),
    [
        (
            "VehicleTargetGame.random(99, 99)",
            "play(game, rule, rounds=10**8, threads=1)",
            "stopped",
        ),
        (
            "VehicleTargetGame.random(99, 99)",
            "play(game, rule, rounds=10**7, runs=4, threads=2)",
            "stopped",
        ),
        (
            "VehicleTargetGame.random(999, 999)",
            "play(game, rule, rounds=10**7, threads=2)",
            "stopped",
        ),
        (
            "VehicleTargetGame.random(300, 300)",
            "compare(game, {'a': rule}, rounds=10**7)",
            "stopped",
        ),
        ("uniform_town(1000, 250, 0)", "solve_exact(game)", "stopped"),
        ("DisasterGame.random(20, 5, rng=18)", "solve(game, runs=10**6).status", "interrupted"),
        (
            "climbing_hill()",
            "solve(NormalFormGame([game.payoffs[0], *-game.payoffs[1:]]), runs=10**8).status",
            "interrupted",
        ),
    ],
)
def test_long_work_answers(game, call, expected, tmp_path):
    code = SCRIPT.format(tests=str(ROOT / "tests" / "support"), game=game, call=call)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (done.stdout.strip(), done.stderr) == (expected, "")


def test_a_terminal_sees_progress_and_gets_the_best_so_far(tmp_path):
    afffp.save(afffp.DisasterGame.random(20, 5, rng=18), tmp_path / "table.csv")
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*AFFFP, "solve", "table.csv", "--runs", "1000000"],
        cwd=tmp_path,
        env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
        stdout=subprocess.PIPE,
        stderr=theirs,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert select.select([ours], [], [], 60)[0]
            assert b"Solving" in os.read(ours, 1000)
            process.send_signal(signal.SIGINT)
            out = process.communicate(timeout=60)[0]
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
    assert "Nobody is left behind" in out
    assert "Interrupted" in out


STUCK_IN_HIGHS = """
import os, signal, sys, threading, afffp, numpy
from afffp.solving.proofs import highs, programs
from afffp.solving.request import Found
signal.signal(signal.SIGINT, signal.default_int_handler)
solve = highs._Run.solve
def interrupted(run, known):
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    solve(run, known)
highs._Run.solve = interrupted
generator = numpy.random.default_rng(0)
tables = [((i, j), generator.random((30, 30))) for i in range(30) for j in range(i)]
programs.first_plan = lambda game, _: Found(numpy.zeros(30, int))
try:
    afffp.solve_exact(afffp.ConstraintGame([30] * 30, tables))
except KeyboardInterrupt:
    sys.exit(7)
"""


def test_a_script_exits_while_highs_is_in_its_first_linear_program(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", STUCK_IN_HIGHS], cwd=tmp_path, capture_output=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (7, b"")


# HiGHS is abandoned in its first linear program, which ends while the script's exit is held open.
SLOW_EXIT = """
import ctypes, sys, threading, time, afffp, numpy
from afffp._support import threads
from afffp.solving import background, stopping
from afffp.solving.proofs import highs, programs
from afffp.solving.request import Found
background._GRACE_SECONDS = 0
load, solve = highs._Run.load, highs._Run.solve
def loaded(run, *program):
    run._options["time_limit"] = 1.0
    load(run, *program)
def abandoned(run, known):
    threading.Timer(0.3, setattr, (stopping, "clock", lambda: float("inf"))).start()
    solve(run, known)
highs._Run.load, highs._Run.solve = loaded, abandoned
generator = numpy.random.default_rng(0)
tables = [((i, j), generator.random((15, 15))) for i in range(20) for j in range(i)]
programs.first_plan = lambda game, _: Found(numpy.zeros(20, int))
status = afffp.solve_exact(afffp.ConstraintGame([15] * 20, tables), time_limit=600).status
print(status, threads.busy(), flush=True)
{hold}
sys.exit(7)
"""
WHILE_PYTHON_SHUTS_DOWN = """
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(2)
sys.modules["slow"] = Slow()
"""
AFTER_PYTHON_HAS_SHUT_DOWN = """
libc = ctypes.CDLL(None)
libc.__cxa_atexit(libc.sleep, ctypes.c_void_p(2), None)
"""


@pytest.mark.parametrize(
    "hold", [WHILE_PYTHON_SHUTS_DOWN, AFTER_PYTHON_HAS_SHUT_DOWN], ids=["during", "after"]
)
def test_highs_returning_at_exit_leaves_the_scripts_status(hold, tmp_path):
    command = [sys.executable, "-c", SLOW_EXIT.format(hold=hold)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (7, "time limit True\n", "")
