"""Work that is done off the GUI thread, with its outcome handed back to it."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, Qt, pyqtSignal

from ivlab.gui.background.pacing import give_way

T = TypeVar("T")
Failed = Callable[[Exception], object]

_LONGEST_WAIT = 0.3  # s
_running = threading.local()  # holds the task of each worker's thread


@dataclass(eq=False)
class _Task:
    job: Callable[[], Any]
    done: Callable[[Any], object] | None
    failed: Failed
    key: str | None
    wanted: bool = True
    value: Any = None
    error: Exception | None = None


def while_wanted(items: Iterable[T]) -> Iterator[T]:
    """Yield the items of a long job, and end the job if it is cancelled meanwhile."""
    for item in items:
        if (task := getattr(_running, "task", None)) and not task.wanted:
            raise CancelledError
        yield item


class Worker(QObject):
    """One thread that does its jobs in order.

    A job starts when the GUI thread has finished its frame or, if ``urgent``, at once.
    """

    _ended = pyqtSignal()

    def __init__(self, parent: QObject, name: str, failed: Failed, *, urgent: bool = False) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"ivlab-{name}")
        self._failed, self._urgent = failed, urgent
        # Only the GUI thread drops tasks, as their callbacks may be the last hold on a widget.
        self._tasks: list[_Task] = []
        self._closed = False
        self._between_jobs = threading.Event()
        self._between_jobs.set()
        self._ended.connect(self._hand_back, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    @property
    def idle(self) -> bool:
        return not self._tasks

    def submit(
        self,
        job: Callable[[], Any],
        done: Callable[[Any], object] | None = None,
        *,
        failed: Failed | None = None,
        key: str | None = None,
    ) -> None:
        """Queue a job. It takes the place of any unfinished job with the same ``key``."""
        if self._closed:
            return
        if key:
            self.cancel(key)
        self._tasks.append(task := _Task(job, done, failed or self._failed, key))
        self._thread.submit(self._do, task)

    def cancel(self, key: str) -> None:
        for task in self._tasks:
            task.wanted &= task.key != key

    def let_finish(self) -> bool:
        """Hold up the calling thread while a job is running here. Return False if that is long."""
        return self._between_jobs.is_set() or self._between_jobs.wait(_LONGEST_WAIT)

    def close(self) -> None:
        """Wait for the jobs without a key, such as saving a report, and hand nothing more back."""
        self._closed = True
        for task in self._tasks:
            task.wanted &= task.key is None
        self._thread.shutdown()
        self._tasks.clear()

    def _do(self, task: _Task) -> None:
        _running.task = task
        self._between_jobs.clear()
        try:
            if task.wanted and not (self._urgent or self._closed):
                give_way()
            task.value = task.job() if task.wanted else None
        except Exception as error:
            task.error = error
        finally:
            _running.task = None
            self._ended.emit()
            self._between_jobs.set()

    def _hand_back(self) -> None:
        if self._closed or not (task := self._tasks.pop(0)).wanted:
            return
        if task.error is not None:
            task.failed(task.error)
        elif task.done:
            task.done(task.value)
