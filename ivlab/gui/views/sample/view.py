"""One sample as a whole: its joint fit, the cross-check of the methods and the loss budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QWidget

from ivlab.extraction.sample import analyze_sample
from ivlab.files.reader import read
from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.run_index import Entry
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.exports import Exports
from ivlab.gui.widgets.basic import Combo, button, card, column, label, list_item, row, sure, tip
from ivlab.gui.widgets.plots.area import PlotArea
from ivlab.gui.widgets.result_tables import Remarks, fill_with_table
from ivlab.gui.widgets.tables import Table
from ivlab.gui.widgets.tiles import Tiles
from ivlab.report.charts import Chart, charts_for
from ivlab.report.formatting import label_of, mark_of
from ivlab.results import Result, Table as ResultTable

_LOWER_HEIGHT = 190
_HOW = (
    "Choose a sample, tick its runs and press Analyse.\n"
    "Light, dark and Suns-Voc runs of one cell together tell the most."
)


@dataclass(frozen=True)
class Group:
    """Runs that belong to one cell."""

    title: str
    paths: Sequence[Path]
    options: Mapping[str, Any] = field(default_factory=dict)


class SampleView(QWidget):
    def __init__(self, worker: Worker, exports: Exports) -> None:
        super().__init__()
        self._worker, self._exports = worker, exports
        self._given: list[Group] = []
        self._found: list[Group] = []
        self._names: dict[Path, str] = {}
        self._listed: Group | None = None
        self.results: list[Result] = []
        self.choice, self.runs = Combo(), QListWidget()
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.choice.activated.connect(self._list_runs)
        self.runs.itemChanged.connect(self._forget)
        self.go = button("Analyse", self.analyse, "primary")
        self.report = button("Report…", self.make_report)
        self.simulated = label("SIMULATED DATA", "simulated")
        self.tiles, self.area, self.remarks = Tiles(), PlotArea(most_beside=1), Remarks()
        self.area.tools.addWidget(self.simulated)
        self.area.tools.addWidget(button("Copy", self.area.copy_numbers, hint="For a spreadsheet"))
        self.budget, self._budget_title = Table(0, wrap=True), label("", "strong", wrap=True)
        self.budget.narrowest = 80
        picker = card(self.choice, (self.runs, 1), row((self.go, 1), self.report))
        self._budget_card = card(self._budget_title, self.budget, gap=2)
        self._budget_card.setFixedHeight(_LOWER_HEIGHT)
        self._remarks_card = card(self.remarks)
        self._remarks_card.setFixedHeight(_LOWER_HEIGHT)
        left = column((picker, 1), self._budget_card, gap=10)
        right = column((self.area, 1), self._remarks_card, gap=10)
        for part in (picker, self._budget_card):
            part.setFixedWidth(326)
        self.setLayout(column(self.tiles, (row(left, (right, 1), gap=10), 1), gap=10))
        self._forget()

    def take_runs(self, entries: list[Entry]) -> None:
        """Offer each sample of the data folder, the one last measured first."""
        samples: dict[str, list[Path]] = {}
        for entry in sorted(entries, key=lambda each: each["Started"], reverse=True):
            self._names[entry.path] = f"{entry.started[5:]}   {label_of(entry['Measurement'])}"
            if entry["Status"] == FINISHED:
                samples.setdefault(_sample_of(entry), []).append(entry.path)
        self._found = [Group(title, paths) for title, paths in samples.items()]
        self._offer(self.choice.currentText())

    def show_groups(self, groups: list[Group]) -> None:
        """Offer these beside the folder's samples, and analyse the first."""
        self._given = groups
        self._offer(groups[0].title)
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
        groups = self._given + self._found
        group = groups[self.choice.currentIndex()] if groups else None
        if group == self._listed:
            return
        self._listed = group
        self.runs.clear()
        for path in group.paths if group else ():
            item = list_item(self._names.get(path, path.name))
            item.setToolTip(tip(path.name))
            item.setCheckState(Qt.CheckState.Checked)
            self.runs.addItem(item)
        self._forget()

    def _forget(self, words: object = None) -> None:
        """Take away an answer that is no longer that of the runs ticked."""
        self._worker.cancel("sample")
        self.results = []
        self.tiles.show_figures({})
        self.area.say(words if isinstance(words, str) else _HOW)
        self.go.setEnabled(self._listed is not None)
        self.report.setEnabled(False)
        for widget in (self._budget_card, self._remarks_card, self.simulated):
            widget.hide()

    def _explain(self, error: Exception) -> None:
        self._forget(str(error))

    def _show(self, outcome: tuple[list[Result], list[Chart]]) -> None:
        self.results, charts = outcome
        whole = self.results[-1]
        self.tiles.show_result(whole)
        self.area.words.setText(whole.error or "")
        self.area.show_charts(charts, {**whole.tables, "values": _values_table(whole)})
        self.area.choose("table cross_check")
        self.remarks.show_result(whole)
        self._remarks_card.show()
        self.simulated.setVisible(whole.simulated)
        self.report.setEnabled(True)
        if budget := whole.tables.get("loss_budget"):
            self._budget_title.setText(budget.title)
            fill_with_table(self.budget, budget, columns=2)
            self._budget_card.show()


def _sample_of(entry: Entry) -> str:
    pixel = f", pixel {entry['Pixel']}" if entry["Pixel"] else ""
    return f"{entry['Sample'] or 'No name'}{pixel}{' (simulated)' * (entry['Simulated'] == 'yes')}"


def _analysed(paths: list[Path], options: Mapping[str, Any]) -> tuple[list[Result], list[Chart]]:
    results = analyze_sample([curve for path in paths for curve in read(path)], **options)
    return results, charts_for(results[-1])


def _values_table(result: Result) -> ResultTable:
    rows = tuple(
        (name, float(each.value), each.stderr, each.unit, mark_of(each))
        for name, each in result.values.items()
    )
    return ResultTable("Values", ("quantity", "value", "stderr", "unit", "note"), ("",) * 5, rows)
