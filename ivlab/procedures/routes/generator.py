"""I-V with a free-running function generator and two scanner channels (Alamoud et al. 1997)."""

import math
from collections.abc import Sequence

from drivers.roles import SourceReading
from ivlab.bench.config.instruments import MANUAL, SourceSection
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError, SettingError
from ivlab.procedures.routes.base import Chunks, RouteOptions
from ivlab.procedures.routes.faults import sense_fault
from ivlab.procedures.routes.scanned import NO_VOLTAGE, VOLTMETER_REMEDY, ScannedRoute

_OFF = ("Switch the function generator's output OFF.", "GENERATOR OFF")
_STEADY_RAMP = 0.75  # of the previous point's change in voltage
_MOST_BLIND_READINGS = 2
_MARGIN = 0.01  # V; a generator is set by hand


class GeneratorRoute(ScannedRoute):
    """One voltmeter reads V, then I, then V again; V is interpolated to the moment of I."""

    name, shunt = "generator", "source"
    follows_levels = False
    passes_in_a_sweep = 2

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        source = bench.config.instruments.source
        is_generator = source is not None and source.driver == MANUAL
        if not is_generator and not bench.config.simulation:
            raise SettingError(
                'This route needs [instruments.source] with driver = "manual" in the bench file.'
            )
        self.resistance = (source or SourceSection(driver=MANUAL)).resistance
        self._step = 0.0  # V from one point to the next, unloaded

    def seconds_per_point(self) -> float:
        return 3 * self.bench.channels.seconds_per_reading

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        low, high = min(levels), max(levels)
        self._refuse_overdrive(low, high)
        self.delay = delay
        period = len(levels) * (self.seconds_per_point() + delay)
        self.bench.arm_by_hand("source", lambda: self.bench.operator.alert(*_OFF))
        self.bench.operator.request(
            f"Set the function generator to a triangle from {low:.3g} V to {high:.3g} V "
            f"(unloaded) with a period of {period:.3g} s, and switch its output on.",
            f"GENERATOR {low!r},{high!r},{period!r}",
            about="source",
        )

    def sweep(self, levels: Sequence[float]) -> Chunks:
        largest = max(map(abs, levels))
        _, last_change = self._bracketed(largest, 0.0)
        step = self.passes_in_a_sweep * (max(levels) - min(levels)) / len(levels)
        self._step, blind = step, 0
        for _ in levels:
            self.bench.clock.sleep(self.delay)
            reading, last_change = self._bracketed(largest, last_change)
            yield [reading]
            self._check_within_limits(reading)
            blind = blind + 1 if "no-voltage" in reading.flags else 0
            if blind > _MOST_BLIND_READINGS:
                raise sense_fault("the generator runs, but the cell reads 0 V.", VOLTMETER_REMEDY)
        self.bench.operator.request(*_OFF, about="source")
        self.bench.disarm("source")

    def _bracketed(self, largest: float, last_change: float) -> tuple[SourceReading, float]:
        channels, clock = self.bench.channels, self.bench.clock
        before, first = channels.read("voltage", largest), clock.now()
        current, middle = channels.current(self.shunt), clock.now()
        after, last = channels.read("voltage", largest), clock.now()
        lead, lag = (max(t, channels.seconds_per_reading) for t in (middle - first, last - middle))
        change = after.value - before.value
        flags = tuple(dict.fromkeys(before.flags + current.flags + after.flags))
        # A ramp passes through 0 V. A voltmeter with a lead off jumps there, and stays.
        is_ramp = self._step / 10 < abs(change) < 2 * self._step
        if abs(after.value) < min(NO_VOLTAGE, self._step / 4) and not is_ramp:
            flags += ("no-voltage",)
        # Across the triangle's corner a straight line between the two voltages is wrong.
        if not flags and not abs(change) >= _STEADY_RAMP * abs(last_change):
            flags = ("turning",)
        voltage = before.value + change * lead / (lead + lag)
        return SourceReading(voltage, current.value, middle, flags), change

    def _refuse_overdrive(self, low: float, high: float) -> None:
        voc = self.open_circuit_voltage()
        # A dark cell's own resistance in reverse is not known, so only the generator's counts.
        worst = max(high - voc, -low) / self.resistance
        if worst > self.compliance:
            raise SettingError(
                f"Through {self.resistance:g} Ω the generator could drive {worst:.3g} A, above the "
                f"limit of {self.compliance:g} A. Narrow the sweep, or add a series resistor and "
                "state the total as instruments.source.resistance."
            )

    def _check_within_limits(self, reading: SourceReading) -> None:
        """End the run if the cell is past its limits, also where the reading is flagged."""
        limits, voltage = self.bench.limits, reading.voltage
        if math.isnan(voltage):  # it may be beyond the range that the sweep should need
            voltage = self.bench.channels.trusted("voltage")
        voltage_ok = limits.min_voltage - _MARGIN <= voltage <= limits.max_voltage + _MARGIN
        if not voltage_ok or abs(reading.current) > self.compliance:
            raise BenchError(
                f"The generator drove the cell to {voltage:.3g} V and {reading.current:.3g} A, "
                "past the sample's limits. Lower its amplitude."
            )
