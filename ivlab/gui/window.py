"""The main window: it puts the parts together, and remembers them between launches."""

import sys
from functools import partial
from pathlib import Path
from types import TracebackType

from PyQt5.QtCore import QByteArray, QSize, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PyQt5.QtWidgets import QApplication, QDialog, QMainWindow, QPushButton

from ivlab.errors import IvlabError
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.background.bench.question import Question
from ivlab.gui.background.pacing import Pacing
from ivlab.gui.background.queue import queue_storage
from ivlab.gui.background.queue.queue_runner import QueueRunner
from ivlab.gui.frame.closing import Closing
from ivlab.gui.frame.data_folders import DataFolders
from ivlab.gui.frame.header import Header
from ivlab.gui.frame.menus import MenuEntry, add_menus, show_help, stop_on_escape
from ivlab.gui.frame.messages import Messages
from ivlab.gui.frame.prompts import PromptDialog
from ivlab.gui.frame.python_script import as_python
from ivlab.gui.frame.sample_request import SampleRequest
from ivlab.gui.frame.status import Status
from ivlab.gui.frame.view_stack import TITLES, ViewStack
from ivlab.gui.memory import Memory
from ivlab.gui.sidebar.panel import WIDTH, Sidebar
from ivlab.gui.views.services import Services
from ivlab.gui.widgets import dialogs, theme
from ivlab.gui.widgets.basic import column, copy_text, panel, row, sure
from ivlab.gui.widgets.tiles import Tiles

