"""Charts of a comparison of groups: every pixel, the means, both directions and the yield."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ivlab.report.charts.shared.boxes import box_chart
from ivlab.report.charts.shared.types import BLUE, RED, SKY, Axis, Chart, Trace
from ivlab.report.formatting import display_unit, label_of
from ivlab.results import Result, Table, grouped

SERIES = re.compile("")
_OFFSET = 0.18  # of each direction from the middle of its group


def combined(result: Result) -> list[Chart]:
    groups, pixels = _records(result.tables["groups"]), _records(result.tables["pixels"])
    name = groups[0]["value_name"]
    unit = result.tables["pixels"].units[result.tables["pixels"].columns.index("value")]
    working = [pixel for pixel in pixels if pixel["state"] == "working"]
    by_group = grouped((p for p in working if p["value"] is not None), lambda p: p["group"])
    x_axis = Axis(
        "", limits=(-0.7, len(groups) - 0.3), categories=tuple(g["group"] for g in groups)
    )
    yields = Trace(
        np.arange(len(groups), dtype=float), 100 * _column(groups, "yield"), style="marker"
    )
    charts = [
        Chart("yield", "Working pixels", x_axis, Axis("Yield", "%", limits=(0, 105)), (yields,))
    ]
    if not by_group:
        return charts
    values = {g["group"]: [p["value"] for p in by_group.get(g["group"], [])] for g in groups}
    boxes = replace(
        box_chart(name, unit, values), key="groups", title=f"{label_of(name)}: every pixel"
    )
    factor = display_unit(name, unit)[0]
    members = [by_group.get(group["group"], []) for group in groups]
    directions = _directions(members, factor)
    return [
        boxes,
        replace(
            boxes,
            key="means",
            title="Means over substrates",
            traces=_means(groups, members, factor),
        ),
        *[replace(boxes, key="directions", title="Forward against reverse", traces=directions)]
        * all(len(trace.x) for trace in directions),
        *charts,
    ]


def _records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def _column(records: list[dict[str, Any]], name: str) -> np.ndarray:
    return np.array([record[name] for record in records], dtype=float)


def _means(
    groups: list[dict[str, Any]], members: list[list[dict[str, Any]]], factor: float
) -> tuple[Trace, ...]:
    substrates = np.array(
        [
            (place - _OFFSET, _column(pixels, "value").mean())
            for place, group in enumerate(members)
            for pixels in grouped(group, lambda pixel: pixel["substrate"]).values()
        ]
    )
    return (
        Trace(substrates[:, 0], factor * substrates[:, 1], "Substrate", colour=SKY),
        Trace(
            np.arange(len(groups), dtype=float),
            factor * _column(groups, "mean"),
            "Mean, 95 % interval",
            "marker",
            y_error=factor * _column(groups, "interval"),
        ),
    )


def _directions(members: list[list[dict[str, Any]]], factor: float) -> tuple[Trace, ...]:
    traces = []
    for direction, offset, colour in (("forward", -_OFFSET, BLUE), ("reverse", _OFFSET, RED)):
        points = [
            (place + offset + 0.2 * ((number + 0.5) / len(group) - 0.5), factor * pixel[direction])
            for place, group in enumerate(members)
            for number, pixel in enumerate(group)
            if pixel[direction] is not None
        ]
        x, y = np.array(points).reshape(-1, 2).T
        traces.append(Trace(x, y, direction.capitalize(), colour=colour))
    return tuple(traces)
