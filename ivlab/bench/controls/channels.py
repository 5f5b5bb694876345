"""Read the scanner's channels as physical quantities."""

from collections.abc import Callable

from drivers.roles import Reading, Scanner
from ivlab.bench.config.wiring import Wiring
from ivlab.bench.failures import NoSignalError
from ivlab.errors import SettingError

_ATTEMPTS = 3


class Channels:
    """The scanner's channels, by the names that the bench file's [wiring] gives them."""

    def __init__(
        self, scanner: Scanner | None, wiring: Wiring, is_absent: Callable[[], bool]
    ) -> None:
        self._scanner, self._wiring, self._is_absent = scanner, wiring, is_absent
        self.seconds_per_reading = scanner.seconds_per_reading if scanner else 0.0

    def has(self, name: str) -> bool:
        """Tell whether "voltage", "reference", "temperature" or a route's shunt can be read."""
        return self.is_wired(name) and not self._is_absent()

    def is_wired(self, name: str) -> bool:
        return self._scanner is not None and getattr(self._wiring, f"{name}_channel") is not None

    def require(self, *names: str) -> None:
        for name in names:
            if not self.is_wired(name):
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
        """Read a channel for a decision. Raises NoSignalError if every attempt is flagged."""
        for _ in range(_ATTEMPTS):
            if not (reading := self.read(name)).flags:
                return reading.value
        raise NoSignalError(
            f"The scanner's {name} channel reads {', '.join(reading.flags)}. "
            f"Check its leads and wiring.{name}_channel in the bench file."
        )

    def suns(self) -> float:
        return self.as_suns(self.trusted("reference"))

    def as_suns(self, volts: float) -> float:
        return volts / (self._wiring.reference_volts_per_sun or 1.0)

    def readings_after_others(self, name: str) -> list[float]:
        """Read a channel in volts twice, each time after another sensor's channel.

        An open input holds the charge of the channel before it, so its readings then differ.
        """
        readings = []
        for other in ("voltage", "reference", "temperature"):
            if other != name:
                if self.has(other):
                    self.read(other)
                readings.append(self.trusted(name))
        return readings
