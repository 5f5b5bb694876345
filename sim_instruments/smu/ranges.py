"""A source-meter's ranges, their errors, and the settings that voltage and current each have."""

import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sim_instruments.bus.scpi_syntax import ScpiError

OVERFLOW = 9.9e37

# An instrument fresh from calibration uses little of its one-year specification.
GAIN_SHARE = 0.05
OFFSET_SHARE = 0.01
NOISE_STEPS = 0.7  # rms, in steps of the display, at 1 NPLC

# The Keithley 2400's measuring accuracy by range, as per cent of the reading and an offset.
# Other ranges and models are given the nearest of these, to scale.
VOLTAGE_ACCURACY = {0.2: (0.012, 300e-6), 2.0: (0.012, 300e-6), 20.0: (0.015, 1.5e-3)}
CURRENT_ACCURACY = {
    1e-6: (0.029, 300e-12),
    1e-5: (0.027, 700e-12),
    1e-4: (0.025, 6e-9),
    1e-3: (0.027, 60e-9),
    1e-2: (0.035, 600e-9),
    1e-1: (0.055, 6e-6),
    1.0: (0.22, 570e-6),
}
MOST_RANGE_STEPS = 3  # that autorange takes at a time


class Range(NamedTuple):
    size: float
    top: float  # the most that it sources
    full_scale: float  # the most that it measures
    source_step: float
    measure_step: float
    gain_percent: float
    offset: float


def _ranges(
    sizes: Iterable[float],
    accuracy: dict[float, tuple[float, float]],
    counts: float,
    headroom: tuple[float, float],
) -> tuple[Range, ...]:
    ranges = []
    for size in sizes:
        nearest = min(accuracy, key=lambda known: max(known / size, size / known))
        gain, offset = accuracy[nearest]
        top, full_scale = (float(f"{size * share:.6g}") for share in headroom)
        step = size / counts
        ranges.append(Range(size, top, full_scale, 5 * step, step, gain, offset * size / nearest))
    return tuple(ranges)


def voltage_ranges(
    *sizes: float, headroom: tuple[float, float] = (1.05, 1.055)
) -> tuple[Range, ...]:
    """``headroom`` is how much of its size a range sources, and how much it measures."""
    return _ranges(sizes, VOLTAGE_ACCURACY, 2e5, headroom)


def current_ranges(
    lowest_power: int, *extra: float, headroom: tuple[float, float] = (1.05, 1.055)
) -> tuple[Range, ...]:
    """Return the decades from 10 to the ``lowest_power`` up to 1 A, and the ``extra`` sizes."""
    decades = [float(f"1e{power}") for power in range(lowest_power, 1)]
    return _ranges(sorted([*decades, *extra]), CURRENT_ACCURACY, 1e5, headroom)


class Converter:
    """Turns true values into readings, with this unit's own gain and offset on each range."""

    def __init__(self, ranges: Iterable[Range], chance: random.Random) -> None:
        self._chance = chance
        self._errors = {
            span: (
                1 + chance.uniform(-1, 1) * GAIN_SHARE * span.gain_percent / 100,
                chance.uniform(-1, 1) * OFFSET_SHARE * span.offset,
            )
            for span in ranges
        }

    def read(self, value: float, span: Range, line_cycles: float) -> float:
        if abs(value) > span.full_scale:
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
    triggered_level: float = 0.0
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
        self.lowest_range = self.ranges[0]  # of autorange

    def range_for(self, value: float) -> Range:
        for span in self.ranges:
            if abs(value) <= span.top:
                return span
        return self.ranges[-1]

    def next_range(self, value: float, clamped: bool) -> Range:
        """Return where autorange goes after a reading. It never goes above the limit's range."""
        span, index = self.sense_range, self.ranges.index(self.sense_range)
        if clamped or abs(value) > span.top:
            span = self.ranges[min(index + MOST_RANGE_STEPS, len(self.ranges) - 1)]
        elif abs(value) <= 0.1 * span.size:
            span = max(self.range_for(value), self.ranges[max(index - MOST_RANGE_STEPS, 0)])
        return min(max(span, self.lowest_range), self.range_for(self.limit))

    def set_level(self, level: float) -> None:
        if abs(level) > (self.top if self.source_auto else self.source_range.top):
            raise ScpiError(-222)
        if self.source_auto:
            self.source_range = self.range_for(level)
        self.level = level

    def set_source_range(self, value: float) -> None:
        self.source_range = self.range_for(value)
        self.source_auto = False
        self.level = max(-self.source_range.top, min(self.level, self.source_range.top))

    def set_source_auto(self, is_on: bool) -> None:
        self.source_auto = is_on
        self.set_level(self.level)

    def set_limit(self, limit: float) -> None:
        if not self.least_limit <= limit <= self.top:
            raise ScpiError(-222)
        self.limit = limit

    def set_sense_range(self, value: float) -> None:
        self.sense_range = self.range_for(value)
        self.sense_auto = False

    def with_ranges(self, levels: list[float], ranging: str) -> list[tuple[float, Range]]:
        """Return the levels of a sweep, each with its source range: AUTO, BEST or FIX."""
        if ranging == "AUTO":
            return [(level, self.range_for(level)) for level in levels]
        span = self.range_for(max(map(abs, levels))) if ranging == "BEST" else self.source_range
        return [(max(-span.top, min(level, span.top)), span) for level in levels]


def staircase(start: float, stop: float, points: int, logarithmic: bool = False) -> list[float]:
    shares = [index / max(points - 1, 1) for index in range(points)]
    if not logarithmic:
        return [start + (stop - start) * share for share in shares]
    if start * stop <= 0:
        raise ScpiError(-221)
    return [start * (stop / start) ** share for share in shares]
