"""I-V with a free-running function generator and two scanner channels (Alamoud et al. 1997)."""

from collections.abc import Sequence

from drivers.roles import SourceReading
from ivlab.bench.config.bench_file import MANUAL, SourceSection
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError, SettingError
from ivlab.procedures.routes.base import Chunks, RouteOptions
from ivlab.procedures.routes.scanned import ScannedRoute

_OFF = ("Switch the function generator's output OFF.", "GENERATOR OFF")
_STEADY_RAMP = 0.75  # of the previous point's change in voltage


class GeneratorRoute(ScannedRoute):
    """One voltmeter reads V, then I, then V again; V is interpolated to the moment of I."""

    name, shunt = "generator", "source"
    follows_levels = False

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        source = bench.config.instruments.source
        is_generator = source is not None and source.driver == MANUAL
        if not is_generator and not bench.config.simulation:
            raise SettingError(
                'This route needs [instruments.source] with driver = "manual" in the bench file.'
            )
        self.resistance = (source or SourceSection(driver=MANUAL)).resistance

    def seconds_per_point(self) -> float:
        return 3 * self.bench.channels.seconds_per_reading

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        low, high = min(levels), max(levels)
        self._refuse_overdrive(low, high)
        self.delay = delay
        period = len(levels) * (self.seconds_per_point() + delay)
        self.bench.hardware.interlock.arm_by_hand(
            "source", lambda: self.bench.operator.alert(*_OFF)
        )
        self.bench.operator.request(
            f"Set the function generator to a triangle from {low:.3g} V to {high:.3g} V "
            f"(unloaded) with a period of {period:.3g} s, and switch its output on.",
            f"GENERATOR {low!r},{high!r},{period!r}",
        )

    def sweep(self, levels: Sequence[float]) -> Chunks:
        largest = max(map(abs, levels))
        _, last_change = self._bracketed(largest, 0.0)
        for _ in levels:
            self.bench.clock.sleep(self.delay)
            reading, last_change = self._bracketed(largest, last_change)
            yield [reading]
            self._check_within_limits(reading)
        self.bench.operator.request(*_OFF)
        self.bench.hardware.interlock.disarm("source")

    def _bracketed(self, largest: float, last_change: float) -> tuple[SourceReading, float]:
        channels, clock = self.bench.channels, self.bench.clock
        before, first = channels.read("voltage", largest), clock.now()
        current, middle = channels.current(self.shunt), clock.now()
        after, last = channels.read("voltage", largest), clock.now()
        lead, lag = (max(t, channels.seconds_per_reading) for t in (middle - first, last - middle))
        change = after.value - before.value
        flags = tuple(dict.fromkeys(before.flags + current.flags + after.flags))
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
        limits, margin = self.bench.limits, 0.01
        voltage_ok = limits.min_voltage - margin <= reading.voltage <= limits.max_voltage + margin
        if not reading.flags and (not voltage_ok or abs(reading.current) > self.compliance):
            raise BenchError(
                f"The generator drove the cell to {reading.voltage:.3g} V and "
                f"{reading.current:.3g} A, past the sample's limits. Lower its amplitude."
            )
