"""The record of what the instruments did to the cell."""

from dataclasses import dataclass

# Less than this is the offset of a source that is set to zero.
DRIVEN_SHARE = 1e-3  # of the photocurrent at one sun
DRIVEN_REVERSE_VOLTAGE = -5e-3


@dataclass
class Stress:
    """The extremes that the cell saw at its terminals, forward bias positive; DC only."""

    min_voltage: float = 0.0
    max_voltage: float = 0.0
    max_current: float = 0.0  # magnitude
    max_forward_current: float = 0.0  # pushed into the positive terminal
    max_power_in: float = 0.0
    max_temperature_c: float = 0.0
    photocurrent: float = 0.0

    @property
    def driven(self) -> bool:
        """Whether a source ever pushed the cell beyond open circuit, or into reverse bias."""
        forward = self.max_forward_current > DRIVEN_SHARE * self.photocurrent
        return forward or self.min_voltage < DRIVEN_REVERSE_VOLTAGE

    def reset(self) -> None:
        self.min_voltage = self.max_voltage = self.max_current = 0.0
        self.max_forward_current = self.max_power_in = 0.0
        self.max_temperature_c = float("-inf")

    def note(self, voltage: float, current: float) -> None:
        # Comparisons, since this runs several times for each message and max() is slower.
        if voltage < self.min_voltage:
            self.min_voltage = voltage
        if voltage > self.max_voltage:
            self.max_voltage = voltage
        if abs(current) > self.max_current:
            self.max_current = abs(current)
        if current > self.max_forward_current:
            self.max_forward_current = current
        if voltage * current > self.max_power_in:
            self.max_power_in = voltage * current

    def note_temperature(self, temperature_c: float) -> None:
        if temperature_c > self.max_temperature_c:
            self.max_temperature_c = temperature_c
