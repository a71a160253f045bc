"""Timing on a noisy machine: contenders take turns, and each one's best time counts."""

import subprocess
import sys
import tempfile
import time


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def in_turns(benchmark, contenders, turns=25):
    """Seconds per unit of work for each (call, units). pytest-benchmark times the first."""
    (ours, _), *others = contenders
    for call, _ in contenders:
        call()
    if not benchmark.enabled:
        return benchmark(lambda: [seconds(call) / units for call, units in contenders])
    laps = []
    benchmark.pedantic(
        ours, setup=lambda: laps.append([seconds(call) for call, _ in others]), rounds=turns
    )
    best = [benchmark.stats.stats.min, *map(min, zip(*laps, strict=True))]
    return [time / units for time, (_, units) in zip(best, contenders, strict=True)]


def in_fresh_python(code):
    """The numbers that some code prints."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=folder, stdout=subprocess.PIPE, text=True, check=True
        )
    return [float(word) for word in done.stdout.split()]


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= size or unit == "ns":
            return f"{seconds / size:.3g} {unit}"


def timed(call, *arguments, **options):
    began = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - began


def busy_time(call, *arguments, **options):
    """The lesser of the time that passed and the processor's: neither waits nor threads count."""
    began = time.perf_counter(), time.process_time()
    result = call(*arguments, **options)
    return result, min(time.perf_counter() - began[0], time.process_time() - began[1])
