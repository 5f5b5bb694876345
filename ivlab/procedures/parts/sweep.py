"""What light and dark sweeps share: their levels, direction, pace and pre-bias."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drivers.roles import SourceReading
from ivlab.errors import SettingError
from ivlab.procedures.parts.levels import by_source_range, direction_of
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settling import SLOW_DELAY, settling_delay
from ivlab.procedures.parts.sweep_settings import SweepSettings
from ivlab.procedures.routes.smu import SmuRoute

_SET_UP_SECONDS = 0.3
_USUAL_VOC = 0.7
_RATE_TOLERANCE = 0.1
_WATCH_SECONDS = 0.25  # between the readings that watch the leads during a pre-bias
_TEST_LEVEL = 0.92  # of Voc: just past the maximum power point, where settling shows most


class Sweep(SweepSettings):
    """The base class of light and dark I-V sweeps."""

    def plan_sweeps(self, curves: int, other_seconds: float) -> Plan:
        self.check_sweep_settings()
        stated = self.stated_levels()
        levels = stated or [self.start or 0.0, _USUAL_VOC if self.stop is None else self.stop]
        count = len(stated) or self.points
        delay = self._delay_for_rate(levels, count) if self.scan_rate else self.delay or 0.0
        if stated and delay < 0:
            fastest = self._mean_step(levels, count) / self._seconds_per_point()
            raise SettingError(
                f"These settings sweep at {fastest:.3g} V/s at most, not {self.scan_rate:g} V/s. "
                "Take fewer points, or a shorter integration (nplc)."
            )
        passes = len(self.passes(levels))
        seconds = passes * count * (self._seconds_per_point() + max(delay, 0.0))
        seconds += _SET_UP_SECONDS + self.pre_bias_time
        return Plan(self.path.name, curves * seconds + other_seconds, curves * passes * count)

    def sweep_voltages(
        self,
        levels: list[float],
        conditions: Mapping[str, float],
        label: str = "",
        voc: float = 0.0,
    ) -> None:
        """Sweep these voltages in each direction that was asked for. A lit cell needs its Voc."""
        if min(levels) == max(levels) and not self.levels:
            raise SettingError(
                f"The sweep would start and stop at {levels[0]:g} V. Give both ends."
            )
        passes = self.passes(levels)
        before = [] if self.pre_bias is None else [self.pre_bias]
        self.path.check_levels(levels, 0.0)
        if self.lit:
            self.fit_range_to([*before, *levels], voc)
        delay = self._choose_delay([*before, *passes[0]], voc)
        self.path.switch_on([*before, *passes[0]], delay)
        if self.has_even_steps and (reached := self.path.reachable(passes[0])) != passes[0]:
            passes = [reached, reached[::-1]][: len(passes)]
            if self.scan_rate:
                self.path.delay = max(self._delay_for_rate(reached, len(reached)), 0.0)
        self._hold_pre_bias()
        safe = -math.inf, math.inf
        for each in passes:
            if each := [level for level in each if safe[0] < level < safe[1]]:
                curve = self._new_curve(label, each, conditions)
                readings = self.record_sweep(curve, each)
                self._check_rate(readings)
                safe = self._after_limit(each, readings) or safe
                while readings:  # freeing a long sweep at once would hold up other threads
                    del readings[-1000:]
        self.bench.switch_off()

    def sweep_currents(self, conditions: Mapping[str, float], label: str, voc: float = 0.0) -> None:
        """Source each current in turn, and read the voltage."""
        path = self.path
        assert isinstance(path, SmuRoute)
        currents = self.stated_currents()
        limit = path.voltage_limit_for(currents)
        if voc > limit:
            raise SettingError(
                f"Voc is {voc:.3g} V, but while it draws a current the source-meter must stay "
                f"within ±{limit:g} V, because it has one voltage limit for both signs. Sweep the "
                "voltage instead, or lower min_voltage if the sample can bear it."
            )
        delay = SLOW_DELAY if self.delay is None else self.delay
        self.recorder.facts["Delay (s)"] = repr(delay)
        for each in self.passes(currents):
            curve = self._new_curve(label, each, conditions)
            self._record_currents(path, curve, each, delay, limit)
        self.bench.switch_off()

    def _record_currents(
        self,
        path: SmuRoute,
        curve: Mapping[str, Any],
        currents: Sequence[float],
        delay: float,
        limit: float,
    ) -> None:
        was_free = False
        with self.marked_if_cut(curve):
            for stretch in by_source_range(currents):
                path.switch_on_current(stretch, delay, limit)
                for current in stretch:
                    reading = path.measure(current)
                    self.record({**curve, **self.light_at_point(curve)}, [reading])
                    if was_free and self.stop_at_compliance and "compliance" in reading.flags:
                        self._warn_of_limit(reading)
                        return
                    was_free = was_free or not reading.flags

    def _new_curve(
        self, label: str, levels: Sequence[float], conditions: Mapping[str, float]
    ) -> dict[str, Any]:
        direction = direction_of(levels) if self.path.follows_levels else ""
        kind = "light-iv" if self.lit else "dark-iv"
        return self.recorder.new_curve(kind, f"{label} {direction}".strip(), **conditions)

    def _after_limit(
        self, levels: Sequence[float], readings: Sequence[SourceReading]
    ) -> tuple[float, float] | None:
        """If the sweep ended at the current limit, return the open span that the next may use."""
        if len(readings) == len(levels) or not readings or "compliance" not in readings[-1].flags:
            return None
        self._warn_of_limit(readings[-1])
        *before, last = levels[: len(readings)]
        was_rising = last > sum(before) / max(len(before), 1)
        return (-math.inf, last) if was_rising else (last, math.inf)

    def _warn_of_limit(self, reading: SourceReading) -> None:
        place = f" at {reading.voltage:.3g} V" * math.isfinite(reading.voltage)
        self.recorder.warn("stopped-at-limit", f"The sweep ended{place}, at the compliance.")

    def _hold_pre_bias(self) -> None:
        if self.pre_bias is None:
            return
        clock = self.bench.clock
        self.recorder.say(f"Holding the pre-bias of {self.pre_bias:g} V")
        end = clock.now() + self.pre_bias_time
        while clock.now() < end:
            if "compliance" in (reading := self.path.measure(self.pre_bias)).flags:
                self.recorder.warn(
                    "pre-bias-limited",
                    f"The compliance held the pre-bias at {reading.voltage:.3g} V, not "
                    f"{self.pre_bias:g} V.",
                )
            clock.sleep(min(_WATCH_SECONDS, end - clock.now()))

    def _choose_delay(self, levels: Sequence[float], voc: float) -> float:
        if self.scan_rate:
            swept = levels[self.pre_bias is not None :]
            delay = max(self._delay_for_rate(swept, len(swept)), 0.0)
        elif self.delay is not None or not isinstance(self.path, SmuRoute):
            delay = self.delay or 0.0
        else:
            delay = self._settling_delay(self.path, levels, voc)
        self.recorder.facts.setdefault("Delay (s)", f"{delay:.6g}")
        return delay

    def _settling_delay(self, path: SmuRoute, levels: Sequence[float], voc: float) -> float:
        # One delay serves the whole run, so that its curves can be compared.
        if (known := self.recorder.facts.get("Delay (s)")) is not None:
            return float(known)
        # The step stays within the sweep. In the dark it goes to where the current is least.
        level = min(max(_TEST_LEVEL * voc, min(levels)), max(levels)) if self.lit else min(levels)
        read = path.stepper(levels, min(voc, max(levels)) if self.lit else 0.0)
        scale = (self.photocurrent or 0.0) if self.lit else 0.0
        delay = settling_delay(lambda: read(level), self.bench.clock, scale, path.current_floor)
        if delay is None:
            self.recorder.warn(
                "cell-slow",
                f"The cell was still settling a second after a step, so each point waits "
                f"{SLOW_DELAY:g} s. Sweep in both directions, and track for the steady power.",
            )
        return delay or SLOW_DELAY

    def _seconds_per_point(self) -> float:
        return self.path.seconds_per_point() + self._seconds_for_light()

    def _seconds_for_light(self) -> float:
        return self.bench.reference_seconds if self.lit and self.bench.reference_each_point else 0.0

    def _mean_step(self, levels: Sequence[float], count: int) -> float:
        return (
            self.path.passes_in_a_sweep * float(np.abs(np.diff(levels)).sum()) / max(count - 1, 1)
        )

    def _delay_for_rate(self, levels: Sequence[float], count: int) -> float:
        assert self.scan_rate
        period = self._mean_step(levels, count) / self.scan_rate
        return self.path.delay_for(period - self._seconds_for_light())

    def _check_rate(self, readings: Sequence[SourceReading]) -> None:
        if not self.scan_rate:
            return
        good = [(reading.time, reading.voltage) for reading in readings if not reading.flags]
        if len(good) < 2:
            return
        times, voltages = np.array(good).T
        if self.path.follows_levels and not self.levels:
            rate = abs(np.polyfit(times - times[0], voltages, 1)[0])
        else:
            rate = np.abs(np.diff(voltages)).sum() / max(times[-1] - times[0], 1e-9)
        if abs(rate / self.scan_rate - 1) > _RATE_TOLERANCE:
            self.recorder.warn(
                "scan-rate",
                f"The sweep ran at {rate:.3g} V/s, not the {self.scan_rate:g} V/s asked for. "
                "Fewer points, or a shorter integration (nplc), allow a faster sweep.",
            )
