"""Decide which curves of a file or a sample belong to one series."""

import math
from bisect import bisect
from collections.abc import Callable, Hashable
from itertools import pairwise

from ivlab.extraction.options import Options
from ivlab.extraction.origin import direction_of, irradiance_of, measurement_of, temperature_of
from ivlab.extraction.series.hysteresis import label_stem
from ivlab.extraction.series.temperature_lines import LEAST_SPAN
from ivlab.extraction.series.temperature_points import by_temperature
from ivlab.kinds import MULTI_INTENSITY
from ivlab.results import Result, grouped

_DISTINCT_LIGHT = 1.1  # ratio of irradiances
_STAGE_STEP = 4.0  # K; a cell that a brighter lamp warms moves by less from level to level


def are_of_one_run(results: list[Result]) -> bool:
    """Say whether all are of one run. There, the temperature only follows the lamp or the room."""
    return len({result.file for result in results}) == 1 and all(map(measurement_of, results))


def split_by_temperature(results: list[Result]) -> list[list[Result]]:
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


def split_by_pixel(
    results: list[Result], setting: Callable[[Result], Hashable]
) -> list[list[Result]]:
    """Split by label if a file has the same setting twice, which means that it has pixels."""
    repeated = len({(result.file, setting(result)) for result in results}) < len(results)
    if not repeated or all(map(measurement_of, results)):
        return [results]
    return list(grouped(results, lambda result: label_stem(result.label)).values())


def split_for_intensities(results: list[Result], options: Options) -> list[list[Result]]:
    """Split by temperature, unless the cell only warmed with the light, which is corrected for."""
    parts = split_by_temperature(results)
    if len(parts) == 1:
        return parts
    temperatures = [each for each in map(temperature_of, results) if not math.isnan(each)]
    levels = sorted(min(_currents(part)) for part in parts)
    recurs = any(high < _DISTINCT_LIGHT * low for low, high in pairwise(levels))
    slight = max(temperatures) - min(temperatures) < LEAST_SPAN
    corrected = are_of_one_run(results) or slight or options.voc_temperature_coefficient is not None
    return [results] if corrected and not recurs else parts


def has_several_levels(results: list[Result]) -> bool:
    """Say whether light results differ enough in their light to make a series."""
    levels = [light for result in results if (light := irradiance_of(result))]
    currents = _currents(results)
    if not levels and all(measurement_of(result) == MULTI_INTENSITY.name for result in results):
        levels = currents  # a lamp that the operator dims by hand
    return all(each and max(each) > _DISTINCT_LIGHT * min(each) for each in (levels, currents))


def light_and_direction(result: Result) -> Hashable:
    """Return the setting that tells the sweeps of one pixel apart."""
    return irradiance_of(result), direction_of(result)


def _currents(results: list[Result]) -> list[float]:
    return [result.values["i_sc"].value for result in results]
