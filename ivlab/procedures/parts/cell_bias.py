"""The bias that the cell really sees behind an LCR meter's source resistance."""

import math

from ivlab.bench.limited_bench import LimitedBench
from ivlab.errors import BenchError
from ivlab.procedures.routes.faults import sense_fault
from ivlab.procedures.routes.scanned import CLEAR_VOLTAGE, NO_VOLTAGE, VOLTMETER_REMEDY

_FINEST_STEP = 2e-3  # V
_HEADROOM = 0.8
_ATTEMPTS = 12
# Without a voltmeter the current is summed from the cell's resistance, in steps this small.
_BLIND_STEP_FORWARD, _BLIND_STEP_REVERSE = 0.025, 0.25


class CellBias:
    """Walks the bias in steps that cannot take the current past the sample's limit."""

    def __init__(self, bench: LimitedBench) -> None:
        self._bench, self._lcr = bench, bench.lcr
        self.measured = bench.channels.has("voltage")
        self._resistance = self._lcr.bias_resistance + (bench.config.wiring.lcr_shunt or 0.0)
        self.setting = self.voltage = self.current = 0.0
        self._conductance: float | None = None

    @property
    def can_rise(self) -> bool:
        return self.setting < self._lcr.max_bias - _FINEST_STEP and self._room(1) > _FINEST_STEP

    def start(self) -> None:
        self._apply(0.0)

    def refresh(self) -> None:
        self._apply(self.setting)

    def reach(self, target: float, tolerance: float) -> bool:
        """Bring the cell's own voltage to a target. Return False if the limits stop short of it."""
        gain = 1.0
        for _ in range(_ATTEMPTS):
            setting, voltage = self.setting, self.voltage
            if abs(target - voltage) <= tolerance:
                return True
            self.walk_to(setting + gain * (target - voltage))
            if self.setting == setting:
                break
            if abs(self.voltage - voltage) > 1e-4:
                gain = min(max((self.setting - setting) / (self.voltage - voltage), 1.0), 20.0)
        return abs(target - self.voltage) <= 5 * tolerance

    def walk_to(self, setting: float) -> None:
        setting = min(max(setting, self._lcr.min_bias), self._lcr.max_bias)
        while (left := setting - self.setting) != 0:
            step = min(abs(left), self._room(math.copysign(1, left)))
            if not self.measured:
                forward = max(self.setting, self.setting + math.copysign(step, left)) > 0
                step = min(step, _BLIND_STEP_FORWARD if forward else _BLIND_STEP_REVERSE)
            arrives, before = step == abs(left), self.setting
            if step < _FINEST_STEP and not arrives:
                return
            self._apply(setting if arrives else self.setting + math.copysign(step, left))
            if arrives or self.setting == before:
                return

    def _room(self, sign: float) -> float:
        """Return the step that stays within the limit even if the cell is a short circuit."""
        spare = _HEADROOM * self._bench.limits.max_current - sign * self.current
        return max(spare, 0.0) * self._lcr.bias_resistance

    def _apply(self, setting: float) -> None:
        self._bench.clock.check_stop()
        before, self.setting = self.setting, self._lcr.set_bias(setting)
        if self.measured:
            self._read()
        else:
            self._infer(self.setting - before)
        if abs(self.current) > self._bench.limits.max_current:
            raise BenchError(
                f"{abs(self.current):.3g} A flows at a bias of {self.setting:g} V, above the "
                "sample's limit. If the cell is lit, cover it."
            )

    def _read(self) -> None:
        channels = self._bench.channels
        self.voltage = channels.trusted("voltage")
        if abs(self.voltage) < NO_VOLTAGE and self._expected_voltage() > CLEAR_VOLTAGE:
            finding = f"the bias is {self.setting:.3g} V, but the cell reads 0 V."
            raise sense_fault(finding, VOLTMETER_REMEDY)
        if channels.has("lcr"):
            self.current = channels.trusted("lcr") / (self._bench.config.wiring.lcr_shunt or 1.0)
        else:
            self.current = (self.setting - self.voltage) / self._resistance

    def _expected_voltage(self) -> float:
        """Return the share of the bias that the cell's own resistance should take."""
        if abs(self.setting) <= CLEAR_VOLTAGE:
            return 0.0
        return abs(self.setting) / (1 + abs(self._slow_admittance()) * self._resistance)

    def _slow_admittance(self) -> complex:
        self._lcr.set_frequency(max(self._lcr.min_frequency, 100.0))
        reading = self._lcr.measure()
        return 1 / reading.value if reading.value and not reading.flags else 0j

    def _infer(self, step: float) -> None:
        cell = self._slow_admittance()
        conductance = max(cell.real, 0.0) / (1 + max(cell.real, 0.0) * self._resistance)
        before = conductance if self._conductance is None else self._conductance
        self.current += step * (before + conductance) / 2
        self._conductance = conductance
        self.voltage = self.setting - self.current * self._resistance
