"""The light on the cell: a halogen lamp or another source, its drift, and the shutter."""

import math

RATED_SUNS = 1.3
VOLTAGE_EXPONENT = 1.8  # the filament's resistance rises with its temperature
TEMPERATURE_EXPONENT = 0.75
PHOTON_ENERGY = 6.5  # of the light that the cell uses, over kT of the filament at rated current
COLD_DEFICIT = 0.02
WARM_UP_TIME = 0.3
SHUTTER_TRAVEL_TIME = 0.01


class Light:
    def __init__(self) -> None:
        # A client with only a source-meter must find a lit cell.
        self.shine(1.0, 0.0)
        self.shutter_open = True
        self._shutter_moved_at = -math.inf
        self._drift_per_second = self._drift_start = 0.0

    def shine(
        self, suns: float, lit_at: float, *, cold_deficit: float = 0.0, warm_up_time: float = 1.0
    ) -> None:
        """Set the light in front of the shutter. It is low by ``cold_deficit`` at ``lit_at``."""
        self._warm_suns = suns
        self.set_by_hand = False
        self._lit_at = lit_at
        self._cold_deficit = cold_deficit
        self._warm_up_time = warm_up_time

    def drift(self, fraction_per_hour: float, time: float) -> None:
        self._drift_per_second = math.log1p(fraction_per_hour) / 3600
        self._drift_start = time

    def move_shutter(self, is_open: bool, time: float) -> None:
        if is_open != self.shutter_open:
            self.shutter_open = is_open
            self._shutter_moved_at = time

    def suns(self, time: float) -> float:
        """Return the light that reaches the cell."""
        suns = self._warm_suns
        if self._cold_deficit:
            suns *= 1 - self._cold_deficit * math.exp((self._lit_at - time) / self._warm_up_time)
        if self._drift_per_second:
            suns *= math.exp(min(self._drift_per_second * (time - self._drift_start), 10.0))
        travelled = min((time - self._shutter_moved_at) / SHUTTER_TRAVEL_TIME, 1.0)
        return suns * (travelled if self.shutter_open else 1 - travelled)


class HalogenLamp:
    def __init__(self, light: Light, rated_current: float, rated_voltage: float) -> None:
        self._light = light
        self._rated_current = rated_current
        self._rated_voltage = rated_voltage
        self._lit_at = 0.0
        self.current = 0.0

    @property
    def voltage(self) -> float:
        return self._rated_voltage * (self.current / self._rated_current) ** VOLTAGE_EXPONENT

    def supply(self, voltage: float, current: float, time: float) -> None:
        """Feed the lamp from a supply with these two limits."""
        allowed = self._rated_current * (voltage / self._rated_voltage) ** (1 / VOLTAGE_EXPONENT)
        if not self.current:
            self._lit_at = time
        self.current = min(current, allowed)
        temperature = (self.current / self._rated_current) ** TEMPERATURE_EXPONENT
        # Wien's law.
        glow = math.exp(PHOTON_ENERGY * (1 - 1 / temperature)) if temperature else 0.0
        self._light.shine(
            RATED_SUNS * glow, self._lit_at, cold_deficit=COLD_DEFICIT, warm_up_time=WARM_UP_TIME
        )
