"""The scanner's channels as physical quantities."""

from drivers.roles import Reading, Scanner
from ivlab.bench.config.bench_file import Wiring
from ivlab.errors import BenchError, SettingError

_ATTEMPTS = 3


class Channels:
    def __init__(self, scanner: Scanner | None, wiring: Wiring) -> None:
        self._scanner, self._wiring = scanner, wiring
        self.seconds_per_reading = scanner.seconds_per_reading if scanner else 0.0

    def has(self, name: str) -> bool:
        """Tell whether "voltage", "reference", "temperature" or a route's shunt is wired."""
        return self._scanner is not None and getattr(self._wiring, f"{name}_channel") is not None

    def require(self, *names: str) -> None:
        for name in names:
            if not self.has(name):
                raise SettingError(
                    f"This measurement reads the scanner's {name} channel. Add "
                    f"[instruments.scanner] and wiring.{name}_channel to the bench file."
                )

    def read(self, name: str, largest: float | None = None) -> Reading:
        """Read a channel in volts. It stays closed, on the scanner's common bus."""
        self.require(name)
        assert self._scanner is not None
        return self._scanner.read_channel(getattr(self._wiring, f"{name}_channel"), largest)

    def current(self, route: str, largest: float | None = None) -> Reading:
        """Read the current into the cell through a route's shunt."""
        shunt = getattr(self._wiring, f"{route}_shunt")
        drop = self.read(route, None if largest is None else largest * shunt)
        return Reading(drop.value / shunt, drop.flags)

    def trusted(self, name: str) -> float:
        """Read a channel on which a decision rests, so that a flagged reading will not do."""
        for _ in range(_ATTEMPTS):
            if not (reading := self.read(name)).flags:
                return reading.value
        raise BenchError(
            f"The scanner's {name} channel reads {', '.join(reading.flags)}. "
            f"Check its leads and wiring.{name}_channel in the bench file."
        )

    def suns(self) -> float:
        return self.trusted("reference") / (self._wiring.reference_volts_per_sun or 1.0)

    def temperature_c(self) -> float:
        volts = self.trusted("temperature") - self._wiring.temperature_volts_at_0c
        temperature = volts / (self._wiring.temperature_volts_per_c or 1.0)
        if not -273 < temperature < 500:
            raise BenchError(
                f"The temperature sensor reads {temperature:.0f} °C. Check its leads and its "
                "scale in [wiring], or give the sample's temperature."
            )
        return temperature
