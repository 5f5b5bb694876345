"""Maximum power tracking and holds: the operating point against time."""

from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray, TimeCurve
from ivlab.extraction.tracking.readings import Track, power_of
from ivlab.report.charts.shared.parts import VOLTAGE, current_axis, padded, readings
from ivlab.report.charts.shared.types import GREEN, GREY, ORANGE, PURPLE, RED, Axis, Chart, Trace
from ivlab.report.formatting import format_quantity
from ivlab.results import Result

SERIES = ("power", "voltage", "current", "smoothed_power")

_HOUR = 3600.0


def measured(curve: TimeCurve, density: bool) -> list[Chart]:
    good = curve.good
    y_axis, factor = current_axis(curve, density)
    in_hours = np.max(curve.time, where=good, initial=0.0) > 2 * _HOUR
    time, x_axis = curve.time / (_HOUR if in_hours else 1), Axis("Time", "h" if in_hours else "s")
    current = factor * curve.current
    traces = (
        *readings(time, curve.voltage, good, "Voltage"),
        Trace(time[good], current[good], y_axis.name, "points", GREEN, right=True),
    )
    left = replace(VOLTAGE, limits=_half_view(curve.voltage[good], upper=True))
    right = replace(y_axis, limits=_half_view(current[good], upper=False))
    point = Chart("operating_point", "Operating point", x_axis, left, traces, right)
    if curve.held in ("voc", "isc"):
        return [point]
    power_axis = Axis("Power", "W") if y_axis.unit == "A" else Axis("Power density", "W/cm²")
    if any(warning.code == "relative-power" for warning in curve.warnings):
        power_axis = Axis("Relative power")
    power = readings(time, factor * power_of(curve), good)
    return [Chart("power", "Power against time", x_axis, power_axis, power), point]


def analysed(result: Result, curve: TimeCurve, density: bool) -> list[Chart]:
    first, *others = measured(curve, density)
    if "smoothed_power" in result.series:
        first = _with_lifetimes(first, result, curve, current_axis(curve, density)[1])
    elif first.key == "power" and "p_mp" in result.values:
        level = result.values["p_mp"].value * current_axis(curve, density)[1]
        ends = first.traces[0].x[[0, -1]]
        label = f"Pmp, {format_quantity(level, first.y.unit)}"
        steady = Trace(ends, np.full(2, level), label, "dashed", RED)
        first = replace(first, traces=(*first.traces, steady))
    return [first, *others]


def _with_lifetimes(chart: Chart, result: Result, curve: TimeCurve, factor: float) -> Chart:
    track, smooth = Track.of(curve), result.series["smoothed_power"]
    per_second = 1 / _HOUR if chart.x.unit == "h" else 1.0
    traces = list(chart.traces)
    if track.light is not None:
        traces[0] = replace(traces[0], colour=GREY)
        label = f"At {track.usual_light:.4g} W/m²"
        traces.append(Trace(track.time * per_second, factor * track.at_usual_light, label))
    time = (track.time[0] + smooth.x) * per_second
    traces.append(Trace(time, factor * smooth.y, "Smoothed", "line", RED))
    for name, colour in (("t95", GREEN), ("t80", ORANGE), ("ts80", PURPLE)):
        if lifetime := result.values.get(name):
            x, y = (np.interp([lifetime.value], smooth.x, each) for each in (time, smooth.y))
            traces.append(Trace(x, factor * y, name.capitalize(), "marker", colour))
    return replace(chart, traces=tuple(traces))


def _half_view(values: FloatArray, upper: bool) -> tuple[float, float] | None:
    """Give each of two quantities its own half of the plot, or they would lie on each other."""
    if (view := padded(values)) is None:
        return None
    low, high = view
    return (2 * low - high, high) if upper else (low, 2 * high - low)
