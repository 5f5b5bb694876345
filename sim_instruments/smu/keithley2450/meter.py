"""The Keithley 2450's readings and sweeps."""

from collections import deque
from collections.abc import Generator
from typing import ClassVar, NamedTuple

from sim_instruments.bus.instrument import Context, Task, Waits, Work
from sim_instruments.bus.scpi import command
from sim_instruments.bus.scpi_syntax import (
    ERROR_TEXTS,
    ScpiError,
    Unit,
    to_choice,
    to_number,
    to_switch,
)
from sim_instruments.smu.channel import MAINS_FREQUENCY
from sim_instruments.smu.keithley2450.buffers import DEFAULT_BUFFER, Row
from sim_instruments.smu.keithley2450.settings import DESIGNS, Keithley2450Settings
from sim_instruments.smu.ranges import OVERFLOW, Range, staircase
from sim_instruments.smu.scpi_meter import ANY_FUNCTION

AUTOMATIC_DELAY = 0.001
READING_OVERHEAD = 0.0003
SWEEP = "SOURce:SWEep:VOLTage|CURRent"
# Bits of a reading's source status.
OVERVOLTAGE, READ_BACK, LIMITED, FOUR_WIRE, OUTPUT_ON = 4, 8, 32, 64, 128


class Sweep(NamedTuple):
    function: str
    settings: list[tuple[float, Range]]
    delay: float
    repeats: int
    stops_at_limit: bool
    buffer: deque[Row]


