"""Track the maximum power point."""

import math
from typing import Any

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.tracking import Tracking


class Mppt(Tracking):
    """Track the maximum power point for seconds or days: the stabilised efficiency."""

    kind = "mppt"
    title = "Maximum power tracking"

    suns: float | None = common.suns()
    duration: float = common.seconds("Duration", 60.0, "How long to track.", minimum=0.1)
    interval: float = common.seconds("Interval", 0.25, "Time from one reading to the next.")
    sweep_every: float | None = common.seconds(
        "Sweep every", None, "Time between I-V sweeps. Automatic: no sweeps.", minimum=1
    )

    _track: dict[str, Any] | None = None
    _next_sweep = -math.inf

    def plan(self) -> Plan:
        self.check_ends(self.start, self.stop, self.delay)
        return Plan(self.path.name, self.duration + self.bench.plan_light(self.suns), None)

    def carry_on(self) -> None:
        self.get_ready()
        clock = self.bench.clock
        self._track = self._track or self.recorder.new_curve("mppt")
        while self.time_is_left():
            if self.sweep_every and clock.now() >= self._next_sweep:
                self.start_clock()
                voc = self.sweep_once()
                self._next_sweep = math.inf
            else:
                voc = self.measure_voc()
            tracker = self.start_tracker(voc)
            self.start_clock()
            if self._next_sweep == math.inf or not self.sweep_every:
                self._next_sweep = clock.now() + (self.sweep_every or math.inf)
            self.track_until(self._next_sweep, tracker, self._track)
