"""Check the arguments of a measurement and plan it, without touching an instrument."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ivlab.arguments import as_instance, check_callback, wrong_type
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.connecting.connection import unconnected
from ivlab.bench.hardware import BenchHardware
from ivlab.bench.limited_bench import LimitedBench
from ivlab.procedures.catalogue import measurement_class
from ivlab.procedures.parts.measurement import Plan
from ivlab.quantities import parse_quantity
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
    check_sample(sample)
    as_instance("kind", kind, str, 'the name of a measurement, such as "light-iv"')
    numbered = isinstance(pixel, Real) and abs(pixel) < 1e6
    if not (pixel is None or isinstance(pixel, str) or numbered):
        raise wrong_type("pixel", pixel, 'the name of a pixel, such as "a"')
    measurement = measurement_class(kind).on(LimitedBench(hardware, sample), settings)
    name = None if pixel is None else str(pixel)
    return Runner(measurement, name, more_pixels_follow=more_pixels_follow)


def check_sample(sample: object) -> None:
    if sample is not None:
        as_instance("sample", sample, Sample, "ivlab.Sample(name=...)")


def check_analysis(analysis: object) -> None:
    if not (analysis is None or isinstance(analysis, Mapping)):
        raise wrong_type("analysis", analysis, "a dict of the options of ivlab.analyze")


def check_callbacks(**callbacks: object) -> None:
    for name, callback in callbacks.items():
        check_callback(name, callback)


def as_switch(name: str, value: Any) -> bool:
    if value is not None and not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def as_number(name: str, value: Any, unit: str, wanted: str) -> float:
    number = math.nan
    with suppress(ValueError, OverflowError):
        if isinstance(value, str):
            number = parse_quantity(value, unit)
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
    if not number >= 0:
        raise wrong_type(name, value, wanted)
    return number
