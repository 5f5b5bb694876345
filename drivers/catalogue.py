"""The drivers by name, and the way from a name and an address to a driver."""

import inspect
from dataclasses import dataclass
from typing import Any, NoReturn

import pyvisa

from drivers.bus.base import Driver
from drivers.bus.link import Link, LinkSettings
from drivers.bus.ports import Port, direct_port
from drivers.bus.prologix import Gateway, PrologixPort
from drivers.bus.settings import Wire
from drivers.bus.trace import Replay, ReplayPort, Trace, TracedPort
from drivers.errors import DriverError
from drivers.lcr.e4980a import E4980A, Agilent4284A
from drivers.lcr.hp4274a import HP4274A
from drivers.load.electronic_load import BK8600, DL3000, IT8500, SDL1000X, Keithley2380
from drivers.lockin.ithaco362a import Ithaco362A
from drivers.lockin.sr830 import SR830
from drivers.roles import Clock
from drivers.scanner.hp3497a import HP3497A
from drivers.smu.keithley2400 import Keithley2401
from drivers.supply.kepco_bop import KepcoBop
from drivers.supply.n5767a import N5767A

__all__ = ["DRIVERS", "Connector", "DriverEntry", "offline"]


@dataclass(frozen=True)
class DriverEntry:
    role: str
    driver: type[Driver]

    @property
    def title(self) -> str:
        return self.driver.title

    @property
    def evidence(self) -> str:
        """What is confirmed about the driver's commands, and by what kind of source."""
        return f"{self.driver.evidence} Not yet tried on hardware."

    @property
    def options(self) -> dict[str, Any]:
        """The driver's own keys in a bench file, with their defaults."""
        parameters = inspect.signature(self.driver).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


DRIVERS: dict[str, DriverEntry] = {
    "keithley2401": DriverEntry("smu", Keithley2401),
    "hp3497a": DriverEntry("scanner", HP3497A),
    "hp4274a": DriverEntry("lcr", HP4274A),
    "e4980a": DriverEntry("lcr", E4980A),
    "4284a": DriverEntry("lcr", Agilent4284A),
    "ithaco362a": DriverEntry("lockin", Ithaco362A),
    "sr830": DriverEntry("lockin", SR830),
    "bk8600": DriverEntry("load", BK8600),
    "it8500": DriverEntry("load", IT8500),
    "dl3000": DriverEntry("load", DL3000),
    "sdl1000x": DriverEntry("load", SDL1000X),
    "keithley2380": DriverEntry("load", Keithley2380),
    "kepco-bop": DriverEntry("source", KepcoBop),
    "n5767a": DriverEntry("light", N5767A),
}


def _entry(name: str, options: dict[str, Any]) -> DriverEntry:
    if name not in DRIVERS:
        raise DriverError(f"There is no driver {name!r}. Choose from {', '.join(DRIVERS)}.")
    entry = DRIVERS[name]
    if unknown := sorted(options.keys() - entry.options.keys()):
        known = ", ".join(entry.options) or "none"
        raise DriverError(f"The driver {name} has no option {unknown[0]!r}. Its options: {known}.")
    return entry


class Connector:
    """Makes drivers, and owns their connections."""

    def __init__(
        self, manager: pyvisa.ResourceManager, clock: Clock, trace: Trace | None = None
    ) -> None:
        self._manager = manager
        self._clock = clock
        self._trace = trace
        self._links: list[Link] = []
        self._gateways: dict[str, Gateway] = {}

    def open(self, name: str, settings: LinkSettings, **options: Any) -> Any:
        """Return a driver. Nothing is sent; it connects when it is first used."""
        driver = _entry(name, options).driver
        port = self._port(settings, driver.wire)
        if self._trace is not None:
            port = TracedPort(port, self._trace, self._clock, settings.address, name)
        link = Link(port, self._clock, settings, driver.title, driver.wire)
        self._links.append(link)
        return driver(link, **options)

    def close(self) -> None:
        """Release every connection, and the trace. Switches nothing off and never raises."""
        for link in self._links:
            link.close()
        for gateway in self._gateways.values():
            gateway.close()
        if self._trace is not None:
            self._trace.close()

    def _port(self, settings: LinkSettings, wire: Wire) -> Port:
        if not settings.gateway:
            return direct_port(self._manager, settings, wire)
        if settings.gateway not in self._gateways:
            self._gateways[settings.gateway] = Gateway(self._manager, settings.gateway)
        return PrologixPort(self._gateways[settings.gateway], settings, wire)


class ReplayConnector(Connector):
    def __init__(self, replay: Replay) -> None:
        super().__init__(_NOTHING, replay.clock)
        self._replay = replay

    def _port(self, settings: LinkSettings, wire: Wire) -> Port:
        return ReplayPort(self._replay, settings.address)


class _Nothing:
    """Stands for the bus and the clock where there are none."""

    def __getattr__(self, name: str) -> NoReturn:
        raise DriverError("This driver is offline: it can tell what it could do, but not do it.")


_NOTHING: Any = _Nothing()


def offline(name: str, settings: LinkSettings | None = None, **options: Any) -> Any:
    """Return an unconnected driver, for its capabilities. ``settings`` adds RS-232's slowness."""
    driver = _entry(name, options).driver
    settings = settings or LinkSettings("the bench")
    return driver(Link(_NOTHING, _NOTHING, settings, driver.title, driver.wire), **options)
