"""A run in progress. The bench's thread adds its points, and the other threads read them."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ivlab.curves import Curve
from ivlab.files.runs.curves import CurveBuilder
from ivlab.files.runs.format import Point
from ivlab.gui.background.pacing import give_way
from ivlab.gui.widgets.words import roughly
from ivlab.running.recorder import Progress

_MOST_POINTS = 2000  # of one curve on screen; the run file has them all
_MOST_CURVES = 8
_ENDING = 0.1  # s
_LONG_SILENCE = 5.0  # s
_FLOOD = 1000  # points a second: faster than any of the instruments reads


@dataclass(frozen=True)
class Snapshot:
    """The curves of a run at one moment."""

    curve: Curve  # the one that is growing
    earlier: list[Curve]  # of the same kind
    last: Point


@dataclass(eq=False)
class LiveRun:
    title: str
    progress: Progress
    facts: dict[str, Any] = field(default_factory=dict)  # fields of Curve, such as the area
    expected: int | None = None  # points
    options: Mapping[str, Any] = field(default_factory=dict)  # of the analysis
    substrate: str = ""
    pixel: str = ""
    on_last_point: Callable[[], object] | None = None
    count: int = 0

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._builders: dict[int, CurveBuilder] = {}  # the one last added to comes last
        self._last: Point | None = None
        self._began = self._latest = 0.0

    @property
    def simulated(self) -> bool:
        return bool(self.facts.get("simulated"))

    @property
    def is_ending(self) -> bool:
        """Whether the last point is about to come, or has only just come."""
        if not self.expected or not 1 < self.count <= self.expected:
            return False
        interval = (self._latest - self._began) / (self.count - 1)
        end = self._latest + interval * (self.expected - self.count)
        return abs(time.monotonic() - end) < _ENDING

    def add(self, point: Point) -> None:
        with self._lock:
            builder = self._builders.pop(point.curve, None)
            builder = builder or CurveBuilder(point.kind, point.label, _MOST_POINTS)
            builder.add(point)
            self._builders[point.curve] = builder
            if len(self._builders) > _MOST_CURVES:
                del self._builders[next(iter(self._builders))]
            self._last, self._latest = point, time.monotonic()
            self.count += 1
        if self.count == 1:
            self._began = self._latest
        if self.count == self.expected and self.on_last_point:
            self.on_last_point()
        elif self.count > _FLOOD * (self._latest - self._began + 0.1):
            give_way()

    def note(self, progress: Progress) -> None:
        self.progress = progress

    def in_words(self) -> str:
        """Return what the run is doing. A long silence may be the first sign of a lost cable."""
        words = self.progress.message + f" · {self.count} points" * (self.count > 1)
        if self.count and (silence := time.monotonic() - self._latest) > _LONG_SILENCE:
            words += f" · no reading for {roughly(silence)}"
        return words

    def snapshot(self) -> Snapshot:
        """Return the curves so far. There must be a point."""
        with self._lock:
            assert self._last is not None
            alike = [each for each in self._builders.values() if each.kind == self._last.kind]
            *earlier, curve = (builder.build(**self.facts) for builder in alike)
            return Snapshot(curve, earlier, self._last)
