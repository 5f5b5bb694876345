"""Draw a chart with matplotlib, without pyplot and so without a display."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import IO, Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ivlab.report.charts.shared.types import PALETTE, Axis, Chart, Trace
from ivlab.wording.rounding import power_of_ten

_CHARACTER, _LINE = 0.075, 0.19  # inches at full type size, like every length here
_LONGEST_LABEL = 44
_INK = "#30363d"

_LEGEND_LINE = 0.9 * _LINE
_LEGEND_ROWS = 3  # those for which a figure of the usual height has room
_RC: dict[Any, Any] = {
    "text.parse_math": False,  # a label is the user's text, dollar signs and all
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "savefig.bbox": "standard",
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.edgecolor": _INK,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.6,
}
_STYLES: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "", "marker": "o", "markersize": 3.4, "markeredgewidth": 0},
    "line": {"linewidth": 1.3, "zorder": 3},
    "dashed": {"linewidth": 1.1, "linestyle": (0, (4, 2)), "zorder": 1.9},
    "flagged": {"linestyle": "", "marker": "x", "markersize": 4.5, "markeredgewidth": 0.9},
    "marker": {"linestyle": "", "marker": "D", "markersize": 6.5, "mec": _INK, "zorder": 4},
}


@dataclass(frozen=True)
class Size:
    """The size of a figure, measured at full type size, and the factor that shrinks it all."""

    width: float = 4.8
    height: float = 3.5
    scale: float = 1.0

    @classmethod
    def for_print(cls, width_mm: float) -> "Size":
        """Return a figure of exactly this width, whose type is 7 to 8 points at that width."""
        scale = 0.85
        width = width_mm / 25.4 / scale
        return cls(width, min(max(0.82 * width, 2.8), 4.6), scale)


_USUAL_SIZE = Size()


def render(
    chart: Chart,
    stream: IO[bytes],
    format: str,
    *,
    titled: bool = True,
    salt: str = "ivlab",
    size: Size = _USUAL_SIZE,
) -> None:
    """Write the chart to ``stream``. SVGs on one page each need their own ``salt`` for ids."""
    settings = {**_RC, "svg.hashsalt": salt, "font.size": 9.5 * size.scale}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing", UserWarning)  # a name in any script
        dpi = 300 if size is _USUAL_SIZE else 600
        _figure(chart, titled, size).savefig(stream, format=format, dpi=dpi)


def _figure(chart: Chart, titled: bool, size: Size) -> Figure:
    # A long legend makes the figure taller, so that the plot keeps its height.
    columns, rows = _legend_shape(chart, size)
    size = replace(size, height=size.height + max(rows - _LEGEND_ROWS, 0) * _LEGEND_LINE)
    figure = Figure(figsize=(size.width * size.scale, size.height * size.scale))
    left = figure.add_axes((0.15, 0.15, 0.8, 0.7))
    right = left.twinx() if chart.right else left
    lines = [_plot(right if trace.right else left, trace) for trace in chart.traces]
    _set_axis(left, "x", chart.x, size)
    _set_axis(left, "y", chart.y, size)
    left.grid(axis="y" if chart.x.categories else "both")
    if chart.right:
        _set_axis(right, "y", chart.right, size)
        colour = next((PALETTE[t.colour] for t in chart.traces if t.right), _INK)
        right.yaxis.label.set_color(colour)
    top = 0.06
    if titled:
        figure.text(
            0.5,
            1 - top / size.height,
            _plain(chart.title),
            ha="center",
            va="top",
            size=11 * size.scale,
        )
        top += 1.2 * _LINE
    if rows:
        _add_legend(figure, chart, lines, columns, 1 - top / size.height, size)
    _place(chart, left, right, top + rows * _LEGEND_LINE + 0.06, size)
    if chart.simulated:
        figure.text(0.01, 0.012, "SIMULATED", color="#9a3412", size=7.5, weight="bold")
    return figure


def _plot(axes: Axes, trace: Trace) -> Line2D:
    colour = PALETTE[trace.colour % len(PALETTE)]
    if trace.y_error is not None:
        axes.vlines(trace.x, trace.y - trace.y_error, trace.y + trace.y_error, colour, lw=1)
    style = _STYLES[trace.style]
    if trace.style == "points" and len(trace.x) <= 15:
        style = {**style, "markersize": 5}
    return axes.plot(trace.x, trace.y, color=colour, **style)[0]


def _set_axis(axes: Axes, which: str, axis: Axis, size: Size) -> None:
    drawn: DrawnAxis = getattr(axes, f"{which}axis")
    drawn.set_label_text(_plain(axis.label, 60))
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})
    if axis.categories:
        room = 24
        drawn.set_ticks(range(len(axis.categories)), [_plain(c, room) for c in axis.categories])
        if _is_crowded(axis, size):
            for label in drawn.get_ticklabels():
                label.set(rotation=35, size=8.5 * size.scale, ha="right", rotation_mode="anchor")
    elif axis.log:
        _set_log_ticks(drawn, *getattr(axes, f"get_{which}lim")())
    else:
        drawn.set_major_locator(_even_ticks())


def _even_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10])


def _set_log_ticks(drawn: DrawnAxis, low: float, high: float) -> None:
    # matplotlib's own log labels are mathtext, which with its minor ticks triples the drawing time.
    steps = (1.0,) if high / low > 100 else (1.0, 2.0, 5.0)
    drawn.set_major_locator(LogLocator(subs=steps, numticks=9) if high / low > 5 else _even_ticks())
    drawn.set_minor_locator(NullLocator())
    drawn.set_major_formatter(FuncFormatter(lambda value, _: _log_label(value, low, high)))


def _log_label(value: float, low: float, high: float) -> str:
    if value <= 0 or (low > 1e-3 and high < 1e4):
        return f"{value:g}"
    exponent = math.floor(math.log10(value) + 1e-9)
    mantissa = f"{value / 10.0**exponent:.3g}"
    return ("" if mantissa == "1" else f"{mantissa}×") + power_of_ten(exponent)


def _legend_shape(chart: Chart, size: Size) -> tuple[int, int]:
    """Return the columns and rows of the legend. A chart that needs none has no rows."""
    widths = [0.4 + 0.88 * _CHARACTER * len(_plain(t.label)) for t in chart.traces if t.label]
    if len(widths) < (1 if any(trace.style == "flagged" for trace in chart.traces) else 2):
        return 0, 0
    columns = len(widths) if sum(widths) < size.width else max(int(size.width / max(widths)), 1)
    return columns, math.ceil(len(widths) / columns)


def _add_legend(
    figure: Figure, chart: Chart, lines: list[Line2D], columns: int, top: float, size: Size
) -> None:
    """Put the legend above the plot, where it hides no reading."""
    entries = [
        (line, _plain(t.label)) for line, t in zip(lines, chart.traces, strict=True) if t.label
    ]
    figure.legend(
        [line for line, _ in entries],
        [f"\u200b{label}" if label[0] == "_" else label for _, label in entries],  # "_" would hide
        loc="upper center",
        bbox_to_anchor=(0.5, top),
        ncols=columns,
        frameon=False,
        fontsize=8.5 * size.scale,
        borderpad=0,
        borderaxespad=0,
        handlelength=1.6,
        handletextpad=0.4,
        columnspacing=1.1,
        labelspacing=0.35,
    )


def _place(chart: Chart, left: Axes, right: Axes, top: float, size: Size) -> None:
    """Set the margins by counting characters; a layout engine would draw everything twice."""
    before = _margin(left)
    after = _margin(right) if chart.right else 0.22
    below = 1.05 if _is_crowded(chart.x, size) else 0.5
    width, height = size.width - before - after, size.height - below - top
    left.set_position(
        (before / size.width, below / size.height, width / size.width, height / size.height)
    )
    if chart.equal_aspect:
        left.set_aspect("equal", adjustable="datalim")
    # Fixed places spare matplotlib measuring every tick label to find them.
    left.xaxis.set_label_coords(0.5, (0.21 - below) / height)
    left.yaxis.set_label_coords((0.2 - before) / width, 0.5)
    if chart.right:
        right.yaxis.set_label_coords(1 + (after - 0.2) / width, 0.5)
    for axes in {left, right}:
        axes.set_title("", y=1.0)


def _margin(axes: Axes) -> float:
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs()))
    return 0.36 + _CHARACTER * max([4, *map(len, labels)])


def _is_crowded(axis: Axis, size: Size) -> bool:
    longest = max(map(len, axis.categories), default=0)
    return longest * len(axis.categories) * _CHARACTER > 0.75 * size.width


def _plain(text: str, room: int = _LONGEST_LABEL) -> str:
    """Return one printable line, shortened in the middle, since names differ at their ends."""
    line = "".join(character if character.isprintable() else " " for character in text)
    return line if len(line) <= room else f"{line[: room // 2 - 1]}…{line[-(room // 2) :]}"
