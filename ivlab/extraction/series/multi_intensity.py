"""Rs, ideality and trends from light curves of one cell at several intensities."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivlab.extraction.dark.verdict import ideality_doubts, ideality_objection
from ivlab.extraction.draft import with_warning
from ivlab.extraction.finishing import finish_combined
from ivlab.extraction.fitting.constraints import assumed_conditions, unit_slope
from ivlab.extraction.fitting.uncertainty import OFFSET_IN_ERRORS
from ivlab.extraction.iv.preparation import prepare
from ivlab.extraction.options import Options
from ivlab.extraction.origin import iv_curve_of
from ivlab.extraction.series.wolf_rauschenbach import Level, wolf_rauschenbach
from ivlab.extraction.suns_voc.isc_voc import isc_voc_line
from ivlab.kinds import MULTI_INTENSITY
from ivlab.notices import Notice
from ivlab.results import Estimate, Judgement, Result, Series, Table, value_and_error
from ivlab.wording import quantity

_SILICON_VOLTS_PER_KELVIN = -2e-3
_SAME_TEMPERATURE = 0.2  # K; a smaller spread is the sensor's noise, which a correction would add
_STEPS_AGREE = 0.1
_OTHER_LEVEL = 1.05  # ratio of two Isc
_NOT_SHIFTED = ("hysteresis", "capacitive-error", "lamp-unsteady")
_TRENDS = {
    "i_sc": ("Isc", "A"),
    "v_oc": ("Voc", "V"),
    "p_mp": ("Pmp", "W"),
    "fill_factor": ("Fill factor", ""),
    "efficiency": ("Efficiency", ""),
    "resistance_series": ("Series resistance", "Ω"),
    "resistance_shunt": ("Shunt resistance", "Ω"),
    "ideality": ("Ideality", ""),
    "saturation_current": ("Saturation current", "A"),
}


def across_intensities(results: Sequence[Result], options: Options) -> Result:
    """Combine light results that each have an Isc and a Voc."""
    results = sorted(results, key=lambda result: result.values["i_sc"].value)
    brightest = results[-1]
    corrections, notes = _voltage_corrections(results, options)
    levels = [
        _level(result, correction) for result, correction in zip(results, corrections, strict=True)
    ]
    combined = Result(
        kind=MULTI_INTENSITY.name,
        method="wolf-rauschenbach",
        points=sum(result.points for result in results),
        file=brightest.file,
        label=iv_curve_of(brightest).route or "",
        simulated=any(result.simulated for result in results),
        assumptions=(*assumed_conditions(iv_curve_of(brightest)), *notes),
        warnings=tuple(
            dict.fromkeys(w for result in results for w in iv_curve_of(result).warnings)
        ),
        citation="Wolf and Rauschenbach (1963) as described by Araujo and Sánchez (1982), with "
        "the temperature correction of the latter",
        validity="A steady cell whose diodes, shunt and Rs do not change with the light.",
    )
    combined = _with_series_resistance(combined, levels, results)
    combined = _with_trends(_with_isc_voc(combined, levels, results), results)
    judgement = combined.judgement or _judgement(combined, results)
    if judgement.verdict == "unfit":
        combined = replace(combined, values={})
    return finish_combined(replace(combined, judgement=judgement), iv_curve_of(brightest), options)


def _judgement(combined: Result, results: Sequence[Result]) -> Judgement:
    """Return the verdict. The method has no diode model, so above all its steps must agree."""
    if not combined.values:
        return Judgement("unfit", "These curves fix neither the series resistance nor the diode.")
    for result in results:
        if unsteady := [each.code for each in result.warnings if each.code in _NOT_SHIFTED]:
            return Judgement(
                "approximate", f"The light does more than shift the curve ({unsteady[0]})."
            )
    if (mean := combined.values.get("resistance_series")) is None:
        return Judgement("approximate", "These curves do not fix the series resistance.")
    steps = [(row[2], row[3]) for row in combined.tables["wolf_rauschenbach"].rows]
    values, errors = np.nan_to_num(np.array(steps, dtype=float)).T
    if (np.abs(values - mean.value) > _STEPS_AGREE * mean.value + 3 * errors).any():
        low, high = (quantity(end, "Ω") for end in (values.min(), values.max()))
        return Judgement("approximate", f"The steps give series resistances from {low} to {high}.")
    if (mean.stderr or 0.0) > _STEPS_AGREE * mean.value:
        return Judgement(
            "approximate", "The curves scatter too much to give one series resistance."
        )
    if any(result.model == "collection" or result.unfit for result in results):
        return Judgement(
            "approximate", "The curves are not those of a diode with a steady photocurrent."
        )
    if reason := ideality_objection(combined.values, combined.warnings):
        return Judgement("approximate", reason)
    if _has_two_levels(results) and not _own_resistance(results[-1]):
        return Judgement(
            "approximate", "Two levels cannot tell a change of temperature from a resistance."
        )
    return Judgement("good", "Every current step gives the same series resistance.")


def _has_two_levels(results: Sequence[Result]) -> bool:
    """Say whether there are just two levels of light, which lie on a line whatever they are."""
    currents = [result.values["i_sc"].value for result in results]
    return not any(
        _OTHER_LEVEL * currents[0] < each < currents[-1] / _OTHER_LEVEL for each in currents
    )


def _own_resistance(result: Result) -> Estimate | None:
    """Return the Rs of one curve's own fit, if that is good. No other curve moves it."""
    return result.values.get("resistance_series") if result.verdict == "good" else None


