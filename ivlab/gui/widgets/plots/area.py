"""The charts and tables of one result: an overview, or any one of them at full size."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import zip_longest

import numpy as np
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QApplication, QFrame, QStackedLayout

from ivlab import results
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import Combo, column, copy_text, label, panel, row, sure
from ivlab.gui.widgets.plots.items import Span, legend_of
from ivlab.gui.widgets.plots.plot import Plot
from ivlab.gui.widgets.result_tables import fill_with_table
from ivlab.gui.widgets.tables import Table, for_spreadsheet
from ivlab.report.charts import Axis, Chart, Trace

_OVERVIEW = ""
# Pixels. The overview shows only as many charts as have room to be read.
_WIDTH_FOR_TWO_COLUMNS, _HEIGHT_FOR_RESIDUALS, _HEIGHT_OF_A_CHART = 820, 370, 200
_HEIGHT_FOR_LINKS = 320


class PlotArea(QFrame):
    range_dragged = pyqtSignal(float, float)

    def __init__(self, most_beside: int = 2) -> None:
        super().__init__()
        self.setObjectName("card")
        self.charts: Sequence[Chart] = ()
        self._tables: Mapping[str, results.Table] = {}
        self._fit_range: Span | None = None
        self._choices: list[tuple[str, str]] = []
        self._room = (0, False)
        self.more = label("", "small", wrap=True)
        self.more.setTextFormat(Qt.TextFormat.RichText)
        self.more.setTextInteractionFlags(Qt.TextInteractionFlag.LinksAccessibleByMouse)
        self.more.linkActivated.connect(lambda number: self.choose(self._choices[int(number)][1]))
        self.choice = Combo(characters=22)
        self.choice.setAccessibleName("Chart")
        self.choice.activated.connect(self._arrange)
        self.tools = row(self.choice, None)
        self.plots = [Plot() for _ in range(2 + most_beside)]
        self.main, self._below, *beside = self.plots
        for plot in self.plots:
            plot.range_dragged.connect(self.range_dragged)
        self._shared_x = False
        self.main.view.sigXRangeChanged.connect(self._zoom_together)
        self._side = panel(column(*((plot, 1) for plot in beside), gap=4))
        self._stack = column((self.main, 6), (self._below, 2), gap=4)
        self._grid = row((self._stack, 4), (self._side, 3))
        self.table, self.words = Table(wrap=True), label("", "empty", wrap=True)
        self.words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.words.setMargin(40)
        self._pages = QStackedLayout()
        for page in (panel(self._grid), self.table, self.words):
            self._pages.addWidget(page)
        self.setLayout(
            column(self.tools, (self._pages, 1), self.more, gap=6, margins=(12, 8, 12, 6))
        )

    def rehearse(self) -> None:
        """Draw once unseen, as Qt's first frame of a plot takes several times as long."""
        line, axis = np.arange(2.0), Axis("Voltage", "V")
        traces = tuple(Trace(line, line, style, style) for style in ("points", "line", "marker"))
        self.show_charts([Chart(key, key, axis, axis, traces, axis) for key in "ab"], None, (0, 1))
        self.grab()

    @property
    def shown(self) -> list[Chart]:
        """The charts on screen, the largest first."""
        plots = [plot for plot in self.plots if not plot.isHidden()]
        return [plot.chart for plot in plots if plot.chart and not self._pages.currentIndex()]

    def say(self, words: str) -> None:
        self.words.setText(words)
        self.show_charts(())

    def show_charts(
        self,
        charts: Sequence[Chart],
        tables: Mapping[str, results.Table] | None = None,
        fit_range: Span | None = None,
    ) -> None:
        self.charts, self._tables, self._fit_range = charts, tables or {}, fit_range
        choices = [("Overview", _OVERVIEW)] * (len(charts) > 1)
        choices += [(chart.title, chart.key) for chart in charts]
        choices += [(f"Table: {each.title}", f"table {key}") for key, each in self._tables.items()]
        if choices != self._choices:
            # A chart that was alone has not been chosen over the overview.
            self.choice.offer(choices, self.choice.currentData() if self._chosen() else None)
            self._choices = choices
        self.choice.setVisible(len(choices) > 1)
        self._arrange()

    def choose(self, key: str) -> None:
        self.choice.choose(key)
        self._arrange()

    def reset_views(self) -> None:
        for plot in self.plots:
            plot.reset_view()

    def copy_picture(self) -> None:
        sure(QApplication.clipboard()).setPixmap(sure(self._pages.currentWidget()).grab())

    def copy_numbers(self) -> None:
        """Copy the table on screen, or else the points of the largest chart."""
        if not self.shown:
            self.table.copy()
            return
        chart = self.shown[0]
        rows = [["Trace", chart.x.label, chart.y.label, chart.right.label if chart.right else ""]]
        for trace in chart.traces:
            for x, y in zip(trace.x, trace.y, strict=True):
                rows.append([trace.label, f"{x:.9g}", *[""] * trace.right, f"{y:.9g}"])
        copy_text(for_spreadsheet(rows))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._room != self._room_for_charts():
            self._arrange()
        else:
            self._link_to_the_rest()

    def _room_for_charts(self) -> tuple[int, bool]:
        """Return how many charts fit beside the main one, and whether one fits below it."""
        beside = min(self.height() // _HEIGHT_OF_A_CHART, len(self.plots) - 2)
        wide = self.width() >= _WIDTH_FOR_TWO_COLUMNS
        return beside * wide, self.height() >= _HEIGHT_FOR_RESIDUALS

    def _chosen(self) -> bool:
        return self.choice.currentIndex() > 0

    def _arrange(self) -> None:
        chosen, self._room = self.choice.currentData(), self._room_for_charts()
        if chosen is None:
            self._pages.setCurrentWidget(self.words)
        elif chosen.startswith("table "):
            fill_with_table(self.table, self._tables[chosen.removeprefix("table ")])
            self._pages.setCurrentWidget(self.table)
        else:
            self._lay_out([chart for chart in self.charts if chosen in (_OVERVIEW, chart.key)])
            self._pages.setCurrentIndex(0)
        self._link_to_the_rest()

    def _link_to_the_rest(self) -> None:
        wanted = self.choice.currentData() == _OVERVIEW and self.height() >= _HEIGHT_FOR_LINKS
        in_view = {_OVERVIEW, *(chart.key for chart in self.shown)}
        links = [
            f'<a href="{number}" style="color:{theme.ACCENT}; text-decoration:none">'
            f"{escape(title.removeprefix('Table: ').partition(':')[0])}"
            f"{' (table)' * key.startswith('table ')}</a>"
            for number, (title, key) in enumerate(self._choices)
            if wanted and key not in in_view
        ]
        self.more.setText(f"Also: {' · '.join(links)}" if links else "")
        self.more.setVisible(bool(links))

    def _lay_out(self, charts: list[Chart]) -> None:
        # The residuals go beneath the chart that has the fit.
        first = next((c for c in charts if any(t.label == "Fit" for t in c.traces)), charts[0])
        below = next((c for c in charts if c.key == "residuals" and c is not first), None)
        first = first if below else charts[0]
        beside = [chart for chart in charts if chart not in (first, below)]
        most_beside, room_below = self._room
        in_time = bool(beside) and beside[0].x.name == first.x.name == "Time"
        if not below and in_time and room_below:
            below = beside.pop(0)
        below = below if room_below else None
        del beside[most_beside:]
        self._shared_x = bool(below and below.x.label == first.x.label)
        for plot, chart in zip_longest(self.plots, [first, below, *beside]):
            plot.setVisible(chart is not None)
            if chart:
                above = self.main if plot is self._below and self._shared_x else None
                plot.show_chart(chart, known=legend_of(first) * (chart is not first), above=above)
                plot.show_fit_range(self._fit_range if plot is self.main else None)
        self.main.name_x_axis(not self._shared_x)
        stacked = [self.main, self._below] if below else [self.main]
        for plot in self.plots:
            neighbours = stacked if plot in stacked else [plot]
            plot.set_margins(*map(max, zip(*(each.margins for each in neighbours), strict=True)))
        self._grid.setStretch(1, 4 if len(beside) == 1 else 3)
        self._stack.setStretch(1, 3 if below and below.key == "residuals" else 5)
        self._side.setVisible(bool(beside))

    def _zoom_together(self, _: object, span: Span) -> None:
        if self._shared_x:
            self._below.view.setXRange(*span, padding=0)
