"""Run one measurement: plan it, open its file, execute it, make the bench safe, close the file."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ivlab.bench.clock import Stopped
from ivlab.bench.failures import driver_errors
from ivlab.bench.safety import signals
from ivlab.errors import IvlabError, UnsafeBenchError
from ivlab.files.runs.format import ABORTED, CONTACT_FAULT, FAILED, FINISHED, SAMPLE_KEYS
from ivlab.files.runs.writer import RunWriter
from ivlab.notices import Notice
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.routes.faults import ContactError
from ivlab.running.calibration_entries import calibration_entries
from ivlab.running.recorder import FileRecorder, PointListener, ProgressListener
from ivlab.version import __version__


class Runner:
    """Runs one measurement. Whatever happens, ``execute`` ends with the sources switched off.

    With ``more_pixels_follow``, a dead pixel leaves the lamp and the stage on, as a good one does.
    """

    def __init__(
        self, measurement: Measurement, pixel: str | None, *, more_pixels_follow: bool = False
    ) -> None:
        self._measurement, self._bench = measurement, measurement.bench
        self._more_pixels_follow = more_pixels_follow
        measurement.pixel = pixel
        self.analysis = measurement.analysis_options()
        with driver_errors():
            own = measurement.plan()
            heating = self._bench.plan_temperature(measurement.stage_temperature)
        self.plan = replace(own, seconds=own.seconds + heating)
        if pixel is not None:
            self._bench.check_pixel(pixel)
        self.path: Path | None = None
        self.status = FAILED
        self.warnings: tuple[Notice, ...] = ()

    def execute(
        self,
        folder: Path,
        on_point: PointListener | None,
        on_progress: ProgressListener | None,
        warnings: Iterable[Notice] = (),
    ) -> None:
        self._bench.begin_run(self.plan.seconds)
        writer = self._open_file(folder)
        self.path, goes_on = writer.path, False
        self._measurement.recorder = recorder = FileRecorder(
            writer,
            self._bench.clock,
            seconds=self.plan.seconds,
            points=self.plan.points,
            settings_now=self._measurement.facts,
            on_point=on_point,
            on_progress=on_progress,
        )
        for warning in warnings:
            recorder.warn(warning.code, warning.message)
        unforeseen: Exception | None = None
        try:
            self._measure(recorder)
            self.status, goes_on = FINISHED, True
        except Stopped:
            self.status, recorder.facts["Reason"] = ABORTED, "It was stopped."
        except (KeyboardInterrupt, SystemExit):
            self.status, recorder.facts["Reason"] = ABORTED, "It was interrupted."
            raise
        except Exception as error:
            recorder.facts["Reason"] = str(error) or type(error).__name__
            if isinstance(error, ContactError):
                _note_contact_fault(recorder, error)
                goes_on = error.is_bad_pixel and self._more_pixels_follow
            if isinstance(error, IvlabError) and recorder.count:
                kept = f"The {recorder.count} readings so far are in {writer.path}."
                error.args = (f"{error}\n{kept}",)
            elif not isinstance(error, IvlabError):
                unforeseen = error
            raise
        finally:
            with signals.shielded():
                self._end(writer, recorder, goes_on)
            if unforeseen is not None:  # only now is this known to be true
                unforeseen.add_note(
                    f"Every source is off. The {recorder.count} readings so far are in {self.path}."
                )

    def _measure(self, recorder: FileRecorder) -> None:
        with driver_errors():
            recorder.say("Preparing")
            self._bench.select_pixel(self._measurement.pixel)
            if (celsius := self._measurement.stage_temperature) is not None:
                self._bench.set_temperature(celsius, recorder.say)
            self._measurement.execute()

    def _end(self, writer: RunWriter, recorder: FileRecorder, goes_on: bool) -> None:
        try:
            # After a good run the lamp stays warm for the next; leaving the bench puts it out.
            self._bench.end_run(goes_on)
        except UnsafeBenchError as error:
            recorder.warn("unsafe", str(error))
            cause = recorder.facts.get("Reason", "")
            error.args = (f"{cause}\n{error}\nThe readings are in {writer.path}.".lstrip(),)
            raise
        finally:
            for notice in self._bench.notices:
                recorder.warn(notice.code, notice.message)
            if seconds := self._bench.suspended_seconds:
                recorder.warn(
                    "suspended",
                    f"The computer or the program was suspended for {seconds:.0f} s of this run. "
                    "Nothing was read in that time, and the sources stayed as they were.",
                )
            writer.close(self.status, recorder.facts, recorder.warnings, recorder.curve_warnings)
            of_curves = dict.fromkeys(warning for _, warning in recorder.curve_warnings)
            self.path = writer.path
            self.warnings = (*recorder.warnings, *of_curves, *writer.warnings)

    def _open_file(self, folder: Path) -> RunWriter:
        measurement = self._measurement
        parts = (self._bench.sample.name, measurement.pixel, measurement.kind)
        return RunWriter(
            folder,
            name="_".join(filter(None, parts)),
            procedure=f"{type(measurement).__module__}.{type(measurement).__name__}",
            settings={
                name: setting.text(getattr(measurement, name))
                for name, setting in measurement.settings().items()
            },
            metadata=self._metadata(),
            numbers=measurement.numbers,
        )

    def _metadata(self) -> dict[str, str]:
        bench, measurement = self._bench, self._measurement
        entries = {
            "Measurement": measurement.kind,
            "Route": self.plan.route,
            "Simulated": "yes" if bench.hardware.simulated else "no",
            **{key: getattr(bench.sample, name) for name, key in SAMPLE_KEYS.items()},
            "Pixel": bench.config.default_pixel if measurement.pixel is None else measurement.pixel,
            "Software": f"ivlab {__version__}",
            **bench.header(),
            **calibration_entries(bench.config.calibration.as_calibration(), bench.sample),
        }
        return {key: str(value) for key, value in entries.items() if value not in (None, "")}


def _note_contact_fault(recorder: FileRecorder, error: ContactError) -> None:
    recorder.facts[CONTACT_FAULT] = error.fault
    if error.fault == "shorted":
        recorder.warn("pixel-shorted", "The contact check found this cell shorted.")
    elif error.is_bad_pixel:
        recorder.warn("pixel-dead", "The contact check found no current from this cell.")
