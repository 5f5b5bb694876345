"""Add what only several curves of one file or run can tell."""

import math
from bisect import bisect
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ivlab.curves import EQECurve
from ivlab.errors import AnalysisError
from ivlab.extraction.light.translation import (
    in_sunlight,
    with_corrections,
    with_translation_and_budget,
)
from ivlab.extraction.options import Options
from ivlab.extraction.series.hysteresis import add_hysteresis, label_stem
from ivlab.extraction.series.temperature import across_temperatures
from ivlab.extraction.series.temperature_lines import LEAST_SPAN, spans_temperatures
from ivlab.extraction.series.temperature_points import by_temperature, temperature_of
from ivlab.kinds import (
    CV,
    EQE,
    HOLD,
    IMPEDANCE,
    LIGHT_IV,
    MPPT,
    MULTI_INTENSITY,
    TEMPERATURE_SERIES,
)
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, grouped, is_excluded

_DISTINCT_LIGHT = 1.1  # ratio of irradiances
_STAGE_STEP = 4.0  # K; a cell that a brighter lamp warms moves by less from level to level
_AGEING_RUNS = (MPPT.name, "ageing")
_NO_SERIES = (CV.name, EQE.name, HOLD.name, MPPT.name)
# Each option of a translation, and the value of a temperature series that can stand in for it.
_FROM_SERIES = {
    "isc_temperature_coefficient": "i_sc_coefficient",
    "voc_temperature_coefficient": "v_oc_coefficient",
    "curve_correction_factor": "curve_correction_factor",
}


def combine(results: Iterable[Result], options: Options) -> list[Result]:
    """Return the results with what they add to each other.

    That is the hysteresis index, the C-V frequency check, lifetimes, corrected and translated
    figures, and the comparison with an EQE. A "temperature-series" result and "multi-intensity"
    results come first, and then the kind that a run set out to measure.
    """
    results = list(results)
    if len(results) == 1:
        return [with_corrections(results[0], options)]
    paired: dict[Result, Result] = {}
    for same in grouped(results, _excluded_run).values():
        for part in [same] if _of_one_run(same) else _at_each_temperature(same):
            paired |= zip(part, add_hysteresis(part), strict=True)
    results = [paired[result] for result in results]
    summaries: list[Result] = []
    changed: dict[Result, Result] = {}
    samples = grouped(results, lambda r: (getattr(r.curve, "sample", ""), _excluded_run(r)))
    for sample in samples.values():
        added, replaced = _one_sample(sample, options)
        summaries += added
        changed |= replaced
    results = [changed[result] for result in results]
    runs = {measurement_of(result) for result in results}
    if len(runs) == 1:
        wanted = {MPPT.name if run in _AGEING_RUNS else run for run in runs}
        results.sort(key=lambda result: result.kind not in wanted)
    return summaries + results


def _excluded_run(result: Result) -> tuple[str | None] | None:
    """The curves of a run that the user excluded are combined only with each other."""
    return (result.file,) if is_excluded(result) else None


def _one_sample(
    results: list[Result], options: Options
) -> tuple[list[Result], dict[Result, Result]]:
    """Return the results of several curves, and the replacement of each curve's own."""
    options = _with_own_eqe(options, results)
    lit = {result: in_sunlight(result, options) for result in results}
    results = list(lit.values())
    changed = {result: result for result in results}
    for together in _at_each_temperature(results):
        changed |= _small_signal(together, options)
    intensities, resistances = _intensity_series(results, options)
    temperatures = _temperature_series(results, options, intensities)
    options = _with_coefficients(options, temperatures)
    changed = {
        old: with_translation_and_budget(new, options, resistances.get(old))
        for old, new in changed.items()
    }
    if eqes := [result for result in changed.values() if result.kind == EQE.name]:
        from ivlab.extraction.eqe.comparison import compare_eqes

        lights = [result for result in changed.values() if result.kind == LIGHT_IV.name]
        compared = compare_eqes(eqes, lights)
        changed = {old: compared.get(new, new) for old, new in changed.items()}
    return [*temperatures, *intensities], {old: changed[new] for old, new in lit.items()}


