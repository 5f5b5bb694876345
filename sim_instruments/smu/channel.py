"""One channel of a source-meter: what it does to the device, on and off, and what it reads."""

import math
import random
from collections.abc import Callable, Generator
from typing import NamedTuple

from sim_instruments.physics.devices import Device, Point
from sim_instruments.physics.ports import Port
from sim_instruments.smu.ranges import Converter, Function, Range

RELAY_SETTLING = 0.015
MAINS_FREQUENCY = 50
MOST_RANGE_CHANGES = 8
GUARD_SHARE = 0.005  # of the voltage range, as the limit in the guard off state


class Design(NamedTuple):
    """What differs between source-meters. Pairs are a voltage and a current."""

    voltage_ranges: tuple[Range, ...]
    current_ranges: tuple[Range, ...]
    corners: tuple[tuple[float, float], ...]  # of the power envelope, lowest voltage first
    default_limits: tuple[float, float]
    least_limits: tuple[float, float]
    off_current: Callable[[Range], float]  # the limit in the normal off state, by current range
    off_state: str = "NORM"  # after a reset
    overvoltage_steps: tuple[float, ...] = ()
    range_clamps: bool = False  # whether a measure range also limits the output
    range_change_time: float = 0.002
    sink_current: float = math.inf  # of a current source whose voltage limit is exceeded


class Sensed(NamedTuple):
    """The true values at the points where the channel senses."""

    voltage: float
    current: float
    limited: bool

    def value(self, name: str) -> float:
        return self.voltage if name == "VOLT" else self.current


