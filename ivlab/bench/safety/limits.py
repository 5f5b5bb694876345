"""The sample's limits, and the sources wrapped so that no procedure can exceed them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from drivers.roles import LcrMeter, Load, SourceMeter, SourceReading, SourceSetup, Supply
from ivlab.errors import BenchError, SettingError

_REMEDY = "Choose a smaller value or, if the sample can bear it, raise"
_SENSE_OPEN = (
    "A sense lead seems open, or the cell is shorted: the source-meter does not see the voltage "
    "that it sets, so its output was switched off. Check the sense leads and their probes."
)
# What a procedure may ask the source-meter itself, as none of it acts on the cell.
_METER_FACTS = (
    "max_voltage",
    "can_source_current",
    "can_sense_remotely",
    "current_floor",
    "ranges",
    "accuracy",
    "seconds_per_point",
    "applied_settings",
)


@dataclass(frozen=True)
class Limits:
    """What one sample can bear. Each ``check`` method raises SettingError for anything beyond."""

    min_voltage: float
    max_voltage: float
    max_current: float
    max_suns: float
    min_temperature_c: float
    max_temperature_c: float
    switch_current: float = math.inf  # what the pixel switch can carry

    def check_voltage(self, voltage: float, name: str = "The voltage") -> None:
        if not self.min_voltage <= voltage <= self.max_voltage:
            key = "min_voltage" if voltage < 0 else "max_voltage"
            raise SettingError(
                f"{name}, {voltage:g} V, is outside the sample's limits of {self.min_voltage:g} V "
                f"to {self.max_voltage:g} V. {_REMEDY} {key} in the bench's [limits]."
            )

    def check_current(self, current: float, name: str = "The current") -> None:
        if abs(current) > self.switch_current:
            raise SettingError(
                f"{name}, {current:g} A, is above the {self.switch_current:g} A that the pixel "
                "switch can carry. Choose a smaller value."
            )
        if not abs(current) <= self.max_current:
            raise SettingError(
                f"{name}, {current:g} A, is above the sample's limit of {self.max_current:g} A. "
                f"{_REMEDY} max_current in the bench's [limits]."
            )

    def check_suns(self, suns: float) -> None:
        if not 0 <= suns <= self.max_suns:
            raise SettingError(
                f"The light, {suns:g} suns, is above the sample's limit of {self.max_suns:g}. "
                f"{_REMEDY} max_suns in the bench's [limits]."
            )

    def check_temperature(self, celsius: float) -> None:
        low, high = self.min_temperature_c, self.max_temperature_c
        if not low <= celsius <= high:
            key = "lower min_temperature_c" if celsius < low else "raise max_temperature_c"
            raise SettingError(
                f"The temperature, {celsius:g} °C, is outside the sample's limits of {low:g} °C "
                f"to {high:g} °C. Choose another or, if the sample can bear it, {key} in the "
                "bench's [limits]."
            )

    def clip(self, voltage: float) -> float:
        return min(max(voltage, self.min_voltage), self.max_voltage)


Arm = Callable[[], None]


class LimitedSourceMeter:
    """A source-meter whose levels and compliance stay within the limits."""

    def __init__(
        self, meter: SourceMeter, limits: Limits, arm: Arm, switch_off: Callable[[], None]
    ) -> None:
        self._meter, self._limits, self._arm, self._switch_off = meter, limits, arm, switch_off
        self._setup: SourceSetup | None = None
        self._why_off = "The source-meter's output is off. Switch it on before measuring."

    def __getattr__(self, name: str) -> Any:
        if name not in _METER_FACTS:
            raise AttributeError(name)
        return getattr(self._meter, name)

    @property
    def max_current(self) -> float:
        return min(self._meter.max_current, self._limits.max_current)

    def max_current_at(self, voltage: float) -> float:
        return min(self._meter.max_current_at(voltage), self._limits.max_current)

    def check(self, setup: SourceSetup) -> None:
        if setup.source == "voltage":
            self._limits.check_current(setup.compliance, "The compliance")
        else:
            self._limits.check_voltage(setup.compliance, "The compliance")
        self._meter.check(setup)

    def check_levels(self, setup: SourceSetup, levels: Sequence[float]) -> None:
        for level in levels:
            if setup.source == "voltage":
                self._limits.check_voltage(level)
                continue
            self._limits.check_current(level)
            if level < 0:  # the compliance is the same for both signs
                name = "The voltage that a negative current could reach"
                self._limits.check_voltage(-setup.compliance, name)

    def switch_on(self, setup: SourceSetup, level: float) -> None:
        """Source a level with this set-up. An output that is on stays on where that is safe."""
        self.check(setup)
        self.check_levels(setup, [level])
        self._arm()
        self._setup = None
        self._meter.change(setup, level)
        self._setup = setup

    def measure(self, level: float) -> SourceReading:
        self.check_levels(self._present_setup(), [level])
        return self._off_if_sense_is_open([self._meter.measure(level)])[0]

    def sweep(self, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        self.check_levels(self._present_setup(), levels)
        return map(self._off_if_sense_is_open, self._meter.sweep(levels))

    def _present_setup(self) -> SourceSetup:
        if self._setup is None:
            raise BenchError(self._why_off)
        return self._setup

    def _off_if_sense_is_open(self, readings: list[SourceReading]) -> list[SourceReading]:
        """Switch off if a sense lead is open. These readings are kept; the next request fails."""
        if any("sense-open" in reading.flags for reading in readings):
            self._switch_off()
            self._setup, self._why_off = None, _SENSE_OPEN
        return readings


class LimitedSupply:
    """A bias supply whose voltage and current limit stay within the limits."""

    def __init__(self, supply: Supply, limits: Limits, arm: Arm) -> None:
        self._supply, self._limits, self._arm = supply, limits, arm
        self.min_voltage, self.max_voltage = supply.min_voltage, supply.max_voltage
        self.max_current = min(supply.max_current, limits.max_current)

    def switch_on(self, voltage: float, current: float) -> None:
        self._limits.check_voltage(voltage)
        self._limits.check_current(current)
        self._arm()
        self._supply.switch_on(voltage, current)

    def set_voltage(self, voltage: float) -> None:
        self._limits.check_voltage(voltage)
        self._supply.set_voltage(voltage)


class LimitedLoad:
    """An electronic load. It cannot raise the voltage, and its route watches the current."""

    def __init__(self, load: Load, limits: Limits, arm: Arm) -> None:
        self._load, self._arm = load, arm
        self.min_voltage, self.max_voltage = load.min_voltage, load.max_voltage
        self.max_current = min(load.max_current, limits.max_current)
        self.set_voltage = load.set_voltage

    def switch_on(self, voltage: float, four_wire: bool) -> None:
        self._arm()
        self._load.switch_on(voltage, four_wire)


class LimitedLcrMeter:
    """An LCR meter whose bias stays within the limits."""

    def __init__(self, meter: LcrMeter, limits: Limits, arm: Arm) -> None:
        self._meter, self._limits, self._arm = meter, limits, arm
        self.spot_frequencies = meter.spot_frequencies
        self.min_frequency, self.max_frequency = meter.min_frequency, meter.max_frequency
        self.min_bias = max(-meter.max_bias, limits.min_voltage)
        self.max_bias = min(meter.max_bias, limits.max_voltage)
        self.bias_resistance = meter.bias_resistance
        self.seconds_per_reading = meter.seconds_per_reading
        self.configure, self.signal_level = meter.configure, meter.signal_level
        self.set_frequency, self.measure, self.zero = meter.set_frequency, meter.measure, meter.zero

    def set_bias(self, voltage: float) -> float:
        self._limits.check_voltage(voltage, "The bias")
        self._arm()
        return self._meter.set_bias(voltage)
