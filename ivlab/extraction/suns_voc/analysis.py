"""The diode and shunt of a cell from Voc against Isc, which series resistance does not touch."""

import math
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray, IVCurve, SunsVocCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.dark.fit import fit_dark
from ivlab.extraction.dark.verdict import ideality_doubts, relative_misfit
from ivlab.extraction.fitting.circuit_fit import fit_circuit
from ivlab.extraction.fitting.constraints import (
    CONVENTIONAL_IDEALITIES,
    assumed_conditions,
    unit_slope,
)
from ivlab.extraction.fitting.estimates import Appraisal
from ivlab.extraction.fitting.outcome import Outcome
from ivlab.extraction.fitting.selection import simplest_supported
from ivlab.extraction.iv.preparation import left_out_table, without_dark_spikes
from ivlab.extraction.iv.sweep import Sweep, root_mean_square
from ivlab.extraction.options import Options
from ivlab.extraction.suns_voc.isc_voc import isc_voc_line
from ivlab.extraction.suns_voc.pseudo_curve import pseudo_curve, pseudo_efficiency, pseudo_figures
from ivlab.extraction.suns_voc.stored_charge import without_stored_charge
from ivlab.extraction.suns_voc.verdict import judge_suns_voc
from ivlab.kinds import DARK_IV
from ivlab.models.circuit import Circuit
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, Series

_FEWEST_LEVELS = 4
_BENT = 0.01  # rms of ln Isc about one diode and a shunt
_HIGH_LIGHT = 0.1  # of the reference level: where the line for one ideality begins
_FURTHEST = 3.0  # one sun over the brightest level, up to which the pseudo curve is extrapolated
_IN_AMPERES = ("saturation_current", "resistance_shunt")


def analyze(curve: SunsVocCurve, options: Options) -> Result:
    """Analyse Voc against Isc or against suns."""
    flash = without_stored_charge(curve, _one_sun_reading(curve), options)
    curve = flash.curve
    whole = as_dark_sweep(curve)
    sweep = whole.within(options.fit_range)
    one_sun = _one_sun_level(curve)
    chosen, closest = _fit(sweep, options)
    fitted, guide = _appraisal(chosen), _appraisal(closest)
    values, warnings = dict(fitted.values), list(fitted.warnings)
    model = Circuit.from_parameters(fitted.parameters)
    grid = np.linspace(sweep.voltage[0], sweep.voltage[-1], 200)
    line = Series(grid, -model.current(grid), "Voc (V)", "Isc (A)")
    if guide is not fitted and (high := _at_high_light(sweep, guide, one_sun)):
        values, line, warnings = high
    values.pop("resistance_series", None)
    warnings += ideality_doubts(values, sweep.voltage.item(-1), curve.cells_in_series or 1)
    judgement = judge_suns_voc(chosen, closest, (*flash.warnings, *warnings))
    parameters, correlations = dict(guide.parameters), fitted.correlations
    if judgement.verdict == "unfit":
        values, parameters, correlations = {}, {}, {}
        message = "The fit is too poor to give parameters. Read the local ideality instead."
        warnings = [Notice("poor-fit", message)]
    series = {"isc_voc_fit": _as_measured(line, curve), **_local_ideality(whole)}
    pseudo = _pseudo(curve, whole, Circuit.from_parameters(guide.parameters), one_sun)
    values |= pseudo[0] | flash.values
    series, warnings = series | pseudo[1], warnings + pseudo[2]
    if not has_amperes(curve):
        values = {name: v for name, v in values.items() if not name.startswith(_IN_AMPERES)}
        parameters = {}
        message = "Saturation current and shunt need Isc. Analyse this with a light curve."
        warnings.append(Notice("isc-unknown", message))
    residuals = -guide.residuals * _measured_per_level(curve)
    return Result(
        kind=curve.kind,
        model=fitted.model,
        method="least-squares",
        values=values,
        warnings=(*whole.warnings, *flash.warnings, *warnings),
        rmse=root_mean_square(residuals),
        points=curve.points,
        assumptions=assumed_conditions(curve) + flash.assumptions,
        citation="Isc-Voc method as in Alamoud, Ragaie and Al-Mashary (1997); Suns-Voc of Sinton "
        "and Cuevas (2000), as cited by Hallam et al. (2017)",
        validity="One temperature, Isc in proportion to the light, and light that changes slowly "
        "beside the carrier lifetime, unless the stored charge is corrected.",
        parameters=parameters,
        correlations=correlations if guide is fitted else {},
        residuals=sweep.spread(residuals),
        series=series,
        tables=left_out_table(
            whole.curve, _measured_per_level(curve), "A" if curve.current is not None else "suns"
        ),
        curve=replace(curve, flags=whole.curve.flags),
        judgement=judgement,
    )


