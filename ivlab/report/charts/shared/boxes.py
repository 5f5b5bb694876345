"""Box plots: how a value is spread over the curves of a batch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ivlab.curves import FloatArray
from ivlab.report.charts.shared.types import BLUE, RED, SKY, Axis, Chart, Trace
from ivlab.report.formatting import display_unit, label_of

_HALF_WIDTH = 0.25
_WIDE_RANGE = 100  # beyond this ratio only a log axis shows anything
_GOLDEN = (5**0.5 - 1) / 2  # its multiples scatter evenly, and the same on every run


def box_chart(name: str, unit: str, groups: Mapping[str, Sequence[float]]) -> Chart:
    """Return a box for each group: quartiles, median, Tukey's whiskers and every value."""
    factor, unit = display_unit(name, unit)
    columns = [factor * np.array(values) for values in groups.values()]
    low, high = np.concatenate(columns).min(), np.concatenate(columns).max()
    y_axis = Axis(
        label_of(name), unit, log=bool(unit != "%" and low > 0 and high > _WIDE_RANGE * low)
    )
    x_axis = Axis("", limits=(-0.7, len(groups) - 0.3), categories=tuple(groups))
    if len(groups) == 1:
        x_axis = replace(x_axis, limits=(-1.0, 1.0))
    traces = [t for place, values in enumerate(columns) if len(values) for t in _box(place, values)]
    return Chart(f"spread_{name}", label_of(name), x_axis, y_axis, tuple(traces))


def _box(place: int, values: FloatArray) -> Iterator[Trace]:
    scatter = (np.arange(len(values)) * _GOLDEN + 0.5) % 1 - 0.5
    yield Trace(place + 1.6 * _HALF_WIDTH * scatter, values, colour=SKY)
    lower, median, upper = np.percentile(values, [25, 50, 75])
    reach = 1.5 * (upper - lower)
    lowest = min(values[values >= lower - reach].min(), lower)
    highest = max(values[values <= upper + reach].max(), upper)
    for across, levels, colour in (
        ([-1, 1, 1, -1, -1], [lower, lower, upper, upper, lower], BLUE),
        ([0, 0, -0.4, 0.4], [lower, lowest, lowest, lowest], BLUE),
        ([0, 0, -0.4, 0.4], [upper, highest, highest, highest], BLUE),
        ([-1, 1], [median, median], RED),
    ):
        yield Trace(place + _HALF_WIDTH * np.array(across), np.array(levels), "", "line", colour)
