"""Keithley 2401 SourceMeter, after the Series 2400 User's Manual (2400S-900-01).

Three commands are never sent. ``:MEAS?`` and ``:CONF`` reset the compliance and switch the output
on. ``*RST`` selects the normal off state, which leaves a lit cell loaded.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate

from drivers.bus.base import number, parse_number
from drivers.bus.link import Link
from drivers.bus.scpi import IDENTITY_FENCE, OVERFLOW, ScpiDriver, Value, join, spell
from drivers.bus.settings import Wire
from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceReading, SourceSetup

_CHUNK_SECONDS = 0.25
_LONGEST_TIMED_DELAY = 0.2  # longer ones are waited on the clock, where Stop can end them
_LONGEST_LIST = 100
_OVER_RANGE = 1.05
_ELEMENTS = 4  # voltage, current, time, status
_CHARACTERS_PER_POINT = 14 * _ELEMENTS + 10  # the reading, and its level in the list
_NUMBER_FORM = r"[+-]\d\.\d{6}E[+-]\d\d"
_BOTH_MEASURED = 1 << 11 | 1 << 12
_STATUS_FLAGS = {"overflow": 1 << 0, "compliance": 1 << 3 | 1 << 16, "overvoltage": 1 << 4}
_TERMINALS = {"front": "FRON", "rear": "REAR"}
_SWITCH_OFF = (":ABOR", ":OUTP:SMOD HIMP", ":OUTP OFF")

# Without *RST, whatever the last user may have left is put right by name.
_KNOWN_STATE = (
    (
        "*CLS",
        ":SOUR:CLE:AUTO OFF",
        ":TRAC:FEED:CONT NEV",
        ":ARM:COUN 1",
        ":ARM:SOUR IMM",
        ":TRIG:SOUR IMM",
        ":TRIG:DEL 0",
        ":FORM:DATA ASC",
        ":FORM:ELEM VOLT,CURR,TIME,STAT",
    ),
    (
        ":SENS:FUNC:CONC OFF",  # drops resistance, whose automatic mode takes over the source
        ":SENS:FUNC:CONC ON",
        ':SENS:FUNC "VOLT:DC","CURR:DC"',
        ":SENS:AVER OFF",
        ":SYST:AZER:STAT ON",
        ":SOUR:SWE:RANG FIX",
        ":SOUR:SWE:CAB NEV",
    ),
)
# What would make the next program, or the OUTPUT key, source something that it did not ask for.
_PLAIN_STATE = (
    ":SOUR:FUNC VOLT",
    ":SOUR:VOLT:MODE FIX",
    ":SOUR:CURR:MODE FIX",
    ":SOUR:VOLT 0",
    ":SOUR:VOLT:RANG:AUTO ON",
    ":SENS:CURR:RANG:AUTO ON",
    ":TRIG:COUN 1",
    ":SYST:RSEN OFF",
)

_Row = tuple[float, float, float, int]  # as in _ELEMENTS


@dataclass(frozen=True)
class _Quantity:
    word: str
    unit: str
    ranges: tuple[float, ...]
    least_compliance: float
    most: float

    def range_for(self, value: float) -> float:
        return next(top for top in self.ranges if value <= top * _OVER_RANGE * (1 + 1e-12))


_VOLTAGE = _Quantity("VOLT", "V", (0.2, 2.0, 20.0), 200e-6, 21.0)
_CURRENT = _Quantity("CURR", "A", (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0), 1e-9, 1.05)
_SOURCED_AND_LIMITED = {"voltage": (_VOLTAGE, _CURRENT), "current": (_CURRENT, _VOLTAGE)}


class Keithley2401(ScpiDriver):
    """A source-meter. ``line_frequency`` only times the readings: the 2401 senses the mains."""

    title = "Keithley 2401"
    evidence = "Commands and replies are from the Series 2400 manual and from public drivers."
    wire = Wire(serial_termination="\r", serial_break=b"\x03", fence=IDENTITY_FENCE)
    model_pattern = r"(MODEL )?2401"
    max_voltage = _VOLTAGE.most
    max_current = _CURRENT.most

    def __init__(self, link: Link, *, terminals: str = "front", line_frequency: int = 50) -> None:
        super().__init__(link)
        self.require_choice("terminals", terminals, _TERMINALS)
        self.require_choice("line_frequency", line_frequency, (50, 60))
        self._terminals = _TERMINALS[terminals]
        self._line_frequency = line_frequency
        self._setup: SourceSetup | None = None
        self._sourcing = False

    def check(self, setup: SourceSetup) -> None:
        self.require_choice("the source", setup.source, _SOURCED_AND_LIMITED)
        sourced, limited = _SOURCED_AND_LIMITED[setup.source]
        self.require_range("the largest level", setup.largest_level, 0, sourced.most, sourced.unit)
        self.require_range(
            "the compliance", setup.compliance, limited.least_compliance, limited.most, limited.unit
        )
        if setup.measure_range is not None:
            self.require_range("the range", setup.measure_range, 0, limited.most, limited.unit)
        self.require_range("NPLC", setup.nplc, 0.01, 10, "")
        self.require_range("the delay", setup.delay, 0, 1e6, "s")

    def seconds_per_point(self, setup: SourceSetup) -> float:
        # Voltage, current, and the two conversions of autozero.
        conversions = 4 * (setup.nplc / self._line_frequency + 185e-6)
        overhead = 2.3e-3 if setup.source == "voltage" else 2.65e-3
        transfer = _CHARACTERS_PER_POINT * self.link.settings.seconds_per_character
        return setup.delay + conversions + overhead + transfer

    def configure(self, setup: SourceSetup) -> None:
        self.check(setup)
        self._setup = None
        self.switch_off()
        for commands in _KNOWN_STATE:
            self.command(*commands)
        sourced, limited = _SOURCED_AND_LIMITED[setup.source]
        source, sense = f":SOUR:{sourced.word}", f":SENS:{limited.word}"
        self.command(
            f":SOUR:FUNC {sourced.word}",
            f"{source}:MODE FIX",
            f"{source} 0",
            f"{source}:RANG {number(sourced.range_for(setup.largest_level))}",
            ":SOUR:DEL:AUTO OFF",
            f":SOUR:DEL {number(_timed_delay(setup))}",
            f":ROUT:TERM {self._terminals}",
            *spell({":SYST:RSEN": setup.four_wire}),
        )
        # Range and compliance restrict each other; the lowest range suits every compliance.
        ranging = f"{sense}:RANG:AUTO ON"
        if setup.measure_range is not None:
            fixed = limited.range_for(min(setup.measure_range, setup.compliance))
            ranging = f"{sense}:RANG {number(fixed)}"
        self.command(
            f"{sense}:RANG {number(limited.ranges[0])}",
            f"{sense}:PROT {number(setup.compliance)}",
            ranging,
            f"{sense}:NPLC {number(setup.nplc)}",
        )
        self._setup = setup

    def switch_on(self, level: float) -> None:
        setup = self._checked_setup([level])
        sourced, limited = _SOURCED_AND_LIMITED[setup.source]
        expected: dict[str, Value] = {
            f":SENS:{limited.word}:PROT": setup.compliance,
            ":SOUR:FUNC": sourced.word,
            ":SYST:RSEN": setup.four_wire,
            ":ROUT:TERM": self._terminals,
            ":OUTP:SMOD": "HIMP",
        }
        self.confirm(expected)
        self._go_to(setup, level)
        self.command(":OUTP ON")
        self.confirm({":OUTP": True})
        self._sourcing = True

    def switch_off(self) -> None:
        self._sourcing = False
        self.link.force(_SWITCH_OFF, interrupt=True)

    def hand_back(self) -> None:
        self._setup = None
        self.command("*CLS", *_PLAIN_STATE)

    def is_live(self) -> bool:
        return self.ask_switch(":OUTP")

    def measure(self, level: float) -> SourceReading:
        return self._run(self._checked_setup([level]), [level])[0]

    def sweep(self, levels: Sequence[float]) -> Iterator[list[SourceReading]]:
        setup = self._checked_setup(levels)
        size = max(1, min(_LONGEST_LIST, int(_CHUNK_SECONDS / self.seconds_per_point(setup))))
        return (self._run(setup, levels[at : at + size]) for at in range(0, len(levels), size))

    def _checked_setup(self, levels: Sequence[float]) -> SourceSetup:
        if self._setup is None:
            raise self.failure("it has no set-up yet. Call configure() first.")
        sourced = _SOURCED_AND_LIMITED[self._setup.source][0]
        top = round(sourced.range_for(self._setup.largest_level) * _OVER_RANGE, 12)
        for level in levels:
            self.require_range("a level on the configured range", level, -top, top, sourced.unit)
        return self._setup

    def _go_to(self, setup: SourceSetup, level: float) -> None:
        sourced = _SOURCED_AND_LIMITED[setup.source][0]
        source = f":SOUR:{sourced.word}"
        step = 5e-5 * sourced.range_for(setup.largest_level)
        self.confirm({source: level}, f"{source}:MODE FIX", *spell({source: level}), step=step)

    def _run(self, setup: SourceSetup, levels: Sequence[float]) -> list[SourceReading]:
        if not self._sourcing:
            raise self.failure("its output is off. Call switch_on() first.")
        waited = setup.delay - _timed_delay(setup)
        if waited:
            self._go_to(setup, levels[0])
            self.clock.sleep(waited)
        message = _run_message(_SOURCED_AND_LIMITED[setup.source][0].word, levels)
        seconds = len(levels) * (self.seconds_per_point(setup) - waited)
        start = self.clock.now() + len(message) * self.link.settings.seconds_per_character
        rows = self._fetch(message, len(levels), seconds)
        times = _bench_times(rows, start, self.clock.now())
        return [_reading(row, time) for row, time in zip(rows, times, strict=True)]

    def _fetch(self, message: str, count: int, seconds: float) -> list[_Row | None]:
        """Run the points once only: a second pass would change a hysteretic cell's history."""

        def parse(reply: str) -> list[_Row | None]:
            rows = _parse_rows(reply, count)
            if None in rows or reply.count(",") != count * _ELEMENTS - 1:
                raise ValueError(f"expected {count} whole readings of voltage and current")
            return rows

        try:
            with self.explaining_silence():
                return self.link.query(message, parse, seconds=seconds)
        except ReplyError as damaged:
            # It did answer, so the readings it holds are these and not older ones.
            with suppress(LinkError, ReplyError):
                return self.link.query(":FETC?", parse, seconds=seconds)
            rows = _parse_rows(damaged.reply, count)
            if not any(rows):
                raise
            return rows


