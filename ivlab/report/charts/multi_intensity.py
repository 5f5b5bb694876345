"""Several intensities: Isc against Voc, and the trends two to a chart."""

import re
from collections.abc import Iterator

import numpy as np

from ivlab.report.charts.shared.parts import axis_from, series_trace
from ivlab.report.charts.shared.types import BLUE, GREEN, RED, Axis, Chart, Trace
from ivlab.report.formatting import display_unit
from ivlab.results import Result, Series

_PAIRS = (
    ("i_sc", "v_oc"),
    ("efficiency", "fill_factor"),
    ("resistance_series", "resistance_shunt"),
    ("ideality", "saturation_current"),
)
_ENDING = "_against_intensity"
SERIES = re.compile(f"isc_voc(_fit)?|(p_mp|{'|'.join(map('|'.join, _PAIRS))}){_ENDING}")


def combined(result: Result) -> list[Chart]:
    charts = []
    if points := result.series.get("isc_voc"):
        traces = [series_trace(points, "Measured")]
        if fit := result.series.get("isc_voc_fit"):
            traces.append(series_trace(fit, "Fit", "line", RED))
        x_axis, y_axis = axis_from(points.x_label), axis_from(points.y_label, log=True)
        charts.append(Chart("isc_voc", "Isc against Voc", x_axis, y_axis, tuple(traces)))
    trends = {name.removesuffix(_ENDING): series for name, series in result.series.items()}
    for pair in _PAIRS:
        names = ["p_mp" if name == "efficiency" and name not in trends else name for name in pair]
        if found := {name: trends[name] for name in names if name in trends}:
            charts.append(_trend_chart(found))
    return charts


def _trend_chart(trends: dict[str, Series]) -> Chart:
    axes: list[Axis] = []
    traces: list[Trace] = []
    for name, series in trends.items():
        axis = axis_from(series.y_label)
        factor, unit = display_unit(name, axis.unit)
        traces += _joined_points(series, factor, axis.name, right=bool(axes))
        axes.append(Axis(axis.name, unit))
    name, series = next(iter(trends.items()))
    title = " · ".join(axis.name for axis in axes) + " against intensity"
    right = axes[1] if axes[1:] else None
    return Chart(name + _ENDING, title, axis_from(series.x_label), axes[0], tuple(traces), right)


def _joined_points(series: Series, factor: float, label: str, right: bool) -> Iterator[Trace]:
    order = np.argsort(series.x)
    x, y, colour = series.x[order], factor * series.y[order], GREEN if right else BLUE
    yield Trace(x, y, label, "points", colour, right)
    yield Trace(x, y, "", "dashed", colour, right)
