"""The charts of a result or a curve, as plain data that the window and the report both draw.

A chart is ready to draw as it is: values are in the units that the axis labels state, all are
finite (and positive on a log axis), no trace is empty, and long traces are thinned.

Each kind of curve has a module here with ``measured(curve, density)``, ``analysed(result, curve,
density)``, and in ``SERIES`` the series that it draws. For a result of several curves the module
has ``combined(result)``, and ``SERIES`` is a pattern.
"""

from ivlab.arguments import as_instance
from ivlab.curves import Curve
from ivlab.kinds import CURVE_KINDS, KINDS
from ivlab.report.charts.shared import derived
from ivlab.report.charts.shared.finish import finish
from ivlab.report.charts.shared.types import PALETTE, Axis, Chart, Trace
from ivlab.report.charts.uncertainty import budget_charts
from ivlab.results import Result

__all__ = ["PALETTE", "Axis", "Chart", "Trace", "charts_for", "charts_for_curve"]


def charts_for_curve(curve: Curve, *, density: bool = False) -> list[Chart]:
    """Return the charts of the readings alone, the main one first; cheap enough for live use.

    The keys are the same however few points there are. ``density`` divides by a known area.
    """
    kind = CURVE_KINDS.get(as_instance("curve", curve, Curve, "a curve").kind)
    drafts = kind.module(__name__).measured(curve, density) if kind else []
    return [finish(draft, curve.simulated) for draft in drafts]


def charts_for(result: Result, *, density: bool = False) -> list[Chart]:
    """Return a result's charts with fits and residuals, the main one first."""
    as_instance("result", result, Result, "the Result of an analysis")
    charts = (finish(draft, result.simulated) for draft in drafts_for(result, density=density))
    return [chart for chart in charts if chart.traces]


def drafts_for(result: Result, *, density: bool) -> list[Chart]:
    """Return the same charts in SI units and uncleaned, so that several can be combined."""
    kind = KINDS.get(result.kind)
    if kind is None or (kind.curve and result.curve is None):
        return derived.series_charts(result, drawn=())
    charts = kind.module(__name__)
    if kind.curve is None:
        drawn = list(filter(charts.SERIES.fullmatch, result.series))
        return charts.combined(result) + derived.series_charts(result, drawn)
    drafts = charts.analysed(result, result.curve, density)
    return drafts + derived.series_charts(result, drawn=charts.SERIES) + budget_charts(result)
