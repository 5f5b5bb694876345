"""A port for an instrument whose software connects to us, and not we to it."""

import re
import select
import socket
import time
from contextlib import suppress

from drivers.bus.settings import LinkSettings, Wire
from drivers.errors import LinkError

_LONGEST_REPLY = 1 << 20
_SHORT_WAIT = 0.05  # Ctrl-C does not interrupt select() on Windows


class ListeningPort:
    """Listens at the resource's host and port from its first use, and takes the newest caller."""

    def __init__(self, settings: LinkSettings, wire: Wire) -> None:
        found = re.fullmatch(r"TCPIP\d*::([^:]+)::(\d{1,5})::SOCKET", settings.resource, re.I)
        if not found or int(found[2]) > 65535:
            raise LinkError(
                f"Cannot listen at {settings.resource!r}. Write TCPIP::127.0.0.1::<port>::SOCKET."
            )
        self._address = (found[1], int(found[2]))
        self._timeout = settings.timeout or wire.timeout
        self._ending = wire.read_termination.encode("ascii")
        self._server: socket.socket | None = None
        self._caller: socket.socket | None = None
        self._received = b""

    def send(self, text: str) -> None:
        try:
            self._connected_caller().sendall(text.encode("ascii"))
        except OSError:
            self.clear()
            raise

    def receive(self, timeout: float) -> str:
        deadline = time.monotonic() + timeout
        while self._ending not in self._received:
            if self._caller is None or len(self._received) > _LONGEST_REPLY:
                raise ConnectionError("the connection was lost")
            if not _readable_by(self._caller, deadline):
                raise TimeoutError
            self._take_input()
        reply, _, self._received = self._received.partition(self._ending)
        return (reply + self._ending).decode("utf-8", "replace")

    def clear(self) -> None:
        """Hang up, which drops late replies. The software calls again by itself."""
        caller, self._caller, self._received = self._caller, None, b""
        if caller is not None:
            with suppress(OSError):
                caller.close()

    def poll(self) -> int:
        raise ConnectionError("a socket has no status byte")

    def go_local(self) -> None:
        """The software's own window is never locked."""

    def close(self) -> None:
        self.clear()
        server, self._server = self._server, None
        if server is not None:
            server.close()

    def _connected_caller(self) -> socket.socket:
        if self._server is None:
            self._server = socket.create_server(self._address)
        # The first write to a caller that has hung up would succeed, and be lost.
        if self._caller is not None and _readable_by(self._caller, 0.0):
            self._take_input()
        if self._caller is None:
            if not _readable_by(self._server, time.monotonic() + self._timeout):
                raise ConnectionError("its software has not connected to this computer")
            while self._caller is None or _readable_by(self._server, 0.0):
                self.clear()
                self._caller = self._server.accept()[0]
            self._caller.settimeout(self._timeout)
        return self._caller

    def _take_input(self) -> None:
        data = b""
        with suppress(OSError):
            data = self._caller.recv(65536) if self._caller else b""
        self._received += data
        if not data:
            self.clear()


def _readable_by(connection: socket.socket, deadline: float) -> bool:
    while True:
        wait = min(max(deadline - time.monotonic(), 0.0), _SHORT_WAIT)
        if select.select([connection], [], [], wait)[0]:
            return True
        if time.monotonic() >= deadline:
            return False
