"""The five views, and the ways from one to another."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QStackedWidget

from ivlab.errors import IvlabError
from ivlab.gui.background.bench_thread import BenchThread
from ivlab.gui.background.documents import Document
from ivlab.gui.background.live_run import LiveRun
from ivlab.gui.background.queue_runner import QueueRunner
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.exports import Exports
from ivlab.gui.files.opener import Opener, results_of
from ivlab.gui.sidebar.sample_form import CONDITIONS, SampleForm
from ivlab.gui.views.bench.view import BenchView
from ivlab.gui.views.curve.view import CurveView
from ivlab.gui.views.queue.view import QueueView
from ivlab.gui.views.runs.view import RunsView
from ivlab.gui.views.sample.view import Group, SampleView

TITLES = ("Curve", "Queue", "Runs", "Sample", "Bench")


class ViewStack(QStackedWidget):
    said = pyqtSignal(str)
    failed = pyqtSignal(object)

    def __init__(
        self,
        bench: BenchThread,
        runner: QueueRunner,
        sample: SampleForm,
        folder: Callable[[], Path],
    ) -> None:
        super().__init__()
        self._runner = runner
        # Each has a thread, so that a long report holds up neither a refit nor the live curve.
        names = ("drawing", "analysis", "folder", "export")
        self.workers = [Worker(self, name, self.failed.emit) for name in names]
        drawing, analysis, self.disk, export = self.workers
        self._exports, self._opener = Exports(self, export, folder), Opener(self, analysis)
        self.curve = CurveView(drawing, analysis, self._exports)
        self.queue = QueueView(runner, sample, folder)
        self.runs = RunsView(self.disk, folder)
        self.sample = SampleView(analysis, self._exports)
        self.bench = BenchView(bench)
        for view in (self.curve, self.queue, self.runs, self.sample, self.bench):
            self.addWidget(view)
        self.setContentsMargins(12, 10, 12, 10)
        self._wire()

    def open_files(self, paths: list[Path]) -> None:
        self._opener.open(paths, self._show_document)

    def search(self) -> None:
        self.setCurrentWidget(self.runs)
        self.runs.search.setFocus()

    def make_report(self) -> None:
        """Report on what is in view."""
        if self.currentWidget() is self.runs and self.runs.selected():
            self._report_on(self.runs.selected())
        elif self.currentWidget() is self.sample and self.sample.results:
            self.sample.make_report()
        elif self.curve.result:
            self.curve.make_report()
        else:
            raise IvlabError("There is nothing to report yet. Measure, or open a run, first.")

    def refresh_runs(self) -> None:
        if self.currentWidget() in (self.runs, self.sample):
            self.runs.refresh()

    def _wire(self) -> None:
        for speaker in (self.curve, self.queue, self._opener, self._exports):
            speaker.said.connect(self.said)
        for source in (self.curve, self._opener):
            source.failed.connect(self.failed)
        self.currentChanged.connect(self.refresh_runs)
        self._runner.began.connect(self._follow)
        self._runner.ended.connect(self.curve.end)
        self._runner.ended.connect(self.refresh_runs)
        self._runner.completed.connect(self._combine_queue)
        self.curve.refitted.connect(self._runner.remember_fit_choice)
        self.curve.combined.connect(self._combine_files)
        self.runs.scanned.connect(self.sample.take_runs)
        self.runs.opened.connect(self.open_files)
        self.runs.overlaid.connect(lambda paths: self._opener.open(paths, self._overlay))
        self.runs.combined.connect(lambda paths: self._combine([Group("Selected runs", paths)]))
        self.runs.reported.connect(self._report_on)

    def _follow(self, live: LiveRun, asked: bool) -> None:
        self.curve.begin(live, at_once=asked)
        if asked:
            self.setCurrentWidget(self.curve)

    def _show_document(self, document: Document) -> None:
        self.curve.show_document(document)
        self.setCurrentWidget(self.curve)

    def _overlay(self, document: Document) -> None:
        self.curve.pin(document)
        if self.curve.result is None and self._runner.live is None:
            self.curve.show_document(document)
        self.setCurrentWidget(self.curve)

    def _combine(self, groups: list[Group]) -> None:
        self.sample.show_groups(groups)
        self.setCurrentWidget(self.sample)

    def _combine_files(self, document: Document) -> None:
        paths = [Path(curves[0].file or "") for curves in document.files]
        conditions = {name: value for name, value in document.options.items() if name in CONDITIONS}
        self._combine([Group("The open files", paths, conditions)])

    def _combine_queue(self) -> None:
        queue = self._runner.queue
        groups = [
            Group("The queue's runs" + f", pixel {pixel}" * bool(pixel), [*paths], queue.analysis)
            for pixel, paths in queue.paths.items()
        ]
        if queue.joint and groups:
            self._combine(groups)

    def _report_on(self, paths: list[Path]) -> None:
        name = paths[0].name if len(paths) == 1 else "runs"
        self._exports.report(name, partial(results_of, paths))
