"""Draw the series of a result that have no chart of their own."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.report.charts.shared.parts import axis_from, series_trace
from ivlab.report.charts.shared.types import RED, Axis, Chart
from ivlab.report.formatting import display_unit, label_of
from ivlab.results import Result, Series

_WIDE_RANGE = 100


def series_charts(result: Result, drawn: Collection[str]) -> list[Chart]:
    """Return a chart of each series not yet ``drawn``; "X_fit" is the line through "X"."""
    left = {name: series for name, series in result.series.items() if name not in drawn}
    return [
        _series_chart(name, series, left.get(f"{name}_fit"))
        for name, series in left.items()
        if not (name.endswith("_fit") and name.removesuffix("_fit") in left)
    ]


def _series_chart(name: str, series: Series, fit: Series | None) -> Chart:
    traces = [series_trace(series, "Measured" if fit else "")]
    if fit:
        traces.append(series_trace(fit, "Fit", "line", RED))
    x_axis, y_axis = _axis(series.x_label, series.x), _axis(series.y_label, series.y)
    factor, unit = display_unit(name, y_axis.unit)
    traces = [replace(trace, y=factor * trace.y) for trace in traces]
    y_axis = replace(y_axis, unit=unit)
    return Chart(name, label_of(name), x_axis, y_axis, tuple(traces))


def _axis(label: str, values: FloatArray) -> Axis:
    """Go logarithmic where the values spread over decades, unless many could not then be shown."""
    positive = values[values > 0]
    mostly_positive = len(positive) > 0.9 * np.isfinite(values).sum()
    wide = mostly_positive and positive.max() > _WIDE_RANGE * positive.min()
    return axis_from(label, log=bool(wide) and not label.endswith("(V)"))
