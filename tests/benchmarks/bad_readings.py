"""How often a few bad readings move Voc, Isc or Pmp by more than 0.5 %.

Run as ``python -m tests.benchmarks.bad_readings [SWEEPS]``. Each sweep gets one to three dropouts
or spikes at random places. Its figures are compared with those of the true curve.
"""

import sys

import numpy as np

import ivlab
from tests.extraction import cells
from tests.extraction.imperfect_cells import Dense, shaded_string
from tests.extraction.wrong_models import KINDS

POINTS = (15, 25, 35, 50, 100, 200)
# From so many points, no figure may be off. Fewer leave too few readings in a knee to check one.
ENOUGH = {"one_diode": 35, "imperfect_cell": 50, "stepped_string": 100}
NOISE, ALLOWED = 3e-4, 0.005
DOUBTS = {"figures-unconfirmed", "mpp-coarse", "voc-extrapolated", "isc-extrapolated"}


def one_diode(rng):
    cell, series = cells.random_light_cell(rng)
    return Dense(*cells.light_curve(cell, 4000, start=-0.3, stop=1.15, cells=series))


def imperfect_cell(rng):
    return KINDS[rng.integers(len(KINDS))](rng)[1]


def stepped_string(rng):
    return shaded_string((1, *rng.uniform(0.2, 1, rng.integers(1, 3))), 18)


def spoiled(current, rng):
    """Return the currents with some bad readings, and their places."""
    places = rng.choice(len(current), rng.integers(1, 4), replace=False)
    current, i_sc = current.copy(), current[0]
    for place in places:
        spike = rng.choice([-1, 1]) * cells.log_uniform(rng, 0.03, 3) * i_sc
        true = current[place]
        current[place] = rng.choice([0.0, true * rng.uniform(0.3, 2), true + spike])
    return current, places


def outcome(voltage, current, curve):
    """Say whether a figure is off or missing, whether that is said, and if points were left out."""
    try:
        result = ivlab.fit_light_iv(voltage, current)
    except ivlab.AnalysisError:
        return True, True, False
    off = any(
        name not in result.values or abs(result.values[name].value / true - 1) > ALLOWED
        for name, true in curve.figures.items()
    )
    said = any(code in DOUBTS or code.endswith("not-reached") for code in cells.codes(result))
    return off, said, "left_out" in result.tables


def trials(curves, points):
    """Yield each true curve, a clean sweep of it, the spoiled currents and the bad places."""
    for seed, curve in enumerate(curves):
        rng = np.random.default_rng([seed, points])
        start, stop = rng.choice([0, -0.05, -0.2]), rng.uniform(1.01, 1.08)
        stop = min(stop, curve.voltage[-1] / curve.figures["v_oc"])
        voltage, current = curve.sweep(points, start, stop, NOISE, seed)
        yield curve, voltage, current, *spoiled(current, rng)


def main(count=200):
    print("| Cell | Points | Off with no bad reading | Off | Off with no warning | False alarms |")
    met = True
    for make in (one_diode, imperfect_cell, stepped_string):
        rng = np.random.default_rng(0)
        curves = [make(rng) for _ in range(count)]
        for points in POINTS:
            counts = np.zeros(4, dtype=int)
            for curve, voltage, clean, bad, _ in trials(curves, points):
                off_before, _, false_alarm = outcome(voltage, clean, curve)
                off, said, _ = outcome(voltage, bad, curve)
                counts += off_before, off, off and not said, false_alarm
            print("|", " | ".join(map(str, (make.__name__, points, *counts))), "|", flush=True)
            met &= points < ENOUGH[make.__name__] or counts[1] == 0
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
