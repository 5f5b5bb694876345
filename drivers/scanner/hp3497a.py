"""Driver for the HP 3497A data acquisition unit, a DC voltmeter behind a relay multiplexer."""

import math
import re

from drivers.bus.base import Driver, parse_number
from drivers.bus.link import UnexpectedValueError
from drivers.bus.settings import Marker, Wire
from drivers.roles import Reading

# Hold, no channel stepping, current source and storage off, one ASCII reading, no wait, and
# paced output. Nothing can be read back, so every reading carries its whole set-up.
_SET_UP = "VT4AE0VC0VS0VF1VN1VW0SO1"
_RANGES = {"VR1": 0.12, "VR2": 1.2, "VR3": 12.0, "VR4": 120.0}  # with their 20 % over-range
_AUTO_RANGE = "VR5"
_READING_FORM = r"[+-]\d\.\d{5}E[+-]\d"
_OVERLOAD = 9e9
# Format 3 adds the time and the channel, which makes a reading 32 characters long in place of 11.
_MARKER = Marker("VT4VN1VF3AI0", r"[ -~]{25}")

# Unconfirmed: the actuator card's commands.
_CLOSE_RELAY, _OPEN_RELAY, _READ_RELAYS = "DC", "DO", "DR"
_RELAY_SECONDS = 0.04


class HP3497A(Driver):
    title = "HP 3497A"
    evidence = (
        "A single DC reading follows three public programs, one written from the manual. "
        "The relay commands DC, DO and DR are unconfirmed."
    )
    # A device clear would drop the relays, and so switch a cell under a live source.
    wire = Wire(serial_termination="\r", marker=_MARKER, bears_device_clear=False)
    seconds_per_reading = 0.05

    def read_identity(self) -> str:
        """Read channel 0: there is no identity query, but no other model sends such numbers."""
        self.read_channel(0)
        return "HP 3497A (recognised by the form of its reading)"

    def read_channel(self, channel: int, largest: float | None = None) -> Reading:
        self.require_index("the channel", channel, 0, 999)
        code = _AUTO_RANGE
        if largest is not None:
            self.require_range("the largest voltage", abs(largest), 0, _RANGES["VR4"], "V")
            code = next(code for code, top in _RANGES.items() if abs(largest) <= top)
        self.record(voltmeter_codes=_SET_UP)
        return self.link.query(
            f"{_SET_UP}{code}AI{channel:d}",
            _parse_reading,
            seconds=self.seconds_per_reading,
            repeatable=True,
        )

    def set_relay(self, slot: int, relay: int, closed: bool) -> None:
        self.require_index("the slot", slot, 0, 4)
        self.require_index("the relay", relay, 0, 15)

        def compare(reply: str) -> None:
            if not re.fullmatch(r"\+?[0-7]{1,7}", reply):
                raise ValueError("expected the relays' states as an octal number")
            if bool(int(reply, 8) >> relay & 1) != closed:
                raise UnexpectedValueError(
                    f"relay {relay} did not move. Check that slot {slot} holds an actuator card."
                )

        move = _CLOSE_RELAY if closed else _OPEN_RELAY
        self.link.query(f"{move}{slot},{relay}{_READ_RELAYS}{slot}", compare, repeatable=True)
        if closed:
            self.clock.sleep(_RELAY_SECONDS)


def _parse_reading(reply: str) -> Reading:
    value = parse_number(reply, _READING_FORM)
    if abs(value) >= _OVERLOAD:
        return Reading(math.nan, ("overload",))
    if abs(value) > _RANGES["VR4"]:
        raise ValueError("that is beyond the voltmeter's highest range")
    return Reading(value)
