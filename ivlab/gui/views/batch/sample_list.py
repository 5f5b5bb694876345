"""The table in which the samples of a batch are typed or pasted."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from statistics import median

from PyQt5.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QKeyEvent, QKeySequence
from PyQt5.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from ivlab.errors import SettingError
from ivlab.gui.views.batch.pasting import COLUMNS, NAME, NOTES, pasted_rows
from ivlab.gui.widgets.basic import LEFT, copy_text, sure
from ivlab.gui.widgets.tables import for_spreadsheet
from ivlab.quantities import likely_mistake, parse_quantity
from ivlab.sample import Sample

_HEADINGS = ("Name", "Group", "Area (cm²)", "Notes", "Progress")
_WIDTHS = (130, 120, 84, 100, 120)
_PROGRESS = len(COLUMNS)
_ODD_AREA = 9.5  # times the usual area: a slip of the decimal point, or mm² for cm²


class SampleList(QTableWidget):
    """There is always one empty row at the end."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS))
        self.locked = False
        self.setHorizontalHeaderLabels(_HEADINGS)
        self.setAccessibleName("Samples")
        self.setWordWrap(False)
        heads = sure(self.horizontalHeader())
        heads.setDefaultAlignment(LEFT)
        heads.setHighlightSections(False)
        for number, width in enumerate(_WIDTHS):
            self.setColumnWidth(number, width)
        heads.setSectionResizeMode(NOTES, QHeaderView.Stretch)
        sure(self.verticalHeader()).setDefaultSectionSize(26)
        sure(self.verticalHeader()).setHighlightSections(False)
        self.itemChanged.connect(self._take_change)
        self.put([])

    def texts(self) -> list[list[str]]:
        """Return the rows, up to the last one that is not empty."""
        rows = [[self._text(row, each) for each in COLUMNS] for row in range(self.rowCount())]
        while rows and not any(rows[-1]):
            rows.pop()
        return rows

    def samples(self) -> list[Sample]:
        """Return the samples, or raise SettingError for the first row that is wrong."""
        found: dict[str, Sample] = {}
        for number, cells in enumerate(self.texts(), 1):
            if any(cells):
                try:
                    sample = _sample(*cells)
                except (SettingError, ValueError) as error:
                    raise SettingError(f"Row {number}: {error}") from None
                if found.setdefault(sample.name, sample) is not sample:
                    raise SettingError(f"Row {number}: {sample.name} is in the list twice.")
        return list(found.values())

    def doubts(self) -> Iterator[str]:
        with suppress(SettingError):
            areas = {each.name: each.area_cm2 for each in self.samples() if each.area_cm2}
            usual = median(areas.values()) if areas else 1.0
            for name, area in areas.items():
                if doubt := likely_mistake("area_cm2", area):
                    yield doubt
                elif not 1 / _ODD_AREA < area / usual < _ODD_AREA:
                    yield f"{name} has an area of {area:g} cm², but most have {usual:g} cm²."

    def put(self, rows: Sequence[Sequence[str]]) -> None:
        with self._changing():
            self.setRowCount(0)
            self._write(rows, 0, 0)

    def paste(self, *, at_end: bool = False) -> None:
        """Paste at the selected cell. Rows with titles always go to the end of the list."""
        rows, titled = pasted_rows(sure(QApplication.clipboard()).text())
        if not rows:
            raise SettingError("There is nothing to paste. Copy the cells in a spreadsheet first.")
        cells = [(index.row(), index.column()) for index in self.selectedIndexes()]
        with self._changing():
            if at_end or titled or not cells:
                self._write(rows, len(self.texts()), NAME)
            elif [len(row) for row in rows] == [1]:  # one value fills all the selected cells
                used = len(self.texts())
                for row, column in [cell for cell in cells if cell[0] < used] or cells[:1]:
                    self._write(rows, row, column)
            else:
                self._write(rows, *min(cells))

    def remove_selected(self) -> None:
        with self._changing():
            for row in sorted({index.row() for index in self.selectedIndexes()}, reverse=True):
                self.removeRow(row)

    def finish_editing(self) -> None:
        """Take what is being typed in a cell. A button that takes no focus would not."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def lock(self, locked: bool) -> None:
        self.locked = locked
        by_typing = self.DoubleClicked | self.EditKeyPressed | self.AnyKeyPressed
        self.setEditTriggers(self.NoEditTriggers if locked else by_typing)

    def show_progress(self, states: Mapping[str, tuple[str, str]]) -> None:
        """Show the words and colour that belong to each name."""
        with QSignalBlocker(self):
            for row in range(self.rowCount()):
                words, colour = states.get(self._text(row, NAME), ("", "black"))
                item = QTableWidgetItem(words)
                item.setForeground(QColor(colour))
                item.setFlags(Qt.ItemFlag.NoItemFlags)
                self.setItem(row, _PROGRESS, item)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key = sure(event)
        if key.matches(QKeySequence.Copy):
            self._copy()
        elif key.matches(QKeySequence.Paste) and not self.locked:
            self.paste()
        elif key.matches(QKeySequence.Delete) and not self.locked:
            with self._changing():
                for item in self.selectedItems():
                    item.setText("")
        else:
            super().keyPressEvent(event)

    def _copy(self) -> None:
        cells = [(index.row(), index.column()) for index in self.selectedIndexes()]
        rows, columns = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
        copy_text(for_spreadsheet([self._text(row, each) for each in columns] for row in rows))

    def _text(self, row: int, column: int) -> str:
        return item.text().strip() if (item := self.item(row, column)) else ""

    def _write(self, rows: Sequence[Sequence[str]], top: int, left: int) -> None:
        self.setRowCount(max(self.rowCount(), top + len(rows)))
        for row, cells in enumerate(rows, top):
            kept = NOTES - left  # whatever lies beyond the notes goes into them
            rest = ["; ".join(filter(None, cells[kept:]))] * (len(cells) > kept)
            for column, text in enumerate([*cells[:kept], *rest], left):
                self.setItem(row, column, QTableWidgetItem(text))

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with QSignalBlocker(self):
            yield
        self._take_change()

    def _take_change(self) -> None:
        self.setRowCount(max(len(self.texts()), self.currentRow()) + 1)
        self.edited.emit()


def _sample(name: str, group: str, area: str, notes: str) -> Sample:
    if not name:
        raise SettingError("The sample has no name. Type one.")
    area_cm2 = parse_quantity(area, "cm²") if area else None
    return Sample(name=name, group=group, area_cm2=area_cm2, notes=notes)
