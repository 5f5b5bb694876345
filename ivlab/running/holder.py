"""Hold a bench open: allow one job at a time, take Stop from any thread, and close it safely."""

import atexit
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ivlab.bench.hardware import BenchHardware
from ivlab.bench.safety import signals
from ivlab.errors import BenchError, IvlabError, UnsafeBenchError

_log = logging.getLogger("ivlab")
_holders: set["BenchHolder"] = set()  # of every bench that this process has open
_CLOSED = "This bench is closed. Open it again with ivlab.open_bench()."
_TAKEN_OVER = "This bench was closed when its instruments were opened again. Use the newer bench."


class BenchHolder:
    """Opens the hardware, and closes it when it is told to or when the program ends."""

    def __init__(self, hardware: BenchHardware) -> None:
        self._hardware = hardware
        self._lock = threading.RLock()
        self._depth = 0  # of jobs, since a listener may start one within another
        self._stop = threading.Event()
        self._why_closed = ""
        for other in list(_holders):
            if other._hardware.connection.addresses & hardware.connection.addresses:
                other._give_way_to(hardware)
        hardware.open()
        _holders.add(self)
        atexit.register(self.close)
        for notice in hardware.notices:
            _log.warning(notice.message)

    @contextmanager
    def job(self, should_stop: Callable[[], bool] | None = None) -> Iterator[BenchHardware]:
        """Reserve the bench for a job. If that fails or is stopped, the bench is made safe."""
        if not self._lock.acquire(timeout=1):
            raise BenchError("This bench is busy in another thread. Measure one thing at a time.")
        hardware, clock = self._hardware, self._hardware.clock
        outer = clock.should_stop
        reasons = [outer, self._stop.is_set, signals.received, signals.from_now_on()]
        reasons += filter(None, [should_stop])
        failure: BaseException | None = None
        try:
            self._depth += 1
            if self._why_closed:
                raise BenchError(self._why_closed)
            clock.should_stop = lambda: any(reason() for reason in reasons)
            with signals.cooperative(), hardware.job() if self._depth == 1 else ExitStack():
                yield hardware
        except BaseException as error:
            failure = error
            raise
        finally:
            clock.should_stop = outer
            self._depth -= 1
            self._lock.release()
            # Also a Stop that came too late to end the job must put the lamp out.
            if not self._depth and (failure or any(reason() for reason in reasons)):
                try:
                    self.stop()
                except UnsafeBenchError:
                    if not isinstance(failure, UnsafeBenchError):  # that one says more
                        raise
        signals.raise_received()

    def close_shutter(self) -> None:
        """Close the shutter at the end of the outermost job, because light ages a cell."""
        shutter = self._hardware.config.instruments.shutter
        if self._depth == 1 and shutter and shutter.on_bus and not shutter.stay_open:
            self._hardware.interlock.switch_off(["shutter"])

    def stop(self) -> None:
        """Ask the job under way to stop. If there is none, make the bench safe at once."""
        self._stop.set()
        if self._lock.acquire(blocking=False):
            try:
                if not self._depth and not self._why_closed:
                    self._stop.clear()
                    self._hardware.make_safe()
            finally:
                self._lock.release()

    def close(self) -> None:
        self._why_closed = self._why_closed or _CLOSED
        self._stop.set()
        with signals.shielded(), self._lock:
            atexit.unregister(self.close)
            _holders.discard(self)
            self._hardware.close()
        signals.raise_received()

    def close_after(self, cause: BaseException | None) -> None:
        """Close at the end of a ``with`` block. One error tells of its cause and of the sources."""
        if isinstance(cause, UnsafeBenchError):
            live = ", ".join(sorted(self._hardware.interlock.live))
            _log.warning("NOT CONFIRMED SAFE: %s. Trying once more.", live)
        try:
            self.close()
        except UnsafeBenchError as error:
            if isinstance(cause, UnsafeBenchError):
                return  # which has said so, along with why and where the readings are
            if isinstance(cause, IvlabError):
                error.args = (f"{cause}\n{error}",)
            raise
        if isinstance(cause, UnsafeBenchError):
            cause.args = (f"{cause}\nSince then, every source has been confirmed off.",)

    def _give_way_to(self, newer: BenchHardware) -> None:
        """Close this bench if it is idle. If it is not, its locks will refuse the newer one."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            if not self._depth:
                self._why_closed = _TAKEN_OVER
                with suppress(UnsafeBenchError):  # its note tells the newer bench
                    self.close()
                message = "This program had the bench open already. That one was made safe."
                newer.warn("taken-over", message)
        finally:
            self._lock.release()
