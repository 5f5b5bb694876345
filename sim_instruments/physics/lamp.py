"""The light on the cell: a halogen lamp, or whatever the operator put in its place."""

import math

RATED_SUNS = 1.3
VOLTAGE_EXPONENT = 1.8  # the filament's resistance rises with its temperature
TEMPERATURE_EXPONENT = 0.75
PHOTON_ENERGY = 6.5  # of the light that the cell uses, over kT of the filament at rated current
COLD_DEFICIT = 0.02
WARM_UP_TIME = 0.3


class Lamp:
    def __init__(self, rated_current: float, rated_voltage: float) -> None:
        self._rated_current = rated_current
        self._rated_voltage = rated_voltage
        self._warm_suns = 0.0
        self._lit_at = 0.0
        self.current = 0.0
        # A client with only a source-meter must find a lit cell.
        self.override: float | None = 1.0

    @property
    def voltage(self) -> float:
        return self._rated_voltage * (self.current / self._rated_current) ** VOLTAGE_EXPONENT

    def supply(self, voltage: float, current: float, time: float) -> None:
        """Feed the lamp from a supply with these two limits."""
        allowed = self._rated_current * (voltage / self._rated_voltage) ** (1 / VOLTAGE_EXPONENT)
        if not self.current:
            self._lit_at = time
        self.current = min(current, allowed)
        self.override = None
        temperature = (self.current / self._rated_current) ** TEMPERATURE_EXPONENT
        # Wien's law.
        glow = math.exp(PHOTON_ENERGY * (1 - 1 / temperature)) if temperature else 0.0
        self._warm_suns = RATED_SUNS * glow

    def suns(self, time: float) -> float:
        if self.override is not None:
            return self.override
        deficit = COLD_DEFICIT * math.exp((self._lit_at - time) / WARM_UP_TIME)
        return self._warm_suns * (1 - deficit)
