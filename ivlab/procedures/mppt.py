"""Track the maximum power point by perturbing and observing."""

import math
from collections.abc import Mapping
from typing import Any

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent, evenly_spaced
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting

_FIRST_GUESS = 0.8  # of Voc
_STEP = 0.005  # of Voc
_LIGHT_CHECK_SECONDS = 60.0  # a lamp drifts over hours
# After this many gains in a row the maximum is far. An overshoot is undone in fewer.
_FAR, _LONG_STRIDE = 8, 4


class Mppt(DirectCurrent):
    """Track the maximum power point for seconds or days: the stabilised efficiency."""

    kind = "mppt"
    title = "Maximum power tracking"

    suns: float | None = common.suns()
    duration: float = common.seconds("Duration", 60.0, "How long to track.", minimum=0.1)
    interval: float = common.seconds("Interval", 0.25, "Time from one reading to the next.")
    sweep_every: float | None = common.seconds(
        "Sweep every", None, "Time between I-V sweeps. Automatic: no sweeps.", minimum=1
    )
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

    def plan(self) -> Plan:
        self.check_ends(self.start, self.stop, self.delay)
        return Plan(self.path.name, self.duration + self.bench.plan_light(self.suns), None)

    def execute(self) -> None:
        conditions, clock = self.prepare(self.suns), self.bench.clock
        low, voc, high = self.light_span()
        # Voc may rise as the cell soaks in the light.
        top = self.path.clip(1.2 * voc)
        ends = (high if self.start is None else self.start, low if self.stop is None else self.stop)
        level = _FIRST_GUESS * voc
        self.path.switch_on([level, low, top, *ends], self.delay)
        if not (first_look := self.path.measure(level)).flags:
            # The leads may take part of the voltage that is set.
            level = min(max(round(2 * level - first_look.voltage, 3), low), top)
        tracker = Tracker(level, self.step or _STEP * voc, low, top)
        track = self.recorder.new_curve("mppt", "", **conditions)
        began = clock.now()
        end, next_sweep = began + self.duration, began if self.sweep_every else math.inf
        next_check = began + _LIGHT_CHECK_SECONDS
        while clock.now() < end:
            if clock.now() >= next_check:
                conditions = self.set_conditions(self.suns)
                track |= conditions
                next_check = clock.now() + _LIGHT_CHECK_SECONDS
                tracker.forget()
            if clock.now() >= next_sweep:
                direction = "reverse" if ends[0] > ends[1] else "forward"
                label = f"{clock.now() - began:.0f} s {direction}"
                sweep = self.recorder.new_curve("light-iv", label, **conditions)
                self.record_sweep(sweep, evenly_spaced(*ends, self.points))
                self.recorder.say("Tracking")
                next_sweep = clock.now() + (self.sweep_every or math.inf)
                tracker.forget()
            first, second = (self._power(track, tracker.level) for _ in range(2))
            tracker.observe(first, second)

    def _power(self, track: Mapping[str, Any], level: float) -> float:
        clock = self.bench.clock
        began = clock.now()
        reading = self.path.measure(level)
        self.record(track, [reading], [level])
        clock.sleep(began + self.interval - clock.now())
        return math.nan if reading.flags else -reading.voltage * reading.current


class Tracker:
    """Perturb and observe, with two readings a step (Sera et al. 2008).

    The change between the two is drift alone. Taking it from the change across the step keeps a
    slow cell, or a changing light, from leading the tracker astray.
    """

    def __init__(self, level: float, step: float, bottom: float, top: float) -> None:
        self.level, self._step = level, step
        self._bottom, self._top = bottom, top
        self._direction, self._run = 1, 0
        self._last = math.nan

    def forget(self) -> None:
        self._last = math.nan

    def observe(self, first: float, second: float) -> None:
        gain = (first - self._last) - (second - first)
        self._last = second
        inwards = {self._bottom: 1, self._top: -1}
        if gain < 0 or self.level in inwards:
            self._direction = inwards.get(self.level, -self._direction)
            self._run = 0
        elif gain > 0:
            self._run += 1
        stride = _LONG_STRIDE if self._run >= _FAR else 1
        level = self.level + self._direction * stride * self._step
        self.level = min(max(level, self._bottom), self._top)
