"""A VISA library that reaches a simulated rack, in the caller's own process."""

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
from sim_instruments.bus.control_lines import ControlLines, LineDevice
from sim_instruments.bus.instrument import Client, Instrument, SerialFormat
from sim_instruments.bus.messages import LinkDropped, RackLike

# Without this a loop that polls would never see virtual time pass.
READ_TIME = 0.0005
# In real time another thread may change what a read is waiting for.
LONGEST_NAP = 0.05
BITS_PER_BYTE = 10  # with the start and stop bits

LINKS = {"GPIB": "gpib", "ASRL": "serial", "USB": "usb"}
LINE_ATTRIBUTES = {
    ResourceAttribute.asrl_dtr_state: "dtr",
    ResourceAttribute.asrl_rts_state: "rts",
}
GO_TO_LOCAL = (
    constants.RENLineOperation.deassert,
    constants.RENLineOperation.deassert_gtl,
    constants.RENLineOperation.address_gtl,
)

_library_numbers = itertools.count(1)


@dataclass
class Session:
    instrument: Instrument | None
    client: Client
    attributes: dict[int, Any]
    breaks: int  # of the instrument's link, when the session was opened
    lines: ControlLines | None = None
    broken: bool = False

    @property
    def timeout(self) -> float:
        milliseconds = self.attributes[ResourceAttribute.timeout_value]
        return math.inf if milliseconds == constants.VI_TMO_INFINITE else milliseconds / 1000

    @property
    def termination(self) -> int | None:
        enabled = self.attributes[ResourceAttribute.termchar_enabled]
        if self.client.streams:
            ending = self.attributes[ResourceAttribute.asrl_end_in]
            enabled = ending == constants.SerialTermination.termination_char
        return self.attributes[ResourceAttribute.termchar] if enabled else None

    @property
    def serial_format(self) -> SerialFormat:
        return SerialFormat(
            self.attributes[ResourceAttribute.asrl_baud_rate],
            self.attributes[ResourceAttribute.asrl_data_bits],
            constants.Parity(self.attributes[ResourceAttribute.asrl_parity]).name,
        )


