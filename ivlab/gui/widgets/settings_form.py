"""A form made from declared settings."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QLineEdit, QWidget

from ivlab.errors import SettingError
from ivlab.gui.widgets.basic import Combo, Fold, column, form, label, row, set_look, tip
from ivlab.gui.widgets.words import as_text
from ivlab.procedures.parts.settings import AUTO, Setting
from ivlab.quantities import likely_mistake

LABEL_WIDTH, UNIT_WIDTH = 96, 34
_NUMBER_HINT = "You can write 0.02, 0,02 or 20m."
_TIME_HINT = "You can write 20 ms, 90 s, 5 min, 1 h or 2 d."


class FreeText(Setting):
    """A field of a form that takes any text. No setting of a measurement does."""

    def __init__(self, label: str, description: str, *, advanced: bool = False) -> None:
        super().__init__(label, object, None, description, advanced=advanced)


class Field(QWidget):
    """The editor of one setting, with its unit. It keeps text as it was typed."""

    edited = pyqtSignal()

    def __init__(self, name: str, setting: Setting, blank: str = AUTO) -> None:
        super().__init__()
        self.name, self.setting = name, setting
        self._is_free_text = isinstance(setting, FreeText)
        self.editor: QCheckBox | Combo | QLineEdit
        if setting.kind is bool:
            self.editor = QCheckBox()
            self.editor.toggled.connect(self.edited)
        elif setting.kind is str:
            choices = (AUTO,) * setting.optional + setting.choices
            self.editor = Combo((choice, choice) for choice in choices)
            self.editor.currentIndexChanged.connect(self.edited)
        else:
            self.editor = QLineEdit()
            self.editor.setPlaceholderText(blank * setting.optional)
            self.editor.textChanged.connect(self._mark)
            self.editor.textChanged.connect(self.edited)
        self.editor.setAccessibleName(setting.label)
        unit = label(setting.unit, "small")
        unit.setFixedWidth(UNIT_WIDTH)
        self.setLayout(row((self.editor, 1), unit, gap=5))
        allowed = "" if self._is_free_text else f"Give {setting.allowed}."
        hint = (
            _TIME_HINT if setting.unit == "s" else _NUMBER_HINT * (setting.kind in (float, tuple))
        )
        self.setToolTip(tip(f"{setting.description}\n{allowed} {hint}".strip()))
        self.put(setting.default)

    def text(self) -> str:
        if isinstance(self.editor, QCheckBox):
            return str(self.editor.isChecked())
        return self.editor.currentText() if isinstance(self.editor, Combo) else self.editor.text()

    def put(self, value: Any) -> None:
        """Show a value, or text as it was once typed."""
        if isinstance(self.editor, QLineEdit):
            self.editor.setText(as_text(value))
            self.editor.setCursorPosition(0)
            return
        try:
            value = self.setting.convert(value)
        except SettingError:
            value = self.setting.default
        if isinstance(self.editor, QCheckBox):
            self.editor.setChecked(value)
        else:
            self.editor.choose(value)

    def value(self) -> Any:
        if self._is_free_text:
            return self.text().strip() or self.setting.default
        try:
            return self.setting.convert(self.text())
        except SettingError as error:
            reason = str(error).removeprefix(self.setting.name)
            raise SettingError(self.setting.label + reason) from None

    def doubts(self) -> list[str]:
        """Return a sentence for each number that was probably meant in another unit."""
        try:
            value = self.value()
        except SettingError:
            return []
        numbers = value if isinstance(value, tuple) else (value,)
        found = (likely_mistake(self.name, n) for n in numbers if isinstance(n, float))
        return list(filter(None, found))

    def is_default(self) -> bool:
        try:
            return bool(self.value() == self.setting.default)
        except SettingError:
            return False

    def _mark(self) -> None:
        try:
            self.value()
        except SettingError:
            set_look(self.editor, "invalid")
        else:
            set_look(self.editor, "doubtful" if self.doubts() else "")


class SettingsForm(QWidget):
    edited = pyqtSignal()

    def __init__(
        self, settings: Mapping[str, Setting], *, fold: str = "Advanced", blank: str = AUTO
    ) -> None:
        super().__init__()
        self.fields = {name: Field(name, setting, blank) for name, setting in settings.items()}
        self.everyday, self.folded = form(), form()
        for field in self.fields.values():
            layout = self.folded if field.setting.advanced else self.everyday
            layout.addRow(caption(field.setting.label, field.toolTip()), field)
            field.edited.connect(self._changed)
        self.fold = Fold(fold, self.folded)
        self.setLayout(column(self.everyday, self.fold, gap=4))
        self.fold.setVisible(any(setting.advanced for setting in settings.values()))

    def values(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults, or raise SettingError."""
        given = {name: f.value() for name, f in self.fields.items() if not f.is_default()}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}

    def doubts(self) -> list[str]:
        return [doubt for field in self.fields.values() for doubt in field.doubts()]

    def texts(self) -> dict[str, str]:
        return {name: field.text() for name, field in self.fields.items() if not field.is_default()}

    def put(self, values: Mapping[str, Any]) -> None:
        """Show these values, and the default wherever there is none."""
        was_blocked = self.blockSignals(True)
        for name, field in self.fields.items():
            field.put(values.get(name, field.setting.default))
        self.blockSignals(was_blocked)
        self.edited.emit()

    def show_defaults(self, values: Mapping[str, Any]) -> None:
        """Show in grey what applies wherever a field is left empty."""
        for name, field in self.fields.items():
            if isinstance(field.editor, QLineEdit):
                field.editor.setPlaceholderText(as_text(values.get(name)) or "not given")

    def _changed(self) -> None:
        folded = (field for field in self.fields.values() if field.setting.advanced)
        self.fold.show_count(sum(not field.is_default() for field in folded))
        self.edited.emit()


def caption(text: str, tooltip: str = "") -> QWidget:
    made = label(text)
    made.setWordWrap(True)
    made.setFixedWidth(LABEL_WIDTH)
    made.setToolTip(tooltip)
    return made
