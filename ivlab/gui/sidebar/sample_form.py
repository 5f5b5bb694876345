"""The form for the sample's name, details and limits."""

from dataclasses import asdict
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.calibration import FACTS
from ivlab.gui.background.bench.request import standing_sample
from ivlab.gui.widgets.basic import Combo, column, label, panel, row
from ivlab.gui.widgets.settings_form import UNIT_WIDTH, FreeText, SettingsForm, caption
from ivlab.gui.widgets.words import as_text
from ivlab.procedures.parts.settings import Setting
from ivlab.sample import Sample

_TIGHTENS = "Nothing can pass it. It can only tighten the bench's own limit."


def _detail(name: str, about: str, unit: str, kind: type = float, folded: bool = True) -> Setting:
    return Setting(name, kind, None, about, unit=unit, advanced=folded)


CONDITIONS = {
    "area_cm2": _detail("Area", "Needed for Jsc, efficiency and doping.", "cm²", folded=False),
    "temperature_c": _detail(
        "Temperature", "Of the cell. Ideality rests on it.", "°C", folded=False
    ),
    "cells_in_series": _detail("Cells in series", "More than one for a module.", "", int),
    "irradiance": _detail("Irradiance", "Of a light that the bench does not control.", "W/m²"),
}
LIMITS = {
    "min_voltage": _detail("Lowest voltage", _TIGHTENS, "V"),
    "max_voltage": _detail("Highest voltage", _TIGHTENS, "V"),
    "max_current": _detail("Largest current", _TIGHTENS, "A"),
    "min_temperature_c": _detail("Lowest temperature", _TIGHTENS, "°C"),
    "max_temperature_c": _detail("Highest temperature", _TIGHTENS, "°C"),
}
# What a sample may state for the uncertainty budget and the methods summary.
FOR_PUBLICATION = {
    name: _detail(fact.title, fact.help, fact.unit)
    if fact.limits
    else FreeText(fact.title, fact.help, advanced=True)
    for name, fact in FACTS.items()
    if name in Sample.__dataclass_fields__
}
_GROUP = {"group": FreeText("Group", "The recipe or treatment, for comparisons.")}


class SampleForm(QWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.name, self.notes = QLineEdit(), QPlainTextEdit()
        self.name.setAccessibleName("Sample name")
        self.notes.setPlaceholderText("Notes for the run file")
        self.notes.setFixedHeight(56)
        self.notes.setTabChangesFocus(True)
        self.details = SettingsForm(
            _GROUP | CONDITIONS | LIMITS | FOR_PUBLICATION, fold="Limits, notes and more"
        )
        name_row = row(self.name, margins=(0, 0, UNIT_WIDTH + 5, 0))
        self.details.everyday.insertRow(0, caption("Name"), name_row)
        self.pixel = Combo()
        self.pixel.setAccessibleName("Pixel")
        self.pixel.activated.connect(self.edited)
        self.details.folded.insertRow(0, self.notes)
        self._pixel_row = panel(
            row(caption("Pixel"), (self.pixel, 1), margins=(0, 0, UNIT_WIDTH + 5, 0))
        )
        self.details.everyday.insertRow(1, self._pixel_row)
        self.setLayout(column(label("Sample", "heading"), self.details, gap=6))
        QWidget.setTabOrder(self.name, self.details.fields["group"].editor)
        for signal in (self.name.textChanged, self.notes.textChanged, self.details.edited):
            signal.connect(self.edited)

    def sample(self) -> Sample:
        """Return the sample, or raise SettingError."""
        return Sample(
            name=self.name.text().strip(), notes=self.notes.toPlainText(), **self.details.values()
        )

    def texts(self) -> dict[str, str]:
        return {"name": self.name.text(), "notes": self.notes.toPlainText(), **self.details.texts()}

    def put(self, values: dict[str, Any]) -> None:
        self.name.setText(as_text(values.get("name")))
        self.notes.setPlainText(as_text(values.get("notes")))
        self.details.put(values)

    def show_defaults(self, config: BenchConfig) -> None:
        """Show in grey what applies wherever a field is left empty."""
        known = asdict(standing_sample(config))
        self.name.setPlaceholderText(known["name"] or "none")
        self.details.show_defaults(known)
        self.pixel.offer(
            [("none", None), *((p, p) for p in config.pixels)], self.pixel.currentData()
        )
        self._pixel_row.setVisible(bool(config.pixels))
