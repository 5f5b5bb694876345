"""Find Rs and the shunt from the real part of a C-V curve's readings, and warn of high losses."""

import math

import numpy as np

from ivlab.curves import CVCurve, FloatArray
from ivlab.extraction.cv.correction import SeriesPath, has_impedance
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.notices import Notice
from ivlab.results import Estimate


def resistances(
    path: SeriesPath | None,
    curve: CVCurve,
    capacitance: FloatArray,
    conductance: FloatArray | None,
    used: np.ndarray,
) -> dict[str, Estimate]:
    """Return Rs and Rsh where the readings fix them."""
    values: dict[str, Estimate] = {}
    if path is None or conductance is None or not curve.frequency:
        return values
    if path.resistance > 3 * path.stderr:
        given = path.stderr == 0
        values["resistance_series"] = Estimate(
            path.resistance, path.stderr or None, "Ω", held=given
        )
    voltage = curve.voltage[used]
    trend = fit_polynomial(voltage - voltage.mean(), conductance[used])
    mean, slope = trend.coefficients
    susceptance = 2 * np.pi * curve.frequency * capacitance[used].mean()
    stderr = math.hypot(trend.error_of(1, 0), path.stderr * abs(susceptance**2 - mean**2))
    # Dielectric loss and a meter's phase error follow the capacitance; a shunt is constant.
    constant = abs(slope) < max(0.1 * mean / np.ptp(voltage), 2 * trend.error_of(0, 1))
    if constant and mean > max(5 * stderr, 5e-3 * susceptance):
        values["resistance_shunt"] = Estimate(float(1 / mean), known(stderr / mean**2), "Ω")
    return values


def loss_warnings(curve: CVCurve, path: SeriesPath | None, used: np.ndarray) -> list[Notice]:
    """Warn of a correction that is needed, or was asked for, and could not be made."""
    if path and not curve.frequency:
        message = "The series resistance cannot be corrected for without the test frequency."
    elif path is None and curve.impedance is not None and has_impedance(curve):
        # Whatever Rs is, the true capacitance lies between Cp and Cs = Cp (1 + D²).
        loss = abs(float(np.median(curve.impedance[used].real / curve.impedance[used].imag)))
        if loss**2 < 0.01:
            return []
        message = (
            f"The readings are lossy (D = {loss:.2g}). All the loss was taken as leakage; if it is "
            "series resistance, the doping is too low. Add a frequency, or give its value."
        )
    else:
        return []
    return [Notice("series-resistance-uncorrected", message)]