class Keithley2450(Keithley2450Settings):
    choices: ClassVar = {"LANGUAGE": ("SCPI", "TSP")}
    leftovers = (
        ":SOUR:VOLT 1.5;:SOUR:VOLT:ILIM 1;:SENS:CURR:RANG 1;:SENS:CURR:NPLC 10;:SENS:COUN 5",
        ":SENS:CURR:AVER ON;:SENS:CURR:RSEN ON;:SENS:VOLT:RSEN ON;:ROUT:TERM REAR",
        ":SOUR:VOLT:READ:BACK OFF;:SOUR:VOLT:DEL 2;:OUTP:SMOD ZERO;:SENS:FUNC 'RES'",
        ":FORM:DATA REAL;:NONSENSE",
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context, DESIGNS[context.model])
        self.identity = f"KEITHLEY INSTRUMENTS,MODEL {self.model[-4:]},SIMULATED,1.7.12b"
        self.usb_id = f"0x05E6::0x{self.model[-4:]}"
        self._next_language: str | None = None
        self._run = Task(self.panel)
        self.tasks.append(self._run)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._sweep: Sweep | None = None
        self._state = "EMPTY"

    def restart(self) -> None:
        super().restart()
        self.options["LANGUAGE"] = self._next_language or self.options["LANGUAGE"]
        self._next_language = None

    def admit(self, unit: Unit) -> None:
        if self.options["LANGUAGE"] == "TSP" and not unit.words[0].startswith("*"):
            raise ScpiError(-102)

    def error_entry(self, code: int) -> str:
        details = "1;2000/01/01 00:00:00.000" if code else "0;0 0"
        return f'{code},"{ERROR_TEXTS[code]};{details}"'

    @command("*LANG?")
    def _language(self) -> str:
        return self.options["LANGUAGE"]

    @command("*LANG")
    def _set_language(self, text: str) -> None:
        self._next_language = to_choice(text, "SCPI|TSP")

    @command("READ?", "MEASure?")
    def _read(self, name: str = DEFAULT_BUFFER, *elements: str) -> Work:
        yield from self._trigger_readings(name)
        return self.encode(self.buffer(name), [-1], elements)

    @command(f"MEASure:{ANY_FUNCTION}?")
    def _measure(self, function: str, name: str = DEFAULT_BUFFER, *elements: str) -> Work:
        self._set_measured(f'"{function}"')
        return self._read(name, *elements)

    @command("TRACe:TRIGger")
    def _trigger_readings(self, name: str = DEFAULT_BUFFER) -> Waits:
        buffer = self.buffer(name)
        if self._run.running:
            raise ScpiError(-221)
        for _ in range(self.reading_count):
            buffer.append((yield from self._take_reading(0.0)))

    def _take_reading(self, extra_delay: float) -> Generator[float, None, Row]:
        channel, measured, sourced = self.channel, self.measured, self.sourced
        line_cycles = self.nplc[measured]
        line_cycles *= self.filter_count[measured] if self.filter_on[measured] else 1
        conversions = 1 + self.read_back[sourced] + 2 * self.autozero[measured]
        delay = AUTOMATIC_DELAY if self.auto_delay[sourced] else self.delay[sourced]
        seconds = conversions * line_cycles / MAINS_FREQUENCY + READING_OVERHEAD
        sensed = yield from channel.acquire(
            extra_delay + delay + seconds, autorange=measured != sourced
        )
        values = {name: channel.convert(name, sensed, line_cycles) for name in ("VOLT", "CURR")}
        usable = values["CURR"] and OVERFLOW not in values.values()
        values["RES"] = values["VOLT"] / values["CURR"] if usable else OVERFLOW
        status = READ_BACK * self.read_back[sourced] | OUTPUT_ON * self.output_on
        status |= FOUR_WIRE * channel.four_wire | OVERVOLTAGE * channel.at_overvoltage
        return {
            "READ": values[measured],
            "SOUR": values[sourced] if self.read_back[sourced] else channel.source_setting[0],
            "SOURSTAT": status | LIMITED * (sensed.limited and self.output_on),
            "STAT": 0,
            "REL": self.panel.time,
            "SEC": self.panel.time // 1,
            "FRAC": self.panel.time % 1,
        }

    @command(SWEEP + ":LINear|LOG")
    def _plan_staircase(
        self,
        function: str,
        spacing: str,
        start: str,
        stop: str,
        points: str,
        delay: str = "-1",
        count: str = "1",
        ranging: str = "BEST",
        stops_at_limit: str = "ON",
        dual: str = "OFF",
        buffer: str = DEFAULT_BUFFER,
    ) -> None:
        ends = self.value(function, start), self.value(function, stop)
        levels = staircase(*ends, round(to_number(points, 2, 1e6)), spacing == "LOG")
        levels += levels[::-1] if to_switch(dual) else []
        settings = self.functions[function].with_ranges(
            levels, to_choice(ranging, "AUTO|BEST|FIXed")
        )
        self._plan(function, settings, delay, count, stops_at_limit, buffer)

    @command(SWEEP + ":LIST")
    def _plan_list(
        self,
        function: str,
        first: str,
        delay: str = "0",
        count: str = "1",
        stops_at_limit: str = "ON",
        buffer: str = DEFAULT_BUFFER,
    ) -> None:
        source = self.functions[function]
        levels = source.levels[round(to_number(first, 1, len(source.levels))) - 1 :]
        settings = source.with_ranges(levels, "AUTO" if source.source_auto else "FIX")
        self._plan(function, settings, delay, count, stops_at_limit, buffer)

    def _plan(
        self,
        function: str,
        settings: list[tuple[float, Range]],
        delay: str,
        count: str,
        stops_at_limit: str,
        buffer: str,
    ) -> None:
        seconds = to_number(delay, -1, 10_000)
        if seconds not in (-1, 0) and seconds < 50e-6:
            raise ScpiError(-222)
        repeats, stops = round(to_number(count, 1, 2**28)), to_switch(stops_at_limit)
        self._sweep = Sweep(
            function, settings, max(seconds, 0), repeats, stops, self.buffer(buffer)
        )
        self._state = "IDLE"

    @command("INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self._run.running:
            raise ScpiError(-221)
        if self._sweep:
            self._run.start(self._run_sweep(self._sweep))

    def _run_sweep(self, sweep: Sweep) -> Waits:
        """A sweep clears its buffer and switches the output on. At its end it switches off."""
        self.sourced = sweep.function
        self._change_function(changed=False)
        sweep.buffer.clear()
        self._state = "RUNNING"
        try:
            self.channel.swept, self.output_on = sweep.settings[0], True
            for index in range(sweep.repeats * len(sweep.settings)):
                self.channel.swept = sweep.settings[index % len(sweep.settings)]
                sweep.buffer.append((yield from self._take_reading(sweep.delay)))
                if sweep.stops_at_limit and int(sweep.buffer[-1]["SOURSTAT"]) & LIMITED:
                    break
            self._state, self.output_on = "IDLE", False
        finally:
            self.channel.swept = None

    @command("ABORt")
    def _abort(self) -> None:
        if self._run.running:
            self._run.cancel()
            self._state = "ABORTED"

    @command("TRIGger:STATe?")
    def _trigger_state(self) -> str:
        return f"{self._state};{self._state};{0 if self._sweep is None else 9}"
