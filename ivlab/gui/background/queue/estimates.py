"""Check queued steps against the bench, and estimate how long they take."""

from dataclasses import replace
from functools import partial
from statistics import fmean

from ivlab.errors import IvlabError
from ivlab.gui.background.queue.steps import Pixel, QueuedStep
from ivlab.running.planner import Planner
from ivlab.sample import Sample

_MOST_KEPT = 2000


class Estimates:
    """Remembers its answers, because a batch has the same steps for every substrate."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._known: dict[str, tuple[float | None, str]] = {}

    def of(self, item: QueuedStep, sample: Sample, pixels: list[Pixel]) -> tuple[float | None, str]:
        """Return the seconds for one measurement, or else why the bench refuses the step."""
        key = repr((item.step, item.round, replace(sample, name="", notes="", group=""), pixels))
        if len(self._known) > _MOST_KEPT:
            self._known.clear()
        if key not in self._known:
            try:
                self._known[key] = self._seconds(item, sample, pixels), ""
            except IvlabError as error:
                self._known[key] = None, str(error)
        return self._known[key]

    def _seconds(self, item: QueuedStep, sample: Sample, pixels: list[Pixel]) -> float:
        plan = partial(self._planner.plan, item.step.measure, sample=sample)
        variants = item.jobs[: len(item.jobs) // item.step.repeat]
        for pixel in filter(None, pixels):
            plan(pixel=pixel, **variants[0].settings)
        return item.step.wait + fmean(plan(**job.settings).seconds for job in variants)
