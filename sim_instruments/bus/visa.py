"""A VISA library whose GPIB bus is a simulated rack, in the caller's own process."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import pyvisa
from pyvisa import attributes, constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa.highlevel import VisaLibraryBase

from sim_instruments.bus.clocks import skips_waits
from sim_instruments.bus.instrument import Client, Instrument
from sim_instruments.bus.messages import LinkDropped
from sim_instruments.rack import Rack

# Without this a loop that polls would never see virtual time pass.
READ_TIME = 0.0005
# In real time another thread may change what a read is waiting for.
LONGEST_NAP = 0.05

_library_numbers = itertools.count(1)


@dataclass
class Session:
    instrument: Instrument | None
    attributes: dict[int, Any]
    broken: bool = False

    @property
    def timeout(self) -> float:
        milliseconds = self.attributes[ResourceAttribute.timeout_value]
        return math.inf if milliseconds == constants.VI_TMO_INFINITE else milliseconds / 1000

    @property
    def termination(self) -> int | None:
        enabled = self.attributes[ResourceAttribute.termchar_enabled]
        return self.attributes[ResourceAttribute.termchar] if enabled else None


class RackLibrary(VisaLibraryBase):
    """PyVISA's handles are typed too narrowly to be made here, hence the many ``Any``."""

    rack: Rack

    def _init(self) -> None:
        self._sessions: dict[int, Session] = {}
        self._handles = itertools.count(1)
        # On GPIB an unread reply outlives the session that asked for it.
        self._client = Client()

    def open_default_resource_manager(self) -> tuple[Any, StatusCode]:
        return next(self._handles), StatusCode.success

    def list_resources(self, session: Any, query: str = "?*::INSTR") -> tuple[str, ...]:
        names = [f"GPIB0::{address}::INSTR" for address in self.rack.addresses.values()]
        return rname.filter(names, query)

    def open(
        self, session: Any, resource_name: str, access_mode: Any = None, open_timeout: Any = None
    ) -> tuple[Any, StatusCode]:
        try:
            name = rname.parse_resource_name(resource_name)
        except rname.InvalidResourceName:
            raise VisaIOError(StatusCode.error_invalid_resource_name) from None
        if not (isinstance(name, rname.GPIBInstr) and name.primary_address.isdecimal()):
            raise VisaIOError(StatusCode.error_resource_not_found)
        address = int(name.primary_address)
        handle = next(self._handles)
        self._sessions[handle] = Session(
            self.rack.at_address(address),
            {
                ResourceAttribute.resource_name: str(name),
                ResourceAttribute.resource_class: "INSTR",
                ResourceAttribute.interface_type: constants.InterfaceType.gpib,
                ResourceAttribute.interface_number: 0,
                ResourceAttribute.gpib_primary_address: address,
                ResourceAttribute.timeout_value: 2000,
                ResourceAttribute.termchar: ord("\n"),
                ResourceAttribute.termchar_enabled: False,
            },
        )
        return handle, StatusCode.success

    def close(self, session: Any) -> StatusCode:
        self._sessions.pop(session, None)
        self._ignore_warning_in_session.pop(session, None)
        return StatusCode.success

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        known = attributes.AttributesByID.get(attribute)
        default = known.default if known else attributes.NotAvailable
        value = self._session(session).attributes.get(attribute, default)
        if value is attributes.NotAvailable:
            raise VisaIOError(StatusCode.error_nonsupported_attribute)
        return value, StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        self._session(session).attributes[attribute] = attribute_state
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        try:
            self.rack.bus.write(self._listener(session), data, self._client)
        except LinkDropped:
            self._session(session).broken = True
            raise VisaIOError(StatusCode.error_connection_lost) from None
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        instrument, state = self._listener(session), self._session(session)
        bus, clock = self.rack.bus, self.rack.clock
        skips = skips_waits(clock)
        deadline = clock.now() + state.timeout
        bus.begin_read(instrument, self._client)
        if skips:
            clock.sleep(READ_TIME)
        while (taken := bus.take(instrument, count, state.termination)) is None:
            wake, now = min(instrument.wake_time, deadline), clock.now()
            if now >= deadline or wake == math.inf:
                bus.give_up_read(instrument)
                raise VisaIOError(StatusCode.error_timeout)
            clock.sleep(max(wake - now, 0.0) if skips else min(wake - now, LONGEST_NAP))
        data, ended = taken
        if ended:
            return data, StatusCode.success
        if data and data[-1] == state.termination:
            return data, StatusCode.success_termination_character_read
        return data, StatusCode.success_max_count_read

    def clear(self, session: Any) -> StatusCode:
        self.rack.bus.clear(self._listener(session))
        return StatusCode.success

    def assert_trigger(self, session: Any, protocol: Any) -> StatusCode:
        self.rack.bus.trigger(self._listener(session), self._client)
        return StatusCode.success

    def read_stb(self, session: Any) -> tuple[int, StatusCode]:
        clock = self.rack.clock
        status = self.rack.bus.poll(self._listener(session))
        if status is None:
            timeout = self._session(session).timeout
            clock.sleep(timeout if timeout < math.inf else 0.0)
            raise VisaIOError(StatusCode.error_timeout)
        clock.sleep(READ_TIME)
        return status, StatusCode.success

    def flush(self, session: Any, mask: Any) -> StatusCode:
        """The library buffers nothing; unread replies wait in the instrument."""
        return StatusCode.success

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        """PyVISA calls this and ``discard_events`` on closing; no event is ever enabled."""
        return StatusCode.success

    discard_events = disable_event

    def _session(self, handle: int) -> Session:
        if handle not in self._sessions:
            raise VisaIOError(StatusCode.error_invalid_object)
        return self._sessions[handle]

    def _listener(self, handle: int) -> Instrument:
        session = self._session(handle)
        if session.broken:
            raise VisaIOError(StatusCode.error_connection_lost)
        if session.instrument is None:
            raise VisaIOError(StatusCode.error_no_listeners)
        return session.instrument


def resource_manager(rack: Rack) -> pyvisa.ResourceManager:
    """Return a resource manager that finds the rack at ``GPIB0::<address>::INSTR``.

    Waits and timeouts pass on the rack's clock.
    """
    # PyVISA shares libraries by name, so each gets its own.
    library = RackLibrary(f"simulated rack {next(_library_numbers)}")
    library.rack = rack
    return pyvisa.ResourceManager(library)
