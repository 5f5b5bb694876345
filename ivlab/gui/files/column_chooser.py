"""Asks what the columns of a file are, when the file itself does not say."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QGridLayout, QWidget

from ivlab.errors import SettingError
from ivlab.files.reader import COLUMN_UNITS, KINDS, AmbiguousFileError
from ivlab.gui.widgets.basic import Combo, label, row, scrolled
from ivlab.gui.widgets.dialogs import Dialog
from ivlab.gui.widgets.words import without_flags
from ivlab.report.formatting import label_of

_PREVIEW_ROWS, _MOST_COLUMNS, _WIDEST = 8, 60, 24
_ROLE_NAMES = {
    "z_real": "Re Z",
    "z_imag": "Im Z",
    "minus_z_imag": "−Im Z",
    "z_abs": "|Z|",
    "eqe": "EQE",
}


class ColumnChooser(Dialog):
    """``read`` is given this dialog and the reader's options; it accepts it or complains."""

    def __init__(
        self,
        parent: QWidget,
        path: Path,
        doubt: AmbiguousFileError,
        read: Callable[["ColumnChooser", dict[str, Any]], object],
    ) -> None:
        super().__init__(parent, "Choose the columns", "Analyse")
        self._read = read
        self.kind = Combo([("Tell from the data", None), *((label_of(k), k) for k in KINDS)], 18)
        self.roles: list[Combo] = []
        self.units: list[Combo] = []
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        for number, title in enumerate(doubt.titles[:_MOST_COLUMNS]):
            cells = [cells[number : number + 1] for cells in doubt.preview[:_PREVIEW_ROWS]]
            self._add_column(grid, number, title, ["".join(cell) for cell in cells])
        grid.setColumnStretch(grid.columnCount(), 1)
        grid.setRowStretch(grid.rowCount(), 1)
        columns = scrolled(grid, sideways=True)
        self.resize(860, 470)
        self.present(
            label(path.name, "title", wrap=True),
            label(in_window_words(doubt, path), "muted", wrap=True),
            row(label("Kind of curve"), self.kind, None),
            (columns, 1),
        )

    def apply(self) -> None:
        columns: dict[str, list[int]] = {}
        units: dict[str, str] = {}
        for number, (role_box, unit_box) in enumerate(zip(self.roles, self.units, strict=True), 1):
            if role := role_box.currentData():
                columns.setdefault(role, []).append(number)
                if (unit := unit_box.currentData()) and units.setdefault(role, unit) != unit:
                    raise SettingError(f"Give all the {role} columns the same unit.")
        self._read(self, {"kind": self.kind.currentData(), "columns": columns, "units": units})

    def _add_column(self, grid: QGridLayout, number: int, title: str, cells: list[str]) -> None:
        names = ((role_name(role), role) for role in COLUMN_UNITS)
        role, unit = Combo([("Not used", None), *names], 10), Combo()
        role.currentIndexChanged.connect(partial(_offer_units, role, unit))
        _offer_units(role, unit)
        self.roles.append(role)
        self.units.append(unit)
        heading = label((title or f"Column {number + 1}")[:_WIDEST], "strong")
        values = label("\n".join(cell[:_WIDEST] for cell in cells), "muted")
        for place, widget in enumerate((heading, role, unit, values)):
            grid.addWidget(widget, place, number)


def in_window_words(error: Exception, path: Path) -> str:
    """Return what is wrong with a file, less the advice on command-line options."""
    return without_flags(str(error).removeprefix(f"{path}: "))


def role_name(role: str) -> str:
    return _ROLE_NAMES.get(role) or label_of(role)


def unit_choices(role: str) -> list[tuple[str, str | None]]:
    return [("Unit as found", None), *((unit, unit) for unit in COLUMN_UNITS.get(role, ()))]


def _offer_units(role: Combo, unit: Combo, *_: object) -> None:
    unit.offer(unit_choices(role.currentData()))
    unit.setEnabled(unit.count() > 1)
