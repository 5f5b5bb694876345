"""Voc and Isc against light."""

import math

import numpy as np

from drivers.roles import SourceReading
from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes.smu import SmuRoute

_LEVEL = {"unit": "suns", "minimum": 1e-6, "maximum": 1e4}
_SWITCHING_SECONDS = 0.2
_SETTLED, _MOST_READINGS = 5e-4, 12  # drift from one reading to the next, in V or of Voc


class SunsVoc(DirectCurrent):
    """Read Voc and Isc down to very low light for ideality, shunt and the pseudo fill factor."""

    kind = "suns-voc"
    title = "Suns-Voc"

    start: float = setting("Start", float, 1.0, "First light level.", **_LEVEL)
    stop: float = setting("Stop", float, 1e-4, "Last light level.", **_LEVEL)
    points: int = common.points(25, "Light levels, in equal ratios.")
    delay: float = common.delay(0.05)
    route: str | None = common.route("smu", "load", "source", "generator")

    def plan(self) -> Plan:
        if self.start == self.stop:
            raise SettingError("start and stop are the same. Give two light levels.")
        light = max(map(self.bench.plan_light, (self.start, self.stop)))
        each = light + 3 * (self.path.seconds_per_point() + self.delay) + _SWITCHING_SECONDS
        return Plan(self.path.name, self.points * each, self.points)

    def execute(self) -> None:
        # The contact is checked where there is light enough to tell.
        self.prepare(max(self.start, self.stop))
        curve = self.recorder.new_curve("suns-voc")
        for suns in np.geomspace(self.start, self.stop, self.points).tolist():
            conditions = self.illuminate(suns)
            self.record(curve | conditions, [self._read()])

    def _read(self) -> SourceReading:
        if not isinstance(self.path, SmuRoute):
            # Only a source-meter can hold a true short circuit; the reference cell gives the light.
            self.bench.clock.sleep(self.delay)
            voltage = self.bench.channels.read("voltage")
            return SourceReading(voltage.value, math.nan, self.bench.clock.now(), voltage.flags)
        self.path.switch_on_open_circuit(self.delay)
        opened = self._settled_voc()
        self.path.switch_on([0.0], self.delay)
        shorted = self.path.measure(0.0)
        flags = tuple(dict.fromkeys(opened.flags + shorted.flags))
        return SourceReading(opened.voltage, shorted.current, opened.time, flags)

    def _settled_voc(self) -> SourceReading:
        """In dim light the photocurrent is slow to charge the cell's capacitance."""
        reading = self.path.measure(0.0)
        for _ in range(_MOST_READINGS):
            self.bench.clock.check_stop()
            before, reading = reading, self.path.measure(0.0)
            drift = abs(reading.voltage - before.voltage) / max(reading.voltage, 1.0)
            if reading.flags or drift < _SETTLED:
                return reading
        self.recorder.warn("voc-unsettled", "Voc was still drifting when read. Lengthen the delay.")
        return reading
