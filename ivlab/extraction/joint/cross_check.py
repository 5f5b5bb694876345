"""Compare the Rs, Rsh, ideality and saturation current that each method and route gives.

Each method has a bias of its own: the area method sees the shunt, a one-diode fit of a two-diode
cell bends Rs. So a value is not compared with the joint fit's. It is compared with what the same
method finds on the curve that the joint circuit would have given.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ivlab.curves import Curve, IVCurve, SunsVocCurve
from ivlab.extraction.analysis import analyze_curves
from ivlab.extraction.fitting.parameters import SERIES
from ivlab.extraction.joint.fit import JointFit
from ivlab.extraction.joint.members import nearest_one_sun
from ivlab.extraction.joint.model import Member
from ivlab.extraction.options import Options
from ivlab.extraction.origin import curve_of, route_of
from ivlab.extraction.suns_voc.pseudo_curve import series_from_gap
from ivlab.kinds import IMPEDANCE, MULTI_INTENSITY
from ivlab.notices import Notice
from ivlab.results import Cell, Estimate, Result, Table, grouped
from ivlab.wording import listed, quantity

_SIGMAS = 3.0
# What calibration and a lumped circuit leave between correct methods, as a share of the value.
_ALLOWANCE = {SERIES: 0.05, "resistance_shunt": 0.1, "ideality": 0.03, "saturation_current": 0.5}
_LEAST_SERIES = 2e-3  # of Voc/Isc: meters that agree to 0.2 % can differ by this
_LEAST_SHUNT_CONDUCTANCE = 2e-4  # of Isc/Voc
_BIAS_TRUSTED = 0.3  # the share of a method's predicted bias that may itself be wrong
_QUANTITIES = (
    SERIES,
    "resistance_shunt",
    *(f"{name}{end}" for name in ("ideality", "saturation_current") for end in ("", "_1", "_2")),
)
_COLUMNS = (
    "quantity",
    "method",
    "route",
    "value",
    "stderr",
    "expected",
    "unit",
    "disagrees",
    "cause",
)
_SHAPING_OPTIONS = ("hold", "bounds", "fit_range", "ideality", "smoothing")
_LIGHT_METHODS = {"least-squares": "light fit", "datta": "datta", "area": "area"}
_CAUSES = {
    (SERIES, "dark"): "Dark current crowds under the contacts and takes another path than "
    "generated current; or the contact changed between the sweeps.",
    (SERIES, "impedance"): "The meter's leads or fixture are not zeroed, the I-V route has a "
    "contact resistance, or Rs is distributed and partly bypassed at high frequency.",
    (SERIES, "higher"): "A contact or lead resistance in this route: check the probes and the "
    "sense wires. Otherwise Rs is distributed, or the cell warmed.",
    (SERIES, "lower"): "The other curves hold a contact or lead resistance, or Rs changes with "
    "the light and the bias.",
    ("resistance_shunt", ""): "The shunt is not ohmic, the light lowers it, collection depends on "
    "the bias, or the lamp drifted during the sweep.",
    ("ideality", ""): "The methods weigh different voltages, where different recombination "
    "rules; or the temperature differed between the curves.",
    ("saturation_current", ""): "The temperature differed between the curves, or the ideality "
    "does, which the saturation current follows steeply.",
}


@dataclass(frozen=True)
class _Finding:
    """What one method found, and what it finds on the joint circuit's own curve."""

    method: str
    route: str | None
    found: Mapping[str, Estimate]
    predicted: Mapping[str, Estimate]


def cross_check(
    results: Sequence[Result],
    joint: JointFit | None,
    values: Mapping[str, Estimate],
    options: Options,
) -> tuple[Table, list[Notice]]:
    """Return the table, and a warning for each quantity that is in dispute.

    ``values`` are those of the joint fit.
    """
    findings = [
        *(_curve_findings(joint, values, options) if joint else ()),
        *_other_findings(results),
    ]
    scale = _characteristic_resistance(joint) if joint else 0.0
    rows = [
        _row(name, finding, values, scale)
        for name in _QUANTITIES
        for finding in findings
        if name in finding.found and not finding.found[name].held
    ]
    table = Table("Cross-check of the methods", _COLUMNS, ("",) * len(_COLUMNS), tuple(rows))
    return table, _warnings([dict(zip(_COLUMNS, row, strict=True)) for row in rows])


def _curve_findings(
    joint: JointFit, values: Mapping[str, Estimate], options: Options
) -> Iterator[_Finding]:
    def analysed(curve: Curve, **choices: Any) -> Result:
        given = {name: getattr(options, name) for name in _SHAPING_OPTIONS}
        return analyze_curves([curve], **given, **choices)[0]

    yield _Finding("joint fit", None, values, values)
    members = {member.result: member for member in joint.members}
    suns_voc = next((member.result for member in joint.members if member.at_open_circuit), None)
    ideal = None
    if suns_voc:
        ideal = analysed(_modelled_curve(members[suns_voc], joint), model=suns_voc.model)
        yield _Finding("isc-voc", None, suns_voc.values, ideal.values)
    swept = [member.result for member in joint.members if not member.at_open_circuit]
    for (_, route), results in grouped(swept, lambda r: (r.kind, route_of(r))).items():
        result = nearest_one_sun(results) if members[results[0]].is_lit else results[0]
        member = members[result]
        if member.series != SERIES and member.series in values:
            words = "joint fit, dark" if member.is_dark else "joint fit"
            yield _Finding(words, route, {SERIES: values[member.series]}, {})
        modelled = _modelled_curve(member, joint)
        if member.is_dark:
            predicted = analysed(modelled, model=result.model, method=result.method)
            yield _Finding("dark", route, result.values, predicted.values)
            continue
        for method, words in _LIGHT_METHODS.items():
            own = result if result.method == method else analysed(curve_of(result), method=method)
            predicted = analysed(modelled, model=own.model, method=method)
            yield _Finding(words, route, own.values, predicted.values)
        if suns_voc and ideal and (gap := series_from_gap(result, suns_voc)):
            expected = series_from_gap(predicted, ideal)
            known = {SERIES: expected} if expected else {}
            yield _Finding("light against suns-voc", route, {SERIES: gap}, known)


