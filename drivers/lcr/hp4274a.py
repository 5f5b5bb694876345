"""Driver for the HP 4274A LCR meter, with HP-IB (option 101) and internal bias (001 or 002)."""

import cmath
import math
import re
from functools import partial
from typing import Literal

from drivers.bus.base import parse_number, split_fields
from drivers.bus.link import Link, UnexpectedValueError
from drivers.bus.settings import Wire
from drivers.lcr.base import NO_IMPEDANCE, LcrDriver
from drivers.roles import ComplexReading, Reading

_FREQUENCIES = (100.0, 120.0, 200.0, 400.0, 1e3, 2e3, 4e3, 1e4, 2e4, 4e4, 1e5)
_FIRST_FREQUENCY_CODE = 11
_MULTIPLIERS = {"M1": 0.01, "M2": 0.1, "M3": 1.0}
_LOWEST_MULTIPLIER = "M1"
_MOST_OVERSHOOT = 1.5  # of the test signal, over the level asked for
# Deviation, high resolution, service requests and self-test off; automatic range; hold.
_SET_UP = "D0H0I0S0R31T3"
# By display A's letter: parallel C with G, and |Z| with phase for what C cannot show.
_FUNCTIONS = {"C": "A2B3C3", "Z": "A4C1"}
_ZERO_BIAS = "BI+000E-02V"  # with both signs, as the one public program for this model sends it
_BAD_CODE, _ZEROING_DONE, _ERROR = 2, 4, 8  # bits of the status byte

# Unconfirmed: everything below.
_BIAS_OPTIONS = {
    "001": (35.0, ((1.0, 1), (10.0, 10), (math.inf, 100))),
    "002": (99.9, ((math.inf, 100),)),
}
_OSCILLATOR_RESISTANCE = 100.0
_NUMBER_FORM = r"[+-]\d\.\d{4,5}E[+-]\d\d"
_STATUS_FLAGS = {"N": None, "O": "overflow", "U": "underflow", "C": "wrong-function"}
_ZEROING_CODES = {"open": "ZO", "short": "ZS"}
_ZEROING_SECONDS = 30


class HP4274A(LcrDriver):
    """An LCR meter. Its bias cannot be read back, so each reading is sent with every setting."""

    title = "HP 4274A"
    evidence = (
        "No manual was seen: the codes follow one public 4274A program and two for the 4275A. "
        "The reply's number format and status letters, and the bias ranges, are unconfirmed."
    )
    wire = Wire(connection="gpib")
    spot_frequencies = _FREQUENCIES
    min_frequency = _FREQUENCIES[0]
    max_frequency = _FREQUENCIES[-1]
    seconds_per_reading = 0.2

    def __init__(
        self,
        link: Link,
        *,
        bias_option: str = "001",
        bias_resistance: float = 100.0,
        zeroing_seconds: float = _ZEROING_SECONDS,
    ) -> None:
        super().__init__(link)
        self.require_choice("bias_option", bias_option, _BIAS_OPTIONS)
        self.require_range("bias_resistance", bias_resistance, 0, 1e6, "Ω")
        self.require_range("zeroing_seconds", zeroing_seconds, 0, 600, "s")
        self._zeroing_seconds = zeroing_seconds
        self.max_bias, self.bias_steps = _BIAS_OPTIONS[bias_option]
        self.bias_resistance = bias_resistance
        self._frequency = 1e3
        self._multiplier = _LOWEST_MULTIPLIER
        self._bias_code = _ZERO_BIAS
        self._function = "C"
        self._in_use = False
        # A device clear may bring back the power-on multiplier, up to 5 V across the cell.
        link.restore = lambda: [self._settings()] if self._in_use else []

    def read_identity(self) -> str:
        """Ask for the settings, which changes none. A 4275A would pass too: it answers alike."""
        self.link.query("K", _parse_settings, repeatable=True)
        return "HP 4274A (recognised by the form of its settings)"

    def configure(self, level: float) -> None:
        """Choose the multiplier; the level itself is a knob, so read it with ``signal_level``."""
        self.require_range("the test signal", level, 1e-3, 5.0, "V")
        self._multiplier = _LOWEST_MULTIPLIER
        # A cell that loads the oscillator now may not do so at another bias or frequency.
        unloaded = self._monitor("LV") + _OSCILLATOR_RESISTANCE * self._monitor("LA")
        knob = unloaded / _MULTIPLIERS[_LOWEST_MULTIPLIER]
        for code, factor in _MULTIPLIERS.items():
            if 0 < knob * factor <= _MOST_OVERSHOOT * level:
                self._multiplier = code
        self._apply(self._multiplier)
        self.record(
            multiplier=_MULTIPLIERS[self._multiplier], program_codes=_SET_UP, off_state="zero bias"
        )

    def signal_level(self) -> Reading:
        return Reading(self._monitor("LV"))

    def set_frequency(self, frequency: float) -> None:
        self._frequency = self.available_frequency(frequency)
        self._apply(self._frequency_code())

    def set_bias(self, voltage: float) -> float:
        millivolts = self.bias_millivolts(voltage)
        self._bias_code = _bias_code(millivolts)
        self.link.serial_poll()  # clears the bits of earlier events
        self._apply(self._bias_code, listed=False)
        if (self.link.serial_poll() or 0) & _BAD_CODE:
            raise self.failure(f"it refused {self._bias_code!r}. Check that it has a bias option.")
        return millivolts / 1000

    def measure(self) -> ComplexReading:
        reading = self._measure(self._function)
        if not reading.flags:
            return reading
        other = "Z" if self._function == "C" else "C"
        if (second := self._measure(other)).flags:
            return reading
        self._function = other
        return second

    def zero(self, standard: Literal["open", "short"]) -> None:
        self.require_choice("the standard", standard, _ZEROING_CODES)
        can_poll = self.link.serial_poll() is not None  # also clears the bits of earlier events
        self.write(_ZEROING_CODES[standard])
        if not can_poll:
            self.clock.sleep(self._zeroing_seconds)
            self.link.query("K", _parse_settings, seconds=_ZEROING_SECONDS, repeatable=True)
            return
        for _ in range(_ZEROING_SECONDS):
            self.clock.sleep(1.0)
            status = self.link.serial_poll() or 0
            if status & (_BAD_CODE | _ERROR):
                raise self.failure(
                    f"{standard} zeroing failed. Check that the fixture is {standard}."
                )
            if status & _ZEROING_DONE:
                return
        raise self.failure(f"{standard} zeroing did not end within {_ZEROING_SECONDS} s.")

    def switch_off(self) -> None:
        """Set zero bias and the smallest test signal; neither can be switched off."""
        self._bias_code = _ZERO_BIAS
        self._multiplier = _LOWEST_MULTIPLIER
        self.link.force((_ZERO_BIAS, _LOWEST_MULTIPLIER))

    def is_live(self) -> None:
        """Prove that the meter listens. It cannot tell its bias."""
        self.identify()

    def _frequency_code(self) -> str:
        return f"F{_FIRST_FREQUENCY_CODE + _FREQUENCIES.index(self._frequency)}"

    def _settings(self) -> str:
        return f"{self._multiplier}{_SET_UP}{self._frequency_code()}{self._bias_code}"

    def _apply(self, code: str, *, listed: bool = True) -> None:
        """Send a code and ask for the settings, whose arrival shows that the code was heard."""

        def compare(reply: str) -> None:
            if code not in _parse_settings(reply) and listed:
                raise UnexpectedValueError(f"its settings, {reply!r}, do not include {code}.")

        self._in_use = True
        self.link.query(f"{code}K", compare, repeatable=True)

    def _monitor(self, code: str) -> float:
        self._in_use = True
        return self.link.query(
            self._settings() + code, _parse_level, seconds=self.seconds_per_reading, repeatable=True
        )

    def _measure(self, function: str) -> ComplexReading:
        self._in_use = True
        return self.link.query(
            f"{self._settings()}{_FUNCTIONS[function]}E",
            partial(_parse_impedance, function=function, frequency=self._frequency),
            seconds=self.seconds_per_reading,
            repeatable=True,
        )


