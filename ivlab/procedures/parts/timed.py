"""What holds and tracks share: they run by the clock, and go on after an outage."""

import math
from collections.abc import Mapping
from typing import Any

from drivers.roles import SourceReading
from ivlab.bench.failures import OutageError, is_outage
from ivlab.procedures.parts.electrical import DirectCurrent
from ivlab.procedures.routes.faults import ContactError

_LAMP_SECONDS = 60.0  # a lamp drifts over hours
_TEMPERATURE_SECONDS = 10.0
_LIGHT_SECONDS, _BRISK_INTERVAL = 1.0, 0.1  # a brisk run does not read the light each time
_WATCH_SECONDS = 30.0  # until then, the current limit protects the cell
_CLEAR_CURRENT = 10  # times the meter's noise
_MOST_FRUITLESS_TRIES = 10
_VANISHED, _SUDDEN = 0.01, 0.2  # of the reading before
_CLEAR_OF_RANGE = 0.01  # the share of its range above which a signal is far from the noise
_MOST_MISSED = 0.5  # of the duration


class Timed(DirectCurrent):
    """The base class of measurements that last for a stated time.

    A subclass writes ``carry_on``, which is called again after each outage.
    """

    runs_by_clock = True

    suns: float | None
    duration: float
    interval: float

    def execute(self) -> None:
        self.began, self._end = math.nan, math.inf
        self._conditions: dict[str, float] = {}
        self._due = dict.fromkeys(("lamp", "light", "temperature"), 0.0)
        self._last_active = self._suspended = self._missed = 0.0
        self._last_signal = math.nan
        self._in_gap = self._is_extended = self._was_giving = False
        self._gaps: list[float] = []
        tries = 0
        while True:
            count = self.recorder.count
            try:
                return self.carry_on()
            except Exception as error:
                tries = 1 if self.recorder.count > count else tries + 1
                # A relay that drops out looks like a lead that comes off. The leads are proved
                # again before the source regulates on them.
                may_be_relay = isinstance(error, ContactError) and self.uses_relays
                is_new = may_be_relay and self.recorder.count > count
                if not (is_outage(error) or is_new) or tries > _MOST_FRUITLESS_TRIES:
                    raise
            self._in_gap = self.has_begun
            self.bench.reconnect(say=self.recorder.say)

    def carry_on(self) -> None:
        """Switch on and measure while ``time_is_left``. The electrical sources are off on entry."""
        raise NotImplementedError

    @property
    def has_begun(self) -> bool:
        return not math.isnan(self.began)

    def get_ready(self) -> dict[str, float]:
        """Prepare the cell, or after an outage prove its leads again. Return the conditions."""
        if self.has_begun:
            self.path.prove_sense_leads(lit=True)
        else:
            self._conditions = self.prepare(self.suns)
        return self._conditions

    def start_clock(self) -> None:
        """Count the duration from now, unless it is being counted already."""
        if not self.has_begun:
            self.began = self._last_active = self.bench.clock.now()
            self._end = self.began + self.duration
            self._due["lamp"] = self.began + _LAMP_SECONDS
            self._suspended = self.bench.suspended_seconds

    def time_is_left(self) -> bool:
        now = self.bench.clock.now()
        self._notice_suspension()
        if not self._in_gap:
            self._last_active = now
        elif self._end > self._last_active and not self._is_extended:
            self._make_up_time(now)
        return now < self._end - 1e-3  # a wait may end that little short of its time

    def wait_until(self, time: float, watching: float | None = None) -> None:
        """Wait, and look now and then at a cell that is held at the voltage ``watching``.

        A lead that came off ends the run. A cell that has begun to take current ends the wait.
        """
        clock, time = self.bench.clock, min(time, self._end)
        while watching is not None and self.path.drives and time - clock.now() > _WATCH_SECONDS:
            clock.sleep(_WATCH_SECONDS)
            current = self.path.measure(watching).current
            if self._was_giving and current > 0:
                return
        clock.sleep(time - clock.now())

    def take_reading(
        self, curve: Mapping[str, Any], level: float, *, is_voltage: bool = True
    ) -> SourceReading:
        """Record a reading with the light and the temperature of that moment."""
        levels = [level] * is_voltage
        self._notice_suspension()
        if self._in_gap:
            self._mark_gap(curve, level, levels)
        self._keep_conditions()
        reading = self._record_one(curve, level, levels)
        self._was_giving = reading.current < -_CLEAR_CURRENT * self.path.current_floor
        return reading

    def conditions_now(self) -> dict[str, float]:
        self._keep_conditions()
        return self._read_light()

    def _record_one(
        self, curve: Mapping[str, Any], level: float, levels: list[float], flag: str = ""
    ) -> SourceReading:
        """Record a reading. Raises OutageError if it shows that the light or the relay is lost."""
        reading = self.path.measure(level)
        signal = reading.current if levels else reading.voltage
        meter_range = reading.current_range if levels else reading.voltage_range
        before = self._last_signal
        self._last_signal = signal if math.isfinite(signal) else before
        light, mark = {"irradiance": math.nan}, flag or "light-lost"
        try:
            if self._is_sudden(before, signal):
                self.bench.require_light()
            mark = flag
            light = self._read_light()
            if self._relay_seems_open(before, signal, meter_range or 0.0):
                mark = flag or "signal-lost"
                raise OutageError("The cell's signal vanished.", "The cell's signal vanished.")
        finally:  # the reading is kept, even if the light or the reference is lost at this moment
            self.record({**curve, **self._conditions, **light}, [reading], levels, mark)
        return reading

    def _is_sudden(self, before: float, signal: float) -> bool:
        noise = _CLEAR_CURRENT * self.path.current_floor
        return abs(signal - before) > _SUDDEN * abs(before) + noise

    def _relay_seems_open(self, before: float, signal: float, meter_range: float) -> bool:
        """Tell whether a clear signal has vanished, although no reference shows darkness."""
        clear = max(self.path.current_floor / _VANISHED, _CLEAR_OF_RANGE * meter_range)
        has_vanished = abs(before) > clear and abs(signal) < _VANISHED * abs(before)
        is_dark = self.bench.has_reference and not self._conditions["irradiance"] > 0
        return self.uses_relays and has_vanished and not is_dark

    def _make_up_time(self, now: float) -> None:
        """Move the end, if gaps have taken most of the run, or this one has taken its end."""
        gap = now - self._last_active
        if self._missed + gap > _MOST_MISSED * self.duration:
            self._end, self._missed, self._is_extended = self._end + self._missed + gap, 0.0, True
        elif now >= self._end:
            self._end, self._is_extended = self._end + gap, True

    def _notice_suspension(self) -> None:
        if (suspended := self.bench.suspended_seconds) > self._suspended:
            self._suspended, self._in_gap = suspended, True

    def _mark_gap(self, curve: Mapping[str, Any], level: float, levels: list[float]) -> None:
        reading = self._record_one(curve, level, levels, "after-gap")
        self._gaps.append(reading.time - self._last_active)
        self._missed += 0.0 if self._is_extended else self._gaps[-1]
        self._in_gap = self._is_extended = False
        self._last_active = reading.time
        count, total = len(self._gaps), sum(self._gaps)
        self.recorder.warn(
            "gap",
            f"The readings were interrupted {'once' if count == 1 else f'{count} times'}, for "
            f"{total:.0f} s in all. The first reading after a gap is flagged after-gap.",
            update=True,
        )

    def _keep_conditions(self) -> None:
        if self._is_due("lamp", _LAMP_SECONDS):
            self.bench.require_pixel()
            light = self.bench.keep_light()
            self._conditions |= {"irradiance": light} if math.isfinite(light) else {}
        if self._is_due("temperature", _TEMPERATURE_SECONDS):
            self._conditions["temperature_c"] = self.bench.read_temperature()

    def _read_light(self) -> dict[str, float]:
        each_time = self.interval >= _BRISK_INTERVAL or self.bench.reference_each_point
        if self.bench.has_reference and (each_time or self._is_due("light", _LIGHT_SECONDS)):
            self._conditions["irradiance"] = self.bench.read_irradiance()
        return dict(self._conditions)

    def _is_due(self, task: str, period: float) -> bool:
        now = self.bench.clock.now()
        if is_due := now >= self._due[task]:
            self._due[task] = now + period
        return is_due
