"""The speed of I-V fits beside pvlib and SciPy. Run as ``python -m tests.benchmarks.fit_speed``."""

import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
from pvlib import pvsystem
from pvlib.ivtools.sde import fit_sandia_simple
from scipy.optimize import least_squares

import ivlab
from ivlab.extraction.many.light import fit_many_light_iv
from tests.extraction import cells
from tests.extraction.imperfect_cells import imperfect

CURVES = 100


def baseline(voltage, current):
    """pvlib's estimate, polished over its exact current in well-scaled parameters."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = np.log(np.abs(fit_sandia_simple(voltage, current)))
        return least_squares(
            lambda x: (pvsystem.i_from_v(voltage, *np.exp(x)) - current) / current[0], start
        )


def alternating(*batches, rounds=3):
    """Each batch's mean processor time a job, with the batches taking turns call by call."""
    totals = np.zeros(len(batches))
    for turn in range(rounds + 1):
        for jobs in zip(*batches, strict=True):
            for place, job in enumerate(jobs):
                started = time.process_time()
                job()
                totals[place] += (time.process_time() - started) * (turn > 0)  # the first imports
    return (totals / (rounds * len(batches[0]))).tolist()


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def noisy_curve(cell, series, points, seed):
    voltage, current = cells.light_curve(cell, points, cells=series)
    return voltage, cells.with_noise(current, seed, absolute=1e-3 * current[0])


def light_jobs():
    """The whole public call and the baseline, on random curves that the baseline can fit."""
    rng, jobs = np.random.default_rng(1), []
    while len(jobs) < CURVES:
        cell, series = cells.random_light_cell(rng)
        curve = noisy_curve(cell, series, 100, rng)
        try:
            baseline(*curve)
        except (RuntimeError, ValueError, np.linalg.LinAlgError):
            continue
        whole = partial(ivlab.fit_light_iv, *curve, cells_in_series=series)
        jobs.append((whole, partial(baseline, *curve)))
    return zip(*jobs, strict=True)


def dark_job(cell, points=100):
    voltage = np.linspace(-0.8, 1.0, points)
    current = cells.with_noise(cells.dark_current(cell, voltage), points, relative=1e-3)
    return partial(ivlab.fit_dark_iv, voltage, current, model="three-diode")


def light_job(points):
    return partial(ivlab.fit_light_iv, *noisy_curve(cells.TYPICAL, 1, points, points))


def batches(count):
    """Batches of the kinds that a test bed gives, as (voltages, currents, cells in series)."""
    rng = np.random.default_rng(3)
    devices = [cells.random_light_cell(rng) for _ in range(200)] * (count // 200)
    series = np.array([device[1] for device in devices])
    exact = np.array(
        [cells.light_curve(cell, cells=n) for cell, n in devices[:200]] * (count // 200)
    )
    voltage, current = exact[:, 0], exact[:, 1]
    noisy = cells.with_noise(current, rng, absolute=1e-3 * current[:, :1])
    yield "0.1 % noise", voltage, noisy, series
    yield "no noise", voltage, current, series
    yield "falling sweeps, load convention", voltage[:, ::-1], -noisy[:, ::-1], series
    first = rng.integers(0, 40, count)
    kept = [np.r_[0, 1 + k : 100] for k in first]
    ragged = (
        [row[each] for row, each in zip(rows, kept, strict=True)] for rows in (voltage, noisy)
    )
    yield "ragged lengths", *ragged, series
    rough = cells.with_noise(current, rng, absolute=5e-3 * current[:, :1])
    yield "0.5 % noise", voltage, rough, series
    yield "two-diode cells", *np.tile(two_diode_sweeps(200), (count // 200, 1, 1)).swapaxes(0, 1), 1


def two_diode_sweeps(count):
    """Silicon cells whose second diode carries from 1 to 40 % of the current at open circuit."""
    rng, sweeps = np.random.default_rng(4), []
    for seed in range(count):
        second = {"saturation_current": 3e-13, "saturation_current_2": 10 ** rng.uniform(-9, -7.3)}
        cell = imperfect(cells.TYPICAL | second | {"ideality": 1})
        sweeps.append(cell.sweep(noise=10 ** rng.uniform(-4, -2.7), seed=seed))
    return np.array(sweeps)


def other_single_fits():
    """Print the speed of ``fit_light_iv`` where it has more to do."""
    clean = [imperfect(cells.TYPICAL).sweep(noise=1e-3, seed=seed) for seed in range(30)]
    for name, curves, options in (
        ("area and light, past Voc", clean, {"area_cm2": 1.0, "irradiance": 1000.0}),
        ("two-diode cells", two_diode_sweeps(30), {}),
    ):
        ours, theirs = alternating(
            [partial(ivlab.fit_light_iv, *curve, **options) for curve in curves],
            [partial(baseline, *curve) for curve in curves],
        )
        print(f"fit_light_iv, {name:37} {theirs / ours:5.1f} × faster")


def many_curves(baselines):
    """Print the speed of ``fit_many_light_iv`` on each batch."""
    ratios = []
    for name, voltage, current, series in batches(4000):
        job = partial(fit_many_light_iv, voltage, current, cells_in_series=series)
        ours, theirs = alternating([job], [lambda: [each() for each in baselines]], rounds=1)
        ratios.append(theirs / len(baselines) / (ours / len(current)))
        print(f"fit_many_light_iv, {name:32} {ratios[-1]:5.1f} × faster")
    return min(ratios) >= 25


def main():
    rng = np.random.default_rng(2)
    devices = [*cells.HALLAM.values(), *(cells.random_three_diode_cell(rng) for _ in range(7))]
    ours, theirs = light_jobs()
    light, reference = alternating(ours, theirs)
    dark, beside_dark = alternating([dark_job(cell) for cell in devices], theirs[: len(devices)])
    dark *= reference / beside_dark
    print(f"pvlib and SciPy, 100 points  {reference * 1e3:7.2f} ms")
    print(f"fit_light_iv, one diode      {light * 1e3:7.2f} ms  {reference / light:.1f} × faster")
    print(f"three diodes, dark           {dark * 1e3:7.2f} ms  {dark / reference:.2f} × as long")
    met = reference >= 10 * light and dark <= 5 * reference
    other_single_fits()
    met &= many_curves(theirs)
    for name, job in (("light", light_job), ("dark", partial(dark_job, cells.HALLAM["test"]))):
        for points in (100, 1000):
            few, many = job(points), job(10 * points)
            short, long = alternating([few], [many], rounds=9)
            slower, larger = long / short, peak_memory(many) / peak_memory(few)
            print(f"{name}, {points} points × 10: {slower:.1f} × time, {larger:.1f} × memory")
            met &= slower <= 10 and larger <= 10
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
