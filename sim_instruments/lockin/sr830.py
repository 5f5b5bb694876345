"""Stanford Research SR830 lock-in."""

import cmath
import math
import re
from typing import ClassVar

from sim_instruments.bus.instrument import Context
from sim_instruments.lockin.base import LockIn, one_three_ten

SENSITIVITIES = [digit * 10.0**power for power in range(-9, 0) for digit in (2, 5, 10)]
OUTPUT_OVERLOAD = 4
COMMAND_ERROR = 32


class SR830(LockIn):
    headroom = 1.09
    leftovers = ("HARM2;PHAS37;OFLT13;SENS3;ISRC2;ILIN3;SYNC1;IGND1;RSLP2",)
    syntax = re.compile(r"(?P<name>\*[A-Z]{3}|[A-Z]{4})(?P<query>\?)?(?P<values>[-+.\dE,]*)")
    allowed: ClassVar = {
        "SENS": range(27),
        "OFLT": range(20),
        "OFSL": range(4),
        "FMOD": range(2),
        "HARM": range(1, 20000),
        "RSLP": range(3),
        "ISRC": range(4),
        "IGND": range(2),
        "ICPL": range(2),
        "ILIN": range(4),
        "RMOD": range(3),
        "SYNC": range(2),
        "OUTX": range(2),
        "LOCL": range(3),
    }
    power_on: ClassVar = dict.fromkeys(allowed, 0) | {
        "SENS": 26,
        "OFLT": 8,
        "OFSL": 1,
        "FMOD": 1,
        "HARM": 1,
        "OUTX": 1,
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._oscillator = {"FREQ": 1e3, "SLVL": 1.0}

    @property
    def full_scale(self) -> float:
        return SENSITIVITIES[self.settings["SENS"]]

    @property
    def time_constant(self) -> float:
        return 1e-5 * one_three_ten(self.settings["OFLT"])

    @property
    def poles(self) -> int:
        return self.settings["OFSL"] + 1

    @property
    def locked(self) -> bool:
        return self.settings["FMOD"] == 0 and self.settings["HARM"] == 1

    @property
    def _frequency(self) -> float:
        internal = self.settings["FMOD"] == 1
        return self._oscillator["FREQ"] if internal else self.panel.test_signal(None)[0]

    def status_byte(self) -> int:
        return 3 | 16 * bool(self.next_reply())  # no scan and no command in progress

    def answer(self, name: str, values: list[str]) -> str:
        if name in ("OUTP", "SNAP"):
            return self._snapshot(values)
        if name in ("LIAS", "*ESR", "ERRS", "*STB"):
            status = self._read_status(name)
            return str(status >> int(values[0]) & 1 if values else status)
        if name == "*IDN":
            return "Stanford_Research_Systems,SR830,s/nSIMULATED,ver1.07"
        return f"{ {**self._oscillator, 'FREQ': self._frequency, 'PHAS': self.phase}[name]:g}"

    def _snapshot(self, items: list[str]) -> str:
        if not 1 <= len(items) <= 6:
            raise ValueError(items)
        outputs = self.read_outputs()
        polar = (abs(outputs), math.degrees(cmath.phase(outputs)))
        auxiliary = [0.0] * 4
        numbered = dict(
            enumerate([outputs.real, outputs.imag, *polar, *auxiliary, self._frequency], start=1)
        )
        return ",".join(f"{numbered[int(item)]:.5e}" for item in items)

    def overflowed(self, reply: str) -> str:
        self.was_overloaded = True
        return ",".join([self.overflow_text, *reply.split(",")[1:]])

    def _read_status(self, name: str) -> int:
        """Return a status byte. Its bits latch until they are read."""
        if name == "LIAS":
            overloaded, self.was_overloaded = self.was_overloaded or self.overloaded, False
            return OUTPUT_OVERLOAD * overloaded
        if name == "*ESR":
            refused, self.refused = self.refused, False
            return COMMAND_ERROR * refused
        return self.status_byte() if name == "*STB" else 0

    def obey(self, name: str, values: list[str]) -> None:
        if name in self._oscillator:
            self._oscillator[name] = float(values[0])
        elif name == "PHAS":
            self.phase = math.remainder(float(values[0]), 360)
        elif name == "APHS":
            self.phase = math.remainder(self.phase + math.degrees(cmath.phase(self.signal)), 360)
        elif name == "AGAN":
            too_small = sum(size < abs(self.signal) for size in SENSITIVITIES)
            self.settings["SENS"] = min(too_small, len(SENSITIVITIES) - 1)
        elif name == "*RST":
            self.settings, self.phase = dict(self.power_on), 0.0
        elif name == "*CLS":
            self.refused = self.was_overloaded = False
        elif name == "OEXP":
            if float(values[1]) or int(values[2]):  # offset and expansion are not simulated
                raise ValueError(values)
        elif name != "ARSV":
            raise ValueError(name)
