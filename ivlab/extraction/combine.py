"""Add what only several curves of one file or run can tell."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ivlab.curves import EQECurve
from ivlab.errors import AnalysisError
from ivlab.extraction.light.translation import (
    in_sunlight,
    with_corrections,
    with_translation_and_budget,
)
from ivlab.extraction.options import Options
from ivlab.extraction.origin import direction_of, measurement_of, route_of, temperature_of
from ivlab.extraction.series.grouping import (
    are_of_one_run,
    has_several_levels,
    light_and_direction,
    split_by_pixel,
    split_by_temperature,
    split_for_intensities,
)
from ivlab.extraction.series.hysteresis import add_hysteresis
from ivlab.extraction.series.temperature import across_temperatures
from ivlab.extraction.series.temperature_lines import spans_temperatures
from ivlab.kinds import CV, EQE, HOLD, IMPEDANCE, LIGHT_IV, MPPT, TEMPERATURE_SERIES
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.notices import Notice
from ivlab.results import Estimate, Result, grouped, is_excluded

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
        for part in [same] if are_of_one_run(same) else split_by_temperature(same):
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
    """Return a key that keeps the curves of each excluded run apart from all others."""
    return (result.file,) if is_excluded(result) else None


def _one_sample(
    results: list[Result], options: Options
) -> tuple[list[Result], dict[Result, Result]]:
    """Return the results of several curves, and the replacement of each curve's own."""
    options = _with_own_eqe(options, results)
    lit = {result: in_sunlight(result, options) for result in results}
    results = list(lit.values())
    changed = {result: result for result in results}
    for together in split_by_temperature(results):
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
    if are_of_one_run(results) or not spans_temperatures(steady):
        return []
    nearest = sorted(intensities, key=lambda r: abs(intensities[r] - STANDARD_TEMPERATURE_C))
    try:
        return [across_temperatures(steady, options, nearest)]
    except AnalysisError as error:  # the curves' own results stand, so this is no failure
        warning = Notice("no-temperature-series", str(error))
        simulated = any(result.simulated for result in steady)
        return [Result(kind=TEMPERATURE_SERIES.name, warnings=(warning,), simulated=simulated)]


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


def _small_signal(results: list[Result], options: Options) -> dict[Result, Result]:
    """Return the replacement of each C-V and impedance result of one sample."""
    if len(results) < 2 or not any(result.kind in (CV.name, IMPEDANCE.name) for result in results):
        return {}
    # Imported here, so that light curves do not wait for SciPy's optimisers to load.
    from ivlab.extraction.cv.frequencies import across_frequencies
    from ivlab.extraction.impedance.lifetime_from_cv import add_lifetimes

    changed: dict[Result, Result] = {}
    sweeps = [result for result in results if result.kind == CV.name]
    for cell in split_by_pixel(sweeps, lambda result: getattr(result.curve, "frequency", None)):
        changed |= zip(cell, across_frequencies(cell, options), strict=True)
    spectra = [result for result in results if result.kind == IMPEDANCE.name and not result.error]
    others = [changed.get(result, result) for result in results if result.kind != IMPEDANCE.name]
    return changed | dict(zip(spectra, add_lifetimes(spectra, others, options), strict=True))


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
    parts = [
        part
        for same in grouped(lit, route_of).values()
        for part in split_for_intensities(same, options)
    ]
    for cell in (cell for part in parts for cell in split_by_pixel(part, light_and_direction)):
        # One direction only, so that hysteresis does not pose as resistance.
        series = [one for one in grouped(cell, direction_of).values() if has_several_levels(one)]
        if not series and has_several_levels(cell):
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
