"""Time and memory of `ivlab analyze --json --summary` on 1000 and 10 000 files.

Run as ``python -m tests.benchmarks.batch_scaling [SMALL LARGE]``, on Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pvlib

from ivlab.batch.workers import worker_count

MOST_TIME_RATIO = 1.3  # CPU time a file, large batch over small
MOST_MEMORY_RATIO = 1.25
MOST_MEMORY_MB = 1000


def write_files(folder, count):
    random = np.random.default_rng(0)
    voltage = np.linspace(-0.1, 0.72, 101)
    folder.mkdir()
    for number in range(count):
        photocurrent, series = random.uniform(0.02, 0.04), random.uniform(0.5, 2)
        current = pvlib.pvsystem.i_from_v(voltage, photocurrent, 1e-10, series, 3e3, 0.0345)
        current += random.normal(0, 2e-5, len(voltage))
        header = "Area (cm2): 1\nIrradiance (W/m2): 1000\nVoltage (V)\tCurrent (mA)"
        table = np.c_[voltage, -1e3 * current]
        np.savetxt(folder / f"{number}.txt", table, "%.6g", "\t", header=header, comments="")


# A child starts with its parent's peak memory on record, so a small launcher stands between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def measure(folder, count):
    """Return the CPU seconds a file, and the peak megabytes of the largest process."""
    write_files(folder, count)
    summary = folder.with_suffix(".csv")
    command = [sys.executable, "-m", "ivlab", "analyze", folder, "--json", "--summary", summary]
    started = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command])
    wall = time.perf_counter() - started
    cpu, peak = map(float, output.split())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    if len(summary.read_text(encoding="utf-8").splitlines()) != count + 1:
        sys.exit("The summary lacks rows.")
    print(f"{count} files: {wall:.1f} s, {1e3 * cpu / count:.1f} ms CPU a file, {megabytes:.0f} MB")
    return cpu / count, megabytes


def main(small=1000, large=10_000):
    with tempfile.TemporaryDirectory() as scratch:
        small_time, small_memory = measure(Path(scratch, "small"), small)
        large_time, large_memory = measure(Path(scratch, "large"), large)
    figures = (
        ("CPU time a file, large over small", large_time / small_time, MOST_TIME_RATIO),
        ("Peak memory, large over small", large_memory / small_memory, MOST_MEMORY_RATIO),
        ("Bound on MB of all processes", large_memory * (worker_count() + 1), MOST_MEMORY_MB),
    )
    print(f"{worker_count()} workers on {os.cpu_count()} cores")
    for name, value, limit in figures:
        print(f"{name}: {value:.2f} (at most {limit})")
    return int(any(value > limit for _, value, limit in figures))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
