"""Opening, sharing and closing the connections to a bench's instruments."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

import pyvisa

from drivers.bus.control_lines import ControlLinePort
from drivers.bus.link import Link
from drivers.bus.listener import ListeningPort
from drivers.bus.ports import Port, direct_port, open_manager
from drivers.bus.prologix import Gateway, PrologixPort
from drivers.bus.settings import LinkSettings, Wire
from drivers.bus.trace import Trace, TracedPort
from drivers.errors import DriverError, LinkError
from drivers.roles import Clock


class _Offline:
    """Stands for the bus and the clock where there are none."""

    def __getattr__(self, name: str) -> NoReturn:
        raise DriverError("This driver is offline: it can tell what it could do, but not do it.")


OFFLINE: Any = _Offline()


class Connections:
    """One link for each instrument. Drivers of the same instrument share it."""

    def __init__(
        self, manager: pyvisa.ResourceManager, clock: Clock, trace: Trace | None = None
    ) -> None:
        self._manager = manager
        self._clock = clock
        self._trace = trace
        self._links: dict[tuple[str, Wire], Link] = {}
        self._gateways: dict[str, Gateway] = {}

    def link(self, name: str, title: str, settings: LinkSettings, wire: Wire) -> Link:
        """Return the link to an address. It connects when it is first used."""
        alias = {} if "::" in settings.resource else {"alias": settings.resource}
        if alias:
            settings = replace(settings, resource=self._resolve(settings.resource))
        address = settings.address
        if self._trace is not None:
            now = self._clock.now()
            self._trace.record(time=now, resource=address, direction="open", text=name, **alias)
        key = (_spelled_out(settings).address, wire)
        if key not in self._links:
            port = self._port(settings, wire)
            if self._trace is not None:
                port = TracedPort(port, self._trace, self._clock, address)
            self._links[key] = Link(port, self._clock, settings, title, wire)
        return self._links[key]

    def close(self) -> None:
        """Release every connection, and the trace. Switches nothing off and never raises."""
        for link in self._links.values():
            link.close()
        for gateway in self._gateways.values():
            gateway.close()
        if self._trace is not None:
            self._trace.close()

    def _resolve(self, alias: str) -> str:
        self._manager = open_manager(self._manager)
        with suppress(pyvisa.Error, ValueError):
            if name := self._manager.resource_info(alias).resource_name:
                return name
        raise LinkError(
            f"{alias!r} is neither an address nor an alias that this VISA library knows. Write an "
            "address such as GPIB0::24::INSTR or COM3. Aliases need a maker's VISA library."
        )

    def _port(self, settings: LinkSettings, wire: Wire) -> Port:
        if wire.connection == "control-lines":
            return ControlLinePort(self._manager, settings)
        if wire.connection == "listener" and settings.transport == "socket":
            return ListeningPort(settings, wire)
        if not settings.gateway:
            return direct_port(self._manager, settings, wire)
        if settings.gateway not in self._gateways:
            self._gateways[settings.gateway] = Gateway(self._manager, settings.gateway)
        return PrologixPort(self._gateways[settings.gateway], settings, wire)


def _spelled_out(settings: LinkSettings) -> LinkSettings:
    """Make GPIB::24 and GPIB0::24::INSTR the same address."""
    with suppress(ValueError):
        return replace(settings, resource=pyvisa.rname.to_canonical_name(settings.resource))
    return settings
