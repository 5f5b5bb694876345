"""Run one measurement: plan, open its file, execute, make safe, close the file, analyse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import ivlab
from ivlab.bench.clock import Stopped
from ivlab.bench.connection import driver_errors
from ivlab.bench.limited_bench import LimitedBench
from ivlab.bench.safety import signals
from ivlab.bench.safety.interlock import ELECTRICAL, SOURCES
from ivlab.curves import Curve
from ivlab.errors import IvlabError, ReadError, UnsafeBenchError
from ivlab.extraction.analysis import analyze_curves
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import ABORTED, FAILED, FINISHED, SAMPLE_KEYS
from ivlab.files.runs.writer import RunWriter
from ivlab.notices import Notice
from ivlab.procedures.parts.measurement import Measurement, Plan
from ivlab.results import Result
from ivlab.running.recorder import PointListener, ProgressListener, Recorder

# Bounds the memory of analysing a track that ran for days.
_MOST_ANALYSED_POINTS = 200_000


@dataclass(frozen=True)
class Run:
    """A measurement that has ended: ``status`` is "finished", "aborted" or "failed"."""

    kind: str
    path: Path
    status: str
    curves: tuple[Curve, ...]
    results: tuple[Result, ...]  # those of the kind that was asked for come first
    warnings: tuple[Notice, ...] = ()
    analysis: Mapping[str, Any] = field(default_factory=dict)  # the options behind the results


def analysed_run(
    kind: str,
    path: Path,
    status: str,
    analysis: Mapping[str, Any],
    warnings: tuple[Notice, ...] = (),
) -> Run:
    """Analyse a run from its file, so that `ivlab analyze` later gives the same numbers."""
    try:
        curves = read_run_curves(path, _MOST_ANALYSED_POINTS)
    except ReadError as error:
        nothing = Result(kind=kind, file=str(path), error=str(error))
        return Run(kind, path, status, (), (nothing,), warnings)
    results = analyze_curves(curves, **analysis)
    return Run(kind, path, status, tuple(curves), tuple(results), warnings, analysis)


class Runner:
    """One measurement's life. Whatever happens, ``execute`` ends with the sources switched off."""

    def __init__(self, measurement: Measurement, pixel: str | None) -> None:
        self._measurement, self._pixel = measurement, pixel
        self.analysis = measurement.analysis_options()
        self._bench = measurement.bench
        with driver_errors():
            self.plan = measurement.plan()
        if pixel is not None:
            self._bench.hardware.switching.check_pixel(pixel)
        self.path: Path | None = None
        self.status = FAILED
        self.warnings: tuple[Notice, ...] = ()

    def execute(
        self, folder: Path, on_point: PointListener | None, on_progress: ProgressListener | None
    ) -> None:
        writer = self._open_file(folder)
        self.path = writer.path
        self._measurement.recorder = recorder = Recorder(
            writer,
            self._bench.clock,
            seconds=self.plan.seconds,
            points=self.plan.points,
            on_point=on_point,
            on_progress=on_progress,
        )
        try:
            self._measure(recorder)
        except Stopped:
            self.status, recorder.facts["Reason"] = ABORTED, "It was stopped."
        except (KeyboardInterrupt, SystemExit):
            self.status, recorder.facts["Reason"] = ABORTED, "It was interrupted."
            raise
        except Exception as error:
            recorder.facts["Reason"] = str(error) or type(error).__name__
            if isinstance(error, IvlabError) and recorder.count:
                kept = f"The {recorder.count} readings so far are in {writer.path}."
                error.args = (f"{error}\n{kept}",)
            raise
        finally:
            with signals.shielded():
                self._end(writer, recorder)

    def _measure(self, recorder: Recorder) -> None:
        with driver_errors():
            recorder.say("Preparing")
            self._bench.hardware.switching.select(self._pixel)
            self._measurement.execute()
        self.status = FINISHED

    def _end(self, writer: RunWriter, recorder: Recorder) -> None:
        interlock = self._bench.hardware.interlock
        try:
            # After a good run the lamp stays warm for the next; leaving the bench puts it out.
            try:
                interlock.switch_off(ELECTRICAL if self.status == FINISHED else SOURCES)
            except UnsafeBenchError:
                if self.status != FINISHED:
                    raise
                interlock.switch_off(SOURCES)
        except UnsafeBenchError as error:
            recorder.warn("unsafe", str(error))
            cause = recorder.facts.get("Reason", "")
            error.args = (f"{cause}\n{error}\nThe readings are in {writer.path}.".lstrip(),)
            raise
        finally:
            writer.close(self.status, recorder.facts, recorder.warnings)
            self.path, self.warnings = writer.path, (*recorder.warnings, *writer.warnings)

    def _open_file(self, folder: Path) -> RunWriter:
        measurement = self._measurement
        parts = (self._bench.sample.name, self._pixel, measurement.kind)
        return RunWriter(
            folder,
            name="_".join(filter(None, parts)),
            procedure=f"{type(measurement).__module__}.{type(measurement).__name__}",
            settings={
                name: setting.text(getattr(measurement, name))
                for name, setting in measurement.settings().items()
            },
            metadata=_metadata(self._bench, measurement.kind, self.plan, self._pixel),
            numbers=measurement.numbers,
        )


def _metadata(bench: LimitedBench, kind: str, plan: Plan, pixel: str | None) -> dict[str, str]:
    wiring = bench.config.wiring.model_dump(exclude_none=True, exclude={"routes", "pixels"})
    entries = {
        "Measurement": kind,
        "Route": plan.route,
        "Simulated": "yes" if bench.hardware.simulated else "no",
        **{key: getattr(bench.sample, name) for name, key in SAMPLE_KEYS.items()},
        "Pixel": pixel,
        "Replay of": bench.hardware.connection.replayed,
        "Software": f"ivlab {ivlab.__version__}",
        "Bench": bench.config.name,
        **{f"Instrument {role}": identity for role, identity in bench.hardware.identities.items()},
        "Wiring": " ".join(f"{name}={value}" for name, value in wiring.items()),
    }
    return {key: str(value) for key, value in entries.items() if value not in (None, "")}
