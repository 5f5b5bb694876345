"""A request for one measurement, as the window hands it to the bench's thread."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.gui.background.documents import with_automatic_model
from ivlab.gui.background.live_run import LiveRun
from ivlab.procedures.catalogue import measurement_class
from ivlab.running.planner import Planner
from ivlab.running.recipe import Job
from ivlab.running.recorder import Progress
from ivlab.sample import Sample

LIMITS = ("min_voltage", "max_voltage", "max_current", "min_temperature_c", "max_temperature_c")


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


def standing_sample(config: BenchConfig) -> Sample:
    """Return the details and limits that a bench has before the operator adds any."""
    limits = Sample(**config.limits.model_dump(include=set(LIMITS)))
    return limits.updated(config.sample.as_sample())
