"""The 2401's voltage and current functions: their ranges, errors and source settings."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

from sim_instruments.bus.scpi_syntax import ScpiError

SOURCE_HEADROOM = 1.05
MEASURE_HEADROOM = 1.055
OVERFLOW = 9.9e37

# An instrument fresh from calibration uses little of its one-year specification.
GAIN_SHARE = 0.05
OFFSET_SHARE = 0.01
NOISE_STEPS = 0.7  # rms, in steps of the display, at 1 NPLC


class Range(NamedTuple):
    """A range, with the data sheet's resolution and measuring accuracy."""

    size: float
    source_step: float
    measure_step: float
    gain_percent: float
    offset: float

    @property
    def top(self) -> float:
        return round(self.size * SOURCE_HEADROOM, 12)


VOLTAGE_RANGES = (
    Range(0.2, 5e-6, 1e-6, 0.012, 300e-6),
    Range(2.0, 50e-6, 10e-6, 0.012, 300e-6),
    Range(20.0, 500e-6, 100e-6, 0.015, 1.5e-3),
)
CURRENT_RANGES = (
    Range(1e-6, 50e-12, 10e-12, 0.029, 300e-12),
    Range(1e-5, 500e-12, 100e-12, 0.027, 700e-12),
    Range(1e-4, 5e-9, 1e-9, 0.025, 6e-9),
    Range(1e-3, 50e-9, 10e-9, 0.027, 60e-9),
    Range(1e-2, 500e-9, 100e-9, 0.035, 600e-9),
    Range(1e-1, 5e-6, 1e-6, 0.055, 6e-6),
    Range(1.0, 50e-6, 10e-6, 0.22, 570e-6),
)
TOPS = {span: span.top for span in VOLTAGE_RANGES + CURRENT_RANGES}


class Converter:
    """Turns true values into readings, with this unit's own gain and offset on each range."""

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._errors = {
            span: (
                1 + chance.uniform(-1, 1) * GAIN_SHARE * span.gain_percent / 100,
                chance.uniform(-1, 1) * OFFSET_SHARE * span.offset,
            )
            for span in TOPS
        }

    def read(self, value: float, span: Range, line_cycles: float) -> float:
        if abs(value) > span.size * MEASURE_HEADROOM:
            return OVERFLOW
        gain, offset = self._errors[span]
        deviation = NOISE_STEPS * span.measure_step / line_cycles**0.5
        return value * gain + self._chance.gauss(offset, deviation)


@dataclass
class Function:
    """The settings that exist once for voltage and once for current."""

    ranges: tuple[Range, ...]
    least_limit: float
    default_limit: float
    level: float = 0.0
    mode: str = "FIX"
    start: float = 0.0
    stop: float = 0.0
    levels: list[float] = field(default_factory=lambda: [0.0])
    source_auto: bool = True

    def __post_init__(self) -> None:
        self.top = self.ranges[-1].top
        self.reset_measurement()
        self.source_range = self.sense_range

    def reset_measurement(self) -> None:
        self.limit = self.default_limit
        self.sense_auto = True
        self.sense_range = self.range_for(self.limit)

    def range_for(self, value: float) -> Range:
        for span in self.ranges:
            if abs(value) <= TOPS[span]:
                return span
        return self.ranges[-1]

    @property
    def clamp(self) -> float:
        """The lower of the compliance and the top of a fixed measure range."""
        return self.limit if self.sense_auto else min(self.limit, TOPS[self.sense_range])

    def set_level(self, level: float) -> None:
        if self.source_auto:
            self.source_range = self.range_for(level)
        elif abs(level) > self.source_range.top:
            raise ScpiError(-222)
        self.level = level

    def set_source_range(self, value: float) -> None:
        self.source_range = self.range_for(value)
        self.source_auto = False
        self.level = max(-self.source_range.top, min(self.level, self.source_range.top))

    def set_limit(self, limit: float, range_follows: bool) -> None:
        if limit < self.least_limit:
            raise ScpiError(-222)
        fixed = not (self.sense_auto or range_follows)
        if fixed and limit < 0.999e-3 * self.sense_range.size:
            raise ScpiError(822)
        self.limit = limit
        span = self.range_for(limit)
        self.sense_range = span if range_follows else min(span, self.sense_range)

    def set_sense_range(self, value: float) -> None:
        span = self.range_for(value)
        if span > self.range_for(self.limit):
            raise ScpiError(824)
        self.sense_range = span
        self.sense_auto = False

    def staircase(self, points: int, logarithmic: bool) -> list[float]:
        shares = [index / (points - 1) for index in range(points)]
        if not logarithmic:
            return [self.start + (self.stop - self.start) * share for share in shares]
        if self.start * self.stop <= 0:
            raise ScpiError(-221)
        return [self.start * (self.stop / self.start) ** share for share in shares]


def default_functions() -> dict[str, Function]:
    return {
        "VOLT": Function(VOLTAGE_RANGES, least_limit=200e-6, default_limit=21.0),
        "CURR": Function(CURRENT_RANGES, least_limit=1e-9, default_limit=105e-6),
    }
