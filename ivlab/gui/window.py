"""The window's frame: what is remembered, Stop, and closing with the bench safe."""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import TracebackType

from PyQt5.QtCore import QByteArray, QSize, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QApplication, QDialog, QMainWindow

from ivlab.bench.config.toml_file import validate_document
from ivlab.errors import IvlabError
from ivlab.gui.background.bench_thread import BenchThread, Question
from ivlab.gui.background.pacing import Pacing
from ivlab.gui.background.queue import Queue
from ivlab.gui.background.queue_runner import QueueRunner
from ivlab.gui.frame.header import Header
from ivlab.gui.frame.menus import Entry, add_menus, show_help
from ivlab.gui.frame.messages import Messages
from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.frame.python_script import as_python
from ivlab.gui.frame.status import Status
from ivlab.gui.frame.view_stack import TITLES, ViewStack
from ivlab.gui.memory import Memory
from ivlab.gui.sidebar.panel import Sidebar
from ivlab.gui.widgets import dialogs, theme
from ivlab.gui.widgets.basic import column, copy_text, panel, row, sure
from ivlab.running.recipe import Recipe

_TICK_MS = 80
_SETTLE_MS = 500  # after the last keystroke, before it is remembered
_FIRST_SIZE = QSize(1440, 900)


class Window(QMainWindow):
    """``bench`` or ``cell`` override the bench last used, and ``out`` the data folder."""

    def __init__(
        self,
        *,
        bench: Path | None = None,
        cell: str | None = None,
        out: Path | None = None,
        trace: Path | None = None,
        realtime: bool = True,
    ) -> None:
        super().__init__()
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        theme.apply(application)
        self.memory, self.messages = Memory(), Messages()
        if self.memory.problem:
            self.messages.notice(self.memory.problem)
        self.folder = (out or Path(self.memory.get("folder", "runs"))).absolute()
        self.bench = BenchThread(self, realtime=realtime, trace=trace)
        self._choose_bench(bench, cell)
        self._ticker, self._settling, self._pacing = QTimer(self), QTimer(self), Pacing(self)
        self._closing = False
        self._build()
        self._wire()
        add_menus(self, self._menus())
        self._pacing.start()
        self._excepthook, sys.excepthook = sys.excepthook, self._caught
        self._ticker.start(_TICK_MS)

    @property
    def idle(self) -> bool:
        """Whether nothing is being measured, read, fitted or drawn."""
        return all(worker.idle for worker in (self.bench.worker, *self.views.workers))

    def stop(self) -> None:
        self.runner.halt()
        self.bench.stop(self._say_stopped)

    def ask_for_files(self) -> None:
        dialogs.ask_for_files(self, self.folder, self.views.open_files)

    def ask_for_folder(self) -> None:
        dialogs.ask_for_folder(self, self.folder, self.use_folder)

    def use_folder(self, folder: Path) -> None:
        self.folder = folder
        self.memory.put("folder", str(folder))
        self.status.show_folder(folder)
        self.views.refresh_runs()
        self._settling.start()

    def copy_as_python(self) -> None:
        order = self.runner.order(self.sidebar.job())
        copy_text(as_python(order, self.bench.path, self.bench.cell))
        self.status.say("Copied the measurement as a Python script")

    def shut_down(self) -> None:
        """Make the bench safe, waiting if need be, and end the threads."""
        if not self._ticker.isActive():
            return
        self._ticker.stop()
        self._settling.stop()
        try:
            self.bench.close()
        finally:
            for worker in self.views.workers:
                worker.close()
            self.memory.write(self._remembered())
            self._pacing.stop()
            sys.excepthook = self._excepthook

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.runner.halt()
        if not self.bench.connected and self.bench.worker.idle:
            for dialog in self.findChildren(QDialog):
                dialog.close()
            self.shut_down()
            return
        sure(event).ignore()
        if not self._closing:
            self._set_closing(True, "Switching everything off…")
            self.bench.release(self._released)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if _dropped_files(sure(event)):
            sure(event).acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.views.open_files(_dropped_files(sure(event)))

    def _choose_bench(self, bench: Path | None, cell: str | None) -> None:
        if cell and Path(cell).suffix:
            cell = str(Path(cell).absolute())  # the next launch may be from another folder
        if bench or cell:
            self.bench.choose(bench and bench.absolute(), cell)
            return
        last = self.memory.get("bench", "")
        try:
            self.bench.choose(Path(last) if last else None, self.memory.get("cell", "") or None)
        except (IvlabError, ValueError) as error:
            self.bench.choose(None, None)
            self.messages.notice(f"The simulated bench stands in for the one last used. {error}")

    def _build(self) -> None:
        self.sidebar, self.status = Sidebar(self.bench, self.memory), Status()
        self.runner = QueueRunner(self.bench, self.sidebar.sample.sample, lambda: self.folder)
        with suppress(IvlabError):  # there was no queue, or it is damaged
            recipe = validate_document(self.memory.get("queue", {}), Recipe, "")
            self.runner.queue = Queue.of(recipe)
        self.header = Header(self.bench, TITLES, self.sidebar.maximumWidth())
        self.views = ViewStack(self.bench, self.runner, self.sidebar.sample, lambda: self.folder)
        body = row(self.sidebar, (self.views, 1), gap=0)
        self.setCentralWidget(panel(column(self.header, self.messages, (body, 1), gap=0), "page"))
        self.setStatusBar(self.status)
        self.setWindowTitle("ivlab")
        self.setAcceptDrops(True)
        self.resize(sure(self.screen()).availableSize().boundedTo(_FIRST_SIZE))
        geometry = self.memory.get("geometry", "").encode(errors="ignore")
        self.restoreGeometry(QByteArray.fromHex(geometry))
        self.views.curve.density.setChecked(self.memory.get("per_area", False))
        self.status.show_folder(self.folder)
        self.sidebar.sample.name.setFocus()
        self._count_queue()

    def _wire(self) -> None:
        self._ticker.timeout.connect(self._tick)
        self._settling.setSingleShot(True)
        self._settling.setInterval(_SETTLE_MS)
        self._settling.timeout.connect(self._settled)
        for edited in (self.sidebar.edited, self.bench.chosen):
            edited.connect(self._settling.start)
        for speaker in (self.runner, self.views):
            speaker.said.connect(self.status.say)
        for source in (self.bench, self.views):
            source.failed.connect(self.messages.error)
        self.bench.noticed.connect(self.messages.notice)
        self.bench.asked.connect(self._ask)
        self.header.stop.clicked.connect(self.stop)
        self.header.tabs.currentChanged.connect(self.views.setCurrentIndex)
        self.views.currentChanged.connect(self.header.tabs.setCurrentIndex)
        self.status.folder_clicked.connect(self.ask_for_folder)
        self.sidebar.started.connect(lambda: self.runner.start(self.sidebar.job()))
        self.sidebar.queued.connect(lambda: self.runner.add(self.sidebar.job()))
        self.runner.began.connect(self._clear_old_errors)
        self.runner.changed.connect(self._count_queue)

    def _menus(self) -> dict[str, list[Entry]]:
        views = self.views
        return {
            "&File": [
                ("Open data files…", "Ctrl+O", self.ask_for_files),
                ("Choose the data folder…", "", self.ask_for_folder),
                ("Make the report…", "Ctrl+R", views.make_report),
                None,
                ("Load a recipe…", "Ctrl+L", views.queue.ask_to_load),
                ("Save the queue as a recipe…", "Ctrl+S", views.queue.ask_to_save),
                None,
                ("Open a bench…", "", views.bench.ask_to_open),
                ("New bench…", "", views.bench.new),
                None,
                ("Quit", "Ctrl+Q", self.close),
            ],
            "&Measure": [
                ("Start", "F5", self.sidebar.start.click),
                ("Add to queue", "F6", self.sidebar.add.click),
                ("Run the queue", "F7", views.queue.run.click),
                ("Pause the queue", "F8", views.queue.pause.click),
                ("Stop", "Esc", self.stop),
                None,
                ("Copy as Python", "Ctrl+Shift+C", self.copy_as_python),
            ],
            "&View": [
                *(
                    (t, f"Ctrl+{n + 1}", partial(views.setCurrentIndex, n))
                    for n, t in enumerate(TITLES)
                ),
                None,
                ("Search the runs", "Ctrl+F", views.search),
                ("Reset the zoom", "Ctrl+0", views.curve.area.reset_views),
            ],
            "&Help": [("Tips and version", "F1", partial(show_help, self))],
        }

    def _tick(self) -> None:
        self.header.refresh()
        self.views.bench.tick()
        self.views.curve.tick()
        if (progress := self.runner.progress()) and not self._closing:
            self.status.show_progress(progress.message, progress.fraction, progress.seconds_left)

    def _ask(self, question: Question) -> None:
        PromptDialog(self, question)

    def _clear_old_errors(self, _: object, asked: bool) -> None:
        if asked:
            self.messages.clear_errors()

    def _say_stopped(self) -> None:
        if self.bench.connected:
            self.status.say("Stopped. Every source is off.")
        else:
            self.status.say("Not connected. Connecting switches off any source that is on.")

    def _count_queue(self) -> None:
        left = len({item for item, _ in self.runner.queue.pending()})
        self.header.tabs.setTabText(TITLES.index("Queue"), "Queue" + f" ({left})" * bool(left))

    def _settled(self) -> None:
        self.runner.review()
        self.views.disk.submit(partial(self.memory.write, self._remembered()))

    def _remembered(self) -> str:
        self.sidebar.remember()
        self.memory.put("bench", str(self.bench.path or ""))
        self.memory.put("cell", self.bench.cell or "")
        self.memory.put("queue", self.runner.queue.as_data())
        self.memory.put("per_area", self.views.curve.density.isChecked())
        self.memory.put("geometry", self.saveGeometry().toHex().data().decode())
        return self.memory.text()

    def _set_closing(self, closing: bool, words: str) -> None:
        self._closing = closing
        self.sidebar.setEnabled(not closing)
        self.views.setEnabled(not closing)
        self.status.say(words)

    def _released(self, safe: bool) -> None:
        """Close, unless the operator must first read that a source may still be on."""
        self._set_closing(False, "Close the window again once you have checked the bench")
        if safe:
            self.close()

    def _caught(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Put in words what a button or a timer raised. After a defect, nothing stays on."""
        if not isinstance(error, IvlabError):
            self.stop()
        self.messages.error(error)


def _dropped_files(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in sure(event.mimeData()).urls() if url.isLocalFile()]
