"""The charts and figures of a result or of a growing curve. This runs off the GUI thread."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ivlab.curves import CVCurve, IVCurve, TimeCurve
from ivlab.errors import AnalysisError
from ivlab.extraction.analysis import analyze
from ivlab.extraction.light.merit import figures_of_merit
from ivlab.gui.background.bench.live_run import LiveRun, Snapshot
from ivlab.gui.views.curve.overlays import distinct_names, with_overlays
from ivlab.kinds import LIGHT_IV, kind_of
from ivlab.report.charts import Chart, charts_for, charts_for_curve
from ivlab.report.comparison import overlays
from ivlab.results import Estimate, Result

Figures = Mapping[str, Estimate | None]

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
    charts: Callable[[], list[Chart]]  # made later, so that the figures need not wait
    figures: Figures
    reading: Mapping[str, Estimate]
    fit: Result | None = None


def result_charts(
    result: Result, siblings: Sequence[Result], pinned: Sequence[Result], density: bool
) -> list[Chart]:
    """Return a result's charts, with the pinned curves and the others of its file behind."""
    if result.curve is None:
        measured = [each for each in siblings if each.curve]
        names = dict(zip(measured, distinct_names(measured), strict=True))
        own, together = charts_for(result, density=density), overlays(measured, names.__getitem__)
        return own + together if kind_of(result.kind).headline else together + own
    others = {_identity(each): each for each in (*pinned, *siblings) if each.kind == result.kind}
    others.pop(_identity(result), None)
    if not others:
        return charts_for(result, density=density)
    return with_overlays(result, list(others.values()), density)


def live_charts(live: LiveRun, pinned: Sequence[Result], density: bool) -> LiveCharts:
    now = live.snapshot()
    if fit := _early_fit(live, now):
        return LiveCharts(fit.kind, partial(result_charts, fit, (), pinned, density), {}, {}, fit)
    reading = {
        name: Estimate(value, unit=unit)
        for name, unit in _READINGS.items()
        if math.isfinite(value := getattr(now.last, name))
    }
    charts = partial(_growing_charts, now, pinned, density)
    return LiveCharts(now.curve.kind, charts, _figures_so_far(now, reading), reading)


def rehearse() -> None:
    """Fit and chart a made-up curve, as the first fit after a launch takes twice as long."""
    voltage = np.linspace(0.0, 0.62, 30)
    current = (
        0.03 - 1e-10 * np.expm1(voltage / 0.031) - voltage / 1e4 + 1e-5 * np.sin(1e3 * voltage)
    )
    charts_for(analyze(IVCurve(voltage=voltage, current=current, area_cm2=1.0), model="auto"))


def _growing_charts(now: Snapshot, pinned: Sequence[Result], density: bool) -> list[Chart]:
    earlier = (Result(kind=curve.kind, curve=curve) for curve in now.earlier)
    if others := [each for each in (*pinned, *earlier) if each.kind == now.curve.kind]:
        growing = Result(kind=now.curve.kind, curve=now.curve, simulated=now.curve.simulated)
        return with_overlays(growing, others, density)
    return charts_for_curve(now.curve, density=density)


def _identity(result: Result) -> object:
    """A curve that was pinned is the same curve when its file is opened or fitted again."""
    return (result.file, result.label) if result.file and result.label else result.file or result


def _early_fit(live: LiveRun, now: Snapshot) -> Result | None:
    """Fit a whole light sweep while the bench is still switching off and closing its file."""
    if now.curve.kind != LIGHT_IV.name or now.curve.points != live.expected:
        return None
    try:
        return analyze(now.curve, **live.options)
    except AnalysisError:  # the run's own result will say why
        return None


def _figures_so_far(now: Snapshot, reading: Figures) -> Figures:
    curve, last = now.curve, now.last
    if isinstance(curve, IVCurve) and curve.kind == LIGHT_IV.name:
        found = figures_of_merit(curve)
        current = "j_sc_ma_cm2" if curve.area_cm2 else "i_sc"
        return {n: found.get(n) for n in ("efficiency", "v_oc", current, "fill_factor", "p_mp")}
    if isinstance(curve, TimeCurve) and curve.held not in ("voc", "isc"):
        power = math.nan if last.flags else last.voltage * last.current
        irradiance = last.irradiance if last.irradiance > 0 else curve.irradiance
        light = (irradiance or 0.0) * 1e-4 * (curve.area_cm2 or 0.0)
        efficiency = {"efficiency": _known(power / light)} if light else {}
        return {**efficiency, "power": _known(power, "W"), **reading}
    if isinstance(curve, CVCurve):
        return {"capacitance": _known(float(curve.capacitance[-1]), "F"), **reading}
    return reading


def _known(value: float, unit: str = "") -> Estimate | None:
    return Estimate(value, unit=unit) if math.isfinite(value) else None