_TICK_MS = 80
_SETTLE_MS = 500  # after the last keystroke, before it is remembered
_FIRST_SIZE, _ROOMY_SIZE = QSize(1440, 900), QSize(1280, 620)
_LEAST_SIZE = QSize(940, 460)  # what is left of 960 × 540 beside a task bar and a title bar
_FRAME = QSize(8, 36)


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
        self.folders = DataFolders(self.memory, out)
        self.bench = BenchThread(self, realtime=realtime, trace=trace)
        self._choose_bench(bench, cell)
        self._ticker, self._settling = QTimer(self), QTimer(self)
        self._pacing = Pacing(self, lambda: self.idle)
        self._compact: bool | None = None
        self._build()
        self._wire()
        self._restore(keep_folder=out is not None)
        add_menus(self, self._menus())
        stop_on_escape(self, self.stop)
        self._pacing.start()
        self._excepthook, sys.excepthook = sys.excepthook, self._caught
        self._ticker.start(_TICK_MS)

    @property
    def folder(self) -> Path:
        return self.folders.current

    @property
    def idle(self) -> bool:
        """Whether nothing is being measured, read, fitted or drawn."""
        return all(worker.idle for worker in (self.bench.worker, *self.services.workers))

    def stop(self) -> None:
        self.runner.halt()
        self.bench.stop(self._say_stopped)

    def ask_for_files(self) -> None:
        dialogs.ask_for_files(self, self.folder, self.views.open_files)

    def ask_for_folder(self) -> None:
        dialogs.ask_for_folder(self, "Data folder", self.folder, self.use_folder)

    def use_folder(self, folder: Path) -> None:
        self.folders.choose(folder)
        self.status.show_folder(folder)
        self.views.refresh_runs()
        self._settling.start()

    def copy_as_python(self) -> None:
        request = self.runner.request(self.sidebar.job())
        copy_text(as_python(request, self.bench.path, self.bench.cell))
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
            self.runner.tick()
            for worker in self.services.workers:
                worker.close()
            self.memory.write(self._remembered())
            self._pacing.stop()
            sys.excepthook = self._excepthook

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self._ticker.isActive() and not self._closing.may_close():
            sure(event).ignore()
            return
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.shut_down()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        compact = self.size().expandedTo(_ROOMY_SIZE) != self.size()
        if compact != self._compact:
            self._compact = compact
            for part in (self.header, self.sidebar, *self.findChildren(Tiles)):
                part.set_compact(compact)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if _dropped_files(sure(event)):
            sure(event).acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.views.take_dropped(_dropped_files(sure(event)))

    def _choose_bench(self, bench: Path | None, cell: str | None) -> None:
        if cell and Path(cell).suffix:
            cell = str(Path(cell).absolute())  # the next launch may be from another folder
        if bench or cell:
            self.bench.choose(bench and bench.expanduser().absolute(), cell)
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
        self.services = Services(self, self.bench, self.runner, self.folders.listed)
        self.header, self.request = Header(self.bench, TITLES, WIDTH), SampleRequest(self.runner)
        self.views = ViewStack(self.services, self.sidebar.sample)
        self._closing = Closing(self, self.bench, self.runner, self._show_busy)
        body = row(self.sidebar, (self.views, 1), gap=0)
        bars = (self.header, self.messages, self.request)
        self.setCentralWidget(panel(column(*bars, (body, 1), gap=0), "page"))
        self.setStatusBar(self.status)
        self.setWindowTitle("ivlab")
        self.setAcceptDrops(True)
        # With a least size of its own, the window never grows to suit its contents.
        self.setMinimumSize(_LEAST_SIZE)

    def _wire(self) -> None:
        self._ticker.timeout.connect(self._tick)
        self._settling.setSingleShot(True)
        self._settling.setInterval(_SETTLE_MS)
        self._settling.timeout.connect(self.runner.review)
        self._settling.timeout.connect(self._remember)
        views, bench = self.views, self.bench
        for edited in (self.sidebar.edited, bench.chosen, views.batch.edited, views.queue.edited):
            edited.connect(self._settling.start)
        for source in (bench, self.services):
            source.failed.connect(self.messages.error)
            source.noticed.connect(self.messages.notice)
            source.said.connect(self.status.say)
        bench.changed.connect(self._show_bench_state)
        bench.asked.connect(self._ask)
        bench.confirmed_off.connect(self.messages.show_confirmed_off)
        bench.recovered.connect(self.messages.show_reconnected)
        self.messages.reconnect_wanted.connect(bench.reconnect)
        self.header.stop.clicked.connect(self.stop)
        self.header.tabs.currentChanged.connect(views.setCurrentIndex)
        views.currentChanged.connect(self.header.tabs.setCurrentIndex)
        views.currentChanged.connect(lambda: self.sidebar.setVisible(views.needs_form))
        self.status.folder_clicked.connect(self.ask_for_folder)
        self.sidebar.started.connect(lambda: self.runner.start(self.sidebar.job()))
        self.sidebar.queued.connect(lambda: self.runner.add(self.sidebar.job()))
        self.runner.began.connect(self._clear_old_errors)
        self.runner.changed.connect(self._show_queue_state)
        self.runner.progressed.connect(self._remember)

    def _restore(self, *, keep_folder: bool) -> None:
        room = sure(self.screen()).availableSize() - _FRAME
        self.resize(_FIRST_SIZE)
        self.restoreGeometry(
            QByteArray.fromHex(self.memory.get("geometry", "").encode(errors="ignore"))
        )
        self.resize(self.size().boundedTo(room))
        self.views.curve.density.setChecked(self.memory.get("per_area", False))
        self.views.batch.put(self.memory.get("batch", {}))
        try:
            self.views.queue.use(queue_storage.from_data(self.memory.get("queue", {})))
        except IvlabError as error:
            self.messages.notice(f"The queue of the last session cannot be used. {error}")
        queue = self.runner.queue
        if queue.begun and not queue.finished:
            if queue.folder and not keep_folder:  # its runs must stay together
                self.folders.current = queue.folder
            in_batch = any(item.origin == "batch" for item, _ in queue.pending())
            self.views.setCurrentWidget(self.views.batch if in_batch else self.views.queue)
            done, total = queue.count(*queue.items)
            self.status.say(
                f"Last time, {done} of {total} measurements were made. Resume goes on from there."
            )
        self.status.show_folder(self.folder)
        self.sidebar.sample.name.setFocus()

    def _menus(self) -> dict[str, list[MenuEntry]]:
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
                ("Start", "F5", partial(self._press, self.sidebar.start)),
                ("Add to queue", "F6", partial(self._press, self.sidebar.add)),
                ("Run the queue", "F7", views.queue.run.click),
                ("Pause the queue", "F8", views.queue.pause.click),
                ("The substrate is in place", "F9", self.runner.sample_is_in_place),
                ("Stop\tEsc", "", self.stop),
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

    def _press(self, button: QPushButton) -> None:
        """A key must not start a measurement whose settings are out of sight. It shows them."""
        if self.views.needs_form:
            button.click()
        else:
            self.views.setCurrentWidget(self.views.curve)

    def _tick(self) -> None:
        self.header.refresh()
        self.runner.tick()
        if self.runner.live and self.runner.live.is_ending:
            return  # a frame drawn now would hold up the fit
        self.views.tick()
        if (progress := self.runner.progress()) and not self.bench.stopping:
            self.status.show_progress(progress.message, progress.fraction, progress.seconds_left)

    def _ask(self, question: Question) -> None:
        PromptDialog(self, question)

    def _show_bench_state(self) -> None:
        self.messages.show_bench(connected=self.bench.connected, busy=bool(self.bench.activity))

    def _clear_old_errors(self, _: object, asked: bool) -> None:
        self.messages.forget_confirmed_off()
        if asked:
            self.messages.clear_errors()

    def _say_stopped(self) -> None:
        if self.bench.connected:
            self.status.say("Stopped. Every source is off.")
        else:
            self.status.say("Not connected. Connecting switches off any source that is on.")

    def _show_queue_state(self) -> None:
        left = len({item for item, _ in self.runner.queue.pending()})
        self.header.tabs.setTabText(TITLES.index("Queue"), "Queue" + f" ({left})" * bool(left))
        self.sidebar.allow_start(self.runner.can_start, self.runner.obstacle)

    def _remember(self) -> None:
        self.services.memory.submit(partial(self.memory.write, self._remembered()), key="memory")

    def _remembered(self) -> str:
        self.sidebar.remember()
        self.memory.put("bench", str(self.bench.path or ""))
        self.memory.put("cell", self.bench.cell or "")
        self.memory.put("queue", queue_storage.as_data(self.runner.queue))
        self.memory.put("batch", self.views.batch.as_data())
        self.memory.put("per_area", self.views.curve.density.isChecked())
        self.memory.put("geometry", self.saveGeometry().toHex().data().decode())
        return self.memory.text()

    def _show_busy(self, busy: bool, words: str) -> None:
        self.sidebar.setEnabled(not busy)
        self.views.setEnabled(not busy)
        self.status.say(words)

    def _caught(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Put in words what a button or a timer raised. After a defect, nothing stays on."""
        if not isinstance(error, IvlabError):
            self.stop()
        self.messages.error(error)


def _dropped_files(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in sure(event.mimeData()).urls() if url.isLocalFile()]
