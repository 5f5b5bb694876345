"""The sensors of light and temperature, and the checks that their signal is real."""

import math
import statistics
from collections.abc import Callable
from typing import Any

from drivers.roles import SourceSetup
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.controls.channels import Channels
from ivlab.bench.failures import NoSignalError
from ivlab.bench.safety.interlock import Interlock

Warn = Callable[[str, str], None]  # takes a warning's code and its message

_ATTEMPTS = 3
_DIODE_HEADROOM = 3.0  # of the brightest light allowed
_LEAST_SUNS = 2e-3  # an open input reads up to about this
_LEAST_SHARE, _MOST_SHARE = 0.02, 10.0  # of the light that is expected
_MOST_SUNS = 1e4
_LIGHT_SCATTER = 0.03  # of the reading
_NOISE_SUNS = 3e-5
_NO_SIGNAL_KELVIN = 1.0  # an open or shorted input reads 0 V to within this
_TEMPERATURE_SCATTER = 1.0  # K
_COLDEST, _HOTTEST = -270.0, 500.0


class LightSensor:
    """A reference diode on a source-meter or, if there is none, a cell on a scanner channel."""

    def __init__(
        self, config: BenchConfig, meter: Any, channels: Channels, interlock: Interlock, warn: Warn
    ) -> None:
        self._meter, self._channels, self._interlock, self._warn = meter, channels, interlock, warn
        self.is_diode = meter is not None
        self.gain = 1.0  # true light over the light that it shows, from a calibration
        self.is_absent: Callable[[], bool] = lambda: False
        self.seconds_per_reading = channels.seconds_per_reading * channels.is_wired("reference")
        self.proven_suns = math.nan
        self._switched_on = False
        if meter is not None and config.instruments.reference:
            self._amps_per_sun = config.instruments.reference.amps_per_sun or 1.0
            most = _DIODE_HEADROOM * config.limits.max_suns * self._amps_per_sun
            self._setup = SourceSetup(
                source="voltage",
                largest_level=0.0,
                compliance=min(max(most, 1e-6), meter.max_current_at(0.0)),
                four_wire=False,
            )
            self.seconds_per_reading = meter.seconds_per_point(self._setup)

    @property
    def available(self) -> bool:
        return not self.is_absent() if self.is_diode else self._channels.has("reference")

    def suns(self) -> float:
        """Take one reading. Raises NoSignalError if the meter flags it."""
        return self.gain * (self._diode_suns() if self.is_diode else self._channels.suns())

    def checked_suns(self, expected: float, just_read: float | None = None) -> float:
        """Return the light, or NaN with a warning if the signal is not real.

        ``expected`` is the level that was set, or NaN. One reading is enough for as long as the
        light stays near a level that has passed the checks. ``just_read`` is that reading, if the
        caller has taken it already.
        """
        try:
            suns = self.suns() if just_read is None else just_read
            if expected == 0 and abs(suns) < _LEAST_SUNS:
                return 0.0
            if not abs(suns - self.proven_suns) <= _LIGHT_SCATTER * self.proven_suns:
                self.proven_suns = math.nan
                self.proven_suns = suns = self._prove(suns, expected)
        except NoSignalError as error:
            self._warn(
                "reference-no-signal",
                f"{error} That is not recorded as the light. Check that the lamp is on, and that "
                "the reference cell is plugged in and not shaded.",
            )
            return math.nan
        return suns

    def _prove(self, first: float, expected: float) -> float:
        """Take two more readings, and return the median of the three if they can be believed."""
        if self.is_diode:
            values = [first, self.suns(), self.suns()]
        else:
            volts = self._channels.readings_after_others("reference")
            values = [first, *(self.gain * self._channels.as_suns(each) for each in volts)]
        suns = statistics.median(values)
        least = min(_LEAST_SUNS, _LEAST_SHARE * expected) if expected > 0 else _LEAST_SUNS
        most = _MOST_SHARE * expected if expected > 0 else _MOST_SUNS
        if not least < suns < most:
            raise NoSignalError(f"The reference cell reads {suns:.2g} suns.")
        if max(values) - min(values) > _LIGHT_SCATTER * suns + _NOISE_SUNS:
            raise NoSignalError("The reference cell's readings do not repeat.")
        return suns

    def _diode_suns(self) -> float:
        if not self._switched_on or "reference" not in self._interlock.live:
            self._switched_on = False
            self._meter.is_live()  # one that does not answer is not noted as on
            self._interlock.arm("reference")
            self._meter.change(self._setup, 0.0)
            self._switched_on = True
        for _ in range(_ATTEMPTS):
            if not (reading := self._meter.measure(0.0)).flags:
                return abs(reading.current) / self._amps_per_sun  # at 0 V either polarity works
        raise NoSignalError(
            f"The reference diode's meter reads {', '.join(reading.flags)}. "
            "Check its leads and amps_per_sun in the bench file."
        )


class TemperatureSensor:
    """A linear sensor on a scanner channel."""

    def __init__(self, config: BenchConfig, channels: Channels, warn: Warn) -> None:
        self._channels, self._warn = channels, warn
        self._volts_at_0c = config.wiring.temperature_volts_at_0c
        self._volts_per_c = config.wiring.temperature_volts_per_c or 1.0

    @property
    def available(self) -> bool:
        return self._channels.has("temperature")

    def checked_celsius(self) -> float:
        """Return the temperature, or NaN with a warning if the signal is not real."""
        try:
            return self._celsius()
        except NoSignalError as error:
            self._warn(
                "temperature-no-signal",
                f"{error} That is not recorded as the temperature. Check the sensor's leads and "
                "its scale in [wiring], or give the sample's temperature.",
            )
            return math.nan

    def _celsius(self) -> float:
        values = [self._channels.trusted("temperature")]
        values += self._channels.readings_after_others("temperature")
        volts = statistics.median(values)
        celsius = (volts - self._volts_at_0c) / self._volts_per_c
        if abs(volts) < _NO_SIGNAL_KELVIN * self._volts_per_c:
            raise NoSignalError("The temperature sensor gives no voltage.")
        if not _COLDEST < celsius < _HOTTEST:
            raise NoSignalError(f"The temperature sensor reads {celsius:.0f} °C.")
        if max(values) - min(values) > _TEMPERATURE_SCATTER * self._volts_per_c:
            raise NoSignalError("The temperature sensor's readings do not repeat.")
        return celsius
