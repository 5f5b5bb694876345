"""The Batch view: a list of samples and a protocol, checked as they are typed, and Start."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QWidget

from ivlab.bench.config.toml_file import validate_document
from ivlab.errors import IvlabError, SettingError
from ivlab.gui.background.bench.request import standing_sample
from ivlab.gui.background.queue.batch import batch_steps, with_batch
from ivlab.gui.background.queue.steps import Queue, QueuedStep
from ivlab.gui.sidebar.sample_form import CONDITIONS, FOR_PUBLICATION, LIMITS, SampleForm
from ivlab.gui.views.batch.protocol import USUAL_PROTOCOL, PixelChoice, ProtocolList
from ivlab.gui.views.batch.sample_list import SampleList
from ivlab.gui.views.services import Services
from ivlab.gui.widgets import theme
from ivlab.gui.widgets.basic import button, card, column, label, row, scrolled, set_look
from ivlab.gui.widgets.dialogs import Confirmation, ask_to_open
from ivlab.gui.widgets.settings_form import SettingsForm
from ivlab.gui.widgets.unit_question import UnitCheck
from ivlab.gui.widgets.words import counted, roughly, without_flags
from ivlab.running.recipe import Recipe, load_recipe
from ivlab.sample import Sample

_HOW = (
    "Type one row for each substrate, or copy the rows in a spreadsheet and paste them here. "
    "The area is that of one pixel."
)
_NOT_PROTOCOL = ("samples", "pixels")
_LOCKED = "Pause the batch to change the list. To correct what is measured, use the Substrate view."


class BatchView(QWidget):
    """The details under "For every sample" are those of the sample form, kept in step with it."""

    edited = pyqtSignal()

    def __init__(self, services: Services, form: SampleForm) -> None:
        super().__init__()
        self._services, self._runner = services, services.runner
        self.samples, self.pixels, self.protocol = SampleList(), PixelChoice(), ProtocolList()
        self.details = SettingsForm(CONDITIONS | LIMITS | FOR_PUBLICATION, fold="Limits and more")
        self._units = UnitCheck(self, lambda: [*self.samples.doubts(), *self.details.doubts()])
        self._how, self.readiness = label(_HOW, "small", wrap=True), label("", "small", wrap=True)
        self.paste = button(
            "Paste", lambda: self.samples.paste(at_end=True), hint="Add the copied rows"
        )
        self.remove = button("Remove rows", self.samples.remove_selected)
        self.clear = button("New batch…", self._ask_to_clear, hint="Empty the list")
        self.start = button("Start the batch", self._check_and_start, "start")
        self.pause = button("Pause", self._runner.pause, "tall", "After this measurement")
        self.start.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._lay_out()
        for part in (self.samples, self.pixels, self.protocol, self.details):
            part.edited.connect(self._show)
            part.edited.connect(self.edited)
        self.details.edited.connect(lambda: self._copy_details(self.details, form.details))
        form.details.edited.connect(lambda: self._copy_details(form.details, self.details))
        self.protocol.load_wanted.connect(self._ask_for_recipe)
        self._runner.changed.connect(self._show)
        services.bench.chosen.connect(self._take_bench)
        self._copy_details(form.details, self.details)
        self._take_bench()

    def as_data(self) -> dict[str, Any]:
        rows = {"samples": self.samples.texts(), "pixels": self.pixels.chosen()}
        return rows | self.protocol.as_data()

    def put(self, data: dict[str, Any]) -> None:
        """Show what was remembered. A part that is damaged stays as it is at first."""
        self.protocol.put(USUAL_PROTOCOL)
        with suppress(KeyError, TypeError):
            self.samples.put([[str(cell) for cell in cells] for cells in data["samples"]])
            self.pixels.put([str(name) for name in data["pixels"]])
        with suppress(KeyError, TypeError, IvlabError):
            stored = {name: value for name, value in data.items() if name not in _NOT_PROTOCOL}
            self.protocol.put_recipe(validate_document(stored, Recipe, "The protocol"))

    def load_protocol(self, path: Path) -> None:
        recipe = load_recipe(path)
        Queue.of(recipe)  # refuses what no bench could run
        self.details.put(asdict(self._common().updated(recipe.sample.as_sample())))
        if recipe.pixels:
            self.pixels.put([str(name) for name in recipe.pixels])
        self.protocol.put_recipe(recipe)

    def showEvent(self, event: object) -> None:
        self.samples.setFocus()  # so that typing and Ctrl+V work at once
        self._show()

    def _lay_out(self) -> None:
        tools = row(label("Samples", "heading"), None, self.paste, self.remove, self.clear)
        every = column(label("For every sample", "heading"), self.details, gap=5)
        self._choices = scrolled(
            column(self.pixels, self.protocol, every, None, gap=16, margins=(0, 0, 4, 0))
        )
        side = card((self._choices, 1), self.readiness, row((self.start, 1), self.pause))
        side.setFixedWidth(336)
        self.setLayout(row((card(tools, (self.samples, 1), self._how), 1), side, gap=10))

    def _take_bench(self) -> None:
        config = self._services.bench.planner.config
        self.pixels.offer(config.pixels)
        self.details.show_defaults(asdict(standing_sample(config)))
        self._show()

    def _copy_details(self, source: SettingsForm, target: SettingsForm) -> None:
        for name in self.details.fields:
            if (text := source.fields[name].text()) != target.fields[name].text():
                target.fields[name].put(text)

    def _common(self) -> Sample:
        return Sample(**self.details.values())

    def _planned(self, *, again: bool = False) -> Queue:
        """Return the queue that Start would run, or raise SettingError."""
        samples = [self._common().updated(sample) for sample in self.samples.samples()]
        if not samples:
            raise SettingError("Add at least one sample to the list.")
        if not self.protocol.steps:
            raise SettingError("Add at least one step to the protocol.")
        if self.pixels.boxes and not self.pixels.chosen():
            raise SettingError("Tick at least one pixel.")
        before = Queue() if again else self._runner.queue
        queue = with_batch(before, samples, self.pixels.chosen(), self.protocol.recipe())
        for item in queue.items:
            self._runner.estimate(item)
            if item.problem:
                raise SettingError(f"{item.sample_name}: {item.problem}")
        return queue

    def _check_and_start(self) -> None:
        self.samples.finish_editing()
        self._units.then(self._start)

    def _start(self) -> None:
        if self._runner.can_start:
            self._runner.queue = self._planned(again=self._planned().finished)
            self._runner.run_queue()

    def _show(self) -> None:
        if not self.isVisible():
            return
        queue, running = self._runner.queue, self._runner.running_queue
        self.samples.show_progress({n: self._state(s) for n, s in batch_steps(queue).items()})
        self.samples.lock(running)
        for widget in (self.paste, self.remove, self.clear, self._choices):
            widget.setEnabled(not running)
        self._how.setText(_LOCKED if running else _HOW)
        self.pause.setEnabled(running and not self._runner.pausing)
        try:
            planned = queue if running else self._planned()
        except IvlabError as error:
            self._say(without_flags(str(error)), "problem" if self.samples.texts() else "small")
            self.start.setText("Start the batch")
            self.start.setEnabled(False)
            return
        verb = "Resume" if planned.begun else "Start"
        self.start.setText("Measure all again" if planned.finished else f"{verb} the batch")
        self.start.setEnabled(self._runner.can_start)
        if doubts := self._units.open_doubts():
            self._say(doubts[0], "doubt")
        else:
            self._say(_work_left(planned), "small")

    def _say(self, words: str, look: str) -> None:
        self.readiness.setText(words)
        set_look(self.readiness, look)

    def _state(self, steps: list[QueuedStep]) -> tuple[str, str]:
        done, total = self._runner.queue.count(*steps)
        if self._runner.current in steps:
            return f"measuring {done + 1} of {total}", theme.ACCENT
        if steps[0].skipped:
            return "skipped", theme.AMBER
        if done < total:
            return (f"{done} of {total} done", theme.AMBER) if done else ("waiting", theme.MUTED)
        bad = len({pixel for step in steps for pixel in step.passed_over})
        return "done" + f", {counted(bad, 'bad pixel')}" * bool(bad), theme.GREEN

    def _ask_for_recipe(self) -> None:
        folder = self._services.folder()
        ask_to_open(self, "Open a recipe", folder, "Recipes (*.toml)", self.load_protocol)

    def _ask_to_clear(self) -> None:
        def clear() -> None:
            queue = self._runner.queue
            if not self._runner.running_queue:
                queue.items = [
                    item for item in queue.items if item.origin not in ("batch", "extra")
                ]
                self.samples.put([])
                self._runner.review()

        text = "This empties the list and forgets how far the batch has come. The runs are kept."
        Confirmation(self, "Begin a new batch?", text, "Empty the list", clear)


def _work_left(queue: Queue) -> str:
    if queue.finished:
        return "The batch is done. The Groups view has the answer."
    done, total = queue.count(*queue.items)
    substrates = counted(len({item.sample_name for item, _ in queue.pending()}), "substrate")
    work = f"{counted(total - done, 'measurement')} on {substrates}"
    return f"{work}{' left' * bool(done)}: about {roughly(queue.seconds()[0])}, plus handling."
