"""Add what only several curves of one file or run can tell."""

from collections.abc import Callable, Hashable, Iterable, Sequence

from ivlab.extraction.light.translation import with_corrections
from ivlab.extraction.options import Options
from ivlab.extraction.series.hysteresis import add_hysteresis, label_stem
from ivlab.results import Estimate, Result, grouped

_DISTINCT_LIGHT = 1.1  # ratio of irradiances


def combine(results: Iterable[Result], options: Options) -> list[Result]:
    """Return the results with what they add to each other.

    That is the hysteresis index, a "multi-intensity" result, the C-V frequency check, lifetimes
    and translated figures. The kind that a run set out to measure comes first.
    """
    results = add_hysteresis(list(results))
    changed: dict[Result, Result] = {}
    for sample in grouped(results, lambda result: getattr(result.curve, "sample", "")).values():
        changed |= _small_signal(sample, options)
    summaries, resistances = _intensity_series(results, options)
    results = [
        with_corrections(changed.get(result, result), options, resistances.get(result))
        for result in results
    ]
    runs = {measurement_of(result) for result in results}
    if len(runs) == 1:
        results.sort(key=lambda result: result.kind not in runs)
    return summaries + results


def measurement_of(result: Result) -> str | None:
    """Return the kind of run that the result's curve came from, if it came from one."""
    return result.curve.header.get("Measurement") if result.curve else None


def route_of(result: Result) -> str | None:
    """Return the instruments that measured the result's I-V curve, if that is known."""
    return getattr(result.curve, "route", None)


def _small_signal(results: list[Result], options: Options) -> dict[Result, Result]:
    """Return the replacement of each C-V and impedance result of one sample."""
    if len(results) < 2 or not any(result.kind in ("cv", "impedance") for result in results):
        return {}
    # Imported here, so that light curves do not wait for SciPy's optimisers to load.
    from ivlab.extraction.cv.frequencies import across_frequencies
    from ivlab.extraction.impedance.lifetime_from_cv import add_lifetimes

    changed: dict[Result, Result] = {}
    sweeps = [result for result in results if result.kind == "cv"]
    for cell in _cells(sweeps, lambda result: getattr(result.curve, "frequency", None)):
        changed |= zip(cell, across_frequencies(cell, options), strict=True)
    spectra = [result for result in results if result.kind == "impedance" and not result.error]
    others = [changed.get(result, result) for result in results if result.kind != "impedance"]
    return changed | dict(zip(spectra, add_lifetimes(spectra, others, options), strict=True))


def _cells(results: list[Result], setting: Callable[[Result], Hashable]) -> list[list[Result]]:
    """Split by label where a setting recurs in a file, which is how its pixels show."""
    repeated = len({(result.file, setting(result)) for result in results}) < len(results)
    if not repeated or all(map(measurement_of, results)):
        return [results]
    return list(grouped(results, lambda result: label_stem(result.label)).values())


def _intensity_series(
    results: Sequence[Result], options: Options
) -> tuple[list[Result], dict[Result, Estimate]]:
    """Return a result for each cell and route seen at several levels, and each curve's Rs."""
    lit = [
        result
        for result in results
        if result.kind == "light-iv"
        and {"i_sc", "v_oc"} <= result.values.keys()
        and measurement_of(result) != "mppt"  # the cell ages between those sweeps
    ]
    summaries = []
    resistances: dict[Result, Estimate] = {}
    for same in grouped(lit, lambda r: (getattr(r.curve, "sample", ""), route_of(r))).values():
        for cell in _cells(same, lambda r: (_irradiance(r), _direction(r))):
            # One direction only, so that hysteresis does not pose as resistance.
            series = [one for one in grouped(cell, _direction).values() if _several_levels(one)]
            if not series and _several_levels(cell):
                series = [cell]
            if not series:
                continue
            from ivlab.extraction.series.multi_intensity import across_intensities

            summaries.append(across_intensities(max(series, key=len), options))
            if resistance := summaries[-1].values.get("resistance_series"):
                resistances |= dict.fromkeys(cell, resistance)
    return summaries, resistances


def _irradiance(result: Result) -> float | None:
    return result.curve.irradiance if result.curve else None


def _direction(result: Result) -> str | None:
    return getattr(result.curve, "direction", None)


def _several_levels(results: list[Result]) -> bool:
    levels = [light for result in results if (light := _irradiance(result))]
    currents = [result.values["i_sc"].value for result in results]
    if not levels and all(measurement_of(result) == "multi-intensity" for result in results):
        levels = currents  # a lamp that the operator dims by hand
    return all(each and max(each) > _DISTINCT_LIGHT * min(each) for each in (levels, currents))
