"""I-V with a source-meter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from drivers.roles import SourceReading, SourceSetup
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.routes.base import Chunks, Route, RouteOptions, trusted

_PROBE_NPLC = 0.1
_VOC_SETTLING = 0.02  # the cell's capacitance charges from its own photocurrent


class SmuRoute(Route):
    name = "smu"
    current_floor = 2e-9

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        self._smu = bench.smu
        self.compliance = options.compliance or self._smu.max_current
        self.max_voltage = self._smu.max_voltage
        self.check_levels([0.0], 0.0)

    def check_levels(self, levels: Sequence[float], delay: float) -> None:
        self._smu.check(self._setup(levels, delay))

    def seconds_per_point(self) -> float:
        return self._smu.seconds_per_point(self._setup([0.0], 0.0))

    def open_circuit_voltage(self) -> float:
        self.switch_on_open_circuit(_VOC_SETTLING, min(self.options.nplc, _PROBE_NPLC))
        if "compliance" in (reading := self._smu.measure(0.0)).flags:
            self.bench.switch_off()
            return math.inf
        if reading.flags:
            reading = trusted(lambda: self._smu.measure(0.0), "the open-circuit voltage")
        return reading.voltage

    def switch_on_open_circuit(self, delay: float, nplc: float | None = None) -> None:
        """Source no current; ``measure(0)`` then reads Voc."""
        setup = SourceSetup(
            source="current",
            largest_level=0.0,
            compliance=self.clip(math.inf),
            nplc=nplc or self.options.nplc,
            delay=delay,
            four_wire=self.options.four_wire,
        )
        self._smu.switch_on(setup, 0.0)

    def switch_on(self, levels: Sequence[float], delay: float) -> None:
        self._smu.switch_on(self._setup(levels, delay), levels[0])

    def measure(self, level: float) -> SourceReading:
        return self._smu.measure(level)

    def sweep(self, levels: Sequence[float]) -> Chunks:
        return self._smu.sweep(levels)

    def prober(
        self, levels: Sequence[float], compliance: float
    ) -> Callable[[float], SourceReading]:
        setup = replace(
            self._setup(levels, 0.0), compliance=compliance, nplc=_PROBE_NPLC, measure_range=None
        )
        self._smu.switch_on(setup, levels[0])
        return lambda level: trusted(lambda: self._smu.measure(level), "the contact check")

    def _setup(self, levels: Sequence[float], delay: float) -> SourceSetup:
        return SourceSetup(
            source="voltage",
            largest_level=max(map(abs, levels)),
            compliance=self.compliance,
            nplc=self.options.nplc,
            delay=delay,
            measure_range=self.options.current_range,
            four_wire=self.options.four_wire,
        )
