"""What there is to show of a result or a growing curve. All of this runs off the GUI thread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from ivlab.curves import IVCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.analysis import analyze
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.gui.background.live_run import LiveRun, Snapshot
from ivlab.report.charts import Chart, charts_for, charts_for_curve, drafts_for
from ivlab.report.charts.shared.finish import finish
from ivlab.report.charts.shared.overlay import overlay
from ivlab.report.charts.shared.types import GREEN, GREY, ORANGE, PURPLE, RED, SKY
from ivlab.report.comparison import overlays
from ivlab.report.sources import short_name
from ivlab.results import Estimate, Result

Others = Sequence[tuple[str, Result]]  # curves to draw behind, with their names

MOST_OVERLAYS = 6
_OVERLAY_COLOURS = (PURPLE, SKY, ORANGE, GREY, GREEN, RED)
_OVERLAID = ("iv", "dark", "isc_voc", "cv", "mott_schottky", "nyquist", "bode", "power")
_READINGS = {
    "voltage": "V",
    "current": "A",
    "frequency": "Hz",
    "resistance": "Ω",
    "reactance": "Ω",
    "time": "s",
}


@dataclass(frozen=True)
class LiveCharts:
    kind: str
    charts: list[Chart]
    figures: Mapping[str, Estimate | None]
    reading: Mapping[str, Estimate]
    fit: Result | None = None


def result_charts(
    result: Result, siblings: Sequence[Result], pinned: Others, density: bool
) -> list[Chart]:
    """Return a result's charts, with the other curves of its file and the pinned ones behind."""
    if result.curve is None:
        return overlays(siblings, short_name) + charts_for(result, density=density)
    alike = [(short_name(r), r) for r in siblings if r is not result and r.kind == result.kind]
    others = [(name, other) for name, other in pinned if other.curve is not result.curve]
    if not (others := (others + alike)[:MOST_OVERLAYS]):
        return charts_for(result, density=density)
    return _with_others(result, others, density)


def live_charts(live: LiveRun, pinned: Others, density: bool) -> LiveCharts:
    now = live.snapshot()
    if fit := _early_fit(live, now):
        charts = result_charts(fit, (), pinned, density)
        return LiveCharts(fit.kind, charts, {}, fit.values, fit)
    earlier = [(curve.label, Result(kind=curve.kind, curve=curve)) for curve in now.earlier]
    if others := [*pinned, *earlier][-MOST_OVERLAYS:]:
        growing = Result(kind=now.curve.kind, curve=now.curve, simulated=now.curve.simulated)
        charts = _with_others(growing, others, density)
    else:
        charts = charts_for_curve(now.curve, density=density)
    reading = {
        name: Estimate(value, unit=unit)
        for name, unit in _READINGS.items()
        if np.isfinite(value := getattr(now.last, name))
    }
    return LiveCharts(now.curve.kind, charts, _merit_so_far(now) or reading, reading)


def _early_fit(live: LiveRun, now: Snapshot) -> Result | None:
    """Fit a whole light sweep while the bench is still switching off and closing its file."""
    if now.curve.kind != "light-iv" or now.curve.points != live.expected:
        return None
    try:
        return analyze(now.curve, **live.options)
    except AnalysisError:  # the run's own result will say why
        return None


def _merit_so_far(now: Snapshot) -> dict[str, Estimate | None]:
    if not isinstance(now.curve, IVCurve) or now.curve.kind != "light-iv":
        return {}
    found = figures_of_merit(now.curve)
    current = "j_sc_ma_cm2" if now.curve.area_cm2 else "i_sc"
    return {
        name: found.get(name) for name in ("efficiency", "v_oc", current, "fill_factor", "p_mp")
    }


def _with_others(result: Result, others: Others, density: bool) -> list[Chart]:
    behind = [
        (name, draft)
        for name, other in others
        if other.kind == result.kind
        for draft in drafts_for(other, density=density)
    ]
    drafts = (_overlaid(draft, behind) for draft in drafts_for(result, density=density))
    charts = (finish(draft, result.simulated) for draft in drafts)
    return [chart for chart in charts if chart.traces]


def _overlaid(draft: Chart, behind: list[tuple[str, Chart]]) -> Chart:
    same = [(n, d) for n, d in behind if (d.key, d.y.label) == (draft.key, draft.y.label)]
    if draft.key not in _OVERLAID or not same:
        return draft
    together = overlay([draft, *(d for _, d in same)], ["", *(name for name, _ in same)])
    lines = (
        replace(trace, colour=colour)
        for trace, colour in zip(together.traces[1:], cycle(_OVERLAY_COLOURS))
    )
    return replace(draft, x=together.x, y=together.y, traces=(*draft.traces, *lines))