def _timed_delay(setup: SourceSetup) -> float:
    return setup.delay if setup.delay <= _LONGEST_TIMED_DELAY else 0.0


def _run_message(word: str, levels: Sequence[float]) -> str:
    source = f":SOUR:{word}"
    first = f"{source} {number(levels[0])}"
    read = join(f":TRIG:COUN {len(levels)}", ":SYST:TIME:RES", ":READ?")
    if len(levels) == 1:
        return join(f"{source}:MODE FIX", first, read)
    # Around a list the output rests at the fixed level, so that level follows the sweep.
    values = ",".join(number(level) for level in levels)
    last = f"{source} {number(levels[-1])}"
    return join(first, f":SOUR:LIST:{word} {values}", f"{source}:MODE LIST", read, last)


def _parse_rows(reply: str, count: int) -> list[_Row | None]:
    """Return each reading, or None where it is damaged."""
    fields = reply.split(",")
    rows = [_parse_row(fields[at : at + _ELEMENTS]) for at in range(0, len(fields), _ELEMENTS)]
    if len(fields) != count * _ELEMENTS and None in rows:
        # With commas lost or gained, nothing after the damage has a sure place.
        rows = rows[: rows.index(None)]
    return (rows + [None] * count)[:count]


def _parse_row(fields: Sequence[str]) -> _Row | None:
    try:
        voltage, current, time, status = (parse_number(field, _NUMBER_FORM) for field in fields)
    except ValueError:
        return None
    is_status = status.is_integer() and 0 <= status < 1 << 24
    # A quantity that was not measured shows its programmed value.
    if not is_status or int(status) & _BOTH_MEASURED != _BOTH_MEASURED or not 0 <= time < 1e5:
        return None
    return voltage, current, time, int(status)


def _bench_times(rows: Sequence[_Row | None], start: float, end: float) -> list[float]:
    """Place the instrument's time stamps within the exchange, even if its clock runs fast."""
    stamps = list(accumulate((row[2] if row else 0.0 for row in rows), max))
    start = min(start, end)
    squeeze = (end - start) / stamps[-1] if stamps[-1] > end - start else 1.0
    return [start + squeeze * stamp for stamp in stamps]


def _reading(row: _Row | None, time: float) -> SourceReading:
    if row is None:
        return SourceReading(math.nan, math.nan, time, ("garbled",))
    voltage, current = (value if abs(value) < OVERFLOW else math.nan for value in row[:2])
    status = row[3] | (_STATUS_FLAGS["overflow"] if math.isnan(voltage + current) else 0)
    flags = tuple(flag for flag, bits in _STATUS_FLAGS.items() if status & bits)
    return SourceReading(voltage, current, time, flags)
