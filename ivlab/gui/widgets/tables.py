"""A read-only table that sorts and copies."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, Qt
from PyQt5.QtGui import QColor, QContextMenuEvent, QKeyEvent, QKeySequence, QResizeEvent
from PyQt5.QtWidgets import QMenu, QTableView

from ivlab.gui.widgets.basic import LEFT, add_action, copy_text, sure, tip

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ROLE = Qt.ItemDataRole
_ROW_HEIGHT, _PADDING = 26, 16
_SELECT_ROW = (
    QItemSelectionModel.SelectionFlags(QItemSelectionModel.SelectionFlag.Select)
    | QItemSelectionModel.SelectionFlag.Rows
)
_TOP = QModelIndex()


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    key: Any = None  # what the row stands for
    colour: str = ""
    copied: Sequence[str] = ()  # what the clipboard gets, if not the cells


class _Model(QAbstractTableModel):
    headings: Sequence[str] = ()
    rows: Sequence[Row] = ()

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headings[section] if wanted and section < len(self.headings) else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == _ROLE.DisplayRole:
            return self.rows[index.row()].cells[index.column()]
        if role == _ROLE.ToolTipRole:
            return tip(self.rows[index.row()].cells[index.column()])
        if role == _ROLE.ForegroundRole and (colour := self.rows[index.row()].colour):
            return QColor(colour)
        return None


class Table(QTableView):
    """Column ``stretch`` takes the room that the others leave."""

    widest = 300  # pixels, of any other column
    narrowest = 240  # of that one, if its text is longer; then the table scrolls sideways

    def __init__(self, stretch: int = -1, *, wrap: bool = False) -> None:
        super().__init__()
        self._model, self._stretch, self._wrap = _Model(self), stretch, wrap
        self.copied_headings: Sequence[str] = ()
        self._widths: list[int] = []
        self.setMinimumHeight(_ROW_HEIGHT)
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(wrap)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollPerPixel)
        self.heads, side = sure(self.horizontalHeader()), sure(self.verticalHeader())
        self.heads.setDefaultAlignment(LEFT)
        self.heads.setHighlightSections(False)
        side.hide()
        side.setMinimumSectionSize(22)
        side.setDefaultSectionSize(_ROW_HEIGHT)

    @property
    def rows(self) -> Sequence[Row]:
        return self._model.rows

    def selected(self) -> list[Row]:
        numbers = sorted(index.row() for index in sure(self.selectionModel()).selectedRows())
        return [self.rows[number] for number in numbers]

    def fill(self, headings: Sequence[str], rows: Iterable[Row]) -> None:
        """Show these rows. Those that were selected, by their keys, stay selected."""
        kept = {each.key for each in self.selected()} - {None}
        self._model.beginResetModel()
        self._model.headings, self._model.rows = headings, list(rows)
        self._model.endResetModel()
        self._widths = [self._needed_width(number) for number in range(len(headings))]
        self._size_cells()
        selection = sure(self.selectionModel())
        for number, each in enumerate(self.rows if kept else ()):
            if each.key in kept:
                selection.select(self._model.index(number, 0), _SELECT_ROW)

    def copy(self, *, whole: bool = True) -> None:
        rows = self.rows if whole else self.selected() or self.rows
        headings = self.copied_headings or self._model.headings
        copy_text(for_spreadsheet([headings, *(each.copied or each.cells for each in rows)]))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._size_cells()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if sure(event).matches(QKeySequence.Copy):
            self.copy(whole=False)
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        add_action(
            menu, "Copy selected rows", lambda: self.copy(whole=False), bool(self.selected())
        )
        add_action(menu, "Copy table", self.copy)
        menu.popup(sure(event).globalPos())

    def _needed_width(self, number: int) -> int:
        # Qt's own sizing asks the model some ten questions about every cell.
        width = self.fontMetrics().horizontalAdvance
        longest = sorted((each.cells[number] for each in self.rows), key=len)[-60:]
        heading = width(self._model.headings[number]) + 14 * self.heads.isSortIndicatorShown()
        return min(max([heading, *map(width, longest)]) + _PADDING + 2, self.widest)

    def _size_cells(self) -> None:
        widths = list(self._widths)
        if widths:
            spare = sure(self.viewport()).width() - sum(widths)
            least = min(widths[self._stretch], self.narrowest)
            widths[self._stretch] = max(widths[self._stretch] + spare, least)
        for number, width in enumerate(widths):
            self.setColumnWidth(number, width)
        self._size_rows()

    def _size_rows(self) -> None:
        metrics, wrapped = self.fontMetrics(), Qt.TextFlag.TextWordWrap
        rooms = [self.columnWidth(n) - _PADDING for n in range(len(self._model.headings))]
        for number, each in enumerate(self.rows if self._wrap else ()):
            tallest = max(
                metrics.boundingRect(0, 0, room, 0, wrapped, cell).height()
                for room, cell in zip(rooms, each.cells, strict=True)
            )
            self.setRowHeight(number, max(_ROW_HEIGHT, tallest + 9))


def for_spreadsheet(rows: Iterable[Sequence[str]]) -> str:
    """Return tab-separated text in which numbers stay numbers and nothing becomes a formula."""
    return "".join("\t".join(map(_inert, cells)) + "\n" for cells in rows)


def _inert(cell: str) -> str:
    text = " ".join(cell.split())
    risky = text.startswith(("=", "+", "-", "@", '"')) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text
