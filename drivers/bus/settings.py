"""How to reach an instrument: what the user says, and what its driver knows."""

from dataclasses import dataclass
from typing import Literal

Transport = Literal["bus", "socket", "serial", "prologix"]

DEFAULT_BAUD_RATE = 9600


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
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: float | None = None
    flow_control: Literal["none", "xon-xoff"] | None = None

    @property
    def transport(self) -> Transport:
        """The kind of connection. A "bus" has a device clear: GPIB, VXI-11 or USB."""
        name = self.resource.upper()
        if self.gateway:
            return "prologix"
        if name.endswith("::SOCKET"):
            return "socket"
        return "serial" if name.startswith(("ASRL", "COM")) else "bus"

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
class Fence:
    """A harmless query whose reply looks like no other.

    Instruments answer in order, so whatever arrives before that reply is stale.
    """

    query: str
    reply_pattern: str


@dataclass(frozen=True, kw_only=True)
class Wire:
    """A model's habits on the wire."""

    write_termination: str = "\n"
    serial_termination: str = "\n"  # both ways
    serial_break: bytes = b""  # RS-232's stand-in for a device clear
    fence: Fence | None = None
    bears_device_clear: bool = True  # if not, the fence does its work on GPIB too

    def terminations(self, settings: LinkSettings) -> tuple[str, str]:
        """Return the endings of commands and of replies."""
        write, read = self.write_termination, "\n"
        if settings.transport == "serial":
            write = read = self.serial_termination
        if settings.write_termination is not None:
            write = settings.write_termination
        if settings.read_termination is not None:
            read = settings.read_termination
        return write, read
