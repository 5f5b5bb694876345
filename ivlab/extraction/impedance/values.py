"""Turn a fitted circuit into the values that the spectrum fixes, with their errors."""

import math
from dataclasses import replace

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.extraction.impedance.arcs import ArcFit
from ivlab.models.impedance import arcs_of
from ivlab.notices import Notice
from ivlab.results import Estimate
from ivlab.wording import listed, quantity

_MOST_RELATIVE_ERROR = 0.25
_LINEAR = {"resistance_series": "Ω", "inductance": "H", "junction_capacitance": "F"}
_NOT_MISSED = ("inductance", "junction_capacitance", "inductance_loop")


def values_of(
    fit: ArcFit, frequency: FloatArray, impedance: ComplexArray
) -> tuple[dict[str, Estimate], list[Notice]]:
    """Return what the spectrum fixes, and a warning that names the rest."""
    estimates = _estimates(fit)
    values = {
        name: estimate
        for name, estimate in estimates.items()
        if (estimate.stderr or 0.0) < _MOST_RELATIVE_ERROR * estimate.value
    }
    if "resistance_series" not in fit.names:
        series = estimates["resistance_series"]
        values["resistance_series"] = replace(series, stderr=None, held=True)
    for end in arcs_of(fit.parameters):
        _mark_arc(values, end, fit, frequency)
    missing = [name for name in estimates if name not in (*values, *_NOT_MISSED)]
    if not missing:
        return values, []
    if "resistance_series" in missing:
        limit = float(np.min(impedance.real + 3 * fit.scatter * np.abs(impedance)))
        values["resistance_series_upper_bound"] = Estimate(abs(limit), None, "Ω")
    message = (
        f"From {quantity(frequency[0], 'Hz')} to {quantity(frequency[-1], 'Hz')} the spectrum "
        f"does not fix the {listed(missing)}. Widen the range of frequency, or choose a bias that "
        "brings the top of the arc into it."
    )
    if (impedance.imag > 0).all():
        message = (
            "Im Z is positive throughout: the leads' inductance hides the cell, or the column "
            "holds −Im Z. Capacitive Im Z must be negative."
        )
    return values, [Notice("impedance-undetermined", message)]


def product(fit: ArcFit, unit: str, *factors: str) -> Estimate:
    """Return a product of parameters that were fitted as logarithms."""
    value = math.prod(fit.parameters[factor] for factor in factors)
    relative = fit.error_of(dict.fromkeys(factors, 1.0))
    return Estimate(value, value * relative if value else math.inf, unit)


def _estimates(fit: ArcFit) -> dict[str, Estimate]:
    parameters = fit.parameters
    estimates = {
        name: Estimate(parameters[name], fit.error_of({name: 1}), unit)
        for name, unit in _LINEAR.items()
        if name in parameters
    }
    for end, time in arcs_of(parameters).items():
        r, c, alpha = f"resistance_junction{end}", f"capacitance{end}", f"cpe_exponent{end}"
        estimates[r], estimates[c] = product(fit, "Ω", r), product(fit, "F", c)
        estimates[f"time_constant{end}"] = product(fit, "s", r, c)
        if alpha in parameters and time > 0:
            exponent = parameters[alpha]
            q = time**exponent / parameters[r]
            relative = fit.error_of({r: exponent - 1, c: exponent, alpha: math.log(time)})
            estimates[alpha] = Estimate(exponent, fit.error_of({alpha: 1}))
            estimates[f"cpe_q{end}"] = Estimate(q, q * relative, "S·s^α")
    if "resistance_loop" in parameters:
        estimates["resistance_loop"] = product(fit, "Ω", "resistance_loop")
        estimates["time_constant_loop"] = product(fit, "s", "time_constant_loop")
        estimates["inductance_loop"] = product(fit, "H", "resistance_loop", "time_constant_loop")
    if "lifetime" in parameters:
        estimates["resistance_junction"] = product(fit, "Ω", "resistance_junction")
        estimates["lifetime"] = product(fit, "s", "lifetime")
    return estimates


def _mark_arc(values: dict[str, Estimate], end: str, fit: ArcFit, frequency: FloatArray) -> None:
    """Mark an arc whose top lies outside the band, and drop what only seems to be fixed."""
    names = [f"{name}{end}" for name in ("resistance_junction", "time_constant", "capacitance")]
    time = arcs_of(fit.parameters)[end]
    slow, fast = 2 * np.pi * frequency[0] * time > 1, 2 * np.pi * frequency[-1] * time < 1
    unseen = not {names[2], f"cpe_q{end}"} & values.keys() and end != "_2"
    if unseen or (fast and not all(name in values for name in names)):
        # An arc above the band poses as part of rs, whatever error the fit gives for that.
        dropped = [*names, f"cpe_q{end}", f"cpe_exponent{end}"]
        for name in dropped + ["resistance_series"] * ("resistance_series" in fit.names):
            values.pop(name, None)
    # Above its top, an arc still shows its capacitance.
    for name in names if fast else names[:2] if slow else ():
        if name in values:
            values[name] = replace(values[name], extrapolated=True)
