"""Driver for the Thorlabs TED4015 Peltier controller.

The current limit and the gains belong to the laboratory's stage, so they are never changed.
"""

import math

from drivers.bus.base import parse_number, split_fields
from drivers.bus.link import Link
from drivers.bus.scpi import ScpiDriver, parse_switch
from drivers.roles import Reading

_CELSIUS = ":UNIT:TEMP C"
_SET_POINT_STEP = 0.006
_SENSOR_RANGE = (-200.0, 500.0)  # beyond it, a reading comes from an open or shorted sensor


class TED4015(ScpiDriver):
    title = "Thorlabs TED4015"
    evidence = (
        "No manual was seen: the commands are from a public driver and two laboratory programs. "
        "It has no confirmed cut-out, and its constant-current mode cannot be detected."
    )
    model_pattern = r"TED4\d{3}"  # on the ITC4000 series the same commands switch on a laser
    min_temperature_c = -55.0
    max_temperature_c = 150.0
    can_cool = True

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._regulating = False

    def switch_on(self, temperature_c: float, limit_c: float) -> None:
        self.require_range("the temperature limit", limit_c, -math.inf, math.inf, "°C")
        highest = min(limit_c, self.max_temperature_c)
        self.require_range("the temperature", temperature_c, self.min_temperature_c, highest, "°C")
        self.identify()
        (low, high, amps), _ = self._ask(
            ":SOUR:TEMP:LIM:LOW?", ":SOUR:TEMP:LIM:HIGH?", ":SOUR:CURR:LIM?"
        )
        self.require_range("by its own limits, the temperature", temperature_c, low, high, "°C")
        if "sensor-fault" in self.read_temperature().flags:
            raise self.failure("it reads no temperature. Check the sensor.")
        self.apply({":SOUR:TEMP": temperature_c}, step=_SET_POINT_STEP)
        self.apply({":OUTP": True})
        self._regulating = True
        self.record(set_point_c=temperature_c, unit="Celsius", current_limit=amps)

    def read_temperature(self) -> Reading:
        (celsius,), is_on = self._ask(":MEAS:TEMP?")
        is_faulty = not _SENSOR_RANGE[0] < celsius < _SENSOR_RANGE[1]
        raised = {"sensor-fault": is_faulty, "heater-off": self._regulating and not is_on}
        flags = tuple(flag for flag in raised if raised[flag])
        return Reading(math.nan if is_faulty else celsius, flags)

    def switch_off(self) -> None:
        self._regulating = False
        self.link.force((":OUTP OFF",))

    def is_live(self) -> bool:
        return self.ask_switch(":OUTP")

    def _ask(self, *queries: str) -> tuple[list[float], bool]:
        """Ask for numbers, in Celsius. The output's state comes last, and proves them whole."""

        def parse(reply: str) -> tuple[list[float], bool]:
            *numbers, switch = split_fields(reply, len(queries) + 1, ";")
            return [parse_number(field) for field in numbers], parse_switch(switch)

        return self.link.query(";".join((_CELSIUS, *queries, ":OUTP?")), parse, repeatable=True)
