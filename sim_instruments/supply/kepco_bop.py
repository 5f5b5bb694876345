"""Kepco BOP 36-12 bipolar supply, biasing the cell through the leads and a shunt."""

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import choice, number, to_switch
from sim_instruments.physics.devices import Device, Point


class KepcoBop(ScpiInstrument):
    identity = "KEPCO,BOP 36-12 BIT 4886,SIMULATED,4.04"
    leftovers = (":FUNC:MODE CURR;:CURR 3;:VOLT 20;:NONSENSE",)

    output_on = Setting("OUTPut[:STATe]", to_switch, False)
    mode = Setting("[:SOURce]:FUNCtion:MODE", choice("VOLTage|CURRent"), "VOLT")
    voltage = Setting("[:SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", number(-36, 36), 0.0)
    current = Setting("[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", number(-12, 12), 0.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._path = self.panel.wiring.lead_resistance + self.panel.wiring.source_shunt
        self.panel.drives["source"] = self._drive
        self.panel.live_checks.append(("source", lambda: self.output_on))

    def after_setting(self, name: str, changed: bool) -> None:
        if name == "output_on" and self.output_on:
            self.panel.route = "source"

    def report(self, name: str) -> object:
        if name == "mode":
            return self.mode == "CURR"
        if name == ("current" if self.mode == "VOLT" else "voltage"):
            return self.faults.reported_limit(self.role, getattr(self, name))
        return super().report(name)

    def _drive(self, device: Device) -> Point:
        if not self.output_on:
            return device.at_current(0.0)
        if self.mode == "VOLT":
            return device.on_voltage_source(self.voltage, self._path, abs(self.current))
        return device.on_current_source(self.current, self._path, abs(self.voltage))

    @command("MEASure[:SCALar]:VOLTage|CURRent[:DC]?")
    def _measure(self, name: str) -> float:
        point = self.panel.seen_by("source")
        if name == "VOLT":
            return point.voltage + point.current * self._path + self.noise(1e-3)
        return point.current + self.noise(4e-4)

    @command("DIAGnostic:TST?")
    def _self_test(self) -> int:
        return 0

    @command("SYSTem:BEEP")
    def _beep(self) -> None:
        """Nobody is listening."""
