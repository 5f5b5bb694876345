"""Hold the cell at one operating point until it is steady."""

from collections import deque

import numpy as np

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes.smu import SmuRoute


class Hold(DirectCurrent):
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

    @property
    def _point(self) -> str:
        return "bias" if self.bias is not None else self.at

    def plan(self) -> Plan:
        if self._point == "bias":
            if self.bias is None:
                raise SettingError("A hold at a bias needs its voltage. Give bias.")
            self.bench.limits.check_voltage(self.bias, "bias")
            self.path.check_levels([self.bias], 0.0)
        return Plan(self.path.name, self.duration + self.bench.plan_light(self.suns), None)

    def execute(self) -> None:
        assert isinstance(self.path, SmuRoute)
        conditions, clock, level = self.prepare(self.suns), self.bench.clock, self.bias or 0.0
        if self._point == "voc":
            self.path.switch_on_open_circuit(0.0)
        else:
            self.path.switch_on([level], 0.0)
        curve = self.recorder.new_curve("hold", self._point, **conditions)
        recent: deque[tuple[float, float]] = deque()
        end = clock.now() + self.duration
        while (began := clock.now()) < end:
            reading = self.path.measure(level)
            self.record(curve, [reading], [] if self._point == "voc" else [level])
            if not reading.flags:
                recent.append((began, reading.voltage if self._point == "voc" else reading.current))
                if self._is_steady(recent):
                    return
            clock.sleep(min(began + self.interval, end) - clock.now())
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
