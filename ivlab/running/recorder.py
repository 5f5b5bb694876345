"""Pass a run's readings first to its file, then to whoever listens."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ivlab.bench.clock import BenchClock
from ivlab.bench.safety import signals
from ivlab.errors import SettingError
from ivlab.files.runs.curves import kinds_in_runs
from ivlab.files.runs.format import NUMBER_TITLES, Point
from ivlab.files.runs.writer import RunWriter
from ivlab.notices import Notice


@dataclass(frozen=True)
class Progress:
    """How far a run or a recipe has come. ``path`` is the run file that is being written."""

    fraction: float
    seconds_left: float
    message: str
    path: Path | None = None


PointListener = Callable[[Point], object]
ProgressListener = Callable[[Progress], object]


class FileRecorder:
    """The ``Recorder`` that a measurement is given. Its methods are described there."""

    def __init__(
        self,
        writer: RunWriter,
        clock: BenchClock,
        *,
        seconds: float,
        points: int | None,
        settings_now: Callable[[], Mapping[str, str]],
        on_point: PointListener | None,
        on_progress: ProgressListener | None,
    ) -> None:
        self._writer, self._clock = writer, clock
        self._seconds, self._points = seconds, points
        self._settings_now = settings_now
        self._on_point, self._on_progress = on_point, on_progress
        self._started = clock.now()
        self._curves = 0
        self._described: set[int] = set()
        self._message = ""
        self._warnings: dict[str, Notice] = {}
        self.count = 0
        self.facts: dict[str, str] = {}
        self.curve_warnings: list[tuple[int, Notice]] = []

    @property
    def warnings(self) -> list[Notice]:
        return list(self._warnings.values())

    def new_curve(self, kind: str, label: str = "", **constants: float) -> dict[str, Any]:
        if kind not in (kinds := kinds_in_runs()):
            raise SettingError(
                f"A curve cannot be of kind {kind!r}. Choose from: {', '.join(kinds)}."
            )
        _check_fields(constants)
        self._curves += 1
        self.say(f"Measuring {label or kind}")
        return {"curve": self._curves, "kind": kind, "label": label, **constants}

    def record(self, curve: Mapping[str, Any], readings: Iterable[Mapping[str, Any]]) -> None:
        with signals.shielded():
            points = [self._point({**curve, **reading}) for reading in readings]
            if curve["curve"] not in self._described:
                self._describe(curve["curve"])
            self._writer.write(points)
            self.count += len(points)
        if self._on_point:
            for point in points:
                self._on_point(point)
        self.say(self._message)

    def say(self, message: str) -> None:
        self._message = message
        if self._on_progress:
            elapsed = self._clock.now() - self._started
            done = self.count / self._points if self._points else elapsed / max(self._seconds, 1e-9)
            fraction = min(done, 1.0)
            left = self._seconds * (1 - fraction)
            self._on_progress(Progress(fraction, left, message, self._writer.path))
        self._clock.check_stop()

    def warn(self, code: str, message: str, *, update: bool = False) -> None:
        if update or code not in self._warnings:
            self._warnings[code] = Notice(code, message)

    def warn_of(self, curve: Mapping[str, Any], code: str, message: str) -> None:
        self.curve_warnings.append((curve["curve"], Notice(code, message)))

    def _describe(self, curve: int) -> None:
        """Note the instruments' settings: for the run, or for this curve where they differ."""
        for key, value in self._settings_now().items():
            if self.facts.setdefault(key, value) != value:
                self.facts[f"Curve {curve} {key}"] = value
        if not self._described:
            self._writer.describe(self.facts)
        self._described.add(curve)

    def _point(self, fields: dict[str, Any]) -> Point:
        _check_fields(fields)
        time = fields.get("time", self._clock.now())
        return Point(**fields | {"time": round(time - self._started, 6)})


def _check_fields(fields: Mapping[str, Any]) -> None:
    if unknown := fields.keys() - Point.__dataclass_fields__.keys():
        raise SettingError(
            f"A reading has no field {unknown.pop()!r}. Choose from: {', '.join(NUMBER_TITLES)}."
        )
