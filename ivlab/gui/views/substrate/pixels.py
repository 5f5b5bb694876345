"""The figures and curves of a substrate's pixels. All of this runs off the GUI thread."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ivlab.curves import TimeCurve
from ivlab.extraction.groups.pixels import DEAD, WORKING, find_pixels
from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.documents import results_of
from ivlab.gui.background.runs.run_entry import DIRECTIONS, Entry, Figures, figures_of, with_figures
from ivlab.gui.views.curve.chart_sets import live_charts
from ivlab.gui.views.figure_columns import DO_NOT_QUOTE, EFFICIENCY
from ivlab.kinds import LIGHT_IV, MPPT
from ivlab.report.charts import PALETTE, Chart, Trace, drafts_for
from ivlab.report.charts.shared.finish import finish
from ivlab.report.charts.shared.overlay import overlay
from ivlab.report.formatting import format_brief, label_of
from ivlab.results import Result, grouped

EXCLUDED = "excluded"
_LATEST_RUNS = 3  # of each pixel, which are enough to find the one that counts


class Substrate(NamedTuple):
    name: str
    simulated: bool  # a rehearsal is never mixed with a real substrate of the same name


@dataclass(frozen=True)
class PixelSummary:
    name: str
    state: str
    entry: Entry  # of the run that counts, or else of its latest
    sweeps: list[Result] = field(default_factory=list)  # the one that counts comes first
    figures: Figures = field(default_factory=Figures)
    tracked: str = ""  # the efficiency of its latest track, as it is shown

    @property
    def merit(self) -> tuple[float, ...]:
        """What the best pixel is chosen by: sound figures, then efficiency or else power."""
        values = self.sweeps[0].values if self.sweeps and self.state == WORKING else {}
        numbers = [float(values[name]) for name in ("efficiency", "p_mp") if name in values]
        return (not self.figures.serious, *numbers) if numbers else ()


def summarise(entries: Sequence[Entry]) -> dict[str, PixelSummary]:
    """Return each pixel of a substrate, from its runs with the newest first."""
    by_pixel = grouped(entries, lambda entry: entry.pixel)
    sweeps = {
        str(entry.path): entry
        for runs in by_pixel.values()
        for entry in [e for e in runs if e.measurement == LIGHT_IV.name][:_LATEST_RUNS]
    }
    results = results_of([entry.path for entry in sweeps.values()], best_model=False)
    found = {}
    for pixel in find_pixels(results, DIRECTIONS[0])[0]:
        both = list(dict.fromkeys([pixel.counted, *pixel.sweeps.values()]))
        entry = sweeps[pixel.counted.file or ""]
        found[entry.pixel] = PixelSummary(entry.pixel, pixel.state, entry, both, figures_of(both))
    for name, runs in by_pixel.items():
        summary = found.get(name) or PixelSummary(name, _state_without_sweep(runs[0]), runs[0])
        tracks = (e for e in runs if e.measurement == MPPT.name and e.excluded is None)
        found[name] = replace(summary, tracked=next(map(_tracked_efficiency, tracks), ""))
    return found


def best_of(pixels: Sequence[PixelSummary]) -> PixelSummary | None:
    return max((each for each in pixels if each.merit), key=lambda each: each.merit, default=None)


def chart_and_reading(
    pixels: Sequence[PixelSummary], live: LiveRun | None
) -> tuple[list[Chart], str]:
    """Return the chart of the pixels or, while one is tracked, its track and its latest figure."""
    if not (live and live.count and isinstance(live.snapshot().curve, TimeCurve)):
        return _pixel_chart(pixels, live), ""
    now = live_charts(live, (), density=False)
    name, value = next(iter(now.figures.items()), ("power", None))
    of_pixel = f" of pixel {live.pixel}" * bool(live.pixel)
    return now.charts()[
        :1
    ], f"{label_of(name)}{of_pixel}: {format_brief(name, value) if value else '–'}"


def _pixel_chart(pixels: Sequence[PixelSummary], live: LiveRun | None) -> list[Chart]:
    """Return the sweeps on one chart: a colour a pixel, and the forward sweep dashed."""
    best, sweeps = best_of(pixels), {p.name: p.sweeps for p in pixels if p.state != DEAD}
    if live and live.count and (now := live.snapshot()).curve.kind == LIGHT_IV.name:
        sweeps[live.pixel] = [Result(kind=c.kind, curve=c) for c in (now.curve, *now.earlier)]
    curves = [r.curve for each in sweeps.values() for r in each if r.curve]
    density = all(curve.area_cm2 for curve in curves)
    drafts, traces = [], []
    for name, results in sweeps.items():
        is_best = best is not None and name == best.name and len(sweeps) > 1
        for result in (each for each in results if each.curve and each.curve.points > 1):
            draft = drafts_for(result, density=density)[0]
            dashed = len(results) > 1 and getattr(result.curve, "direction", "") == "forward"
            title = f"{name or 'Cell'}{' (best)' * is_best}" * (not dashed)
            colour, readings = _colour(name, pixels), draft.traces[0]
            traces.append(
                Trace(readings.x, readings.y, title, "dashed" if dashed else "line", colour)
            )
            if is_best and result is results[0]:
                traces += _maximum(readings, colour)
            drafts.append(draft)
    if not drafts:
        return []
    title = "Pixels" + ", forward sweeps dashed" * any(t.style == "dashed" for t in traces)
    chart = replace(
        overlay(drafts, [""] * len(drafts)), key="pixels", title=title, traces=tuple(traces)
    )
    return [finish(chart, any(curve.simulated for curve in curves))]


def _colour(name: str, pixels: Sequence[PixelSummary]) -> int:
    """A pixel keeps its colour while the others come and go."""
    names = [pixel.name for pixel in pixels]
    return (names.index(name) if name in names else len(names)) % len(PALETTE)


def _maximum(readings: Trace, colour: int) -> list[Trace]:
    at = [int(np.nanargmax(readings.x * readings.y))]
    return [Trace(readings.x[at], readings.y[at], "", "marker", colour)]


def _tracked_efficiency(track: Entry) -> str:
    figures = with_figures(track).figures or Figures()
    text = EFFICIENCY.text(figures, "") + " (cut)" * (track.status != FINISHED)
    return DO_NOT_QUOTE if figures.serious else text


def _state_without_sweep(latest: Entry) -> str:
    if latest.excluded is not None:
        return EXCLUDED
    return (with_figures(latest).figures or Figures()).state or "no sweep"
