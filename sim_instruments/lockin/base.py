"""What the lock-in amplifiers share. The input is the scanner's common bus, and the external
reference is the LCR meter's oscillator."""

import cmath
import math
import re
from abc import abstractmethod
from typing import ClassVar

from sim_instruments.bus.instrument import Context, Instrument, Work

NOISE_DENSITY = 5e-9  # V/√Hz
RELATIVE_NOISE = 2e-5
# The input amplifier's corners give a gain and phase error that is the same on every channel.
LOW_CORNER, HIGH_CORNER = 0.5, 5e5
MOST_POLES = 4


class LockIn(Instrument):
    """Subclasses give a table of whole-number settings, and say what these mean."""

    syntax: re.Pattern[str]  # with the groups name, query and values
    allowed: ClassVar[dict[str, range]]
    power_on: ClassVar[dict[str, int]]
    headroom: float  # outputs clip at this many full scales

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = dict(self.power_on)
        self.phase = 0.0  # degrees
        self.refused = False
        self.was_overloaded = False
        self._stages = [0j] * MOST_POLES
        self.panel.filters.append(self._follow)

    @property
    @abstractmethod
    def full_scale(self) -> float: ...

    @property
    @abstractmethod
    def time_constant(self) -> float: ...

    @property
    @abstractmethod
    def poles(self) -> int: ...

    @property
    @abstractmethod
    def locked(self) -> bool:
        """Whether it detects the external reference's fundamental."""

    @abstractmethod
    def answer(self, name: str, values: list[str]) -> str:
        """Answer a query that is not in the table, or raise ValueError."""

    @abstractmethod
    def obey(self, name: str, values: list[str]) -> None:
        """Carry out a command that is not in the table, or raise ValueError."""

    def restart(self) -> None:
        self.settings, self.phase = dict(self.power_on), 0.0

    def refuse(self) -> None:
        self.refused = True

    def execute(self, message: str) -> Work:
        yield from ()
        replies = []
        for text in filter(None, message.upper().replace(" ", "").split(";")):
            try:
                replies.append(self._interpret(text))
            except (ValueError, LookupError):
                self.refuse()
        if not any(replies):
            return None
        self.discard_unread()
        return self.terminator.join(filter(None, replies))

    def _interpret(self, text: str) -> str | None:
        parts = self.syntax.fullmatch(text)
        if not parts:
            raise ValueError(text)
        name, values = parts["name"], parts["values"].split(",") if parts["values"] else []
        if parts["query"]:
            return str(self.settings[name]) if name in self.allowed else self.answer(name, values)
        if name not in self.allowed:
            self.obey(name, values)
        elif len(values) == 1 and int(values[0]) in self.allowed[name]:
            self.settings[name] = int(values[0])
        else:
            raise ValueError(text)
        return None

    def _follow(self, seconds: float) -> None:
        """Take the output filter's equal poles through a time of constant input, exactly."""
        frequency, target = self.panel.test_signal(self.panel.bus_channel)
        if not (target or any(self._stages)):
            return
        target *= self.locked / (1 + LOW_CORNER / (1j * frequency))
        target /= 1 + 1j * frequency / HIGH_CORNER
        elapsed = seconds / self.time_constant
        weights = [math.exp(-elapsed) * elapsed**n / math.factorial(n) for n in range(MOST_POLES)]
        lags = [stage - target for stage in self._stages]
        self._stages = [
            target + sum(lags[stage - n] * weights[n] for n in range(stage + 1))
            for stage in range(MOST_POLES)
        ]
        self.was_overloaded |= self.overloaded

    @property
    def signal(self) -> complex:
        return self._stages[self.poles - 1] * cmath.rect(1, -math.radians(self.phase))

    @property
    def overloaded(self) -> bool:
        return max(abs(self.signal.real), abs(self.signal.imag)) > self.headroom * self.full_scale

    def read_outputs(self) -> complex:
        """Return X + jY, with noise, clipped where overloaded."""
        signal, top = self.signal, self.headroom * self.full_scale
        deviation = math.hypot(
            NOISE_DENSITY / math.sqrt(4 * self.time_constant), RELATIVE_NOISE * self.full_scale
        )
        x, y = (max(-top, min(v + self.noise(deviation), top)) for v in (signal.real, signal.imag))
        return complex(x, y)


def one_three_ten(steps: int) -> float:
    """Return 1, 3, 10, 30 and so on, for steps 0, 1, 2, 3."""
    return (3 if steps % 2 else 1) * 10.0 ** (steps // 2)
