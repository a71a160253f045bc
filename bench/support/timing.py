"""Timing on a noisy machine: contenders take turns, and each one's best time counts."""

import re
import subprocess
import sys
import tempfile
import time


def timed(call, *arguments, **options):
    """The result, and the seconds that passed. For deadlines, where waiting counts."""
    began = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - began


def busy_time(call, *arguments, **options):
    """The result, and the lesser of the seconds that passed and the processor's.

    So neither waiting for a core nor a second thread counts.
    """
    began = time.process_time()
    result, passed = timed(call, *arguments, **options)
    return result, min(passed, time.process_time() - began)


def in_turns(benchmark, contenders, turns=25):
    """Busy seconds per unit of work for each (call, units), after one call to warm up."""
    laps = []

    def lap():
        laps.append([busy_time(call)[1] / units for call, units in contenders])

    benchmark.pedantic(lap, rounds=turns, warmup_rounds=1)
    return [min(times) for times in zip(*laps[1:] or laps, strict=True)]


def in_fresh_python(code):
    """The numbers that some code prints. It can import the benchmarks' modules."""
    code = f"import sys; sys.path[:] = {sys.path!r}\n{code}"
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=folder, stdout=subprocess.PIPE, text=True, check=True
        )
    return [float(word) for word in done.stdout.split()]


def peak_megabytes():
    """Of this process, on Linux. `getrusage` would count the peak of the one that started it."""
    with open("/proc/self/status") as status:
        return int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]) * 1024 / 1e6


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= size or unit == "ns":
            return f"{seconds / size:.3g} {unit}"
