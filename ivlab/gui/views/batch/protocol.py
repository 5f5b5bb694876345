"""What is measured on each substrate of a batch: which pixels, and which steps on each."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QMenu, QWidget

from ivlab.bench.config.toml_file import validate_document
from ivlab.gui.widgets.basic import add_action, button, column, label, menu_button, row
from ivlab.gui.widgets.step_dialog import StepDialog, step_details, step_title
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.words import names_in, settings_in_words
from ivlab.kinds import LIGHT_IV
from ivlab.procedures.catalogue import measurements
from ivlab.running.recipe import Recipe, Step

USUAL_PROTOCOL = (Step.model_validate({"measure": LIGHT_IV.name, "direction": "both"}),)
_BOXES_IN_A_ROW = 6
_OPTIONS = {
    "loop": "The protocol is repeated for {}. The last sweep of each pixel is compared.",
    "analysis": "The Curve view fits each run with {}. The other views use the usual analysis.",
}


class PixelChoice(QWidget):
    """A box for each pixel that the bench can switch to; on any other bench, a line of names."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self.names, self._grid = QLineEdit(), QGridLayout()
        self.names.setPlaceholderText("none, or such as a, b, c")
        self.names.textEdited.connect(self.edited)
        self._by_hand = label(
            "This bench has no pixel switch, so it asks for each pixel.", "small", wrap=True
        )
        self.setLayout(
            column(label("Pixels", "heading"), self._grid, self.names, self._by_hand, gap=5)
        )

    def offer(self, pixels: Sequence[str]) -> None:
        if list(pixels) != list(self.boxes):
            for box in self.boxes.values():
                box.deleteLater()
            self.boxes = {name: QCheckBox(name.replace("&", "&&")) for name in pixels}
            across = _BOXES_IN_A_ROW if max(map(len, pixels), default=0) < 3 else 2
            for number, box in enumerate(self.boxes.values()):
                box.setChecked(True)
                box.clicked.connect(self.edited)
                self._grid.addWidget(box, *divmod(number, across))
        for widget in (self.names, self._by_hand):
            widget.setVisible(not pixels)

    def chosen(self) -> list[str]:
        if self.boxes:
            return [name for name, box in self.boxes.items() if box.isChecked()]
        return names_in(self.names.text())

    def put(self, pixels: Sequence[str]) -> None:
        self.names.setText("" if self.boxes else ", ".join(pixels))
        known = set(pixels) & self.boxes.keys()
        for name, box in self.boxes.items():
            box.setChecked(name in known or not known)


class ProtocolList(QWidget):
    edited = pyqtSignal()
    load_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []
        self.table = Table(1, wrap=True)
        self.table.narrowest = 100
        self.table.heads.hide()
        self.table.setSelectionMode(Table.SingleSelection)
        self.table.doubleClicked.connect(self._edit)
        self.table.when_selected(self._enable)
        self.add = menu_button("Add", self._fill_additions)
        self.edits = {
            text: button(text, action)
            for text, action in (("Edit…", self._edit), ("Up", self._up), ("Remove", self._remove))
        }
        self._options: dict[str, Any] = {}  # a recipe's loop round all steps, and its analysis
        self.options = label("", "small", wrap=True)
        self.drop_options = button("Remove these", lambda: self._put_options({}), "link")
        heading = label("Protocol for each pixel", "heading")
        tools = row(self.add, *self.edits.values(), gap=5)
        self.setLayout(column(heading, self.table, tools, self.options, self.drop_options, gap=5))
        self._put_options({})

    def as_data(self) -> dict[str, Any]:
        steps = [step.model_dump(exclude_defaults=True) for step in self.steps]
        return {"steps": steps, **self._options}

    def recipe(self) -> Recipe:
        """Return the protocol as a recipe without a sample or pixels, or raise ConfigError."""
        return validate_document(self.as_data(), Recipe, "The protocol")

    def put_recipe(self, recipe: Recipe) -> None:
        self._put_options(recipe.model_dump(include=set(_OPTIONS), exclude_defaults=True))
        self.put(recipe.steps)

    def put(self, steps: Sequence[Step], selected: int = 0) -> None:
        self.steps = list(steps)
        rows = (
            Row((str(n + 1), f"{step_title(step)}\n{step_details(step)}"), n)
            for n, step in enumerate(steps)
        )
        self.table.fill(("", ""), rows)
        self.table.select([selected])
        self.table.setFixedHeight(42 * max(min(len(steps), 4), 1) + 18)
        self._enable()
        self.edited.emit()

    def _put_options(self, options: dict[str, Any]) -> None:
        self._options = options
        lines = (_OPTIONS[name].format(settings_in_words(each)) for name, each in options.items())
        self.options.setText("\n".join(lines))
        for widget in (self.options, self.drop_options):
            widget.setVisible(bool(options))
        self.edited.emit()

    def _selected(self) -> int | None:
        return next((each.key for each in self.table.selected()), None)

    def _enable(self) -> None:
        for each in self.edits.values():
            each.setEnabled(self._selected() is not None)
        self.edits["Up"].setEnabled(bool(self._selected()))

    def _fill_additions(self, menu: QMenu) -> None:
        def add(step: Step) -> None:
            self.put([*self.steps, step], len(self.steps))

        for kind, measurement in measurements().items():
            add_action(
                menu, f"{measurement.title}…", partial(StepDialog, self, Step(measure=kind), add)
            )
        menu.addSeparator()
        add_action(menu, "Take the steps of a recipe file…", self.load_wanted.emit)

    def _edit(self) -> None:
        def change(new: Step) -> None:
            self.put([new if step is old else step for step in self.steps], number or 0)

        if (number := self._selected()) is not None:
            StepDialog(self, old := self.steps[number], change)

    def _up(self) -> None:
        if number := self._selected():
            self.steps.insert(number - 1, self.steps.pop(number))
            self.put(self.steps, number - 1)

    def _remove(self) -> None:
        if (number := self._selected()) is not None:
            del self.steps[number]
            self.put(self.steps)
