"""The choice of measurement, its settings and its presets."""

from functools import partial
from inspect import getdoc
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QMenu, QWidget

from ivlab.gui.memory import Memory
from ivlab.gui.widgets.basic import Combo, add_action, column, label, menu_button, row
from ivlab.gui.widgets.dialogs import NameDialog
from ivlab.gui.widgets.settings_form import SettingsForm
from ivlab.procedures.catalogue import measurements


class MeasurementForm(QWidget):
    edited = pyqtSignal()

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self._memory = memory
        self._measurements = dict(measurements())
        self.choice = Combo((each.title, kind) for kind, each in self._measurements.items())
        self.choice.setAccessibleName("Measurement")
        self.presets = menu_button("Presets", self._fill_presets)
        self._about = label("", "small", wrap=True)
        self.forms = {
            kind: SettingsForm(each.settings()) for kind, each in self._measurements.items()
        }
        top = row(label("Measurement", "heading"), None, self.presets)
        self.setLayout(column(top, self.choice, self._about, *self.forms.values(), gap=6))
        for kind, settings in self.forms.items():
            settings.put(memory.tables("settings").get(kind, {}))
            settings.edited.connect(self.edited)
        self.choice.choose(memory.get("measurement", ""))
        self.choice.currentIndexChanged.connect(self._show_chosen)
        self._show_chosen()

    @property
    def kind(self) -> str:
        return str(self.choice.currentData())

    @property
    def settings(self) -> SettingsForm:
        return self.forms[self.kind]

    def remember(self) -> None:
        self._memory.put("measurement", self.kind)
        self._memory.put("settings", {kind: form.texts() for kind, form in self.forms.items()})

    def _show_chosen(self) -> None:
        for settings in self.forms.values():
            settings.hide()
        self.settings.show()
        self._about.setText((getdoc(self._measurements[self.kind]) or "").partition("\n")[0])
        self.edited.emit()

    def _fill_presets(self, menu: QMenu) -> None:
        key, settings = f"presets {self.kind}", self.settings
        presets = self._memory.tables(key)
        add_action(menu, "Defaults", partial(settings.put, {}))
        for name in sorted(presets):
            add_action(menu, name, partial(settings.put, presets[name]))
        menu.addSeparator()
        save = partial(self._store, key, settings.texts())
        add_action(menu, "Save these settings…", lambda: NameDialog(self, "Save a preset", save))
        for name in sorted(presets):
            add_action(menu, f"Delete “{name}”", partial(self._store, key, None, name))

    def _store(self, key: str, texts: dict[str, Any] | None, name: str) -> None:
        presets = self._memory.tables(key) | {name: texts}
        self._memory.put(key, {each: kept for each, kept in presets.items() if kept is not None})
        self.edited.emit()
