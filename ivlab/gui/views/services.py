"""What the views share: the bench, the queue, the list of runs, and threads to work on."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.background.queue.queue_runner import QueueRunner
from ivlab.gui.background.runs.run_index import RunIndex
from ivlab.gui.background.worker import Worker
from ivlab.gui.files.corrections import Corrections
from ivlab.gui.files.exports import Exports


class Services(QObject):
    """Holds what the views share. ``folders`` gives the data folder, then those of earlier runs."""

    said = pyqtSignal(str)  # for the status bar
    noticed = pyqtSignal(str)  # for a bar across the window
    failed = pyqtSignal(object)  # an exception

    def __init__(
        self,
        window: QWidget,
        bench: BenchThread,
        runner: QueueRunner,
        folders: Callable[[], Sequence[Path]],
    ) -> None:
        super().__init__(window)
        self.bench, self.runner, self._folders = bench, runner, folders
        # Each has a thread, so that a long report holds up neither a refit nor the live curve.
        names = ("drawing", "analysis", "folder", "export", "memory")
        self.workers = [Worker(self, name, self.failed.emit) for name in names]
        self.drawing, self.analysis, self.disk, self.export, self.memory = self.workers
        self.index = RunIndex(self.disk, self.drawing, folders)
        self.exports = Exports(window, self.export, self.folder)
        self.corrections = Corrections(window, self.disk)
        for speaker in (runner, self.exports, self.corrections):
            speaker.said.connect(self.said)

    def folder(self) -> Path:
        return self._folders()[0]
