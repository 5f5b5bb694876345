"""Finding this computer's instruments, without scanning a network or switching anything on."""

import re
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

import pyvisa
from pyvisa.constants import InterfaceType
from serial.tools import list_ports

from drivers.bus.connections import Connections
from drivers.bus.ports import open_manager
from drivers.bus.scpi import IDENTITY_MARKER
from drivers.bus.settings import LinkSettings, Wire, canonical_resource
from drivers.catalogue import DRIVERS
from drivers.errors import DriverError

__all__ = ["Address", "Found", "ask_identity", "driver_for", "list_addresses"]

_TIMEOUT = 0.5
_LOCAL_INTERFACES = {
    "GPIB": InterfaceType.gpib,
    "USB": InterfaceType.usb,
    "ASRL": InterfaceType.asrl,
}
# Serial ports whose USB numbers name the instrument. Any other may lead to anything.
_KNOWN_PORTS = {(0x1FB9, 0x0300): "lakeshore335", (0x1FB9, 0x0301): "lakeshore336"}
# One driver for each way of asking on a serial port.
_SERIAL_GUESSES = ("keithley2400", "keithley2600", "lakeshore335", "sc10", "numato", "ossila-x200")


@dataclass(frozen=True)
class Address:
    """A place where an instrument may be.

    ``harmless`` says that an identity query cannot make anything there act. Elsewhere, ask the
    user first: an old HP unit takes the letters as commands, and opening a serial port moves a
    shutter on its control lines.
    """

    resource: str
    description: str = ""
    harmless: bool = False
    suggestions: tuple[str, ...] = ()  # drivers that the port's USB numbers point to


@dataclass(frozen=True)
class Found:
    """An instrument that answered. ``driver`` and ``role`` are None if no driver knows it."""

    resource: str
    identity: str
    driver: str | None = None
    role: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # further keys for a bench file


def list_addresses(manager: pyvisa.ResourceManager) -> list[Address]:
    """List GPIB and USB instruments and serial ports. No message is sent to any of them."""
    ports = {canonical_resource(port.device): port for port in list_ports.comports()}
    addresses = []
    for resource in dict.fromkeys(_local_resources(open_manager(manager))):
        transport = LinkSettings(resource).transport
        if port := ports.get(resource):
            known = _KNOWN_PORTS.get((port.vid, port.pid))
            description = f"Serial port {port.device}: {port.description}".removesuffix(": n/a")
            addresses.append(Address(resource, description, bool(known), (known,) if known else ()))
        elif transport == "usb":
            # The USB class for instruments requires them to answer *IDN?.
            addresses.append(Address(resource, "USB instrument", harmless=True))
        else:
            kind = "Serial port" if transport == "serial" else "GPIB instrument"
            addresses.append(Address(resource, kind))
    return addresses


def ask_identity(manager: pyvisa.ResourceManager, address: Address) -> Found | None:
    """Ask who is at an address; None if nothing answers. See ``Address.harmless`` first.

    A serial port is asked in the manner of each serial instrument in turn, at its factory speed.
    """
    wires = [Wire(marker=IDENTITY_MARKER)]
    if LinkSettings(address.resource).transport == "serial":
        wires = [DRIVERS[name].driver.wire for name in address.suggestions or _SERIAL_GUESSES]
    unknown = None
    for wire in wires:
        reply = _ask(manager, address.resource, wire)
        if name := driver_for(reply):
            return Found(address.resource, _one_line(reply), name, DRIVERS[name].role)
        if IDENTITY_MARKER.matches(reply):
            unknown = Found(address.resource, _one_line(reply))
    return unknown


def driver_for(identity: str) -> str | None:
    """Return the name of the first driver that recognises an answer to an identity query."""
    if not isinstance(identity, str):
        raise DriverError(f"An identity is a text, not {type(identity).__name__}.")
    fitting = (name for name, entry in DRIVERS.items() if entry.driver.recognises(identity))
    return next(fitting, None)


def _local_resources(manager: pyvisa.ResourceManager) -> Iterator[str]:
    is_pyvisa_py = type(manager.visalib).__module__.startswith("pyvisa_py.")
    for prefix, interface in _LOCAL_INTERFACES.items():
        with suppress(Exception):  # a missing GPIB or USB library fails in many ways
            if is_pyvisa_py:
                # Its list_resources() broadcasts on every network, whatever it is asked for.
                from pyvisa_py.sessions import Session

                yield from Session.get_session_class(interface, "INSTR").list_resources()
            else:
                yield from manager.list_resources(f"{prefix}?*::INSTR")


def _ask(manager: pyvisa.ResourceManager, resource: str, wire: Wire) -> str:
    """Ask with a new link each time, so that no device clear is sent: it can move relays."""
    assert wire.marker is not None
    settings = LinkSettings(resource, timeout=_TIMEOUT)
    # The first query after opening often fails, as does one after another guess's stray bytes.
    for _ in range(1 if settings.transport == "bus" else 2):
        with closing(Connections(manager, _WallClock())) as connections, suppress(DriverError):
            link = connections.link("", "An instrument", settings, wire)
            reply = link.query(wire.marker.query, str)
            if name := driver_for(reply):
                DRIVERS[name].driver(link).go_local()
            link.go_local(())
            if name or IDENTITY_MARKER.matches(reply):
                return reply
    return ""


def _one_line(reply: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in reply)
    return re.sub(r"^id\? | *>$", "", " ".join(printable.split()))


class _WallClock:
    now = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)
