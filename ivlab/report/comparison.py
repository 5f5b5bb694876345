"""Put many results of one kind side by side, in overlays, box plots and tables of values."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivlab.errors import AnalysisError
from ivlab.extraction.groups.comparison import compare_groups
from ivlab.extraction.groups.pixels import NO_GROUP, WORKING, find_pixels, place_of
from ivlab.kinds import GROUPS, LIGHT_IV, kind_of
from ivlab.report.charts import Chart, charts_for, drafts_for
from ivlab.report.charts.shared.boxes import box_chart
from ivlab.report.charts.shared.finish import finish
from ivlab.report.charts.shared.overlay import MOST_CURVES, overlay
from ivlab.report.formatting import format_brief, format_estimate, format_quantity, label_of
from ivlab.report.outline import by_kind, evenly
from ivlab.report.sources import folder_of
from ivlab.results import Estimate, Result, grouped, is_excluded

_FEWEST_FOR_A_BOX = 4
_MOST_BOXES = 24
_MOST_COLUMNS = 7
_SAME_LIGHT = 0.05

# What a reader looks for first. Of names in one tuple, the first that a result has stands for all.
_LEADING = (
    ("efficiency",),
    ("efficiency_stc", "efficiency_translated"),
    ("v_oc",),
    ("j_sc_ma_cm2", "i_sc"),
    ("fill_factor",),
    ("pseudo_fill_factor",),
    ("p_mp",),
    ("hysteresis_index",),
    ("doping_cm3",),
    ("built_in_voltage",),
    ("lifetime",),
    ("resistance_series", "resistance_series_upper_bound"),
    ("resistance_shunt", "resistance_shunt_lower_bound"),
    ("resistance_junction",),
    ("capacitance",),
    ("time_constant",),
    ("ideality",),
    ("saturation_current",),
    ("saturation_current_1",),
    ("saturation_current_2",),
)


@dataclass(frozen=True)
class Spread:
    """Box plots and statistics of one kind of curve."""

    title: str
    note: str
    charts: list[Chart]
    rows: list[list[str]]
    headings = ("", "Curves", "Median", "Mean", "Standard deviation", "Lowest", "Highest")


def leading_names(results: Sequence[Result]) -> list[str]:
    """Return the few values that say most about these results."""
    counts = Counter(name for result in results for name in result.values)
    common = {name for name, count in counts.items() if count >= len(results) / 4}
    choices = (next((name for name in names if name in common), "") for names in _LEADING)
    return (list(filter(None, choices)) or list(counts))[:_MOST_COLUMNS]


def compared_names(results: Sequence[Result]) -> list[str]:
    """Return the values for a table or box plots. Beside the efficiency, Pmp adds nothing."""
    names = leading_names(results)
    return [name for name in names if name != "p_mp" or "efficiency" not in names]


def cell_of(result: Result, name: str) -> str:
    """Return a value short enough for a wide table, with * if extrapolated and † if held."""
    for found in (name, f"{name}_lower_bound", f"{name}_upper_bound"):
        if estimate := result.values.get(found):
            text = format_brief(found, estimate)
            return text + "*" * estimate.extrapolated + "†" * estimate.held
    return "–"


def usual_charts(result: Result) -> list[Chart]:
    """Return a result's charts as the field draws them: J-V for a lit cell, else amperes."""
    return charts_for(result, density=_is_lit_cell(result))


def fit_charts(charts: list[Chart]) -> list[Chart]:
    """Return only the fit and its residuals, which is enough for a curve that has many like it."""
    fits = [chart for chart in charts if any(trace.label == "Fit" for trace in chart.traces)]
    return (fits or charts)[:1] + [chart for chart in charts if chart.key == "residuals"]


def _is_lit_cell(result: Result) -> bool:
    curve = result.curve
    if curve is None or not kind_of(curve.kind).is_lit:
        return False
    return bool(curve.area_cm2 or curve.per_area) and (curve.cells_in_series or 1) == 1


def overlays(results: Sequence[Result], name_of: Callable[[Result], str]) -> list[Chart]:
    """Return a chart for each kind of which there are several curves."""
    charts = []
    measured = (result for result in results if result.curve and not result.error)
    for kind, group in by_kind(measured).items():
        chosen = evenly(group, MOST_CURVES)
        density = all(map(_is_lit_cell, chosen))
        drafts = {r: found[0] for r in chosen if (found := drafts_for(r, density=density))}
        if len(drafts) > 1 and len({draft.y.label for draft in drafts.values()}) == 1:
            chart = overlay(list(drafts.values()), [name_of(result) for result in drafts])
            count = f"{len(drafts)} of {len(group)}" if len(drafts) < len(group) else len(group)
            chart = replace(chart, title=f"{label_of(kind)}: {count} curves")
            charts.append(finish(chart, any(result.simulated for result in drafts)))
    return charts


