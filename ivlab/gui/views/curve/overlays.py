"""Draw other curves behind the one on screen, under names that tell them apart."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import PureWindowsPath

from ivlab.curves import Curve
from ivlab.report.charts import Chart, charts_for_curve, drafts_for
from ivlab.report.charts.shared.finish import finish
from ivlab.report.charts.shared.overlay import overlay
from ivlab.report.charts.shared.types import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Style
from ivlab.results import Result

_STYLES: tuple[Style, ...] = ("line", "dashed")
_LOOKS = list(product(_STYLES, (PURPLE, GREEN, ORANGE, SKY, GREY, BLUE)))  # red is the fit's
MOST_OVERLAYS = len(_LOOKS)

# What may tell two curves apart, the most telling first.
_TRAITS: tuple[Callable[[Curve], str], ...] = (
    lambda curve: (
        curve.sample or PureWindowsPath(curve.file or "").stem * (not curve.header.get("Started"))
    ),
    lambda curve: curve.label,
    lambda curve: f"{float(f'{curve.irradiance:.2g}'):g} W/m²" if curve.irradiance else "",
    lambda curve: "" if curve.temperature_c is None else f"{curve.temperature_c:.0f} °C",
)
# These say nothing about the cell, so only curves that are still alike are given them.
_ORIGINS: tuple[Callable[[Curve], str], ...] = (
    lambda curve: curve.header.get("Started", "")[:10],
    lambda curve: curve.header.get("Started", "")[11:19],
    lambda curve: PureWindowsPath(curve.file or "").parent.name,
    lambda curve: PureWindowsPath(curve.file or "").name,
)


def distinct_names(results: Sequence[Result]) -> list[str]:
    """Name curves by their sample, and by as little else as tells them apart."""
    names: list[tuple[str, ...]] = [() for _ in results]
    for trait in _TRAITS:
        longer = [
            (*n, trait(r.curve) if r.curve else "") for n, r in zip(names, results, strict=True)
        ]
        is_name = trait is _TRAITS[0] and (
            len(results) == 1 or any(r.curve and r.curve.sample for r in results)
        )
        if is_name or len(set(longer)) > len(set(names)):
            names = longer
    for origin in _ORIGINS:
        words = [origin(result.curve) if result.curve else "" for result in results]
        pairs = list(zip(names, words, strict=True))
        variants = Counter(name for name, _ in set(pairs))
        names = [(*name, word) if variants[name] > 1 else name for name, word in pairs]
    texts = [" · ".join(filter(None, name)) or "Curve" for name in names]
    return [f"{text} ({n})" if texts.count(text) > 1 else text for n, text in enumerate(texts, 1)]


def with_overlays(result: Result, others: Sequence[Result], density: bool) -> list[Chart]:
    """Return a result's charts with the others behind. A title says so if some had no room."""
    drawn = others[:MOST_OVERLAYS]
    own_name, *names = distinct_names([result, *drawn])
    behind = [
        (n, d) for n, r in zip(names, drawn, strict=True) for d in drafts_for(r, density=density)
    ]
    drafts = drafts_for(result, density=density)
    of_readings = {chart.key for chart in charts_for_curve(result.curve)} if result.curve else ()
    charts = []
    for draft in drafts:
        same = [(n, d) for n, d in behind if (d.key, d.y.label) == (draft.key, draft.y.label)]
        if same and (draft is drafts[0] or draft.key in of_readings):
            draft = _overlaid(draft, own_name, same, len(others))
        charts.append(finish(draft, result.simulated))
    return [chart for chart in charts if chart.traces]


def _overlaid(draft: Chart, name: str, behind: list[tuple[str, Chart]], wanted: int) -> Chart:
    together = overlay([draft, *(d for _, d in behind)], ["", *(n for n, _ in behind)])
    lines = (
        replace(trace, style=style, colour=colour)
        for trace, (style, colour) in zip(together.traces[1:], _LOOKS, strict=False)
    )
    # A second axis would bring more lines in the same colours.
    readings, *rest = (trace for trace in draft.traces if not trace.right)
    some = f" ({len(behind)} of {wanted} other curves)" * (len(behind) < wanted)
    return replace(
        draft,
        title=draft.title.removesuffix(" and P-V") + some,
        x=together.x,
        y=together.y,
        right=None,
        traces=(replace(readings, label=name), *rest, *lines),
    )
