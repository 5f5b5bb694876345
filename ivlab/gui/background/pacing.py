"""Keeps Python's interpreter from stalling the window while other threads work."""

import gc
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pkgutil import walk_packages

from PyQt5.QtCore import QAbstractEventDispatcher, QObject, QTimer

from ivlab import extraction
from ivlab.gui.widgets.basic import sure

# One repaint takes the interpreter's lock some hundred times, and waits this long for each.
_SWITCH_SECONDS = 1e-4
_COLLECT_MS = 250
_TURNS_WHEN_IDLE, _TURNS_WHEN_BUSY = 20, 1200  # between full collections: 5 s and 5 minutes
_FEW_OBJECTS = 1000
_LONGEST_WAIT = 0.1  # s

_resting = threading.Event()  # the GUI thread is waiting for events
_resting.set()


def give_way() -> bool:
    """Let the GUI thread finish its frame, which it does far sooner with the lock to itself.

    Return False if it is still busy after the longest wait.
    """
    return _resting.is_set() or _resting.wait(_LONGEST_WAIT)


@contextmanager
def giving_way(wait: Callable[[], bool] = give_way) -> Iterator[None]:
    """Call ``wait`` at every function call in the block, for code that knows nothing of Qt.

    The first wait in vain ends that: the other thread may itself be waiting for this one.
    """
    before = sys.getprofile()

    def at_each_call(frame: object, event: str, argument: object) -> None:
        if event == "call" and not wait():
            sys.setprofile(None)

    if before is None:  # a profiler keeps its place
        sys.setprofile(at_each_call)
    try:
        yield
    finally:
        if before is None:
            sys.setprofile(None)


class Pacing(QObject):
    """Sets the interpreter's thread switching and garbage collection while the window is open."""

    def __init__(self, parent: QObject, is_idle: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._is_idle = is_idle
        self._before = (sys.getswitchinterval(), gc.isenabled())
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._collect)
        self._turn = self._new_objects = 0
        self._events = sure(QAbstractEventDispatcher.instance())

    def start(self) -> None:
        # A first import would otherwise fall between a sweep's last point and its parameters.
        for module in walk_packages(extraction.__path__, f"{extraction.__name__}."):
            import_module(module.name)
        sys.setswitchinterval(_SWITCH_SECONDS)
        # Qt objects may only die on the GUI thread, so garbage is collected there alone.
        gc.disable()
        gc.collect()
        gc.freeze()  # walking the libraries' objects would take a tenth of a second each time
        self._timer.start(_COLLECT_MS)
        self._events.awake.connect(_resting.clear)
        self._events.aboutToBlock.connect(_resting.set)

    def stop(self) -> None:
        self._timer.stop()
        self._events.awake.disconnect(_resting.clear)
        self._events.aboutToBlock.disconnect(_resting.set)
        _resting.set()
        gc.unfreeze()
        sys.setswitchinterval(self._before[0])
        if self._before[1]:
            gc.enable()

    def _collect(self) -> None:
        self._turn += 1
        self._new_objects += gc.get_count()[0]
        # A full collection walks every listed run, so it waits for a pause and for a reason.
        is_due = self._turn >= (_TURNS_WHEN_IDLE if self._is_idle() else _TURNS_WHEN_BUSY)
        if is_due and self._new_objects > _FEW_OBJECTS:
            self._turn = self._new_objects = 0
            gc.collect()
        else:
            gc.collect(0)
