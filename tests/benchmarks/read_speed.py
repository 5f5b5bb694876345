"""From plain two-column files to parameters, beside pandas with pvlib and SciPy.

Run as ``python -m tests.benchmarks.read_speed``. The ways take turns, ten files at a time, and
every turn counts, so the ratios of processor time are those that a script meets.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ivlab
from tests.benchmarks.fit_speed import baseline, noisy_curve
from tests.extraction import cells

FILES, TURN, ROUNDS, TARGET = 100, 10, 3, 4
# The titles and the separator of each plain layout.
LAYOUTS = {
    "titles with units": ("Voltage (V),Current (A)\n", ","),
    "titles without units": ("V\tI\n", "\t"),
    "no titles": ("", ","),
}


def write_files(folder, titles, separator):
    """Write random single cells that the baseline can fit, 100 points each."""
    rng, paths = np.random.default_rng(1), []
    while len(paths) < FILES:
        cell, series = cells.random_light_cell(rng)
        voltage, current = noisy_curve(cell, series, 100, rng)
        try:
            baseline(voltage, current)
        except (RuntimeError, ValueError, np.linalg.LinAlgError):
            continue
        if series == 1:
            rows = (f"{v:.7g}{separator}{i:.7g}\n" for v, i in zip(voltage, current, strict=True))
            paths.append(Path(folder, f"cell{len(paths)}.csv"))
            paths[-1].write_text(titles + "".join(rows))
    return paths


def ways(titles, separator):
    def with_pandas(paths):
        for path in paths:
            table = pd.read_csv(path, sep=separator, header=0 if titles else None)
            baseline(*table.to_numpy().T)

    def read_and_fit(paths):
        for path in paths:
            (curve,) = ivlab.read(path)
            ivlab.fit_light_iv(curve.voltage, curve.current)

    def analyze_files(paths):
        assert not any(result.error for result in ivlab.analyze_files(paths))

    def read_alone(paths):
        for path in paths:
            ivlab.read(path)

    return with_pandas, read_and_fit, analyze_files, read_alone


def milliseconds_a_file(jobs, paths):
    spent = np.zeros(len(jobs))
    for job in jobs:
        job(paths[:2])  # imports
    for start in list(range(0, FILES, TURN)) * ROUNDS:
        for place, job in enumerate(jobs):
            started = time.process_time()
            job(paths[start : start + TURN])
            spent[place] += time.process_time() - started
    return 1e3 * spent / (FILES * ROUNDS)


def main():
    met = True
    for name, layout in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            times = milliseconds_a_file(ways(*layout), write_files(folder, *layout))
        reference, fitted, batch, read = times
        print(f"{name}: pandas and baseline {reference:.2f} ms, ivlab.read alone {read:.2f} ms")
        for way, spent in (("read and fit_light_iv", fitted), ("analyze_files", batch)):
            print(f"  {way:22}{spent:6.2f} ms  {reference / spent:.1f} × as fast")
            met &= reference >= TARGET * spent
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
