"""Ask the computer to stay awake, and notice when the process was suspended all the same."""

import ctypes
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from drivers.roles import Clock

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x1
# Each holds off sleep while `cat` runs, and that ends with its input: also if ivlab is killed.
_CAFFEINATE = ("caffeinate", "-i", "cat")
_INHIBIT = ("systemd-inhibit", "--what=idle:sleep", "--who=ivlab", "--why=Measuring", "cat")
_SYSTEMD_RUNS = Path("/run/systemd/system")
_TICK_SECONDS = 0.2
_SHORTEST_SUSPENSION = 1.5  # s; a busy computer can hold a thread up for less


@contextmanager
def keep_awake() -> Iterator[None]:
    """Hold off automatic sleep, where the system lets a program ask for that."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            ask = ctypes.windll.kernel32.SetThreadExecutionState
            ask(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
            stack.callback(ask, ctypes.c_uint(_ES_CONTINUOUS))
        elif shutil.which((command := _INHIBIT if _SYSTEMD_RUNS.is_dir() else _CAFFEINATE)[0]):
            with suppress(OSError):
                helper = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield


class SuspensionWatch:
    """A thread looks at the clock five times a second. A long gap means that nothing ran."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._last_look: float | None = None
        self._seconds = 0.0

    def seconds(self) -> float:
        """Return the total time for which the process was suspended while it was watched."""
        with self._lock:
            if self._last_look is not None:
                before, self._last_look = self._last_look, self._clock.now()
                if (gap := self._last_look - before) > _SHORTEST_SUSPENSION:
                    self._seconds += gap
            return self._seconds

    @contextmanager
    def watching(self) -> Iterator[None]:
        def look() -> None:
            while not ended.wait(_TICK_SECONDS):
                self.seconds()

        ended = threading.Event()
        thread = threading.Thread(target=look, name="ivlab suspension watch", daemon=True)
        self._last_look = self._clock.now()
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
            self._last_look = None
