"""Series resistance from the area under a light curve, after Araujo and Sánchez (1982)."""

import math
from collections.abc import Mapping

import numpy as np

from ivlab.extraction.fitting.constraints import conditions, unit_slope
from ivlab.extraction.fitting.estimates import Appraisal
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.iv.sweep import Sweep, point_noise
from ivlab.extraction.options import Options
from ivlab.models.circuit import Circuit
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import quantity

_IDEALITY_DOUBT = 0.3  # how far real cells commonly lie from the default of 1
_DOMINANT = 0.2  # of Rs: a bias that deserves a warning


def fit_area(sweep: Sweep, merit: Mapping[str, Estimate], options: Options) -> Outcome:
    """Apply Rs = 2 (Voc/Isc − Area/Isc² − a/Isc), with the area by the trapezoidal rule."""
    v_oc, i_sc = merit["v_oc"].value, merit["i_sc"].value
    voltage, current = sweep.averaged
    inside = (voltage > 0) & (voltage < v_oc)
    voltage = np.concatenate(([0.0], voltage[inside], [v_oc]))
    current = np.concatenate(([i_sc], current[inside], [0.0]))
    area = float(np.trapezoid(current, voltage))
    given = options.ideality
    slope = (given or 1.0) * unit_slope(sweep.curve)
    series = 2 * (v_oc / i_sc - area / i_sc**2 - slope / i_sc)

    # The area's deficit, Voc·Isc − Area, carries the noise of Isc along the whole width.
    scatter = point_noise(voltage, current)
    i_sc_error = merit["i_sc"].stderr or scatter
    stderr = 2 * v_oc / i_sc**2 * math.hypot(i_sc_error, scatter / math.sqrt(len(voltage)))
    # A shunt takes a triangle out of the area, which the formula books as series resistance.
    shunt = max(i_sc - float(np.interp(0.4 * v_oc, voltage, current)), 0.0) / (0.4 * v_oc)
    biases = {
        "shunt": shunt * (v_oc / i_sc) ** 2,
        "ideality": 0.0 if given else 2 * _IDEALITY_DOUBT * slope / i_sc,
    }
    values = {"ideality": Estimate(given or 1.0, held=True)}
    if series > 0:
        values["resistance_series"] = Estimate(series, math.hypot(stderr, *biases.values()), "Ω")
    parameters = {
        "photocurrent": i_sc,
        "saturation_current": i_sc / math.expm1(min(v_oc / slope, 500.0)),
        "ideality": given or 1.0,
        "resistance_series": max(series, 0.0),
        "resistance_shunt": math.inf,
        **conditions(sweep.curve),
    }
    residuals = sweep.current - Circuit.from_parameters(parameters).current(sweep.voltage)
    return Outcome(
        sweep,
        Appraisal("one-diode", parameters, residuals, values),
        {"curve_area": Estimate(area, None, "W")},
        _warnings(series, biases),
        () if given else ("The ideality is not known; 1 was assumed.",),
    )


def _warnings(series: float, biases: Mapping[str, float]) -> tuple[Notice, ...]:
    if series <= 0:
        message = (
            f"The area gives a negative series resistance, {quantity(series, 'Ω')}, so it is left "
            "out. The ideality is too high, or the current too low for this method."
        )
        return (Notice("area-negative", message),)
    causes = {
        "area-shunt": "The method assumes no shunt, but the shunt makes up about {} of this Rs.",
        "area-ideality": "An ideality of 1.3 instead of 1 would lower this Rs by {}. Give it.",
    }
    return tuple(
        Notice(code, message.format(quantity(bias, "Ω", 2)))
        for (code, message), bias in zip(causes.items(), biases.values(), strict=True)
        if bias > _DOMINANT * series
    )
