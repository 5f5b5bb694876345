"""The 45° construction of Alamoud, Ragaie and Al-Mashary (1997), eqs. 9 to 11.

The semicircle meets the real axis at rs and rs + rj. Seen from rs, a point lies at the angle φ
with tan φ = ω·rj·C, so the time constant is 1/ω where φ is 45°.
"""

import math

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.fitting.regression import fit_polynomial
from ivlab.extraction.impedance.arcs import ArcFit, relative_residuals

_NAMES = ("resistance_series", "resistance_junction", "capacitance")
_MOST_GROUPS = 20


def construct_arc(frequency: FloatArray, impedance: ComplexArray) -> ArcFit:
    """Read rs, rj and C off the semicircle. The frequencies must rise."""
    x = _construct(frequency, impedance)
    if x is None:
        raise AnalysisError(
            "The spectrum does not pass the top of a semicircle, so it has no 45° point. Widen the "
            "range of frequency, change the bias, or use the least-squares method."
        )
    parameters = dict(zip(_NAMES, (float(x[0]), math.exp(x[1]), math.exp(x[2])), strict=True))
    residuals = relative_residuals(parameters, frequency, impedance)
    return ArcFit(parameters, _NAMES, _jackknife(frequency, impedance), residuals)


def _construct(frequency: FloatArray, impedance: ComplexArray) -> FloatArray | None:
    """Return rs, log rj and log C."""
    capacitive = impedance.imag < 0
    frequency, impedance = frequency[capacitive], impedance[capacitive]
    if len(frequency) < 3:
        return None
    # On a circle centred on the real axis, |Z|² is a straight line of Re Z.
    size = np.abs(impedance)
    offset, slope = fit_polynomial(impedance.real, size**2, weights=1 / size).coefficients
    centre = slope / 2
    radius = math.sqrt(max(centre**2 + offset, 0.0))  # it is negative only by rounding
    angle = np.angle(np.conj(impedance - (centre - radius)))
    crossings = np.flatnonzero((angle[:-1] <= np.pi / 4) & (angle[1:] > np.pi / 4))
    if not len(crossings):
        return None
    first = crossings[np.argmax(-impedance.imag[crossings])]
    pair = slice(first, first + 2)
    tangent = np.tan(np.minimum(angle[pair], 1.57))
    log_omega = np.interp(0.0, np.log(tangent), np.log(2 * np.pi * frequency[pair]))
    return np.array([centre - radius, math.log(2 * radius), -log_omega - math.log(2 * radius)])


def _jackknife(frequency: FloatArray, impedance: ComplexArray) -> FloatArray:
    """Return the covariance from repeating the construction with some points left out."""
    groups = np.arange(len(frequency)) % _MOST_GROUPS
    repeats = [
        _construct(frequency[groups != k], impedance[groups != k]) for k in np.unique(groups)
    ]
    found = np.array([repeat for repeat in repeats if repeat is not None])
    if len(found) < 2:
        return np.diag(np.full(len(_NAMES), math.inf))
    return np.cov(found.T, bias=True) * (len(found) - 1)
