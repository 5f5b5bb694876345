"""An I-V curve in the dark."""

import math

from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.sweep import Sweep
from ivlab.procedures.routes.generator import GeneratorRoute

_START = -0.6  # far enough for the shunt (Hallam et al. 2017), and short of breakdown
_TOP_DENSITY = 0.2  # A/cm²: five suns' worth, where Rs shows
_TOP_WITHOUT_AREA = 0.05  # A
_SEARCH_FROM, _SEARCH_GROWTH, _SEARCH_TO = 0.2, 1.08, 20.0
_TOP_POWER_DENSITY = 0.3  # W/cm²
# Of current against voltage. Back down at 2, Rs takes half the voltage and more would only heat.
_DIODE_EXPONENT, _RESISTIVE_EXPONENT = 3.0, 2.0


class DarkIV(Sweep):
    """Sweep a dark cell, from nanoamps to an amp, for its diodes and resistances."""

    kind = "dark-iv"
    title = "Dark I-V"
    lit = False

    start: float | None = common.voltage(
        "Start", "First voltage. Automatic: -0.6 V, or the sample's limit if that is nearer."
    )
    stop: float | None = common.voltage(
        "Stop", "Last voltage. Automatic: at 0.2 A/cm², the compliance, or once Rs rules."
    )
    route: str | None = common.route("smu", "source", "generator")

    def plan(self) -> Plan:
        return self.plan_sweeps(1, self.bench.plan_light(0))

    def execute(self) -> None:
        conditions = self.prepare(0)
        if self.sources_current:
            self.sweep_currents(conditions, "")
        else:
            self.sweep_voltages(self.stated_levels() or self._automatic_levels(), conditions)

    def _automatic_levels(self) -> list[float]:
        start, stop = self._automatic_ends()
        stop = stop if self.stop is None else self.stop
        return self.spaced(
            self.automatic_start(start, stop) if self.start is None else self.start, stop
        )

    def _automatic_ends(self) -> tuple[float, float]:
        limits, area = self.bench.limits, self.bench.sample.area_cm2
        current = min(
            0.95 * self.path.compliance, _TOP_DENSITY * area if area else _TOP_WITHOUT_AREA
        )
        if isinstance(self.path, GeneratorRoute):
            reach = 0.95 * self.path.compliance * self.path.resistance
            return limits.clip(max(_START, -reach)), limits.clip(min(0.8, reach))
        return limits.clip(_START), self._voltage_at(current) if self.stop is None else self.stop

    def _voltage_at(self, current: float) -> float:
        """Raise the voltage in steps, and return that at which the cell takes this current."""
        self.recorder.say("Finding the end of the sweep")
        top = self.path.clip(_SEARCH_TO)
        level = min(_SEARCH_FROM, top)
        read = self.path.prober([level, top], max(current, 1e-9))
        most_power = _TOP_POWER_DENSITY * (self.bench.sample.area_cm2 or 1.0)
        reading, steepest = read(level), 0.0
        while not reading.flags and level < top and reading.voltage * reading.current < most_power:
            self.bench.clock.check_stop()
            level, before = min(level * _SEARCH_GROWTH, top), reading
            reading = read(level)
            if min(before.current, reading.current) > 100 * self.path.current_floor:
                exponent = math.log(reading.current / before.current, _SEARCH_GROWTH)
                steepest = max(steepest, exponent)
                if steepest > _DIODE_EXPONENT and exponent < _RESISTIVE_EXPONENT:
                    break
        return min(max(round(reading.voltage, 3), 1e-3), top)
