"""How often a clean curve is called good, and how often a wrong ideality or Rs is.

Run as ``python -m tests.benchmarks.verdicts [CELLS]``. No rule can tell a cell from one diode if
their curves differ by less than the noise. So the misses are given with that distance: the root of
the summed squares of the differences, in units of the noise. The best possible test that passes
95 % of clean curves misses a distance of 1.6 half of the time, even if it knows the true cell.
"""

import sys

import numpy as np

import ivlab
from tests.extraction import cells
from tests.extraction.wrong_models import KINDS, random_sweep, wrong_values

NOISES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2)  # of Isc
LEAST_GOOD = 0.95
LOW_NOISE, MOST_MISSED = 1e-3, 0.01  # up to this noise, at most this share of wrong fits is good


def share_of_clean_curves_called_good(count, noise, model):
    rng, good = np.random.default_rng(0), 0
    for _ in range(count):
        cell, series = cells.random_light_cell(rng)
        points, start, stop = random_sweep(rng)
        voltage, current = cells.light_curve(cell, points, start=start, stop=stop, cells=series)
        current = cells.with_noise(current, rng, absolute=noise * cell["photocurrent"])
        fit = ivlab.fit_light_iv(voltage, current, cells_in_series=series, model=model)
        good += fit.verdict == "good"
    return good / count


def misses(cases, noise, model):
    """Count the wrong fits, and give each good one's distance. Count those that hide it too."""
    wrong, distances, silent = 0, [], 0
    for seed, (cell, curve, sweep) in enumerate(cases):
        fit = ivlab.fit_light_iv(*curve.sweep(*sweep, noise, seed), model=model)
        if errors := wrong_values(fit, cell):
            wrong += 1
            if fit.verdict == "good":
                misfit = ivlab.fit_light_iv(*curve.sweep(*sweep)).rmse / curve.figures["i_sc"]
                distances.append(misfit * np.sqrt(sweep[0]) / noise)
                silent += max(errors) > 3 and "could still hide" not in fit.verdict_reason
    return wrong, distances, silent


def main(count=600):
    rng, met = np.random.default_rng(1), True
    cases = [(*KINDS[k % len(KINDS)](rng), random_sweep(rng)) for k in range(count)]
    print("| Model | Noise | Clean, good | Wrong | Wrong, good | Median distance | Silent |")
    for model in ("one-diode", "auto"):
        for noise in NOISES:
            good = share_of_clean_curves_called_good(count, noise, model)
            wrong, distances, silent = misses(cases, noise, model)
            median = f"{np.median(distances):.1f}" if distances else ""
            row = model, f"{noise:.2%}", f"{good:.1%}", wrong, len(distances), median, silent
            print("|", " | ".join(map(str, row)), "|")
            met &= good >= LEAST_GOOD
            met &= noise > LOW_NOISE or len(distances) <= MOST_MISSED * wrong
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
