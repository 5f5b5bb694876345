"""I-V with an electronic load and two scanner channels (Datta et al. 1992)."""

from collections.abc import Sequence

from drivers.roles import SourceReading
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError
from ivlab.procedures.routes.base import RouteOptions, trusted
from ivlab.procedures.routes.faults import sense_fault
from ivlab.procedures.routes.scanned import NO_VOLTAGE, VOLTMETER_REMEDY, ScannedRoute

_WELL_BELOW_VOC = 0.8
_DARK = 1.0  # W/m²
_FIRST_STEP = 1e-3  # V, a load's finest
_HEADROOM = 0.9


class LoadRoute(ScannedRoute):
    """A load has no current limit in constant voltage, so it is walked down from Voc.

    The curve is concave, so the line through the last two readings overestimates the current at
    the next voltage. A step is taken only if that estimate is within the limit.
    """

    name = shunt = "load"
    drives = False

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        self._load = bench.load
        self.compliance = min(self.compliance, self._load.max_current)
        self.max_voltage = self._load.max_voltage
        self._voc = 0.0
        self._safe_level = 0.0  # the lowest setting known to be within the limit
        self._safe_current = 0.0
        self._slope: float | None = None

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        self._voc = self._safe_level = self.open_circuit_voltage()
        self._safe_current, self._slope, self.delay = 0.0, None, delay
        if not self._load.min_voltage < self._voc <= self._load.max_voltage:
            raise BenchError(
                f"The cell gives {self._voc:.3g} V, but the load works from "
                f"{self._load.min_voltage:g} V to {self._load.max_voltage:g} V. Use another route."
            )
        self._load.switch_on(self._voc, self.options.four_wire)

    def measure(self, level: float) -> SourceReading:
        level = min(max(level, self._load.min_voltage), self._load.max_voltage)
        while level < (lowest := self._lowest_safe_level()):
            self._learn(lowest, trusted(lambda: self._read_at(lowest, 0.0), "the load's current"))
        reading = self._read_at(level, self.delay)
        self._learn(level, reading)
        return reading

    def reachable(self, levels: Sequence[float]) -> list[float]:
        low, high = min(levels), max(levels)
        floor, ceiling = max(low, self._load.min_voltage), min(high, self._voc)
        if self.options.four_wire:
            lowest = trusted(lambda: self.measure(low), "the load's lowest voltage")
            floor = max(floor, lowest.voltage)
        if ceiling <= floor:
            raise BenchError(
                f"A load cannot sweep this cell from {low:g} V to {high:g} V: it works only below "
                f"Voc, {self._voc:.3g} V, and not near 0 V. Change start and stop, shorten the "
                "leads, or use another route."
            )
        scale = (ceiling - floor) / (high - low)
        return [floor + (level - low) * scale for level in levels]

    def _lowest_safe_level(self) -> float:
        walked = self._voc - self._safe_level
        spare = _HEADROOM * self.compliance - self._safe_current
        if self._slope:
            step = min(4 * walked, spare / self._slope)
        else:
            step = max(walked / 4, _FIRST_STEP) if spare > self._safe_current else 0.0
        if step < _FIRST_STEP:
            raise BenchError(
                f"The cell gives {self._safe_current:.3g} A at {self._safe_level:.3g} V, and a "
                f"lower voltage could pass the limit of {self.compliance:g} A. Lower the light, "
                "or raise max_current if the sample can bear it."
            )
        return self._safe_level - step

    def _read_at(self, level: float, delay: float) -> SourceReading:
        self._load.set_voltage(level)
        self.settle(delay)
        if not (reading := self.scan()).flags:
            self._check_sensing(level, reading)
        return reading

    def _check_sensing(self, level: float, reading: SourceReading) -> None:
        if abs(reading.voltage) < NO_VOLTAGE and not self.bench.read_irradiance() < _DARK:
            self.bench.switch_off()
            finding = "the cell reads 0 V. A light that has gone out looks the same."
            raise sense_fault(finding, VOLTMETER_REMEDY)
        # A load that senses 0 V draws nothing, and leaves the cell at open circuit.
        is_idle = abs(reading.current) < 3 * self.current_floor
        if self.options.four_wire and is_idle and level < _WELL_BELOW_VOC * reading.voltage:
            self.bench.switch_off()
            raise sense_fault(f"the load is set to {level:.3g} V, but draws no current.")

    def _learn(self, level: float, reading: SourceReading) -> None:
        current = -reading.current
        if reading.flags or level > self._safe_level - _FIRST_STEP / 4:
            return
        if current > self.compliance:
            raise BenchError(
                f"The cell gives {current:.3g} A, above the limit of {self.compliance:g} A. "
                "Lower the light, or raise max_current if the sample can bear it."
            )
        # Near Voc the load may not yet conduct, and a slope of nothing would allow any step.
        if self._safe_current > self.current_floor:
            rise = max(current - self._safe_current, self.current_floor)
            self._slope = rise / (self._safe_level - level)
        self._safe_level, self._safe_current = level, max(current, self._safe_current)
