"""Turn a joint fit into the values, loss budget and curves of a sample's result."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ivlab.curves import ONE_SUN
from ivlab.extraction.draft import with_warning
from ivlab.extraction.fitting.constraints import assumed_conditions
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.parameters import SERIES
from ivlab.extraction.fitting.uncertainty import OFFSET_IN_ERRORS
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.iv.sweep import root_mean_square
from ivlab.extraction.joint.fit import JointFit
from ivlab.extraction.joint.loss_budget import loss_budget
from ivlab.extraction.joint.members import name_of
from ivlab.extraction.joint.model import Member
from ivlab.extraction.joint.verdict import Misfit, judge_joint, misfits_of
from ivlab.extraction.joint.wander import wander_errors
from ivlab.extraction.origin import curve_of, route_of
from ivlab.kinds import KINDS, SAMPLE
from ivlab.models.circuit import Circuit
from ivlab.notices import Notice
from ivlab.results import Cell, Estimate, Result, Series, Table

# Hundreds of points average their noise below the gain error of even a good meter.
_CALIBRATION = 1.5e-4
_CURVE_COLUMNS = {
    "curve": "",
    "kind": "",
    "route": "",
    "irradiance": "W/m²",
    "photocurrent": "A",
    "resistance_series": "Ω",
    "relative_rms": "",
}


def describe(joint: JointFit) -> Result:
    """Return the sample's result, without its cross-check and its origin."""
    fit, reference = joint.fit, joint.members[0]
    misfits = misfits_of(joint)
    shifts = {name: OFFSET_IN_ERRORS * error for name, error in wander_errors(joint).items()}
    fitted = appraise(fit, joint.sweep, shifts=shifts)
    fitted = replace(fitted, values={n: _with_calibration(v) for n, v in fitted.values.items()})
    values = {n: v for n, v in fitted.values.items() if not n.startswith("photocurrent")}
    if all(member.at_open_circuit for member in joint.members):
        del values[SERIES]
    parameters = {n: v for n, v in fitted.parameters.items() if not n.startswith("photocurrent")}
    judgement, doubts, names_losses = judge_joint(joint, misfits, values)
    rows, series = _curves(joint, misfits, quoted=judgement.verdict != "unfit")
    result = Result(
        kind=SAMPLE.name,
        model=fitted.model,
        method="joint-least-squares",
        values=values,
        warnings=(*doubts, *fitted.warnings),
        rmse=root_mean_square(np.concatenate([_residuals(m, joint) for m in joint.members])),
        points=len(joint.sweep.voltage),
        assumptions=assumed_conditions(curve_of(reference.result)),
        citation="Least squares on the exact current of one diode circuit, with each curve "
        "weighted by its own scatter.",
        validity="One steady cell at one temperature, whose diodes and shunt are the same in the "
        "light and in the dark.",
        parameters={**parameters, "photocurrent": 0.0},
        correlations={
            name: {other: r for other, r in row.items() if other in parameters}
            for name, row in fitted.correlations.items()
            if name in parameters
        },
        tables={"joint_curves": rows},
        series=series,
        judgement=judgement,
    )
    if result.unfit:
        return replace(result, values={}, parameters={}, correlations={}, warnings=tuple(doubts))
    if not reference.photocurrent:
        message = "The loss budget needs a light curve. Measure one."
        return with_warning(result, Notice("no-loss-budget", message))
    photocurrent = Estimate(fit.parameters[reference.photocurrent], None, "A")
    result = _at_one_sun(result, joint, fitted.values.get(reference.photocurrent, photocurrent))
    if not names_losses:
        message = "There is no loss budget, because this circuit would blame the wrong part."
        return with_warning(result, Notice("no-loss-budget", message))
    curve = curve_of(reference.result)
    area_cm2 = area_of(curve)
    incident = 1e-4 * area_cm2 * ONE_SUN if area_cm2 and curve.irradiance else None
    table, findings = loss_budget(Circuit.from_parameters(result.parameters), fit, incident)
    return replace(result, tables={"loss_budget": table, **result.tables}, findings=findings)


def _with_calibration(estimate: Estimate) -> Estimate:
    if estimate.stderr is None:
        return estimate
    return replace(estimate, stderr=math.hypot(estimate.stderr, _CALIBRATION * estimate.value))


def _at_one_sun(result: Result, joint: JointFit, measured: Estimate) -> Result:
    """Add the photocurrent at one sun."""
    curve = curve_of(joint.members[0].result)
    factor = ONE_SUN / (curve.irradiance or ONE_SUN)
    photocurrent = Estimate(
        measured.value * factor,
        measured.stderr and measured.stderr * factor,
        "A",
        extrapolated=abs(factor - 1) > 0.1,
    )
    parameters = {**result.parameters, "photocurrent": photocurrent.value}
    unknown = ("The irradiance is not known; the brightest curve is taken as one sun.",)
    return replace(
        result,
        values={"photocurrent": photocurrent, **result.values},
        parameters=parameters,
        assumptions=result.assumptions + (() if curve.irradiance else unknown),
    )


def _residuals(member: Member, joint: JointFit) -> np.ndarray:
    return member.target.current - member.modelled(joint.fit.parameters)[0]


def _curves(
    joint: JointFit, misfits: list[Misfit], *, quoted: bool
) -> tuple[Table, dict[str, Series]]:
    """Return how each curve is fitted, as a table and as series."""
    parameters = joint.fit.parameters
    rows: list[tuple[Cell, ...]] = []
    series: dict[str, Series] = {}
    counts: Counter[str] = Counter()
    for member, size, _ in misfits:
        result, target = member.result, member.target
        rows.append(
            (
                name_of(result),
                result.kind,
                route_of(result),
                curve_of(result).irradiance if member.is_lit else None,
                parameters.get(member.photocurrent or "") if quoted else None,
                parameters[member.series] if quoted and not member.at_open_circuit else None,
                size,
            )
        )
        subject = KINDS[result.kind].subject
        counts[subject] += 1
        axes = ("Voc (V)", "Isc (A)") if member.at_open_circuit else ("Voltage (V)", "Current (A)")
        for role, current in (
            ("measured", target.current),
            ("fit", member.modelled(parameters)[0]),
        ):
            shown = current if member.is_lit else -current
            series[f"{subject}_{counts[subject]}_{role}"] = Series(target.voltage, shown, *axes)
    columns, units = tuple(_CURVE_COLUMNS), tuple(_CURVE_COLUMNS.values())
    return Table("Curves of the joint fit", columns, units, tuple(rows)), series
