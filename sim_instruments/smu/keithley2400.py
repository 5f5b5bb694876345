"""Keithley 2401 SourceMeter: the source, the trigger model and the readings."""

import math
from collections.abc import Generator

from sim_instruments.bus.instrument import Context, Work
from sim_instruments.bus.scpi import command
from sim_instruments.bus.scpi_syntax import ScpiError, match_header, split_message
from sim_instruments.physics.fixture import Point, Specimen
from sim_instruments.smu.keithley2400_buffer import Keithley2401Buffer, Reading
from sim_instruments.smu.keithley2400_functions import OVERFLOW, TOPS, Converter, Function, Range
from sim_instruments.smu.keithley2400_settings import ANY_FUNCTION, MOST_POINTS, SENSE

NOT_MEASURED = 9.91e37
RELAY_SETTLING = 0.015
OFF_STATE_SHARE = 0.005  # of the range, as the compliance while the output is off
STOPPING_COMMANDS = ("ABORt", "*RST", "SYSTem:PRESet")

# Bits of a reading's status word, then of the measurement event register.
OVER_RANGE, REAL_COMPLIANCE, RANGE_COMPLIANCE = 1, 1 << 3, 1 << 16
MEASURED_BITS = {"VOLT": 1 << 11, "CURR": 1 << 12, "RES": 1 << 13}
SOURCED_BITS = {"VOLT": 1 << 14, "CURR": 1 << 15}
READING_EVENT, OVERFLOW_EVENT, COMPLIANCE_EVENT = 1 << 6, 1 << 7, 1 << 14

Waits = Generator[float, None, None]