def _bias_code(millivolts: int) -> str:
    if millivolts == 0:
        return _ZERO_BIAS
    dropped_digits = max(0, len(str(abs(millivolts))) - 3)
    sign = "-" if millivolts < 0 else "+"
    return f"BI{sign}{abs(millivolts) // 10**dropped_digits:03d}E-{3 - dropped_digits:02d}V"


def _parse_display(text: str) -> tuple[str, Reading]:
    """Return a display's function letter and value, ignoring circuit and frequency before them."""
    found = re.fullmatch(r"(?:[A-Z][ -~])?([A-Z])([A-Z])\s*([+-].*)", text)
    if not found:
        raise ValueError("expected a status letter, a function letter and a number")
    value = parse_number(found[3], _NUMBER_FORM)
    flag = _STATUS_FLAGS.get(found[1], "invalid")
    return found[2], Reading(math.nan, (flag,)) if flag else Reading(value)


def _parse_displays(reply: str) -> list[tuple[str, Reading]]:
    return [_parse_display(part) for part in split_fields(reply, 2)]


def _parse_impedance(reply: str, function: str, frequency: float) -> ComplexReading:
    (letter, first), (_, second) = _parse_displays(reply)
    if flags := tuple(dict.fromkeys(first.flags + second.flags)):
        return ComplexReading(NO_IMPEDANCE, flags)
    if letter != function or (function == "C" and reply.startswith("S")):
        raise ValueError("that is another function than the one selected")
    if function == "Z":
        return ComplexReading(cmath.rect(first.value, math.radians(second.value)))
    admittance = complex(second.value, 2 * math.pi * frequency * first.value)
    if admittance == 0:
        return ComplexReading(NO_IMPEDANCE, ("underflow",))
    return ComplexReading(1 / admittance)


def _parse_settings(reply: str) -> list[str]:
    codes = re.findall("[A-Z][0-9]{1,2}", reply)
    if not re.fullmatch("[A-Z0-9 ,;+-]+", reply) or not {code[0] for code in codes} >= set("AFT"):
        raise ValueError("expected a list of program codes")
    return codes


def _parse_level(reply: str) -> float:
    """The layout is not known: take one number, after any letters."""
    found = re.fullmatch(r"([A-Z ]*)\+?(\d*\.\d+E[+-]\d\d)", reply, re.ASCII)
    if not found or found[1].startswith("O") or float(found[2]) > 10:
        raise ValueError("expected the test signal's level")
    return float(found[2])