def _temperature_series(
    results: list[Result], options: Options, intensities: dict[Result, float]
) -> list[Result]:
    steady = [
        result
        for result in results
        if measurement_of(result) not in _AGEING_RUNS and result.kind not in _NO_SERIES
    ]
    if _of_one_run(results) or not spans_temperatures(steady):
        return []
    nearest = sorted(intensities, key=lambda r: abs(intensities[r] - STANDARD_TEMPERATURE_C))
    try:
        return [across_temperatures(steady, options, nearest)]
    except AnalysisError as error:  # the curves' own results stand, so this is no failure
        warning = Notice("no-temperature-series", str(error))
        simulated = any(result.simulated for result in steady)
        return [Result(kind=TEMPERATURE_SERIES.name, warnings=(warning,), simulated=simulated)]


def _of_one_run(results: list[Result]) -> bool:
    """Within one run the temperature only follows the lamp or the room."""
    return len({result.file for result in results}) == 1 and all(map(measurement_of, results))


def _with_own_eqe(options: Options, results: list[Result]) -> Options:
    """Let the sample's one EQE stand in for the option that gives the mismatch factor."""
    eqes = [r.curve for r in results if isinstance(r.curve, EQECurve) and not r.error]
    if not options.lamp_spectrum or options.cell_eqe or len(eqes) != 1:
        return options
    own: dict[str, Any] = {"cell_eqe": eqes[0]}
    return replace(options, **own)


def _with_coefficients(options: Options, series: list[Result]) -> Options:
    """Let the sample's temperature series stand in for the coefficients that are not given."""
    if not (options.asks_for_translation and series and "p_mp_coefficient" in series[0].values):
        return options
    missing: dict[str, Any] = {
        key: series[0].values[name].value
        for key, name in _FROM_SERIES.items()
        if name in series[0].values and getattr(options, key) is None
    }
    return replace(options, **missing)


def _at_each_temperature(results: list[Result]) -> list[list[Result]]:
    """Split where the temperature was changed, and keep the order within each part."""
    known = sorted(r for r in map(temperature_of, results) if not math.isnan(r))
    cuts = [high for low, high in pairwise(known) if high - low > _STAGE_STEP]
    if not cuts and (not known or known[-1] - known[0] < LEAST_SPAN):
        return [results]
    parts = grouped(
        results, lambda r: -1 if math.isnan(t := temperature_of(r)) else bisect(cuts, t)
    )
    split = []
    for part in parts.values():
        groups = by_temperature(part)
        ramp = (
            groups and temperature_of(groups[-1][-1]) - temperature_of(groups[0][0]) >= LEAST_SPAN
        )
        split += groups if ramp else [part]
    return split


def measurement_of(result: Result) -> str | None:
    """Return the kind of run that the result's curve came from, if it came from one."""
    return result.curve.header.get("Measurement") if result.curve else None


def route_of(result: Result) -> str | None:
    """Return the instruments that measured the result's I-V curve, if that is known."""
    return getattr(result.curve, "route", None)


def _small_signal(results: list[Result], options: Options) -> dict[Result, Result]:
    """Return the replacement of each C-V and impedance result of one sample."""
    if len(results) < 2 or not any(result.kind in (CV.name, IMPEDANCE.name) for result in results):
        return {}
    # Imported here, so that light curves do not wait for SciPy's optimisers to load.
    from ivlab.extraction.cv.frequencies import across_frequencies
    from ivlab.extraction.impedance.lifetime_from_cv import add_lifetimes

    changed: dict[Result, Result] = {}
    sweeps = [result for result in results if result.kind == CV.name]
    for cell in _cells(sweeps, lambda result: getattr(result.curve, "frequency", None)):
        changed |= zip(cell, across_frequencies(cell, options), strict=True)
    spectra = [result for result in results if result.kind == IMPEDANCE.name and not result.error]
    others = [changed.get(result, result) for result in results if result.kind != IMPEDANCE.name]
    return changed | dict(zip(spectra, add_lifetimes(spectra, others, options), strict=True))


