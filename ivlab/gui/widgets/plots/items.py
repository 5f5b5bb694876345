"""From a chart's axes and traces to pyqtgraph's items."""

from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter, QPen, QPolygonF

from ivlab.curves import FloatArray
from ivlab.gui.widgets import theme
from ivlab.report.charts import PALETTE, Axis, Chart, Trace

Span = tuple[float, float]

_MANY = 300  # points; beyond it, wide smooth lines and large dots take too long to draw
_LEAST_TEXT = 26  # pixels; keeps a growing curve's axis from shifting at every new tick
_SYMBOLS = {"points": ("o", 6, 1), "flagged": ("x", 9, 3), "marker": ("d", 16, 4)}  # size, layer
_DASHES = "<b>-&#8288;&nbsp;-&#8288;</b>"  # the word joiners keep the line from breaking there
_GLYPHS = {"points": "●", "line": "━", "dashed": _DASHES, "flagged": "✕", "marker": "◆"}
_MIDDLE = Qt.TextElideMode.ElideMiddle
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class ChartAxis(pg.AxisItem):
    """An axis whose positions are log₁₀ of the value if the chart's axis is logarithmic."""

    def __init__(self, side: str) -> None:
        self.axis = Axis("")
        super().__init__(side, pen=theme.EDGE, textPen=theme.MUTED, tickPen=theme.EDGE)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=theme.font(11), maxTickLevel=0, maxTextLevel=0, tickLength=4)
        self.setStyle(hideOverlappingLabels=False)
        self.label.setFont(theme.font(12))

    def describe(self, axis: Axis) -> None:
        before, self.axis = self.axis, axis
        if (axis.log, axis.categories) != (before.log, before.categories):
            self.setTicks(None)
        self.fit_label()

    def fit_label(self) -> None:
        """Give the unit alone where a small plot has no room for the whole name."""
        axis, room = self.axis, self.width() if self.orientation == "bottom" else self.height()
        if axis.categories:
            each = room / len(axis.categories) - 6 if self.orientation == "bottom" else 200
            names = (
                theme.metrics(11).elidedText(name, _MIDDLE, int(each)) for name in axis.categories
            )
            self.setTicks([list(enumerate(names))])
        fits = theme.metrics(12).horizontalAdvance(axis.label) <= room + 4
        if (text := escape(axis.label if fits else axis.unit or axis.name)) != self.labelText:
            self.setLabel(text)
            self.resizeEvent()  # puts the label in the middle again

    def width_for(self, span: Span) -> int:
        """Return the pixels that the label and the numbers of this span need side by side."""
        values = [value for _, ticks in self.tickValues(*span, 400) for value in ticks]
        texts = self.axis.categories or self.tickStrings(values, 1, 1)
        return max([_LEAST_TEXT, *map(theme.metrics(11).horizontalAdvance, texts)]) + 28

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        room = 55 if self.orientation == "bottom" else 30
        if not np.isfinite(rough := (high - low) / max(size / room, 2.5)) or rough <= 0:
            return []
        if self.axis.log and high - low < 2.2:
            return [(1.0, _within_decades(low, high, rough))]
        step = max(np.ceil(rough), 1.0) if self.axis.log else _round_step(rough)
        inset = 8 * (high - low) / max(size, 32)  # a number at the very end has no room
        for _ in range(2):
            if len(_multiples(step, low + inset, high - inset)) < 2:  # one alone gives no scale
                step = max(step // 2, 1.0) if self.axis.log else _round_step(step / 2.6)
        return [(step, _multiples(step, low, high))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        texts = map(_power, values) if self.axis.log else (f"{v + 0.0:.9g}" for v in values)
        return [text.replace("-", "−") for text in texts]


def _multiples(step: float, low: float, high: float) -> list[float]:
    return list(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1))


def _round_step(rough: float) -> float:
    decade = 10.0 ** np.floor(np.log10(rough))
    return float(next(m * decade for m in (1, 2, 5, 10) if m * decade >= rough))


def _within_decades(low: float, high: float, rough: float) -> list[float]:
    low, high = np.clip((low, high), -300, 300)
    if high - low < 0.5:
        step = _round_step(10**high * rough * np.log(10))
        return list(np.log10(step * np.arange(np.ceil(10**low / step), 10**high / step)))
    marks = np.log10((1, 2, 5) if rough < 0.4 else (1, 3))
    ticks = (np.arange(np.floor(low), high)[:, None] + marks).ravel()
    return list(ticks[(ticks >= low) & (ticks <= high)])


def _power(position: float) -> str:
    exponent = int(np.floor(position + 1e-9))
    if -3 < exponent < 4:
        return f"{10**position:.6g}"
    mantissa = f"{10 ** (position - exponent):.5g}×".removeprefix("1×")
    return f"{mantissa}10{str(exponent).translate(_SUPERSCRIPTS)}"


def positions(values: Any, axis: Axis) -> FloatArray:
    return np.log10(values) if axis.log else np.asarray(values, float)


def span_of(axis: Axis, columns: list[FloatArray]) -> Span:
    """Return the positions between which an axis opens."""
    if axis.limits:
        low, high = positions(axis.limits, axis)
        return low, high
    if not columns:
        return 0.0, 1.0
    shown = positions(np.concatenate(columns), axis)
    low, high = float(shown.min()), float(shown.max())
    margin = 0.06 * (high - low) or 0.05 * abs(high) or 0.5
    return low - margin, high + margin


def legend_of(chart: Chart) -> list[str]:
    entries = (
        f'<nobr><span style="color:{PALETTE[trace.colour]}">{_GLYPHS.get(trace.style, "●")}</span>'
        f" {escape(_shortened(trace.label))}</nobr>"
        for trace in chart.traces
        if trace.label
    )
    return list(dict.fromkeys(entries))


def _shortened(name: str) -> str:
    """Names of files may differ at either end, so the middle is left out."""
    return name if len(name) <= 56 else f"{name[:27]}…{name[-28:]}"


def _pixel_ratio(item: Any) -> float:
    """Qt counts a plot's line widths in the screen's own pixels, however small those are."""
    return float(item.getViewWidget().devicePixelRatioF())


@cache  # pyqtgraph keeps a picture of the symbol for every pen and brush object that it meets
def _paints(style: str, colour: int) -> tuple[QPen, QBrush]:
    fill = pg.mkColor(PALETTE[colour])
    fill.setAlpha(150 if style == "points" else 255)  # a fit shows through its readings
    return pg.mkPen(theme.INK if style == "marker" else None), pg.mkBrush(fill)


class SmallPoints(pg.GraphicsObject):
    """Many small points in one call to Qt, where a scatter plot would style each in Python."""

    def __init__(self) -> None:
        super().__init__()
        self._points, self._pen = QPolygonF(), QPen()

    def put(self, x: FloatArray, y: FloatArray, colour: str) -> None:
        self._points = pg.functions.create_qpolygonf(len(x))
        pg.functions.ndarray_from_qpolygonf(self._points)[:] = np.column_stack((x, y))
        self._pen = pg.mkPen(colour, width=3 * _pixel_ratio(self))
        self.update()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        # Mapped first: on axes of very different scales Qt would smear each point into a line.
        on_screen = painter.transform().map(self._points)
        painter.resetTransform()
        painter.setPen(self._pen)
        painter.drawPoints(on_screen)


class TracePainter:
    """Draws traces in a view box. Items are used again, as making them is slow."""

    def __init__(self, view: pg.ViewBox) -> None:
        self._view = view
        self._items: dict[type, list[Any]] = {
            kind: [] for kind in (pg.PlotCurveItem, pg.ScatterPlotItem, SmallPoints)
        }
        self._used = dict.fromkeys(self._items, 0)

    def begin(self) -> None:
        self._used = dict.fromkeys(self._items, 0)

    def end(self) -> None:
        for kind, items in self._items.items():
            for item in items[self._used[kind] :]:
                item.hide()

    def draw(self, trace: Trace, x: FloatArray, y: FloatArray) -> None:
        if trace.style in ("line", "dashed"):
            self._draw_line(trace, x, y)
        elif trace.style == "points" and len(x) > _MANY:
            self._next(SmallPoints, 1).put(x, y, PALETTE[trace.colour])
        else:
            every = len(x) // (_MANY + 1) + 1  # so many crosses would only overlap
            self._draw_symbols(trace, x[::every], y[::every])

    def draw_bars(self, trace: Trace, x: FloatArray, low: FloatArray, high: FloatArray) -> None:
        known = np.isfinite(low) & np.isfinite(high)
        ends = np.column_stack((low[known], high[known])).ravel()
        bars = self._next(pg.PlotCurveItem, 0)
        bars.setData(x[known].repeat(2), ends, pen=pg.mkPen(PALETTE[trace.colour]), connect="pairs")

    def _draw_line(self, trace: Trace, x: FloatArray, y: FloatArray) -> None:
        smooth = len(x) <= _MANY
        pen = pg.mkPen(PALETTE[trace.colour], width=1.6 * _pixel_ratio(self._view) if smooth else 1)
        if trace.style == "dashed":
            pen.setStyle(Qt.PenStyle.DashLine)
        line = self._next(pg.PlotCurveItem, 3 if trace.label == "Fit" else 2)
        line.setData(x, y, pen=pen, antialias=smooth, connect="all")

    def _draw_symbols(self, trace: Trace, x: FloatArray, y: FloatArray) -> None:
        symbol, size, depth = _SYMBOLS.get(trace.style, _SYMBOLS["points"])
        edge, fill = _paints(trace.style, trace.colour)
        dots = self._next(pg.ScatterPlotItem, depth)
        dots.setData(x=x, y=y, symbol=symbol, size=size, pen=edge, brush=fill, antialias=True)

    def _next(self, kind: type, depth: int) -> Any:
        items = self._items[kind]
        if self._used[kind] == len(items):
            items.append(kind())
            self._view.addItem(items[-1], ignoreBounds=True)
        item = items[self._used[kind]]
        self._used[kind] += 1
        item.setZValue(depth)
        item.show()
        return item
