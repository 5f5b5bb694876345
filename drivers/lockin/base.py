"""The base class of lock-in amplifiers: settling, and finding a range."""

import math
from collections.abc import Sequence
from typing import ClassVar

from drivers.bus.base import Driver
from drivers.bus.link import Link
from drivers.roles import ComplexReading

_MOST_READINGS = 6
_ABSURD = 100.0  # V
_AIM = 0.8  # of full scale, after a change of range
_TOO_LITTLE = 0.1  # of full scale
_RESOLUTION = 1e-3  # of full scale: a smaller reading does not tell how small the signal is


class LockInDriver(Driver):
    """``min_time_constant`` is in seconds; raise it where the signal is noisy."""

    min_frequency: float
    max_frequency: float
    full_scales: ClassVar[Sequence[float]]  # rising
    time_constants: ClassVar[Sequence[float]]  # rising
    periods_per_time_constant: ClassVar[float]  # keeps the ripple at 2f out of the reading
    # To 1 part in 50 000, since the signal before may have been a hundred times larger.
    time_constants_to_settle: ClassVar[float]

    def __init__(self, link: Link, *, min_time_constant: float = 0.03) -> None:
        super().__init__(link)
        self.require_range("min_time_constant", min_time_constant, 0, self.time_constants[-1], "s")
        self._min_time_constant = min_time_constant
        self._tuned_to: float | None = None
        self._scale = len(self.full_scales) - 1

    def seconds_to_settle(self, frequency: float) -> float:
        time_constant = self.time_constants[self._time_constant_index(frequency)]
        return self.time_constants_to_settle * time_constant

    def tune(self, frequency: float) -> None:
        index = self._time_constant_index(frequency)
        self._tuned_to = None
        self._send_tuning(frequency, index)
        self._tuned_to = frequency
        self.record(reference="external", min_time_constant=self._min_time_constant)

    def state_is_intact(self) -> bool:
        self._tuned_to = None
        return False

    def measure(self) -> ComplexReading:
        if self._tuned_to is None:
            raise self.failure("it is not tuned yet. Call tune() first.")
        top = len(self.full_scales) - 1
        lowest = 0  # rises above each range that overloads, so that ranging cannot go in circles
        for _ in range(_MOST_READINGS):
            scale = self._scale
            self._send_scale(scale)
            reading = self._settled_reading(self._tuned_to)
            full_scale, size = self.full_scales[scale], abs(reading.value)
            if size > full_scale:
                # Far beyond any range it is the instrument's code for an overflow.
                value = reading.value if size < _ABSURD else complex(math.nan, math.nan)
                reading = ComplexReading(value, tuple(sorted({*reading.flags, "overload"})))
            if "overload" in reading.flags:
                # A second overload is noise or hum, which the size of the signal does not show.
                lowest = min(top, scale + (2 if lowest else 1))
                self._scale = top
            elif size < _TOO_LITTLE * full_scale:
                wanted = max(size, _RESOLUTION * full_scale) / _AIM
                fitting = next(at for at, volts in enumerate(self.full_scales) if volts >= wanted)
                self._scale = max(fitting, lowest)
            if self._scale == scale:
                break
        return reading

    def _time_constant_index(self, frequency: float) -> int:
        self.require_range("the frequency", frequency, self.min_frequency, self.max_frequency, "Hz")
        least = max(self._min_time_constant, self.periods_per_time_constant / frequency)
        return next(at for at, seconds in enumerate(self.time_constants) if seconds >= least)

    def _send_tuning(self, frequency: float, time_constant_index: int) -> None:
        raise NotImplementedError

    def _send_scale(self, index: int) -> None:
        raise NotImplementedError

    def _settled_reading(self, frequency: float) -> ComplexReading:
        raise NotImplementedError
