"""Routes whose voltage and current are read by the scanner, one after the other."""

from typing import ClassVar

from drivers.roles import SourceReading
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.routes.base import Route, RouteOptions

_SCANNER_NOISE = 1e-5  # V


class ScannedRoute(Route):
    shunt: ClassVar[str]
    margins = (0.2, 0.06)  # the shunt and the leads take some of the voltage

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        bench.channels.require("voltage", self.shunt)
        self.current_floor = _SCANNER_NOISE / getattr(bench.config.wiring, f"{self.shunt}_shunt")
        self.delay = 0.0

    def seconds_per_point(self) -> float:
        return 2 * self.bench.channels.seconds_per_reading

    def scan(self) -> SourceReading:
        voltage = self.bench.channels.read("voltage")
        time = self.bench.clock.now()
        current = self.bench.channels.current(self.shunt)
        flags = tuple(dict.fromkeys(voltage.flags + current.flags))
        return SourceReading(voltage.value, current.value, time, flags)
