"""Ports that carry messages over each kind of VISA resource.

A port connects when first used, and again after a failure. It raises TimeoutError when no reply
comes and ConnectionError for everything else.
"""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import pyvisa
from pyvisa import constants

from drivers.bus.settings import LinkSettings, Wire

_OPEN_TIMEOUT_MS = 2000
_MOST_TAGS = 50
_LONGEST_FIRST_REPLY = 10_000
# PyVISA-py empties the port for the first, and a maker's VISA only for the second.
_DISCARD_INPUT = (
    constants.BufferOperation.discard_read_buffer | constants.BufferOperation.discard_receive_buffer
)
_STOP_BITS = {
    1.0: constants.StopBits.one,
    1.5: constants.StopBits.one_and_a_half,
    2.0: constants.StopBits.two,
}


class Port(Protocol):
    def send(self, text: str) -> None: ...

    def receive(self, timeout: float) -> str: ...

    def clear(self) -> None:
        """Cancel pending work and replies, as far as the transport can, without reading."""

    def poll(self) -> int:
        """Return the status byte. Only GPIB and its like have one."""

    def go_local(self) -> None:
        """Unlock the front panel, where the transport itself can."""

    def close(self) -> None: ...


class BusPort:
    """GPIB, VXI-11 or USB: a device clear, where there is one, empties the instrument's queues."""

    def __init__(self, manager: pyvisa.ResourceManager, settings: LinkSettings, wire: Wire) -> None:
        self._manager = manager
        self._settings = wire.completed(settings)
        self._wire = wire
        self.read_termination = self._settings.read_termination or ""
        self._resource: Any = None
        self._applied: dict[str, object] = {}

    @property
    def connected(self) -> bool:
        if self._resource is not None and not _is_open(self._resource):
            self.close()
        return self._resource is not None

    def send(self, text: str) -> None:
        self.send_bytes(f"{text}{self._settings.write_termination}".encode("latin-1"))

    def send_bytes(self, data: bytes) -> None:
        with self._session() as resource:
            # A serial port is reprogrammed by each change of timeout, so a longer one stays.
            if "timeout" not in self._applied:
                self._set_timeout(self._settings.timeout or self._wire.timeout)
            self._before_write()
            resource.write_raw(data)

    def receive(self, timeout: float) -> str:
        text = self.receive_bytes(timeout).decode("latin-1")
        # VISA looks only for the last character of an ending, which a closing tag may not be.
        for _ in range(_MOST_TAGS if self.read_termination.startswith("</") else 0):
            if self.read_termination in text:
                break
            text += self.receive_bytes(timeout).decode("latin-1")
        return text

    def receive_bytes(self, timeout: float, count: int | None = None) -> bytes:
        """Read to the end of a line, or ``count`` bytes."""
        with self._session() as resource:
            self._set_timeout(timeout)
            self._apply("read_termination", self.read_termination)
            self._before_read(timeout)
            return bytes(resource.read_raw() if count is None else resource.read_bytes(count))

    def clear(self) -> None:
        # PyVISA-py has no device clear on USB. There the link's marker query does the work.
        with self._session() as resource, _if_supported():
            resource.clear()

    def go_local(self) -> None:
        with self._session() as resource, _if_supported():
            resource.visalib.gpib_control_ren(
                resource.session, constants.RENLineOperation.address_gtl
            )

    def poll(self) -> int:
        with self._session() as resource:
            return int(resource.read_stb())

    def close(self) -> None:
        resource, self._resource = self._resource, None
        self._applied = {}
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _prepare(self) -> None:
        """Set up a resource that has just been opened."""

    def _before_write(self) -> None:
        """Fail early where VISA would not notice."""

    def _before_read(self, timeout: float) -> None:
        """Fail early where VISA would not notice."""

    def _set_timeout(self, seconds: float) -> None:
        self._apply("timeout", max(1, round(seconds * 1000)))

    def _apply(self, attribute: str, value: object) -> None:
        if self._applied.get(attribute) != value:
            setattr(self._resource, attribute, value)
            self._applied[attribute] = value

    @contextmanager
    def _session(self) -> Iterator[Any]:
        try:
            if not self.connected:
                self._open()
            yield self._resource
        except TimeoutError:
            raise
        except Exception as error:  # back ends raise anything, down to a bare Exception
            if getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                raise TimeoutError from error
            self.close()
            raise ConnectionError(" ".join(str(error).split()) or repr(error)) from error

    def _open(self) -> None:
        name = self._settings.resource
        self._manager = open_manager(self._manager)
        self._resource = self._manager.open_resource(name, open_timeout=_OPEN_TIMEOUT_MS)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise


