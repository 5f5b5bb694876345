"""Straight lines against temperature, and the range of temperatures over which Voc is one."""

from collections.abc import Sequence

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.regression import Polynomial, fit_polynomial
from ivlab.extraction.origin import temperature_of
from ivlab.extraction.series.temperature_points import SAME_TEMPERATURE, Point, by_temperature
from ivlab.models.constants import STANDARD_TEMPERATURE_C
from ivlab.results import Result

FEWEST_TEMPERATURES = 3
LEAST_SPAN = 10.0  # K
WIDE_ENOUGH = 29.0  # K; 30 K, less what a stage misses its settings by


def spans_temperatures(results: Sequence[Result]) -> bool:
    """Say whether there are enough temperatures, far enough apart, for a series."""
    groups = by_temperature(results)
    return len(groups) >= FEWEST_TEMPERATURES and span_of(groups) >= LEAST_SPAN - 0.5


def span_of(groups: list[list[Result]]) -> float:
    """Return the range of groups that run from cold to warm. [K]"""
    return temperature_of(groups[-1][-1]) - temperature_of(groups[0][0]) if groups else 0.0


def linear_part(points: list[Point], tolerance: float) -> tuple[list[Point], bool]:
    """Drop the coldest temperature while its Voc lies below the line of the rest.

    Also say whether the points that are left lie on a line. ``tolerance`` is in volts.
    """
    points = points[_clearly_saturated(points, tolerance) :]
    while True:
        limit = points[0].temperature_c + SAME_TEMPERATURE
        coldest = [point for point in points if point.temperature_c <= limit]
        rest = points[len(coldest) :]
        x, y = columns_of(coldest, "v_oc")
        below = float(np.mean(line_at(fit_polynomial(*columns_of(rest, "v_oc")), x) - y))
        if below <= tolerance or not spans_temperatures([point.result for point in rest]):
            scatter = np.abs(fit_polynomial(*columns_of(points, "v_oc")).residuals).max()
            return points, bool(below < 4 * tolerance and scatter < 4 * tolerance)
        points = rest


def _clearly_saturated(points: list[Point], tolerance: float) -> int:
    """Return how many of the coldest points all lie clearly below the line of the warmer ones.

    One at a time they could hide each other, by bending the line of the rest.
    """
    x, y = columns_of(points, "v_oc")
    for count in range(len(points) - 1, 0, -1):
        if len(by_temperature([point.result for point in points[count:]])) <= FEWEST_TEMPERATURES:
            continue
        line = fit_polynomial(x[count:], y[count:])
        errors = np.array([line.error_of(1, each) for each in x[:count]])
        below = line_at(line, x[:count]) - y[:count]
        if x[-1] - x[count] > WIDE_ENOUGH and (below > np.maximum(tolerance, 3.5 * errors)).all():
            return count
    return 0


def columns_of(points: Sequence[Point], name: str) -> tuple[FloatArray, FloatArray]:
    """Return the temperatures less 25 °C, and the named figure, of the points that have it."""
    rows = [
        (p.temperature_c - STANDARD_TEMPERATURE_C, p.figures[name])
        for p in points
        if name in p.figures
    ]
    x, y = np.array(rows).reshape(-1, 2).T
    return x, y


def line_at(line: Polynomial, x: FloatArray) -> FloatArray:
    """Return the values of a straight line."""
    return np.asarray(line.coefficients[0] + line.coefficients[1] * x)
