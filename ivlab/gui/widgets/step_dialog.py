"""Edits one step of the queue or of a protocol."""

from collections.abc import Callable

from PyQt5.QtWidgets import QLineEdit, QWidget

from ivlab.gui.widgets.basic import column, label, scrolled
from ivlab.gui.widgets.dialogs import Dialog
from ivlab.gui.widgets.settings_form import SettingsForm, caption
from ivlab.gui.widgets.unit_question import UnitCheck
from ivlab.gui.widgets.words import as_text, settings_in_words
from ivlab.procedures.catalogue import measurement_class, measurements
from ivlab.procedures.parts.settings import Setting
from ivlab.running.recipe import Step

_TIMING = {
    "repeat": Setting("Repeat", int, 1, "Times to measure.", minimum=1, maximum=10_000),
    "wait": Setting("Wait before", float, 0.0, "Before each.", unit="s", minimum=0, maximum=1e7),
}


class StepDialog(Dialog):
    def __init__(self, parent: QWidget, step: Step, changed: Callable[[Step], object]) -> None:
        measurement = measurement_class(step.measure)
        super().__init__(parent, "Edit the step", "Apply")
        self._step, self._changed = step, changed
        declared = measurement.settings()
        self.settings = SettingsForm({n: s for n, s in declared.items() if n not in step.loop})
        self.settings.put(step.settings)
        self.timing, self.prompt = SettingsForm(_TIMING), QLineEdit(step.prompt)
        self._units = UnitCheck(self, self.settings.doubts)
        self.timing.put({"repeat": step.repeat, "wait": step.wait})
        self.prompt.setPlaceholderText("a request to the operator")
        self.timing.everyday.addRow(caption("First ask"), self.prompt)
        loops = [
            label(f"Loops over {n}: {as_text(v)}", "muted", wrap=True) for n, v in step.loop.items()
        ]
        parts = (self.timing, label("Settings", "heading"), *loops, self.settings, None)
        self.resize(400, 480)
        self.present(label(measurement.title, "title"), (scrolled(column(*parts, gap=10)), 1))

    def apply(self) -> None:
        values = self.timing.values() | self.settings.values()
        step = Step(
            measure=self._step.measure, loop=self._step.loop, prompt=self.prompt.text(), **values
        )

        def change() -> None:
            self._changed(step)
            self.accept()

        self._units.then(change)


def step_title(step: Step) -> str:
    known = measurements()
    return known[step.measure].title if step.measure in known else step.measure


def step_details(step: Step) -> str:
    """Return in words what a step changes from the defaults."""
    details = step.model_dump(exclude_defaults=True, exclude={"measure", "loop"}) | step.loop
    known = measurements()[step.measure].settings() if step.measure in measurements() else {}
    units = {name: setting.unit for name, setting in (known | _TIMING).items()}
    return settings_in_words(details, units) or "default settings"
