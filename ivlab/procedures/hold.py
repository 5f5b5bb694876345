"""Hold the cell at one operating point until it is steady."""

from collections import deque
from typing import Any

import numpy as np

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.timed import Timed
from ivlab.procedures.routes.smu import SmuRoute

_RANGE_HEADROOM = 1.3


class Hold(Timed):
    """Hold at Voc, Isc or a fixed bias until the reading is steady."""

    kind = "hold"
    title = "Steady-state hold"

    at: str = setting("Hold at", str, "voc", "The operating point.", choices=("voc", "isc", "bias"))
    bias: float | None = common.voltage("Bias", "The voltage to hold; giving one holds at it.")
    suns: float | None = common.suns()
    duration: float = common.seconds("Longest time", 120.0, "Give up after this.", minimum=0.1)
    interval: float = common.seconds("Interval", 0.25, "Time from one reading to the next.")
    window: float = common.seconds(
        "Steady for", 10.0, "The drift is judged over this time.", minimum=0.1, advanced=True
    )
    tolerance: float = setting(
        "Tolerance",
        float,
        2e-4,
        "Largest drift over that time, as a fraction. Zero holds for the whole time.",
        minimum=0,
        maximum=1,
        advanced=True,
    )

    _curve: dict[str, Any] | None = None

    @property
    def _point(self) -> str:
        return "bias" if self.bias is not None else self.at

    def plan(self) -> Plan:
        if self._point == "bias":
            if self.bias is None:
                raise SettingError("A hold at a bias needs its voltage. Give bias.")
            self.bench.limits.check_voltage(self.bias, "bias")
            self.path.check_levels([self.bias], 0.0)
        if self._point == "voc":
            assert isinstance(self.path, SmuRoute)
            self.path.check_currents([0.0])
        return Plan(self.path.name, self.duration + self.bench.plan_light(self.suns), None)

    def carry_on(self) -> None:
        assert isinstance(self.path, SmuRoute)
        self.get_ready()
        level, at_voc = self.bias or 0.0, self._point == "voc"
        if at_voc:
            self.path.open_circuit_voltage()  # chooses the range
            self.path.switch_on_open_circuit(0.0)
        else:
            # The range widens by itself, should the current outgrow it.
            self.path.fit_range(self.photocurrent or 0.0, _RANGE_HEADROOM, as_limit=True)
            self.path.switch_on([level], 0.0)
        self._curve = self._curve or self.recorder.new_curve("hold", self._point)
        recent: deque[tuple[float, float]] = deque()
        self.start_clock()
        while self.time_is_left():
            began = self.bench.clock.now()
            reading = self.take_reading(self._curve, level, is_voltage=not at_voc)
            if self.tolerance and not reading.flags:
                if recent and began - recent[-1][0] > self.interval + max(self.window / 2, 1.0):
                    recent.clear()  # nothing is known of the time that the process was suspended
                recent.append((began, reading.voltage if at_voc else reading.current))
                if self._is_steady(recent):
                    return
            self.wait_until(began + self.interval, watching=None if at_voc else level)
        if self.tolerance:
            self.recorder.warn(
                "hold-timed-out", f"The cell was not yet steady after {self.duration:g} s."
            )

    def _is_steady(self, recent: deque[tuple[float, float]]) -> bool:
        while len(recent) > 3 and recent[-1][0] - recent[1][0] >= self.window:
            recent.popleft()
        if len(recent) < 3 or recent[-1][0] - recent[0][0] < self.window:
            return False
        times, values = np.array(recent).T
        drift = np.polyfit(times - times[0], values, 1)[0] * self.window
        return bool(abs(drift) < self.tolerance * abs(values.mean()))
