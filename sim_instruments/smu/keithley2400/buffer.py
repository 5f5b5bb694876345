"""The 2400 family's trace buffer, reply format and status registers."""

import statistics
import struct
from collections.abc import Callable

from sim_instruments.bus.instrument import Context
from sim_instruments.bus.scpi import Setting, command
from sim_instruments.bus.scpi_syntax import ScpiError, Unit, choice, integer, match_header, show
from sim_instruments.smu.keithley2400.settings import Keithley2400Settings
from sim_instruments.smu.scpi_meter import MOST_POINTS

Reading = dict[str, float]  # by element

BUFFER_FULL = 1 << 9
BUFFER = "TRACe|DATA"
STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "MEAN": statistics.fmean,
    "SDEV": lambda values: statistics.stdev(values) if len(values) > 1 else 0.0,
    "MAX": max,
    "MIN": min,
    "PKPK": lambda values: max(values) - min(values),
}


class Keithley2400Buffer(Keithley2400Settings):
    buffer_size = Setting(BUFFER + ":POINts", integer(1, MOST_POINTS), 100)
    feed = Setting(BUFFER + ":FEED", choice("SENSe"), "SENS")
    feed_control = Setting(BUFFER + ":FEED:CONTrol", choice("NEXT|NEVer"), "NEV")
    stamp_format = Setting(BUFFER + ":TSTamp:FORMat", choice("ABSolute|DELTa"), "ABS")
    statistic = Setting("CALCulate3:FORMat", choice("MEAN|SDEViation|MAXimum|MINimum|PKPK"), "MEAN")
    measurement_enable = Setting("STATus:MEASurement:ENABle", integer(0, 65535), 0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._buffer: list[Reading] = []
        self._measurement_events = 0
        self._conditions = 0

    def store(self, reading: Reading, conditions: int) -> None:
        if self.feed_control == "NEXT":
            self._buffer.append(reading)
            if len(self._buffer) >= self.buffer_size:
                self.feed_control = "NEV"
                conditions |= BUFFER_FULL
        self._conditions = conditions
        self._measurement_events |= conditions

    def encode(self, readings: list[Reading]) -> str:
        if not readings:
            raise ScpiError(-230)
        values = [reading[name] for reading in readings for name in self.elements]
        if self.data_format == "ASC":
            return ",".join([f"{value:+.6E}" for value in values])
        order = ">" if self.byte_order == "NORM" else "<"
        return "#0" + struct.pack(f"{order}{len(values)}f", *values).decode("latin-1")

    def admit(self, unit: Unit) -> None:
        super().admit(unit)
        storing = self.feed_control == "NEXT" and bool(self._buffer)
        if storing and not unit.is_query and match_header(BUFFER + ":FEED|POINts", unit.words):
            raise ScpiError(800)

    def after_setting(self, name: str, changed: bool) -> None:
        super().after_setting(name, changed)
        if name == "feed_control" and changed and self.feed_control == "NEXT":
            self._buffer = []

    def summary_bits(self) -> int:
        return int(bool(self._measurement_events & self.measurement_enable))

    def clear_status(self) -> None:
        super().clear_status()
        self._measurement_events = 0

    @command("TRACe:CLEar", "DATA:CLEar")
    def _clear_buffer(self) -> None:
        self._buffer = []

    @command("TRACe:POINts:ACTual?", "DATA:POINts:ACTual?")
    def _stored_count(self) -> int:
        return len(self._buffer)

    @command("TRACe:DATA?", "DATA:DATA?")
    def _read_buffer(self) -> str:
        stamped = []
        for index, reading in enumerate(self._buffer):
            origin = self._buffer[0 if self.stamp_format == "ABS" else max(index - 1, 0)]
            stamped.append({**reading, "TIME": reading["TIME"] - origin["TIME"]})
        return self.encode(stamped)

    @command("CALCulate3:DATA?")
    def _read_statistic(self) -> str:
        if not self._buffer:
            raise ScpiError(-230)
        columns = ([reading[name] for reading in self._buffer] for name in ("VOLT", "CURR", "RES"))
        return ",".join(show(STATISTICS[self.statistic](column)) for column in columns)

    @command("STATus:MEASurement[:EVENt]?")
    def _read_measurement_events(self) -> int:
        events, self._measurement_events = self._measurement_events, 0
        return events

    @command("STATus:MEASurement:CONDition?")
    def _read_conditions(self) -> int:
        return self._conditions

    @command("STATus:PRESet")
    def _preset_status(self) -> None:
        self.measurement_enable = 0

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self) -> str:
        return ",".join(self.next_error() for _ in range(len(self.errors) or 1))
