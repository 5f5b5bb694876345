"""Carrier lifetime from an impedance arc: ``τn = τ − rj·Cj`` (Alamoud et al. 1997, eq. 13).

What the arc holds beyond the depletion capacitance is stored charge, ``τn·g``. The paper takes the
diode's conductance ``g`` for all of ``1/rj``; where the shunt is known, its share is taken off.
"""

import math
from dataclasses import replace

import numpy as np

from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from ivlab.wording import quantity

_MOST_RELATIVE_ERROR = 0.5


def given_shunt(options: Options) -> Estimate | None:
    """Return the shunt resistance that the options state."""
    if options.shunt_resistance is None:
        return None
    return Estimate(options.shunt_resistance, None, "Ω", held=True)


def with_lifetime(result: Result, depletion: Estimate, shunt: Estimate | None) -> Result:
    """Add the lifetime to an impedance result, or a warning that says why there is none."""
    end = _junction_arc(result)
    names = f"resistance_junction{end}", f"capacitance{end}"
    if not all(name in result.values for name in names):
        return without_lifetime(result, "the spectrum does not fix the junction's arc")
    result = replace(result, values={**result.values, "junction_capacitance": depletion})
    resistance, capacitance = (result.values[name] for name in names)
    correlation = result.correlations.get(names[0], {}).get(names[1], 0.0)
    papers = _lifetime(resistance, capacitance, correlation, depletion, None)
    best = _lifetime(resistance, capacitance, correlation, depletion, shunt)
    if papers is None:
        reason = "the depletion capacitance explains the whole arc. Use more forward bias"
        return without_lifetime(result, reason)
    if best is None:
        reason = "the shunt carries the signal, not the diode. Use more forward bias"
        return without_lifetime(result, reason)
    values = {**result.values, "lifetime": best}
    if shunt is None:
        notes = ["The lifetime takes the diode to carry all of 1/rj, as the shunt is not known."]
    else:
        notes = [f"The lifetime is corrected for a shunt of {quantity(shunt.value, 'Ω')}."]
        values["lifetime_uncorrected"] = papers
    if end:
        notes.append(f"The junction is taken to be arc {end[1:]}, which has the larger resistance.")
    return replace(result, values=values, assumptions=(*result.assumptions, *notes))


def without_lifetime(result: Result, reason: str) -> Result:
    """Add the warning that says why the result has no lifetime."""
    warning = Notice("lifetime-undetermined", f"There is no lifetime: {reason}.")
    return replace(result, warnings=(*result.warnings, warning))


def _junction_arc(result: Result) -> str:
    if "capacitance" in result.parameters:
        return ""
    return max(("_1", "_2"), key=lambda end: result.parameters[f"resistance_junction{end}"])


def _lifetime(
    resistance: Estimate,
    capacitance: Estimate,
    correlation: float,
    depletion: Estimate,
    shunt: Estimate | None,
) -> Estimate | None:
    """Return stored capacitance over the diode's conductance, unless it is lost in its error."""
    stored = capacitance.value - depletion.value
    leak, leak_error = (
        (1 / shunt.value, (shunt.stderr or 0.0) / shunt.value**2) if shunt else (0, 0)
    )
    conductance = 1 / resistance.value - leak
    if stored <= 0 or conductance <= 0:
        return None
    by_resistance = (resistance.stderr or 0.0) / resistance.value**2 / conductance
    by_capacitance = (capacitance.stderr or 0.0) / stored
    others = np.array([(depletion.stderr or 0.0) / stored, leak_error / conductance])
    variance = by_resistance**2 + by_capacitance**2 + others @ others
    relative = math.sqrt(max(variance + 2 * correlation * by_resistance * by_capacitance, 0.0))
    if not relative < _MOST_RELATIVE_ERROR:
        return None
    return Estimate(stored / conductance, relative * stored / conductance, "s")
