"""Asks for the units of another maker's file, when the reader has guessed them wrongly."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt5.QtWidgets import QWidget

from ivlab.files.reader import COLUMN_UNITS
from ivlab.gui.files.column_chooser import role_name, unit_choices
from ivlab.gui.widgets.basic import Combo, form, label, scrolled
from ivlab.gui.widgets.dialogs import Dialog


class UnitsDialog(Dialog):
    """``read`` is given this dialog and the reader's options; it accepts it or complains."""

    def __init__(
        self,
        parent: QWidget,
        reading: Mapping[str, Any],
        read: Callable[[Dialog, dict[str, Any]], object],
    ) -> None:
        super().__init__(parent, "Set the units", "Read again")
        self._reading, self._read = reading, read
        self.units = {role: Combo(unit_choices(role)) for role, u in COLUMN_UNITS.items() if u}
        rows = form()
        for role, box in self.units.items():
            box.choose(reading.get("units", {}).get(role))
            rows.addRow(role_name(role), box)
        self.resize(380, 440)
        self.present(label("The units of the file's columns", "title"), (scrolled(rows), 1))

    def apply(self) -> None:
        units = {role: unit for role, box in self.units.items() if (unit := box.currentData())}
        self._read(self, {**self._reading, "units": units})
