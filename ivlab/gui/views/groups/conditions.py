"""The fields for the area and the light of other makers' files, which often state neither."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.gui.widgets.basic import label, row, sure
from ivlab.gui.widgets.settings_form import Field
from ivlab.procedures.parts.settings import Setting

_FOR_ALL = "It applies to every file, in place of what the file states."
_SETTINGS = {
    "area_cm2": Setting("Area", float, None, f"Of one pixel. {_FOR_ALL}", unit="cm²"),
    "irradiance": Setting("Light", float, None, f"One sun is 1000 W/m². {_FOR_ALL}", unit="W/m²"),
}


class Conditions(QWidget):
    entered = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.fields = {name: Field(name, each, "as stated") for name, each in _SETTINGS.items()}
        for field in self.fields.values():
            field.setFixedWidth(120)
            sure(field.findChild(QLineEdit)).editingFinished.connect(self.entered)
        pairs = ((label(field.setting.label), field) for field in self.fields.values())
        self.setLayout(row(*(part for pair in pairs for part in pair)))

    def values(self) -> tuple[tuple[str, float], ...]:
        """Return the name and value of each field that is filled in, or raise SettingError."""
        return tuple(
            (n, field.value()) for n, field in self.fields.items() if not field.is_default()
        )

    def clear(self) -> None:
        for field in self.fields.values():
            field.put(None)
