"""Lifetimes of one cell's spectra, with the depletion capacitance from its C-V line."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import ImpedanceCurve
from ivlab.extraction.cv.analysis import extrapolated_capacitance
from ivlab.extraction.finishing import finish
from ivlab.extraction.impedance.analysis import analyze
from ivlab.extraction.impedance.lifetime import given_shunt, with_lifetime, without_lifetime
from ivlab.extraction.options import Options
from ivlab.kinds import CV, DARK_IV
from ivlab.results import Estimate, Result, Series, Table, value_and_error
from ivlab.wording import quantity

_PRECISE_ENOUGH = 0.015  # relative error of a lifetime that needs no help from other curves
_FROM_REFIT = ("junction_capacitance", "lifetime", "lifetime_uncorrected")
_COLUMNS = {
    "bias": "V",
    "resistance_junction": "Ω",
    "capacitance": "F",
    "junction_capacitance": "F",
    "lifetime": "s",
    "lifetime_stderr": "s",
}


def add_lifetimes(
    spectra: Sequence[Result], others: Sequence[Result], options: Options
) -> list[Result]:
    """Return the impedance results with what the cell's ``others`` add to them."""
    lines = [r for r in others if r.kind == CV.name and "built_in_voltage" in r.values]
    if options.junction_capacitance is None and any(result.kind == CV.name for result in others):
        line = min(lines, key=lambda r: _relative_error(r, "built_in_voltage"), default=None)
        # A direct-current shunt comes first: at the C-V frequency, dielectric loss can pose as one.
        direct = [result for result in others if result.kind == DARK_IV.name]
        shunt = (
            given_shunt(options)
            or _most_precise(direct, "resistance_shunt")
            or _most_precise(lines, "resistance_shunt")
        )
        series = _most_precise([*spectra, *lines], "resistance_series")
        spectra = [_with_line(result, line, shunt, series, options) for result in spectra]
        spectra = [finish(each, each.curve, options) if each.curve else each for each in spectra]
    return _against_bias(list(spectra))


def _relative_error(result: Result, name: str) -> float:
    estimate = result.values.get(name)
    if estimate is None or estimate.stderr is None or not estimate.value:
        return math.inf
    return estimate.stderr / estimate.value


def _most_precise(results: Sequence[Result], name: str) -> Estimate | None:
    having = [result for result in results if _relative_error(result, name) < math.inf]
    return min(having, key=lambda r: _relative_error(r, name)).values[name] if having else None


def _with_line(
    result: Result,
    line: Result | None,
    shunt: Estimate | None,
    series: Estimate | None,
    options: Options,
) -> Result:
    if "lifetime" in result.parameters:  # a long-base fit needs no C-V line
        return result
    if line is None:
        return without_lifetime(result, "the C-V curve gives no line to extrapolate")
    own = _lifetime_on_line(result, line, shunt)
    error = _relative_error(own, "lifetime")
    borrowed = series is not None and series is not result.values.get("resistance_series")
    if error < _PRECISE_ENOUGH or not borrowed or result.method != "least-squares":
        return own
    assert series is not None
    helped = _with_known_series(result, line, shunt, series, options)
    return helped if helped and _relative_error(helped, "lifetime") < 0.7 * error else own


def _lifetime_on_line(result: Result, line: Result, shunt: Estimate | None) -> Result:
    curve = result.curve
    assert isinstance(curve, ImpedanceCurve)
    if curve.bias is None:
        return without_lifetime(result, "the bias is unknown. Give the junction's capacitance")
    series = result.parameters.get("resistance_series", 0.0)  # an unfit result has none
    voltage = curve.bias - (curve.bias_current or 0.0) * series
    if voltage <= 0:
        return without_lifetime(result, "a junction stores charge only in forward bias")
    depletion = extrapolated_capacitance(line, voltage)
    if depletion is None:
        return without_lifetime(result, "the bias is above the built-in voltage. Use less")
    return with_lifetime(result, depletion, shunt)


def _with_known_series(
    result: Result, line: Result, shunt: Estimate | None, series: Estimate, options: Options
) -> Result | None:
    """Take the lifetime with rs held, for an arc whose top lies above the highest frequency.

    Returns None where that rs does not suit the spectrum.
    """
    assert isinstance(result.curve, ImpedanceCurve)
    own, doubt = result.values.get("resistance_series"), series.stderr or 0.0
    if own and abs(own.value - series.value) > 3 * math.hypot(own.stderr or 0.0, doubt):
        return None
    refits = []
    for held in (series.value, series.value + doubt):
        fit = analyze(result.curve, replace(options, hold={"resistance_series": held}))
        refits.append(_lifetime_on_line(fit, line, shunt))
    centre, nudged = refits
    if "lifetime" not in centre.values or "lifetime" not in nudged.values:
        return None
    values = {name: centre.values[name] for name in _FROM_REFIT if name in centre.values}
    for name in _FROM_REFIT[1:]:
        if name in values:
            shift = nudged.values[name].value - values[name].value
            values[name] = replace(values[name], stderr=math.hypot(values[name].stderr or 0, shift))
    note = f"The lifetime takes rs = {quantity(series.value, 'Ω', 4)} from the other curves."
    return replace(
        result,
        values={**result.values, **values},
        warnings=(
            *result.warnings,
            *(w for w in centre.warnings if w.code == "long-base-possible"),
        ),
        assumptions=(*result.assumptions, *centre.assumptions, note),
    )


def _against_bias(spectra: list[Result]) -> list[Result]:
    """Give the first spectrum the trend of them all."""
    biased = [(bias, r) for r in spectra if (bias := getattr(r.curve, "bias", None)) is not None]
    biased.sort(key=lambda pair: pair[0])
    points = [(bias, r.values["lifetime"].value) for bias, r in biased if "lifetime" in r.values]
    if len(biased) < 2:
        return spectra
    rows = tuple(
        (
            bias,
            *(value_and_error(result, name)[0] for name in list(_COLUMNS)[1:-2]),
            *value_and_error(result, "lifetime"),
        )
        for bias, result in biased
    )
    table = Table("Lifetime against bias", tuple(_COLUMNS), tuple(_COLUMNS.values()), rows)
    first = replace(spectra[0], tables={**spectra[0].tables, "lifetime_against_bias": table})
    if len(points) > 1:
        x, y = np.array(points).T
        trend = Series(x, y, "Bias (V)", "Lifetime (s)")
        first = replace(first, series={**first.series, "lifetime_against_bias": trend})
    return [first, *spectra[1:]]
