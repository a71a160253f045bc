"""Quality per second of `solve` on constraint graphs, beside toulbar2."""

import lzma
import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import weighted_problems
from instances import SEED
from public_optima import COLOURS, OPTIMA
from recount import check_plan
from rows import random_graph
from timing import in_fresh_python, timed

import afffp

SECONDS = 10
# Each file's optimum, and the most that `solve` should cost beside it.
FILES = {"scen06.wcsp.xz": (3389, 1.02), "pedigree1.wcsp": (76911689, 1.01)}
GENERATED = {
    "Frequencies, 200 links, costs of 1 to 10⁶": (weighted_problems.frequencies, (200,), (16,)),
    "Warehouses, 100 sites and 100 stores": (weighted_problems.warehouses, (100, 100), (5, 8)),
    "Pedigree, 60 people and 10 loci": (weighted_problems.pedigree, (60, 10), (8, 2)),
}
# -4 starts the neighbourhood search from the first solution that a tree search finds.
TOULBAR2 = {"toulbar2": None, "toulbar2, VNS": -4}


def toulbar2(path, vns, seconds, actions=()):
    """Seconds to read the file, and the best cost with any given actions held fixed.

    Its options are global, hence a new process.
    """
    fixed = "".join(f",{player}={action}" for player, action in enumerate(actions))
    code = f"""
import sys, time
sys.modules["mpi4py"] = None
import pytoulbar2
problem, began = pytoulbar2.CFN(vns={vns}), time.perf_counter()
problem.Read({str(path)!r})
read = time.perf_counter() - began
if {fixed!r}:
    problem.Parse({fixed!r})
answer = problem.Solve(timeLimit={seconds}) if {seconds} else None
print(read, answer[1] if answer else "inf")
"""
    return in_fresh_python(code)


def unpacked(path, folder):
    if path.suffix != ".xz":
        return path
    (folder / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    return folder / path.stem


def race(path, full):
    """Each solver's cost. `solve` has two cores, and the two kinds of toulbar2 one each."""
    pytest.importorskip("pytoulbar2")
    budget = {"time_limit": SECONDS} if full else {"runs": 1}
    game = afffp.load(path)
    found = check_plan(game, afffp.solve(game, rng=SEED, **budget))
    peers = TOULBAR2 if full else dict([*TOULBAR2.items()][:1])
    with ThreadPoolExecutor(2) as pool:
        costs = pool.map(lambda vns: toulbar2(path, vns, SECONDS if full else 1)[1], peers.values())
    return {"`solve`": -found.utility} | dict(zip(peers, costs, strict=True))


def note_costs(note, work, costs, most=None):
    for solver, cost in costs.items():
        ours = solver == "`solve`"
        if math.isfinite(cost):
            note(
                "graph-seconds",
                work,
                cost,
                column=solver,
                most=most if ours else None,
                tracked=False,
            )


@pytest.mark.parametrize("name", FILES)
def test_public_problems(name, data, once, note, full, tmp_path):
    if not full and name.endswith(".xz"):
        pytest.skip("too large for a quick run")
    (optimum, allowed), path = FILES[name], unpacked(data / "constraints" / name, tmp_path)
    costs = once(lambda: race(path, full))
    assert min(costs.values()) >= optimum
    note_costs(note, path.stem, costs | {"Optimum": optimum}, most=allowed * optimum)


@pytest.mark.parametrize("name", GENERATED)
def test_generated_problems(name, once, note, full, tmp_path):
    generate, large, small = GENERATED[name]
    path = tmp_path / "problem.wcsp"
    path.write_text(weighted_problems.wcsp_text(generate(0, *(large if full else small))))
    costs = once(lambda: race(path, full))
    assert math.isfinite(costs["`solve`"])
    note_costs(note, name, costs, most=min(costs.values()))


def test_small_public_problems(data, once, note, full):
    def cost(name, **options):
        game = afffp.load(data / "constraints" / name, **options)
        found = afffp.solve(game, time_limit=None if full else 0.05, rng=SEED)
        assert -check_plan(game, found).utility >= OPTIMA.get(name, 0)
        return -found.utility

    def measure():
        conflicts = sum(cost(f"{name}.col", colours=count) for name, count in COLOURS.items())
        return conflicts, max((cost(name) or 1) / (best or 1) for name, best in OPTIMA.items())

    conflicts, ratio = once(measure)
    note(
        "constraints", "Four DIMACS graphs at their chromatic numbers: conflicts", conflicts, most=0
    )
    note(
        "constraints", "Six small weighted problems: cost over the optimum, worst", ratio, most=1.01
    )


def test_large_colourings(once, note, full):
    """Three colours at 2.3 edges a node, about where such graphs cease to be colourable."""
    sizes = (10_000, 100_000) if full else (50, 100)
    games = [random_graph(nodes, int(2.3 * nodes)) for nodes in sizes]
    limit = 0.5 if full else 0.05

    def measure():
        usual = [timed(afffp.solve, game, rng=SEED) for game in games]
        return usual, max(timed(afffp.solve, game, time_limit=limit, rng=SEED)[1] for game in games)

    usual, longest = once(measure)
    for game, nodes, (found, seconds) in zip(games, sizes, usual, strict=True):
        check_plan(game, found)
        work = f"A random 3-colouring of {nodes:,} nodes"
        note("constraints", f"{work}: conflicts", -found.utility)
        note("constraints", f"{work}: time", seconds, " s", tracked=False)
    note(
        "constraints",
        "The larger's time over the smaller's",
        usual[1][1] / usual[0][1],
        "×",
        most=10,
        shown=False,
    )
    work = f"Either under a limit of {limit} s: longest time"
    note("constraints", work, longest, " s", most=1.1 * limit + 0.05, tracked=False)


def test_loading(data, once, note, full, tmp_path):
    pytest.importorskip("pytoulbar2")
    name = "scen06.wcsp.xz" if full else "example.wcsp"
    path = unpacked(data / "constraints" / name, tmp_path)
    laps = range(3 if full else 1)
    ours = once(lambda: min(timed(afffp.load, path)[1] for _ in laps))
    note("constraints", "Reading scen06, 4.9 MB: `load`", ours, " s", most=0.5, tracked=False)
    found = afffp.solve(afffp.load(path), time_limit=0.5, rng=SEED)
    assert toulbar2(path, None, SECONDS, found.actions)[1] == -found.utility
    peer = min(toulbar2(path, None, 0)[0] for _ in laps)
    note("constraints", "Reading scen06, 4.9 MB: toulbar2", peer, " s", tracked=False)
