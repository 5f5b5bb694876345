"""How the curve on screen is fitted: model, method, held parameters, range and conditions."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.errors import SettingError
from ivlab.extraction.options import PARAMETERS
from ivlab.gui.sidebar.sample_form import CONDITIONS
from ivlab.gui.widgets.basic import Combo, button, column, label, row, sure
from ivlab.gui.widgets.settings_form import Field, SettingsForm
from ivlab.gui.widgets.words import abbreviated, as_text
from ivlab.kinds import kind_of
from ivlab.procedures.parts.settings import Setting
from ivlab.quantities import parse_quantity
from ivlab.report.formatting import label_of
from ivlab.results import Result

_RANGE = Setting("Fit range", tuple, None, "The lowest and highest voltage to fit.", unit="V")
_ONLY_HERE = "These apply to what is on screen. To correct a run for good, use Correct in Runs."
_ADJUSTMENTS = ("model", "method", "hold", "fit_range", *CONDITIONS)


class FitControls(QWidget):
    changed = pyqtSignal(dict)  # all the options
    refused = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._options: dict[str, Any] = {}
        self._result = Result(kind="")
        self.model, self.method, self.parameter = Combo(), Combo(), Combo()
        self.held_at, self.range = QLineEdit(), Field("fit_range", _RANGE)
        self.held_at.setPlaceholderText("free")
        self.held_at.setFixedWidth(76)
        self.held_at.setToolTip("Type a value and press Enter to hold it. Empty sets it free.")
        self.conditions = SettingsForm(
            {
                name: Setting(each.label, each.kind, None, each.description, unit=each.unit)
                for name, each in CONDITIONS.items()
            },
            blank="unknown",
        )
        self.reset = button("Reset to the automatic fit", self._reset, "link")
        self._rows = {
            "model": _line("Model", (self.model, 1)),
            "method": _line("Method", (self.method, 1)),
            "hold": _line("Hold", (self.parameter, 1), self.held_at),
            "range": _line("Range", (self.range, 1)),
        }
        conditions = (
            label("Conditions", "heading"),
            self.conditions,
            label(_ONLY_HERE, "small", wrap=True),
        )
        parts = (*self._rows.values(), row(None, self.reset), *conditions, None)
        self.setLayout(column(*parts, gap=6, margins=(0, 4, 4, 0)))
        self._wire()

    def show_result(self, result: Result, options: Mapping[str, Any]) -> None:
        self._result, self._options = result, dict(options)
        kind = kind_of(result.kind if result.curve else "")
        models = [("automatic", None), *((each, each) for each in kind.models if each != "auto")]
        self.model.offer(models, options.get("model"))
        self.method.offer(((each, each) for each in kind.methods), options.get("method"))
        held = options.get("hold", {})
        names = [name for name in PARAMETERS if name in result.parameters or name in held]
        titles = (("✓ " * (name in held) + abbreviated(label_of(name)), name) for name in names)
        self.parameter.offer(titles, self.parameter.currentData())
        self._show_held()
        self.range.put(options.get("fit_range"))
        self.conditions.put(options)
        self.conditions.show_defaults({n: getattr(result.curve, n, None) for n in CONDITIONS})
        self._rows["model"].setVisible(bool(kind.models))
        self._rows["method"].setVisible(bool(kind.methods))
        self._rows["hold"].setVisible(bool(kind.models and names))
        self._rows["range"].setVisible(kind.has_fit_range)
        self.reset.setVisible(any(name in options for name in _ADJUSTMENTS))

    def set_range(self, low: float, high: float) -> None:
        self._change(fit_range=(low, high))

    def _wire(self) -> None:
        self.model.setAccessibleName("Model")
        self.method.setAccessibleName("Method")
        # A hold belongs to one model's parameters.
        self.model.activated.connect(lambda: self._change(model=self.model.currentData(), hold={}))
        self.method.activated.connect(lambda: self._change(method=self.method.currentData()))
        self.parameter.activated.connect(self._show_held)
        for field in (self.range, *self.conditions.fields.values()):
            _line_edit(field).editingFinished.connect(self._take_typed)
        self.held_at.editingFinished.connect(self._take_typed)

    def _show_held(self) -> None:
        self.held_at.setText(
            as_text(self._options.get("hold", {}).get(self.parameter.currentData()))
        )

    def _take_typed(self) -> None:
        try:
            conditions = dict.fromkeys(CONDITIONS) | self.conditions.values()
            hold, model = self._typed_hold(), self._options.get("model")
            # A hold belongs to the model on screen, so that model stays.
            if hold and not model and self._result.model in kind_of(self._result.kind).models:
                model = self._result.model
            self._change(hold=hold, model=model, fit_range=self.range.value(), **conditions)
        except SettingError as error:
            self.refused.emit(error)

    def _typed_hold(self) -> dict[str, float]:
        hold, name = dict(self._options.get("hold", {})), self.parameter.currentData()
        hold.pop(name, None)
        if name and (text := self.held_at.text().strip()):
            unit = self._result.values[name].unit if name in self._result.values else ""
            try:
                hold[name] = float("inf") if text == "inf" else parse_quantity(text, unit)
            except ValueError as error:
                raise SettingError(f"Cannot hold it there: {error}") from None
        return hold

    def _reset(self) -> None:
        self._change(**dict.fromkeys(_ADJUSTMENTS))

    def _change(self, **changes: Any) -> None:
        merged = self._options | changes
        options = {name: value for name, value in merged.items() if value not in (None, {})}
        if options != self._options:
            self._options = options
            self.changed.emit(options)


def _line(name: str, *parts: Any) -> QWidget:
    title, line = label(name), QWidget()
    title.setFixedWidth(50)
    line.setLayout(row(title, *parts, gap=5))
    return line


def _line_edit(field: Field) -> QLineEdit:
    return sure(field.findChild(QLineEdit))
