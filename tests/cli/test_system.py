"""Control groups, standard streams, and saves that are killed, refused or out of room."""

import errno
import fcntl
import math
import os
import resource
import shlex
import subprocess
import sys

import pytest
from catalogue import AFFFP, EXAMPLES

import afffp
from afffp._support import atomic, cgroups, limits, threads

VERSION_2 = "30 23 0:26 {root} {mount} rw shared:4 - cgroup2 cgroup2 rw\n"
VERSION_1 = (
    "33 32 0:30 {root} {mount}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
    "34 32 0:31 {root} {mount}/memory rw - cgroup cgroup rw,memory\n"
    "35 32 0:32 {root} {mount}/cpuset rw - cgroup cgroup rw,cpuset\n"
)
SYSTEMS = {
    "a limit on a parent, as Slurm sets it": (
        (VERSION_2, "/", "0::/slurm/job:7/step\n"),
        {
            "slurm/memory.max": 4e9,
            "slurm/job:7/memory.max": 1e9,
            "slurm/job:7/step/memory.max": "max",
            "slurm/other/memory.max": 1e6,
            "slurm/cpu.max": "150000 100000",
            "slurm/job:7/cpu.max": "max 100000",
        },
        (1e9, 1.5),
    ),
    "version 1": (
        (VERSION_1, "/", "5:cpuset:/small\n4:memory:/job/step\n3:cpu,cpuacct:/job\n0::/\n"),
        {
            "memory/job/memory.limit_in_bytes": 2e9,
            "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
            "cpu/job/cpu.cfs_quota_us": 50000,
            "cpu/job/cpu.cfs_period_us": 100000,
        },
        (2e9, 0.5),
    ),
    "a container's own subtree": (
        (VERSION_2, "/docker/abc", "0::/docker/abc/inner\n"),
        {"memory.max": 3e9, "inner/cpu.max": "400000 100000"},
        (3e9, 4),
    ),
    "a group outside the mount": (
        (VERSION_2, "/docker/abc", "0::/elsewhere\n"),
        {"memory.max": 3e9},
        (3e9, math.inf),
    ),
    "no limits": ((VERSION_2, "/", "0::/\n"), {"cpu.max": "?"}, (math.inf, math.inf)),
    "no control groups": (("", "/", ""), {}, (math.inf, math.inf)),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_least_limit_on_the_path(name, tmp_path, written, monkeypatch):
    (mounts, root, groups), files, (memory, processors) = SYSTEMS[name]
    mount = tmp_path / "control groups"
    written("mountinfo", mounts.format(root=root, mount=str(mount).replace(" ", r"\040")))
    written("cgroup", groups)
    for file, value in files.items():
        (mount / file).parent.mkdir(parents=True, exist_ok=True)
        (mount / file).write_text(f"{value}\n".removesuffix(".0\n"))
    monkeypatch.setattr(cgroups, "PROCESS", str(tmp_path))
    assert (cgroups.memory(), cgroups.processors()) == (memory, processors)

    assert limits.memory_limit.__wrapped__() <= memory / 2
    monkeypatch.setattr(threads, "_processor_quota", cgroups.processors)
    assert 1 <= threads.cores() < processors + 1


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "kept"), [("a", "earlier\n"), ("w", "")])
def test_standard_output_is_continued_not_replaced(mode, kept, written):
    log = written("log", "earlier\n")
    code = "from afffp._support.atomic import *; print(1); write_text('/dev/stdout', '2'); print(3)"
    with open(log, mode) as stream:
        subprocess.run([sys.executable, "-c", code], stdout=stream, check=True)
    assert log.read_text() == kept + "1\n23\n"


def test_any_link_to_an_open_file_is_continued(written, tmp_path):
    log, game = written("log", "earlier\n"), afffp.climbing_hill()
    afffp.save(game, tmp_path / "alone.json")
    with open(log, "a") as stream:
        os.symlink(f"/dev/fd/{stream.fileno()}", tmp_path / "link.json")
        afffp.save(game, tmp_path / "link.json")
    assert log.read_text() == "earlier\n" + (tmp_path / "alone.json").read_text()


def test_a_read_only_file_is_kept(written):
    path = written("plan.csv", "earlier")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"plan\.csv"):
        atomic.write_text(path, "later")
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_a_save_removes_what_a_killed_one_left_but_not_what_a_live_one_writes(tmp_path):
    code = """if True:
        from afffp._support import atomic
        with atomic.writing("theirs"):
            print(flush=True)
            input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        (temporary,) = tmp_path.iterdir()
        os.utime(temporary, (0, 0))
        atomic.write_text(tmp_path / "ours", "1")
        assert temporary.exists()
        writer.kill()
    atomic.write_text(tmp_path / "ours", "2")
    assert os.listdir(tmp_path) == ["ours"]


def test_the_temporary_file_of_another_host_or_release_is_removed_only_when_old(written, tmp_path):
    for name in (".afffp-0123456789ab.tmp", ".other.tmp"):
        os.utime(written(name, ""), (0, 0))
    written(".afffp-ba9876543210.tmp", "")
    atomic.write_text(tmp_path / "plan", "")
    assert sorted(os.listdir(tmp_path)) == [".afffp-ba9876543210.tmp", ".other.tmp", "plan"]


def test_a_save_survives_the_removal_of_its_file_before_the_lock(tmp_path, monkeypatch):
    def after_another_save(*arguments):
        monkeypatch.undo()
        atomic.write_text(tmp_path / "second", "2")
        assert os.listdir(tmp_path) == ["second"]
        fcntl.flock(*arguments)

    monkeypatch.setattr(fcntl, "flock", after_another_save)
    atomic.write_text(tmp_path / "first", "1")
    assert (tmp_path / "first").read_text() == "1"


def test_a_large_folder_is_listed_less_often_but_still_cleaned(written, tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_NAMES_PER_SAVE", 2)
    for number in range(8):
        written(str(number), "")
    atomic.write_text(tmp_path / "0", "")
    os.utime(stale := written(".afffp-0123456789ab.tmp", ""), (0, 0))
    left = [atomic.write_text(tmp_path / "0", "") or stale.exists() for _ in range(5)]
    assert left == [True] * 4 + [False]


@pytest.mark.parametrize("name", ["game.json", "game.nfg", "result.npz"])
def test_a_save_that_finds_no_room_names_its_file(name, written, tmp_path, monkeypatch):
    path, game = written(name, "earlier"), afffp.climbing_hill()
    result = afffp.play(game, afffp.BestResponse(), rounds=2, rng=0)
    save = result.save if name == "result.npz" else lambda path: afffp.save(game, path)
    # The limit would also cut short the cached bytecode of a writer that is imported on first use.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limit[1]))
    try:
        with pytest.raises(OSError, match=name) as caught:
            save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(path))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
def test_a_full_device_is_named():
    with pytest.raises(OSError, match=r"No space left.*/dev/full"):
        atomic.write_text("/dev/full", "text")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
@pytest.mark.parametrize(
    ("redirection", "status", "message"),
    [
        (">&-", 2, "afffp: standard output is closed"),
        (">/dev/full", 2, "afffp: [Errno 28] No space left"),
        ("2>&-", 0, ""),
    ],
)
def test_streams_that_cannot_be_written(redirection, status, message):
    line = shlex.join([*AFFFP, "play", str(EXAMPLES / "vehicles.csv"), "--rounds=2"])
    done = subprocess.run(
        f"PYTHONUNBUFFERED= {line} {redirection}", shell=True, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (status, bool(message))
    assert done.stderr.startswith(message)
