"""The ranges, limits and accuracy of one model of source-meter."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_ROUNDING = 1 + 1e-12


def decades(lowest: int, highest: int) -> tuple[float, ...]:
    """Return ranges from 10**lowest to 10**highest."""
    return tuple(float(f"1e{power}") for power in range(lowest, highest + 1))


@dataclass(frozen=True)
class Ranges:
    """The ranges of voltage, or those of current."""

    nominal: tuple[float, ...]  # rising
    least_limit: float
    over_range: float = 1.05  # a range reaches this many times its name
    # For each range, the one-year accuracy of a reading: (per cent of it, offset).
    accuracy: Mapping[float, tuple[float, float]] = field(default_factory=dict)

    def top(self, nominal: float) -> float:
        return float(f"{nominal * self.over_range:.7g}")

    def holding(self, value: float) -> float:
        """Return the smallest range that reaches this value, or else the largest."""
        fitting = (each for each in self.nominal if abs(value) <= self.top(each) * _ROUNDING)
        return next(fitting, self.nominal[-1])


@dataclass(frozen=True)
class Model:
    voltage: Ranges
    current: Ranges
    corners: tuple[tuple[float, float], ...]  # (volts, amps) that it can give together
    protection_steps: tuple[float, ...] = ()  # known settings of its over-voltage protection
    channels: int = 1

    @property
    def max_voltage(self) -> float:
        return max(volts for volts, _ in self.corners)

    def max_current_at(self, voltage: float) -> float:
        return max((amps for volts, amps in self.corners if abs(voltage) <= volts), default=0.0)

    def protection_for(self, voltage: float) -> float | None:
        """Return the lowest step that is clear of a voltage, given its tolerance of 5 %."""
        return next((step for step in self.protection_steps if voltage <= 0.95 * step), None)
