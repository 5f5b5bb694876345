"""Pieces that the charts of several kinds share."""

import re

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import Curve, FloatArray
from ivlab.report.charts.shared.types import BLUE, GREY, Axis, Chart, Style, Trace
from ivlab.results import Series

VOLTAGE = Axis("Voltage", "V")
MODEL_POINTS = 240


def readings(
    x: FloatArray, y: FloatArray, good: NDArray[np.bool_], label: str = "Measured"
) -> tuple[Trace, ...]:
    """Return the good readings as points and the rest as crosses."""
    return Trace(x[good], y[good], label), Trace(x[~good], y[~good], "Flagged", "flagged", GREY)


def span(values: FloatArray) -> FloatArray:
    """Return an even grid over the finite values, on which to draw a model."""
    finite = values[np.isfinite(values)]
    return np.linspace(finite.min(), finite.max(), MODEL_POINTS) if len(finite) else finite


def padded(values: FloatArray, *, log: bool = False) -> tuple[float, float] | None:
    """Return limits just outside these values, or None if they have no extent."""
    usable = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not len(usable) or usable.min() == usable.max():
        return None
    low, high = float(usable.min()), float(usable.max())
    if log:
        return low / 2, high * 2
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def ratio(top: FloatArray | float, bottom: FloatArray) -> FloatArray:
    """Divide quietly: what is not finite is left out of the chart later."""
    with np.errstate(all="ignore"):
        return np.asarray(top / bottom)


def current_axis(curve: Curve, density: bool) -> tuple[Axis, float]:
    """Return the axis for a curve's current, and the factor that takes amperes to it."""
    if curve.per_area:
        return Axis("Current density", "A/cm²"), 1.0
    if density and curve.area_cm2:
        return Axis("Current density", "A/cm²"), 1 / curve.area_cm2
    return Axis("Current", "A"), 1.0


def axis_from(label: str, *, log: bool = False) -> Axis:
    """Return the axis for a label such as "Voltage (V)"."""
    match = re.fullmatch(r"(.+) \(([^()]*)\)", label)
    return Axis(match[1], match[2], log) if match else Axis(label, log=log)


def series_trace(series: Series, label: str, style: Style = "points", colour: int = BLUE) -> Trace:
    return Trace(np.asarray(series.x, float), np.asarray(series.y, float), label, style, colour)


def residual_chart(x_axis: Axis, y_axis: Axis, *traces: Trace) -> Chart:
    """Return a chart of residuals about a line at zero."""
    ends = span(traces[0].x[np.isfinite(traces[0].y)])[:: MODEL_POINTS - 1]
    zero = Trace(ends, np.zeros(len(ends)), "", "dashed", GREY)
    return Chart("residuals", "Residuals: measured minus fit", x_axis, y_axis, (*traces, zero))
