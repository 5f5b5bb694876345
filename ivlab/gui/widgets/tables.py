"""A read-only table that stays quick with many rows, and can be copied."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from types import MappingProxyType
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt
from PyQt5.QtGui import QColor, QContextMenuEvent, QKeyEvent, QKeySequence, QResizeEvent
from PyQt5.QtWidgets import QMenu, QTableView

from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import LEFT, add_action, copy_text, slot, sure, tip

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ROLE = Qt.ItemDataRole
_ROW_HEIGHT, _FOLDED_HEIGHT, _PADDING = 26, 37, 16
_MEASURED_ROWS = 300  # about this many decide the widths of the columns
_TOP = QModelIndex()


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    key: Any = None  # what the row stands for
    colour: str = ""
    note: str = ""  # the tooltip, if not the cell itself
    copied: Sequence[str] = ()  # what the clipboard gets, if not the cells


class _Model(QAbstractTableModel):
    headings: Sequence[str] = ()
    rows: Sequence[Row] = ()
    breaks: Mapping[int, str] = MappingProxyType({})  # those in use; see Table.breaks

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headings[section] if wanted and section < len(self.headings) else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == _ROLE.DisplayRole:
            column = index.column()
            return _folded(self.rows[index.row()].cells[column], self.breaks.get(column))
        if role == _ROLE.ToolTipRole:
            row = self.rows[index.row()]
            return tip(f"{row.cells[index.column()]}\n{row.note}".strip())
        if role == _ROLE.ForegroundRole and (colour := self.rows[index.row()].colour):
            return QColor(colour)
        return None


class Table(QTableView):
    """Column ``stretch`` takes the room that the others leave. With None, all share it."""

    widest = 300  # pixels, of any other column
    narrowest = 240  # of that one, if its text is longer; then the table scrolls sideways

    def __init__(self, stretch: int | None = -1, *, wrap: bool = False) -> None:
        super().__init__()
        self._model, self._stretch, self._wrap = _Model(self), stretch, wrap
        self.copied_headings: Sequence[str] = ()
        self.hidden: Collection[int] = ()  # the numbers of columns that are not shown
        # By column, the text at which a cell is folded into two lines if the table is too narrow.
        self.breaks: Mapping[int, str] = {}
        self._widths: list[int] = []
        self._folded_widths: list[int] = []
        self.setMinimumHeight(_ROW_HEIGHT)
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(wrap)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollPerPixel)
        self.heads, side = sure(self.horizontalHeader()), sure(self.verticalHeader())
        # A heading would ask of every row whether it is selected, each time that it is painted.
        self.heads.setSelectionModel(QItemSelectionModel(self._model, self))
        self.heads.setDefaultAlignment(LEFT)
        self.heads.setHighlightSections(False)
        side.hide()
        side.setMinimumSectionSize(22)
        side.setDefaultSectionSize(_ROW_HEIGHT)

    @property
    def rows(self) -> Sequence[Row]:
        return self._model.rows

    def selected(self) -> list[Row]:
        # By ranges: asking Qt for the selected rows would call the model for every cell.
        ranges = sure(self.selectionModel()).selection()
        spans = (ranges[number] for number in range(len(ranges)))
        numbers = {number for span in spans for number in range(span.top(), span.bottom() + 1)}
        return [self.rows[number] for number in sorted(numbers)]

    def rows_in_view(self) -> Sequence[Row]:
        first = max(self.rowAt(0), 0)
        return self.rows[first : first + self.height() // _ROW_HEIGHT + 1]

    def height_for(self, most_rows: int) -> int:
        """Return the height that shows the heading and up to so many rows."""
        return self.heads.sizeHint().height() + _ROW_HEIGHT * min(len(self.rows), most_rows) + 10

    def select(self, keys: Collection[Any]) -> None:
        """Select the rows that have these keys, and no others."""
        selection, first, last_column = QItemSelection(), 0, len(self._model.headings) - 1
        for wanted, rows in groupby(self.rows if keys else (), lambda each: each.key in keys):
            end = first + len(list(rows))
            if wanted:
                corners = self._model.index(first, 0), self._model.index(end - 1, last_column)
                selection.select(*corners)
            first = end
        replace = QItemSelectionModel.SelectionFlag.ClearAndSelect
        sure(self.selectionModel()).select(selection, replace)

    def when_selected(self, action: Callable[[], object]) -> None:
        sure(self.selectionModel()).selectionChanged.connect(slot(action))

    def fill(self, headings: Sequence[str], rows: Iterable[Row]) -> None:
        """Show these rows. The selection and the cursor stay with the keys of their rows."""
        rows, numbers = list(rows), range(len(headings))
        hidden = {number for number in numbers if self.isColumnHidden(number)}
        if (headings, rows, set(self.hidden)) == (self._model.headings, self.rows, hidden):
            return
        kept, cursor = {each.key for each in self.selected()} - {None}, self.currentIndex()
        cursor_key = self.rows[cursor.row()].key if cursor.isValid() else None
        self._model.beginResetModel()
        self._model.headings, self._model.rows = headings, rows
        self._model.endResetModel()
        self._widths = [self._needed_width(number) for number in numbers]
        self._folded_widths = [self._needed_width(n, folded=True) for n in numbers if self.breaks]
        for number in numbers:
            self.setColumnHidden(number, number in self.hidden)
        self._size_cells()
        self.select(kept)
        if cursor_key is not None:
            self._put_cursor(cursor_key)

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

    def _put_cursor(self, key: Any) -> None:
        """Let the arrow keys and Shift go on from a row, without scrolling to it."""
        if (number := next((n for n, r in enumerate(self.rows) if r.key == key), None)) is not None:
            self.setAutoScroll(False)
            keep = QItemSelectionModel.SelectionFlag.NoUpdate
            sure(self.selectionModel()).setCurrentIndex(self._model.index(number, 0), keep)
            self.setAutoScroll(True)

    def _needed_width(self, number: int, *, folded: bool = False) -> int:
        # Qt's own sizing asks the model some ten questions about every cell.
        if number in self.hidden:
            return 0
        width, break_at = self.fontMetrics().horizontalAdvance, self.breaks.get(number)
        cells = {each.cells[number] for each in self.rows[:: len(self.rows) // _MEASURED_ROWS + 1]}
        lines = {
            n for cell in cells for n in _folded(cell, break_at if folded else None).split("\n")
        }
        longest = sorted(lines, key=len)[-20:]
        arrow = self.heads.isSortIndicatorShown() and self.heads.sortIndicatorSection() == number
        titles = self._model.headings[number].split("\n")
        heading = max(map(theme.metrics(12).horizontalAdvance, titles)) + 4 + 14 * arrow
        padding = _PADDING + (-3 if folded else 2)
        return min(max([heading, *map(width, longest)]) + padding, self.widest)

    def _size_cells(self) -> None:
        room = sure(self.viewport()).width()
        folded = bool(self.breaks) and sum(self._widths) > room
        if folded != bool(self._model.breaks):
            self._model.breaks = self.breaks if folded else {}
            height = _FOLDED_HEIGHT if folded else _ROW_HEIGHT
            sure(self.verticalHeader()).setDefaultSectionSize(height)
        widths = list(self._folded_widths if folded else self._widths)
        spare = room - sum(widths)
        if self._stretch is None:
            widths = [width + max(spare, 0) // len(widths) for width in widths]
        elif widths:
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


def _folded(cell: str, break_at: str | None) -> str:
    return cell.replace(break_at, "\n", 1) if break_at else cell


def for_spreadsheet(rows: Iterable[Sequence[str]]) -> str:
    """Return tab-separated text in which numbers stay numbers and nothing becomes a formula."""
    return "".join("\t".join(map(_inert, cells)) + "\n" for cells in rows)


def _inert(cell: str) -> str:
    text = " ".join(cell.split())
    risky = text.startswith(("=", "+", "-", "@", '"')) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text
