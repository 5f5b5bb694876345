"""Draw several curves of one kind on one chart."""

from collections.abc import Sequence
from dataclasses import replace

from ivlab.report.charts.shared.types import PALETTE, Axis, Chart, Trace

MOST_CURVES = 2 * len(PALETTE)  # solid, then dashed


def overlay(drafts: Sequence[Chart], labels: Sequence[str]) -> Chart:
    """Return the readings of these drafts, which share their axes, as one line each."""
    traces = [
        Trace(
            draft.traces[0].x,
            draft.traces[0].y,
            label,
            "line" if number < len(PALETTE) else "dashed",
            number % len(PALETTE),
        )
        for number, (draft, label) in enumerate(zip(drafts, labels, strict=True))
    ]
    first = drafts[0]
    return Chart(
        f"{first.key}_overlay",
        "The curves together",
        _widest([draft.x for draft in drafts]),
        _widest([draft.y for draft in drafts]),
        tuple(traces),
        equal_aspect=first.equal_aspect,
    )


def _widest(axes: list[Axis]) -> Axis:
    views = [axis.limits for axis in axes if axis.limits]
    limits = (min(low for low, _ in views), max(high for _, high in views)) if views else None
    return replace(axes[0], limits=limits)