def _other_findings(results: Sequence[Result]) -> Iterator[_Finding]:
    for result in results:
        if result.kind == MULTI_INTENSITY.name and SERIES in result.values:
            found = {SERIES: result.values[SERIES]}
            yield _Finding("wolf-rauschenbach", result.label or None, found, {})
    spectra = [r.values[SERIES] for r in results if r.kind == IMPEDANCE.name and SERIES in r.values]
    if spectra:
        surest = min(spectra, key=lambda estimate: estimate.stderr or math.inf)
        yield _Finding("impedance", None, {SERIES: surest}, {})


def _modelled_curve(member: Member, joint: JointFit) -> Curve:
    """Return the curve as the joint circuit, with the cell's own Rs, would have given it."""
    curve, parameters = curve_of(member.result), joint.fit.parameters
    member = replace(member, series=SERIES)
    if isinstance(curve, SunsVocCurve):
        pseudo = member.result.series.get("pseudo_iv")
        one_sun = float(pseudo.y[0]) if pseudo else None
        levels = -member.modelled(parameters)[0]
        columns: dict[str, Any] = {"voltage": member.target.voltage, "current": levels}
        return replace(curve, **columns, suns=None, time=None, flags=(), one_sun_current=one_sun)
    assert isinstance(curve, IVCurve)
    residuals = member.result.residuals
    fitted = curve.good if residuals is None else np.isfinite(residuals)
    voltage = curve.voltage[fitted]
    current = member.circuit(parameters).current(voltage) * (-1 if member.is_dark else 1)
    return replace(curve, voltage=voltage, current=current, time=None, light=None, flags=())


def _characteristic_resistance(joint: JointFit) -> float:
    """Return Voc/Isc, or the nearest thing to it that the reference curve has."""
    target = joint.members[0].target
    top = target.current.max() if target.floor is None else -target.current.min()
    return float(target.voltage.max() / top)


def _row(
    name: str, finding: _Finding, joint: Mapping[str, Estimate], scale: float
) -> tuple[Cell, ...]:
    found, family = finding.found[name], name.removesuffix("_1").removesuffix("_2")
    reference = joint.get(name)
    # Without its value on the modelled curve, a method's bias is unknown, so it is not judged.
    expected = finding.predicted.get(name) if finding.predicted else reference
    disagrees = expected is not None and _disagrees(family, found, expected, reference, scale)
    cause = None
    if expected and disagrees:
        side = "higher" if found.value > expected.value else "lower"
        keys = [(family, word) for word in (finding.method.split()[-1], side, "")]
        cause = next(_CAUSES[key] for key in keys if key in _CAUSES)
    numbers = found.value, found.stderr, expected.value if expected else None
    return name, finding.method, finding.route, *numbers, found.unit, disagrees, cause


def _disagrees(
    family: str, found: Estimate, expected: Estimate, joint: Estimate | None, scale: float
) -> bool:
    """Compare on the scale where errors are even: 1/Rsh, ln I0, and Rs and n as they are."""

    def evened(estimate: Estimate) -> tuple[float, float]:
        value, error = estimate.value, estimate.stderr or 0.0
        if family == "resistance_shunt":
            return 1 / value, error / value**2
        if family == "saturation_current":
            return math.log(value), error / value
        return value, error

    (value, error), (centre, _) = evened(found), evened(expected)
    truth, doubt = evened(joint) if joint else (centre, 0.0)
    allowed = _ALLOWANCE[family] * (1.0 if family == "saturation_current" else abs(centre))
    if family == SERIES:
        allowed += _LEAST_SERIES * scale
    elif family == "resistance_shunt":
        allowed += _LEAST_SHUNT_CONDUCTANCE / scale
    allowed += _SIGMAS * math.hypot(error, doubt) + _BIAS_TRUSTED * abs(centre - truth)
    return bool(abs(value - centre) > allowed)


def _warnings(rows: list[dict[str, Any]]) -> list[Notice]:
    warnings = []
    for name in _QUANTITIES:
        if disputed := [row for row in rows if row["quantity"] == name and row["disagrees"]]:
            claims = "; ".join(_words(row) for row in disputed)
            message = f"The methods disagree on the {listed([name])}: {claims}."
            warnings.append(Notice("methods-disagree", f"{message} {disputed[0]['cause']}"))
    return warnings


def _words(row: dict[str, Any]) -> str:
    who = row["method"] + (f" by the {row['route']} route" if row["route"] else "")
    value, expected = (quantity(row[column], row["unit"]) for column in ("value", "expected"))
    return f"{who} gives {value} where {expected} is expected"