class RackLibrary(VisaLibraryBase):
    """PyVISA's handles are typed too narrowly to be made here, hence the many ``Any``."""

    rack: RackLike

    def _init(self) -> None:
        self._sessions: dict[int, Session] = {}
        self._handles = itertools.count(1)
        # On GPIB an unread reply outlives the session that asked for it.
        self._gpib_client = Client()

    def open_default_resource_manager(self) -> tuple[Any, StatusCode]:
        return next(self._handles), StatusCode.success

    def list_resources(self, session: Any, query: str = "?*::INSTR") -> tuple[str, ...]:
        rack = self.rack
        with rack.bus.present():
            roles = [role for role in rack.instruments if not rack.bus.faults.is_unplugged(role)]
        return rname.filter([rack.resources[role] for role in roles], query)

    def open(
        self, session: Any, resource_name: str, access_mode: Any = None, open_timeout: Any = None
    ) -> tuple[Any, StatusCode]:
        try:
            name = rname.parse_resource_name(resource_name)
        except rname.InvalidResourceName:
            raise VisaIOError(StatusCode.error_invalid_resource_name) from None
        with self.rack.bus.present():
            instrument, address = self._find(name)
        link = LINKS[name.interface_type]
        state = Session(
            instrument,
            self._gpib_client if link == "gpib" else Client(link),
            {
                ResourceAttribute.resource_name: str(name),
                ResourceAttribute.resource_class: name.resource_class,
                ResourceAttribute.interface_type: name.interface_type_const,
                ResourceAttribute.interface_number: 0,
                ResourceAttribute.gpib_primary_address: address,
                ResourceAttribute.timeout_value: 2000,
                ResourceAttribute.termchar: ord("\n"),
                ResourceAttribute.termchar_enabled: False,
                ResourceAttribute.asrl_baud_rate: 9600,
                ResourceAttribute.asrl_data_bits: 8,
                ResourceAttribute.asrl_parity: constants.Parity.none,
                ResourceAttribute.asrl_end_in: constants.SerialTermination.termination_char,
            },
            self.rack.bus.faults.breaks(instrument.role) if instrument else 0,
        )
        if link == "serial" and isinstance(instrument, LineDevice):
            state.lines = ControlLines(self.rack, instrument)
            state.lines.open()
        handle = next(self._handles)
        self._sessions[handle] = state
        return handle, StatusCode.success

    def _find(self, name: rname.ResourceName) -> tuple[Instrument | None, int]:
        """Return an instrument and its GPIB address. An empty GPIB address opens all the same."""
        rack = self.rack
        if isinstance(name, rname.GPIBInstr) and name.primary_address.isdecimal():
            return rack.at_address(int(name.primary_address)), int(name.primary_address)
        for role, instrument in rack.instruments.items():
            found = rack.resources[role].upper() == str(name).upper()
            if found and not rack.bus.faults.is_unplugged(role):
                return instrument, rack.addresses[role]
        raise VisaIOError(StatusCode.error_resource_not_found)

    def serial_for_url(self, url: str, *, do_not_open: bool = False, **_: Any) -> ControlLines:
        """Stand in for pyserial's function of this name, for a port whose lines are in use."""
        for role, instrument in self.rack.instruments.items():
            names = (self.rack.resources[role], str(self.rack.addresses[role]))
            if url in names and isinstance(instrument, LineDevice):
                lines = ControlLines(self.rack, instrument)
                if not do_not_open:
                    lines.open()
                return lines
        raise OSError(f"could not open port {url}")

    def close(self, session: Any) -> StatusCode:
        state = self._sessions.pop(session, None)
        if state and state.lines:
            state.lines.close()
        self._ignore_warning_in_session.pop(session, None)
        return StatusCode.success

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        state = self._session(session)
        if attribute == ResourceAttribute.asrl_avalaible_number:
            self._listener(session)
            return len(state.client.outbox), StatusCode.success
        if state.lines and attribute in LINE_ATTRIBUTES:
            return int(getattr(state.lines, LINE_ATTRIBUTES[attribute])), StatusCode.success
        known = attributes.AttributesByID.get(attribute)
        default = known.default if known else attributes.NotAvailable
        value = state.attributes.get(attribute, default)
        if value is attributes.NotAvailable:
            raise VisaIOError(StatusCode.error_nonsupported_attribute)
        return value, StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        state = self._session(session)
        state.attributes[attribute] = attribute_state
        if state.lines and attribute in LINE_ATTRIBUTES:
            setattr(state.lines, LINE_ATTRIBUTES[attribute], bool(attribute_state))
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        instrument, state = self._listener(session), self._session(session)
        if state.client.streams:
            self._transmit(state, data)
            if instrument.serial_format not in (None, state.serial_format):
                return len(data), StatusCode.success  # the instrument receives only noise
        try:
            self.rack.bus.write(instrument, data, state.client)
        except LinkDropped:
            state.broken = True
            raise VisaIOError(StatusCode.error_connection_lost) from None
        if not self.rack.bus.reaches(instrument):
            self._listener(session)  # an outage may have begun with this message
        return len(data), StatusCode.success

    def _transmit(self, state: Session, data: bytes) -> None:
        """Take the time that bytes need on a serial line. A virtual port needs none."""
        if state.instrument and state.instrument.serial_format:
            self.rack.clock.sleep(len(data) * BITS_PER_BYTE / state.serial_format.baud_rate)

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        instrument, state = self._listener(session), self._session(session)
        bus, clock = self.rack.bus, self.rack.clock
        skips = skips_waits(clock)
        deadline = clock.now() + state.timeout
        if not state.client.streams:
            bus.begin_read(instrument, state.client)
        if skips:
            clock.sleep(READ_TIME)
        while (taken := self._take(instrument, state, count)) is None:
            wake, now = min(instrument.wake_time, deadline), clock.now()
            if now >= deadline or wake == math.inf:
                state.client.outbox.clear()  # a read that times out loses what it has got
                bus.give_up_read(instrument, state.client)
                raise VisaIOError(StatusCode.error_timeout)
            clock.sleep(max(wake - now, 0.0) if skips else min(wake - now, LONGEST_NAP))
        data, ended = taken
        if ended:
            return data, StatusCode.success
        if data and data[-1] == state.termination:
            return data, StatusCode.success_termination_character_read
        return data, StatusCode.success_max_count_read

    def _take(
        self, instrument: Instrument, state: Session, count: int
    ) -> tuple[bytes, bool] | None:
        until = state.termination
        if not state.client.streams:
            return self.rack.bus.take(instrument, count, until)
        with self.rack.bus.present():
            outbox = state.client.outbox
            length = 0 if until is None else outbox.find(until, 0, count) + 1
            data = bytes(outbox[: length or count])
            if not length and len(data) < count:
                return None
            del outbox[: len(data)]
        self._transmit(state, data)
        return data, False

    def clear(self, session: Any) -> StatusCode:
        self.rack.bus.clear(self._listener(session, needs=("gpib",)))
        return StatusCode.success

    def gpib_control_ren(self, session: Any, mode: Any) -> StatusCode:
        instrument = self._listener(session, needs=("gpib",))
        if mode in GO_TO_LOCAL:
            self.rack.bus.go_to_local(instrument)
        return StatusCode.success

    def assert_trigger(self, session: Any, protocol: Any) -> StatusCode:
        instrument = self._listener(session, needs=("gpib", "usb"))
        self.rack.bus.trigger(instrument, self._session(session).client)
        return StatusCode.success

    def read_stb(self, session: Any) -> tuple[int, StatusCode]:
        clock = self.rack.clock
        status = self.rack.bus.poll(self._listener(session, needs=("gpib", "usb")))
        if status is None:
            timeout = self._session(session).timeout
            clock.sleep(timeout if timeout < math.inf else 0.0)
            raise VisaIOError(StatusCode.error_timeout)
        clock.sleep(READ_TIME)
        return status, StatusCode.success

    def flush(self, session: Any, mask: Any) -> StatusCode:
        """Discard what a serial port has received. Other unread replies wait in the instrument."""
        with self.rack.bus.present():
            self._session(session).client.outbox.clear()
        return StatusCode.success

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        """PyVISA calls this and ``discard_events`` on closing; no event is ever enabled."""
        return StatusCode.success

    discard_events = disable_event

    def _session(self, handle: int) -> Session:
        if handle not in self._sessions:
            raise VisaIOError(StatusCode.error_invalid_object)
        return self._sessions[handle]

    def _listener(self, handle: int, needs: tuple[str, ...] | None = None) -> Instrument:
        """Return the session's instrument. ``needs`` names the links that offer the operation."""
        session, bus = self._session(handle), self.rack.bus
        link, instrument = session.client.link, session.instrument
        if needs and link not in needs:  # as in PyVISA-py
            raise VisaIOError(StatusCode.error_nonsupported_operation)
        with bus.present():
            if instrument and link != "gpib":
                session.broken |= session.breaks != bus.faults.breaks(instrument.role)
            if session.broken:
                raise VisaIOError(StatusCode.error_connection_lost)
            if instrument is None or bus.faults.is_unplugged(instrument.role):
                raise VisaIOError(StatusCode.error_no_listeners)
        return instrument


def resource_manager(rack: RackLike) -> pyvisa.ResourceManager:
    """Return a resource manager that reaches a rack in this process.

    Parameters
    ----------
    rack : Rack
        The rack. Waits and timeouts pass on its clock.

    Returns
    -------
    pyvisa.ResourceManager
        It opens the names in ``rack.resources``, and ``GPIB0::<address>::INSTR``.

    Examples
    --------
    >>> from sim_instruments import Cell, Rack, resource_manager
    >>> rack = Rack(Cell(photocurrent=0.035, saturation_current=1e-10, ideality=1.3))
    >>> resource_manager(rack).open_resource(rack.resources["smu"]).query(":OUTP?")
    '0\\n'
    """
    # PyVISA shares libraries by name, so each gets its own.
    library = RackLibrary(f"simulated rack {next(_library_numbers)}")
    library.rack = rack
    return pyvisa.ResourceManager(library)
