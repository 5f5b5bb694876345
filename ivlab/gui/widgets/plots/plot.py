"""One chart on screen, with its legend, cursor read-out and the edges of the fit range."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPointF, Qt, pyqtSignal
from PyQt5.QtWidgets import QLabel, QSizePolicy, QWidget

from ivlab.curves import FloatArray
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import column, label, sure
from ivlab.gui.widgets.plots.items import (
    ChartAxis,
    Span,
    TracePainter,
    legend_of,
    positions,
    span_of,
)
from ivlab.quantities import parse_quantity
from ivlab.report.charts import Axis, Chart, Trace

_SNAP_PIXELS = 14
_RIGHT_MARGIN = 14


class Plot(QWidget):
    range_dragged = pyqtSignal(float, float)  # V

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.legend, self.readout = QLabel(), label("", "small")
        self.legend.setProperty("look", "small")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        self._axes = {side: ChartAxis(side) for side in ("bottom", "left", "right")}
        self.canvas = pg.PlotWidget(background="w", axisItems=self._axes, enableMenu=False)
        self.canvas.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view = self.canvas.getViewBox()
        self._pens = TracePainter(self.view)
        self._drawn: list[tuple[Trace, FloatArray, FloatArray]] = []
        self._home: tuple[Span, Span] = ((0, 1), (0, 1))
        self._right: Span = (0, 1)
        self.margins = (0, 0)
        self._zoomed = False
        self._fit_range: Span = (0, 0)
        self._set_up_view()
        self.edges = [self._edge(index) for index in range(2)]
        self.readout.setObjectName("readout")
        self.readout.setParent(self.canvas)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self.legend.setMinimumWidth(1)
        self.setLayout(column(self.legend, (self.canvas, 1), gap=1))

    def show_chart(
        self, chart: Chart, *, known: Sequence[str] = (), above: "Plot | None" = None
    ) -> None:
        """Draw a chart. The legend leaves out what is ``known`` from a neighbour's.

        The plot ``above`` lends its x axis.
        """
        before, self.chart = self.chart, chart
        self._zoomed &= before is not None and _frame_of(before) == _frame_of(chart)
        title = f'<b style="color:{theme.INK}; font-size:13px">{escape(chart.title)}</b>'
        entries = [entry for entry in legend_of(chart) if entry not in known]
        self.legend.setText(" &nbsp;&nbsp; ".join([title, *entries]))
        self._axes["bottom"].describe(chart.x)
        self._axes["left"].describe(chart.y)
        self._axes["right"].describe(chart.right or Axis(""))
        self._axes["right"].setStyle(
            showValues=bool(chart.right), tickAlpha=255 * bool(chart.right)
        )
        self._home = (
            above._home[0] if above else span_of(chart.x, [trace.x for trace in chart.traces]),
            span_of(chart.y, list(_heights_to_show(chart))),
        )
        if chart.right:
            self._right = span_of(chart.right, [t.y for t in chart.traces if t.right])
        right = self._axes["right"].width_for(self._right) if chart.right else _RIGHT_MARGIN
        self.margins = (self._axes["left"].width_for(self._home[1]), right)
        self._draw(chart)
        self.view.setAspectLocked(chart.equal_aspect)
        self._go_home_unless_zoomed()
        self._follow_with_right_axis()

    def name_x_axis(self, named: bool) -> None:
        self._axes["bottom"].showLabel(named and bool(sure(self.chart).x.label))

    def set_margins(self, left: int, right: int) -> None:
        """Make room for the axes: the plot's own ``margins``, or more to line up with another."""
        for side, width in (("left", left), ("right", right)):
            if self._axes[side].fixedWidth != width:
                self._axes[side].setWidth(width)

    def show_fit_range(self, volts: Span | None) -> None:
        shown = volts is not None and self._volts_per_unit() is not None
        for index, edge in enumerate(self.edges):
            edge.setVisible(shown)
            if volts and (unit := self._volts_per_unit()):
                # An edge beyond the view waits at its border, where it can be taken hold of.
                low, high = self._home[0]
                inset = 0.008 * (high - low)
                edge.setValue(float(np.clip(volts[index] / unit, low + inset, high - inset)))
                self._fit_range = volts

    def reset_view(self) -> None:
        self._zoomed = False
        self._go_home_unless_zoomed()

    def leaveEvent(self, event: QEvent | None) -> None:
        self.readout.hide()

    def _set_up_view(self) -> None:
        self.canvas.hideButtons()
        self.canvas.showAxis("right")
        self.canvas.getPlotItem().layout.setContentsMargins(0, 6, 0, 3)
        self._axes["right"].unlinkFromView()
        for axis in self._axes.values():
            axis.geometryChanged.connect(axis.fit_label)
        for side in ("left", "bottom"):
            self._axes[side].setGrid(70)
            self._axes[side].setZValue(-1000)
        self.view.disableAutoRange()
        self.view.sigRangeChangedManually.connect(self._note_zoom)
        self.view.sigResized.connect(self._go_home_unless_zoomed)
        self.view.sigYRangeChanged.connect(self._follow_with_right_axis)
        self.canvas.scene().sigMouseMoved.connect(self._read_cursor)
        self.canvas.scene().sigMouseClicked.connect(self._reset_on_double_click)

    def _edge(self, index: int) -> Any:
        pen = pg.mkPen(theme.MUTED, style=Qt.PenStyle.DotLine)
        edge = pg.InfiniteLine(movable=True, pen=pen, hoverPen=pg.mkPen(theme.ACCENT, width=3))
        edge.addMarker("<|>", 0.5, 10)
        edge.setCursor(Qt.CursorShape.SizeHorCursor)
        edge.setToolTip("Drag to change the fit range")
        edge.setZValue(10)
        edge.hide()
        edge.sigPositionChangeFinished.connect(lambda: self._dragged(index))
        self.view.addItem(edge, ignoreBounds=True)
        return edge

    def _dragged(self, index: int) -> None:
        volts = self.edges[index].value() * (self._volts_per_unit() or 1.0)
        self.range_dragged.emit(*sorted((float(f"{volts:.4g}"), self._fit_range[1 - index])))

    def _volts_per_unit(self) -> float | None:
        unit = self.chart.x.unit if self.chart else ""
        return parse_quantity(f"1 {unit}", "V") if unit in ("V", "mV", "µV", "kV") else None

    def _draw(self, chart: Chart) -> None:
        self._pens.begin()
        self._drawn = []
        for trace in chart.traces:
            x, y = positions(trace.x, chart.x), self._heights(trace, trace.y)
            self._pens.draw(trace, x, y)
            self._drawn.append((trace, x, y))
            if trace.y_error is not None:
                with np.errstate(all="ignore"):
                    ends = [self._heights(trace, trace.y + s * trace.y_error) for s in (-1, 1)]
                self._pens.draw_bars(trace, x, *ends)
        self._pens.end()

    def _heights(self, trace: Trace, values: FloatArray) -> FloatArray:
        """The right-hand axis shares the view, so that both zoom together."""
        chart = sure(self.chart)
        if trace.right and chart.right:
            return _rescaled(positions(values, chart.right), self._right, self._home[1])
        return positions(values, chart.y)

    def _follow_with_right_axis(self, *_: object) -> None:
        shown = np.array(self.view.viewRange()[1])
        self._axes["right"].setRange(*_rescaled(shown, self._home[1], self._right))

    def _reset_on_double_click(self, click: Any) -> None:
        if click.double():
            self.reset_view()

    def _note_zoom(self, *_: object) -> None:
        self._zoomed = True

    def _go_home_unless_zoomed(self, *_: object) -> None:
        if not self._zoomed:
            self.view.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)

    def _read_cursor(self, place: QPointF) -> None:
        """Say where the cursor is or, if it is close to a point, that point's own values."""
        if not (chart := self.chart) or not self.view.sceneBoundingRect().contains(place):
            self.readout.hide()
            return
        cursor, (wide, high) = self.view.mapSceneToView(place), self.view.viewPixelSize()
        x, y = _value(cursor.x(), chart.x), _value(cursor.y(), chart.y)
        name, y_axis, nearest = "", chart.y, float(_SNAP_PIXELS)
        for trace, xs, ys in self._drawn:
            away = np.hypot((xs - cursor.x()) / wide, (ys - cursor.y()) / high)
            # Readings come before the lines that run through them.
            away += _SNAP_PIXELS / 2 * (trace.style in ("line", "dashed"))
            if away[index := int(away.argmin())] < nearest:
                x, y, name, nearest = trace.x[index], trace.y[index], trace.label, away[index]
                y_axis = chart.right if trace.right and chart.right else chart.y
        where = f"{x:.5g} {chart.x.unit}, {y:.5g} {y_axis.unit}"
        self.readout.setText(f"{where} ({name})" if name else where)
        self.readout.adjustSize()
        self.readout.move(self.canvas.width() - self.margins[1] - self.readout.width() - 2, 0)
        self.readout.show()


def _heights_to_show(chart: Chart) -> Iterator[FloatArray]:
    """Where groups are compared, the intervals are the answer, so they are shown whole."""
    for trace in (trace for trace in chart.traces if not trace.right):
        yield trace.y
        if trace.y_error is not None and chart.x.categories and not chart.y.log:
            yield from (trace.y + sign * np.nan_to_num(trace.y_error) for sign in (-1, 1))


def _frame_of(chart: Chart) -> tuple[str, ...]:
    return chart.key, chart.x.label, chart.y.label


def _rescaled(values: FloatArray, source: Span, target: Span) -> FloatArray:
    return target[0] + (values - source[0]) * (target[1] - target[0]) / (source[1] - source[0])


def _value(position: float, axis: Axis) -> float:
    return float(10 ** min(position, 300.0)) if axis.log else position
