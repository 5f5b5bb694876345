"""Lines of text over each kind of VISA resource.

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

from drivers.bus.settings import DEFAULT_BAUD_RATE, LinkSettings, Wire

_OPEN_TIMEOUT_MS = 2000
_WRITE_TIMEOUT = 2.0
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

    def close(self) -> None: ...


class BusPort:
    """GPIB, VXI-11 or USB: a device clear empties the instrument's queues."""

    def __init__(self, manager: pyvisa.ResourceManager, settings: LinkSettings, wire: Wire) -> None:
        self._manager = manager
        self._settings = settings
        self._wire = wire
        self._write_termination, self.read_termination = wire.terminations(settings)
        self._resource: Any = None
        self._applied: dict[str, object] = {}

    @property
    def connected(self) -> bool:
        return self._resource is not None

    def send(self, text: str) -> None:
        self.send_bytes((text + self._write_termination).encode("ascii"))

    def send_bytes(self, data: bytes) -> None:
        with self._session() as resource:
            # A serial port is reprogrammed by each change of timeout, so a longer one stays.
            if "timeout" not in self._applied:
                self._set_timeout(self._settings.timeout or _WRITE_TIMEOUT)
            self._before_write()
            resource.write_raw(data)

    def receive(self, timeout: float) -> str:
        return self.receive_bytes(timeout).decode("latin-1")

    def receive_bytes(self, timeout: float, count: int | None = None) -> bytes:
        """Read to the end of a line, or ``count`` bytes."""
        with self._session() as resource:
            self._set_timeout(timeout)
            self._apply("read_termination", self.read_termination)
            self._before_read(timeout)
            return bytes(resource.read_raw() if count is None else resource.read_bytes(count))

    def clear(self) -> None:
        with self._session() as resource:
            resource.clear()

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
            if self._resource is None:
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
        self._resource = self._manager.open_resource(name, open_timeout=_OPEN_TIMEOUT_MS)
        try:
            self._prepare()
        except BaseException:
            self.close()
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

    def clear(self) -> None:
        if self._wire.serial_break:
            self.send_bytes(self._wire.serial_break)
        with self._session() as resource:
            resource.flush(constants.BufferOperation.discard_read_buffer)

    def _prepare(self) -> None:
        settings, resource = self._settings, self._resource
        resource.baud_rate = settings.baud_rate or DEFAULT_BAUD_RATE
        resource.data_bits = settings.data_bits or 8
        resource.parity = constants.Parity[settings.parity or "none"]
        resource.stop_bits = _STOP_BITS[settings.stop_bits or 1]
        flow = (settings.flow_control or "none").replace("-", "_")
        resource.flow_control = constants.ControlFlow[flow]


def direct_port(manager: pyvisa.ResourceManager, settings: LinkSettings, wire: Wire) -> BusPort:
    kinds = {"socket": SocketPort, "serial": SerialPort}
    return kinds.get(settings.transport, BusPort)(manager, settings, wire)
