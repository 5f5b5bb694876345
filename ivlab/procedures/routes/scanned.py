"""Routes whose voltage and current are read by the scanner, one after the other."""

from typing import ClassVar

from drivers.roles import SourceReading
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.routes.base import Route, RouteOptions

_SCANNER_NOISE = 1e-5  # V
_SETTLING = 0.01  # of a supply or a load
NO_VOLTAGE = 5e-3  # a voltmeter with a lead off reads less
CLEAR_VOLTAGE = 4 * NO_VOLTAGE
VOLTMETER_REMEDY = "Check the voltmeter's leads to the cell."


class ScannedRoute(Route):
    shunt: ClassVar[str]
    margins = (0.2, 0.06)  # the shunt and the leads take some of the voltage

    def __init__(self, bench: LimitedBench, options: RouteOptions) -> None:
        super().__init__(bench, options)
        bench.channels.require("voltage", self.shunt)
        self.current_floor = _SCANNER_NOISE / getattr(bench.config.wiring, f"{self.shunt}_shunt")

    def seconds_per_point(self) -> float:
        return _SETTLING + 2 * self.bench.channels.seconds_per_reading

    def settle(self, delay: float) -> None:
        self.bench.clock.sleep(_SETTLING + delay)

    def scan(self) -> SourceReading:
        voltage = self.bench.channels.read("voltage")
        time = self.bench.clock.now()
        current = self.bench.channels.current(self.shunt)
        flags = tuple(dict.fromkeys(voltage.flags + current.flags))
        return SourceReading(voltage.value, current.value, time, flags)