def has_amperes(curve: SunsVocCurve) -> bool:
    """Say whether the levels are known as currents, and not only in suns."""
    return curve.current is not None or bool(curve.one_sun_current)


def as_dark_sweep(curve: SunsVocCurve) -> Sweep:
    """Return the readings as the dark curve, free of Rs, that they are."""
    if curve.current is not None:
        level = curve.current
    elif curve.suns is not None:
        level = curve.suns * abs(curve.one_sun_current or 1.0)
    else:
        raise AnalysisError("A Suns-Voc curve needs Isc or suns beside each Voc. Give one of them.")
    finite = np.isfinite(curve.voltage) & np.isfinite(level)
    if curve.flags:
        finite &= np.array([not flag for flag in curve.flags])
    voltage, level = (
        column if column[finite].sum() >= 0 else -column for column in (curve.voltage, level)
    )
    index = np.flatnonzero(finite & (voltage > 0) & (level > 0))
    index = index[np.argsort(voltage[index])]
    warnings = []
    if left_out := curve.points - len(index):
        message = f"Points flagged or not above zero were left out: {left_out} of {curve.points}."
        warnings.append(Notice("points-left-out", message))
    dark = IVCurve(
        kind=DARK_IV.name,
        voltage=voltage,
        current=level,
        flags=curve.flags,
        temperature_c=curve.temperature_c,
        cells_in_series=curve.cells_in_series,
    )
    sweep = without_dark_spikes(Sweep(dark, index, voltage[index], level[index], tuple(warnings)))
    _check_levels(sweep.voltage, sweep.current)
    return sweep


def _check_levels(voltage: FloatArray, level: FloatArray) -> None:
    if (found := len(np.unique(voltage))) < _FEWEST_LEVELS:
        raise AnalysisError(
            f"Suns-Voc needs {_FEWEST_LEVELS} light levels with a valid Voc and Isc, and this "
            f"curve has {found}. Check the light and the contacts, or measure more levels."
        )
    if level.max() < 1.2 * level.min() or np.corrcoef(voltage, np.log(level))[0, 1] < 0.5:
        raise AnalysisError(
            "Voc does not rise with the light, or the light hardly changed. Check the lamp and "
            "the contacts."
        )
    ratio = voltage / level
    if np.ptp(ratio) < 0.03 * ratio.max():
        raise AnalysisError(
            f"Voc is in proportion to the light at every level: a shunt ({np.median(ratio):.3g} V "
            "per unit of Isc) takes all the current and hides the diode. Use brighter light."
        )


def _one_sun_level(curve: SunsVocCurve) -> float | None:
    if curve.one_sun_current:
        return abs(curve.one_sun_current)
    if curve.current is None:
        return 1.0
    if curve.suns is None or not (lit := curve.good & (curve.suns > 0)).any():
        return None
    nearest = np.argsort(np.abs(np.log(curve.suns[lit])))[:3]
    return float(np.median(np.abs(curve.current[lit] / curve.suns[lit])[nearest]))


def _one_sun_reading(curve: SunsVocCurve) -> float | None:
    """Return what the measured column of levels reads at one sun."""
    return 1.0 if curve.current is None else _one_sun_level(curve)


def _appraisal(outcome: Outcome) -> Appraisal:
    assert outcome.appraisal is not None
    return outcome.appraisal


def _fit(sweep: Sweep, options: Options) -> tuple[Outcome, Outcome]:
    """Return the fit of the chosen model, and the closest fit, which may have two diodes."""

    def fit(model: str, held: dict[str, float]) -> Outcome:
        hold = {**held, **options.hold, "resistance_series": 0.0}
        return fit_dark(sweep, replace(options, model=model, hold=hold))

    usual = {n: v for n, v in CONVENTIONAL_IDEALITIES.items() if n not in options.bounds}
    if options.model == "two-diode":
        two = fit("two-diode", usual)
        return two, two
    one = fit("one-diode", {})
    if len(sweep.averaged[0]) < 8 or _misfit(one, sweep) < _BENT or "ideality" in options.hold:
        return one, one
    if options.model == "auto":
        two = fit("two-diode", usual)
        fixed = {"saturation_current_1", "saturation_current_2"} <= _appraisal(two).values.keys()
        if fixed and _misfit(two, sweep) < min(_BENT, 0.5 * _misfit(one, sweep)):
            return two, two
    two = fit("two-diode", {})
    bent = _misfit(two, sweep) < 0.5 * _misfit(one, sweep) or _misfit(two, sweep) > 3 * _BENT
    return one, two if bent and _is_more_than_noise(one, two) else one


