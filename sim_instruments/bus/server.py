"""Serves a rack on loopback ports: a socket for each instrument, or one Prologix gateway."""

import math
import selectors
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol, Self

from sim_instruments.bus.clocks import skips_waits
from sim_instruments.bus.instrument import Client, Instrument
from sim_instruments.bus.messages import LinkDropped
from sim_instruments.bus.prologix import Gateway
from sim_instruments.rack import Rack

HOST = "127.0.0.1"
TRANSPORTS = ("socket", "prologix")
LONGEST_NAP = 0.05  # the rack may also be touched from inside this process


class Link(Protocol):
    client: Client

    def feed(self, data: bytes) -> None: ...

    def poll(self) -> None: ...


class SocketLink:
    """One connection straight to an instrument. Messages end with LF or CR."""

    def __init__(self, rack: Rack, instrument: Instrument) -> None:
        self.client = Client(streams=True)
        self._bus = rack.bus
        self.instrument = instrument
        self._pending = b""

    def feed(self, data: bytes) -> None:
        *lines, rest = (self._pending + data).replace(b"\r", b"\n").split(b"\n")
        for line in lines:
            self._bus.write(self.instrument, line, self.client)
        self._pending = self._bus.after_break(self.instrument, rest)

    def poll(self) -> None:
        """The instrument puts its replies straight into the outbox."""


class Server:
    """One thread serves every connection. It takes in all that has arrived before it lets time
    skip, so commands to different instruments act in the order that the client meant."""

    def __init__(self, rack: Rack, transport: str) -> None:
        if transport not in TRANSPORTS:
            raise ValueError(f"Unknown transport {transport!r}. Choose socket or prologix.")
        self.rack = rack
        self.gateway: str | None = None
        self._selector = selectors.DefaultSelector()
        self._links: dict[socket.socket, Link] = {}
        self._closing = False
        self._alarm, alarm_end = socket.socketpair()
        self._selector.register(alarm_end, selectors.EVENT_READ, lambda _: None)
        if transport == "prologix":
            port = self._listen(partial(Gateway, rack))
            self.gateway = f"PRLGX-TCPIP0::{HOST}::{port}::INTFC"
            self.resources = {role: f"GPIB0::{n}::INSTR" for role, n in rack.addresses.items()}
        else:
            self.resources = {
                role: f"TCPIP::{HOST}::{self._listen(partial(SocketLink, rack, device))}::SOCKET"
                for role, device in rack.instruments.items()
            }
        self._thread = threading.Thread(target=self._run, name="simulated rack", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Act on what has already arrived, then close every port and connection."""
        self._closing = True
        self._alarm.close()
        self._thread.join()

    def _listen(self, make_link: Callable[[], Link]) -> int:
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ, partial(self._accept, make_link))
        return int(listener.getsockname()[1])

    def _run(self) -> None:
        try:
            while not self._closing:
                self._turn()
            self._attend(0.0)
        finally:
            for key in list(self._selector.get_map().values()):
                if isinstance(key.fileobj, socket.socket):
                    key.fileobj.close()
            self._selector.close()

    def _turn(self) -> None:
        clock = self.rack.clock
        with self.rack.bus.present():
            for connection, link in list(self._links.items()):
                link.poll()
                self._send(connection, link.client.outbox)
            wait = max(self.rack.bus.next_event() - clock.now(), 0.0)
        if wait == math.inf or not skips_waits(clock):
            self._attend(min(wait, LONGEST_NAP))
        elif not self._attend(0.0):
            clock.sleep(wait)

    def _attend(self, timeout: float) -> bool:
        events = self._selector.select(timeout)
        for key, _ in events:
            key.data(key.fileobj)
        return bool(events)

    def _accept(self, make_link: Callable[[], Link], listener: socket.socket) -> None:
        try:
            connection, _ = listener.accept()
        except OSError:
            return
        connection.setblocking(False)
        with suppress(OSError):  # the client may be gone already
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link = make_link()
        # A client with only a source-meter must find a lit cell, whoever was here before.
        if isinstance(link, SocketLink) and link.instrument is self.rack.smu and not self._links:
            self.rack.restore_daylight()
        self._links[connection] = link
        self._selector.register(connection, selectors.EVENT_READ, self._receive)
        self._receive(connection)

    def _receive(self, connection: socket.socket) -> None:
        try:
            while data := connection.recv(65536):
                _acknowledge_now(connection)
                self._links[connection].feed(data)
        except BlockingIOError:
            return
        except (OSError, LinkDropped):
            pass
        client = self._links.pop(connection).client
        self._send(connection, client.outbox)
        client.closed = True
        self._selector.unregister(connection)
        connection.close()

    def _send(self, connection: socket.socket, outbox: bytearray) -> None:
        # A broken connection is dropped once its last commands have been read.
        with suppress(OSError):
            if outbox:
                del outbox[: connection.send(bytes(outbox))]


def _acknowledge_now(connection: socket.socket) -> None:
    """A client without TCP_NODELAY holds its next message back until this one is acknowledged."""
    option = getattr(socket, "TCP_QUICKACK", None)
    if option is not None:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, option, 1)


def serve(rack: Rack, transport: str = "socket") -> Server:
    """Serve a rack on free loopback ports until the returned server is closed."""
    return Server(rack, transport)
