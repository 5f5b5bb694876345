"""Driver for the Keysight E4980A and 4284A LCR meters, with option 001 for bias of either sign."""

import math
import re
from typing import ClassVar, Literal

from drivers.bus.base import number, parse_number, split_fields
from drivers.bus.link import Link
from drivers.bus.scpi import OVERFLOW, ScpiDriver, Value, parse_switch
from drivers.lcr.base import NO_IMPEDANCE, LcrDriver
from drivers.roles import ComplexReading, Reading

_NUMBER_FORM = r"[+-]\d\.\d{5,9}E[+-]\d\d"
_LEVEL_STEP = 1e-3
_LEAST_LEVEL = 5e-3
_AS_ZEROED = "as-zeroed"
_OPERATION_COMPLETE = 1  # the event register, with no error bit beside it
_BIAS_TOLERANCE = 5e-4

# What another program may have left, and would change the readings or their timing.
_KNOWN_STATE = (
    ":DISP:PAGE MEAS",  # on the list page a trigger runs a whole sweep
    ":AMPL:ALC OFF",
    ":TRIG:DEL 0",
    ":FUNC:DEV1:MODE OFF",
    ":FUNC:DEV2:MODE OFF",
    ":CORR:LOAD:STAT OFF",
)

# Unconfirmed: the status codes, the set-up beyond function and trigger, and zeroing.
_STATUS_FLAGS = {-1: "no-data", 0: None, 1: "overload", 3: "overload"}
_SET_UP = (":FORM ASC", ":FUNC:IMP:RANG:AUTO ON", ":APER MED,1", ":INIT:CONT ON")
_ZEROING_COMMANDS = {"open": ":CORR:OPEN", "short": ":CORR:SHOR"}
_ZEROING_SECONDS = 30.0


