"""The reading buffers of the Keithley 2450, and the format of its replies."""

import statistics
import struct
from collections import deque
from collections.abc import Callable, Sequence

from sim_instruments.bus.scpi import Setting, command
from sim_instruments.bus.scpi_syntax import ScpiError, choice, integer, to_choice, to_number
from sim_instruments.smu.scpi_meter import ScpiSourceMeter, unquoted

Row = dict[str, float]  # by element

DEFAULT_BUFFER = '"DEFBUFFER1"'
DEFAULT_SIZE, MOST_SIZE = 100_000, 6_875_000
ELEMENTS = "READing|SOURce|RELative|SOURSTATus|STATus|SEConds|FRACtional"
BINARY_ELEMENTS = {"READ", "REL", "SOUR"}
WHOLE_NUMBERS = {"SOURSTAT", "STAT", "SEC"}
STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "AVER": statistics.fmean,
    "MAX": max,
    "MIN": min,
    "STDD": lambda values: statistics.stdev(values) if len(values) > 1 else 0.0,
}


class Keithley2450Buffers(ScpiSourceMeter):
    data_format = Setting("FORMat[:DATA]", choice("ASCii|REAL|SREal"), "ASC")
    byte_order = Setting("FORMat:BORDer", choice("NORMal|SWAPped"), "SWAP")
    digits = Setting("FORMat:ASCii:PRECision", integer(0, 16), 0)

    def reset(self) -> None:
        super().reset()
        self.buffers: dict[str, deque[Row]] = {
            name: deque(maxlen=DEFAULT_SIZE) for name in ("DEFBUFFER1", "DEFBUFFER2")
        }

    def buffer(self, name: str) -> deque[Row]:
        if unquoted(name) not in self.buffers:
            raise ScpiError(-224)
        return self.buffers[unquoted(name)]

    def encode(self, buffer: deque[Row], indexes: Sequence[int], texts: Sequence[str]) -> str:
        """Return rows of a buffer, with their elements in the order that was asked for."""
        names = [to_choice(text, ELEMENTS) for text in texts] or ["READ"]
        if not buffer:
            raise ScpiError(-230)
        rows = [
            buffer[index] | {"REL": buffer[index]["REL"] - buffer[0]["REL"]} for index in indexes
        ]
        if self.data_format == "ASC":
            places = (self.digits or 7) - 1
            return ",".join(
                str(int(row[name])) if name in WHOLE_NUMBERS else f"{row[name]:.{places}E}"
                for row in rows
                for name in names
            )
        if not set(names) <= BINARY_ELEMENTS:
            raise ScpiError(1133)
        values = [row[name] for row in rows for name in names]
        order, size = "<>"[self.byte_order == "NORM"], "fd"[self.data_format == "REAL"]
        return "#0" + struct.pack(f"{order}{len(values)}{size}", *values).decode("latin-1")

    @command("FETCh?")
    def _fetch(self, name: str = DEFAULT_BUFFER, *elements: str) -> str:
        return self.encode(self.buffer(name), [-1], elements)

    @command("TRACe:DATA?")
    def _read_rows(self, first: str, last: str, name: str = DEFAULT_BUFFER, *elements: str) -> str:
        buffer = self.buffer(name)
        start = round(to_number(first, 1, len(buffer)))
        end = round(to_number(last, start, len(buffer)))
        return self.encode(buffer, range(start - 1, end), elements)

    @command("TRACe:ACTual?")
    def _stored_count(self, name: str = DEFAULT_BUFFER) -> int:
        return len(self.buffer(name))

    @command("TRACe:CLEar")
    def _clear_buffer(self, name: str = DEFAULT_BUFFER) -> None:
        self.buffer(name).clear()

    @command("TRACe:POINts")
    def _resize(self, size: str, name: str = DEFAULT_BUFFER) -> None:
        self.buffer(name)
        self._make(name, size)

    @command("TRACe:POINts?")
    def _size(self, name: str = DEFAULT_BUFFER) -> int | None:
        return self.buffer(name).maxlen

    @command("TRACe:MAKE")
    def _make(self, name: str, size: str, style: str = "") -> None:
        self.buffers[unquoted(name)] = deque(maxlen=round(to_number(size, 1, MOST_SIZE)))

    @command("TRACe:DELete")
    def _delete(self, name: str) -> None:
        self.buffer(name)
        if unquoted(name).startswith("DEFBUFFER"):
            raise ScpiError(-224)
        del self.buffers[unquoted(name)]

    @command("TRACe:STATistics:AVERage|MAXimum|MINimum|STDDev?")
    def _statistic(self, statistic: str, name: str = DEFAULT_BUFFER) -> float:
        if not self.buffer(name):
            raise ScpiError(-230)
        return STATISTICS[statistic]([row["READ"] for row in self.buffer(name)])
