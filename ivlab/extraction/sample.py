"""Analyse all the curves of one cell, each by itself and then together."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ivlab.curves import ONE_SUN, Curve, IVCurve, SunsVocCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.analysis import analyze_curves, as_curves
from ivlab.extraction.finishing import finish_combined
from ivlab.extraction.joint.cross_check import cross_check
from ivlab.extraction.joint.fit import JointFit, fit_jointly
from ivlab.extraction.joint.members import at_one_temperature, choose_members
from ivlab.extraction.joint.model import Member
from ivlab.extraction.joint.result import describe
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.extraction.options import Options
from ivlab.extraction.suns_voc.pseudo_curve import series_from_gap
from ivlab.kinds import CV, IMPEDANCE, LIGHT_IV, SAMPLE, SUNS_VOC
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement, Result
from ivlab.wording import quantity

_SAME_AREA = 0.05
# What other measurements know of the sample, and the joint fit does not.
_GATHERED = {
    SUNS_VOC.name: ("pseudo_fill_factor",),
    CV.name: ("doping_cm3", "built_in_voltage"),
    IMPEDANCE.name: ("lifetime",),
}


def analyze_sample(curves: Iterable[Curve], **options: Any) -> list[Result]:
    """Analyse any mix of one cell's curves, each alone and then all together.

    Parameters
    ----------
    curves
        The curves of one cell, of any kinds, such as ``ivlab.read`` returns.
    **options
        As for ``analyze``. ``separate_dark_resistance`` gives the dark curves an Rs of their own
        (True), forbids it (False), or leaves it to the data (None).

    Returns
    -------
    list of Result
        Each curve's result and, last, one of kind "sample": one circuit fitted to all the light,
        dark and Suns-Voc curves. It has the table "cross_check", and "loss_budget" if the circuit
        can be trusted. A curve that fails has a result with an ``error``, and is passed over.
        So is a curve that the user excluded.

    Raises
    ------
    SettingError
        An option is unknown or impossible.
    AnalysisError
        There are no curves.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-12, resistance_series=1)
    >>> voltage = np.linspace(0, 0.65, 66)
    >>> light = ivlab.IVCurve(voltage=voltage, current=cell.current(voltage))
    >>> ivlab.analyze_sample([light])[-1].tables["loss_budget"].rows[0][0]
    'series resistance'
    """
    checked = Options.from_keywords(options)
    if not (given := as_curves(curves)):
        raise AnalysisError("A sample needs a list of curves, such as ivlab.read returns.")
    # A user who gives nothing but excluded curves wants to see those.
    excluded = [curve for curve in given if curve.excluded]
    excluded = excluded if len(excluded) < len(given) else []
    given = [curve for curve in given if curve not in excluded]
    results = analyze_curves(_as_one_cell(given, checked), **options)
    whole = _together(sorted(results, key=lambda result: result.curve is None), checked)
    results += analyze_curves(excluded, **options)
    results.sort(key=lambda result: result.curve is None)
    if whole.error and not any(isinstance(curve, IVCurve | SunsVocCurve) for curve in given):
        return results  # such as EQE curves, of which a joint fit has nothing to say
    files = {result.file for result in results}
    whole = replace(
        whole,
        file=files.pop() if len(files) == 1 else None,
        label=_first_known(given, "sample") or "",
        simulated=any(curve.simulated for curve in given),
        warnings=(*_identity_warnings(given), *_exclusion_warnings(excluded), *whole.warnings),
    )
    return [*results, whole]


def _first_known(curves: Sequence[Curve], name: str) -> Any:
    return next((value for curve in curves if (value := getattr(curve, name))), None)


def _as_one_cell(curves: list[Curve], options: Options) -> list[Curve]:
    """Let each curve know what only its siblings state: area, cell count and Isc at one sun."""
    curves = [options.applied_to(curve) for curve in curves]
    name = _first_known(curves, "sample") or ""
    known = {key: _first_known(curves, key) for key in ("area_cm2", "cells_in_series")}
    for index, curve in enumerate(curves):
        missing = {key: value for key, value in known.items() if getattr(curve, key) is None}
        curves[index] = replace(Options(**missing).applied_to(curve), sample=name)
    if not any(isinstance(curve, SunsVocCurve) for curve in curves):
        return curves
    one_sun = _one_sun_current(curves)
    return [_with_one_sun_current(curve, one_sun) for curve in curves]


def _one_sun_current(curves: Sequence[Curve]) -> float | None:
    """Return Isc at one sun from the brightest light curve."""
    lights = [
        curve for curve in curves if isinstance(curve, IVCurve) and curve.kind == LIGHT_IV.name
    ]
    currents = [
        (i_sc.value, curve.irradiance or ONE_SUN)
        for curve in lights
        if (i_sc := figures_of_merit(curve, modelled=True).get("i_sc"))
    ]
    return max(currents)[0] * ONE_SUN / max(currents)[1] if currents else None


def _with_one_sun_current(curve: Curve, one_sun: float | None) -> Curve:
    if not isinstance(curve, SunsVocCurve) or curve.one_sun_current or one_sun is None:
        return curve
    if curve.current is not None and curve.suns is not None:
        return curve
    note = f"Isc at one sun, {quantity(one_sun, 'A', 4)}, is that of the brightest light curve."
    return replace(curve, one_sun_current=one_sun, assumptions=(*curve.assumptions, note))


def _identity_warnings(curves: Sequence[Curve]) -> list[Notice]:
    names = sorted({curve.sample for curve in curves} - {""})
    areas = [curve.area_cm2 for curve in curves if curve.area_cm2]
    if len(names) > 1:
        found = f"name different samples ({', '.join(names)})"
    elif areas and max(areas) > (1 + _SAME_AREA) * min(areas):
        found = f"state different areas ({min(areas):g} to {max(areas):g} cm²)"
    else:
        return []
    message = f"The curves {found}, but were fitted as one cell. Analyse each cell by itself."
    return [Notice("mixed-samples", message)]


def _exclusion_warnings(excluded: Sequence[Curve]) -> list[Notice]:
    if not excluded:
        return []
    count = "one curve" if len(excluded) == 1 else f"{len(excluded)} curves"
    return [Notice("curve-left-out", f"The joint fit leaves out {count} that the user excluded.")]


def _together(results: list[Result], options: Options) -> Result:
    joint: JointFit | None = None
    members: list[Member] = []
    left_out: list[Notice] = []
    try:
        members, left_out = choose_members(results, options)
        if not members:
            raise AnalysisError("It needs a usable light, dark or Suns-Voc curve.")
        joint = fit_jointly(members, options)
        whole = describe(joint)
    except AnalysisError as error:
        warning = Notice("no-joint-fit", f"There is no joint fit. {error}")
        unfit = Judgement("unfit", str(error)) if members else None
        joint, whole = None, Result(kind=SAMPLE.name, warnings=(warning,), judgement=unfit)
    if members:
        results = [result for result in results if at_one_temperature(result, members[0].result)]
    table, disputes = cross_check(results, None if whole.unfit else joint, whole.values, options)
    values = {**whole.values, **_gathered(results), **(_gap(joint) if joint else {})}
    judged = {row[1] for row in table.rows if row[table.columns.index("expected")] is not None}
    trusted = whole.verdict == "good" or "loss_budget" in whole.tables
    agreement = ("The methods agree within their errors and known biases.",)
    whole = replace(
        whole,
        values=values,
        warnings=(*left_out, *whole.warnings, *disputes),
        findings=whole.findings
        + (agreement if len(judged) > 1 and not disputes and trusted else ()),
        tables={"cross_check": table, **whole.tables},
        error=None if values or joint else "None of the sample's curves gave a value to combine.",
    )
    reference = (members[0].result if members else results[0]).curve
    return finish_combined(whole, reference, options) if reference else whole


def _gathered(results: Sequence[Result]) -> dict[str, Estimate]:
    gathered = {}
    for kind, names in _GATHERED.items():
        for name in names:
            if found := [r.values[name] for r in results if r.kind == kind and name in r.values]:
                gathered[name] = min(found, key=lambda each: (each.stderr or 0.0) / each.value)
    return gathered


def _gap(joint: JointFit) -> dict[str, Estimate]:
    reference = joint.members[0].result
    for member in joint.members:
        if member.at_open_circuit and (gap := series_from_gap(reference, member.result)):
            return {"resistance_series_suns_voc": gap} if gap.value > 0 else {}
    return {}
