"""A temperature series: each figure with its straight line, and the Arrhenius plots."""

import re
from dataclasses import replace

import numpy as np

from ivlab.models.constants import ZERO_CELSIUS
from ivlab.report.charts.shared.parts import axis_from, series_trace
from ivlab.report.charts.shared.types import GREY, RED, Axis, Chart, Trace
from ivlab.report.formatting import display_unit
from ivlab.results import Result, Series

SERIES = re.compile(r".*_(against_temperature|arrhenius)(_fit)?")

_TITLES = {
    "saturation_arrhenius": "Arrhenius plot of the saturation current",
    "trap_arrhenius": "Arrhenius plot of the trap",
}


def combined(result: Result) -> list[Chart]:
    charts = [
        _with_line(name, points, line)
        for name, points in result.series.items()
        if (line := result.series.get(f"{name}_fit"))
    ]
    if "v_oc_coefficient" in result.values and "activation_energy_ev" in result.values:
        charts.insert(1, _to_zero_kelvin(charts[0], result.values["v_oc_coefficient"].value))
    return charts


def _with_line(name: str, points: Series, line: Series) -> Chart:
    y_axis = axis_from(points.y_label) if "against" in name else Axis(points.y_label)
    factor, unit = display_unit(name, y_axis.unit)
    used = points.x >= line.x.min() - 1e-6
    traces = (
        Trace(points.x[used], factor * points.y[used], "Measured"),
        Trace(points.x[~used], factor * points.y[~used], "Left out", "flagged", GREY),
        replace(series_trace(line, "Fit", "line", RED), y=factor * line.y),
    )
    title = _TITLES.get(name, f"{y_axis.name} against temperature")
    return Chart(name, title, axis_from(points.x_label), replace(y_axis, unit=unit), traces)


def _to_zero_kelvin(voc: Chart, slope: float) -> Chart:
    *points, line = (replace(trace, x=trace.x + ZERO_CELSIUS) for trace in voc.traces)
    x = np.array([0.0, line.x[0]])
    beyond = Trace(x, line.y[0] + slope * (x - line.x[0]), "Extrapolated", "dashed", RED)
    title = "Voc towards 0 K: the activation energy"
    return Chart(
        "activation_energy", title, Axis("Temperature", "K"), voc.y, (*points, line, beyond)
    )
