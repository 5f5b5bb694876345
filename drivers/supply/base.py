"""The base class of programmable supplies, with the commands of PyMeasure's classes for them.

Those classes clip a value that is out of range without a word, so they are not inherited.
"""

from typing import ClassVar

from drivers.bus.scpi import ScpiDriver


class SupplyDriver(ScpiDriver):
    min_voltage: float
    max_voltage: float
    max_current: float
    voltage_step: ClassVar[float]
    current_step: ClassVar[float]

    def switch_on(self, voltage: float, current: float) -> None:
        self._require_voltage(voltage)
        self._require_current(current)
        self._prepare()
        self.set_current(current)
        self.set_voltage(voltage)
        self.command(":OUTP 1")
        self.confirm({":OUTP": True})
        self.record(mode="voltage", off_state="output off, levels zero")

    def set_voltage(self, voltage: float) -> None:
        self._require_voltage(voltage)
        self.apply({":VOLT": voltage}, step=self.voltage_step)
        self.record(voltage=voltage)

    def set_current(self, current: float) -> None:
        self._require_current(current)
        self.apply({":CURR": current}, step=self.current_step)
        self.record(current_limit=current)

    def state_is_intact(self) -> bool:
        if "mode" not in self._applied:
            return False
        voltage, current = self._applied["voltage"], self._applied["current_limit"]
        return self.still_has(
            {":VOLT": voltage, ":CURR": current, ":OUTP": True},
            step=max(self.voltage_step, self.current_step),
        )

    def switch_off(self) -> None:
        # The limit falls before the voltage, or a lit cell would be shorted through the supply.
        self.link.force((":OUTP 0", ":CURR 0", ":VOLT 0"))

    def is_live(self) -> bool:
        return self.ask_switch(":OUTP")

    def _prepare(self) -> None:
        self.write("*CLS")

    def _require_voltage(self, voltage: float) -> None:
        self.require_range("the voltage", voltage, self.min_voltage, self.max_voltage, "V")

    def _require_current(self, current: float) -> None:
        self.require_range("the current limit", current, 0, self.max_current, "A")
