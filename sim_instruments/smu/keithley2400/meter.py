"""The Keithley 2400 family: its exchanges, its trigger model and its readings."""

import math
from collections.abc import Generator

from sim_instruments.bus.instrument import Context, SerialFormat, Waits, Work
from sim_instruments.bus.scpi import command
from sim_instruments.bus.scpi_syntax import ScpiError, match_header, split_message
from sim_instruments.smu.channel import Sensed
from sim_instruments.smu.keithley2400.buffer import Keithley2400Buffer, Reading
from sim_instruments.smu.ranges import OVERFLOW, Range
from sim_instruments.smu.scpi_meter import ANY_FUNCTION, MOST_POINTS, NOT_MEASURED

EXCHANGE_TIME = 0.012  # beyond the conversions; a level in the same message is part of it
LEVEL_TIME, LEVEL_TIME_WITH_AUTORANGE = 0.007, 0.010
INPUT_BUFFER_SIZE = 2048
STOPPING_COMMANDS = ("ABORt", "*RST", "SYSTem:PRESet")
FIRMWARE = {"keithley2401": "A01 Aug 25 2011 12:57:43/A02  /T/K"}
USUAL_FIRMWARE = "C34 Sep 21 2016 15:30:00/A02  /U/M"

# Bits of a reading's status word, then of the measurement event register.
OVER_RANGE, REAL_COMPLIANCE, OVERVOLTAGE, RANGE_COMPLIANCE = 1, 1 << 3, 1 << 4, 1 << 16
MEASURED_BITS = {"VOLT": 1 << 11, "CURR": 1 << 12, "RES": 1 << 13}
SOURCED_BITS = {"VOLT": 1 << 14, "CURR": 1 << 15}
READING_EVENT, OVERFLOW_EVENT, COMPLIANCE_EVENT = 1 << 6, 1 << 7, 1 << 14


