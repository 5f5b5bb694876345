"""The queue's table and buttons."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QLineEdit, QWidget

from ivlab.bench.config.toml_file import save_document, validate_document
from ivlab.errors import IvlabError
from ivlab.gui import theme
from ivlab.gui.conductor import Conductor
from ivlab.gui.dialogs import ask_to_open, ask_to_save
from ivlab.gui.queue_model import Item, Queue
from ivlab.gui.sample_form import SampleForm
from ivlab.gui.settings_form import as_text
from ivlab.gui.status import roughly
from ivlab.gui.step_dialog import StepDialog
from ivlab.gui.tables import Row, Table
from ivlab.gui.widgets import button, card, column, label, row, sure
from ivlab.procedures.catalogue import MEASUREMENTS
from ivlab.running.recipe import Recipe, Step, load_recipe

_HEADINGS = ("", "Measurement", "Settings", "Time", "Progress")
_EMPTY = "The queue is empty. Set a measurement and press Add to queue, or load a recipe."


class QueueView(QWidget):
    said = pyqtSignal(str)

    def __init__(
        self, conductor: Conductor, sample: SampleForm, folder: Callable[[], Path]
    ) -> None:
        super().__init__()
        self._conductor, self._sample, self._folder = conductor, sample, folder
        self.table, self.summary = Table(2, wrap=True), label("", "muted", wrap=True)
        self.table.setSelectionMode(Table.SingleSelection)
        self.table.doubleClicked.connect(self._edit)
        sure(self.table.selectionModel()).selectionChanged.connect(self._enable)
        self.run = button("Run the queue", conductor.run_queue, "primary", "F7")
        self.pause = button("Pause", conductor.pause, hint="Once this measurement has ended")
        self.edits = {
            "Up": button("Up", partial(self._move, -1)),
            "Down": button("Down", partial(self._move, 1)),
            "Edit": button("Edit…", self._edit, hint="Settings, repeats, a wait and a prompt"),
            "Remove": button("Remove", self._remove),
        }
        self.clear = button("Clear", lambda: self._replace(Queue()))
        self.load, self.save = button("Load…", self.ask_to_load), button("Save…", self.ask_to_save)
        self.pixels, self.joint = QLineEdit(), QCheckBox("End with the joint fit of the sample")
        self.pixels.setPlaceholderText("none, or such as a, b, c")
        self.pixels.setFixedWidth(220)
        self.pixels.textEdited.connect(self._take_options)
        self.joint.clicked.connect(self._take_options)
        tools = row(
            self.run, self.pause, None, *self.edits.values(), self.clear, None, self.load, self.save
        )
        options = row(label("Run every step on the pixels"), self.pixels, None, self.joint)
        self.setLayout(column(tools, (card(self.table, self.summary), 1), card(options), gap=10))
        conductor.changed.connect(self._show)
        self._replace(conductor.queue)

    def ask_to_load(self) -> None:
        ask_to_open(self, "Load a recipe", self._folder(), "Recipes (*.toml)", self.load_from)

    def ask_to_save(self) -> None:
        self._recipe()  # an error now is better than one after choosing a name
        ask_to_save(
            self, "Save the queue as a recipe", self._folder() / "recipe.toml", self.save_to
        )

    def load_from(self, path: Path) -> None:
        if self._conductor.running_queue:
            raise IvlabError("The queue is running. Pause or stop it before you load a recipe.")
        recipe = load_recipe(path)
        queue = Queue.of(recipe)
        # The recipe's details and limits go where they can be seen; the tighter limit wins.
        if recipe.sample.model_fields_set:
            self._sample.put(asdict(self._sample.sample().updated(recipe.sample.as_sample())))
        self._replace(queue)
        self.said.emit(f"Loaded {path.name}")

    def save_to(self, path: Path) -> None:
        save_document(self._recipe(), path)
        self.said.emit(f"Saved {path.name}")

    def _recipe(self) -> Recipe:
        if not self._conductor.queue.items:
            raise IvlabError(_EMPTY)
        data = self._conductor.queue.as_data() | {"sample": asdict(self._sample.sample())}
        return validate_document(data, Recipe, "The queue")

    def _replace(self, queue: Queue) -> None:
        self._conductor.queue = queue
        self.pixels.setText(", ".join(queue.pixels))
        self.joint.setChecked(queue.joint)
        self._conductor.review()

    def _take_options(self) -> None:
        queue = self._conductor.queue
        queue.pixels = [name for part in self.pixels.text().split(",") if (name := part.strip())]
        queue.joint = self.joint.isChecked()
        self._conductor.review()

    def _selected(self) -> Item | None:
        return next((each.key for each in self.table.selected()), None)

    def _move(self, places: int) -> None:
        items = self._conductor.queue.items
        if item := self._selected():
            place = max(items.index(item) + places, 0)
            items.remove(item)
            items.insert(place, item)
            self._conductor.review()

    def _remove(self) -> None:
        if item := self._selected():
            self._conductor.queue.items.remove(item)
            self._conductor.review()

    def _edit(self) -> None:
        if (item := self._selected()) and item is not self._conductor.current:
            StepDialog(self, item.step, partial(self._change, item))

    def _change(self, item: Item, step: Step) -> None:
        items = self._conductor.queue.items
        if item not in items or item is self._conductor.current:
            raise IvlabError("This step is now being measured, or has left the queue. Cancel.")
        items[items.index(item)] = Item(step)
        self._conductor.review()

    def _show(self) -> None:
        queue = self._conductor.queue
        self.table.fill(_HEADINGS, (self._row(n, item) for n, item in enumerate(queue.items, 1)))
        left, whole = queue.seconds()
        parts = [queue.name, f"About {roughly(whole)} in all, prompts and warm-up aside"]
        parts += [f"{roughly(left)} left"] * (0 < left < whole)
        parts += [f"Analysis: {_in_words(queue.analysis)}"] * bool(queue.analysis)
        self.summary.setText(" · ".join(filter(None, parts)) if queue.items else _EMPTY)
        self._enable()

    def _row(self, number: int, item: Item) -> Row:
        step, (done, total) = item.step, self._conductor.queue.count(item)
        state, colour = ("done", theme.GREEN) if done >= total else ("waiting", "")
        if item is self._conductor.current:
            state, colour = "measuring", theme.ACCENT
        elif item.problem or item.setback:
            state, colour = ("refused", theme.RED) if item.problem else (item.setback, theme.AMBER)
        details = step.model_dump(exclude_defaults=True, exclude={"measure", "loop"}) | step.loop
        cells = (
            str(number),
            MEASUREMENTS[step.measure].title if step.measure in MEASUREMENTS else step.measure,
            "\n".join(filter(None, (_in_words(details) or "defaults", item.problem))),
            roughly(item.seconds * total) if item.seconds else "",
            f"{state}, {done} of {total}" if total > 1 else state,
        )
        return Row(cells, item, colour)

    def _enable(self) -> None:
        conductor, item = self._conductor, self._selected()
        queue, running = conductor.queue, conductor.running_queue
        begun = any(each.done.total() for each in queue.items)
        again = "Resume" if next(queue.pending(), None) else "Run again"
        self.run.setText(again if begun and not running else "Run the queue")
        self.run.setEnabled(bool(queue.items) and conductor.can_run_queue)
        self.pause.setText("Pausing…" if conductor.pausing else "Pause")
        self.pause.setEnabled(running and not conductor.pausing)
        for each in self.edits.values():
            each.setEnabled(item is not None and item is not conductor.current)
        for widget in (self.clear, self.load, self.pixels):
            widget.setEnabled(not running)
        self.save.setEnabled(bool(queue.items))


def _in_words(values: dict[str, Any]) -> str:
    return "; ".join(f"{name.replace('_', ' ')} {as_text(value)}" for name, value in values.items())
