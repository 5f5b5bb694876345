"""An "LCUS" relay board behind a CH340 serial adapter. It takes frames of four bytes."""

import math
import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context, SerialFormat, Work
from sim_instruments.switch.relays import RelayBoard

MESSAGE = re.compile(rb"\xa0...|\xff|(?P<unfinished>\xa0.*)", re.DOTALL)
STATUS_REQUEST = "\xff"
LEAST_GAP = 0.045  # a frame that follows another sooner is missed


class Lcus(RelayBoard):
    terminator = ""
    serial_format = SerialFormat(9600)
    choices: ClassVar = {"READBACK": ("NONE", "TEXT", "BYTES")}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._last_frame_time = -math.inf

    def take_leftovers(self) -> None:
        self.set_relays(self.energised | {2, 5})

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        parts = list(MESSAGE.finditer(data))
        rest = parts.pop()[0] if parts and parts[-1]["unfinished"] else b""
        return [part[0].decode("latin-1") for part in parts], rest

    def execute(self, message: str) -> Work:
        yield from ()
        if message == STATUS_REQUEST:
            return self._status()
        start, relay, state, checksum = message.encode("latin-1")
        # TCP does not keep the gaps between frames, so only a serial link can be judged.
        too_soon = self.panel.time - self._last_frame_time < LEAST_GAP
        if too_soon and self.client.link == "serial":
            return None
        self._last_frame_time = self.panel.time
        valid = checksum == (start + relay + state) % 256 and state in (0, 1)
        if valid and 1 <= relay <= self.relay_count:
            self.set_relay(relay, bool(state))
        return None

    def _status(self) -> str | None:
        states = {n: n in self.energised for n in range(1, self.relay_count + 1)}
        if self.options["READBACK"] == "TEXT":
            return "".join(f"CH{n}:{'ON ' if on else 'OFF'} \r\n" for n, on in states.items())
        if self.options["READBACK"] == "BYTES":
            return "".join(chr(on) for on in states.values())
        return None
