"""The drivers by name, and making a driver from a name and an address."""

import inspect
import re
from dataclasses import dataclass
from typing import Any

from drivers.bus.base import Driver
from drivers.bus.connections import OFFLINE, Connections
from drivers.bus.link import Link, LinkSettings
from drivers.bus.ports import Port
from drivers.bus.settings import Wire
from drivers.bus.trace import Replay, ReplayPort
from drivers.errors import DriverError, ReplayError
from drivers.lcr.e4980a import E4980A, Agilent4284A
from drivers.lcr.hp4274a import HP4274A
from drivers.light.sinus import Sinus
from drivers.light.verasol import VeraSol
from drivers.load.electronic_load import BK8600, DL3000, IT8500, SDL1000X, Keithley2380
from drivers.lockin.ithaco362a import Ithaco362A
from drivers.lockin.sr830 import SR830
from drivers.scanner.hp3497a import HP3497A
from drivers.shutter.relay import RelayShutter
from drivers.shutter.sc10 import SC10
from drivers.shutter.serial_line import SerialLine
from drivers.shutter.smu_digital import SmuDigital
from drivers.smu.b2900 import B2900
from drivers.smu.keithley2400 import Keithley2400, Keithley2401
from drivers.smu.keithley2450 import Keithley2450
from drivers.smu.keithley2600 import Keithley2600
from drivers.smu.ossila_x200 import OssilaX200
from drivers.stage.lakeshore import LakeShore335, LakeShore336
from drivers.stage.ted4015 import TED4015
from drivers.supply.kepco_bop import KepcoBop
from drivers.supply.n5767a import N5767A
from drivers.switch.keithley2700 import Keithley2700
from drivers.switch.lcus import Lcus
from drivers.switch.numato import Numato

__all__ = ["DRIVERS", "Connector", "DriverEntry", "ReplayConnector", "offline", "register"]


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
        if self.driver.tried_on_hardware:
            return self.driver.evidence
        return f"{self.driver.evidence} Not yet tried on hardware."

    @property
    def default_resource(self) -> str | None:
        """The address to use where a bench file gives none."""
        return self.driver.default_resource

    @property
    def options(self) -> dict[str, Any]:
        """The driver's own keys in a bench file, with their defaults."""
        parameters = inspect.signature(self.driver).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


DRIVERS: dict[str, DriverEntry] = {
    "keithley2401": DriverEntry("smu", Keithley2401),
    "keithley2400": DriverEntry("smu", Keithley2400),
    "keithley2450": DriverEntry("smu", Keithley2450),
    "keithley2600": DriverEntry("smu", Keithley2600),
    "b2900": DriverEntry("smu", B2900),
    "ossila-x200": DriverEntry("smu", OssilaX200),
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
    "verasol": DriverEntry("light", VeraSol),
    "sinus": DriverEntry("light", Sinus),
    "sc10": DriverEntry("shutter", SC10),
    "serial-line": DriverEntry("shutter", SerialLine),
    "smu-digital": DriverEntry("shutter", SmuDigital),
    "relay": DriverEntry("shutter", RelayShutter),
    "numato": DriverEntry("switch", Numato),
    "lcus": DriverEntry("switch", Lcus),
    "keithley2700": DriverEntry("switch", Keithley2700),
    "lakeshore335": DriverEntry("stage", LakeShore335),
    "lakeshore336": DriverEntry("stage", LakeShore336),
    "ted4015": DriverEntry("stage", TED4015),
}


def register(name: str, role: str, driver: type[Driver]) -> None:
    """Add a driver, so that a bench file can name it.

    Parameters
    ----------
    name : str
        The value of ``driver`` in a bench file.
    role : str
        The role that it fills, such as "smu" or "shutter", or a role of your own.
    driver : type
        A subclass of ``drivers.bus.base.Driver``.

    Raises
    ------
    DriverError
        If the name belongs to another class. A class that is defined again, as when a notebook's
        cell runs twice, replaces itself.
    """
    for what, word in (("name", name), ("role", role)):
        if not (isinstance(word, str) and re.fullmatch(r"[a-z0-9][a-z0-9_-]*", word)):
            raise DriverError(f"A driver's {what} is made of small letters, digits, - and _.")
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise DriverError(f"The driver {name} must be a subclass of Driver.")
    for attribute in ("title", "evidence"):
        if not isinstance(getattr(driver, attribute, None), str):
            raise DriverError(f"The driver {name} needs a text as its {attribute}.")
    if name in DRIVERS and _full_name(DRIVERS[name].driver) != _full_name(driver):
        raise DriverError(f"The name {name} belongs to the {DRIVERS[name].title}. Choose another.")
    DRIVERS[name] = DriverEntry(role, driver)


def _full_name(driver: type[Driver]) -> str:
    return f"{driver.__module__}.{driver.__qualname__}"


def entry_for(name: str, options: dict[str, Any]) -> DriverEntry:
    if not isinstance(name, str) or name not in DRIVERS:
        raise DriverError(f"There is no driver {name!r}. Choose from {', '.join(DRIVERS)}.")
    entry = DRIVERS[name]
    if unknown := sorted(options.keys() - entry.options.keys()):
        known = ", ".join(entry.options) or "none"
        raise DriverError(f"The driver {name} has no option {unknown[0]!r}. Its options: {known}.")
    return entry


class Connector(Connections):
    """Makes drivers, and owns their connections."""

    def open(self, name: str, settings: LinkSettings, **options: Any) -> Any:
        """Return a driver. Nothing is sent; it connects when it is first used."""
        driver = entry_for(name, options).driver
        return driver(self.link(name, driver.title, settings, driver.wire_for(options)), **options)


class ReplayConnector(Connector):
    """Makes drivers that are answered by a recorded trace."""

    def __init__(self, replay: Replay) -> None:
        super().__init__(OFFLINE, replay.clock)
        self._replay = replay

    def _resolve(self, alias: str) -> str:
        if alias not in self._replay.aliases:
            raise ReplayError(f"The trace {self._replay.path} has no instrument named {alias!r}.")
        return str(self._replay.aliases[alias])

    def _port(self, settings: LinkSettings, wire: Wire) -> Port:
        return ReplayPort(self._replay, settings.address)


def offline(name: str, settings: LinkSettings | None = None, **options: Any) -> Any:
    """Return an unconnected driver, for its capabilities. ``settings`` adds RS-232's slowness."""
    driver = entry_for(name, options).driver
    settings = settings or LinkSettings("the bench")
    link = Link(OFFLINE, OFFLINE, settings, driver.title, driver.wire_for(options))
    return driver(link, **options)
