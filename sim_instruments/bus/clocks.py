"""The time that a rack lives in."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    """The computer's own time, from the clock's creation."""

    def __init__(self) -> None:
        self._start = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._start

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock:
    """Time that passes only when somebody sleeps, and then at once."""

    def __init__(self) -> None:
        self._skipped = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._skipped

    def sleep(self, seconds: float) -> None:
        with self._lock:
            self._skipped += max(seconds, 0.0)


class SkippingClock(VirtualClock):
    """Real time plus the waits that were skipped, for clients that keep their own time."""

    def __init__(self) -> None:
        super().__init__()
        self._real = RealClock()

    def now(self) -> float:
        return self._real.now() + self._skipped


def skips_waits(clock: Clock) -> bool:
    return isinstance(clock, VirtualClock)
