"""The distribution of relaxation times: ``Z = rs + jωL + Σ gk / (1 + jω·τk)`` with all ``gk ≥ 0``.

It shows the processes of a spectrum without choosing a circuit. The area of a peak is the
resistance of its process, and is more certain than the peak's shape.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import nnls

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.fitting.complex_rows import real_rows
from ivlab.results import Series, Table

_TIMES_A_DECADE = 10
_MOST_TIMES = 140
_MOST_FREQUENCIES = 200
_BEYOND_THE_BAND = 5.0  # factor
_PENALTIES = np.geomspace(1e-4, 3.0, 16)
_LEAST_NOISE = 1e-3  # of |Z|; a computed spectrum is smoothed as much as a good measured one
_SMALLEST_PEAK = 0.02  # of the whole area


def relaxation_times(
    frequency: FloatArray, impedance: ComplexArray, noise: float
) -> tuple[Series, Table] | None:
    """Return the distribution and its peaks, or None if no positive distribution fits.

    It is smoothed by the largest ridge penalty that leaves only ``noise``, relative to |Z|.
    """
    step = math.ceil(len(frequency) / _MOST_FREQUENCIES)
    omega, impedance = 2 * np.pi * frequency[::step], impedance[::step]
    ends = 1 / (_BEYOND_THE_BAND * omega[-1]), _BEYOND_THE_BAND / omega[0]
    count = min(round(_TIMES_A_DECADE * math.log10(ends[1] / ends[0])), _MOST_TIMES)
    times = np.geomspace(*ends, count)
    size = np.abs(impedance)
    # Each g is counted against |Z| at its own frequency, so small fast arcs are not smoothed away.
    unit = np.interp(-np.log(times), np.log(omega), size)
    s = 1j * omega[:, None]
    leads = size.min() * np.hstack([np.ones_like(s), s / omega[-1]])
    design = real_rows(np.hstack([unit / (1 + s * times), leads]) / size[:, None])
    target = real_rows(impedance / size)

    def solve(penalty: float) -> tuple[FloatArray, float]:
        rows = np.vstack([design, penalty * np.eye(count, count + 2)])
        weights = nnls(rows, np.append(target, np.zeros(count)), maxiter=50 * count)[0]
        return unit * weights[:count], float(np.sqrt(np.mean((design @ weights - target) ** 2)))

    noise = max(noise, _LEAST_NOISE)
    resistances, least = solve(_PENALTIES[0])
    if least > max(2 * noise, 0.01) or not resistances.any():
        return None
    low, high = 0, len(_PENALTIES)
    while high - low > 1:
        middle = (low + high) // 2
        trial, misfit = solve(_PENALTIES[middle])
        if misfit <= max(noise, 1.1 * least):
            low, resistances = middle, trial
        else:
            high = middle
    density = resistances / math.log(times[1] / times[0])
    series = Series(times, density, "Relaxation time (s)", "Resistance per ln τ (Ω)")
    return series, _peaks(times, resistances)


def _peaks(times: FloatArray, resistances: FloatArray) -> Table:
    """Cut at each valley. A part that is too small to be a process joins a neighbour."""
    slope = np.diff(resistances)
    cuts = [0, *(np.flatnonzero((slope[:-1] <= 0) & (slope[1:] > 0)) + 1).tolist(), len(times)]
    while len(cuts) > 2:
        areas = [resistances[low:high].sum() for low, high in pairwise(cuts)]
        smallest = int(np.argmin(areas))
        if areas[smallest] >= _SMALLEST_PEAK * resistances.sum():
            break
        inner = [place for place in (smallest, smallest + 1) if 0 < place < len(cuts) - 1]
        del cuts[max(inner, key=lambda place: resistances[cuts[place]])]
    rows = tuple(
        (float(times[low + resistances[low:high].argmax()]), float(resistances[low:high].sum()))
        for low, high in pairwise(cuts)
    )
    return Table("Peaks of the relaxation times", ("time_constant", "resistance"), ("s", "Ω"), rows)
