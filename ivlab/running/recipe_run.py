"""Follow a recipe: pass over bad pixels, wait out outages, and take cut measurements again."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ivlab.bench.clock import Stopped
from ivlab.bench.failures import driver_errors, is_outage
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.reconnecting import reconnect
from ivlab.errors import AnalysisError, BenchError, ReadError, UnsafeBenchError
from ivlab.extraction.options import Options
from ivlab.extraction.sample import analyze_sample
from ivlab.extraction.series.temperature import across_temperatures
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import ABORTED, FINISHED
from ivlab.files.runs.storage import rescue_folder
from ivlab.files.runs.writer import NoRunFileError
from ivlab.kinds import MULTI_INTENSITY, SAMPLE, TEMPERATURE_SERIES
from ivlab.notices import Notice
from ivlab.procedures.catalogue import measurement_class
from ivlab.procedures.routes.faults import ContactError
from ivlab.results import Result
from ivlab.running.recipe import Job, Schedule
from ivlab.running.recorder import PointListener, Progress, ProgressListener
from ivlab.running.resume import ProgressFile, is_finished, joined, remaining_settings
from ivlab.running.run import MOST_ANALYSED_POINTS, Run, analysed_run, results_of
from ivlab.running.runner import Runner

_log = logging.getLogger("ivlab")
_STAGE = "stage_temperature"
_MOST_TRIES = 5  # of one measurement that outages keep cutting
_SPOILED = {"light-failed", "pixel-lost", "conditions-unconfirmed"}

RunListener = Callable[[Run], object]


@dataclass(frozen=True)
class RecipeRun:
    """A recipe that has ended.

    Attributes
    ----------
    status
        "finished" or "aborted".
    runs
        Its runs in order, with those that failed on a bad pixel or were cut by an outage.
    results
        Those of each measurement, without the tries that were cut. Then each pixel's joint result
        if that was asked for, and its temperature series if the temperature was varied.
    warnings
        What was noticed on starting or resuming.
    """

    status: str
    runs: tuple[Run, ...]
    results: tuple[Result, ...]
    warnings: tuple[Notice, ...] = ()


class RecipeRunner:
    """Takes the measurements of a schedule in turn.

    ``on_run`` is called for each run that the result lists. ``on_ended`` is called for every run,
    also for one whose failure ends the recipe.
    """

    def __init__(
        self,
        schedule: Schedule,
        hardware: BenchHardware,
        folder: Path,
        *,
        resume: bool = False,
        on_point: PointListener | None = None,
        on_progress: ProgressListener | None = None,
        on_run: RunListener | None = None,
        on_ended: RunListener | None = None,
    ) -> None:
        self._schedule, self._hardware, self._folder = schedule, hardware, folder
        self._on_point, self._on_progress = on_point, on_progress
        self._on_run, self._on_ended = on_run, on_ended
        self._analysis = schedule.analysis
        bench = LimitedBench(hardware, schedule.sample)
        self._progress = ProgressFile(schedule, bench, folder, resume)
        self._runs: list[Run] = []
        self._results: list[tuple[Job, Result]] = []
        self._bad_pixels: set[str | None] = set()
        # A stage keeps its temperature for later steps, except after an outage or a new start.
        self._stage_temperature: object = None
        self._stage_is_set = False

    def run(self) -> RecipeRun:
        for warning in self._progress.warnings:
            _log.warning(warning.message)
        finished = False
        try:
            with suppress(Stopped):
                self._follow()
                finished = True
        except UnsafeBenchError:
            raise  # it has been tried for long enough
        except BaseException:
            self._hardware.make_safe()
            raise
        results = [result for _, result in self._results]
        if not finished:
            self._hardware.make_safe()
        else:
            self._progress.finish()
            results += [*self._joint_results(), *self._temperature_series()]
        status, warnings = FINISHED if finished else ABORTED, tuple(self._progress.warnings)
        return RecipeRun(status, tuple(self._runs), tuple(results), warnings)

    def _follow(self) -> None:
        jobs, prompt = self._schedule.jobs, ""
        for index, job in enumerate(jobs):
            # A step that is resumed half way still needs its prompt.
            prompt = job.prompt or (prompt if index and job.step == jobs[index - 1].step else "")
            self._stage_temperature = job.settings.get(_STAGE, self._stage_temperature)
            parts = self._progress.parts(index, job)
            if parts and is_finished(parts[-1]):
                analysis = self._runner(job, []).analysis | self._analysis
                run = self._report(analysed_run(job.kind, parts[-1], FINISHED, analysis))
            elif job.pixel in self._bad_pixels:
                continue
            else:
                if prompt:
                    self._hardware.operator.request(prompt)
                prompt = ""
                self._hardware.clock.sleep(job.wait)
                run = self._measure_through_outages(index, job)
            self._results += ((job, result) for result in self._results_of(index, job, run))
            if run.status == ABORTED:
                raise Stopped

    def _measure_through_outages(self, index: int, job: Job) -> Run:
        folder, tries = self._folder, 0
        may_repeat = not measurement_class(job.kind).runs_by_clock  # a track marks its own gaps
        while True:
            ended: list[Run] = []
            try:
                self._measure(index, job, folder, ended.append)
            except NoRunFileError:
                if folder == rescue_folder() or not self._runs:
                    raise
                folder, self._stage_is_set = rescue_folder(), False
                _log.warning("%s is out of reach. The next run goes to %s.", self._folder, folder)
                continue
            except ContactError as error:
                if not error.is_bad_pixel or job.pixel is None:
                    raise
                self._bad_pixels.add(job.pixel)
            except BenchError as error:
                tries += 1
                if not is_outage(error) or tries == _MOST_TRIES:
                    raise
                is_whole = bool(ended) and ended[0].status == FINISHED
                for run in () if is_whole else ended:
                    self._report(run)
                self._wait_for_instruments(index, error)
                if not is_whole:
                    continue
            run = self._report(ended[0])
            spoiled = [warning for warning in run.warnings if warning.code in _SPOILED]
            if not (spoiled and may_repeat):
                return run
            may_repeat = False  # a fault that stays would spoil every try
            self._wait_for_instruments(index, BenchError(spoiled[0].message))

    def _wait_for_instruments(self, index: int, error: BenchError) -> None:
        def say(message: str) -> None:
            self._show_progress(index, Progress(0.0, self._schedule.seconds[index], message))

        self._stage_is_set = False
        try:
            with driver_errors():
                reconnect(self._hardware, say=say)
        except BenchError as failure:
            kind = UnsafeBenchError if isinstance(error, UnsafeBenchError) else BenchError
            raise kind(f"{error}\n{failure}") from None

    def _measure(self, index: int, job: Job, folder: Path, on_ended: RunListener) -> None:
        runner = self._runner(job, self._progress.parts(index, job))
        noted: Path | None = None

        def note(path: Path | None) -> None:
            """Note the file at once, so that the recipe can be resumed after a crash."""
            nonlocal noted
            if path and path != noted:
                self._progress.note(index, job, path, instead_of=noted)
                noted = path

        def on_progress(step: Progress) -> None:
            note(step.path)
            self._show_progress(index, step)

        self._stage_is_set = True
        changes = [w for w in self._progress.warnings if w.code == "resumed-changed"]
        try:
            runner.execute(folder, self._on_point, on_progress, changes)
        finally:
            note(runner.path)
            if runner.path:
                analysis = runner.analysis | self._analysis
                run = analysed_run(job.kind, runner.path, runner.status, analysis, runner.warnings)
                for listener in filter(None, (on_ended, self._on_ended)):
                    listener(run)

    def _runner(self, job: Job, parts: list[Path]) -> Runner:
        bench = LimitedBench(self._hardware, self._schedule.sample)
        settings = job.settings | remaining_settings(job.kind, job.settings, parts)
        if not self._stage_is_set:
            settings = {_STAGE: self._stage_temperature} | settings
        measurement = measurement_class(job.kind).on(bench, settings)
        return Runner(measurement, job.pixel, more_pixels_follow=job.pixel is not None)

    def _report(self, run: Run) -> Run:
        self._runs.append(run)
        if self._on_run:
            self._on_run(run)
        return run

    def _show_progress(self, index: int, step: Progress) -> None:
        if self._on_progress:
            schedule = self._schedule
            left = step.seconds_left + schedule.seconds_after[index]
            message = (
                f"{index + 1}/{len(schedule.jobs)} {schedule.jobs[index].kind}: {step.message}"
            )
            fraction = 1 - left / max(schedule.seconds[0] + schedule.seconds_after[0], left, 1e-9)
            self._on_progress(replace(step, fraction=fraction, seconds_left=left, message=message))

    def _results_of(self, index: int, job: Job, run: Run) -> tuple[Result, ...]:
        """Return a run's results. The parts of a track that was resumed are analysed as one."""
        earlier = []
        if measurement_class(job.kind).runs_by_clock and run.status == FINISHED:
            for path in self._progress.parts(index, job)[:-1]:
                with suppress(ReadError):  # it was interrupted before its first reading
                    earlier.append(read_run_curves(path, MOST_ANALYSED_POINTS))
        if not earlier:
            return run.results
        return results_of(job.kind, joined([*earlier, run.curves]), run.analysis)

    def _by_pixel(self) -> Iterator[tuple[str | None, list[tuple[Job, Result]]]]:
        for pixel in dict.fromkeys(job.pixel for job, _ in self._results):
            if pixel not in self._bad_pixels:
                yield pixel, [(job, result) for job, result in self._results if job.pixel == pixel]

    def _joint_results(self) -> Iterator[Result]:
        for pixel, own in self._by_pixel() if self._schedule.recipe.joint else ():
            curves = dict.fromkeys(r.curve for _, r in own if r.curve and r.curve.kind == r.kind)
            try:
                yield analyze_sample(list(curves), **self._analysis)[-1]
            except AnalysisError as error:
                yield Result(kind=SAMPLE.name, label=pixel or "", error=str(error))

    def _temperature_series(self) -> Iterator[Result]:
        for pixel, own in self._by_pixel():
            if len({str(job.settings.get(_STAGE)) for job, _ in own}) < 2:
                continue
            results = [result for _, result in own if result.curve and not result.error]
            resistances = [result for _, result in own if result.kind == MULTI_INTENSITY.name]
            options = Options.from_keywords(self._analysis)
            try:
                yield across_temperatures(results, options, resistances)
            except AnalysisError as error:
                yield Result(kind=TEMPERATURE_SERIES.name, label=pixel or "", error=str(error))
