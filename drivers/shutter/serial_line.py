"""Driver for a shutter on the DTR or RTS line of a serial port. Nothing can be read back."""

from drivers.bus.link import Link
from drivers.bus.settings import Wire
from drivers.shutter.base import TRAVEL_SECONDS, ShutterDriver


class SerialLine(ShutterDriver):
    """Wire it to open when the line is asserted: a port that closes releases its lines."""

    title = "Shutter on a serial port's control line"
    evidence = (
        "There is no protocol: pySerial sets the line. The shutter cannot report its state, and "
        "opening the port may open it for some 20 ms."
    )
    wire = Wire(connection="control-lines")
    reports_state = False

    def __init__(
        self,
        link: Link,
        *,
        line: str = "dtr",
        open_when: str = "asserted",
        travel_seconds: float = TRAVEL_SECONDS,
    ) -> None:
        super().__init__(link, travel_seconds=travel_seconds)
        self.require_choice("line", line, ("dtr", "rts"))
        self.require_choice("open_when", open_when, ("asserted", "released"))
        self._line = line
        self._asserted_opens = open_when == "asserted"
        self._is_open = False
        self.record(line=line, open_when=open_when)

    def read_identity(self) -> str:
        self._reads_open()
        return f"Shutter on {self._line.upper()} (its port opens; nothing can be read back)"

    def switch_off(self) -> None:
        self._is_open = False
        self.link.force((self._message(),))

    def _move(self, is_open: bool) -> None:
        self._is_open = is_open
        self.link.tell(self._message())

    def _reads_open(self) -> None:
        self.link.tell(self._message())  # fails if the port is gone

    def _message(self) -> str:
        return f"{self._line} {int(self._is_open == self._asserted_opens)}"
