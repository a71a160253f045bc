"""Real ranks, on this machine."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from catalogue import AFFFP, GAMES
from changing_games import changing
from numpy.testing import assert_array_equal

import afffp

MPIEXEC = shutil.which("mpiexec", path=os.path.dirname(sys.executable))
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not MPIEXEC, reason="needs the mpich wheel")]


def ranks(folder, *arguments):
    command = [MPIEXEC, "-launcher", "fork", "-hosts", "127.0.0.1", *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL
    )


@pytest.mark.parametrize(
    ("game", "flags"),
    [
        ("many incidents", "--temperature 0.01 --runs 11"),
        ("hill", "--rule log-linear --runs 2"),
        ("17x37", "--temperature 0.1"),
        ("colouring", "--rule best-response"),
        ("vehicles", "--rule regret-matching --loss 0.3"),
        ("pairs", "--rule continual-play --runs 2 --then 9 later.json"),
        ("disaster", "--rule continual-play --loss 0.2 --then 9 later.json"),
    ],
)
def test_four_ranks_give_the_single_process_result(game, flags, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "--then" in flags:
        afffp.save(changing(game)[1][-1], "later.json")
    afffp.save(GAMES[game], tmp_path / "game.json")
    arguments = [
        "play",
        tmp_path / "game.json",
        "--rounds",
        20,
        "--seed",
        3,
        "--json",
        *flags.split(),
    ]
    done = ranks(tmp_path, "-n", 4, *AFFFP, *arguments, "--mpi", "--out", "spread")
    assert (done.returncode, done.stdout) == command(*arguments, "--out", tmp_path / "alone")[:2]
    spread, alone = (afffp.Result.load(tmp_path / name) for name in ("spread", "alone"))
    assert_array_equal(spread.utility, alone.utility)
    assert_array_equal(np.hstack(spread.beliefs), np.hstack(alone.beliefs))


FAILING = """
import os, sys
from afffp import cli
from afffp._support import progress
from contextlib import nullcontext
progress.task = lambda *_: nullcontext(lambda amount: {fault})
sys.exit(cli.main())
"""


@pytest.mark.parametrize(
    ("odd_one", "message"),
    [
        (["-c", FAILING.format(fault="1 / 0"), "play", "game.json"], "rank 2 failed"),
        (["-c", FAILING.format(fault="os.kill(os.getpid(), 9)"), "play", "game.json"], ""),
        ([*AFFFP[1:], "play", "missing.json"], "missing.json: No such file"),
        ([*AFFFP[1:], "play", "game.json", "--seed", 1], "not all given the same"),
    ],
)
def test_one_failing_rank_ends_the_job(odd_one, message, tmp_path):
    afffp.save(GAMES["hill"], tmp_path / "game.json")
    sound = ["-n", 2, *AFFFP, "play", "game.json", "--mpi"]
    done = ranks(tmp_path, *sound, ":", "-n", 1, sys.executable, *odd_one, "--mpi")
    assert done.returncode != 0
    assert message in done.stderr
    assert "Mean payoff" not in done.stdout
