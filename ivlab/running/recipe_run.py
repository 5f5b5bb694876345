"""Follow a recipe, keeping a note of what is done so that it can be resumed."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ivlab
from ivlab.bench.clock import Stopped
from ivlab.bench.config.toml_file import write_whole
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import AnalysisError, ConfigError
from ivlab.files.runs.format import ABORTED, FINISHED
from ivlab.files.runs.parser import RunFile
from ivlab.files.runs.writer import safe_file_name
from ivlab.procedures.catalogue import measurement_class
from ivlab.results import Result
from ivlab.running.recipe import Job, Schedule
from ivlab.running.recorder import Progress, ProgressListener
from ivlab.running.runner import Run, analysed_run

_FORMAT = 1


@dataclass(frozen=True)
class RecipeRun:
    """``results`` are those of every run in order, then each pixel's joint result if asked for."""

    status: str
    runs: tuple[Run, ...]
    results: tuple[Result, ...]


class _Ledger:
    """Which run file finished which measurement of a recipe."""

    def __init__(self, schedule: Schedule, folder: Path, resume: bool) -> None:
        name = safe_file_name(f"{schedule.sample.name} {schedule.name}")
        self._path, self._sample = folder / f"{name}.progress.json", asdict(schedule.sample)
        self._done = self._load() if resume and self._path.exists() else []
        self._save()

    def finished(self, index: int, job: Job) -> Path | None:
        for entry in self._done:
            if (entry["index"], entry["job"]) == (index, job.title):
                path = self._path.with_name(Path(entry["file"]).name)
                if path.is_file() and RunFile(path).read_header().get("Status") == FINISHED:
                    return path
        return None

    def note(self, index: int, job: Job, path: Path) -> None:
        self._done.append({"index": index, "job": job.title, "file": path.name})
        self._save()

    def _save(self) -> None:
        note = {"format": _FORMAT, "sample": self._sample, "done": self._done}
        write_whole(self._path, json.dumps(note, indent=1))

    def _load(self) -> list[dict[str, Any]]:
        try:
            note = json.loads(self._path.read_text(encoding="utf-8"))
            done = [{key: entry[key] for key in ("index", "job", "file")} for entry in note["done"]]
            same = note["format"] == _FORMAT and note["sample"]["name"] == self._sample["name"]
        except (OSError, ValueError, KeyError, TypeError):
            same = False
        if not same:
            raise ConfigError(
                f"{self._path} is damaged or belongs to another sample, so there is nothing to "
                "resume. Run without resuming; the run files stay as they are."
            )
        return done


def follow(
    schedule: Schedule,
    hardware: BenchHardware,
    measure: Callable[..., Run],
    folder: Path,
    resume: bool,
    on_progress: ProgressListener | None,
    on_run: Callable[[Run], object] | None,
) -> RecipeRun:
    ledger, analysis = _Ledger(schedule, folder, resume), schedule.recipe.analysis
    runs: list[Run] = []
    prompt = ""
    for index, job in enumerate(schedule.jobs):
        # A step that is resumed half way still needs its prompt.
        same_step = index and job.step == schedule.jobs[index - 1].step
        prompt = job.prompt or (prompt if same_step else "")
        if path := ledger.finished(index, job):
            own = (
                measurement_class(job.kind)
                .on(LimitedBench(hardware), job.settings)
                .analysis_options()
            )
            run = analysed_run(job.kind, path, FINISHED, own | analysis)
        elif not _get_ready(hardware, prompt, job.wait):
            break
        else:
            prompt = ""
            run = measure(
                job.kind,
                sample=schedule.sample,
                pixel=job.pixel,
                analysis=analysis,
                on_progress=on_progress and partial(_overall, schedule, index, on_progress),
                **job.settings,
            )
            if run.status == FINISHED:
                ledger.note(index, job, run.path)
        runs.append(run)
        if on_run:
            on_run(run)
        if run.status != FINISHED:
            break
    finished = len(runs) == len(schedule.jobs) and runs[-1].status == FINISHED
    results = [result for run in runs for result in run.results]
    if finished and schedule.recipe.joint:
        results += _joint_results(schedule, runs)
    return RecipeRun(FINISHED if finished else ABORTED, tuple(runs), tuple(results))


def _get_ready(hardware: BenchHardware, prompt: str, wait: float) -> bool:
    try:
        if prompt:
            hardware.operator.request(prompt)
        hardware.clock.sleep(wait)
    except Stopped:
        hardware.interlock.switch_off()
        return False
    return True


def _overall(schedule: Schedule, index: int, listener: ProgressListener, step: Progress) -> None:
    seconds = schedule.seconds
    left = step.seconds_left + sum(seconds[index + 1 :])
    message = f"{index + 1}/{len(seconds)} {schedule.jobs[index].kind}: {step.message}"
    listener(Progress(1 - left / sum(seconds), left, message))


def _joint_results(schedule: Schedule, runs: list[Run]) -> Iterator[Result]:
    for pixel in dict.fromkeys(job.pixel for job in schedule.jobs):
        own = (run for job, run in zip(schedule.jobs, runs, strict=True) if job.pixel == pixel)
        curves = [curve for run in own for curve in run.curves]
        try:
            yield ivlab.analyze_sample(curves, **schedule.recipe.analysis)[-1]
        except AnalysisError as error:
            yield Result(kind="sample", label=pixel or "", error=str(error))
