"""The curve being measured, or the result that is open."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5.QtCore import QEvent, Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication, QCheckBox, QMenu, QSplitter, QWidget

from ivlab.gui.background.documents import Document
from ivlab.gui.background.live_run import LiveRun
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.exports import Exports
from ivlab.gui.views.curve import chart_sets
from ivlab.gui.views.curve.fit_controls import RANGED, FitControls
from ivlab.gui.widgets.basic import (
    Combo,
    Line,
    add_action,
    button,
    card,
    column,
    label,
    menu_button,
    row,
)
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.plots.items import Span
from ivlab.gui.widgets.result_tables import Remarks, Values
from ivlab.gui.widgets.tiles import Tiles
from ivlab.notices import Notice
from ivlab.report import facts
from ivlab.report.charts import Chart
from ivlab.report.sources import Sources, result_title
from ivlab.results import Result

_WELCOME = "Press Start to measure,\nor drop a data file here to analyse it."
_PER_AREA = ("light-iv", "dark-iv", "suns-voc", "mppt", "hold")


class CurveView(QWidget):
    failed = pyqtSignal(object)
    said = pyqtSignal(str)
    refitted = pyqtSignal(object)  # the new Document
    combined = pyqtSignal(object)  # a Document whose files are of one sample
    _filled = pyqtSignal()

    def __init__(self, drawing: Worker, analysis: Worker, exports: Exports) -> None:
        super().__init__()
        self._drawing, self._analysis, self._exports = drawing, analysis, exports
        self.document: Document | None = None
        self.result: Result | None = None  # on screen; None while a live curve is
        self.pinned: list[tuple[str, Result]] = []
        self._live: LiveRun | None = None
        self._following, self._drawn_count = False, 0
        self.title, self._conditions = Line("title"), Line("small")
        self.simulated, self.warned = label("SIMULATED DATA", "simulated"), label("", "warning")
        self.curve = Combo(characters=22)
        self.back = button("Back to the live curve", self._follow, "primary")
        self.report = button("Report…", self.make_report, hint="One HTML file (Ctrl+R)")
        self.combine = button("As one sample", lambda: self.combined.emit(self.document))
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
        self.fit.refused.connect(self.failed)
        self.area.range_dragged.connect(self.fit.set_range)
        self.area.rehearse()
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
        names = Sources(document.results).name_of if len(document.files) > 1 else result_title
        self.curve.offer(((names(r), n) for n, r in enumerate(document.results)), index)
        self._show_chosen()

    def pin(self, document: Document) -> None:
        """Keep a document's curves behind whatever is shown from now on."""
        names = Sources(document.results).name_of
        self._pin([(names(result), result) for result in document.results if result.curve])

    def make_report(self) -> None:
        if document := self.result and self.document:
            self._exports.report(document.title, lambda: document.results)

    def _lay_out(self) -> None:
        for tool in (self.density, self.overlays, self.export):
            self.area.tools.addWidget(tool)
        self._fit_card = card(self.fit)
        copy = button("Copy", self._copy_values, "link", "Copy the values for a spreadsheet")
        self._remarks_card = card(self.remarks)
        lower = QSplitter(Qt.Orientation.Vertical)
        lower.setHandleWidth(10)
        lower.setChildrenCollapsible(False)
        lower.addWidget(card(row(label("Values", "heading"), None, copy), self.values, gap=2))
        lower.addWidget(self._remarks_card)
        lower.setSizes([300, 200])
        self._side = QWidget()
        self._side.setLayout(column(self._fit_card, (lower, 1), gap=10))
        self._side.setFixedWidth(336)
        for badge in (self.simulated, self.warned):
            badge.setFixedHeight(25)
        names = column(self.title, self._conditions, gap=1)
        top = row(
            (names, 1),
            self.warned,
            self.simulated,
            self.back,
            self.curve,
            self.combine,
            self.report,
        )
        self.setLayout(
            column(top, self.tiles, (row((self.area, 1), self._side, gap=10), 1), gap=10)
        )

    def _show_nothing(self, title: str, words: str) -> None:
        self._drawing.cancel("charts")
        self._show_frame(title, "", None)
        self.tiles.show_figures({})
        self.area.say(words)
        self._side.hide()
        for tool in (self.density, self.overlays, self.export):
            tool.hide()

    def _show_frame(self, title: str, conditions: str, result: Result | None) -> None:
        """Show all but the figures and charts; with no result, as for a run in progress."""
        self.result = result
        live = None if result else self._live
        self.title.say(title)
        self._conditions.say(conditions)
        for line in (self.title, self._conditions):
            line.setVisible(bool(title))
        self.simulated.setVisible(result.simulated if result else bool(live and live.simulated))
        self.warned.setText(_caution(result.warnings if result else ()))
        self.warned.setVisible(bool(self.warned.text()))
        self.back.setVisible(bool(result and self._live and not self._following))
        self.curve.setVisible(bool(result) and self.curve.count() > 1)
        self.combine.setVisible(bool(result and self.document and len(self.document.files) > 1))
        self.report.setVisible(bool(result))
        self._fit_card.setVisible(bool(result and self.document and self.document.files))
        self._remarks_card.setVisible(bool(result))
        self.remarks.show_result(result)

    def _show_tools(self, kind: str, area_cm2: float | None) -> None:
        self.density.setVisible(kind in _PER_AREA and bool(area_cm2))
        for widget in (self.overlays, self.export, self._side):
            widget.show()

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
        if (live := self._live) and self._following and live.count > self._drawn_count:
            self._drawn_count = live.count
            scene = partial(
                chart_sets.live_charts, live, list(self.pinned), self.density.isChecked()
            )
            self._drawing.submit(scene, self._show_live, key="charts")

    def _show_live(self, scene: chart_sets.LiveCharts) -> None:
        if live := self._live:
            self._analysis.cancel("refit")
            self._show_frame(live.title, "Measuring…", None)
            self._show_tools(scene.kind, live.facts.get("area_cm2"))
            if scene.fit:
                self.tiles.show_result(scene.fit)
                self.remarks.show_result(scene.fit)
                self._remarks_card.show()
            else:
                self.tiles.show_figures(scene.figures)
            self.values.show_values(dict(scene.reading))
            if scene.fit:  # the parameters are on screen before their charts are even laid out
                QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
                self.repaint()
            # The charts take a turn of their own, which keeps each turn short.
            self._drawing.submit(lambda: scene.charts, self.area.show_charts, key="charts")

    def _show_chosen(self) -> None:
        assert self.document
        result = self.document.results[self.curve.currentIndex()]
        conditions = " · ".join([result_title(result), *facts.conditions(result)])
        self._show_frame(self.document.title, conditions, result)
        self._show_tools(result.kind, result.curve.area_cm2 if result.curve else None)
        self.tiles.show_result(result)
        self.values.show_values(dict(result.values))
        self.fit.show_result(result, self.document.options)
        self._redraw()

    def _redraw(self) -> None:
        self._drawn_count = 0
        if not (result := self.result) or not (document := self.document):
            return

        def show(charts: list[Chart]) -> None:
            self.area.words.setText(result.error or "There is nothing to plot.")
            self.area.show_charts(charts, result.tables, _fit_range(result, document.options))

        siblings = [other for other in document.results if other.file == result.file]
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
            self.failed.emit(error)

        self._conditions.say("Fitting…")
        self._analysis.submit(partial(document.refitted, options), show, failed=refuse, key="refit")

    def _pin(self, curves: list[tuple[str, Result]]) -> None:
        self.pinned = list(dict(self.pinned + curves).items())[-chart_sets.MOST_OVERLAYS :]
        self._redraw()

    def _unpin(self, *names: str) -> None:
        self.pinned = [(name, result) for name, result in self.pinned if name not in names]
        self._redraw()

    def _fill_overlays(self, menu: QMenu) -> None:
        shown = [(Sources([r]).name_of(r), r) for r in [self.result] if r and r.curve]
        add_action(menu, "Keep this curve behind later ones", lambda: self._pin(shown), bool(shown))
        menu.addSeparator()
        names = [name for name, _ in self.pinned]
        for name in names:
            add_action(menu, f"Remove {name}", partial(self._unpin, name))
        add_action(menu, "Remove all", partial(self._unpin, *names), bool(names))

    def _fill_exports(self, menu: QMenu) -> None:
        name, charts, result = Path(self.title.text()).stem, self.area.shown, self.result
        for suffix in (".png", ".svg", ".pdf") if charts else ():
            save = partial(self._exports.chart, name, charts[0], suffix)
            add_action(menu, f"Chart as {suffix[1:].upper()}…", save)
        add_action(menu, "Copy as a picture", self.area.copy_picture)
        add_action(menu, "Copy the numbers", self.area.copy_numbers, bool(self.area.choice.count()))
        if result and result.parameters:
            add_action(menu, "SPICE model…", partial(self._exports.spice, name, result))

    def _copy_values(self) -> None:
        self.values.copy()
        self.said.emit("Copied the values")


def _caution(warnings: Sequence[Notice]) -> str:
    count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""
    return "Incomplete run, " * any(each.code == "run-incomplete" for each in warnings) + count


def _fit_range(result: Result, options: Mapping[str, Any]) -> Span | None:
    """Return the voltages between which the curve was fitted."""
    voltage = getattr(result.curve, "voltage", None)
    if result.kind not in RANGED or voltage is None:
        return None
    if "fit_range" in options:
        return options["fit_range"]
    used = np.isfinite(voltage if result.residuals is None else result.residuals)
    return (float(voltage[used].min()), float(voltage[used].max())) if used.any() else None
