"""The open bench, as scripts, the command line and the window use it."""

import atexit
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

from ivlab.bench.config.bench_file import BenchConfig, load_bench
from ivlab.bench.connection import FilePath, connect, unconnected
from ivlab.bench.controls.operator import OperatorCallback
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.safety import signals
from ivlab.errors import BenchError, IvlabError, SettingError, UnsafeBenchError
from ivlab.extraction.options import Options
from ivlab.notices import Notice
from ivlab.procedures.catalogue import measurement_class
from ivlab.procedures.parts.measurement import Plan
from ivlab.running.recipe import Recipe, Schedule
from ivlab.running.recipe_run import RecipeRun, follow
from ivlab.running.recorder import PointListener, ProgressListener
from ivlab.running.runner import Run, Runner, analysed_run
from ivlab.sample import Sample

_log = logging.getLogger("ivlab")


class Planner:
    """Checks measurements against a bench file without touching an instrument."""

    def __init__(self, config: BenchConfig) -> None:
        self._hardware = BenchHardware(unconnected(config))
        self.config = self._hardware.config

    @property
    def seconds_to_warm(self) -> float:
        return self._hardware.light.seconds_to_warm if self._hardware.light else 0.0

    def plan(
        self, kind: str, *, sample: Sample | None = None, pixel: str | None = None, **settings: Any
    ) -> Plan:
        """Return what the measurement would take, or raise SettingError."""
        return _runner(self._hardware, kind, sample, pixel, settings).plan


class Bench:
    """An open bench. Leaving its ``with`` block, by whatever way, switches every source off."""

    def __init__(self, hardware: BenchHardware) -> None:
        self._hardware = hardware
        self._lock = threading.RLock()
        self._depth = 0
        self._stop = threading.Event()
        self._closed = False
        self.last_run: Run | None = None  # also when measure() raised
        hardware.open()
        atexit.register(self.close)
        for notice in hardware.notices:
            _log.warning(notice.message)

    @property
    def simulated(self) -> bool:
        """Whether the readings come from simulated instruments."""
        return self._hardware.simulated

    @property
    def identities(self) -> Mapping[str, str]:
        """What each instrument says it is, by role."""
        return dict(self._hardware.identities)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What was found on connecting, such as an output left on."""
        return tuple(self._hardware.notices)

    @property
    def live(self) -> frozenset[str]:
        """The roles whose output may be on. Any thread may ask."""
        return self._hardware.interlock.live

    def plan(
        self, kind: str, *, sample: Sample | None = None, pixel: str | None = None, **settings: Any
    ) -> Plan:
        """Check a measurement as ``measure`` would, and estimate it. Nothing is sent."""
        return _runner(self._hardware, kind, sample, pixel, settings).plan

    def measure(
        self,
        kind: str,
        *,
        out: FilePath = "runs",
        sample: Sample | None = None,
        pixel: str | None = None,
        analysis: Mapping[str, Any] | None = None,
        on_point: PointListener | None = None,
        on_progress: ProgressListener | None = None,
        should_stop: Callable[[], bool] | None = None,
        **settings: Any,
    ) -> Run:
        """Measure into a new run file in the folder ``out``, and analyse it.

        ``analysis`` holds options of ``ivlab.analyze``. ``on_point`` hears of each point once it is
        in the file. A run ended by ``stop`` or ``should_stop`` is returned, marked "aborted"; a
        failure is raised. Either way every source is then off. After a finished run only the lamp
        stays on.
        """
        runner = _runner(self._hardware, kind, sample, pixel, settings)
        analysis = {**runner.analysis, **(analysis or {})}
        Options.from_keywords(analysis)
        with self._busy(should_stop):
            self.last_run = None
            try:
                runner.execute(Path(out), on_point, on_progress)
            finally:
                if runner.path is not None:
                    self.last_run = analysed_run(
                        kind, runner.path, runner.status, analysis, runner.warnings
                    )
        assert self.last_run is not None
        return self.last_run

    def run(
        self,
        recipe: FilePath | Recipe,
        *,
        out: FilePath = "runs",
        sample: Sample | None = None,
        resume: bool = False,
        on_point: PointListener | None = None,
        on_progress: ProgressListener | None = None,
        on_run: Callable[[Run], object] | None = None,
    ) -> RecipeRun:
        """Check a whole recipe against the bench, then run it.

        With ``resume``, measurements that an earlier attempt finished in ``out`` are not repeated.
        """
        schedule = Schedule(recipe, self.plan, sample)
        with self._busy() as hardware:
            measure = partial(self.measure, out=out, on_point=on_point)
            return follow(schedule, hardware, measure, Path(out), resume, on_progress, on_run)

    def stop(self) -> None:
        """End the measurement or recipe under way and switch every source off. Any thread may."""
        self._stop.set()
        if self._lock.acquire(blocking=False):
            try:
                if not self._depth:
                    self._stop.clear()
                    self._hardware.interlock.switch_off()
            finally:
                self._lock.release()

    def close(self) -> None:
        """Switch every source off and release the instruments."""
        self._closed = True
        self._stop.set()
        with signals.shielded(), self._lock:
            atexit.unregister(self.close)
            self._hardware.close()
        signals.raise_received()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, cause: BaseException | None, traceback: object) -> None:
        if isinstance(cause, UnsafeBenchError):
            _log.warning("NOT CONFIRMED SAFE: %s. Trying once more.", ", ".join(sorted(self.live)))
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

    @contextmanager
    def _busy(self, should_stop: Callable[[], bool] | None = None) -> Iterator[BenchHardware]:
        """Hold the bench for a job. A Stop at any time within it holds to its end."""
        if self._closed:
            raise BenchError("This bench is closed. Open it again with ivlab.open_bench().")
        if not self._lock.acquire(timeout=1):
            raise BenchError("This bench is busy in another thread. Measure one thing at a time.")
        clock = self._hardware.clock
        outer = clock.should_stop
        reasons = [outer, self._stop.is_set, signals.received, *filter(None, [should_stop])]
        try:
            self._depth += 1
            clock.should_stop = lambda: any(reason() for reason in reasons)
            with signals.cooperative():
                yield self._hardware
        finally:
            clock.should_stop = outer
            self._depth -= 1
            self._lock.release()
            # Also a Stop that came too late to end the job must put the lamp out.
            if not self._depth and any(reason() for reason in reasons):
                self.stop()
        signals.raise_received()


def open_bench(
    path: FilePath | None = None,
    *,
    cell: FilePath | None = None,
    operator: OperatorCallback | None = None,
    realtime: bool = False,
    trace: FilePath | None = None,
    replay: FilePath | None = None,
) -> Bench:
    """Open a bench file's instruments, or with no file the built-in simulated bench.

    ``cell`` puts a built-in cell or a cell file on a simulated bench, and ``realtime`` gives that
    bench the pace of real instruments. ``operator`` answers prompts in place of the terminal.
    ``trace`` records the bus traffic in a file; ``replay`` plays one back instead of a bus.
    """
    connection = connect(load_bench(path, cell), realtime=realtime, trace=trace, replay=replay)
    return Bench(BenchHardware(connection, operator))


def _runner(
    hardware: BenchHardware,
    kind: str,
    sample: Sample | None,
    pixel: str | None,
    settings: dict[str, Any],
) -> Runner:
    if sample is not None and not isinstance(sample, Sample):
        raise SettingError(f"sample cannot be {sample!r}. Give ivlab.Sample(name=...).")
    measurement = measurement_class(kind).on(LimitedBench(hardware, sample), settings)
    return Runner(measurement, None if pixel is None else str(pixel))