class Keithley2400(Keithley2400Buffer):
    break_bytes = b"\x03\x18"
    serial_format = SerialFormat(9600)
    leftovers = (
        ":SOUR:VOLT 1.5;:SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 5,10;:SOUR:CURR:MODE SWE",
        ":SENS:CURR:PROT 1;:SENS:CURR:RANG 1E-6;:SENS:CURR:RANG:AUTO:LLIM 1;:SENS:CURR:NPLC 10",
        ":SENS:AVER:COUN 100;:SENS:AVER ON;:SYST:RSEN ON;:ROUT:TERM REAR;:SYST:LFR 60",
        ":SOUR:CLE:AUTO ON;:ARM:SOUR BUS;:TRIG:COUN 7;:TRIG:DEL 2;:SOUR:SWE:CAB EARL",
        ":FORM:ELEM RES;:FORM:DATA REAL,32;:OUTP:SMOD ZERO;:NONSENSE",
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        firmware = FIRMWARE.get(self.model, USUAL_FIRMWARE)
        self.identity = f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model[-4:]},SIMULATED,{firmware}"
        self._readings: list[Reading] = []
        self._time_origin = self._ready_time = self.panel.time
        self._level_time = 0.0
        self._owes_reply = self._awaits_bus = False

    def restart(self) -> None:
        super().restart()
        self._readings = []
        self._time_origin = self.panel.time

    def split_messages(self, data: bytes, link: str) -> tuple[list[str], bytes]:
        """On RS-232 only CR ends a message."""
        return super().split_messages(data.replace(b"\n", b" ") if link == "serial" else data, link)

    @property
    def _uses_488_1(self) -> bool:
        return self.options["PROTOCOL"] == "488.1"

    def execute(self, message: str) -> Work:
        """Settings act at once. The time that they take holds up the next reading or reply."""
        self.remote = True
        self._owes_reply, self._level_time = "?" in message, 0.0
        if len(message) > INPUT_BUFFER_SIZE:
            self.queue_error(-363)
            return None
        joined_query = self._owes_reply and len(split_message(message)) > 1
        if joined_query and self._uses_488_1 and self.client.link != "serial":
            self.queue_error(-102)
            return None
        reply = yield from super().execute(message)
        if reply is not None:
            rest = max(EXCHANGE_TIME - self._level_time, 0.0)
            yield max(self._ready_time - self.panel.time, 0.0) + rest
        return reply

    def set_level(self, name: str, level: float) -> None:
        super().set_level(name, level)
        seconds = LEVEL_TIME_WITH_AUTORANGE if self.functions[name].source_auto else LEVEL_TIME
        self._level_time += seconds
        self._ready_time = max(self._ready_time, self.panel.time) + seconds

    def free_run_message(self) -> str | None:
        return ":READ?" if self._uses_488_1 else None

    def _switch_on(self) -> None:
        if self.output_blocked:
            raise ScpiError(802)
        self.output_on = True

    def trigger_message(self) -> str:
        return "*TRG"

    def interrupt(self, message: str) -> bool:
        words = next((unit.words for unit in split_message(message)), ())
        if words == ("*TRG",) and self._awaits_bus:
            self.step()
            return True
        # An abort sent behind a pending query waits its turn; only device clear gets through.
        stops = any(match_header(pattern, words) is not None for pattern in STOPPING_COMMANDS)
        if stops and not self._owes_reply:
            self.cancel_work()
        return False

    @command("ABORt", "TRIGger:CLEar")
    def _stay_idle(self) -> None:
        """Nothing is left to do: a run has ended before any command gets its turn."""

    @command("SYSTem:LOCal")
    def _leave_remote(self) -> None:
        """This works on RS-232 only. GPIB has its own go-to-local message."""
        self.remote = not self.client.streams

    @command("*TRG")
    def _unexpected_trigger(self) -> None:
        raise ScpiError(-211)

    @command("SYSTem:PRESet")
    def _preset(self) -> None:
        self.reset()

    @command("SOURce:CLEar[:IMMediate]")
    def _switch_off(self) -> None:
        self.output_on = False

    @command("SYSTem:TIME:RESet")
    def _reset_time(self) -> None:
        self._time_origin = self.panel.time

    @command("SYSTem:TIME?")
    def _time(self) -> float:
        return (self.panel.time - self._time_origin) % 1e5

    @command("CONFigure:" + ANY_FUNCTION)
    def _configure(self, *names: str) -> None:
        """Put the function back to its reset values, compliance included, and switch on."""
        if not MEASURED_BITS.keys() >= set(names):
            raise ScpiError(-108)
        self.measured = set(names)
        for name in self.measured & self.functions.keys():
            self.functions[name].reset_measurement()
        self.nplc, self.autozero, self.feed_control = 1.0, True, "NEV"
        self.arm_count = self.trigger_count = 1
        self.arm_source = self.trigger_source = "IMM"
        self.trigger_delay = 0.0
        self._switch_on()

    @command("MEASure?", f"MEASure:{ANY_FUNCTION}?")
    def _measure(self, name: str | None = None) -> Work:
        self._configure(*([name] if name else self.measured))
        return (yield from self._read())

    @command("READ?")
    def _read(self) -> Work:
        yield from self._initiate()
        return self._fetch()

    @command("FETCh?")
    def _fetch(self) -> str:
        return self.encode(self._readings)

    @command("INITiate[:IMMediate]")
    def _initiate(self) -> Waits:
        if not (self.output_on or self.auto_off):
            raise ScpiError(803)
        if self.arm_count * self.trigger_count > MOST_POINTS:
            raise ScpiError(-221)
        plan = self.planned_levels()
        self._readings = []
        if self.time_resets:
            self._reset_time()
        try:
            yield from self._run(plan)
        finally:
            self.channel.swept, self._awaits_bus = None, False
            self.output_on = self.output_on and not self.auto_off

    def _run(self, plan: list[tuple[float, Range]]) -> Waits:
        if self._ready_time > self.panel.time:
            yield self._ready_time - self.panel.time
        started = self.panel.time
        for arm in range(self.arm_count):
            yield from self._await_arm(started + arm * self.arm_timer)
            for _ in range(self.trigger_count):
                sensed = yield from self._source_and_wait(plan[len(self._readings) % len(plan)])
                reading = self._take_reading(sensed)
                self.output_on = self.output_on and not self.auto_off
                limited = bool(int(reading["STAT"]) & (REAL_COMPLIANCE | RANGE_COMPLIANCE))
                abort = self.sweep_abort if limited and len(plan) > 1 else "NEV"
                if abort != "EARL":
                    self._keep(reading, limited)
                if abort != "NEV":
                    return

    def _await_arm(self, timer_due: float) -> Waits:
        if self.arm_source == "TIM":
            yield max(timer_due - self.panel.time, 0.0)
        elif self.arm_source != "IMM":
            self._awaits_bus = self.arm_source == "BUS"
            yield math.inf
            self._awaits_bus = False
        if self.trigger_source != "IMM":
            yield math.inf  # nothing is plugged into the trigger link

    def _source_and_wait(self, setting: tuple[float, Range]) -> Generator[float, None, Sensed]:
        channel = self.channel
        if self.trigger_delay:
            yield self.trigger_delay
            channel.measuring_time += self.trigger_delay
        channel.swept = setting
        if self.auto_off:
            self._switch_on()
        autorange = bool(self.measured & {channel.limited_name, "RES"})
        function = channel.limited_function
        if autorange and function.sense_auto and self.range_change_mode == "MULT":
            needed = function.range_for(channel.sense().value(channel.limited_name))
            function.sense_range = max(function.sense_range, needed)
        seconds = self._settling_time() + self._conversion_time()
        return (yield from channel.acquire(seconds, autorange=autorange))

    def _settling_time(self) -> float:
        if not self.auto_delay:
            return self.source_delay
        size = self.functions["CURR"].sense_range.size
        return 0.003 if size <= 1e-6 else 0.002 if size <= 1e-5 else 0.001

    def _conversion_time(self) -> float:
        functions = 2 if "RES" in self.measured else max(len(self.measured), 1)
        conversions = functions + 2 * self.autozero
        if self.filter_on and self.filter_type == "REP":
            conversions *= self.filter_count
        overhead = (1.85e-3 if self.autozero else 0.35e-3) + 0.5e-3 * (functions - 1)
        overhead += 0.35e-3 * (self.sourced == "CURR")
        return overhead + conversions * (self.nplc / self.line_frequency + 185e-6)

    def _take_reading(self, sensed: Sensed) -> Reading:
        voltage, current = self._element("VOLT", sensed), self._element("CURR", sensed)
        resistance = NOT_MEASURED
        if "RES" in self.measured:
            usable = current and max(voltage, current) < OVERFLOW
            resistance = voltage / current if usable else OVERFLOW
        status = self._status_word(sensed.limited) | OVER_RANGE * (OVERFLOW in (voltage, current))
        time = self._time()
        return {"VOLT": voltage, "CURR": current, "RES": resistance, "TIME": time, "STAT": status}

    def _element(self, name: str, sensed: Sensed) -> float:
        if name not in self.measured and "RES" not in self.measured:
            # The programmed level, which is wrong in compliance.
            return self.channel.source_setting[0] if name == self.sourced else NOT_MEASURED
        line_cycles = self.nplc * (self.filter_count if self.filter_on else 1)
        return self.channel.convert(name, sensed, line_cycles)

    def _status_word(self, limited: bool) -> int:
        status = SOURCED_BITS[self.sourced] + sum(MEASURED_BITS[name] for name in self.measured)
        status |= self.filter_on << 1 | (self.terminals == "FRON") << 2
        status |= self.null_on << 6 | self.auto_ohms << 10 | self.four_wire << 22
        if limited:
            by_range = self.channel.clamp < self.channel.limited_function.limit
            status |= RANGE_COMPLIANCE if by_range else REAL_COMPLIANCE
        return status | OVERVOLTAGE * self.channel.at_overvoltage

    def _keep(self, reading: Reading, limited: bool) -> None:
        self._readings.append(reading)
        overflow = OVERFLOW_EVENT * (int(reading["STAT"]) & OVER_RANGE)
        self.store(reading, READING_EVENT | overflow | COMPLIANCE_EVENT * limited)
