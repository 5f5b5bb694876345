"""Driver for a shutter on a digital output of a Keithley 2400 family source-meter."""

from drivers.bus.base import parse_bits
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.scpi import parse_identity, serial_local_commands
from drivers.shutter.base import TRAVEL_SECONDS, ShutterDriver
from drivers.smu.keithley2400 import Keithley2400, Keithley2401

_ALL_HIGH = 15  # the pattern after a reset
_FREE_LINE_4 = (":SOUR2:BSIZ 4", ":SOUR2:TTL4:MODE EOT")


class SmuDigital(ShutterDriver):
    """It shares the source-meter's address. The line is read back, but the blade is not."""

    title = "Shutter on a Keithley 2400's digital output"
    evidence = "The commands are from the Series 2400 manual."
    wire = Keithley2400.wire

    def __init__(
        self,
        link: Link,
        *,
        line: int = 1,
        open_when: str = "low",
        travel_seconds: float = TRAVEL_SECONDS,
    ) -> None:
        super().__init__(link, travel_seconds=travel_seconds)
        self.require_index("line", line, 1, 4)
        self.require_choice("open_when", open_when, ("low", "high"))
        self._bit = 1 << line - 1
        self._high_opens = open_when == "high"
        self._pattern = _ALL_HIGH  # as last read; one command sets all four lines
        self.record(line=line, open_when=open_when)

    def read_identity(self) -> str:
        identity = self.link.query("*IDN?", _parse_identity, repeatable=True)
        self._reads_open()
        return identity

    def switch_off(self) -> None:
        self.link.force((self._command(False),))

    def local_commands(self) -> tuple[str, ...]:
        return serial_local_commands(self.link)

    def _move(self, is_open: bool) -> None:
        self._reads_open()
        self._reads_open(*(_FREE_LINE_4 if self._bit == 8 else ()), self._command(is_open))

    def _reads_open(self, *first: str) -> bool:
        self._pattern = self.link.query(
            ":SOUR2:TTL:ACT?", _parse_pattern, first=first, repeatable=True
        )
        return bool(self._pattern & self._bit) == self._high_opens

    def _command(self, is_open: bool) -> str:
        ours = self._bit if is_open == self._high_opens else 0
        return f":SOUR2:TTL {self._pattern & ~self._bit | ours}"


def _parse_identity(reply: str) -> str:
    if Keithley2401.recognises(reply):
        raise UnexpectedValueError("a 2401 has no digital outputs. Use another kind of shutter.")
    return parse_identity(reply, Keithley2400.model_pattern)


def _parse_pattern(reply: str) -> int:
    if (pattern := parse_bits(reply)) > _ALL_HIGH:
        raise ValueError("expected a pattern of four lines")
    return pattern
