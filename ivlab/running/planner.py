"""Plan a measurement without touching an instrument."""

from typing import Any

from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.connecting.connection import unconnected
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.catalogue import measurement_class
from ivlab.procedures.parts.measurement import Plan
from ivlab.running.arguments import as_pixel, check_sample
from ivlab.running.runner import Runner
from ivlab.sample import Sample


class Planner:
    """Checks measurements against a bench file without touching an instrument."""

    def __init__(self, config: BenchConfig) -> None:
        self._hardware = BenchHardware(unconnected(config))
        self.config = self._hardware.config

    @property
    def seconds_to_warm(self) -> float:
        return self._hardware.light.seconds_to_warm

    def plan(
        self, kind: str, *, sample: Sample | None = None, pixel: str | None = None, **settings: Any
    ) -> Plan:
        """Return what the measurement would take, or raise SettingError."""
        return plan_run(self._hardware, kind, sample, pixel, settings).plan


def plan_run(
    hardware: BenchHardware,
    kind: str,
    sample: Sample | None,
    pixel: str | None,
    settings: dict[str, Any],
    more_pixels_follow: bool = False,
) -> Runner:
    """Check a measurement, and return the runner that can execute it."""
    check_sample(sample)
    measurement = measurement_class(kind).on(LimitedBench(hardware, sample), settings)
    return Runner(measurement, as_pixel(pixel), more_pixels_follow=more_pixels_follow)
