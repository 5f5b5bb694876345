"""A Prologix GPIB-Ethernet adapter in front of the rack's bus."""

import re
import time

from sim_instruments.bus.instrument import Client, Instrument
from sim_instruments.bus.messages import RackLike
from sim_instruments.bus.socket_links import Link

LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
ESCAPE_OR_PLUS = re.compile(rb"\x1b(.)|\+", re.DOTALL)
POWER_ON = {"addr": 0, "mode": 1, "auto": 0, "eoi": 1, "eos": 0, "read_tmo_ms": 500}
POWER_ON |= {"eot_enable": 0, "eot_char": 0, "savecfg": 0}
LONGEST_READ_MS = 3000
VERSION = "Prologix GPIB-ETHERNET Controller version 01.06.06.00 SIMULATED"


class Gateway(Link):
    """One connection's adapter. A read ends at its timeout or at the client's next line."""

    def __init__(self, rack: RackLike) -> None:
        self.client = Client()
        self._rack = rack
        self._settings = dict(POWER_ON)
        self._pending = b""
        self._talker: Instrument | None = None
        self._read_deadline = 0.0

    def feed(self, data: bytes) -> None:
        self._pending += data
        while line := LINE.match(self._pending):
            self._pending = self._pending[line.end() :]
            if not line[1]:
                continue
            self.poll()
            self._talker = None
            if line[1].startswith(b"++"):
                self._command(*line[1][2:].decode("latin-1").lower().split())
            else:
                self._forward(ESCAPE_OR_PLUS.sub(lambda found: found[1] or b"", line[1]))

    def poll(self) -> None:
        """Finish the read in hand, if it can be finished."""
        if self._talker is None:
            return
        # The timeout runs in real time, so that waits which the rack skips take none of it.
        if time.monotonic() > self._read_deadline:
            self._talker = None
        elif taken := self._rack.bus.take(self._talker):
            self._talker = None
            self.client.outbox += taken[0]
            if self._settings["eot_enable"]:
                self.client.outbox.append(self._settings["eot_char"] % 256)

    def _forward(self, data: bytes) -> None:
        if instrument := self._rack.at_address(self._settings["addr"]):
            self._rack.bus.write(instrument, data, self.client)
            if self._settings["auto"]:
                self._begin_read(instrument)

    def _begin_read(self, instrument: Instrument) -> None:
        self._rack.bus.begin_read(instrument, self.client)
        self._talker = instrument
        milliseconds = min(self._settings["read_tmo_ms"], LONGEST_READ_MS)
        self._read_deadline = time.monotonic() + milliseconds / 1000

    def _command(self, name: str = "", *arguments: str) -> None:
        value = int(arguments[0]) if arguments and arguments[0].isdecimal() else None
        if name in self._settings and value is not None:
            self._settings[name] = value
        elif name in self._settings:
            self._say(self._settings[name])
        elif name in ("read", "clr", "trg", "spoll", "loc"):
            address = self._settings["addr"] if value is None or name == "read" else value
            if instrument := self._rack.at_address(address):
                self._operate(name, instrument)
        elif name == "ver":
            self._say(VERSION)
        elif name == "rst":
            self._settings = dict(POWER_ON)
        elif name not in ("ifc", "llo"):
            self._say("Unrecognized command")

    def _operate(self, name: str, instrument: Instrument) -> None:
        bus = self._rack.bus
        if name == "read":
            self._begin_read(instrument)
        elif name == "clr":
            bus.clear(instrument)
        elif name == "loc":
            bus.go_to_local(instrument)
        elif name == "trg":
            bus.trigger(instrument, self.client)
        elif (status := bus.poll(instrument)) is not None:
            self._say(status)

    def _say(self, answer: object) -> None:
        self.client.outbox += f"{answer}\r\n".encode()
