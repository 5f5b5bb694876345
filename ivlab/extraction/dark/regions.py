"""One diode from the regions of a dark curve, after Alamoud, Ragaie and Al-Mashary (1997)."""

import math

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.dark import derivatives
from ivlab.extraction.dark.fit import dark_target
from ivlab.extraction.fitting.constraints import conditions, constrain, unit_slope
from ivlab.extraction.fitting.estimates import appraise_published
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.iv.sweep import Sweep
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Series

_ROUNDS = 5
_SERIES_ROUNDS = 30
_STRAIGHT = 0.03  # how far the local slope of ln I may fall below its peak in the straight part


def fit_regions(sweep: Sweep, options: Options) -> Outcome:
    """Take Rsh at the origin, n and I0 where ln I is straight, then Rs and Rsh point by point."""
    voltage, current = sweep.averaged
    unit = unit_slope(sweep.curve)
    origin = np.argsort(np.abs(voltage))[: max(3, np.count_nonzero(np.abs(voltage) < unit))]
    at_origin = max(float(np.polyfit(voltage[origin], current[origin], 2)[1]), 0.0)
    target = dark_target(sweep)
    # The slope at the origin includes the diode's own, I0/a, which later rounds take out.
    saturation, slope = 0.0, unit
    for _ in range(_ROUNDS):
        shunt = max(at_origin - saturation / slope, 0.0)
        diode = current - shunt * voltage
        dominant = (voltage > 0) & (diode > np.maximum(0.7 * current, 5 * (target.floor or 0.0)))
        straight = _straight_part(voltage, diode + saturation, dominant, options.smoothing)
        saturation, slope = _line(voltage[straight], diode[straight] + saturation)

    high = (voltage > voltage[straight][-1]) & (diode > 0.1 * diode.max())

    def resistances(saturation: float, slope: float) -> FloatArray:
        return (voltage[high] - slope * np.log1p(diode[high] / saturation)) / current[high]

    # Rs already bends the straight part a little, so its drop is taken out there in turn.
    for _ in range(_SERIES_ROUNDS * bool(high.any())):
        drop = max(float(resistances(saturation, slope).mean()), 0.0) * current[straight]
        junction = voltage[straight] - drop
        if junction[-1] - junction[0] < 0.5 * np.ptp(voltage[straight]):
            break
        saturation, slope = _line(junction, current[straight] - shunt * junction + saturation)
    series = resistances(saturation, slope)
    leak = current - saturation * np.expm1(np.minimum(voltage / slope, 400.0))
    low = (voltage < voltage[straight][0]) & (np.abs(voltage) > unit / 2)
    low &= (leak * voltage > 0) & (np.abs(leak) > 0.5 * np.abs(current))
    shunts = voltage[low] / leak[low]

    parameters = {
        "saturation_current_1": saturation,
        "ideality_1": slope / unit,
        "resistance_series": max(float(series.mean()), 0.0) if len(series) else 0.0,
        "resistance_shunt": 1 / shunt if shunt else math.inf,
        **conditions(sweep.curve),
    }
    constraints = constrain(sweep, "one-diode", Options(), lit=False)
    fitted, optimum = appraise_published(parameters, target, constraints, sweep)
    outcome = Outcome(sweep, fitted, optimum=optimum)
    for name, bias, points in (("series", voltage[high], series), ("shunt", voltage[low], shunts)):
        label = f"{name.capitalize()} resistance (Ω)"
        outcome.series[f"resistance_{name}"] = Series(bias, points, "Voltage (V)", label)
        if len(points) > 1 and points.std(ddof=1) >= points.mean():
            message = f"The {name} resistance spreads too widely over bias to have a mean."
            outcome.warnings += (Notice("undetermined", message),)
        elif len(points) > 1:
            mean = Estimate(float(points.mean()), float(points.std(ddof=1)), "Ω")
            outcome.values[f"resistance_{name}_mean"] = mean
    if at_origin:
        outcome.values["resistance_shunt_origin"] = Estimate(1 / at_origin, None, "Ω")
    first, last = voltage[straight][[0, -1]]
    outcome.findings = (f"The straight part of log I runs from {first:.3g} to {last:.3g} V.",)
    return outcome


def _line(voltage: FloatArray, diode: FloatArray) -> tuple[float, float]:
    """Return I0 and a = n·Ns·kT/q from a straight line through ln I."""
    steepness, intercept = np.polyfit(voltage, np.log(diode), 1).tolist()
    if not (steepness > 0 and intercept > -400):
        raise AnalysisError("No part of log I rises as a diode's does. Use least-squares.")
    return math.exp(intercept), 1 / steepness


def _straight_part(
    voltage: FloatArray, diode: FloatArray, dominant: NDArray[np.bool_], smoothing: int | None
) -> slice:
    """Return the run of points round the steepest part of ln I, where the diode dominates."""
    start = int(np.flatnonzero(~dominant).max(initial=-1)) + 1
    if len(voltage) - start < 4:
        raise AnalysisError(
            "The diode never outweighs the shunt, so log I has no straight part. Sweep further, "
            "or use least-squares."
        )
    slopes = derivatives.conductance(voltage[start:], diode[start:], smoothing or 5)
    # Just above the origin ln I is steep for any curve, so compare with the bias.
    steepness = slopes / diode[start:]
    steepness = np.where(steepness * voltage[start:] > 4, steepness, steepness * 1e-3)
    peak = int(steepness.argmax())
    bent = np.flatnonzero(steepness < (1 - _STRAIGHT) * steepness[peak])
    first = min(int(bent[bent < peak].max(initial=-1)) + 1, max(peak - 1, 0), len(slopes) - 3)
    stop = max(int(bent[bent > peak].min(initial=len(slopes))), first + 3)
    return slice(start + first, start + stop)
