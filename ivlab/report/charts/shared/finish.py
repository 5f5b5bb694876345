"""Prepare a chart for drawing: drop bad points, thin long traces and choose units."""

from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.report.charts.shared.types import Axis, Chart, Trace
from ivlab.wording.rounding import power_of_ten, prefixed, spelled

MOST_POINTS = 2000  # a trace; more than a plot has pixels across
_LARGEST = 1e100  # anything beyond is an overflow, and would overflow again in a plot's margins


def finish(draft: Chart, simulated: bool) -> Chart:
    """Drop what cannot be drawn, thin long traces, and give each axis a handy unit."""
    traces = [_thinned(_drawable(trace, draft)) for trace in draft.traces]
    traces = [trace for trace in traces if len(trace.x)]
    x_size = _size(draft.x, [trace.x for trace in traces])
    y_size = _size(draft.y, [trace.y for trace in traces if not trace.right])
    if draft.equal_aspect:
        x_size = y_size = max(x_size, y_size)
    x, x_factor = _scaled(draft.x, x_size)
    y, y_factor = _scaled(draft.y, y_size)
    right, right_factor = None, 1.0
    if draft.right:
        size = _size(draft.right, [trace.y for trace in traces if trace.right])
        right, right_factor = _scaled(draft.right, size)
    scaled = (_times(t, x_factor, right_factor if t.right else y_factor) for t in traces)
    return replace(draft, x=x, y=y, right=right, traces=tuple(scaled), simulated=simulated)


def _drawable(trace: Trace, chart: Chart) -> Trace:
    y_axis = chart.right if trace.right and chart.right else chart.y
    keep = np.ones(len(trace.x), dtype=bool)
    for values, axis in ((trace.x, chart.x), (trace.y, y_axis)):
        keep &= (values < _LARGEST) & (values > (1 / _LARGEST if axis.log else -_LARGEST))
    return _subset(trace, keep)


def _thinned(trace: Trace) -> Trace:
    """Keep the ends and each stretch's lowest and highest point, so that no spike is hidden."""
    count = len(trace.x)
    if count <= MOST_POINTS:
        return trace
    stretch = -(-count // (MOST_POINTS // 2 - 1))
    rows = np.pad(trace.y, (0, -count % stretch), mode="edge").reshape(-1, stretch)
    starts = stretch * np.arange(len(rows))
    extremes = (starts + rows.argmin(axis=1), starts + rows.argmax(axis=1), [0, count - 1])
    return _subset(trace, np.unique(np.concatenate(extremes)))


def _subset(trace: Trace, index: np.ndarray) -> Trace:
    error = None if trace.y_error is None else trace.y_error[index]
    return replace(trace, x=trace.x[index], y=trace.y[index], y_error=error)


def _times(trace: Trace, x_factor: float, y_factor: float) -> Trace:
    error = None if trace.y_error is None else trace.y_error * y_factor
    return replace(trace, x=trace.x * x_factor, y=trace.y * y_factor, y_error=error)


def _size(axis: Axis, columns: list[FloatArray]) -> float:
    if axis.limits:
        return max(map(abs, axis.limits))
    return max((float(np.abs(column).max()) for column in columns), default=0.0)


def _scaled(axis: Axis, size: float) -> tuple[Axis, float]:
    unit, exponent = spelled(axis.unit), 0
    if axis.log or size < 1 / _LARGEST or (unit == "V" and 0.1 <= size < 1e4):
        pass  # a cell's voltage is read in volts, and decades need no prefix
    elif scale := prefixed(size, unit):
        exponent, unit = scale
    elif not 1e-3 <= size < 1e5:
        exponent = int(np.floor(np.log10(size)))
        unit = f"{power_of_ten(exponent)} {unit}".rstrip()
    factor = 10.0**-exponent
    limits = axis.limits and (axis.limits[0] * factor, axis.limits[1] * factor)
    return replace(axis, unit=unit, limits=limits), factor
