"""Driver for the Kepco BOP 36-12 bipolar supply, as a bias source."""

from drivers.supply.base import SupplyDriver

_VOLTAGE_MODE = ("VOLT", "0")  # as it is set, and as it reads back


class KepcoBop(SupplyDriver):
    title = "Kepco BOP 36-12"
    evidence = "The commands are those of PyMeasure's KepcoBOP3612 class."
    model_pattern = r"(BOP|BIT).*36-12.*"  # some units give their interface card's name
    min_voltage = -36.0
    max_voltage = 36.0
    max_current = 12.0
    voltage_step = 2e-3
    current_step = 5e-4

    def _prepare(self) -> None:
        super()._prepare()
        self.apply({":FUNC:MODE": _VOLTAGE_MODE})
