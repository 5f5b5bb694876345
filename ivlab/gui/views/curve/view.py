"""The Curve view: the curve being measured, or the result that is open."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QMenu, QWidget

from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.documents import Document
from ivlab.gui.views.curve import chart_sets
from ivlab.gui.views.curve.fit_controls import FitControls
from ivlab.gui.views.curve.overlays import MOST_OVERLAYS, distinct_names
from ivlab.gui.views.services import Services
from ivlab.gui.widgets.basic import (
    Combo,
    Line,
    add_action,
    button,
    column,
    label,
    menu_button,
    row,
    scrolled,
)
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.plots.items import Span
from ivlab.gui.widgets.remarks import Remarks, Summary, remarks_title
from ivlab.gui.widgets.result_tables import VALUE_TITLES, Values, value_cells
from ivlab.gui.widgets.tabs import WithSidePages
from ivlab.gui.widgets.tiles import Tiles
from ivlab.kinds import kind_of
from ivlab.report import facts
from ivlab.report.charts import Chart
from ivlab.report.formatting import label_of
from ivlab.report.sources import result_title
from ivlab.results import Result

_MEASURING = "Measuring…"
_FIT_FOLLOWS = "The fit follows the last point."
_WELCOME = "Press Start to measure,\nor drop a data file here to analyse it."


class CurveView(QWidget):
    refitted = pyqtSignal(object)  # the new Document
    combined = pyqtSignal(object)  # a Document whose files are of one sample
    units_wanted = pyqtSignal(object)  # a Document to be read again
    _filled = pyqtSignal()

    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services, self._exports = services, services.exports
        self._drawing, self._analysis = services.drawing, services.analysis
        self.document: Document | None = None
        self.result: Result | None = None  # on screen; None while a live curve is
        self.pinned: list[Result] = []
        self._live: LiveRun | None = None
        self._following, self._drawn_count = False, 0
        self.title, self.conditions = Line("title"), Line("small")
        self.simulated, self.summary = label("SIMULATED DATA", "simulated"), Summary()
        self.curve = Combo(characters=14)
        self.back = button("Back to the live curve", self._follow, "primary")
        self.report = button("Report…", self.make_report, hint="One HTML file (Ctrl+R)")
        self.combine = button("As one sample", lambda: self.combined.emit(self.document))
        self.units = button(
            "Units…", lambda: self.units_wanted.emit(self.document), hint="Of the file's columns"
        )
        self.tiles, self.area, self.fit = Tiles(), PlotArea(), FitControls()
        self.values, self.remarks = Values(), Remarks()
        self.density = QCheckBox("Per area")
        self.density.setToolTip("Show current density, where the area is known")
        self.overlays = menu_button("Overlay", self._fill_overlays)
        self.export = menu_button("Export", self._fill_exports)
        self._lay_out()
        self._filled.connect(self._draw_live)
        self.curve.activated.connect(self._show_chosen)
        self.density.toggled.connect(self._redraw)
        self.fit.changed.connect(self._refit)
        self.fit.refused.connect(services.failed)
        self.summary.more_wanted.connect(lambda: self.pages.show_page(self.remarks))
        self.area.range_dragged.connect(self.fit.set_range)
        self.area.rehearse()
        self._drawing.submit(chart_sets.rehearse)
        self._show_nothing("", _WELCOME)

    def begin(self, live: LiveRun, *, at_once: bool) -> None:
        """Follow a run. Unless ``at_once``, the last result stays until there is a point."""
        self._live, self._following, self._drawn_count = live, True, 0
        live.on_last_point = self._filled.emit
        if at_once or self.result is None:
            self._follow()

    def tick(self) -> None:
        """Draw what has been measured since the last time, unless drawing is behind."""
        if self._drawing.idle:
            self._draw_live()

    def end(self, document: Document | None) -> None:
        self._live = None
        self.back.hide()
        if document:
            self.show_document(document)
        elif self.result is None:
            self._show_nothing("", _WELCOME)

    def show_document(self, document: Document, index: int = 0) -> None:
        if not self.document or document.files is not self.document.files:
            self.area.reset_views()
        self._analysis.cancel("refit")
        self.document, self._following = document, False
        self.curve.offer(zip(_names(document), count()), index)
        self._show_chosen()

    def pin(self, document: Document) -> None:
        """Keep a document's curves behind whatever is shown from now on."""
        self._pin(list(document.results))

    def unpin(self, results: Sequence[Result]) -> None:
        self.pinned = [each for each in self.pinned if each not in results]
        self._redraw()

    def make_report(self) -> None:
        if document := self.result and self.document:
            self._exports.report(Path(document.title).stem, lambda: document.results)

    def showEvent(self, event: object) -> None:
        self._draw_live()

    def _lay_out(self) -> None:
        for tool in (self.density, self.overlays, self.export):
            self.area.tools.addWidget(tool)
        self.fit_page = scrolled(column(self.fit))
        pages = {"Values": self.values, "Notes": self.remarks, "Fit": self.fit_page}
        self.pages = WithSidePages("Charts", self.area, pages, side_width=340)
        self.simulated.setFixedHeight(25)
        tools = (self.back, self.curve, self.combine, self.units, self.report)
        top = row((self.title, 1), self.simulated, *tools)
        self.setLayout(
            column(
                column(top, self.conditions, gap=0),
                self.tiles,
                self.summary,
                (self.pages, 1),
                gap=6,
            )
        )

    def _show_nothing(self, title: str, words: str) -> None:
        self._drawing.cancel("charts")
        self._show_frame(title, "", None)
        self.tiles.show_figures({})
        self.area.say(words)
        self.pages.show_side(False)
        for tool in (self.density, self.overlays, self.export):
            tool.hide()

    def _show_frame(self, title: str, conditions: str, result: Result | None) -> None:
        """Show all but the figures and charts; with no result, as for a run in progress."""
        self.result = result
        live = None if result else self._live
        self.title.say(title)
        self.conditions.say(conditions)
        for line in (self.title, self.conditions):
            line.setVisible(bool(title))
        self.simulated.setVisible(result.simulated if result else bool(live and live.simulated))
        self.back.setVisible(bool(result and self._live and not self._following))
        self.curve.setVisible(bool(result) and self.curve.count() > 1)
        self.combine.setVisible(bool(result and self.document and len(self.document.files) > 1))
        self.units.setVisible(bool(result and self.document and self.document.is_one_foreign_file))
        self.report.setVisible(bool(result))
        self.fit.setVisible(bool(result and self.document and self.document.files))
        self.summary.show_result(result)
        self.remarks.show_result(result)
        self.pages.name_page(self.remarks, remarks_title(result))

    def _show_tools(self, kind: str, area_cm2: float | None) -> None:
        self.density.setVisible(kind_of(kind).has_density and bool(area_cm2))
        self.overlays.show()
        self.export.show()
        self.pages.show_side(True)

    def _follow(self) -> None:
        if self._live:
            self._following, self._drawn_count = True, 0
            self._analysis.cancel("refit")
            self._show_nothing(self._live.title, "Waiting for the first reading…")
            self.tiles.show_figures(dict.fromkeys(("voltage", "current")))
            self.values.show_values({})
            self._show_tools("", None)
            self.area.reset_views()

    def _draw_live(self) -> None:
        in_view = self._following and self.isVisible()
        if (live := self._live) and in_view and live.count > self._drawn_count:
            self._drawn_count = live.count
            shown = partial(
                chart_sets.live_charts, live, list(self.pinned), self.density.isChecked()
            )
            self._drawing.submit(shown, self._show_live, key="charts")

    def _show_live(self, shown: chart_sets.LiveCharts) -> None:
        if live := self._live:
            self._analysis.cancel("refit")
            heading = (self.title.text(), self.conditions.text())
            if self.result or heading != (live.title, _MEASURING):
                self._show_frame(live.title, _MEASURING, None)
            self._show_tools(shown.kind, live.facts.get("area_cm2"))
            if shown.fit:
                self.tiles.show_result(shown.fit)
                self.values.show_result(shown.fit)
                # Its verdict can take longer than the fit, and comes with the run's own result.
                self.summary.keep_room("Checking the fit…")
                for part in (self.tiles, self.values):  # on screen before the charts are made
                    part.repaint()
            else:
                self.tiles.show_figures(shown.figures)
                self.values.show_values(shown.reading)
                self.summary.keep_room(_FIT_FOLLOWS if kind_of(shown.kind).models else "")
            # The charts take a turn of their own, which keeps each turn short.
            self._drawing.submit(shown.charts, self.area.show_charts, key="charts")

    def _show_chosen(self) -> None:
        assert self.document
        result = self.document.results[self.curve.currentIndex()]
        conditions = " · ".join([result_title(result), *facts.conditions(result)])
        self._show_frame(self.document.title, conditions, result)
        self._show_tools(result.kind, result.curve.area_cm2 if result.curve else None)
        self.tiles.show_result(result)
        self.values.show_result(result)
        self.fit.show_result(result, self.document.options)
        self._redraw()

    def _redraw(self) -> None:
        self._drawn_count = 0
        if not (result := self.result) or not (document := self.document):
            return

        def show(charts: list[Chart]) -> None:
            self.area.words.setText("There is nothing to plot.")
            self.area.show_charts(charts, result.tables, _fit_range(result, document.options))

        siblings = [r for r in document.results if r.file == result.file or result.file is None]
        arguments = (result, siblings, list(self.pinned), self.density.isChecked())
        self._drawing.submit(partial(chart_sets.result_charts, *arguments), show, key="charts")

    def _refit(self, options: dict[str, Any]) -> None:
        if not self.result or not (document := self.document):
            return

        def show(new: Document) -> None:
            self.show_document(new, self.curve.currentIndex())
            self.refitted.emit(new)

        def refuse(error: Exception) -> None:
            self._show_chosen()  # the controls go back to what gave the fit on screen
            self._services.failed.emit(error)

        self.conditions.say("Fitting…")
        self._analysis.submit(partial(document.refitted, options), show, failed=refuse, key="refit")

    def _pin(self, results: list[Result]) -> None:
        results = [r for r in results if r.curve and r.curve.points]  # a dead pixel has none
        pinned = list({(r.file, r.label): r for r in self.pinned + results}.values())
        self.pinned = pinned[-MOST_OVERLAYS:]
        if len(pinned) > MOST_OVERLAYS:
            self._services.noticed.emit(
                f"Only {MOST_OVERLAYS} overlays can be told apart, so the last {MOST_OVERLAYS} of "
                f"{len(pinned)} are kept. The Substrate and Groups views compare more curves."
            )
        self._redraw()

    def _fill_overlays(self, menu: QMenu) -> None:
        shown = [result for result in [self.result] if result and result.curve]
        add_action(menu, "Keep this curve behind later ones", lambda: self._pin(shown), bool(shown))
        menu.addSeparator()
        for name, result in zip(distinct_names(self.pinned), self.pinned, strict=True):
            add_action(menu, f"Remove {name}", partial(self.unpin, [result]))
        add_action(menu, "Remove all", partial(self.unpin, self.pinned), bool(self.pinned))

    def _fill_exports(self, menu: QMenu) -> None:
        name, result, exports = Path(self.title.text()).stem, self.result, self._exports
        exports.offer_charts(menu, name, self.area)
        if result and (document := self.document):
            rows = [VALUE_TITLES, *(value_cells(*pair) for pair in result.values.items())]
            exports.offer_curves(menu, "Curves", name, lambda: document.results)
            exports.offer_rows(menu, "Values", f"{name}-values", lambda: rows)
            exports.offer_tables(menu, name, result.tables.items())
            menu.addSeparator()
            add_action(menu, "Copy the values", self.values.copy)
            add_action(
                menu, "SPICE model…", partial(exports.spice, name, result), bool(result.parameters)
            )


def _names(document: Document) -> list[str]:
    """Return what tells each result of a document from the others."""
    if len(document.files) <= 1:
        return list(map(result_title, document.results))
    measured = [result for result in document.results if result.curve]
    names = dict(zip(measured, distinct_names(measured), strict=True))
    return [
        " · ".join(filter(None, (label_of(r.kind), names.get(r, r.label))))
        for r in document.results
    ]


def _fit_range(result: Result, options: Mapping[str, Any]) -> Span | None:
    """Return the voltages between which the curve was fitted."""
    voltage = getattr(result.curve, "voltage", None)
    if not kind_of(result.kind).has_fit_range or voltage is None:
        return None
    if "fit_range" in options:
        return options["fit_range"]
    used = np.isfinite(voltage if result.residuals is None else result.residuals)
    return (float(voltage[used].min()), float(voltage[used].max())) if used.any() else None