def _cells(results: list[Result], setting: Callable[[Result], Hashable]) -> list[list[Result]]:
    """Split by label where a setting recurs in a file, which is how its pixels show."""
    repeated = len({(result.file, setting(result)) for result in results}) < len(results)
    if not repeated or all(map(measurement_of, results)):
        return [results]
    return list(grouped(results, lambda result: label_stem(result.label)).values())


def _intensity_series(
    results: Sequence[Result], options: Options
) -> tuple[dict[Result, float], dict[Result, Estimate]]:
    """Return a result, with its temperature, for each cell and route seen at several levels.

    Also return the Rs that these give for each curve.
    """
    lit = [
        result
        for result in results
        if result.kind == LIGHT_IV.name
        and {"i_sc", "v_oc"} <= result.values.keys()
        and measurement_of(result) not in _AGEING_RUNS  # the cell ages between those sweeps
    ]
    summaries: dict[Result, float] = {}
    resistances: dict[Result, Estimate] = {}
    parts = [part for same in grouped(lit, route_of).values() for part in _alike(same, options)]
    for cell in (cell for part in parts for cell in _cells(part, _light_and_direction)):
        # One direction only, so that hysteresis does not pose as resistance.
        series = [one for one in grouped(cell, _direction).values() if _several_levels(one)]
        if not series and _several_levels(cell):
            series = [cell]
        if not series:
            continue
        from ivlab.extraction.series.multi_intensity import across_intensities

        summary, temperature = (
            across_intensities(max(series, key=len), options),
            temperature_of(cell[0]),
        )
        if len(parts) > len(grouped(lit, route_of)) and not math.isnan(temperature):
            summary = replace(summary, label=f"{summary.label} {temperature:.0f} °C".strip())
        summary = _with_mismatch_stated(summary, cell[0])
        summaries[summary] = math.inf if math.isnan(temperature) else temperature
        if resistance := summary.values.get("resistance_series"):
            resistances |= dict.fromkeys(cell, resistance)
    return summaries, resistances


def _with_mismatch_stated(summary: Result, member: Result) -> Result:
    """Say which of the trends against intensity are corrected for the lamp's spectrum."""
    if not (factor := member.values.get("spectral_mismatch")):
        return summary
    corrected = "efficiency_uncorrected" in member.values
    finding = (
        f"{'Only the efficiency in the trends is' if corrected else 'The trends are not'} divided "
        f"by the mismatch factor {factor.value:.4f}. Isc and Pmp are as measured under the lamp."
    )
    return replace(summary, findings=(*summary.findings, finding))


def _alike(results: list[Result], options: Options) -> list[list[Result]]:
    """Split by temperature, unless the cell only warmed with the light, which is corrected for."""
    parts = _at_each_temperature(results)
    if len(parts) == 1:
        return parts
    temperatures = [each for each in map(temperature_of, results) if not math.isnan(each)]
    levels = sorted(min(_currents(part)) for part in parts)
    recurs = any(high < _DISTINCT_LIGHT * low for low, high in pairwise(levels))
    slight = max(temperatures) - min(temperatures) < LEAST_SPAN
    corrected = _of_one_run(results) or slight or options.voc_temperature_coefficient is not None
    return [results] if corrected and not recurs else parts


def _currents(results: list[Result]) -> list[float]:
    return [result.values["i_sc"].value for result in results]


def _light_and_direction(result: Result) -> Hashable:
    return _irradiance(result), _direction(result)


def _irradiance(result: Result) -> float | None:
    return result.curve.irradiance if result.curve else None


def _direction(result: Result) -> str | None:
    return getattr(result.curve, "direction", None)


def _several_levels(results: list[Result]) -> bool:
    levels = [light for result in results if (light := _irradiance(result))]
    currents = _currents(results)
    if not levels and all(measurement_of(result) == MULTI_INTENSITY.name for result in results):
        levels = currents  # a lamp that the operator dims by hand
    return all(each and max(each) > _DISTINCT_LIGHT * min(each) for each in (levels, currents))