def _level(result: Result, correction: float) -> Level:
    voltage, current = prepare(iv_curve_of(result)).averaged
    return Level(
        voltage, current, result.values["i_sc"].value, result.values["v_oc"].value, correction
    )


def _voltage_corrections(
    results: Sequence[Result], options: Options
) -> tuple[list[float], list[str]]:
    """Return what brings each curve's voltages to the temperature of the dimmest."""
    known = [t for result in results if (t := iv_curve_of(result).temperature_c) is not None]
    if len(known) < len(results) or np.ptp(known) < _SAME_TEMPERATURE:
        return [0.0] * len(results), ["All levels are taken to be at one temperature."]
    coefficient = options.voc_temperature_coefficient
    if coefficient is None:
        coefficient = _SILICON_VOLTS_PER_KELVIN * (iv_curve_of(results[0]).cells_in_series or 1)
    note = (
        f"Voltages are corrected by {1e3 * coefficient:.3g} mV/K for a spread of "
        f"{np.ptp(known):.2g} K. Give the temperature coefficient of Voc to change that."
    )
    return [coefficient * (known[0] - temperature) for temperature in known], [note]


def _with_series_resistance(
    result: Result, levels: list[Level], results: Sequence[Result]
) -> Result:
    brightest = results[-1]
    found = wolf_rauschenbach(levels, brightest.parameters.get("resistance_series", 0.0))
    if found is None:
        message = (
            "No current step lies on the diode's part of two curves, so there is no series "
            "resistance. Use brighter levels that are further apart, and sweep through Voc."
        )
        return with_warning(result, Notice("series-undetermined", message))
    mean, table = found
    result = replace(result, tables={"wolf_rauschenbach": table})
    error = mean.stderr or 0.0
    if mean.value > 3 * error:
        if _has_two_levels(results) and (own := _own_resistance(brightest)):
            apart = math.sqrt(max((own.value - mean.value) ** 2 - (own.stderr or 0.0) ** 2, 0.0))
            mean = replace(mean, stderr=max(error, apart / OFFSET_IN_ERRORS))
        return replace(result, values={"resistance_series": mean})
    if mean.value < -3 * error:
        message = (
            f"The slope gives a negative resistance ({quantity(mean.value, 'Ω')}). The cell "
            "changed between the curves, or the light does more than add a current."
        )
        unfit = Judgement("unfit", message.partition(". ")[0] + ".")
        return replace(
            with_warning(result, Notice("series-undetermined", message)), judgement=unfit
        )
    limit = Estimate(max(mean.value, 0.0) + 2 * error, None, "Ω")
    most = quantity(limit.value, "Ω")
    message = f"These curves cannot fix the series resistance: it is at most {most}."
    result = replace(result, values={"resistance_series_upper_bound": limit})
    return with_warning(result, Notice("series-undetermined", message))


def _with_isc_voc(result: Result, levels: list[Level], results: Sequence[Result]) -> Result:
    voltage = np.array([level.v_oc + level.correction for level in levels])
    current = np.array([level.i_sc for level in levels])
    points = Series(voltage, current, "Voc (V)", "Isc (A)")
    result = replace(result, series={"isc_voc": points})
    line = isc_voc_line(voltage, current, _shunt(results), unit_slope(iv_curve_of(results[0])))
    if line is None or len(line[0]) < 2:
        message = "Isc against Voc does not fix both diode parameters. Use more, brighter levels."
        result = with_warning(result, Notice("undetermined", message))
    if line is None:
        return result
    series = {**result.series, "isc_voc_fit": line[1]}
    doubts = ideality_doubts(
        line[0], float(voltage[-1]), iv_curve_of(results[0]).cells_in_series or 1
    )
    values = {**result.values, **line[0]}
    return replace(result, values=values, series=series, warnings=result.warnings + doubts)


def _shunt(results: Sequence[Result]) -> Estimate | None:
    """Return the resistance that Isc sees at low voltage, Rsh + Rs, from the surest fit."""
    having = [result for result in results if "resistance_shunt" in result.values]
    if not having:
        return None
    best = min(having, key=lambda result: result.values["resistance_shunt"].stderr or 0.0)
    shunt = best.values["resistance_shunt"]
    return replace(shunt, value=shunt.value + best.parameters["resistance_series"])


def _with_trends(result: Result, results: Sequence[Result]) -> Result:
    names = [name for name in _TRENDS if any(name in each.values for each in results)]
    irradiance = [iv_curve_of(each).irradiance for each in results]
    rows = tuple(
        (light, *(cell for name in names for cell in value_and_error(each, name)))
        for light, each in zip(irradiance, results, strict=True)
    )
    headings = ("irradiance", *(name + end for name in names for end in ("", "_stderr")))
    units = ("W/m²", *(_TRENDS[name][1] for name in names for _ in range(2)))
    table = Table("Against intensity", headings, units, rows)
    columns = np.array(rows, dtype=float).T
    x, x_label = (columns[0], "Irradiance (W/m²)") if all(irradiance) else (columns[1], "Isc (A)")
    series = dict(result.series)
    for name, y in zip(names, columns[1::2], strict=True):
        label, unit = _TRENDS[name]
        if (shown := np.isfinite(y)).sum() > 1:
            y_label = f"{label} ({unit})" if unit else label
            series[f"{name}_against_intensity"] = Series(x[shown], y[shown], x_label, y_label)
    return replace(result, tables={**result.tables, "trends": table}, series=series)
