"""What tracking and ageing share: following the maximum power point, with sweeps between."""

import math
from collections.abc import Mapping
from typing import Any

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.levels import evenly_spaced
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.timed import Timed
from ivlab.procedures.parts.tracker import Tracker


class Tracking(Timed):
    """The base class of measurements that follow the maximum power point."""

    step: float | None = setting(
        "Step",
        float,
        None,
        "The smallest change of voltage. Automatic: 0.5 % of Voc.",
        unit="V",
        minimum=1e-5,
        maximum=10,
        advanced=True,
    )
    start: float | None = common.voltage("Start", "Of each sweep. Automatic: just past Voc.")
    stop: float | None = common.voltage("Stop", "Of each sweep. Automatic: just below 0 V.")
    points: int = common.points(51, "Readings in each periodic sweep.")
    delay: float = common.delay()
    route: str | None = common.route("smu", "load", "source")

    def check_cell(self, *, lit: bool, brightening: float = 1.0) -> None:
        super().check_cell(lit=lit, brightening=brightening)
        # The first reading is compared with this, in case a relay opens during the search.
        self._last_signal = -(self.photocurrent or math.nan)

    def start_tracker(self, voc: float) -> Tracker:
        self.recorder.say("Finding the maximum power point")
        tracker = Tracker(self.path, voc, self.step, self.delay)
        tracker.start()
        return tracker

    def track_until(self, time: float, tracker: Tracker, curve: Mapping[str, Any]) -> None:
        clock = self.bench.clock
        self.recorder.say("Tracking")
        while self.time_is_left() and (began := clock.now()) < time:
            tracker.observe(self.take_reading(curve, tracker.level))
            if not tracker.peak_is_in_reach:
                self.recorder.warn(
                    "peak-out-of-reach",
                    f"The {self.path.name} route cannot draw enough current to pass the maximum "
                    "power point, so the tracked power may be too low.",
                )
            self.wait_until(min(began + self.interval, time), watching=tracker.level)

    def sweep_once(self, prefix: str = "") -> float:
        """Take an I-V curve between ends that suit the cell as it is now. Return its Voc."""
        low, voc, high = self.light_span()
        ends = (high if self.start is None else self.start, low if self.stop is None else self.stop)
        levels = evenly_spaced(*ends, self.points)
        self.photocurrent = None
        self.fit_range_to(levels, voc)
        conditions = self.conditions_now()
        self.path.switch_on(levels, self.delay)
        direction = "reverse" if ends[0] > ends[1] else "forward"
        label = f"{prefix}{self.bench.clock.now() - self.began:.0f} s {direction}"
        curve = self.recorder.new_curve("light-iv", label, **conditions)
        self.record_sweep(curve, self.path.reachable(levels))
        return voc
