"""Real schedulers and workers, on 127.0.0.1."""

import contextlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from changing_games import changing
from distributed import Client, LocalCluster

import afffp
from afffp.studies import executors

pytestmark = pytest.mark.slow

STUDY = """rounds = 400
runs = 8
[[games]]
generator = "vehicle"
vehicles = 30
targets = 30
instances = 30
[[rules]]
memory = ["adaptive", "geometric"]
temperature = 1.0
"""
PIECES = 60
# The command, which saves a piece only for each byte of its input. So it cannot finish before a
# test has killed it, however busy the machine is.
DRIVER = """
import os, sys
from afffp.cli import main
replace = os.replace
os.replace = lambda old, new: (str(new).endswith(".npz") and os.read(0, 1), replace(old, new))
sys.exit(main())
"""
RULES = {"best": afffp.BestResponse(), "fictitious": afffp.FictitiousPlay()}


@pytest.fixture
def cluster():
    """A scheduler in this process, at first without workers."""
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as made:
        yield made


@pytest.fixture
def start(cluster, written, tmp_path):
    """Start the study's driver, or a worker, as a process."""
    written("study.toml", STUDY)
    address = cluster.scheduler_address
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
    driver = [sys.executable, "-c", DRIVER]
    commands = {
        "driver": [*driver, "run", "study.toml", "--out", "remote", "--scheduler", address],
        "worker": [*worker, "--no-nanny", "--no-dashboard", "--host=127.0.0.1"],
    }
    commands["worker"].append("--dashboard-address=127.0.0.1:0")
    with contextlib.ExitStack() as running:

        def start(name):
            messages = subprocess.PIPE if name == "driver" else subprocess.DEVNULL
            pipes = {"stdin": subprocess.PIPE, "stderr": messages}
            process = subprocess.Popen(commands[name], cwd=tmp_path, text=True, **pipes)
            running.enter_context(process)
            running.callback(process.kill)
            return process

        yield start


def pieces(folder):
    return {path.name: path for path in folder.glob("data/*/pieces/*.npz")}


def wait_for(count, folder, driver):
    print(end="." * (count - len(pieces(folder))), file=driver.stdin, flush=True)
    while len(pieces(folder)) < count:
        assert driver.poll() is None
        time.sleep(0.005)


