"""Serves a rack on loopback: a socket for each instrument, or one Prologix gateway."""

import math
import selectors
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Self

from sim_instruments.bus.clocks import skips_waits
from sim_instruments.bus.control_lines import LineDevice
from sim_instruments.bus.instrument import Instrument
from sim_instruments.bus.messages import LinkDropped, RackLike
from sim_instruments.bus.prologix import Gateway
from sim_instruments.bus.socket_links import Link, Rfc2217Link, SocketLink

HOST = "127.0.0.1"
TRANSPORTS = ("socket", "prologix")
LONGEST_NAP = 0.05  # the rack may also be touched from inside this process
CALL_INTERVAL = 0.1  # between the attempts of an instrument that calls the computer
CALL_TIMEOUT = 0.02


class Server:
    """One thread serves every connection. It takes in all that has arrived before it lets time
    skip, so commands to different instruments act in the order that the client meant."""

    def __init__(self, rack: RackLike, transport: str) -> None:
        if transport not in TRANSPORTS:
            raise ValueError(f"Unknown transport {transport!r}. Choose socket or prologix.")
        self.rack = rack
        self.gateway: str | None = None
        self._selector = selectors.DefaultSelector()
        self._links: dict[socket.socket, Link] = {}
        self._closing = False
        self._alarm, alarm_end = socket.socketpair()
        self._selector.register(alarm_end, selectors.EVENT_READ, lambda _: None)
        self._callers: dict[Instrument, int] = {}
        self._reserved: list[socket.socket] = []
        self._next_call = 0.0
        if transport == "prologix":
            port = self._listen(partial(Gateway, rack))
            self.gateway = f"PRLGX-TCPIP0::{HOST}::{port}::INTFC"
            self.resources = {role: f"GPIB0::{n}::INSTR" for role, n in rack.addresses.items()}
        else:
            self.resources = {role: self._offer(each) for role, each in rack.instruments.items()}
            self.resources |= {role: self.resources[host] for role, host in rack.hosts.items()}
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

    def _offer(self, instrument: Instrument) -> str:
        """Give an instrument its port, and return the resource name for it."""
        if isinstance(instrument, LineDevice):
            port = self._listen(partial(Rfc2217Link, self.rack, instrument))
            return f"ASRLrfc2217://{HOST}:{port}::INSTR"
        if instrument.link == "caller":
            port = self._callers[instrument] = self._reserve_port()
        else:
            port = self._listen(partial(SocketLink, self.rack, instrument))
        return f"TCPIP::{HOST}::{port}::SOCKET"

    def _reserve_port(self) -> int:
        """Return a port for the client to listen on, which the system will give to nobody else."""
        holder = socket.socket()
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        port = int(holder.getsockname()[1])
        if sys.platform == "linux":
            self._reserved.append(holder)
        else:  # elsewhere the client could not listen on a port that is held
            holder.close()
        return port

    def _make_calls(self) -> None:
        if time.monotonic() < self._next_call:
            return
        connected = [link.instrument for link in self._links.values()]
        for instrument, port in self._callers.items():
            if instrument not in connected and self.rack.bus.reaches(instrument):
                with suppress(OSError):
                    connection = socket.create_connection((HOST, port), CALL_TIMEOUT)
                    self._adopt(connection, SocketLink(self.rack, instrument))
        self._next_call = time.monotonic() + CALL_INTERVAL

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
            for holder in self._reserved:
                holder.close()

    def _turn(self) -> None:
        clock = self.rack.clock
        self._make_calls()
        with self.rack.bus.present():
            for connection, link in list(self._links.items()):
                try:
                    link.poll()
                    self._send(connection, link.client.outbox)
                except LinkDropped:
                    self._drop(connection)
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
        link = make_link()
        # A client with only a source-meter must find a lit cell, whoever was here before.
        if link.instrument is self.rack.instruments["smu"] and not self._links:
            self.rack.restore_daylight()
        self._adopt(connection, link)

    def _adopt(self, connection: socket.socket, link: Link) -> None:
        connection.setblocking(False)
        with suppress(OSError):  # the client may be gone already
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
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
        self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        link = self._links.pop(connection)
        self._send(connection, link.client.outbox)
        link.close()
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


def serve(rack: RackLike, transport: str = "socket") -> Server:
    """Serve a rack on free loopback ports until the returned server is closed.

    Parameters
    ----------
    rack : Rack
        The rack.
    transport : {"socket", "prologix"}
        One port for each instrument, or one port for a GPIB bus behind a Prologix adapter.

    Returns
    -------
    Server
        A context manager with ``resources`` by role, ``gateway`` and ``close()``.

    Examples
    --------
    >>> from sim_instruments import Cell, Rack, serve
    >>> with serve(Rack(Cell(photocurrent=0.035, saturation_current=1e-10, ideality=1))) as server:
    ...     server.resources["smu"].endswith("::SOCKET")
    True
    """
    return Server(rack, transport)