def with_comparison(results: list[Result]) -> list[Result]:
    """Put the comparison of groups first, if the light curves belong to groups."""
    lit = [result for result in results if result.curve and result.kind == LIGHT_IV.name]
    has_one = any(result.kind == GROUPS.name for result in results)
    if has_one or not any(map(_group_of, lit)) or len(set(map(_substrate_of, lit))) < 2:
        return results
    value = "efficiency" if any("efficiency" in result.values for result in lit) else "p_mp"
    try:
        return [compare_groups(results, value), *results]
    except AnalysisError:  # every light curve is excluded, or has no power
        return results


def spreads(results: Sequence[Result]) -> list[Spread]:
    """Return the spread of each kind of which a batch has enough curves."""
    measured = (
        result for result in results if result.curve and result.values and not is_excluded(result)
    )
    kinds = by_kind(measured)
    found = (_spread(kind, group) for kind, group in kinds.items())
    return [spread for spread in found if spread.charts]


def _spread(kind: str, every: list[Result]) -> Spread:
    results, note = _at_one_light_level(every)
    are_pixels = all(r.curve and r.curve.pixel for r in every)
    are_substrates = are_pixels and len(set(map(_substrate_of, every))) > 1
    if kind == LIGHT_IV.name and (are_substrates or any(map(_group_of, every))):
        pixels = find_pixels(every, "reverse")[0]
        results = [pixel.counted for pixel in pixels if pixel.state == WORKING]
        note = "Each working pixel counts once here."
    groups = _groups(results)
    simulated = any(result.simulated for result in results)
    charts, rows = [], []
    for name in (name for name in compared_names(results) if not name.endswith("_bound")):
        columns = {key: found for key, group in groups.items() if (found := _column(group, name))}
        pooled = [estimate for column in columns.values() for estimate in column]
        if len(pooled) >= _FEWEST_FOR_A_BOX and len({e.unit for e in pooled}) == 1:
            values = {key: [e.value for e in column] for key, column in columns.items()}
            charts.append(finish(box_chart(name, pooled[0].unit, values), simulated))
            rows.append(_statistics(name, pooled))
    # Statistics of all groups together would describe no recipe.
    return Spread(
        label_of(kind), note, charts, [] if len(set(map(_group_of, results))) > 1 else rows
    )


def _column(results: list[Result], name: str) -> list[Estimate]:
    """Held values are not measurements, and without an area an ampere is really a density."""
    if name == "hysteresis_index":  # both sweeps of a pair carry it, and it counts once
        results = [r for r in results if getattr(r.curve, "direction", None) == "reverse"]
    mixed = len({result.curve.per_area for result in results if result.curve}) > 1
    found = ((result.values.get(name), result.curve) for result in results)
    return [
        estimate
        for estimate, curve in found
        if estimate and np.isfinite(estimate.value) and not estimate.held
        if not (mixed and curve and curve.per_area and estimate.unit in ("A", "W", "Ω", "F"))
    ]


def _at_one_light_level(results: list[Result]) -> tuple[list[Result], str]:
    """Keep the commonest irradiance: a spread over light levels says nothing about the cells."""
    levels = [(result.curve and result.curve.irradiance) or 0.0 for result in results]
    known = Counter(float(f"{level:.2g}") for level in levels if level)
    if not known:
        return results, ""
    usual = max(known, key=lambda level: (known[level], -abs(level - 1000)))
    kept = [
        result
        for result, level in zip(results, levels, strict=True)
        if not level or abs(level / usual - 1) <= _SAME_LIGHT
    ]
    left_out, light = len(results) - len(kept), format_quantity(usual, "W/m²", digits=2)
    return kept, f"Curves not at about {light} are left out here: {left_out}." * bool(left_out)


def _group_of(result: Result) -> str:
    return result.curve.group if result.curve else ""


def _substrate_of(result: Result) -> str:
    return place_of(result.curve)[0] if result.curve else ""


def _groups(results: list[Result]) -> dict[str, list[Result]]:
    for key in (
        _group_of,
        _substrate_of,
        folder_of,
        lambda r: getattr(r.curve, "direction", None) or "",
    ):
        groups = grouped(results, key)
        if key is _group_of and len(groups) > 1:
            return {name or NO_GROUP: group for name, group in groups.items()}
        if 1 < len(groups) <= min(_MOST_BOXES, len(results) / 3) and "" not in groups:
            return groups
    return {"All curves": results}


def _statistics(name: str, estimates: list[Estimate]) -> list[str]:
    values = np.array([estimate.value for estimate in estimates])
    figures = (np.median(values), values.mean(), values.std(ddof=1), values.min(), values.max())
    texts = [format_estimate(name, Estimate(figure, unit=estimates[0].unit)) for figure in figures]
    return [label_of(name), str(len(values)), *texts]
