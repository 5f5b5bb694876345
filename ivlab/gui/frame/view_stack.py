"""The views, and the ways from one to another."""

from functools import partial
from pathlib import Path

from PyQt5.QtWidgets import QStackedWidget

from ivlab.errors import IvlabError
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.documents import Document, of_files, results_of
from ivlab.gui.background.runs.run_entry import Entry
from ivlab.gui.files.opener import Opener, Outcome
from ivlab.gui.sidebar.sample_form import CONDITIONS, SampleForm
from ivlab.gui.views.batch.view import BatchView
from ivlab.gui.views.bench.view import BenchView
from ivlab.gui.views.curve.view import CurveView
from ivlab.gui.views.groups.view import GroupsView
from ivlab.gui.views.queue.view import QueueView
from ivlab.gui.views.runs.view import RunsView
from ivlab.gui.views.sample.view import CellRuns, SampleView
from ivlab.gui.views.services import Services
from ivlab.gui.views.substrate.pixels import Substrate
from ivlab.gui.views.substrate.view import SubstrateView

TITLES = ("Curve", "Queue", "Batch", "Substrate", "Groups", "Runs", "Sample", "Bench")


class ViewStack(QStackedWidget):
    def __init__(self, services: Services, form: SampleForm) -> None:
        super().__init__()
        self._services, self._runner = services, services.runner
        self._opener = Opener(self, services.analysis)
        self.curve, self.queue = CurveView(services), QueueView(services, form)
        self.batch, self.substrate = BatchView(services, form), SubstrateView(services)
        self.groups, self.runs = GroupsView(services), RunsView(services)
        self.sample, self.bench = SampleView(services), BenchView(services.bench)
        for title in TITLES:
            self.addWidget(getattr(self, title.lower()))
        self.setContentsMargins(10, 8, 10, 8)
        self._wire()

    @property
    def needs_form(self) -> bool:
        """Whether the view on screen works with the form at the left."""
        return self.currentWidget() in (self.curve, self.queue)

    def open_files(self, paths: list[Path]) -> None:
        self._opener.open(paths, self._show_document)

    def take_dropped(self, paths: list[Path]) -> None:
        if paths and self.currentWidget() is self.groups:
            self.groups.show_files(paths)
        else:
            self.open_files(paths)

    def search(self) -> None:
        self.setCurrentWidget(self.runs)
        self.runs.search.setFocus()

    def make_report(self) -> None:
        """Report on what is in view."""
        view = self.currentWidget()
        if view is self.runs and self.runs.selected():
            self._report_on(self.runs.selected())
        elif view is self.substrate and self.substrate.pixels:
            self._report_on([pixel.entry.path for pixel in self.substrate.pixels])
        elif view is self.groups and self.groups.result:
            self.groups.make_report()
        elif view is self.sample and self.sample.results:
            self.sample.make_report()
        elif self.curve.result:
            self.curve.make_report()
        else:
            raise IvlabError("There is nothing to report yet. Measure, or open a run, first.")

    def refresh_runs(self) -> None:
        if self.currentWidget() in (self.substrate, self.groups, self.runs, self.sample):
            self._services.index.refresh()

    def tick(self) -> None:
        for view in (self.bench, self.curve, self.substrate):
            view.tick()

    def _wire(self) -> None:
        self._opener.said.connect(self._services.said)
        self._opener.failed.connect(self._services.failed)
        self._services.corrections.corrected.connect(self._take_correction)
        self.currentChanged.connect(self.refresh_runs)
        self._runner.began.connect(self._follow)
        self._runner.ended.connect(self.curve.end)
        self._runner.ended.connect(self.refresh_runs)
        self._runner.completed.connect(self._conclude)
        self.curve.refitted.connect(self._runner.remember_fit_choice)
        self.curve.combined.connect(self._combine_files)
        self.curve.units_wanted.connect(
            partial(self._opener.ask_for_units, use=self._show_document)
        )
        self.substrate.opened.connect(self.open_files)
        self.runs.opened.connect(self.open_files)
        self.runs.overlaid.connect(lambda paths: self._opener.open(paths, self._overlay))
        self.runs.combined.connect(lambda paths: self._combine([CellRuns("Selected runs", paths)]))
        self.runs.compared.connect(self._compare)
        self.runs.reported.connect(self._report_on)
        self.runs.substrate_wanted.connect(self._show_substrate)

    def _follow(self, live: LiveRun, asked: bool) -> None:
        self.curve.begin(live, at_once=asked)
        step = self._runner.current
        if asked:
            of_a_substrate = step is not None and step.origin in ("batch", "extra")
            self.setCurrentWidget(self.substrate if of_a_substrate else self.curve)

    def _show_document(self, document: Document) -> None:
        self.curve.show_document(document)
        self.setCurrentWidget(self.curve)

    def _show_substrate(self, entry: Entry) -> None:
        self.substrate.show_substrate(Substrate(entry.substrate, entry.simulated))
        self.setCurrentWidget(self.substrate)

    def _compare(self, paths: list[Path]) -> None:
        self.groups.show_runs(paths)
        self.setCurrentWidget(self.groups)

    def _overlay(self, document: Document) -> None:
        self.curve.pin(document)
        if self.curve.result is None and self._runner.live is None:
            self.curve.show_document(document)
        self.setCurrentWidget(self.curve)

    def _combine(self, cells: list[CellRuns]) -> None:
        self.sample.show_cells(cells)
        self.setCurrentWidget(self.sample)

    def _combine_files(self, document: Document) -> None:
        conditions = {name: value for name, value in document.options.items() if name in CONDITIONS}
        self._combine([CellRuns("The open files", document.paths, conditions)])

    def _conclude(self) -> None:
        """Show what the whole queue has found."""
        queue = self._runner.queue
        runs = queue.runs_by_cell()
        if queue.holds_batch:
            self.groups.show_batch()
            self.setCurrentWidget(self.groups)
        elif queue.varies_temperature:
            self.open_files([path for paths in runs.values() for path in paths])
        elif queue.joint and runs:
            names = len({name for name, _ in runs}) > 1
            titles = (
                "The queue's runs" + f", {name}" * names + f", pixel {pixel}" * bool(pixel)
                for name, pixel in runs
            )
            pairs = zip(titles, runs.values(), strict=True)
            self._combine([CellRuns(title, paths, queue.analysis) for title, paths in pairs])

    def _take_correction(self, entries: list[Entry]) -> None:
        """No view may go on showing the numbers from before a correction."""
        self._services.index.refresh()
        paths, document = {entry.path for entry in entries}, self.curve.document
        self.sample.forget(paths)
        self.curve.unpin([each for each in self.curve.pinned if Path(each.file or "") in paths])

        def show_again(outcome: Outcome) -> None:
            if outcome[0] and self.curve.document is document and self.curve.result:
                self.curve.show_document(outcome[0])

        if document and paths.intersection(document.paths):
            self._services.analysis.submit(partial(of_files, document.paths), show_again)
        waiting = {item.sample_name for item, _ in self._runner.queue.pending()}
        if names := ", ".join(sorted(waiting & {entry.name_when_measured for entry in entries})):
            self._services.noticed.emit(
                f"The queue still has measurements of {names}, which keep their own details. "
                "If those are wrong too, pause, change them in the Batch view and resume there."
            )

    def _report_on(self, paths: list[Path]) -> None:
        name = paths[0].stem if len(paths) == 1 else "runs"
        self._services.exports.report(name, partial(results_of, paths))
