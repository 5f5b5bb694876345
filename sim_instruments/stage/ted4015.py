"""Thorlabs TED4015 Peltier controller."""

import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context, Work
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import ScpiError, choice, number, to_number, to_switch
from sim_instruments.physics.thermal import ZERO_CELSIUS, Regulation

LAG = 20.0
LOWEST_C, HIGHEST_C = -20.0, 120.0
KELVIN_PER_AMPERE = 25.0  # that the Peltier element holds against the room
PELTIER_RESISTANCE = 1.5
NOISE = 2e-3
UNITS = {"C": (1.0, 0.0), "K": (1.0, ZERO_CELSIUS), "F": (1.8, 32.0)}  # scale and offset from °C
TEMPERATURE = re.compile(r"(.*?)\s*([CKF]?)")


class Ted4015(ScpiInstrument):
    identity = "Thorlabs,TED4015,SIMULATED,1.8.0"
    link = "usb"
    usb_id = "0x1313::0x8048"
    locks_panel = False
    choices: ClassVar = {"FIRST_QUERY": ("ANSWERED", "LOST")}
    leftovers = ("SOUR:TEMP 90;:UNIT:TEMP F;:NONSENSE",)

    output_on = Setting("OUTPut[:STATe]", to_switch, False)
    unit = Setting("UNIT:TEMPerature", choice("C|K|F"), "C")
    mode = Setting("SOURce:FUNCtion[:MODE]", choice("TEMPerature|CURRent"), "TEMP")
    current_limit = Setting("SOURce:CURRent:LIMit[:AMPLitude]", number(0, 15), 4.0)
    gain = Setting("SOURce:TEMPerature:LCONstants:GAIN", number(0, 100), 1.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._set_point_c = 25.0
        self.panel.live_checks.append(("stage", self._regulating))

    def reset(self) -> None:
        super().reset()
        self._set_point_c = 25.0
        self._regulate()

    def execute(self, message: str) -> Work:
        reply = yield from super().execute(message)
        if reply and self.options["FIRST_QUERY"] == "LOST":
            self.options["FIRST_QUERY"] = "ANSWERED"
            return None
        return reply

    def report(self, name: str) -> object:
        return self._regulating() if name == "output_on" else super().report(name)

    def after_setting(self, name: str, changed: bool) -> None:
        if name in ("output_on", "mode", "current_limit"):
            self._regulate()

    def _regulating(self) -> bool:
        """A sensor fault switches the output off, and it stays off."""
        if self.output_on and "STAGE" in self.panel.open_leads:
            self.output_on = False
            self._regulate()
        return self.output_on

    def _regulate(self) -> None:
        active = self.output_on and self.mode == "TEMP"
        self.panel.thermal.regulation = Regulation(self._reachable_c, LAG) if active else None

    def _reachable_c(self, time: float) -> float:
        ambient = self.panel.thermal.ambient_c
        reach = KELVIN_PER_AMPERE * self.current_limit * self._regulating()
        return min(max(self._set_point_c, ambient - reach), ambient + reach)

    def _shown(self, celsius: float) -> float:
        scale, offset = UNITS[self.unit]
        return celsius * scale + offset

    @command("SOURce:TEMPerature[:SPOint]")
    def _set_temperature(self, text: str) -> None:
        found = TEMPERATURE.fullmatch(text)
        if not found:
            raise ScpiError(-104)
        scale, offset = UNITS[found[2] or self.unit]
        shown = to_number(found[1], LOWEST_C * scale + offset, HIGHEST_C * scale + offset)
        self._set_point_c = (shown - offset) / scale

    @command("SOURce:TEMPerature[:SPOint]?")
    def _temperature(self) -> float:
        return self.faults.reported_limit(self.role, self._shown(self._set_point_c))

    @command("SOURce:TEMPerature:LIMit:LOW|HIGH?")
    def _limit(self, end: str) -> float:
        return self._shown(LOWEST_C if end == "LOW" else HIGHEST_C)

    @command("MEASure|FETCh[:SCALar]:TEMPerature|CURRent|VOLTage?")
    def _measure(self, _: str, name: str) -> float:
        thermal = self.panel.thermal
        if name == "TEMP":
            if "STAGE" in self.panel.open_leads:
                return float(self.overflow_text)
            return self._shown(thermal.stage_c + self.noise(NOISE))
        current = (self._reachable_c(self.panel.time) - thermal.ambient_c) / KELVIN_PER_AMPERE
        return current if name == "CURR" else current * PELTIER_RESISTANCE

    @command("CONFigure[:SCALar]:TEMPerature", "INITiate[:IMMediate]")
    def _prepare(self) -> None:
        """Readings are always at hand."""
