"""Driver for SCPI electronic loads in constant-voltage mode, with a dialect for each model."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from drivers.bus.base import parse_number, split_fields
from drivers.bus.link import Link
from drivers.bus.scpi import OVERFLOW, ScpiDriver, parse_switch
from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceReading

_VOLTAGE_STEP = 0.005
_HEADROOM = 1.2
_THRESHOLD_STEP = 0.11  # some go no lower than 0.1 V
_CONSTANT_VOLTAGE = ("VOLT", "CV")  # as the mode query may answer


class ElectronicLoad(ScpiDriver):
    """Few of these loads are known to have an error queue, so settings are read back instead.

    ``current_range`` is "high", or "low" for finer readings of a cell that stays within it.
    """

    evidence = (
        "Mode, level, range, input and measure commands follow public drivers. "
        "Read-back queries, joined queries and the turn-on threshold are unconfirmed."
    )
    min_voltage = 0.1
    max_voltage = 120.0
    max_current = 30.0
    # In local mode a load ignores settings, even "input off".
    remote: ClassVar[tuple[str, ...]] = (":SYST:REM",)
    local: ClassVar[tuple[str, ...]] = ()
    mode: ClassVar[str] = ":FUNC"
    mode_words: ClassVar[tuple[str, ...]] = ("VOLT",)  # tried in turn
    sense: ClassVar[str] = ":REM:SENS"
    # Above a cell's voltage, these would stop all current.
    thresholds: ClassVar[tuple[str, ...]] = (":VOLT:ON",)
    # A header is None where no source confirms one.
    current_range_header: ClassVar[str | None] = ":CURR:RANG"
    current_range_words: ClassVar[Mapping[str, str]] = {"high": "MAX", "low": "MIN"}
    voltage_range_header: ClassVar[str | None] = None
    voltage_ranges: ClassVar[tuple[float, ...]] = ()

    def __init__(self, link: Link, *, current_range: str = "high") -> None:
        super().__init__(link)
        self.require_choice("current_range", current_range, self.current_range_words)
        if self.current_range_header is None and current_range != "high":
            raise self.refusal("its current_range can only be chosen at its front panel.")
        self._current_range = current_range
        self._loading = False

    def switch_on(self, voltage: float, four_wire: bool) -> None:
        self._require_voltage(voltage)
        self.switch_off()
        for threshold in self.thresholds:
            # A model that does not know the command is silent, and probably has no threshold.
            with suppress(LinkError):
                self.apply({threshold: 0.0}, step=_THRESHOLD_STEP)
        self._select_constant_voltage()
        self._select_ranges(voltage)
        self.apply({self.sense: four_wire})
        self.set_voltage(voltage)
        self.write(":INP ON")
        self.confirm({":INP": True})
        self._loading = True
        self.record(mode="constant voltage", four_wire=four_wire, off_state="input off")

    def local_commands(self) -> tuple[str, ...]:
        return self.local

    def set_voltage(self, voltage: float) -> None:
        self._require_voltage(voltage)
        self.apply({":VOLT": voltage}, step=_VOLTAGE_STEP)

    def measure(self) -> SourceReading:
        # Numbers have no fixed form; the input's state comes last and proves them whole.
        return self.link.query(
            ":MEAS:VOLT?;:MEAS:CURR?;:INP?", self._parse_reading, seconds=0.2, repeatable=True
        )

    def switch_off(self) -> None:
        self._loading = False
        self.link.force((*self.remote, ":INP OFF"))

    def is_live(self) -> bool:
        return self.ask_switch(":INP")

    def _require_voltage(self, voltage: float) -> None:
        self.require_range("the voltage", voltage, self.min_voltage, self.max_voltage, "V")

    def _select_constant_voltage(self) -> None:
        for word in self.mode_words:
            self.write(f"{self.mode} {word}")
            try:
                self.confirm({self.mode: _CONSTANT_VOLTAGE})
            except ReplyError:
                if word == self.mode_words[-1]:
                    raise
            else:
                return

    def _select_ranges(self, voltage: float) -> None:
        header, word = self.current_range_header, self.current_range_words[self._current_range]
        if header is not None:
            amps = self.link.query(f"{header} {word};{header}?", parse_number, repeatable=True)
            self.record(current_range=amps)
        if self.voltage_range_header is not None:
            # A sweep starts near Voc, its highest level. A higher one would not read back.
            fitting = (top for top in self.voltage_ranges if _HEADROOM * voltage <= top)
            volts = next(fitting, self.voltage_ranges[-1])
            self.apply({self.voltage_range_header: volts})
            self.record(voltage_range=volts)

    def _parse_reading(self, reply: str) -> SourceReading:
        *numbers, switch = split_fields(reply, 3, ";")
        values = (parse_number(field) for field in numbers)
        voltage, absorbed = (value if abs(value) < OVERFLOW else math.nan for value in values)
        flags = {
            "overflow": math.isnan(voltage + absorbed),
            "input-off": not parse_switch(switch) and self._loading,
        }
        raised = tuple(flag for flag, is_raised in flags.items() if is_raised)
        return SourceReading(voltage, -absorbed, self.clock.now(), raised)


class BK8600(ElectronicLoad):
    title = "B&K Precision 8600"
    model_pattern = r"(BK ?)?86\d\dB?"
    local = (":SYST:LOC",)


class IT8500(ElectronicLoad):
    title = "ITECH IT8500+"
    model_pattern = r"IT85\d\d.*"
    local = (":SYST:LOC",)
    mode_words = _CONSTANT_VOLTAGE  # public drivers disagree
    sense = ":SYST:SENS"
    thresholds = (":VOLT:OFF", ":VOLT:ON")
    current_range_header = None


class DL3000(ElectronicLoad):
    title = "Rigol DL3000"
    model_pattern = r"DL30\d\dA?"
    min_voltage = 0.0
    max_voltage = 150.0
    max_current = 40.0
    remote = ()
    mode = ":SOUR:FUNC"
    sense = ":SOUR:SENS"
    thresholds = (":SOUR:CURR:VON",)
    current_range_header = ":SOUR:CURR:RANG"
    voltage_range_header = ":SOUR:VOLT:RANG"
    voltage_ranges = (15.0, 150.0)


class SDL1000X(ElectronicLoad):
    title = "Siglent SDL1000X"
    model_pattern = r"SDL10\d\dX(-E)?"
    min_voltage = 0.0
    max_voltage = 150.0
    remote = ()
    mode = ":SOUR:FUNC"
    sense = ":SYST:SENS"
    current_range_header = ":SOUR:VOLT:IRANG"
    current_range_words = {"high": "30", "low": "5"}  # noqa: RUF012
    voltage_range_header = ":SOUR:VOLT:VRANG"
    voltage_ranges = (36.0, 150.0)


class Keithley2380(ElectronicLoad):
    title = "Keithley 2380"
    model_pattern = r"(MODEL )?2380.*"
    max_current = 60.0