def open_manager(manager: pyvisa.ResourceManager) -> pyvisa.ResourceManager:
    """Return the manager, or a new one if it was closed.

    PyVISA shares one manager within a process, so a script that closes its own closes ours.
    """
    return manager if _is_open(manager) else pyvisa.ResourceManager(manager.visalib)


def _is_open(visa_object: Any) -> bool:
    try:
        return visa_object.session is not None
    except pyvisa.errors.InvalidSession:
        return False


@contextmanager
def _if_supported() -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        pass
    except pyvisa.VisaIOError as error:
        if error.error_code != constants.StatusCode.error_nonsupported_operation:
            raise


class SocketPort(BusPort):
    """A raw TCP socket. It is cleared by reconnecting.

    PyVISA-py's own clear() never returns once the peer has closed, its reads spin until the
    timeout, and it cannot set TCP_NODELAY; so this port looks at the socket underneath.
    """

    _backend: Any = None
    _socket: socket.socket | None = None

    def clear(self) -> None:
        self.close()
        # A model without a network port sits behind a serial server, which passes its break on.
        # The line end keeps the next command whole behind any other kind of server.
        if self._wire.serial_break:
            self.send(self._wire.serial_break.decode("ascii"))

    def _prepare(self) -> None:
        sessions = getattr(self._resource.visalib, "sessions", {})
        self._backend = sessions.get(self._resource.session)
        interface = getattr(self._backend, "interface", None)
        self._socket = interface if isinstance(interface, socket.socket) else None
        if self._socket is not None:
            # Otherwise a write that follows a write waits 40 ms for a delayed acknowledgement.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _before_write(self) -> None:
        # The first write to a closed peer would succeed, and be lost.
        if self._socket is not None:
            _has_data(self._socket, 0.0)

    def _before_read(self, timeout: float) -> None:
        if self._socket is None or getattr(self._backend, "_pending_buffer", True):
            return
        deadline = time.monotonic() + timeout
        # Short waits, because Ctrl-C does not interrupt select() on Windows.
        while not _has_data(self._socket, min(timeout, 0.05)):
            if time.monotonic() >= deadline:
                raise TimeoutError


def _has_data(connection: socket.socket, wait: float) -> bool:
    if not select.select([connection], [], [], wait)[0]:
        return False
    if not connection.recv(1, socket.MSG_PEEK):
        raise ConnectionError("the other end closed the connection")
    return True


class SerialPort(BusPort):
    """RS-232, which has no device clear: some models take a break character in its place."""

    def __init__(self, manager: pyvisa.ResourceManager, settings: LinkSettings, wire: Wire) -> None:
        super().__init__(manager, settings, wire)
        # Such models end their replies with CR, LF or both, as a menu says.
        self._may_learn_ending = bool(wire.serial_termination) and settings.read_termination is None
        self._ending_is_open = self._may_learn_ending

    def receive(self, timeout: float) -> str:
        if not self._ending_is_open:
            return super().receive(timeout)
        text = ""
        while len(text) < _LONGEST_FIRST_REPLY:
            text += self.receive_bytes(timeout, count=1).decode("latin-1")
            if text[-1:] in ("\r", "\n") and text.strip():
                self.read_termination, self._ending_is_open = text[-1], False
                break
        return text

    def clear(self) -> None:
        self._ending_is_open = self._may_learn_ending  # it may have been learnt from half a reply
        if self._wire.serial_break:
            self.send_bytes(self._wire.serial_break)
        with self._session() as resource:
            resource.flush(_DISCARD_INPUT)

    def _prepare(self) -> None:
        settings, resource = self._settings, self._resource
        resource.baud_rate = settings.baud_rate
        resource.data_bits = settings.data_bits
        resource.parity = constants.Parity[settings.parity or "none"]
        resource.stop_bits = _STOP_BITS[settings.stop_bits or 1]
        flow = (settings.flow_control or "none").replace("-", "_")
        resource.flow_control = constants.ControlFlow[flow]


def direct_port(manager: pyvisa.ResourceManager, settings: LinkSettings, wire: Wire) -> BusPort:
    kinds = {"socket": SocketPort, "serial": SerialPort}
    return kinds.get(settings.transport, BusPort)(manager, settings, wire)
