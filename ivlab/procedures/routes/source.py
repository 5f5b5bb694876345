"""I-V with a programmable bias supply and two scanner channels (Alamoud et al. 1997)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from drivers.roles import SourceReading
from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import SettingError
from ivlab.procedures.routes.base import RouteOptions, trusted
from ivlab.procedures.routes.faults import sense_fault
from ivlab.procedures.routes.scanned import (
    CLEAR_VOLTAGE,
    NO_VOLTAGE,
    VOLTMETER_REMEDY,
    ScannedRoute,
)

_MOST_LEAD_OHMS = 0.5
_PAST_ZERO = 0.05  # of Voc
_AT_LIMIT = 0.99  # the supply does not say when it limits


class SourceRoute(ScannedRoute):
    name = shunt = "source"

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        self._supply = bench.supply
        self.max_voltage = self._supply.max_voltage
        self._limit = self.compliance = options.compliance or self._supply.max_current
        if self.compliance > self._supply.max_current:
            raise SettingError(
                f"The bias supply gives at most {self._supply.max_current:g} A. "
                "Lower the compliance."
            )

    def check_levels(self, levels: Sequence[float], delay: float) -> None:
        low, high = self._supply.min_voltage, self._supply.max_voltage
        if not low <= min(levels) <= max(levels) <= high:
            raise SettingError(f"The bias supply spans {low:g} V to {high:g} V. Sweep within that.")

    def level_past_short_circuit(self, voc: float) -> float:
        # At several amps the leads and the shunt take more than the usual margin, so measure it.
        level = super().level_past_short_circuit(voc)
        reading = self.prober([level], self.compliance)(level)
        self.bench.switch_off()
        if reading.flags or reading.voltage < 0:
            return level
        return self.clip(round(level - reading.voltage - _PAST_ZERO * voc, 4))

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        self._switch_on(levels[0], self.compliance, delay)

    def measure(self, level: float) -> SourceReading:
        self._supply.set_voltage(level)
        self.settle(self.delay)
        reading = self.scan()
        if abs(reading.current) >= _AT_LIMIT * self._limit:
            return replace(reading, flags=(*reading.flags, "compliance"))
        # What the shunt and the leads do not take of the voltage must be across the cell.
        ohms = (self.bench.config.wiring.source_shunt or 0.0) + _MOST_LEAD_OHMS
        across = abs(level) - ohms * abs(reading.current)
        if not reading.flags and abs(reading.voltage) < NO_VOLTAGE and across > CLEAR_VOLTAGE:
            self.bench.switch_off()
            raise sense_fault(
                f"the supply gives {level:.3g} V, but the cell reads 0 V.", VOLTMETER_REMEDY
            )
        return reading

    def prober(
        self, levels: Sequence[float], compliance: float, *, two_wires: bool = False
    ) -> Callable[[float], SourceReading]:
        self._switch_on(levels[0], compliance, 0.0)
        return lambda level: trusted(lambda: self.measure(level), "the contact check")

    def _switch_on(self, level: float, limit: float, delay: float) -> None:
        self._limit, self.delay = limit, delay
        self._supply.switch_on(level, limit)
