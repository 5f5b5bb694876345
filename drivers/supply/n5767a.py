"""Driver for the Keysight N5767A and the other N5700 and N8700 supplies, for a lamp."""

from drivers.supply.base import SupplyDriver


class N5767A(SupplyDriver):
    """The limits are the N5767A's; a smaller model refuses more, which the read-back shows."""

    title = "Keysight N5767A"
    evidence = "The commands are those of PyMeasure's KeysightN5767A class, and of sigrok."
    model_pattern = r"N[58]7\d\dA"
    min_voltage = 0.0
    max_voltage = 60.0
    max_current = 25.0
    voltage_step = 5e-3
    current_step = 5e-3

    def local_commands(self) -> tuple[str, ...]:
        return (":SYST:COMM:RLST LOC",)