class E4980A(ScpiDriver, LcrDriver):
    """``cable_length`` is in metres. "as-zeroed" keeps the one that the stored zeroing is for."""

    title = "Keysight E4980A"
    evidence = (
        "Frequency, level, function, bias and trigger commands follow PyMeasure's drivers. "
        "Negative bias, ranging, zeroing and the status codes are unconfirmed."
    )
    model_pattern = r"E4980AL?"
    spot_frequencies: tuple[float, ...] | None = None
    min_frequency = 20.0
    max_frequency = 2e6
    max_bias = 40.0
    bias_steps = ((4.0, 1), (8.0, 2), (20.0, 5), (math.inf, 10))
    bias_resistance = 100.0
    seconds_per_reading = 0.2
    # Automatic polarity would reverse the bias whenever it takes the cell to be forward biased.
    bias_set_up: ClassVar[tuple[str, ...]] = (":BIAS:POL:AUTO OFF",)

    def __init__(self, link: Link, *, cable_length: int | str = _AS_ZEROED) -> None:
        super().__init__(link)
        self.require_choice("cable_length", cable_length, (_AS_ZEROED, 0, 1, 2, 4))
        self._cable_length = cable_length
        self._configured = False
        self._level = _LEAST_LEVEL
        self._level_is_lowered = False
        self._has_bias_option = False

    def configure(self, level: float) -> None:
        self.require_range("the test signal", level, 1e-3, 2.0, "V")
        self._configured = False
        self.command(*_SET_UP, *_KNOWN_STATE, *self.bias_set_up)
        if self._cable_length != _AS_ZEROED:
            self.apply({":CORR:LENG": int(self._cable_length)})
        self._level = max(_LEAST_LEVEL, round(level, 3))
        settings: dict[str, Value] = {
            ":VOLT:LEV": self._level,
            ":FUNC:IMP": "RX",
            ":TRIG:SOUR": "BUS",
        }
        self.apply(settings, step=_LEVEL_STEP)
        self._configured, self._level_is_lowered = True, False
        # Zeroing belongs to the fixture and outlasts a run, so it is recorded and not changed.
        self.record(
            level=self._level,
            function="R and X",
            aperture="medium",
            measure_range="automatic",
            level_control=False,
            open_zeroing=self.ask_switch(":CORR:OPEN:STAT"),
            short_zeroing=self.ask_switch(":CORR:SHOR:STAT"),
            load_correction=False,
            cable_length=self.link.query(":CORR:LENG?", parse_number, repeatable=True),
            off_state="bias off, smallest test signal",
        )

    def state_is_intact(self) -> bool:
        self._configured = self._has_bias_option = False
        return False

    def signal_level(self) -> Reading:
        # The switch comes last so that a reply cut inside the number cannot pass.
        def parse(reply: str) -> Reading:
            level, switch = split_fields(reply, 2, ";")
            parse_switch(switch)
            if not 0 <= parse_number(level) < OVERFLOW:
                raise ValueError("expected the test signal's level")
            return Reading(float(level))

        self._restore_level()
        return self.link.query(":VOLT:LEV?;:BIAS:STAT?", parse, repeatable=True)

    def set_frequency(self, frequency: float) -> None:
        self.apply({":FREQ": self.available_frequency(frequency)})

    def set_bias(self, voltage: float) -> float:
        bias = self.bias_millivolts(voltage) / 1000
        if not self._has_bias_option:
            # Without option 001 the meter would round to 0, 1.5 or 2 V: find out with bias off.
            self.apply({":BIAS:STAT": False, ":BIAS:VOLT": -0.01}, step=_BIAS_TOLERANCE)
            self._has_bias_option = True
        self.apply({":BIAS:VOLT": bias}, step=_BIAS_TOLERANCE)
        self.apply({":BIAS:STAT": True})
        return bias

    def measure(self) -> ComplexReading:
        if not self._configured:
            raise self.failure("it has no set-up yet. Call configure() first.")
        self._restore_level()
        return self.link.query("*TRG", _parse_impedance, seconds=0.5, repeatable=True)

    def zero(self, standard: Literal["open", "short"]) -> None:
        self.require_choice("the standard", standard, _ZEROING_COMMANDS)
        command = _ZEROING_COMMANDS[standard]
        self._restore_level()
        self.write(f"*CLS;{command};*OPC")
        self.clock.sleep(_ZEROING_SECONDS)
        events = self.link.query("*ESR?", parse_number, seconds=_ZEROING_SECONDS)
        if events != _OPERATION_COMPLETE:
            reason = "; ".join(self.check_errors()) or "it did not finish"
            raise self.failure(f"{standard} zeroing failed ({reason}). Check the fixture.")
        self.apply({f"{command}:STAT": True})
        self.record(**{f"{standard}_zeroing": True})

    def switch_off(self) -> None:
        # The test signal is always on, and is 1 V rms after a reset: too much for most cells.
        self._level_is_lowered = True
        off = (":BIAS:STAT OFF", ":BIAS:VOLT 0", f":VOLT:LEV {number(_LEAST_LEVEL)}")
        self.link.force(off, interrupt=True)

    def is_live(self) -> bool:
        return self.ask_switch(":BIAS:STAT")

    def _restore_level(self) -> None:
        if self._configured and self._level_is_lowered:
            self.apply({":VOLT:LEV": self._level}, step=_LEVEL_STEP)
            self._level_is_lowered = False


class Agilent4284A(E4980A):
    """It rounds to a grid of frequencies, so only round ones that lie on the grid are offered."""

    title = "Agilent 4284A"
    model_pattern = r"4284A"
    max_frequency = 1e6
    spot_frequencies = tuple(
        float(digits * 10**decade)
        for decade in range(6)
        for digits in (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
        if 20 <= digits * 10**decade <= 1e6
    )
    bias_set_up = (":OUTP:HPOW ON",)


def _parse_impedance(reply: str) -> ComplexReading:
    # A fourth field, the bin, follows when the comparator is on.
    fields = split_fields(reply, 4 if reply.count(",") == 3 else 3)
    resistance, reactance = (parse_number(field, _NUMBER_FORM) for field in fields[:2])
    if not re.fullmatch("[+-]?[0-9]", fields[2]):
        raise ValueError("expected a status code after the two values")
    flag = _STATUS_FLAGS.get(int(fields[2]), "invalid")
    if max(abs(resistance), abs(reactance)) >= OVERFLOW:
        flag = flag or "overflow"
    if flag:
        return ComplexReading(NO_IMPEDANCE, (flag,))
    return ComplexReading(complex(resistance, reactance))
