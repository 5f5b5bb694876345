"""Starts measurements, one by one or from the queue, and follows them to their end."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal

from ivlab.errors import IvlabError, SettingError
from ivlab.files.runs.format import FAILED, FINISHED
from ivlab.gui.background.bench.bench_thread import BenchThread
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.bench.request import LIMITS, Request
from ivlab.gui.background.documents import Document, of_run
from ivlab.gui.background.queue.batch import time_now
from ivlab.gui.background.queue.estimates import Estimates
from ivlab.gui.background.queue.steps import Pixel, Queue, QueuedStep
from ivlab.gui.background.runs.run_entry import pixel_fault
from ivlab.procedures.catalogue import measurement_class
from ivlab.running.recipe import Job, Step
from ivlab.running.recorder import Progress
from ivlab.running.resume import remaining_settings
from ivlab.running.run import Run
from ivlab.sample import Sample

_MOST_RETAKES = 3  # of one measurement, after an instrument was lost and has come back


class QueueRunner(QObject):
    """Runs measurements. ``form_sample`` gives the form's sample, ``folder`` the data folder."""

    began = pyqtSignal(object, bool)  # the LiveRun, and whether the operator has just asked for it
    ended = pyqtSignal(object)  # its Document, or None if nothing was measured
    completed = pyqtSignal()  # the whole queue
    changed = pyqtSignal()
    progressed = pyqtSignal()  # there is progress that a restart must not lose
    said = pyqtSignal(str)

    def __init__(
        self, bench: BenchThread, form_sample: Callable[[], Sample], folder: Callable[[], Path]
    ) -> None:
        super().__init__(bench)
        self._bench, self._form_sample, self._folder = bench, form_sample, folder
        self.queue = Queue()
        self.live: LiveRun | None = None
        self.current: QueuedStep | None = None
        self.awaited: QueuedStep | None = None  # waits for its sample to be put on the bench
        self.running_queue = self.pausing = False
        self._on_bench: str | None = None  # the name of the sample, as far as it is known
        self._retakes = 0
        self._extras_only = False  # the queue itself is paused
        self._estimates = Estimates(bench.planner)
        self._fit_choices: dict[str, dict[str, Any]] = {}  # model and method, by kind
        bench.chosen.connect(self._take_bench)
        bench.changed.connect(self.changed)
        bench.recovered.connect(self._go_on)

    @property
    def can_start(self) -> bool:
        """Whether the bench is free for a measurement or for the queue."""
        return not (self._bench.activity or self._bench.unconfirmed or self.running_queue)

    @property
    def obstacle(self) -> str:
        """Why nothing can start although nothing is being measured, or else ""."""
        if self._bench.unconfirmed:
            return "A source is not confirmed off. Nothing can start until it answers again."
        return "The queue is waiting. Pause it to measure something else." * (
            self.running_queue and self.current is None
        )

    def request(self, job: Job) -> Request:
        analysis = self._fit_choices.get(job.kind, {})
        return Request(job, self._form_sample(), self._folder(), analysis)

    def start(self, job: Job) -> None:
        self._measure(self.request(job), self._run_ended, asked=True)

    def add(self, job: Job) -> None:
        step, pixels = Step(measure=job.kind, **job.settings), [job.pixel] if job.pixel else None
        self.queue.items.append(QueuedStep(step, self._form_sample(), "form", pixels))
        self.review()
        self.said.emit(f"Added {measurement_class(job.kind).title} to the queue")

    def run_queue(self) -> None:
        """Check all that is left against the bench, then run it."""
        if not self.can_start or not self.queue.items:
            return
        if self.queue.finished:
            self.queue.rewind()
            self.queue.batch_started = time_now()
        self.review()
        left = {item for item, _ in self.queue.pending()}
        steps = enumerate(self.queue.items, 1)
        refused = {i.problem: n for n, i in reversed([*steps]) if i.problem and i in left}
        if refused:
            raise SettingError(
                "\n".join(f"Step {n}: {why}" for why, n in reversed(refused.items()))
            )
        for item in self.queue.items:
            item.sample = item.sample or self._form_sample()
        self.running_queue, self.pausing, self._on_bench, self._retakes = True, False, None, 0
        self._next(asked=True)

    def run_soon(self, extras: list[QueuedStep]) -> None:
        """Make more measurements: now, or when the queue has finished its present sample."""
        for item in extras:
            self.estimate(item)
            if item.problem or not (self.running_queue or self.can_start):
                raise SettingError(item.problem or "The bench is busy. Wait for it, or press Stop.")
        self.queue.insert_next(extras, after=self.current)
        if self.current:
            self.said.emit("It will be measured when the queue has finished this substrate")
        elif not self.running_queue:
            self.running_queue = self._extras_only = True
        self._go_on()
        self.changed.emit()

    def sample_is_in_place(self) -> None:
        if self.awaited:
            self._on_bench = self.awaited.sample_name
            self._go_on(asked=True)

    def skip_sample(self) -> None:
        if skipped := self.awaited:
            self.queue.skip(skipped)
            self.awaited = None
            self.progressed.emit()
            self._after_step()

    def pause(self) -> None:
        self.pausing = self.running_queue
        if self.pausing and self.current is None:
            self.halt()
            self.said.emit("The queue is paused")
        self.changed.emit()

    def halt(self) -> None:
        """Start nothing more."""
        self.running_queue = self.pausing = self._extras_only = False
        self.awaited = None
        self.changed.emit()

    def review(self) -> None:
        """Estimate each step, and note those that the bench would refuse."""
        for item in self.queue.items:
            self.estimate(item)
        if self.awaited:  # the steps may have been moved or removed
            self._go_on()
        self.changed.emit()

    def remember_fit_choice(self, document: Document) -> None:
        chosen = {k: v for k, v in document.options.items() if k in ("model", "method")}
        self._fit_choices[document.measurement] = chosen

    def tick(self) -> None:
        """Note the file of the step under way, so that a track can go on after a crash."""
        if self.current and self.live and (path := self.live.progress.path):
            parts = self.current.parts.setdefault(self.live.pixel or None, [])
            if path not in parts:
                parts.append(path)
                self.progressed.emit()

    def progress(self) -> Progress | None:
        """Return the progress of the measurement, or of the whole queue if that is running."""
        if self.live is None:
            return None
        now = replace(self.live.progress, message=self.live.in_words())
        if self.current is None or self.current.origin == "extra":
            return now
        left, whole = self.queue.seconds()
        left = max(left - (self.current.seconds or 0.0), 0.0) + now.seconds_left
        done, total = self.queue.count(*self.queue.items)
        message = f"{done + 1} of {total} · {self.live.title} · {now.message}"
        return Progress(max(1 - left / (whole or 1.0), 0.0), left, message)

    def _take_bench(self) -> None:
        self._estimates, self._on_bench = Estimates(self._bench.planner), None
        self.halt()
        self.review()

    def estimate(self, item: QueuedStep) -> None:
        """Note how long a step takes, or why the bench refuses it."""
        pixels = self.queue.pixels_of(item)
        item.seconds, item.problem = self._estimates.of(item, self._sample_of(item), pixels)

    def _sample_of(self, item: QueuedStep) -> Sample:
        """Return a step's own sample. A tighter limit typed later for that sample applies too."""
        typed = Sample()
        with suppress(SettingError):  # the form says what is wrong with it
            typed = self._form_sample()
        if item.sample is None or item.sample.name != typed.name:
            return item.sample or typed
        return item.sample.updated(Sample(**{name: getattr(typed, name) for name in LIMITS}))

    def _measure(
        self,
        request: Request,
        ended: Callable[[Run | None], None],
        item: QueuedStep | None = None,
        *,
        asked: bool,
    ) -> None:
        self.live = self._bench.measure(request, ended)
        self.current, self._on_bench = item, request.sample.name
        self.began.emit(self.live, asked)

    def _run_ended(self, run: Run | None) -> None:
        self.live = None
        self.ended.emit(run and of_run(run))
        if run is None:
            self.said.emit("Nothing was measured")
        elif fault := pixel_fault(run):
            self.said.emit(f"The pixel is {fault}. That is recorded in {run.path.name}")
        elif run.status == FINISHED:
            self.said.emit(f"Saved {run.path.name}")
        else:
            setback = "failed" if run.status == FAILED else "was stopped"
            self.said.emit(f"The run {setback}. It is in {run.path.name}")

    def _go_on(self, *, asked: bool = False) -> None:
        if self.running_queue and self.current is None and not self._bench.activity:
            self._next(asked=asked)

    def _next(self, *, asked: bool) -> None:
        self.awaited = None
        try:
            turn = next(self.queue.pending(), None)
            if turn is None or (self._extras_only and turn[0].origin != "extra"):
                self.halt()
            elif self._must_ask_for(turn[0]):
                self.awaited = turn[0]
            else:
                self._start_step(*turn, asked=asked)
        except IvlabError:
            self.halt()
            raise
        finally:
            self.changed.emit()

    def _must_ask_for(self, item: QueuedStep) -> bool:
        several = len({each.sample_name for each in self.queue.items}) > 1
        return item.sample_name != self._on_bench and (several or item.origin in ("batch", "extra"))

    def _start_step(self, item: QueuedStep, pixel: Pixel, *, asked: bool) -> None:
        job = replace(item.jobs[item.done[pixel]], pixel=pixel)
        if asked and item.begun:  # a step that is resumed half way still needs its prompt
            job = replace(job, prompt=item.step.prompt)
        rest = remaining_settings(job.kind, job.settings, item.parts.get(pixel, []))
        self.queue.folder, item.setback = self._folder(), ""
        request = Request(
            replace(job, settings=job.settings | rest),
            self._sample_of(item),
            self.queue.folder,
            self.queue.analysis,
            queued=True,
            one_of_many=_is_one_of_many(item, pixel),
        )
        self._measure(request, partial(self._step_ended, item, pixel), item, asked=asked)

    def _step_ended(self, item: QueuedStep, pixel: Pixel, run: Run | None) -> None:
        self.current = None
        fault = pixel_fault(run) if run and _is_one_of_many(item, pixel) else ""
        parts = item.parts.pop(pixel, [])
        if fault:
            self.queue.pass_over(item, pixel, fault)
        elif run and run.status == FINISHED:
            item.done[pixel] += 1
            item.runs.setdefault(pixel, []).append(run.path)
            self._retakes = 0
        else:
            item.setback = "failed" if run and run.status == FAILED else "stopped"
            if parts := [*dict.fromkeys([*parts, *([run.path] if run else [])])]:
                item.parts[pixel] = parts
        self._run_ended(run)
        self.progressed.emit()
        if not item.setback:
            self._after_step()
        elif self._bench.lost and self.running_queue and self._retakes < _MOST_RETAKES:
            self._retakes += 1  # the bench's `recovered` signal goes on from here
            self.said.emit("The queue waits for the instrument, and will then measure this again")
        else:
            self.halt()

    def _after_step(self) -> None:
        if self.queue.finished:
            concluded = not self._extras_only
            self.halt()
            if concluded:
                self.said.emit("The queue is done")
                self.completed.emit()
        elif self.pausing:
            self.halt()
            self.said.emit("The queue is paused")
        elif self.running_queue:
            self._next(asked=False)


def _is_one_of_many(item: QueuedStep, pixel: Pixel) -> bool:
    return pixel is not None or item.origin in ("batch", "extra")
