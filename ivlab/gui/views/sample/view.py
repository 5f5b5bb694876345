"""The Sample view: the joint fit of one cell, the cross-check of methods and the loss budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QMenu, QWidget

from ivlab.extraction.sample import analyze_sample
from ivlab.files.reader import read
from ivlab.files.reader.temperatures import with_one_unit
from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.views.services import Services
from ivlab.gui.widgets.basic import (
    Combo,
    button,
    card,
    column,
    label,
    list_item,
    menu_button,
    panel,
    row,
    sure,
    tip,
)
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.remarks import Remarks, Summary, remarks_title
from ivlab.gui.widgets.result_tables import fill_with_table
from ivlab.gui.widgets.tables import Table
from ivlab.gui.widgets.tabs import WithSidePages
from ivlab.gui.widgets.tiles import Tiles
from ivlab.gui.widgets.words import without_flags
from ivlab.report.charts import Chart, charts_for
from ivlab.report.formatting import label_of, mark_of
from ivlab.results import Result, Table as ResultTable, grouped

_MOST_OFFERED = 300  # cells; an older one is reached from the Runs view
_NO_BUDGET = "There is no loss budget. The warnings and notes say why."
_HOW = (
    "Choose a sample, tick its runs and press Analyse.\n"
    "Light, dark and Suns-Voc runs of one cell together tell the most."
)


@dataclass(frozen=True)
class CellRuns:
    """Runs that belong to one cell."""

    title: str
    paths: Sequence[Path]
    options: Mapping[str, Any] = field(default_factory=dict)


class SampleView(QWidget):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self._worker, self._exports = services.analysis, services.exports
        self._index = services.index
        self._given: list[CellRuns] = []
        self._found: list[CellRuns] = []
        self._names: dict[Path, str] = {}
        self._listed: CellRuns | None = None
        self.results: list[Result] = []
        self.choice, self.runs = Combo(), QListWidget()
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.choice.activated.connect(self._list_runs)
        self.runs.itemChanged.connect(lambda: self._forget())
        self.go = button("Analyse", self.analyse, "primary")
        self.report = button("Report…", self.make_report)
        self.simulated = label("SIMULATED DATA", "simulated")
        self.tiles, self.area, self.remarks = Tiles(), PlotArea(most_beside=1), Remarks()
        self.export = menu_button("Export", self._fill_exports)
        self.summary, self.budget = Summary(), Table(0, wrap=True)
        self._budget_title = label("", "muted", wrap=True)
        self.budget.narrowest = 80
        self.area.tools.addWidget(self.simulated)
        self.area.tools.addWidget(self.export)
        picker = card(self.choice, (self.runs, 1), row((self.go, 1), self.report))
        picker.setFixedWidth(224)
        pages = {
            "Loss budget": panel(column(self._budget_title, (self.budget, 9), None, gap=2)),
            "Notes": self.remarks,
        }
        self.pages = WithSidePages(
            "Fit and tables", self.area, pages, side_width=300, least_width=640
        )
        right = column(self.tiles, self.summary, (self.pages, 1), gap=6)
        self.setLayout(row(picker, (right, 1), gap=10))
        self.summary.more_wanted.connect(lambda: self.pages.show_page(self.remarks))
        self._index.changed.connect(self._take_runs)
        self._forget()

    def showEvent(self, event: object) -> None:
        self._take_runs()

    def forget(self, changed: set[Path]) -> None:
        """Take away the answer if it rests on any of these runs."""
        if self._listed and changed.intersection(self._listed.paths):
            self._forget()

    def _take_runs(self) -> None:
        """Offer the latest cells of the data folder, the one last measured first."""
        if not self.isVisible():
            return
        finished = (entry for entry in self._index.entries if entry.status == FINISHED)
        samples = dict(islice(grouped(finished, _sample_of).items(), _MOST_OFFERED))
        self._names |= {
            entry.path: f"{entry.started[5:16]}   {label_of(entry.measurement)}"
            for entries in samples.values()
            for entry in entries
        }
        self._found = [CellRuns(t, [e.path for e in runs]) for t, runs in samples.items()]
        self._offer(self.choice.currentText())

    def show_cells(self, cells: list[CellRuns]) -> None:
        """Offer these beside the folder's samples, and analyse the first."""
        self._given = cells
        self._offer(cells[0].title)
        self.analyse()

    def analyse(self) -> None:
        items = (sure(self.runs.item(number)) for number in range(self.runs.count()))
        if self._listed is None:
            return
        ticked = zip(self._listed.paths, items, strict=True)
        paths = [path for path, item in ticked if item.checkState() == Qt.CheckState.Checked]
        self._forget("Fitting all the curves together…" if paths else _HOW)
        if paths:
            job = partial(_analysed, paths, self._listed.options)
            self._worker.submit(job, self._show, failed=self._explain, key="sample")

    def make_report(self) -> None:
        if results := self.results:
            self._exports.report(results[-1].label or "sample", lambda: results)

    def _offer(self, chosen: str) -> None:
        self.choice.offer(((g.title, g.title) for g in self._given + self._found), chosen)
        self._list_runs()

    def _list_runs(self) -> None:
        cells = self._given + self._found
        cell = cells[self.choice.currentIndex()] if cells else None
        if cell == self._listed:
            return
        self._listed = cell
        self.runs.clear()
        for path in cell.paths if cell else ():
            item = list_item(self._names.get(path, path.name))
            item.setToolTip(tip(path.name))
            item.setCheckState(Qt.CheckState.Checked)
            self.runs.addItem(item)
        self._forget()

    def _forget(self, words: str = _HOW) -> None:
        """Take away an answer that is no longer that of the runs ticked."""
        self._worker.cancel("sample")
        self.results = []
        self.tiles.show_figures({})
        self.area.say(words)
        self.go.setEnabled(self._listed is not None)
        self.report.setEnabled(False)
        self.summary.show_result(None)
        self.pages.show_side(False)
        self.simulated.hide()
        self.export.hide()

    def _fill_exports(self, menu: QMenu) -> None:
        self._exports.offer_charts(menu, "sample", self.area)
        self._exports.offer_tables(menu, "sample", _tables(self.results[-1]).items())

    def _explain(self, error: Exception) -> None:
        self._forget(without_flags(str(error)))

    def _show(self, outcome: tuple[list[Result], list[Chart]]) -> None:
        self.results, charts = outcome
        whole = self.results[-1]
        self.tiles.show_result(whole)
        self.area.words.setText(whole.error or "")
        self.area.show_charts(charts, _tables(whole))
        self.area.choose("table cross_check")
        self.remarks.show_result(whole)
        self.summary.show_result(whole)
        self.pages.name_page(self.remarks, remarks_title(whole))
        self.pages.show_side(True)
        self.export.show()
        self.simulated.setVisible(whole.simulated)
        self.report.setEnabled(True)
        if budget := whole.tables.get("loss_budget"):
            fill_with_table(self.budget, budget, columns=2)
        self._budget_title.setText(budget.title if budget else _NO_BUDGET)
        self.budget.setVisible(budget is not None)


def _sample_of(entry: Entry) -> str:
    pixel = f", pixel {entry.pixel}" if entry.pixel else ""
    return f"{entry.substrate or 'No name'}{pixel}{' (simulated)' * entry.simulated}"


def _analysed(paths: list[Path], options: Mapping[str, Any]) -> tuple[list[Result], list[Chart]]:
    results = analyze_sample(with_one_unit([c for path in paths for c in read(path)]), **options)
    return results, charts_for(results[-1])


def _tables(result: Result) -> dict[str, ResultTable]:
    rows = tuple(
        (name, float(each.value), each.stderr, each.unit, mark_of(each))
        for name, each in result.values.items()
    )
    columns = ("quantity", "value", "stderr", "unit", "note")
    return {**result.tables, "values": ResultTable("Values", columns, ("",) * 5, rows)}
