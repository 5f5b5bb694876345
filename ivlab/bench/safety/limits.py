"""The sample's limits, and the sources wrapped so that no procedure can exceed them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from drivers.roles import LcrMeter, Load, SourceMeter, SourceReading, SourceSetup, Supply
from ivlab.errors import SettingError

_REMEDY = "Choose a smaller value or, if the sample can bear it, raise"


@dataclass(frozen=True)
class Limits:
    min_voltage: float
    max_voltage: float
    max_current: float
    max_suns: float

    def check_voltage(self, voltage: float, name: str = "The voltage") -> None:
        if not self.min_voltage <= voltage <= self.max_voltage:
            key = "min_voltage" if voltage < 0 else "max_voltage"
            raise SettingError(
                f"{name}, {voltage:g} V, is outside the sample's limits of {self.min_voltage:g} V "
                f"to {self.max_voltage:g} V. {_REMEDY} {key} in the bench's [limits]."
            )

    def check_current(self, current: float, name: str = "The current") -> None:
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

    def clip(self, voltage: float) -> float:
        return min(max(voltage, self.min_voltage), self.max_voltage)


Arm = Callable[[], None]


class LimitedSourceMeter:
    """Sources voltage within the limits, or no current at all."""

    def __init__(self, meter: SourceMeter, limits: Limits, arm: Arm) -> None:
        self._meter, self._limits, self._arm = meter, limits, arm
        self._sources_voltage = True
        self.max_voltage = meter.max_voltage
        self.max_current = min(meter.max_current, limits.max_current)

    def check(self, setup: SourceSetup) -> None:
        if setup.source == "voltage":
            self._limits.check_current(setup.compliance, "The compliance")
        else:
            self._limits.check_voltage(setup.compliance, "The compliance")
        self._meter.check(setup)

    def seconds_per_point(self, setup: SourceSetup) -> float:
        return self._meter.seconds_per_point(setup)

    def switch_on(self, setup: SourceSetup, level: float) -> None:
        self.check(setup)
        self._sources_voltage = setup.source == "voltage"
        self._check_level(level)
        self._arm()
        self._meter.configure(setup)
        self._meter.switch_on(level)

    def measure(self, level: float) -> SourceReading:
        self._check_level(level)
        return self._meter.measure(level)

    def sweep(self, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        for level in levels:
            self._check_level(level)
        return self._meter.sweep(levels)

    def _check_level(self, level: float) -> None:
        if self._sources_voltage:
            self._limits.check_voltage(level)
        elif level != 0:
            # Voltage compliance is the same for both signs, so it cannot keep min_voltage.
            raise SettingError("Only 0 A may be sourced. Source a voltage instead.")


class LimitedSupply:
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
    """A load cannot raise the voltage, so only the current needs watching; its route does that."""

    def __init__(self, load: Load, limits: Limits, arm: Arm) -> None:
        self._load, self._arm = load, arm
        self.min_voltage, self.max_voltage = load.min_voltage, load.max_voltage
        self.max_current = min(load.max_current, limits.max_current)
        self.set_voltage = load.set_voltage

    def switch_on(self, voltage: float, four_wire: bool) -> None:
        self._arm()
        self._load.switch_on(voltage, four_wire)


class LimitedLcrMeter:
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
