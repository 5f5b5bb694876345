"""Light I-V: current and power against voltage, and the residuals of the fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ivlab.curves import FloatArray, IVCurve
from ivlab.report.charts.shared.fitted import fitted_circuit, fitted_span, rejected_fit
from ivlab.report.charts.shared.parts import VOLTAGE, current_axis, readings, residual_chart
from ivlab.report.charts.shared.types import GREEN, ORANGE, PURPLE, RED, SKY, Axis, Chart, Trace
from ivlab.report.formatting import format_quantity
from ivlab.results import Result

if TYPE_CHECKING:
    from ivlab.models.circuit import Circuit

SERIES = ("translated_iv",)

_BELOW_ZERO, _ABOVE_TOP = -0.15, 1.12  # the view, as parts of the largest generated value


def measured(curve: IVCurve, density: bool) -> list[Chart]:
    y_axis, factor = current_axis(curve, density)
    voltage, current, good = curve.voltage, curve.current * factor, curve.good
    # Hand-read points and a generator's come in no order, which a line would show as strokes.
    kept = np.flatnonzero(good)[np.argsort(voltage[good], kind="stable")]
    power = Trace(voltage[kept], voltage[kept] * current[kept], "Power", "dashed", GREEN, True)
    is_density = y_axis.unit != "A"
    right = Axis("Power density", "W/cm²") if is_density else Axis("Power", "W")
    generating = (power.x >= 0) & (current[kept] > 0)
    return [
        Chart(
            "iv",
            "J-V and P-V" if is_density else "I-V and P-V",
            VOLTAGE,
            replace(y_axis, limits=power_quadrant(current[kept][generating])),
            (*readings(voltage, current, good), power),
            right=replace(right, limits=power_quadrant(1.15 * power.y[generating])),
        )
    ]


def analysed(result: Result, curve: IVCurve, density: bool) -> list[Chart]:
    (chart,) = measured(curve, density)
    y_axis, factor = current_axis(curve, density)
    traces = list(chart.traces)
    if chart.y.limits:  # a spike that was left out is drawn at the edge of the view, not beyond it
        low, high = chart.y.limits
        edge = np.clip(traces[1].y, 0.8 * low, 0.98 * high)
        spike = np.array([flag == "outlier" for flag in curve.flags or [""] * curve.points])
        if spike.any():
            shown = np.where(spike[~curve.good], edge, traces[1].y)
            traces[1] = replace(traces[1], y=shown, label="Left out", colour=RED)
    if circuit := fitted_circuit(result):
        grid = fitted_span(result, curve)
        traces.insert(2, Trace(grid, factor * circuit.current(grid), "Fit", "line", RED))
        traces += _parts_of_model(circuit, grid, factor)
    elif rejected := rejected_fit(result, curve):
        traces.insert(2, replace(rejected, y=factor * rejected.y))
    if moved := result.series.get("translated_iv"):
        traces.append(Trace(moved.x, factor * moved.y, "Translated", "line", PURPLE))
        chart = _with_room_for(chart, traces[-1])
    if {"v_mp", "i_mp"} <= result.values.keys() and chart.right:
        v_mp, i_mp = (np.array([result.values[name].value]) for name in ("v_mp", "i_mp"))
        power = format_quantity(factor * v_mp[0] * i_mp[0], chart.right.unit)
        traces.append(Trace(v_mp, factor * i_mp, f"Maximum, {power}", "marker", ORANGE))
    x_axis = replace(VOLTAGE, limits=_voltage_view(curve, result))
    charts = [replace(chart, x=x_axis, traces=tuple(traces))]
    if result.residuals is not None:
        residuals = Trace(curve.voltage, factor * result.residuals.real)
        charts.append(residual_chart(VOLTAGE, replace(y_axis, name="Residual"), residuals))
    return charts


def _parts_of_model(circuit: "Circuit", grid: FloatArray, factor: float) -> Iterator[Trace]:
    """Yield what shows the effect of a loss of collection, or of a barrier."""
    if circuit.has_collection_loss:
        drawn = sum(circuit.branch_currents(grid).values())
        collected = circuit.current(grid) + drawn
        yield Trace(grid, factor * collected, "Collected photocurrent", "dashed", SKY)
    if circuit.barrier:
        without = replace(circuit, saturation_current_barrier=0.0)
        yield Trace(grid, factor * without.current(grid), "Without the barrier", "dashed", SKY)


def power_quadrant(generated: FloatArray) -> tuple[float, float] | None:
    """Return a view of these values; beyond Voc the current would dwarf them."""
    top = float(generated.max()) if len(generated) else 0.0
    return (_BELOW_ZERO * top, _ABOVE_TOP * top) if top > 0 else None


def _with_room_for(chart: Chart, trace: Trace) -> Chart:
    view = power_quadrant(trace.y[(trace.x >= 0) & (trace.y > 0)])
    taller = view and chart.y.limits and view[1] > chart.y.limits[1]
    return replace(chart, y=replace(chart.y, limits=view)) if taller else chart


def _voltage_view(curve: IVCurve, result: Result) -> tuple[float, float] | None:
    names = {"v_oc", "v_oc_stc", "v_oc_translated"} & result.values.keys()
    v_oc = max((result.values[name].value for name in names), default=0.0)
    if not v_oc > 0 or not curve.good.any():
        return None
    lowest = float(curve.voltage[curve.good].min())
    return max(min(lowest, 0.0), -0.4 * v_oc) - 0.03 * v_oc, 1.08 * v_oc
