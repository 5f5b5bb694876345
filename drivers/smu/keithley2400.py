"""Driver for the Keithley 2400 family, after the Series 2400 User's Manual (2400S-900-01).

Three commands are never sent. ``:MEAS?`` and ``:CONF`` reset the compliance and switch the output
on. ``*RST`` selects an off state that loads a lit cell, and moves a shutter on the digital port.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from drivers.bus.base import number
from drivers.bus.scpi import (
    IDENTITY_MARKER,
    Value,
    join,
    parse_switch,
    serial_local_commands,
    spell,
)
from drivers.bus.settings import Wire
from drivers.errors import LinkError, ReplyError
from drivers.roles import SourceReading, SourceSetup
from drivers.smu.keithley2400_models import MODELS
from drivers.smu.keithley2400_replies import ELEMENTS, Row, bench_times, parse_rows, status_flags
from drivers.smu.plan import Plan, judged
from drivers.smu.scpi import KeithleyWithTerminals, words

_CHUNK_SECONDS = 0.25
_EXCHANGE_SECONDS = 0.012
_LONGEST_TIMED_DELAY = 0.2  # longer ones are waited on the clock, where Stop can end them
_LONGEST_LIST = 100
_CHARACTERS_PER_POINT = 14 * ELEMENTS + 10  # the reading, and its level in the list
_SWITCH_OFF = (":ABOR", ":OUTP:SMOD HIMP", ":OUTP OFF")

# Without *RST, whatever the last user may have left is put right by name.
_KNOWN_STATE = (
    (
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
        ":CALC2:NULL:STAT OFF",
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


class Keithley2400(KeithleyWithTerminals):
    title = "Keithley 2400 family"
    evidence = "Commands and replies are from the Series 2400 manual and from public drivers."
    wire = Wire(serial_termination="\r", serial_break=b"\x03", marker=IDENTITY_MARKER)
    models = MODELS
    model_pattern = rf"(?:MODEL )?({'|'.join(MODELS)})(?:-C)?"

    def seconds_per_point(self, setup: SourceSetup) -> float:
        exchanges = 1 if setup.delay <= _LONGEST_TIMED_DELAY else 2
        share = exchanges * _EXCHANGE_SECONDS / self._chunk_size(setup)
        return self._seconds_in_a_list(setup) + share

    def state_is_intact(self) -> bool:
        self._ask_protocol()
        return super().state_is_intact()

    def local_commands(self) -> tuple[str, ...]:
        return serial_local_commands(self.link)

    def _ask_protocol(self) -> None:
        """Under the 488.1 protocol of GPIB, a query must be alone in its message."""
        if self.link.settings.transport in ("bus", "prologix"):
            self.link.lone_queries = True  # this suits both, should old firmware not answer
            with suppress(LinkError, ReplyError):
                self.link.lone_queries = not self.link.query(":SYST:MEP?", parse_switch)

    def _send_off(self) -> None:
        self.link.force(_SWITCH_OFF, interrupt=True)

    def _send_known_state(self) -> None:
        self._ask_protocol()
        if self._model_name == "2430":
            self.command(":SOUR:FUNC:SHAP DC", ":OUTP:SMOD HIMP")  # pulse mode refuses the second
        for commands in _KNOWN_STATE:
            self.command(*commands)
        self.record(
            terminals=self._terminals,
            off_state="high impedance",
            autozero=True,
            filter=False,
            relative_offset=False,
            lone_queries=self.link.lone_queries,
        )

    def _send_source(self, plan: Plan) -> None:
        sourced = words(plan)[0]
        source = f":SOUR:{sourced}"
        self.command(
            f":SOUR:FUNC {sourced}",
            f"{source}:MODE FIX",
            f"{source} 0",
            # A limit left from before could pass the power limit on the new source range.
            f":SENS:{words(plan)[1]}:RANG {number(plan.lowest_range)}",
            f":SENS:{words(plan)[1]}:PROT {number(plan.lowest_range)}",
            f"{source}:RANG {number(plan.source_range)}",
            f":SOUR:VOLT:PROT {number(plan.protection) if plan.protection else 'NONE'}",
            f":ROUT:TERM {self._terminals_word}",
            *spell({":SYST:RSEN": plan.setup.four_wire}),
        )

    def _send_measuring(self, plan: Plan, old: Plan | None) -> None:
        sense = f":SENS:{words(plan)[1]}"
        commands = []
        if old is not None and plan.limit < old.limit:
            # A limit may not be far below the range, nor a range above the limit.
            commands.append(f"{sense}:RANG {number(plan.limited.holding(plan.limit))}")
        commands.append(f"{sense}:PROT {number(plan.limit)}")
        if plan.measure_range is None:
            commands.append(f"{sense}:RANG:AUTO:LLIM {number(plan.lowest_range)}")
            commands.append(f"{sense}:RANG:AUTO ON")
        else:
            commands.append(f"{sense}:RANG {number(plan.measure_range)}")
        self.command(
            *commands,
            f"{sense}:NPLC {number(plan.setup.nplc)}",
            ":SOUR:DEL:AUTO OFF",
            f":SOUR:DEL {number(_timed_delay(plan.setup))}",
        )

    def _confirm_settings(self, plan: Plan) -> None:
        sourced, limited = words(plan)
        expected: dict[str, Value] = {
            f":SENS:{limited}:PROT": plan.limit,
            ":SOUR:FUNC": sourced,
            ":SYST:RSEN": plan.setup.four_wire,
            ":ROUT:TERM": self._terminals_word,
            ":OUTP:SMOD": "HIMP",
        }
        self.confirm(expected)

    def _before_level(self, plan: Plan, level: float) -> tuple[str, ...]:
        return (f":SOUR:{words(plan)[0]}:MODE FIX",)

    def _send_plain_state(self) -> None:
        self._ask_protocol()
        self.command(*_PLAIN_STATE)

    def _seconds_in_a_list(self, setup: SourceSetup) -> float:
        # Voltage, current, and the two conversions of autozero.
        conversions = 4 * (setup.nplc / self._line_frequency + 185e-6)
        overhead = 2.3e-3 if setup.source == "voltage" else 2.65e-3
        transfer = _CHARACTERS_PER_POINT * self.link.settings.seconds_per_character
        return setup.delay + conversions + overhead + transfer

    def _chunk_size(self, setup: SourceSetup) -> int:
        if setup.stop_at_compliance:
            return 1  # the manual does not say what a list that is cut short sends
        return max(1, min(_LONGEST_LIST, int(_CHUNK_SECONDS / self._seconds_in_a_list(setup))))

    def _points(self, plan: Plan, levels: Sequence[float]) -> list[SourceReading]:
        self._require_sourcing()
        waited = plan.setup.delay - _timed_delay(plan.setup)
        if waited:
            self._go_to(plan, levels[0])
            self.clock.sleep(waited)
        message = _run_message(words(plan)[0], levels)
        seconds = len(levels) * (self._seconds_in_a_list(plan.setup) - waited)
        start = self.clock.now() + len(message) * self.link.settings.seconds_per_character
        rows = self._fetch(message, len(levels), seconds)
        times = bench_times(rows, start, self.clock.now())
        return [
            judged(plan, level, row[0], row[1], time, status_flags(row[3]))
            if row
            else SourceReading(math.nan, math.nan, time, ("garbled",))
            for level, row, time in zip(levels, rows, times, strict=True)
        ]

    def _fetch(self, message: str, count: int, seconds: float) -> list[Row | None]:
        """Run the points once only: a second pass would change a hysteretic cell's history."""

        def parse(reply: str) -> list[Row | None]:
            rows = parse_rows(reply, count)
            if None in rows or reply.count(",") != count * ELEMENTS - 1:
                raise ValueError(f"expected {count} whole readings of voltage and current")
            return rows

        try:
            with self.explaining_silence():
                return self.link.query(message, parse, seconds=seconds)
        except ReplyError as damaged:
            # It did answer, so the readings it holds are these and not older ones.
            with suppress(LinkError, ReplyError):
                return self.link.query(":FETC?", parse, seconds=seconds)
            rows = parse_rows(damaged.reply, count)
            if not any(rows):
                raise
            return rows


class Keithley2401(Keithley2400):
    """The 2401 alone, whose limits are therefore known before it is asked."""

    title = "Keithley 2401"
    models = {"2401": MODELS["2401"]}  # noqa: RUF012
    model_pattern = r"(?:MODEL )?(2401)"


def _timed_delay(setup: SourceSetup) -> float:
    return setup.delay if setup.delay <= _LONGEST_TIMED_DELAY else 0.0


def _run_message(word: str, levels: Sequence[float]) -> str:
    source = f":SOUR:{word}"

    def fixed(level: float) -> str:
        # A fixed level is not valid in list mode.
        return f"{source}:MODE FIX;{source} {number(level)}"

    read = join(f":TRIG:COUN {len(levels)}", ":SYST:TIME:RES", ":READ?")
    if len(levels) == 1:
        return join(fixed(levels[0]), read)
    # Around a list the output rests at the fixed level, so that level follows the sweep.
    values = ",".join(number(level) for level in levels)
    listed = f":SOUR:LIST:{word} {values};{source}:MODE LIST"
    return join(fixed(levels[0]), listed, read, fixed(levels[-1]))
