"""GPIB through a Prologix adapter, spoken over a plain VISA socket or serial port.

PyVISA-py's own Prologix session gives an instrument 50 ms to answer, cannot ask a second time,
and never returns from a write once the adapter has closed the connection.
"""

import re
import time
from contextlib import suppress

import pyvisa

from drivers.bus.ports import direct_port
from drivers.bus.settings import LinkSettings, Wire
from drivers.errors import LinkError

# The adapter takes no command while it waits for a talker, so a longer wait delays a switch-off.
_TALKER_WAIT = 0.5
_LATENCY = 0.1
_ADAPTER_TIMEOUT = 2.0
_MOST_STALE_LINES = 20
_SET_UP = (
    "++savecfg 0\n"  # or each change of address wears the adapter's EEPROM
    "++mode 1\n++auto 0\n++eoi 1\n++eos 3\n++eot_enable 0\n"
    f"++read_tmo_ms {round(_TALKER_WAIT * 1000)}\n"
)


def _plain_settings(gateway: str) -> LinkSettings:
    if found := re.fullmatch(r"PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?::INTFC", gateway, re.I):
        return LinkSettings(f"TCPIP::{found[1]}::{found[2] or 1234}::SOCKET")
    if found := re.fullmatch(r"PRLGX-ASRL\d*::(?:COM)?(.+)::INTFC", gateway, re.I):
        return LinkSettings(f"ASRL{found[1]}::INSTR", baud_rate=115200)
    raise LinkError(
        f"{gateway!r} is not a Prologix gateway. Write PRLGX-TCPIP::<host>::1234::INTFC "
        "or PRLGX-ASRL::<serial port>::INTFC."
    )


def _bus_address(resource: str) -> str:
    found = re.fullmatch(r"GPIB\d*::(\d+)(?:::(\d+))?(?:::INSTR)?", resource, re.I)
    if not found:
        raise LinkError(
            f"{resource!r} cannot sit behind a Prologix gateway. Write GPIB0::<address>::INSTR."
        )
    # The adapter numbers secondary addresses from 96.
    return found[1] if found[2] is None else f"{found[1]} {96 + int(found[2])}"


class Gateway:
    """One connection to an adapter, shared by all instruments on its bus."""

    def __init__(self, manager: pyvisa.ResourceManager, name: str) -> None:
        self._port = direct_port(manager, _plain_settings(name), Wire())
        self._addressed: str | None = None
        self._in_step = True  # no instrument's reply can still be on its way to us

    def send(self, address: str, line: str) -> None:
        lines = ""
        if not self._port.connected:
            lines, self._addressed = _SET_UP, None
        if address != self._addressed:
            lines += f"++addr {address}\n"
        self._addressed = None  # unknown, should the write be interrupted
        self._port.send_bytes(f"{lines}{line}\n".encode("latin-1"))
        self._addressed = address

    def fetch(self, address: str, request: str, ending: str, timeout: float) -> str:
        """Ask for a line again and again, since the adapter gives up sooner than we do."""
        if not self._in_step:
            self._skip_stale_lines(address)
        self._in_step = False
        self._port.read_termination = ending
        deadline = time.monotonic() + timeout
        line = b""
        while not line:
            if time.monotonic() >= deadline:
                raise TimeoutError
            self.send(address, request)
            # One byte only: a read that times out throws away what it has.
            with suppress(TimeoutError):
                line = self._port.receive_bytes(_TALKER_WAIT + _LATENCY, count=1)
        if line != ending[-1].encode("ascii"):
            line += self._port.receive_bytes(timeout)
        self._in_step = True
        return line.decode("latin-1")

    def distrust(self) -> None:
        self._in_step = False

    def close(self) -> None:
        self._port.close()

    def _skip_stale_lines(self, address: str) -> None:
        self._port.read_termination = "\n"
        self.send(address, "++ver")
        with suppress(TimeoutError):
            for _ in range(_MOST_STALE_LINES):
                if re.search("prologix|gpib|ver", self._port.receive(_ADAPTER_TIMEOUT), re.I):
                    return
        self.close()
        raise ConnectionError("the Prologix adapter itself does not answer")


class PrologixPort:
    """One instrument on a gateway's bus."""

    def __init__(self, gateway: Gateway, settings: LinkSettings, wire: Wire) -> None:
        self._gateway = gateway
        self._address = _bus_address(settings.resource)
        self._settings = wire.completed(settings)

    def send(self, text: str) -> None:
        escaped = re.sub(r"([\x1b\r\n+])", "\x1b\\1", f"{text}{self._settings.write_termination}")
        self._gateway.send(self._address, escaped)

    def receive(self, timeout: float) -> str:
        ending = self._settings.read_termination or "\n"
        return self._gateway.fetch(self._address, "++read eoi", ending, timeout)

    def clear(self) -> None:
        self._gateway.distrust()
        self._gateway.send(self._address, "++clr")

    def go_local(self) -> None:
        self._gateway.send(self._address, "++loc")

    def poll(self) -> int:
        reply = self._gateway.fetch(self._address, "++spoll", "\n", _TALKER_WAIT).strip()
        if not re.fullmatch("[0-9]{1,3}", reply):
            raise ConnectionError(f"the serial poll gave {reply!r}")
        return int(reply)

    def close(self) -> None:
        """Leave the connection to the other instruments; its owner closes it."""