class Keithley2401(Keithley2401Buffer):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2401,SIMULATED,A01 Aug 25 2011 12:57:43/A02  /T/K"
    break_bytes = b"\x03\x18"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.measuring_time = 0.0  # delays and conversions of every reading so far
        self._converter = Converter(self.random)
        self._readings: list[Reading] = []
        self._swept: tuple[float, Range] | None = None
        self._time_origin = self._relay_settled = self.panel.time
        self._owes_reply = self._awaits_bus = False
        self.panel.drives["smu"] = self._drive
        self.panel.live_checks["smu"] = lambda: self.output_on

    @property
    def _limited_function(self) -> Function:
        return self.functions["CURR" if self.sourced == "VOLT" else "VOLT"]

    @property
    def _lead_resistance(self) -> float:
        return 0.0 if self.four_wire and self.output_on else self.panel.wiring.lead_resistance

    def _source_setting(self) -> tuple[float, Range]:
        function = self.functions[self.sourced]
        return self._swept or (function.level, function.source_range)

    def _drive(self, specimen: Specimen) -> Point:
        if not self.output_on:
            return self._drive_while_off(specimen)
        level, span = self._source_setting()
        level = round(level / span.source_step) * span.source_step
        leads, clamp = self._lead_resistance, self._limited_function.clamp
        if self.sourced == "VOLT":
            return specimen.on_voltage_source(level, leads, clamp)
        point = specimen.on_current_source(level, leads, clamp)
        most = self.functions["CURR"].top
        if abs(point.current) > most:
            return specimen.at_current(math.copysign(most, point.current))._replace(limited=True)
        return point

    def _drive_while_off(self, specimen: Specimen) -> Point:
        if self.off_state == "HIMP":
            return specimen.at_current(0.0)
        leads = self._lead_resistance
        if self.off_state == "GUAR":
            return specimen.on_current_source(0.0, leads, self._off_limit("VOLT"))
        limit = (
            self.functions["CURR"].limit if self.off_state == "ZERO" else self._off_limit("CURR")
        )
        return specimen.on_voltage_source(0.0, leads, limit)

    def _off_limit(self, name: str) -> float:
        function = self.functions[name]
        span = function.source_range if name == self.sourced else function.sense_range
        return OFF_STATE_SHARE * span.size

    def after_setting(self, name: str, changed: bool) -> None:
        super().after_setting(name, changed)
        if name == "output_on" and self.output_on:
            self._switch_on()

    def _switch_on(self) -> None:
        self.output_on = True
        self.panel.route = "smu"
        if self.off_state == "HIMP":
            self._relay_settled = self.panel.time + RELAY_SETTLING

    def execute(self, message: str) -> Work:
        self._owes_reply = "?" in message
        return super().execute(message)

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

    @command("ABORt", "TRIGger:CLEar", "SYSTem:LOCal")
    def _stay_idle(self) -> None:
        """Nothing is left to do: a run has ended before any command gets its turn."""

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

    @command(SENSE + ":PROTection:TRIPped?")
    def _tripped(self, name: str) -> bool:
        return self.output_on and name != self.sourced and self.panel.seen_by("smu").limited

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
        plan = self._plan()
        self._readings = []
        if self.time_resets:
            self._reset_time()
        try:
            yield from self._run(plan)
        finally:
            self._swept, self._awaits_bus = None, False
            self.output_on = self.output_on and not self.auto_off

    def _plan(self) -> list[tuple[float, Range]]:
        """Return the levels of a run, each with its source range."""
        function = self.functions[self.sourced]
        if function.mode == "FIX":
            return [(function.level, function.source_range)]
        levels = function.levels
        if function.mode == "SWE":
            levels = function.staircase(self.sweep_points, self.sweep_spacing == "LOG")
            levels = levels if self.sweep_direction == "UP" else levels[::-1]
        if self.sweep_ranging == "AUTO":
            return [(level, function.range_for(level)) for level in levels]
        best = function.range_for(max(map(abs, levels)))
        span = best if self.sweep_ranging == "BEST" else function.source_range
        return [(max(-TOPS[span], min(level, TOPS[span])), span) for level in levels]

    def _run(self, plan: list[tuple[float, Range]]) -> Waits:
        started = self.panel.time
        for arm in range(self.arm_count):
            yield from self._await_arm(started + arm * self.arm_timer)
            for _ in range(self.trigger_count):
                yield from self._source_and_wait(plan[len(self._readings) % len(plan)])
                reading = self._take_reading()
                self.output_on = not self.auto_off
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

    def _source_and_wait(self, setting: tuple[float, Range]) -> Waits:
        if self.trigger_delay:
            yield self.trigger_delay
        self._swept = setting
        if self.auto_off:
            self._switch_on()
        self.panel.solve()
        seconds = self._settling_time() + self._conversion_time()
        yield seconds + max(self._relay_settled - self.panel.time, 0.0)
        self.measuring_time += self.trigger_delay + seconds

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

    def _take_reading(self) -> Reading:
        point = self.panel.seen_by("smu")
        voltage = self._element("VOLT", point.voltage + point.current * self._lead_resistance)
        current = self._element("CURR", point.current)
        resistance = NOT_MEASURED
        if "RES" in self.measured:
            usable = current and max(voltage, current) < OVERFLOW
            resistance = voltage / current if usable else OVERFLOW
        status = self._status_word(point.limited) | OVER_RANGE * (OVERFLOW in (voltage, current))
        time = self._time()
        return {"VOLT": voltage, "CURR": current, "RES": resistance, "TIME": time, "STAT": status}

    def _element(self, name: str, value: float) -> float:
        level, span = self._source_setting()
        if name not in self.measured and "RES" not in self.measured:
            # The programmed level, which is wrong in compliance.
            return level if name == self.sourced else NOT_MEASURED
        if name != self.sourced:
            function = self.functions[name]
            if function.sense_auto:
                function.sense_range = function.range_for(min(abs(value), function.limit))
            span = function.sense_range
        line_cycles = self.nplc * (self.filter_count if self.filter_on else 1)
        return self._converter.read(value, span, line_cycles)

    def _status_word(self, limited: bool) -> int:
        status = SOURCED_BITS[self.sourced] + sum(MEASURED_BITS[name] for name in self.measured)
        status |= self.filter_on << 1 | (self.terminals == "FRON") << 2
        status |= self.auto_ohms << 10 | self.four_wire << 22
        if limited:
            function = self._limited_function
            status |= RANGE_COMPLIANCE if function.clamp < function.limit else REAL_COMPLIANCE
        return status

    def _keep(self, reading: Reading, limited: bool) -> None:
        self._readings.append(reading)
        overflow = OVERFLOW_EVENT * (int(reading["STAT"]) & OVER_RANGE)
        self.store(reading, READING_EVENT | overflow | COMPLIANCE_EVENT * limited)
