"""Takes a run's readings: first to the file, then to whoever listens."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ivlab.bench.clock import BenchClock
from ivlab.bench.safety import signals
from ivlab.files.runs.format import Point
from ivlab.files.runs.writer import RunWriter
from ivlab.notices import Notice


@dataclass(frozen=True)
class Progress:
    fraction: float
    seconds_left: float
    message: str


PointListener = Callable[[Point], object]
ProgressListener = Callable[[Progress], object]


class Recorder:
    def __init__(
        self,
        writer: RunWriter,
        clock: BenchClock,
        *,
        seconds: float,
        points: int | None,
        on_point: PointListener | None,
        on_progress: ProgressListener | None,
    ) -> None:
        self._writer, self._clock = writer, clock
        self._seconds, self._points = seconds, points
        self._on_point, self._on_progress = on_point, on_progress
        self._started = clock.now()
        self._curves = 0
        self._message = ""
        self.count = 0
        self.warnings: list[Notice] = []
        self.facts: dict[str, str] = {}  # learnt during the run, for the file's last lines

    def new_curve(self, kind: str, label: str = "", **constants: float) -> dict[str, Any]:
        """Return the fields that all points of a new curve share."""
        self._curves += 1
        self.say(f"Measuring {label or kind}")
        return {"curve": self._curves, "kind": kind, "label": label, **constants}

    def record(self, curve: Mapping[str, Any], readings: Iterable[Mapping[str, Any]]) -> None:
        """Store and report readings. A ``time`` among their fields is on the bench's clock."""
        with signals.shielded():
            points = [self._point({**curve, **reading}) for reading in readings]
            if not self.count:
                self._writer.describe(self.facts)
            self._writer.write(points)
            self.count += len(points)
        for point in points if self._on_point else ():
            self._on_point(point)  # type: ignore[misc]
        self.say(self._message)

    def say(self, message: str) -> None:
        """Report progress. This is also where a run notices Stop."""
        self._message = message
        if self._on_progress:
            elapsed = self._clock.now() - self._started
            done = self.count / self._points if self._points else elapsed / max(self._seconds, 1e-9)
            fraction = min(done, 1.0)
            self._on_progress(Progress(fraction, self._seconds * (1 - fraction), message))
        self._clock.check_stop()

    def warn(self, code: str, message: str) -> None:
        if all(warning.code != code for warning in self.warnings):
            self.warnings.append(Notice(code, message))

    def _point(self, fields: dict[str, Any]) -> Point:
        time = fields.get("time", self._clock.now())
        return Point(**fields | {"time": round(time - self._started, 6)})
