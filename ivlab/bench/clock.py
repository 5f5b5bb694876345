"""The bench's clock, whose waits end early when a run is stopped."""

import sys
import time
from collections.abc import Callable

from drivers.roles import Clock

# Stop is noticed between the steps of a wait. Long waits take longer steps, which keeps a
# simulated week quick.
_SHORT_STEP, _LONG_STEP, _LONG_WAIT = 0.05, 0.25, 2.0


class Stopped(Exception):
    """The operator, a signal or a script stopped the run."""


class WallClock:
    """Real time, which goes on counting while the computer sleeps."""

    def now(self) -> float:
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class BenchClock:
    """Real or simulated time. Its waits raise ``Stopped`` once ``should_stop`` returns True."""

    def __init__(self, base: Clock) -> None:
        self.base = base  # its waits ignore Stop, as switching off must
        self.should_stop: Callable[[], bool] = lambda: False

    def now(self) -> float:
        return self.base.now()

    def check_stop(self) -> None:
        if self.should_stop():
            raise Stopped

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        step = _LONG_STEP if seconds > _LONG_WAIT else _SHORT_STEP
        self.check_stop()
        while (left := end - self.now()) > 1e-6:
            self.base.sleep(min(left, step))
            self.check_stop()
