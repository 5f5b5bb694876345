"""From a joint fit to the values, loss budget and curves that a sample's result holds."""

import math
from dataclasses import replace

import numpy as np

from ivlab.curves import ONE_SUN
from ivlab.errors import AnalysisError
from ivlab.extraction.combine import route_of
from ivlab.extraction.fitting.constraints import assumed_conditions
from ivlab.extraction.fitting.estimates import appraise
from ivlab.extraction.fitting.uncertainty import has_structure
from ivlab.extraction.iv.diagnostics import root_mean_square
from ivlab.extraction.iv.ratios import area_of
from ivlab.extraction.joint.fit import JointFit
from ivlab.extraction.joint.loss_budget import loss_budget
from ivlab.extraction.joint.members import curve_of, name_of
from ivlab.extraction.joint.model import SERIES, Member
from ivlab.models.circuit import Circuit
from ivlab.notices import Notice
from ivlab.results import Cell, Estimate, Result, Series, Table
from ivlab.wording import percent

# Hundreds of points average their noise below the gain error of even a good meter.
_CALIBRATION = 1.5e-4
_NOTICEABLE = {"light-iv": 0.003, "dark-iv": 0.05, "suns-voc": 0.05}
_HOPELESS = {"light-iv": 0.15, "dark-iv": 0.7, "suns-voc": 0.7}
_SERIES_NAMES = {"light-iv": "light", "dark-iv": "dark", "suns-voc": "suns_voc"}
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
    """Return the sample's result, but for its cross-check and provenance."""
    fit, reference = joint.fit, joint.members[0]
    fitted = appraise(fit, joint.sweep)
    fitted = replace(fitted, values={n: _with_calibration(v) for n, v in fitted.values.items()})
    values = {n: v for n, v in fitted.values.items() if not n.startswith("photocurrent")}
    if all(member.kind == "suns-voc" for member in joint.members):
        del values[SERIES]
    parameters = {n: v for n, v in fitted.parameters.items() if not n.startswith("photocurrent")}
    rows, series, misfits = _curves(joint)
    result = Result(
        kind="sample",
        model=fitted.model,
        method="joint-least-squares",
        values=values,
        warnings=(*fitted.warnings, *misfits),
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
    )
    if not reference.photocurrent:
        message = "The loss budget needs a light curve. Measure one."
        return replace(result, warnings=(*result.warnings, Notice("no-loss-budget", message)))
    photocurrent = Estimate(fit.parameters[reference.photocurrent], None, "A")
    return _at_one_sun(result, joint, fitted.values.get(reference.photocurrent, photocurrent))


def _with_calibration(estimate: Estimate) -> Estimate:
    if estimate.stderr is None:
        return estimate
    return replace(estimate, stderr=math.hypot(estimate.stderr, _CALIBRATION * estimate.value))


def _at_one_sun(result: Result, joint: JointFit, measured: Estimate) -> Result:
    """Add the photocurrent at one sun, and the loss budget there."""
    curve = curve_of(joint.members[0].result)
    factor = ONE_SUN / (curve.irradiance or ONE_SUN)
    photocurrent = Estimate(
        measured.value * factor,
        measured.stderr and measured.stderr * factor,
        "A",
        extrapolated=abs(factor - 1) > 0.1,
    )
    parameters = {**result.parameters, "photocurrent": photocurrent.value}
    area_cm2 = area_of(curve)
    incident = 1e-4 * area_cm2 * ONE_SUN if area_cm2 and curve.irradiance else None
    table, findings = loss_budget(Circuit.from_parameters(parameters), joint.fit, incident)
    unknown = ("The irradiance is not known; the brightest curve is taken as one sun.",)
    return replace(
        result,
        values={"photocurrent": photocurrent, **result.values},
        parameters=parameters,
        tables={"loss_budget": table, **result.tables},
        findings=findings,
        assumptions=result.assumptions + (() if curve.irradiance else unknown),
    )


def _residuals(member: Member, joint: JointFit) -> np.ndarray:
    return member.target.current - member.modelled(joint.fit.parameters)[0]


def _curves(joint: JointFit) -> tuple[Table, dict[str, Series], list[Notice]]:
    """Return how each curve is fitted: as a table, as series, and as warnings of misfits."""
    parameters = joint.fit.parameters
    rows: list[tuple[Cell, ...]] = []
    series: dict[str, Series] = {}
    poor = []
    for index, member in enumerate(joint.members):
        result, target = member.result, member.target
        modelled = member.modelled(parameters)[0]
        lit = member.kind == "light-iv"
        misfit = member.misfit(modelled) / (target.current.max() if lit else 1.0)
        size = root_mean_square(misfit)
        if not size < _HOPELESS[member.kind]:
            raise AnalysisError(
                f"No one circuit comes near all the curves: {name_of(result)} is missed by "
                f"{percent(size)} rms. Check that they are of one cell, and check their units."
            )
        if size > _NOTICEABLE[member.kind] and has_structure(misfit):
            poor.append(f"{name_of(result)} by {percent(size)}")
        rows.append(
            (
                name_of(result),
                member.kind,
                route_of(result),
                curve_of(result).irradiance if lit else None,
                parameters.get(member.photocurrent or ""),
                None if member.kind == "suns-voc" else parameters[member.series],
                size,
            )
        )
        number = sum(other.kind == member.kind for other in joint.members[: index + 1])
        axes = (
            ("Voc (V)", "Isc (A)") if member.kind == "suns-voc" else ("Voltage (V)", "Current (A)")
        )
        for role, current in (("measured", target.current), ("fit", modelled)):
            name = f"{_SERIES_NAMES[member.kind]}_{number}_{role}"
            series[name] = Series(target.voltage, current if lit else -current, *axes)
    table = Table(
        "Curves of the joint fit",
        tuple(_CURVE_COLUMNS),
        tuple(_CURVE_COLUMNS.values()),
        tuple(rows),
    )
    missed = ", ".join(poor[:3]) + " rms" + f" and {len(poor) - 3} more" * (len(poor) > 3)
    message = (
        f"One circuit misses {missed}, so its parameters and loss budget are a "
        "compromise. Hysteresis, ageing, or a cell that the light changes can do this."
    )
    return table, series, [Notice("joint-misfit", message)] if poor else []
