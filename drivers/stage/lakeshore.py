"""Driver for the Lake Shore 335 and 336 temperature controllers, after the maker's own package.

The laboratory's sensor, heater and gain settings are read and recorded, and never changed.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from drivers.bus.base import parse_bits, parse_number, split_fields
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.scpi import IDENTITY_MARKER, IdnDriver
from drivers.bus.settings import Wire
from drivers.roles import Reading

_ZERO_CELSIUS = 273.15
_HEATER_RANGES = {"low": 1, "medium": 2, "high": 3}
_CLOSED_LOOP = 1
_UNIT_OFFSETS = {1: _ZERO_CELSIUS, 2: 0.0}  # kelvin and Celsius; 3 is the sensor's own unit
_TOLERANCE = 0.051  # the cut-out has one decimal


@dataclass(frozen=True)
class _Loop:
    sensor: str  # the input that controls the output
    offset: float  # from °C to the unit in which the set point is meant


class LakeShore335(IdnDriver):
    """``output`` is the heater that holds the cell, and ``heater_range`` its range while on."""

    title = "Lake Shore 335"
    evidence = (
        "The commands are those of the maker's Python package, and some are in the manual. "
        "What it does after a power cut or at its cut-out is unconfirmed."
    )
    wire = Wire(marker=IDENTITY_MARKER, baud_rate=57600, data_bits=7, parity="odd", pause=0.05)
    model_pattern = "MODEL335"
    inputs: ClassVar[str] = "AB"
    min_temperature_c = -_ZERO_CELSIUS
    max_temperature_c = 500.0
    can_cool = False

    def __init__(self, link: Link, *, output: int = 1, heater_range: str = "medium") -> None:
        super().__init__(link)
        self.require_index("output", output, 1, 2)
        self.require_choice("heater_range", heater_range, _HEATER_RANGES)
        self._output = output
        self._heater_range = heater_range
        self._loop: _Loop | None = None
        self._own_cut_out: dict[str, float] = {}  # by input, in kelvin, before it was changed
        self._our_cut_out = 0.0
        self._regulating = False

    def switch_on(self, temperature_c: float, limit_c: float) -> None:
        lowest, highest = self.min_temperature_c, self.max_temperature_c
        self.require_range("the temperature limit", limit_c, lowest + 1, math.inf, "°C")
        self.require_range("the temperature", temperature_c, lowest, min(limit_c, highest), "°C")
        loop, output = self._read_loop(), self._output
        if "sensor-fault" in self.read_temperature().flags:
            raise self.failure(f"input {loop.sensor} gives no temperature. Check the sensor.")
        cut_out = self._set_cut_out(loop.sensor, temperature_c, min(limit_c, highest))
        gains, manual = self._ask(f"PID? {output}", 3), self._ask(f"MOUT? {output}", 1)
        # A ramp would start from the old set point, wherever that is.
        self._set("SETP", output, temperature_c + loop.offset, f"RAMP {output},0,0")
        self._set("RANGE", output, _HEATER_RANGES[self._heater_range])
        self._regulating = True
        self.record(
            set_point_c=temperature_c,
            cut_out_c=round(cut_out - _ZERO_CELSIUS, 2),
            output=output,
            input=loop.sensor,
            heater_range=self._heater_range,
            ramp=False,
            gains=" ".join(f"{gain:g}" for gain in gains),
            manual_output_per_cent=manual[0],
        )

    def read_temperature(self) -> Reading:
        sensor, output = (self._loop or self._read_loop()).sensor, self._output
        query = f"KRDG? {sensor};:RDGST? {sensor};:HTRST? {output};:RANGE? {output}"
        return self.link.query(query, self._parse_reading, repeatable=True)

    def switch_off(self) -> None:
        self._regulating = False
        put_back = [f"TLIMIT {sensor},{own:g}" for sensor, own in self._own_cut_out.items()]
        self.link.force((f"RANGE {self._output},0", *put_back))

    def is_live(self) -> bool:
        return self.link.query(f"RANGE? {self._output}", parse_bits, repeatable=True) > 0

    def _read_loop(self) -> _Loop:
        mode, index, _ = self._ask(f"OUTMODE? {self._output}", 3)
        if mode != _CLOSED_LOOP or not 1 <= index <= len(self.inputs):
            raise self.failure(
                f"output {self._output} is not in closed-loop mode with a control input. "
                "Set that up at its front panel, under Output Setup."
            )
        sensor = self.inputs[int(index) - 1]
        unit = int(self._ask(f"INTYPE? {sensor}", 5)[-1])
        if unit not in _UNIT_OFFSETS:
            raise self.failure(f"input {sensor} is set to sensor units. Choose kelvin or Celsius.")
        self._loop = _Loop(sensor, _UNIT_OFFSETS[unit])
        return self._loop

    def _set_cut_out(self, sensor: str, temperature_c: float, limit_c: float) -> float:
        """Lower the cut-out to the limit, but never raise the laboratory's own. 0 means none."""
        (found,) = self._ask(f"TLIMIT? {sensor}", 1)
        if sensor not in self._own_cut_out or abs(found - self._our_cut_out) > _TOLERANCE:
            self._own_cut_out[sensor] = found
        own = self._own_cut_out[sensor] or math.inf
        if temperature_c + _ZERO_CELSIUS > own:
            raise self.refusal(
                f"{temperature_c:g} °C is above its own temperature limit of {own:g} K. "
                "If the stage can bear it, raise that limit at its front panel."
            )
        self._our_cut_out = min(own, math.floor(10 * (limit_c + _ZERO_CELSIUS)) / 10)
        self._set("TLIMIT", sensor, self._our_cut_out)
        return self._our_cut_out

    def _set(self, header: str, channel: int | str, value: float, *first: str) -> None:
        def compare(reply: str) -> None:
            if abs(parse_number(reply) - value) > _TOLERANCE:
                raise UnexpectedValueError(f"it reads back as {reply!r}, not {value:g}.")

        command = f"{header} {channel},{round(value, 3):g}"
        self.link.query(f"{header}? {channel}", compare, first=(*first, command), repeatable=True)

    def _ask(self, query: str, count: int) -> list[float]:
        """Ask for numbers. The heater's range follows them, to prove them whole."""

        def parse(reply: str) -> list[float]:
            numbers, heater_range = split_fields(reply, 2, ";")
            parse_bits(heater_range)
            return [parse_number(field) for field in split_fields(numbers, count)]

        return self.link.query(f"{query};:RANGE? {self._output}", parse, repeatable=True)

    def _parse_reading(self, reply: str) -> Reading:
        kelvin, *codes = split_fields(reply, 4, ";")
        sensor_status, heater_status, heater_range = (parse_bits(code) for code in codes)
        is_faulty = parse_number(kelvin) <= 0 or sensor_status > 0  # a faulty sensor reads 0 K
        raised = {
            "sensor-fault": is_faulty,
            "heater-fault": heater_status > 0,
            "heater-off": self._regulating and heater_range == 0,
        }
        flags = tuple(flag for flag in raised if raised[flag])
        return Reading(math.nan if is_faulty else float(kelvin) - _ZERO_CELSIUS, flags)


class LakeShore336(LakeShore335):
    title = "Lake Shore 336"
    model_pattern = "MODEL336"
    inputs = "ABCD"
