"""Voc and Isc against light."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.roles import SourceReading
from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes.faults import sense_fault
from ivlab.procedures.routes.scanned import CLEAR_VOLTAGE, NO_VOLTAGE, VOLTMETER_REMEDY
from ivlab.procedures.routes.smu import SmuRoute

_LEVEL = {"unit": "suns", "minimum": 1e-6, "maximum": 1e4}
_SET_UP_SECONDS = 0.5
_SETTLED, _UNSETTLED = 3e-5, 5e-4  # drift from one reading to the next, in V or of Voc
_LONGEST_WAIT = 15.0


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
        if isinstance(self.path, SmuRoute):
            self.path.check_currents([0.0])
            light *= 2
        each = light + 3 * (self.path.seconds_per_point() + self.delay)
        return Plan(self.path.name, self.points * each + _SET_UP_SECONDS, self.points)

    def execute(self) -> None:
        # The contact is checked where there is light enough to tell.
        self.prepare(max(self.start, self.stop))
        levels = np.geomspace(self.start, self.stop, self.points).tolist()
        curve = self.recorder.new_curve("suns-voc")
        if isinstance(self.path, SmuRoute):
            self._with_source_meter(self.path, curve, levels)
            return
        # Only a source-meter can hold a true short circuit; the reference cell gives the light.
        known_suns, known_voc = max(levels), 2 * CLEAR_VOLTAGE
        for suns in levels:
            conditions = self.illuminate(suns)
            self.bench.clock.sleep(self.delay)
            voltage = self.bench.channels.read("voltage")
            # Voc falls no faster than the light does.
            least = known_voc * min(suns / known_suns, 1.0)
            if not voltage.flags:
                if abs(voltage.value) < NO_VOLTAGE and least > CLEAR_VOLTAGE:
                    raise sense_fault("the lit cell reads 0 V.", VOLTMETER_REMEDY)
                known_suns, known_voc = suns, voltage.value
            reading = SourceReading(voltage.value, math.nan, self.bench.clock.now(), voltage.flags)
            self.record(curve | conditions, [reading])

    def _with_source_meter(
        self, path: SmuRoute, curve: dict[str, Any], levels: list[float]
    ) -> None:
        """Read every Isc and then every Voc, because each change opens the output relay.

        Where a person sets the light, each level is asked for only once.
        """
        path.open_circuit_voltage()  # chooses the range
        batches = [[suns] for suns in levels] if self.bench.light_needs_operator else [levels]
        for batch in batches:
            shorted = [self._read_isc(path, suns) for suns in reversed(batch)]
            for suns, (light, isc) in zip(batch, reversed(shorted), strict=True):
                conditions = self.set_conditions(suns)
                path.switch_on_open_circuit(self.delay)
                voc = self._settled_voc()
                # The lamp never returns to exactly the same level.
                ratio = conditions["irradiance"] / light if light > 0 else math.nan
                current = isc.current * (ratio if ratio > 0 else 1.0)
                flags = tuple(dict.fromkeys(voc.flags + isc.flags))
                self.record(curve | conditions, [replace(voc, current=current, flags=flags)])

    def _read_isc(self, path: SmuRoute, suns: float) -> tuple[float, SourceReading]:
        self.recorder.say("Reading Isc")
        light = self.bench.set_light(suns)
        path.switch_on([0.0], self.delay)
        return light, path.measure(0.0)

    def _settled_voc(self) -> SourceReading:
        """Read Voc until it is steady. In dim light the cell's capacitance charges slowly."""
        clock = self.bench.clock
        reading, end, drift = self.path.measure(0.0), clock.now() + _LONGEST_WAIT, 0.0
        while not reading.flags and (not drift or clock.now() < end):
            clock.check_stop()
            before, reading = reading, self.path.measure(0.0)
            drift = abs(reading.voltage - before.voltage) / max(reading.voltage, 1.0)
            if not drift > _SETTLED:
                break
        if drift > _UNSETTLED:
            self.recorder.warn(
                "voc-unsettled", "Voc was still drifting when read. Lengthen the delay."
            )
        return reading
