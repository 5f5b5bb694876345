"""Fit the straight line of 1/C² against the bias."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ivlab.curves import CVCurve, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.cv.correction import SeriesPath, at_junction
from ivlab.extraction.fitting.regression import Polynomial, fit_polynomial
from ivlab.extraction.fitting.uncertainty import has_structure
from ivlab.wording import quantity

_CHANCE = 0.01  # that noise alone is taken for a bend, at most


@dataclass(frozen=True, eq=False)
class Line:
    """A line of 1/C². ``x`` holds its slope, its root and C at 0 V, for the whole device."""

    x: FloatArray
    covariance: FloatArray
    bend: float  # rms of the relative residuals, where they are more than noise
    shift: FloatArray  # of ``x``, from the line to a parabola at 0 V, where that is clearly better


def fit_line(voltage: FloatArray, capacitance: FloatArray, depth: float | None = None) -> Line:
    """Fit the line, or raise AnalysisError. ``depth`` [m] only serves the message of that error."""
    scale = float(capacitance.max())
    y = (scale / capacitance) ** 2
    fit = fit_polynomial(voltage, y, weights=1 / y)
    offset, slope = fit.coefficients
    if not -slope > max(3 * fit.error_of(0, 1), 1e-9):
        thickness = f" (it is then {quantity(depth, 'm')} thick)" if depth else ""
        raise AnalysisError(
            "The capacitance does not fall in reverse bias beyond its noise, so it gives no "
            f"doping. The layer may be fully depleted{thickness}, the cell not contacted, or "
            "the bias not reaching it. Try a wider range of bias, or another range to fit."
        )
    zero_bias = scale / math.sqrt(offset) if offset > 0 else math.nan
    gradient = np.array(
        [[0, scale**-2], [-1 / slope, offset / slope**2], [-0.5 * zero_bias / offset, 0]]
    )
    bend = float(np.std(fit.residuals)) if has_structure(fit.residuals) else 0.0
    x = np.array([slope / scale**2, -offset / slope, zero_bias])
    shift = gradient @ _towards_parabola(voltage, y, fit)
    return Line(x, gradient @ fit.covariance @ gradient.T, bend, shift)


def _towards_parabola(voltage: FloatArray, y: FloatArray, line: Polynomial) -> FloatArray:
    """Return how the offset and the slope change if the line may bend, or zeros if it need not.

    Graded doping or a stray capacitance bends 1/C² too little for the eye, and still moves its
    root by tenths of a volt.
    """
    spare = len(np.unique(voltage)) - 3
    if spare < 2:
        return np.zeros(2)
    parabola = fit_polynomial(voltage, y, 2, weights=1 / y)
    left = float(np.sum(parabola.residuals**2))
    is_bent = left < np.sum(line.residuals**2) * _CHANCE ** (2 / spare)  # an F-test
    return is_bent * (parabola.coefficients[:2] - line.coefficients)


def with_series_error(
    line: Line, curve: CVCurve, path: SeriesPath | None, used: np.ndarray
) -> Line:
    """Add to the covariance what one standard error of the series resistance would change."""
    if path is None or not 0 < path.stderr < math.inf:
        return line
    step = 0.01
    nudged = replace(path, resistance=path.resistance + step * path.stderr)
    voltage, capacitance, _ = at_junction(curve, nudged)
    shift = (fit_line(voltage[used], capacitance[used]).x - line.x) / step
    return replace(line, covariance=line.covariance + np.outer(shift, shift))
