"""The Runs view: a table of the run files, to search, open, correct and export."""

from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtBoundSignal, pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QMenu, QWidget

from ivlab.gui.background.documents import results_of
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.views.figure_columns import export_rows
from ivlab.gui.views.runs.rows import BREAKS, HEADINGS, ISC_COLUMN, Lister, Listing
from ivlab.gui.views.services import Services
from ivlab.gui.widgets.basic import Line, add_action, button, card, column, menu_button, row, sure
from ivlab.gui.widgets.tables import Table
from ivlab.gui.widgets.words import counted


class RunsView(QWidget):
    opened = pyqtSignal(list)  # these five, of paths
    overlaid = pyqtSignal(list)
    combined = pyqtSignal(list)
    compared = pyqtSignal(list)
    reported = pyqtSignal(list)
    substrate_wanted = pyqtSignal(object)  # an Entry

    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services, self._index, self._lister = services, services.index, Lister()
        self._entries: dict[str, Entry] = {}
        self.search, self.table, self.count = QLineEdit(), Table(), Line("small")
        self.search.setPlaceholderText("Search samples, groups, notes and dates (Ctrl+F)")
        self.search.setClearButtonEnabled(True)
        self.table.narrowest, self.table.widest = 80, 170
        self.table.breaks = BREAKS
        self.table.heads.setSectionsClickable(True)
        self.table.heads.setSortIndicatorShown(True)
        self.table.heads.setSortIndicator(0, Qt.SortOrder.DescendingOrder)
        self.open = button("Open", partial(self._send, self.opened), "primary", "Show and fit them")
        self.show_as = menu_button("Show", self._fill_ways_to_show)
        self.correct = menu_button(
            "Correct", lambda m: services.corrections.offer(m, self._selected())
        )
        self.export = menu_button("Export", self._fill_exports)
        self.report = button("Report…", partial(self._send, self.reported), hint="One HTML file")
        top = row((self.search, 1), self.open, self.show_as, self.correct, self.export, self.report)
        self.setLayout(column(top, (card(self.table, self.count, gap=4), 1)))
        index, heads = self._index, self.table.heads
        for signal in (
            self.search.textChanged,
            heads.sortIndicatorChanged,
            index.changed,
            index.analysed,
        ):
            signal.connect(self._list)
        self.table.doubleClicked.connect(partial(self._send, self.opened))
        self.table.when_selected(self._enable)
        self._enable()

    def selected(self) -> list[Path]:
        return [entry.path for entry in self._selected()]

    def showEvent(self, event: object) -> None:
        self._index.wanted = lambda: [Path(each.key) for each in self.table.rows_in_view()]
        self._list()

    def hideEvent(self, event: object) -> None:
        self._index.wanted = None

    def _selected(self) -> list[Entry]:
        return [self._entries[each.key] for each in self.table.selected()]

    def _list(self) -> None:
        if self.isVisible():
            heads = self.table.heads
            descending = heads.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            wishes = (self.search.text(), heads.sortIndicatorSection(), descending)
            job = partial(self._lister.listing, self._index.entries, *wishes)
            self._services.drawing.submit(job, self._show, key="runs")

    def _show(self, listing: Listing) -> None:
        self._entries = listing.entries
        self.table.hidden = () if listing.shows_isc else (ISC_COLUMN,)
        self.table.fill(HEADINGS, listing.rows)
        total, shown = len(listing.entries), len(listing.rows)
        parts = (
            f"{shown} of " * (shown < total) + counted(total, "run") if total else "No runs yet",
            self._index.unread and f"{self._index.unread} more files to read",
            listing.unanalysed and f"{listing.unanalysed} still to be analysed",
            " and ".join(f"in {each}" for each in self._index.folders_in_use),
        )
        self.count.say(" · ".join(str(part) for part in parts if part))
        self._enable()

    def _enable(self) -> None:
        for each in (self.open, self.show_as, self.correct, self.report):
            each.setEnabled(sure(self.table.selectionModel()).hasSelection())

    def _send(self, signal: pyqtBoundSignal, *_: object) -> None:
        signal.emit(self.selected())

    def _fill_ways_to_show(self, menu: QMenu) -> None:
        add_action(menu, "Overlay on the curve on screen", partial(self._send, self.overlaid))
        add_action(
            menu, "Its whole substrate", lambda: self.substrate_wanted.emit(self._selected()[0])
        )
        add_action(menu, "Compare their groups", partial(self._send, self.compared))
        add_action(menu, "As one sample, with a joint fit", partial(self._send, self.combined))

    def _fill_exports(self, menu: QMenu) -> None:
        exports, selected = self._services.exports, self._selected()
        listed = [self._entries[each.key] for each in self.table.rows]
        for title, entries in (
            ("Table of all listed runs", listed),
            ("Table of the selected runs", selected),
        ):
            exports.offer_rows(
                menu, title, "runs", partial(export_rows, entries) if entries else None
            )
        curves = partial(results_of, self.selected(), best_model=False) if selected else None
        exports.offer_curves(menu, "Curves of the selected runs", "runs", curves)
        menu.addSeparator()
        add_action(menu, "Copy the table", self.table.copy)
