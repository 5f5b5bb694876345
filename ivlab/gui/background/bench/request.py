"""A request for one measurement, and how the bench's thread carries it out."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.gui.background.bench.live_run import LiveRun
from ivlab.gui.background.documents import with_automatic_model, work_out_verdicts
from ivlab.gui.background.pacing import giving_way
from ivlab.procedures.catalogue import measurement_class
from ivlab.procedures.routes.faults import ContactError
from ivlab.running.open_bench import Bench
from ivlab.running.planner import Planner
from ivlab.running.recipe import Job
from ivlab.running.recorder import Progress
from ivlab.running.run import Run
from ivlab.sample import Sample

LIMITS = ("min_voltage", "max_voltage", "max_current", "min_temperature_c", "max_temperature_c")
_COUNTDOWN_SECONDS = 0.25


@dataclass(frozen=True)
class Request:
    """One measurement, with all that the bench needs to know."""

    job: Job
    sample: Sample
    folder: Path
    analysis: Mapping[str, Any]
    queued: bool = False  # the queue reconnects by itself if an instrument is lost
    one_of_many: bool = False  # a dead or shorted cell is then a finding, and no error


def live_run_for(request: Request, planner: Planner, simulated: bool) -> LiveRun:
    """Check a request against the bench, and return its run, still without readings."""
    job = request.job
    plan = planner.plan(job.kind, sample=request.sample, pixel=job.pixel, **job.settings)
    sample = standing_sample(planner.config).updated(request.sample)
    names = (measurement_class(job.kind).title, sample.name, job.pixel and f"pixel {job.pixel}")
    facts = {n: getattr(sample, n) for n in ("area_cm2", "cells_in_series", "temperature_c")}
    return LiveRun(
        " · ".join(filter(None, names)),
        Progress(0.0, plan.seconds, "Connecting"),
        facts | {"simulated": simulated},
        plan.points,
        with_automatic_model(request.analysis),
        sample.name,
        job.pixel or "",
    )


def wait(request: Request, live: LiveRun, stop: threading.Event) -> bool:
    """Wait as long as the step asks before its measurement. Return False after Stop."""
    seconds, end = live.progress.seconds_left, time.monotonic() + request.job.wait
    while (left := end - time.monotonic()) > 0 and not stop.is_set():
        live.note(Progress(0.0, seconds + left, "Waiting"))
        stop.wait(min(left, _COUNTDOWN_SECONDS))
    return not stop.is_set()


def measure(
    bench: Bench,
    request: Request,
    live: LiveRun,
    stop: threading.Event,
    failed: Callable[[Exception], object],
) -> Run | None:
    """Make the measurement. After an error, which ``failed`` hears, return the readings so far."""
    job, bench.last_run = request.job, None
    try:
        bench.measure(
            job.kind,
            out=request.folder,
            sample=request.sample,
            pixel=job.pixel,
            analysis=live.options,
            on_point=live.add,
            on_progress=live.note,
            should_stop=stop.is_set,
            more_pixels_follow=request.one_of_many,
            **job.settings,
        )
    except Exception as error:
        if not (request.one_of_many and isinstance(error, ContactError) and error.is_bad_pixel):
            failed(error)
    if run := bench.last_run:
        with giving_way():
            work_out_verdicts(run.results)
    return run


def standing_sample(config: BenchConfig) -> Sample:
    """Return the details and limits that a bench has before the operator adds any."""
    limits = Sample(**config.limits.model_dump(include=set(LIMITS)))
    return limits.updated(config.sample.as_sample())
