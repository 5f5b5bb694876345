"""A whole sample: the joint fit over its curves, the loss budget and the cross-check."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ivlab.report.charts.light import power_quadrant
from ivlab.report.charts.shared.parts import VOLTAGE, padded, series_trace
from ivlab.report.charts.shared.types import BLUE, GREEN, GREY, RED, Axis, Chart, Trace
from ivlab.report.formatting import label_of
from ivlab.results import Result, Table

SERIES = re.compile(r"(light|dark|suns_voc)_\d+_(measured|fit)")


def combined(result: Result) -> list[Chart]:
    light = _curves(result, "light", "Measured", BLUE)
    generated = np.concatenate([[], *(trace.y[trace.x >= 0] for trace in light)])
    y_axis = Axis("Current", "A", limits=power_quadrant(generated))
    charts = [Chart("joint_light", "Joint fit: light curves", VOLTAGE, y_axis, light)]
    unlit = (*_curves(result, "dark", "Dark", BLUE), *_curves(result, "suns_voc", "Isc-Voc", GREEN))
    unlit = tuple(replace(trace, y=np.abs(trace.y)) for trace in unlit)
    view = padded(np.concatenate([[], *(t.y for t in unlit if t.style == "points")]), log=True)
    y_axis = Axis("|Current|", "A", log=True, limits=view)
    charts.append(Chart("joint_dark", "Joint fit: dark and Isc-Voc curves", VOLTAGE, y_axis, unlit))
    charts = [_each_label_once(chart) for chart in charts]
    for name, draw in (("loss_budget", _loss_budget), ("cross_check", _series_resistances)):
        if (table := result.tables.get(name)) and table.rows:
            charts.append(draw(table))
    return charts


def _curves(result: Result, family: str, label: str, colour: int) -> tuple[Trace, ...]:
    traces = []
    for name, series in result.series.items():
        if (match := SERIES.fullmatch(name)) and match[1] == family:
            if match[2] == "measured":
                traces.append(series_trace(series, label, "points", colour))
            else:
                order = np.argsort(series.x)
                traces.append(Trace(series.x[order], series.y[order], "Fit", "line", RED))
    return tuple(traces)


def _each_label_once(chart: Chart) -> Chart:
    last = {trace.label: trace for trace in chart.traces}.values()
    return replace(
        chart, traces=tuple(t if t in last else replace(t, label="") for t in chart.traces)
    )


def _loss_budget(table: Table) -> Chart:
    gains = _numbers(table, "gain")
    traces = [Trace(np.arange(len(gains), dtype=float), gains, "", "marker", BLUE)]
    traces += [
        Trace(np.full(2, float(x)), np.array([0, y]), "", "line") for x, y in enumerate(gains)
    ]
    top = float(np.max(gains, where=np.isfinite(gains), initial=0.0))
    unit = table.units[table.columns.index("gain")]
    y_axis = Axis("Gain if removed", unit, limits=(0, 1.1 * top) if top > 0 else None)
    return Chart("loss_budget", "Loss budget", _names(table, "cause"), y_axis, tuple(traces))


def _series_resistances(table: Table) -> Chart:
    column = table.columns.index("quantity")
    table = replace(table, rows=tuple(r for r in table.rows if r[column] == "resistance_series"))
    title, y_axis = "Series resistance by each method", Axis("Series resistance", "Ω")
    return Chart("cross_check", title, _names(table, "method"), y_axis, tuple(_opinions(table)))


def _opinions(table: Table) -> Iterator[Trace]:
    places = np.arange(len(table.rows), dtype=float)
    values, errors = _numbers(table, "value"), _numbers(table, "stderr")
    disagrees = _numbers(table, "disagrees") == 1
    for chosen, label, colour in ((~disagrees, "Found", BLUE), (disagrees, "Disagrees", RED)):
        yield Trace(places[chosen], values[chosen], label, "points", colour, y_error=errors[chosen])
    yield Trace(places + 0.2, _numbers(table, "expected"), "Expected", "flagged", GREY)


def _numbers(table: Table, name: str) -> np.ndarray:
    return np.array([row[table.columns.index(name)] for row in table.rows], dtype=float)


def _names(table: Table, name: str) -> Axis:
    names = tuple(label_of(str(row[table.columns.index(name)])) for row in table.rows)
    return Axis("", limits=(-0.6, len(names) - 0.4), categories=names)
