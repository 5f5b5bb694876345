"""Take the series resistance out of a C-V curve.

A meter reads ``Z = Rs + jωL + 1 / (G + jωC)`` and shows a parallel capacitance that is too small
by ``(1 + Rs·G)² + (ω·Rs·C)²``. One reading cannot give three unknowns; several can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ivlab.curves import ComplexArray, CVCurve, FloatArray
from ivlab.extraction.fitting.complex_rows import real_rows
from ivlab.extraction.fitting.regression import fit_polynomial
from ivlab.extraction.fitting.solver import least_squares, numerical_jacobian
from ivlab.extraction.fitting.uncertainty import covariance, has_structure, standard_errors

FEWEST_REVERSE_POINTS = 5
_NEAR_ZERO = 0.02  # V; a measured bias of "0 V" is never exactly that
_CIRCLE_TOLERANCE = 2e-3  # of |Z|
_MOST_SERIES = 1.01  # of the least |Z|, with room for noise
_HARMLESS = 2e-3  # of |Z|: an error in Rs that moves the doping by less than 1 %


@dataclass(frozen=True)
class SeriesPath:
    """What lies between the meter and the junction. ``source`` says how it is known."""

    resistance: float
    stderr: float
    source: str
    inductance: float = 0.0


def reverse_biased(voltage: FloatArray) -> np.ndarray:
    """Mark the points that hold no diffusion capacitance, or all where those are too few."""
    reverse = voltage <= _NEAR_ZERO
    enough = len(np.unique(voltage[reverse])) >= FEWEST_REVERSE_POINTS
    return reverse if enough else np.ones_like(reverse)


def has_impedance(curve: CVCurve) -> bool:
    """Say whether the curve holds the complex readings that a correction works from."""
    if curve.impedance is None or not curve.frequency or curve.frequency < 0:
        return False
    readings = curve.impedance[curve.good]
    return len(readings) >= FEWEST_REVERSE_POINTS and bool(np.all(readings != 0))


def path_from_bias(curve: CVCurve) -> SeriesPath | None:
    """Find Rs at one frequency: with constant leakage, bias moves Z along a circle from Rs.

    Returns None where the readings do not lie on such a circle, or on too short an arc of it.
    """
    if not has_impedance(curve):
        return None
    _, impedance = _reverse_readings(curve)
    size = np.abs(impedance)
    circle = fit_polynomial(size**2, impedance.real, weights=1 / size)
    offset, curvature = circle.coefficients
    patterned = has_structure(circle.residuals) and np.std(circle.residuals) > 1e-7
    if (patterned and np.std(circle.residuals) > _CIRCLE_TOLERANCE) or 4 * offset * curvature >= 1:
        return None
    root = math.sqrt(1 - 4 * offset * curvature)
    resistance = 2 * offset / (1 + root)
    stderr = circle.error_of(1 / root, resistance**2 / root)
    if patterned:  # the loss is not a constant leak, and some of it poses as Rs
        stderr = max(stderr, resistance / 2)
    if not -3 * stderr - 1e-9 * size.min() <= resistance < _MOST_SERIES * size.min():
        return None
    # A correction that is mostly noise would do more harm than none.
    if resistance < 4 * stderr and stderr > _HARMLESS * size.min():
        return None
    return SeriesPath(max(resistance, 0.0), stderr, "the change of the impedance with bias")


def path_from_frequencies(curves: Sequence[CVCurve]) -> SeriesPath | None:
    """Find the Rs and L behind which curves at several frequencies show one G and C a bias."""
    curves = [curve for curve in curves if has_impedance(curve)]
    omega = 2 * np.pi * np.array([[curve.frequency] for curve in curves], dtype=float)
    if len(np.unique(omega)) < 2:
        return None
    readings = [_reverse_readings(curve) for curve in curves]
    grid = readings[0][0]
    for voltage, _ in readings:
        grid = grid[(grid >= voltage[0]) & (grid <= voltage[-1])]
    if len(grid) < 3:
        return None
    impedance = np.array([np.interp(grid, *reading) for reading in readings])
    scale = float(np.abs(impedance).min())

    def misfit(x: FloatArray) -> FloatArray:
        lead = x[1] * omega / omega.max() if len(x) > 1 else 0.0
        return _disagreement(impedance, scale * (x[0] + 1j * lead), omega)

    evaluate = numerical_jacobian(misfit, 1e-7)
    start = max(float(impedance.real.min()) / scale, 0.0)
    tries = [least_squares(evaluate, [share * start], 0.0, _MOST_SERIES) for share in (0.1, 1.0)]
    plain = min(tries, key=lambda solution: solution.cost)
    with_lead = least_squares(evaluate, [plain.x[0], 0.0], 0.0, [_MOST_SERIES, math.inf])
    best = with_lead if with_lead.cost < 0.5 * plain.cost else plain
    # Each bias has spent two of its numbers on its own G and C.
    spent = math.sqrt(len(curves) / (len(curves) - 1))
    stderr = standard_errors(covariance(best.jacobian, best.residuals))[0] * spent * scale
    inductance = best.x[1] * scale / omega.max() if best is with_lead else 0.0
    return SeriesPath(best.x[0] * scale, float(stderr), "several frequencies", float(inductance))


def at_junction(
    curve: CVCurve, path: SeriesPath | None
) -> tuple[FloatArray, FloatArray, FloatArray | None]:
    """Return the junction's voltage, capacitance and (where known) conductance at each point."""
    if not curve.frequency:
        return curve.voltage, curve.capacitance, None
    omega = 2 * np.pi * curve.frequency
    with np.errstate(all="ignore"):  # points that are flagged or cannot be corrected become NaN
        if curve.impedance is None or not has_impedance(curve):
            loss = omega * (path.resistance if path else 0.0) * curve.capacitance
            return curve.voltage, 2 * curve.capacitance / (1 + np.sqrt(1 - 4 * loss**2)), None
        if path is None:
            return curve.voltage, curve.capacitance, (1 / curve.impedance).real
        admittance = 1 / (curve.impedance - path.resistance - 1j * omega * path.inductance)
    drop = _series_drop(curve, admittance.real, path.resistance)
    return curve.voltage - drop, admittance.imag / omega, admittance.real