def _is_more_than_noise(one: Outcome, two: Outcome) -> bool:
    """Say whether the misfit of one diode has a pattern, or two diodes are clearly better."""
    assert one.optimum is not None
    assert two.optimum is not None
    fits = [
        one.optimum,
        fit_circuit(one.optimum.target, two.optimum.constraints, two.optimum.parameters),
    ]
    return relative_misfit(fits[0]) > 0 or simplest_supported(fits) is fits[1]


def _misfit(outcome: Outcome, sweep: Sweep) -> float:
    """Return the rms relative residual, away from the lowest levels where offsets rule."""
    bright = sweep.voltage > 0.3 * sweep.voltage[-1]
    return root_mean_square(_appraisal(outcome).residuals[bright] / sweep.current[bright])


def _at_high_light(
    sweep: Sweep, guide: Appraisal, one_sun: float | None
) -> tuple[dict[str, Estimate], Series, list[Notice]] | None:
    """Return one ideality for the decade below one sun, for a cell that has no single one."""
    top = min(1.2 * (one_sun or math.inf), float(sweep.current.max()))
    below = np.flatnonzero(sweep.current <= top)
    chosen = below[-max(int((sweep.current[below] >= _HIGH_LIGHT * top / 1.25).sum()), 3) :]
    shunt = guide.values.get("resistance_shunt")
    voltage = sweep.voltage[chosen]
    line = isc_voc_line(voltage, sweep.current[chosen], shunt, unit_slope(sweep.curve))
    if line is None:
        return None
    values = line[0] | {n: v for n, v in guide.values.items() if n.startswith("resistance_shunt")}
    message = (
        f"The ideality changes with the light. The one given is for Voc from {voltage[0]:.3g} to "
        f"{voltage[-1]:.3g} V. Read the local ideality, or use the two-diode model."
    )
    about_shunt = [warning for warning in guide.warnings if warning.code == "shunt-undetermined"]
    return values, line[1], [Notice("ideality-varies", message), *about_shunt]


def _measured_per_level(curve: SunsVocCurve) -> float:
    """Return the factor from the level that was fitted back to the column that was measured."""
    return 1.0 if curve.current is not None else 1 / abs(curve.one_sun_current or 1.0)


def _as_measured(line: Series, curve: SunsVocCurve) -> Series:
    if curve.current is not None:
        return line
    return replace(line, y=line.y * _measured_per_level(curve), y_label="Light (suns)")


def _local_ideality(sweep: Sweep) -> dict[str, Series]:
    voltage, level = sweep.averaged
    count = min(max(len(voltage) // 40, 1), len(voltage) // 2)
    logarithm = np.log(level)
    rise = logarithm[count:] - logarithm[:-count]
    middle, span = (voltage[count:] + voltage[:-count]) / 2, voltage[count:] - voltage[:-count]
    ideality = span[rise > 0] / rise[rise > 0] / unit_slope(sweep.curve)
    return {"local_ideality": Series(middle[rise > 0], ideality, "Voc (V)", "Local ideality")}


def _pseudo(
    curve: SunsVocCurve, sweep: Sweep, guide: Circuit, one_sun: float | None
) -> tuple[dict[str, Estimate], dict[str, Series], list[Notice]]:
    if one_sun is None:
        message = "The pseudo fill factor needs Isc at one sun. Analyse this with a light curve."
        return {}, {}, [Notice("pseudo-curve-undetermined", message)]
    voltage, level = sweep.averaged
    if one_sun > _FURTHEST * level.max() or one_sun < _FURTHEST * level.min():
        message = "The pseudo fill factor needs levels from about 0.03 to 1 sun. Widen the range."
        return {}, {}, [Notice("pseudo-curve-undetermined", message)]
    grid, current, error = pseudo_curve(voltage, level, replace(guide, photocurrent=0.0), one_sun)
    peak = grid[np.argmax(grid * current)]
    extrapolated = bool(one_sun > 1.05 * level.max() or peak < voltage[0])
    values = pseudo_figures(grid, current, error, extrapolated)
    if has_amperes(curve):
        values |= pseudo_efficiency(grid, current, curve)
    label = "Current (A)" if has_amperes(curve) else "Current over Isc"
    message = "The levels do not span the pseudo curve from maximum power to one sun."
    warnings = [Notice("pseudo-curve-extrapolated", message)] * extrapolated
    return values, {"pseudo_iv": Series(grid, current, "Voltage (V)", label)}, warnings
