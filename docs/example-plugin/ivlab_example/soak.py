"""A measurement: `ivlab measure soak`."""

from ivlab.plugins import DirectCurrent, Plan, setting


class Soak(DirectCurrent):
    """Follow the short-circuit current under light."""

    kind = "soak"
    title = "Light soak"
    curve_kind = "hold"  # it is read back and analysed as this kind of curve

    points: int = setting("Points", int, 20, "The number of readings.", minimum=2, maximum=1e6)
    interval: float = setting(
        "Interval", float, 1.0, "The wait before each reading.", unit="s", minimum=0, maximum=3600
    )

    def plan(self) -> Plan:
        seconds = self.bench.plan_light(None) + self.points * self.interval
        return Plan(self.path.name, seconds, self.points)

    def execute(self) -> None:
        curve = self.recorder.new_curve("hold", "isc", **self.prepare(None))
        self.path.switch_on([0.0], 0.0)
        for _ in range(self.points):
            self.bench.clock.sleep(self.interval)  # Stop ends this wait
            if self.bench.has("thermometer"):
                curve["temperature_c"] = self.bench.instrument("thermometer").read_temperature()
            self.record(curve, [self.path.measure(0.0)], [0.0])
