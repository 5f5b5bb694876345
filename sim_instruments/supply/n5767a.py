"""Keysight N5767A supply (60 V, 25 A), feeding the lamp."""

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import number, to_choice, to_switch
from sim_instruments.physics.light import HalogenLamp

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


class N5767A(ScpiInstrument):
    identity = "Agilent Technologies,N5767A,SIMULATED,A.05.05,REV:E"
    leftovers = (":VOLT 50;:CURR 20;:NONSENSE",)

    output_on = Setting("OUTPut[:STATe]", to_switch, False)
    voltage = Setting("[:SOURce]:VOLTage" + LEVEL, number(0, 62.85, {"V": 1, "MV": 1e-3}), 0.0)
    current = Setting("[:SOURce]:CURRent" + LEVEL, number(0, 26.25, {"A": 1, "MA": 1e-3}), 0.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        wiring = self.panel.wiring
        self.lamp = HalogenLamp(
            self.panel.light, wiring.lamp_rated_current, wiring.lamp_rated_voltage
        )
        self.panel.live_checks.append(("light", lambda: self.output_on))

    def after_setting(self, name: str, changed: bool) -> None:
        if name in ("output_on", "voltage", "current"):
            self._feed_lamp()

    def reset(self) -> None:
        super().reset()
        self._feed_lamp()

    def report(self, name: str) -> object:
        if name in ("voltage", "current"):
            return self.faults.reported_limit(self.role, getattr(self, name))
        return super().report(name)

    def _feed_lamp(self) -> None:
        self.lamp.supply(self.voltage, self.current * self.output_on, self.panel.time)

    @command("SYSTem:COMMunicate:RLSTate")
    def _set_control(self, text: str) -> None:
        self.remote = to_choice(text, "LOCal|REMote|RWLock") != "LOC"

    @command("MEASure[:SCALar]:VOLTage|CURRent[:DC]?")
    def _measure(self, name: str) -> float:
        lamp = self.lamp
        return round((lamp.voltage if name == "VOLT" else lamp.current) + self.noise(0.001), 3)
