"""Dark I-V: log I and dI/dV with each diode's share, local ideality and residuals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray, IVCurve
from ivlab.report.charts.shared.fitted import fitted_circuit, fitted_span, rejected_fit
from ivlab.report.charts.shared.parts import (
    VOLTAGE,
    axis_from,
    current_axis,
    padded,
    ratio,
    readings,
    residual_chart,
    series_trace,
)
from ivlab.report.charts.shared.types import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Axis,
    Chart,
    Trace,
)
from ivlab.results import Result, Series

_CORRECTIONS = {"_rs_corrected": ("For Rs", BLUE), "_rs_rsh_corrected": ("For Rs and Rsh", GREEN)}
_CORRECTED = {"current": "Corrected current", "conductance": "Corrected dI/dV"}
SERIES = ("conductance", "local_ideality", *(a + b for a in _CORRECTED for b in _CORRECTIONS))

_BRANCHES = {
    "1": ("Diode 1", GREEN),
    "2": ("Diode 2", ORANGE),
    "h": ("Diode H", PURPLE),
    "shunt": ("Shunt", GREY),
}


def measured(curve: IVCurve, density: bool) -> list[Chart]:
    y_axis, factor = current_axis(curve, density)
    size = factor * np.abs(curve.current)
    good = curve.good
    view = padded(size[good & _away_from_zero(curve.voltage)], log=True)
    y_axis = Axis(f"|{y_axis.name}|", y_axis.unit, log=True, limits=view)
    return [Chart("dark", "Dark current", VOLTAGE, y_axis, readings(curve.voltage, size, good))]


def analysed(result: Result, curve: IVCurve, density: bool) -> list[Chart]:
    (current,) = measured(curve, density)
    charts = {"dark": current}
    if series := result.series.get("conductance"):
        charts["conductance"] = _conductance(series)
    if series := result.series.get("local_ideality"):
        charts["local_ideality"] = ideality_chart(series)
    if circuit := fitted_circuit(result):
        grid, factor = fitted_span(result, curve), current_axis(curve, density)[1]
        total, branches = -circuit.current(grid), circuit.branch_currents(grid)
        parts = {key: factor * branch for key, branch in branches.items()}
        charts["dark"] = _with_fit(current, grid, factor * total, parts)
        if "conductance" in charts:
            slopes = {key: np.gradient(branch, grid) for key, branch in branches.items()}
            whole = circuit.conductance(grid)
            charts["conductance"] = _with_fit(charts["conductance"], grid, whole, slopes)
        carried = np.sum(list(branches.values()), axis=0)
        shares = {key: 100 * ratio(part, carried)[grid > 0] for key, part in branches.items()}
        y_axis = Axis("Share of the current", "%", limits=(-3, 103))
        traces = _branch_traces(grid[grid > 0], shares)
        charts["shares"] = Chart("shares", "What carries the current", VOLTAGE, y_axis, traces)
    elif rejected := rejected_fit(result, curve):
        rejected = replace(rejected, y=current_axis(curve, density)[1] * np.abs(rejected.y))
        charts["dark"] = replace(current, traces=(*current.traces, rejected))
    if result.residuals is not None:
        relative = 100 * ratio(result.residuals.real, np.abs(curve.current))
        shown = _away_from_zero(curve.voltage)
        residuals = Trace(curve.voltage[shown], relative[shown])
        charts["residuals"] = residual_chart(VOLTAGE, Axis("Part of the current", "%"), residuals)
    return [*charts.values(), *_corrected(result)]


def _corrected(result: Result) -> Iterator[Chart]:
    """Yield the curves that the derivative method has freed of the resistances."""
    for name, title in _CORRECTED.items():
        traces = []
        for ending, (label, colour) in _CORRECTIONS.items():
            if series := result.series.get(name + ending):
                axes = axis_from(series.x_label), axis_from(series.y_label, log=True)
                forward = series.x > 0
                traces.append(Trace(series.x[forward], series.y[forward], label, "points", colour))
        if traces:
            yield Chart(f"{name}_corrected", title, *axes, tuple(traces))


def _away_from_zero(voltage: FloatArray) -> np.ndarray:
    """Mask all but the reading at 0 V, whose current is only noise."""
    size = np.abs(voltage)
    return size > 1e-3 * np.max(size, where=np.isfinite(size), initial=0.0)


def _conductance(series: Series) -> Chart:
    y_axis = replace(axis_from(series.y_label, log=True), limits=padded(series.y, log=True))
    return Chart("conductance", "dI/dV", VOLTAGE, y_axis, (series_trace(series, "Measured"),))


def ideality_chart(series: Series) -> Chart:
    # It soars where a resistance takes over; the diodes show in the low part.
    positive = series.y[np.isfinite(series.y) & (series.y > 0)]
    view = None
    if len(positive):
        highest_worth_showing = max(10.0, 3 * float(np.median(positive)))
        view = (0.0, float(np.clip(1.1 * positive.max(), 3.0, highest_worth_showing)))
    y_axis = replace(axis_from(series.y_label), limits=view)
    x_axis = axis_from(series.x_label)
    return Chart("local_ideality", "Local ideality", x_axis, y_axis, (series_trace(series, ""),))


def _with_fit(
    chart: Chart, grid: FloatArray, total: FloatArray, branches: Mapping[str, FloatArray]
) -> Chart:
    fit = Trace(grid, np.abs(total), "Fit", "line", RED)
    return replace(chart, traces=(*chart.traces, fit, *_branch_traces(grid, branches)))


def _branch_traces(grid: FloatArray, branches: Mapping[str, FloatArray]) -> tuple[Trace, ...]:
    return tuple(
        Trace(grid, np.abs(branches[key]), label, "dashed", colour)
        for key, (label, colour) in _BRANCHES.items()
        if key in branches and np.any(branches[key])
    )