class Channel:
    """The off states are HIMP (relay open), NORM and ZERO (both 0 V) and GUAR (0 A)."""

    def __init__(
        self, port: Port, design: Design, chance: random.Random, powered: Callable[[], bool]
    ) -> None:
        self.port = port
        self.design = design
        self.converter = Converter(design.voltage_ranges + design.current_ranges, chance)
        self.measuring_time = 0.0  # delays and conversions of every reading so far
        self._powered = powered
        self._output_on, self._off_state = False, design.off_state
        self._relay_settled = -math.inf
        self._ranging = False
        self.reset()
        port.attach(self._drive, lambda: self._output_on)

    def reset(self) -> None:
        design = self.design
        self.output_on, self.off_state = False, design.off_state
        self.sourced = "VOLT"
        self.four_wire = False
        self.overvoltage = math.inf
        self.swept: tuple[float, Range] | None = None  # in place of the level, during a sweep
        self.functions = {
            name: Function(ranges, design.least_limits[index], design.default_limits[index])
            for index, (name, ranges) in enumerate(
                (("VOLT", design.voltage_ranges), ("CURR", design.current_ranges))
            )
        }

    @property
    def output_on(self) -> bool:
        return self._output_on

    @output_on.setter
    def output_on(self, is_on: bool) -> None:
        self._set_output(is_on, self._off_state)

    @property
    def off_state(self) -> str:
        return self._off_state

    @off_state.setter
    def off_state(self, state: str) -> None:
        self._set_output(self._output_on, state)

    def _set_output(self, is_on: bool, off_state: str) -> None:
        was_open = not self._output_on and self._off_state == "HIMP"
        self._output_on, self._off_state = is_on, off_state
        if was_open and (is_on or off_state != "HIMP"):
            self.port.count_relay_closing()
            self._relay_settled = self.port.panel.time + RELAY_SETTLING
        if is_on:
            self.port.connect()

    @property
    def limited_name(self) -> str:
        return "CURR" if self.sourced == "VOLT" else "VOLT"

    @property
    def limited_function(self) -> Function:
        return self.functions[self.limited_name]

    @property
    def source_setting(self) -> tuple[float, Range]:
        function = self.functions[self.sourced]
        return self.swept or (function.level, function.source_range)

    @property
    def clamp(self) -> float:
        """The limit, or the top of the measure range where that is lower and limits the output.

        In autorange the range limits only during a reading, until the range has changed.
        """
        function = self.limited_function
        if self.design.range_clamps and (self._ranging or not function.sense_auto):
            return min(function.limit, function.sense_range.top)
        return function.limit

    def within_envelope(self, voltage: float, current: float) -> bool:
        return any(voltage <= volts and current <= amps for volts, amps in self.design.corners)

    def range_of(self, name: str) -> Range:
        return self.source_setting[1] if name == self.sourced else self.functions[name].sense_range

    @property
    def _senses_nothing(self) -> bool:
        return self.four_wire and self._output_on and self.port.sense_open

    @property
    def _unsensed_resistance(self) -> float:
        """With the output off, sensing is always on two wires."""
        port = self.port
        remote = self.four_wire and self._output_on
        return port.four_wire_resistance if remote else port.lead_resistance

    def _drive(self, device: Device) -> Point:
        if not self._output_on:
            return self._drive_while_off(device)
        level, span = self.source_setting
        level = round(level / span.source_step) * span.source_step
        leads, clamp, corners = self._unsensed_resistance, self.clamp, self.design.corners
        if self._senses_nothing:
            return self._run_away(device, level, span)
        if self.sourced == "VOLT":
            most = next((amps for volts, amps in corners if abs(level) <= volts), corners[-1][1])
            level = max(-self.overvoltage, min(level, self.overvoltage))
            return device.on_voltage_source(level, leads, min(clamp, most))
        point = device.on_current_source(level, leads, min(clamp, self.overvoltage))
        most = min(corners[0][1], max(abs(level), self.design.sink_current))
        if abs(point.current) > most:
            return device.at_current(math.copysign(most, point.current))._replace(limited=True)
        return point

    def _run_away(self, device: Device, level: float, span: Range) -> Point:
        """The channel senses 0 V, so only its supply, its protection or a current limit acts."""
        leads, supply = self.port.lead_resistance, self.design.corners[0][0]
        if self.sourced == "CURR":
            point = device.on_current_source(level, leads, min(supply, self.overvoltage))
            return point._replace(limited=False)
        most = min(max(supply, span.top), self.overvoltage)
        return device.on_voltage_source(-most if level < 0 else most, leads, self.clamp)

    def _drive_while_off(self, device: Device) -> Point:
        if self._off_state == "HIMP" or not self._powered():
            return device.at_current(0.0)
        leads = self.port.lead_resistance
        if self._off_state == "GUAR":
            return device.on_current_source(0.0, leads, GUARD_SHARE * self.range_of("VOLT").size)
        if self._off_state == "ZERO":
            return device.on_voltage_source(0.0, leads, self.functions["CURR"].limit)
        return device.on_voltage_source(0.0, leads, self.design.off_current(self.range_of("CURR")))

    def sense(self) -> Sensed:
        point = self.port.point()
        if not self._output_on and self._off_state == "HIMP":
            return Sensed(0.0, 0.0, False)
        voltage = point.voltage + point.current * self._unsensed_resistance
        return Sensed(0.0 if self._senses_nothing else voltage, point.current, point.limited)

    @property
    def in_compliance(self) -> bool:
        return self._output_on and self.port.point().limited

    @property
    def at_overvoltage(self) -> bool:
        if self.overvoltage == math.inf or not self._output_on:
            return False
        point = self.port.point()
        at_output = point.voltage + point.current * self.port.lead_resistance
        return abs(at_output) >= 0.999 * self.overvoltage

    def acquire(self, seconds: float, *, autorange: bool = True) -> Generator[float, None, Sensed]:
        """Wait for a delay and a conversion. Each change of range repeats both."""
        function, panel = self.limited_function, self.port.panel
        self._ranging = autorange and function.sense_auto
        try:
            for _ in range(MOST_RANGE_CHANGES):
                panel.solve()
                yield seconds + max(self._relay_settled - panel.time, 0.0)
                self.measuring_time += seconds
                sensed = self.sense()
                if not self._ranging:
                    break
                clamped = sensed.limited and self.clamp < function.limit
                span = function.next_range(sensed.value(self.limited_name), clamped)
                if span == function.sense_range:
                    break
                function.sense_range = span
                seconds = max(seconds, self.design.range_change_time)
        finally:
            self._ranging = False
        return sensed

    def convert(self, name: str, sensed: Sensed, line_cycles: float) -> float:
        return self.converter.read(sensed.value(name), self.range_of(name), line_cycles)
