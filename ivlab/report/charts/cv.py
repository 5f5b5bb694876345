"""C-V: capacitance, the Mott-Schottky line and the doping profile."""

from dataclasses import replace

from ivlab.curves import CVCurve
from ivlab.report.charts.shared.parts import (
    VOLTAGE,
    axis_from,
    padded,
    ratio,
    readings,
    residual_chart,
    series_trace,
)
from ivlab.report.charts.shared.types import RED, Axis, Chart, Trace
from ivlab.results import Result

SERIES = ("mott_schottky", "mott_schottky_fit", "doping_profile")


def measured(curve: CVCurve, density: bool) -> list[Chart]:
    good = curve.good
    capacitance = readings(curve.voltage, curve.capacitance, good)
    inverse_square = readings(curve.voltage, ratio(1.0, curve.capacitance**2), good)
    return [
        Chart("cv", "Capacitance", VOLTAGE, Axis("Capacitance", "F"), capacitance),
        Chart("mott_schottky", "Mott-Schottky", VOLTAGE, Axis("1/C²", "F⁻²"), inverse_square),
    ]


def analysed(result: Result, curve: CVCurve, density: bool) -> list[Chart]:
    capacitance, mott_schottky = measured(curve, density)
    if points := result.series.get("mott_schottky"):
        traces = [series_trace(points, "Measured")]
        if fit := result.series.get("mott_schottky_fit"):
            traces.append(series_trace(fit, "Fit", "line", RED))
        mott_schottky = replace(mott_schottky, y=axis_from(points.y_label), traces=tuple(traces))
    charts = [capacitance, mott_schottky]
    if profile := result.series.get("doping_profile"):
        # On a linear axis a uniform doping's noise would fill the plot and look like structure.
        y_axis = replace(axis_from(profile.y_label, log=True), limits=padded(profile.y, log=True))
        x_axis, trace = axis_from(profile.x_label), series_trace(profile, "")
        charts.append(Chart("doping_profile", "Doping profile", x_axis, y_axis, (trace,)))
    if result.residuals is not None:
        residuals = Trace(curve.voltage, 100 * ratio(result.residuals.real, curve.capacitance))
        charts.append(residual_chart(VOLTAGE, Axis("Part of the capacitance", "%"), residuals))
    return charts
