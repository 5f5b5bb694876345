"""Starts measurements, one by one or from the queue, and follows them to their end."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal

from ivlab.errors import IvlabError, SettingError
from ivlab.files.runs.format import FAILED, FINISHED
from ivlab.gui.background.bench_thread import BenchThread, Request, standing_sample
from ivlab.gui.background.documents import Document, of_run
from ivlab.gui.background.live_run import LiveRun
from ivlab.gui.background.queue import Queue, QueuedStep
from ivlab.procedures.catalogue import measurement_class
from ivlab.running.recipe import Job, Step
from ivlab.running.recorder import Progress
from ivlab.running.runner import Run
from ivlab.sample import Sample


class QueueRunner(QObject):
    began = pyqtSignal(object, bool)  # the LiveRun, and whether the operator has just asked for it
    ended = pyqtSignal(object)  # its Document, or None if nothing was measured
    completed = pyqtSignal()  # the whole queue
    changed = pyqtSignal()
    said = pyqtSignal(str)

    def __init__(
        self, bench: BenchThread, sample: Callable[[], Sample], folder: Callable[[], Path]
    ) -> None:
        super().__init__(bench)
        self._bench, self._sample, self._folder = bench, sample, folder
        self.queue = Queue()
        self.live: LiveRun | None = None
        self.current: QueuedStep | None = None
        self.running_queue = self.pausing = False
        self._queue_sample = Sample()  # typing the next sample's name must not relabel this one
        self._fit_choices: dict[str, dict[str, Any]] = {}  # model and method, by kind
        bench.chosen.connect(self.review)
        bench.changed.connect(self.changed)

    @property
    def can_run_queue(self) -> bool:
        return not self._bench.activity

    def order(self, job: Job) -> Request:
        return Request(job, self._sample(), self._folder(), self._fit_choices.get(job.kind, {}))

    def start(self, job: Job) -> None:
        self._measure(self.order(job), self._single_ended, asked=True)

    def add(self, job: Job) -> None:
        self.queue.items.append(QueuedStep(Step(measure=job.kind, **job.settings)))
        self.review()
        self.said.emit(f"Added {measurement_class(job.kind).title} to the queue")

    def run_queue(self) -> None:
        """Check all that is left against the bench, then run it."""
        if not self.can_run_queue or not self.queue.items:
            return
        self._queue_sample = self._sample()
        if not next(self.queue.pending(), None):
            self.queue.rewind()
        self.review()
        left = {item for item, _ in self.queue.pending()}
        steps = enumerate(self.queue.items, 1)
        if problems := [f"Step {n}: {i.problem}" for n, i in steps if i.problem and i in left]:
            raise SettingError("\n".join(problems))
        self.running_queue, self.pausing = True, False
        self._next(asked=True)

    def pause(self) -> None:
        self.pausing = self.running_queue
        self.changed.emit()

    def halt(self) -> None:
        """Start nothing more."""
        self.running_queue = self.pausing = False

    def review(self) -> None:
        """Estimate each step, and note those that the bench would refuse."""
        sample = self._queue_sample
        if not self.running_queue:
            with suppress(SettingError):  # the form says what is wrong with it
                sample = self._sample()
        grounds = (self._bench.planner, replace(sample, name="", notes=""), [*self.queue.pixels])
        for item in (item for item in self.queue.items if item.grounds != grounds):
            item.grounds = grounds
            try:
                item.seconds, item.problem = self._estimate(item, sample), ""
            except IvlabError as error:
                item.seconds, item.problem = None, str(error)
        self.changed.emit()

    def remember_fit_choice(self, document: Document) -> None:
        chosen = document.options
        self._fit_choices[document.measurement] = {
            k: chosen[k] for k in ("model", "method") if k in chosen
        }

    def progress(self) -> Progress | None:
        """Return the progress of the measurement, or of the whole queue if that is running."""
        if self.live is None:
            return None
        now, count = self.live.progress, self.live.count
        now = replace(now, message=now.message + f" · {count} points" * (count > 1))
        if self.current is None:
            return now
        left, whole = self.queue.seconds()
        counts = [self.queue.count(item) for item in self.queue.items]
        left = max(left - (self.current.seconds or 0.0), 0.0) + now.seconds_left
        done, total = (sum(column) for column in zip((0, 0), *counts, strict=True))
        message = f"{done + 1} of {total} · {self.live.title} · {now.message}"
        return Progress(max(1 - left / (whole or 1.0), 0.0), left, message)

    def _estimate(self, item: QueuedStep, sample: Sample) -> float:
        plan = partial(self._bench.planner.plan, item.step.measure, sample=sample)
        variants = item.jobs[: len(item.jobs) // item.step.repeat]
        for pixel in self.queue.pixels:
            plan(pixel=pixel, **variants[0].settings)
        return item.step.wait + fmean(plan(**job.settings).seconds for job in variants)

    def _measure(self, order: Request, ended: Callable[[Run | None], None], *, asked: bool) -> None:
        job, planner = order.job, self._bench.planner
        plan = planner.plan(job.kind, sample=order.sample, pixel=job.pixel, **job.settings)
        sample = standing_sample(planner.config).updated(order.sample)
        names = (measurement_class(job.kind).title, sample.name, job.pixel and f"pixel {job.pixel}")
        facts = {
            name: getattr(sample, name) for name in ("area_cm2", "cells_in_series", "temperature_c")
        }
        live = LiveRun(
            " · ".join(filter(None, names)),
            Progress(0.0, plan.seconds, "Connecting"),
            facts | {"simulated": self._bench.simulated},
            plan.points,
            order.analysis,
        )
        self._bench.measure(order, live, ended)
        self.live = live
        self.began.emit(live, asked)

    def _single_ended(self, run: Run | None) -> None:
        self.live = None
        self.ended.emit(run and of_run(run))
        if run is None:
            self.said.emit("Nothing was measured")
        else:
            outcome = "Saved" if run.status == FINISHED else f"The run {_setback(run)}. It is in"
            self.said.emit(f"{outcome} {run.path.name}")

    def _next(self, *, asked: bool) -> None:
        item, pixel = next(self.queue.pending())
        job = replace(item.jobs[item.done[pixel]], pixel=pixel)
        order = Request(job, self._queue_sample, self._folder(), self.queue.analysis)
        self.current, item.setback = item, ""
        try:
            self._measure(order, partial(self._step_ended, item, pixel), asked=asked)
        except IvlabError:
            self.current = None
            self.halt()
            raise
        finally:
            self.changed.emit()

    def _step_ended(self, item: QueuedStep, pixel: str | None, run: Run | None) -> None:
        self.current = None
        if run and run.status == FINISHED:
            item.done[pixel] += 1
            self.queue.paths.setdefault(pixel, []).append(run.path)
        else:
            item.setback = "failed" if run and run.status == FAILED else "stopped"
            self.halt()
        self._single_ended(run)
        if not next(self.queue.pending(), None):
            self.halt()
            self.said.emit("The queue is done")
            self.completed.emit()
        elif self.pausing:
            self.halt()
            self.said.emit("The queue is paused")
        elif self.running_queue:
            self._next(asked=False)


def _setback(run: Run) -> str:
    return "failed" if run.status == FAILED else "was stopped"
