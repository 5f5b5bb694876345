"""How far the lifetimes of noisy ageing logs, and the figures of noisy EQEs, lie from the truth.

Run as ``python -m tests.benchmarks.publication [DRAWS]``.
"""

import sys
from functools import partial

import numpy as np
from scipy.optimize import brentq

import ivlab
from tests.extraction.eqe.absorbers import absorber, codes, true_j_sc, true_radiative_voc
from tests.extraction.eqe.test_analysis import FLOORS
from tests.extraction.tracking.test_stability import HOURS, SHAPES, crossing, hours, noisy


def limit_of_t80(noise):
    """Return the 95 % error of T80 that no unbiased method can beat (Cramér-Rao), for "burn-in".

    It takes the form of the model as known, and only its four numbers as unknown.
    """

    def power(t, size, tau, level, life):
        return size * np.exp(-t / tau) + level * (1 - t / life)

    def t80(numbers):
        return brentq(lambda t: power(t, *numbers) - 0.8 * power(0, *numbers), 0, 1500)

    true = np.array([0.1, 50, 0.9, 5000])
    moved = true * (1 + 1e-6 * np.eye(4))
    design = np.array([power(HOURS, *each) / power(HOURS, *true) - 1 for each in moved]).T / noise
    slopes = np.array([t80(each) / t80(true) - 1 for each in moved])
    return 1.96 * np.linalg.norm(slopes @ np.linalg.pinv(design))


def lifetimes(draws):
    print("Hourly readings for 1500 h. 95th percentile of the error in T80 and Ts80, in %.")
    for name, (shape, trend) in SHAPES.items():
        truth = {"t80": crossing(shape, 0.8 * shape(HOURS).max())}
        truth |= {"ts80": crossing(shape, 0.8 * trend)} if trend else {}
        for noise in (0.003, 0.01, 0.02):
            logs = (noisy(shape(HOURS), noise, seed) for seed in range(draws))
            results = [ivlab.analyze_stability(3600 * HOURS, power) for power in logs]
            errors = [
                [abs(hours(r, key) / true - 1) if key in r.values else 1 for r in results]
                for key, true in truth.items()
            ]
            warned = np.array(["lifetime-uncertain" in codes(result) for result in results])
            silent = int(np.sum((np.array(errors[0]) > 0.04) & ~warned))
            limit = f", limit {100 * limit_of_t80(noise):.1f}" if name == "burn-in" else ""
            print(
                f"  {name:18} noise {noise:5.1%}",
                (100 * np.percentile(errors, 95, 1)).round(1),
                f"warned {warned.sum()}, beyond 4 % without a warning {silent}{limit}",
            )


def edges(draws):
    print(
        "Worst error in Jsc (%), gap (meV) and radiative Voc (mV), over three gaps and five floors."
    )
    random = np.random.default_rng(0)
    for step in (1, 5, 10, 20):
        errors = []
        for gap, tail in ((1.15, 0.02), (1.55, 0.012), (1.75, 0.009)):
            eqe = partial(absorber, gap=gap, tail=tail)
            j_sc, v_oc = true_j_sc(eqe), true_radiative_voc(eqe)
            truth = {"j_sc_ma_cm2": j_sc, "band_gap_ev": gap, "v_oc_radiative": v_oc}
            for floor in list(FLOORS.values()) * (draws // 5):
                nm = np.arange(300 - random.uniform(0, step), 1400, step)
                found = ivlab.analyze_eqe(nm, floor(eqe(nm), random)).values
                misses = [float(found.get(name, np.nan)) - true for name, true in truth.items()]
                errors.append(np.abs(misses) * [100 / j_sc, 1e3, 1e3])
        withheld = int(np.isnan(errors).any(axis=1).sum())
        print(
            f"  {step:2} nm",
            np.nanmax(errors, axis=0).round(2),
            f"withheld {withheld}/{len(errors)}",
        )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 30
    lifetimes(count)
    edges(count)
