"""The Queue view: the table of queued steps, and its buttons."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QLineEdit, QWidget

from ivlab.bench.config.toml_file import save_document, validate_document
from ivlab.errors import IvlabError
from ivlab.gui.background.queue.queue_storage import stated
from ivlab.gui.background.queue.steps import Queue, QueuedStep
from ivlab.gui.sidebar.sample_form import SampleForm
from ivlab.gui.views.services import Services
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import button, card, column, label, row
from ivlab.gui.widgets.dialogs import ask_to_open, ask_to_save
from ivlab.gui.widgets.step_dialog import StepDialog, step_details, step_title
from ivlab.gui.widgets.tables import Row, Table
from ivlab.gui.widgets.words import names_in, roughly, settings_in_words, without_flags
from ivlab.running.recipe import Recipe, Step, load_recipe

_HEADINGS = ("", "Sample", "Measurement", "Settings", "Time", "Progress")
_EMPTY = "The queue is empty. Set a measurement and press Add to queue, or load a recipe."


class QueueView(QWidget):
    edited = pyqtSignal()

    def __init__(self, services: Services, sample: SampleForm) -> None:
        super().__init__()
        self._services, self._sample, self._folder = services, sample, services.folder
        self._runner = runner = services.runner
        self.table, self.summary = Table(3, wrap=True), label("", "muted", wrap=True)
        self.table.narrowest, self.table.widest = 130, 170
        self.table.doubleClicked.connect(self._edit)
        self.table.when_selected(self._enable)
        self.run = button("Run the queue", runner.run_queue, "primary", "F7")
        self.pause = button("Pause", runner.pause, hint="Once this measurement has ended")
        self.edits = {
            "Up": button("Up", partial(self._move, -1)),
            "Down": button("Down", partial(self._move, 1)),
            "Edit": button("Edit…", self._edit, hint="Settings, repeats, a wait and a prompt"),
            "Sample": button(
                "Use this sample",
                self._give_sample,
                hint="Give the selected steps the sample in the form",
            ),
            "Remove": button("Remove", self._remove),
        }
        self.clear = button("Clear", lambda: self.use(Queue()))
        self.load, self.save = button("Load…", self.ask_to_load), button("Save…", self.ask_to_save)
        self.pixels, self.joint = QLineEdit(), QCheckBox("End with a joint fit")
        self.pixels.setPlaceholderText("none, or such as a, b, c")
        self.pixels.setFixedWidth(170)
        self.pixels.textEdited.connect(self._take_options)
        self.joint.clicked.connect(self._take_options)
        tools = row(self.run, self.pause, None, self.clear, self.load, self.save)
        options = row(label("Run the steps on the pixels"), self.pixels, None, self.joint)
        steps = card((self.table, 1), row(*self.edits.values(), None), self.summary, gap=6)
        self.setLayout(column(tools, (steps, 1), card(options)))
        runner.changed.connect(self._show)
        self.use(runner.queue)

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
        self.use(queue)
        self._services.said.emit(f"Loaded {path.name}")

    def save_to(self, path: Path) -> None:
        save_document(self._recipe(), path)
        self._services.said.emit(f"Saved {path.name}")

    def _recipe(self) -> Recipe:
        """A recipe has one sample, so it takes the steps of the selected row's sample."""
        queue = self._runner.queue
        if not queue.items:
            raise IvlabError(_EMPTY)
        first = next(iter(self._selected()), queue.items[0])
        items = [
            i for i in queue.items if i.sample_name == first.sample_name and i.origin != "extra"
        ]
        if len({i.sample_name for i in queue.items}) > 1 and not self._selected():
            raise IvlabError("A recipe is for one sample. Select a step of the sample to be saved.")
        data = queue.as_recipe(items or [first]) | {
            "sample": stated(first.sample or self._sample.sample())
        }
        return validate_document(data, Recipe, "The queue")

    def use(self, queue: Queue) -> None:
        self._runner.queue = queue
        self.pixels.setText(", ".join(queue.pixels))
        self.joint.setChecked(queue.joint)
        self._review()

    def _take_options(self) -> None:
        queue = self._runner.queue
        queue.pixels = names_in(self.pixels.text())
        queue.joint = self.joint.isChecked()
        self._review()

    def _review(self) -> None:
        self._runner.review()
        self.edited.emit()

    def _selected(self) -> list[QueuedStep]:
        return [each.key for each in self.table.selected()]

    def _move(self, places: int) -> None:
        items = self._runner.queue.items
        for item in self._selected()[::-places]:
            if not 0 <= (place := items.index(item) + places) < len(items):
                break
            items.remove(item)
            items.insert(place, item)
        self._review()

    def _remove(self) -> None:
        for item in self._selected():
            self._runner.queue.items.remove(item)
        self._review()

    def _give_sample(self) -> None:
        items, sample = self._runner.queue.items, self._sample.sample()
        for item in self._selected():
            # What was measured under another name must be measured again under this one.
            same = item.sample_name == sample.name
            items[items.index(item)] = (
                replace(item, sample=sample) if same else item.afresh(sample=sample)
            )
        self._review()

    def _edit(self) -> None:
        for item in self._selected()[:1]:
            if item is not self._runner.current:
                StepDialog(self, item.step, partial(self._change, item))

    def _change(self, item: QueuedStep, step: Step) -> None:
        items = self._runner.queue.items
        if item not in items or item is self._runner.current:
            raise IvlabError("This step is now being measured, or has left the queue. Cancel.")
        items[items.index(item)] = item.afresh(step=step)
        self._review()

    def _show(self) -> None:
        queue = self._runner.queue
        self.table.fill(_HEADINGS, (self._row(n, item) for n, item in enumerate(queue.items, 1)))
        left, whole = queue.seconds()
        parts = [queue.name, f"About {roughly(whole)} in all, prompts and warm-up aside"]
        parts += [f"{roughly(left)} left"] * (0 < left < whole)
        parts += [f"Analysis: {settings_in_words(queue.analysis)}"] * bool(queue.analysis)
        self.summary.setText(" · ".join(filter(None, parts)) if queue.items else _EMPTY)
        self._enable()

    def _row(self, number: int, item: QueuedStep) -> Row:
        step, (done, total) = item.step, self._runner.queue.count(item)
        state, colour = ("done", theme.GREEN) if done >= total else ("waiting", "")
        if item is self._runner.current:
            state, colour = "measuring", theme.ACCENT
        elif item.problem and done < total:
            state, colour = "refused", theme.RED
        elif item.setback or item.skipped:
            state, colour = item.setback or "skipped", theme.AMBER
        details = "; ".join(filter(None, (settings_in_words(item.round), step_details(step))))
        bad = "\n".join(
            f"{f'pixel {pixel}' if pixel else 'cell'} {why}"
            for pixel, why in item.passed_over.items()
        )
        counts = f", {done} of {total}" * (total > 1 and not item.skipped)
        cells = (
            str(number),
            _sample_in_words(item),
            step_title(step),
            "\n".join(filter(None, (details, without_flags(item.problem)))),
            roughly(item.seconds * total) if item.seconds else "",
            f"{state}{counts}\n{bad}".strip(),
        )
        return Row(cells, item, colour)

    def _enable(self) -> None:
        runner, selected = self._runner, self._selected()
        queue, running = runner.queue, runner.running_queue
        again = "Run again" if queue.finished else "Resume"
        self.run.setText(again if queue.begun and not running else "Run the queue")
        self.run.setEnabled(bool(queue.items) and runner.can_start)
        self.pause.setText("Pausing…" if runner.pausing else "Pause")
        self.pause.setEnabled(running and not runner.pausing)
        for each in self.edits.values():
            each.setEnabled(bool(selected) and runner.current not in selected)
        for widget in (self.clear, self.load, self.pixels):
            widget.setEnabled(not running)
        self.save.setEnabled(bool(queue.items))


def _sample_in_words(item: QueuedStep) -> str:
    if item.sample is None:
        return "as in the form"
    area = item.sample.area_cm2 and f"{item.sample.area_cm2:g} cm²"
    pixels = item.pixels and ", ".join(item.pixels)
    details = " · ".join(str(each) for each in (area, pixels) if each)
    return f"{item.sample.name or 'No name'}\n{details}".strip()
