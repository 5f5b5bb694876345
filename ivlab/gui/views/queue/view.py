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
from ivlab.gui.background.queue import Queue, QueuedStep
from ivlab.gui.background.queue_runner import QueueRunner
from ivlab.gui.sidebar.sample_form import SampleForm
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import button, card, column, label, row, sure
from ivlab.gui.widgets.dialogs import ask_to_open, ask_to_save
from ivlab.gui.widgets.step_dialog import StepDialog
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.words import as_text, roughly
from ivlab.procedures.catalogue import MEASUREMENTS
from ivlab.running.recipe import Recipe, Step, load_recipe

_HEADINGS = ("", "Measurement", "Settings", "Time", "Progress")
_EMPTY = "The queue is empty. Set a measurement and press Add to queue, or load a recipe."


class QueueView(QWidget):
    said = pyqtSignal(str)

    def __init__(self, runner: QueueRunner, sample: SampleForm, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._runner, self._sample, self._folder = runner, sample, folder
        self.table, self.summary = Table(2, wrap=True), label("", "muted", wrap=True)
        self.table.setSelectionMode(Table.SingleSelection)
        self.table.doubleClicked.connect(self._edit)
        sure(self.table.selectionModel()).selectionChanged.connect(self._enable)
        self.run = button("Run the queue", runner.run_queue, "primary", "F7")
        self.pause = button("Pause", runner.pause, hint="Once this measurement has ended")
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
        runner.changed.connect(self._show)
        self._replace(runner.queue)

    def ask_to_load(self) -> None:
        ask_to_open(self, "Load a recipe", self._folder(), "Recipes (*.toml)", self.load_from)

    def ask_to_save(self) -> None:
        self._recipe()  # an error now is better than one after choosing a name
        ask_to_save(
            self, "Save the queue as a recipe", self._folder() / "recipe.toml", self.save_to
        )

    def load_from(self, path: Path) -> None:
        if self._runner.running_queue:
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
        if not self._runner.queue.items:
            raise IvlabError(_EMPTY)
        stated = {k: v for k, v in asdict(self._sample.sample()).items() if v not in (None, "")}
        data = self._runner.queue.as_data() | {"sample": stated}
        return validate_document(data, Recipe, "The queue")

    def _replace(self, queue: Queue) -> None:
        self._runner.queue = queue
        self.pixels.setText(", ".join(queue.pixels))
        self.joint.setChecked(queue.joint)
        self._runner.review()

    def _take_options(self) -> None:
        queue = self._runner.queue
        queue.pixels = [name for part in self.pixels.text().split(",") if (name := part.strip())]
        queue.joint = self.joint.isChecked()
        self._runner.review()

    def _selected(self) -> QueuedStep | None:
        return next((each.key for each in self.table.selected()), None)

    def _move(self, places: int) -> None:
        items = self._runner.queue.items
        if item := self._selected():
            place = max(items.index(item) + places, 0)
            items.remove(item)
            items.insert(place, item)
            self._runner.review()

    def _remove(self) -> None:
        if item := self._selected():
            self._runner.queue.items.remove(item)
            self._runner.review()

    def _edit(self) -> None:
        if (item := self._selected()) and item is not self._runner.current:
            StepDialog(self, item.step, partial(self._change, item))

    def _change(self, item: QueuedStep, step: Step) -> None:
        items = self._runner.queue.items
        if item not in items or item is self._runner.current:
            raise IvlabError("This step is now being measured, or has left the queue. Cancel.")
        items[items.index(item)] = QueuedStep(step)
        self._runner.review()

    def _show(self) -> None:
        queue = self._runner.queue
        self.table.fill(_HEADINGS, (self._row(n, item) for n, item in enumerate(queue.items, 1)))
        left, whole = queue.seconds()
        parts = [queue.name, f"About {roughly(whole)} in all, prompts and warm-up aside"]
        parts += [f"{roughly(left)} left"] * (0 < left < whole)
        parts += [f"Analysis: {_in_words(queue.analysis)}"] * bool(queue.analysis)
        self.summary.setText(" · ".join(filter(None, parts)) if queue.items else _EMPTY)
        self._enable()

    def _row(self, number: int, item: QueuedStep) -> Row:
        step, (done, total) = item.step, self._runner.queue.count(item)
        state, colour = ("done", theme.GREEN) if done >= total else ("waiting", "")
        if item is self._runner.current:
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
        runner, item = self._runner, self._selected()
        queue, running = runner.queue, runner.running_queue
        begun = any(each.done.total() for each in queue.items)
        again = "Resume" if next(queue.pending(), None) else "Run again"
        self.run.setText(again if begun and not running else "Run the queue")
        self.run.setEnabled(bool(queue.items) and runner.can_run_queue)
        self.pause.setText("Pausing…" if runner.pausing else "Pause")
        self.pause.setEnabled(running and not runner.pausing)
        for each in self.edits.values():
            each.setEnabled(item is not None and item is not runner.current)
        for widget in (self.clear, self.load, self.pixels):
            widget.setEnabled(not running)
        self.save.setEnabled(bool(queue.items))


def _in_words(values: dict[str, Any]) -> str:
    return "; ".join(f"{name.replace('_', ' ')} {as_text(value)}" for name, value in values.items())
