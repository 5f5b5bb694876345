"""Ideality and saturation current from the line ``ln Isc = ln I0 + Voc / (n·Ns·kT/q)``.

It is eq. 3 of Alamoud, Ragaie and Al-Mashary (1997), with the shunt's current taken off first.
"""

import math

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.estimates import WIDEST_LOG_ERROR
from ivlab.extraction.fitting.regression import fit_polynomial, known
from ivlab.results import Estimate, Series

_LEAST_DIODE_SHARE = 0.1  # of Isc; below it a level shows little but the shunt


def isc_voc_line(
    voltage: FloatArray, current: FloatArray, shunt: Estimate | None, unit_slope: float
) -> tuple[dict[str, Estimate], Series] | None:
    """Return the values and the fitted line, or None unless two levels show the diode."""
    leak = 1 / shunt.value if shunt else 0.0
    diode = current - voltage * leak
    shown = diode > _LEAST_DIODE_SHARE * current
    voltage, current, diode = voltage[shown], current[shown], diode[shown]
    if len(np.unique(voltage)) < 2:
        return None
    line = fit_polynomial(voltage, np.log(diode), weights=diode / current)
    offset, slope = line.coefficients.tolist()
    if slope <= 0:
        return None
    leak_error = (shunt.stderr or 0.0) * leak**2 if shunt else 0.0
    shift = fit_polynomial(voltage, leak_error * voltage / diode, weights=diode / current)
    log_error = math.hypot(line.error_of(1, 0), shift.coefficients[0])
    slope_error = math.hypot(line.error_of(0, 1), shift.coefficients[1])
    ideality, saturation = 1 / (slope * unit_slope), math.exp(offset)
    exact = len(voltage) == 2  # a line through two points has no scatter to judge it by
    values = {}
    if exact or slope > 3 * slope_error:
        values["ideality"] = Estimate(ideality, known(ideality * slope_error / slope))
    if exact or log_error < WIDEST_LOG_ERROR:
        values["saturation_current"] = Estimate(saturation, known(saturation * log_error), "A")
    grid = np.linspace(voltage.min(), voltage.max(), 50)
    fitted = np.exp(offset + slope * grid) + grid * leak
    return values, Series(grid, fitted, "Voc (V)", "Isc (A)")