def _series_drop(curve: CVCurve, conductance: FloatArray, resistance: float) -> FloatArray:
    """Return the bias lost across Rs to the leakage current, which is zero at 0 V in the dark."""
    usable = np.flatnonzero(curve.good & np.isfinite(conductance))
    usable = usable[np.argsort(curve.voltage[usable])]
    voltage, loading = curve.voltage[usable], resistance * np.maximum(conductance[usable], 0.0)
    share = loading / (1 + loading)
    drop = cumulative_trapezoid(share, voltage, initial=0)
    nearest = np.abs(voltage).argmin()
    return np.interp(
        curve.voltage, voltage, drop - drop[nearest] + share[nearest] * voltage[nearest]
    )


def _reverse_readings(curve: CVCurve) -> tuple[FloatArray, ComplexArray]:
    assert curve.impedance is not None
    voltage, impedance = curve.voltage[curve.good], curve.impedance[curve.good]
    chosen = np.flatnonzero(reverse_biased(voltage))
    chosen = chosen[np.argsort(voltage[chosen])]
    return voltage[chosen], impedance[chosen]


def _disagreement(impedance: ComplexArray, series: ComplexArray, omega: FloatArray) -> FloatArray:
    """Return the misfit of one G and C a bias (columns) to all frequencies (rows), over |Z|."""
    junction = impedance - series
    admittance = 1 / junction
    weights = (np.abs(junction) ** 2 / np.abs(impedance)) ** 2
    conductance = (weights * admittance.real).sum(axis=0) / weights.sum(axis=0)
    capacitance = (weights * omega * admittance.imag).sum(axis=0) / (weights * omega**2).sum(axis=0)
    model = 1 / (conductance + 1j * omega * capacitance)
    return real_rows(((junction - model) / np.abs(impedance)).ravel())
