"""The measured slope of a dark curve, and the local ideality that follows from it."""

import numpy as np

from ivlab.curves import FloatArray
from ivlab.results import Series

_NARROWEST = 5


def conductance(voltage: FloatArray, current: FloatArray, smoothing: int | None) -> FloatArray:
    """Return dI/dV at distinct, rising voltages, from a polynomial through the nearest points.

    Five points are interpolated; a wider ``smoothing`` window is fitted, as by Savitzky and Golay
    but for any spacing. In forward bias the polynomial is in ln I, so coarse steps cost little.
    """
    points = len(voltage)
    width = min(max(smoothing or 0, _NARROWEST), points)
    terms = width if width <= _NARROWEST else 4
    first = np.clip(np.arange(points) - width // 2, 0, points - width)
    window = first[:, None] + np.arange(width)
    v, i = voltage[window], current[window]
    reach = v[:, -1] - v[:, 0]
    logarithmic = (i.min(axis=1) > 0) & (v[:, 0] > reach) & (i[:, -1] > 2 * i[:, 0])
    y = np.where(logarithmic[:, None], np.log(np.maximum(i, 1e-300)), i)
    basis = ((v - voltage[:, None]) / reach[:, None])[:, None, :] ** np.arange(terms)[:, None]
    normal = basis @ basis.swapaxes(1, 2) + 1e-14 * np.eye(terms)
    level, slope = np.linalg.solve(normal, basis @ y[..., None])[:, :2, 0].T
    return slope / reach * np.exp(np.where(logarithmic, level, 0.0))


def dark_series(
    voltage: FloatArray, current: FloatArray, slopes: FloatArray, unit_slope: float
) -> dict[str, Series]:
    """Return dI/dV and the local ideality, (dV/d ln I)/(Ns·kT/q), against voltage."""
    forward = (voltage > 0) & (current > 0) & (slopes > 0)
    ideality = current[forward] / (slopes[forward] * unit_slope)
    return {
        "conductance": Series(voltage, slopes, "Voltage (V)", "dI/dV (S)"),
        "local_ideality": Series(voltage[forward], ideality, "Voltage (V)", "Local ideality"),
    }
