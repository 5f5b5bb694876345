"""What is at the far end of one TCP connection: an instrument, or a serial port's lines."""

import re
from abc import ABC, abstractmethod

from sim_instruments.bus.control_lines import ControlLines, LineDevice
from sim_instruments.bus.instrument import Client, Instrument
from sim_instruments.bus.messages import LinkDropped, RackLike

# Telnet: an option with its verb, a serial-port command of RFC 2217, or plain data.
TELNET = re.compile(
    rb"\xff(?P<verb>[\xfb-\xfe])(?P<option>.)"
    rb"|\xff\xfa\x2c(?P<command>.)(?P<value>(?:[^\xff]|\xff\xff)*)\xff\xf0"
    rb"|\xff\xff|[^\xff]+",
    re.DOTALL,
)
AGREEMENTS = {b"\xfb": b"\xfd", b"\xfd": b"\xfb"}  # WILL is answered by DO, and DO by WILL
SET_CONTROL = 5
SERVER_OFFSET = 100  # a command is confirmed under its number plus this
LINE_CONTROLS = {
    b"\x08": ("dtr", True),
    b"\x09": ("dtr", False),
    b"\x0b": ("rts", True),
    b"\x0c": ("rts", False),
}


class Link(ABC):
    client: Client
    instrument: Instrument | None = None

    @abstractmethod
    def feed(self, data: bytes) -> None:
        """Take bytes from the client. Raises LinkDropped."""

    @abstractmethod
    def poll(self) -> None:
        """Put what is ready into the client's outbox. Raises LinkDropped."""

    def close(self) -> None:
        self.client.closed = True


class SocketLink(Link):
    """One connection straight to an instrument."""

    instrument: Instrument

    def __init__(self, rack: RackLike, instrument: Instrument) -> None:
        self.client = Client("socket")
        self.instrument = instrument
        self._bus = rack.bus
        self._breaks = rack.bus.faults.breaks(instrument.role)

    def feed(self, data: bytes) -> None:
        self.poll()
        self._bus.write(self.instrument, data, self.client)

    def poll(self) -> None:
        faults, role = self._bus.faults, self.instrument.role
        with self._bus.present():
            if not faults.reaches(role):
                self.client.outbox.clear()
            if faults.is_unplugged(role) or faults.breaks(role) != self._breaks:
                raise LinkDropped


class Rfc2217Link(SocketLink):
    """A serial port over TCP, as pyserial's ``rfc2217://`` reaches it."""

    def __init__(self, rack: RackLike, device: LineDevice) -> None:
        super().__init__(rack, device)
        self._lines = ControlLines(rack, device)
        self._lines.dtr = self._lines.rts = False

    def feed(self, data: bytes) -> None:
        self.poll()
        data = self.client.unfinished + data
        try:
            if not self._lines.is_open:
                self._lines.open()
            while part := TELNET.match(data):
                data = data[part.end() :]
                self._answer(part)
        except OSError:
            raise LinkDropped from None
        self.client.unfinished = data

    def _answer(self, part: re.Match[bytes]) -> None:
        if part["verb"] in AGREEMENTS:
            self.client.outbox += b"\xff" + AGREEMENTS[part["verb"]] + part["option"]
        elif part["command"]:
            number, value = part["command"][0], part["value"]
            if number == SET_CONTROL and value in LINE_CONTROLS:
                setattr(self._lines, *LINE_CONTROLS[value])
            confirmed = bytes([(number + SERVER_OFFSET) % 256])
            self.client.outbox += b"\xff\xfa\x2c" + confirmed + value + b"\xff\xf0"

    def close(self) -> None:
        super().close()
        self._lines.close()
