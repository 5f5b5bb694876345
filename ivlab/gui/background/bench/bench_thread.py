"""The window's connection to the bench. One thread does all the talking to it."""

import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, QTimer, pyqtSignal

from ivlab.bench.config.bench_file import BenchConfig, load_bench
from ivlab.bench.controls.operator import Prompt
from ivlab.bench.failures import is_outage
from ivlab.bench.setting_up import doctor
from ivlab.errors import BenchError, IvlabError, UnsafeBenchError
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.bench.question import Question
from ivlab.gui.background.bench.request import Request, live_run_for, measure, wait
from ivlab.gui.background.worker import Worker
from ivlab.running.open_bench import Bench, open_bench
from ivlab.running.planner import Planner
from ivlab.running.run import Run

T = TypeVar("T")

_RETRY_MS = 2000  # between attempts to switch off, or to reach a lost instrument


class BenchThread(QObject):
    """Opens the bench when it is first needed, and runs one job on it at a time."""

    chosen = pyqtSignal()  # another bench
    changed = pyqtSignal()  # connected, disconnected, busy or idle
    asked = pyqtSignal(object)  # a Question
    said = pyqtSignal(str)  # for the status bar
    noticed = pyqtSignal(str)
    failed = pyqtSignal(object)  # an exception
    checked = pyqtSignal(list)  # the doctor's findings
    recovered = pyqtSignal()  # every instrument answers again
    confirmed_off = pyqtSignal()  # after a time in which that could not be confirmed
    _went_wrong = pyqtSignal(object)

    planner: Planner

    def __init__(self, parent: QObject, *, realtime: bool, trace: Path | None) -> None:
        super().__init__(parent)
        self.path: Path | None = None
        self.cell: str | None = None
        self.activity = ""  # what it is busy with
        self.unconfirmed = False  # a source could not be confirmed off
        self.lost = False  # an instrument stopped answering
        self.worker = Worker(self, "bench", self._fail, urgent=True)
        self._open_bench = partial(open_bench, operator=self._ask, realtime=realtime, off_timeout=0)
        self._traces = _trace_files(trace)
        self._bench: Bench | None = None
        self._last_tried: object = None  # tells which bench `unconfirmed` is about
        self._stop = threading.Event()
        self._went_wrong.connect(self._fail)
        self._reconnects = False
        self._retry = QTimer(self)
        self._retry.timeout.connect(self._try_again)
        self._retry.start(_RETRY_MS)

    @property
    def connected(self) -> bool:
        return self._bench is not None

    @property
    def stopping(self) -> bool:
        return bool(self.activity) and self._stop.is_set()

    @property
    def simulated(self) -> bool:
        bench = self._bench
        return self.planner.config.simulation is not None or bool(bench and bench.simulated)

    @property
    def identities(self) -> Mapping[str, str]:
        return bench.identities if (bench := self._bench) else {}

    @property
    def live(self) -> frozenset[str]:
        return bench.live if (bench := self._bench) else frozenset()

    @property
    def silent(self) -> frozenset[str]:
        """The roles whose instruments do not answer."""
        return frozenset({*bench.absent, *bench.lost} if (bench := self._bench) else ())

    @property
    def light_calibration(self) -> str:
        calibration = bench.light_calibration if (bench := self._bench) else None
        return calibration.summary if calibration else ""

    def choose(self, path: Path | None, cell: str | None) -> None:
        """Take another bench, without connecting to it."""
        if self.activity:
            raise BenchError("The bench is busy. Press Stop before you change it.")
        self.planner = Planner(load_bench(path, cell))
        self.path, self.cell = path, cell
        if self.connected:
            self.disconnect_bench()
        self.chosen.emit()
        self.changed.emit()

    def connect_bench(self) -> None:
        self._begin("Connecting", self._open)

    def disconnect_bench(self) -> None:
        self._begin("Disconnecting", self._close)

    def reconnect(self) -> None:
        """Reach the instruments again, at other addresses if the bench file has been changed."""
        planner = Planner(load_bench(self.path, self.cell))
        before, config = self.planner.config, planner.config
        moved = config.instruments != before.instruments and _models(config) == _models(before)
        self._begin("Reconnecting", self._reopen if moved else self._reconnect, self._take_recovery)
        if moved:
            self.planner = planner
            if config.limits != before.limits:  # otherwise a waiting queue can go on
                self.chosen.emit()

    def check(self) -> None:
        self._begin("Checking", self._check, lambda findings: self.checked.emit(findings or []))

    def run_unconnected(
        self, activity: str, job: Callable[[], T], done: Callable[[T | None], object]
    ) -> None:
        """Disconnect, and run a job that needs the instruments to itself."""

        def alone() -> T:
            self._close()
            return job()

        self._begin(activity, alone, done)

    def until_stopped(self, answers: Iterable[T]) -> Iterator[T]:
        """Yield the answers of instruments, and ask no further one after Stop."""
        for answer in answers:
            yield answer
            if self._stop.is_set():
                if isinstance(answers, Generator):
                    answers.close()  # so that it releases the instruments now
                return

    def calibrate_light(self, i_sc: float, cell: str) -> None:
        def calibrate() -> None:
            done = self._open().calibrate_light(i_sc, cell=cell, should_stop=self._stop.is_set)
            self.noticed.emit(done.summary)

        self._begin("Calibrating", calibrate)

    def measure(self, request: Request, ended: Callable[[Run | None], object]) -> LiveRun:
        """Connect if need be, and measure. ``ended`` is called whatever happens."""
        live = live_run_for(request, self.planner, self.simulated)
        self._begin("Measuring", partial(self._measure, request, live), ended)
        self.lost, self._reconnects = False, request.queued
        return live

    def stop(self, then: Callable[[], object] | None = None) -> None:
        """End whatever is going on, and switch every source off."""
        self._interrupt()
        if self.activity:
            self.said.emit("Stopping…")
        self.worker.submit(self._switch_off, lambda _: self._settle(then))

    def release(self, then: Callable[[bool], object], *, give_up: bool) -> None:
        """Stop and disconnect. ``then`` hears whether every source was confirmed off.

        Unless ``give_up``, a bench that is not confirmed off stays connected, for more attempts.
        """

        def released() -> None:
            if not give_up:
                # Any other failure must not keep the bench open: closing it switches off too.
                try:
                    self._switch_off()
                except UnsafeBenchError:
                    raise
                except Exception as error:
                    self._went_wrong.emit(error)
            self._close()

        def failed(error: Exception) -> None:
            self._fail(error)
            then(not isinstance(error, UnsafeBenchError))

        self._interrupt()
        self.worker.submit(released, lambda _: then(True), failed=failed)

    def close(self) -> None:
        """Stop and disconnect, and wait until that is done."""
        self._interrupt()
        self._retry.stop()
        self.worker.close()
        self._close()

    def _interrupt(self) -> None:
        self._reconnects = False
        self._stop.set()

    def _try_again(self) -> None:
        """Keep trying to switch off until it succeeds. The first failure has been announced."""
        if not (self.connected and self.worker.idle):
            return
        if self.unconfirmed:
            self.worker.submit(self._switch_off, lambda _: self._settle(None), failed=_ignore)
        elif self.lost and self._reconnects:
            self.worker.submit(self._reconnect, self._take_recovery, failed=_ignore)

    def _take_recovery(self, succeeded: bool | None) -> None:
        if succeeded:
            self.lost = False
            self.recovered.emit()
            self.changed.emit()

    def _begin(
        self, activity: str, job: Callable[[], Any], done: Callable[[Any], object] | None = None
    ) -> None:
        if self.activity:
            raise BenchError("The bench is busy. Wait for it, or press Stop.")

        def finish(value: Any, words: str = "") -> None:
            self.activity = ""
            self.said.emit(words)
            if done:
                done(value)
            self.changed.emit()

        def failed(error: Exception) -> None:
            self._fail(error)
            # The time shows that another attempt was made, when the error stays the same.
            finish(None, f"{activity} failed at {time.strftime('%H:%M:%S')}")

        self.activity = activity
        self._stop.clear()
        self.worker.submit(job, finish, failed=failed)
        self.said.emit(f"{activity}…")
        self.changed.emit()

    def _settle(self, then: Callable[[], object] | None) -> None:
        self.changed.emit()
        if then:
            then()

    def _fail(self, error: Exception) -> None:
        self.unconfirmed |= isinstance(error, UnsafeBenchError)
        self.lost |= is_outage(error)
        self.failed.emit(error)
        self.changed.emit()

    # The rest runs on the bench's thread.

    def _open(self) -> Bench:
        if self._bench is None:
            tried = (self.path, _models(self.planner.config))
            # That another bench is off says nothing about the last one, whose warning stays.
            self.unconfirmed &= tried == self._last_tried
            self._last_tried = tried
            self._bench = self._open_bench(self.path, cell=self.cell, trace=next(self._traces))
            self.lost = False
            self._note_off()
            for notice in self._bench.warnings:
                self.noticed.emit(notice.message)
            self.changed.emit()
        return self._bench

    def _close(self) -> None:
        try:
            if self._bench:
                self._bench.close()
                self._note_off()
        finally:
            self._bench = None

    def _switch_off(self) -> None:
        if self._bench:
            self._bench.stop()
            self._note_off()

    def _reconnect(self) -> bool:
        if self._bench:
            self._bench.reconnect()
            self._note_off()
        else:
            self._open()
        return True

    def _reopen(self) -> bool:
        try:
            self._close()
        except UnsafeBenchError as unsafe:
            try:
                self._open()  # this switches the same sources off
            except IvlabError:
                raise unsafe from None
        self._open()
        return True

    def _note_off(self) -> None:
        if self.unconfirmed:
            self.unconfirmed = False
            self.confirmed_off.emit()

    def _check(self) -> list[doctor.Finding]:
        self._close()  # the doctor needs the instruments to itself
        config = load_bench(self.path, self.cell)
        instruments = list(self.until_stopped(doctor.check_instruments(config, next(self._traces))))
        if self._stop.is_set():
            return [*instruments, doctor.Finding("check", "note", "It was stopped before its end.")]
        return [*instruments, *doctor.check_computer(), *doctor.evidence_for(config)]

    def _measure(self, request: Request, live: LiveRun) -> Run | None:
        bench, prompt = self._open(), request.job.prompt
        if (prompt and self._ask(Prompt(prompt)) is False) or not wait(request, live, self._stop):
            bench.stop()
            return None
        return measure(bench, request, live, self._stop, self._went_wrong.emit)

    def _ask(self, prompt: Prompt) -> object:
        if prompt.expects == "nothing":
            self.noticed.emit(prompt.message)
            return None
        self.asked.emit(question := Question(prompt))
        return question.wait(self._stop)


def _models(config: BenchConfig) -> tuple[bool, dict[str, str]]:
    """Return what a bench consists of, whatever the addresses of its instruments."""
    return config.in_process, {role: s.driver for role, s in config.instruments.fitted.items()}


def _ignore(error: Exception) -> None:
    """Expect a failure: the next attempt follows."""


def _trace_files(first: Path | None) -> Iterator[Path | None]:
    """Give each connection a trace of its own, as a new one would overwrite the last."""
    yield first
    for number in itertools.count(2):
        yield first and first.with_stem(f"{first.stem}-{number}")
