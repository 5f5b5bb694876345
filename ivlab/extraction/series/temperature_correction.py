"""The curve correction factor κ of IEC 60891, from light curves at several temperatures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.extraction.series.temperature_points import Point
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.results import Estimate

_ROUNDS = 3  # Pmp is nearly linear in κ


def curve_correction(
    points: Sequence[Point], alpha: float, beta: float, resistance: float
) -> tuple[Estimate, float] | None:
    """Return the κ at which the translated curves have one Pmp, and the spread that is left.

    The spread is the largest distance from the mean, as a fraction. None means that too few
    translated curves pass their maximum power point.
    """
    temperatures = np.array([point.temperature_c for point in points])
    target = float(np.clip(STANDARD_TEMPERATURE_C, temperatures.min(), temperatures.max()))
    warming, kappa = target - temperatures, 0.0
    for _ in range(_ROUNDS):
        pairs = zip(points, warming.tolist(), strict=True)
        found = np.array([_peak(point, by, alpha, beta, kappa, resistance) for point, by in pairs])
        usable = np.isfinite(found[:, 0])
        if len(np.unique(temperatures[usable])) < 3:
            return None
        power, current = found[usable].T
        # A further Δκ takes Δκ I² ΔT off each Pmp.
        line = fit_polynomial(current**2 * warming[usable], power)
        kappa += float(line.coefficients[1])
    spread = float(np.abs(line.residuals).max() / power.mean())
    return Estimate(kappa, known(line.error_of(0, 1)), "Ω/K"), spread


def _peak(
    point: Point, warming: float, alpha: float, beta: float, kappa: float, resistance: float
) -> FloatArray:
    """Return Pmp and Imp of the translated curve."""
    assert point.curve is not None
    current = point.curve.current + alpha * warming
    voltage = point.curve.voltage + (beta - resistance * alpha - kappa * current) * warming
    figures = figures_of_merit(replace(point.curve, voltage=voltage, current=current))
    return np.array([figures[n].value if n in figures else np.nan for n in ("p_mp", "i_mp")])
