"""Suns-Voc: light level against Voc, and the pseudo I-V curve."""

from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray, SunsVocCurve
from ivlab.report.charts.dark import ideality_chart
from ivlab.report.charts.light import power_quadrant
from ivlab.report.charts.shared.parts import (
    axis_from,
    current_axis,
    ratio,
    readings,
    residual_chart,
    series_trace,
)
from ivlab.report.charts.shared.types import RED, Axis, Chart, Trace
from ivlab.results import Result

SERIES = ("isc_voc_fit", "pseudo_iv", "local_ideality")


def measured(curve: SunsVocCurve, density: bool) -> list[Chart]:
    y_axis = Axis("Light", "suns", log=True)
    if curve.current is not None:
        y_axis = replace(current_axis(curve, False)[0], name="Isc", log=True)
    traces = readings(curve.voltage, _level(curve), curve.good)
    return [Chart("isc_voc", f"{y_axis.name} against Voc", Axis("Voc", "V"), y_axis, traces)]


def analysed(result: Result, curve: SunsVocCurve, density: bool) -> list[Chart]:
    (chart,) = measured(curve, density)
    if fit := result.series.get("isc_voc_fit"):
        chart = replace(chart, traces=(*chart.traces, series_trace(fit, "Fit", "line", RED)))
    charts = [chart]
    if pseudo := result.series.get("pseudo_iv"):
        y_axis = replace(axis_from(pseudo.y_label), limits=power_quadrant(pseudo.y[pseudo.y > 0]))
        title, traces = "Pseudo I-V, free of series resistance", (series_trace(pseudo, "", "line"),)
        charts.append(Chart("pseudo_iv", title, axis_from(pseudo.x_label), y_axis, traces))
    if ideality := result.series.get("local_ideality"):
        charts.append(ideality_chart(ideality))
    if result.residuals is not None:
        residuals = Trace(curve.voltage, 100 * ratio(result.residuals.real, _level(curve)))
        charts.append(residual_chart(chart.x, Axis("Part of the light level", "%"), residuals))
    return charts


def _level(curve: SunsVocCurve) -> FloatArray:
    columns = (curve.current, curve.suns, np.full(curve.points, np.nan))
    return next(column for column in columns if column is not None)
