"""The uncertainty budget: how much each term adds to the last figure of merit in its table."""

import numpy as np

from ivlab.extraction.uncertainty.budget import COMBINED, EXPANDED, NOT_GIVEN, NOT_INCLUDED
from ivlab.report.charts.shared.types import BLUE, GREY, RED, Axis, Chart, Trace
from ivlab.results import Result
from ivlab.wording.labels import within_sentence


def budget_charts(result: Result) -> list[Chart]:
    """Return the chart of a result's budget, or no chart if it has none."""
    if (table := result.tables.get("uncertainty")) is None:
        return []
    figure = table.columns[-2]
    sizes = {str(row[0]): row[-2] for row in table.rows if isinstance(row[-2], float)}
    combined = sizes.pop(COMBINED)
    del sizes[EXPANDED]
    given = sorted(sizes, key=sizes.__getitem__, reverse=True)
    missing = [str(row[0]) for row in table.rows if row[1] in (NOT_GIVEN, NOT_INCLUDED)]
    names = (*given, *missing)
    places, heights = np.arange(len(names), dtype=float), np.array([sizes[name] for name in given])
    ends = (-0.6, len(names) - 0.4)
    traces = (
        *(Trace(np.full(2, x), np.array([0.0, y]), "", "line") for x, y in enumerate(heights)),
        Trace(places[: len(given)], heights, "Standard uncertainty", "marker", BLUE),
        Trace(places[len(given) :], np.zeros(len(missing)), "Left out", "flagged", GREY),
        Trace(np.array(ends), np.full(2, combined), "Combined", "dashed", RED),
    )
    x_axis = Axis("", limits=ends, categories=tuple(name.split(" of ")[0] for name in names))
    y_axis = Axis("Share of the value", "%", limits=(-0.04 * combined, 1.15 * combined or 1.0))
    title = f"Uncertainty budget of {within_sentence(figure)}"
    return [Chart("uncertainty", title, x_axis, y_axis, traces)]
