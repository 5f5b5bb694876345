"""I-V with a source-meter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from drivers.roles import SourceReading, SourceSetup
from ivlab.bench.limited_bench import LimitedBench
from ivlab.calibration import accuracy_entries
from ivlab.errors import SettingError
from ivlab.procedures.routes.base import Chunks, Route, RouteOptions, trusted
from ivlab.procedures.routes.climb import climb
from ivlab.procedures.routes.faults import ContactError, sense_fault
from ivlab.procedures.routes.sense_leads import CLEAR_VOLTAGE, prove_sense_leads

_PROBE_NPLC = 0.1
_VOC_SETTLING = 0.02  # the cell's capacitance charges from its own photocurrent
_VOC_HEADROOM = 1.3
_NEARLY_OPEN = 0.02  # of Isc
_WIDENING = 3.0
_SUDDEN = 0.2  # a change from one reading to the next, as a share
_LEAST_PHOTOCURRENT = 100  # times the meter's noise; with less, the cell counts as dark


class SmuRoute(Route):
    name = "smu"

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        self._smu = bench.smu
        if options.four_wire and not self._smu.can_sense_remotely:
            raise SettingError(
                "This source-meter has no sense terminals. Measure with two wires, and set "
                "four_wire = false in the bench's [wiring]."
            )
        self.compliance = options.compliance or self._smu.max_current
        self.max_voltage, self.current_floor = self._smu.max_voltage, self._smu.current_floor
        self.current_range = options.current_range
        self._voc_limit = self.clip(math.inf)
        self._sense_proved = self._range_is_limit = False
        self._in_use: SourceSetup | None = None
        self._last: SourceReading | None = None  # the last good one with this set-up
        self._last_voltage = 0.0
        self.check_levels([0.0], 0.0)

    def check_levels(self, levels: Sequence[float], delay: float) -> None:
        self._smu.check(self._voltage_setup(levels, delay))

    def check_currents(self, currents: Sequence[float], delay: float = 0.0) -> None:
        """Raise if the meter cannot source these currents, or the sample cannot take them."""
        if not self._smu.can_source_current:
            raise SettingError(
                "This source-meter cannot source a current, so it cannot hold an open circuit "
                "either. Sweep the voltage instead."
            )
        if (largest := max(map(abs, currents))) > self.compliance:
            self.bench.limits.check_current(largest)
            raise SettingError(
                f"The current, {largest:g} A, is above the {self.compliance:g} A that the "
                "compliance and the source-meter allow. Choose a smaller one."
            )
        if min(currents) < 0 and not self.bench.limits.min_voltage:
            raise SettingError(
                "A current drawn from the cell can take it below 0 V, which the sample's limits "
                "forbid. Sweep the voltage instead, or lower min_voltage."
            )
        self._smu.check(self._current_setup(currents, delay))

    def seconds_per_point(self) -> float:
        return self._smu.seconds_per_point(self._voltage_setup([0.0], 0.0))

    def delay_for(self, period: float) -> float:
        # With a long delay each point needs an exchange of its own, which takes time too.
        if (delay := super().delay_for(period)) <= 0:
            return delay
        taken = self._smu.seconds_per_point(self._voltage_setup([0.0], delay))
        return max(delay + period - taken, 0.0)

    def facts(self) -> dict[str, str]:
        return accuracy_entries(self._smu.accuracy(self._in_use)) if self._in_use else {}

    def prove_sense_leads(self, *, lit: bool) -> None:
        if self.options.four_wire:
            self._sense_proved = False
            prove_sense_leads(self.bench, lit=lit)
            self._sense_proved, self._last_voltage = True, math.inf

    def open_circuit_voltage(self) -> float:
        if not self._smu.can_source_current:
            return self._voc_from_below()
        self._voc_limit = self.clip(math.inf)
        reading = self._read_voc()
        if reading.flags:
            self.bench.switch_off()
            return math.inf
        # The compliance sets the range, and a range that fits reads more accurately.
        ranges = self._smu.ranges("voltage")[1:]
        fitting = [top for top in ranges if _VOC_HEADROOM * abs(reading.voltage) < top]
        if fitting and fitting[0] < self._voc_limit:
            self._voc_limit = fitting[0]
        return reading.voltage

    def switch_on_open_circuit(self, delay: float, nplc: float | None = None) -> None:
        """Source no current. ``measure(0)`` then reads Voc."""
        setup = self._current_setup([0.0], delay)
        self._apply(replace(setup, compliance=self._voc_limit, nplc=nplc or setup.nplc), 0.0)

    def switch_on_current(self, currents: Sequence[float], delay: float, limit: float) -> None:
        """Source the first of these currents, within ±``limit`` volts."""
        self._apply(replace(self._current_setup(currents, delay), compliance=limit), currents[0])

    def voltage_limit_for(self, currents: Sequence[float]) -> float:
        """Return the compliance for a current source. It is the same for both signs."""
        lowest = self.bench.limits.min_voltage
        return min(self.clip(math.inf), -lowest if min(currents) < 0 else math.inf)

    def fit_range(self, photocurrent: float, factor: float, *, as_limit: bool = False) -> None:
        # Automatic ranging would limit a lit cell's current for a moment, and take time.
        self._range_is_limit = as_limit and self.options.current_range is None
        if self.options.current_range is None:
            is_lit = abs(photocurrent) > _LEAST_PHOTOCURRENT * self.current_floor
            self.current_range = (
                min(factor * abs(photocurrent), self.compliance) if is_lit else None
            )

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        self._apply(self._voltage_setup(levels, delay), levels[0])

    def measure(self, level: float) -> SourceReading:
        reading = self._smu.measure(level)
        while "sense-open" not in reading.flags and (wider := self._wider_setup(reading)):
            if abs(reading.voltage) < CLEAR_VOLTAGE:  # a source that has run away looks the same
                self.prove_sense_leads(lit=True)
            self._apply(wider, level)
            reading = self._smu.measure(level)
        if "sense-open" in reading.flags:
            raise _lost_sense()
        if self._may_have_lost_sense(reading):
            assert self._in_use is not None
            self.prove_sense_leads(lit=True)
            self._apply(self._in_use, level)
        if not reading.flags:
            self._last, self._last_voltage = reading, abs(reading.voltage)
        return reading

    def sweep(self, levels: Sequence[float]) -> Chunks:
        for chunk in self._smu.sweep(levels):
            yield chunk
            if any("sense-open" in reading.flags for reading in chunk):
                raise _lost_sense()

    def prober(
        self, levels: Sequence[float], compliance: float, *, two_wires: bool = False
    ) -> Callable[[float], SourceReading]:
        self._range_is_limit = False
        setup = self._voltage_setup(levels, 0.0)
        setup = replace(
            setup,
            compliance=min(compliance, setup.compliance),
            nplc=_PROBE_NPLC,
            measure_range=None,
            four_wire=setup.four_wire and not two_wires,
        )
        return self._quick_reader(setup, levels[0])

    def stepper(self, levels: Sequence[float], first: float) -> Callable[[float], SourceReading]:
        """Switch on at ``first``, on the ranges for a sweep of these levels, for quick readings."""
        setup = self._voltage_setup([first, *levels], 0.0)
        return self._quick_reader(replace(setup, nplc=min(setup.nplc, _PROBE_NPLC)), first)

    def _quick_reader(self, setup: SourceSetup, first: float) -> Callable[[float], SourceReading]:
        self._apply(setup, first)

        def read(level: float) -> SourceReading:
            self.bench.clock.check_stop()
            if "sense-open" in (reading := self._smu.measure(level)).flags:
                raise _lost_sense()
            return self._at_limit(reading, level, setup) or reading

        return lambda level: trusted(lambda: read(level), "the contact check")

    def _at_limit(
        self, reading: SourceReading, level: float, setup: SourceSetup
    ) -> SourceReading | None:
        """Fill in level and limit for a meter that gives no numbers when its limit trips."""
        if "compliance" not in reading.flags or math.isfinite(reading.current):
            return None
        current = setup.compliance if level > 0 else -setup.compliance
        return replace(reading, voltage=level, current=current)

    def _apply(self, setup: SourceSetup, level: float) -> None:
        if setup.four_wire and setup.source == "voltage" and not self._sense_proved:
            self.prove_sense_leads(lit=True)
        self._smu.switch_on(setup, level)
        self._in_use, self._last = setup, None

    def _wider_setup(self, reading: SourceReading) -> SourceSetup | None:
        """Return the set-up for the next range, if it is the range that limits the reading."""
        if (setup := self._in_use) is None or "compliance" not in reading.flags:
            return None
        if setup.source == "current":
            if setup.largest_level or setup.compliance >= self.clip(math.inf):
                return None
            self._voc_limit = self.clip(math.inf)
            return replace(setup, compliance=self._voc_limit)
        if self.options.current_range or (self.current_range or math.inf) >= self.compliance:
            return None
        self.current_range = min(_WIDENING * (self.current_range or 0.0), self.compliance)
        return self._voltage_setup([setup.largest_level], setup.delay)

    def _may_have_lost_sense(self, reading: SourceReading) -> bool:
        """Tell whether a reading changed suddenly near 0 V, where a lost lead does not show."""
        setup = self._in_use
        if not setup or not setup.four_wire or not abs(reading.voltage) < CLEAR_VOLTAGE / 2:
            return False
        if setup.source == "current":
            return self._last_voltage > max(CLEAR_VOLTAGE, abs(reading.voltage) / _SUDDEN)
        if self._last is None or self._last_voltage > CLEAR_VOLTAGE:
            return False
        noise = _LEAST_PHOTOCURRENT * self.current_floor
        return abs(reading.current - self._last.current) > _SUDDEN * abs(self._last.current) + noise

    def _read_voc(self) -> SourceReading:
        self.switch_on_open_circuit(_VOC_SETTLING, min(self.options.nplc, _PROBE_NPLC))
        return trusted(lambda: self._smu.measure(0.0), "the open-circuit voltage")

    def _voc_from_below(self) -> float:
        top = self.clip(math.inf)
        points: list[SourceReading] = []
        for level, reading in climb(self.prober([0.0, top], self.compliance), 0.0, top):
            points.append(reading)
            if len(points) > 1 and reading.current / points[0].current < _NEARLY_OPEN:
                rise = reading.current - points[-2].current
                return reading.voltage - reading.current * (level - points[-2].voltage) / rise
        return math.inf if len(points) > 1 else 0.0

    def _voltage_setup(self, levels: Sequence[float], delay: float) -> SourceSetup:
        largest = max(map(abs, levels))
        allowed = self.options.compliance or self._smu.max_current_at(
            min(largest, self.max_voltage)
        )
        if self._range_is_limit and self.current_range:
            allowed = min(allowed, self.current_range)
        return SourceSetup(
            source="voltage",
            largest_level=largest,
            compliance=min(self.compliance, allowed),
            nplc=self.options.nplc,
            delay=delay,
            measure_range=self.current_range,
            four_wire=self.options.four_wire,
            stop_at_compliance=self.options.stop_at_compliance,
        )

    def _current_setup(self, currents: Sequence[float], delay: float) -> SourceSetup:
        return SourceSetup(
            source="current",
            largest_level=max(map(abs, currents)),
            compliance=self.voltage_limit_for(currents),
            nplc=self.options.nplc,
            delay=delay,
            four_wire=self.options.four_wire,
        )


def _lost_sense() -> ContactError:
    return sense_fault(
        "the source-meter does not see the voltage that it gives, so its output was switched off. "
        "A cell that has become shorted looks the same."
    )
