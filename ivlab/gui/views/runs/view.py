"""The runs in the data folder."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtBoundSignal, pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.files.runs.format import FINISHED
from ivlab.gui.background.run_index import Entry, scan
from ivlab.gui.background.worker import Worker
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import button, card, column, label, row, sure
from ivlab.gui.widgets.tables import Row, Table
from ivlab.report.formatting import format_estimate, label_of
from ivlab.results import Estimate

_FIGURES = ("efficiency", "v_oc", "i_sc", "fill_factor")
_WORDS: dict[str, Callable[[Entry], str]] = {
    "Started": lambda entry: entry.started,
    "Sample": lambda entry: " ".join(f"{entry['Sample']} {entry['Pixel']}".split()),
    "Measurement": lambda entry: label_of(entry["Measurement"]),
    "Status": lambda entry: entry["Status"] + ", simulated" * (entry["Simulated"] == "yes"),
}
_HEADINGS = (*_WORDS, *map(label_of, _FIGURES), "File")


class RunsView(QWidget):
    scanned = pyqtSignal(list)  # of Entry
    opened = pyqtSignal(list)  # these four, of paths
    overlaid = pyqtSignal(list)
    combined = pyqtSignal(list)
    reported = pyqtSignal(list)

    def __init__(self, worker: Worker, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._worker, self._folder = worker, folder
        self._entries: dict[Path, Entry] = {}
        self._rows: dict[Path, Row] = {}
        self.search, self.table, self._count = QLineEdit(), Table(), label("", "small")
        self.search.setPlaceholderText("Search samples, notes, measurements and dates (Ctrl+F)")
        self.table.narrowest = 120
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._show)
        self.table.heads.setSectionsClickable(True)
        self.table.heads.setSortIndicatorShown(True)
        self.table.heads.setSortIndicator(0, Qt.SortOrder.DescendingOrder)
        self.table.heads.sortIndicatorChanged.connect(self._show)
        self.table.doubleClicked.connect(lambda: self.opened.emit(self.selected()))
        sure(self.table.selectionModel()).selectionChanged.connect(self._enable)
        self.buttons = {
            text: button(text, partial(self._send, signal), look, hint)
            for text, signal, look, hint in (
                ("Open", self.opened, "primary", "Show and fit the selected runs"),
                ("Overlay", self.overlaid, "", "Draw them behind the curve on screen"),
                ("As one sample", self.combined, "", "Joint fit, cross-check and loss budget"),
                ("Report…", self.reported, "", "One HTML file of the selected runs"),
            )
        }
        copy = button("Copy table", self.table.copy, hint="For a spreadsheet")
        top = row((self.search, 1), *self.buttons.values(), copy)
        self.setLayout(column(top, (card(self.table, self._count), 1), gap=10))
        self._show()

    def selected(self) -> list[Path]:
        return [each.key for each in self.table.selected()]

    def refresh(self) -> None:
        self._worker.submit(
            partial(_listing, self._folder(), self._entries, self._rows), self._take, key="scan"
        )

    def _take(self, found: tuple[dict[Path, Entry], dict[Path, Row], bool]) -> None:
        self._entries, self._rows, more = found
        self._show()
        if more:
            self.refresh()
        else:
            self.scanned.emit([self._entries[path] for path in self._rows])

    def _show(self) -> None:
        words = self.search.text().casefold().split()
        rows = [each for each in self._rows.values() if not words or self._matches(each, words)]
        heads = self.table.heads
        descending = heads.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        rows.sort(key=partial(self._sort_key, heads.sortIndicatorSection()), reverse=descending)
        self.table.fill(_HEADINGS, rows)
        total = len(self._rows)
        shown = f"{len(rows)} of {total}" if words else total
        self._count.setText(f"Runs: {shown}" if total else "There are no runs in this folder yet.")
        self._enable()

    def _matches(self, candidate: Row, words: list[str]) -> bool:
        text = " ".join([*candidate.cells, self._entries[candidate.key]["Notes"]]).casefold()
        return all(word in text for word in words)

    def _sort_key(self, number: int, candidate: Row) -> tuple[float, str, str]:
        entry, figure = self._entries[candidate.key], number - len(_WORDS)
        if 0 <= figure < len(_FIGURES):
            estimate = entry.figures.get(_FIGURES[figure])
            return estimate.value if estimate else -math.inf, "", entry["Started"]
        return 0.0, candidate.cells[number].casefold(), entry["Started"]

    def _enable(self) -> None:
        for each in self.buttons.values():
            each.setEnabled(sure(self.table.selectionModel()).hasSelection())

    def _send(self, signal: pyqtBoundSignal) -> None:
        signal.emit(self.selected())


def _listing(
    folder: Path, known: dict[Path, Entry], rows: dict[Path, Row]
) -> tuple[dict[Path, Entry], dict[Path, Row], bool]:
    entries, more = scan(folder, known)
    runs = {path: entry for path, entry in entries.items() if entry.header is not None}
    fresh = {p: rows[p] if entry is known.get(p) else _row(entry) for p, entry in runs.items()}
    return entries, fresh, more


def _row(entry: Entry) -> Row:
    figures = (_figure(name, entry.figures.get(name)) for name in _FIGURES)
    cells = (*(words(entry) for words in _WORDS.values()), *figures, entry.path.name)
    return Row(cells, entry.path, "" if entry["Status"] == FINISHED else theme.AMBER)


def _figure(name: str, estimate: Estimate | None) -> str:
    return format_estimate(name, replace(estimate, stderr=None)) if estimate else ""
