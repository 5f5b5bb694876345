"""Closing the window: ask if work is under way, and make the bench safe first."""

from collections.abc import Callable

from PyQt5.QtWidgets import QApplication, QWidget

from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.background.queue.queue_runner import QueueRunner
from ivlab.gui.widgets.dialogs import Confirmation

_WHAT_HAPPENS = (
    "Closing stops it and switches every source off. The readings so far are kept, and the queue "
    "can be resumed after the next start."
)


class Closing:
    """Closes the window. ``show_busy`` is told whether it must wait for the bench, and why."""

    def __init__(
        self,
        window: QWidget,
        bench: BenchThread,
        runner: QueueRunner,
        show_busy: Callable[[bool, str], object],
    ) -> None:
        self._window, self._bench, self._runner, self._show_busy = window, bench, runner, show_busy
        self.under_way = False
        self._was_warned = False  # that a source may still be on

    def may_close(self) -> bool:
        """Tell whether the window can close at once. If not, begin what must come first."""
        application = QApplication.instance()
        logging_out = isinstance(application, QApplication) and application.isSavingSession()
        if self.under_way:
            return False
        if self._runner.live and not logging_out:
            self._ask()
        elif logging_out or (not self._bench.connected and self._bench.worker.idle):
            self._runner.halt()
            return True
        else:
            self._release()
        return False

    def _ask(self) -> None:
        for earlier in self._window.findChildren(Confirmation, "closing"):
            earlier.close()
        title = "A measurement is running"
        question = Confirmation(self._window, title, _WHAT_HAPPENS, "Stop and close", self._release)
        question.setObjectName("closing")
        question.cancel.setText("Keep measuring")

    def _release(self) -> None:
        self._runner.halt()
        self.under_way = True
        self._show_busy(True, "Switching everything off…")
        self._bench.release(self._released, give_up=self._was_warned and self._bench.unconfirmed)

    def _released(self, safe: bool) -> None:
        """Close, unless the operator must first read that a source may still be on."""
        self.under_way = False
        self._show_busy(False, "Close the window again once you have checked the bench")
        if safe or (not self._bench.connected and self._was_warned):
            self._window.close()
        self._was_warned = not safe
