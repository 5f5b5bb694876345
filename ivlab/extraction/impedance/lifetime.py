"""Carrier lifetime from an impedance arc: ``τn = τ − rj·Cj`` (Alamoud et al. 1997, eq. 13).

What the arc holds beyond the depletion capacitance is stored charge, ``τn·g``. The paper takes the
diode's conductance ``g`` for all of ``1/rj``; where the shunt is known, its share is taken off.
That holds for a thin base. A long-base diode stores half as much, so it is fitted as a rival.
"""

import math
from dataclasses import replace

import numpy as np

from ivlab.curves import ImpedanceCurve
from ivlab.extraction.draft import with_warning
from ivlab.extraction.impedance.arcs import ArcFit, Shape, fit_arcs
from ivlab.extraction.impedance.long_base import fit_long_base
from ivlab.extraction.impedance.selection import clearly_better
from ivlab.extraction.impedance.values import product
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.results import Estimate, Result
from ivlab.wording import quantity

_MOST_RELATIVE_ERROR = 0.5
_LEAST_EXPONENT = 0.9


def given_shunt(options: Options) -> Estimate | None:
    """Return the shunt resistance that the options state."""
    if options.shunt_resistance is None:
        return None
    return Estimate(options.shunt_resistance, None, "Ω", held=True)


def with_lifetime(result: Result, depletion: Estimate, shunt: Estimate | None) -> Result:
    """Add the lifetime to an impedance result, or a warning that says why there is none."""
    if "lifetime" in result.parameters:  # a long-base fit has its own
        return result
    if result.unfit:
        return without_lifetime(result, "no circuit fits the spectrum")
    end = _junction_arc(result)
    names = f"resistance_junction{end}", f"capacitance{end}"
    if not all(name in result.values for name in names):
        return without_lifetime(result, "the spectrum does not fix the junction's arc")
    result = replace(result, values={**result.values, "junction_capacitance": depletion})
    rivals = None if end else _rivals(result, depletion, shunt)
    if rivals and _is_long_base(*rivals, result):
        return _with_long_base(result, rivals[0], depletion)
    if (exponent := result.parameters.get(f"cpe_exponent{end}", 1.0)) < _LEAST_EXPONENT:
        reason = (
            f"the arc is flattened (exponent {exponent:.2f}), so it has no single time constant"
        )
        return without_lifetime(result, reason)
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
    warnings = result.warnings
    if rivals and not clearly_better(rivals[1], rivals[0]):
        message = (
            "The spectrum cannot tell a thin base from a long one. If the base is thicker than the "
            "diffusion length, the lifetime is twice this value. Higher frequencies would tell."
        )
        warnings += (Notice("long-base-possible", message),)
    assumptions = (*result.assumptions, *notes)
    return replace(result, values=values, warnings=warnings, assumptions=assumptions)


def _rivals(
    result: Result, depletion: Estimate, shunt: Estimate | None
) -> tuple[ArcFit, ArcFit] | None:
    """Return the fits of a long base and of a thin one, which have equally many parameters."""
    curve = result.curve
    assert isinstance(curve, ImpedanceCurve) and result.residuals is not None
    used = np.flatnonzero(np.isfinite(result.residuals))
    used = used[np.argsort(curve.frequency[used])]
    spectrum = curve.frequency[used], curve.impedance[used]
    series = result.values.get("resistance_series")
    held = {"resistance_series": series.value} if series and series.held else {}
    shape = Shape(lead="inductance" in result.parameters)
    thin = fit_arcs(*spectrum, shape, held.get("resistance_series"))
    held["junction_capacitance"] = depletion.value
    held |= {"resistance_shunt": shunt.value} if shunt else {}
    long = fit_long_base(*spectrum, thin.parameters, held)
    return (long, thin) if long else None


def _is_long_base(long: ArcFit, thin: ArcFit, result: Result) -> bool:
    """Say whether a long base fits best. It must match a flattened arc too, which it resembles."""
    curve = result.curve
    assert isinstance(curve, ImpedanceCurve) and result.residuals is not None
    used = np.isfinite(result.residuals)
    own = np.sum(np.abs(result.residuals[used] / curve.impedance[used]) ** 2)
    is_best = np.sum(long.residuals**2) < 1.1 * own and clearly_better(long, thin)
    return bool(is_best and long.error_of({"lifetime": 1}) < _MOST_RELATIVE_ERROR)


def _with_long_base(result: Result, fit: ArcFit, depletion: Estimate) -> Result:
    lifetime = product(fit, "s", "lifetime")
    by_depletion = 2 * fit.parameters["resistance_junction"] * (depletion.stderr or 0.0)
    lifetime = replace(lifetime, stderr=math.hypot(lifetime.stderr or 0.0, by_depletion))
    finding = "The spectrum is that of a long-base diode, so the lifetime is from that model."
    values = {**result.values, "lifetime": lifetime}
    return replace(result, values=values, findings=(*result.findings, finding))


def without_lifetime(result: Result, reason: str) -> Result:
    """Add the warning that says why the result has no lifetime."""
    warning = Notice("lifetime-undetermined", f"There is no lifetime: {reason}.")
    return with_warning(result, warning)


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
