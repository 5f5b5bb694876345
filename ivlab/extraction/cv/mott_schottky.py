"""Find the range in which 1/C² is straight, and the doping profile from its local slope."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.cv.correction import FEWEST_REVERSE_POINTS
from ivlab.extraction.fitting.regression import (
    Polynomial,
    fit_near,
    fit_polynomial,
    mean_at_each,
)
from ivlab.extraction.iv.sweep import point_noise
from ivlab.models.capacitance import depletion_width, doping_from_slope
from ivlab.results import Series

_FEWEST_FOR_A_LINE = 3
_MOST_EDGES = 30  # window ends tried
_MOST_PROFILE_POINTS = 200
_CHANCE = 0.01  # that noise alone is taken for a bend
_LEVEL = 0.2  # of the fall that follows it: a part of 1/C² that changes by less is level
_MOST_NOISE = 0.03  # rms of 1/C²
_SLIGHT_BEND = 2e-3  # rms of 1/C²; real junctions are never quite uniform
_SLIGHT_FORWARD_BEND = 2e-4  # in forward bias a bend is diffusion capacitance, and grows fast


def straight_range(voltage: FloatArray, inverse_square: FloatArray) -> tuple[float, float]:
    """Return the widest range of bias over which 1/C² falls along a straight line.

    Volts far into reverse bias count for less than those near zero, because only the layer next
    to the junction says what the built-in voltage is.
    """
    x, y = mean_at_each(voltage, inverse_square)
    y = y / y.max()
    low, high = _straightest(x, y)
    # Where reverse bias depletes the whole layer, the level part may be the widest.
    is_level = np.ptp(y[low : high + 1]) < _LEVEL * (y[high] - y[-1])
    if is_level and len(x) - high > _FEWEST_FOR_A_LINE:
        x, y = x[high + 1 :], y[high + 1 :]
        low, high = _straightest(x, y)
    return float(x[low]), float(x[high])


def _straightest(x: FloatArray, y: FloatArray) -> tuple[int, int]:
    """Return the first and the last point of the widest straight part, or of the straightest."""
    bend = _SLIGHT_BEND if x[-1] < 0.1 else _SLIGHT_FORWARD_BEND
    tolerance = max(2 * point_noise(x, np.log(y)), bend)
    edges = np.unique(np.linspace(0, len(x) - 1, _MOST_EDGES).round().astype(int))
    fewest = min(FEWEST_REVERSE_POINTS, len(x))
    windows = [(low, high) for low in edges for high in edges if high - low + 1 >= fewest]
    windows.sort(key=lambda ends: np.arcsinh(x[ends[0]]) - np.arcsinh(x[ends[1]]))
    misfits = []
    for low, high in windows:
        part = slice(low, high + 1)
        line = fit_polynomial(x[part], y[part], weights=1 / y[part])
        misfits.append(float(np.std(line.residuals)) if line.coefficients[1] < 0 else np.inf)
        if misfits[-1] <= tolerance:
            break
        # A few points can understate their noise, so the whole range is given up only if it bends.
        if len(misfits) == 1 < len(windows) and misfits[0] < np.inf and not _bends(x, y, line):
            break
    return windows[int(np.argmin(misfits))]


def _bends(x: FloatArray, y: FloatArray, line: Polynomial) -> bool:
    """Say whether a cubic follows the points clearly better than the line does (an F test)."""
    spare = len(x) - 4
    left = np.sum(fit_polynomial(x, y, 3, weights=1 / y).residuals ** 2)
    noisy = np.std(line.residuals) < _MOST_NOISE
    return not (noisy and np.sum(line.residuals**2) * _CHANCE ** (2 / spare) < left)


def doping_profile(
    voltage: FloatArray, capacitance: FloatArray, area_cm2: float, relative_permittivity: float
) -> Series:
    """Return the apparent doping against the depth of the depleted layer's edge, for one cell."""
    x, mean = mean_at_each(voltage, capacitance)
    y = (mean.max() / mean) ** 2
    chosen = np.unique(np.linspace(0, len(x) - 1, _MOST_PROFILE_POINTS).round().astype(int))
    window = max(len(x) // 12, 3) | 1
    slopes = np.array([fit_near(x, y, at, window, 1).coefficients[1] for at in x[chosen]])
    falling = slopes < 0
    doping = doping_from_slope(slopes[falling] / mean.max() ** 2, area_cm2, relative_permittivity)
    depth = depletion_width(mean[chosen][falling], area_cm2, relative_permittivity)
    return Series(1e6 * depth, doping, "Depth (µm)", "Doping (cm⁻³)")
