"""The window's bench. One thread does all the talking to it."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal

from ivlab.bench import doctor
from ivlab.bench.config.bench_file import BenchConfig, load_bench
from ivlab.bench.controls.operator import Prompt
from ivlab.errors import BenchError, UnsafeBenchError
from ivlab.gui.background.live_run import LiveRun
from ivlab.gui.background.worker import Worker
from ivlab.running.open_bench import Bench, Planner, open_bench
from ivlab.running.recipe import Job
from ivlab.running.recorder import Progress
from ivlab.running.runner import Run
from ivlab.sample import Sample

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Request:
    """One measurement, with all that the bench needs to know."""

    job: Job
    sample: Sample
    folder: Path
    analysis: Mapping[str, Any]


@dataclass(eq=False)
class Question:
    """A prompt on which the bench's thread is waiting."""

    prompt: Prompt
    answer: object = False
    settled: threading.Event = field(default_factory=threading.Event)

    def reply(self, answer: object) -> None:
        if not self.settled.is_set():
            self.answer = answer
            self.settled.set()


class BenchThread(QObject):
    chosen = pyqtSignal()  # another bench
    changed = pyqtSignal()  # connected, disconnected, busy or idle
    asked = pyqtSignal(object)  # a Question
    noticed = pyqtSignal(str)
    failed = pyqtSignal(object)  # an exception
    checked = pyqtSignal(list)  # the doctor's findings
    _went_wrong = pyqtSignal(object)

    planner: Planner

    def __init__(self, parent: QObject, *, realtime: bool, trace: Path | None) -> None:
        super().__init__(parent)
        self.path: Path | None = None
        self.cell: str | None = None
        self.activity = ""  # what it is busy with
        self.unconfirmed = False  # a source could not be confirmed off
        self.worker = Worker(self, "bench", self._fail)
        self._open_bench = partial(open_bench, operator=self._ask, realtime=realtime)
        self._traces = _trace_files(trace)
        self._bench: Bench | None = None
        self._stop = threading.Event()
        self._went_wrong.connect(self._fail)

    @property
    def connected(self) -> bool:
        return self._bench is not None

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

    def check(self) -> None:
        self._begin("Checking", self._check, lambda findings: self.checked.emit(findings or []))

    def measure(self, order: Request, live: LiveRun, ended: Callable[[Run | None], object]) -> None:
        """Connect if need be, and measure. ``ended`` is called whatever happens."""
        self._begin("Measuring", partial(self._measure, order, live), ended)

    def stop(self, then: Callable[[], object] | None = None) -> None:
        """End whatever is going on, and switch every source off."""
        self._stop.set()
        self.worker.submit(self._switch_off, lambda _: self._settle(then))

    def release(self, then: Callable[[bool], object]) -> None:
        """Stop and disconnect. ``then`` hears whether every source was confirmed off."""

        def failed(error: Exception) -> None:
            self._fail(error)
            then(not isinstance(error, UnsafeBenchError))

        self._stop.set()
        self.worker.submit(self._close, lambda _: then(True), failed=failed)

    def close(self) -> None:
        """Stop and disconnect, and wait until that is done."""
        self._stop.set()
        self.worker.close()
        self._close()

    def _begin(
        self, activity: str, job: Callable[[], Any], done: Callable[[Any], object] | None = None
    ) -> None:
        if self.activity:
            raise BenchError("The bench is busy. Wait for it, or press Stop.")

        def finish(value: Any) -> None:
            self.activity = ""
            if done:
                done(value)
            self.changed.emit()

        def failed(error: Exception) -> None:
            self._fail(error)
            finish(None)

        self.activity = activity
        self._stop.clear()
        self.worker.submit(job, finish, failed=failed)
        self.changed.emit()

    def _settle(self, then: Callable[[], object] | None) -> None:
        self.changed.emit()
        if then:
            then()

    def _fail(self, error: Exception) -> None:
        self.unconfirmed |= isinstance(error, UnsafeBenchError)
        self.failed.emit(error)
        self.changed.emit()

    # The rest runs on the bench's thread.

    def _open(self) -> Bench:
        if self._bench is None:
            self._bench = self._open_bench(self.path, cell=self.cell, trace=next(self._traces))
            self.unconfirmed = False
            for notice in self._bench.warnings:
                self.noticed.emit(notice.message)
            self.changed.emit()
        return self._bench

    def _close(self) -> None:
        try:
            if self._bench:
                self._bench.close()
                self.unconfirmed = False
        finally:
            self._bench = None

    def _switch_off(self) -> None:
        if self._bench:
            self._bench.stop()
            self.unconfirmed = False

    def _check(self) -> list[doctor.Finding]:
        self._close()  # the doctor needs the instruments to itself
        config = load_bench(self.path, self.cell)
        instruments = list(doctor.check_instruments(config, next(self._traces)))
        return [*instruments, *doctor.check_computer(), *doctor.evidence_for(config)]

    def _measure(self, order: Request, live: LiveRun) -> Run | None:
        job, bench = order.job, self._open()
        if not self._get_ready(job, live):
            bench.stop()
            return None
        bench.last_run = None
        try:
            return bench.measure(
                job.kind,
                out=order.folder,
                sample=order.sample,
                pixel=job.pixel,
                analysis=order.analysis,
                on_point=live.add,
                on_progress=live.note,
                should_stop=self._stop.is_set,
                **job.settings,
            )
        except Exception as error:  # the readings so far are still worth showing
            self._went_wrong.emit(error)
            return bench.last_run

    def _get_ready(self, job: Job, live: LiveRun) -> bool:
        if job.prompt and self._ask(Prompt(job.prompt)) is False:
            return False
        seconds, end = live.progress.seconds_left, time.monotonic() + job.wait
        while (left := end - time.monotonic()) > 0 and not self._stop.is_set():
            live.note(Progress(0.0, seconds + left, "Waiting"))
            self._stop.wait(min(left, _POLL_SECONDS))
        return not self._stop.is_set()

    def _ask(self, prompt: Prompt) -> object:
        if prompt.expects == "nothing":
            self.noticed.emit(prompt.message)
            return None
        self.asked.emit(question := Question(prompt))
        while not question.settled.wait(_POLL_SECONDS):
            if self._stop.is_set():
                question.reply(False)
        return question.answer


def standing_sample(config: BenchConfig) -> Sample:
    """Return the details and limits that a bench has before the operator adds any."""
    limits = Sample(
        **config.limits.model_dump(include={"min_voltage", "max_voltage", "max_current"})
    )
    return limits.updated(config.sample.as_sample())


def _trace_files(first: Path | None) -> Iterator[Path | None]:
    """Give each connection a trace of its own, as a new one would overwrite the last."""
    yield first
    for number in itertools.count(2):
        yield first and first.with_stem(f"{first.stem}-{number}")