def test_a_study_outlives_its_worker_and_its_driver(cluster, start, command, tmp_path):
    remote, local = tmp_path / "remote", tmp_path / "local"
    driver = start("driver")
    assert "afffp: waiting for a worker" in driver.stderr.readline()
    worker = start("worker")
    wait_for(3, remote, driver)
    worker.kill()
    worker.wait()
    cluster.scale(1)
    wait_for(PIECES // 2, remote, driver)
    driver.kill()
    driver.wait()
    before = {path: path.stat().st_ino for path in pieces(remote).values()}
    assert len(before) == PIECES // 2

    run = ("run", tmp_path / "study.toml", "--out")
    assert command(*run, remote, "--scheduler", cluster.scheduler_address)[0] == 0
    assert {path: path.stat().st_ino for path in before} == before
    assert command(*run, local)[0] == 0
    assert len(pieces(local)) == len(pieces(remote)) == PIECES
    for name, path in pieces(local).items():
        with np.load(path) as ours, np.load(remote / path.relative_to(local)) as theirs:
            assert ours["utility"].tobytes() == theirs["utility"].tobytes(), name
    assert (local / "tables/games-1.csv").read_text() == (remote / "tables/games-1.csv").read_text()


def test_the_scheduler_dies(cluster, start):
    driver = start("driver")
    assert "waiting" in driver.stderr.readline()
    cluster.close()
    assert driver.wait(60) == 2
    (line,) = driver.stderr.readlines()
    assert "the Dask scheduler was lost" in line


@pytest.mark.parametrize(
    ("package", "error", "message"),
    [
        ("import missing", ImportError, "worker at .* cannot import afffp"),
        ("__version__ = '0.0.1'", ValueError, "worker at .* has afffp 0.0.1"),
    ],
)
def test_an_unfit_worker(package, error, message, cluster, start, written):
    written("afffp.py", package)
    start("worker")
    with Client(cluster) as client, pytest.raises(error, match=message):
        afffp.compare(afffp.climbing_hill(), RULES, rounds=5, executor=client.get_executor())


def test_a_changing_game_gives_the_same_on_a_worker(cluster):
    game, rule = changing("pairs", "hard")[0], afffp.ContinualPlay()
    cluster.scale(1)
    with Client(cluster) as client:
        found = afffp.compare(game, {"a": rule}, rounds=30, rng=0, executor=client.get_executor())
    alone = afffp.play(game, rule, rounds=30, rng=0)
    assert found.utility["a"][0].tobytes() == alone.utility.tobytes()


def test_a_game_is_sent_once(cluster, monkeypatch):
    game, copies = afffp.VehicleTargetGame.random(20, 20, rng=0), []
    reduce = type(game).__reduce__
    monkeypatch.setattr(type(game), "__reduce__", lambda self: copies.append(1) or reduce(self))
    monkeypatch.setattr("afffp.studies.pieces._PIECE_NUMBERS", 1)
    cluster.scale(1)
    with Client(cluster) as client:
        with pytest.raises(TypeError, match=r"client.get_executor\(\)"):
            afffp.compare(game, RULES, rounds=5, executor=client)
        found = afffp.compare(game, RULES, rounds=5, runs=20, rng=0, executor=client.get_executor())
    assert len(copies) == 1
    alone = afffp.play(game, RULES["best"], rounds=5, runs=20, rng=0)
    assert found.utility["best"][0].tobytes() == alone.utility.tobytes()


@pytest.mark.parametrize("address", ["http://127.0.0.1:8787", "pigeon://127.0.0.1:1", "127.0.0.1"])
def test_a_wrong_address(address, command, written, tmp_path):
    study = written("study.toml", STUDY)
    status, _, messages = command("run", study, "--out", tmp_path, "--scheduler", address)
    assert (status, messages.count("\n")) == (2, 1)
    assert "tcp://HOST:8786" in messages


class Remote:
    """An executor that is not known to copy its arguments lazily."""

    def __init__(self, pool):
        self.pool, self.started, self.most = pool, [], 0

    def submit(self, function, *arguments):
        self.started.append(self.pool.submit(lambda: time.sleep(0.002) or function(*arguments)))
        self.most = max(self.most, sum(not future.done() for future in self.started))
        return self.started[-1]


def test_other_executors_count_the_game_with_every_piece(monkeypatch):
    monkeypatch.setattr("afffp.studies.pieces._PIECE_NUMBERS", 1)
    monkeypatch.setattr("afffp.studies.runner._MOST_BYTES_IN_FLIGHT", 4 * 8 * 50 * 50)
    with ThreadPoolExecutor(1) as pool:
        game, remote = afffp.VehicleTargetGame.random(50, 50, rng=0), Remote(pool)
        afffp.compare(game, RULES, rounds=2, runs=20, executor=remote)
    assert len(remote.started) == 40
    assert remote.most <= 4


def test_any_worker_refuses_another_version():
    with pytest.raises(ValueError, match=r"install 0\.0\.1 there"):
        executors._play_on_worker("0.0.1")


def test_a_custom_memory_travels_as_its_code(cluster):
    class Last(afffp.CustomMemory):
        def start(self, prior):
            return np.eye(prior.shape[1])

        def observe(self, state, seen):
            return state[seen]

    memories = {"custom": Last(), "built in": afffp.Geometric(1)}
    rules = {name: afffp.FictitiousPlay(each, temperature=9) for name, each in memories.items()}
    cluster.scale(1)
    with Client(cluster) as client:
        options = {"rounds": 20, "runs": 9, "rng": 0, "executor": client.get_executor()}
        found = afffp.compare(afffp.climbing_hill(), rules, **options)
    assert found.utility["custom"].tobytes() == found.utility["built in"].tobytes()


def test_a_list_of_rules_and_its_measures_on_a_worker(cluster):
    game, rules = afffp.climbing_hill(), {"a": [*RULES.values(), afffp.Hedge()]}
    options = {"rounds": 20, "runs": 9, "rng": 0}
    cluster.scale(1)
    with Client(cluster) as client:
        found = afffp.compare(game, rules, executor=client.get_executor(), **options)
    here = afffp.compare(game, rules, **options)
    assert found.mean("a", "regret") == here.mean("a", "regret")
    assert found.mean("a", "payoff", player="row") == here.mean("a", "payoff", player=0)


def test_lists_of_rules_give_the_same_payoffs_and_regret(cluster):
    wins = np.array([[0, -1, 2], [1, 0, -1], [-1, 1, 0]])
    game, match = afffp.NormalFormGame([wins, -wins]), {"match": list(RULES.values())}
    sizes = {"rounds": 30, "runs": 9, "rng": 0}
    cluster.scale(1)
    with Client(cluster) as client:
        found = afffp.compare(game, match, executor=client.get_executor(), **sizes)
    expected = afffp.compare(game, match, **sizes)
    for measure, player in (("payoff", 1), ("regret", None)):
        ours, theirs = (each.mean("match", measure, player=player) for each in (found, expected))
        assert ours == theirs
