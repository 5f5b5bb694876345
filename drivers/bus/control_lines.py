"""A port that sets the DTR or RTS line of a serial port, and carries no messages."""

import re
from contextlib import suppress
from typing import Any

import pyvisa
import serial

from drivers.bus.settings import LinkSettings
from drivers.errors import LinkError


class ControlLinePort:
    """Takes "dtr 1", "rts 0" and the like as messages, so that a trace records them too.

    It uses pySerial, because PyVISA-py cannot set these lines and asserts both as it opens.
    """

    def __init__(self, manager: pyvisa.ResourceManager, settings: LinkSettings) -> None:
        found = re.fullmatch(r"ASRL(.+)::INSTR", settings.resource, re.I)
        if not found or settings.gateway:
            raise LinkError(
                f"{settings.address} has no control lines. Name a serial port, such as COM3."
            )
        # A VISA library may have serial ports of its own, as a simulated one does.
        self._make = getattr(manager.visalib, "serial_for_url", None)
        self._name = settings.resource
        if self._make is None:
            self._make = serial.serial_for_url
            self._name = f"COM{found[1]}" if found[1].isdecimal() else found[1]
        self._serial: Any = None

    def send(self, text: str) -> None:
        if self._serial is not None:
            with suppress(ConnectionError):  # a port that was unplugged must be opened again
                return self._set(*text.split())
        return self._set(*text.split())

    def _set(self, line: str, state: str) -> None:
        try:
            if self._serial is None:
                assert self._make is not None
                self._serial = self._make(self._name, do_not_open=True)
                self._serial.dtr = self._serial.rts = False
            setattr(self._serial, line, state == "1")
            if not self._serial.is_open:
                self._serial.open()
        except Exception as error:  # pySerial's back ends raise more than OSError
            self.close()
            raise ConnectionError(str(error) or repr(error)) from error

    def receive(self, timeout: float) -> str:
        raise ConnectionError("a control line sends nothing")

    def clear(self) -> None:
        """Nothing is ever pending."""

    def poll(self) -> int:
        raise ConnectionError("a control line has no status byte")

    def go_local(self) -> None:
        """There is no front panel."""

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(Exception):
                port.close()
