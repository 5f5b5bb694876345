"""Connection settings: those from the bench file, and those that a driver knows of its model."""

import re
from dataclasses import dataclass, replace
from typing import Literal

Transport = Literal["bus", "usb", "socket", "serial", "prologix"]
Parity = Literal["none", "even", "odd"]

DEFAULT_BAUD_RATE = 9600


def canonical_resource(name: str) -> str:
    """Return the VISA name of a serial port such as COM3 or /dev/ttyUSB0; keep any other name."""
    name = name.strip()
    if port := re.fullmatch(r"(?:\\\\\.\\|ASRL)?COM(\d+):?(?:::INSTR)?", name, re.I | re.ASCII):
        return f"ASRL{port[1]}::INSTR"
    return f"ASRL{name}::INSTR" if name.startswith("/dev/") else name


@dataclass(frozen=True)
class LinkSettings:
    """An instrument's address, and overrides of its driver's defaults (None keeps the default).

    ``gateway`` is the ``PRLGX-TCPIP::...::INTFC`` or ``PRLGX-ASRL::...::INTFC`` resource of a
    Prologix adapter. ``timeout`` is in seconds, on top of the time that a job should take.
    """

    resource: str
    gateway: str | None = None
    timeout: float | None = None
    read_termination: str | None = None
    write_termination: str | None = None
    baud_rate: int | None = None
    data_bits: int | None = None
    parity: Parity | None = None
    stop_bits: float | None = None
    flow_control: Literal["none", "xon-xoff"] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.resource, str):
            object.__setattr__(self, "resource", canonical_resource(self.resource))

    @property
    def transport(self) -> Transport:
        """The kind of connection. A "bus" is sure to have a device clear: GPIB or VXI-11."""
        name = self.resource.upper()
        if self.gateway:
            return "prologix"
        if name.endswith("::SOCKET"):
            return "socket"
        if "::" in name and name.startswith("USB"):
            return "usb"
        return "serial" if name.startswith("ASRL") else "bus"

    @property
    def address(self) -> str:
        return f"{self.resource} via {self.gateway}" if self.gateway else self.resource

    @property
    def seconds_per_character(self) -> float:
        """Transfer time on RS-232; other transports are fast enough to ignore."""
        if self.transport != "serial":
            return 0.0
        parity_bits = self.parity in ("even", "odd")
        bits = 1 + (self.data_bits or 8) + parity_bits + (self.stop_bits or 1)
        return bits / (self.baud_rate or DEFAULT_BAUD_RATE)


@dataclass(frozen=True)
class Marker:
    """A harmless query whose reply looks like no other.

    Instruments answer in order, so whatever arrives before that reply is stale.
    """

    query: str
    reply_pattern: str

    def matches(self, reply: str) -> bool:
        return bool(re.search(self.reply_pattern, reply))


@dataclass(frozen=True, kw_only=True)
class Wire:
    """How a model sends and receives messages."""

    # "listener": the instrument connects to us. "control-lines": DTR and RTS, and no messages.
    connection: Literal["ordinary", "gpib", "listener", "control-lines"] = "ordinary"
    write_termination: str = "\n"
    read_termination: str = "\n"
    serial_termination: str | None = None  # both ways, where RS-232 differs
    serial_break: bytes = b""  # what RS-232 has in place of a device clear
    baud_rate: int = DEFAULT_BAUD_RATE
    data_bits: int = 8
    parity: Parity = "none"
    timeout: float = 2.0
    pause: float = 0.0  # seconds of silence that it needs before each message
    answers_commands: bool = False  # every message gets a reply, even if only a prompt
    marker: Marker | None = None
    bears_device_clear: bool = True  # if not, the marker does its work on GPIB too

    def completed(self, settings: LinkSettings) -> LinkSettings:
        """Return the settings with this model's default in place of each None."""
        write, read = self.write_termination, self.read_termination
        if settings.transport == "serial" and self.serial_termination is not None:
            write = read = self.serial_termination
        if settings.write_termination is not None:
            write = settings.write_termination
        if settings.read_termination is not None:
            read = settings.read_termination
        return replace(
            settings,
            timeout=settings.timeout or self.timeout,
            write_termination=write,
            read_termination=read,
            baud_rate=settings.baud_rate or self.baud_rate,
            data_bits=settings.data_bits or self.data_bits,
            parity=settings.parity or self.parity,
        )
